"""Keeps track of the distinct local optima, and improves them with better regions from other matchings."""

import numpy as np

from ...model.checks import Array
from .. import plan
from .moves import fuse
from .state import Candidate, Search, agreement

PASSES_PER_FUSION = 3
_OFFERS = 4  # the best optima, whose regions are offered to the best; later ones are rarely right anywhere


def distinct_optima(search: Search) -> list[Candidate]:
    """Return the best few optima. Those that mostly agree with a better one are dropped, so each counts once."""
    kept: list[Candidate] = []
    for optimum in search.optima:
        if all(agreement(optimum.match, better.match) <= plan.SAME_OPTIMUM for better in kept):
            kept.append(optimum)
    return kept[:_OFFERS]


def nearest(match: Array, others: list[Array]) -> int:
    """Return the index of the other matching that agrees most with the match."""
    return int(np.argmax([agreement(match, other) for other in others]))


def absorb(search: Search, offers: list[Array]) -> float:
    """Fuse each offered matching into the optimum that it resembles most, so that all optima can improve.

    Returns the gain in nats per node.
    """
    optima = distinct_optima(search)
    before = sum(optimum.merit for optimum in optima)
    matches = [optimum.match for optimum in optima]
    for offered in offers:
        place = nearest(offered, matches)
        matches[place] = fuse(optima[place].terms, matches[place], offered)
    search.budget.spend_passes(PASSES_PER_FUSION * len(offers))
    for place, (optimum, match) in enumerate(zip(optima, matches)):
        if not np.array_equal(match, optimum.match):
            fused = search.rate(match)._replace(start=optimum.start)
            optima[place] = max(optimum, fused, key=lambda candidate: candidate.merit)
    search.optima = sorted(optima, key=lambda optimum: -optimum.merit)
    return (sum(optimum.merit for optimum in optima) - before) / search.pair.n
