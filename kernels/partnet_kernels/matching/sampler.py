"""A Markov chain on partial matchings, whose law is ``exp(coldness · (score + Σ pairs activity))``.

It grows a matching from seeds, anneals it and samples around it. `pairs` defines the score.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.compiling import Array, inline, lean
from ..runtime.scalars import draw, prefetch
from .score import Side, likeness, pair_score, reward, turned_reward

_NEGLIGIBLE = 14.0  # nats below the likeliest choice, from which a chance is not worth an exponential
_SETTLED = 0.999  # a node that would stay with this chance sits out some sweeps
_NATS_PER_REST = 1.0  # up to one for so many nats by which it prefers to have a partner
_CACHED = 20_000  # nodes; a smaller graph stays in the processor's cache
_CROWD = 14.0  # nats; the most that a stand-in gains from the number of columns that it stands for
_LENT = 8  # candidates taken from a hub's neighbours, per visit


class Climate(NamedTuple):
    coldness: float
    activity: Array  # per partition
    negligible: float  # nats below the likeliest choice, from which a column is not considered


class Half(NamedTuple):
    """One side's part of a chain's state."""

    partners: Array
    loads: Array  # per node, the cost of its edges to matched nodes
    order: Array  # each partition's nodes, the unmatched first
    places: Array  # where each node is in ``order``
    free: Array  # per partition, how many are unmatched
    rests: Array  # per node, the sweeps that it sits out; and last, the most that are allowed
    scores: Array  # scratch, while this side is searched for a partner; NaN between visits
    edges: Array  # scratch; -1 between visits
    listed: Array  # scratch, as are the next two
    choices: Array
    odds: Array


@inline
def _uniform(state: Array) -> float:
    return (draw(state, 1 << 30) + 0.5) / (1 << 30)


@inline
def _set_partner(side: Side, half: Half, a: int, b: int) -> None:
    if (half.partners[a] < 0) != (b < 0):
        part, sign = side.parts[a], 1 if b >= 0 else -1
        for e in range(side.starts[a], side.starts[a + 1]):
            half.loads[side.neighbours[e]] += sign * side.costs[e]
        border = side.offsets[part] + half.free[part] - (b >= 0)
        there, place = half.order[border], half.places[a]
        half.order[place], half.places[there] = there, place
        half.order[border], half.places[a] = a, border
        half.free[part] -= sign
    half.partners[a] = b


@lean
def prepare(side: Side, half: Half) -> None:
    """Derive the rest of a half from its partners."""
    for part in range(half.free.size):
        low, high = side.offsets[part], side.offsets[part + 1]
        for a in range(low, high):
            if half.partners[a] < 0:
                half.places[a], low = low, low + 1
            else:
                half.places[a] = high = high - 1
            half.order[half.places[a]] = a
            load = 0.0
            for e in range(side.starts[a], side.starts[a + 1]):
                if half.partners[side.neighbours[e]] >= 0:
                    load += side.costs[e]
            half.loads[a] = load
        half.free[part] = low - side.offsets[part]


@inline
def _list(theirs: Half, count: int, b: int) -> int:
    if theirs.scores[b] != theirs.scores[b]:
        theirs.scores[b], theirs.listed[count] = 0, b
        return count + 1
    return count


@inline
def _forget(own: Side, ours: Half, theirs: Half, a: int) -> None:
    for e in range(own.starts[a], own.starts[a + 1]):
        theirs.edges[ours.partners[own.neighbours[e]]] = -1


@inline
def _look_ahead(own: Side, other: Side, ours: Half, rows: Array, place: int) -> None:
    """Fetch what the next rows will need, a step of the chain of look-ups for each."""
    for step in range(1, min(4, rows.size - place)):
        a = rows[place + step]
        for e in range(own.starts[a], own.starts[a + 1] if ours.rests[a] == 0 else 0):
            if step == 3:
                prefetch(ours.partners, own.neighbours[e])
            elif step == 2:
                prefetch(other.starts, ours.partners[own.neighbours[e]])
            else:
                first = other.starts[ours.partners[own.neighbours[e]]]
                prefetch(other.neighbours, first)
                prefetch(other.gains, first)


@inline
def _gather(own: Side, other: Side, ours: Half, theirs: Half, a: int, state: Array) -> tuple[np.int64, int]:
    """List the columns next to the partners of ``a``'s neighbours, with the rewards that they would earn.

    Returns how many there are, and through how many hubs rewards are still to be added from ``theirs.edges``.
    """
    count, b, lender, hubs = np.int64(0), ours.partners[a], -1, 0
    plain = own.marks.shape[1] + own.values.shape[1] == 0  # most of all time goes to the loop over ``f``
    for e in range(own.starts[a], own.starts[a + 1]):
        d = ours.partners[own.neighbours[e]]
        if d >= 0 and other.hubs[d]:
            theirs.edges[d], hubs = e, hubs + 1
            lender = d if draw(state, hubs) == 0 else lender
        elif d >= 0:
            base, back = own.gains[e], np.int64(-1)
            for f in range(np.uint64(other.starts[d]), np.uint64(other.starts[d + 1])):
                v = np.uint32(other.neighbours[f])
                gain = base + other.gains[f] if plain else np.float32(turned_reward(own, other, e, np.int64(f)))
                before = theirs.scores[v]
                theirs.listed[np.uint64(count)] = v
                count += before != before
                theirs.scores[v] = gain if before != before else before + gain
                back = np.int64(f) if v == b else back
            if back >= 0:  # in an exchange with this neighbour, the edge between the two stays shared
                count = _list(theirs, count, d)
                theirs.scores[d] += reward(own, other, e, back)
    for h in range(own.hint_starts[a], own.hint_starts[a + 1]):
        count = _list(theirs, count, own.hints[h])
        theirs.scores[own.hints[h]] += own.hint_scores[h]
    if hubs:
        low, degree = other.starts[lender], other.starts[lender + 1] - other.starts[lender]
        for _ in range(_LENT if degree else 0):
            count = _list(theirs, count, other.neighbours[low + draw(state, degree)])
        if b >= 0:
            count = _list(theirs, count, b)
    return count, hubs


@inline
def _stand_ins(theirs: Half, count: int, low: int, size: int, pool: int, place: int, state: Array) -> int:
    """List two of ``pool`` places, of which ``size`` lie in ``order`` from ``low`` on. One is ``place``, unless -1."""
    place = place if place >= 0 else draw(state, pool)
    for _ in range(min(pool, 2)):
        if place < size:
            count = _list(theirs, count, theirs.order[low + place])
        place += 1 + draw(state, pool - 1)
        place -= pool * (place >= pool)
    return count


@inline
def _choose(theirs: Half, count: int, rest: float, state: Array) -> tuple[int, float]:
    """One of ``choices[:count]`` by its log-odds, or -1 by the log-odds ``rest``; and its chance."""
    peak = rest
    for s in range(count):
        peak = max(peak, theirs.odds[s])
    total = weight = np.exp(rest - peak)
    chosen = -1
    for s in range(count):
        if theirs.odds[s] > peak - _NEGLIGIBLE:
            chance = np.exp(theirs.odds[s] - peak)
            total += chance
            if chance >= total * _uniform(state):
                chosen, weight = theirs.choices[s], chance
    return chosen, weight / total


@inline
def _appeal(lead: float, least: float) -> float:
    """The weight with which an exchange is proposed, if it gains the proposing row ``lead``; staying has 1."""
    return 1.0 if lead >= 0 else least if lead < -_NEGLIGIBLE else max(np.exp(lead), least)


@inline
def _appeals(theirs: Half, back: int, present: int, least: float) -> float:
    total = 0.0
    for s in range(back, theirs.odds.size):
        total += _appeal(theirs.odds[s] - theirs.odds[present], least)
    return total


@inline
def _shift(own: Side, other: Side, ours: Half, theirs: Half, a: int, source: int, target: int) -> float:
    """What ``a`` gains by going from one matched column to another; its edge to that one's owner counts as nothing."""
    total = pair_score(own, other, a, target) - pair_score(own, other, a, source)
    for e in range(own.starts[a], own.starts[a + 1]):
        d = ours.partners[own.neighbours[e]]
        if d >= 0 and d != target:
            theirs.edges[d] = e
    for sign in (1.0, -1.0):
        b = target if sign > 0 else source
        for f in range(other.starts[b], other.starts[b + 1]):
            e = theirs.edges[other.neighbours[f]]
            if e >= 0:
                total += sign * reward(own, other, e, f)
    _forget(own, ours, theirs, a)
    return total


