"""Moves that change many pairs at once: refinement, the fusion move, and ruin and recreate."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from partnet_kernels.matching import score

from ...model.checks import Array
from ...problems.match import FORCED, MatchProblem
from ..budget import Budget
from ..chain import Chain
from ..plan import COMPLETION, Schedule
from .state import Candidate, Search

_GROWN = 0.98  # the share of the smaller network with partners, from which further stages of growth are skipped
_MAX_FUGACITY = 1e3  # nats; a forced pair must not drown the other terms
_LEAST_LEAD = 1e-6  # nats; rounding must not decide
_LARGE_REGION = 30  # rows; from about this size, the model's errors outweigh chance in comparing two versions


def refine(search: Search, match: Array, schedule: Schedule, rng: np.random.Generator) -> Candidate:
    """Fit the terms to the matching and the matching to the terms, in turn, as the schedule says."""
    prior = search.model.prior
    chain = Chain(prior, match, rng, search.budget)
    ends = []
    for place, stage in enumerate(schedule):
        is_grown = chain.pair_count >= _GROWN * min(search.pair.n, search.pair.m)
        if place > 0 and stage.threshold is not None and is_grown:
            continue
        if stage.refit:
            chain.set_problem(search.fit(chain.match, stage.bias))
        chain.climb([stage], prior)
        if stage.keep or place == len(schedule) - 1:
            ends.append(search.rate(chain.match, chain.problem)._replace(settled=chain.settled))
    return max(ends, key=lambda end: end.score)


class _Regions(NamedTuple):
    """The connected regions in which two matchings differ. Each is identified by one of its rows."""

    of_row: Array
    row_leads: Array  # by how much each row scores better in the second matching

    def total(self, values: Array) -> Array:
        """For each row, return the sum of the values over its region."""
        return np.bincount(self.of_row, values, self.of_row.size)[self.of_row]


def _regions(terms: MatchProblem, kept: Array, offered: Array) -> _Regions:
    changed = kept != offered
    regions = np.arange(kept.size)
    per_pair = np.minimum(terms.log_fugacity, _MAX_FUGACITY)[terms.pair.graphs[0].partitions]
    before = terms.row_scores(kept, changed, regions) + per_pair * (kept >= 0)
    after = terms.row_scores(offered, changed, regions) + per_pair * (offered >= 0)
    # A row also belongs with the row that its offered column would be taken from.
    rows = np.flatnonzero(changed & (offered >= 0))
    holders = terms.pair.inverse(kept)[offered[rows]].astype(np.int64)
    score.join(regions, rows[holders >= 0], holders[holders >= 0])
    return _Regions(regions, np.where(changed, after - before, 0))


def fuse(terms: MatchProblem, kept: Array, offered: Array) -> Array:
    """The fusion move: where two matchings differ, take each connected region from the one that scores better there."""
    if np.array_equal(kept, offered):
        return kept
    regions = _regions(terms, kept, offered)
    return np.where(regions.total(regions.row_leads) > _LEAST_LEAD, offered, kept)


def fuse_at_random(
    terms: MatchProblem, kept: Array, offered: Array, rng: np.random.Generator, tolerance: float, least_size: float = 0
) -> Array:
    """Make a fusion move in which a worse region is sometimes accepted too, by the Metropolis rule.

    The model is only roughly right, so a large region's deficit is also measured in standard errors of its rows'
    scores. A deficit of half the ``tolerance`` is always accepted, one of the full tolerance 6 times in 10, and one of
    twice that once in 100. Regions with fewer than ``least_size`` rows are left alone.
    """
    if np.array_equal(kept, offered):
        return kept
    regions = _regions(terms, kept, offered)
    sizes = regions.total(np.ones(kept.size))
    leads = regions.total(regions.row_leads)
    variances = np.maximum(regions.total(regions.row_leads**2) - leads**2 / sizes, 0)
    standard_errors = np.sqrt(variances) * sizes / (sizes + _LARGE_REGION)
    if terms.pair.complete:  # half of each row's effect is spread evenly over all other rows, and shows no scatter
        standard_errors *= 2
    exponential = rng.exponential(size=kept.size)[regions.of_row]
    forgiven = exponential + tolerance * standard_errors * (1 + np.sqrt(2 * exponential)) / 2
    return np.where((leads > -forgiven) & (sizes >= least_size), offered, kept)


def ruin(terms: MatchProblem, match: Array, share: float, rng: np.random.Generator) -> Array:
    """Drop a share of the pairs in connected patches, preferring those that share few edges."""
    first, second = terms.pair.graphs
    matched = match >= 0
    if not matched.any():
        return match
    shared = np.bincount(first.rows[terms.edge_images(match)[0] >= 0], minlength=first.size)
    partner_degrees = np.where(matched, second.degrees[match], first.degrees)
    quality = first.smooth(2 * shared / (first.degrees + partner_degrees + 1), rounds=1)
    quality = (quality - quality.mean()) / (quality.std() + 1e-9)
    patches = first.smooth(rng.standard_normal(first.size), rounds=2)
    patches /= np.sqrt(first.smooth(patches**2, rounds=2) + 1e-12)
    priority = quality + patches
    cut = np.sort(priority[matched])[int(share * matched.sum())]
    return np.where(priority >= cut, match, np.int32(-1))


def terms_for_growth(search: Search, optimum: Candidate) -> MatchProblem:
    growth = search.plan.recreation.growth
    return search.fit(optimum.match, growth[0].bias) if growth else optimum.terms


def recreate(
    search: Search, terms: MatchProblem, match: Array, rng: np.random.Generator, for_growth: MatchProblem
) -> Array:
    """Drop some patches of the matching, grow them again, and let the result settle under the ``terms``."""
    ruined, growth, settling = search.plan.recreation
    prior = search.model.prior
    if ruined:
        kept = ruin(terms, match, ruined, rng)
        match = Chain(for_growth, kept, rng, search.budget, only=kept < 0).climb(growth, prior)
    return Chain(terms, match, rng, search.budget).climb(settling, prior)


def complete(terms: MatchProblem, match: Array, rng: np.random.Generator, budget: Budget) -> Array:
    """Keep the given pairs, and match the rest of the smaller network as well as possible."""
    pair = terms.pair
    match = pair.with_known(match)
    if (pair.counts(match) == pair.sizes.min(0)).all():
        return match
    forced = replace(terms.with_fixed(match), log_fugacity=np.full(pair.k, FORCED))
    match = Chain(forced, match, rng, budget).climb(COMPLETION, forced)
    # A row can have drawn only columns that others then took.
    inverse = pair.inverse(match)
    for rows, columns in map(pair.spans, range(pair.k)):
        free_rows = np.flatnonzero(match[rows] < 0) + rows.start
        free_columns = np.flatnonzero(inverse[columns] < 0) + columns.start
        match[free_rows[: free_columns.size]] = free_columns[: free_rows.size]
    return match
