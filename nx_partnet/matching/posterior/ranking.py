"""Gives a probability to every candidate of every row, and not only to those that the ensemble drew.

Each candidate is scored against the ensemble's marginals. The weight of shared edges is learnt from pairs that the
edges did not pick: the known pairs, and those that the sources single out. The weight of the sources is learnt from
pairs that the edges settle. The result is mixed with the ensemble's own frequencies, because only those reflect a doubt
that many rows share, such as a mirror image.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ...model.checks import Array
from ...problems.evidence.model import Evidence
from ...problems.evidence.observations import observed_pairs
from ...problems.match import MatchProblem
from ...problems.terms import Terms
from ..search.state import BARRED
from . import examples, logit, odds
from .candidates import Scorer
from .exact_pairs import believed
from .marginals import LEAST_CHANCE, Posterior
from .sources_alone import Baseline, baseline
from .verdict import SLIGHT, Proof

_NEVER_MATCHED = 0.45  # the prior chance of a partner for a row that has none in any draw
# The ensemble weighs the root of its number of draws, which are not independent. The scores weigh:
_WITHOUT_EXAMPLES = 2.0  # by themselves,
_IN_TABLES = 0.02  # or this in full tables, where the features say little,
_WITH_EXAMPLES = 400.0  # and this much more with many examples to learn from, where the ensemble misses them all
_UNTESTED_MISSES = 0.45  # the share that it is taken to miss where no pair is known
_HALF_LEARNT = 100.0  # examples
_MANY_TO_ONE = 0.25  # what is left of the ensemble's weight where rows may share a partner, which it never draws
_ROUNDS = 2  # further ones, in which the result is the context, as far as the scores outweigh the ensemble
_ROUGH = 0.15  # the share of the usual work for those, whose weak candidates matter little
_PRESUMED = 2.0  # known pairs that are added to those tested, so that one miss among a few decides little


class Ensemble(NamedTuple):
    """What the search has found."""

    best: Array
    marginals: Posterior
    draws: float  # infinite if the marginals are exact
    proof: Proof  # that the networks have anything in common, which the marginals take for granted


class Ranking(NamedTuple):
    scored: Posterior  # its columns include the ensemble's
    ensemble_weights: Array  # per row
    baseline: Baseline | None  # if there are sources
    trust: float  # the chance that the edges add anything to those
    joined: Posterior | None  # each row's exact copy, and the chance that it is true whatever the rest says
    other: Posterior | None = None  # from another model, for the first rows
    other_share: float = 0.0

    def mixed(self, marginals: Posterior) -> Posterior:
        """Mix the scored probabilities with these marginals of the ensemble."""
        weights = self.ensemble_weights[:, None].astype(np.float32)
        columns, chances = self.scored
        mixture = weights * marginals.at(columns) + (1 - weights) * chances
        if self.joined is not None:
            taken = np.bincount(self.joined.columns[:, 0], self.joined.chances[:, 0], columns.max() + 1)
            mixture *= 1 - np.maximum(self.joined.chances, taken.astype(np.float32)[columns])
            mixture += self.joined.at(columns)
        own = Posterior(columns, np.where(chances > 0, np.maximum(mixture, LEAST_CHANCE), 0))
        return own if self.other is None else own.mixed_with(self.other, self.other_share)


def _tested_on_known_pairs(
    evidence: Evidence, edge_terms: Terms, marginals: Posterior, rng: np.random.Generator
) -> tuple[float, float]:
    """Return the ensemble's credibility, and the share of the known partners that its own scores would miss.

    The credibility is how often the scores pick the known partners, divided by how often the ensemble claims to be
    right.
    """
    pair = evidence.pair
    tested = examples.from_known(pair.known[0], rng)
    count = tested.rows.size
    if not count:
        return 1.0, _UNTESTED_MISSES
    hits = logit.hits(Scorer(evidence.by_itself(edge_terms), marginals, True, rng), pair, tested, rng)
    claimed = count * float(marginals.best()[1].sum()) / pair.sizes.min(0).sum()
    misses = (count - hits + _PRESUMED * _UNTESTED_MISSES) / (count + _PRESUMED)
    return min((hits + _PRESUMED) / (claimed + _PRESUMED), 1.0), misses


class _Sources(NamedTuple):
    terms: MatchProblem  # with those of the edges
    baseline: Baseline
    settled: Array  # per row: how far the best matching's pair counted in weighing them
    trust: float


def _trust_in_edges(evidence: Evidence, edge_terms: Terms, terms: MatchProblem, told: Baseline, match: Array) -> float:
    """Return the probability that the edges are informative, starting from even odds.

    They must earn more than it costs to single out their matching among those that the sources allow. Two networks can
    be related through their sources although their edges are not.
    """
    unlisted = np.exp(np.minimum(terms.pair_scores(match), 0)) / evidence.pair.m
    costs = -np.log(np.maximum(told.posterior.of(match), unlisted + 1e-300))[match >= 0]
    naming = np.maximum(costs - 1, costs / 2).sum()  # each choice narrows the others
    return float(expit(evidence.by_itself(edge_terms).row_scores(match).sum() - naming))


def _weighed_sources(
    evidence: Evidence, edge_terms: Terms, ensemble: Ensemble, credibility: float, rng: np.random.Generator
) -> _Sources:
    """Weigh the sources by the pairs that the edges settle, or by the known pairs if the edges prove nothing."""
    best = ensemble.best
    settled = credibility**2 * evidence.settled_by_edges(best, edge_terms) * ensemble.marginals.of(best)
    trust = ensemble.proof.related
    terms = evidence.with_sources(edge_terms, observed_pairs(evidence.pair, best, trust * settled))
    told = baseline(terms, rng)
    trust = min(trust, _trust_in_edges(evidence, edge_terms, terms, told, ensemble.proof.match))
    if trust < ensemble.proof.related / 2:
        terms = evidence.with_sources(edge_terms, observed_pairs(evidence.pair, best, trust * settled))
        told = baseline(terms, rng)
    return _Sources(terms, told, trust * settled, max(trust, SLIGHT))


def rank_candidates(evidence: Evidence, ensemble: Ensemble, rng: np.random.Generator) -> Ranking:
    """Score all candidates. The probabilities assume that the networks are related, or that the sources are good."""
    pair = evidence.pair
    known = pair.known[0]
    exclusive = not evidence.knowledge.many_to_one
    best, marginals, draws, _ = ensemble
    is_exact = draws == math.inf
    matched = marginals.chances.sum(1, dtype=float).clip(0, 1)
    has_partner = np.interp(matched if exclusive else np.ones(pair.n), (0, 1), (_NEVER_MATCHED, odds.SUREST_PARTNER))
    edge_terms = evidence.edge_terms(best)
    independent = examples.from_known(known, rng)
    credibility, misses = (1.0, 0.0) if is_exact else _tested_on_known_pairs(evidence, edge_terms, marginals, rng)
    weights = np.full(pair.n, credibility if exclusive or is_exact else credibility * _MANY_TO_ONE)

    if evidence.sources.are_weighed and not is_exact:
        terms, told, settled, trust = _weighed_sources(evidence, edge_terms, ensemble, credibility, rng)
        has_partner = trust * has_partner + (1 - trust) * told.has_partner
        context = marginals.scaled(trust).beside(told.posterior.scaled(1 - trust * matched))
        independent = independent.joined(examples.from_sources(told.posterior, known, best, settled, rng))
        weights *= trust * (1 - told.posterior.best()[1])  # nothing tests the ensemble where it overrules the sources
    else:
        terms = evidence.with_sources(edge_terms, observed_pairs(pair, best))
        told = None
        trust = 1.0
        context = marginals

    learnt = independent.weights.sum() / (independent.weights.sum() + _HALF_LEARNT)
    by_examples = learnt * misses**3 * _WITH_EXAMPLES / math.sqrt(draws)
    rounds = round(_ROUNDS * trust * (1 - float(weights.mean()) / (1 + by_examples)))
    weights /= 1 + by_examples + (_IN_TABLES if pair.complete else _WITHOUT_EXAMPLES) / math.sqrt(draws)
    training = independent.joined(examples.from_ensemble(marginals, trust * credibility**2, rng))
    exact_pairs = evidence.sources.exact_pairs
    joined = None
    if told and exact_pairs.max() >= 0:
        joined = believed(exact_pairs, Scorer(terms, context, exclusive, rng))
        terms = terms.with_bonus(np.where(joined.chances[:, 0] < 0.5, exact_pairs, np.int32(-1)), -BARRED)
    given = np.column_stack([known, exact_pairs, np.where(marginals.chances > 0, marginals.columns, -1)])

    for rounds_left in range(rounds, -1, -1):
        scorer = Scorer(terms, context, exclusive, rng, thoroughness=_ROUGH if rounds_left else 1.0)
        model = logit.FIRST_MODEL if is_exact else logit.fit(scorer, pair, training, trust, rng)
        scored = scorer.best(np.arange(pair.n), given, model, scorer.width)
        ranking = Ranking(odds.chances(scored, has_partner, pair, exclusive), weights, told, trust, joined)
        if rounds_left:
            context = ranking.mixed(marginals)
    return ranking
