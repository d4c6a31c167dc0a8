"""Propose starts, improve each, keep the best, and sample around it."""

from collections.abc import Sequence
from functools import partial, reduce
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from partnet_kernels.runtime.threads import side_by_side

from ..model.checks import Array
from ..problems.match import MatchProblem, Model
from ..problems.solution import Tick
from .chain import Chain, Stage, fuse, loosen, reweighted
from .search.starts import Rival, Search, Start

if TYPE_CHECKING:
    from .strategy import Sampling, Strategy


class Found(NamedTuple):
    """The best matching seen, the terms that were fitted to it, and matchings drawn by their chances."""

    best: Rival
    draws: list[Array]


def rate(model: Model, match: Array, problem: MatchProblem) -> Rival:
    return Rival(match, problem, model.score(match, problem))


def improve(
    model: Model, match: Array, stages: Sequence[Stage], rng: np.random.Generator, tick: Tick, lanes: int = 1
) -> Rival:
    """Fit the terms to the matching and the matching to the terms, in turn."""
    chain, ends = Chain(model.prior, match, rng, tick, lanes=lanes), []
    for place, stage in enumerate(stages, 1):
        if lanes > 1 and place > 1 and stage.threshold is not None and chain.is_grown:  # a fit is dear here too
            continue
        if stage.refit:
            chain.pose(model.fit(chain.match, stage.eager))
        chain.run([stage], model.prior)
        if stage.kept or place == len(stages):
            ends.append(rate(model, chain.match, chain.problem)._replace(rests=chain.rests))
    return max(ends, key=lambda rival: rival.score)


def _promise(strategy: "Strategy", rival: Rival) -> float:
    return rival.score + strategy.allowance * int((rival.match >= 0).sum())


def _agreement(match: Array, other: Array) -> float:
    """The share of a match's pairs that the other has too."""
    return float(np.mean((match == other)[match >= 0])) if (match >= 0).any() else 0.0


def _nearly_copies(best: Rival, strategy: "Strategy") -> bool:
    images = min(best.problem.images(best.match), key=len)
    return int((images >= 0).sum()) >= strategy.shared * images.size


def _try(state: Search, starts: Sequence[Start], strategy: "Strategy", tick: Tick) -> None:
    proposed = [(match, start.stages) for start in starts for match in start.propose(state)]
    lanes, rngs = strategy.lanes if len(proposed) == 1 else 1, state.rng.spawn(len(proposed))
    jobs = [partial(improve, state.model, *one, own, tick, lanes) for one, own in zip(proposed, rngs)]
    state.rivals = sorted(state.rivals + side_by_side(jobs), key=partial(_promise, strategy), reverse=True)


def search(model: Model, strategy: "Strategy", rng: np.random.Generator, tick: Tick) -> tuple[list[Rival], bool]:
    """Improved starts, the best first, and whether the answer is plain."""
    state, plain = Search(model, rng), False
    for number, starts in enumerate(strategy.rounds, 1):
        _try(state, starts, strategy, tick)
        if not state.rivals:
            continue
        best, second = state.rivals[0], state.rivals[:2][-1]
        agreed = _agreement(best.match, second.match) > strategy.agreement
        plain = agreed and _nearly_copies(best, strategy)
        thrifty = plain and strategy.lanes > 1  # sweeps are so dear that a near copy needs no second start
        confirmed = agreed and (best is not second or thrifty) and best.score > strategy.convincing
        if confirmed and number >= (strategy.least_rounds if plain else strategy.doubtful_rounds):
            break
    failures = 0
    for _ in range(0 if plain else strategy.most_repairs):
        before = state.rivals[0]
        _try(state, strategy.repairs, strategy, tick)
        gain = _promise(strategy, state.rivals[0]) - _promise(strategy, before)
        failures += gain < strategy.progress * before.match.size
        if failures >= strategy.patience:
            break
    _try(state, strategy.mirrors, strategy, tick)
    return state.rivals, plain


def _distinct(rivals: Sequence[Rival], most: float) -> list[Rival]:
    """A basin that several starts found is no likelier for that."""
    kept: list[Rival] = []
    for rival in rivals:
        kept += [rival] * all(_agreement(rival.match, other.match) <= most for other in kept)
    return kept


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
        for place in rng.permutation(min(len(rivals), plan.offers)):
            current = fuse(problem, current, rivals[place].match, rng)
        current = fuse(problem, current, _regrown(model, problem, current, plan, rng, tick), rng)
        before, best = best, fuse(problem, best, current)
        chain = Chain(reweighted(problem, rng) if plan.bootstrap else problem, current, rng, tick)
        turns.append([chain.run([plan.draw], model.prior) for _ in range(plan.draws)])
        if (problem.shares(best) - problem.shares(before)).sum() > plan.progress * best.size:
            wanted = min(wanted + 1, plan.most_turns)  # a turn that still climbs is no draw from the top
        chain.pose(problem := model.fit(chain.match))
        current = chain.run(plan.quench, model.prior)
    return best, [match for turn in turns[max(wanted - plan.turns, wanted // 4) :] for match in turn]


def _sample(
    model: Model, rivals: Sequence[Rival], plan: "Sampling", strategy: "Strategy", rng: np.random.Generator, tick: Tick
) -> Found:
    rivals = _distinct(rivals, strategy.same)
    chains = side_by_side([partial(_wander, model, rivals, plan, own, tick) for own in rng.spawn(plan.chains)])
    best = rivals[0]
    if plan.turns and chains:
        fused = reduce(partial(fuse, best.problem), [match for match, _ in chains])
        best = max(best, rate(model, fused, model.fit(fused)), key=partial(_promise, strategy))
    return Found(best, [match for _, draws in chains for match in draws] or [rival.match for rival in rivals])


def find(model: Model, strategy: "Strategy", rng: np.random.Generator, tick: Tick) -> Found:
    rivals, plain = search(model, strategy, rng, tick)
    plan = strategy.plain if plain else strategy.thorough
    found = _sample(model, rivals, plan, strategy, rng, tick)
    moved = _agreement(found.best.match, rivals[0].match) <= strategy.same
    if plan.anew and moved and min(rivals[0].score, found.best.score - rivals[0].score) > strategy.convincing:
        return _sample(model, [found.best, *rivals], plan, strategy, rng, tick)
    return found
