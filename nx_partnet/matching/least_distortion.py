"""Finds the one-to-one matching with the least distortion, using the search of `auto`."""

import numpy as np

from ..exact import symmetry
from ..model.checks import Array
from ..model.couplings import assign
from ..problems.evidence.model import Evidence
from ..problems.graph_pair import GraphPair, degree_cutoff
from ..problems.knowledge import Knowledge
from ..problems.least_distortion import LeastDistortion
from ..problems.solution import Solution
from ..problems.trace import Trace
from ..problems.transport import TransportProblem
from ..transport.plan import for_couplings, is_small, is_unconstrained
from ..transport.vertices import best_vertex, exchanged
from . import plan
from .posterior.decoding import as_solution
from .posterior.ensemble import sample
from .posterior.marginals import marginals
from .search.improvement import improve
from .search.moves import complete
from .search.phases import try_starts
from .search.state import Search


def wants_matching(problem: TransportProblem) -> bool:
    """Whether to use this search. Small networks and dense matrices are solved faster as dense couplings."""
    as_a_whole = is_unconstrained(problem) and (is_small(problem) or problem.tabular)
    return problem.one_to_one and bool(problem.distortion.terms) and not as_a_whole


def _solution(
    problem: TransportProblem, pair: GraphPair, match: Array, draws: list[Array], as_sparse: bool
) -> Solution:
    rng = np.random.default_rng(problem.options.seed)
    orbits = symmetry.orbits(problem.distortion, pair, rng) if len(draws) == 1 or plan.affords_orbits(pair) else None
    posterior = marginals(draws, orbits).with_symmetric(match, orbits).led_by(match)
    return as_solution(problem, pair, match, posterior, as_sparse)


def isomorphic(problem: TransportProblem, as_sparse: bool) -> Solution | None:
    """Return the solution at distance 0 if the networks are isomorphic, and otherwise None."""
    if not symmetry.may_be_isomorphic(problem.distortion):
        return None
    pair = GraphPair(problem)
    match = symmetry.isomorphism(problem.distortion, pair, np.random.default_rng(problem.options.seed))
    return None if match is None else _solution(problem, pair, match, [match], as_sparse)


def _grown_by_evidence(problem: TransportProblem, pair: GraphPair, rng: np.random.Generator) -> Array:
    """Find a start by the evidence. The distortion matches every node, so it cannot grow a matching from seeds."""
    if problem.tabular:
        pair = GraphPair(problem, degree_cutoff(problem), complete=True)
    evidence = Evidence(problem, pair, Knowledge())
    search = Search(evidence, plan.for_evidence(problem, pair, Knowledge(), dense=False), rng, Trace())
    try_starts(search)
    return search.best.match


def solve(problem: TransportProblem, as_sparse: bool) -> Solution:
    """Find the matching with the least distortion."""
    rng = np.random.default_rng(problem.options.seed)
    pair = GraphPair(problem, degree_cutoff(problem))
    model = LeastDistortion(problem, pair)
    search = Search(model, plan.for_distortion(problem, dense=not as_sparse), rng, Trace())
    if as_sparse:
        search.supplied.append(complete(model.prior, _grown_by_evidence(problem, pair, rng), rng, search.budget))
    try_starts(search)
    improve(search)
    draws = sample(search)
    match = complete(search.best.terms, search.best.match, rng, search.budget)
    return _solution(problem, pair, match, draws, as_sparse)


def best_matches(problem: TransportProblem) -> list[Array]:
    """Return each partition's match of least distortion, from whichever engine suits the problem."""
    if wants_matching(problem) or not problem.distortion.terms:
        return solve(problem, as_sparse=False).matches or []
    chosen = for_couplings(problem)
    couplings = best_vertex(problem, chosen).couplings
    return list(map(assign, exchanged(problem, couplings, chosen.exchanges) if chosen.exchanges else couplings))
