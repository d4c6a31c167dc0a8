"""``auto`` where the answer is a one-to-one matching: by evidence for `align`, by distortion for the rest."""

from collections.abc import Sequence

import numpy as np

from ..exact import symmetry
from ..model.checks import Array
from ..model.couplings import assign, from_entries, from_match
from ..problems.distortion import Distortion
from ..problems.evidence.model import Evidence
from ..problems.graph_pair import Layout
from ..problems.knowledge import Knowledge
from ..problems.least_distortion import LeastDistortion
from ..problems.match import Both
from ..problems.solution import CONVINCING, Solution
from ..problems.transport import TransportProblem
from ..transport.plan import for_couplings
from ..transport.vertices import best_vertex, exchanged
from . import engine, strategy
from .engine import Found
from .posterior import rounding, verdict
from .search import embedding

SLIGHT = 1e-3  # chances are scaled down to this where nothing was found, so that candidates keep their order


def _solution(
    problem: TransportProblem, layout: Layout, match: Array, chances: rounding.Chances, as_sparse: bool
) -> Solution:
    matches, couplings, tables = layout.split(match), [], []
    for i, (own, c) in enumerate(zip(matches, problem.constraints)):
        coupling = from_match(own, np.minimum(c.a, c.b[own]), c.b.size, as_sparse)
        couplings.append((coupling if c.one_to_one or c.soft else c.enforce(coupling)) * problem.total)
        rows, columns = layout.spans(i)
        at, places = np.nonzero(chances.values[rows])
        listed = chances.columns[rows][at, places] - columns.start
        tables.append(from_entries(at, listed, chances.values[rows][at, places], coupling.shape, True))
    return Solution(couplings, [], not problem.unfinished, matches, tables)


def _chances(
    distortion: Distortion,
    layout: Layout,
    draws: Sequence[Array],
    by_orbits: bool,
    rng: np.random.Generator,
    edges: Both | None = None,
) -> tuple[rounding.Chances, Array | None]:
    if not by_orbits:
        return rounding.tally(draws), None
    orbits = symmetry.orbits(distortion, layout, rng, edges)
    return rounding.symmetrised(draws, orbits), orbits[1]


def by_evidence(problem: TransportProblem, knowledge: Knowledge, as_sparse: bool) -> tuple[Solution, Distortion]:
    """The matching with the most expected right pairs, and the distortion with the user's knowledge at its weight."""
    chosen, rng = strategy.for_evidence(problem, as_sparse, knowledge), np.random.default_rng(problem.options.seed)
    layout, tick = Layout(problem, chosen.reach, problem.tabular), problem.tick
    model = Evidence(problem, layout, knowledge)
    guided, placed = model.weighted(None), list[Array]()
    if (exact := symmetry.isomorphism(guided, layout, rng, model.colours)) is None:
        if chosen.tolerances:
            placed = embedding.embeddings(model.strict, chosen.tolerances, chosen.plain.offers, rng, tick)
        informed = knowledge.about_elements or knowledge.edge_attributes
        bare = symmetry.isomorphism(problem.distortion, layout, rng) if informed else None
        given = placed if bare is None else [*placed, bare]
        found = engine.find(model, strategy.starting_from(chosen, given), rng, tick)
    else:
        found = Found(engine.rate(model, exact, model.fit(exact)), [exact])
    judged, related = verdict.judge(model, found, exact is not None, rng, tick)
    chances, orbits = _chances(guided, layout, found.draws, chosen.orbits or exact is not None, rng, model.colours)
    weighted = model.weighted(found.best.match)
    # A dozen edges decide nothing. What is then of most use, as for a pattern, is to keep as many as possible.
    undecided = strategy.is_small(problem) and judged.evidence < CONVINCING
    if exact is not None:
        match = exact
    elif undecided:
        match = layout.merge(_least_distorting(problem.on(guided)))
    else:
        match = rounding.likeliest(chances, found.best.match, layout.m)
        match = rounding.complete(found.best.problem, match, strategy.COMPLETION, rng, tick)
    if placed and (undecided or strategy.is_pattern(problem)):
        others = [rounding.complete(model.strict, own, strategy.COMPLETION, rng, tick) for own in placed]
        match = max([match, *others], key=lambda own: round(model.strict.shares(own).sum(), 2))
    chances = rounding.headed(chances, match, orbits)
    chances.values[layout.fixed[0] < 0] *= max(related, SLIGHT)
    solution = _solution(problem, layout, match, chances, as_sparse)
    solution.verdict = judged
    return solution, weighted


def _least_distorting(problem: TransportProblem) -> list[Array]:
    if strategy.wants_matching(problem) or not problem.distortion.terms:
        return by_distortion(problem, False).matches or []
    couplings = best_vertex(problem, chosen := for_couplings(problem)).couplings
    return list(map(assign, exchanged(problem, couplings, chosen.exchanges) if chosen.exchanges else couplings))


def isomorphic(problem: TransportProblem, as_sparse: bool) -> Solution | None:
    if not symmetry.may_be_isomorphic(problem.distortion):
        return None
    layout, rng = Layout(problem), np.random.default_rng(problem.options.seed)
    if (match := symmetry.isomorphism(problem.distortion, layout, rng)) is None:
        return None
    chances, orbits = _chances(problem.distortion, layout, [match], True, rng)
    return _solution(problem, layout, match, rounding.headed(chances, match, orbits), as_sparse)


def by_distortion(problem: TransportProblem, as_sparse: bool) -> Solution:
    """The matching that distorts least."""
    chosen, rng, tick = strategy.for_distortion(problem), np.random.default_rng(problem.options.seed), problem.tick
    layout = Layout(problem, chosen.reach)
    model = LeastDistortion(problem, layout)
    if as_sparse:  # distortion forces every node into a pair, so it cannot grow a matching from its surest part
        evidence = Evidence(problem, Layout(problem, chosen.reach, True) if problem.tabular else layout, Knowledge())
        growth = strategy.for_evidence(problem, True, Knowledge())
        placed = embedding.embeddings(evidence.strict, growth.tolerances, 1, rng, tick) if growth.tolerances else []
        grown = engine.search(evidence, strategy.starting_from(growth, placed), rng, tick)[0][0].match
        chosen = strategy.for_distortion(problem, rounding.complete(model.prior, grown, strategy.COMPLETION, rng, tick))
    found = engine.find(model, chosen, rng, tick)
    match = rounding.complete(found.best.problem, found.best.match, strategy.COMPLETION, rng, tick)
    chances, orbits = _chances(problem.distortion, layout, found.draws, chosen.orbits, rng)
    return _solution(problem, layout, match, rounding.headed(chances, match, orbits), as_sparse)
