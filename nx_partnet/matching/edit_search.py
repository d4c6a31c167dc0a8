"""The search for a cheap edit path: an alignment gives the first, and exchanges on its true cost improve it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..model import hashing
from ..model.blocks import taken
from ..model.checks import Array, Matrix
from ..model.couplings import as_permutation, assign
from ..model.network import PartitionedNetwork
from ..problems.distortion import Distortion
from ..problems.edits import EditGraph, pair_off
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


class _Side(NamedTuple):
    classes: Array  # of the nodes
    links: Matrix  # the kind of the bundle of edges between two nodes
    kinds: list[tuple[int, ...]]  # the classes of each kind's edges
    root: list[int]


class _Tables(NamedTuple):
    """Prices between the classes of nodes, and between the kinds of bundles."""

    first: _Side
    second: _Side
    nodes: Array
    edges: Array
    directed: bool

    @property
    def gains(self) -> Array:
        """What each entry of the two matrices saves by lying on the other. An undirected edge has two entries."""
        return (self.edges - (self.edges[:, :1] + self.edges[:1])) / (1 if self.directed else 2)


def _traits(table: Array, own: Array, theirs: Array) -> Array:
    """A hash for each class, from how common it is and what it costs to turn it into the other graph's items."""
    counts = [
        hashing.exact(np.bincount(classes, minlength=size) + 1.0) for classes, size in zip((own, theirs), table.shape)
    ]
    return hashing.mixed(hashing.exact(table) @ counts[1] + counts[0])


def _canonical(own: EditGraph, other: EditGraph, root: list[int], nodes: Array, edges: Array) -> tuple[_Side, Array]:
    """One graph in an order that does not depend on the one given, and that order."""
    classes, _, links, kinds, _ = own
    first = _traits(nodes, classes, other.node_classes)[classes]
    first[root] = 1
    of_edges = _traits(edges, own.edge_classes, other.edge_classes)
    of_kinds = np.array([of_edges[list(kind)].sum() for kind in kinds], np.uint64)
    keys = hashing.of_entries(links, of_kinds.__getitem__)
    order = np.argsort(hashing.distinguishing([first], {(0, 0): keys})[0], kind="stable")
    links = taken(links, order, order)
    return _Side(classes[order], links, kinds, np.argsort(order)[root].tolist()), order


def _rank(side: _Side, *tables: Array) -> tuple[object, ...]:
    arrays = side.links.indptr, side.links.indices, side.links.data, side.classes, *tables
    return side.classes.size, *(array.tobytes() for array in arrays), side.kinds, side.root


def _priced(sides: Sequence[_Side], nodes: Array, edges: Array, directed: bool, known: float) -> _Tables:
    """A price that rules a path out, since one of the cost ``known`` exists, is lowered to one that just does.

    So huge and infinite prices leave the others their digits.
    """
    count = sum(side.classes.size + side.links.nnz * max(map(len, side.kinds)) for side in sides)
    finite = np.concatenate([table[table < math.inf] for table in (nodes, edges)])
    ceiling = 2 * (min(max(known, 0), count * finite.max()) - count * finite.min()) or float(finite.max()) or 1.0
    nodes, edges = np.minimum(nodes, ceiling), np.minimum(edges, ceiling)
    singles = np.minimum(edges, edges[:, :1] + edges[:1])
    bundles = singles[np.ix_(*([kind[0] if kind else 0 for kind in side.kinds] for side in sides))]
    several = [y for y, kind in enumerate(sides[1].kinds) if len(kind) > 1]
    for x, first in enumerate(sides[0].kinds):
        for y in range(len(sides[1].kinds)) if len(first) > 1 else several:
            second = sides[1].kinds[y]
            bundles[x, y] = sum(edges[(*first, 0)[p], (*second, 0)[q]] for p, q in pair_off(edges.item, first, second))
    return _Tables(sides[0], sides[1], nodes, bundles, directed)


def _padded(side: _Side, size: int) -> tuple[Array, Matrix]:
    links = side.links.copy()
    links.resize(size, size)
    return np.pad(side.classes, (0, size - side.classes.size)), links


def _aligned(tables: _Tables, tick: Tick) -> Iterator[Array]:
    """Align the graphs, with weights such that edges agree where their substitution is free.

    One start has the least distortion, with the nodes' prices. Another goes by the evidence in the edges alone.
    """
    first, second, nodes, edges, directed = tables
    free, size = sparse.csr_array(edges[1:, 1:] <= 0), max(first.classes.size, second.classes.size)
    groups = np.zeros(sum(free.shape))
    if min(free.shape):
        groups = connected_components(sparse.block_array([[None, free], [free.T, None]]), directed=False)[1]
    (classes, matrices), networks, linear = zip(*(_padded(side, size) for side in (first, second))), [], None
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
        match = (solution.matches[0] if solution.matches else assign(solution.couplings[0]))[: first.classes.size]
        yield np.where(match < second.classes.size, match, -1)


