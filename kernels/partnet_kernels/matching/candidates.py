"""The candidate partners of one row, found without looking at every column.

A column is *supported* if it lies next to the partner of one of the row's neighbours, or if the pair has a listed
score. The supported columns that score well form a shortlist. A few random columns stand for all the others, each
with an importance weight, as the auxiliary variables of Neal (2000, Algorithm 8) do.

The neighbours of a hub are too many to visit, so a hub supports no column. Instead, some of the random columns are
drawn among the neighbours of one such hub. The two ways of drawing are combined by the balance heuristic of multiple
importance sampling (Veach and Guibas, 1995).
"""

from typing import NamedTuple

import numpy as np

from ..runtime.compiling import Array, inline, int64
from ..runtime.scalars import draw, uniform
from .score import GraphTerms, node_score, pair_score, reversed_reward, reward
from .state import GraphState

_UNIFORM_DRAWS = 2
_HUB_DRAWS = 8
SPARE_PLACES = _UNIFORM_DRAWS + _HUB_DRAWS + 1  # a scratch array needs these besides one for each column


class Scratch(NamedTuple):
    """One worker's arrays, indexed by column unless they are lists."""

    support: Array  # the rewards and listed score that a column would earn; NaN unless it is supported
    edge_to: Array  # the row's edge to the neighbour whose partner this column is, or -1
    supported: Array  # a list of the supported columns
    columns: Array  # the list of candidates
    scores: Array  # what the row would earn with each candidate, before its own load
    weights: Array  # for how many columns each candidate stands
    random: Array  # the state of the random numbers


class Surroundings(NamedTuple):
    """What `gather_support` found."""

    supported: int  # the length of that list
    hubs: int  # how many of the neighbours' partners are hubs
    hub: int  # a random one of those, or -1
    work: int  # the edges that were visited


@inline
def _support(scratch: Scratch, count: int, v: int, amount: float) -> int:
    """Add to a column's support, and return the new length of the list. It has no branch that could be mispredicted."""
    column = np.uint32(v)  # an unsigned index needs no check for wrapping around
    before = scratch.support[column]
    is_new = before != before
    scratch.support[column] = amount if is_new else before + amount
    scratch.supported[np.uint64(count)] = column
    return count + is_new


@inline
def gather_support(own: GraphTerms, other: GraphTerms, ours: GraphState, scratch: Scratch, a: int) -> Surroundings:
    """Fill ``support``, ``supported`` and ``edge_to``. None of this depends on the row's own partner."""
    count = int64(0)
    hubs = int64(0)
    hub = int64(-1)
    work = own.starts[a + 1] - own.starts[a] + own.listed_starts[a + 1] - own.listed_starts[a]
    only_gains = own.categories.shape[1] + own.values.shape[1] == 0
    for e in range(own.starts[a], own.starts[a + 1]):
        d = int64(ours.partners[own.neighbours[e]])
        if d < 0:
            continue
        scratch.edge_to[d] = e
        if other.hubs[d]:
            hubs += 1
            if draw(scratch.random, hubs) == 0:  # reservoir sampling
                hub = d
            continue
        count = _support(scratch, count, d, np.float32(0))  # the row could swap with this neighbour
        work += other.starts[d + 1] - other.starts[d]
        gain = own.gains[e]
        for f in range(np.uint64(other.starts[d]), np.uint64(other.starts[d + 1])):  # most of all time is spent here
            amount = gain + other.gains[f] if only_gains else np.float32(reversed_reward(own, other, e, int64(f)))
            count = _support(scratch, count, int64(other.neighbours[f]), amount)
    for s in range(own.listed_starts[a], own.listed_starts[a + 1]):
        count = _support(scratch, count, int64(own.listed_columns[s]), own.listed_scores[s])
    return Surroundings(count, hubs, hub, work)


@inline
def clear_support(own: GraphTerms, ours: GraphState, scratch: Scratch, a: int, supported: int) -> None:
    for s in range(supported):
        scratch.support[np.uint32(scratch.supported[s])] = np.nan
    for e in range(own.starts[a], own.starts[a + 1]):
        scratch.edge_to[ours.partners[own.neighbours[e]]] = -1


@inline
def _correction(own: GraphTerms, other: GraphTerms, scratch: Scratch, f: int, v: int, swapping: bool) -> float:
    """What column ``v`` earns by its edge to the row's present partner. Edge ``f`` leads from that partner to ``v``."""
    if not swapping:
        return other.costs[f]  # the partner would be left, so the edge's part of the load is refunded
    e = int64(scratch.edge_to[v])
    return reversed_reward(own, other, e, f) if e >= 0 else 0.0  # two neighbours that swap keep their edge


@inline
def score_column(
    own: GraphTerms, other: GraphTerms, theirs: GraphState, scratch: Scratch, a: int, b: int, v: int, swapping: bool
) -> float:
    """What row ``a``, whose partner is ``b``, would earn with column ``v``, from that column's own edges."""
    total = pair_score(own, other, a, v) - np.float64(theirs.loads[v])
    for f in range(other.starts[v], other.starts[v + 1]):
        d = other.neighbours[f]
        if scratch.edge_to[d] >= 0:
            total += reward(own, other, int64(scratch.edge_to[d]), f)
        elif d == b and not swapping:
            total += other.costs[f]
        elif d == b and scratch.edge_to[v] >= 0:
            total += reward(own, other, int64(scratch.edge_to[v]), f)
    return total


