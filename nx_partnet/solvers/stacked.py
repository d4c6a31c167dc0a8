"""A network as one weighted graph over all its partitions, which is what the discrete kernels take."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from partnet_kernels import graphs, swaps
from partnet_kernels.runtime import chunks_for

from .. import labels
from ..blocks import Block
from ..checks import Array
from ..couplings import from_entries
from .task import Task


class Graph(NamedTuple):
    """In the slot form of `partnet_kernels.swaps`."""

    starts: Array
    slots: Array
    values: Array


def _stack(blocks: list[tuple[int, int, Block, int, float]], offsets: Array) -> Graph:
    """From ``(row partition, column partition, block, channel, factor)``."""
    counts = np.zeros(offsets[-1] + 1, np.int64)
    for i, j, block, _, _ in blocks:
        counts[offsets[i] + 1 : offsets[i + 1] + 1] += np.diff(block.csr[0]) - (
            block.matrix.diagonal() != 0 if i == j else 0
        )
    starts = counts.cumsum()
    graph, ends = (Graph(starts, np.empty(starts[-1], np.int32), np.empty(starts[-1], np.float32)), starts.copy())
    for i, j, block, channel, factor in blocks:
        graphs.append_rows(*block.csr, offsets[i], offsets[j], channel, factor, ends, graph.slots, graph.values)
    return graph


def typical(block: Block) -> float:
    """The size of one relation: an edge's weight where most entries are zero, else the entries' spread."""
    if block.nonzeros == 0:
        return 0.0
    values = block.csr[2] / block.peak if block.is_sparse else block.matrix / block.peak
    if block.is_relational:
        return block.peak * float(np.sqrt((values**2).sum() / block.nonzeros))
    return block.peak * (2 * float(values.std()) or 1.0)


class Stacked:
    """Both networks, with partitions laid end to end and the elements' masses folded into the values.

    For a matching between elements of equal mass, the kernels' energy times ``unit`` is the working
    objective. One typical edge that is matched to nothing has energy 1.
    """

    def __init__(self, task: Task) -> None:
        self.task, problem = task, task.problem
        self.offsets = [np.cumsum([0, *network.sizes]) for network in (problem.P, problem.Q)]
        self.n, self.m = int(self.offsets[0][-1]), int(self.offsets[1][-1])
        self.masses = task.masses
        sides: list[list[tuple[int, int, Block, int, float]]] = [[], []]
        energies, counts = [], []
        for (i, j), pair in problem.blocks.items():
            symmetric = i == j and all(block.T is block for block in pair)
            factor = np.sqrt(self.masses[i] * self.masses[j] * (2 if symmetric else 1)) / 2 / problem.scale
            for side, block in zip(sides, pair):
                side += [(i, j, block, 0, factor)] + ([] if symmetric else [(j, i, block.T, 1, factor)])
            sizes = [factor * typical(block) for block in pair]
            energies.append(sizes[0] * sizes[1] or max(sizes) ** 2)
            counts.append(pair[0].nonzeros + pair[1].nonzeros)
        self.unit = float(np.average(energies, weights=counts)) if any(counts) else max(self.masses) / 100
        self.tabular = task.tabular
        self._sides, self._energies = sides, dict[bytes, Array]()
        self.ranges = np.repeat(np.column_stack([self.offsets[1][:-1], self.offsets[1][1:]]), problem.P.sizes, axis=0)
        self.fixed = np.full(self.n, -1, np.int32)
        for i, (rows, columns) in enumerate(task.options.known or []):
            self.fixed[rows + self.offsets[0][i]] = columns + self.offsets[1][i]
        self.locked = np.zeros(self.m, np.bool_)
        self.locked[self.fixed[self.fixed >= 0]] = True

    @cached_property
    def graphs(self) -> list[Graph]:
        return [
            _stack([(*entry[:4], entry[4] / np.sqrt(self.unit)) for entry in side], offsets)
            for side, offsets in zip(self._sides, self.offsets)
        ]

    def spans(self, i: int) -> tuple[slice, slice]:
        first, second = (slice(offsets[i], offsets[i + 1]) for offsets in self.offsets)
        return first, second

    def join(self, parts: list[list[Array]]) -> list[Array]:
        """Per side, one float32 table from each partition's columns; ``parts[i]`` holds both sides."""
        width = max(part[0].shape[1] for part in parts)
        tables = [np.zeros((self.n, width), np.float32), np.zeros((self.m, width), np.float32)]
        for i, part in enumerate(parts):
            for table, rows, values in zip(tables, self.spans(i), part):
                table[rows, : values.shape[1]] = values
        return tables

    @cached_property
    def labels(self) -> list[Array]:
        """Vectors whose squared distances are the energy of labels, and of self-loops."""
        problem, parts = self.task.problem, []
        for i, (mass, x, y) in enumerate(zip(self.masses, problem.P.labels, problem.Q.labels)):
            columns = [[np.empty((size, 0)) for size in problem.shapes[i]]]
            if x is not None:
                vectors = labels.as_vectors(x, y)
                factor = np.sqrt(mass * self.task.total / self.unit) / np.sqrt(self.task.unit) / 2
                columns.append([(v - vectors[0].mean(0)) * factor for v in vectors])
            loops = [block.matrix.diagonal() for block in problem.blocks.get((i, i), ())]
            if any(diagonal.any() for diagonal in loops):
                columns.append([d[:, None] / problem.scale * (mass / 2 / np.sqrt(self.unit)) for d in loops])
            parts.append([np.hstack(side) for side in zip(*columns)])
        return self.join(parts)

    @cached_property
    def table(self) -> tuple[Array, Array, Array]:
        """The user's costs as energies, in CSR form."""
        task = self.task
        if all(cost is None for cost in task.problem.costs):
            return np.zeros(self.n + 1, np.int64), np.empty(0, np.int32), np.empty(0, np.float32)
        parts = [
            sparse.csr_array(shape if cost is None else cost * (mass * task.total / task.unit / self.unit))
            for cost, mass, shape in zip(task.problem.costs, self.masses, task.problem.shapes)
        ]
        table = sparse.block_diag(parts, "csr")
        table.sort_indices()
        return table.indptr.astype(np.int64), table.indices.astype(np.int32), table.data.astype(np.float32)

    def row_energies(self, match: Array) -> Array:
        """Each row's share of the energy, and of the overlap. The last few answers are remembered."""
        key = match.tobytes()
        if key not in self._energies:
            if len(self._energies) == 3:
                del self._energies[next(iter(self._energies))]
            out, chunks = np.empty((2, self.n)), chunks_for(self.graphs[0].slots.size // 10, 4)
            swaps.row_energies(chunks, *self.graphs[0], *self.graphs[1], *self.labels, *self.table, match, out)
            self._energies[key] = out
        return self._energies[key]

    def energy(self, match: Array) -> float:
        return float(self.row_energies(match)[0].sum())

    def fit(self, match: Array) -> Array:
        """For each row, from 0 to 1, the share of its own and its partner's edges that the matching keeps."""
        energy, overlap = np.maximum(self.row_energies(match), 0)
        return (2 * overlap + 0.1) / (energy + 2 * overlap + 0.2)

    @cached_property
    def links(self) -> list[sparse.csr_array]:
        """Per side, who is next to whom."""
        return [
            sparse.csr_array((np.ones(slots.size, np.float32), slots >> 1, starts.astype(np.int32)), (size, size))
            for (starts, slots, _), size in zip(self.graphs, (self.n, self.m))
        ]

    def smooth(self, values: Array, rounds: int) -> Array:
        """Average each row's value with those of its neighbours."""
        values, sizes = values.astype(np.float32), 1 + np.diff(self.links[0].indptr).astype(np.float32)
        for _ in range(rounds):
            values = (values + self.links[0] @ values) / sizes
        return values

    def domains(self, match: Array) -> tuple[Array, Array]:
        """How many rows each one reaches along kept edges between well-fitting rows, and the size of its component.

        In a mesh, matches that spread from different seeds can each fit well, and yet not belong together.
        """
        from scipy.sparse.csgraph import connected_components

        rows = np.flatnonzero((match >= 0) & (self.fit(match) > 0.7))
        carry = from_entries(rows, match[rows], np.ones(rows.size), (self.n, self.m), True).astype(np.float32)
        sizes = []
        for links in (self.links[0] * (carry @ self.links[1] @ carry.T), self.links[0]):
            parts = connected_components(links, connection="strong")[1]  # links go both ways; this saves a transpose
            sizes.append(np.bincount(parts)[parts])
        return sizes[0], sizes[1]

    def merge(self, matches: list[Array]) -> Array:
        """One matching from those of the partitions."""
        shifted = [np.where(match < 0, -1, match + offset) for match, offset in zip(matches, self.offsets[1])]
        return np.concatenate(shifted).astype(np.int32)

    def split(self, match: Array) -> list[Array]:
        """One matching per partition, in its own numbering."""
        spans = map(self.spans, range(len(self.masses)))
        return [np.where(match[rows] < 0, -1, match[rows] - columns.start).astype(np.int32) for rows, columns in spans]

    def complete(self, match: Array, rng: np.random.Generator) -> Array:
        """Impose the known pairs, then match what is left of the smaller side in order of degree."""
        match = np.where((self.fixed >= 0) | self.locked[match], self.fixed, match)
        taken = np.zeros(self.m + 1, np.bool_)
        taken[match] = True
        for rows, columns in map(self.spans, range(len(self.masses))):
            free = [np.flatnonzero(match[rows] < 0) + rows.start, np.flatnonzero(~taken[columns]) + columns.start]
            if count := min(map(len, free)):
                for side, (starts, _, _) in enumerate(self.graphs):
                    degrees = starts[free[side] + 1] - starts[free[side]] + rng.random(free[side].size)
                    free[side] = free[side][np.argsort(-degrees)[:count]]
                match[free[0]] = free[1]
        return match
