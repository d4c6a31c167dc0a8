"""Propose starts, improve each, keep the best, and sample around it."""

from collections.abc import Sequence
from functools import partial, reduce
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from partnet_kernels.runtime import side_by_side

from ..model.checks import Array
from ..problems.match import MatchProblem, Model
from ..problems.solution import Tick
from .chain import Chain, Stage, fuse, loosen, reweighted
from .starts import Rival, Search

if TYPE_CHECKING:
    from ..strategy import Sampling, Strategy


class Found(NamedTuple):
    """The best matching seen, the terms that were fitted to it, and matchings drawn by their chances."""

    best: Rival
    draws: list[Array]


def rate(model: Model, match: Array, problem: MatchProblem) -> Rival:
    return Rival(match, problem, model.score(match, problem))


def improve(model: Model, match: Array, stages: Sequence[Stage], rng: np.random.Generator, tick: Tick) -> Rival:
    """Fit the terms to the matching and the matching to the terms, in turn."""
    chain = Chain(model.prior, match, rng, tick)
    for stage in stages:
        if stage.refit:
            fitted = model.fit(chain.match, stage.eager)
            chain.pose(fitted.holding(chain.match) if stage.held else fitted)
        chain.run([stage], model.prior)
    return rate(model, chain.match, chain.problem)._replace(rests=chain.rests)


def _agreement(rivals: Sequence[Rival]) -> float:
    """The share of the best rival's pairs that the second has too."""
    best, second = rivals[0].match, rivals[:2][-1].match
    return float(np.mean((best == second)[best >= 0])) if (best >= 0).any() else 0.0


def _plain(rivals: Sequence[Rival], strategy: "Strategy") -> bool:
    """Whether the networks are little more than copies, so that there is not much to doubt."""
    images = min(rivals[0].problem.images(rivals[0].match), key=len)
    return int((images >= 0).sum()) >= strategy.shared * images.size and _agreement(rivals) > strategy.agreement


def search(model: Model, strategy: "Strategy", rng: np.random.Generator, tick: Tick) -> list[Rival]:
    """Improved starts, the best first."""
    state = Search(model, rng)
    for number, starts in enumerate(strategy.rounds, 1):
        proposed = [(match, start.stages) for start in starts for match in start.propose(state)]
        jobs = [partial(improve, model, *entry, own, tick) for entry, own in zip(proposed, rng.spawn(len(proposed)))]
        state.rivals = sorted(state.rivals + side_by_side(jobs), key=lambda rival: -rival.score)
        if number >= strategy.least_rounds and len(state.rivals) > 1 and _agreement(state.rivals) > strategy.agreement:
            enough = number >= strategy.doubtful_rounds or _plain(state.rivals, strategy)
            if enough and state.rivals[0].score > strategy.convincing:
                break
    return state.rivals


def _regrown(
    model: Model, problem: MatchProblem, match: Array, plan: "Sampling", rng: np.random.Generator, tick: Tick
) -> Array:
    """The matching after some patches of it were dropped, and grew again."""
    if plan.loosened:
        eager = model.fit(match, plan.eager)
        match = Chain(eager, loosen(problem, match, plan.loosened, rng), rng, tick).run(plan.regrowth, model.prior)
    return Chain(problem, match, rng, tick).run(plan.resettling, model.prior)


def _wander(
    model: Model, rivals: Sequence[Rival], plan: "Sampling", rng: np.random.Generator, tick: Tick
) -> tuple[Array, list[Array]]:
    """One chain of draws, and the best of it. Between draws it is offered regions of rivals, and regrown patches."""
    current, problem, _, rests = rivals[0]
    if not plan.turns:  # only what the search left unsettled is drawn
        chain = Chain(problem, current, rng, tick, rests)
        return current, [chain.run([plan.draw], model.prior) for _ in range(plan.draws)]
    best, turns, wanted = current, list[list[Array]](), plan.turns
    while len(turns) < wanted:
        for offered in [rivals[r].match for r in rng.permutation(len(rivals))[: plan.offers]]:
            current = fuse(problem, current, offered, rng)
        current = fuse(problem, current, _regrown(model, problem, current, plan, rng, tick), rng)
        before, best = best, fuse(problem, best, current)
        chain = Chain(reweighted(problem, rng) if plan.bootstrap else problem, current, rng, tick)
        turns.append([chain.run([plan.draw], model.prior) for _ in range(plan.draws)])
        if (problem.shares(best) - problem.shares(before)).sum() > plan.progress * best.size:
            wanted = min(wanted + 1, plan.most_turns)  # a turn that still climbs is no draw from the top
        chain.pose(problem := model.fit(chain.match))
        current = chain.run(plan.quench, model.prior)
    return best, [match for turn in turns[max(wanted - plan.turns, wanted // 4) :] for match in turn]


def find(model: Model, strategy: "Strategy", rng: np.random.Generator, tick: Tick) -> Found:
    rivals = search(model, strategy, rng, tick)
    plan = strategy.plain if _plain(rivals, strategy) else strategy.thorough
    chains = side_by_side([partial(_wander, model, rivals, plan, own, tick) for own in rng.spawn(plan.chains)])
    best = rivals[0]
    if plan.turns and chains:
        fused = reduce(partial(fuse, best.problem), [match for match, _ in chains])
        best = max(best, rate(model, fused, model.fit(fused)), key=lambda rival: rival.score)
    return Found(best, [match for _, draws in chains for match in draws] or [rival.match for rival in rivals])
