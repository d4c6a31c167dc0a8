"""The cheapest edit path, as a use of `branching`.

Every path costs what deleting and inserting everything would, less what its pairs of nodes and its kept edges save.
So the cheapest path is the matching that saves the most.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..model import memory
from ..model.checks import Array
from ..model.couplings import inverse_match
from ..problems.edits import EditGraph, EditProblem
from .branching import BranchAndBound, Gains, Problem, by_degree
from .graphs import Graph, edge_starts, from_arcs, induced_subgraph
from .limits import Limit
from .subgraphs import Pair, embedding

_ROUNDING = 1e-12  # of the sum of all prices
_BYTES_PER_PAIR = 64
_ALL_FIT = np.empty((0, 0), bool)


def _price_alone(graph: EditGraph, nodes: Array, bundles: Array, directed: bool) -> float:
    """Return the price of deleting a whole graph, or of inserting it."""
    is_counted = directed | (graph.starts <= graph.ends)
    return float(nodes[graph.node_classes].sum() + bundles[graph.bundles[is_counted]].sum())


def _tables(problem: EditProblem) -> tuple[Graph, Graph, Array, Array]:
    """Return both graphs, the savings of each pair of nodes with their loops, and those of each pair of bundles."""
    first, second, _, _, directed = problem
    rows, columns = (
        from_arcs(own.node_classes, own.starts, own.ends, own.bundles, directed) for own in (first, second)
    )
    savings = np.ascontiguousarray(np.maximum(problem.bundle_savings, 0))  # rounding aside, none is negative
    pair_gains = problem.node_savings[rows.labels[:, None], columns.labels]
    pair_gains += savings[rows.loops[:, None], columns.loops] * (1 if directed else 2)
    return rows, columns, pair_gains, savings


def _with_roots(allowed: Array, problem: EditProblem) -> Array:
    allowed[problem.first.root] = False
    allowed[:, problem.second.root] = False
    allowed[problem.first.root, problem.second.root] = True
    return allowed


def flawless_match(problem: EditProblem, limit: Limit) -> Array | None:
    """Look for a match in which each node and edge of the first graph saves the most that it can.

    No match can be cheaper. With unit costs, it is a place where the first graph lies in the second. A pattern search
    finds that even in large graphs that are too regular for a heuristic.
    """
    rows, columns, pair_gains, savings = _tables(problem)
    best = pair_gains.max(1)
    peaks = savings.max(1)
    by_edges = np.bincount(edge_starts(rows), peaks[rows.outward] + peaks[rows.inward], rows.size)
    is_kept = best + by_edges >= 0  # the others cost more than their edges could save
    is_kept[problem.first.root] = True
    if (best[is_kept] < 0).any():
        return None
    allowed = _with_roots(pair_gains == best[:, None], problem)[is_kept]
    pair = Pair(induced_subgraph(rows, is_kept), columns, allowed, savings == peaks[:, None])
    if (found := embedding(pair, False, limit, np.random.default_rng(0))) is None:
        return None
    match = np.full(rows.size, -1)
    match[is_kept] = found
    return match


class EditSearch:
    """The search for matches that cost at most ``bound``. With ``ties``, it also finds those equal to the best."""

    def __init__(self, problem: EditProblem, bound: float = math.inf, ties: bool = False) -> None:
        self._is_transposed = problem.first.size > problem.second.size
        self._problem = problem = problem.transposed() if self._is_transposed else problem
        first, second, nodes, bundles, directed = problem
        what = f"an exact edit distance between {first.size:,} and {second.size:,} nodes"
        memory.require(_BYTES_PER_PAIR * second.size**2, what, "use graph_edit_distance")
        rows, columns, self._pair_gains, savings = _tables(problem)
        self._savings = savings
        self._links = np.zeros((second.size + 1, second.size + 1), np.int64)  # the last node stands for a deleted one
        self._links[second.starts, second.ends] = second.bundles
        np.fill_diagonal(self._links, 0)

        everything = _price_alone(first, nodes[:, 0], bundles[:, 0], directed)
        everything += _price_alone(second, nodes[0], bundles[0], directed)
        rounding = _ROUNDING * (abs(everything) + np.abs(self._pair_gains).sum() + savings.max() * first.bundles.size)
        are_whole = not ((self._pair_gains % 1).any() or (savings % (1 if directed else 0.5)).any())
        self._step = -rounding if ties else max(rounding, are_whole - rounding, math.ulp(0))

        # Where no pair loses, a deletion beside an insertion is never needed.
        required = np.full(first.size, self._pair_gains.min() > rounding if ties else self._pair_gains.min() >= 0)
        required[first.root] = True
        allowed = _with_roots(np.ones(self._pair_gains.shape, bool), problem)
        gains = Gains(self._pair_gains, savings, savings.max(1), savings.max(0), required)
        rules = Problem(rows, columns, _ALL_FIT, False, False, rows.size, rows.size, columns.size)
        self._search = BranchAndBound(rules, allowed, by_degree(rows, columns), everything - bound - rounding, gains)

    def _raise_bar(self, match: Array) -> None:
        first = self._problem.first
        rows = np.flatnonzero(match >= 0)
        gain = self._pair_gains[rows, match[rows]].sum()
        gain += self._savings[first.bundles, self._links[match[first.starts], match[first.ends]]].sum()
        self._search.least = max(self._search.least, gain + self._step)

    def know(self, match: Array) -> None:
        """From now on, look only for matches that are better than this one."""
        self._raise_bar(inverse_match(match, self._problem.first.size) if self._is_transposed else match)

    def matches(self, limit: Limit) -> Iterator[Array]:
        """Yield ever better matches. If this ends without a TimeoutError, the last is the best."""
        for match in self._search.matchings(limit):
            self._raise_bar(match)
            yield inverse_match(match, self._problem.second.size) if self._is_transposed else match
