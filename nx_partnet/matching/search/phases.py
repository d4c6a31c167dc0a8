"""The main phases of the search: try the starts, and improve the best optimum."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from partnet_kernels.matching.score import NO_EDGE
from partnet_kernels.runtime.threads import side_by_side

from ...model.checks import Array
from ...problems.evidence.model import Evidence
from .. import plan
from ..plan import Start
from .moves import fuse, recreate, refine, terms_for_growth
from .optima import absorb, distinct_optima, nearest
from .starts import PROPOSERS
from .state import Candidate, Search, agreement

_RECOUNTED = 4  # the best optima, whose proposals are refined again when all triangles count
_ACTIVE = 0.5  # the share of a sweep's work that is done, since many nodes rest


def refine_all(search: Search, start: Start, matches: list[Array]) -> list[Candidate]:
    rngs = search.rng.spawn(len(matches))
    jobs = [partial(refine, search, match, start.schedule, rng) for match, rng in zip(matches, rngs)]
    return [optimum._replace(start=start, proposal=match) for optimum, match in zip(side_by_side(jobs), matches)]


def try_start(search: Search, start: Start) -> float:
    """Propose and refine. Returns the gain in nats per node."""
    matches = PROPOSERS[start.name](search, start)
    if not matches:
        return 0.0
    search.proposed[start.name] = int(np.count_nonzero(matches[0] >= 0))
    return search.add(start.name, refine_all(search, start, matches))


def _is_confirmed(search: Search) -> bool:
    """Whether two starts have ended in the same convincing optimum."""
    if len(search.optima) < 2 or search.best.score <= search.plan.convincing:
        return False
    return agreement(search.best.match, search.optima[1].match) > search.plan.agreement


def _is_overwhelming(search: Search) -> bool:
    return search.best.score > plan.OVERWHELMING * min(search.pair.n, search.pair.m)


def _cut_plan_if_near_copies(search: Search) -> bool:
    """Near copies need less of all that follows, so the plan is cut down for them."""
    best = search.best
    denser, sparser = sorted(best.terms.edge_images(best.match), key=len, reverse=True)
    unshared = np.count_nonzero(sparser < 0) / max(sparser.size, 1)
    if unshared > plan.NEAR_COPY or np.count_nonzero(denser < 0) > plan.FAR_DENSER * denser.size:
        return False
    missed = np.count_nonzero(sparser == NO_EDGE) / max(sparser.size, 1)
    unsettled = 0.0 if best.settled is None else 1 - best.settled.sum() / max(np.count_nonzero(best.match >= 0), 1)
    search.plan = plan.for_near_copies(search.plan, unshared, missed, unsettled)
    return True


def _stop_discounting_triangles(search: Search) -> None:
    """Once the networks are plainly related, and nearly all of the smaller one has partners, if doubtful ones.

    The best proposals are then refined afresh. Seeds are not, since their growth discounts no triangles anyway.
    """
    model = search.model
    best = search.best
    if not (isinstance(model, Evidence) and model.has_triangles) or best.start is None or best.start.grows:
        return
    smaller = search.pair.sizes.min(0).sum()
    least, most = plan.RELATED_BUT_DOUBTFUL
    if np.count_nonzero(best.match >= 0) < plan.COVERED * smaller or not least <= best.score / smaller < most:
        return
    search.proven = best
    search.model = model.without_closure()

    def again(optimum: Candidate, rng: np.random.Generator) -> Candidate:
        start = optimum.start
        if start is None or start.grows or optimum.proposal is None:
            return search.rate(optimum.match)._replace(start=start)
        return refine(search, optimum.proposal, start.schedule, rng)._replace(start=start)

    optima = search.optima[:_RECOUNTED]
    jobs = [partial(again, *both) for both in zip(optima, search.rng.spawn(len(optima)))]
    search.optima = [search.rate(best.match)._replace(start=best.start)]  # a proposal may end worse this time
    search.add("count all triangles", side_by_side(jobs))


def _affords(search: Search, start: Start) -> bool:
    sweeps = sum(stage.sweeps for stage in start.schedule) * max(len(start.annealing), start.proposals)
    return search.budget.left > start.work(search.pair) + _ACTIVE * sweeps * search.pair.sweep_work


def _try_and_repair(search: Search, start: Start) -> None:
    """A matching that is right in a small part scores less than a wrong one. So it is repaired before it competes."""
    others, search.optima = search.optima, []
    try_start(search, start)
    left = search.budget.left
    if search.optima:
        _repair_while_it_gains(search, 1.0)
    search.budget.begin_phase(left / search.budget.total, plan.LONGEST_SEARCH)
    search.optima = sorted(search.optima + others, key=lambda optimum: -optimum.merit)


def _try_in_turn(search: Search, starts: Sequence[Start], share: float) -> list[Start]:
    """Return those that the share did not pay for. Near copies end this early, as does an overwhelming score."""
    search.budget.begin_phase(share, plan.LONGEST_SEARCH)
    untried = []
    for start in starts:
        if search.optima and not (start.required or _affords(search, start)):
            untried.append(start)
            continue
        (_try_and_repair if start.needs_repair else try_start)(search, start)
        if not search.optima:
            continue
        is_overwhelming = _is_overwhelming(search)
        search.is_confirmed = _is_confirmed(search)
        if (is_overwhelming or search.is_confirmed) and _cut_plan_if_near_copies(search):
            return []
        if is_overwhelming and search.budget.spent > plan.LEAST_STARTS * search.budget.total:
            return []
    return untried


def try_starts(search: Search) -> None:
    """In the plan's order, while their share lasts.

    A weak optimum may be right in part, and then a brief improvement shows that. If not, more starts are tried.
    """
    shares = search.plan.shares
    untried = _try_in_turn(search, search.plan.starts, shares.starts)
    _stop_discounting_triangles(search)
    starts = [optimum.start for optimum in search.optima]
    if starts[0] and starts[0].grows:
        untried.append(starts[0]._replace(required=False))  # growth draws other seeds each time
    search.first_merit = search.best.merit
    if untried and search.best.score < search.plan.promising:
        improve(search, plan.BRIEFLY)
        if (before := search.best).score < search.plan.promising:
            _try_in_turn(search, untried, shares.second_try)
            search.first_merit = search.first_merit if search.best is before else search.best.merit
    starts = [optimum.start for optimum in search.optima] + starts
    search.succeeded = list(dict.fromkeys(start for start in starts if start))


def _is_progress(search: Search, gain: float) -> bool:
    return gain > max(plan.PROGRESS, plan.RELATIVE_PROGRESS * search.best.score / search.pair.n)


def affords_recreation(search: Search, rounds: int = 1) -> bool:
    """Whether the phase has the work left for each worker to recreate a matching so often."""
    _, growth, settling = search.plan.recreation
    sweeps = sum(stage.sweeps for stage in (*growth, *settling))
    return search.budget.left > rounds * plan.WORKERS * search.pair.sweep_work * sweeps


def recreate_while_it_gains(search: Search, match: Array, fraction: float = 1.0) -> None:
    """Ruin and recreate the optimum that is nearest to ``match``, and offer it the regions of the others."""
    search.budget.begin_phase(fraction * search.plan.shares.recreation, plan.LONGEST_SEARCH)
    failures = 0
    while failures < search.plan.patience and affords_recreation(search, rounds=2):
        optima = distinct_optima(search)
        optimum = optima.pop(nearest(match, [own.match for own in optima]))
        match = optimum.match
        for_growth = terms_for_growth(search, optimum)
        jobs = [
            partial(recreate, search, optimum.terms, match, rng, for_growth) for rng in search.rng.spawn(plan.WORKERS)
        ]
        others = [own.match for own in optima] if optimum is search.best else []  # a rival must stay one
        for offered in side_by_side(jobs) + others:
            match = fuse(optimum.terms, match, offered)
        gain = absorb(search, [match])
        search.record("ruin and recreate")
        failures += not _is_progress(search, gain)


def _repair_while_it_gains(search: Search, fraction: float) -> bool:
    """If the best optimum is weak, and no two starts agree on it. Returns whether it gained."""
    before = search.best
    if search.is_confirmed or (search.proven or before).score > plan.REPAIRABLE * min(search.pair.n, search.pair.m):
        return False
    search.budget.begin_phase(fraction * search.plan.shares.repairs, plan.LONGEST_SEARCH)
    for start in search.plan.repairs:
        failures = 0
        while failures < search.plan.patience and _affords(search, start):
            failures += not _is_progress(search, try_start(search, start))
    return search.best is not before


def improve(search: Search, fraction: float = 1.0) -> None:
    """Ruin and recreate the best optimum by growth, which is cheap, and then by belief propagation.

    Each has this ``fraction`` of its usual share.
    """
    recreate_while_it_gains(search, search.best.match, fraction)
    if _repair_while_it_gains(search, fraction):
        recreate_while_it_gains(search, search.best.match, fraction)
