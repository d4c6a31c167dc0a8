"""The first phase of the search: which starts are tried, and when that ends."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from partnet_kernels.matching.score import NO_EDGE
from partnet_kernels.runtime.threads import side_by_side

from ...problems.evidence.model import Evidence
from .. import plan
from ..plan import Start
from .improvement import improve, repair_while_it_gains
from .moves import refine
from .state import Candidate, Search, agreement
from .trials import affords, try_start

_RECOUNTED = 4  # the best optima, whose proposals are refined again when all triangles count


def _is_confirmed(search: Search) -> bool:
    """Whether two starts have ended in the same convincing optimum."""
    if len(search.optima) < 2 or search.best.score <= search.plan.convincing:
        return False
    return agreement(search.best.match, search.optima[1].match) > search.plan.agreement


def _is_overwhelming(search: Search) -> bool:
    return search.best.score > plan.OVERWHELMING * min(search.pair.n, search.pair.m)


def _cut_plan_if_near_copies(search: Search) -> bool:
    """Shorten the plan if the networks are nearly identical, and return whether they are."""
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
    """Count all edges in full if the networks are clearly related and mostly matched, but many pairs are in doubt.

    The best proposals are then refined again. Seeds are not, because their growth never discounts triangles.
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


def _try_and_repair(search: Search, start: Start) -> None:
    """Try a start, and repair its result before comparing it. A partly right matching can score below a wrong one."""
    others, search.optima = search.optima, []
    try_start(search, start)
    left = search.budget.left
    if search.optima:
        repair_while_it_gains(search, 1.0)
    search.budget.begin_phase(left / search.budget.total)
    search.optima = sorted(search.optima + others, key=lambda optimum: -optimum.merit)


def _try_in_turn(search: Search, starts: Sequence[Start], share: float) -> list[Start]:
    """Try the starts in order, and return those that the ``share`` of the budget did not pay for.

    This ends early for nearly identical networks, and when the score is overwhelming.
    """
    search.budget.begin_phase(share)
    untried = []
    for start in starts:
        if search.optima and not (start.required or affords(search, start)):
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
    """Try the plan's starts in order, for as long as their share of the budget lasts.

    A weak optimum may be partly right, which a brief improvement would show. If it does not, more starts are tried.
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
