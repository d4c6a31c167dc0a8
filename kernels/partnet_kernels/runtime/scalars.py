"""Scalar helpers that vectorise or inline: the exponential, hashing and random numbers."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from .compiling import NO_REFERENCE_COUNTS, Array, inline, int64

# Exponents are clamped from below: subnormal numbers make every later loop many times slower.
FLOOR32 = -45.0
FLOOR64 = -300.0


@intrinsic
def _as_float(context: Any, bits: Any) -> Any:
    result = types.float32 if bits.bitwidth == 32 else types.float64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(result))

    return result(bits), generate


@intrinsic
def _larger(context: Any, x: Any, y: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        maximum = builder.module.declare_intrinsic("llvm.maxnum", [kind], ir.FunctionType(kind, [kind, kind]))
        return builder.call(maximum, arguments, fastmath=("nnan", "nsz"))

    return x(x, x), generate


def largest(row: Array) -> Any:
    """The maximum of a row without NaN. Compiled, it says so to LLVM, which then vectorises it."""
    return row.max()


@overload(largest, jit_options={"forceinline": True, **NO_REFERENCE_COUNTS})
def _compiled_largest(row: Array) -> Any:
    def compiled(row: Array) -> Any:
        peak = row[0]
        for b in range(row.size):
            peak = _larger(peak, row[b])
        return peak

    return compiled


@intrinsic
def _prefetch(context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address, word = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer()), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        builder.call(
            builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind), [address, *map(word, (0, 3, 1))]
        )

    return types.void(array, types.int64), generate


def prefetch(array: Array, index: int) -> None:
    """Ask for a cell that will be read soon. In a large graph, waiting for memory is most of the time."""


@overload(prefetch, strict=False, jit_options={"forceinline": True, **NO_REFERENCE_COUNTS})
def _compiled_prefetch(array: Any, index: Any) -> Any:
    return lambda array, index: _prefetch(array, index)


def fast_exp(x: Any) -> Any:
    """``exp(max(x, floor))`` for ``x <= 0``. Compiled, it is a polynomial and a bit cast."""
    return math.exp(max(x, FLOOR32 if isinstance(x, np.float32) else FLOOR64))


@overload(fast_exp, jit_options={"fastmath": {"contract"}, "forceinline": True})
def _compiled_exp(x: Any) -> Any:
    single = x == types.float32
    real: Any = np.float32 if single else np.float64
    whole: Any = np.int32 if single else np.int64
    floor, bias, shift, degree = (FLOOR32, 127, 23, 6) if single else (FLOOR64, 1023, 52, 12)
    # ln 2 in two parts, so that k * high is exact (Cody and Waite's reduction).
    high, low = 0.693359375, -2.1219444005469058e-4
    taylor = tuple(real(1 / math.factorial(power)) for power in range(degree, -1, -1))

    def compiled(x: Any) -> Any:
        x = x if x > real(floor) else real(floor)
        k = np.floor(x * real(1.4426950408889634) + real(0.5))
        rest = x - k * real(high) - k * real(low)
        value = real(0)
        for coefficient in taylor:
            value = value * rest + coefficient
        return value * _as_float(whole((whole(np.int32(k)) + whole(bias)) << whole(shift)))

    return compiled


@inline
def rough_log(x: np.float32) -> np.float32:
    """The logarithm of a positive number to within 0.06, since a float's bits are nearly that."""
    return np.float32(np.int32(np.float32(x).view(np.int32) - (127 << 23))) * np.float32(math.log(2) / (1 << 23))


@inline
def scramble(x: int) -> int:
    """A 62-bit hash. The products are of 31-bit halves, so that plain Python does not overflow either."""
    low = int64(x) & 0x7FFFFFFF
    high = (int64(x) >> 31) & 0x7FFFFFFF
    for factor in (0x5BD1E995, 0x2C1B3C6D, 0x297A2D39, 0x7FEB352D):
        product = (low + 0x3C6EF372) * factor
        low, high = high ^ ((product ^ (product >> 29)) & 0x7FFFFFFF), low
    return (high << 31) | low


@inline
def draw(state: Array, n: int) -> int:
    """A random integer below ``n``, from a multiply-with-carry generator held in ``state[0]``."""
    state[0] = 2147483085 * (state[0] & 0xFFFFFFFF) + (state[0] >> 32)
    return ((state[0] & 0xFFFFFFFF) * n) >> 32


@inline
def uniform(state: Array) -> float:
    """A random number between 0 and 1, and neither of those."""
    return (draw(state, int64(1 << 30)) + 0.5) / (1 << 30)
