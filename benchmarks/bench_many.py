"""`align_many` against `align` on every pair."""

import itertools
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

import datasets
import nx_partnet as pn
from common import seconds, table, timed

SHUFFLES = 2
Mappings = dict[tuple[int, int], dict[Hashable, Hashable]]


class Collection(NamedTuple):
    networks: Sequence[nx.Graph]
    origins: Sequence[dict[Hashable, Hashable]]  # per network, what each node really is
    known: Sequence[tuple[Hashable, ...]]


def _hidden(graphs: Sequence[nx.Graph], known: Sequence[Hashable], rng: np.random.Generator) -> Collection:
    networks, names = zip(*(datasets.shuffled(G, rng) for G in graphs))
    origins = [{name: node for node, name in own.items()} for own in names]
    return Collection(networks, origins, [tuple(own[node] for own in names) for node in known])


def worms(known: Sequence[str], rng: np.random.Generator) -> Collection:
    return _hidden([datasets.worm(number) for number in range(1, 9)], known, rng)


def copies(G: nx.Graph, count: int, nodes: float, rewired: float, rng: np.random.Generator) -> Collection:
    views = [datasets.view(G, nodes, 1, rng) for _ in range(count)]
    return _hidden([datasets.noisy(view, rng, rewired, rewired) for view in views], (), rng)


def _random(count: int, nodes: float, rewired: float, rng: np.random.Generator) -> Collection:
    return copies(nx.gnm_random_graph(300, 600, seed=rng), count, nodes, rewired, rng)


CASES: dict[str, Callable[[np.random.Generator], Collection]] = {
    "Eight worms, three cells known": partial(worms, datasets.LANDMARK_CELLS),
    "Eight worms, nothing known": partial(worms, ()),
    "Six netscience, 10% rewired": lambda rng: copies(datasets.graph("graphs/ca-netscience"), 6, 1, 0.1, rng),
    "Six random, 10% rewired": partial(_random, 6, 1, 0.1),
    "Six random, 90% of nodes, 5% rewired": partial(_random, 6, 0.9, 0.05),
}


def accuracy(case: Collection, mappings: Mappings) -> float:
    """Over all pairs of networks, the share of their common nodes that is matched rightly; known ones do not count."""
    right = total = 0
    for (i, j), mapping in mappings.items():
        first, second, known = case.origins[i], case.origins[j], {group[i] for group in case.known}
        right += sum(first[u] == second[v] for u, v in mapping.items() if u not in known)
        total += len(set(first.values()) & set(second.values())) - len(known)
    return right / total


def _pairs(case: Collection) -> Iterator[tuple[int, int]]:
    return itertools.combinations(range(len(case.networks)), 2)


def pairwise(case: Collection) -> float:
    def mapping(i: int, j: int) -> dict[Hashable, Hashable]:
        return pn.align(case.networks[i], case.networks[j], known={g[i]: g[j] for g in case.known} or None).mapping

    return accuracy(case, {pair: mapping(*pair) for pair in _pairs(case)})


def together(case: Collection) -> tuple[float, float]:
    """The accuracy, and the calibration error of the groups' confidence over the pairs within them."""
    result = pn.align_many(case.networks, known=case.known)
    judged = [
        (chance, case.origins[i][u] == case.origins[j][v])
        for group, chance in zip(result.groups, result.confidence)
        for (i, u), (j, v) in itertools.combinations(group.items(), 2)
    ]
    mappings = {pair: result.mapping(*pair) for pair in _pairs(case)}
    return accuracy(case, mappings), datasets.calibration_error(*np.array(judged).T)


def compared() -> Iterator[list[Any]]:
    for name, make in CASES.items():
        runs = []
        for case in (make(np.random.default_rng(shuffle)) for shuffle in range(SHUFFLES)):
            (apart, slow), (figures, time) = timed(pairwise, case), timed(together, case)
            runs.append((apart, slow, *figures, time))
        apart, slow, share, error, time = np.mean(runs, axis=0)
        yield [name, apart, seconds(slow), share, seconds(time), error]


def growth() -> Iterator[list[Any]]:
    for count in (4, 12, 36):
        (share, _), time = timed(together, _random(count, 1, 0.1, np.random.default_rng(0)))
        yield [count, share, seconds(time / count)]


def main() -> None:
    together(_random(3, 1, 0.1, np.random.default_rng(0)))
    table("Many networks", ["Networks", "Pair by pair", "Time", "Together", "Time", "Calibration error"], compared())
    table("By their number", ["Networks", "Accuracy", "Time per network"], growth())
