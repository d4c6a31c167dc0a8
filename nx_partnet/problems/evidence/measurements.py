"""The evidence in dense matrices, such as distances or measurements, in which every entry is an edge."""

from typing import NamedTuple

import numpy as np

from ...model.blocks import dense
from ...model.checks import Array
from ..distortion import Distortion
from ..graph_pair import Both, GraphPair
from ..terms import Terms
from .tables import LEAST_CORRELATION

_FIRST_CORRELATION = 0.7  # before anything is matched
_MAX_CORRELATION = 0.99999
_SAMPLE = 400  # rows and columns from which a table's rank is judged


def _independent_share(table: Array) -> float:
    """Estimate the share of a matrix's entries that vary independently, from the effective rank of a sample.

    Choosing one row of n takes log n nats, so the rank counts as at least that. With less, the draws stray so far that
    the correlation fitted to them falls. The next draws then stray further, and a right matching dissolves.
    """
    row_step, column_step = (-(-size // _SAMPLE) for size in table.shape)
    sample = table[::row_step, ::column_step]
    sample = sample / (np.abs(sample).max() or 1)
    powers = np.linalg.svd(sample - sample.mean(), compute_uv=False) ** 2
    if not powers.any():
        return 0.0
    rank = max(powers.sum() ** 2 / (powers @ powers), np.log(max(table.shape)))
    return min(1.0, rank * sum(table.shape) / table.size)


class _Table(NamedTuple):
    """One block of both networks."""

    numbers: tuple[int, int]  # in `UnionGraph.blocks`: its own, and that of its transpose
    weight: float  # of each entry
    edges: Both
    entries: Both  # divided by their peak
    peaks: list[float]


class Measurements:
    """The model in which matched entries are jointly normal, with estimated means, scales and correlation.

    The entries of a matrix of low rank, such as one of distances, are redundant, and so count for less.
    """

    def __init__(self, pair: GraphPair, distortion: Distortion) -> None:
        self._pair = pair
        self._tables = []
        for (i, j), blocks in distortion.blocks.items():
            weight = min(_independent_share(dense(block.matrix)) for block in blocks)
            peaks = [block.peak or 1 for block in blocks]
            edges = [np.flatnonzero(graph.blocks == i * pair.k + j) for graph in pair.graphs]
            entries = [graph.weights[at, 0] / peak for graph, at, peak in zip(pair.graphs, edges, peaks)]
            if weight and all(own.size for own in entries):
                self._tables.append(_Table((i * pair.k + j, j * pair.k + i), weight, edges, entries, peaks))

    def _fit(self, table: _Table, images: Both | None) -> tuple[Both, float]:
        """Return the matched entries and their correlation. If there are too few, return all and the assumed value."""
        if images is None:
            return table.entries, _FIRST_CORRELATION
        landed = images[0][table.edges[0]]
        shared = landed >= 0
        if shared.sum() <= 2:
            return table.entries, _FIRST_CORRELATION
        paired = [table.entries[0][shared], self._pair.graphs[1].weights[landed[shared], 0] / table.peaks[1]]
        spread = paired[0].std() * paired[1].std()
        r = float(np.cov(paired, bias=True)[0, 1] / spread) if spread > 1e-12 else 0.0
        r += (_FIRST_CORRELATION - r) / (1 + table.weight * shared.sum()) ** 2
        return paired, min(max(r, LEAST_CORRELATION), _MAX_CORRELATION)

    def add(self, terms: Terms, images: Both | None, max_copy_rate: float | None, by_closure: bool) -> None:
        """Add the terms. ``max_copy_rate`` and ``by_closure`` have no effect, since every entry has a counterpart."""
        graphs = self._pair.graphs
        values = [np.zeros(graph.weights.shape, np.float32) for graph in graphs]
        costs = [np.zeros(graph.edge_count, np.float32) for graph in graphs]
        for table in self._tables:
            paired, r = self._fit(table, images)
            for side, graph in enumerate(graphs):
                # An entry is the first weight of an edge, and the second of the same edge listed from its other end.
                for channel, number in enumerate(table.numbers[: graph.weights.shape[1]]):
                    at = table.edges[side] if number == table.numbers[0] else np.flatnonzero(graph.blocks == number)
                    entries = graph.weights[at, channel] / table.peaks[side]
                    z = (entries - paired[side].mean()) / max(paired[side].std(), 1e-6)
                    values[side][at, channel] = z * np.sqrt(table.weight * r / (1 - r * r))
                    costs[side][at] += table.weight * (r * r / (1 - r * r) * z * z / 2 + np.log1p(-r * r) / 4)
        terms.values.append(values)
        terms.costs.append(costs)
