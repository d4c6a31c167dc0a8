"""What each start and stage of `align` contributes: a case that needs it, with it and without."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any
from unittest.mock import patch

import networkx as nx
import numpy as np

import datasets
from bench_observed import Figures, measured
from common import table
from nx_partnet.matching import strategy
from nx_partnet.matching.chain import Stage
from nx_partnet.matching.search.starts import Start
from nx_partnet.matching.strategy import Strategy

Change = Callable[[Strategy], Strategy]


def _plain(make: Callable[[np.random.Generator], datasets.Pair]) -> Callable[[np.random.Generator], datasets.Case]:
    return lambda rng: (*make(rng), {})


def _notched_grid(rng: np.random.Generator) -> datasets.Case:
    """The notch leaves it no symmetry."""
    G = nx.grid_2d_graph(25, 36)
    G.remove_nodes_from(nx.grid_2d_graph(3, 5))
    return datasets.two_views(G, (1, 1), (0.95, 0.95), rng)


def _random_views(kept: float, known: int, rng: np.random.Generator) -> datasets.Case:
    """Each keeps its own share of the edges of a random graph of 5,000 nodes."""
    n = 5000
    edges = datasets.random_edges(n, rng)
    (A, left), (B, right) = (
        datasets.shuffled_matrix(rng.permutation(edges)[: int(kept * len(edges))], n, rng) for _ in range(2)
    )
    pairs = list(zip(left.tolist(), right.tolist()))
    return A, B, dict(pairs[known:]), dict(pairs[:known])


SEEDED, UNSEEDED = "random, 85% of edges each, 40 known", "random, 90% of edges each"
CASES = {
    **datasets.OBSERVED,
    **datasets.TWO_VIEWS,
    **datasets.UNANCHORED_WORMS,
    **{name: _plain(make) for name, make in datasets.REAL.items()},
    "metabolisms, membership": partial(datasets.metabolisms, bool),
    SEEDED: partial(_random_views, 0.85, 40),
    UNSEEDED: partial(_random_views, 0.9, 0),
    "random, 20,000 nodes": _plain(lambda rng: datasets.thinned_matrices(datasets.random_edges(20_000, rng), rng)),
    "centaur mesh": _plain(lambda rng: datasets.thinned_matrices(datasets.edge_array("meshes/centaur"), rng)),
    "grid with a notch": _notched_grid,
    "contact-high-school": _plain(
        lambda rng: datasets.thinned_hypergraphs(datasets.hyperedges("contact-high-school"), 0.25, rng)
    ),
}


def starts(change: Callable[[Sequence[Start]], list[Start]]) -> Change:
    return lambda s: replace(
        s, rounds=list(map(change, s.rounds)), repairs=change(s.repairs), mirrors=change(s.mirrors)
    )


def without(*names: str) -> Change:
    return starts(lambda listed: [start for start in listed if start.name not in names])


def stages(change: Callable[[Stage], Stage]) -> Change:
    return starts(lambda listed: [start._replace(stages=list(map(change, start.stages))) for start in listed])


def sampling(**fields: Any) -> Change:
    return lambda s: replace(s, plain=replace(s.plain, **fields), thorough=replace(s.thorough, **fields))


def _unguided(stage: Stage) -> Stage:
    return stage._replace(eager=stage.eager and stage.eager._replace(guided=False))


GRQC = "ca-GrQc, 85% of nodes and 90% of edges each"
PARTS: list[tuple[str, Change, str]] = [
    ("Annealing", without("annealing"), "metabolisms, membership"),
    ("Belief propagation", without("propagation"), "arenas, all and 30% of edges"),
    ("Known pairs as seeds", without("known pairs"), SEEDED),
    ("Signatures", without("signature", "bold signature"), "random, 20,000 nodes"),
    ("Bold growth from them", without("bold signature"), "centaur mesh"),
    ("Core", without("core"), "contact-high-school"),
    ("Landmarks", without("landmarks"), "grid with a notch"),
    ("Repairs", without("repair"), "euroroad, 10% rewired"),
    ("Mirrors", without("mirror"), "worms 2–3, nothing known"),
    ("Eager terms", stages(lambda stage: stage._replace(eager=None)), UNSEEDED),
    ("Guidance by surroundings", stages(_unguided), SEEDED),
    ("Thresholds", stages(lambda stage: stage._replace(threshold=None)), "centaur mesh"),
    ("Refitting", stages(lambda stage: stage._replace(refit=False)), "centaur mesh"),
    ("Warm sweeps", stages(lambda stage: stage._replace(coldness=max(stage.coldness, 1))), "phone-email"),
    ("Allowance per pair", lambda s: replace(s, allowance=0), "metabolisms, membership"),
    ("Turns of sampling", sampling(turns=0), GRQC),
    ("Offers of rivals", sampling(offers=0), "phone-email"),
    ("Regrowth", sampling(loosened=0), GRQC),
    ("Bootstrap", sampling(bootstrap=False), "phone-email"),
    ("Sampling anew", sampling(anew=False), "worms 1–2"),
    ("Orbits", lambda s: replace(s, orbits=False), "cora"),
]


@cache
def run(case: str, change: Change | None = None) -> Figures:
    chosen = strategy.for_evidence
    with patch.object(strategy, "for_evidence", lambda *given: change(chosen(*given)) if change else chosen(*given)):
        return measured(CASES[case])


def rows() -> Iterator[list[Any]]:
    for part, change, case in PARTS:
        whole, less = run(case), run(case, change)
        yield [part, case, whole.accuracy, less.accuracy, whole.calibration, less.calibration]


def main() -> None:
    table("Starts and stages", ["Part", "Case", "Accuracy", "Without", "Calibration error", "Without"], rows())
