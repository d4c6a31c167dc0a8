"""All pairs of a collection beside POT's fused Gromov–Wasserstein, and nearest neighbours beside solving every pair."""

import itertools
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
import ot

import datasets
import nx_partnet as pn
from common import seconds, table, timed, times
from nx_partnet.model.labels import squared_distances

SAMPLE = 1500  # pairs on which POT is run; the higher effort gets a fifth of them
QUERIES = 20


def _shuffled(name: str) -> list[nx.Graph]:
    rng = np.random.default_rng(0)
    graphs = datasets.molecules(name)
    return [datasets.shuffled(graphs[place], rng)[0] for place in rng.permutation(len(graphs))]


def _by_pot(P: pn.PartitionedNetwork, Q: pn.PartitionedNetwork, tables: list[np.ndarray]) -> float:
    """From its single start, with the cost matrix."""
    if P.labels[0] is None:
        return ot.gromov.gromov_wasserstein2(*tables)
    return 2 * ot.gromov.fused_gromov_wasserstein2(squared_distances(P.labels[0], Q.labels[0]), *tables, alpha=0.5)


def all_pairs() -> Iterator[list[Any]]:
    cases = {
        "BZR, with attributes": ("collections/BZR", "attributes"),
        "MUTAG, with labels": ("mutag", "atom"),
        "MUTAG, edges alone": ("mutag", None),
    }
    for title, (name, attribute) in cases.items():
        graphs = _shuffled(name)
        pn.pairwise_distances(graphs[:4], node_attr=attribute)
        square, time = timed(pn.pairwise_distances, graphs, node_attr=attribute)
        pairs = np.random.default_rng(0).permutation(list(itertools.combinations(range(len(graphs)), 2)))
        time /= len(pairs)
        pairs = pairs[:SAMPLE].tolist()
        networks = [pn.from_graph(G, node_attr=attribute) for G in graphs]
        tables = list(map(nx.to_numpy_array, graphs))
        runs = [timed(_by_pot, networks[a], networks[b], [tables[a], tables[b]]) for a, b in [pairs[0], *pairs]][1:]
        values, pot_times = np.array(runs).T
        ours = np.array([square[a, b] for a, b in pairs])
        harder = np.array([pn.distance(networks[a], networks[b], effort=10) for a, b in pairs[: SAMPLE // 5]])
        gaps = ours.mean() / np.sqrt(np.maximum(values, 0) / 4).mean(), ours[: harder.size].mean() / harder.mean()
        yield [
            title,
            seconds(time),
            seconds(pot_times.mean()),
            times(pot_times.mean() / time),
            *(f"{gap - 1:+.2%}" for gap in gaps),
        ]


def _search(members: list[nx.Graph], queries: list[nx.Graph], count: int, **options: Any) -> tuple[Any, float, float]:
    pn.NearestNetworks(1, **options).fit(members[:3]).kneighbors(queries[:1])
    model, fitting = timed(pn.NearestNetworks(count, **options).fit, members)
    (_, indices), searching = timed(model.kneighbors, queries)
    return indices, fitting, searching


def neighbours() -> Iterator[list[Any]]:
    same_atom = nx.isomorphism.categorical_node_match("atom", None)

    def every_edit_distance(queries: list[nx.Graph], members: list[nx.Graph], **_: Any) -> np.ndarray:
        return np.array(
            [[nx.graph_edit_distance(G, H, same_atom, backend="partnet") for H in members] for G in queries]
        )

    cases = [
        ("Five nearest in BZR", "collections/BZR", 5, {"node_attr": "attributes"}, pn.pairwise_distances),
        ("Five nearest in MUTAG", "mutag", 5, {"node_attr": "atom"}, pn.pairwise_distances),
        (
            "Ten nearest by edit distance in AIDS700",
            "collections/AIDS700",
            10,
            {"node_attr": "atom", "metric": "edit"},
            every_edit_distance,
        ),
    ]
    for title, name, count, options, every_pair in cases:
        graphs = _shuffled(name)
        queries, members = graphs[:QUERIES], graphs[QUERIES:]
        indices, fitting, searching = _search(members, queries, count, **options)
        distances, time = timed(every_pair, queries, members, **options)
        same = (np.argsort(distances, axis=1, kind="stable")[:, :count] == indices).all()
        yield [
            title,
            seconds(fitting),
            seconds(searching / QUERIES),
            seconds(time / QUERIES),
            times(time / searching),
            "yes" if same else "no",
        ]


def main() -> None:
    table(
        "All pairs",
        ["Collection", "Per pair", "POT", "Faster by", "Distance against POT's", "Against `effort=10`"],
        all_pairs(),
    )
    table(
        "Nearest neighbours",
        ["Search", "`fit`", "Per query", "Every pair", "Faster by", "Same neighbours"],
        neighbours(),
    )
