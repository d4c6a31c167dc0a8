"""How threads inside one kernel share its work, without a lock and without waiting for a thread that has not begun.

The work comes in *batches*, which follow each other, and each batch in *pieces*, which any thread may claim. Whoever
ends a batch's last piece may do something alone, and then opens the next batch. A *ticket* is the array of counters
for one call. A thread that has waited for some time leaves the kernel, and its caller naps before it enters again.
"""

from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic, overload

from .compiling import NO_REFERENCE_COUNTS, Array, inline, int64

_SPINS = 20_000  # about 0.1 ms
_BATCH, _WORK = 0, 8  # places in a ticket, a cache line apart
_COUNTERS = 16  # from here on, each batch counts its claimed pieces and its ended ones


def new_ticket(batches: int) -> Array:
    return np.zeros(_COUNTERS + 2 * batches, np.int64)


def is_done(ticket: Array) -> bool:
    return bool(_COUNTERS + 2 * ticket[_BATCH] == ticket.size)


def reported_work(ticket: Array) -> int:
    return int(ticket[_WORK])


@intrinsic
def _atomic_add(typing: Any, ticket: Any, place: Any, step: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", builder.gep(data, [arguments[1]]), arguments[2], "seq_cst")

    return numba.int64(ticket, numba.int64, numba.int64), generate


def _add(ticket: Array, place: int, step: int) -> int:
    """Add to a counter, and return what it held. Compiled, this is atomic."""
    ticket[place] += step
    return int(ticket[place] - step)


@overload(_add, strict=False, jit_options={"forceinline": True, **NO_REFERENCE_COUNTS})
def _compiled_add(ticket: Any, place: Any, step: Any) -> Any:
    return lambda ticket, place, step: _atomic_add(ticket, place, step)


@inline
def claim_piece(ticket: Array, batches: int, pieces: int) -> int:
    """A piece's number, counted over all batches; or -1, if the work is done or the wait for a piece is long."""
    exhausted = -1
    for _ in range(_SPINS):
        batch = _add(ticket, int64(_BATCH), int64(0))
        if batch == batches:
            break
        if batch > exhausted:
            piece = _add(ticket, _COUNTERS + 2 * batch, int64(1))
            if piece < pieces:
                return batch * pieces + piece
            exhausted = batch
    return -1


@inline
def report_work(ticket: Array, work: int) -> None:
    _add(ticket, int64(_WORK), work)


@inline
def end_piece(ticket: Array, piece: int, pieces: int) -> bool:
    """Whether it was the last of its batch to end. The caller must then call `end_batch`."""
    return _add(ticket, _COUNTERS + 2 * (piece // pieces) + 1, int64(1)) == pieces - 1


@inline
def end_batch(ticket: Array) -> None:
    _add(ticket, int64(_BATCH), int64(1))
