"""What ``auto`` spends on dense couplings, and when it uses sparse ones. Each tuned number has its reason."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..model import memory
from ..problems.transport import TransportProblem
from .annealing import AnnealingSchedule
from .exchanges import ExchangeSchedule
from .small import Restarts

_Item = TypeVar("_Item")

# Sizes, in pairs of elements.
DENSE_UP_TO = 3000 * 3000  # beyond this, annealing a whole coupling takes longer than growing a matching from seeds
_SMALL = 40 * 40  # a whole annealing run fits inside one kernel
_ANCHORS_UP_TO = 100 * 100  # a partial problem can try a start from every partner of one element
_TWO_DESCENTS_UP_TO = 500 * 500  # an exact descent is cheap enough to repeat from a second start
_SIX_RUNS_UP_TO = 450 * 450  # an annealing run takes a few hundredths of a second
_FOUR_RUNS_UP_TO = 1600 * 1600  # an annealing run takes under half a second
EXCHANGES_UP_TO = 500  # elements; in a full table, each exchange costs their square

# Memory for dense couplings, in bytes.
_BYTES_PER_PAIR = 40
_BYTES_PER_PAIR_EXACT = 96  # exact transport keeps more copies, in float64
_LARGEST_EXACT = 4e9

# Annealing schedules for lists of relations, the most dependable first. They differ in what they fail on.
PLAIN = AnnealingSchedule(30, first=2.0, last=5, feature_weight=2)
DEGREE_NORMALISED = AnnealingSchedule(30, first=1.0, last=5, feature_weight=2, degree_power=0.25, weight_power=0.5)
_FURTHER = (
    AnnealingSchedule(30, first=2.0, last=5, feature_weight=0.7, noise=0.1),
    AnnealingSchedule(20, first=0.5, last=1, feature_weight=1.0, saturation=1.0),
    AnnealingSchedule(80, first=1.5, last=4, feature_weight=0.2, noise=1.0),
    AnnealingSchedule(60, first=0.5, last=5, feature_weight=1.0, weight_power=0.0),
)
_NOISY = (
    AnnealingSchedule(30, first=2.0, last=5, feature_weight=0.0, noise=4.0),
    AnnealingSchedule(100, first=2.0, last=4, feature_weight=0.3, noise=1.0),
)
# The same for full tables, whose gradients are flat and need a far lower final temperature.
_FOR_TABLES = (
    AnnealingSchedule(40, first=1.0, last=1000, feature_weight=0.0, noise=0.01),
    AnnealingSchedule(40, first=3.0, last=1000, feature_weight=1.0),
)
_NOISY_FOR_TABLES = (
    AnnealingSchedule(40, first=3.0, last=1000, feature_weight=0.0, noise=2.0),
    AnnealingSchedule(40, first=3.0, last=1000, feature_weight=0.3, noise=2.0),
)

# The best runs of one batch end alike, so several schedules find more than more runs do.
_RESTARTS = (
    Restarts(first=1.0, last=3.0, noise=0.1),
    Restarts(first=2.0, last=3.0, noise=0.05),
    Restarts(first=1.4, last=6.0, noise=0.03),
    Restarts(first=0.7, last=2.0, noise=0.1),
)
_DESCENTS_PER_BATCH = 8  # one costs as much as a run
_AVERAGING_EFFORT = 0.25
_PRODUCT_NOISE = (0.01, 0.3, 1.0, 3.0, 0.3, 1.0)  # without any, a symmetric network would never leave the product

# Simulated annealing by exchanges. A trial is one exchange that is considered.
_EXCHANGES = ExchangeSchedule(cycles=1, sweeps=50, first=1.5, last=0.05, pace=0.2)
_TRIALS_PER_CUBE = 12  # of the size; this pays for about three cycles
_FEWEST_TRIALS = 5e4
_MOST_TRIALS = 3e6
_NEIGHBOURS_PER_TRIAL = 30  # at this degree, the exchanges that are made cost about as much as the trials
_FEWEST_SWEEPS = 30  # a shorter cycle only melts the start
# Where a few large costs decide, a walk must be shuffled often. Elsewhere it gains by cooling slowly.
_ASSIGNMENT_EXCHANGES = (
    ExchangeSchedule(cycles=1, sweeps=600, first=8.0, last=0.05, pace=0.05),
    ExchangeSchedule(cycles=1, sweeps=100, first=4.0, last=0.1, pace=0.2, reheat=True),
)
_ASSIGNMENT_TRIALS = 2e7
_TRIALS_PER_FOURTH_POWER = 100  # a tiny problem has few permutations


@dataclass(frozen=True)
class CouplingPlan:
    """The starts of a solve on dense couplings."""

    restarts: Sequence[Restarts]  # for small networks
    schedules: Sequence[AnnealingSchedule]  # for all others
    descents: int  # how many of the best annealing runs are rounded and descended from
    mirrors: int  # how many mirror images of the best coupling are tried
    exchanges: ExchangeSchedule | None
    anchored: bool  # whether a partial problem also starts from single pairs
    product_noise: Sequence[float]  # a partial problem starts from the product coupling with each of these noises


def scaled(count: int, effort: float) -> int:
    """``count · effort``, rounded up."""
    return math.ceil(effort * count - 1e-9)


def _repeated(items: Sequence[_Item], count: int) -> list[_Item]:
    return list(itertools.islice(itertools.cycle(items), count))


def wants_sparse(problem: TransportProblem) -> bool:
    """Whether to use sparse couplings. Dense ones that would not fit are refused here, before any work."""
    options = problem.options
    distortion = problem.distortion
    is_matching = options.method == "auto" and problem.one_to_one
    size = distortion.entries * (_BYTES_PER_PAIR if is_matching else _BYTES_PER_PAIR_EXACT)
    if options.sparse is not None or options.method != "auto":
        wanted = bool(options.sparse)
    else:
        too_large = problem.one_to_one or size > _LARGEST_EXACT or not memory.fits(size)
        has_sparse_solver = bool(distortion.terms) or (options.identify and problem.one_to_one)
        wanted = has_sparse_solver and not problem.tabular and distortion.entries > DENSE_UP_TO and too_large
    if not wanted:
        way_out = "method='auto' with sparse=True keeps a few candidates per element instead"
        memory.require(size, f"method={options.method!r} on dense couplings of shapes {distortion.shapes}", way_out)
    return wanted


def is_small(problem: TransportProblem) -> bool:
    distortion = problem.distortion
    return distortion.entries <= _SMALL and sum(distortion.P.sizes) * sum(distortion.Q.sizes) <= 4 * _SMALL


def all_small(sizes: Sequence[int]) -> bool:
    """Whether solves of these sizes are too short to share among threads, so that each thread takes its own."""
    return max(sizes) ** 2 <= _SMALL


def is_unconstrained(problem: TransportProblem) -> bool:
    """Whether all mass is moved, and no pair is known."""
    return all(constraint.balanced for constraint in problem.constraints) and not problem.options.known


def effort_in_averaging(entries: int) -> float:
    """Return the effort for barycenters and atoms. It can be low, since they solve the same small pairs repeatedly."""
    return _AVERAGING_EFFORT if entries <= _SMALL else 1.0


def annealing_schedules(problem: TransportProblem, count: int) -> list[AnnealingSchedule]:
    """Return an even number of schedules, about ``count`` at the default effort. A low effort shortens them too."""
    effort = problem.options.effort
    if problem.tabular:
        listed = itertools.chain(_FOR_TABLES, itertools.cycle(_NOISY_FOR_TABLES))
    else:
        listed = itertools.chain((PLAIN, DEGREE_NORMALISED), _FURTHER, itertools.cycle(_NOISY))
    wanted = itertools.islice(listed, 2 * scaled(count // 2, effort))
    return [schedule._replace(steps=scaled(schedule.steps, min(effort, 1) ** 0.5)) for schedule in wanted]


def fit_to_trials(schedule: ExchangeSchedule, trials: float, size: int, degree: float) -> ExchangeSchedule:
    """Give the schedule as many cycles as the trials pay for. An accepted swap costs a row for each neighbour."""
    sweeps = int(trials / size**2 / (0.5 + degree / _NEIGHBOURS_PER_TRIAL))
    cycles = max(sweeps // schedule.sweeps, int(sweeps >= _FEWEST_SWEEPS))
    return schedule._replace(cycles=cycles, sweeps=min(sweeps, schedule.sweeps))


def for_assignment(size: int) -> list[ExchangeSchedule]:
    """Return the schedules for a quadratic assignment problem, one for each of two threads."""
    trials = min(_ASSIGNMENT_TRIALS, _TRIALS_PER_FOURTH_POWER * size**4)
    return [fit_to_trials(schedule, trials, size, size) for schedule in _ASSIGNMENT_EXCHANGES]


def _annealing_runs(problem: TransportProblem) -> int:
    entries = problem.distortion.entries
    if entries < _SIX_RUNS_UP_TO:
        return 6
    return 4 if entries < _FOUR_RUNS_UP_TO and not problem.tabular else 2


def _product_noise(problem: TransportProblem, anchored: bool) -> list[float]:
    # Without labels, a matching of hubs with hubs can distort as little as the one that the evidence found.
    misleading = problem.options.identify and not problem.tabular and all(cost is None for cost in problem.linear)
    if anchored:
        return _repeated(_PRODUCT_NOISE, scaled(len(_PRODUCT_NOISE), problem.options.effort))
    return [] if misleading else _repeated(_PRODUCT_NOISE, scaled(1, problem.options.effort))


def for_couplings(problem: TransportProblem) -> CouplingPlan:
    distortion = problem.distortion
    effort = problem.options.effort
    size = sum(map(max, distortion.shapes))
    exchanges = None
    if is_unconstrained(problem) and size <= EXCHANGES_UP_TO:
        trials = effort * float(np.clip(_TRIALS_PER_CUBE * size**3, _FEWEST_TRIALS, _MOST_TRIALS))
        exchanges = fit_to_trials(_EXCHANGES, trials, size, size)
    anchored = distortion.entries <= _ANCHORS_UP_TO
    noise = _product_noise(problem, anchored)
    if is_unconstrained(problem) and is_small(problem):
        restarts = _repeated(_RESTARTS, scaled(len(_RESTARTS), effort))
        return CouplingPlan(restarts, [], _DESCENTS_PER_BATCH, 0, exchanges, anchored, noise)
    descents = scaled(2 if distortion.entries <= _TWO_DESCENTS_UP_TO else 1, effort)
    mirrors = descents if problem.tabular and (0, 0) in distortion.links else 0
    schedules = annealing_schedules(problem, _annealing_runs(problem))
    return CouplingPlan([], schedules, descents, mirrors, exchanges, anchored, noise)
