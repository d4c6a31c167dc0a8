"""The evidence in edges: of relations that are present or absent, and of full tables of measurements."""

from functools import partial

import numpy as np

from partnet_kernels.matching import graphs
from partnet_kernels.runtime.threads import side_by_side

from ...model.blocks import dense
from ...model.checks import Array
from ..distortion import Distortion
from ..features import local_clustering
from ..graph_pair import Layout, Skeleton
from ..match import Both, Terms
from .edge_categories import compact, counted
from .tables import LEAST_CORRELATION, pieces, quantile_classes

_FIRST_RATE = 0.5  # of copying, from the sparser network to the denser, before anything is matched
_RATES = (0.01, 0.9995)  # beyond these, one edge would decide too much
_EDGES_PER_RATE = 30  # a class needs about this many edges before its own rate counts as much as its block's
_STRENGTHS = 5  # classes of weight
_EMBEDDINGS = (0.01, 0.15, 0.35, 0.6)  # classes of the share of its less busy end's neighbours that both ends have
_COMMON, _COSINES = 3, 16  # classes of a pair's common neighbours: by their number up to 3, and by their share
_PATHS = 1e6  # of two edges, from which the chance that a triangle closes is estimated
_FIRST_CORRELATION, _CORRELATION = 0.7, 0.99999
_SAMPLE = 400  # rows and columns from which a table's rank is judged
_LIKELIEST, _LIKELIEST_LOCAL, _DENSEST = 0.99, 0.95, 0.9  # no edge is certain by chance, or its odds would be infinite
_LEAST_FIRST_RATE = 0.05  # however much sparser the other network is


def _closeness(common: Array, own: Array, far: Array) -> Array:
    """A class for pairs of nodes that have ``own`` and ``far`` other neighbours, and ``common`` of them in common."""
    cosine = common / np.sqrt(np.maximum(own * far, 1))
    steps = np.minimum(_COSINES * np.sqrt(cosine), _COSINES - 1).astype(np.int32)
    return np.minimum(common, _COMMON).astype(np.int32) * _COSINES + steps


