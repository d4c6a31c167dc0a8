"""A Markov chain over matchings. Its sweeps visit the two networks in turn."""

import itertools
import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from partnet_kernels.matching import state
from partnet_kernels.matching.candidates import SPARE_PLACES
from partnet_kernels.matching.sampler import Settings
from partnet_kernels.matching.state import GraphState
from partnet_kernels.matching.support import FLAGS_PER_WORD, Scratch
from partnet_kernels.matching.sweeps import MOVE_FIELDS, Share, sweep
from partnet_kernels.runtime import threads, tickets

from ..model.checks import Array
from ..problems.match import MatchProblem
from .budget import Budget
from .plan import Stage

_ROWS_PER_CALL = 50_000  # a kernel returns this often, so that Ctrl-C is heard
_VISITS_PER_CALL = 100  # these cost as much as the call itself, so a smaller network is gone through repeatedly
_SHARED_SWEEP = 5e5  # the work of a sweep from which it pays to share it among threads
_BATCHES = 16  # threads see each other's moves this often in a call
_PIECES = 32  # of a batch, at most,
_ROWS_PER_PIECE = 4  # each with at least so many rows
_CACHE_LINE = 16  # words, so that two threads' random states do not share one
_LOPSIDED = 20  # a network that is so many times larger than the other has next to nothing to do in a sweep
_WINDOW = 8.0  # in log-odds; columns further below the best are left to the random draws
_WINDOW_IN_GROWTH = 4.0  # there only the likeliest partners matter
_LONGEST_REST = 5  # sweeps that a settled node may sit out, at one for each nat of its margin,
_NODES_PER_REST = 1000  # and one more for so many nodes, since sweeps are then dearer
_SURE_GROWTH = 4.0  # a threshold from which no pair is made by drawing a column at random
_FRONT = 0.1  # growth has stalled once a sweep adds fewer pairs than this times the root of their number


def _empty_state(partners: Array, k: int) -> GraphState:
    n = partners.size
    order, places, rests = np.zeros((3, n), np.int32)
    return GraphState(partners, np.zeros(n, np.float32), order, places, np.zeros(k, np.int64), np.zeros(n, bool), rests)


