"""Edit distance through the networkx backend, and the drop-ins for POT and SciPy."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

import datasets
from common import matrices, pair, pot, scipy_faq, seconds, table, timed, times
from nx_partnet import compat


def edits() -> Iterator[list[Any]]:
    rng, gaps = np.random.default_rng(0), []
    for _ in range(200):
        G, H = (nx.gnp_random_graph(int(rng.integers(3, 9)), rng.uniform(0.2, 0.6), seed=rng) for _ in range(2))
        gaps.append(nx.graph_edit_distance(G, H, backend="partnet") - nx.graph_edit_distance(G, H))
    yield [
        "200 random pairs of 3 to 8 nodes",
        f"{gaps.count(0)} equal to networkx's, {sum(gap < 0 for gap in gaps)} below",
        "",
    ]
    G = nx.gnm_random_graph(60, 150, seed=0)
    for name, (first, second, _) in (
        ("Shuffled copy of 60 nodes", datasets.hide(G, G, rng)),
        ("yeast +5% (416 edges added)", pair("yeast +5%", 0)),
    ):
        value, time = timed(nx.graph_edit_distance, first, second, backend="partnet")
        yield [name, f"{value:g}", seconds(time)]


def dropins() -> Iterator[list[Any]]:
    A, B = matrices(name := "yeast +20%")
    (value, time), ((_, log), theirs) = timed(compat.gromov_wasserstein2, A, B), pot(name)
    yield ["`gromov_wasserstein2` (lower is better)", f"{value:.5f}", f"{log['gw_dist']:.5f}", times(theirs / time)]
    (result, time), (found, theirs) = (
        timed(compat.quadratic_assignment, A, B, options={"maximize": True}),
        scipy_faq(name),
    )
    yield ["`quadratic_assignment`, maximising", f"{result.fun:g}", f"{found.fun:g}", times(theirs / time)]


def main() -> None:
    table("Edit distance", ["Case", "Result", "Time"], edits())
    table("Drop-ins on yeast +20%", ["Function", "Our value", "The peer's", "Faster by"], dropins())