def _separated(tables: _Tables, match: Array) -> tuple[float, Array]:
    """Delete and insert wherever a substitution costs more than that, for all the edges that it keeps.

    Also returns the cost, over that of deleting and inserting everything.
    """
    (first, second, nodes, *_), gains, match = tables, tables.gains, match.copy()
    while (rows := np.flatnonzero(match >= 0)).size:
        own, theirs = first.links[rows][:, rows].tocoo(), second.links[match[rows]][:, match[rows]]
        x, y = first.classes[rows], second.classes[match[rows]]
        excess = nodes[x, y] - nodes[x, 0] - nodes[0, y]
        total = excess.sum()
        if own.nnz:
            loops, saved = own.row == own.col, gains[own.data, theirs[own.row, own.col]]
            total += saved.sum() + (0 if tables.directed else saved[loops].sum())
            saved /= np.where(tables.directed & loops, 2, 1)
            excess += np.bincount(own.row, saved, rows.size) + np.bincount(own.col, saved, rows.size)
        if not (dear := np.setdiff1d(rows[excess > 0], first.root)).size:
            return float(total), match
        match[dear] = -1
    return 0.0, match


def _assignment(tables: _Tables, size: int) -> exchanges.Assignment:
    """With enough blanks on both sides, every edit path is a permutation."""
    (x, A), (y, B) = (_padded(side, size) for side in tables[:2])
    linear, gains, groups = tables.nodes[np.ix_(x, y)], tables.gains, np.zeros(size, np.int64)
    if not tables.directed:  # a loop has one entry only
        linear += gains[np.ix_(A.diagonal(), B.diagonal())]
    groups[tables.first.root] = -1
    real = (tables.first.classes.size, tables.second.classes.size)
    return exchanges.Assignment(A.toarray(), B.toarray(), linear, groups, np.ascontiguousarray(gains), real)


def _walks(size: int, degree: float) -> list[list[ExchangeSchedule]]:
    """Rounds of walks of exchanges. A timeout loses only the round under way."""
    if size > _LARGEST:
        return []
    trials = min(_TRIALS_PER_CUBE * max(size, _SMALLEST) * size**2, _MOST_TRIALS)
    schedules = [fit_to_trials(schedule, trials, size, degree) for schedule in _SCHEDULES]
    return [schedules] * (_ROUNDS if schedules[0].cycles else 1)


def _improved(tables: _Tables, tick: Tick) -> Iterator[Array]:
    (first, second, nodes, *_), rng = tables, np.random.default_rng(0)
    starts = []
    for match in _aligned(tables, tick):
        starts.append(_separated(tables, match))
        yield starts[-1][1]
    match = min(starts, key=lambda start: start[0])[1]
    n, m = first.classes.size, second.classes.size
    size = n + m if (nodes > nodes[:, :1] + nodes[:1]).any() else max(n, m)  # else no deletion goes with an insertion
    if not (rounds := _walks(size, (first.links.nnz + second.links.nnz) / (n + m))):
        return
    problem, order = _assignment(tables, size), as_permutation(match, size, reverse=True)  # deleted nodes take blanks
    for schedules in rounds:
        order = exchanges.anneal(problem, order, schedules, rng, tick)
        yield np.where(order[:n] < m, order[:n], -1)


def matches(
    graphs: Sequence[EditGraph], nodes: Array, edges: Array, roots: list[int], known: float, tick: Tick
) -> Iterator[Array]:
    """Ever better ones, which are the same whichever graph comes first.

    ``nodes`` and ``edges`` are the tables of prices. A path of the cost ``known`` is at hand.
    """
    views = [(nodes, edges), (nodes.T, edges.T)]
    sides, orders = zip(*(_canonical(graphs[side], graphs[1 - side], roots[side::2], *views[side]) for side in (0, 1)))
    own = int(_rank(sides[1], *views[1]) < _rank(sides[0], *views[0]))
    nodes, edges = map(np.ascontiguousarray, views[own])
    tables = _priced([sides[own], sides[1 - own]], nodes, edges, graphs[0].directed, known)
    for found in _improved(tables, tick):
        ends = [orders[own][found >= 0], orders[1 - own][found[found >= 0]]]
        match = np.full(orders[0].size, -1)
        match[ends[own]] = ends[1 - own]
        yield match
