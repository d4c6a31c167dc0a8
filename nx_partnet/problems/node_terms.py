"""The evidence in nodes: degrees, categories, numbers, and the user's own scores for pairs."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..model import labels
from ..model.checks import Array
from .match import Both, Terms
from .skeleton import Layout
from .tables import log_ratios, tallies

_PRIOR_PAIRS = 3.0  # the weight of the assumption that what the user passes is good
_FIRST_AGREEMENT, _FIRST_CORRELATION, _CORRELATION = 0.9, 0.9, 0.998
_TABULATED = 48  # the commonest categories, whose cross-table is learnt
_PAIRS_PER_CELL = 3.0  # a cell of that table needs about this many pairs to be believed
_DIMENSIONS = 16  # more columns than this are rarely independent, and weigh no more together
_DECISIVE = 30.0  # nats; the most that a row's best score can be worth


class Pairs(NamedTuple):
    """Matched nodes, and how much each pair is to be believed."""

    rows: Array
    columns: Array
    weights: Array

    def mean(self, values: Array, prior: float) -> Array:
        return (self.weights @ values + _PRIOR_PAIRS * prior) / (self.weights.sum() + _PRIOR_PAIRS)

    def within(self, present: Both) -> "Pairs":
        both = present[0][self.rows] & present[1][self.columns]
        return Pairs(self.rows[both], self.columns[both], self.weights[both])


class Degrees:
    """The null model of edges takes degrees as given, so their likeness is evidence of its own."""

    def __init__(self, layout: Layout) -> None:
        self._parts = layout.skeletons[0].parts
        self._classes = [(2 * np.log2(s.degrees + 1)).astype(np.int32) for s in layout.skeletons]  # half octaves
        self._size = 1 + max(int(classes.max()) for classes in self._classes)

    def add(self, terms: Terms, pairs: Pairs) -> None:
        first, second = self._classes[0][pairs.rows], self._classes[1][pairs.columns]
        counts = tallies(first, second, self._size, self._parts[pairs.rows], pairs.weights)
        terms.labels.append((self._classes, log_ratios(*counts, doubt=1.0, blur=1.0)))


def _spread(places: Both, values: Both, layout: Layout, fill: int = 0) -> list[Array]:
    """Per side, an array over all nodes that holds ``values`` at ``places``."""
    result = [np.full((n, *x.shape[1:]), fill, x.dtype) for n, x in zip((layout.n, layout.m), values)]
    for whole, at, x in zip(result, places, values):
        whole[at] = x
    return result


class Categories:
    """A category is copied at some rate, and a table corrects that for the commonest ones, whatever their names."""

    def __init__(self, layout: Layout, places: Both, values: Both) -> None:
        codes = labels.codes(values[0], values[1])
        counts = [np.bincount(x, minlength=max(map(np.max, codes)) + 1) for x in codes]
        order = np.argsort(-counts[0] - counts[1], kind="stable")
        self._shares = np.maximum(*(count[order] / count.sum() for count in counts))
        self._chance = min(float(counts[0] @ counts[1]) / (codes[0].size * codes[1].size), 0.99)
        self._codes = _spread(places, [np.argsort(order)[x] for x in codes], layout, -1)
        self._present = [codes >= 0 for codes in self._codes]

    def _rate(self, pairs: Pairs) -> float:
        first = self._chance + (1 - self._chance) * _FIRST_AGREEMENT
        agreement = float(pairs.mean(self._codes[0][pairs.rows] == self._codes[1][pairs.columns], first))
        return min(max((agreement - self._chance) / (1 - self._chance), 0.0), 0.999)

    def add(self, terms: Terms, pairs: Pairs) -> None:
        pairs = pairs.within(self._present)
        rate, size = self._rate(pairs), min(self._shares.size, _TABULATED)
        earned = np.log1p(rate / (1 - rate) / self._shares)
        terms.tags.append((self._codes, [np.where(codes >= 0, earned[codes], 0) for codes in self._codes]))
        # Class ``size`` holds the rarer categories, and the last class the nodes that have none.
        classes = [np.where(codes < 0, size + 1, np.minimum(codes, size)) for codes in self._codes]
        matched = classes[0][pairs.rows], classes[1][pairs.columns]
        seen, expected = tallies(*matched, size + 2, np.zeros(1, int), pairs.weights)
        copied = np.diag(np.sqrt(seen.sum(0) * seen.sum(1)))
        table = log_ratios(seen, (1 - rate) * expected + rate * copied, _PAIRS_PER_CELL) + math.log1p(-rate)
        table[-1] = table[:, -1] = 0
        terms.labels.append((classes, table))

    def vectors(self, pairs: Pairs) -> Both:
        """Their squared distance is about the evidence against a pair."""
        rate = self._rate(pairs.within(self._present))
        weight = math.sqrt(max(math.log1p(rate / (1 - rate) / max(self._chance, 1e-6)), 0.05))
        return [x * (weight * present[:, None]) for x, present in zip(labels.as_vectors(*self._codes), self._present)]


class Numbers:
    """Each column is jointly normal on matched pairs, with a correlation of its own."""

    def __init__(self, layout: Layout, places: Both, values: Both) -> None:
        joint = np.vstack(values)
        joint = joint / np.maximum(np.abs(joint).max(0), np.finfo(joint.dtype).tiny)
        joint = ((joint - joint.mean(0)) / np.where(np.ptp(joint, axis=0) > 0, joint.std(0), np.inf))[:, joint.any(0)]
        self._scores = _spread(places, np.split(joint, [len(values[0])]), layout)
        self._present = _spread(places, [np.ones(len(x), bool) for x in values], layout)
        self._trust = min(1.0, _DIMENSIONS / max(joint.shape[1], 1)) * joint.any(0)

    def _correlations(self, pairs: Pairs) -> Array:
        pairs = pairs.within(self._present)
        gaps = (self._scores[0][pairs.rows] - self._scores[1][pairs.columns]) ** 2
        return np.clip(1 - pairs.mean(gaps, 2 * (1 - _FIRST_CORRELATION)) / 2, 0.01, _CORRELATION)

    def add(self, terms: Terms, pairs: Pairs) -> None:
        r = self._correlations(pairs)
        terms.vectors.append(self.vectors(pairs))
        constant = float(self._trust @ np.log1p(-r * r)) / 4
        weights = self._trust * r / (2 + 2 * r)
        terms.bonuses.append([z**2 @ weights - constant * present for z, present in zip(self._scores, self._present)])

    def vectors(self, pairs: Pairs) -> Both:
        """Their squared distance is the evidence against a pair, up to a term for each node."""
        r = self._correlations(pairs)
        return [z * np.sqrt(self._trust * r / (2 - 2 * r * r)) for z in self._scores]


def attribute(layout: Layout, places: Both, values: Both) -> Categories | Numbers:
    """The term for labels, as `checks.labels` gives them, of the nodes at ``places``."""
    return (Categories if values[0].ndim == 1 else Numbers)(layout, places, values)


class Scores:
    """True pairs' scores follow the law of all scores, tilted by ``exp(weight · score)``."""

    def __init__(self, layout: Layout, table: sparse.csr_array, places: Both) -> None:
        self.table = table / (np.abs(table.data).max(initial=0) or 1)
        self._present = _spread(places, [np.ones(at.size, bool) for at in places], layout)
        step = max(1, table.nnz // 100_000)
        sample, total = self.table.data[::step], places[0].size * places[1].size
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
        first = _FIRST_AGREEMENT * self._best + (1 - _FIRST_AGREEMENT) * self._tilted(0)[0]
        wanted, low, high = float(pairs.mean(scores, first)), self._heaviest / 1000, self._heaviest
        if self._tilted(low)[0] >= wanted or self._tilted(high)[0] <= wanted:
            return low if self._tilted(low)[0] >= wanted else high
        return float(brentq(lambda weight: self._tilted(weight)[0] - wanted, low, high, rtol=1e-2))

    def add(self, terms: Terms, pairs: Pairs) -> float:
        """Adds the normaliser, and returns the table's weight."""
        weight = self.weight(pairs)
        terms.bonuses.append([-self._tilted(weight)[1] / 2 * present for present in self._present])
        return weight
