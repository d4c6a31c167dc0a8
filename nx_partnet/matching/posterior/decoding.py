"""From the chances of pairs to the one matching that is returned, and to its couplings."""

import numpy as np

from ...model.checks import Array
from ...model.couplings import from_entries, from_match, match_candidates
from ...problems.evidence.model import Evidence
from ...problems.graph_pair import GraphPair
from ...problems.solution import Solution
from ...problems.transport import TransportProblem
from ..search.moves import complete
from ..search.state import Search
from .marginals import Posterior

_LOYALTY = 0.1  # a pair of the best matching wins against one that is up to this much likelier


def likeliest(search: Search, posterior: Posterior) -> Array:
    """The matching with the most expected right pairs, filled up to cover the smaller network.

    Near ties go to the best matching of the search, which keeps a region in one orientation.
    """
    best = search.best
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
