"""Arranging and measuring simple graphs in CSR form, in which each edge is listed from both ends."""

import numpy as np

from ..runtime.compiling import Array, jit
from ..runtime.scalars import prefetch

_AHEAD = 12  # edges; about as many as are done while memory answers


@jit
def hubs_first(starts: Array, neighbours: Array, hubs: Array, order: Array) -> None:
    """An order of the edges that keeps them in their rows, and puts those that lead to hubs first."""
    for a in range(starts.size - 1):
        low, high = starts[a], starts[a + 1]
        for e in range(starts[a], starts[a + 1]):
            if hubs[neighbours[e]]:
                order[low], low = e, low + 1
            else:
                order[high - 1], high = e, high - 1


@jit
def triangles(starts: Array, neighbours: Array, counts: Array) -> None:
    """How many triangles hold each edge. Only the list of its less busy end is read."""
    marked = np.zeros(starts.size - 1, np.int32)
    for a in range(starts.size - 1):
        degree = starts[a + 1] - starts[a]
        for e in range(starts[a], starts[a + 1]):
            marked[neighbours[e]] = a + 1
            prefetch(starts, neighbours[min(e + 2 * _AHEAD, neighbours.size - 1)])
            prefetch(neighbours, starts[neighbours[min(e + _AHEAD, neighbours.size - 1)]])
        for e in range(starts[a], starts[a + 1]):
            b = neighbours[e]
            other = starts[b + 1] - starts[b]
            if other < degree or (other == degree and b < a):
                count, back = 0, e
                for f in range(starts[b], starts[b + 1]):
                    count += marked[neighbours[f]] == a + 1
                    back = f if neighbours[f] == a else back
                counts[e] = counts[back] = count
