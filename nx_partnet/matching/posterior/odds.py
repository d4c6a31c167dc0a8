"""Turns the odds of each row's candidates into probabilities."""

import numpy as np

from ...model.checks import Array
from ...problems.graph_pair import GraphPair
from . import one_to_one
from .candidates import Scored
from .marginals import LEAST_CHANCE, Posterior

SUREST_PARTNER = 0.98  # the highest prior chance that a row has a partner
_LEAST_VACANCY = 0.05
_MESSAGES = 2e7  # of belief propagation on matchings, at most,
_MESSAGE_ROUNDS = (3, 30)  # in this many rounds


def chances(scored: Scored, has_partner: Array, pair: GraphPair, exclusive: bool) -> Posterior:
    """Return the posterior, with the known pairs fixed.

    ``has_partner`` is each row's prior probability of having one. If ``exclusive``, no two rows share a column.
    """
    known = pair.known[0]
    prior_odds = np.where(known < 0, has_partner / (1 - has_partner), 1e-12)
    if exclusive:  # those odds are for a column that is free, as most are not
        partitions = pair.graphs[0].partitions
        vacancy = 1 - np.bincount(partitions, has_partner) / pair.sizes[1]
        prior_odds /= np.maximum(vacancy, _LEAST_VACANCY)[partitions]
    odds = scored.odds * prior_odds[:, None].astype(np.float32)
    rest = scored.rest * prior_odds
    rounds = int(np.clip(_MESSAGES / odds.size, *_MESSAGE_ROUNDS)) if exclusive else 0
    found = one_to_one.chances(scored.columns, odds, rest, pair.m, rounds)
    found[scored.columns == known[:, None]] = 1
    return Posterior(scored.columns, np.where(scored.odds > 0, np.maximum(found, LEAST_CHANCE), 0))
