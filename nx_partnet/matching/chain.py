"""The moves on a matching: sweeps of single nodes, and the exchange of whole regions."""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from partnet_kernels.matching import sampler, score
from partnet_kernels.matching.sampler import Climate, Half
from partnet_kernels.runtime.threads import side_by_side

from ..model.checks import Array
from ..problems.match import Eagerness, MatchProblem, posed
from ..problems.solution import Tick

_AT_ONCE = np.zeros((0, 4), np.int32)  # no room for wishes
_BATCHES, _BATCH = 16, 20_000  # a shared sweep has at least so many batches, of at most so many rows
_CACHE_LINE = 16  # words, so that two threads' random states do not share one
_ROWS_PER_CALL = 50_000  # a kernel returns this often, so that Ctrl-C is heard
_VISITS_PER_CALL = 100  # these cost as much as the call itself, so a smaller network is gone through repeatedly
_LOPSIDED = 20  # a network that is so many times larger than the other has next to nothing to do in a sweep
_REST, _NODES_PER_REST = 5, 1000  # a settled node may sit out 5 sweeps, and more where sweeps are dear
_NEGLIGIBLE, _NEGLIGIBLE_IN_GROWTH = 12.0, 0.0  # nats; growth wants the likeliest partners, not fair draws
_FRONT = 0.1  # growth has stalled once a sweep adds fewer pairs than this times the root of their number
_LEFT = 0.02  # the share of nodes without a partner, below which plain sweeps do the rest
_MISTRUST = 2.0  # scatters of a large region's lead that count as one nat
_TAGS = 4096  # random weights; an edge picks one by its ends' tags, so that both its listings agree
_SHAPE = 0.3  # of the gamma law of those weights: edges between busy nodes count as about a quarter as many
_BUSY = 20  # neighbours at which an edge's weight varies half as much
_REGION = 30  # rows; from about this size, the model's errors outweigh chance in comparing two versions of a region
_MOST_EARNED, _LEAST_LEAD = 1e3, 1e-6  # nats: a forced pair must not drown the rest, nor rounding decide


class Stage(NamedTuple):
    """Some sweeps at one temperature.

    With a ``threshold``, a new pair needs that many nats more than the prior asks, and sweeps go on for as long
    as the matching grows. So the surest pairs are made first.
    """

    sweeps: int
    coldness: float = 1.0
    threshold: float | None = None
    refit: bool = False  # whether `engine.improve` fits the model again first
    eager: Eagerness | None = None  # for that fit
    kept: bool = False  # whether its end competes with that of the last stage


def _scratch(n: int) -> dict[str, Array]:
    lists = {"listed": np.int32, "choices": np.int32, "odds": np.float32}
    marks = {"scores": np.full(n, np.nan, np.float32), "edges": np.full(n, -1, np.int32)}
    return marks | {name: np.zeros(n + 1, kind) for name, kind in lists.items()}


