"""The columns that one row could take without giving up its edges, found without looking at every column.

A column is *supported* if it lies next to the partner of one of the row's neighbours, or if the pair has a listed
score. Its support is what it would earn by those edges and by that score. The neighbours of a hub are too many to
visit, so a hub supports no column.

Most of a sweep's time is spent here. The inner loops have no branch that could be mispredicted, and their indices are
unsigned, which saves a check for wrapping around.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.compiling import Array, inline, int64, uint64
from ..runtime.scalars import draw
from .score import GraphTerms, reversed_reward
from .state import GraphState

FLAGS_PER_WORD = 8
_TRACE = np.float32(1e-30)  # the support of a column that earns nothing, since 0 marks one without support
_COLUMNS_PER_VISIT = 6  # a vectorised pass over so many columns costs as much as listing one


class Scratch(NamedTuple):
    """One thread's arrays, indexed by column unless they are lists."""

    support: Array  # 0 between two visits
    flags: Array  # a byte for each column,
    words: Array  # and the same memory as words
    edge_to: Array  # the row's edge to the neighbour whose partner this column is, or -1
    contenders: Array  # a list of supported columns,
    estimates: Array  # and the support of each less its load
    columns: Array  # the list of candidates
    scores: Array  # what the row would earn with each candidate, before its own load
    weights: Array  # for how many columns each candidate stands
    chances: Array  # of each candidate, up to a factor
    random: Array  # the state of the random numbers


class Surroundings(NamedTuple):
    """What `gather_support` found."""

    listed: int  # how many supported columns are in ``contenders``, or -1 if they were too many to be worth listing
    hubs: int  # how many of the neighbours' partners are hubs
    hub: int  # a random one of those, or -1
    hub_gains: float  # the summed gains of the row's edges to those neighbours
    work: int  # the edges that were visited


@inline
def _add(scratch: Scratch, listing: bool, count: int, v: int, amount: np.float32) -> int:
    """Add to a column's support, and return the new length of the list."""
    before = scratch.support[np.uint32(v)]
    scratch.support[np.uint32(v)] = before + amount
    if listing:
        scratch.contenders[uint64(count)] = v
        count += before == 0
    return count


@inline
def add_traits(
    own: GraphTerms, other: GraphTerms, sums: Array, e: int, first: int, last: int, weight: np.float32
) -> None:
    """Add what edge ``e`` earns by categories and values on a run of the other's edges, at the ends of those."""
    for j in range(own.categories.shape[1]):
        rewards = own.category_table[own.reversed_categories[own.categories[e, j]]]
        for f in range(first, last):
            sums[np.uint32(other.neighbours[f])] += weight * rewards[np.uint32(other.categories[f, j])]
    channels = own.values.shape[1]
    for j in range(channels):
        value = weight * own.values[e, channels - 1 - j]
        for f in range(first, last):
            sums[np.uint32(other.neighbours[f])] += value * other.values[f, j]


@inline
def gather_support(own: GraphTerms, other: GraphTerms, ours: GraphState, scratch: Scratch, a: int) -> Surroundings:
    """Fill ``support`` and ``edge_to``. None of this depends on the row's own partner."""
    hubs = int64(0)
    hub = int64(-1)
    hub_gains = 0.0
    work = own.listed_starts[a + 1] - own.listed_starts[a]
    for e in range(uint64(own.starts[a]), uint64(own.starts[a + 1])):
        d = ours.partners[np.uint32(own.neighbours[e])]
        if d < 0:
            continue
        scratch.edge_to[d] = e
        if other.hubs[d]:
            hubs += 1
            hub_gains += max(own.gains[e], 0)
            if draw(scratch.random, hubs) == 0:  # reservoir sampling
                hub = int64(d)
        else:
            work += 1 + other.starts[d + 1] - other.starts[d]

    listing = _COLUMNS_PER_VISIT * work < other.partitions.size
    count = int64(0)
    for e in range(uint64(own.starts[a]), uint64(own.starts[a + 1])):
        d = ours.partners[np.uint32(own.neighbours[e])]
        if d < 0 or other.hubs[d]:
            continue
        count = _add(scratch, listing, count, d, _TRACE)  # the row could swap with this neighbour
        first = uint64(other.starts[d])
        last = uint64(other.starts[d + 1])
        gain = own.gains[e]
        for f in range(first, last):
            amount = gain + other.gains[f]
            count = _add(scratch, listing, count, other.neighbours[f], amount if amount != 0 else _TRACE)
        add_traits(own, other, scratch.support, int64(e), first, last, np.float32(1))
    for s in range(own.listed_starts[a], own.listed_starts[a + 1]):
        count = _add(scratch, listing, count, own.listed_columns[s], own.listed_scores[s] + _TRACE)
    return Surroundings(count if listing else -1, hubs, hub, hub_gains, work + own.starts[a + 1] - own.starts[a])


@inline
def allow_for_partner(own: GraphTerms, other: GraphTerms, theirs: GraphState, scratch: Scratch, b: int) -> None:
    """Correct the support of the columns next to ``b``, which the row would give up for any of them."""
    for f in range(uint64(other.starts[b]), uint64(other.starts[b + 1])):
        d = np.uint32(other.neighbours[f])
        if scratch.edge_to[d] >= 0:  # two neighbours that swap keep their edge
            correction = reversed_reward(own, other, int64(scratch.edge_to[d]), int64(f))
        else:  # the edge's part of the load is refunded, unless a swap gives ``b`` another row
            correction = other.costs[f] * (theirs.partners[d] < 0)
        scratch.support[d] += correction * (scratch.support[d] != 0)


@inline
def list_contenders(loads: Array, scratch: Scratch, listed: int, least: float) -> int:
    """List the supported columns whose estimate is ``least`` or more, and return their number. Clears the support."""
    support = scratch.support
    bar = np.float32(least)
    count = uint64(0)
    if listed >= 0:
        for s in range(uint64(listed)):
            column = np.uint32(scratch.contenders[s])
            estimate = support[column] - loads[column]
            scratch.contenders[count] = column
            scratch.estimates[count] = estimate
            count += uint64((support[column] != 0) & (estimate >= bar))
            support[column] = 0
        return int64(count)
    size = uint64(loads.size)
    for v in range(size):
        scratch.flags[v] = (support[v] != 0) & (support[v] - loads[v] >= bar)
    for first in range(uint64(0), size, uint64(FLAGS_PER_WORD)):
        if scratch.words[first // uint64(FLAGS_PER_WORD)]:
            for v in range(first, min(first + uint64(FLAGS_PER_WORD), size)):
                scratch.contenders[count] = v
                scratch.estimates[count] = support[v] - loads[v]
                count += uint64(scratch.flags[v])
    for v in range(size):
        support[v] = 0
    return int64(count)


@inline
def forget_edges(own: GraphTerms, ours: GraphState, scratch: Scratch, a: int) -> None:
    """Reset what row ``a`` put into ``edge_to``."""
    for e in range(uint64(own.starts[a]), uint64(own.starts[a + 1])):
        scratch.edge_to[ours.partners[np.uint32(own.neighbours[e])]] = -1
