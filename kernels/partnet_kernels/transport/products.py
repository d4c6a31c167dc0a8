"""The sparse product at the heart of the distortion gradient. Applied twice, it gives ``A X Bᵀ``."""

import numpy as np

from ..runtime.compiling import Array, inline
from ..runtime.scalars import prefetch, rough_log
from ..runtime.threads import Parallel, span
from ..runtime.vectors import CACHE_LINE, TILE_BYTES, aligned_tiles, combine_rows, tile_width, transpose

_AHEAD = 8  # rows; the processor does not foresee reads that are a whole row apart


@inline
def _prefetch_tile_row(array: Array, row: int, column: int) -> None:
    width = tile_width(array)
    for line in range(TILE_BYTES // CACHE_LINE):
        prefetch(array, row * array.shape[1] + column + line * width * CACHE_LINE // TILE_BYTES)


@inline
def _copy_strip(x: Array, first: int, strip: Array) -> None:
    """The columns from the ``first`` on, padded with zeros."""
    width = tile_width(x)
    used = x.shape[1] - first
    for c in range(len(x)):
        _prefetch_tile_row(x, c + _AHEAD, first)
        source, target = x[c, first:], strip[c]
        if used >= width:
            for d in range(width):
                target[d] = source[d]
        else:
            for d in range(width):
                target[d] = source[d] if d < used else 0


@inline
def _write_tile(
    tile: Array, factor: float, row_terms: Array, column_terms: Array, add: bool, out: Array, first: int, top: int
) -> None:
    """``out[first:, top:] (+)= factor · tile`` and the terms, as far as both reach."""
    width = tile_width(tile)
    terms = column_terms[top:]
    used = min(width, out.shape[1] - top)
    for d in range(min(width, len(out) - first)):
        _prefetch_tile_row(out, first + d, top + width)
        source, target, term = tile[d], out[first + d, top:], row_terms[first + d]
        if used == width and not add:  # the usual case, in a loop of constant length
            for r in range(width):
                target[r] = factor * source[r] + term + terms[r]
        elif add:
            for r in range(used):
                target[r] += factor * source[r] + term + terms[r]
        else:
            for r in range(used):
                target[r] = factor * source[r] + term + terms[r]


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
    n = starts.size - 1
    width = tile_width(x)
    tiles = aligned_tiles(np.empty((inner + 2 * width + 1) * width, x.dtype), inner + 2 * width)
    square, turned, strip = tiles[:width], tiles[width : 2 * width], tiles[2 * width :]
    low, high = span(chunk, chunks, (m + width - 1) // width)
    for first in range(low * width, high * width, width):
        _copy_strip(x, first, strip)
        for top in range(0, n, width):
            for r in range(width):
                combine_rows(square, r, strip, indices, values, starts[min(top + r, n)], starts[min(top + r + 1, n)])
            transpose(square, turned)
            _write_tile(turned, factor, row_terms, column_terms, add, out, first, top)


@Parallel
def saturate(chunk: int, chunks: int, x: Array, scale: float) -> None:
    """``x = log(1 + scale · x)`` roughly, for ``x >= 0``."""
    low, high = span(chunk, chunks, x.shape[0])
    for a in range(low, high):
        row = x[a]
        for b in range(row.size):
            row[b] = rough_log(np.float32(np.float32(1) + scale * row[b]))
