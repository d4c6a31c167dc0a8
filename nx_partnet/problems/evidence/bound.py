"""The evidence, which is one matching's term of the Bayes factor and so gives a lower bound on its logarithm."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ...model.checks import Array
from ..match import MatchProblem

_CORES = (0.0, 0.25, 0.5, 0.75)  # quantiles of degree, below which a bound may leave nodes out
_OVERWHELMING = 4.0  # nats per node, beyond which leaving nodes out could only lose


class Bound(NamedTuple):
    nats: float
    match: Array  # the pairs that it rests on
    naming: float  # the nats that it costs to single out these pairs


def _for_core(match: Array, fitted: MatchProblem, core: Array, derived: Array, forced: Array) -> Bound:
    """Return the log-likelihood ratio plus the log prior, for the pairs of the sparser side's ``core``."""
    pair = fitted.pair
    side = pair.sparser
    partitions = pair.graphs[side].partitions
    core = (core | (pair.known[side] >= 0)) & ~derived[partitions]
    match = np.where(core[match] if side else core, match, np.int32(-1))
    known = pair.counts(pair.known[0])
    n = np.bincount(partitions[core], minlength=pair.k) - known
    m = pair.sizes[1 - side] - known
    count = pair.counts(match) - known
    # There are C(n, count) · C(m, count) · count! such matchings, and 1 + min(n, m) possible counts.
    log_ways = gammaln(n + 1) + gammaln(m + 1) - gammaln(n - count + 1) - gammaln(m - count + 1) - gammaln(count + 1)
    log_counts = np.log1p(np.minimum(n, m)) @ ~forced
    naming = float(log_ways.sum() + log_counts)
    return Bound(float(fitted.row_scores(match).sum()) - naming, match, naming)


def best_bound(match: Array, fitted: MatchProblem, derived: Array, forced: Array) -> Bound:
    """Return the best bound over several subsets of the pairs.

    A node with few edges has many plausible partners, so choosing one costs more than it earns. The subsets are
    therefore the nodes of the sparser network above some degree, and the known pairs alone. Partitions that are
    ``derived`` from others do not count. In ``forced`` partitions, the number of pairs is given.
    """
    pair = fitted.pair
    degrees = pair.graphs[pair.sparser].degrees
    cuts = sorted(set(np.quantile(degrees, _CORES, method="lower").tolist()))
    if (pair.known[0] >= 0).any():
        cuts.append(math.inf)
    bounds = [_for_core(match, fitted, degrees >= cuts[0], derived, forced)]
    if bounds[0].nats < _OVERWHELMING * degrees.size:
        bounds += [_for_core(match, fitted, degrees >= cut, derived, forced) for cut in cuts[1:]]
    best = max(bounds, key=lambda bound: bound.nats)
    return best._replace(nats=best.nats - math.log(len(cuts)))
