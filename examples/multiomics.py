"""CITE-seq over the paper's grid of alpha, and SNARE-seq beside POT's entropic Gromov–Wasserstein.

With --epsilons, Algorithm 4 runs at each of the paper's 49 pairs of epsilons too, which takes some minutes.
"""

import itertools
import sys
from typing import Any

import numpy as np
import ot
from scipy.sparse.csgraph import shortest_path
from sklearn.neighbors import kneighbors_graph
from sklearn.preprocessing import normalize

import nx_partnet as pn
from shared import datasets, new_figure, save, table, timed

rng = np.random.default_rng(0)
adt, rna = (normalize(np.loadtxt(datasets.folder() / "citeseq" / name, skiprows=1)) for name in ("adt.tsv", "rna.tsv"))
rows, columns = map(rng.permutation, rna.shape)
ALPHAS = np.linspace(0.1, 1, 10)
EPSILONS = list(itertools.product([5e-4, 1e-3, 5e-3, 1e-2, 5e-2, 0.1, 0.5], repeat=2))
FORMS = {"COOT": "both", "Augmented, samples": "samples", "Augmented, features": "features", "Partitioned": "both"}


def scores(result: pn.Alignment) -> tuple[int, float]:
    return sum(columns[u] == v for u, v in result.mappings[1].items()), pn.metrics.foscttm(
        result.project(adt), adt[rows]
    )


figure, lines = new_figure(9, 3.8), []
axes = figure.subplots(1, 2)
for name, correlations in FORMS.items():
    alphas, found, tuned = [0.0] if name == "COOT" else ALPHAS, [], list[Any]()
    for alpha in alphas:
        P, Q = (pn.from_matrix(X, alpha=alpha, correlations=correlations) for X in (rna[rows][:, columns], adt))
        found.append(scores(pn.align(P, Q)))
        for epsilon in EPSILONS if "--epsilons" in sys.argv else ():
            result = timed(pn.solve, P, Q, method="entropic", epsilon=epsilon, max_iter=10)[0]
            tuned.append(int((result.couplings[1].argmax(1) == columns).sum()))
    best = int(np.argmax([features for features, _ in found]))
    lines.append(
        [
            name,
            ", ".join(str(features) for features, _ in found),
            f"{alphas[best]:.1f}",
            found[best][1],
            *([max(tuned)] if tuned else []),
        ]
    )
    for ax, values, label in zip(axes, zip(*found), ("features matched, of 25", "FOSCTTM")):
        ax.plot(alphas, values, "o-", label=name)
        ax.set(xlabel="alpha", ylabel=label)
headings = [
    "Form",
    "Features matched, by alpha",
    "Best alpha",
    "FOSCTTM there",
    "Algorithm 4's best over the whole grid",
]
table("CITE-seq", headings[: len(lines[0])], lines)
axes[0].legend()
save(figure, "multiomics")


def geodesics(X: np.ndarray) -> np.ndarray:
    """Distances along a graph of nearest neighbours, as Demetci et al. use them."""
    distances = shortest_path(kneighbors_graph(X, 50, metric="correlation"), directed=False)
    longest = distances[np.isfinite(distances)].max()
    return np.minimum(distances, longest) / longest


atac, rna = (normalize(np.loadtxt(datasets.folder() / "snareseq" / name)) for name in ("atac.tsv", "rna.tsv"))
rows = rng.permutation(len(atac))
A, B = geodesics(atac[rows]), geodesics(rna)
projections = {
    "`from_matrix`, the default": lambda: pn.align(pn.from_matrix(atac[rows]), pn.from_matrix(rna)).project(rna),
    "`solve` on `from_points`": lambda: pn.solve(pn.from_points(atac[rows]), pn.from_points(rna)).project(rna),
    "`align` on neighbour-graph distances": lambda: pn.align(A, B).project(rna),
    "POT's entropic GW on the same, epsilon 0.005": lambda: (
        len(A) * ot.gromov.entropic_gromov_wasserstein(A, B, epsilon=5e-3, max_iter=100) @ rna
    ),
}
runs = ((name, *timed(project)) for name, project in projections.items())
table(
    "SNARE-seq",
    ["Method", "FOSCTTM", "Seconds"],
    ([name, pn.metrics.foscttm(cells, rna[rows]), f"{time:.1f}"] for name, cells, time in runs),
)
