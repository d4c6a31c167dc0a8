"""From soft couplings to short candidate lists, and from those to matchings and exact marginals."""

import numpy as np

from ..runtime.compiling import Array, inline, jit
from ..runtime.threads import Parallel, span


@inline
def offer(columns: Array, values: Array, column: int, value: float) -> None:
    """Put an entry into a short list that is sorted by falling value, if it belongs there."""
    place = values.size - 1
    if value > values[place]:
        while place > 0 and values[place - 1] < value:
            columns[place], values[place] = columns[place - 1], values[place - 1]
            place -= 1
        columns[place], values[place] = column, value


@Parallel
def largest_entries(chunk: int, chunks: int, plan: Array, columns: Array, values: Array) -> None:
    """Each row's largest entries, in falling order. ``values`` comes in as zeros."""
    low, high = span(chunk, chunks, plan.shape[0])
    for a in range(low, high):
        row, best_columns, best = plan[a], columns[a], values[a]
        for b in range(row.size):
            if row[b] > best[best.size - 1]:
                offer(best_columns, best, b, row[b])


@Parallel
def tally(chunk: int, chunks: int, samples: Array, columns: Array, values: Array) -> None:
    """Each row's most frequent partners among some matchings. ``values`` comes in as zeros."""
    count, n = samples.shape
    low, high = span(chunk, chunks, n)
    seen, totals = np.empty(count, np.int32), np.empty(count, np.float32)
    for a in range(low, high):
        distinct = 0
        for s in range(count):
            place = 0
            while place < distinct and seen[place] != samples[s, a]:
                place += 1
            if place == distinct:
                seen[place], totals[place] = samples[s, a], 0
                distinct += 1
            totals[place] += 1
        for place in range(distinct):
            if seen[place] >= 0:
                offer(columns[a], values[a], seen[place], totals[place] / count)


@jit
def auction(columns: Array, values: Array, m: int, increment: float, match: Array) -> None:
    """A matching on the candidates whose value is within ``increment`` per row of the greatest.

    Bertsekas's auction. A row stays unmatched, -1, once no candidate is worth its price.
    """
    prices = np.zeros(m, np.float32)
    owner = np.empty(m, np.int32)
    for b in range(m):
        owner[b] = -1
    for first in range(match.size):
        a = first
        while a >= 0:
            match[a] = choice = -1
            best, second = 0.0, 0.0
            for s in range(columns.shape[1]):
                if values[a, s] > 0:
                    gain = values[a, s] - prices[columns[a, s]]
                    if gain > best:
                        choice, best, second = columns[a, s], gain, best
                    elif gain > second:
                        second = gain
            if choice < 0:
                break
            prices[choice] += best - second + increment
            match[a], loser = choice, owner[choice]
            owner[choice] = a
            a = loser


@jit
def north_west(rows: Array, columns: Array, mass: float) -> tuple[Array, Array, Array]:
    """Entries of a plan that moves ``mass`` within the given row and column sums, in index order."""
    size = rows.size + columns.size
    at_row, at_column, amounts = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    a = b = count = 0
    row_left, column_left = rows[0], columns[0]
    while mass > 0:
        amount = min(row_left, column_left, mass)
        if amount > 0:
            at_row[count], at_column[count], amounts[count] = a, b, amount
            count += 1
            row_left, column_left, mass = row_left - amount, column_left - amount, mass - amount
        if row_left <= 0:
            a += 1
            if a == rows.size:
                break
            row_left = rows[a]
        elif column_left <= 0:
            b += 1
            if b == columns.size:
                break
            column_left = columns[b]
    return at_row[:count], at_column[:count], amounts[:count]


@jit
def cheapest_entries(cost: Array, u: Array, v: Array, by_row: Array, by_column: Array) -> None:
    """For each row and each column, where ``cost − u[:, None] − v`` is most negative; other places keep their value."""
    (n, m), count = cost.shape, by_row.shape[1]
    best, column_best, bars = np.empty(count), np.empty((m, count)), np.empty(m)
    column_best.fill(1e-12)
    bars.fill(1e-12)
    for a in range(n):
        best.fill(1e-12)
        row, listed = cost[a], by_row[a]
        for b in range(m):
            gain = u[a] + v[b] - row[b]
            if gain > best[count - 1]:
                offer(listed, best, b, gain)
            if gain > bars[b]:
                offer(by_column[b], column_best[b], a, gain)
                bars[b] = column_best[b, count - 1]
