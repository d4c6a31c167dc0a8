"""What a search has to work with, and what it has found so far."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...model.checks import Array
from ...problems.match import GrowthBias, MatchProblem, Model
from ...problems.trace import Trace
from ...transport.annealing import Annealer
from ..budget import Budget
from ..plan import ENTROPY_PER_PAIR, Plan, Start

BARRED = 1e3  # nats against a pair that must not be made
_PASSES_PER_FIT = 8
_PASSES_PER_TRAIT = 4  # further ones, for each trait of edges and each numeric attribute
_PASSES_PER_SCORE = 6


class Candidate(NamedTuple):
    """A matching, the terms that were fitted to it, and its score: the evidence, or the negated distortion."""

    match: Array
    terms: MatchProblem
    score: float
    settled: Array | None = None  # per row: whether the chain that ended here was all but sure of its partner
    start: Start | None = None  # the one that it came from
    proposal: Array | None = None  # the matching that it was refined from

    @property
    def merit(self) -> float:
        """The score plus an entropy for each pair. Without that, a few sure pairs would outrank many likely ones."""
        return self.score + ENTROPY_PER_PAIR * np.count_nonzero(self.match >= 0)


def agreement(match: Array, other: Array) -> float:
    """Return the share of the pairs of ``match`` that ``other`` has too."""
    matched = match >= 0
    return float(np.mean(match[matched] == other[matched])) if matched.any() else 0.0


@dataclass
class Search:
    model: Model
    plan: Plan
    rng: np.random.Generator
    trace: Trace
    supplied: list[Array] = field(default_factory=list)  # matchings that the caller wants tried
    seeds: Array | None = None  # likely pairs of nodes, from their co-membership
    by_sources: Array | None = None  # the answer without any edge
    optima: list[Candidate] = field(default_factory=list)  # the best first
    proposed: dict[str, int] = field(default_factory=dict)  # how many pairs each start has proposed
    succeeded: list[Start] = field(default_factory=list)  # the starts that were tried, the most successful first
    embeddings: list[Array] = field(default_factory=list)  # of a pattern, as they were found
    is_confirmed: bool = False  # whether two starts have ended in the best optimum
    first_merit: float = -np.inf  # of the best optimum when the starts ended
    excluded: Array | None = None  # a matching whose pairs the starts must not propose
    proven: Candidate | None = None  # the best optimum of the evidence, once another model has taken over
    _annealers: dict[int, Annealer] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.pair = self.model.pair
        self.budget = Budget(self.plan.work, self.pair, self.model.problem.tick)

    @property
    def best(self) -> Candidate:
        return self.optima[0]

    def add(self, stage: str, found: list[Candidate]) -> float:
        """Add the optima that a stage found, and return the gain of the best one in nats per node."""
        before = self.best.merit if self.optima else -np.inf
        self.optima = sorted(self.optima + found, key=lambda optimum: -optimum.merit)
        self.record(stage)
        return (self.best.merit - before) / self.pair.n

    def record(self, stage: str) -> None:
        self.trace.record(stage, (self.proven or self.best).score)

    def fit(self, match: Array, bias: GrowthBias | None = None) -> MatchProblem:
        terms = self.model.fit(match, bias)
        side = terms.sides[0]
        self.budget.spend_passes(
            _PASSES_PER_FIT + _PASSES_PER_TRAIT * (side.categories.shape[1] + side.vector_ends.size)
        )
        return terms

    def rate(self, match: Array, terms: MatchProblem | None = None) -> Candidate:
        """Score a match under these terms, or under terms that are fitted to it."""
        terms = terms or self.fit(match)
        self.budget.spend_passes(_PASSES_PER_SCORE)
        return Candidate(match, terms, self.model.score(match, terms))

    def annealer(self, with_sources: bool) -> Annealer:
        """Return the annealer. It is cached, because it holds several matrices over all pairs."""
        problem = self.model.relaxation(with_sources)
        if id(problem) not in self._annealers:
            self._annealers[id(problem)] = Annealer(problem)
        return self._annealers[id(problem)]
