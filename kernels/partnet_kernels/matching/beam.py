"""Belief propagation in which each row keeps only its few likeliest columns, as in a beam search.

The rest of a row's belief is taken to be spread evenly, and so says nothing to its neighbours. A message is kept only
for the listed columns of the row that receives it, and is 1 where the sender's list has no say.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.compiling import Array, inline, int64, lean, uint64
from ..runtime.scalars import fast_exp, rough_log
from ..transport.rounding import offer
from .score import GraphTerms, node_score, reversed_reward

_NEGLIGIBLE = 3e-4  # a lower belief is not worth a visit to a column's edges
_LEAST_VACANCY = 0.15  # of a column that other rows claim; with less, a wrong region would never give way
_MOVED = 0.02  # relative; a belief that changes by more wakes the row's neighbours
_LARGEST = np.float32(30)  # nats for one edge
_WORK_PER_ROW = 200
_WORK_PER_ENTRY = 16  # of a message


class Beliefs(NamedTuple):
    columns: Array  # (rows, width)
    chances: Array  # likewise; 0 marks an empty place
    messages: Array  # (edges, width): from the edge's end, about the columns of its start
    claims: Array  # per column: the summed chances
    is_awake: Array  # per row: whether a neighbour has changed since its last update


class Prior(NamedTuple):
    """Before its messages, a pair earns its sources' score, less the squared difference of its ``sizes``."""

    row_sizes: Array
    column_sizes: Array
    log_unlisted: Array  # per partition: the summed weight of all columns that no message speaks of


class Scratch(NamedTuple):
    support: Array  # per column: by one neighbour; 0 between two of them
    scores: Array  # per column: the logarithms of all messages; 0 between two rows
    places: Array  # per column: in the row's new list; -1 between two rows
    candidates: Array  # a list of the columns that have a score
    entry_columns: Array  # a list of the entries of all of the row's messages:
    entry_edges: Array
    entry_values: Array
    best_columns: Array  # the row's new list
    best_scores: Array


@inline
def _receive(
    own: GraphTerms, other: GraphTerms, beliefs: Beliefs, scratch: Scratch, e: int, back: int, count: int
) -> int:
    """Append the message along edge ``e`` to the ``count`` entries, and return their new number.

    The sender's belief leaves out what it was told along the edge ``back``.
    """
    c = own.neighbours[e]
    width = beliefs.columns.shape[1]
    total = np.float32(1e-6)
    unlisted = np.float32(1)
    for s in range(width):
        total += beliefs.chances[c, s] / beliefs.messages[back, s]
        unlisted -= beliefs.chances[c, s]
    total += max(unlisted, np.float32(0))
    first = count
    listed = np.float32(0)
    for s in range(width):
        chance = beliefs.chances[c, s] / beliefs.messages[back, s] / total
        d = beliefs.columns[c, s]
        if chance < _NEGLIGIBLE or other.hubs[d]:
            continue
        listed += chance
        for f in range(uint64(other.starts[d]), uint64(other.starts[d + 1])):
            v = np.uint32(other.neighbours[f])
            scratch.entry_columns[uint64(count)] = v
            count += scratch.support[v] == 0
            nats = reversed_reward(own, other, e, int64(f)) - own.costs[e] - other.costs[f]
            scratch.support[v] += chance * fast_exp(min(np.float32(nats), _LARGEST))
    elsewhere = max(1 - listed, 0) + listed * fast_exp(min(-own.costs[e], np.float32(0)))
    for entry in range(uint64(first), uint64(count)):
        v = np.uint32(scratch.entry_columns[entry])
        scratch.entry_edges[entry] = e
        scratch.entry_values[entry] = 1 + scratch.support[v] / elsewhere
        scratch.support[v] = 0
    return count


@inline
def _add_score(scratch: Scratch, count: int, v: int, nats: np.float32) -> int:
    scratch.candidates[uint64(count)] = v
    count += scratch.scores[np.uint32(v)] == 0
    scratch.scores[np.uint32(v)] += nats + np.float32(1e-6)
    return count


