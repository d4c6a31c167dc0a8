"""The search for a cheap edit path.

If one graph is a subgraph of the other, that gives the cheapest path. Otherwise an alignment gives a first path, and
swaps of nodes improve it. For small graphs, a branch and bound then finds the cheapest path and proves it.
"""

import contextlib
import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..exact.edits import EditSearch, flawless_match
from ..exact.graphs import edge_starts
from ..exact.limits import Limit
from ..exact.subgraphs import Pair
from ..model import hashing
from ..model.checks import Array
from ..model.couplings import as_permutation, assign, inverse_match
from ..model.network import PartitionedNetwork
from ..problems.distortion import Distortion
from ..problems.edits import EditGraph, EditProblem
from ..problems.knowledge import Knowledge
from ..problems.options import Options
from ..problems.solution import Tick
from ..problems.trace import Trace
from ..transport import exchanges
from ..transport.exchanges import ExchangeSchedule
from ..transport.plan import all_small, fit_to_trials
from . import driver

_GOLDEN = 0.618034  # its multiples spread evenly over the unit interval
_CHEAPEST_EDGE = 1e-3  # of a node's price; free edges would make the nodes' weight infinite
_SCHEDULES = (
    ExchangeSchedule(cycles=1, sweeps=200, first=0.5, last=0.05, pace=0.1),
    ExchangeSchedule(cycles=1, sweeps=100, first=1.5, last=0.1, pace=0.25),
)
_ROUNDS = 3
_MOST_TRIALS = 3e6  # for each walk of a round
_TRIALS_PER_CUBE = 25  # of the size, if that is less
_SMALLEST = 16  # nodes; smaller graphs get as many sweeps, which cost next to nothing
_LARGEST = 3000  # nodes, blanks included; a walk's tables take 60 bytes per pair
_ALWAYS_PROVEN = 12  # nodes; up to here the branch and bound has no limit
_OFTEN_PROVEN = 32  # up to here it gets the following work
_WORK_FOR_PROOF = 5 * 10**7  # about 0.15 s
_FLAWLESS_WORK_PER_PAIR = 400  # the search for a flawless match gets about as long as the heuristic one takes,
_FLAWLESS_WORK = 5 * 10**8  # up to this
_BRIEF = 5 * 10**6  # work for the branch and bound before the heuristic search, which takes several times as long


def _traits(table: Array, own: Array, theirs: Array) -> Array:
    """Return a hash for each class, from its frequency and the costs of turning it into the other graph's items."""
    counts = [
        hashing.exact(np.bincount(classes, minlength=size) + 1.0) for classes, size in zip((own, theirs), table.shape)
    ]
    return hashing.mixed(hashing.exact(table) @ counts[1] + counts[0])


def _canonical_order(problem: EditProblem) -> Array:
    """Return an order of the first graph's nodes that does not depend on the order in which they were given."""
    own, other, nodes, bundles, _ = problem
    first = _traits(nodes, own.node_classes, other.node_classes)[own.node_classes]
    first[own.root] = 1
    keys = hashing.of_entries(own.links(), _traits(bundles, own.bundles, other.bundles).__getitem__)
    return np.argsort(hashing.distinguishing([first], {(0, 0): keys})[0], kind="stable")


def _rank(problem: EditProblem) -> tuple[object, ...]:
    """Return a sort key that puts the smaller graph first, so that the order of the arguments does not matter."""
    own = problem.first
    arrays = own.starts, own.ends, own.bundles, own.node_classes, problem.nodes, problem.bundles
    return own.size, own.bundles.size, *(array.tobytes() for array in arrays), own.root


def _padded_classes(graph: EditGraph, size: int) -> Array:
    return np.pad(graph.node_classes, (0, size - graph.size))


