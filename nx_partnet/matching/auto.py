"""Which node is which: the whole algorithm of `align`.

1. **Sources.** Vectors on nodes are brought into one frame, and the sources give their answer without any edge.
2. **Shortcut.** If the networks are exact copies, an isomorphism is the answer, and only symmetry leaves doubt.
3. **Start and refine.** Starts propose matchings. Sweeps and refitting take each to a local optimum of the evidence.
4. **Improve.** Parts of the best optimum are ruined and recreated, by growth and by belief propagation.
5. **Rival.** The search is repeated without the best optimum's pairs, which finds a mirror image if there is one.
6. **Sample.** An ensemble of matchings is drawn around the optima.
7. **Rank.** All candidates are scored against the ensemble's marginals, and the two are mixed.
8. **Decode.** The answer is the matching with the most expected right pairs.

`plan` says what is tried and for how long, `search` holds steps 3 to 5, and `posterior` steps 6 to 8.
"""

import math

import numpy as np

from ..exact import symmetry
from ..problems.distortion import Distortion
from ..problems.evidence.model import Evidence
from ..problems.graph_pair import GraphPair, degree_cutoff
from ..problems.knowledge import Knowledge
from ..problems.solution import Solution
from ..problems.trace import Trace
from ..problems.transport import TransportProblem
from . import answer, plan
from .clouds.frames import in_common_frames
from .posterior import decoding, verdict
from .posterior.ensemble import sample
from .posterior.marginals import marginals
from .posterior.ranking import Ensemble, rank_candidates
from .posterior.sources_alone import baseline
from .search.improvement import improve
from .search.phases import try_starts
from .search.rivals import look_for_rivals
from .search.state import Search


def align(
    problem: TransportProblem, knowledge: Knowledge, as_sparse: bool, trace: Trace
) -> tuple[Solution, Distortion]:
    """The answer, and the distortion with the user's knowledge at its estimated weight."""
    rng = np.random.default_rng(problem.options.seed)
    pair = GraphPair(problem, degree_cutoff(problem), complete=problem.tabular)
    evidence = Evidence(problem, pair, in_common_frames(knowledge, pair, problem))
    labelled = evidence.weighted_distortion(None)
    search = Search(evidence, plan.for_evidence(problem, pair, knowledge, dense=not as_sparse), rng, trace)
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
    posterior = ranking.mixed(drawn)
    trace.record("rank", proof.nats)

    match = best
    if not is_exact:
        oriented = decoding.oriented(search, draws, orbits)
        match = answer.choose(search, evidence, labelled, ranking, oriented)
    if knowledge.many_to_one:
        match = decoding.each_likeliest(posterior, match)
    posterior = decoding.with_ties_shared(posterior, match)
    posterior = verdict.discounted(posterior, evidence, proof)
    solution = decoding.as_solution(problem, pair, match, posterior, as_sparse)
    solution.verdict = verdict.judge(search, evidence, proof, draws, posterior, orbits)
    trace.record("decode")
    return solution, evidence.weighted_distortion(best)
