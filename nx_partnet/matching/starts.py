"""Starts by annealing a coupling. A start is a function from a `Search` to matchings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..model.checks import Array
from ..model.couplings import assign, candidates, match_candidates
from ..problems.match import MatchProblem, Model
from ..transport import small
from ..transport.annealing import Annealer, Recipe
from ..transport.descent import polish
from ..transport.features import structural
from .chain import Stage

_RUNNERS_UP = 6  # columns per row from which a coupling is rounded
_BARRED = 1e3  # nats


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

    @cached_property
    def features(self) -> list[list[Array]]:
        return structural(self.model.relaxation(False))


class Start(NamedTuple):
    """How to propose matchings, and the stages that improve them."""

    name: str
    propose: Callable[[Search], list[Array]]
    stages: Sequence[Stage]


def _rounded(search: Search, plans: Sequence[Array]) -> Array:
    problem, matches = search.model.relaxation(False), []
    for plan, mass in zip(plans, problem.masses):
        columns, values = candidates(plan, _RUNNERS_UP)
        match = match_candidates(columns, values / np.float32(mass), plan.shape[1])
        matches.append(assign(plan) if problem.tabular and (match >= 0).sum() < min(plan.shape) else match)
    return search.model.layout.merge(matches)


def annealed(recipe: Recipe, guided: bool, search: Search, costs: Sequence[Array] | None = None) -> list[Array]:
    """Entropic steps at a falling temperature."""
    plans = search.annealer(guided).run(recipe, search.rng, search.features, costs)
    return [_rounded(search, [plan.values for plan in plans])]


def _costs(search: Search, rivals: Sequence[Rival], inside: float, outside: float) -> list[Array]:
    """Per partition, one cost for the rivals' pairs, and another for the rest."""
    layout = search.model.layout
    costs = [np.full(shape, outside, np.float32) for shape in layout.sizes.T]
    for rival in rivals:
        for cost, match in zip(costs, layout.split(np.where(layout.fixed[0] < 0, rival.match, -1))):
            cost[match >= 0, match[match >= 0]] = inside
    return costs


def mirrored(recipe: Recipe, search: Search) -> list[Array]:
    """Without any pair of the best rival. In a nearly symmetric network, this finds its mirror image."""
    return annealed(recipe, True, search, _costs(search, search.rivals[:1], _BARRED, 0.0))


def reconciled(recipe: Recipe, count: int, doubt: float, search: Search) -> list[Array]:
    """With ``doubt`` nats against every pair that none of the best ``count`` rivals has."""
    return annealed(recipe, True, search, _costs(search, search.rivals[:count], 0.0, doubt))


def compiled(search: Search) -> list[Array]:
    """Several short runs in one kernel, for networks so small that a call per step would cost more than the step."""
    runs = small.starts(search.model.relaxation(True))
    return [search.model.layout.merge([assign(plan) for plan in plans]) for plans in runs]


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
