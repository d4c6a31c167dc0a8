"""Chooses the engine for a problem: that for point clouds, for surfaces, for matchings or for dense couplings."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..exact import splits
from ..model.blas import one_blas_thread
from ..model.checks import Array, Matrix
from ..model.couplings import entries, from_entries
from ..model.network import PartitionedNetwork, restrict, revise
from ..problems.distortion import Distortion
from ..problems.graph_pair import GraphPair
from ..problems.knowledge import Knowledge
from ..problems.least_distortion import LeastDistortion
from ..problems.options import Options
from ..problems.solution import Solution, Tick, silent
from ..problems.trace import Trace
from ..problems.transport import TransportProblem
from ..transport.descent import descend, polish
from ..transport.plan import for_couplings, wants_sparse
from ..transport.relaxed import relaxed
from ..transport.thinning import thinned
from ..transport.vertices import best_vertex
from . import auto, least_distortion
from .clouds import auto as clouds
from .surfaces import auto as surfaces


def run(distortion: Distortion, options: Options, tick: Tick = silent) -> Solution:
    """Find couplings of low distortion."""
    if not _all_have_mass(distortion):
        return _without_massless(distortion, options, tick)
    problem = TransportProblem(distortion, options, tick)
    if solution := clouds.solved(problem) or surfaces.solved(problem):
        return solution
    as_sparse = wants_sparse(problem)
    if options.method != "auto":
        return descend(problem, problem.init)
    # Where only the larger network has spare mass, a matching of all of the smaller one is still balanced.
    capped = [all(c.capped) if options.identify or c.one_to_one else any(c.capped) for c in problem.constraints]
    if options.unbalanced or any(capped):
        return _partial_or_unbalanced(problem, as_sparse)
    return _balanced(problem, as_sparse)


def _partial_or_unbalanced(problem: TransportProblem, as_sparse: bool) -> Solution:
    """Solve the balanced problem first, and descend from that answer."""
    distortion = problem.distortion
    options = problem.options
    P, Q = (N if options.identify else _normalised(N) for N in (distortion.P, distortion.Q))
    plain = replace(options, mass=None, unbalanced=None, init=None)
    whole = TransportProblem(Distortion(P, Q, distortion.costs), plain, problem.tick)
    if options.identify and whole.one_to_one:  # where networks overlap in part, forcing all into pairs misleads
        full = _by_evidence(whole, Knowledge(), as_sparse, Trace())[0]
    else:
        full = _balanced(whole, as_sparse)
    if as_sparse:
        return thinned(LeastDistortion(problem, GraphPair(problem)), full)
    return relaxed(problem, full, for_couplings(problem))


def _by_evidence(
    problem: TransportProblem, knowledge: Knowledge, as_sparse: bool, trace: Trace
) -> tuple[Solution, Distortion]:
    """Run `auto`. BLAS gets several threads only for dense blocks, whose products are then most of the work."""
    are_sparse = all(term.A.is_sparse and term.B.is_sparse for term in problem.distortion.terms)
    with one_blas_thread() if are_sparse else nullcontext():
        return auto.align(problem, knowledge, as_sparse, trace)


def identify(
    distortion: Distortion, knowledge: Knowledge, options: Options, tick: Tick, trace: Trace
) -> tuple[Solution, Distortion]:
    """Find which element is which, and return the distortion with each source at its estimated weight.

    The evidence is defined only for matchings. If soft couplings are asked for, it is used only to weigh the sources.
    """
    if options.method == "auto" and _all_have_mass(distortion):
        problem = TransportProblem(distortion, options, tick)
        if not knowledge.about_elements and (solution := surfaces.solved(problem)):
            return solution, distortion
        if problem.one_to_one:
            if not knowledge.about_elements and (solution := clouds.solved(problem, knowledge.many_to_one)):
                trace.record("register the clouds", solution.verdict.evidence if solution.verdict else None)
                return solution, distortion
            return _by_evidence(problem, knowledge, wants_sparse(problem), trace)
    if knowledge.edge_attributes:
        raise ValueError(
            "edge_attr needs method='auto', without unbalanced; for other solvers, pass it to from_graph instead"
        )
    if knowledge.about_elements:
        P, Q = distortion.P, distortion.Q
        mass = min(P.measures[0].sum(), Q.measures[0].sum())
        even = [revise(N, measures=[np.full(n, mass / min(distortion.shapes[0])) for n in N.sizes]) for N in (P, Q)]
        plain = Options(identify=True, known=options.known, seed=options.seed, sparse=options.sparse)
        weighted = identify(
            Distortion(even[0], even[1], distortion.costs), replace(knowledge, many_to_one=False), plain, tick, trace
        )[1]
        distortion = Distortion(
            revise(P, labels=weighted.P.labels), revise(Q, labels=weighted.Q.labels), weighted.costs, weighted.tolls
        )
    return run(distortion, options, tick), distortion


def _all_have_mass(distortion: Distortion) -> bool:
    return all(measure.all() for network in (distortion.P, distortion.Q) for measure in network.measures)


def _normalised(P: PartitionedNetwork) -> PartitionedNetwork:
    return revise(P, measures=[measure / measure.sum() for measure in P.measures])


def _balanced(problem: TransportProblem, as_sparse: bool) -> Solution:
    """Solve a problem in which all of the smaller side of each partition is matched."""
    if exact := least_distortion.isomorphic(problem, as_sparse) or splits.rejoined(problem, as_sparse):
        return exact
    if as_sparse or least_distortion.wants_matching(problem):
        return least_distortion.solve(problem, as_sparse)
    if not problem.distortion.terms:
        return polish(problem, None)  # plain optimal transport has an exact answer
    return best_vertex(problem, for_couplings(problem))


def _without_massless(distortion: Distortion, options: Options, tick: Tick) -> Solution:
    """Solve the problem without the elements of mass zero, and give those empty rows and columns."""
    kept = [[np.flatnonzero(measure) for measure in network.measures] for network in (distortion.P, distortion.Q)]

    def shrink(matrices: list[Matrix]) -> list[Matrix]:
        return [None if m is None else m[rows][:, columns] for m, rows, columns in zip(matrices, *kept)]

    def grow(matrices: list[Matrix]) -> list[Matrix]:
        listed = [(*entries(m), sparse.issparse(m)) for m in matrices]
        return [
            from_entries(rows[a], columns[b], masses, shape, as_sparse)
            for (a, b, masses, as_sparse), rows, columns, shape in zip(listed, *kept, distortion.shapes)
        ]

    known: list[tuple[Array, Array]] = []
    for (a, b), rows, columns in zip(options.known or [], *kept):
        if not (np.isin(a, rows).all() and np.isin(b, columns).all()):
            raise ValueError("known names an element of mass zero, which cannot be matched")
        known.append((np.searchsorted(rows, a), np.searchsorted(columns, b)))
    init = options.init and shrink(options.init)
    if init and not all(start.sum() for start in init):
        raise ValueError("init has mass only on elements of mass zero")
    P, Q = map(restrict, (distortion.P, distortion.Q), kept)
    smaller = type(distortion)(P, Q, shrink(distortion.costs), distortion.tolls)
    solution = run(smaller, replace(options, init=init, known=known or None), tick)
    chances = solution.chances and grow(solution.chances)
    return replace(solution, couplings=grow(solution.couplings), matches=None, chances=chances)
