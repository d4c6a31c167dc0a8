"""A chance for every candidate of every row, and not only for those that the ensemble drew.

Each candidate is scored against the ensemble's marginals. Shared edges count as much as they do for examples that the
edges did not pick: the known pairs, and the pairs that the sources single out. Sources count as much as they do for
pairs that the edges settle. The result is mixed with the ensemble's own frequencies, which alone know of doubts that
many rows share, such as a mirror image.
"""

import math
from typing import NamedTuple

import numpy as np

from ...model.checks import Array
from ...problems.evidence.model import Evidence
from ...problems.evidence.observations import observed_pairs
from ...problems.terms import Terms
from . import examples, logit, odds
from .candidates import Scorer
from .exact_pairs import believed
from .marginals import LEAST_CHANCE, Posterior
from .verdict import SLIGHT

_NEVER_MATCHED = 0.45  # the prior chance of a partner for a row that has none in any draw
# The scores count as much as some draws of the ensemble: few by themselves, and more with examples to learn from.
_DRAWS_WITHOUT_EXAMPLES = 4.0
_DRAWS_WITH_EXAMPLES = 120.0
_HALF_LEARNT = 100.0  # examples
_MANY_TO_ONE = 0.25  # what is left of the ensemble's weight where rows may share a partner, which it never draws
_ROUNDS = 2  # further ones, in which the result is the context, as far as the scores outweigh the ensemble
_PRESUMED_HITS = 2.0  # known pairs that the edges are credited with, so that one miss among a few decides little


class Ensemble(NamedTuple):
    """What the search has found."""

    best: Array
    marginals: Posterior
    draws: float  # infinite if the marginals are exact
    related: float  # the chance that the networks have anything in common, which the marginals take for granted


class Ranking(NamedTuple):
    scored: Posterior  # its columns include the ensemble's
    ensemble_weights: Array  # per row
    by_sources: Posterior | None  # without any edge
    joined: Posterior | None = None  # each row's exact copy, and the chance that it is true whatever the rest says

    def mixed(self, marginals: Posterior) -> Posterior:
        """With these frequencies of the ensemble."""
        weights = self.ensemble_weights[:, None].astype(np.float32)
        columns, chances = self.scored
        mixture = weights * marginals.at(columns) + (1 - weights) * chances
        if self.joined is not None:
            taken = np.bincount(self.joined.columns[:, 0], self.joined.chances[:, 0], columns.max() + 1)
            mixture *= 1 - np.maximum(self.joined.chances, taken.astype(np.float32)[columns])
            mixture += self.joined.at(columns)
        return Posterior(columns, np.where(chances > 0, np.maximum(mixture, LEAST_CHANCE), 0))


def _credibility(evidence: Evidence, edge_terms: Terms, marginals: Posterior, rng: np.random.Generator) -> float:
    """How often the edges would pick the known partners, as a share of how often the ensemble claims to be right."""
    pair = evidence.pair
    tested = examples.from_known(pair.known[0], rng)
    if not tested.rows.size:
        return 1.0
    scorer = Scorer(evidence.by_itself(edge_terms), marginals, True, rng)
    claimed = tested.rows.size * float(marginals.best()[1].sum()) / pair.sizes.min(0).sum()
    return min((logit.hits(scorer, pair, tested, rng) + _PRESUMED_HITS) / (claimed + _PRESUMED_HITS), 1.0)


def rank_candidates(evidence: Evidence, ensemble: Ensemble, rng: np.random.Generator) -> Ranking:
    """Without sources, the chances take for granted that the networks are related. With them, they do not."""
    pair = evidence.pair
    known = pair.known[0]
    exclusive = not evidence.knowledge.many_to_one
    best, marginals, draws, related = ensemble
    matched = marginals.chances.sum(1, dtype=float).clip(0, 1)
    has_partner = np.interp(matched if exclusive else np.ones(pair.n), (0, 1), (_NEVER_MATCHED, odds.SUREST_PARTNER))
    edge_terms = evidence.edge_terms(best)
    independent = examples.from_known(known, rng)
    credibility = _credibility(evidence, edge_terms, marginals, rng) if draws < math.inf else 1.0

    if evidence.sources.are_weighed and draws < math.inf:
        trust = max(related, SLIGHT)
        settled = related * credibility**2 * evidence.settled_by_edges(best, edge_terms) * marginals.of(best)
        terms = evidence.with_sources(edge_terms, observed_pairs(pair, best, settled))
        by_sources, overlap_by_sources = odds.by_sources(terms, rng)
        has_partner = trust * has_partner + (1 - trust) * overlap_by_sources
        context = marginals.scaled(trust).beside(by_sources.scaled(1 - trust * matched))
        independent = independent.joined(examples.from_sources(by_sources, known, best, settled, rng))
        weights = trust * (1 - by_sources.best()[1])  # nothing tests the ensemble where it overrules the sources
    else:
        trust = 1.0
        terms = evidence.with_sources(edge_terms, observed_pairs(pair, best))
        by_sources = None
        context = marginals
        weights = np.ones(pair.n)

    learnt = independent.weights.sum() / (independent.weights.sum() + _HALF_LEARNT)
    weights *= credibility
    weights /= 1 + (_DRAWS_WITHOUT_EXAMPLES + learnt * _DRAWS_WITH_EXAMPLES) / draws
    weights *= 1 if exclusive or draws == math.inf else _MANY_TO_ONE
    training = independent.joined(examples.from_ensemble(marginals, trust * credibility**2, rng))
    exact_pairs = evidence.sources.exact_pairs
    given = np.column_stack([known, exact_pairs, np.where(marginals.chances > 0, marginals.columns, -1)])

    for rounds_left in range(round(_ROUNDS * (1 - float(weights.mean()))), -1, -1):
        scorer = Scorer(terms, context, exclusive, rng)
        model = logit.fit(scorer, pair, training, rng) if draws < math.inf else logit.FIRST_MODEL
        scored = scorer.best(np.arange(pair.n), given, model, odds.WIDTH)
        ranking = Ranking(odds.chances(scored, has_partner, pair, exclusive), weights, by_sources)
        if by_sources is not None and (exact_pairs >= 0).any():
            ranking = ranking._replace(joined=believed(exact_pairs, scorer))
        if rounds_left:
            context = ranking.mixed(marginals)
    return ranking
