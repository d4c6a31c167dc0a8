"""Simulated annealing over one-to-one matchings of two weighted graphs.

A graph is ``(starts, slots, values)`` by rows, without loops. A slot is ``2 · neighbour + channel``:
channel 1 holds edges that point at the row, so directions need no second code path. The energy is the
sum of ``(value − value')²`` over matched pairs of pairs, plus the squared distance of matched labels,
plus a sparse table of costs.
"""

import numpy as np

from .runtime import Array, Parallel, inline, span
from .scalars import draw


@inline
def pair_cost(
    a: int, b: int, a_labels: Array, b_labels: Array, t_starts: Array, t_columns: Array, t_values: Array
) -> float:
    """The linear cost of matching ``a`` to ``b``; nothing if either is absent."""
    if a < 0 or b < 0:
        return 0.0
    total = 0.0
    for f in range(a_labels.shape[1]):
        total += (a_labels[a, f] - b_labels[b, f]) ** 2
    low, high = np.int64(t_starts[a]), np.int64(t_starts[a + 1])
    if low < high:
        guess = low + b - t_columns[low]  # right at once where the row is full
        if low <= guess < high and t_columns[guess] == b:
            return total + t_values[guess]
        while low < high:
            middle = (low + high) // 2
            if t_columns[middle] == b:
                return total + t_values[middle]
            low, high = (middle + 1, high) if t_columns[middle] < b else (low, middle)
    return total


@inline
def _matched_squares(node: int, skip: int, starts: Array, slots: Array, values: Array, partner: Array) -> float:
    total = 0.0
    for e in range(starts[node], starts[node + 1]):
        other = slots[e] >> 1
        if other != skip and partner[other] >= 0:
            total += values[e] ** 2
    return total


