"""``auto`` on two point clouds, in memory that is linear in their size."""

import math

import numpy as np
from scipy import sparse

from ...model import labels
from ...model.checks import Array
from ...model.couplings import entries, from_entries, from_match
from ...problems.knowledge import EDGES
from ...problems.solution import Solution, Verdict
from ...problems.transport import TransportProblem
from ...transport import cells
from ...transport.loop import iterate
from ..posterior.marginals import LEAST_CHANCE, Posterior
from ..posterior.questions import in_order_of_worth
from ..posterior.verdict import SLIGHT, chance_of_being_related
from . import neighbours, plan, registration


def _labels(problem: TransportProblem) -> tuple[Array, Array] | None:
    x, y = problem.distortion.P.labels[0], problem.distortion.Q.labels[0]
    return None if x is None else labels.as_vectors(x, y)


def _matched(
    problem: TransportProblem, found: registration.Registered, rng: np.random.Generator, many_to_one: bool = False
) -> Solution:
    (n, m), fixed = problem.distortion.shapes[0], np.full(len(found.x), -1)
    for rows, columns in problem.options.known or []:
        fixed[rows] = columns
    x, likely = neighbours.chances(found, _labels(problem), not many_to_one, problem.tick)
    held = fixed >= 0
    if many_to_one:
        match = np.where(held, fixed, likely.best()[0])
    else:
        match = neighbours.matched(x, found.y, likely, fixed, rng, problem.tick)
    rejected = np.flatnonzero(held & (likely.of(fixed) < SLIGHT) & (likely.chances.max(1) > 1 - SLIGHT))
    related, overlap = chance_of_being_related(found.evidence), float(likely.chances[~held].sum())
    trust = max(related / (1 if held.any() else found.symmetries), SLIGHT)
    columns, values = likely.led_by(match)
    listed = values > 0
    values = np.where(held[:, None], columns == match[:, None], values * trust)
    values = np.where(listed, np.maximum(values, LEAST_CHANCE), 0)
    posterior = Posterior(columns, values)
    coupling = from_match(match, problem.distortion.P.measures[0], m, plan.is_sparse(problem))
    questions = in_order_of_worth(posterior, sparse.csr_array((n, n)), ~held)
    overlaps = [min(held.sum() + related * overlap, n, m)]
    verdict = Verdict(found.evidence, overlaps, [rejected], {EDGES: found.evidence}, questions)
    return Solution([coupling], [], True, [match], [posterior.table((n, m))], verdict=verdict)


def _features(problem: TransportProblem, clouds: list[Array], pieces: cells.Pieces) -> list[Array]:
    """Return vectors whose squared distances are the objective's gradient, up to terms that the marginals fix."""
    (rows, columns, masses), (x, y) = pieces, clouds
    left, sizes, right = np.linalg.svd((x[rows] * masses[:, None]).T @ y[columns], full_matrices=False)
    sides = [
        [(points**2).sum(1, keepdims=True) * math.sqrt(masses.sum()), points @ axes * (2 * np.sqrt(sizes))]
        for points, axes in zip(clouds, (left, right.T))
    ]
    for side, vectors in zip(sides, _labels(problem) or ()):
        side.append(vectors / (math.sqrt(2) * problem.distortion.scale))
    return list(map(np.hstack, sides))


def _descended(
    problem: TransportProblem, clouds: list[Array], pieces: cells.Pieces, rng: np.random.Generator
) -> Solution:
    """Lower the objective by repeated transport steps. It is concave here, so no step needs a line search."""
    distortion, options, (constraint,) = problem.distortion, problem.options, problem.constraints
    measures, root = (distortion.P.measures[0], distortion.Q.measures[0]), math.sqrt(distortion.scale)
    clouds = [(points - np.average(points, 0, mass)) / root for points, mass in zip(clouds, measures)]
    shape, steps, tol = distortion.shapes[0], *plan.for_descent(options.effort)
    values = [distortion.value([from_entries(*pieces, shape, True)])]

    def step(t: int) -> tuple[float, float]:
        nonlocal pieces
        x, y = _features(problem, clouds, pieces)
        pieces = cells.improved(x, y, pieces, rng, problem.tick)
        values.append(distortion.value([from_entries(*pieces, shape, True)]))
        return values[-1], 1 - values[-1] / values[-2] if values[-2] > 0 else 0.0

    limit = min(steps, options.max_iter or steps)
    history, settled = iterate(step, limit, tol if options.tol is None else options.tol, problem.tick)
    coupling = from_entries(*pieces, shape, True) / problem.total
    coupling = constraint.enforce(coupling if plan.is_sparse(problem) else coupling.toarray())
    return Solution([coupling * problem.total], history, settled or limit == steps)


def solved(problem: TransportProblem, many_to_one: bool = False) -> Solution | None:
    """Solve a problem on two point clouds, or return None to leave it to the dense solver.

    The dense solver gets all clouds that fit in it, unless they are clearly copies.
    """
    distortion, options = problem.distortion, problem.options
    if (clouds := plan.clouds_of(problem)) is None:
        return None
    measures, rng = [distortion.P.measures[0], distortion.Q.measures[0]], np.random.default_rng(options.seed)
    known = options.known[0] if options.known else None
    found = registration.register(clouds, measures, known, plan.for_registration(options.effort), rng, problem.tick)
    plain = problem.one_to_one and plan.are_copies(found)
    if not (plain or plan.is_sparse(problem)):
        return None
    if options.identify and problem.one_to_one:
        return _matched(problem, found, rng, many_to_one)
    if plain:
        pieces = entries(_matched(problem, found, rng).couplings[0])
    else:
        a, b = measures
        pieces = cells.transported(found.x, found.y, a, b * (a.sum() / b.sum()), rng, problem.tick)
    return _descended(problem, clouds, pieces, rng)
