"""The three phases of the search: try starts, improve the best, and look for a rival to it."""

from functools import partial

import numpy as np

from partnet_kernels.runtime.threads import side_by_side

from ...model.checks import Array
from ...transport.plan import annealing_schedules
from .. import plan
from ..chain import Chain
from ..plan import Start
from .moves import fuse, recreate, refine
from .starts import HONOUR_EXCLUSION, PROPOSERS
from .state import BARRED, Candidate, Search, agreement

_SHARED_SWEEP = 6e6  # the work of a sweep from which it pays to share it among workers
_TAKEN_ROOT = 0.1  # a rival is refined only if it grows to this share of the best matching's size without its pairs
_OFFERS = 4  # the best optima, whose regions are offered to the best; later ones are rarely right anywhere


def _refine_all(search: Search, start: Start, matches: list[Array]) -> list[Candidate]:
    """Several matchings are refined side by side, and a lone one by several workers."""
    lone_and_large = len(matches) == 1 and search.pair.sweep_work > _SHARED_SWEEP
    workers = plan.WORKERS if lone_and_large else 1
    rngs = search.rng.spawn(len(matches))
    jobs = [partial(refine, search, match, start.schedule, rng, workers) for match, rng in zip(matches, rngs)]
    return [optimum._replace(start=start) for optimum in side_by_side(jobs)]


def _try(search: Search, start: Start) -> float:
    """Propose and refine. Returns the gain in nats per node."""
    matches = PROPOSERS[start.name](search, start)
    return search.add(start.name, _refine_all(search, start, matches)) if matches else 0.0


def _is_confirmed(search: Search) -> bool:
    """Whether two starts have ended in the same convincing optimum."""
    if len(search.optima) < 2 or search.best.score <= search.plan.convincing:
        return False
    return agreement(search.best.match, search.optima[1].match) > search.plan.agreement


def _is_easy(search: Search) -> bool:
    """Whether the networks are near copies, and the best optimum is beyond doubt."""
    best = search.best
    if not (_is_confirmed(search) or best.score > plan.OVERWHELMING * min(search.pair.n, search.pair.m)):
        return False
    images = best.terms.edge_images(best.match)[search.pair.sparser]
    return bool(np.count_nonzero(images >= 0) >= plan.NEAR_COPY * images.size)


def try_starts(search: Search) -> None:
    """In the plan's order, until two agree. An easy instance ends this early, and needs less of all that follows."""
    search.budget.begin_phase(plan.FOR_STARTS)
    for start in search.plan.starts:
        _try(search, start)
        if not search.optima:
            continue
        if _is_easy(search):
            search.plan = plan.for_near_copies(search.plan)
            search.budget.total = search.plan.work
            return
        if _is_confirmed(search) or not search.budget.has_work_left:
            return


def distinct_optima(search: Search) -> list[Candidate]:
    """The best few, without those that mostly agree with a better one, so that each is counted once."""
    kept: list[Candidate] = []
    for optimum in search.optima:
        if all(agreement(optimum.match, better.match) <= plan.SAME_OPTIMUM for better in kept):
            kept.append(optimum)
    return kept[:_OFFERS]


def affords_recreation(search: Search) -> bool:
    """Whether the phase has the work left for each worker to recreate a matching once."""
    _, growth, settling = search.plan.recreation
    sweeps = sum(stage.sweeps for stage in (*growth, *settling))
    return search.budget.left > plan.WORKERS * search.pair.sweep_work * sweeps / 4  # most nodes are settled


def improve(search: Search) -> None:
    """Repair the best matching, and then ruin and recreate it, each for as long as that gains."""
    origin = search.best.start
    search.budget.begin_phase(plan.FOR_IMPROVING)
    for start in search.plan.repairs:
        while _try(search, start) > plan.PROGRESS and search.budget.has_work_left:
            pass
    search.budget.begin_phase(plan.FOR_IMPROVING)
    while affords_recreation(search):
        match, terms, *_ = search.best
        recreated = side_by_side(
            [partial(recreate, search, terms, match, rng) for rng in search.rng.spawn(plan.WORKERS)]
        )
        for offered in recreated + [optimum.match for optimum in distinct_optima(search)[1:]]:
            match = fuse(terms, match, offered)
        if search.add("ruin and recreate", [search.rate(match)]) <= plan.PROGRESS:
            break
    search.optima[0] = search.best._replace(start=origin)


def _takes_root(search: Search, start: Start, match: Array) -> Array | None:
    """The first stage of refinement, with the best matching's pairs barred. None if few pairs come of it."""
    first = start.schedule[0]
    terms = search.fit(match, first.bias).with_bonus(search.best.match, -BARRED)
    match = Chain(terms, match, search.rng, search.budget).climb([first], search.model.prior)
    enough = np.count_nonzero(match >= 0) >= _TAKEN_ROOT * np.count_nonzero(search.best.match >= 0)
    return match if enough else None


def look_for_rival(search: Search) -> None:
    """Run the start that succeeded once more, with the pairs of the best matching excluded.

    Where a network is nearly symmetric, its mirror image is as easy to find as the best matching was, and fits about
    as well. In a full table, excluded pairs would only give way to their neighbours, so its main modes are reversed.
    """
    start = search.best.start
    problem = search.model.problem
    if not search.plan.seeks_rival or start is None:
        return
    if problem.tabular:
        if (0, 0) in problem.distortion.links:
            _try(search, Start("mirror image", start.schedule, annealing_schedules(problem, 2)[1:2]))
    elif start.name in HONOUR_EXCLUSION:
        start = start._replace(annealing=start.annealing[:1])
        search.excluded = search.best.match
        proposed = PROPOSERS[start.name](search, start)
        search.excluded = None
        grown = [_takes_root(search, start, match) for match in proposed]
        rest = start._replace(schedule=start.schedule[1:])
        search.add("rival", _refine_all(search, rest, [match for match in grown if match is not None]))
