"""The search for a *rival*: a second local optimum that is about as good as the best, such as its mirror image."""

import numpy as np

from ...model.checks import Array
from ...transport.plan import annealing_schedules
from .. import plan
from ..budget import self_annealing_work
from ..chain import Chain
from ..plan import Start
from .improvement import recreate_while_it_gains
from .starts import HONOUR_EXCLUSION, PROPOSERS
from .state import BARRED, Search, agreement
from .trials import refine_all, try_start

_RIVAL_SHARE = 0.5  # of the best's seeds, and then of its score; mirror images reach 0.8, and other rivals under 0.4


def _try_rival(search: Search, start: Start) -> Array | None:
    """Run a start without the best matching's pairs, and return any new optimum that it finds.

    Most networks have no rival, so the run is given up as soon as it falls far behind.
    """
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
            found = refine_all(search, start._replace(schedule=start.schedule[1:]), [match])
    search.add("rival", found)
    is_new = found and agreement(found[0].match, best.match) <= plan.SAME_OPTIMUM
    return found[0].match if is_new else None


def look_for_rivals(search: Search) -> None:
    """Run the starts that succeeded once more, with the pairs of the best matching excluded.

    If a network is nearly symmetric, its mirror image is as easy to find as the best matching was. In a dense matrix,
    excluded pairs would only be replaced by their neighbours, so the leading modes of the matching are reversed
    instead.
    """
    if not search.plan.seeks_rival:
        return
    problem = search.model.problem
    if problem.tabular:
        if (0, 0) in problem.distortion.links and search.best.start:
            try_start(search, Start("mirror image", search.best.start.schedule, (annealing_schedules(problem, 2)[1],)))
        return
    search.budget.begin_phase(search.plan.shares.rivals)
    symmetry = search.plan.symmetry
    if symmetry and search.budget.left > self_annealing_work(search.pair, symmetry.annealing):
        try_start(search, symmetry)
    for start in search.succeeded:
        if start.name not in HONOUR_EXCLUSION:
            continue
        for single in [start._replace(annealing=(own,)) for own in start.annealing] or [start]:
            if (rival := _try_rival(search, single)) is not None:
                recreate_while_it_gains(search, rival)  # so that the two are compared on equal terms
                return
            if not search.budget.has_work_left:
                return
