"""A Markov chain on partial matchings, whose stationary law is proportional to

    exp(β · (score + Σ over pairs log fugacity))

for an inverse temperature β. `score` defines the score, and `candidates` finds the columns that a row considers.

A visit to a row makes two moves, each of which leaves that law unchanged:

1. A Gibbs step chooses among the free columns, the row's own column, and having no partner.
2. A matched row proposes to swap partners with another row, and multiple-try Metropolis decides (Liu, Liang and Wong,
   2000). This move is tried whatever the Gibbs step did.

A search only wants to climb, and takes short cuts. Its swaps follow the plain Metropolis rule. It draws no random
columns where none could compete. And it lets a row rest that is settled, that is, all but sure to keep its partner.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.compiling import Array, boolean, inline, inline_once, int64, uint64
from ..runtime.scalars import fast_exp, uniform
from .candidates import add_random_columns, find, score_column, shortlist
from .score import GraphTerms, pair_score, reward
from .state import GraphState, make_move, swap
from .support import Scratch, allow_for_partner, forget_edges, gather_support, list_contenders

_SETTLED = 0.999  # a row that would keep its partner with this chance is settled
_ROUNDING = 1e-5  # relative; a score comes out this differently when its float32 terms are summed in another order
_WORK_PER_VISIT = 150  # what a visit costs besides its edges, in visits to an edge
_WORK_PER_EDGE = 12  # of the row itself
_WORK_PER_CONTENDER = 8
_WORK_PER_DRAW = 50  # of a random column
_GIBBS, _SWAP, _SWAP_BACK = range(3)  # the steps of a visit


class Settings(NamedTuple):
    inverse_temperature: float
    log_fugacity: Array  # per partition: what each pair earns by being made at all
    window: float  # in log-odds: how far below the best a column may lie and be shortlisted
    hub_ceiling: float  # an upper bound on what a hub's edge adds to the gain of the edge that is laid on it
    refund_ceiling: float  # an upper bound on what a column gains where its load is negative
    log_columns: float  # of how many columns a search takes the random ones to stand for, at most
    longest_rest: int  # in sweeps
    exact: bool  # whether the short cuts of a search are left out


class _View(NamedTuple):
    """What `_look_around` found."""

    contenders: int
    hubs: int
    hub: int
    slack: float  # no column earns more than its estimate and this
    alone: float  # the score of having no partner
    present: float  # the score of the present partner, or else that
    reference: float  # a score that the Gibbs step is sure to see
    work: int


@inline_once
def _look_around(
    own: GraphTerms,
    other: GraphTerms,
    ours: GraphState,
    theirs: GraphState,
    scratch: Scratch,
    settings: Settings,
    a: int,
) -> _View:
    """List the columns that either move could shortlist.

    The Gibbs step's shortlist must not depend on which of its columns the row holds. So the row's own score can serve
    as a reference only if its column is supported, and would be seen in any case.
    """
    b = int64(ours.partners[a])
    listed, hubs, hub, hub_gains, work = gather_support(own, other, ours, scratch, a)
    alone = ours.loads[a] - settings.log_fugacity[own.partitions[a]]
    present = reference = alone
    if b >= 0:
        present = score_column(own, other, theirs, scratch, a, b, b, boolean(False))
        if scratch.support[b] != 0:
            reference = max(alone, present - _ROUNDING * abs(present))
        allow_for_partner(own, other, theirs, scratch, b)
    slack = own.ceilings[a] + settings.refund_ceiling + hub_gains + hubs * settings.hub_ceiling
    least = min(reference, present) - settings.window / settings.inverse_temperature - slack
    contenders = list_contenders(theirs.loads, scratch, listed, least - _ROUNDING * abs(least))
    work *= 1 + own.categories.shape[1] + own.values.shape[1]
    work += _WORK_PER_VISIT + _WORK_PER_EDGE * (own.starts[a + 1] - own.starts[a]) + _WORK_PER_CONTENDER * contenders
    return _View(contenders, hubs, hub, slack, alone, present, reference, work)


@inline
def _draw_place(scratch: Scratch, count: int, total: float) -> int:
    """A candidate's place by its chance, or -1 with what those leave of the ``total``."""
    left = total * uniform(scratch.random)
    for s in range(count):
        left -= scratch.chances[s]
        if left < 0:
            return s
    return -1


@inline
def _gibbs_choice(scratch: Scratch, count: int, alone: float, beta: float, b: int) -> tuple[int, float]:
    """Draw a candidate's place, or -1 for no partner, which scores ``alone``. Also return the chance to keep ``b``."""
    best = alone
    for s in range(count):
        best = max(best, scratch.scores[s])
    total = np.float64(fast_exp(np.float32(beta * (alone - best))))
    staying = total if b < 0 else 0.0
    for s in range(count):
        scratch.chances[s] = scratch.weights[s] * fast_exp(np.float32(beta * (scratch.scores[s] - best)))
        total += scratch.chances[s]
        staying += scratch.chances[s] * (scratch.columns[s] == b)
    return _draw_place(scratch, count, total), staying / total