@inline
def _weigh(
    own: Side, other: Side, ours: Half, theirs: Half, a: int, climate: Climate, alone: float, state: Array
) -> tuple[np.int64, int, float]:
    """Put the log-odds of free columns before place ``front``, and of taken ones from ``back``; ``a``'s own is in both.

    The columns that nothing points to are stood for by two random ones (Neal 2000, Algorithm 8). ``alone`` is the
    score for having no partner; the last result is how far the best choice lies above it.
    """
    coldness = climate.coldness
    b, part, scores = ours.partners[a], own.parts[a], theirs.scores
    first, size, free = other.offsets[part], other.offsets[part + 1] - other.offsets[part], theirs.free[part]
    named, hubs = _gather(own, other, ours, theirs, a, state)
    stray, pool = b >= 0 and scores[b] != scores[b], free + (b >= 0)  # ``a``'s own column is then one of each two
    count = _stand_ins(theirs, named, first, free, pool, free if stray else -1, state)
    if b >= 0:
        place = theirs.places[b] - first - free if stray else -1
        count = _stand_ins(theirs, count, first + free, size - free, size - free, place, state)
        for f in range(other.starts[b], other.starts[b + 1]):
            d = np.uint32(other.neighbours[f])
            if scores[d] == scores[d]:
                if theirs.partners[d] < 0:  # its load counts this edge, whose other end would be left
                    scores[d] += other.costs[f]
                elif hubs and theirs.edges[d] >= 0:  # an exchange with a neighbour, as in `_gather`
                    scores[d] += turned_reward(own, other, theirs.edges[d], f)
    front, back = np.int64(0), theirs.choices.size
    # The likeliest column goes first. It lets most others be dismissed without a look at them.
    lead, most, best = 0, -np.inf, alone
    for s in range(named):
        if scores[np.uint32(theirs.listed[s])] > most:
            lead, most = s, scores[np.uint32(theirs.listed[s])]
    slack = climate.negligible / coldness + own.ceilings[a] + (hubs * own.ceilings[-1] if hubs else 0.0)
    for turn in range(count):
        s = lead if turn == 0 else 0 if turn == lead else turn
        v = np.uint32(theirs.listed[s])
        score, scores[v] = scores[v], np.nan
        if score + (slack if s < named else slack + _CROWD / coldness) < best and v != b:
            continue
        taken = theirs.partners[v] >= 0
        if not first <= v < first + size or (taken and (b < 0 or other.fixed[v] >= 0)):
            continue
        score += likeness(own, other, a, v) - theirs.loads[v]
        if hubs:
            for f in range(other.starts[v], other.starts[v + 1]):
                if not other.hubs[other.neighbours[f]]:
                    break
                e = theirs.edges[other.neighbours[f]]
                if e >= 0:
                    score += reward(own, other, e, f)
        if v == b or not taken:
            theirs.choices[front], best = v, max(best, score)
            theirs.odds[front] = coldness * score + (np.log(max(pool / 2, 1)) if s >= named else 0.0)
            front += 1
        if taken:
            back -= 1
            theirs.choices[back] = v
            theirs.odds[back] = coldness * score + (np.log(max((size - free) / 2, 1)) if s >= named else 0.0)
    if hubs:
        _forget(own, ours, theirs, a)
    return front, back, best - alone


