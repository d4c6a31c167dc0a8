"""Judges whether two networks are related, how much they overlap, and whether the known pairs are right."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ...model.checks import Array
from ...problems.evidence.model import Evidence
from ...problems.graph_pair import Both
from ...problems.solution import Verdict
from ..chain import Chain
from ..plan import COVERED, Stage
from ..search.chance import by_chance
from ..search.state import Search
from .marginals import Posterior
from .questions import in_order_of_worth

SLIGHT = 1e-3  # chances are scaled down to this where nothing was found, so that candidates keep their order
_PRIOR_LOG_ODDS = 5.0  # that two networks which somebody aligns have something in common
_BELIEVED = 12.0  # nats that the rest must hold against a known pair; the model's own errors reach about this far
_UNCONFIRMED = 0.75  # the chance that sources are good, if neither the edges nor their own agreement shows it
_WHOLE = 2.0  # nats per node, from which no part of a matching is suspected to be chance
_LOCATED = 0.05  # a pair with a lower chance may have been drawn by accident
_RELEASE = (Stage(4, 1.0), Stage(2, 3.0))


def chance_of_being_related(evidence: float) -> float:
    return float(expit(evidence + _PRIOR_LOG_ODDS))


def _contradicted(search: Search) -> Array:
    """For each row, whether its known pair breaks up when it is only likely instead of certain."""
    pair = search.pair
    known = pair.known[0]
    if not (known >= 0).any():
        return known >= 0
    released = search.best.terms.with_fixed(np.full_like(known, -1)).with_bonus(known, _BELIEVED + math.log(pair.m))
    match = Chain(released, search.best.match, search.rng, search.budget, only=known >= 0).climb(_RELEASE, released)
    return (known >= 0) & (match != known)


class Proof(NamedTuple):
    nats: float  # the evidence
    match: Array  # that it rests on
    related: float  # the chance that the networks have anything in common


def prove(search: Search, evidence: Evidence, is_exact_copy: bool) -> Proof:
    """Return the best bound on the evidence that the search reached, less what it could have found by chance."""
    best = search.proven or search.best
    bounds = [evidence.bound(best.match, best.terms)]
    if search.proven:  # the later optimum was fitted under another model
        bounds.append(evidence.bound(search.best.match, evidence.fit(search.best.match)))
    nats, match, _ = max(bounds, key=lambda bound: bound.nats)
    # Rows of a full table have so many near-equal partners that no single matching bounds the evidence usefully.
    if is_exact_copy or search.pair.complete:
        return Proof(nats, match, 1.0)
    nats -= by_chance(search)
    return Proof(nats, match, chance_of_being_related(nats))


def _overlaps(search: Search, proof: Proof, draws: Sequence[Array], posterior: Posterior, orbits: Both | None) -> Array:
    """For each partition, return the expected number of rows with a partner.

    The draws also pair up leftover nodes, as long as an edge or two agree. So only partners that can be located count,
    unless the smaller network is clearly contained in the other.
    """
    pair = search.pair
    drawn = np.mean([pair.counts(match) for match in draws], axis=0)
    smaller = pair.sizes.min(0).sum()
    if drawn.sum() > COVERED * smaller and proof.nats > _WHOLE * smaller:
        return drawn
    located = np.where(posterior.chances > _LOCATED, posterior.chances, 0).sum(1)
    matched = np.mean([match >= 0 for match in draws], axis=0)
    located = np.minimum(located, 1 - proof.related * (1 - matched))
    if orbits is not None:  # a partner among many twins is located too
        columns, chances = posterior.best()
        located = np.maximum(located, chances * np.bincount(orbits[1])[orbits[1][columns]])
    return np.minimum(np.bincount(pair.graphs[0].partitions, located.clip(0, 1)), pair.sizes.min(0))


def judge(
    search: Search, evidence: Evidence, proof: Proof, draws: Sequence[Array], posterior: Posterior, orbits: Both | None
) -> Verdict:
    pair = search.pair
    overlaps = _overlaps(search, proof, draws, posterior, orbits)
    rejected = _contradicted(search)
    contradicted = [np.flatnonzero(rejected[pair.spans(i)[0]]) for i in range(pair.k)]
    askable = (pair.known[0] < 0) & (pair.graphs[0].partitions < evidence.knowledge.partitions)
    questions = in_order_of_worth(posterior, pair.graphs[0].adjacency, askable)
    return Verdict(proof.nats, overlaps.tolist(), contradicted, evidence.contributions(proof.match), questions)


def discounted(posterior: Posterior, evidence: Evidence, proof: Proof) -> Posterior:
    """Multiply the probabilities by the probability that the networks are related, or that the sources are good.

    Known pairs keep theirs.
    """
    otherwise = _UNCONFIRMED if evidence.sources.are_weighed else 0.0
    factor = max(proof.related + (1 - proof.related) * otherwise, SLIGHT)
    return posterior.scaled(np.where(evidence.pair.known[0] >= 0, 1, factor))
