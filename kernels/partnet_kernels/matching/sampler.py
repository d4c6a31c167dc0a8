"""A Markov chain on partial matchings, whose stationary law is proportional to

    exp(β · (score + Σ over pairs log fugacity))

for an inverse temperature β. `score` defines the score, and `candidates` finds the columns that a row considers.

A visit to a row makes two moves, each of which leaves that law unchanged:

1. A Gibbs step chooses among the free columns, the row's own column, and having no partner.
2. A matched row proposes to swap partners with another row, and multiple-try Metropolis decides (Liu, Liang and Wong,
   2000). This move is tried whatever the Gibbs step did.

A search only wants to climb. It can leave out the Hastings correction of the swap, which is then the plain
Metropolis rule, and it can have its moves listed instead of made, so that several workers read one matching.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.compiling import Array, boolean, inline, int64, lean
from ..runtime.scalars import prefetch, uniform
from .candidates import (
    Scratch,
    Surroundings,
    add_random_columns,
    clear_support,
    find,
    gather_support,
    score_column,
    shortlist,
)
from .score import GraphTerms, pair_score, reward
from .state import GraphState, reassign, swap

_SETTLED = 0.999  # a row that would keep its partner with this chance is reported as settled
_ROUNDING = 1e-5  # relative; a score comes out this differently when its float32 terms are summed in another order
_CACHED = 20_000  # nodes; a smaller graph stays in the processor's cache, and needs no prefetching
_WORK_PER_VISIT = 60  # what a visit costs besides its edges, in visits to an edge
_WORK_PER_CANDIDATE = 10


class Settings(NamedTuple):
    inverse_temperature: float
    log_fugacity: Array  # per partition: what each pair earns by being made at all
    window: float  # in log-odds: how far below the best a column may lie and be shortlisted
    edge_ceiling: float  # an upper bound on the reward of one shared edge
    refund_ceiling: float  # an upper bound on what a column gains where its load is negative
    exact: bool  # whether swaps get the Hastings correction


@inline
def _prefetch_rows(own: GraphTerms, other: GraphTerms, ours: GraphState, rows: Array, place: int) -> None:
    """Ask for the memory that the next three rows will need, one step of the chain of look-ups for each."""
    for step in range(1, min(4, rows.size - place)):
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
def _list_candidates(
    own: GraphTerms,
    other: GraphTerms,
    theirs: GraphState,
    scratch: Scratch,
    settings: Settings,
    around: Surroundings,
    a: int,
    b: int,
    swapping: bool,
    reference: float,
    required: int,
) -> int:
    window = settings.window / settings.inverse_temperature
    slack = own.ceilings[a] + settings.refund_ceiling + around.hubs * settings.edge_ceiling
    listed = shortlist(own, other, theirs, scratch, around, a, b, swapping, reference, window, slack)
    return add_random_columns(own, other, theirs, scratch, around.hub, a, b, swapping, listed, required)


@inline
def _gibbs_choice(scratch: Scratch, count: int, alone: float, beta: float, b: int) -> tuple[int, float]:
    """Draw a candidate's place, or -1 for no partner, which scores ``alone``. Also return the chance to keep ``b``."""
    best = alone
    for s in range(count):
        best = max(best, scratch.scores[s])
    total = np.exp(beta * (alone - best))
    staying = total if b < 0 else 0.0
    for s in range(count):
        scratch.weights[s] *= np.exp(beta * (scratch.scores[s] - best))
        total += scratch.weights[s]
        if scratch.columns[s] == b:
            staying += scratch.weights[s]
    left = total * uniform(scratch.random)
    for s in range(count):
        left -= scratch.weights[s]
        if left < 0:
            return s, staying / total
    return -1, staying / total


@inline
def _appeal(scratch: Scratch, s: int, present: float, beta: float) -> float:
    """How much the row itself would like the swap with candidate ``s``, up to the 1 that staying has."""
    return min(1.0, scratch.weights[s] * np.exp(beta * (scratch.scores[s] - present)))


@inline
def _propose_swap(scratch: Scratch, count: int, present: float, beta: float, wanted: int) -> tuple[int, float, float]:
    """Draw a candidate's place by its appeal, or -1 for staying; or take the place ``wanted``, unless that is -1.

    Every candidate has an appeal of at least ``1 / count``. Otherwise a swap in which one row loses would be rare,
    however much the other gained. Also returns the proposal's density, and the candidates' summed appeal.
    """
    least = 1 / max(count, 1)
    total = 1.0
    summed_appeal = 0.0
    chosen = -1
    chosen_appeal = 1.0
    for s in range(count):
        appeal = _appeal(scratch, s, present, beta)
        summed_appeal += appeal
        appeal = max(appeal, least)
        total += appeal
        if s == wanted or (wanted < 0 and uniform(scratch.random) * total < appeal):  # reservoir sampling
            chosen = s
            chosen_appeal = appeal / scratch.weights[s]
    return chosen, chosen_appeal / total, summed_appeal


