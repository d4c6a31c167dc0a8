"""How low our distances are beside POT's, and how little they depend on names and order."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
import ot

import datasets
import nx_partnet as pn
from common import seconds, table, timed, times

PAIRS, STARTS = 400, 20


def best_of_pot(A: np.ndarray, B: np.ndarray, rng: np.random.Generator) -> float:
    """Half of the starts are random vertices, and half are random couplings with no zero."""
    p, q, values = ot.unif(len(A)), ot.unif(len(B)), []
    for start in range(STARTS):
        cost = rng.random((len(A), len(B)))
        G0 = ot.emd(p, q, cost) if start % 2 else ot.sinkhorn(p, q, cost, 0.5, stopThr=1e-10)
        values.append(ot.gromov.gromov_wasserstein2(A, B, G0=G0))
    return np.sqrt(max(min(values), 0) / 4)


def molecules() -> Iterator[list[Any]]:
    rng, listed = np.random.default_rng(7), datasets.mutag()[0]
    chosen = [rng.choice(len(listed), 2, replace=False) for _ in range(PAIRS)]
    pairs, renamed = (
        [[nx.to_numpy_array(datasets.shuffled(listed[i], rng)[0]) for i in pair] for pair in chosen] for _ in range(2)
    )
    pn.pairwise_distances(listed[:12])
    ours, time = timed(lambda: np.array([pn.distance(A, B) for A, B in pairs]))
    theirs, taken = timed(lambda: np.array([best_of_pot(A, B, rng) for A, B in pairs]))
    yield [
        f"{PAIRS} MUTAG pairs, against the best of {STARTS} starts",
        *report(ours, theirs, time / PAIRS, taken / time),
    ]
    others = [[pn.distance(B, A) for A, B in pairs], [pn.distance(A, B) for A, B in renamed]]
    for name, values in zip(("swapped", "renamed"), others):
        yield [f"The same, {name}: {np.mean(ours == values):.1%} are unchanged", f"{np.mean(values):.5f}", *[""] * 4]


def report(ours: Any, theirs: Any, time: float, ratio: float) -> list[str]:
    lower = np.mean(np.less(theirs, ours - 1e-9))
    return [f"{np.mean(ours):.5f}", f"{np.mean(theirs):.5f}", f"{lower:.1%}", seconds(time), times(ratio)]


def wolves() -> Iterator[list[Any]]:
    rng, runs = np.random.default_rng(0), []
    pn.distance(*datasets.wolves(400, rng))
    for _ in range(3):
        A, B = datasets.wolves(2000, rng)
        (ours, time), (value, taken) = timed(pn.distance, A, B), timed(ot.gromov.gromov_wasserstein2, A, B)
        runs.append((ours, np.sqrt(value / 4), time, taken))
    ours, theirs, time, taken = np.transpose(runs)
    yield [
        "2,000 vertices of a wolf in two poses, 3 samples",
        *report(ours, theirs, time.mean(), taken.sum() / time.sum()),
    ]


def main() -> None:
    columns = ["Case", "Our mean distance", "POT's", "POT's is lower in", "Our time for each", "Faster by"]
    table("Distances", columns, [*molecules(), *wolves()])
