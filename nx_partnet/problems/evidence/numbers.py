"""The evidence in numbers on nodes."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import chdtri, expit

from ...model.checks import Array
from ..graph_pair import Both, GraphPair
from ..terms import Terms, Vectors
from . import tables, units
from .nearest import PROBES, nearest, squared_gaps
from .observations import Observations, observed_pairs

_FIRST_CORRELATION = 0.9  # before anything is matched, unless the points themselves say otherwise
_LEAST_FIRST_CORRELATION = 0.5
_COARSE_CORRELATION = 0.998  # the most for a column with many ties, and for what has no outliers
_FINE_CORRELATION = 1 - 1e-10  # the most that float32 coordinates resolve
_DIMENSIONS = 16  # so many columns count in full; more do so only as far as they are independent
_NEIGHBOURS = 10  # of each node, which are always its candidates
_MOST_PAIRS = 2000  # that are fitted to
_PLENTY = 30  # pairs
_ROUNDS = 3  # of telling the outliers and fitting to the rest


def _correlations(x: Array, y: Array, weights: Array, assumed: Array | float, most: Array | float) -> Array:
    """Estimate each column's correlation from the standard scores of matched pairs."""
    counts = weights.sum(0)
    observed = 1 - units.mean((x - y) ** 2, weights) / 2
    # Beyond a few pairs the assumption fades faster, or it would hide noise that is many times finer than it.
    r = observed + (assumed - observed) * tables.PRIOR_PAIRS / (counts * (1 + counts / _PLENTY) + tables.PRIOR_PAIRS)
    return np.clip(r, tables.LEAST_CORRELATION, most)


def _normal_pairs(scores: Both, r: Array, weights: Array) -> Vectors:
    """Write the log ratio of a bivariate normal density to its marginals as a credit for each node, less a square."""
    coordinates = [z * np.sqrt(weights * r / (2 - 2 * r * r)) for z in scores]
    credits = [weights * (r / (2 + 2 * r) * z**2 - np.log1p(-r * r) / 4) for z in scores]
    ceilings = [np.nansum(weights * (z**2 - np.log1p(-r * r)) / 2, axis=1) for z in scores]
    return Vectors(coordinates, credits, ceilings)


def _centre_and_unit(values: Both) -> tuple[Array, Array]:
    """Return each column's mean and deviation over both sides. The latter is infinite if the column is useless."""
    joint = np.vstack(values)
    mean, deviation = units.moments(joint, (~np.isnan(joint)).astype(joint.dtype))
    stated = np.all([np.count_nonzero(~np.isnan(side), axis=0) for side in values], axis=0)
    return mean, np.where(stated & (deviation > 10 * np.finfo(joint.dtype).eps * np.abs(mean)), deviation, np.inf)


class Features:
    """Structural features, which are in the same units on both sides, and have neither gaps nor outliers."""

    def __init__(self, values: Both) -> None:
        centre, unit = _centre_and_unit(values)
        self._scores = [(side - centre) / unit for side in values]
        self._weights = np.isfinite(unit) * np.float32(min(1.0, _DIMENSIONS / max(unit.size, 1)))

    def fitted(self, seen: Observations) -> Vectors:
        x = self._scores[0][seen.rows]
        y = self._scores[1][seen.columns]
        r = _correlations(x, y, seen.weights[:, None].astype(x.dtype), _FIRST_CORRELATION, _COARSE_CORRELATION)
        return _normal_pairs(self._scores, r, self._weights)


