"""How much evidence a search finds by chance, where the null models describe the networks badly.

Two unrelated ring lattices line up wherever they are laid on each other. Growth from arbitrary seeds shows that, since
it then ends in optima that have nothing in common and all seem to be evidence.
"""

import numpy as np

from ...model.checks import Array
from ...problems.solution import CONVINCING
from .. import plan
from .moves import fuse, recreate, refine, terms_for_growth
from .state import Candidate, Search, agreement

_TRIALS = 2  # one could have found a mirror image
_SEEDS = 0.02  # the share of the nodes, among the busiest
_UNRELATED = 0.1  # the share of pairs in common, up to which two optima have nothing to do with each other
_SUSPECT = 2.0  # nats per pair; chance has not been seen to reach this
_RECREATIONS = 12
_HOPELESS = 1.0  # nats per pair below 0, which those would not make up
_NEAR = 0.25  # nats per pair below 0, from which an arbitrary optimum shows that evidence comes cheap
_LESS_EFFORT = 2.0  # a factor, since the best optimum had a whole search
_ALLOWANCE = 0.1  # nats per pair, for the rates that were fitted to the matching, and for the errors of the null models


def _arbitrary_seeds(search: Search) -> Array:
    pair = search.pair
    match = np.full(pair.n, -1, np.int32)
    for spans in map(pair.spans, range(pair.k)):
        count = 1 + int(_SEEDS * min(span.stop - span.start for span in spans))
        rows, columns = (
            span.start + np.argsort(-np.log1p(graph.degrees[span]) + search.rng.gumbel(size=span.stop - span.start) / 2)
            for graph, span in zip(pair.graphs, spans)
        )
        match[rows[:count]] = columns[:count]
    return match


def _arbitrary_optimum(search: Search) -> Candidate:
    """It is improved for as long as it has a prospect of counting as evidence."""
    found = refine(search, _arbitrary_seeds(search), plan.ARBITRARY.schedule, search.rng)
    for _ in range(_RECREATIONS):
        if found.score < -_HOPELESS * np.count_nonzero(found.match >= 0):
            break
        recreated = recreate(search, found.terms, found.match, search.rng, terms_for_growth(search, found))
        found = search.rate(fuse(found.terms, found.match, recreated))
    search.record(plan.ARBITRARY.name)
    return found


def by_chance(search: Search) -> float:
    """The nats of the best optimum's evidence that are not to be counted.

    Known pairs and good sources are no chance, and growth would set out from them instead of from the seeds.
    """
    best = search.best
    pairs = np.count_nonzero(best.match >= 0)
    is_told = search.by_sources is not None and search.model.agrees_with_sources(best.match)
    if search.proven or is_told or (search.pair.known[0] >= 0).any() or best.score >= _SUSPECT * pairs:
        return 0.0
    allowance = _ALLOWANCE * pairs
    if best.score + CONVINCING < allowance:
        return allowance
    optima = [best]
    for _ in range(_TRIALS):
        found = _arbitrary_optimum(search)
        if found.score < -_NEAR * pairs or any(agreement(found.match, own.match) > _UNRELATED for own in optima):
            return allowance
        optima.append(found)
    return allowance + _LESS_EFFORT * (max(found.score for found in optima[1:]) + _NEAR * pairs)
