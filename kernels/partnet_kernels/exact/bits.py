"""Sets of nodes as rows of 64-bit words."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic, overload

from ..runtime.compiling import NO_REFERENCE_COUNTS, Array, inline, uint64

EMPTY = np.uint64(0)
ONE = np.uint64(1)


@intrinsic
def _population(context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), generate


def count_bits(word: int) -> int:
    """Compiled, this is one instruction."""
    return int(word).bit_count()


@overload(count_bits, strict=False, jit_options={"forceinline": True, **NO_REFERENCE_COUNTS})
def _compiled_count_bits(word: Any) -> Any:
    return lambda word: _population(word)


@inline
def lowest_bit(word: Any) -> int:
    """Of a word that is not empty."""
    return count_bits(~word & (word - ONE))


@inline
def bit_of(node: int) -> Any:
    """The node's bit within its word, which is number ``node >> 6``."""
    return ONE << uint64(node & 63)


@inline
def holds(sets: Array, row: int, node: int) -> bool:
    return sets[row, node >> 6] & bit_of(node) != EMPTY
