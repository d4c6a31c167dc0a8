"""A network as one simple graph over all its partitions. That is why every kind of network shares one search."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from partnet_kernels.matching import graphs
from partnet_kernels.runtime.threads import side_by_side

from ..model.blocks import Block, dense
from ..model.checks import Array
from ..model.network import Key
from .transport import TransportProblem


def _entries(block: Block, full: bool) -> tuple[Array, Array, Array]:
    if full:
        rows, columns = np.indices(block.shape, np.int32).reshape(2, -1)
        return rows, columns, dense(block.matrix).ravel()
    starts, columns, values = block.csr
    return np.repeat(np.arange(block.shape[0], dtype=np.int32), np.diff(starts)), columns, values


class Skeleton:
    """Partitions lie end to end, and two elements are joined if a block relates them in either direction.

    ``weights`` has a row per edge: the entry from its start to its end and, if ``directed``, the entry back.
    A ``full`` skeleton has an edge for zeros too. Nodes with more than ``reach`` neighbours are hubs.
    """

    def __init__(self, sizes: Sequence[int], blocks: dict[Key, Block], directed: bool, full: bool, reach: int) -> None:
        self.offsets = np.cumsum([0, *sizes])
        self.size = n = int(self.offsets[-1])
        self.parts = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        self.loops = np.zeros(n)
        listed = [(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))]
        for (i, j), block in blocks.items():
            rows, columns, values = _entries(block, full)
            listed.append((rows + np.int32(self.offsets[i]), columns + np.int32(self.offsets[j]), values))
        rows, columns, values = map(np.concatenate, zip(*listed))
        del listed
        if (loops := rows == columns).any():
            self.loops[rows[loops]] = values[loops]
            rows, columns, values = rows[~loops], columns[~loops], values[~loops]
        weights = values[:, None]
        if directed:
            keys = np.concatenate([rows * np.int64(n) + columns, columns * np.int64(n) + rows])
            keys, places = np.unique(keys, return_inverse=True)
            weights = np.zeros((keys.size, 2))
            weights[places[: rows.size], 0], weights[places[rows.size :], 1] = values, values
            rows, columns = (part.astype(np.int32) for part in np.divmod(keys, n))
        self.rows, self.degrees = rows, np.bincount(rows, minlength=n)
        self.starts, self.hubs = np.append(0, self.degrees.cumsum()), self.degrees > reach
        if alike := weights.size > 0 and weights.min() == weights.max():  # then they need no memory
            weights = np.broadcast_to(weights[0, 0], weights.shape)
        if self.hubs.any() and not self.hubs.all():
            graphs.hubs_first(self.starts, columns, self.hubs, order := np.empty(rows.size, np.int32))
            columns, weights = columns[order], weights if alike else weights[order]
        self.neighbours, self.weights = columns, weights

    @cached_property
    def blocks(self) -> Array:
        """Per edge, ``k · i + j`` for the partitions that it goes from and to."""
        k = self.offsets.size - 1
        return np.zeros(self.rows.size, np.int8) if k == 1 else self.parts[self.rows] * k + self.parts[self.neighbours]

    @property
    def strengths(self) -> Array:
        """Per edge, its weight in both directions together."""
        return self.weights[:, 0] if self.weights.shape[1] == 1 else self.weights.sum(1)

    @cached_property
    def busiest_first(self) -> Array:
        """The nodes by octaves of degree, and within those in the order of memory."""
        return np.argsort(-np.log2(self.degrees + 1).astype(np.int8), kind="stable").astype(np.int32)

    def find(self, starts: Array, ends: Array) -> Array:
        """The numbers of the edges between these nodes, or -1."""
        keys, wanted = self.rows * np.int64(self.size) + self.neighbours, starts * np.int64(self.size) + ends
        order = np.argsort(keys, kind="stable")
        places = order[np.minimum(np.searchsorted(keys[order], wanted), keys.size - 1)]
        return np.where(keys[places] == wanted, places, -1)

    def matrix(self, values: Array) -> sparse.csr_array:
        """A value per edge, as a matrix."""
        return sparse.csr_array((values, self.neighbours, self.starts.astype(np.int32)), (self.size, self.size))

    @property
    def links(self) -> sparse.csr_array:
        return self.matrix(np.ones(self.rows.size, np.float32))

    def smooth(self, values: Array, rounds: int) -> Array:
        """Average each node's value with those of its neighbours."""
        links = self.links
        for _ in range(rounds):
            values = (values + links @ values.astype(np.float32)) / (1 + self.degrees)
        return values


