"""Classify hypergraphs of 2, 3 and 4 blocks by their weights on 3 atoms, against methods for flattened graphs."""

import networkx as nx
import numpy as np
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_score
from sklearn.svm import SVC

import baselines
import nx_partnet as pn
from shared import bars, new_figure, save, table

rng = np.random.default_rng(0)


def sample(blocks: int) -> np.ndarray:
    """An incidence matrix. Two hyperedges in three lie in one block, and each nearly fills a block."""
    n, m = rng.integers(16, 33), rng.integers(24, 33)
    members, incidence = np.array_split(rng.permutation(n), blocks), np.zeros((n, m))
    for column in incidence.T:
        pool = members[rng.integers(blocks)] if rng.random() < 2 / 3 else np.arange(n)
        column[rng.choice(pool, n // blocks - 1, replace=False)] = 1
    return incidence


classes = np.repeat([2, 3, 4], 50)
incidences = [sample(blocks) for blocks in classes]
hypergraphs = [pn.from_matrix(M, normalize=False) for M in incidences]
flattened = [M @ M.T / M.shape[1] for M in incidences]
graphs = [nx.from_numpy_array(A - np.diag(A.diagonal())) for A in flattened]

# The dictionaries see no classes, so they are learnt once; the SVM is tuned inside each training fold.
linear = pn.DictionaryLearning(3, support=(16, 16), max_iter=10).fit(hypergraphs)
features = {
    "Hypergraph dictionary, linear": linear.transform(hypergraphs),
    "Hypergraph dictionary, geodesic": pn.DictionaryLearning(
        3, kind="geodesic", support=(16, 16), max_iter=10
    ).fit_transform(hypergraphs),
    "Graph dictionary": pn.DictionaryLearning(3, support=16, max_iter=10).fit_transform(flattened),
    "Weisfeiler–Lehman kernel": baselines.weisfeiler_lehman(graphs),
    "Shortest-path kernel": baselines.shortest_paths(graphs),
}
scores = []
for name, X in features.items():
    svm = GridSearchCV(SVC(kernel="linear" if "kernel" in name else "rbf"), {"C": [1, 10, 100]}, cv=3)
    scores.append(cross_val_score(svm, X, classes, cv=StratifiedKFold(10, shuffle=True, random_state=0)))
rows = [[name, f"{own.mean():.3f} ± {own.std():.3f}"] for name, own in zip(features, scores)]
table("Hypergraph block model", ["Features", "Accuracy over 10 folds"], rows)

figure = new_figure(12, 5.4)
top, bottom = figure.subfigures(2, height_ratios=(3, 2))
*panels, last = top.subplots(1, 4)
bars(bottom.subplots(), "Accuracy over 10 folds", list(features), np.mean(scores, 1), errors=np.std(scores, 1))
pn.draw_atoms(linear, ax=panels)
last.scatter(*features["Hypergraph dictionary, linear"].T[:2], c=classes)
last.set(xlabel="weight of atom 0", ylabel="weight of atom 1")
save(figure, "block_model")
