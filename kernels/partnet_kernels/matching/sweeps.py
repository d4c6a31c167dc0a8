"""A sweep of `sampler.visit` over many rows, which several threads can share.

Threads that share a sweep only read the matching. Their moves wait for the end of a batch of rows, and those that do
not clash are then made in the order of the rows. Each piece of a batch has random numbers of its own. So the result
does not depend on the number of threads, or on which of them took which piece.
"""

from typing import NamedTuple

from ..runtime.compiling import Array, inline, int64, lean
from ..runtime.scalars import prefetch, scramble
from ..runtime.threads import span
from ..runtime.tickets import claim_piece, end_batch, end_piece, report_work
from .sampler import Settings, visit
from .score import GraphTerms
from .state import GraphState, make_move
from .support import Scratch

_CACHED = 20_000  # nodes; a smaller graph stays in the processor's cache, and needs no prefetching
MOVE_FIELDS = 3
_FROM, _TO, _HOLDER = range(MOVE_FIELDS)  # the row's column, the one that it wants, and the row that has that


class Share(NamedTuple):
    """How the rows of a sweep are shared among threads; see `runtime.tickets`."""

    ticket: Array
    batches: int
    pieces: int  # of each batch
    moves: Array  # per row, a move; or empty, if there is one piece and each move is made at once
    seed: int


@inline
def _prefetch_rows(own: GraphTerms, other: GraphTerms, ours: GraphState, rows: Array, place: int, end: int) -> None:
    """Ask for the memory that the next three rows will need, one step of the chain of look-ups for each."""
    for step in range(1, min(4, end - place)):
        a = rows[place + step]
        for e in range(own.starts[a], own.starts[a + 1]):
            if step == 3:
                prefetch(ours.partners, own.neighbours[e])
            elif step == 2:
                prefetch(other.starts, ours.partners[own.neighbours[e]])
            else:
                first = other.starts[ours.partners[own.neighbours[e]]]
                prefetch(other.neighbours, first)
                prefetch(other.gains, first)


@inline
def _is_still_possible(ours: GraphState, theirs: GraphState, a: int, moves: Array, place: int) -> bool:
    b = moves[place, _FROM]
    v = moves[place, _TO]
    return v != b and ours.partners[a] == b and (v < 0 or theirs.partners[v] == moves[place, _HOLDER])


@lean
def sweep(
    own: GraphTerms,
    other: GraphTerms,
    ours: GraphState,
    theirs: GraphState,
    scratch: Scratch,
    settings: Settings,
    rows: Array,
    share: Share,
) -> None:
    """Visit each of ``rows`` once, together with any other threads that hold the same ``share``."""
    deferred = len(share.moves) > 0
    while True:
        piece = claim_piece(share.ticket, share.batches, share.pieces)
        if piece < 0:
            return
        scratch.random[0] = scramble(share.seed + piece) // 2 + 1
        total_work = 0
        first, end = span(piece, share.batches * share.pieces, rows.size)
        for place in range(first, end):
            if own.partitions.size > _CACHED:
                _prefetch_rows(own, other, ours, rows, place, end)
            a = int64(rows[place])
            if ours.partners[a] >= 0 and not settings.exact:
                ours.settled[a] = theirs.settled[ours.partners[a]] = False
            v, work = visit(own, other, ours, theirs, scratch, settings, a)
            total_work += work
            if deferred:
                share.moves[place, _FROM] = ours.partners[a]
                share.moves[place, _TO] = v
                share.moves[place, _HOLDER] = theirs.partners[v]
            elif v != ours.partners[a]:
                make_move(own, other, ours, theirs, a, v)
        report_work(share.ticket, total_work)
        if end_piece(share.ticket, piece, share.pieces):
            first, end = span(piece // share.pieces, share.batches, rows.size if deferred else 0)
            for place in range(first, end):
                if _is_still_possible(ours, theirs, int64(rows[place]), share.moves, place):
                    make_move(own, other, ours, theirs, int64(rows[place]), int64(share.moves[place, _TO]))
            end_batch(share.ticket)
