"""Mixes the probabilities from a second model of the same networks into a ranking."""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.checks import Array
from ...problems.evidence.model import Evidence
from ...problems.solution import Verdict
from ..plan import PROMISING
from . import mean_field
from .marginals import Posterior
from .ranking import Ranking
from .verdict import Proof

_SEED = 0.3  # the chance from which a pair of nodes is a seed for the hyperedges
_BESIDE_HYPEREDGES = 0.45  # the share of co-membership, where both models count
_BY_ITSELF = 1.5  # nats per node and hyperedge; matching communities with each other reaches half of this
_MOST = 0.99  # and where it alone does; the rest keeps the hyperedges' candidates in order
_CONFIRMED = 0.9  # the chance that networks are related, if only the edges among their known pairs show it


class Opinion(NamedTuple):
    """The result of aligning the nodes of two hypergraphs by co-membership."""

    match: Array
    posterior: Posterior
    proof: Proof
    sources: dict[Hashable, float]

    def seeds(self, rows: int) -> Array:
        """Return the likely pairs, as a match of nodes and hyperedges in which no hyperedge has a partner."""
        likely = np.where(self.posterior.of(self.match) > _SEED, self.match, -1)
        return np.pad(likely, (0, rows - likely.size), constant_values=-1).astype(np.int32)

    def in_place_of(self, verdict: Verdict) -> Verdict:
        """Return the verdict with this result's evidence, for when the hyperedges have given less."""
        return replace(verdict, evidence=self.proof.nats, sources=dict.fromkeys(verdict.sources, 0.0) | self.sources)


def _share_of_comembership(evidence: Evidence, proof: Proof, of_nodes: Opinion) -> float:
    """Return the weight of co-membership against the hyperedges. Each counts if it found convincing evidence.

    Hyperedges can be paired under any matching that keeps many meetings, so a little evidence from them proves nothing.
    If neither model is convincing, the hyperedges count only for what co-membership cannot see.
    """
    pair = evidence.pair
    nodes_are_proven = of_nodes.proof.nats > PROMISING * pair.sizes[:, :-1].sum(1).min()
    per_element = proof.nats / min(pair.n, pair.m)
    if nodes_are_proven:
        return _BESIDE_HYPEREDGES if per_element > PROMISING else 1.0
    if per_element > _BY_ITSELF:
        return 0.0
    return _BESIDE_HYPEREDGES if evidence.knows_hyperedges else 1.0


def with_second_opinion(
    ranking: Ranking, evidence: Evidence, proof: Proof, of_nodes: Opinion | None
) -> tuple[Ranking, Proof]:
    """Mix in co-membership for hypergraphs, or a mean field if only the known pairs show any agreement."""
    if of_nodes:
        share = _share_of_comembership(evidence, proof, of_nodes)
        if share == 1:
            proof = proof._replace(nats=-math.inf, related=0.0)
        proof = proof._replace(related=max(proof.related, of_nodes.proof.related))
        return ranking._replace(other=of_nodes.posterior, other_share=min(share, _MOST)), proof
    if mean_field.is_needed(evidence, proof):
        ranking = ranking._replace(other=mean_field.from_known_pairs(evidence), other_share=mean_field.SHARE)
        return ranking, proof._replace(related=max(proof.related, _CONFIRMED))
    return ranking, proof