def _noise_variances(x: Array, y: Array) -> Array:
    """For each column, estimate the variance of the difference between partners, without knowing any pair.

    If points lie nearer to the other set than to their own, they are copies, and that distance is the noise. Otherwise
    the noise is taken to be so large that all of a point's nearest neighbours are plausible.
    """
    own, other = sorted((np.unique(np.nan_to_num(side), axis=0) for side in (x, y)), key=len)
    probes = own[:: 1 + len(own) // PROBES]
    across = squared_gaps(probes, other, _NEIGHBOURS)
    nearest_unequal = np.where(across > 0, across, np.inf).min(1)  # equal values have a model of their own
    widest = 2 - 2 * _FIRST_CORRELATION
    if len(own) < 2 or np.isinf(nearest_unequal).any():
        return np.full(x.shape[1], widest)
    by_chance = len(other) / (len(own) + len(other))
    nearer_across = np.mean(nearest_unequal < squared_gaps(probes, own, 2)[:, 1])
    copied = max(nearer_across - by_chance, 0) / (1 - by_chance)
    sharp = np.median(nearest_unequal) / chdtri(x.shape[1], 0.5)
    wide = max(min(np.median(across[:, -1] - nearest_unequal) / 2, widest), sharp)
    by_column = np.median((probes - other[nearest(probes, other, 1)[:, 0]]) ** 2, axis=0) + 1e-3 * sharp
    return wide * (sharp / wide * by_column / by_column.mean()) ** copied


def _tied_shares(values: Array) -> Array:
    """For each column, return the probability that two nodes have the same value."""
    columns = tables.sample(values).T
    counts = [np.unique(column[~np.isnan(column)], return_counts=True)[1] for column in columns]
    return np.array([own @ (own - 1) / max(own.sum(), 1) ** 2 for own in counts])


def _independent_share(values: Array) -> float:
    """Return the weight of each column, from the effective rank of the columns' correlations."""
    width = values.shape[1]
    if width <= _DIMENSIONS:
        return 1.0
    centre, unit = _centre_and_unit([values])
    powers = np.linalg.svd(np.nan_to_num((values - centre) / unit), compute_uv=False) ** 2
    inverse_rank = powers @ powers / (powers.sum() ** 2 + 1e-30) - 1 / len(values)  # a sample alone adds that much
    return max(1 / max(inverse_rank, 1 / width), _DIMENSIONS) / width


class _Fit(NamedTuple):
    scores: Both  # of all nodes
    correlations: Array
    weights: Array  # of the columns
    outlier_share: float


class Numbers:
    """The model in which each column is jointly normal on matched pairs, except for some outliers.

    Each column has its own correlation. The second network's numbers may be in other units, and NaN adds no evidence.
    """

    def __init__(self, pair: GraphPair, places: Both, values: Both) -> None:
        peaks = np.maximum(*(np.fmax.reduce(np.abs(side), initial=np.finfo(side.dtype).tiny) for side in values))
        values = [side / peaks for side in values]
        self._pair = pair
        self._places = places
        self._values = pair.spread(places, values, np.nan)
        self._present = pair.spread(places, [np.ones(at.size, bool) for at in places])
        self._samples = [side[:: 1 + len(side) // _MOST_PAIRS] for side in values]
        self._weight = _independent_share(self._samples[0])
        self._units = units.Units(values)
        # An agreement cannot be rarer by chance than a tie is.
        ties = _tied_shares(np.vstack(values))
        self._most = np.clip(1 - ties**2 / 2, _COARSE_CORRELATION, _FINE_CORRELATION)
        self._assumed: Array | float = _FIRST_CORRELATION
        scores = self._fit(observed_pairs(pair, None)).scores
        variances = _noise_variances(*(side[at] for side, at in zip(scores, places)))
        self._assumed = np.maximum(1 - variances / 2, _LEAST_FIRST_CORRELATION)

    def _fit(self, seen: Observations) -> _Fit:
        """Fit the model by expectation maximisation, weighting each pair by its probability of being an inlier."""
        seen = seen.within(self._present).thinned(_MOST_PAIRS)
        x = self._values[0][seen.rows]
        y = self._values[1][seen.columns]
        stated = ~np.isnan(x + y)
        places = np.arange(len(x))
        inliers = np.ones(len(x))
        inlier_share = tables.FIRST_AGREEMENT
        for _ in range(_ROUNDS if len(x) else 1):
            weights = (seen.weights * inliers)[:, None] * stated
            conversion = self._units.conversion(x, y, weights)
            centre, unit = _centre_and_unit([self._samples[0], units.converted(self._samples[1], *conversion)])
            scores = [(side - centre) / unit for side in (x, units.converted(y, *conversion))]
            r = _correlations(scores[0], scores[1], weights, self._assumed, self._most)
            nats = _normal_pairs(scores, r, self._weight * np.isfinite(unit)).earned(places, places)
            inliers = expit(nats + np.log(inlier_share / (1 - inlier_share)))
            inlier_share = tables.copy_rate(seen.weights @ inliers, seen.weights.sum(), 0, tables.FIRST_AGREEMENT)
        scores = [(side - centre) / unit for side in (self._values[0], units.converted(self._values[1], *conversion))]
        return _Fit(scores, r, self._weight * np.isfinite(unit), 1 - inlier_share)

    def add(self, terms: Terms, seen: Observations) -> None:
        scores, r, weights, outlier_share = self._fit(seen)
        terms.vectors.append(_normal_pairs(scores, r, weights)._replace(outlier_share=outlier_share))

    def vectors(self, seen: Observations) -> Both:
        """Return vectors whose squared distance approximates the evidence against a pair.

        They cannot allow for outliers, so they are scaled down.
        """
        scores, r, weights, outlier_share = self._fit(seen)
        count = seen.weights.sum()
        doubt = tables.PRIOR_PAIRS / (count + tables.PRIOR_PAIRS)
        r = np.minimum(r, (1 - doubt) * min(1 - outlier_share, _COARSE_CORRELATION) + doubt * _FIRST_CORRELATION)
        return [np.nan_to_num(side) for side in _normal_pairs(scores, r, weights).coordinates]

    def nearest_pairs(self) -> sparse.csr_array:
        """List each node with its nearest nodes in the other network, unless most of those would tie."""
        pair = self._pair
        scores, r, weights, _ = self._fit(observed_pairs(pair, pair.known[0]))
        coordinates = _normal_pairs(scores, r, weights).coordinates
        x, y = (np.nan_to_num(side[at]) for side, at in zip(coordinates, self._places))
        x = x / r  # a partner is likeliest there, once the credit for its own rarity is counted
        if len(np.unique(y, axis=0)) * _NEIGHBOURS < len(y):
            return sparse.csr_array((pair.n, pair.m))
        found = nearest(x, y, _NEIGHBOURS)
        rows = self._places[0].repeat(found.shape[1])
        columns = self._places[1][found.ravel()]
        allowed = pair.graphs[0].partitions[rows] == pair.graphs[1].partitions[columns]
        return sparse.csr_array((np.ones(allowed.sum()), (rows[allowed], columns[allowed])), (pair.n, pair.m))