@Parallel
def anneal(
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
    ranges: Array,
    movable: Array,
    candidates: Array,
    coldness: Array,
    states: Array,
    matches: Array,
    locked: Array,
    moves: Array,
) -> None:
    """Sweep ``matches[chunk]`` once per inverse temperature, offering each movable row one exchange.

    Row ``a`` may take the columns ``ranges[a, 0] <= b < ranges[a, 1]`` that are not ``locked``. An
    infinite inverse temperature accepts improvements only.
    """
    match, state = matches[chunk], states[chunk]
    m = b_starts.size - 1
    owner = np.empty(m, np.int32)
    difference = np.empty(2 * m + 2, np.float32)  # row b2 minus row b; the first two cells stay zero
    for b in range(m):
        owner[b] = -1
    for slot in range(difference.size):
        difference[slot] = 0
    for a in range(match.size):
        if match[a] >= 0:
            owner[match[a]] = a
    moves[chunk] = 0
    for beta in coldness:
        for a in movable:
            degree = a_starts[a + 1] - a_starts[a]
            kind, b2 = draw(state, 16), -1
            if kind < 6 and candidates.shape[1] > 0:
                b2 = candidates[a, draw(state, candidates.shape[1])]
            elif kind < 15 and degree > 0:  # next to the partner of one of a's neighbours
                d = match[a_slots[a_starts[a] + draw(state, degree)] >> 1]
                if d >= 0 and b_starts[d + 1] > b_starts[d]:
                    b2 = b_slots[b_starts[d] + draw(state, b_starts[d + 1] - b_starts[d])] >> 1
            b = match[a]
            if b2 == b or b2 < ranges[a, 0] or b2 >= ranges[a, 1]:
                b2 = ranges[a, 0] + draw(state, ranges[a, 1] - ranges[a, 0])
                if kind < 12 and m > 64:
                    continue
            a2 = owner[b2]
            if b2 == b or locked[b2] or (b < 0 and a2 < 0):
                continue
            # A hub makes its own offers; letting every leaf weigh it up would be quadratic.
            if b_starts[b2 + 1] - b_starts[b2] > 3 * degree + 12:
                continue
            if a2 >= 0 and a_starts[a2 + 1] - a_starts[a2] > 3 * degree + 12:
                continue

            for e in range(b_starts[b2], b_starts[b2 + 1]):
                difference[np.uint32(b_slots[e] + 2)] = b_values[e]
            if b >= 0:
                for e in range(b_starts[b], b_starts[b + 1]):
                    difference[np.uint32(b_slots[e] + 2)] -= b_values[e]
            overlap = 0.0
            for e in range(a_starts[a], a_starts[a + 1]):
                c, channel = np.uint32(a_slots[e] >> 1), (a_slots[e] & 1) + 2
                overlap += a_values[e] * difference[np.uint32(2 * match[c] + channel)]
                if c == a2 and b >= 0:  # the edge between the two rows moves at both ends
                    overlap += a_values[e] * (difference[2 * b + channel] - difference[2 * b2 + channel])
            if a2 >= 0:
                for e in range(a_starts[a2], a_starts[a2 + 1]):
                    c, channel = np.uint32(a_slots[e] >> 1), (a_slots[e] & 1) + 2
                    if b >= 0 or c != a:
                        overlap -= a_values[e] * difference[np.uint32(2 * match[c] + channel)]
            for e in range(b_starts[b2], b_starts[b2 + 1]):
                difference[np.uint32(b_slots[e] + 2)] = 0
            if b >= 0:
                for e in range(b_starts[b], b_starts[b + 1]):
                    difference[np.uint32(b_slots[e] + 2)] = 0

            delta = -2 * overlap
            if a2 < 0:
                delta += _matched_squares(b2, b, b_starts, b_slots, b_values, owner)
                delta -= _matched_squares(b, b2, b_starts, b_slots, b_values, owner)
            elif b < 0:
                delta += _matched_squares(a, a2, a_starts, a_slots, a_values, match)
                delta -= _matched_squares(a2, a, a_starts, a_slots, a_values, match)
            delta += pair_cost(a, b2, a_labels, b_labels, t_starts, t_columns, t_values)
            delta += pair_cost(a2, b, a_labels, b_labels, t_starts, t_columns, t_values)
            delta -= pair_cost(a, b, a_labels, b_labels, t_starts, t_columns, t_values)
            delta -= pair_cost(a2, b2, a_labels, b_labels, t_starts, t_columns, t_values)

            if beta == np.inf:
                accept = delta < -1e-6
            else:  # Barker's rule: equal energies swap half the time, so twins mix
                x = beta * delta
                accept = x < 16 and draw(state, 1 << 24) * (1 + np.exp(x)) < (1 << 24)
            if accept:
                match[a], owner[b2] = b2, a
                if a2 >= 0:
                    match[a2] = b
                if b >= 0:
                    owner[b] = a2
                moves[chunk] += 1


@Parallel
def row_energies(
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
    match: Array,
    out: Array,
) -> None:
    """Each row's share of the energy, ``out[0]``, and of the overlap ``Σ value · value'``, ``out[1]``."""
    m = b_starts.size - 1
    row = np.zeros(2 * m, np.float32)
    taken = np.zeros(m, np.float32)
    for b in match:
        if b >= 0:
            taken[b] = 1
    low, high = span(chunk, chunks, match.size)
    for a in range(low, high):
        b, squared, overlap = match[a], 0.0, 0.0
        if b >= 0:
            for e in range(b_starts[b], b_starts[b + 1]):
                row[b_slots[e]] = b_values[e]
                squared += taken[b_slots[e] >> 1] * float(b_values[e]) ** 2
            for e in range(a_starts[a], a_starts[a + 1]):
                d = match[a_slots[e] >> 1]
                if d >= 0:
                    squared += float(a_values[e]) ** 2
                    overlap += float(a_values[e]) * row[2 * d + (a_slots[e] & 1)]
            for e in range(b_starts[b], b_starts[b + 1]):
                row[b_slots[e]] = 0
        linear = pair_cost(a, b, a_labels, b_labels, t_starts, t_columns, t_values)
        out[0, a], out[1, a] = squared / 2 - overlap + linear, overlap / 2
