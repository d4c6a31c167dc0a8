"""CITE-seq over the paper's grid of alpha, and SNARE-seq beside POT's entropic Gromov–Wasserstein."""

import numpy as np
import ot
from scipy.sparse.csgraph import shortest_path
from sklearn.neighbors import kneighbors_graph
from sklearn.preprocessing import normalize

import nx_partnet as pn
from shared import bars, datasets, new_figure, save, table, timed

rng = np.random.default_rng(0)
adt, rna = (normalize(np.loadtxt(datasets.folder() / "citeseq" / name, skiprows=1)) for name in ("adt.tsv", "rna.tsv"))
rows, columns = map(rng.permutation, rna.shape)
ALPHAS = np.linspace(0.1, 1, 10)
FORMS = {"COOT": "both", "Augmented, samples": "samples", "Augmented, features": "features", "Partitioned": "both"}
PAPER = [6 / 15, 13 / 15, 8 / 15, 13 / 15]  # the share of its features that each form matches


def scores(result: pn.Alignment) -> tuple[int, float]:
    return sum(columns[u] == v for u, v in result.mappings[1].items()), pn.metrics.foscttm(
        result.project(adt), adt[rows]
    )


figure, lines, shares = new_figure(12, 3.6), [], []
summary, *axes = figure.subplots(1, 3)
for name, correlations in FORMS.items():
    alphas, found = [0.0] if name == "COOT" else ALPHAS, []
    for alpha in alphas:
        P, Q = (pn.from_matrix(X, alpha=alpha, correlations=correlations) for X in (rna[rows][:, columns], adt))
        found.append(scores(pn.align(P, Q)))
    best = int(np.argmax([features for features, _ in found]))
    shares.append(found[best][0] / len(columns))
    lines.append([name, ", ".join(str(features) for features, _ in found), f"{alphas[best]:.1f}", found[best][1]])
    for ax, values, label in zip(axes, zip(*found), (f"features matched, of {len(columns)}", "FOSCTTM")):
        ax.plot(alphas, values, "o-", label=name)
        ax.set(xlabel="alpha", ylabel=label)
table("CITE-seq", ["Form", "Features matched, by alpha", "Best alpha", "FOSCTTM there"], lines)
bars(summary, "Share of features matched, at the best alpha", list(FORMS), shares, PAPER)
axes[1].legend()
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
