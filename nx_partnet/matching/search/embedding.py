"""A start for a small network: the places in the other where it fits with the fewest faults."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from partnet_kernels.matching import embedding
from partnet_kernels.matching.embedding import Attempt, Trail

from ...model.checks import Array
from ...problems.graph_pair import Skeleton
from ...problems.match import FAULT, MatchProblem
from ...problems.solution import Tick

_WIDTH = 64  # places that are kept for each node; a later attempt draws others
_SLIGHT = 1e-3  # nats; an extra edge then only decides which place is tried first
_PATIENCE, _GROWTH = 50, 4  # at first a root gets this much work for each node; each attempt multiplies it
_ATTEMPTS = 6  # for each tolerance, each in another order
_SIFTINGS = 3


class Tolerance(NamedTuple):
    faults: float  # in missing edges
    work: float
    induced: bool = False  # whether an extra edge is a fault too


def _sifted(small: Skeleton, large: Skeleton, allowed: Array) -> Array:
    """Without the places that lack enough neighbours for a node's own neighbours."""
    allowed = allowed & (large.degrees >= small.degrees[:, None])
    for _ in range(_SIFTINGS):
        table = allowed.astype(np.float32)
        supply = np.ascontiguousarray((large.links @ table.T).T)
        among = table @ table.T == table.sum(1)[:, None]  # whether one node's places are all among another's
        demand = (small.links @ among.astype(np.float32))[small.rows, small.neighbours]
        for a, c, wanted in zip(small.rows, small.neighbours, demand):
            allowed[a] &= supply[c] >= wanted
        if np.array_equal(allowed, table):
            break
    return allowed


def _order(small: Skeleton, places: Array, rng: np.random.Generator) -> Array:
    """Nodes that close cycles go first, and then those with few places, so that a wrong branch fails early."""
    links, placed, order = small.links.toarray(), np.zeros(small.size), []
    core = np.ones(small.size)
    for _ in range(small.size):
        core *= links @ core > 1
    scarcity = np.log1p(small.degrees) - np.log1p(places) / 2 + rng.gumbel(size=small.size) / 2
    for _ in range(small.size):
        anchors = links @ placed
        closing = np.minimum(links @ ((anchors > 0) * (1 - placed)), 3)
        order.append(int(np.lexsort((scarcity + closing, core, anchors, 1 - placed))[-1]))
        placed[order[-1]] = 1
    return np.array(order)


def _trail(n: int, m: int) -> Trail:
    counts = np.zeros((4, m + 1), np.int32)
    return Trail(
        match=np.zeros(n, np.int32),
        taken=counts[0, :m],
        touching=counts[1],
        shared=counts[2],
        rewards=np.zeros(m, np.float32),
        listed=counts[3],
        choices=np.zeros((n, _WIDTH), np.int32),
        totals=np.zeros((n, _WIDTH)),
        left=np.zeros(n, np.int64),
    )


def embeddings(
    problem: MatchProblem, tolerances: Sequence[Tolerance], count: int, rng: np.random.Generator, tick: Tick
) -> list[Array]:
    """Up to ``count`` matches, under the first of the rising ``tolerances`` that allows any."""
    layout, side = problem.layout, int(problem.layout.m < problem.layout.n)
    (own, other), (small, large) = problem.sides[:: 1 - 2 * side], layout.skeletons[:: 1 - 2 * side]
    embedding.pair_scores(own, other, scores := np.empty((small.size, large.size), np.float32))
    scores[own.fixed >= 0] = scores[:, other.fixed >= 0] = -np.inf
    scores[own.fixed >= 0, own.fixed[own.fixed >= 0]] = 0
    faults = np.maximum(scores.max(1, keepdims=True), -1e30) - scores
    trail, state, found = _trail(*faults.shape), rng.integers(1, 2**61, 1), list[Array]()
    for tolerance in tolerances:
        limit, left = FAULT * tolerance.faults, tolerance.work
        allowed = _sifted(small, large, faults <= limit) if limit < FAULT else faults <= limit
        table = np.where(allowed, faults, np.float32(np.inf))
        for turn in range(_ATTEMPTS):
            order = _order(small, allowed.sum(1), rng)
            roots = rng.permutation(np.flatnonzero(allowed[order[0]]))
            roots = roots[np.lexsort((table[order[0], roots], np.isin(roots, [match[order[0]] for match in found])))]
            # Faults are allowed by degrees, since a branch that begins with them is nearly always wrong.
            limits = limit * np.minimum(2 * np.arange(1, small.size + 1) / small.size, 1)
            limits = np.maximum(limits, table[order].min(1).cumsum().clip(None, limit))
            extra, budget = FAULT if tolerance.induced else _SLIGHT, int(left / (_ATTEMPTS - turn))
            patience = _PATIENCE * small.size * _GROWTH ** (turn - len(found))
            attempt = Attempt(order, limits, table, roots, FAULT, extra, patience, budget)
            total, work = embedding.embed(own, other, attempt, trail, state)
            found += [trail.match.copy()] * (total < np.inf)
            left -= work
            tick()
            if len(found) == count or (total == np.inf and limit < FAULT):
                break
        if found:
            break
    nodes = np.arange(small.size)
    return [layout.from_pairs(match[match >= 0], nodes[match >= 0]) if side else match for match in found]
