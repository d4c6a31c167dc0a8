"""The evidence in how alike two nodes are: by degree, by numbers, and by scores for pairs."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...model.checks import Array
from ..graph_pair import Layout
from ..match import Both, Terms
from . import tables

_FIRST_CORRELATION, _CORRELATION = 0.9, 0.998
_DIMENSIONS = 16  # more columns than this are rarely independent, and weigh no more together
_UNLIKE, _CONVERTED, _FITTED = 8.0, 4.0, 6.0  # nats against unlike samples in one unit, and against each conversion
_PAIRS_TO_FIT = 8  # a conversion
_DECISIVE = 30.0  # nats; the most that a row's best score can be worth
_LIGHTEST, _PRECISION = 1000, 1e-2  # a useless score weighs that many times less; a weight need not be finer


class Pairs(NamedTuple):
    """Matched nodes, and how much each pair is to be believed."""

    rows: Array
    columns: Array
    weights: Array

    def within(self, present: Both) -> "Pairs":
        both = present[0][self.rows] & present[1][self.columns]
        return Pairs(self.rows[both], self.columns[both], self.weights[both])


def spread(places: Both, values: Both, layout: Layout, fill: float = 0) -> list[Array]:
    """Per side, an array over all nodes that holds ``values`` at ``places``."""
    result = [np.full((n, *x.shape[1:]), fill, x.dtype) for n, x in zip((layout.n, layout.m), values)]
    for whole, at, x in zip(result, places, values):
        whole[at] = x
    return result


class Degrees:
    """The null model of edges takes degrees as given, so their likeness is evidence of its own."""

    def __init__(self, layout: Layout) -> None:
        self._parts = layout.skeletons[0].parts
        self._classes = [(2 * np.log2(s.degrees + 1)).astype(np.int32) for s in layout.skeletons]  # half octaves
        self._size = 1 + max(int(classes.max()) for classes in self._classes)

    def add(self, terms: Terms, pairs: Pairs) -> None:
        first, second = self._classes[0][pairs.rows], self._classes[1][pairs.columns]
        table = tables.blurred_ratios(first, second, self._size, self._parts[pairs.rows], pairs.weights)
        terms.labels.append((self._classes, table))


def _moments(values: Array, weights: Array) -> tuple[Array, Array]:
    """Each column's mean and deviation; entries of weight 0 may be NaN."""
    values, totals = np.where(weights > 0, values, 0), np.maximum(weights.sum(0), 1e-30)
    means = (weights * values).sum(0) / totals
    return means, np.sqrt((weights * (values - means) ** 2).sum(0) / totals)


