"""A depth-first search for a place where a small graph lies in another, with few faults. `pairs` defines the sides."""

from typing import NamedTuple

import numpy as np

from ..runtime.compiling import Array, inline, lean
from ..runtime.scalars import draw
from .score import Side, pair_score, turned_reward


class Attempt(NamedTuple):
    """Faults are in nats, and work in visits to an edge."""

    order: Array  # in which the small graph's nodes are placed
    limits: Array  # per depth, the most faults so far
    faults: Array  # per pair of nodes
    roots: Array  # the places to try for the first node
    missing: float  # the fault of an edge that lands on none; a perfect one earns as much
    extra: float  # the fault of an edge among the places that the small graph lacks
    patience: int  # the work for one root
    budget: int


class Trail(NamedTuple):
    match: Array
    taken: Array  # per place; this and the next three come in as 0, and are left so
    touching: Array  # its neighbours that are taken
    shared: Array
    rewards: Array
    listed: Array
    choices: Array  # per depth, the places left to try, the best last
    totals: Array  # their faults so far
    left: Array  # how many there are


@lean
def pair_scores(own: Side, other: Side, out: Array) -> None:
    for a in range(out.shape[0]):
        for b in range(out.shape[1]):
            out[a, b] = pair_score(own, other, a, b) if own.parts[a] == other.parts[b] else -np.inf


@inline
def _occupy(other: Side, trail: Trail, b: int, sign: int) -> int:
    if b < 0:
        return 1
    trail.taken[b] += sign
    for f in range(other.starts[b], other.starts[b + 1]):
        trail.touching[other.neighbours[f]] += sign
    return 1 + other.starts[b + 1] - other.starts[b]


@inline
def _offer(trail: Trail, depth: int, b: int, total: float) -> None:
    choices, totals, place = trail.choices[depth], trail.totals[depth], trail.left[depth]
    if place < choices.size:
        trail.left[depth] += 1
        while place > 0 and totals[place - 1] < total:
            choices[place], totals[place], place = choices[place - 1], totals[place - 1], place - 1
    elif total < totals[0]:
        place = 0
        while place + 1 < choices.size and totals[place + 1] > total:
            choices[place], totals[place], place = choices[place + 1], totals[place + 1], place + 1
    else:
        return
    choices[place], totals[place] = b, total


@inline
def _branch(own: Side, other: Side, attempt: Attempt, trail: Trail, depth: int, before: float, state: Array) -> int:
    """List the places for the node at ``depth``: next to those of its neighbours, or anywhere if it has none yet."""
    a, count, placed, skipped, work = attempt.order[depth], 0, 0, 0, 0
    for e in range(own.starts[a], own.starts[a + 1]):
        d = trail.match[own.neighbours[e]]
        placed, skipped = placed + (d >= 0), skipped + (d == -1)
        if d >= 0:
            work += other.starts[d + 1] - other.starts[d]
            for f in range(other.starts[d], other.starts[d + 1]):
                v = other.neighbours[f]
                if attempt.faults[a, v] <= attempt.limits[depth]:
                    trail.listed[count] = v
                    count += trail.shared[v] == 0
                    trail.shared[v] += 1
                    trail.rewards[v] += turned_reward(own, other, e, f)
    anywhere, trail.left[depth] = placed + skipped == 0, 0
    count = trail.taken.size if anywhere else count
    first, ahead = draw(state, count), own.starts[a + 1] - own.starts[a] - placed
    for s in range(count):
        v = first + s - count * (first + s >= count)
        v = v if anywhere else np.int64(trail.listed[v])
        total = before + attempt.faults[a, v] + attempt.missing * placed - trail.rewards[v]
        total += attempt.extra * (trail.touching[v] - trail.shared[v])
        short = max(ahead - (other.starts[v + 1] - other.starts[v] - trail.touching[v]), 0)
        if not trail.taken[v] and total <= min(attempt.limits[depth], attempt.limits[-1] - attempt.missing * short):
            _offer(trail, depth, v, total)
        trail.shared[v], trail.rewards[v] = 0, 0
    if before + attempt.missing * max(placed, 1) <= attempt.limits[depth]:
        _offer(trail, depth, -1, before + attempt.missing * max(placed, 1))
    return work + count


@lean
def embed(own: Side, other: Side, attempt: Attempt, trail: Trail, state: Array) -> tuple[float, int]:
    """Leave the first embedding in ``trail.match``, with -1 for skipped nodes. Returns its faults, and the work done.

    The faults are infinite if there is none, and NaN if the search was cut short.
    """
    order, match, work, faults = attempt.order, trail.match, 0, np.inf
    match[:] = -2
    for root in attempt.roots:
        trail.choices[0, 0], trail.totals[0, 0], trail.left[0] = root, attempt.faults[order[0], root], 1
        depth, deadline = 0, min(work + attempt.patience, attempt.budget)
        while depth >= 0:
            if match[order[depth]] > -2:
                work += _occupy(other, trail, match[order[depth]], -1)
                match[order[depth]] = -2
            if trail.left[depth] and work > deadline:
                trail.left[depth], faults = 0, np.nan
            if trail.left[depth] == 0:
                depth -= 1
                continue
            trail.left[depth] -= 1
            total, match[order[depth]] = trail.totals[depth, trail.left[depth]], trail.choices[depth, trail.left[depth]]
            work += _occupy(other, trail, match[order[depth]], 1)
            depth += 1
            if depth == order.size:
                for b in match:
                    _occupy(other, trail, b, -1)
                return total, work
            work += _branch(own, other, attempt, trail, depth, total, state)
            if trail.left[depth] == trail.choices.shape[1]:
                faults = np.nan
        if work > attempt.budget:
            return np.nan, work
    return faults, work