def _closure(skeleton: Skeleton) -> Array:
    """For each class of closeness, the share of pairs that are joined; 0 for those with no common neighbour."""
    step, degrees = 1 + int(np.square(skeleton.degrees).sum() // _PATHS), skeleton.degrees
    near = (links := skeleton.links)[::step]
    paths = (near @ links + near / 2).tocoo()  # common neighbours, and a half for an edge
    rows, joined, size = paths.row * step, paths.data % 1 > 0, (_COMMON + 1) * _COSINES
    classes = _closeness(paths.data // 1, degrees[rows] - joined, degrees[paths.col] - joined)
    kept = (rows != paths.col) & (classes > 0)
    return np.bincount(classes[kept], joined[kept], size) / (np.bincount(classes[kept], None, size) + 1)


def _survival(skeleton: Skeleton, other: Skeleton) -> float:
    """The chance that a path of two edges is in the other network too, if that is a sample of this one."""
    thinning = min(1.0, (other.rows.size + 1) / (skeleton.rows.size + 1) * (skeleton.size / other.size) ** 2)
    return thinning**2 * min(1.0, other.size / skeleton.size)


def _chances(skeleton: Skeleton, closed: Array, totals: Array, survival: float) -> list[Array]:
    """Per edge: its class of embedding, and the ``plain``, ``share`` and ``local`` of `_Grades`."""
    k, degrees, size = skeleton.offsets.size - 1, skeleton.degrees.astype(np.float32), closed.size
    crowding = np.float32(np.square(skeleton.degrees).sum() / max(size, 1) ** 2)
    closure, totals = _closure(skeleton).astype(np.float32), totals.astype(np.float32)
    if k > 1:  # degrees towards each partition
        toward = np.bincount(skeleton.rows * np.int64(k) + skeleton.parts[skeleton.neighbours]).astype(np.float32)
    embedding, (plain, share, local) = np.empty(size, np.int8), np.empty((3, size), np.float32)
    for some in pieces(size):
        rows, columns, common = skeleton.rows[some], skeleton.neighbours[some], closed[some]
        own, far = degrees[rows], degrees[columns]
        share[some] = 2 / (2 + np.float32(survival) * np.maximum(common - own * far * crowding, 0))
        embedding[some] = np.searchsorted(_EMBEDDINGS, common / np.maximum(np.minimum(own, far) - 1, 1))
        local[some] = closure[_closeness(common, own - 1, far - 1)]
        if k > 1:
            own, far = (toward[a * np.int64(k) + skeleton.parts[c]] for a, c in ((rows, columns), (columns, rows)))
        expected = own * far / totals[skeleton.blocks[some]]
        bent = expected / np.sqrt(np.sqrt(1 + np.square(expected * expected)))  # to stay below 1
        plain[some] = np.clip(bent, 1e-9, _LIKELIEST)
    return [embedding, plain, share, np.minimum(np.maximum(local, plain, out=local), _LIKELIEST_LOCAL, out=local)]


class _Grades:
    """One network's edges in grades, within which they are about equally surprising and equally reliable.

    Two null models explain an edge. By degrees alone it has the chance ``plain``. An edge that closes triangles
    was to be expected anyway, with the chance ``local``. The first counts by the edge's ``share`` in a spanning
    tree of its surroundings, so a clique is as surprising as a tree on its nodes, not as all its edges.
    A triangle lowers that share only as far as the ``other`` network can be expected to show it.
    """

    def __init__(self, skeleton: Skeleton, other: Skeleton) -> None:
        k, blocks = skeleton.offsets.size - 1, skeleton.blocks
        self.totals = counted(blocks, size=k * k)
        graphs.triangles(skeleton.starts, skeleton.neighbours, closed := np.zeros(blocks.size, np.float32))
        self.clustering = local_clustering(skeleton.matrix(closed).sum(1), skeleton.degrees)
        embedding, plain, share, local = _chances(skeleton, closed, self.totals, _survival(skeleton, other))
        del closed
        kinds = compact(blocks) * _STRENGTHS + quantile_classes(skeleton.strengths, _STRENGTHS)
        grades = kinds = compact((kinds * (len(_EMBEDDINGS) + 1) + embedding) * 4 + quantile_classes(plain, 4))
        for chance in (plain, share, local):  # in steps of half a nat
            steps = (-2 * np.log(chance)).astype(np.int8)
            grades = compact(grades * (int(steps.max(initial=0)) + 1) + steps)
        self._sizes = counts = counted(grades)
        self.grades = grades.astype(np.min_scalar_type(counts.size))
        self.plain, self.share, self.local = (counted(grades, x) / counts for x in (plain, share, local))
        self.kinds, self.blocks = np.zeros((2, counts.size), np.int64)
        self.kinds[grades], self.blocks[grades] = kinds, blocks
        sizes = np.diff(skeleton.offsets)
        self.densities = np.minimum(
            self.totals / np.maximum(np.outer(sizes, sizes) - np.diag(sizes), 1).ravel(), _DENSEST
        )

    def rates(self, images: Array | None, first: Array, chance: Array) -> tuple[Array, Array]:
        """The chance that an edge was copied to the other network, for each grade and for each block."""
        if images is None:
            return first[self.blocks], first
        missed = np.flatnonzero(images < 0)
        lost = np.bincount(
            (images[missed] + 2) * self.kinds.size + self.grades[missed], None, 2 * self.kinds.size
        ).reshape(2, -1)
        kept, tried = self._sizes - np.cumsum(lost, axis=0)[::-1]
        hits, trials = (np.bincount(self.blocks, counts, first.size) for counts in (kept, tried))
        overall = (hits + 2 * (first + (1 - first) * chance)) / (trials + 2)
        hits, trials = (np.bincount(self.kinds, counts)[self.kinds] for counts in (kept, tried))
        own = (hits + _EDGES_PER_RATE * overall[self.blocks]) / (trials + _EDGES_PER_RATE)
        by_grade, by_block = (own - chance[self.blocks]) / (1 - chance[self.blocks]), (overall - chance) / (1 - chance)
        return np.clip(by_grade, *_RATES), np.clip(by_block, *_RATES)

    def terms(self, rate: Array, back: Array, eager: float | None) -> tuple[Array, Array]:
        """Each grade's gain and cost, if its edges are copied at ``rate`` and the other network's at ``back``."""
        rate = np.minimum(rate, eager or 1)
        gain, cost = -np.log1p(-rate), -np.log1p(-rate)
        tree = 1.0 if eager else self.share  # growth enters a clique by one edge at a time
        for share, chance in ((tree, self.plain), (1 - tree, self.local)):
            odds = chance / (1 - chance)
            neither = np.log1p(rate * odds)  # for a pair that neither network joins; 1 / chance pairs go to an edge
            gain += share * (np.log1p(back / odds) + neither) / 2
            cost += share * neither * (1 - 1 / (2 * chance))
        return gain, cost


class Ties:
    """An edge of one network is copied to the other at some rate; otherwise the two are independent there.

    ``trust`` scales each block's terms.
    """

    def __init__(self, layout: Layout, trust: Array) -> None:
        self._trust = trust
        jobs = [partial(_Grades, *both) for both in (layout.skeletons, layout.skeletons[::-1])]
        self._sides = side_by_side(jobs, layout.skeletons[0].rows.size)
        self.clusterings = [side.clustering for side in self._sides]
        first, second = (side.densities + 1e-12 for side in self._sides)
        self._first = [
            np.clip(_FIRST_RATE * ratio, _LEAST_FIRST_RATE, _FIRST_RATE) for ratio in (second / first, first / second)
        ]

    def add(self, terms: Terms, images: Both | None, eager: float | None) -> None:
        rates = [
            side.rates(None if images is None else images[s], self._first[s], self._sides[1 - s].densities)
            for s, side in enumerate(self._sides)
        ]
        if eager:
            rates = [
                (np.maximum(own, first[side.blocks]), np.maximum(mean, first))
                for (own, mean), first, side in zip(rates, self._first, self._sides)
            ]
        gains, costs = [], []
        for side, (rate, mean), (_, other) in zip(self._sides, rates, rates[::-1]):
            gain, cost = side.terms(rate, np.minimum(rate * (other / mean)[side.blocks], 1), eager)
            gains.append((gain * self._trust[side.blocks]).astype(np.float32)[side.grades])
            costs.append((cost * self._trust[side.blocks]).astype(np.float32)[side.grades])
        terms.gains.append(gains)
        terms.costs.append(costs)


def _independence(table: Array) -> float:
    """The share of a table's entries that vary freely, from the effective rank of a sample of it.

    Naming one row of n takes log n nats, so the rank counts as at least that. With less, draws stray so far
    that the correlation fitted to them falls, the next draws stray further, and a right matching dissolves.
    """
    sample = table[:: -(-len(table) // _SAMPLE), :: -(-table.shape[1] // _SAMPLE)]
    sample = sample / (np.abs(sample).max() or 1)
    powers = np.linalg.svd(sample - sample.mean(), compute_uv=False) ** 2
    rank = max(powers.sum() ** 2 / (powers @ powers), np.log(max(table.shape))) if powers.any() else 0.0
    return min(1.0, rank * sum(table.shape) / table.size)


class Measurements:
    """Matched entries of a block are jointly normal. Means, scales and the correlation are estimated.

    Entries of a table of low rank, such as distances, repeat each other, and count for less accordingly.
    """

    def __init__(self, layout: Layout, distortion: Distortion) -> None:
        self._layout, self._blocks = layout, []
        for (i, j), pair in distortion.blocks.items():
            trust = min(_independence(dense(block.matrix)) for block in pair)
            edges = [np.flatnonzero(skeleton.blocks == i * layout.k + j) for skeleton in layout.skeletons]
            values = [s.weights[at, 0] / (block.peak or 1) for s, at, block in zip(layout.skeletons, edges, pair)]
            if trust and all(x.size for x in values):
                self._blocks.append(((i, j), trust, edges, values, [block.peak or 1 for block in pair]))

    def add(self, terms: Terms, images: Both | None, eager: float | None) -> None:
        layout = self._layout
        values = [np.zeros(skeleton.weights.shape, np.float32) for skeleton in layout.skeletons]
        costs = [np.zeros(len(table), np.float32) for table in values]
        for (i, j), trust, edges, entries, peaks in self._blocks:
            paired, r = entries, _FIRST_CORRELATION
            if images is not None and (on := images[0][edges[0]] >= 0).sum() > 2:
                paired = [entries[0][on], layout.skeletons[1].weights[images[0][edges[0][on]], 0] / peaks[1]]
                spread, doubt = paired[0].std() * paired[1].std(), 1 / (1 + trust * on.sum()) ** 2
                r = float(np.cov(paired, bias=True)[0, 1] / spread) if spread > 1e-12 else 0.0
                r = min(max(r + doubt * (_FIRST_CORRELATION - r), LEAST_CORRELATION), _CORRELATION)
            for s, skeleton in enumerate(layout.skeletons):
                for channel, block in enumerate((i * layout.k + j, j * layout.k + i)[: 1 + layout.directed]):
                    at = np.flatnonzero(skeleton.blocks == block) if block != i * layout.k + j else edges[s]
                    z = (skeleton.weights[at, channel] / peaks[s] - paired[s].mean()) / max(paired[s].std(), 1e-6)
                    values[s][at, channel] = z * np.sqrt(trust * r / (1 - r * r))
                    costs[s][at] += trust * (r * r / (1 - r * r) * z * z / 2 + np.log1p(-r * r) / 4)
        terms.values.append(values)
        terms.costs.append(costs)
