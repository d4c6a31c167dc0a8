"""Brings the vector attributes of two networks into one frame, by a rotation, an affine map or a regression."""

import math
from dataclasses import replace

import numpy as np

from ...model.checks import Array
from ...problems.evidence import tables, units
from ...problems.evidence.nearest import COPIES, PROBES, closeness, nearest
from ...problems.graph_pair import Both, GraphPair
from ...problems.knowledge import EDGES, PAIRS_TO_RELATE, Attribute, Knowledge
from ...problems.transport import TransportProblem
from . import plan, registration

_FEWEST_POINTS = 4  # for each dimension; fewer can be turned to fit anything
_TINY = 1e-12  # a squared distance that is a rounding error, relative to the variance
_FITTED = 0.5  # the closeness that fitting a frame gains by chance, for each dimension
_CLEARLY_TURNED = 1.2  # times the closeness without a turn, since a symmetric shape also fits when it is turned
_CLEAR = 0.3  # in the mean logarithm of the known partners' ranks: by how much a regression must be better,
_CHANCE = 3.0  # besides this over the root of their number
_REFINEMENTS = 8
_MOST_TURNED = 64  # dimensions
_MOST_AXES = 64  # that are carried from one space to the other
_WEAKEST_AXIS = 0.02  # of those, as a share of the widest
_PENALTIES = np.geomspace(1e-6, 10, 15)  # of the ridge regression, for each pair


def _filled(values: Array) -> Array:
    """Replace missing values by the mean of their column."""
    present = ~np.isnan(values)
    return np.where(present, values, units.mean(values, present))


def _standardised(values: Array) -> Array:
    centred = values - values.mean(0)
    centred /= np.abs(centred).max() or 1
    return centred / (math.sqrt(centred.var(0).mean()) or 1)


