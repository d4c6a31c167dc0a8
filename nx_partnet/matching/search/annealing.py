"""Starts that anneal a coupling over all pairs, and round it to a matching."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model.checks import Array
from ...model.couplings import assign, candidates, from_match, match_candidates
from ...model.network import revise
from ...problems.distortion import Distortion
from ...problems.transport import TransportProblem
from ...transport.annealing import Annealer, AnnealingSchedule
from ...transport.vertices import mirrored
from ..budget import annealing_work, self_annealing_work
from ..plan import Start
from .state import BARRED, Search

_RUNNERS_UP = 6  # columns per row from which a coupling is rounded
_REFLECTION = 1.5  # nats per deviation of a mirror image's scores


def rounded(plan: Array) -> Array:
    """Round a coupling, whose rows sum to at most about 1, to a matching of nearly maximal weight."""
    return match_candidates(*candidates(plan, _RUNNERS_UP), plan.shape[1])


def _run(
    search: Search,
    schedule: AnnealingSchedule,
    with_sources: bool,
    features: Sequence[Sequence[Array]],
    costs: Sequence[Array] | None,
) -> Array:
    problem = search.model.problem
    plans = search.annealer(with_sources).run(schedule, search.rng, features, costs)
    search.budget.spend(annealing_work(search.pair, [schedule]))
    matches = []
    for plan, mass in zip(plans, problem.masses):
        match = rounded(plan.values / np.float32(mass))
        if problem.tabular and np.count_nonzero(match >= 0) < min(plan.shape):  # in a table every row is matched
            match = assign(plan.values)
        matches.append(match)
    return search.pair.merge(matches)


def _against(search: Search, match: Array) -> list[Array]:
    """For each partition, return a cost matrix that forbids the pairs of a match."""
    tables = []
    for shape, own in zip(search.pair.sizes.T, search.pair.split(match)):
        table = np.zeros(shape, np.float32)
        table[own >= 0, own[own >= 0]] = BARRED
        tables.append(table)
    return tables


def anneal(search: Search, start: Start) -> list[Array]:
    """Propose matchings by entropic steps at a falling temperature.

    Every second run uses the structure alone, in case the sources mislead.
    """
    costs = None if search.excluded is None else _against(search, search.excluded)
    matches = []
    for place, schedule in enumerate(start.annealing):
        with_sources = place % 2 == 0
        matches.append(_run(search, schedule, with_sources, search.model.features(with_sources), costs))
    return matches


def self_symmetries(search: Search, start: Start) -> list[Array]:
    """Propose the best matching composed with a near-symmetry of the second network.

    That symmetry is found by matching the network with itself, with no node in its own place.
    """
    problem = search.model.relaxation(False)
    sizes = search.pair.sizes[1]
    second = revise(problem.distortion.Q, measures=[np.full(m, 1 / m) for m in sizes])
    options = replace(problem.options, known=None, init=None)
    annealer = Annealer(TransportProblem(Distortion(second, second), options, problem.tick))
    costs = [np.eye(m, dtype=np.float32) * BARRED for m in sizes]
    features = [[own, own] for _, own in search.model.features(False)]
    matches = []
    for schedule in start.annealing:
        plans = annealer.run(schedule, search.rng, features, costs)
        search.budget.spend(self_annealing_work(search.pair, [schedule]))
        symmetry = search.pair.merge([assign(plan.values) for plan in plans])
        matches.append(np.where(search.best.match >= 0, symmetry[search.best.match], np.int32(-1)))
    return matches


def mirror_images(search: Search, start: Start) -> list[Array]:
    """For dense matrices, propose the best matching with each of its leading modes reversed in turn."""
    problem = search.model.relaxation(False)
    couplings = [
        from_match(match, constraint.a * problem.total, constraint.b.size, False)
        for match, constraint in zip(search.pair.split(search.best.match), problem.constraints)
    ]
    matches = []
    for image in mirrored(problem, couplings):
        # The reflection is rough. Annealing that begins at it, and is held there only weakly, sharpens it.
        costs = [_REFLECTION * (scores.max() - scores) / (scores.std() or 1) for scores in image[:1]]
        costs += [np.zeros_like(scores) for scores in image[1:]]
        matches.append(_run(search, start.annealing[0], False, search.model.features(False), costs))
    return matches