def _half(partners: Array, k: int) -> Half:
    n = partners.size
    return Half(
        partners=partners,
        loads=np.zeros(n, np.float32),
        order=np.zeros(n, np.int32),
        places=np.zeros(n, np.int32),
        free=np.zeros(k, np.int64),
        rests=np.append(np.zeros(n, np.int8), np.int8(min(_REST + n // _NODES_PER_REST, np.iinfo(np.int8).max))),
        **_scratch(n),
    )


class Chain:
    """A matching that is swept from the two networks' sides in turn.

    Several ``lanes`` share each batch of rows, and see each other's moves only after it. That suits a search, but its
    draws are not exact. They take the busiest nodes first, so that most of a network is matched in one sweep.
    """

    def __init__(
        self,
        problem: MatchProblem,
        match: Array,
        rng: np.random.Generator,
        tick: Tick,
        rests: Sequence[Array] = (),
        lanes: int = 1,
    ) -> None:
        match = problem.layout.with_known(match)
        self._halves = [_half(partners, problem.layout.k) for partners in problem.layout.both_ways(match)]
        for half, given in zip(self._halves, rests):
            half.rests[:] = given
        n, m = problem.layout.n, problem.layout.m
        self._turns = itertools.cycle([0] * (n <= _LOPSIDED * m) + [1] * (m <= _LOPSIDED * n))
        self._states, self._tick = [np.tile(rng.integers(1, 2**61), _CACHE_LINE) for _ in range(lanes)], tick
        further = [[half._replace(**_scratch(half.partners.size)) for half in self._halves] for _ in range(lanes - 1)]
        self._lanes = [self._halves, *further]
        self.pose(problem)

    @property
    def match(self) -> Array:
        return self._halves[0].partners.copy()

    @property
    def is_grown(self) -> bool:
        """Whether next to all of the smaller network has partners."""
        return min(half.free.sum() / half.partners.size for half in self._halves) < _LEFT

    @property
    def rests(self) -> list[Array]:
        """Per side, how long each settled node will sit out. Another chain on the same matching can take them over."""
        return [half.rests for half in self._halves]

    def pose(self, problem: MatchProblem) -> None:
        """Go on under other terms."""
        self.problem = problem
        shared = len(self._lanes) > 1
        orders = (s.busiest_first if shared else np.arange(s.size, dtype=np.int32) for s in problem.layout.skeletons)
        free = [order[side.fixed[order] < 0] for order, side in zip(orders, problem.sides)]
        self._rows = [
            np.tile(rows, max(1, _VISITS_PER_CALL // side.fixed.size)) for rows, side in zip(free, problem.sides)
        ]
        for side, half in zip(problem.sides, self._halves):
            sampler.prepare(side, half)

    def sweep(self, climate: Climate) -> None:
        other = 1 - (own := next(self._turns))
        sides, rows, count = (self.problem.sides[own], self.problem.sides[other]), self._rows[own], len(self._lanes)
        lanes = [(*sides, halves[own], halves[other]) for halves in self._lanes]
        size = _ROWS_PER_CALL if count == 1 else min(rows.size // _BATCHES + 1, _BATCH)
        for batch in (rows[first : first + size] for first in range(0, rows.size, size)):
            if count == 1:
                sampler.sweep(*lanes[0], batch, climate, self._states[0], _AT_ONCE)
                continue
            wishes = np.zeros((count, batch.size, _AT_ONCE.shape[1]), np.int32)
            shares = zip(lanes, np.array_split(batch, count), self._states, wishes)
            jobs = [partial(sampler.sweep, *lane, some, climate, state, out) for lane, some, state, out in shares]
            for listed, wished in zip(wishes, side_by_side(jobs)):
                sampler.grant(*lanes[0], listed[:wished])
        self._tick()

    def run(self, stages: Sequence[Stage], prior: MatchProblem) -> Array:
        for sweeps, coldness, threshold, *_ in stages:
            climate = Climate(float(coldness), self.problem.activity, _NEGLIGIBLE)
            if threshold is not None:
                climate = Climate(float(coldness), prior.activity - threshold, _NEGLIGIBLE_IN_GROWTH)
            while sweeps > 0:
                before = int(self._halves[0].free.sum())
                self.sweep(climate)
                free = int(self._halves[0].free.sum())
                growing = threshold is not None and before - free > _FRONT * (prior.layout.n - free) ** 0.5 + 2
                sweeps -= sweeps > 1 or not growing
        return self.match


def fuse(problem: MatchProblem, kept: Array, offered: Array, rng: np.random.Generator | None = None) -> Array:
    """Where two matchings differ, take each connected region from the one that scores better there.

    With ``rng`` the choice is drawn by the two versions' odds. The model is only roughly right, so a large region's
    lead is measured against the scatter of its rows' leads: rivals of nearly equal score then take turns.
    """
    layout, changed = problem.layout, kept != offered
    if not changed.any():
        return kept
    regions, earned = np.arange(layout.n), np.minimum(problem.activity, _MOST_EARNED)[layout.skeletons[0].parts]
    before, after = (problem.shares(match, changed, regions) + earned * (match >= 0) for match in (kept, offered))
    rows = np.flatnonzero(changed & (offered >= 0))
    owners = layout.both_ways(kept)[1][offered[rows]].astype(np.int64)
    score.join(regions, rows[owners >= 0], owners[owners >= 0])
    leads = np.where(changed, after - before, 0)
    lead, bar = np.bincount(regions, leads, layout.n), np.full(layout.n, _LEAST_LEAD)
    if rng is not None:
        sizes = np.bincount(regions, minlength=layout.n)
        scatter = np.sqrt(np.maximum(np.bincount(regions, leads**2, layout.n) - lead**2 / np.maximum(sizes, 1), 0))
        bar = rng.logistic(size=layout.n) * (1 + _MISTRUST * scatter * sizes / (sizes + _REGION))
    return np.where((lead > bar)[regions], offered, kept)


def reweighted(problem: MatchProblem, rng: np.random.Generator) -> MatchProblem:
    """With a random weight of mean 1 on each edge, which varies the more, the busier its ends are.

    Real edges are not independent, and many of them add up to too much certainty. Draws under changing weights
    disagree wherever edges speak both ways, as in the Bayesian bootstrap (Rubin, 1981).
    """
    sides = []
    for side, skeleton in zip(problem.sides, problem.layout.skeletons):
        tags, noise = (
            rng.integers(_TAGS, size=skeleton.size, dtype=np.int16),
            rng.gamma(_SHAPE, 1 / _SHAPE, _TAGS).astype(np.float32) - 1,
        )
        busy = np.minimum(skeleton.degrees[skeleton.rows], skeleton.degrees[side.neighbours]).astype(np.float32)
        weights = 1 + noise[tags[skeleton.rows] ^ tags[side.neighbours]] * busy / (busy + _BUSY)
        sides.append(side._replace(gains=side.gains * weights, costs=side.costs * weights))
    return posed(problem.layout, sides, problem.activity)


def loosen(problem: MatchProblem, match: Array, share: float, rng: np.random.Generator) -> Array:
    """Drop a share of the pairs, in patches, and rather where few edges are shared."""
    first, second = problem.layout.skeletons
    shared = np.bincount(first.rows[problem.images(match)[0] >= 0], minlength=first.size)
    fit = first.smooth(2 * shared / (first.degrees + np.where(match >= 0, second.degrees[match], first.degrees) + 1), 1)
    patches = first.smooth(rng.standard_normal(first.size), 2)
    merit = (fit - fit.mean()) / (fit.std() + 1e-9) + patches / np.sqrt(first.smooth(patches**2, 2) + 1e-12)
    matched = np.sort(merit[match >= 0])
    return np.where(merit >= matched[int(share * matched.size)], match, np.int32(-1)) if matched.size else match