def _refined(x: Array, y: Array) -> Both:
    """Refine two nearly aligned sets of points, by the iterative closest point method with an affine map."""
    for _ in range(_REFINEMENTS if x.shape[1] <= units.MAP_DIMENSIONS else 0):
        probes = y[:: 1 + len(y) // (4 * PROBES)]
        partners = x[nearest(probes, x, 1)[:, 0]]
        gaps = ((probes - partners) ** 2).sum(1)
        matrix, offset = units.affine_map(partners, probes, 1 / (1 + gaps / (np.median(gaps) + _TINY)) ** 2)
        y = y @ matrix + offset
    return x, y


def _superposed(x: Array, y: Array, known: tuple[Array, Array], problem: TransportProblem) -> Both | None:
    """Return the points in a frame in which they are copies of each other, or None if no new frame does that."""
    if x.shape[1] > _MOST_TURNED or min(len(x), len(y)) < _FEWEST_POINTS * x.shape[1]:
        return None
    peak = max(np.abs(x).max(), np.abs(y).max()) or 1
    if closeness(x / peak, y / peak) > COPIES:
        return None
    by_column = [_standardised(side / (np.abs(side).max(0) + 1e-300)) for side in (x, y)]
    by_column = [side / (side.std(0) + 1e-300) for side in by_column]
    frames = [_refined(*by_column)]
    effort = plan.for_registration(problem.options.effort)
    rng = np.random.default_rng(problem.options.seed)
    masses = [np.ones(len(x)), np.ones(len(y))]
    for clouds in ([x, y], by_column):  # the second is for axes in different units, such as degrees and metres
        found = registration.register(clouds, masses, known if known[0].size else None, effort, rng, problem.tick)
        frames.append(_refined(found.x, found.y))
    fits = np.array([closeness(*frame) - _FITTED * x.shape[1] for frame in frames])
    fits[1:] /= _CLEARLY_TURNED
    return frames[fits.argmax()] if fits.max() > COPIES else None


def _ridge(x: Array, targets: Array, rows: Array) -> tuple[Array, Array]:
    """Predict all rows of ``x`` by ridge regression on the ``targets`` of some rows.

    The penalty is chosen by leave-one-out error. The leave-one-out predictions are returned too, which scikit-learn
    does not offer.
    """
    x = x - x[rows].mean(0)
    left, sizes, right = np.linalg.svd(x[rows], full_matrices=False)
    projected = left.T @ targets

    def held_out_errors(penalty: float) -> Array:
        shrunk = left * (sizes**2 / (sizes**2 + penalty))
        leverages = (shrunk * left).sum(1, keepdims=True) + 1 / rows.size
        return (targets - shrunk @ projected) / np.maximum(1 - leverages, _TINY)

    penalty = min(_PENALTIES * rows.size, key=lambda own: np.square(held_out_errors(own)).sum())
    return x @ (right.T * (sizes / (sizes**2 + penalty))) @ projected, targets - held_out_errors(penalty)


def _regressed(x: Array, y: Array, known: tuple[Array, Array]) -> Both:
    """Project both sets on the axes of ``y`` that the known pairs predict best from ``x``.

    A known node is predicted from the other pairs alone, so that it shows how good the predictions are.
    """
    rows, columns = known
    y = _standardised(y)
    y -= y[columns].mean(0)
    predicted, held_out = _ridge(_standardised(x), y[columns], rows)
    _, spreads, axes = np.linalg.svd(tables.sample(predicted), full_matrices=False)
    axes = axes[: min(np.count_nonzero(spreads > _WEAKEST_AXIS * spreads[0]), _MOST_AXES) or 1]
    predicted[rows] = held_out
    sides = [side @ axes.T for side in (predicted, y)]
    return [side / (side.std(0) + 1e-300) for side in sides]


def _mean_log_rank(frame: Both, known: tuple[Array, Array]) -> float:
    """Rate a frame by the mean log rank of the known partners by distance. Columns count by how well they agree."""
    rows, columns = (own[:: 1 + own.size // PROBES] for own in known)
    x = frame[0][rows]
    errors = np.mean((x - frame[1][columns]) ** 2, axis=0)
    unit = np.sqrt(errors + _TINY * errors.max() + 1e-300)
    x = x / unit
    y = frame[1][:: 1 + len(frame[1]) // (10 * PROBES)] / unit
    to_partners = ((x - frame[1][columns] / unit) ** 2).sum(1, keepdims=True)
    to_all = (x**2).sum(1, keepdims=True) - 2 * x @ y.T + (y**2).sum(1)
    return float(np.log1p((to_all < to_partners * (1 - 1e-6)).sum(1)).mean())


def _known_among(attribute: Attribute, pair: GraphPair) -> tuple[Array, Array]:
    """Return the known pairs in which both nodes have a value, as indices into the attribute's values."""
    numbers = pair.spread(attribute.places, [np.arange(at.size) for at in attribute.places], -1)
    rows = np.flatnonzero(pair.known[0] >= 0)
    first, second = numbers[0][rows], numbers[1][pair.known[0][rows]]
    stated = (first >= 0) & (second >= 0)
    return first[stated], second[stated]


def _in_one_frame(attribute: Attribute, pair: GraphPair, problem: TransportProblem) -> Attribute:
    if attribute.values[0].ndim == 1 or max(side.shape[1] for side in attribute.values) < 2:
        return attribute
    x, y = map(_filled, attribute.values)
    known = _known_among(attribute, pair)
    can_regress = known[0].size >= PAIRS_TO_RELATE
    if x.shape[1] != y.shape[1]:
        if not can_regress:
            raise ValueError(
                f"{attribute.name!r} has vectors of lengths {x.shape[1]} and {y.shape[1]}; relating them takes "
                f"{PAIRS_TO_RELATE} or more known pairs whose nodes have one"
            )
        return attribute._replace(values=_regressed(x, y, known))
    frame = _superposed(x, y, known, problem)
    if can_regress:
        regressed = _regressed(x, y, known)
        peak = max(np.abs(x).max(), np.abs(y).max()) or 1
        rivals = [frame] if frame else [(x / peak, y / peak), [_standardised(side) for side in (x, y)]]
        to_beat = min(_mean_log_rank(rival, known) for rival in rivals) - _CLEAR - _CHANCE / math.sqrt(known[0].size)
        frame = regressed if _mean_log_rank(regressed, known) < to_beat else frame
    return attribute._replace(values=frame) if frame else attribute


def in_common_frames(knowledge: Knowledge, pair: GraphPair, problem: TransportProblem) -> Knowledge:
    """Move each vector attribute to another frame, if that fits clearly better than the given one.

    The coordinates of two clouds count as such an attribute if there are known pairs to relate them.
    """
    attributes = [_in_one_frame(attribute, pair, problem) for attribute in knowledge.attributes]
    implied = []
    if clouds := plan.clouds_of(problem):
        points = Attribute([np.arange(pair.n), np.arange(pair.m)], clouds, EDGES)
        known = _known_among(points, pair)
        if known[0].size >= PAIRS_TO_RELATE:
            implied.append(points._replace(values=_regressed(clouds[0], clouds[1], known)))
    return replace(knowledge, attributes=attributes, implied=implied)
