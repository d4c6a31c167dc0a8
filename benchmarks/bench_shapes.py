"""Inputs that invite a cliff, at one and at ten times the size. Each call has a process of its own."""

import json
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from scipy.spatial.distance import cdist

import datasets
import nx_partnet as pn
from common import in_new_process, peak_memory, seconds, table, timed, times
from nx_partnet import compat

REMOVED = 0.02
Call = Callable[[], Any]


def _copy(G: nx.Graph, **options: Any) -> Call:
    rng = np.random.default_rng(0)
    return partial(pn.align, *datasets.hide(G, datasets.noisy(G, rng, REMOVED), rng)[:2], **options)


def _typed(n: int) -> Call:
    G = nx.barabasi_albert_graph(n, 3, seed=0)
    nx.set_node_attributes(G, {u: f"type {u // 5}" for u in G}, "type")
    return _copy(G, node_type="type")


def _entropic(n: int) -> Call:
    rng = np.random.default_rng(0)
    sides = [
        [rng.choice(size, rng.integers(2, 5), replace=False).tolist() for _ in range(2 * size // 3)]
        for size in (n, 5 * n // 6)
    ]
    return partial(pn.align, *sides, method="entropic")


def _partial(n: int) -> Call:
    distances = cdist(points := np.random.default_rng(1).random((n, 3)), points)
    return partial(compat.partial_gromov_wasserstein, distances, distances[::-1, ::-1].copy(), m=2 / 3)


SHAPES: dict[str, tuple[Callable[[int], Call], int]] = {
    "Star": (lambda n: _copy(nx.star_graph(n)), 500),
    "Complete bipartite, 2 × n": (lambda n: _copy(nx.complete_bipartite_graph(2, n)), 500),
    "No edges": (lambda n: _copy(nx.empty_graph(n)), 500),
    "Five nodes to a `node_type`": (_typed, 500),
    "Random tree": (lambda n: _copy(nx.random_labeled_tree(n, seed=0)), 500),
    'Two hypergraphs, `method="entropic"`': (_entropic, 12),
    "`compat.partial_gromov_wasserstein`, points and their reversal": (_partial, 30),
}


def measure_here(name: str, n: int) -> None:
    """The first call loads the kernels, and is not timed."""
    call = SHAPES[name][0](n)
    timed(call)
    start = time.process_time()
    timed(call)
    print(json.dumps([time.process_time() - start, peak_memory()]))


def rows() -> Iterator[list[Any]]:
    for name, (_, n) in SHAPES.items():
        code = (f"import bench_shapes; bench_shapes.measure_here({name!r}, {size})" for size in (n, 10 * n))
        small, large = (json.loads(in_new_process(own)) for own in code)
        yield [name, n, seconds(small[0]), seconds(large[0]), times(large[0] / small[0]), f"{large[1] / 1e6:.0f} MB"]


def main() -> None:
    table("Awkward shapes", ["Input", "n", "Time at n", "At 10 n", "Growth", "Peak memory at 10 n"], rows())
