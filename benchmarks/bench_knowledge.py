"""What edge types, attributes and the weights of hyperedges add."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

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


def attributes() -> Iterator[list[Any]]:
    for name, (make, options) in CASES.items():
        plain, informed = (measured(make, True, **given) for given in ({}, options))
        yield [name, plain.accuracy, informed.accuracy, informed.calibration, seconds(informed.time)]


def metabolisms() -> Iterator[list[Any]]:
    readings: dict[str, Callable[[float], float]] = {"Membership": bool, "Signs": np.sign, "Coefficients": float}
    for name, read in readings.items():
        yield [name, (found := measured(partial(datasets.metabolisms, read))).accuracy, seconds(found.time)]


def main() -> None:
    pn.align(*pair("voles 80", 0)[:2])
    table("Attributes", ["Pair and attribute", "Without", "With", "Calibration error", "Time"], attributes())
    table("Two metabolisms", ["Cells hold", "Accuracy", "Time"], metabolisms())
