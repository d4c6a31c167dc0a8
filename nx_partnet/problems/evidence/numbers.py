"""The evidence in numbers on nodes."""

import numpy as np

from ...model.checks import Array
from ..graph_pair import Both, GraphPair
from ..terms import Terms, Vectors
from . import tables
from .observations import Observations

_FIRST_CORRELATION = 0.9  # before anything is matched
_MAX_CORRELATION = 0.998
_DIMENSIONS = 16  # more columns than this are rarely independent, and weigh no more together
# Penalties in nats for the three ways to relate the two networks' units.
_SAME_UNITS_BUT_UNLIKE = 8.0  # the units are taken as equal, although the two samples look different
_MATCHED_MOMENTS = 4.0  # they are converted so that all nodes have one mean and deviation
_FITTED_TO_PAIRS = 6.0  # they are converted so that the matched pairs do
_PAIRS_TO_FIT = 8  # the last needs this many


def _moments(values: Array, weights: Array) -> tuple[Array, Array]:
    """Each column's mean and deviation; entries of weight 0 may be NaN."""
    values = np.where(weights > 0, values, 0)
    totals = np.maximum(weights.sum(0), 1e-30)
    means = (weights * values).sum(0) / totals
    return means, np.sqrt((weights * (values - means) ** 2).sum(0) / totals)


def _mean(values: Array, weights: Array) -> Array:
    return _moments(values, weights)[0]


def _unit_factor(deviations: Array, means: Array) -> tuple[Array, Array]:
    """Per column, the ratio of two sides' deviations, and whether both are more than rounding errors."""
    usable = np.logical_and(*(np.abs(deviations) > 1e-12 * np.abs(means)))
    first, second = np.where(usable, deviations, 1)
    return first / second, usable


class Numbers:
    """Each column is jointly normal on matched pairs, with a correlation of its own. NaN is no evidence.

    If ``convertible``, the second network's numbers may be in other units.
    """

    def __init__(self, pair: GraphPair, places: Both, values: Both, convertible: bool = True) -> None:
        peaks = np.maximum(*(np.fmax.reduce(np.abs(side), initial=np.finfo(side.dtype).tiny) for side in values))
        values = [side / peaks for side in values]
        present = [~np.isnan(side) for side in values]
        self._values = pair.spread(places, values, np.nan)
        self._convertible = convertible
        self._counts = np.array([own.sum(0) for own in present], values[0].dtype)
        moments = [_moments(side, own.astype(side.dtype)) for side, own in zip(values, present)]
        self._means, self._deviations = np.stack(moments, axis=1)
        self._column_weights = min(1.0, _DIMENSIONS / max(peaks.size, 1)) * self._counts.all(0)
        self._unlike = np.zeros(peaks.size, bool)
        for j in np.flatnonzero(self._counts.all(0)) if convertible else ():
            self._unlike[j] = not tables.alike(values[0][present[0][:, j], j], values[1][present[1][:, j], j])

    def _conversion(self, x: Array, y: Array, weights: Array) -> tuple[Array, Array]:
        """Per column, the factor and offset that turn ``y`` into ``x``: the one of three that explains them best."""
        mean_x, deviation_x = _moments(x, weights)
        mean_y, deviation_y = _moments(y, weights)
        counts = weights.sum(0)
        signs = np.where(_mean((x - mean_x) * (y - mean_y), weights) < 0, -1, 1)
        by_nodes, nodes_vary = _unit_factor(self._deviations, self._means)
        by_pairs, pairs_vary = _unit_factor(np.array([signs * deviation_x, deviation_y]), np.array([mean_x, mean_y]))
        factors = np.array([np.ones_like(mean_x), by_nodes, by_pairs])
        offsets = np.array([0 * mean_x, self._means[0] - by_nodes * self._means[1], mean_x - by_pairs * mean_y])
        errors = np.array([_mean((x - factor * y - offset) ** 2, weights) for factor, offset in zip(factors, offsets)])
        losses = counts / 2 * np.log(errors / (self._deviations[0] ** 2 + 1e-30) + 2 * (1 - _MAX_CORRELATION))
        losses[0] += _SAME_UNITS_BUT_UNLIKE * self._unlike
        losses[1] += np.where(nodes_vary, _MATCHED_MOMENTS, np.inf)
        losses[2] += np.where(pairs_vary & (counts >= _PAIRS_TO_FIT), _FITTED_TO_PAIRS, np.inf)
        best = (losses.argmin(0), np.arange(counts.size))
        return factors[best], offsets[best]

    def _fit(self, seen: Observations) -> tuple[Both, Array]:
        """Both sides' standard scores, and the columns' correlations."""
        x = self._values[0][seen.rows]
        y = self._values[1][seen.columns]
        weights = seen.weights[:, None].astype(x.dtype) * ~(np.isnan(x) | np.isnan(y))
        factor, offset = self._conversion(x, y, weights) if self._convertible else (1.0, 0.0)
        mean, between = _moments(np.array([self._means[0], factor * self._means[1] + offset]), self._counts)
        within = _mean(np.array([self._deviations[0], factor * self._deviations[1]]) ** 2, self._counts)
        unit = np.sqrt(within + between**2)
        varies = unit > 10 * np.finfo(unit.dtype).eps * np.abs(mean)
        unit = np.where(varies, unit, np.inf)
        counts = weights.sum(0)
        observed = 1 - _mean(((x - factor * y - offset) / unit) ** 2, weights) / 2
        r = (counts * observed + tables.PRIOR_PAIRS * _FIRST_CORRELATION) / (counts + tables.PRIOR_PAIRS)
        scores = [(self._values[0] - mean) / unit, (factor * self._values[1] + offset - mean) / unit]
        return scores, np.where(varies, np.clip(r, tables.LEAST_CORRELATION, _MAX_CORRELATION), 0)

    def add(self, terms: Terms, seen: Observations) -> None:
        """The log ratio of a bivariate normal density to its marginals is a credit for each node, less a square."""
        scores, r = self._fit(seen)
        weights = self._column_weights
        credits = [weights * (r / (2 + 2 * r) * z**2 - np.log1p(-r * r) / 4) for z in scores]
        ceilings = [np.nansum(weights * (z**2 - np.log1p(-r * r)) / 2, axis=1) for z in scores]
        terms.vectors.append(Vectors(self._coordinates(scores, r), credits, ceilings))

    def _coordinates(self, scores: Both, r: Array) -> Both:
        return [z * np.sqrt(self._column_weights * r / (2 - 2 * r * r)) for z in scores]

    def vectors(self, seen: Observations) -> Both:
        """Their squared distance is the evidence against a pair, up to a term for each node."""
        return [np.where(np.isnan(side), 0, side) for side in self._coordinates(*self._fit(seen))]
