"""The main phases of the search: try the starts, and improve the best optimum."""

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


def _is_beyond_doubt(search: Search) -> bool:
    return _is_confirmed(search) or search.best.score > plan.OVERWHELMING * min(search.pair.n, search.pair.m)


def _cut_plan_if_near_copies(search: Search) -> bool:
    """Near copies need less of all that follows, so the plan is cut down for them."""
    images = search.best.terms.edge_images(search.best.match)[search.pair.sparser]
    unshared = np.count_nonzero(images < 0) / max(images.size, 1)
    if unshared > plan.NEAR_COPY:
        return False
    missed = np.count_nonzero(images == NO_EDGE) / max(images.size, 1)
    search.plan = plan.for_near_copies(search.plan, unshared, missed, search.budget.spent)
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

    distinct = distinct_optima(search)
    optima = distinct if len(distinct) > 1 else search.optima[: plan.WORKERS]
    jobs = [partial(again, *both) for both in zip(optima, search.rng.spawn(len(optima)))]
    search.optima = [search.rate(best.match)._replace(start=best.start)]  # a proposal may end worse this time
    search.add("count all triangles", side_by_side(jobs))


def affords(search: Search, start: Start) -> bool:
    """While the best optimum is in doubt, any work that is left pays for one more start. After that, it must suffice."""
    sweeps = sum(stage.sweeps for stage in start.schedule) * max(len(start.annealing), 1)
    work = start.work(search.pair) + sweeps * search.pair.sweep_work * _ACTIVE
    return search.budget.left > work * search.is_confirmed


def try_starts(search: Search) -> None:
    """In the plan's order, while the budget lasts. A confirmed optimum shortens this, and near copies end it."""
    search.budget.begin_phase(search.plan.shares.starts)
    for start in search.plan.starts:
        if search.optima and not (start.required or affords(search, start)):
            continue
        try_start(search, start)
        if search.optima and _is_beyond_doubt(search):
            search.is_confirmed = True
            search.budget.shorten_phase(search.plan.shares.confirmed)
            if _cut_plan_if_near_copies(search):
                break
    best = search.best
    if best.start and best.start.grows and best.score < 0 and search.budget.spent < search.budget.total / 2:
        try_start(search, best.start)  # growth can fail by a few unlucky seeds, and draws others each time
    search.succeeded = list(dict.fromkeys(optimum.start for optimum in search.optima if optimum.start))
    _stop_discounting_triangles(search)
    search.first_merit = search.best.merit


def _is_progress(search: Search, gain: float) -> bool:
    return gain > max(plan.PROGRESS, plan.RELATIVE_PROGRESS * search.best.score / search.pair.n)


def affords_recreation(search: Search) -> bool:
    """Whether the phase has the work left for each worker to recreate a matching once."""
    _, growth, settling = search.plan.recreation
    sweeps = sum(stage.sweeps for stage in (*growth, *settling))
    return search.budget.left > plan.WORKERS * search.pair.sweep_work * sweeps * _ACTIVE


def recreate_while_it_gains(search: Search, match: Array) -> None:
    """Ruin and recreate the optimum that is nearest to ``match``, and offer it the regions of the others."""
    search.budget.begin_phase(search.plan.shares.recreation)
    while affords_recreation(search):
        optima = distinct_optima(search)
        optimum = optima.pop(nearest(match, [own.match for own in optima]))
        match = optimum.match
        for_growth = terms_for_growth(search, optimum)
        jobs = [partial(recreate, search, optimum.terms, match, rng, for_growth) for rng in search.rng.spawn(plan.WORKERS)]
        others = [own.match for own in optima] if optimum is search.best else []  # a rival must stay one
        for offered in side_by_side(jobs) + others:
            match = fuse(optimum.terms, match, offered)
        gain = absorb(search, [match])
        search.record("ruin and recreate")
        if not _is_progress(search, gain):
            return


def improve(search: Search) -> None:
    """Repair the best matching, and then ruin and recreate it, each for as long as that gains."""
    search.budget.begin_phase(search.plan.shares.repairs * (not search.is_confirmed))
    for start in search.plan.repairs:
        while affords(search, start) and _is_progress(search, try_start(search, start)):
            pass
    recreate_while_it_gains(search, search.best.match)
