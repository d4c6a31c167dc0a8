"""Converts the second network's numbers into the units of the first."""

import numpy as np

from ...model.checks import Array
from ..graph_pair import Both
from . import tables
from .nearest import COPIES, closeness

# Penalties in nats for the ways to relate the two networks' units, for each column.
_SAME_UNITS_BUT_UNLIKE = 8.0  # the units are taken as equal, although the two samples look different
_MATCHED_MOMENTS = 4.0  # they are converted so that all nodes have one mean and deviation
_FITTED_TO_PAIRS = 6.0  # they are converted so that the matched pairs do
_TURNED = 12.0  # the column is a mixture of all columns, as on a map that is turned
_PAIRS_TO_FIT = 8  # the last two need this many
MAP_DIMENSIONS = 3  # at most; wider tables have too many ways to be turned
_EXACT = 1e-10  # a squared error, relative to the variance, below which no conversion is better


def moments(values: Array, weights: Array) -> tuple[Array, Array]:
    """Return each column's mean and deviation. Entries of weight 0 may be NaN."""
    values = np.where(weights > 0, values, 0)
    totals = np.maximum(weights.sum(0), 1e-30)
    means = (weights * values).sum(0) / totals
    return means, np.sqrt((weights * (values - means) ** 2).sum(0) / totals)


def mean(values: Array, weights: Array) -> Array:
    return np.where(weights > 0, weights * values, 0).sum(0) / np.maximum(weights.sum(0), 1e-30)


def _ratio(deviations: Array, means: Array) -> tuple[Array, Array]:
    """For each column, return the ratio of the two deviations, and whether both exceed rounding errors."""
    usable = np.logical_and(*(np.abs(deviations) > 1e-12 * np.abs(means)))
    first, second = np.where(usable, deviations, 1)
    return first / second, usable


def affine_map(x: Array, y: Array, weights: Array) -> tuple[Array, Array]:
    """Return the matrix and offset that bring the rows of ``y`` nearest to those of ``x`` without shrinking them."""
    weights = weights[:, None]
    mean_x, deviation_x = moments(x, weights)
    mean_y = mean(y, weights)
    matrix = np.linalg.lstsq((y - mean_y) * np.sqrt(weights), (x - mean_x) * np.sqrt(weights))[0]
    matrix *= deviation_x / np.maximum(moments(y @ matrix, weights)[1], 1e-30)
    return matrix, mean_x - mean_y @ matrix


class Units:
    """Chooses the conversion that explains some matched pairs best, after a penalty for its parameters."""

    def __init__(self, values: Both) -> None:
        present = [~np.isnan(side) for side in values]
        self._means, self._deviations = np.stack([moments(*side) for side in zip(values, present)], axis=1)
        self._unlike = np.zeros(values[0].shape[1], bool)
        for j in np.flatnonzero(present[0].any(0) & present[1].any(0)):
            self._unlike[j] = not tables.alike(values[0][present[0][:, j], j], values[1][present[1][:, j], j])
        if self._unlike.size > MAP_DIMENSIONS:  # many columns can show together what none shows alone
            scores = [(side - self._means[0]) / (self._deviations.mean(0) + 1e-30) for side in values]
            self._unlike |= not tables.alike(*(np.abs(side[own]) for side, own in zip(scores, present)))
        if self._unlike.any() and closeness(*map(np.nan_to_num, values)) > COPIES:  # as for a map and a part of it
            self._unlike[:] = False

    def _loss(self, differences: Array, weights: Array) -> Array:
        errors = mean(differences**2, weights) / (self._deviations[0] ** 2 + 1e-30)
        return weights.sum(0) / 2 * np.log(errors + _EXACT)

    def _by_column(self, x: Array, y: Array, weights: Array) -> tuple[Array, Array, float]:
        mean_x, deviation_x = moments(x, weights)
        mean_y, deviation_y = moments(y, weights)
        signs = np.where(mean((x - mean_x) * (y - mean_y), weights) < 0, -1, 1)
        by_nodes, nodes_vary = _ratio(self._deviations, self._means)
        by_pairs, pairs_vary = _ratio(np.array([signs * deviation_x, deviation_y]), np.array([mean_x, mean_y]))
        factors = np.array([np.ones_like(mean_x), by_nodes, by_pairs])
        offsets = np.array([0 * mean_x, self._means[0] - by_nodes * self._means[1], mean_x - by_pairs * mean_y])
        losses = np.array([self._loss(x - factor * y - offset, weights) for factor, offset in zip(factors, offsets)])
        losses[0] += _SAME_UNITS_BUT_UNLIKE * self._unlike
        losses[1] += np.where(nodes_vary, _MATCHED_MOMENTS, np.inf)
        losses[2] += np.where(pairs_vary & (weights.sum(0) >= _PAIRS_TO_FIT), _FITTED_TO_PAIRS, np.inf)
        best = (losses.argmin(0), np.arange(mean_x.size))
        return factors[best], offsets[best], float(losses[best].sum())

    def conversion(self, x: Array, y: Array, weights: Array) -> tuple[Array, Array]:
        """Return a factor for each column or a matrix, and an offset. ``weights`` is 0 where either side is NaN."""
        factors, offsets, loss = self._by_column(x, y, weights)
        whole = weights.min(1) > 0
        if 1 < factors.size <= MAP_DIMENSIONS and weights[whole, 0].sum() >= _PAIRS_TO_FIT:
            matrix, offset = affine_map(x[whole], y[whole], weights[whole, 0])
            differences = np.where(whole[:, None], x - y @ matrix - offset, self._deviations[0])
            if (self._loss(differences, weights) + _TURNED).sum() < loss:
                return matrix, offset
        return factors, offsets


def converted(values: Array, factors: Array, offsets: Array) -> Array:
    return (values @ factors if factors.ndim == 2 else values * factors) + offsets
