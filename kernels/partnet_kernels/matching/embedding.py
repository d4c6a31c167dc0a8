"""A depth-first search for a place where a small graph lies in a large one, with few faults.

A fault is a penalty in nats, for a missing edge, an extra edge or unlike nodes. A branch ends once its faults pass a
limit. The small graph is ``own``, and `score` defines the terms.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.compiling import Array, inline, int64, lean
from ..runtime.scalars import draw
from .score import GraphTerms, pair_score, reversed_reward

_SKIPPED = -1  # a row that was left without a partner
_OPEN = -2  # a row that the search has not reached


class Attempt(NamedTuple):
    order: Array  # in which the rows are placed
    limits: Array  # per depth: the most faults so far
    faults: Array  # (rows, columns): of each pair by itself
    roots: Array  # the columns to try for the first row
    missing: float  # the fault of an edge that lands on none; a perfectly shared edge earns as much
    extra: float  # the fault of an edge among the taken columns that the small graph lacks
    work_per_root: int  # in visits to an edge
    work: int  # for all roots together


class Stack(NamedTuple):
    """The state of the search. The arrays per column come in as 0, and are left so."""

    match: Array
    taken: Array  # per column
    taken_neighbours: Array  # per column
    shared: Array  # per column: the edges that the present row would share there
    rewards: Array  # per column: what those edges would earn
    supported: Array  # a list of the columns with a shared edge
    choices: Array  # (depth, width): the columns that are left to try, the best last
    totals: Array  # (depth, width): the faults so far with each of those
    remaining: Array  # per depth: how many choices are left


@lean
def pair_scores(own: GraphTerms, other: GraphTerms, out: Array) -> None:
    for a in range(out.shape[0]):
        for b in range(out.shape[1]):
            out[a, b] = pair_score(own, other, a, b) if own.partitions[a] == other.partitions[b] else -np.inf


@inline
def _occupy(other: GraphTerms, stack: Stack, b: int, sign: int) -> int:
    """Take a column, or release it with a ``sign`` of -1. Returns the work."""
    if b < 0:
        return 1
    stack.taken[b] += sign
    for f in range(other.starts[b], other.starts[b + 1]):
        stack.taken_neighbours[other.neighbours[f]] += sign
    return 1 + other.starts[b + 1] - other.starts[b]


@inline
def _add_choice(stack: Stack, depth: int, b: int, total: float) -> None:
    """Insert into the sorted choices. A full list drops its worst."""
    choices = stack.choices[depth]
    totals = stack.totals[depth]
    place = stack.remaining[depth]
    if place < choices.size:
        stack.remaining[depth] += 1
        while place > 0 and totals[place - 1] < total:
            choices[place] = choices[place - 1]
            totals[place] = totals[place - 1]
            place -= 1
    elif total < totals[0]:
        place = 0
        while place + 1 < choices.size and totals[place + 1] > total:
            choices[place] = choices[place + 1]
            totals[place] = totals[place + 1]
            place += 1
    else:
        return
    choices[place] = b
    totals[place] = total


@inline
def _branch(
    own: GraphTerms, other: GraphTerms, attempt: Attempt, stack: Stack, depth: int, before: float, random: Array
) -> int:
    """List the choices of the row at ``depth``: next to its placed neighbours, or anywhere. Returns the work."""
    a = attempt.order[depth]
    count = int64(0)
    placed = 0
    skipped = 0
    work = 0
    for e in range(own.starts[a], own.starts[a + 1]):
        d = stack.match[own.neighbours[e]]
        if d == _SKIPPED:
            skipped += 1
        if d < 0:
            continue
        placed += 1
        work += other.starts[d + 1] - other.starts[d]
        for f in range(other.starts[d], other.starts[d + 1]):
            v = other.neighbours[f]
            if attempt.faults[a, v] <= attempt.limits[depth]:
                if stack.shared[v] == 0:
                    stack.supported[count] = v
                    count += 1
                stack.shared[v] += 1
                stack.rewards[v] += reversed_reward(own, other, e, f)
    anywhere = placed + skipped == 0
    if anywhere:
        count = stack.taken.size
    stack.remaining[depth] = 0
    unplaced = own.starts[a + 1] - own.starts[a] - placed
    first = draw(random, count)  # a random rotation breaks ties
    for s in range(count):
        place = first + s if first + s < count else first + s - count
        b = place if anywhere else int64(stack.supported[place])
        total = before + attempt.faults[a, b] + attempt.missing * placed - stack.rewards[b]
        total += attempt.extra * (stack.taken_neighbours[b] - stack.shared[b])
        # Edges to the unplaced neighbours will be missing as far as the column has too few free neighbours.
        lacking = max(unplaced - (other.starts[b + 1] - other.starts[b] - stack.taken_neighbours[b]), 0)
        if not stack.taken[b] and total <= min(attempt.limits[depth], attempt.limits[-1] - attempt.missing * lacking):
            _add_choice(stack, depth, b, total)
        stack.shared[b] = 0
        stack.rewards[b] = 0
    without = before + attempt.missing * max(placed, 1)
    if without <= attempt.limits[depth]:
        _add_choice(stack, depth, int64(_SKIPPED), without)
    return work + count


@lean
def embed(own: GraphTerms, other: GraphTerms, attempt: Attempt, stack: Stack, random: Array) -> tuple[float, int]:
    """Leave the first embedding in ``stack.match``, with -1 for skipped rows. Return its faults, and the work done.

    The faults are infinite if there is none, and NaN if the search was cut short.
    """
    order = attempt.order
    match = stack.match
    take = int64(1)
    release = int64(-1)
    work = 0
    faults = np.inf
    match[:] = _OPEN
    for root in attempt.roots:
        stack.choices[0, 0] = root
        stack.totals[0, 0] = attempt.faults[order[0], root]
        stack.remaining[0] = 1
        deadline = min(work + attempt.work_per_root, attempt.work)
        depth = int64(0)
        while depth >= 0:
            a = order[depth]
            if match[a] != _OPEN:
                work += _occupy(other, stack, match[a], release)
                match[a] = _OPEN
            if stack.remaining[depth] and work > deadline:
                stack.remaining[depth] = 0
                faults = np.nan
            if stack.remaining[depth] == 0:
                depth -= 1
                continue
            stack.remaining[depth] -= 1
            total = stack.totals[depth, stack.remaining[depth]]
            match[a] = stack.choices[depth, stack.remaining[depth]]
            work += _occupy(other, stack, match[a], take)
            depth += 1
            if depth == order.size:
                for b in match:
                    _occupy(other, stack, b, release)
                return total, work
            work += _branch(own, other, attempt, stack, depth, total, random)
            if stack.remaining[depth] == stack.choices.shape[1]:  # some choices may have been dropped
                faults = np.nan
        if work > attempt.work:
            return np.nan, work
    return faults, work
