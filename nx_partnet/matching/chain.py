"""A matching that is swept by the kernel, from the two networks' sides in turn."""

import itertools
from collections.abc import Sequence
from functools import partial

import numpy as np

from partnet_kernels.matching import sampler, state
from partnet_kernels.matching.candidates import SPARE_PLACES, Scratch
from partnet_kernels.matching.sampler import Settings
from partnet_kernels.matching.state import GraphState
from partnet_kernels.runtime.threads import side_by_side

from ..model.checks import Array
from ..problems.match import MatchProblem
from .budget import Budget
from .plan import Stage

_NO_MOVES = np.zeros((0, 4), np.int32)  # without room to list them, the kernel makes its moves at once
_ROWS_PER_CALL = 50_000  # a kernel returns this often, so that Ctrl-C is heard
_VISITS_PER_CALL = 100  # these cost as much as the call itself, so a smaller network is gone through repeatedly
_BATCHES = 16  # workers see each other's moves at least this often in a sweep,
_LARGEST_BATCH = 20_000  # and after at most so many rows
_CACHE_LINE = 16  # words, so that two workers' random states do not share one
_LOPSIDED = 20  # a network that is so many times larger than the other has next to nothing to do in a sweep
_WINDOW = 8.0  # in log-odds; columns further below the best are left to the random draws
_WINDOW_IN_GROWTH = 4.0  # there only the likeliest partners matter
_LONGEST_REST = 5  # sweeps that a settled node may sit out, at one for each nat of its margin,
_NODES_PER_REST = 1000  # and one more for so many nodes, since sweeps are then dearer
_FRONT = 0.1  # growth has stalled once a sweep adds fewer pairs than this times the root of their number


def _empty_state(partners: Array, k: int) -> GraphState:
    n = partners.size
    order, places = np.zeros((2, n), np.int32)
    return GraphState(partners, np.zeros(n, np.float32), order, places, np.zeros(k, np.int64))


def _scratch(columns: int, rng: np.random.Generator) -> Scratch:
    size = columns + SPARE_PLACES
    return Scratch(
        support=np.full(size, np.nan, np.float32),
        edge_to=np.full(size, -1, np.int32),
        supported=np.zeros(size, np.int32),
        columns=np.zeros(size, np.int32),
        scores=np.zeros(size),
        weights=np.zeros(size),
        random=np.full(_CACHE_LINE, rng.integers(1, 2**61)),
    )