class Layout:
    """Two skeletons and the known pairs. A *match* gives each node of the first its partner in the second, or -1."""

    def __init__(self, problem: TransportProblem, reach: int = 2**31, full: bool = False) -> None:
        distortion = problem.distortion
        self.k = distortion.k
        self.directed = not all(i == j and A.T is A and B.T is B for (i, j), (A, B) in distortion.blocks.items())
        blocks = [{key: pair[side] for key, pair in distortion.blocks.items()} for side in (0, 1)]
        jobs = [
            partial(Skeleton, N.sizes, own, self.directed, full, reach)
            for N, own in zip((distortion.P, distortion.Q), blocks)
        ]
        self.skeletons = side_by_side(jobs, sum(block.nonzeros for block in blocks[0].values()))
        self.sizes = np.array([distortion.P.sizes, distortion.Q.sizes])
        self.n, self.m = (skeleton.size for skeleton in self.skeletons)
        fixed = np.full(self.n, -1, np.int32)
        for i, (rows, columns) in enumerate(problem.options.known or []):
            fixed[rows + self.spans(i)[0].start] = columns + self.spans(i)[1].start
        self.fixed = self.both_ways(fixed)

    def spans(self, i: int) -> tuple[slice, slice]:
        first, second = (slice(*skeleton.offsets[i : i + 2].tolist()) for skeleton in self.skeletons)
        return first, second

    def both_ways(self, match: Array) -> tuple[Array, Array]:
        """The match, and its inverse."""
        inverse = np.full(self.m + 1, -1, np.int32)
        inverse[match] = np.arange(self.n)
        return match, inverse[:-1]

    def with_known(self, match: Array) -> Array:
        """The match with the known pairs in place of any that clash with them."""
        return np.where((self.fixed[0] >= 0) | (self.fixed[1][match] >= 0), self.fixed[0], match).astype(np.int32)

    def counts(self, match: Array) -> Array:
        """The number of pairs in each partition."""
        return np.bincount(self.skeletons[0].parts[match >= 0], minlength=self.k)

    def from_pairs(self, rows: Array, columns: Array) -> Array:
        """A match from pairs that may clash; the later one wins."""
        match = np.full(self.n, -1, np.int32)
        match[rows] = columns
        return np.where(self.both_ways(match)[1][match] == np.arange(self.n), match, np.int32(-1))

    def merge(self, matches: Sequence[Array]) -> Array:
        """One match from those of the partitions."""
        offsets = self.skeletons[1].offsets
        return np.concatenate([np.where(m < 0, -1, m + offset) for m, offset in zip(matches, offsets)]).astype(np.int32)

    def split(self, match: Array) -> list[Array]:
        """One match per partition, in its own numbering."""
        spans = map(self.spans, range(self.k))
        return [np.where(match[rows] < 0, -1, match[rows] - columns.start).astype(np.int32) for rows, columns in spans]

    def stack(self, parts: Sequence[Sequence[Array]]) -> list[Array]:
        """Per side, one float32 table from each partition's columns; ``parts[i]`` holds both sides."""
        width = max(part[0].shape[1] for part in parts)
        tables = [np.zeros((self.n, width), np.float32), np.zeros((self.m, width), np.float32)]
        for i, part in enumerate(parts):
            for table, rows, values in zip(tables, self.spans(i), part):
                table[rows, : values.shape[1]] = values
        return tables