@inline
def _exchange(
    own: Side, other: Side, ours: Half, theirs: Half, a: int, back: int, coldness: float, state: Array
) -> tuple[np.int64, float]:
    """Propose one of the taken columns from ``back`` on, and decide by the rule of Metropolis and Hastings.

    Every column keeps some appeal, or an exchange in which one row loses would be rare however much the other
    gained. Returns ``a``'s next column, and the chance that it would keep its own if it had only itself to think of.
    """
    b, present, least = np.int64(ours.partners[a]), back, 1 / (theirs.odds.size - back)
    while theirs.choices[present] != b:
        present += 1
    total = _appeals(theirs, back, present, least)
    left = total * _uniform(state)
    for s in range(back, theirs.odds.size):
        left -= _appeal(theirs.odds[s] - theirs.odds[present], least)
        if left <= 0:
            break
    if s != present:
        v, lead = np.int64(theirs.choices[s]), theirs.odds[s] - theirs.odds[present]
        rival = theirs.partners[v]
        change = lead + coldness * (_shift(own, other, ours, theirs, rival, v, b) + theirs.loads[v] - theirs.loads[b])
        if change > -_NEGLIGIBLE:
            ratio = _appeal(lead, least) / total * _appeals(theirs, back, s, least) / _appeal(-lead, least)
            if np.log(_uniform(state) * ratio) < change:
                return v, 0.0
    return b, 1 / _appeals(theirs, back, present, 0.0)