class Chain:
    """It can `climb`, which takes short cuts, and `sample`, which takes none.

    Both visit only the *active set*. A node leaves it for some sweeps when climbing finds it settled, that is, all but
    sure to keep its partner. The rows that are ``settled`` at the start stay out of it for the first sweep.

    Several ``workers`` share each batch of rows in climbing. They take the busiest nodes first, so that most of a
    network is matched in one sweep.
    """

    def __init__(
        self,
        problem: MatchProblem,
        match: Array,
        rng: np.random.Generator,
        budget: Budget,
        *,
        settled: Array | None = None,
        workers: int = 1,
    ) -> None:
        pair = problem.pair
        match = pair.with_known(match)
        self._rng = rng
        self._budget = budget
        self._states = [_empty_state(match, pair.k), _empty_state(pair.inverse(match), pair.k)]
        self._scratches = [_scratch(max(pair.n, pair.m), rng) for _ in range(workers)]
        self._rests = [np.zeros(graph.size, np.int32) for graph in pair.graphs]  # sweeps that each node sits out
        self._settled = np.zeros(pair.n, bool) if settled is None else settled & (match >= 0)
        if settled is not None:
            rows = np.flatnonzero(self._settled)
            self._rests[0][rows] = self._rests[1][match[rows]] = 1
        sizes = (pair.n, pair.m)
        self._sides = itertools.cycle([side for side in (0, 1) if sizes[side] <= _LOPSIDED * sizes[1 - side]])
        self.set_problem(problem)

    @property
    def match(self) -> Array:
        return self._states[0].partners.copy()

    @property
    def settled(self) -> Array:
        """Per row, whether its pair was settled when it was last visited."""
        return self._settled.copy()

    @property
    def pair_count(self) -> int:
        return self.problem.pair.n - int(self._states[0].free.sum())

    def set_problem(self, problem: MatchProblem) -> None:
        """Go on under other terms."""
        self.problem = problem
        self._movable = []
        for graph, terms, own in zip(problem.pair.graphs, problem.sides, self._states):
            order = graph.by_degree if len(self._scratches) > 1 else np.arange(graph.size, dtype=np.int32)
            self._movable.append(order[terms.fixed[order] < 0])
            state.prepare(terms, own)
        self._budget.spend_passes(1)

    def climb(self, schedule: Sequence[Stage], prior: MatchProblem) -> Array:
        """Run the stages under the present terms. A threshold counts from the log fugacity of the ``prior``."""
        for stage in schedule:
            if stage.threshold is None:
                for _ in range(stage.sweeps):
                    self._climb_once(self._settings(stage.inverse_temperature, self.problem.log_fugacity, _WINDOW))
            else:
                self._grow(stage, prior.log_fugacity - stage.threshold)
        return self.match

    def sample(self, sweeps: int, inverse_temperature: float = 1.0) -> Array:
        """Exact sweeps. The active set stays as it is, since a set that followed the draws would bend their law."""
        settings = self._settings(inverse_temperature, self.problem.log_fugacity, _WINDOW)._replace(exact=True)
        for _ in range(sweeps):
            side = next(self._sides)
            self._visit_in_turn(side, self._active(side), settings)
        return self.match

    def _settings(self, inverse_temperature: float, log_fugacity: Array, window: float) -> Settings:
        problem = self.problem
        beta = float(inverse_temperature)
        return Settings(beta, log_fugacity, window, problem.edge_ceiling, problem.refund_ceiling, exact=False)

    def _grow(self, stage: Stage, log_fugacity: Array) -> None:
        settings = self._settings(stage.inverse_temperature, log_fugacity, _WINDOW_IN_GROWTH)
        for sweep in itertools.count(1):
            before = self.pair_count
            self._climb_once(settings)
            stalled = self.pair_count - before <= _FRONT * self.pair_count**0.5 + 2
            if sweep >= stage.sweeps and stalled:
                return

    def _active(self, side: int) -> Array:
        movable = self._movable[side]
        rows = movable[self._rests[side][movable] == 0]
        repeats = _VISITS_PER_CALL // self._rests[side].size
        return np.tile(rows, repeats) if repeats > 1 else rows

    def _climb_once(self, settings: Settings) -> None:
        side = next(self._sides)
        rows = self._active(side)
        visit = self._visit_in_turn if len(self._scratches) == 1 else self._visit_in_parallel
        margins = visit(side, rows, settings)
        rests = self._rests[side]
        rests -= rests > 0
        settled = np.flatnonzero(margins >= 0)
        half = np.minimum(margins[settled], _LONGEST_REST + rests.size // _NODES_PER_REST) // 2
        lengths = half + self._rng.random(settled.size) * (half + 2)  # random, so that they do not all wake together
        partners = self._states[side].partners[rows]
        self._settled[(partners if side else rows)[partners >= 0]] = margins[partners >= 0] >= 0
        partners = partners[settled]
        rests[rows[settled]] = lengths
        self._rests[1 - side][partners[partners >= 0]] = lengths[partners >= 0]

    def _seen_from(self, side: int) -> tuple[sampler.GraphTerms, sampler.GraphTerms, GraphState, GraphState]:
        return self.problem.sides[side], self.problem.sides[1 - side], self._states[side], self._states[1 - side]

    def _visit_in_turn(self, side: int, rows: Array, settings: Settings) -> Array:
        """Returns the rows' margins, as `sampler.sweep` defines them."""
        margins = np.empty(rows.size, np.float32)
        for first in range(0, rows.size, _ROWS_PER_CALL):
            some = slice(first, first + _ROWS_PER_CALL)
            view = self._seen_from(side)
            _, work = sampler.sweep(*view, self._scratches[0], settings, rows[some], margins[some], _NO_MOVES)
            self._budget.spend(work)
        return margins

    def _visit_in_parallel(self, side: int, rows: Array, settings: Settings) -> Array:
        """Each worker proposes moves for its part of a batch. Then those that do not clash are made."""
        view = self._seen_from(side)
        workers = len(self._scratches)
        margins = np.empty(rows.size, np.float32)
        size = min(rows.size // _BATCHES, _LARGEST_BATCH) // workers + 1
        moves = np.zeros((workers, size, _NO_MOVES.shape[1]), np.int32)
        for first in range(0, rows.size, size * workers):
            jobs = []
            for worker, scratch in enumerate(self._scratches):
                some = slice(first + worker * size, first + (worker + 1) * size)
                jobs.append(partial(sampler.sweep, *view, scratch, settings, rows[some], margins[some], moves[worker]))
            for proposed, (count, work) in zip(moves, side_by_side(jobs)):
                state.commit(*view, proposed[:count])
                self._budget.spend(work)
        return margins
