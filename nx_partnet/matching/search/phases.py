"""The three phases of the search: try starts, improve the best, and look for a rival to it."""

from functools import partial

import numpy as np

from partnet_kernels.matching.score import NO_EDGE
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
_RIVAL_SHARE = 0.5  # of the best's seeds, and then of its score; mirror images reach 0.8, and other rivals under 0.4
PASSES_PER_FUSION = 3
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
    if not matches:
        return 0.0
    search.proposed[start.name] = int(np.count_nonzero(matches[0] >= 0))
    return search.add(start.name, _refine_all(search, start, matches))


def _is_confirmed(search: Search) -> bool:
    """Whether two starts have ended in the same convincing optimum."""
    if len(search.optima) < 2 or search.best.score <= search.plan.convincing:
        return False
    return agreement(search.best.match, search.optima[1].match) > search.plan.agreement


def _is_beyond_doubt(search: Search) -> bool:
    return _is_confirmed(search) or search.best.score > plan.OVERWHELMING * min(search.pair.n, search.pair.m)


def _adopt_if_near_copies(search: Search) -> bool:
    """Near copies need less of all that follows, so the plan is cut down for them."""
    images = search.best.terms.edge_images(search.best.match)[search.pair.sparser]
    unshared = np.count_nonzero(images < 0) / max(images.size, 1)
    if unshared > plan.NEAR_COPY:
        return False
    missed = np.count_nonzero(images == NO_EDGE) / max(images.size, 1)
    search.plan = plan.for_near_copies(search.plan, unshared, missed, search.budget.spent)
    return True


def try_starts(search: Search) -> None:
    """In the plan's order, while the budget lasts. Near copies end this early."""
    search.budget.begin_phase(search.plan.shares.starts)
    for start in search.plan.starts:
        if search.optima and not (start.required or search.budget.has_work_left):
            continue
        _try(search, start)
        search.succeeded = list(dict.fromkeys(optimum.start for optimum in search.optima if optimum.start))
        if search.optima and _is_beyond_doubt(search) and _adopt_if_near_copies(search):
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


def _nearest(match: Array, others: list[Array]) -> int:
    return int(np.argmax([agreement(match, other) for other in others]))


def absorb(search: Search, offers: list[Array]) -> float:
    """Give the better regions of each offer to the optimum that it resembles most, so that rivals improve too.

    Returns the gain in nats per node.
    """
    optima = distinct_optima(search)
    before = sum(optimum.merit for optimum in optima)
    matches = [optimum.match for optimum in optima]
    for offered in offers:
        place = _nearest(offered, matches)
        matches[place] = fuse(optima[place].terms, matches[place], offered)
    search.budget.spend_passes(PASSES_PER_FUSION * len(offers))
    for place, (optimum, match) in enumerate(zip(optima, matches)):
        if not np.array_equal(match, optimum.match):
            fused = search.rate(match)._replace(start=optimum.start)
            optima[place] = max(optimum, fused, key=lambda candidate: candidate.merit)
    search.optima = sorted(optima, key=lambda optimum: -optimum.merit)
    return (sum(optimum.merit for optimum in optima) - before) / search.pair.n


def _recreate_while_it_gains(search: Search, match: Array) -> None:
    """Ruin and recreate the optimum that is nearest to ``match``, and offer it the regions of the others."""
    search.budget.begin_phase(search.plan.shares.recreation)
    while affords_recreation(search):
        optima = distinct_optima(search)
        optimum = optima.pop(_nearest(match, [own.match for own in optima]))
        match = optimum.match
        jobs = [partial(recreate, search, optimum.terms, match, rng) for rng in search.rng.spawn(plan.WORKERS)]
        others = [own.match for own in optima] if optimum is search.best else []  # a rival must stay one
        for offered in side_by_side(jobs) + others:
            match = fuse(optimum.terms, match, offered)
        gain = absorb(search, [match])
        search.trace.record("ruin and recreate", search.best.score)
        if gain <= plan.PROGRESS:
            return


def improve(search: Search) -> None:
    """Repair the best matching, and then ruin and recreate it, each for as long as that gains."""
    search.budget.begin_phase(search.plan.shares.repairs)
    for start in search.plan.repairs:
        while _try(search, start) > plan.PROGRESS and search.budget.has_work_left:
            pass
    _recreate_while_it_gains(search, search.best.match)


def _try_rival(search: Search, start: Start) -> Array | None:
    """Most networks have no rival, so it is given up as soon as it falls far behind the best matching."""
    best = search.best
    search.excluded = best.match
    (match,) = PROPOSERS[start.name](search, start)
    search.excluded = None
    found = []
    if np.count_nonzero(match >= 0) >= _RIVAL_SHARE * search.proposed[start.name]:
        first = start.schedule[0]
        barred = search.fit(match, first.bias).with_bonus(best.match, -BARRED)
        match = Chain(barred, match, search.rng, search.budget).climb([first], search.model.prior)
        if best.terms.row_scores(match).sum() >= _RIVAL_SHARE * best.terms.row_scores(best.match).sum():
            found = _refine_all(search, start._replace(schedule=start.schedule[1:]), [match])
    search.add("rival", found)
    is_new = found and agreement(found[0].match, best.match) <= plan.SAME_OPTIMUM
    return found[0].match if is_new else None


def look_for_rivals(search: Search) -> None:
    """Run the starts that succeeded once more, with the pairs of the best matching excluded.

    Where a network is nearly symmetric, its mirror image is as easy to find as the best matching was, and fits about
    as well. In a full table, excluded pairs would only give way to their neighbours, so its main modes are reversed.
    """
    if not search.plan.seeks_rival:
        return
    problem = search.model.problem
    if problem.tabular:
        if (0, 0) in problem.distortion.links and search.best.start:
            _try(search, Start("mirror image", search.best.start.schedule, (annealing_schedules(problem, 2)[1],)))
        return
    search.budget.begin_phase(search.plan.shares.rivals)
    for start in search.succeeded:
        if start.name not in HONOUR_EXCLUSION:
            continue
        for single in [start._replace(annealing=(own,)) for own in start.annealing] or [start]:
            if (rival := _try_rival(search, single)) is not None:
                _recreate_while_it_gains(search, rival)  # so that the two are compared on equal terms
                return
            if not search.budget.has_work_left:
                return
