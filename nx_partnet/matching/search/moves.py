"""Moves that change many pairs at once: refinement, the fusion move, and ruin and recreate."""

from dataclasses import replace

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
_STANDARD_ERRORS = 2.0  # a large region that trails by this many is still taken 6 times in 10
_LARGE_REGION = 30  # rows; from about this size, the model's errors outweigh chance in comparing two versions


def refine(search: Search, match: Array, schedule: Schedule, rng: np.random.Generator, workers: int = 1) -> Candidate:
    """Fit the terms to the matching and the matching to the terms, in turn, as the schedule says."""
    prior = search.model.prior
    chain = Chain(prior, match, rng, search.budget, workers=workers)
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


def fuse(terms: MatchProblem, kept: Array, offered: Array, rng: np.random.Generator | None = None) -> Array:
    """The fusion move: where two matchings differ, take each connected region from the one that scores better there.

    With ``rng``, an offered region that scores worse is still taken at times, by the Metropolis rule. The model is
    only roughly right, so a large region is also forgiven a deficit that is within the scatter of its rows' deficits.
    A mirror image that fits about as well is then nearly always taken.
    """
    n = terms.pair.n
    changed = kept != offered
    if not changed.any():
        return kept
    regions = np.arange(n)
    per_pair = np.minimum(terms.log_fugacity, _MAX_FUGACITY)[terms.pair.graphs[0].partitions]
    before = terms.row_scores(kept, changed, regions) + per_pair * (kept >= 0)
    after = terms.row_scores(offered, changed, regions) + per_pair * (offered >= 0)
    # A row also belongs with the row that its offered column would be taken from.
    rows = np.flatnonzero(changed & (offered >= 0))
    holders = terms.pair.inverse(kept)[offered[rows]].astype(np.int64)
    score.join(regions, rows[holders >= 0], holders[holders >= 0])

    row_leads = np.where(changed, after - before, 0)
    leads = np.bincount(regions, row_leads, n)
    if rng is None:
        return np.where((leads > _LEAST_LEAD)[regions], offered, kept)
    sizes = np.bincount(regions, minlength=n)
    variances = np.maximum(np.bincount(regions, row_leads**2, n) - leads**2 / np.maximum(sizes, 1), 0)
    standard_errors = np.sqrt(variances) * sizes / (sizes + _LARGE_REGION)
    allowed = rng.exponential(size=n)
    allowed += _STANDARD_ERRORS * standard_errors * np.sqrt(2 * allowed)
    return np.where((leads > -allowed)[regions], offered, kept)


def ruin(terms: MatchProblem, match: Array, share: float, rng: np.random.Generator) -> Array:
    """Drop a share of the pairs, in patches, and rather where few edges are shared."""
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


def recreate(search: Search, terms: MatchProblem, match: Array, rng: np.random.Generator) -> Array:
    """The matching after some patches of it were dropped, and grew again."""
    ruined, growth, settling = search.plan.recreation
    prior = search.model.prior
    if ruined:
        biased = search.fit(match, growth[0].bias)
        match = Chain(biased, ruin(terms, match, ruined, rng), rng, search.budget).climb(growth, prior)
    return Chain(terms, match, rng, search.budget).climb(settling, prior)


def complete(terms: MatchProblem, match: Array, rng: np.random.Generator, budget: Budget) -> Array:
    """Match what is left of the smaller side as well as it goes, with the given pairs held."""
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
