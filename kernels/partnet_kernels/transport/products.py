"""The sparse product at the heart of the distortion gradient. Applied twice, it gives ``A X Bᵀ``."""

import numpy as np

from ..runtime.compiling import Array
from ..runtime.threads import Parallel, span
from ..runtime.vectors import TILE_BYTES, combine_rows, transpose


@Parallel
def transposed_product(
    chunk: int,
    chunks: int,
    starts: Array,
    indices: Array,
    values: Array,
    x: Array,
    factor: float,
    row_terms: Array,
    column_terms: Array,
    add: bool,
    out: Array,
) -> None:
    """``out (+)= factor · (A x)ᵀ + row_terms[:, None] + column_terms``, for ``A`` in CSR form.

    ``x`` is taken one strip of columns at a time, so that the rows that ``A`` picks are in cache.
    """
    inner, m = x.shape
    n, width = starts.size - 1, TILE_BYTES // x.itemsize
    memory = np.empty((inner + 2 * width + 1) * width, x.dtype)
    skip = (64 - np.int64(memory.ctypes.data % 64)) // x.itemsize  # start on a cache line
    tiles = memory[skip : skip + (inner + 2 * width) * width].reshape(inner + 2 * width, width)
    square, turned, strip = tiles[:width], tiles[width : 2 * width], tiles[2 * width :]
    low, high = span(chunk, chunks, (m + width - 1) // width)
    for first in range(low * width, high * width, width):
        used = min(width, m - first)
        for c in range(inner):
            source, target = x[c, first:], strip[c]
            for d in range(used):
                target[d] = source[d]
            for d in range(used, width):
                target[d] = 0
        for top in range(0, n, width):
            height = min(width, n - top)
            for r in range(width):
                a = top + r
                combine_rows(square, r, strip, indices, values, starts[min(a, n)], starts[min(a + 1, n)])
            transpose(square, turned)
            terms = column_terms[top:]
            for d in range(used):
                source, target, term = turned[d], out[first + d, top:], row_terms[first + d]
                if add:
                    for r in range(height):
                        target[r] += factor * source[r] + term + terms[r]
                else:
                    for r in range(height):
                        target[r] = factor * source[r] + term + terms[r]


@Parallel
def saturate(chunk: int, chunks: int, x: Array, scale: float) -> None:
    """``x = log(1 + scale · x)`` to within 0.06, for ``x >= 0``: a float's bits are nearly its logarithm."""
    low, high = span(chunk, chunks, x.shape[0])
    for a in range(low, high):
        row = x[a]
        for b in range(row.size):
            bits = np.float32(np.float32(1) + scale * row[b]).view(np.int32)
            row[b] = np.float32(np.int32(bits - (127 << 23))) * np.float32(0.6931472 / (1 << 23))
