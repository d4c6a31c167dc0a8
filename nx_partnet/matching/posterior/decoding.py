"""Turns the probabilities of pairs into the one matching that is returned, and into its couplings."""

from collections.abc import Sequence

import numpy as np

from ...model.checks import Array
from ...model.couplings import from_match, match_candidates
from ...problems.graph_pair import Both, GraphPair
from ...problems.solution import Solution
from ...problems.transport import TransportProblem
from ..search.moves import complete
from ..search.state import Search, agreement
from .marginals import LEAST_CHANCE, Posterior, marginals

NEAR_TIE = 0.1  # chances are not known more closely than this
_GUESS = 0.01  # a lower chance says less than the edges that a pair would keep
_TIE = 1e-3  # relative; chances that differ by less are equal


def oriented(search: Search, draws: Sequence[Array], orbits: Both | None) -> Posterior:
    """Return the marginals of those draws that have the orientation of the best matching.

    A mixture of two mirror images would be right as often as either, but would keep fewer edges.
    """
    agreements = [agreement(search.best.match, draw) for draw in draws]
    return marginals([draw for draw, own in zip(draws, agreements) if own >= max(agreements) / 2], orbits)


def likeliest(search: Search, posterior: Posterior, favoured: Array, margins: Array) -> Array:
    """Return the matching with the most expected right pairs, completed to cover the smaller network.

    A ``favoured`` pair wins against one that is likelier by less than its row's margin.
    """
    columns, chances = posterior.including(favoured, posterior.of(favoured) + margins)
    match = match_candidates(columns, np.where(chances > _GUESS, chances, 0), search.pair.m)
    return complete(search.best.terms, match, search.rng, search.budget)


def each_likeliest(posterior: Posterior, one_to_one: Array) -> Array:
    """Give each row its likeliest column, even if others have it too. Ties follow the ``one_to_one`` matching."""
    columns, chances = posterior.best()
    return np.where(posterior.of(one_to_one) >= chances * (1 - _TIE), one_to_one, columns)


def with_ties_shared(posterior: Posterior, match: Array) -> Posterior:
    """List each row's partner, and give it the same probability as the columns that it nearly ties with."""
    columns, chances = posterior.including(match, float(LEAST_CHANCE))
    own = Posterior(columns, chances).of(match)[:, None]
    is_partner = (columns == match[:, None]) & (chances > 0)
    tied = is_partner | ((chances > own) & (chances < own + NEAR_TIE) & (chances < 2 * own))
    means = (chances * tied).sum(1, keepdims=True) / np.maximum(tied.sum(1, keepdims=True), 1)
    return Posterior(columns, np.where(tied, means.astype(np.float32), chances))


def as_solution(
    problem: TransportProblem, pair: GraphPair, match: Array, posterior: Posterior, as_sparse: bool
) -> Solution:
    """Build the solution, with a coupling, a match and a matrix of probabilities for each partition."""
    matches = pair.split(match)
    couplings = []
    tables = []
    for i, (own, constraint) in enumerate(zip(matches, problem.constraints)):
        coupling = from_match(own, np.minimum(constraint.a, constraint.b[own]), constraint.b.size, as_sparse)
        if not (constraint.one_to_one or constraint.soft):
            coupling = constraint.enforce(coupling)
        couplings.append(coupling * problem.total)
        rows, columns = pair.spans(i)
        tables.append(Posterior(posterior.columns[rows] - columns.start, posterior.chances[rows]).table(coupling.shape))
    return Solution(couplings, [], not problem.unfinished, matches, tables)
