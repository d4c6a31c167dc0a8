"""Annealing on a quadratic assignment problem by exchanges, each judged in constant time."""

from typing import NamedTuple

import numpy as np

from ..runtime.compiling import Array, inline, lean
from ..runtime.scalars import draw

_EXPONENTIALS = -np.log((np.arange(1024) + 0.5) / 1024)  # quantiles; an exchange is made if its rise is below one
_STEEPEST = _EXPONENTIALS[0]
_FASTEST_FALL, _HOTTEST = -3.0, 1e15  # in paces, and in rounding errors; beyond, the temperature would run away


class Walk(NamedTuple):
    """The cost of a permutation is ``Σ linear[a, σa] + ½ Σ w(A[l, a, c], B[l, σa, σc])``.

    ``w`` multiplies, or looks up a table whose first row and column are zero. The layers ``l`` are closed under
    transposition, and their diagonals are zero.
    """

    A: Array
    B: Array
    field: Array  # the cost of each pair, beside the rest of ``match``
    movable: Array  # rows, in groups within which they may exchange
    ends: Array  # for each place in ``movable``, where its group ends
    real: tuple[int, int]  # rows and columns from these on are blanks, which are all alike
    match: Array
    best: Array
    listed: Array  # scratch
    gauges: Array  # the temperature, and the costs of ``match`` and of ``best`` over that of the start


@inline
def _weigh(table: Array | None, x: float, y: float) -> float:
    return x * y if table is None else table[np.uint32(x), np.uint32(y)]


@inline
def _exchange(walk: Walk, table: Array | None, a: int, c: int) -> None:
    b, d = walk.match[a], walk.match[c]
    walk.match[a], walk.match[c] = d, b
    for layer in range(walk.A.shape[0]):
        old, new, count = walk.B[layer, b], walk.B[layer, d], 0
        if table is not None:  # look-ups do not vectorise, so only the columns that change are visited
            for y in range(old.size):
                walk.listed[count] = y
                count += old[y] != new[y]
        for x in range(walk.match.size):
            p, q = walk.A[layer, a, x], walk.A[layer, c, x]
            if p != q:
                row = walk.field[x]
                if table is None:
                    for y in range(row.size):
                        row[y] += (p - q) * (new[y] - old[y])
                for place in range(count):
                    z = np.uint32(walk.listed[place])
                    row[z] += _weigh(table, p, new[z]) - _weigh(table, p, old[z])
                    row[z] += _weigh(table, q, old[z]) - _weigh(table, q, new[z])


@lean
def anneal(walk: Walk, table: Array | None, climbs: Array, pace: float, tiny: float, state: Array) -> None:
    """Try every exchange once per sweep. The temperature follows, at some ``pace``, the ``climbs`` that each wants.

    So costs of any scale or spread need no schedule of their own. Changes under ``tiny`` are rounding errors.
    """
    A, B, field, movable, ends, (n, m), match, best, _, gauges = walk
    temperature, level, lowest = gauges[0], gauges[1], gauges[2]
    for wanted in climbs:
        climbed, limit = 0, (_STEEPEST * temperature if wanted else -tiny)
        for place in range(movable.size):
            a = np.uint32(movable[place])
            for other in range(place + 1, ends[place] if a < n else 0):
                c = np.uint32(movable[np.uint32(other)])
                b, d = np.uint32(match[a]), np.uint32(match[c])
                rise = field[a, d] + field[c, b] - field[a, b] - field[c, d]
                for layer in range(A.shape[0]):
                    own = A[layer, a, c]
                    rise += _weigh(table, own, B[layer, b, d]) + _weigh(table, own, B[layer, d, b])
                if rise >= limit or min(b, d) >= m:
                    continue
                if rise < temperature * _EXPONENTIALS[draw(state, _EXPONENTIALS.size)]:
                    _exchange(walk, table, a, c)
                    climbed, level = climbed + (rise > tiny), level + rise
                    if level < lowest - tiny:
                        lowest = level
                        for x in range(match.size):
                            best[x] = match[x]
        if wanted:
            temperature = min(temperature * np.exp(pace * max(1 - climbed / wanted, _FASTEST_FALL)), tiny * _HOTTEST)
    gauges[0], gauges[1], gauges[2] = temperature, level, lowest
