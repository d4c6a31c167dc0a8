"""The likelihood ratio of two trees, as one is a noisy copy of the other or not, for all pairs of edges of two graphs.

``messages[e, f]`` is that ratio for the trees behind the ends of edges ``e`` and ``f``. For two nodes, the ratio sums
over all partial matchings between their edges. That sum is a permanent, and is taken in Bethe's approximation.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.compiling import Array, inline
from ..runtime.threads import Parallel, span

_ITERATIONS = 3  # of belief propagation on each small matching problem
_LARGEST = 1e4  # of a message; short cycles would let it grow without bound
_LARGEST_LOG = 60.0


class Side(NamedTuple):
    starts: Array
    reverse: Array  # per edge: the same edge as seen from its other end
    log_unshared: float  # of the chance that an edge is not in the other graph


@inline
def _log_permanent(odds: Array, p: int, q: int, by_rows: Array, by_columns: Array, totals: Array) -> float:
    """Of the first ``p`` rows and ``q`` columns of ``odds``, where any may stay unmatched.

    The product of ``by_rows`` and ``by_columns`` becomes the odds that a row and a column are both free.
    """
    for i in range(p):
        for j in range(q):
            by_columns[i, j] = 1
    for _ in range(_ITERATIONS):
        for j in range(q):
            totals[j] = 1
        for i in range(p):
            total = 1.0
            for j in range(q):
                total += odds[i, j] * by_columns[i, j]
            for j in range(q):
                by_rows[i, j] = 1 / max(total - odds[i, j] * by_columns[i, j], 1.0)
                totals[j] += odds[i, j] * by_rows[i, j]
        for i in range(p):
            for j in range(q):
                by_columns[i, j] = 1 / max(totals[j] - odds[i, j] * by_rows[i, j], 1.0)
    result = 0.0
    for j in range(q):
        result += np.log(totals[j])
    for i in range(p):
        total = overlap = 1.0
        for j in range(q):
            total += odds[i, j] * by_columns[i, j]
            overlap *= 1 + odds[i, j] * by_columns[i, j] * by_rows[i, j]
        result += np.log(total / overlap)
    return result


@Parallel
def deepen(
    chunk: int,
    chunks: int,
    own: Side,
    other: Side,
    most: int,
    weight: float,
    offsets: Array,
    messages: Array,
    out: Array,
    log_ratios: Array,
) -> None:
    """Look one step further: fill ``log_ratios`` for all pairs of nodes, and ``out`` with the new messages.

    No node has more than ``most`` edges. Laying one edge on another has the odds ``weight`` times their message.
    ``offsets`` are added to a pair's logarithm in what it sends on. Messages are damped by a geometric mean.
    """
    odds = np.empty((most, most))
    by_rows = np.empty((most, most))
    by_columns = np.empty((most, most))
    totals = np.empty(most)
    low, high = span(chunk, chunks, len(log_ratios))
    for a in range(low, high):
        p = own.starts[a + 1] - own.starts[a]
        for v in range(log_ratios.shape[1]):
            q = other.starts[v + 1] - other.starts[v]
            for i in range(p):
                for j in range(q):
                    odds[i, j] = weight * messages[own.starts[a] + i, other.starts[v] + j]
            log_ratio = _log_permanent(odds, p, q, by_rows, by_columns, totals)
            log_ratios[a, v] = log_ratio + p * own.log_unshared + q * other.log_unshared
            sent = np.exp(min(log_ratios[a, v] + offsets[a, v] - own.log_unshared - other.log_unshared, _LARGEST_LOG))
            for i in range(p):
                e = own.reverse[own.starts[a] + i]
                for j in range(q):
                    f = other.reverse[other.starts[v] + j]
                    free = by_rows[i, j] * by_columns[i, j]
                    message = min(max(sent * free / (1 + odds[i, j] * free), 1 / _LARGEST**2), _LARGEST)
                    out[e, f] = np.sqrt(messages[e, f] * message)