def _scratch(columns: int) -> Scratch:
    size = columns + SPARE_PLACES
    words = np.zeros(size // FLAGS_PER_WORD + 1, np.int64)
    return Scratch(
        support=np.zeros(size, np.float32),
        flags=words.view(np.uint8),
        words=words,
        edge_to=np.full(size, -1, np.int32),
        contenders=np.zeros(size, np.int32),
        estimates=np.zeros(size, np.float32),
        columns=np.zeros(size, np.int32),
        scores=np.zeros(size),
        weights=np.zeros(size),
        chances=np.zeros(size),
        random=np.zeros(_CACHE_LINE, np.int64),
    )


class Chain:
    """A matching that changes by sweeps. `sample` is exact, and `climb` takes short cuts to find an optimum sooner.

    Both visit only the *active set*. A node is *settled* when it is almost sure to keep its partner, and climbing then
    leaves it out for some sweeps. The rows that are ``settled`` at the start are left out of the first sweep. If
    ``only`` marks some rows, the other rows and their partners are never visited.

    Climbing in a large network is shared among threads, which see each other's moves only after each batch of rows.
    They visit nodes of high degree first, so that most of a network is matched in one sweep.
    """

    def __init__(
        self,
        problem: MatchProblem,
        match: Array,
        rng: np.random.Generator,
        budget: Budget,
        *,
        settled: Array | None = None,
        only: Array | None = None,
    ) -> None:
        pair = problem.pair
        match = pair.with_known(match)
        self._rng = rng
        self._budget = budget
        self._only = None if only is None else (only, pair.inverse(np.where(only, -1, match)) < 0)
        self._states = [_empty_state(match, pair.k), _empty_state(pair.inverse(match), pair.k)]
        self._is_shared = pair.sweep_work > _SHARED_SWEEP
        self._scratches: list[Scratch] = []
        if settled is not None:
            rows = np.flatnonzero(settled & (match >= 0))
            for own, nodes in zip(self._states, (rows, match[rows])):
                own.settled[nodes] = True
                own.rests[nodes] = 1
        sizes = (pair.n, pair.m)
        self._sides = itertools.cycle([side for side in (0, 1) if sizes[side] <= _LOPSIDED * sizes[1 - side]])
        self.set_problem(problem)

    @property
    def match(self) -> Array:
        return self._states[0].partners.copy()

    @property
    def settled(self) -> Array:
        """For each row, whether its pair was settled when it was last visited."""
        return self._states[0].settled & (self._states[0].partners >= 0)

    @property
    def pair_count(self) -> int:
        return self.problem.pair.n - int(self._states[0].free.sum())

    def set_problem(self, problem: MatchProblem) -> None:
        """Keep the current matching, and score it by other terms from now on."""
        self.problem = problem
        self._movable = []
        for side, (graph, terms, own) in enumerate(zip(problem.pair.graphs, problem.sides, self._states)):
            order = graph.by_degree if self._is_shared else np.arange(graph.size, dtype=np.int32)
            is_movable = terms.fixed < 0 if self._only is None else (terms.fixed < 0) & self._only[side]
            self._movable.append(order[is_movable[order]])
            state.prepare(terms, own)
        self._budget.spend_passes(1)

    def climb(self, schedule: Sequence[Stage], prior: MatchProblem) -> Array:
        """Run the stages of the schedule, and return the match. Thresholds are relative to the ``prior``."""
        for stage in schedule:
            if stage.threshold is None:
                for _ in range(stage.sweeps):
                    self._sweep(self._settings(stage.inverse_temperature, self.problem.log_fugacity, _WINDOW))
            else:
                self._grow(stage, prior.log_fugacity - stage.threshold)
        return self.match

    def sample(self, sweeps: int, inverse_temperature: float = 1.0) -> Array:
        """Run exact sweeps, and return the match.

        The active set is not updated, because a set that depended on the draws would bias them.
        """
        settings = self._settings(inverse_temperature, self.problem.log_fugacity, _WINDOW)._replace(exact=True)
        for _ in range(sweeps):
            self._sweep(settings)
        return self.match

    def _settings(self, inverse_temperature: float, log_fugacity: Array, window: float) -> Settings:
        problem = self.problem
        nodes = max(problem.pair.n, problem.pair.m)
        return Settings(
            inverse_temperature=float(inverse_temperature),
            log_fugacity=log_fugacity,
            window=window,
            hub_ceiling=problem.hub_ceiling,
            refund_ceiling=problem.refund_ceiling,
            log_columns=math.log(nodes),
            longest_rest=_LONGEST_REST + nodes // _NODES_PER_REST,
            exact=False,
        )

    def _grow(self, stage: Stage, log_fugacity: Array) -> None:
        settings = self._settings(stage.inverse_temperature, log_fugacity, _WINDOW_IN_GROWTH)
        if (stage.threshold or 0) >= _SURE_GROWTH:
            settings = settings._replace(log_columns=0.0)
        for done in itertools.count(1):
            before = self.pair_count
            self._sweep(settings)
            stalled = self.pair_count - before <= _FRONT * self.pair_count**0.5 + 2
            if done >= stage.sweeps and stalled:
                return

    def _sweep(self, settings: Settings) -> None:
        """Visit the active nodes of the side whose turn it is."""
        side = next(self._sides)
        rests = self._states[side].rests
        movable = self._movable[side]
        rows = movable[rests[movable] == 0]
        if (repeats := _VISITS_PER_CALL // rests.size) > 1:
            rows = np.tile(rows, repeats)
        if not settings.exact:
            rests -= rests > 0
        for first in range(0, rows.size, _ROWS_PER_CALL):
            self._visit(side, rows[first : first + _ROWS_PER_CALL], settings)

    def _visit(self, side: int, rows: Array, settings: Settings) -> None:
        pieces = min(rows.size // (_BATCHES * _ROWS_PER_PIECE), _PIECES)
        seed = int(self._rng.integers(2**60))
        if self._is_shared and pieces > 1 and not settings.exact:
            share = Share(
                tickets.new_ticket(_BATCHES), _BATCHES, pieces, np.empty((rows.size, MOVE_FIELDS), np.int32), seed
            )
        else:
            share = Share(tickets.new_ticket(1), 1, 1, np.empty((0, MOVE_FIELDS), np.int32), seed)
        count = min(threads.allowed(), share.pieces) if share.pieces > 1 else 1
        while len(self._scratches) < count:
            self._scratches.append(_scratch(max(self.problem.pair.n, self.problem.pair.m)))
        sides = self.problem.sides
        graphs = (sides[side], sides[1 - side], self._states[side], self._states[1 - side])
        calls = [partial(sweep, *graphs, own, settings, rows, share) for own in self._scratches[:count]]
        threads.together(share.ticket, calls)
        self._budget.spend(tickets.reported_work(share.ticket))
