"""Decides when two networks are treated as point clouds, and how much work they get."""

import math

from ...model.checks import Array
from ...model.low_rank import SquaredDistances
from ...problems.solution import CONVINCING
from ...problems.transport import TransportProblem
from ...transport.plan import DENSE_UP_TO, scaled
from .registration import Effort, Registered

_REGISTRATION = Effort(probes=400, doubtful=3, frames=3, steps=15)
_SHARED_BY_COPIES = 0.7  # below this, the clouds may be one shape in two poses, which whole couplings match better
_DESCENT_STEPS = 10  # each takes about as long as the matching
_LEAST_GAIN = 1e-3  # a step that lowers the objective by less than this share is the last


def clouds_of(problem: TransportProblem) -> list[Array] | None:
    """Return the points of both networks, or None if they are not clouds or the problem needs dense couplings."""
    distortion = problem.distortion
    options = problem.options
    if distortion.k > 1 or distortion.costs[0] is not None or options.method != "auto" or options.init:
        return None
    if options.known:
        supported = problem.one_to_one
    else:
        supported = problem.constraints[0].balanced or (problem.one_to_one and options.identify)
    factors = [block.factors for block in distortion.blocks.get((0, 0), ())]
    points = [own.points for own in factors if isinstance(own, SquaredDistances)]
    return points if supported and len(points) == 2 else None


def is_sparse(problem: TransportProblem) -> bool:
    return problem.distortion.entries > DENSE_UP_TO if problem.options.sparse is None else problem.options.sparse


def are_copies(found: Registered) -> bool:
    return found.shared >= _SHARED_BY_COPIES and found.evidence > CONVINCING


def for_registration(effort: float) -> Effort:
    doubtful = max(_REGISTRATION.doubtful + round(math.log2(effort)), 0)
    return _REGISTRATION._replace(doubtful=doubtful, frames=scaled(_REGISTRATION.frames, effort))


def for_descent(effort: float) -> tuple[int, float]:
    """Return the largest number of steps, and the smallest gain that is worth another step."""
    return scaled(_DESCENT_STEPS, effort), _LEAST_GAIN / effort
