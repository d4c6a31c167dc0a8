"""Matches by the sources alone, which is the baseline that the edges must improve on."""

from typing import NamedTuple

import numpy as np

from ...model.checks import Array
from ...model.couplings import match_candidates
from ...problems.graph_pair import GraphPair
from ...problems.match import MatchProblem
from . import odds
from .candidates import NO_EDGES, Scored, Scorer
from .marginals import Posterior

_FIRST_OVERLAP = 0.9  # of the smaller network, as it is assumed at first,
_STEPS = 10  # before these steps of expectation maximisation
_TIE = 1e-5  # relative; odds that differ by less are equal
_EXTREME = 0.01  # the share of the scores at either end that does not set their scale


class Baseline(NamedTuple):
    match: Array  # an assignment on the scores, without the pairs that have an equally good alternative
    posterior: Posterior
    has_partner: Array  # per row, the prior chance of that


def _likeliest_overlap(scored: Scored, pair: GraphPair) -> Array:
    """Estimate the share of each partition's rows that have a partner, by maximum likelihood, for every row."""
    partitions = pair.graphs[0].partitions
    most = odds.SUREST_PARTNER * pair.sizes.min(0) / pair.sizes[0]
    ratios = scored.odds.sum(1) + scored.rest
    shares = _FIRST_OVERLAP * most
    for _ in range(_STEPS):
        with_partner = ratios * (shares / (1 - shares))[partitions]
        shares = np.minimum(np.bincount(partitions, with_partner / (1 + with_partner)) / pair.sizes[0], most)
    return shares[partitions]


def _assignment(scored: Scored, pair: GraphPair) -> Array:
    is_free = (scored.odds > 0) & (pair.known[0] < 0)[:, None] & (pair.known[1][scored.columns] < 0)
    nats = np.log(scored.odds, out=np.zeros_like(scored.odds), where=is_free)
    low, high = np.quantile(nats[is_free], (_EXTREME, 1 - _EXTREME)) if is_free.any() else (0, 0)
    if low == high:
        return pair.known[0]
    values = np.where(is_free, (nats - low) / (high - low), 0).astype(np.float32)
    match = match_candidates(scored.columns, values, pair.m)
    own = Posterior(scored.columns, scored.odds).of(match)[:, None]
    equals = np.count_nonzero(np.abs(scored.odds - own) <= _TIE * own, axis=1)
    return pair.with_known(np.where(equals == 1, match, -1))


def baseline(terms: MatchProblem, rng: np.random.Generator) -> Baseline:
    """Return the assignment and the probabilities that the sources in the ``terms`` give."""
    pair = terms.pair
    scorer = Scorer(terms, Posterior.empty(pair.n, 0), True, rng)
    scored = scorer.best(np.arange(pair.n), pair.known[0][:, None], NO_EDGES, scorer.width)
    has_partner = _likeliest_overlap(scored, pair)
    return Baseline(_assignment(scored, pair), odds.chances(scored, has_partner, pair, True), has_partner)
