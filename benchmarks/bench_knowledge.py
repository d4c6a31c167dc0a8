"""What edge types, attributes and the weights of hyperedges add."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import datasets
import nx_partnet as pn
from bench_observed import measured
from common import pair, seconds, table

Make = Callable[[np.random.Generator], datasets.Case]


def _without_known(make: Make) -> Make:
    return lambda rng: (*make(rng)[:3], {})


def _with_noise(rng: np.random.Generator) -> datasets.Case:
    """Attributes that are drawn apart for the two graphs."""
    G, H, truth = datasets.REAL["arenas, 25% removed"](rng)
    for graph in (G, H):
        for _, data in graph.nodes(data=True):
            data.update(number=rng.normal(), category=f"c{rng.integers(5)}", text=f"{rng.integers(2**40):x}")
        nx.set_edge_attributes(graph, {edge: f"t{rng.integers(3)}" for edge in graph.edges}, "type")
    return G, H, truth, {}


TYPES, FEATURES = {"edge_attr": "type"}, {"node_attr": "features"}
CASES: dict[str, tuple[Make, dict[str, Any]]] = {
    "dbp15k-zh-en, relations": (datasets.knowledge_graphs, TYPES),
    **{
        f"worms {a}–{b}, synapse types": (partial(datasets.worms, a, b, datasets.LANDMARK_CELLS), TYPES)
        for a, b in (*datasets.WORM_PAIRS, (1, 8))
    },
    "acm-dblp, features": (datasets.acm_dblp_with_features, FEATURES),
    "acm-dblp, features, nothing known": (_without_known(datasets.acm_dblp_with_features), FEATURES),
    "arenas, four useless attributes": (_with_noise, {"node_attr": ["number", "category", "text"], **TYPES}),
}


def _without_edges(make: Make) -> float:
    """An assignment by the distances between features, among the nodes that are not known, on one shuffle."""
    G, H, truth, known = make(np.random.default_rng(0))
    free = [[u for u in graph if u not in held] for graph, held in ((G, known), (H, set(known.values())))]
    x, y = (np.array([graph.nodes[u]["features"] for u in nodes]) for graph, nodes in zip((G, H), free))
    rows, columns = linear_sum_assignment(cdist(x, y, "cityblock") ** 0.5)
    return pn.metrics.node_correctness({free[0][a]: free[1][b] for a, b in zip(rows, columns)}, truth)


def attributes() -> Iterator[list[Any]]:
    for name, (make, options) in CASES.items():
        plain, informed = (measured(make, True, **given) for given in ({}, options))
        baseline = _without_edges(make) if options == FEATURES else ""
        yield [name, plain.accuracy, baseline, informed.accuracy, informed.calibration, seconds(informed.time)]


def metabolisms() -> Iterator[list[Any]]:
    readings: dict[str, Callable[[float], float]] = {"Membership": bool, "Signs": np.sign, "Coefficients": float}
    for name, read in readings.items():
        yield [name, (found := measured(partial(datasets.metabolisms, read))).accuracy, seconds(found.time)]


def main() -> None:
    pn.align(*pair("voles 80", 0)[:2])
    columns = ["Pair and attribute", "Edges alone", "Attribute alone", "Both", "Calibration error", "Time"]
    table("Attributes", columns, attributes())
    table("Two metabolisms", ["Cells hold", "Accuracy", "Time"], metabolisms())
