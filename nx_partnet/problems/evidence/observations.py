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
        """The pairs whose two nodes are both ``present``."""
        kept = present[0][self.rows] & present[1][self.columns]
        return Observations(self.rows[kept], self.columns[kept], self.weights[kept])


def observed_pairs(pair: GraphPair, match: Array | None) -> Observations:
    """The pairs of a match, or none."""
    if match is None:
        return Observations(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
    rows = np.flatnonzero(match >= 0)
    weights = np.where(pair.known[0][rows] >= 0, _KNOWN_WEIGHT, 1.0)
    weights *= weights.sum() / (weights @ weights or 1)  # Kish's effective sample size
    return Observations(rows, match[rows], weights)
