"""Interpolate among three hypergraphs, then recover the weights of 45 barycenters by dictionary learning."""

import itertools

import numpy as np
from scipy.optimize import linear_sum_assignment

import nx_partnet as pn
from shared import bars, new_figure, save, table

CORNERS = [
    [{0, 1, 2}, {2, 3, 4}, {4, 5, 6}, {6, 7, 0}],  # a ring
    [{0, 1}, {0, 2}, {0, 3}, {0, 4}, {0, 5}],  # a star
    [{0, 1, 2, 3, 4, 5, 6}, {0, 1, 2, 3, 4}, {0, 1, 2, 3}, {0, 1}],  # nested sets
]
PAPER = [0.894, 0.809]  # correlations of the linear and the geodesic dictionary, on free supports
weights = np.array([w for w in itertools.product(range(9), repeat=3) if sum(w) == 8]) / 8
figure, rows = new_figure(12, 7.5), []
*strips, summary = figure.subplots(3, 1, height_ratios=(1, 1, 0.8))
for ax, (name, support) in zip(strips, (("Free", "free"), ("Fixed, 16 × 16", 16))):
    means = [pn.barycenter(CORNERS, weights=w, support=support) for w in weights]
    pn.draw_atoms([mean for mean, w in zip(means, weights) if w[2] == 0][::2], style="bands", ax=ax)
    for panel, share in zip(ax.child_axes, np.linspace(0, 1, 5)):
        panel.set_title(f"{name}: {share:.0%} ring", fontsize=10)
    row = [name, float(np.mean((weights * pn.pairwise_distances(means, CORNERS) ** 2).sum(1)))]
    for kind in ("linear", "geodesic"):
        found = pn.DictionaryLearning(3, kind=kind, support=16).fit_transform(means)
        order = linear_sum_assignment(-weights.T @ found)[1]  # atoms come in no particular order
        row.append(float(np.corrcoef(weights.ravel(), found[:, order].ravel())[0, 1]))
    rows.append(row)
table("45 barycenters", ["Support", "Mean loss", "Correlation of weights, linear", "Geodesic"], rows)
names = [f"{row[0]}: {kind}" for row in rows for kind in ("linear", "geodesic")]
bars(summary, "Correlation of learnt and true weights", names, [x for row in rows for x in row[2:]], PAPER)
save(figure, "interpolation")
