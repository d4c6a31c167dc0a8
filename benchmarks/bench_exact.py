"""The exact questions, beside networkx, igraph and rustworkx. All start from shuffled networkx graphs.

It needs ``pip install rustworkx``, and a system that can fork.
"""

import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import igraph
import networkx as nx
import numpy as np
import rustworkx

import datasets
import nx_partnet as pn
import symmetric
from common import seconds, table, timed

PATIENCE = 5  # seconds
Call = Callable[[nx.Graph, nx.Graph], Any]
Pairs = Sequence[Sequence[nx.Graph]]


def _within_patience(call: Call, G: nx.Graph, H: nx.Graph) -> tuple[Any, float]:
    """In a process of its own, since compiled peers cannot be interrupted. A quick call is timed a second time."""
    receiver, sender = multiprocessing.Pipe(False)

    def work() -> None:
        sender.send(timed(call, G, H))
        sender.send(timed(call, G, H))

    process = multiprocessing.get_context("fork").Process(target=work)
    process.start()
    answer, took = receiver.recv() if receiver.poll(PATIENCE) else (None, np.inf)
    if took < 0.2:
        answer, took = receiver.recv()
    process.kill()
    process.join()
    return answer, took


def _compared(calls: Sequence[Call], pairs: Pairs, average: Callable[..., Any] = np.median) -> list[str]:
    """The time of each call. Every answer must be that of the first call, which is ours."""
    calls[0](*pairs[0])
    results = [[_within_patience(call, G, H) for G, H in pairs] for call in calls]
    cells = []
    for own in results:
        assert all(took == np.inf or answer == ours for (answer, took), (ours, _) in zip(own, results[0]))
        times = np.array([took for _, took in own])
        late = np.count_nonzero(times == np.inf)
        typical = average(np.minimum(times, PATIENCE))
        shown = f"over {PATIENCE} s" if typical == PATIENCE else seconds(typical)
        cells.append(shown + (f" ({late} late)" if 0 < late < len(pairs) else ""))
    return cells


def _igraph(G: nx.Graph) -> igraph.Graph:
    """Quicker than igraph's own `from_networkx`, which copies attributes."""
    index = {node: place for place, node in enumerate(G)}
    return igraph.Graph(len(G), [(index[u], index[v]) for u, v in G.edges])


def _shuffled(pairs: Pairs) -> Pairs:
    rng = np.random.default_rng(0)
    return [[datasets.shuffled(G, rng)[0] for G in pair] for pair in pairs]


def isomorphism() -> Iterator[list[str]]:
    cubic = [nx.random_regular_graph(3, 1000, seed=seed) for seed in (0, 1)]
    base = nx.random_regular_graph(3, 20, seed=0)
    cases = {
        "arenas": [datasets.graph("graphs/arenas")] * 2,
        "ca-GrQc": [datasets.graph("graphs/ca-GrQc")] * 2,
        "40 × 40 grid": [nx.grid_2d_graph(40, 40)] * 2,
        "3-regular, 1,000 nodes": [cubic[0]] * 2,
        "two different ones": cubic,
        "Paley(101)": [symmetric.paley(101)] * 2,
        "Shrikhande and rook's graph": [symmetric.shrikhande(), symmetric.rooks_graph()],
        "Cai–Fürer–Immerman, 200 nodes": [symmetric.cai_furer_immerman(base, twists) for twists in (0, 2)],
        "the same, with one twist": [symmetric.cai_furer_immerman(base, twists) for twists in (0, 1)],
    }
    calls: list[Call] = [
        lambda G, H: pn.isomorphism(G, H) is not None,
        lambda G, H: _igraph(G).isomorphic_bliss(_igraph(H)),
        lambda G, H: rustworkx.is_isomorphic(*map(rustworkx.networkx_converter, (G, H)), id_order=False),
        nx.vf2pp_is_isomorphic,
    ]
    for name, pair in cases.items():
        yield [name, "yes" if calls[0](*pair) else "no", *_compared(calls, _shuffled([pair] * 3))]


def _first_places(induced: bool) -> list[Call]:
    def by_networkx(pattern: nx.Graph, G: nx.Graph) -> bool:
        matcher = nx.isomorphism.GraphMatcher(G, pattern)
        return matcher.subgraph_is_isomorphic() if induced else matcher.subgraph_is_monomorphic()

    return [
        lambda pattern, G: bool(next(pn.find_pattern(pattern, G, induced=induced))),
        lambda pattern, G: _igraph(G).subisomorphic_lad(_igraph(pattern), induced=induced),
        by_networkx,
    ]


def subgraphs_and_edits() -> Iterator[list[str]]:
    rng = np.random.default_rng(1)
    arenas = datasets.graph("graphs/arenas")
    patterns = _shuffled([(datasets.pattern_in(arenas, 30, 0, rng)[0], arenas) for _ in range(10)])
    for induced, name in ((False, "First place of a 30-node pattern in arenas"), (True, "The same, induced")):
        yield [name, "median of 10", *_compared(_first_places(induced), patterns)]

    atoms = nx.isomorphism.categorical_node_match("atom", None)
    bonds = nx.isomorphism.categorical_edge_match("bond", None)
    molecules = datasets.mutag()[0]
    pairs = _shuffled([[molecules[a] for a in rng.choice(len(molecules), 2, replace=False)] for _ in range(10)])
    ours, theirs = _compared(
        [
            lambda G, H: len(pn.common_subgraph(G, H, node_attr="atom", edge_attr="bond").mapping),
            lambda G, H: len(next(nx.isomorphism.ISMAGS(G, H, atoms, bonds).largest_common_subgraph())),
        ],
        pairs,
    )
    yield ["Largest common subgraph of MUTAG pairs, with labels", "median of 10", ours, "", theirs]

    molecules = datasets.molecules("collections/AIDS700")
    pairs = _shuffled([[molecules[a] for a in rng.choice(len(molecules), 2, replace=False)] for _ in range(100)])
    ours, theirs = _compared(
        [
            lambda G, H: nx.graph_edit_distance(G, H, atoms, backend="partnet"),
            lambda G, H: nx.graph_edit_distance(G, H, atoms),
        ],
        pairs,
        np.mean,
    )
    yield ["Edit distance of AIDS700 pairs, with labels", "mean of 100", ours, "", theirs]


def main() -> None:
    table("Isomorphism", ["Graphs", "Isomorphic", "Ours", "bliss", "rustworkx", "networkx"], isomorphism())
    table("Subgraphs and edits", ["Question", "Time", "Ours", "LAD", "networkx"], subgraphs_and_edits())
