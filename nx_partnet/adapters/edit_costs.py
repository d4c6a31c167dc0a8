"""Turns networkx's edit-cost callbacks into tables of prices, and a matching into an edit path."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from ..model import checks, memory
from ..model.checks import Array
from ..problems.edits import EditGraph, EditProblem, Price, pair_off, priced
from ..problems.solution import Tick

Callback = Callable[..., Any] | None
Attributes = dict[Any, Any]
Path = list[tuple[Any, Any]]


class Callbacks(NamedTuple):
    """The four callbacks for nodes, or for edges."""

    match: Callback
    substitute: Callback
    delete: Callback
    insert: Callback


def _checked(costs: Sequence[Any], what: str) -> Array:
    """Check the costs. Infinity is allowed, and forbids an edit."""
    forbidden = [cost == math.inf for cost in costs]
    return np.where(
        forbidden, math.inf, checks.numbers([0 if no else cost for cost, no in zip(costs, forbidden)], what)
    )


def _key(item: Attributes) -> Hashable:
    try:
        return frozenset([(name, type(x), x) for name, x in item.items()])
    except TypeError:
        return id(item)


class Prices:
    """The prices of edits. Items with equal attributes share a class, so a callback is asked about them once."""

    def __init__(self, callbacks: Callbacks, sides: Sequence[Sequence[Attributes]]) -> None:
        self._callbacks = callbacks
        self.classes: list[Array] = []
        self._examples: list[list[Attributes]] = []
        for items in sides:
            seen: dict[Hashable, tuple[int, Attributes]] = {}
            keys = map(_key, items) if any(callbacks) else [None] * len(items)
            codes = [seen.setdefault(key, (len(seen) + 1, item))[0] for key, item in zip(keys, items)]
            self.classes.append(np.array(codes, np.int64))
            self._examples.append([item for _, item in seen.values()])
        self._alone = [
            _checked([0, *map(ask, items)], f"the {what} cost") if ask else np.array([0.0] + [1.0] * len(items))
            for ask, items, what in zip(callbacks[2:], self._examples, ("deletion", "insertion"))
        ]
        self.price: Price = cache(self._price)

    def _substitutions(self, x: int, others: Sequence[Attributes]) -> Array:
        own, (match, substitute, *_) = self._examples[0][x - 1], self._callbacks
        if substitute:
            return _checked([substitute(own, other) for other in others], "the substitution cost")
        return np.array([bool(match and not match(own, other)) for other in others], float)

    def _price(self, x: int, y: int) -> float:
        if x and y:
            return float(self._substitutions(x, self._examples[1][y - 1 : y])[0])
        return float(self._alone[0][x] + self._alone[1][y])

    def table(self, tick: Tick) -> Array:
        """Return the price between each two classes, where class 0 means absent."""
        n, m = map(len, self._alone)
        memory.require(48.0 * n * m, "a cost for every two different sets of attributes", "use coarser ones")
        table = np.zeros((n, m))
        table[:, 0], table[0] = self._alone
        for x in range(1, n):
            tick()
            table[x, 1:] = self._substitutions(x, self._examples[1])
        return table


class EditCosts:
    """Two graphs and their prices. A *match* gives each node of the first its partner, or -1 if it is deleted."""

    def __init__(self, G: nx.Graph, H: nx.Graph, nodes: Callbacks, edges: Callbacks) -> None:
        if G.is_directed() != H.is_directed():
            raise nx.NetworkXError("one graph is directed and the other is not")
        self.directed, self.names = G.is_directed(), [list(G), list(H)]
        self.nodes = Prices(nodes, [[data for _, data in N.nodes(data=True)] for N in (G, H)])
        listed = [list(N.edges(keys=True, data=True) if N.is_multigraph() else N.edges(data=True)) for N in (G, H)]
        self.edges = Prices(edges, [[edge[-1] for edge in side] for side in listed])
        self._paired = cache(partial(pair_off, self.edges.price))
        self._bundles: list[dict[tuple[int, int], list[tuple[int, Any]]]] = [{}, {}]
        for bundles, names, side, codes in zip(self._bundles, self.names, listed, self.edges.classes):
            index = {name: place for place, name in enumerate(names)}
            for edge, code in zip(side, codes.tolist()):
                bundles.setdefault(self._key(index[edge[0]], index[edge[1]]), []).append((code, edge[:-1]))

    def _key(self, a: int, c: int) -> tuple[int, int]:
        return (a, c) if self.directed or a <= c else (c, a)

    def _graph(self, side: int, root: list[int]) -> EditGraph:
        """Return one of the two graphs as arrays."""
        kinds: dict[tuple[int, ...], int] = {(): 0}
        listed = []
        for (a, c), bundle in self._bundles[side].items():
            kind = kinds.setdefault(tuple(sorted(code for code, _ in bundle)), len(kinds))
            listed.append((a, c, kind))
            if a != c and not self.directed:
                listed.append((c, a, kind))
        starts, ends, bundles = np.array(listed, np.int64).reshape(-1, 3).T
        return EditGraph(self.nodes.classes[side], starts, ends, bundles, list(kinds), root)

    def problem(self, roots: list[int], known: float, tick: Tick) -> EditProblem:
        """Return the problem as arrays. ``roots`` has a node of each graph or none, and some path costs ``known``."""
        graphs = [self._graph(side, roots[side::2]) for side in (0, 1)]
        return priced(graphs[0], graphs[1], self.nodes.table(tick), self.edges.table(tick), self.directed, known)

    def path(self, match: Array) -> tuple[Path, Path, float]:
        """Return the node edits, the edge edits and their cost, in networkx's form."""
        sources, targets = ([*names, None] for names in self.names)
        partner, classes = match.tolist(), [[*own.tolist(), 0] for own in self.nodes.classes]
        pairs = [*enumerate(partner), *((-1, b) for b in sorted(set(range(len(targets) - 1)) - set(partner)))]
        costs = [self.nodes.price(classes[0][a], classes[1][b]) for a, b in pairs]
        left, edge_path = dict(self._bundles[1]), []
        facing = [(own, left.pop(self._key(partner[a], partner[c]), [])) for (a, c), own in self._bundles[0].items()]
        for first, second in facing + [([], bundle) for bundle in left.values()]:
            for x, y in self._paired(tuple(code for code, _ in first), tuple(code for code, _ in second)):
                (p, old), (q, new) = (*first, (0, None))[x], (*second, (0, None))[y]
                edge_path.append((old, new))
                costs.append(self.edges.price(p, q))
        return [(sources[a], targets[b]) for a, b in pairs], edge_path, math.fsum(costs)
