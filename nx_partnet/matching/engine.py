"""Propose starts, improve each, keep the best, and sample around it."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from partnet_kernels.runtime import side_by_side

from ..model.checks import Array
from ..problems.match import MatchProblem, Model
from ..problems.solution import Tick
from .chain import Chain, Stage, fuse, loosen
from .starts import Rival, Search

if TYPE_CHECKING:
    from ..strategy import Sampling, Strategy


class Found(NamedTuple):
    """The best matching seen, the terms that were fitted to it, and matchings drawn by their chances."""

    best: Rival
    draws: list[Array]


def _rival(model: Model, match: Array, problem: MatchProblem) -> Rival:
    return Rival(model.score(match, problem), match, problem)


def improve(model: Model, match: Array, stages: Sequence[Stage], rng: np.random.Generator, tick: Tick) -> Rival:
    """Fit the terms to the matching and the matching to the terms, in turn."""
    chain = Chain(model.prior, match, rng, tick)
    for stage in stages:
        if stage.refit:
            chain.pose(model.fit(chain.match))
        chain.run([stage], model.prior)
    return _rival(model, chain.match, chain.problem)


def _settled(model: Model, rivals: Sequence[Rival], strategy: "Strategy") -> bool:
    """Whether independent starts ended in the same place, and it is one worth having."""
    if len(rivals) < 2:
        return False
    best, second = rivals[0].match, rivals[1].match
    agreed = np.count_nonzero((best == second) & (best >= 0))
    return agreed > strategy.agreement * np.count_nonzero(best >= 0) and model.convinces(best, rivals[0].problem)


def search(model: Model, strategy: "Strategy", rng: np.random.Generator, tick: Tick) -> tuple[list[Rival], bool]:
    """Improved starts, the best first, and whether the first rounds of them were enough."""
    state = Search(model, rng)
    for number, starts in enumerate(strategy.rounds, 1):
        proposed = [(match, start.stages) for start in starts for match in start.propose(state)]
        jobs = [partial(improve, model, *entry, own, tick) for entry, own in zip(proposed, rng.spawn(len(proposed)))]
        state.rivals = sorted(state.rivals + side_by_side(jobs), key=lambda rival: -rival.score)
        if number >= strategy.least_rounds and _settled(model, state.rivals, strategy):
            return state.rivals, number == strategy.least_rounds
    return state.rivals, False


def _wander(
    model: Model, rivals: Sequence[Rival], plan: "Sampling", rng: np.random.Generator, tick: Tick
) -> tuple[Rival, list[Array]]:
    """One chain of draws. Between draws it is offered regions of the rivals, and patches that were grown afresh."""
    _, current, problem = rivals[0]
    best, draws = current, []
    for turn in range(plan.turns):
        for offered in [rivals[r].match for r in rng.permutation(len(rivals))[: plan.offers]]:
            current = fuse(problem, current, offered, rng)
        if plan.regrowth:
            loose = loosen(problem, current, plan.loosened, rng) if plan.loosened else current
            current = fuse(problem, current, Chain(problem, loose, rng, tick).run(plan.regrowth, model.prior), rng)
        chain = Chain(problem, current, rng, tick)
        drawn = [chain.run([plan.draw], model.prior) for _ in range(plan.draws)]
        draws += drawn if turn >= plan.turns // 4 else []
        chain.pose(problem := model.fit(chain.match))
        current = chain.run(plan.quench, model.prior)
        best = fuse(problem, best, current)
    return _rival(model, best, problem), draws


def find(model: Model, strategy: "Strategy", rng: np.random.Generator, tick: Tick) -> Found:
    rivals, plain = search(model, strategy, rng, tick)
    plan = strategy.plain if plain else strategy.thorough
    chains = side_by_side([partial(_wander, model, rivals, plan, own, tick) for own in rng.spawn(plan.chains)])
    contenders = [rivals[0], *(rival for rival, _ in chains)]
    best = max(contenders, key=lambda rival: rival.score)
    for other in contenders[1:]:
        fused = _rival(model, fuse(best.problem, best.match, other.match), best.problem)
        best = max(best, fused, key=lambda rival: rival.score)
    return Found(best, [match for _, draws in chains for match in draws] or [rival.match for rival in rivals])