@inline
def _weigh_swaps(scratch: Scratch, count: int, present: float, beta: float, exact: bool) -> float:
    """Give each swap a chance by how much the row itself would like it, up to the 1 that staying has. Return the sum.

    An exact sweep gives each at least ``1 / count``. Otherwise it would refuse a swap whose reverse is a loss to the
    row, however much the other row gained.
    """
    least = exact / max(count, 1)
    total = 1.0
    for s in range(count):
        loss = np.float32(min(beta * (scratch.scores[s] - present), 0.0))
        scratch.chances[s] = max(min(scratch.weights[s] * fast_exp(loss), 1.0), least)
        total += scratch.chances[s]
    return total


@inline_once
def _displaced_gain(
    own: GraphTerms, other: GraphTerms, ours: GraphState, theirs: GraphState, scratch: Scratch, v: int, b: int
) -> float:
    """What the row that holds column ``v`` gains by moving to ``b``, apart from its edge to the row that holds that."""
    c = int64(theirs.partners[v])
    for e in range(uint64(own.starts[c]), uint64(own.starts[c + 1])):
        scratch.edge_to[ours.partners[np.uint32(own.neighbours[e])]] = e
    scratch.edge_to[b] = -1
    gain = 0.0
    for column, sign in ((b, 1.0), (v, -1.0)):
        earned = pair_score(own, other, c, column) - np.float64(theirs.loads[column])
        for f in range(uint64(other.starts[column]), uint64(other.starts[column + 1])):
            image = int64(scratch.edge_to[np.uint32(other.neighbours[f])])
            if image >= 0:
                earned += reward(own, other, image, int64(f))
        gain += sign * earned
    forget_edges(own, ours, scratch, c)
    return gain


@inline
def _rest(ours: GraphState, theirs: GraphState, scratch: Scratch, longest: int, a: int, margin: float) -> None:
    """Let a settled pair sit out about a sweep for each nat by which it beats having no partner."""
    b = ours.partners[a]
    half = min(max(margin, 0.0), longest) // 2
    length = half + uniform(scratch.random) * (half + 2)  # random, so that they do not all wake together
    ours.rests[a] = theirs.rests[b] = int(length)
    ours.settled[a] = theirs.settled[b] = True


@inline_once
def visit(
    own: GraphTerms,
    other: GraphTerms,
    ours: GraphState,
    theirs: GraphState,
    scratch: Scratch,
    settings: Settings,
    a: int,
) -> tuple[int, int]:
    """Return the column that row ``a`` should move to, which may be its own or -1, and the work done.

    Each step lists candidates and weighs them. The last, which only an exact visit makes, looks back from an accepted
    swap, for the Hastings correction. A visit that is not exact ends with its first move, and changes no partner.
    """
    beta = settings.inverse_temperature
    window = settings.window / beta
    view = _View(0, 0, 0, 0.0, 0.0, 0.0, 0.0, 0)
    has_moved = True
    wanted = before_swap = int64(-1)
    staying = excess = 0.0
    work = 0
    for step in (_GIBBS, _SWAP, _SWAP_BACK):
        b = int64(ours.partners[a])
        if has_moved:
            view = _look_around(own, other, ours, theirs, scratch, settings, a)
            work += view.work
        swapping = boolean(step != _GIBBS)
        reference = view.present if swapping else view.reference
        count = shortlist(
            own, other, theirs, scratch, view.contenders, view.hubs, a, b, swapping, reference, window, view.slack
        )
        if settings.exact or view.slack + settings.log_columns / beta > reference - window:
            required = before_swap if swapping else b
            listed = count
            count = add_random_columns(own, other, theirs, scratch, view.hub, a, b, swapping, listed, required)
            work += _WORK_PER_DRAW * (count - listed)

        if step == _GIBBS:
            chosen, staying = _gibbs_choice(scratch, count, view.alone, beta, b)
            wanted = int64(scratch.columns[chosen]) if chosen >= 0 else int64(-1)
            has_moved = wanted != b
            if has_moved or wanted < 0:
                forget_edges(own, ours, scratch, a)
            if wanted < 0 or (has_moved and not settings.exact):
                break
            if has_moved:
                make_move(own, other, ours, theirs, a, wanted)
            continue

        forget_edges(own, ours, scratch, a)
        total = _weigh_swaps(scratch, count, view.present, beta, settings.exact)
        chosen = _draw_place(scratch, count, total) if step == _SWAP else find(scratch, count, before_swap)
        if chosen < 0:
            if staying / total > _SETTLED and not settings.exact:
                _rest(ours, theirs, scratch, settings.longest_rest, a, view.present - view.alone)
            break
        log_density = np.log(scratch.chances[chosen] / scratch.weights[chosen] / total) if settings.exact else 0.0
        if step == _SWAP_BACK:
            wanted = b if excess + log_density > 0 else before_swap
            break

        v = int64(scratch.columns[chosen])
        gain = scratch.scores[chosen] - view.present + _displaced_gain(own, other, ours, theirs, scratch, v, b)
        work += _WORK_PER_VISIT // 2 + _WORK_PER_EDGE * (other.starts[v + 1] - other.starts[v])
        excess = beta * gain - np.log(uniform(scratch.random)) - log_density
        wanted = v if excess > 0 else b  # the density of the way back is below 1, so it cannot make up a deficit
        if wanted == b or not settings.exact:
            break
        before_swap = b
        swap(ours, theirs, a, v)
        has_moved = True
    return wanted, work