@inline
def _displaced_gain(
    own: GraphTerms, other: GraphTerms, ours: GraphState, theirs: GraphState, scratch: Scratch, v: int, b: int
) -> float:
    """What the row that holds column ``v`` gains by moving to ``b``, apart from its edge to the row that holds that."""
    c = int64(theirs.partners[v])
    total = np.float64(pair_score(own, other, c, b)) - pair_score(own, other, c, v) + theirs.loads[v] - theirs.loads[b]
    for e in range(own.starts[c], own.starts[c + 1]):
        d = ours.partners[own.neighbours[e]]
        if d >= 0 and d != b:
            scratch.edge_to[d] = e
    for column, sign in ((b, 1.0), (v, -1.0)):
        for f in range(other.starts[column], other.starts[column + 1]):
            e = int64(scratch.edge_to[other.neighbours[f]])
            if e >= 0:
                total += sign * reward(own, other, e, f)
    clear_support(own, ours, scratch, c, int64(0))
    return total


@inline
def _reverse_density(
    own: GraphTerms,
    other: GraphTerms,
    ours: GraphState,
    theirs: GraphState,
    scratch: Scratch,
    settings: Settings,
    a: int,
    v: int,
) -> float:
    """The density with which row ``a``, after a swap that gave it column ``v``, would propose to swap back."""
    b = int64(ours.partners[a])
    swapping = boolean(True)
    swap(ours, theirs, a, v)
    around = gather_support(own, other, ours, scratch, a)
    present = score_column(own, other, theirs, scratch, a, v, v, swapping)
    count = _list_candidates(own, other, theirs, scratch, settings, around, a, v, swapping, present, b)
    density = _propose_swap(scratch, count, present, settings.inverse_temperature, find(scratch, count, b))[1]
    clear_support(own, ours, scratch, a, around.supported)
    swap(ours, theirs, a, b)
    return density


@inline
def _record(moves: Array, place: int, a: int, b: int, v: int, c: int) -> int:
    moves[place, 0] = a
    moves[place, 1] = b
    moves[place, 2] = v
    moves[place, 3] = c
    return place + 1


@lean
def sweep(
    own: GraphTerms,
    other: GraphTerms,
    ours: GraphState,
    theirs: GraphState,
    scratch: Scratch,
    settings: Settings,
    rows: Array,
    margins: Array,
    moves: Array,
) -> tuple[int, int]:
    """Visit each of ``rows`` once. Return the number of listed moves, and the work done.

    ``margins[place]`` becomes -1, or for a settled row the nats by which it prefers its partner to having none.
    If ``moves`` has rows, at most one move per visit is listed there for `state.commit`, and the state is only read.
    """
    beta = settings.inverse_temperature
    deferred = len(moves) > 0
    listed = int64(0)
    work = 0
    for place in range(rows.size):
        if own.partitions.size > _CACHED:
            _prefetch_rows(own, other, ours, rows, place)
        a = int64(rows[place])
        b = int64(ours.partners[a])
        margins[place] = -1
        around = gather_support(own, other, ours, scratch, a)

        # The Gibbs step. The shortlist must not depend on which of its columns the row holds. So the row's own
        # score can serve as a first reference only if its column is supported, and would be seen in any case.
        swapping = boolean(False)
        alone = ours.loads[a] - settings.log_fugacity[own.partitions[a]]
        present = score_column(own, other, theirs, scratch, a, b, b, swapping) if b >= 0 else alone
        is_supported = b >= 0 and scratch.support[b] == scratch.support[b]
        reference = max(alone, present - _ROUNDING * abs(present)) if is_supported else alone
        count = _list_candidates(own, other, theirs, scratch, settings, around, a, b, swapping, reference, b)
        chosen, staying = _gibbs_choice(scratch, count, alone, beta, b)
        work += _WORK_PER_VISIT + around.work + _WORK_PER_CANDIDATE * count
        v = int64(scratch.columns[chosen]) if chosen >= 0 else int64(-1)
        if v != b and deferred:
            listed = _record(moves, listed, a, b, v, int64(-1))
        elif v != b:
            reassign(own, other, ours, theirs, a, v)
            present = scratch.scores[chosen]
            staying = 0.0
            b = v
        if b < 0 or v != b:
            clear_support(own, ours, scratch, a, around.supported)
            continue

        # The swap.
        swapping = boolean(True)
        none = int64(-1)
        count = _list_candidates(own, other, theirs, scratch, settings, around, a, b, swapping, present, none)
        chosen, density, appeal = _propose_swap(scratch, count, present, beta, none)
        clear_support(own, ours, scratch, a, around.supported)
        work += _WORK_PER_CANDIDATE * count + (count + 2) * (other.starts[b + 1] - other.starts[b]) * (around.hubs > 0)
        if staying / (1 + appeal) > _SETTLED:
            margins[place] = max(present - alone, 0.0)
        if chosen < 0:
            continue
        v = int64(scratch.columns[chosen])
        gain = scratch.scores[chosen] - present + _displaced_gain(own, other, ours, theirs, scratch, v, b)
        excess = beta * gain - np.log(uniform(scratch.random))
        if settings.exact:
            excess -= np.log(density)
            if excess > 0:  # the reverse density is below 1, so otherwise the swap is refused already
                excess += np.log(_reverse_density(own, other, ours, theirs, scratch, settings, a, v))
                work += _WORK_PER_VISIT + around.work
        if excess > 0:
            margins[place] = -1
            if deferred:
                listed = _record(moves, listed, a, b, v, int64(theirs.partners[v]))
            else:
                swap(ours, theirs, a, v)
    return listed, work
