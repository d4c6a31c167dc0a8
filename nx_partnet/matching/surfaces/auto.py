"""``auto`` on two surfaces, in memory that is linear in their size."""

from typing import NamedTuple

import numpy as np

from ...model.checks import Array
from ...model.couplings import candidates, from_entries, from_match
from ...model.surface import SurfaceDistances
from ...problems.evidence.nearest import principal_components
from ...problems.solution import Solution, Tick
from ...problems.transport import TransportProblem
from ...transport import cells
from ..clouds.plan import is_sparse
from ..posterior.marginals import LEAST_CHANCE, Posterior
from . import landmarks, spectral
from .landmarks import Sketch, gaps

_CANDIDATES = 20  # of each vertex
_NEAR_REGIONS = 12  # of landmarks, in which they are looked for
_PAIRS_AT_ONCE = 4 * 10**6
_MOST_KNOWN = 20  # known pairs that guide the pose; all of them hold
_FLAT_DIMENSIONS = 8  # in which straight lines are about as long as paths on the surface
_BLUR = 0.2  # the variance of a partner's place, per squared distance to the nearest candidate
_SMALL = 500  # vertices, up to which whole couplings reach a lower distortion in about the same time


class _Side(NamedTuple):
    modes: Array  # per vertex, in the frame that both sides share
    regions: Array  # per vertex: the nearest landmark
    landmark_modes: Array
    near_regions: Array  # per landmark


def _side(block: SurfaceDistances, sketch: Sketch, modes: Array) -> _Side:
    near = np.argsort(sketch.among, axis=1)[:, :_NEAR_REGIONS]
    regions = sketch.distances.argmin(1)[block.places]
    return _Side(modes[block.places], regions, modes[block.surface.landmarks.points], near)


def _nearest(own: _Side, other: _Side, tick: Tick) -> tuple[Array, Array]:
    """Return each vertex's nearest vertices on the other side, and their squared distances or infinity."""
    columns = np.zeros((len(own.modes), _CANDIDATES), np.int32)
    squares = np.full(columns.shape, np.inf, np.float32)
    homes = gaps(own.modes, other.landmark_modes).argmin(1)
    for home in np.unique(homes):
        tick()
        near = np.flatnonzero(np.isin(other.regions, other.near_regions[home]))
        near = near if near.size else np.arange(len(other.modes))
        rows = np.flatnonzero(homes == home)
        for some in np.array_split(rows, 1 + rows.size * near.size // _PAIRS_AT_ONCE):
            places, closeness = candidates(
                1 / (1 + np.maximum(gaps(own.modes[some], other.modes[near]), 0)), _CANDIDATES
            )
            columns[some] = near[places]
            exact = np.square(own.modes[some, None] - other.modes[near[places]]).sum(2)
            squares[some] = np.where(closeness > 0, exact, np.inf)
    return columns, squares


def _posterior(columns: Array, squares: Array, rivals: int) -> Posterior:
    """Turn distances into probabilities, which are more spread out where even the nearest candidate fits badly."""
    least = squares.min(1, keepdims=True)
    variance = _BLUR * (least + least.mean()) + 1e-9
    odds = np.exp((least - squares) / (2 * variance))
    chances = odds / odds.sum(1, keepdims=True) / rivals
    return Posterior(columns, np.where(squares < np.inf, np.maximum(chances, LEAST_CHANCE), 0).astype(np.float32))


def _told(blocks: list[SurfaceDistances], known: tuple[Array, Array] | None) -> Array:
    """For each pair of landmarks, return the mean squared difference of their distances to the known pairs."""
    surfaces = [block.surface for block in blocks]
    if known is None or not known[0].size:
        return np.zeros([surface.landmarks.points.size for surface in surfaces], np.float32)
    used = slice(None, None, -(-known[0].size // _MOST_KNOWN))
    x, y = (
        surface.landmarks.distances[block.places[vertices[used]]].T / surface.area**0.5
        for surface, block, vertices in zip(surfaces, blocks, known)
    )
    return (gaps(x, y) / x.shape[1]).astype(np.float32)


def _identified(problem: TransportProblem, posterior: Posterior) -> Solution:
    """Give each vertex its likeliest partner, even if others have it too.

    Two meshes are fine in different places. A one-to-one matching would have to spread the vertices of a finely meshed
    head over the other's body.
    """
    ((n, m),) = problem.distortion.shapes
    match = posterior.best()[0]
    columns, chances = posterior
    for rows, partners in problem.options.known or []:
        match[rows] = columns[rows, 0] = partners
        chances[rows] = np.minimum(chances[rows], LEAST_CHANCE)
        chances[rows, 0] = 1
    a, b = problem.distortion.P.measures[0], problem.distortion.Q.measures[0]
    coupling = from_match(match, np.minimum(a, b[match]), m, is_sparse(problem))
    return Solution([coupling], [], True, [match], [Posterior(columns, chances).table((n, m))])


def _transported(problem: TransportProblem, partners: Array, distances: Array) -> Solution:
    """Move each vertex's mass as near to its partner as the other surface's masses allow.

    ``distances`` has a row for each vertex of the second surface, with its distances to the landmarks.
    """
    (constraint,) = problem.constraints
    flat = principal_components(distances, distances, _FLAT_DIMENSIONS)[0].astype(float)
    rng = np.random.default_rng(problem.options.seed)
    pieces = cells.transported(flat[partners], flat, constraint.a, constraint.b, rng, problem.tick)
    coupling = from_entries(*pieces, problem.distortion.shapes[0], True)
    return Solution(
        [constraint.enforce(coupling if is_sparse(problem) else coupling.toarray()) * problem.total], [], True
    )


def _surfaces_of(problem: TransportProblem) -> list[SurfaceDistances] | None:
    """Return the blocks of both networks, or None if they are not surfaces or the problem needs dense couplings."""
    distortion = problem.distortion
    options = problem.options
    if distortion.k > 1 or distortion.costs[0] is not None or distortion.P.labels[0] is not None:
        return None
    if options.method != "auto" or options.init or options.unbalanced or options.mass:
        return None
    if not options.identify and max(distortion.shapes[0]) <= _SMALL:
        return None
    factors = [block.factors for block in distortion.blocks.get((0, 0), ())]
    blocks = [own for own in factors if isinstance(own, SurfaceDistances)]
    return blocks if len(blocks) == 2 else None


def solved(problem: TransportProblem) -> Solution | None:
    """Solve a problem on two surfaces, or return None for any other. Only `align` tells a mirror image apart."""
    if (blocks := _surfaces_of(problem)) is None:
        return None
    options = problem.options
    surfaces = [block.surface for block in blocks]
    sketches = list(map(landmarks.sketch, surfaces))
    told = _told(blocks, options.known[0] if options.known else None)
    match, rivals = landmarks.best_map(sketches[0], sketches[1], told, oriented=options.identify)
    modes = spectral.common_coordinates(surfaces, sketches, match, problem.tick)
    own, other = map(_side, blocks, sketches, modes)
    posterior = _posterior(*_nearest(own, other, problem.tick), rivals)
    if options.identify:
        return _identified(problem, posterior)
    return _transported(problem, posterior.best()[0], sketches[1].distances[blocks[1].places])
