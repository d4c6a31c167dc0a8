"""Simulated annealing over swaps, for the quadratic assignment problem on dense matrices.

The edit distance, SciPy's problem and small distortions are all posed in this form.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from partnet_kernels.runtime.threads import side_by_side
from partnet_kernels.transport import exchanges

from ..model.checks import Array
from ..problems.solution import Tick

_TRIALS_PER_CALL = 2e6  # the kernel returns this often, so that Ctrl-C and time limits are heard
_RESOLUTION = 1e-11  # of the largest cost of a pair
_FIRST_TEMPERATURE = 0.02  # in mean deviations of the costs of pairs; low, so that a good start is not lost at once
_SHUFFLING = 0.2  # the share of all exchanges that are uphill moves, once the walk is all but random
_DESCENT = np.zeros(3)  # sweeps with no uphill move


class ExchangeSchedule(NamedTuple):
    """``cycles`` of ``sweeps``. In each, the uphill moves for each row and sweep fall from ``first`` to ``last``."""

    cycles: int
    sweeps: int
    first: float
    last: float
    pace: float  # by how much the logarithm of the temperature rises after a sweep with no uphill move
    reheat: bool = False  # whether a cycle begins so hot that even the largest costs are shuffled


class Assignment(NamedTuple):
    """The problem in which a permutation ``σ`` costs ``Σ linear[a, σa] + Σ w(A[a, c], B[σa, σc])``.

    ``w`` is the product, or a lookup in a ``table`` whose first row and column are zero. Only rows in the same one of
    the ``groups`` swap partners, and those of group -1 never do. Rows and columns from ``real`` on are interchangeable
    padding.
    """

    A: Array
    B: Array
    linear: Array
    groups: Array
    table: Array | None = None
    real: tuple[int, int] | None = None


def _walk(problem: Assignment, match: Array) -> exchanges.Walk:
    A, B, linear, groups, table, real = problem
    loops = np.outer(A.diagonal(), B.diagonal()) if table is None else table[np.ix_(A.diagonal(), B.diagonal())]
    symmetric = [bool((M == M.T).all()) for M in (A, B)]
    if table is None and any(symmetric):
        layers = [(A + A.T)[None], ((B + B.T) / 2)[None]]
    else:
        layers = [np.array([M, M.T]) for M in (A, B)]
    for stack in layers:
        stack.reshape(len(stack), -1)[:, :: len(A) + 1] = 0
    movable = np.argsort(groups, kind="stable")[np.count_nonzero(groups < 0) :]
    ends, match = np.searchsorted(groups[movable], groups[movable], "right"), match.astype(np.int64)
    field = linear + loops
    for own, theirs in zip(*layers):
        if table is None:
            field += own.T @ theirs[match]
        else:
            for row, d in zip(own, match):
                field[row != 0] += table[row[row != 0]][:, theirs[d]]
    (n, m), best, listed = real or A.shape, match.copy(), np.zeros_like(match)
    return exchanges.Walk(layers[0], layers[1], field, movable, ends, (n, m), match, best, listed, np.zeros(3))


def _anneal(
    problem: Assignment, match: Array, schedule: ExchangeSchedule, rng: np.random.Generator, tick: Tick
) -> tuple[float, Array]:
    walk, state = _walk(problem, match), rng.integers(1, 2**61, 1)
    sizes = np.abs(walk.field - walk.field.mean())
    if not walk.movable.size or not (peak := float(np.abs(walk.field).max())):
        return 0.0, walk.best
    walk.gauges[0] = _FIRST_TEMPERATURE * max(sizes.mean(), _RESOLUTION * peak)
    rows = min(walk.movable.size, *walk.real)
    hottest = min(schedule.first, _SHUFFLING * rows)
    rates = hottest * (schedule.last / hottest) ** (np.arange(schedule.sweeps) / max(schedule.sweeps, 1))
    cycle, step = np.concatenate([rates * rows, _DESCENT]), max(1, int(_TRIALS_PER_CALL // walk.field.size))
    for climbs in [_DESCENT, *[cycle] * schedule.cycles]:
        walk.gauges[0] = sizes.max() if schedule.reheat else walk.gauges[0]
        for first in range(0, climbs.size, step):
            exchanges.anneal(
                walk, problem.table, climbs[first : first + step], schedule.pace, _RESOLUTION * peak, state
            )
            tick()
    return float(walk.gauges[2]), walk.best


def anneal(
    problem: Assignment, match: Array, schedules: Sequence[ExchangeSchedule], rng: np.random.Generator, tick: Tick
) -> Array:
    """Anneal from ``match`` once with each of the ``schedules``, and return the cheapest permutation seen."""
    jobs = [partial(_anneal, problem, match, one, own, tick) for one, own in zip(schedules, rng.spawn(len(schedules)))]
    work = max(one.cycles * one.sweeps for one in schedules) * problem.linear.size
    return min(side_by_side(jobs, work), key=lambda found: found[0])[1]
