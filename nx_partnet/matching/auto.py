"""Which node is which: the whole algorithm of `align`.

1. **Shortcut.** If the networks are exact copies, an isomorphism is the answer, and only symmetry leaves doubt.
2. **Start and refine.** Starts propose matchings. Sweeps and refitting take each to a local optimum of the evidence.
3. **Improve.** Parts of the best optimum are ruined and recreated, and fused with the other optima.
4. **Rival.** The search is repeated without the best optimum's pairs, which finds a mirror image if there is one.
5. **Sample.** An ensemble of matchings is drawn around the optima.
6. **Rank.** A pair's chance is its frequency in the ensemble, shared among pairs that a symmetry exchanges.
7. **Decode.** The answer is the matching with the most expected right pairs.

`plan` says what is tried and for how long, `search` holds steps 2 to 4, and `posterior` steps 5 to 7.
"""

import numpy as np

from ..exact import symmetry
from ..model.checks import Array
from ..problems.distortion import Distortion
from ..problems.evidence.model import Evidence
from ..problems.graph_pair import Both, GraphPair, degree_cutoff
from ..problems.knowledge import Knowledge
from ..problems.solution import CONVINCING, Solution
from ..problems.trace import Trace
from ..problems.transport import TransportProblem
from ..transport.plan import is_small
from . import least_distortion, plan
from .posterior import decoding, verdict
from .posterior.ensemble import sample
from .posterior.marginals import marginals
from .search.phases import improve, try_starts
from .search.rivals import look_for_rivals
from .search.state import Search


def align(
    problem: TransportProblem, knowledge: Knowledge, as_sparse: bool, trace: Trace
) -> tuple[Solution, Distortion]:
    """The answer, and the distortion with the user's knowledge at its estimated weight."""
    rng = np.random.default_rng(problem.options.seed)
    pair = GraphPair(problem, degree_cutoff(problem), complete=problem.tabular)
    evidence = Evidence(problem, pair, knowledge)
    labelled = evidence.weighted_distortion(None)
    search = Search(evidence, plan.for_evidence(problem, pair, knowledge, dense=not as_sparse), rng, trace)
    trace.record("set up")

    exact_copy = symmetry.isomorphism(labelled, pair, rng, evidence.edge_colours)
    if exact_copy is not None:
        search.add("isomorphism", [search.rate(exact_copy)])
        draws = [exact_copy]
    else:
        try_starts(search)
        improve(search)
        look_for_rivals(search)
        draws = sample(search)

    wants_orbits = exact_copy is not None or plan.affords_orbits(pair)
    orbits = symmetry.orbits(labelled, pair, rng, evidence.edge_colours) if wants_orbits else None
    posterior = marginals(draws, orbits)
    trace.record("rank")

    match = _decode(search, evidence, labelled, draws, orbits) if exact_copy is None else exact_copy
    # Rows of a full table have so many near-equal partners that no single matching bounds the evidence usefully.
    surely_related = exact_copy is not None or problem.tabular
    related = 1.0 if surely_related else verdict.chance_of_being_related(search.best.score)
    posterior = verdict.discounted(posterior.led_by(match, orbits), pair.known[0], related)
    solution = decoding.as_solution(problem, pair, match, posterior, as_sparse)
    solution.verdict = verdict.judge(search, draws, related)
    trace.record("decode")
    return solution, evidence.weighted_distortion(search.best.match)


def _decode(search: Search, evidence: Evidence, labelled: Distortion, draws: list[Array], orbits: Both | None) -> Array:
    """A dozen edges decide nothing. What is then of most use, as for a pattern, is to keep as many as possible."""
    problem = evidence.problem
    if is_small(problem) and search.best.score < CONVINCING:
        match = search.pair.merge(least_distortion.best_matches(problem.on(labelled)))
        return decoding.fewest_faults(search, evidence, match)
    match = decoding.likeliest(search, draws, orbits)
    return decoding.fewest_faults(search, evidence, match) if plan.is_pattern(problem) else match
