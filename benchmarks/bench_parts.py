"""What each start and stage of `align` contributes: a case that needs it, with it and without."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cache, partial
from types import ModuleType
from typing import Any
from unittest.mock import patch

import networkx as nx
import numpy as np

import datasets
import informed
from bench_observed import Figures, measured
from common import table
from nx_partnet.matching import plan
from nx_partnet.matching.plan import Plan, Stage
from nx_partnet.matching.posterior import ensemble
from nx_partnet.matching.search import state

Change = Callable[[], AbstractContextManager[Any]]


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


def _part_of_a_graph(rng: np.random.Generator) -> datasets.Case:
    pattern, truth = datasets.pattern_in(G := datasets.shuffled(datasets.graph("graphs/arenas"), rng)[0], 40, 0, rng)
    return pattern, G, truth, {}


def _regular_with_noise(rng: np.random.Generator) -> datasets.Case:
    """An exact copy, with an attribute that is drawn apart for the two graphs."""
    G = nx.disjoint_union_all([nx.random_regular_graph(4, 500, seed=rng) for _ in range(8)])
    G, H, truth = datasets.hide(G, G, rng)
    for graph in (G, H):
        nx.set_node_attributes(graph, {node: rng.normal() for node in graph}, "attribute")
    return G, H, truth, {}


def _map(rng: np.random.Generator) -> datasets.Case:
    case = informed.roads(0.3, 0, rng)
    return case.first, case.second, {u: v for u, (v,) in case.truth.items()}, {}


MAP = "Chicago, jitter 0.3"
NOISIEST = "random, mean degree 4, noise 0.3, at `effort=10`"
USELESS = "eight 4-regular graphs, copied exactly, with a useless attribute"
SEEDED, UNSEEDED = "random, 85% of edges each, 40 known", "random, 90% of edges each"
CASES = {
    **datasets.OBSERVED,
    **datasets.TWO_VIEWS,
    NOISIEST: partial(datasets.correlated, 4, 0.3),
    **datasets.UNANCHORED_WORMS,
    **{name: _plain(make) for name, make in datasets.REAL.items()},
    "metabolisms, membership": partial(datasets.metabolisms, bool),
    SEEDED: partial(_random_views, 0.85, 40),
    UNSEEDED: partial(_random_views, 0.9, 0),
    "random, 20,000 nodes": _plain(lambda rng: datasets.thinned_matrices(datasets.random_edges(20_000, rng), rng)),
    "centaur mesh": _plain(lambda rng: datasets.thinned_matrices(datasets.edge_array("meshes/centaur"), rng)),
    MAP: _map,
    USELESS: _regular_with_noise,
    "grid with a notch": _notched_grid,
    "two halves, 1,200 nodes": partial(datasets.mirrored_views, 1200),
    "40 nodes of arenas": _part_of_a_graph,
    "contact-high-school": _plain(
        lambda rng: datasets.thinned_hypergraphs(datasets.hyperedges("contact-high-school"), 0.25, rng)
    ),
}


def changed(change: Callable[[Plan], Plan]) -> Change:
    original = plan.for_evidence
    return lambda: patch.object(plan, "for_evidence", lambda *given, **named: change(original(*given, **named)))


def fields(**values: Any) -> Change:
    return changed(lambda own: replace(own, **values))


def without(*names: str) -> Change:
    return changed(lambda own: replace(own, starts=[start for start in own.starts if start.name not in names]))


def stages(change: Callable[[Stage], Stage]) -> Change:
    """In the schedules of all starts and repairs."""

    def everywhere(own: Plan) -> Plan:
        starts, repairs = (
            [start._replace(schedule=tuple(map(change, start.schedule))) for start in listed]
            for listed in (own.starts, own.repairs)
        )
        return replace(own, starts=starts, repairs=repairs)

    return changed(everywhere)


def constant(module: ModuleType, name: str, value: Any) -> Change:
    return lambda: patch.object(module, name, value)


def _without_penalty(stage: Stage) -> Stage:
    return stage._replace(bias=stage.bias and stage.bias._replace(feature_penalty=False))


def _without_threshold(stage: Stage) -> Stage:
    return stage._replace(threshold=0.0) if stage.threshold else stage


GRQC = "ca-GrQc, 85% of nodes and 90% of edges each"
PARTS: list[tuple[str, Change, str]] = [
    ("Annealing", without("annealing"), "metabolisms, membership"),
    ("Belief propagation", without("belief propagation"), "arenas, all and 30% of edges"),
    ("Isomorphism of the edges", without("isomorphism of the edges"), USELESS),
    ("Sources", without("sources"), MAP),
    ("Signatures", without("signatures", "structural signatures"), "random, 20,000 nodes"),
    ("Core", without("core"), "contact-high-school"),
    ("Structural signatures", without("structural signatures"), "centaur mesh"),
    ("Landmarks", without("landmarks"), "grid with a notch"),
    ("Known pairs", without("known pairs"), "cora"),
    ("Trees", without("trees"), NOISIEST),
    ("Embedding", without("embedding"), "40 nodes of arenas"),
    ("Capped miss penalty", stages(lambda stage: stage._replace(bias=None)), UNSEEDED),
    ("Feature penalty", stages(_without_penalty), SEEDED),
    ("Thresholds", stages(_without_threshold), "centaur mesh"),
    ("Refitting", stages(lambda stage: stage._replace(refit=False)), "centaur mesh"),
    ("Entropy per pair", constant(state, "ENTROPY_PER_PAIR", 0), "euroroad, 10% rewired"),
    ("Warm sweeps", constant(plan, "_WARM", ()), "euroroad, 10% rewired"),
    ("Repairs", fields(repairs=[]), "euroroad, 10% rewired"),
    ("Ruin and recreate", changed(lambda own: replace(own, recreation=own.recreation._replace(ruined=0))), GRQC),
    ("Rivals", fields(seeks_rival=False), "two halves, 1,200 nodes"),
    ("Self-symmetry", fields(symmetry=None), "worms 2–3, nothing known"),
    ("Offers of other optima", constant(ensemble, "_OFFERED_SHARE", 2), "two halves, 1,200 nodes"),
    ("Turns of the ensemble", fields(turns=1), GRQC),
    ("Counting all triangles", constant(plan, "COVERED", 2), "phone-email"),
    ("Bootstrap", fields(bootstrap=False), "phone-email"),
]


@cache
def run(case: str, change: Change = nullcontext) -> Figures:
    with change():
        options = {USELESS: {"node_attr": "attribute"}, MAP: {"node_attr": "pos"}, NOISIEST: {"effort": 10}}
        return measured(CASES[case], **options.get(case, {}))


def rows() -> Iterator[list[Any]]:
    for part, change, case in PARTS:
        whole, less = run(case), run(case, change)
        yield [
            part,
            case,
            *(getattr(own, name) for name in ("accuracy", "calibration", "misled") for own in (whole, less)),
        ]


def main() -> None:
    columns = ["Part", "Case", "Accuracy", "Without", "Calibration error", "Without", "Wrong and trusted", "Without"]
    table("Starts and stages", columns, rows())
