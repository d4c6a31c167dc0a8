"""Edit distance through the networkx backend, and the drop-ins for POT and SciPy."""

import operator
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
import scipy.optimize

import datasets
from common import matrices, pair, pot, scipy_faq, seconds, table, timed, times
from nx_partnet import compat

PATIENCE = 3  # seconds for networkx's exact search


def molecules(rng: np.random.Generator) -> list[Any]:
    listed, same = datasets.mutag()[0], {"node_match": operator.eq, "edge_match": operator.eq}
    small, runs = [G for G in listed if len(G) <= 14], []
    for chosen in rng.choice(len(small), (60, 2)):
        G, H = (datasets.shuffled(small[i], rng)[0] for i in chosen)
        exact, theirs = timed(nx.graph_edit_distance, G, H, timeout=PATIENCE, **same)
        value, time = timed(nx.graph_edit_distance, G, H, backend="partnet", **same)
        runs.append((value - exact, theirs < PATIENCE, time))
    gaps, ended, taken = np.transpose(runs)
    case = f"60 labelled MUTAG pairs of up to 14 atoms; networkx gets {PATIENCE} s, and ends on {ended.sum():g}"
    counts = f"{(gaps == 0).sum()} equal to networkx's, {(gaps < 0).sum()} below, {(gaps > 0).sum()} above"
    return [case, counts, seconds(taken.mean())]


def assignments() -> Iterator[list[Any]]:
    rng, runs = np.random.default_rng(0), []
    compat.quadratic_assignment(*rng.random((2, 50, 50)))
    for A, B, best in list(datasets.qaplib().values()) * 3:
        A, B = (M[np.ix_(*[rng.permutation(len(M))] * 2)] for M in (A, B))
        found = [timed(solve, A, B) for solve in (compat.quadratic_assignment, scipy.optimize.quadratic_assignment)]
        runs.append([(result.fun / best - 1, time) for result, time in found])
    for name, (gaps, taken) in zip(("nx-partnet", "SciPy"), np.transpose(runs, (1, 2, 0))):
        yield [name, f"{gaps.mean():.2%}", f"{gaps.max():.1%}", seconds(taken.mean()), seconds(taken.max())]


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
    yield molecules(rng)
    G = nx.gnm_random_graph(60, 150, seed=0)
    for name, (first, second, _) in (
        ("Shuffled copy of 60 nodes", datasets.hide(G, G, rng)),
        ("yeast +5% (416 edges added)", pair("yeast +5%", 0)),
    ):
        nx.graph_edit_distance(first, second, backend="partnet")
        value, time = timed(nx.graph_edit_distance, first, second, backend="partnet")
        yield [name, f"{value:g}", seconds(time)]


def dropins() -> Iterator[list[Any]]:
    A, B = matrices(name := "yeast +20%")
    compat.gromov_wasserstein2(A[:300, :300], B[:300, :300])
    (value, time), ((_, log), theirs) = timed(compat.gromov_wasserstein2, A, B), pot(name)
    yield ["`gromov_wasserstein2` (lower is better)", f"{value:.5f}", f"{log['gw_dist']:.5f}", times(theirs / time)]
    (result, time), (found, theirs) = (
        timed(compat.quadratic_assignment, A, B, options={"maximize": True}),
        scipy_faq(name),
    )
    yield ["`quadratic_assignment`, maximising", f"{result.fun:g}", f"{found.fun:g}", times(theirs / time)]


def main() -> None:
    table("Edit distance", ["Case", "Result", "Time"], edits())
    table("QAPLIB", ["Solver", "Mean gap", "Largest gap", "Mean time", "Longest"], assignments())
    table("Drop-ins on yeast +20%", ["Function", "Our value", "The peer's", "Faster by"], dropins())
