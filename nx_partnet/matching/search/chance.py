"""Estimates how much evidence a search finds by chance when the null models describe the networks badly.

Two unrelated ring lattices line up in any position. Shifting the best matching reveals that, because the search then
ends in *decoys*: optima that have nothing in common and yet all score well.
"""

import numpy as np

from ...model.checks import Array
from ...problems.solution import CONVINCING
from .. import plan
from .moves import fuse, recreate, refine, terms_for_growth
from .repair import BIAS, propagate_from
from .state import BARRED, Candidate, Search, agreement

_TRIALS = 2  # one could have found a mirror image
_UNRELATED = 0.3  # the share of pairs in common, up to which two optima have nothing to do with each other
_SUSPECT = 2.0  # nats per pair; chance has not been seen to reach this
_RECREATIONS = 8
_HOPELESS = 0.7  # nats per pair below 0, which those would not make up
_NEAR = 0.25  # nats per pair below 0, from which a decoy shows that evidence comes cheap
_LESS_EFFORT = 1.5  # a factor, since the best optimum had a whole search
_ALLOWANCE = 0.1  # nats per pair, for the rates that were fitted to the matching, and for the errors of the null models


def _shifted(search: Search) -> Array:
    """Return the best matching with each row moved to a random neighbour of its column."""
    match = search.best.match
    own, other = search.pair.graphs
    rows = search.rng.permutation(np.flatnonzero((match >= 0) & (other.degrees[match] > 0)))
    columns = other.neighbours[other.starts[match[rows]] + search.rng.integers(other.degrees[match[rows]])]
    allowed = own.partitions[rows] == other.partitions[columns]
    return search.pair.from_pairs(rows[allowed], columns[allowed])


def _decoy(search: Search, optima: list[Candidate]) -> Candidate | None:
    """Look for a large optimum that differs from these and scores near 0 or above. Return None if there is none."""
    pairs = int(np.count_nonzero(search.best.match >= 0))

    def has_prospects(found: Candidate, deficit: float) -> bool:
        is_apart = all(agreement(found.match, own.match) <= _UNRELATED for own in optima)
        return is_apart and found.score >= -deficit * pairs and int(np.count_nonzero(found.match >= 0)) >= pairs / 2

    terms = search.fit(search.best.match, BIAS)
    for optimum in optima:
        terms = terms.with_bonus(optimum.match, -BARRED)
    (match,) = propagate_from(search, plan.DECOY, terms, [_shifted(search)])
    found = refine(search, match, plan.DECOY.schedule, search.rng)
    for _ in range(_RECREATIONS):
        if not has_prospects(found, _HOPELESS):
            break
        recreated = recreate(search, found.terms, found.match, search.rng, terms_for_growth(search, found))
        found = search.rate(fuse(found.terms, found.match, recreated))
    search.record(plan.DECOY.name)
    return found if has_prospects(found, _NEAR) else None


def by_chance(search: Search) -> float:
    """Return the nats to subtract from the evidence of the best optimum.

    Nothing is subtracted with known pairs or good sources, which would only pull a decoy back to the best optimum.
    """
    best = search.best
    pairs = np.count_nonzero(best.match >= 0)
    is_told = search.by_sources is not None and search.model.agrees_with_sources(best.match)
    if search.proven or is_told or (search.pair.known[0] >= 0).any() or best.score >= _SUSPECT * pairs:
        return 0.0
    allowance = _ALLOWANCE * pairs
    if best.score + CONVINCING < allowance or not all(graph.edge_count for graph in search.pair.graphs):
        return allowance
    optima = [best]
    for _ in range(_TRIALS):
        if (found := _decoy(search, optima)) is None:
            return allowance
        optima.append(found)
    return allowance + _LESS_EFFORT * (max(found.score for found in optima[1:]) + _NEAR * pairs)
