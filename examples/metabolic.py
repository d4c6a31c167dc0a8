"""Two organisms' metabolic networks: unbalanced and labelled, with the paper's ablations.

Usage: python examples/metabolic.py [MODEL MODEL]. Ids and names are the truth, so labels never use them.
"""

import gzip
import json
import re
import sys
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.metrics import roc_auc_score, roc_curve

import nx_partnet as pn
from shared import datasets, new_figure, save, table

rng = np.random.default_rng(0)


def read(name: str) -> tuple[pn.PartitionedNetwork, list[list[dict[str, Any]]]]:
    """The hypergraph in a random order, and the records of its metabolites and reactions."""
    (path,) = (datasets.folder() / "metabolic").glob(f"{name}.json*")
    model = json.loads(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())
    reactions = {
        r: rng.permutation(list(model["reactions"][r]["metabolites"])).tolist()
        for r in rng.permutation(list(model["reactions"])).tolist()
    }
    P = pn.from_hypergraph(reactions)
    return P, [[model[kind][key] for key in keys] for kind, keys in zip(("metabolites", "reactions"), P.elements)]


def metabolite_costs(first: list[dict[str, Any]], second: list[dict[str, Any]]) -> np.ndarray:
    """From 0 to 1, by formula, compartment and charge."""

    def atoms(record: dict[str, Any]) -> list[int]:
        counts = dict(re.findall(r"([A-Z][a-z]?)(\d*)", record["formula"] or ""))
        return [
            int(counts.get(element, 0) or 1) * (element in counts)
            for element in ["C", "H", "N", "O", "P", "S", "Fe", "Co", "R"]
        ]

    def differ(field: str) -> np.ndarray:
        return np.array([[None not in (x[field], y[field]) and x[field] != y[field] for y in second] for x in first])

    gaps = cdist(list(map(atoms, first)), list(map(atoms, second)), "cityblock")
    return 0.6 * gaps / (gaps + 2) + 0.3 * differ("compartment") + 0.1 * differ("charge")


def reaction_costs(first: list[dict[str, Any]], second: list[dict[str, Any]]) -> np.ndarray:
    """From 0 to 1, by the levels of an EC number that two reactions do not share; a half where one has none."""
    sets = [
        [{tuple(ec.split(".")[:depth]) for ec in r["ec"] for depth in (1, 2, 3, 4)} for r in side]
        for side in (first, second)
    ]
    return np.array([[1 - max(map(len, x & y), default=0) / 4 if x and y else 0.5 for y in sets[1]] for x in sets[0]])


(P, left), (Q, right) = map(read, sys.argv[1:] or ["iYO844", "iAF692"])
# The worst label costs as much as four broken memberships, and so does leaving an element out.
price = 1 / np.sqrt(np.prod(P.sizes) * np.prod(Q.sizes)) * np.sqrt(np.multiply(P.sizes, Q.sizes))
costs = [price[0] * metabolite_costs(left[0], right[0]), price[1] * reaction_costs(left[1], right[1])]
bare = [pn.PartitionedNetwork(N.measures, {}, elements=N.elements) for N in (P, Q)]
runs = {
    "Labels alone": (*bare, costs),
    "Structure alone": (P, Q, None),
    "Structure, metabolite labels": (P, Q, [costs[0], None]),
    "Structure, all labels": (P, Q, costs),
}
figure, rows = new_figure(9, 4), []
axes = figure.subplots(1, 2)
for name, (first, second, given) in runs.items():
    result, row = pn.align(first, second, costs=given, unbalanced=price.mean() / 4), []
    for ax, kind, coupling, sources, targets in zip(
        axes, ("metabolites", "reactions"), result.couplings, P.elements, Q.elements
    ):
        shared, kept = np.isin(sources, targets), coupling.sum(1)
        row += [
            np.mean((np.array(targets)[coupling.argmax(1)] == np.array(sources))[shared]),
            roc_auc_score(shared, kept),
        ]
        ax.plot(*roc_curve(shared, kept)[:2], label=name)
        ax.set(title=f"Shared {kind}, ranked by kept mass", xlabel="false positive rate", ylabel="true positive rate")
    rows.append([name, *row])
table(
    "Metabolic networks",
    ["Information", "Shared metabolites matched", "AUC of kept mass", "Shared reactions matched", "AUC of kept mass"],
    rows,
)
axes[0].legend()
save(figure, "metabolic")
