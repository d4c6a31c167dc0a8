"""Estimates how much likelier two classes are to occur together in a matching than by chance."""

import numpy as np
from scipy.ndimage import gaussian_filter

from ...model.checks import Array

SAMPLE = 100_000  # values from which quantiles and frequencies are taken
_PIECE = 2**16
PRIOR_PAIRS = 3.0  # the weight of the assumption that what the user passes is good
FIRST_AGREEMENT = 0.9  # by that assumption, of values that both networks use
_SUREST = 0.999  # beyond this rate of copying, one value would decide too much
_PRIOR_STRENGTHS = np.array([1, 4, 16, 64, 256, 1e9])  # pairs that a row of a table may need before it is believed
_APART = 4.0  # standard errors, from which two samples are not in the same units
LEAST_CORRELATION = 0.01  # so that a trait that seems useless can still be learnt from the next matching
_COMPARED = (0.1, 0.3, 0.5, 0.7, 0.9)  # quantiles at which two samples are held against each other


def pieces(size: int) -> list[slice]:
    """Cut a long array into slices that fit the cache, on which arithmetic is twice as fast and needs less memory."""
    return [slice(low, low + _PIECE) for low in range(0, size, _PIECE)]


def count_keys(keys: Array, weights: Array | None = None, size: int = 0) -> Array:
    """Compute ``np.bincount`` in pieces. One call would copy both arrays at eight bytes for each value."""
    size = max(size, int(keys.max()) + 1) if keys.size else size
    parts = (np.bincount(keys[some], None if weights is None else weights[some], size) for some in pieces(keys.size))
    return sum(parts, np.zeros(size, np.int64))


def compact(keys: Array) -> Array:
    """Renumber small integers from 0 without gaps, keeping their order."""
    return (np.cumsum(count_keys(keys) > 0, dtype=np.int32) - 1)[keys]


def sample(values: Array) -> Array:
    return values[:: 1 + len(values) // SAMPLE]


def quantile_classes(values: Array, count: int) -> Array:
    """Sort values into up to ``count`` ordered classes of similar size. Equal values share a class."""
    if not values.size or values.min() == values.max():
        return np.zeros(values.size, np.int8)
    cuts = np.quantile(sample(values), np.arange(1, count) / count, method="lower")
    cuts = np.unique(np.minimum(cuts, values.max(initial=values.min(), where=values < values.max())))
    classes = np.zeros(values.size, np.int8)
    for cut in cuts:
        classes += values > cut
    return classes


def alike(x: Array, y: Array) -> bool:
    """Whether two samples could be in the same units: each has about its share of the low and the high values."""
    x = sample(x)
    y = sample(y)
    cuts = np.quantile(np.concatenate([x, y]), _COMPARED)
    gaps = (x[:, None] <= cuts).mean(0) - (y[:, None] <= cuts).mean(0)
    return bool(np.abs(gaps).max() < _APART / 2 * np.sqrt(1 / x.size + 1 / y.size))


def common_share(x: Array, y: Array) -> float:
    """Return the share of one sample whose values occur in the other, for the sample where that is larger."""
    return max(float(np.isin(sample(own), other).mean()) for own, other in ((x, y), (y, x)))


def cross_table(first: Array, second: Array, size: int, weights: Array | None = None) -> Array:
    """Count how often each two classes occur together."""
    return np.bincount(first.astype(np.int64) * size + second, weights, size * size).reshape(size, size)


def smoothed_log_ratios(first: Array, second: Array, size: int, groups: Array, weights: Array) -> Array:
    """Estimate ``log P(b | a) / P(b)`` within groups, for ordered classes, smoothing over neighbouring classes."""
    count = int(groups.max(initial=0)) + 1
    rows, columns = (
        np.bincount(groups.astype(np.int64) * size + classes, weights, count * size).reshape(count, size)
        for classes in (first, second)
    )
    expected = rows.T @ (columns / np.maximum(columns.sum(1, keepdims=True), 1e-9))
    seen, expected = (
        gaussian_filter(table.astype(float), 1.0, mode="constant")
        for table in (cross_table(first, second, size, weights), expected)
    )
    return np.log((seen + 1) / (expected + 1))


def copy_rate(equal: float, total: float, by_chance: float, assumed: float) -> float:
    """Estimate the copy rate, if ``equal`` of ``total`` pairs agree and ``by_chance`` of them would anyway."""
    rate = (equal - by_chance + PRIOR_PAIRS * assumed) / (max(total - by_chance, 0) + PRIOR_PAIRS)
    return min(max(rate, 0.0), _SUREST)


def learnt_log_ratios(counts: Array, assumed: Array, groups: Array, own_count: Array | float = 1.0) -> Array:
    """Estimate ``log P(b | a) / P(b)`` within groups from the ``counts``, shrunk towards the ``assumed`` ratios.

    A pair's own contribution, ``own_count``, is left out, so that no pair is evidence for itself. The strength of the
    prior is the one that then predicts the counts best. An uninformative table therefore stays as it was assumed.
    """
    membership = np.eye(groups.max() + 1)[groups]
    row_totals = (counts @ membership)[:, groups]
    by_column = membership.T @ counts
    column_shares = (by_column / np.maximum((by_column @ membership)[:, groups], 1e-9))[groups]
    observed = np.maximum(counts - own_count, 0) / np.maximum(column_shares, 1e-9)
    totals = np.maximum(row_totals - own_count, 0)
    seen = counts > 0
    strengths = _PRIOR_STRENGTHS[:, None]
    likelihoods = np.log((observed[seen] + strengths * assumed[seen]) / (totals[seen] + strengths)) @ counts[seen]
    strength = _PRIOR_STRENGTHS[likelihoods.argmax()]
    return np.log((observed + strength * assumed) / (totals + strength))