def _aligned(problem: EditProblem, tick: Tick) -> Iterator[Array]:
    """Yield alignments of the graphs, with weights under which two edges agree if their substitution is free.

    One has the least distortion, including the costs of nodes. Another uses only the evidence in the edges.
    """
    first, second, nodes, edges, directed = problem
    free, size = sparse.csr_array(edges[1:, 1:] <= 0), max(first.size, second.size)
    groups = np.zeros(sum(free.shape))
    if min(free.shape):
        groups = connected_components(sparse.block_array([[None, free], [free.T, None]]), directed=False)[1]
    classes = [_padded_classes(graph, size) for graph in (first, second)]
    matrices = [graph.links(size) for graph in (first, second)]
    networks = []
    linear = None
    for matrix, weights in zip(matrices, np.split(1 + groups * _GOLDEN % 1, [len(edges) - 1])):
        weighted = sparse.csr_array((weights[matrix.data - 1], matrix.indices, matrix.indptr), matrix.shape)
        networks.append(PartitionedNetwork([np.full(size, 1 / size)], {(0, 0): weighted}))
    if np.ptp(nodes[1:, 1:]):
        # An unmatched edge adds 1 / (2 size²) to the objective, or half that if it is directed.
        price = max(np.concatenate([edges[1:, 0], edges[0, 1:], [0]]).mean(), _CHEAPEST_EDGE * np.abs(nodes).mean())
        cheapest = np.minimum(nodes, nodes[:, :1] + nodes[:1])
        linear = [cheapest[np.ix_(*classes)] / (price * size * (4 if directed else 2))]
    known = [(np.array(first.root), np.array(second.root))] if first.root else None
    priced, bare = (Distortion(networks[0], networks[1], costs) for costs in (linear, None))
    solvers = [lambda: driver.run(priced, Options(known=known), tick)]
    if not all_small([size]):  # in small graphs the walks make up for any start
        solvers.append(
            lambda: driver.identify(bare, Knowledge(), Options(known=known, identify=True), tick, Trace())[0]
        )
    for solution in (solve() for solve in solvers):
        match = (solution.matches[0] if solution.matches else assign(solution.couplings[0]))[: first.size]
        yield np.where(match < second.size, match, -1)


def _separated(problem: EditProblem, match: Array) -> tuple[float, Array]:
    """Replace each substitution by a deletion and an insertion where that is cheaper, counting its edges.

    Returns the cost relative to deleting and inserting everything, and the new match.
    """
    first, second, _, _, directed = problem
    links = [first.links(), second.links()]
    match = match.copy()
    while (rows := np.flatnonzero(match >= 0)).size:
        own = links[0][rows][:, rows].tocoo()
        theirs = links[1][match[rows]][:, match[rows]]
        savings = problem.node_savings[first.node_classes[rows], second.node_classes[match[rows]]]
        total = savings.sum()
        if own.nnz:
            loops = own.row == own.col
            saved = problem.bundle_savings[own.data, theirs[own.row, own.col]]
            total += saved.sum() + (0 if directed else saved[loops].sum())
            saved /= np.where(directed & loops, 2, 1)
            savings += np.bincount(own.row, saved, rows.size) + np.bincount(own.col, saved, rows.size)
        if not (dear := np.setdiff1d(rows[savings < 0], first.root)).size:
            return -float(total), match
        match[dear] = -1
    return 0.0, match


def _assignment(problem: EditProblem, size: int) -> exchanges.Assignment:
    """Pose the edit distance as a quadratic assignment, by padding both graphs with dummy nodes up to ``size``."""
    first, second, nodes, _, directed = problem
    A, B = (graph.links(size).toarray() for graph in (first, second))
    linear = nodes[np.ix_(_padded_classes(first, size), _padded_classes(second, size))]
    quadratic = np.ascontiguousarray(-problem.bundle_savings)
    if not directed:  # a loop has one entry only
        linear += quadratic[np.ix_(A.diagonal(), B.diagonal())]
    groups = np.zeros(size, np.int64)
    groups[first.root] = -1
    return exchanges.Assignment(A, B, linear, groups, quadratic, (first.size, second.size))


def _walks(size: int, degree: float) -> list[list[ExchangeSchedule]]:
    """Return the schedules for annealing over swaps, in rounds. A timeout loses only the current round."""
    if size > _LARGEST:
        return []
    trials = min(_TRIALS_PER_CUBE * max(size, _SMALLEST) * size**2, _MOST_TRIALS)
    schedules = [fit_to_trials(schedule, trials, size, degree) for schedule in _SCHEDULES]
    return [schedules] * (_ROUNDS if schedules[0].cycles else 1)


