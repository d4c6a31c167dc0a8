"""Networks that were observed separately: accuracy, confidence, evidence and overlap."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

import baselines
import datasets
import nx_partnet as pn
from common import pair, seconds, table, timed
from nx_partnet.metrics import node_correctness

SHUFFLES = 3
LISTED = 20
PARTLY_LABELLED = ("foursquare-twitter", "acm-dblp")  # further true pairs exist, so only test nodes can be judged
TRUSTED, SURE = 0.75, 0.9


class Figures(NamedTuple):
    accuracy: float
    hits_at_1: float
    hits_at_10: float
    reciprocal_rank: float  # 0 for a partner that is not listed
    calibration: float
    misled: float  # the share of nodes that are both wrong and trusted
    overlap: float
    shared: float
    evidence: float
    time: float


def _rank(listed: list[tuple[Any, float]], partner: Any) -> float:
    return next((place for place, (v, _) in enumerate(listed, 1) if v == partner), np.inf)


def judged(case: datasets.Case, test_only: bool, **options: Any) -> Figures:
    G, H, truth, known = case
    result, time = timed(pn.align, G, H, known=known or None, **options)
    nodes = [u for u in result.mapping if u not in known and (u in truth or not test_only)]
    chances = np.array([result.confidence[u] for u in nodes])
    right = np.array([result.mapping[u] == truth.get(u) for u in nodes])
    lists = result.top_k(LISTED)
    ranks = np.array([_rank(lists[u], v) for u, v in truth.items()])
    return Figures(
        node_correctness(result, truth),
        float(np.mean(ranks <= 1)),
        float(np.mean(ranks <= 10)),
        float(np.mean(1 / ranks)),
        datasets.calibration_error(chances, right),
        float(np.mean((chances > TRUSTED) & ~right)),
        result.overlap or 0.0,
        len(truth) + len(known),
        result.evidence or 0.0,
        time,
    )


def measured(make: Callable[[np.random.Generator], datasets.Case], test_only: bool = False, **options: Any) -> Figures:
    runs = [judged(make(np.random.default_rng(shuffle)), test_only, **options) for shuffle in range(SHUFFLES)]
    return Figures(*np.mean(runs, axis=0))


def pairs(cases: dict[str, Callable[[np.random.Generator], datasets.Case]]) -> Iterator[list[Any]]:
    for name, make in cases.items():
        found = measured(make, name in PARTLY_LABELLED)
        counts = (f"{value:,.0f}" for value in (found.evidence, found.overlap, found.shared))
        ranking = (found.hits_at_1, found.hits_at_10, found.reciprocal_rank)
        baseline = baselines.accuracy(make(np.random.default_rng(0)))
        yield [name, found.accuracy, baseline, *ranking, found.calibration, *counts, seconds(found.time)]


def mirrors() -> Iterator[list[Any]]:
    for name, make in datasets.UNANCHORED_WORMS.items():
        yield [name, (found := measured(make)).accuracy, found.misled]


def halves() -> Iterator[list[Any]]:
    for n in (448, 450, 1200, 4000, 20_000):
        results = [pn.align(*datasets.mirrored_views(n, np.random.default_rng(s))[:2]) for s in range(SHUFFLES)]
        means = [np.mean(list(result.confidence.values())) for result in results]
        yield [f"{n:,}", ", ".join(f"{mean:.2f}" for mean in means)]


def lattices() -> Iterator[list[Any]]:
    for side in (30, 150):
        runs = []
        for shuffle in range(SHUFFLES):
            G, H, truths = datasets.grid_views(side, 0.05, np.random.default_rng(shuffle))
            result, time = timed(pn.align, G, H)
            confidence = np.mean(list(result.confidence.values()))
            runs.append((max(node_correctness(result, truth) for truth in truths), confidence, time))
        share, confidence, time = np.mean(runs, axis=0)
        yield [f"{side} × {side}", share, confidence, seconds(time)]


def unrelated() -> Iterator[list[Any]]:
    rings = {"nearly a ring": lambda seed: nx.watts_strogatz_graph(500, 8, 0.03, seed=seed)}
    for name, make in (datasets.FAMILIES | rings).items():
        results = [pn.align(make(2 * seed), make(2 * seed + 1)) for seed in range(SHUFFLES)]
        sure = max(np.mean(np.array(list(result.confidence.values())) > SURE) for result in results)
        yield [name, sure, ", ".join(f"{result.evidence:.0f}" for result in results)]


def main() -> None:
    pn.align(*pair("voles 80", 0)[:2])
    columns = ["Pair", "Accuracy", "SciPy", "Hits@1", "Hits@10", "MRR", "Calibration error"]
    columns += ["Evidence", "Overlap", "True pairs", "Time"]
    table("Real pairs", columns, pairs(datasets.OBSERVED))
    table("Two samples of one graph", columns, pairs(datasets.TWO_VIEWS))
    table("Worms with nothing known", ["Pair", "Accuracy", f"Wrong and above {TRUSTED}"], mirrors())
    table("Two equal halves", ["Nodes", "Mean confidence"], halves())
    table("Grids", ["Grid", "Accuracy, up to symmetry", "Mean confidence", "Time"], lattices())
    table("Unrelated graphs", ["Family", f"Largest share above {SURE}", "Evidence"], unrelated())
