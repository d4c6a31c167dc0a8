"""From the chances of pairs to the one matching that is returned, and to its couplings."""

from collections.abc import Sequence

import numpy as np

from ...model.checks import Array
from ...model.couplings import from_entries, from_match, match_candidates
from ...problems.evidence.model import Evidence
from ...problems.graph_pair import Both, GraphPair
from ...problems.solution import Solution
from ...problems.transport import TransportProblem
from ..search.moves import complete
from ..search.state import Search, agreement
from .marginals import Posterior, marginals

_LOYALTY = 0.1  # a pair of the best matching wins against one that is up to this much likelier


def likeliest(search: Search, draws: Sequence[Array], orbits: Both | None) -> Array:
    """The matching with the most expected right pairs, filled up to cover the smaller network.

    A mixture of two mirror images would be right as often as either, but keep fewer edges. So only the draws in the
    orientation of the best matching count, and near ties go to that matching.
    """
    best = search.best
    agreements = [agreement(best.match, draw) for draw in draws]
    posterior = marginals([draw for draw, own in zip(draws, agreements) if own >= max(agreements) / 2], orbits)
    favoured = posterior.including(best.match, posterior.of(best.match) + _LOYALTY)
    return complete(best.terms, match_candidates(*favoured, search.pair.m), search.rng, search.budget)


def fewest_faults(search: Search, evidence: Evidence, match: Array) -> Array:
    """The match, unless one of the embeddings that the search found has fewer faults."""
    if not search.embeddings:
        return match
    embeddings = [complete(evidence.faults, own, search.rng, search.budget) for own in search.embeddings]
    return max([match, *embeddings], key=lambda own: round(evidence.faults.row_scores(own).sum(), 2))


def as_solution(
    problem: TransportProblem, pair: GraphPair, match: Array, posterior: Posterior, as_sparse: bool
) -> Solution:
    """With a coupling, a match and a table of chances for each partition."""
    matches = pair.split(match)
    couplings = []
    tables = []
    for i, (own, constraint) in enumerate(zip(matches, problem.constraints)):
        coupling = from_match(own, np.minimum(constraint.a, constraint.b[own]), constraint.b.size, as_sparse)
        if not (constraint.one_to_one or constraint.soft):
            coupling = constraint.enforce(coupling)
        couplings.append(coupling * problem.total)
        rows, columns = pair.spans(i)
        at, places = np.nonzero(posterior.chances[rows])
        listed = posterior.columns[rows][at, places] - columns.start
        tables.append(from_entries(at, listed, posterior.chances[rows][at, places], coupling.shape, True))
    return Solution(couplings, [], not problem.unfinished, matches, tables)
