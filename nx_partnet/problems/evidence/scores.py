"""The evidence in scores for pairs of nodes."""

import math

import numpy as np
from scipy import sparse

from ..graph_pair import Both, GraphPair
from ..terms import Terms, Vectors
from . import tables
from .observations import Observations

_DECISIVE = 30.0  # nats; the most that the best score can be worth
_USELESS = 1e-3  # the least weight, as a share of the greatest
_PRECISION = 1e-2  # a weight need not be finer


class Scores:
    """True pairs' scores follow the law of all scores, exponentially tilted by ``exp(weight · score)``.

    The table is about the nodes at ``places``. A pair of those that it does not list has the score 0.
    """

    def __init__(self, pair: GraphPair, table: sparse.csr_array, places: Both) -> None:
        self.table = table / (np.abs(table.data).max(initial=0) or 1)
        self._present = pair.spread(places, [np.ones(at.size, bool) for at in places])
        # The law of all scores is a sample of the listed ones, and 0 for the rest.
        sample = tables.sample(self.table.data)
        total = places[0].size * places[1].size
        self._values = np.append(sample, 0.0)
        self._shares = np.append(np.full(sample.size, table.nnz / max(sample.size, 1)), total - table.nnz) / total
        self._mean_best = float(self.table[places[0]][:, places[1]].max(axis=1).mean())
        lead = float(self._values[self._shares > 0].max() - self._shares @ self._values)
        self._max_weight = _DECISIVE / max(lead, 1e-3)

    def _tilted(self, weight: float) -> tuple[float, float]:
        """The mean score under the tilted law, and the logarithm of its normaliser."""
        exponents = np.where(self._shares > 0, weight * self._values, -np.inf)
        masses = self._shares * np.exp(exponents - exponents.max())
        return float(masses @ self._values / masses.sum()), math.log(masses.sum()) + float(exponents.max())

    def weight(self, seen: Observations) -> float:
        """Nats per unit of ``table``, at which the tilted mean is that of the matched pairs."""
        from scipy.optimize import brentq

        seen = seen.within(self._present)
        scores = self.table[seen.rows, seen.columns] if seen.rows.size else np.empty(0)
        assumed = tables.FIRST_AGREEMENT * self._mean_best + (1 - tables.FIRST_AGREEMENT) * self._tilted(0)[0]
        wanted = (seen.weights @ scores + tables.PRIOR_PAIRS * assumed) / (seen.weights.sum() + tables.PRIOR_PAIRS)
        low = _USELESS * self._max_weight
        if self._tilted(low)[0] >= wanted:
            return low
        if self._tilted(self._max_weight)[0] <= wanted:
            return self._max_weight
        return float(brentq(lambda weight: self._tilted(weight)[0] - wanted, low, self._max_weight, rtol=_PRECISION))

    def add(self, terms: Terms, seen: Observations) -> None:
        weight = self.weight(seen)
        terms.scores.append((self.table, weight))
        # Each pair of present nodes pays the log normaliser, as a credit on a coordinate that is 0 for them all.
        credit = -self._tilted(weight)[1] / 2
        zeros = [np.where(present, 0, np.nan)[:, None] for present in self._present]
        ceilings = [max(2 * credit, 0) * present for present in self._present]
        terms.vectors.append(Vectors(zeros, [own + credit for own in zeros], ceilings))
