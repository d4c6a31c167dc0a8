"""The evidence in relations that are present or absent.

An edge of one network is copied to the other at some rate; otherwise the two are independent there. The manual's page
on the mathematics derives the gains and costs.
"""

from functools import partial

import numpy as np

from partnet_kernels.matching import graphs
from partnet_kernels.matching.score import UNMATCHED_END
from partnet_kernels.runtime.threads import side_by_side

from ...model.checks import Array
from ..features import local_clustering
from ..graph_pair import Both, GraphPair, UnionGraph
from ..terms import Terms
from .null_models import EMBEDDEDNESS, edge_chances, path_survival, tree_share
from .tables import compact, count_keys, quantile_classes

_FIRST_RATE = 0.5  # of copying from the sparser network to the denser, before anything is matched
_LEAST_FIRST_RATE = 0.05  # in the other direction, however much denser that is
_RATE_BOUNDS = (0.01, 0.9995)  # beyond these, one edge would decide too much
_EDGES_PER_RATE = 30  # a kind needs about this many edges before its own rate counts as much as its block's
_WEIGHT_CLASSES = 5
_CHANCE_CLASSES = 4
_MAX_DENSITY = 0.9


class _Strata:
    """One network's edges, in strata within which they are about equally surprising and equally reliable.

    Terms are computed for each stratum instead of each edge. Rates are estimated for each *kind*, which is a union of
    strata: the edges of one block with similar weight, number of triangles and null probability.
    """

    def __init__(self, graph: UnionGraph, other: UnionGraph) -> None:
        k = graph.offsets.size - 1
        block_totals = count_keys(graph.blocks, size=k * k)
        triangles = np.zeros(graph.edge_count, np.float32)
        graphs.triangles(graph.starts, graph.neighbours, triangles)
        self.clustering = local_clustering(graph.matrix(triangles).sum(1), graph.degrees)
        chances = edge_chances(graph, triangles, self.clustering, block_totals)
        del triangles

        kinds = compact(graph.blocks) * _WEIGHT_CLASSES + quantile_classes(graph.strengths, _WEIGHT_CLASSES)
        kinds = kinds * (len(EMBEDDEDNESS) + 1) + chances.embeddedness
        kinds = compact(kinds * _CHANCE_CLASSES + quantile_classes(chances.by_degrees, _CHANCE_CLASSES))
        strata = kinds
        self._survival = path_survival(graph, other)
        in_tree = tree_share(chances.conductance, 1.0)
        for chance in (chances.by_degrees, in_tree, chances.by_closure):
            half_nats = (-2 * np.log(chance)).astype(np.int8)
            strata = compact(strata * (int(half_nats.max(initial=0)) + 1) + half_nats)

        self._sizes = count_keys(strata)
        self.of_edge = strata.astype(np.min_scalar_type(self._sizes.size))
        self._by_degrees = count_keys(strata, chances.by_degrees) / self._sizes
        self._by_closure = count_keys(strata, chances.by_closure) / self._sizes
        self._conductance = self._sizes / count_keys(strata, in_tree) - 1  # the one that gives the mean share
        self._kinds = np.zeros(self._sizes.size, np.int64)
        self._kinds[strata] = kinds
        self.blocks = np.zeros(self._sizes.size, np.int64)
        self.blocks[strata] = graph.blocks

        sizes = np.diff(graph.offsets)
        possible = np.maximum(np.outer(sizes, sizes) - np.diag(sizes), 1).ravel()
        self.densities = np.minimum(block_totals / possible, _MAX_DENSITY)

    def copy_rates(self, images: Array | None, assumed: Array, by_chance: Array) -> tuple[Array, Array]:
        """Estimate the probability that an edge was copied to the other network, for each stratum and each block.

        For each block, ``assumed`` is the prior rate, and ``by_chance`` is the share of edges that would be shared
        anyway.
        """
        if images is None:
            return assumed[self.blocks], assumed
        unshared = np.flatnonzero(images < 0)
        untested = unshared[images[unshared] == UNMATCHED_END]
        shared = self._sizes - np.bincount(self.of_edge[unshared], minlength=self._sizes.size)
        tested = self._sizes - np.bincount(self.of_edge[untested], minlength=self._sizes.size)

        expected = assumed + (1 - assumed) * by_chance
        hits = np.bincount(self.blocks, shared, assumed.size)
        trials = np.bincount(self.blocks, tested, assumed.size)
        of_block = (hits + 2 * expected) / (trials + 2)

        hits = np.bincount(self._kinds, shared)[self._kinds]
        trials = np.bincount(self._kinds, tested)[self._kinds]
        of_stratum = (hits + _EDGES_PER_RATE * of_block[self.blocks]) / (trials + _EDGES_PER_RATE)

        of_stratum = (of_stratum - by_chance[self.blocks]) / (1 - by_chance[self.blocks])
        of_block = (of_block - by_chance) / (1 - by_chance)
        return np.clip(of_stratum, *_RATE_BOUNDS), np.clip(of_block, *_RATE_BOUNDS)

    def tree_shares(self, block_rates: Array) -> Array:
        """Return each stratum's effective resistance.

        A search can pick the densest part of a sparse network, so paths are assumed to survive at least as often as the
        copy rates imply.
        """
        return tree_share(self._conductance, np.maximum(self._survival, block_rates[self.blocks] ** 2))

    def terms(self, rate: Array, rate_back: Array, in_tree: Array | float) -> tuple[Array, Array]:
        """Return each stratum's gain and cost, if its edges are copied at ``rate`` and the other's at ``rate_back``."""
        miss = -np.log1p(-rate)
        gain = miss.copy()
        cost = miss.copy()
        for share, chance in ((in_tree, self._by_degrees), (1 - in_tree, self._by_closure)):
            odds = chance / (1 - chance)
            neither = np.log1p(rate * odds)  # for a pair that neither network joins; 1 / chance pairs go to an edge
            gain += share * (np.log1p(rate_back / odds) + neither) / 2
            cost += share * neither * (1 - 1 / (2 * chance))
        return gain, cost


