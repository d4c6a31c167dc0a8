"""Two operations on tiles that LLVM does not find by itself, written with its portable vector types.

A tile's rows are `TILE_BYTES` long. The plain functions define the results, and they are what runs
when the compiler is off or bounds are checked.
"""

from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from .compiling import NO_REFERENCE_COUNTS, Array, inline

CACHE_LINE = 64  # bytes
TILE_BYTES = 256  # four AVX-512 registers, or eight of AVX2
_REGISTER_BYTES = 32


def combine_rows(out: Array, row: int, tile: Array, indices: Array, values: Array, low: int, high: int) -> None:
    """``out[row] = Σ values[e] · tile[indices[e]]`` for ``low <= e < high``; the sum stays in registers."""
    out[row, :] = 0
    for e in range(low, high):
        for c in range(out.shape[1]):
            out[row, c] += values[e] * tile[indices[e], c]


def transpose(square: Array, out: Array) -> None:
    """``out = square.T``, for a tile as high as it is wide."""
    for r in range(square.shape[0]):
        for c in range(square.shape[1]):
            out[c, r] = square[r, c]


def tile_width(array: Array) -> int:
    """How many of its entries fill a tile's row. Compiled, this is a constant, so that loops over it unroll."""
    return TILE_BYTES // array.itemsize


@overload(tile_width, strict=False, jit_options={"forceinline": True, **NO_REFERENCE_COUNTS})
def _compiled_width(array: Any) -> Any:
    width = 8 * TILE_BYTES // array.dtype.bitwidth
    return lambda array: width


@partial(inline, allocates=True)
def aligned_tiles(memory: Array, rows: int) -> Array:
    """So many rows of a tile's width, which start on a cache line. The memory must have room for one more."""
    width = tile_width(memory)
    skip = (CACHE_LINE - np.int64(memory.ctypes.data % CACHE_LINE)) // memory.itemsize
    return memory[skip : skip + rows * width].reshape(rows, width)


def _data(context: Any, builder: Any, signature: Any, arguments: Any, position: int) -> Any:
    return context.make_array(signature.args[position])(context, builder, arguments[position]).data


def _at(builder: Any, data: Any, offset: Any, vector: Any) -> Any:
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


def _lanes(order: list[int]) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)


@intrinsic
def _combine(typing: Any, out: Any, row: Any, tile: Any, indices: Any, values: Any, low: Any, high: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, source, index, value = (_data(context, builder, signature, arguments, p) for p in (0, 2, 3, 4))
        size, whole = out.dtype.bitwidth // 8, ir.IntType(64)
        width = whole(TILE_BYTES // size)
        vector = ir.VectorType(context.get_value_type(out.dtype), TILE_BYTES // size)
        total = cgutils.alloca_once(builder, vector)
        builder.store(vector(None), total)
        with cgutils.for_range(builder, arguments[6], start=arguments[5]) as loop:
            which = builder.sext(builder.load(builder.gep(index, [loop.index])), whole)
            term = builder.load(_at(builder, source, builder.mul(which, width), vector), align=size)
            weight = builder.insert_element(vector(None), builder.load(builder.gep(value, [loop.index])), whole(0))
            term = builder.fmul(
                builder.shuffle_vector(weight, weight, _lanes([0] * vector.count)), term, flags=["contract"]
            )
            builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        builder.store(builder.load(total), _at(builder, target, builder.mul(arguments[1], width), vector), size)

    return types.void(out, types.int64, tile, indices, values, types.int64, types.int64), generate


@intrinsic
def _transpose(typing: Any, square: Any, out: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, target = (_data(context, builder, signature, arguments, p) for p in (0, 1))
        size, whole = out.dtype.bitwidth // 8, ir.IntType(64)
        side, width = _REGISTER_BYTES // size, TILE_BYTES // size
        vector = ir.VectorType(context.get_value_type(out.dtype), side)

        def cell(data: Any, down: Any, across: Any, row: int) -> Any:
            corner = builder.add(builder.mul(down, whole(side * width)), builder.mul(across, whole(side)))
            return _at(builder, data, builder.add(corner, whole(row * width)), vector)

        count = whole(width // side)
        with cgutils.for_range(builder, count) as i, cgutils.for_range(builder, count) as j:
            rows = [builder.load(cell(source, i.index, j.index, r), align=size) for r in range(side)]
            for step in (1 << level for level in range(side.bit_length() - 1)):  # exchange blocks of this size
                upper = _lanes([side + c - step if c & step else c for c in range(side)])
                lower = _lanes([side + c if c & step else c + step for c in range(side)])
                for r in (r for r in range(side) if not r & step):
                    both = rows[r], rows[r + step]
                    rows[r], rows[r + step] = (builder.shuffle_vector(*both, mask) for mask in (upper, lower))
            for r in range(side):
                builder.store(rows[r], cell(target, j.index, i.index, r), size)

    return types.void(square, out), generate


@overload(combine_rows, strict=False, jit_options={"forceinline": True, **NO_REFERENCE_COUNTS})
def _compiled_combine(out: Any, row: Any, tile: Any, indices: Any, values: Any, low: Any, high: Any) -> Any:
    if config.BOUNDSCHECK:
        return combine_rows
    return lambda out, row, tile, indices, values, low, high: _combine(out, row, tile, indices, values, low, high)


@overload(transpose, strict=False, jit_options={"forceinline": True, **NO_REFERENCE_COUNTS})
def _compiled_transpose(square: Any, out: Any) -> Any:
    return transpose if config.BOUNDSCHECK else lambda square, out: _transpose(square, out)