@inline
def _move(own: Side, other: Side, ours: Half, theirs: Half, a: int, v: int) -> None:
    """Give ``a`` the column ``v``, or none for -1. A row that holds it gets ``a``'s in exchange."""
    b, rival = ours.partners[a], theirs.partners[v] if v >= 0 else -1
    if rival >= 0:
        ours.partners[a], ours.partners[rival], theirs.partners[v], theirs.partners[b] = v, b, a, rival
    else:
        for column, row in ((np.int64(b), -1), (v, a)):
            if column >= 0:
                _set_partner(other, theirs, column, row)
        _set_partner(own, ours, a, v)


@lean
def sweep(
    own: Side, other: Side, ours: Half, theirs: Half, rows: Array, climate: Climate, state: Array, wishes: Array
) -> int:
    """Visit each of ``rows`` once.

    A visit draws from the exact conditional law over staying, the free columns and having no partner. If the
    row stays, it tries an exchange. A row that was all but sure to stay sits out a few sweeps.

    If there is room for ``wishes``, moves are listed there for `grant` and not made, so that several threads can
    read one matching. Returns how many are listed.
    """
    (coldness, activity, _), count = climate, 0
    for place, a in enumerate(rows):
        if ours.rests[a] > 0:
            ours.rests[a] -= 1
            continue
        if own.parts.size > _CACHED:
            _look_ahead(own, other, ours, rows, place)
        b = np.int64(ours.partners[a])
        alone = ours.loads[a] - activity[own.parts[a]]
        front, back, margin = _weigh(own, other, ours, theirs, a, climate, alone, state)
        v, chance = _choose(theirs, front, coldness * alone, state)
        if v == b >= 0:
            v, keeping = _exchange(own, other, ours, theirs, a, back, coldness, state)
            if chance * keeping > _SETTLED:
                longest = int(min(max(margin, 0) / _NATS_PER_REST, ours.rests[-1]))
                ours.rests[a] = theirs.rests[b] = longest // 2 + draw(state, longest // 2 + 2)
        if v != b and len(wishes):
            wishes[count, 0], wishes[count, 1], wishes[count, 2], wishes[count, 3] = a, b, v, theirs.partners[v]
            count += 1
        elif v != b:
            _move(own, other, ours, theirs, a, v)
    return count


@lean
def grant(own: Side, other: Side, ours: Half, theirs: Half, wishes: Array) -> None:
    """Make the moves whose row and column still have the partners that they had when it was wished for."""
    for w in range(len(wishes)):
        a, v = wishes[w, 0], wishes[w, 2]
        if ours.partners[a] == wishes[w, 1] and (v < 0 or theirs.partners[v] == wishes[w, 3]):
            _move(own, other, ours, theirs, a, v)
