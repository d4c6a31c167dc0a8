"""Decides how far to believe the pairs that agree in all attributes.

Such a pair is taken to be either true or arbitrary, and its own edges tell which. It does not matter if another column
fits the edges even better. The usual sum of evidence cannot be used here, because attributes repeat each other, as a
compound's name and formula do.
"""

import numpy as np
from scipy.special import expit, logit

from ...model.checks import Array
from ...problems.evidence import tables
from .candidates import Scorer
from .marginals import Posterior

_BY_CHANCE = 0.05  # the share of its edges that an arbitrary pair has in common
_MOST_SHARED = 0.99  # by a true pair
_INDEPENDENT_EDGES = 3.0  # at most; a node's edges count as the root of their number, since they change together
_STEPS = 10  # of expectation maximisation


def believed(exact_pairs: Array, scorer: Scorer) -> Posterior:
    """Return each row's exact partner, if it has one, with the probability that the pair is true."""
    rows = np.flatnonzero(exact_pairs >= 0)
    shared, possible = scorer.shared_edges(rows, exact_pairs[rows])
    shares = shared / np.maximum(possible, 1e-9)
    weights = np.minimum(np.minimum(possible, np.sqrt(possible)), _INDEPENDENT_EDGES)
    chances = np.ones(rows.size)
    rate = tables.FIRST_AGREEMENT
    for _ in range(_STEPS):
        usual = np.clip((chances * weights) @ shares / (chances @ weights + 1e-9), _BY_CHANCE, _MOST_SHARED)
        nats = shares * np.log(usual / _BY_CHANCE) + (1 - shares) * np.log((1 - usual) / (1 - _BY_CHANCE))
        chances = expit(logit(rate) + weights * nats)
        rate = tables.copy_rate(chances.sum(), rows.size, 0, tables.FIRST_AGREEMENT)
    found = Posterior.empty(exact_pairs.size, 1)
    found.columns[rows, 0] = exact_pairs[rows]
    found.chances[rows, 0] = chances
    return found
