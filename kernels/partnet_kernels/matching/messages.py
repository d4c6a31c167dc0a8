"""Belief propagation over the edges of one graph. A message is a row of likelihoods over the nodes of the other.

Message ``e`` goes from the end of edge ``e`` to its start.
"""

import numpy as np

from ..runtime.compiling import Array, int64, uint64
from ..runtime.scalars import rough_log
from ..runtime.threads import Parallel, span
from ..runtime.vectors import TILE_BYTES, aligned_tiles, combine_rows, transpose

_WIDTH = TILE_BYTES // 4  # messages that are worked on together
_TINY = np.float32(1e-20)


@Parallel
def pass_messages(
    chunk: int,
    chunks: int,
    starts: Array,
    indices: Array,
    ratios: Array,
    senders: Array,
    reverse: Array,
    beliefs: Array,
    floor: float,
    messages: Array,
    out: Array,
) -> None:
    """``out = √(messages · (floor + cavity Rᵀ))``, for ``R`` in CSR form. The root damps the change.

    The ``cavity`` is ``beliefs[senders] / messages[reverse]``, with each row scaled to a sum of 1.
    """
    edges, m = messages.shape
    height = -(-m // _WIDTH) * _WIDTH
    tiles = aligned_tiles(np.zeros((height + 2 * _WIDTH + 1) * _WIDTH, np.float32), height + 2 * _WIDTH)
    square, turned, strip = tiles[:_WIDTH], tiles[_WIDTH : 2 * _WIDTH], tiles[2 * _WIDTH :]
    cavity = np.zeros((_WIDTH, m), np.float32)
    scales = np.zeros(_WIDTH, np.float32)
    low, high = span(chunk, chunks, -(-edges // _WIDTH))
    for first in range(low * _WIDTH, high * _WIDTH, _WIDTH):
        used = min(_WIDTH, edges - first)
        for s in range(used):
            sender = uint64(senders[first + s])
            back = uint64(reverse[first + s])
            total = _TINY
            for v in range(m):
                cavity[s, v] = beliefs[sender, v] / messages[back, v]
                total += cavity[s, v]
            scales[s] = 1 / total
        for top in range(0, m, _WIDTH):
            for s in range(used):
                for v in range(uint64(min(_WIDTH, m - top))):
                    square[s, v] = cavity[s, uint64(top) + v]
            transpose(square, strip[top : top + _WIDTH])
        for top in range(0, m, _WIDTH):
            for v in range(_WIDTH):
                begin, end = int64(starts[min(top + v, m)]), int64(starts[min(top + v + 1, m)])
                combine_rows(square, v, strip, indices, ratios, begin, end)
            transpose(square, turned)
            for s in range(used):
                for v in range(uint64(min(_WIDTH, m - top))):
                    cavity[s, uint64(top) + v] = turned[s, v]
        for s in range(used):
            e = uint64(first + s)
            scale = scales[s]
            for v in range(m):
                out[e, v] = np.sqrt(messages[e, v] * (floor + scale * cavity[s, v]))


@Parallel
def sum_logarithms(chunk: int, chunks: int, starts: Array, messages: Array, prior: Array, out: Array) -> None:
    """Each node's row of ``out`` is its ``prior`` plus, roughly, the logarithms of the messages that it receives."""
    low, high = span(chunk, chunks, len(out))
    for a in range(uint64(low), uint64(high)):
        for v in range(out.shape[1]):
            out[a, v] = prior[a, v]
        for e in range(uint64(starts[a]), uint64(starts[a + 1])):
            for v in range(out.shape[1]):
                out[a, v] += rough_log(messages[e, v])
