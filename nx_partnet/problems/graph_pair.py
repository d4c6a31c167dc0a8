"""Represents a network as one simple graph over all its partitions, so that all kinds of network share one search."""

import math
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from partnet_kernels.matching import graphs
from partnet_kernels.runtime.threads import side_by_side

from ..model.blocks import Block, dense
from ..model.checks import Array
from ..model.couplings import inverse_match
from ..model.network import Key
from .transport import TransportProblem

Both = Sequence[Array]
"""An array for each of the two networks."""

# A sweep visits the neighbours of each node's neighbours. Nodes count as hubs where that would cost more than both:
_WORK_PER_SWEEP = 3e7
_WORK_PER_EDGE = 8
_WORK_PER_NODE = 300  # what a sweep spends besides
NO_HUBS = 2**31  # as a cutoff
_MANY_TWINS = 100  # neighbours, from which a node is also a hub if a sample
_SAMPLE = 24  # of so many of them
_DISTINCT = 4  # has at most so many different neighbourhoods


def _entries(block: Block, with_zeros: bool) -> tuple[Array, Array, Array]:
    """Return the rows, columns and values of a block's entries."""
    if with_zeros:
        rows, columns = np.indices(block.shape, np.int32).reshape(2, -1)
        return rows, columns, dense(block.matrix).ravel()
    starts, columns, values = block.csr
    return np.repeat(np.arange(block.shape[0], dtype=np.int32), np.diff(starts)), columns, values


