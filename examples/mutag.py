"""Predict mutagenicity from a molecule's weights on 8 atoms, for graph, hypergraph and partitioned dictionaries."""

import networkx as nx
import numpy as np
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

import baselines
import nx_partnet as pn
from shared import bars, datasets, new_figure, save, table

molecules, classes = datasets.mutag()
molecules = [datasets.shuffled(G, np.random.default_rng(place))[0] for place, G in enumerate(molecules)]


def lift(G: nx.Graph, heat: bool, rings: bool) -> pn.PartitionedNetwork:
    """The heat kernel between atoms, and the cycle hypergraph. A molecule with no ring gets an empty one."""
    cycles = [cycle for cycle in nx.minimum_cycle_basis(G) if len(cycle) > 3] or [[]]
    blocks = {(0, 0): pn.from_graph(G, representation="heat").blocks[0, 0]} if heat else {}
    if rings:
        blocks[0, 1] = np.array([[atom in cycle for cycle in cycles] for atom in G])
    return pn.PartitionedNetwork([np.full(n, 1 / n) for n in (len(G), len(cycles))[: 1 + rings]], blocks)


folds, scores = StratifiedKFold(5, shuffle=True, random_state=0), {}
svm = GridSearchCV(SVC(), {"C": [1, 10, 100], "gamma": [1, 10]}, cv=3)  # tuned inside each training fold
for name, heat, rings in (("Graph", True, False), ("Hypergraph", False, True), ("Partitioned", True, True)):
    model = make_pipeline(pn.DictionaryLearning(8, support=(16, 4)[: 1 + rings], max_iter=6), svm)
    found = cross_validate(
        model, [lift(G, heat, rings) for G in molecules], classes, cv=folds, return_estimator=True, n_jobs=-1
    )
    scores[f"{name} dictionary"] = found["test_score"]
linear = GridSearchCV(SVC(kernel="linear"), {"C": [1, 10, 100]}, cv=3)
kernel = baselines.weisfeiler_lehman(molecules)
scores["Weisfeiler–Lehman kernel"] = cross_validate(linear, kernel, classes, cv=folds)["test_score"]
rows = [[name, f"{own.mean():.3f} ± {own.std():.3f}"] for name, own in scores.items()]
table("MUTAG, without atom types", ["Features", "Accuracy over 5 folds"], rows)

figure, values = new_figure(12, 4.2), list(scores.values())
top, bottom = (half.subplots() for half in figure.subfigures(2))
pn.draw_atoms(found["estimator"][0][0], style="bands", threshold=0.5, ax=top)
bars(bottom, "Accuracy over 5 folds", list(scores), np.mean(values, 1), errors=np.std(values, 1))
save(figure, "mutag")
