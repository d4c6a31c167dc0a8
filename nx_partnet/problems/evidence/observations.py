"""The matched pairs from which the evidence estimates its rates and tables."""

from typing import NamedTuple

import numpy as np

from ...model.checks import Array
from ..graph_pair import Both, GraphPair

_KNOWN_WEIGHT = 4.0  # of a known pair, against one that was inferred with the help of those estimates


class Observations(NamedTuple):
    rows: Array
    columns: Array
    weights: Array  # they sum to the effective number of pairs

    def within(self, present: Both) -> "Observations":
        """Keep the pairs whose two nodes are both ``present``."""
        kept = present[0][self.rows] & present[1][self.columns]
        return Observations(self.rows[kept], self.columns[kept], self.weights[kept])

    def thinned(self, most: int) -> "Observations":
        """Keep at most ``most`` evenly spaced pairs, and give them the weight of all."""
        step = 1 + self.rows.size // most
        return Observations(self.rows[::step], self.columns[::step], self.weights[::step] * step)


def observed_pairs(pair: GraphPair, match: Array | None, shares: Array | None = None) -> Observations:
    """Return the pairs of a match, if there is one. A pair that is not known is weighted by its row's share."""
    if match is None:
        return Observations(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
    rows = np.flatnonzero(match >= 0)
    is_known = pair.known[0][rows] >= 0
    weights = np.where(is_known, _KNOWN_WEIGHT, 1.0)
    weights *= weights.sum() / (weights @ weights or 1)  # Kish's effective sample size
    if shares is not None:
        weights = np.where(is_known, np.maximum(weights, 1), weights * shares[rows])
    return Observations(rows, match[rows], weights)
