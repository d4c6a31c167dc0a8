"""Graph edit distance on arrays. Nodes or edges with equal attributes share a class, and class 0 means absent."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from ..model.checks import Array, Matrix

Price = Callable[[int, int], float]


class EditGraph(NamedTuple):
    """A graph in which the parallel edges between two nodes form a *bundle*. Equal bundles are of one *kind*."""

    node_classes: Array
    starts: Array  # of each bundle; an undirected one is listed from both ends
    ends: Array
    bundles: Array  # the kind of each
    kinds: list[tuple[int, ...]]  # the classes of each kind's edges
    root: list[int]  # the node that must go to the other graph's root, if any

    @property
    def size(self) -> int:
        return self.node_classes.size

    def links(self, size: int | None = None) -> Matrix:
        """Return the matrix of the kinds of bundles between nodes. A larger ``size`` adds isolated nodes."""
        return sparse.csr_array((self.bundles.astype(np.int32), (self.starts, self.ends)), (size or self.size,) * 2)

    def in_order(self, order: Array) -> "EditGraph":
        """Return the graph renumbered so that the node ``order[a]`` becomes node ``a``."""
        places = np.argsort(order)
        starts, ends = places[self.starts], places[self.ends]
        by_ends = np.lexsort((ends, starts))
        return self._replace(
            node_classes=self.node_classes[order],
            starts=starts[by_ends],
            ends=ends[by_ends],
            bundles=self.bundles[by_ends],
            root=places[self.root].tolist(),
        )


class EditProblem(NamedTuple):
    """Two graphs, with the prices between their classes of nodes and between their kinds of bundles."""

    first: EditGraph
    second: EditGraph
    nodes: Array
    bundles: Array
    directed: bool

    @property
    def node_savings(self) -> Array:
        """For each two classes of nodes, how much cheaper a substitution is than a deletion and an insertion."""
        return self.nodes[:, :1] + self.nodes[:1] - self.nodes

    @property
    def bundle_savings(self) -> Array:
        """The same for bundles. It is halved for undirected graphs, which list each bundle from both ends."""
        return (self.bundles[:, :1] + self.bundles[:1] - self.bundles) / (1 if self.directed else 2)

    def cost(self, match: Array) -> float:
        """Return the cost of the cheapest edit path with these substitutions of nodes, where -1 means a deletion."""
        first, second, nodes, bundles, directed = self
        is_inserted = np.ones(second.size + 1, bool)
        is_inserted[match] = False
        total = nodes[first.node_classes, np.append(second.node_classes, 0)[match]].sum()
        total += nodes[0, second.node_classes[is_inserted[:-1]]].sum()
        left = dict(zip(zip(second.starts.tolist(), second.ends.tolist()), second.bundles.tolist()))
        images = zip(match[first.starts].tolist(), match[first.ends].tolist())
        prices = bundles[first.bundles, [left.pop(image, 0) for image in images]]
        total += prices[directed | (first.starts <= first.ends)].sum()
        return float(total + sum(bundles[0, kind] for (b, d), kind in left.items() if directed or b <= d))

    def transposed(self) -> "EditProblem":
        return EditProblem(self.second, self.first, self.nodes.T, self.bundles.T, self.directed)


def pair_off(price: Price, first: Sequence[int], second: Sequence[int]) -> list[tuple[int, int]]:
    """Find the cheapest way to edit one bundle into another, as pairs of positions in which -1 means no edge."""
    pairs = []
    if first and second:
        costs = np.array([[price(x, y) for y in (0, *second)] for x in (0, *first)])
        costs = np.minimum(costs, 4 * np.abs(costs[costs < math.inf]).sum() + 1)
        gains = costs[1:, 1:] - (costs[1:, :1] + costs[:1, 1:])
        pairs = [(x, y) for x, y in zip(*linear_sum_assignment(np.minimum(gains, 0))) if gains[x, y] <= 0]
    deleted = [(x, -1) for x in range(len(first)) if all(x != pair[0] for pair in pairs)]
    return pairs + deleted + [(-1, y) for y in range(len(second)) if all(y != pair[1] for pair in pairs)]


def priced(
    first: EditGraph, second: EditGraph, nodes: Array, edges: Array, directed: bool, known: float
) -> EditProblem:
    """Build the problem from the prices between classes, given that some path costs ``known``.

    A price that rules a path out is lowered until it only just does. Huge and infinite prices then cause no loss of
    precision in the others.
    """
    count = sum(graph.size + graph.bundles.size * max(map(len, graph.kinds)) for graph in (first, second))
    finite = np.concatenate([table[table < math.inf] for table in (nodes, edges)])
    ceiling = 2 * (min(max(known, 0), count * finite.max()) - count * finite.min()) or float(finite.max()) or 1.0
    nodes = np.minimum(nodes, ceiling)
    edges = np.minimum(edges, ceiling)
    singles = np.minimum(edges, edges[:, :1] + edges[:1])
    bundles = singles[np.ix_(*([kind[0] if kind else 0 for kind in graph.kinds] for graph in (first, second)))]
    several = [y for y, kind in enumerate(second.kinds) if len(kind) > 1]
    for x, own in enumerate(first.kinds):
        for y in range(len(second.kinds)) if len(own) > 1 else several:
            theirs = second.kinds[y]
            bundles[x, y] = sum(edges[(*own, 0)[p], (*theirs, 0)[q]] for p, q in pair_off(edges.item, own, theirs))
    return EditProblem(first, second, nodes, bundles, directed)