def _symmetrised(rows: Array, columns: Array, values: Array, size: int) -> tuple[Array, Array, Array]:
    """List each arc from both ends, with two weights: the one out of that end, and the one into it."""
    keys = np.concatenate([rows * np.int64(size) + columns, columns * np.int64(size) + rows])
    keys, places = np.unique(keys, return_inverse=True)
    weights = np.zeros((keys.size, 2))
    weights[places[: rows.size], 0] = values
    weights[places[rows.size :], 1] = values
    return (keys // size).astype(np.int32), (keys % size).astype(np.int32), weights


class UnionGraph:
    """A graph on the elements of all partitions, in which two are joined if a block relates them either way.

    Edges are in CSR form (``starts``, ``neighbours``), and ``rows`` holds the start of each. ``weights`` has a row for
    each edge, with the entry from its start to its end and, if ``directed``, the entry back. A ``complete`` graph has
    edges for zeros too. A node is a hub if its degree is above the ``cutoff``, or if it has many twins as neighbours.
    """

    def __init__(
        self, sizes: Sequence[int], blocks: dict[Key, Block], directed: bool, complete: bool, cutoff: int
    ) -> None:
        self.offsets = np.cumsum([0, *sizes])
        self.size = int(self.offsets[-1])
        self.partitions = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        self.loops = np.zeros(self.size)
        rows, columns, values = self._arcs(blocks, complete)
        if (is_loop := rows == columns).any():
            self.loops[rows[is_loop]] = values[is_loop]
            rows, columns, values = rows[~is_loop], columns[~is_loop], values[~is_loop]
        weights = values[:, None]
        if directed:
            rows, columns, weights = _symmetrised(rows, columns, values, self.size)
        self.rows = rows
        self.degrees = np.bincount(rows, minlength=self.size)
        self.starts = np.append(0, self.degrees.cumsum())
        self.hubs = (self.degrees > cutoff) | self._has_many_twins(columns, cutoff)
        all_equal = weights.size > 0 and weights.min() == weights.max()
        if all_equal:  # then they need no memory
            weights = np.broadcast_to(weights[0, 0], weights.shape)
        if self.hubs.any() and not self.hubs.all():
            order = np.empty(rows.size, np.int32)
            graphs.hubs_first(self.starts, columns, self.hubs, order)
            columns = columns[order]
            weights = weights if all_equal else weights[order]
        self.neighbours = columns
        self.weights = weights

    def _has_many_twins(self, neighbours: Array, cutoff: int) -> Array:
        """Whether a node's neighbours are many, but nearly all twins, so that a few of them can stand for the rest."""
        found = np.zeros(self.size, bool)
        busy = np.flatnonzero((self.degrees > _MANY_TWINS) & (self.degrees <= cutoff))
        if cutoff == NO_HUBS or not busy.size:
            return found
        sample = neighbours[self.starts[busy, None] + self.degrees[busy, None] * np.arange(_SAMPLE) // _SAMPLE]
        nodes, places = np.unique(sample, return_inverse=True)
        adjacency = sparse.csr_array((np.ones(neighbours.size, bool), neighbours, self.starts), (self.size, self.size))
        hashes = adjacency[nodes] @ np.random.default_rng(0).integers(2**40, size=self.size)
        found[busy] = np.count_nonzero(np.diff(np.sort(hashes[places].reshape(sample.shape))), axis=1) < _DISTINCT
        return found

    def _arcs(self, blocks: dict[Key, Block], complete: bool) -> tuple[Array, ...]:
        listed = [(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))]
        for (i, j), block in blocks.items():
            rows, columns, values = _entries(block, complete)
            listed.append((rows + np.int32(self.offsets[i]), columns + np.int32(self.offsets[j]), values))
        return tuple(map(np.concatenate, zip(*listed)))

    @property
    def edge_count(self) -> int:
        """The number of edges, with each counted from both ends."""
        return self.rows.size

    @cached_property
    def blocks(self) -> Array:
        """For each edge, ``k · i + j`` if it goes from partition ``i`` to partition ``j``."""
        k = self.offsets.size - 1
        if k == 1:
            return np.zeros(self.edge_count, np.int8)
        return self.partitions[self.rows] * k + self.partitions[self.neighbours]

    @property
    def strengths(self) -> Array:
        """For each edge, the sum of its weights in both directions."""
        return self.weights[:, 0] if self.weights.shape[1] == 1 else self.weights.sum(1)

    @cached_property
    def hub_edges(self) -> Array:
        """Whether each edge starts at a hub."""
        return self.hubs.repeat(self.degrees)

    @cached_property
    def by_degree(self) -> Array:
        """The nodes by falling degree, in powers of two. Ties keep their order in memory."""
        return np.argsort(-np.log2(self.degrees + 1).astype(np.int8), kind="stable").astype(np.int32)

    def find(self, starts: Array, ends: Array) -> Array:
        """Return the numbers of the edges between these nodes, or -1 where there is none."""
        keys = self.rows * np.int64(self.size) + self.neighbours
        wanted = starts * np.int64(self.size) + ends
        order = np.argsort(keys, kind="stable")
        places = order[np.minimum(np.searchsorted(keys[order], wanted), keys.size - 1)]
        return np.where(keys[places] == wanted, places, -1)

    @cached_property
    def reverse(self) -> Array:
        """For each edge, the number of the same edge as seen from its other end."""
        return self.find(self.neighbours, self.rows)

    def matrix(self, values: Array) -> sparse.csr_array:
        """Arrange a value for each edge as a sparse matrix."""
        return sparse.csr_array((values, self.neighbours, self.starts.astype(np.int32)), (self.size, self.size))

    @property
    def adjacency(self) -> sparse.csr_array:
        return self.matrix(np.ones(self.edge_count, np.float32))

    def smooth(self, values: Array, rounds: int) -> Array:
        """Average each node's value with those of its neighbours."""
        adjacency = self.adjacency
        for _ in range(rounds):
            values = (values + adjacency @ values.astype(np.float32)) / (1 + self.degrees)
        return values


def degree_cutoff(problem: TransportProblem) -> int:
    """Return the highest degree at which a node is not a hub. In dense matrices, every node is a hub."""
    if problem.tabular:
        return 0
    distortion = problem.distortion
    counts = [[np.zeros(size) for size in shape] for shape in distortion.shapes]
    for term in distortion.terms:
        counts[term.i][0] += np.diff(term.A.csr[0])
        counts[term.i][1] += np.diff(term.B.csr[0])
    degrees = np.sort(np.concatenate([side for both in counts for side in both]))
    work = np.cumsum(degrees**2) / 2
    affordable = int(np.searchsorted(work, max(_WORK_PER_SWEEP, _WORK_PER_EDGE * degrees.sum() / 2)))
    return degrees.size if affordable == degrees.size else int(degrees[affordable]) - 1


class GraphPair:
    """Two union graphs and the known pairs.

    A *match* is an int32 array that gives each node of the first graph, a row, its partner in the second, a column,
    or -1. There are ``n`` rows and ``m`` columns in ``k`` partitions.
    """

    def __init__(self, problem: TransportProblem, cutoff: int = NO_HUBS, complete: bool = False) -> None:
        distortion = problem.distortion
        self.k = distortion.k
        self.complete = complete
        self.sizes = np.array([distortion.P.sizes, distortion.Q.sizes])
        self.directed = not all(i == j and A.T is A and B.T is B for (i, j), (A, B) in distortion.blocks.items())
        blocks = [{key: both[side] for key, both in distortion.blocks.items()} for side in (0, 1)]
        jobs = [
            partial(UnionGraph, sizes, own, self.directed, complete, cutoff) for sizes, own in zip(self.sizes, blocks)
        ]
        self.graphs = side_by_side(jobs, sum(block.nonzeros for block in blocks[0].values()))
        self.n = self.graphs[0].size
        self.m = self.graphs[1].size
        known = np.full(self.n, -1, np.int32)
        for i, (rows, columns) in enumerate(problem.options.known or []):
            known[rows + self.spans(i)[0].start] = columns + self.spans(i)[1].start
        self.known = (known, self.inverse(known))

    @property
    def edge_count(self) -> int:
        return sum(graph.edge_count for graph in self.graphs)

    @cached_property
    def sweep_work(self) -> float:
        """An estimate of the number of edges that a sweep over all nodes visits.

        The edges of a node's partner are visited once for each edge of the node. The sum of those products of degrees
        is bounded by the Cauchy–Schwarz inequality. Hubs add the edges of each candidate instead.
        """
        squares = [np.where(own.hubs, _WORK_PER_EDGE * own.degrees, own.degrees**2).sum() for own in self.graphs]
        visits = math.sqrt(squares[0]) * math.sqrt(squares[1])
        return visits + _WORK_PER_EDGE * self.edge_count / 2 + _WORK_PER_NODE * (self.n + self.m) / 2

    @property
    def sparser(self) -> int:
        """The side that has fewer edges."""
        return int(self.graphs[1].edge_count < self.graphs[0].edge_count)

    def spans(self, i: int) -> tuple[slice, slice]:
        """Return the slices of the rows and of the columns of a partition."""
        rows, columns = (slice(*graph.offsets[i : i + 2].tolist()) for graph in self.graphs)
        return rows, columns

    def inverse(self, match: Array) -> Array:
        """Return each column's row, or -1."""
        return inverse_match(match, self.m).astype(np.int32, copy=False)

    def with_known(self, match: Array) -> Array:
        """Return the match with the known pairs in place of any that conflict with them."""
        clashes = (self.known[0] >= 0) | (self.known[1][match] >= 0)
        return np.where(clashes, self.known[0], match).astype(np.int32)

    def counts(self, match: Array) -> Array:
        """Return the number of pairs in each partition."""
        return np.bincount(self.graphs[0].partitions[match >= 0], minlength=self.k)

    def from_pairs(self, rows: Array, columns: Array) -> Array:
        """Build a match from pairs. If two pairs conflict, the later one wins."""
        match = np.full(self.n, -1, np.int32)
        match[rows] = columns
        return np.where(self.inverse(match)[match] == np.arange(self.n), match, np.int32(-1))

    def merge(self, matches: Sequence[Array]) -> Array:
        """Join the matches of the partitions into one."""
        shifted = [np.where(own < 0, -1, own + offset) for own, offset in zip(matches, self.graphs[1].offsets)]
        return np.concatenate(shifted).astype(np.int32)

    def split(self, match: Array) -> list[Array]:
        """Split a match into one for each partition, in that partition's own numbering."""
        spans = map(self.spans, range(self.k))
        return [np.where(match[rows] < 0, -1, match[rows] - columns.start).astype(np.int32) for rows, columns in spans]

    def stack(self, parts: Sequence[Both]) -> list[Array]:
        """For each side, stack the partitions' tables into one float32 table, padded with zeros to one width."""
        width = max(part[0].shape[1] for part in parts)
        tables = [np.zeros((self.n, width), np.float32), np.zeros((self.m, width), np.float32)]
        for i, part in enumerate(parts):
            for table, rows, values in zip(tables, self.spans(i), part):
                table[rows, : values.shape[1]] = values
        return tables

    def spread(self, places: Both, values: Both, fill: float = 0) -> list[Array]:
        """For each side, return an array over all nodes that holds ``values`` at ``places``, and ``fill`` elsewhere."""
        result = []
        for graph, at, own in zip(self.graphs, places, values):
            whole = np.full((graph.size, *own.shape[1:]), fill, own.dtype)
            whole[at] = own
            result.append(whole)
        return result
