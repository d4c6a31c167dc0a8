"""Starts by annealing a coupling. A start is a function from a `Search` to matchings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...model.checks import Array
from ...model.couplings import assign, candidates, match_candidates
from ...model.network import revise
from ...problems.distortion import Distortion
from ...problems.match import MatchProblem, Model
from ...problems.transport import TransportProblem
from ...transport.annealing import Annealer, AnnealingSchedule
from ...transport.descent import polish
from ..chain import Stage, loosen

RUNNERS_UP = 6  # columns per row from which a coupling is rounded
BARRED = 1e3  # nats against a pair that must not be made


class Rival(NamedTuple):
    """A start after it was improved."""

    match: Array
    problem: MatchProblem
    score: float
    rests: Sequence[Array] = ()  # of the chain that ended here


@dataclass
class Search:
    """What a start may use. ``rivals`` are those found so far, the best first."""

    model: Model
    rng: np.random.Generator
    rivals: list[Rival] = field(default_factory=list)
    annealers: dict[int, Annealer] = field(default_factory=dict)

    def annealer(self, guided: bool) -> Annealer:
        problem = self.model.relaxation(guided)
        if id(problem) not in self.annealers:
            self.annealers[id(problem)] = Annealer(problem)
        return self.annealers[id(problem)]


class Start(NamedTuple):
    """How to propose matchings, and the stages that improve them."""

    name: str
    propose: Callable[[Search], list[Array]]
    stages: Sequence[Stage]


def _rounded(search: Search, plans: Sequence[Array]) -> Array:
    problem, matches = search.model.relaxation(False), []
    for plan, mass in zip(plans, problem.masses):
        columns, values = candidates(plan, RUNNERS_UP)
        match = match_candidates(columns, values / np.float32(mass), plan.shape[1])
        matches.append(assign(plan) if problem.tabular and (match >= 0).sum() < min(plan.shape) else match)
    return search.model.layout.merge(matches)


def annealed(
    recipe: AnnealingSchedule, guided: bool, search: Search, costs: Sequence[Array] | None = None
) -> list[Array]:
    """Entropic steps at a falling temperature."""
    plans = search.annealer(guided).run(recipe, search.rng, search.model.features(guided), costs)
    return [_rounded(search, [plan.values for plan in plans])]


def mirrored(recipe: AnnealingSchedule, search: Search) -> list[Array]:
    """The best rival under a near-symmetry of the second network: its match with itself, with no node in place."""
    problem, layout = search.model.relaxation(False), search.model.layout
    Q = revise(problem.distortion.Q, measures=[np.full(m, 1 / m) for m in layout.sizes[1]])
    itself = TransportProblem(Distortion(Q, Q), replace(problem.options, known=None, init=None), problem.tick)
    costs = [np.eye(m, dtype=np.float32) * BARRED for m in layout.sizes[1]]
    plans = Annealer(itself).run(recipe, search.rng, [[y, y] for _, y in search.model.features(False)], costs)
    image = np.append(layout.merge([assign(plan.values) for plan in plans]), np.int32(-1))
    return [image[search.rivals[0].match]]


def repaired(recipe: AnnealingSchedule, share: float, doubt: float, search: Search) -> list[Array]:
    """Annealed with ``doubt`` nats against all pairs but the best rival's, less its worst ``share``."""
    layout, best = search.model.layout, search.rivals[0]
    trusted = layout.split(loosen(best.problem, best.match, share, search.rng))
    costs = [np.full(shape, doubt, np.float32) for shape in layout.sizes.T]
    for cost, match in zip(costs, trusted):
        cost[match >= 0, match[match >= 0]] = 0
    return annealed(recipe, True, search, costs)


def by_labels(search: Search) -> list[Array]:
    """Networks without blocks have an exact answer."""
    couplings = polish(search.model.relaxation(True), None).couplings
    return [search.model.layout.merge([assign(coupling) for coupling in couplings])]


def given(search: Search) -> list[Array]:
    """The user's start, rounded."""
    return [search.model.layout.merge([assign(coupling) for coupling in search.model.relaxation(False).init or []])]


def known(search: Search) -> list[Array]:
    """The known pairs alone."""
    return [search.model.layout.fixed[0]]