class Numbers:
    """Each column is jointly normal on matched pairs, with a correlation of its own. NaN is no evidence.

    If ``convertible``, the second network's may be in other units: those that give both sides one mean and deviation,
    or that give them to the matched pairs. Whichever explains the pairs best is taken.
    """

    def __init__(self, layout: Layout, places: Both, values: Both, convertible: bool = True) -> None:
        peaks = np.maximum(*(np.fmax.reduce(np.abs(side), initial=np.finfo(side.dtype).tiny) for side in values))
        values = [side / peaks for side in values]
        self._values, self._convertible = spread(places, values, layout, np.nan), convertible
        self._counts = np.array([(side == side).sum(0) for side in values], values[0].dtype)
        self._means, self._deviations = np.stack([_moments(x, (x == x).astype(x.dtype)) for x in values], axis=1)
        self._trust = min(1.0, _DIMENSIONS / max(peaks.size, 1)) * self._counts.all(0)
        columns = [(x[x == x], y[y == y]) for x, y in zip(values[0].T, values[1].T) if convertible]
        self._unlike = np.array([x.size and y.size and not tables.alike(x, y) for x, y in columns], bool)

    def _conversion(self, x: Array, y: Array, weights: Array) -> tuple[Array, Array]:
        """Per column, the factor and the offset that turn the second side's numbers into the first's."""
        (own, spread_x), (other, spread_y), counts = _moments(x, weights), _moments(y, weights), weights.sum(0)
        signs = np.where(_moments((x - own) * (y - other), weights)[0] < 0, -1, 1)
        ratios = np.array([self._deviations, (signs * spread_x, spread_y)])
        usable = (np.abs(ratios) > 1e-12 * np.abs([self._means, (own, other)])).all(1)
        factors = np.vstack([np.ones_like(own), np.where(usable, ratios[:, 0], 1) / np.where(usable, ratios[:, 1], 1)])
        offsets = np.array([0 * own, self._means[0] - factors[1] * self._means[1], own - factors[2] * other])
        gaps = np.array([_moments((x - a * y - b) ** 2, weights)[0] for a, b in zip(factors, offsets)])
        losses = counts / 2 * np.log(gaps / (self._deviations[0] ** 2 + 1e-30) + 2 * (1 - _CORRELATION))
        losses[0] += _UNLIKE * self._unlike
        losses[1:] += np.where(usable & [counts >= 0, counts >= _PAIRS_TO_FIT], [[_CONVERTED], [_FITTED]], np.inf)
        best = losses.argmin(0), np.arange(own.size)
        return factors[best], offsets[best]

    def _fit(self, pairs: Pairs) -> tuple[Both, Array]:
        """Both sides' standard scores, and the columns' correlations."""
        x, y = self._values[0][pairs.rows], self._values[1][pairs.columns]
        weights = pairs.weights[:, None].astype(x.dtype) * ((x == x) & (y == y))
        factor, offset = self._conversion(x, y, weights) if self._convertible else (1.0, 0.0)
        means = np.array([self._means[0], factor * self._means[1] + offset])
        mean, between = _moments(means, self._counts)
        within = _moments(np.array([self._deviations[0], factor * self._deviations[1]]) ** 2, self._counts)[0]
        unit = np.sqrt(within + between**2)
        unit = np.where(unit > 10 * np.finfo(unit.dtype).eps * np.abs(mean), unit, np.inf)
        gaps, counts = _moments(((x - factor * y - offset) / unit) ** 2, weights)[0], weights.sum(0)
        r = (counts * (1 - gaps / 2) + tables.PRIOR_PAIRS * _FIRST_CORRELATION) / (counts + tables.PRIOR_PAIRS)
        scores = [(self._values[0] - mean) / unit, (factor * self._values[1] + offset - mean) / unit]
        return scores, np.where(unit < np.inf, np.clip(r, tables.LEAST_CORRELATION, _CORRELATION), 0)

    def add(self, terms: Terms, pairs: Pairs) -> None:
        scores, r = self._fit(pairs)
        credits = [self._trust * (r / (2 + 2 * r) * z**2 - np.log1p(-r * r) / 4) for z in scores]
        terms.vectors.append((self._stretched(scores, r), credits))
        terms.peaks.append([np.nansum(self._trust * (z**2 - np.log1p(-r * r)) / 2, axis=1) for z in scores])

    def _stretched(self, scores: Both, r: Array) -> Both:
        return [z * np.sqrt(self._trust * r / (2 - 2 * r * r)) for z in scores]

    def vectors(self, pairs: Pairs) -> Both:
        """Their squared distance is the evidence against a pair, up to a term for each node."""
        return [np.where(side == side, side, 0) for side in self._stretched(*self._fit(pairs))]


class Scores:
    """True pairs' scores follow the law of all scores, tilted by ``exp(weight · score)``."""

    def __init__(self, layout: Layout, table: sparse.csr_array, places: Both) -> None:
        self.table = table / (np.abs(table.data).max(initial=0) or 1)
        self._present = spread(places, [np.ones(at.size, bool) for at in places], layout)
        sample, total = tables.sample(self.table.data), places[0].size * places[1].size
        self._values = np.append(sample, 0.0)
        self._shares = np.append(np.full(sample.size, table.nnz / max(sample.size, 1)), total - table.nnz) / total
        self._best = float(self.table[places[0]][:, places[1]].max(axis=1).mean())
        self._heaviest = _DECISIVE / max(
            float(self._values[self._shares > 0].max() - self._shares @ self._values), 1e-3
        )

    def _tilted(self, weight: float) -> tuple[float, float]:
        """The mean score under the tilted law, and the logarithm of its normaliser."""
        exponents = np.where(self._shares > 0, weight * self._values, -np.inf)
        masses = self._shares * np.exp(exponents - exponents.max())
        return float(masses @ self._values / masses.sum()), math.log(masses.sum()) + float(exponents.max())

    def weight(self, pairs: Pairs) -> float:
        """Nats per unit of ``table``, at which the tilted mean is that of the matched pairs."""
        from scipy.optimize import brentq

        pairs = pairs.within(self._present)
        scores = self.table[pairs.rows, pairs.columns] if pairs.rows.size else np.empty(0)
        first = tables.FIRST_AGREEMENT * self._best + (1 - tables.FIRST_AGREEMENT) * self._tilted(0)[0]
        wanted = (pairs.weights @ scores + tables.PRIOR_PAIRS * first) / (pairs.weights.sum() + tables.PRIOR_PAIRS)
        low, high = self._heaviest / _LIGHTEST, self._heaviest
        if self._tilted(low)[0] >= wanted or self._tilted(high)[0] <= wanted:
            return low if self._tilted(low)[0] >= wanted else high
        return float(brentq(lambda weight: self._tilted(weight)[0] - wanted, low, high, rtol=_PRECISION))

    def add(self, terms: Terms, pairs: Pairs) -> None:
        weight = self.weight(pairs)
        terms.scores.append((self.table, weight))
        blanks = [np.where(present, 0, np.nan)[:, None] for present in self._present]
        credit = -self._tilted(weight)[1] / 2
        terms.vectors.append((blanks, [blank + credit for blank in blanks]))
        terms.peaks.append([max(2 * credit, 0) * present for present in self._present])
