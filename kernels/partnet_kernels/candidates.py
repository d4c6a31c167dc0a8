"""Sparse couplings: a few candidate columns per row, proposed and scored through the neighbours' candidates.

Graphs are in the slot form of `swaps`. ``columns`` and ``plan`` hold every row's candidates and their
masses; ``rows`` says which rows the outputs are for.
"""

import numpy as np

from .rounding import offer
from .runtime import Array, Parallel
from .swaps import pair_cost

_BATCH = 64  # rows are dealt out in turn, so that no thread gets all the hubs


@Parallel
def propose(
    chunk: int,
    chunks: int,
    a_starts: Array,
    a_slots: Array,
    a_values: Array,
    b_starts: Array,
    b_slots: Array,
    b_values: Array,
    columns: Array,
    plan: Array,
    rows: Array,
    ranges: Array,
    squares: Array,
    prices: Array,
    reach: int,
    turn: int,
    shortlist: Array,
) -> None:
    """Fill ``shortlist`` with each row's present candidates, then the best new ones; -1 is an empty place.

    A new column is one next to the candidates of the row's neighbours. Of a hub's neighbours only ``reach``
    are looked at, a different stretch at each ``turn``, so the work stays proportional to the edges.
    """
    m, kept = b_starts.size - 1, columns.shape[1]
    scores, touched = np.zeros(m, np.float32), np.empty(m + 1, np.int32)
    best = np.empty(shortlist.shape[1] - kept, np.float32)
    for first in range(chunk * _BATCH, rows.size, chunks * _BATCH):
        for place in range(first, min(first + _BATCH, rows.size)):
            a, count = rows[place], 0
            for e in range(a_starts[a], a_starts[a + 1]):
                c = a_slots[e] >> 1
                for s in range(kept):
                    if plan[c, s] > 0.12:
                        d, weight = columns[c, s], plan[c, s] * a_values[e]
                        low, degree = b_starts[d], b_starts[d + 1] - b_starts[d]
                        if degree > reach:
                            low += min(max((turn * reach + a) % (degree + reach) - reach, 0), degree - reach)
                        for f in range(low, low + min(degree, reach)):
                            b = np.uint32(b_slots[f] >> 1)
                            touched[count] = b
                            count += scores[b] == 0
                            scores[b] += max(weight * b_values[f], np.float32(1e-9))
            out = shortlist[place]
            for s in range(out.size):
                out[s] = -1
            for s in range(kept):
                if plan[a, s] > 1e-12:
                    out[s], scores[columns[a, s]] = columns[a, s], 0
            for s in range(best.size):
                best[s] = -1e30
            fresh, degree = out[kept:], a_starts[a + 1] - a_starts[a]
            for b in touched[:count]:
                if scores[b] > 0 and ranges[a, 0] <= b < ranges[a, 1] and 4 * scores[b] > best[best.size - 1]:
                    other = b_starts[b + 1] - b_starts[b]
                    if other <= 8 * degree + 32:
                        gap = abs(other - degree) / np.sqrt(other + degree + 1)
                        offer(fresh, best, b, 4 * scores[b] - squares[b] + prices[b] - gap)
                scores[b] = 0


@Parallel
def score(
    chunk: int,
    chunks: int,
    a_starts: Array,
    a_slots: Array,
    a_values: Array,
    b_starts: Array,
    b_slots: Array,
    b_values: Array,
    a_labels: Array,
    b_labels: Array,
    t_starts: Array,
    t_columns: Array,
    t_values: Array,
    columns: Array,
    plan: Array,
    rows: Array,
    shortlist: Array,
    overlaps: Array,
    costs: Array,
) -> None:
    """For each listed pair, the entry of ``A · plan · Bᵀ`` and the linear cost."""
    carried = np.zeros(2 * (b_starts.size - 1), np.float32)  # one row of A · plan, by slot
    for first in range(chunk * _BATCH, rows.size, chunks * _BATCH):
        for place in range(first, min(first + _BATCH, rows.size)):
            a = rows[place]
            for e in range(a_starts[a], a_starts[a + 1]):
                c = a_slots[e] >> 1
                for s in range(columns.shape[1]):
                    if plan[c, s] > 1e-6:
                        carried[np.uint32(2 * columns[c, s] + (a_slots[e] & 1))] += a_values[e] * plan[c, s]
            for s in range(shortlist.shape[1]):
                b, total = shortlist[place, s], np.float32(0)
                if b >= 0:
                    for f in range(b_starts[b], b_starts[b + 1]):
                        total += b_values[f] * carried[np.uint32(b_slots[f])]
                overlaps[place, s] = total
                costs[place, s] = pair_cost(a, b, a_labels, b_labels, t_starts, t_columns, t_values)
            for e in range(a_starts[a], a_starts[a + 1]):
                c = a_slots[e] >> 1
                for s in range(columns.shape[1]):
                    if plan[c, s] > 1e-6:
                        carried[np.uint32(2 * columns[c, s] + (a_slots[e] & 1))] = 0


@Parallel
def keep_best(
    chunk: int, chunks: int, rows: Array, shortlist: Array, scores: Array, prices: Array, columns: Array, logits: Array
) -> None:
    """Make the listed columns with the highest ``score + price`` the rows' candidates.

    A present candidate's score falls only half way at a time, which stops pairs from flickering.
    """
    kept = columns.shape[1]
    for first in range(chunk * _BATCH, rows.size, chunks * _BATCH):
        for place in range(first, min(first + _BATCH, rows.size)):
            listed, values, out, best = (shortlist[place], scores[place], columns[rows[place]], logits[rows[place]])
            for s in range(kept):
                values[s] = max(values[s], (values[s] + best[s]) / 2)
                best[s] = -1e4
            for s in range(listed.size):
                if listed[s] >= 0:
                    offer(out, best, listed[s], values[s] + prices[listed[s]])
            for s in range(kept):
                if best[s] > -1e4:
                    best[s] -= prices[out[s]]