@inline
def _is_eligible(other: GraphTerms, theirs: GraphState, part: int, b: int, v: int, swapping: bool) -> bool:
    """A swap takes a column from another row. Otherwise the choice is among the free columns and the row's own."""
    if not other.offsets[part] <= v < other.offsets[part + 1]:
        return False
    if swapping:
        return theirs.partners[v] >= 0 and v != b and other.fixed[v] < 0
    return theirs.partners[v] < 0 or v == b


@inline
def shortlist(
    own: GraphTerms,
    other: GraphTerms,
    theirs: GraphState,
    scratch: Scratch,
    around: Surroundings,
    a: int,
    b: int,
    swapping: bool,
    reference: float,
    window: float,
    slack: float,
) -> int:
    """List the eligible supported columns that score at most ``window`` below the ``reference``; return their number.

    Unless ``swapping``, the reference rises to the best score seen. No column earns more than its support and
    ``slack``, so most are dismissed without a look at their other terms.
    """
    if b >= 0:
        for f in range(other.starts[b], other.starts[b + 1]):
            d = int64(other.neighbours[f])
            if (theirs.partners[d] >= 0) == swapping:
                scratch.support[d] += _correction(own, other, scratch, f, d, swapping)  # NaN stays NaN
    part = int64(own.partitions[a])
    count = int64(0)
    for s in range(around.supported):
        support = scratch.support[np.uint32(scratch.supported[s])]
        if support + slack < reference - window:
            continue
        v = int64(scratch.supported[s])
        if not _is_eligible(other, theirs, part, b, v, swapping):
            continue
        score = np.float64(support) - theirs.loads[v]
        if score + slack < reference - window:
            continue
        score += node_score(own, other, a, v)
        for f in range(other.starts[v], other.starts[v + 1] if around.hubs else 0):
            d = int64(other.neighbours[f])
            if not other.hubs[d]:
                break
            if scratch.edge_to[d] >= 0:
                score += reward(own, other, int64(scratch.edge_to[d]), f)
        scratch.columns[count] = v
        scratch.scores[count] = score
        count += 1
        if not swapping:
            reference = max(reference, score)
    kept = int64(0)
    for s in range(count):
        if scratch.scores[s] >= reference - window:
            scratch.columns[kept] = scratch.columns[s]
            scratch.scores[kept] = scratch.scores[s]
            scratch.weights[kept] = 1
            kept += 1
    return kept


@inline
def find(scratch: Scratch, count: int, v: int) -> int:
    """The first place of a column among ``count`` candidates, or -1."""
    for s in range(count):
        if scratch.columns[s] == v:
            return s
    return -1


@inline
def _expected_hub_draws(other: GraphTerms, hub: int, v: int) -> float:
    """How often the draws among a hub's neighbours hit column ``v``, on average."""
    for f in range(other.starts[v], other.starts[v + 1] if hub >= 0 else 0):
        if other.neighbours[f] == hub:
            return _HUB_DRAWS / (other.starts[hub + 1] - other.starts[hub])
        if not other.hubs[other.neighbours[f]]:
            break
    return 0.0


@inline
def add_random_columns(
    own: GraphTerms,
    other: GraphTerms,
    theirs: GraphState,
    scratch: Scratch,
    hub: int,
    a: int,
    b: int,
    swapping: bool,
    listed: int,
    required: int,
) -> int:
    """Add the columns that stand for all those beyond the ``listed`` ones; return the new number of candidates.

    A ``required`` column that is not listed takes the place of one draw. It is the draw that would have produced it,
    which is what makes a choice among the candidates reversible.
    """
    part = int64(own.partitions[a])
    free = theirs.free[part]
    if swapping:
        first = other.offsets[part] + free
        pool = other.offsets[part + 1] - first
    else:
        first = other.offsets[part]
        pool = free + (b >= 0)  # the row's own column counts as one more free one
    if pool == 0:
        return listed
    expected = _UNIFORM_DRAWS / pool
    has_hub = hub >= 0 and other.starts[hub + 1] > other.starts[hub]
    replaced = -1
    if required >= 0 and find(scratch, listed, required) < 0:
        from_hub = _expected_hub_draws(other, hub, required)
        replaced = _UNIFORM_DRAWS if uniform(scratch.random) * (expected + from_hub) < from_hub else 0
    count = listed
    for turn in range(_UNIFORM_DRAWS + _HUB_DRAWS if has_hub else _UNIFORM_DRAWS):
        if turn == replaced:
            v = required
        elif turn < _UNIFORM_DRAWS:
            place = draw(scratch.random, pool)
            v = int64(theirs.order[first + place]) if swapping or place < free else b
        else:
            degree = other.starts[hub + 1] - other.starts[hub]
            v = int64(other.neighbours[other.starts[hub] + draw(scratch.random, degree)])
        if _is_eligible(other, theirs, part, b, v, swapping) and find(scratch, listed, v) < 0:
            scratch.columns[count] = v
            scratch.scores[count] = score_column(own, other, theirs, scratch, a, b, v, swapping)
            scratch.weights[count] = 1 / (expected + _expected_hub_draws(other, hub, v))
            count += 1
    return count