@inline
def _choose_best(
    own: GraphTerms, other: GraphTerms, prior: Prior, beliefs: Beliefs, scratch: Scratch, a: int, count: int
) -> None:
    """Fill ``best_columns`` and ``best_scores`` from the candidates, and clear their ``scores``."""
    width = beliefs.columns.shape[1]
    for s in range(width):
        beliefs.claims[beliefs.columns[a, s]] -= beliefs.chances[a, s]
        scratch.best_scores[s] = -np.inf
        scratch.best_columns[s] = 0
    for s in range(count):
        v = int64(np.uint32(scratch.candidates[s]))
        score = scratch.scores[v] - (prior.row_sizes[a] - prior.column_sizes[v]) ** 2
        scratch.scores[v] = 0
        if other.partitions[v] == own.partitions[a] and other.fixed[v] < 0:
            score += rough_log(np.float32(max(1 - beliefs.claims[v], _LEAST_VACANCY)))
            score += node_score(own, other, a, v)
            if score > scratch.best_scores[width - 1]:
                offer(scratch.best_columns, scratch.best_scores, v, np.float64(score))


@inline
def _believe_best(beliefs: Beliefs, scratch: Scratch, a: int, log_unlisted: float) -> bool:
    """Make those the row's list, and note their ``places``. Returns whether the belief has changed."""
    width = beliefs.columns.shape[1]
    peak = max(scratch.best_scores[0], log_unlisted)
    total = fast_exp(np.float32(log_unlisted - peak))
    for s in range(width):
        total += fast_exp(np.float32(scratch.best_scores[s] - peak))
    has_changed = False
    for s in range(width):
        v = scratch.best_columns[s]
        is_listed = scratch.best_scores[s] > -np.inf
        chance = is_listed * fast_exp(np.float32(scratch.best_scores[s] - peak)) / total
        has_changed |= s == 0 and v != beliefs.columns[a, s] and chance > _NEGLIGIBLE
        has_changed |= abs(chance - beliefs.chances[a, s]) > _MOVED * min(chance, 1 - chance) + _NEGLIGIBLE
        beliefs.columns[a, s] = v
        beliefs.chances[a, s] = chance
        beliefs.claims[v] += chance
        if is_listed:
            scratch.places[v] = s
    return has_changed


@inline
def _keep_messages(own: GraphTerms, beliefs: Beliefs, scratch: Scratch, a: int, entries: int) -> None:
    """Store the entries that are about the row's listed columns, and clear their ``places``."""
    width = beliefs.columns.shape[1]
    for e in range(own.starts[a], own.starts[a + 1]):
        for s in range(width):
            beliefs.messages[e, s] = 1
    for entry in range(entries):
        s = scratch.places[np.uint32(scratch.entry_columns[entry])]
        if s >= 0:
            beliefs.messages[scratch.entry_edges[entry], s] = scratch.entry_values[entry]
    for s in range(width):
        scratch.places[beliefs.columns[a, s]] = -1


@lean
def update(
    own: GraphTerms, other: GraphTerms, prior: Prior, reverse: Array, beliefs: Beliefs, scratch: Scratch, rows: Array
) -> int:
    """Update the ``rows`` in turn, and return the work done. ``reverse`` gives each edge as seen from its other end."""
    width = beliefs.columns.shape[1]
    room = scratch.entry_columns.size - other.partitions.size - 1
    work = 0
    for a in rows:
        beliefs.is_awake[a] = False
        entries = count = int64(0)
        for e in range(own.starts[a], own.starts[a + 1]):
            if entries <= room:  # beyond, the row has heard enough
                entries = _receive(own, other, beliefs, scratch, e, int64(reverse[e]), entries)
        for entry in range(entries):
            count = _add_score(scratch, count, scratch.entry_columns[entry], rough_log(scratch.entry_values[entry]))
        for s in range(own.listed_starts[a], own.listed_starts[a + 1]):
            count = _add_score(scratch, count, own.listed_columns[s], own.listed_scores[s])
        _choose_best(own, other, prior, beliefs, scratch, a, count)
        if _believe_best(beliefs, scratch, a, prior.log_unlisted[own.partitions[a]]):
            for e in range(own.starts[a], own.starts[a + 1]):
                beliefs.is_awake[own.neighbours[e]] = True
        _keep_messages(own, beliefs, scratch, a, entries)
        work += _WORK_PER_ROW + _WORK_PER_ENTRY * entries + 2 * width * (own.starts[a + 1] - own.starts[a])
    return work
