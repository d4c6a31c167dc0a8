"""From the odds of each row's candidates to their chances: with the edges, or by the sources alone."""

import numpy as np

from ...model.checks import Array
from ...problems.graph_pair import GraphPair
from ...problems.match import MatchProblem
from . import one_to_one
from .candidates import NO_EDGES, Scored, Scorer
from .marginals import LEAST_CHANCE, Posterior

WIDTH = 20  # candidates of each row
SUREST_PARTNER = 0.98  # the highest prior chance that a row has a partner
_LEAST_VACANCY = 0.05
_MESSAGES = 2e7  # of belief propagation on matchings, at most,
_MESSAGE_ROUNDS = (3, 30)  # in this many rounds
_FIRST_OVERLAP = 0.9  # of the smaller network, as the sources alone assume at first,
_OVERLAP_STEPS = 10  # before these steps of expectation maximisation


def chances(scored: Scored, has_partner: Array, pair: GraphPair, exclusive: bool) -> Posterior:
    """``has_partner`` is each row's prior chance of that. Known pairs hold. Rows share no ``exclusive`` column."""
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


def _likeliest_overlap(scored: Scored, pair: GraphPair) -> Array:
    """Per row, the share of its partition with partners under which the sources are likeliest."""
    partitions = pair.graphs[0].partitions
    most = SUREST_PARTNER * pair.sizes.min(0) / pair.sizes[0]
    ratios = scored.odds.sum(1) + scored.rest
    shares = _FIRST_OVERLAP * most
    for _ in range(_OVERLAP_STEPS):
        odds = ratios * (shares / (1 - shares))[partitions]
        shares = np.minimum(np.bincount(partitions, odds / (1 + odds)) / pair.sizes[0], most)
    return shares[partitions]


def by_sources(terms: MatchProblem, rng: np.random.Generator) -> tuple[Posterior, Array]:
    """The chances without any edge, and each row's prior chance of a partner."""
    pair = terms.pair
    scorer = Scorer(terms, Posterior.empty(pair.n, 0), True, rng)
    scored = scorer.best(np.arange(pair.n), pair.known[0][:, None], NO_EDGES, WIDTH)
    has_partner = _likeliest_overlap(scored, pair)
    return chances(scored, has_partner, pair, True), has_partner
