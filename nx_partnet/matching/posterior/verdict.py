"""What the evidence says of two networks as a whole, and of the pairs that the user called known."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from ...model.checks import Array
from ...problems.solution import Verdict
from ..chain import Chain
from ..plan import Stage
from ..search.state import Search
from .marginals import Posterior

SLIGHT = 1e-3  # chances are scaled down to this where nothing was found, so that candidates keep their order
_PRIOR_LOG_ODDS = 5.0  # that two networks which somebody aligns have something in common
_BELIEVED = 12.0  # nats that the rest must hold against a known pair; the model's own errors reach about this far
_RELEASE = (Stage(4, 1.0), Stage(2, 3.0))


def chance_of_being_related(evidence: float) -> float:
    return float(expit(evidence + _PRIOR_LOG_ODDS))


def _contradicted(search: Search) -> Array:
    """Per row, whether its known pair comes apart once it is only likely instead of certain."""
    pair = search.pair
    known = pair.known[0]
    if not (known >= 0).any():
        return known >= 0
    released = search.best.terms.with_fixed(np.full_like(known, -1)).with_bonus(known, _BELIEVED + math.log(pair.m))
    match = Chain(released, search.best.match, search.rng, search.budget).climb(_RELEASE, released)
    return (known >= 0) & (match != known)


def judge(search: Search, draws: Sequence[Array], related: float) -> Verdict:
    """``related`` is the chance that the networks have anything in common."""
    pair = search.pair
    known = pair.counts(pair.known[0])
    overlaps = known + related * (np.mean([pair.counts(match) for match in draws], axis=0) - known)
    rejected = _contradicted(search)
    contradicted = [np.flatnonzero(rejected[pair.spans(i)[0]]) for i in range(pair.k)]
    return Verdict(search.best.score, overlaps.tolist(), contradicted)


def discounted(posterior: Posterior, known: Array, related: float) -> Posterior:
    """The chances so far assumed that the networks are related. Known pairs hold either way."""
    factors = np.where(known >= 0, 1, max(related, SLIGHT)).astype(np.float32)
    return posterior._replace(chances=posterior.chances * factors[:, None])