def _heuristic(problem: EditProblem, tick: Tick) -> Iterator[Array]:
    starts = []
    for match in _aligned(problem, tick):
        starts.append(_separated(problem, match))
        yield starts[-1][1]
    match = min(starts, key=lambda start: start[0])[1]
    n, m = problem.first.size, problem.second.size
    size = n + m if (problem.node_savings < 0).any() else max(n, m)  # else no deletion goes with an insertion
    if not (rounds := _walks(size, (problem.first.bundles.size + problem.second.bundles.size) / (n + m))):
        return
    rng = np.random.default_rng(0)
    assignment = _assignment(problem, size)
    order = as_permutation(match, size, reverse=True)  # deleted nodes take blanks
    for schedules in rounds:
        order = exchanges.anneal(assignment, order, schedules, rng, tick)
        yield np.where(order[:n] < m, order[:n], -1)


def _improved(problem: EditProblem, bound: float, work: float, limit: Limit) -> Iterator[Array]:
    """Yield a match without unnecessary edits if there is one, and otherwise ever better matches.

    Those come from the heuristic search, and then from the branch and bound until it has used up the ``work``.
    """
    pairs = problem.first.size * problem.second.size
    if pairs <= _LARGEST**2:
        with contextlib.suppress(TimeoutError):
            flawless = flawless_match(problem, limit.with_work(min(_FLAWLESS_WORK_PER_PAIR * pairs, _FLAWLESS_WORK)))
            if flawless is not None:
                yield flawless
                return
        limit.check()
    search = EditSearch(problem, bound) if work else None
    for match in _heuristic(problem, limit.check):
        yield match
        if search:
            search.know(match)
    if search:
        with contextlib.suppress(TimeoutError):
            yield from search.matches(limit.with_work(work))


def in_any_order(problem: EditProblem, limit: Limit, bound: float = math.inf, work: float = 0) -> Iterator[Array]:
    """Yield ever better matches, which depend neither on the order of the nodes nor on that of the graphs.

    They come from the heuristic search, and then from the branch and bound until it has used up the ``work``.
    """
    orders = [_canonical_order(problem), _canonical_order(problem.transposed())]
    problem = problem._replace(first=problem.first.in_order(orders[0]), second=problem.second.in_order(orders[1]))
    is_transposed = _rank(problem.transposed()) < _rank(problem)
    for found in _improved(problem.transposed() if is_transposed else problem, bound, work, limit):
        found = inverse_match(found, orders[0].size) if is_transposed else found
        match = np.full(orders[0].size, -1)
        match[orders[0][found >= 0]] = orders[1][found[found >= 0]]
        yield match


def matches(problem: EditProblem, bound: float, limit: Limit) -> Iterator[Array]:
    """Yield ever better matches. Those that cost more than ``bound`` may be left out."""
    size = max(problem.first.size, problem.second.size)
    if size > _OFTEN_PROVEN:
        return in_any_order(problem, limit)
    # An unfinished search depends on the order of the nodes, so what it has found is not used.
    with contextlib.suppress(TimeoutError):
        return iter(list(EditSearch(problem, bound).matches(limit.with_work(_BRIEF)))[-1:])
    return in_any_order(problem, limit, bound, math.inf if size <= _ALWAYS_PROVEN else _WORK_FOR_PROOF)


def cheapest_matches(problem: EditProblem, bound: float) -> Iterator[Array]:
    """Yield every cheapest match. Some that cost more may come too."""
    search = EditSearch(problem, bound, ties=True)
    for match in matches(problem, bound, Limit()):
        search.know(match)
    return search.matches(Limit())


def guesses_of_common_subgraph(pair: Pair, limit: Limit) -> Iterator[Array]:
    """Yield matches that need few edits, as first bounds for the largest common subgraph."""
    graphs = []
    examples = []
    for graph in (pair.rows, pair.columns):
        traits = np.column_stack([graph.labels, graph.loops])
        _, firsts, classes = np.unique(traits, return_index=True, return_inverse=True, axis=0)
        is_arc = graph.outward > 0
        starts = edge_starts(graph)[is_arc]
        graphs.append(EditGraph(classes.ravel() + 1, starts, graph.neighbours[is_arc], graph.outward[is_arc], [], []))
        examples.append(firsts)
    nodes = np.pad(np.where(pair.allowed[np.ix_(*examples)], 0.0, 3.0), ((1, 0), (1, 0)), constant_values=1)
    nodes[0, 0] = 0
    bundles = np.where(pair.fits, 0.0, 2.0)
    bundles[0, 1:] = bundles[1:, 0] = 1
    return in_any_order(EditProblem(graphs[0], graphs[1], nodes, bundles, directed=True), limit)
