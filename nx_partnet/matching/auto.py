"""Which node is which: the whole algorithm of `align`.

1. **Sources.** Vectors on nodes are brought into one frame, and the sources give their answer without any edge.
2. **Shortcut.** If the networks are exact copies, an isomorphism is the answer, and only symmetry leaves doubt.
3. **Start and refine.** Starts propose matchings. Sweeps and refitting take each to a local optimum of the evidence.
4. **Improve.** Parts of the best optimum are ruined and recreated, by growth and by belief propagation.
5. **Rival.** The search is repeated without the best optimum's pairs, which finds a mirror image if there is one.
6. **Sample.** An ensemble of matchings is drawn around the optima.
7. **Rank.** All candidates are scored against the ensemble's marginals, and the two are mixed.
8. **Decode.** The answer is the matching with the most expected right pairs.

Hypergraphs go through these steps twice: first as graphs of `comembership`, and then with their hyperedges, starting
from that answer. The two posteriors are mixed.

`plan` says what is tried and for how long, `search` holds steps 3 to 5, and `posterior` steps 6 to 8.
"""

import math
from typing import NamedTuple

import numpy as np

from ..exact import symmetry
from ..model.checks import Array
from ..problems.distortion import Distortion
from ..problems.evidence.model import Evidence
from ..problems.graph_pair import Both, GraphPair, degree_cutoff
from ..problems.knowledge import Knowledge
from ..problems.solution import Solution
from ..problems.trace import Trace
from ..problems.transport import TransportProblem
from ..transport.plan import is_small, wants_sparse
from . import answer, comembership, plan
from .clouds.frames import in_common_frames
from .posterior import decoding, verdict
from .posterior.ensemble import sample
from .posterior.marginals import Posterior, marginals
from .posterior.opinions import Opinion, with_second_opinion
from .posterior.ranking import Ensemble, rank_candidates
from .posterior.sources_alone import baseline
from .posterior.verdict import Proof
from .search.improvement import improve
from .search.phases import try_starts
from .search.rivals import look_for_rivals
from .search.state import Search


class _Inference(NamedTuple):
    """The answer of one search. Its probabilities assume that the networks are related."""

    search: Search
    evidence: Evidence
    match: Array
    posterior: Posterior
    proof: Proof
    draws: list[Array]
    orbits: Both | None


def _infer(
    problem: TransportProblem, knowledge: Knowledge, as_sparse: bool, trace: Trace, of_nodes: Opinion | None = None
) -> _Inference:
    """Run steps 1 to 8 once. For hypergraphs, ``of_nodes`` is the result of the pass on co-membership."""
    rng = np.random.default_rng(problem.options.seed)
    pair = GraphPair(problem, degree_cutoff(problem), complete=problem.tabular)
    evidence = Evidence(problem, pair, in_common_frames(knowledge, pair, problem))
    labelled = evidence.weighted_distortion(None)
    search = Search(evidence, plan.for_evidence(problem, pair, knowledge, dense=not as_sparse), rng, trace)
    if of_nodes:
        search.plan = plan.after_comembership(search.plan, pair, of_nodes.proof.nats)
        search.seeds = of_nodes.seeds(pair.n)
    if evidence.sources.are_weighed:
        search.by_sources = baseline(evidence.sources_alone, rng).match
    trace.record("set up")

    exact_copy = symmetry.isomorphism(labelled, pair, rng, evidence.edge_colours)
    is_exact = exact_copy is not None
    wants_orbits = is_exact or plan.affords_orbits(pair)
    orbits = symmetry.orbits(labelled, pair, rng, evidence.edge_colours) if wants_orbits else None
    if exact_copy is not None:
        search.add("isomorphism", [search.rate(exact_copy)])
        draws = [exact_copy]
    else:
        try_starts(search)
        improve(search)
        look_for_rivals(search)
        draws = sample(search, orbits)

    best = search.best.match
    proof = verdict.prove(search, evidence, is_exact)
    drawn = marginals(draws, orbits).with_symmetric(best, orbits)
    ensemble = Ensemble(best, drawn, math.inf if is_exact else len(draws), proof)
    ranking = rank_candidates(evidence.without_closure() if search.proven else evidence, ensemble, rng)
    if not is_exact:
        ranking, proof = with_second_opinion(ranking, evidence, proof, of_nodes)
    posterior = ranking.mixed(drawn)
    trace.record("rank", max(proof.nats, of_nodes.proof.nats) if of_nodes else proof.nats)

    match = best
    if not is_exact:
        match = answer.choose(search, evidence, labelled, ranking, decoding.oriented(search, draws, orbits))
    return _Inference(search, evidence, match, posterior, proof, draws, orbits)


def _by_comembership(problem: TransportProblem, knowledge: Knowledge, trace: Trace) -> Opinion | None:
    """Align the nodes of two hypergraphs by co-membership, or return None if that does not apply.

    Small hypergraphs and patterns have too few meetings for this, and are matched by their hyperedges alone.
    """
    if not comembership.are_hypergraphs(problem, knowledge) or is_small(problem) or plan.is_pattern(problem):
        return None
    if (graphs := comembership.as_graphs(problem, knowledge)) is None:
        return None
    found = _infer(*graphs, wants_sparse(graphs[0]), trace)
    trace.record("co-membership")
    return Opinion(found.match, found.posterior, found.proof, found.evidence.contributions(found.proof.match))


def align(
    problem: TransportProblem, knowledge: Knowledge, as_sparse: bool, trace: Trace
) -> tuple[Solution, Distortion]:
    """Return the solution, and the distortion with each source at its estimated weight."""
    of_nodes = _by_comembership(problem, knowledge, trace)
    search, evidence, match, posterior, proof, draws, orbits = _infer(problem, knowledge, as_sparse, trace, of_nodes)
    if knowledge.many_to_one:
        match = decoding.each_likeliest(posterior, match)
    posterior = decoding.with_ties_shared(posterior, match)
    posterior = verdict.discounted(posterior, evidence, proof)
    solution = decoding.as_solution(problem, search.pair, match, posterior, as_sparse)
    solution.verdict = verdict.judge(search, evidence, proof, draws, posterior, orbits)
    if of_nodes and of_nodes.proof.nats > proof.nats:
        solution.verdict = of_nodes.in_place_of(solution.verdict)
    trace.record("decode", solution.verdict.evidence)
    return solution, evidence.weighted_distortion(search.best.match)
