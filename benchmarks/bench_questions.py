"""Patterns against networkx's VF2, the changes that are reported, and what effort and confirmed pairs buy."""

import time
from collections.abc import Callable, Hashable, Iterator
from typing import Any

import networkx as nx
import numpy as np

import datasets
import nx_partnet as pn
from bench_observed import SHUFFLES, measured
from common import pair, seconds, table, timed

TRIALS, LABELS, PATIENCE = 10, 8, 3.0  # VF2 is given up after so many seconds
EFFORTS = (0.2, 1, 10)
CONFIRMED = 5
HOSTS: dict[str, Callable[[], nx.Graph]] = {
    "arenas": lambda: datasets.graph("graphs/arenas"),
    "ca-AstroPh": lambda: nx.Graph(datasets.edge_array("graphs/ca-AstroPh").tolist()),
    "Power law, 100,000 nodes": lambda: nx.powerlaw_cluster_graph(100_000, 5, 0.3, seed=0),
}


class _Impatient(nx.isomorphism.GraphMatcher):
    def __init__(self, G: nx.Graph, pattern: nx.Graph, label: str | None) -> None:
        self._end = time.perf_counter() + PATIENCE
        super().__init__(G, pattern, node_match=label and nx.isomorphism.categorical_node_match(label, None))

    def syntactic_feasibility(self, G1_node: Any, G2_node: Any) -> Any:
        if time.perf_counter() > self._end:
            raise TimeoutError
        return super().syntactic_feasibility(G1_node, G2_node)


def _vf2(G: nx.Graph, pattern: nx.Graph, label: str | None) -> bool:
    try:
        return _Impatient(G, pattern, label).subgraph_is_monomorphic()
    except TimeoutError:
        return False


def _lost(pattern: nx.Graph, G: nx.Graph, mapping: dict[Hashable, Hashable]) -> int:
    return sum(not G.has_edge(mapping[u], mapping[v]) for u, v in pattern.edges)


def patterns() -> Iterator[list[Any]]:
    for name, make in HOSTS.items():
        G, _ = datasets.shuffled(make(), rng := np.random.default_rng(0))
        nx.set_node_attributes(G, {node: f"c{rng.integers(LABELS)}" for node in G}, "label")
        for kind, label, changed in (
            ("labelled", "label", 0),
            ("unlabelled", None, 0),
            ("labelled, changed", "label", 2),
        ):
            ours, theirs = [], []
            for size in np.linspace(10, 50, TRIALS).round():
                pattern, truth = datasets.pattern_in(G, int(size), changed, rng)
                result, took = timed(pn.align, pattern, G, node_attr=label)
                ours.append((_lost(pattern, G, result.mapping) <= _lost(pattern, G, truth), took))
                theirs += [] if changed else [timed(_vf2, G, pattern, label)]
            runs = [np.array(own) for own in (ours, theirs) if own]
            cells = [cell for own in runs for cell in (int(own[:, 0].sum()), seconds(np.median(own[:, 1])))]
            yield [name, kind, *cells, *[""] * (4 - len(cells))]


def changes() -> Iterator[list[Any]]:
    for name in ("yeast +10%", "voles 80", "netscience, 10% rewired", "euroroad, 10% rewired"):
        runs = []
        for G, H, truth in (pair(name, shuffle) for shuffle in range(3)):
            images = {frozenset((truth.get(u), truth.get(v))) for u, v in G.edges}
            origins = {v: u for u, v in truth.items()}
            real = {("lost", frozenset(map(origins.get, edge))) for edge in images - set(map(frozenset, H.edges))}
            real |= {("gained", frozenset(edge)) for edge in H.edges if frozenset(edge) not in images}
            result, figures = pn.align(G, H), []
            for rows in (pn.changes(G, H, result, min_confidence=0), pn.changes(G, H, result)):
                found = {
                    (status, frozenset(rows.loc[row, [f"{side}_source", f"{side}_target"]]))
                    for status, side in (("lost", "first"), ("gained", "second"))
                    for row in rows.index[rows["status"] == status]
                }
                figures += [len(found & real) / len(found), len(found & real) / len(real)]
            runs.append(figures)
        yield [name, *np.mean(runs, axis=0)]


def efforts() -> Iterator[list[Any]]:
    cases = datasets.OBSERVED | datasets.TWO_VIEWS
    views = ("arenas, 60% of nodes each", "arenas, all and 25% of nodes")
    for name in ("douban", "worms 4–5", *views):
        found = [measured(cases[name], effort=effort) for effort in EFFORTS]
        yield [name, *(f"{own.accuracy:.3f}, {seconds(own.time)}" for own in found)]


def _grid(rng: np.random.Generator) -> datasets.Case:
    G, H, truths = datasets.grid_views(30, 0.05, rng)
    return G, H, truths[0], {}


def confirmations() -> Iterator[list[Any]]:
    """The accuracy on all other nodes, once the true partners of some are passed as known."""
    for name, make in (datasets.UNANCHORED_WORMS | {"30 × 30 grid": _grid}).items():
        runs = []
        for rng in map(np.random.default_rng, range(SHUFFLES)):
            G, H, truth, _ = make(rng)
            first = pn.align(G, H)
            choices = [first.questions(CONFIRMED), sorted(first.confidence, key=first.confidence.get)[:CONFIRMED]]
            rest = {u: v for u, v in truth.items() if u not in choices[0] + choices[1]}
            answers = [{u: truth[u] for u in nodes if u in truth} for nodes in choices]
            results = [first, *(pn.align(G, H, known=known) for known in answers)]
            runs.append([pn.metrics.node_correctness(result, rest) for result in results])
        yield [name, *np.mean(runs, axis=0)]


def main() -> None:
    pn.align(*pair("voles 80", 0)[:2])
    table(
        "Patterns", ["Graph", "Pattern", f"Found, of {TRIALS}", "Median time", "VF2 found", "Median time"], patterns()
    )
    table("Changes", ["Pair", "Real, with all nodes", "Found", "Real, by default", "Found"], changes())
    table("Effort", ["Pair", *map(str, EFFORTS)], efforts())
    table(
        f"After {CONFIRMED} pairs are confirmed", ["Pair", "Before", "`questions`", "Least confident"], confirmations()
    )
