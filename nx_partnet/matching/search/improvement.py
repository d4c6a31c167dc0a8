"""Improving an optimum, by giving up parts of it and finding them again."""

from functools import partial

from partnet_kernels.runtime.threads import side_by_side

from ...model.checks import Array
from .. import plan
from .moves import fuse, recreate, terms_for_growth
from .optima import absorb, distinct_optima, nearest
from .state import Search
from .trials import affords, try_start


def _is_progress(search: Search, gain: float) -> bool:
    return gain > max(plan.PROGRESS, plan.RELATIVE_PROGRESS * search.best.score / search.pair.n)


def affords_recreation(search: Search, rounds: int = 1) -> bool:
    """Whether the phase has enough work left for each worker to recreate a matching ``rounds`` times."""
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


def repair_while_it_gains(search: Search, fraction: float) -> bool:
    """Repair the best optimum if it is weak and no two starts agree on it. Return whether it improved."""
    before = search.best
    if search.is_confirmed or (search.proven or before).score > plan.REPAIRABLE * min(search.pair.n, search.pair.m):
        return False
    search.budget.begin_phase(fraction * search.plan.shares.repairs, plan.LONGEST_SEARCH)
    for start in search.plan.repairs:
        failures = 0
        while failures < search.plan.patience and affords(search, start):
            failures += not _is_progress(search, try_start(search, start))
    return search.best is not before


def improve(search: Search, fraction: float = 1.0) -> None:
    """Ruin and recreate the best optimum by growth, which is cheap, and then by belief propagation.

    Each may use this ``fraction`` of its usual share of the budget.
    """
    recreate_while_it_gains(search, search.best.match, fraction)
    if repair_while_it_gains(search, fraction):
        recreate_while_it_gains(search, search.best.match, fraction)
