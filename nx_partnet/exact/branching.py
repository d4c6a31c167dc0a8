"""The branch and bound that patterns, common subgraphs and edit distance share.

All three ask for a partial matching between the nodes of two graphs, the *rows* and the *columns*:

| Question | What is allowed | What is gained | What is wanted |
|---|---|---|---|
| pattern | edges lie on edges | 1 per pair | every matching of all rows |
| common subgraph | edges lie on edges, and non-edges on non-edges | 1 per pair | the best |
| edit distance | anything | the cost that a pair or a kept edge saves | the best |

Each row keeps the set of columns that it may still take. A branch ends when an assignment between the rows and those
sets cannot gain enough. With equal gains, that is the bound of McCreesh, Prosser and Trimble, "A partitioning algorithm
for maximum common subgraph problems" (2017).
"""

from collections.abc import Iterator

import numpy as np

from partnet_kernels.exact import branching
from partnet_kernels.exact.assignment import Gains, Tables
from partnet_kernels.exact.branching import Guide
from partnet_kernels.exact.counting import Matching
from partnet_kernels.exact.domains import DEPTH, WORK, Problem, State

from ..model import memory
from ..model.checks import Array
from .graphs import Graph, degrees
from .limits import Limit

__all__ = ["BranchAndBound", "Gains", "Guide", "Problem", "by_degree", "require_memory"]

_NO_GAINS = Gains(np.empty((0, 0)), np.empty((0, 0)), np.empty(0), np.empty(0), np.empty(0, bool))
_BYTES_PER_PAIR = 4  # the table of allowed pairs, and the copies that are made on the way to it
_WORK_PER_CALL = 5000  # what Python spends around a call of the kernel


def require_memory(rows: int, columns: int) -> None:
    """Raise MemoryError if a table of all pairs would not fit."""
    what = f"an exact search among {rows:,} × {columns:,} pairs of nodes"
    memory.require(_BYTES_PER_PAIR * rows * columns, what, "use smaller graphs, or align")


def by_degree(rows: Graph, columns: Graph) -> Guide:
    """Return a fixed order for the search, which tries the columns of high degree first."""
    return Guide(np.ones(rows.size), 0.0, degrees(columns).astype(float), np.ones(1, np.int64))


def _start(allowed: Array) -> State:
    n, m = allowed.shape
    words = max(-(-m // 64), 1)
    domains = np.zeros((n, 8 * words), np.uint8)
    domains[:, : -(-m // 8)] = np.packbits(allowed, axis=1, bitorder="little")
    sizes = np.bitwise_count(domains).sum(1, np.int64)
    changes = int(sizes.sum())  # each one removes a column; memory that is never reached is never taken
    return State(
        domains=domains.view("<u8").astype(np.uint64, copy=False),
        sizes=sizes,
        match=np.full(n, -1),
        owners=np.full(m, -1),
        contacts=np.zeros(n, np.int64),
        trail=np.empty((changes, 2), np.int32),
        old_words=np.empty(changes, np.uint64),
        stack=np.empty((n, 2), np.int64),
        counters=np.zeros(3, np.int64),
        mask=np.zeros(words, np.uint64),
    )


def _matching(n: int, m: int, words: int) -> Matching:
    taken, visited = np.zeros((2, words), np.uint64)
    queue, reached_from = np.zeros((2, n), np.int64)
    return Matching(np.full(n, -1), np.full(m, -1), taken, visited, queue, reached_from)


def _tables(n: int, m: int) -> Tables:
    width = max(n, m)
    rows, columns, holders, previous, advice = np.zeros((5, width), np.int64)
    column_hopes, row_duals, column_duals, slack = np.zeros((4, width))
    return Tables(
        credits=np.zeros((n, m)),
        values=np.zeros((n, width)),
        rows=rows,
        columns=columns,
        column_hopes=column_hopes,
        row_duals=row_duals,
        column_duals=column_duals,
        slack=slack,
        holders=holders,
        previous=previous,
        is_reached=np.zeros(width, bool),
        advice=advice,
    )


class BranchAndBound:
    """One search. ``allowed`` says which row may take which column.

    Only matchings that gain ``least`` or more are found. The caller may raise that at any time.
    """

    def __init__(self, problem: Problem, allowed: Array, guide: Guide, least: float, gains: Gains = _NO_GAINS) -> None:
        self.least = least
        self._state = _start(allowed)
        matching = _matching(problem.rows.size, problem.columns.size, self._state.mask.size)
        self._arguments = (problem, gains, guide, self._state, matching, _tables(*gains.nodes.shape))

    @property
    def is_over(self) -> bool:
        return bool(self._state.counters[DEPTH] < 0)

    @property
    def work(self) -> int:
        """The work done so far."""
        return int(self._state.counters[WORK])

    def advance(self, limit: Limit, wanted: int = 1, work: float = np.inf) -> Array:
        """Search for a slice of work at most, and return up to ``wanted`` matchings as the rows of an array.

        A matching gives each row its column, or -1.
        """
        if self.work:  # any limit allows a first slice
            limit.check()
        found = np.empty((wanted, self._state.match.size), np.int64)
        before = self.work
        until = before + int(min(limit.slice, work))
        count = limit.call(branching.explore, *self._arguments, float(self.least), until, found)
        limit.spend(self.work - before + _WORK_PER_CALL)
        return found[:count]

    def matchings(self, limit: Limit) -> Iterator[Array]:
        """Yield the matchings one at a time, so that the caller can raise ``least`` in between."""
        while not self.is_over:
            yield from self.advance(limit)
