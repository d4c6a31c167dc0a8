"""Chooses the one matching that `align` returns."""

from dataclasses import replace

import numpy as np

from ..model.checks import Array
from ..problems.distortion import Distortion
from ..problems.evidence.model import Evidence
from ..problems.solution import CONVINCING
from ..transport.plan import is_small
from . import least_distortion, plan
from .posterior import decoding
from .posterior.marginals import Posterior
from .posterior.ranking import Ranking
from .search.moves import complete
from .search.state import Search, agreement

_WITHOUT_EDGES = 0.3  # the further margin of the sources' own answer, where the edges have proven nothing
_HELD_BY_EMBEDDING = 0.5  # the share of the sources' pairs that an embedding must have, to be considered


def _least_distorting(evidence: Evidence, labelled: Distortion, held: Array) -> Array:
    problem = evidence.problem
    known = [(np.flatnonzero(own >= 0), own[own >= 0]) for own in evidence.pair.split(held)]
    options = replace(problem.options, known=known) if (held >= 0).any() else problem.options
    return evidence.pair.merge(least_distortion.best_matches(problem.on(labelled).with_options(options)))


def _fewest_faults(search: Search, evidence: Evidence, match: Array, held: Array) -> Array:
    """Return the match, or an embedding from the search if that has fewer missing edges and wrong labels."""
    embeddings = [own for own in search.embeddings if held.max() < 0 or agreement(held, own) >= _HELD_BY_EMBEDDING]
    if not embeddings:
        return match
    embeddings = [complete(evidence.faults, own, search.rng, search.budget) for own in embeddings]
    return max([match, *embeddings], key=lambda own: round(evidence.faults.row_scores(own).sum(), 2))


def choose(search: Search, evidence: Evidence, labelled: Distortion, ranking: Ranking, oriented: Posterior) -> Array:
    """Return the matching with the most expected right pairs, under the ranking and the ``oriented`` marginals.

    Near ties are decided by the search or by the sources, whichever is surer. With only a dozen edges, the
    probabilities say little. The most useful answer then keeps as many edges as the sources' pairs allow, as for a
    pattern.
    """
    pair = search.pair
    favoured = search.best.match
    told = pair.known[0]
    margins = np.full(pair.n, decoding.NEAR_TIE * (1 - ranking.other_share) ** 2)
    if ranking.baseline is not None:
        told = ranking.baseline.match
        sources_are_surer = (told >= 0) & (ranking.baseline.posterior.of(told) > ranking.trust * oriented.of(favoured))
        favoured = np.where(sources_are_surer, told, favoured)
        margins += sources_are_surer * (1 - ranking.trust) * _WITHOUT_EDGES
    match = decoding.likeliest(search, ranking.mixed(oriented), favoured, margins)
    # The networks' own labels are part of the distortion, so only what the user has added holds pairs against it.
    held = pair.with_known(np.where((match == told) & evidence.knowledge.about_elements, match, -1))
    if is_small(evidence.problem) and search.best.score < CONVINCING:
        return _fewest_faults(search, evidence, _least_distorting(evidence, labelled, held), held)
    return _fewest_faults(search, evidence, match, held) if plan.is_pattern(evidence.problem) else match
