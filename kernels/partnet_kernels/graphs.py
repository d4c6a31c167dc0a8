"""Building and measuring graphs in the slot form of `swaps`."""

import numpy as np

from .runtime import Array, Parallel, jit


@jit
def append_rows(
    starts: Array,
    indices: Array,
    values: Array,
    row_offset: int,
    column_offset: int,
    channel: int,
    factor: float,
    ends: Array,
    slots: Array,
    out: Array,
) -> None:
    """Append a block's off-diagonal entries to the rows of a larger graph, which end at ``ends``."""
    for a in range(starts.size - 1):
        row = a + row_offset
        for e in range(starts[a], starts[a + 1]):
            column = indices[e] + column_offset
            if column != row:
                slots[ends[row]], out[ends[row]] = 2 * column + channel, factor * values[e]
                ends[row] += 1


@Parallel
def triangles(chunk: int, chunks: int, starts: Array, indices: Array, counts: Array) -> None:
    """Add to ``counts[chunk]`` the triangles at each node of an acyclically oriented graph.

    With edges that point towards the higher degree, no list is longer than ``√(2 · edges)``.
    """
    n = starts.size - 1
    marked = np.zeros(n, np.int32)
    out = counts[chunk]
    for a in range(chunk, n, chunks):
        for e in range(starts[a], starts[a + 1]):
            marked[indices[e]] = a + 1
        for e in range(starts[a], starts[a + 1]):
            b = indices[e]
            for f in range(starts[b], starts[b + 1]):
                if marked[indices[f]] == a + 1:
                    out[a] += 1
                    out[b] += 1
                    out[indices[f]] += 1