class Edges:
    """The evidence in shared and missing edges. ``block_weights`` scales the terms of each block."""

    def __init__(self, pair: GraphPair, block_weights: Array) -> None:
        self._block_weights = block_weights
        jobs = [partial(_Strata, *both) for both in (pair.graphs, pair.graphs[::-1])]
        self._strata = side_by_side(jobs, pair.graphs[0].edge_count)
        self.clusterings = [strata.clustering for strata in self._strata]
        first, second = (strata.densities + 1e-12 for strata in self._strata)
        ratios = (second / first, first / second)
        self._assumed = [np.clip(_FIRST_RATE * ratio, _LEAST_FIRST_RATE, _FIRST_RATE) for ratio in ratios]

    def _copy_rates(self, side: int, images: Both | None, growing: bool) -> tuple[Array, Array]:
        strata = self._strata[side]
        assumed = self._assumed[side]
        by_chance = self._strata[1 - side].densities
        of_stratum, of_block = strata.copy_rates(None if images is None else images[side], assumed, by_chance)
        if growing:  # a few doubtful seeds say little about the rates
            return np.maximum(of_stratum, assumed[strata.blocks]), np.maximum(of_block, assumed)
        return of_stratum, of_block

    def add(self, terms: Terms, images: Both | None, max_copy_rate: float | None, by_closure: bool) -> None:
        """Add the gains and costs of all edges. Unless ``by_closure``, triangles are not discounted."""
        rates = [self._copy_rates(side, images, max_copy_rate is not None) for side in (0, 1)]
        gains = []
        costs = []
        for side, strata in enumerate(self._strata):
            of_stratum, of_block = rates[side]
            back_over_forth = rates[1 - side][1] / of_block
            rate_back = np.minimum(of_stratum * back_over_forth[strata.blocks], 1)
            in_tree = strata.tree_shares(of_block) if by_closure else 1.0
            gain, cost = strata.terms(np.minimum(of_stratum, max_copy_rate or 1), rate_back, in_tree)
            weights = self._block_weights[strata.blocks]
            gains.append((gain * weights).astype(np.float32)[strata.of_edge])
            costs.append((cost * weights).astype(np.float32)[strata.of_edge])
        terms.gains.append(gains)
        terms.costs.append(costs)
