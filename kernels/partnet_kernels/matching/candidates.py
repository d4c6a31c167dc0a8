"""The candidate partners of one row.

The supported columns that score well form a shortlist. A few random columns stand for all the others, each with an
importance weight, as the auxiliary variables of Neal (2000, Algorithm 8) do.

A hub supports no column. Instead, some of the random columns are drawn among the neighbours of one such hub. The two
ways of drawing are combined by the balance heuristic of multiple importance sampling (Veach and Guibas, 1995).
"""

import numpy as np

from ..runtime.compiling import inline, int64, uint64
from ..runtime.scalars import draw, uniform
from .score import GraphTerms, node_score, pair_score, reward
from .state import GraphState
from .support import Scratch

_UNIFORM_DRAWS = 2
_HUB_DRAWS = 8
SPARE_PLACES = _UNIFORM_DRAWS + _HUB_DRAWS + 1  # a scratch array needs these besides one for each column


@inline
def score_column(
    own: GraphTerms, other: GraphTerms, theirs: GraphState, scratch: Scratch, a: int, b: int, v: int, swapping: bool
) -> float:
    """What row ``a``, whose partner is ``b``, would earn with column ``v``, from that column's own edges."""
    total = pair_score(own, other, a, v) - np.float64(theirs.loads[v])
    for f in range(uint64(other.starts[v]), uint64(other.starts[v + 1])):
        d = np.uint32(other.neighbours[f])
        e = scratch.edge_to[v if d == b and swapping else int64(d)]  # two neighbours that swap keep their edge
        if e >= 0:
            total += reward(own, other, int64(e), int64(f))
        elif d == b and not swapping:
            total += other.costs[f]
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
    contenders: int,
    hubs: int,
    a: int,
    b: int,
    swapping: bool,
    reference: float,
    window: float,
    slack: float,
) -> int:
    """List the eligible contenders that score at most ``window`` below the ``reference``, and return their number.

    Unless ``swapping``, the reference rises to the best score seen. No column earns more than its estimate and
    ``slack``, so most are dismissed without a look at their other terms.
    """
    part = int64(own.partitions[a])
    count = int64(0)
    for s in range(contenders):
        score = np.float64(scratch.estimates[s])
        v = int64(np.uint32(scratch.contenders[s]))
        if score + slack < reference - window or not _is_eligible(other, theirs, part, b, v, swapping):
            continue
        score += node_score(own, other, a, v)
        for f in range(other.starts[v], other.starts[v + 1] if hubs else 0):
            d = int64(other.neighbours[f])
            if not other.hubs[d]:
                break
            if scratch.edge_to[d] >= 0:
                score += reward(own, other, int64(scratch.edge_to[d]), f)
        scratch.columns[count] = v
        scratch.scores[count] = score
        count += score >= reference - window
        if not swapping:
            reference = max(reference, score)
    kept = int64(0)
    for s in range(count):
        scratch.columns[kept] = scratch.columns[s]
        scratch.scores[kept] = scratch.scores[s]
        scratch.weights[kept] = 1
        kept += scratch.scores[s] >= reference - window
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
