"""The evidence in scores for pairs of nodes, which may be on any scale."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

from ...model.checks import Array
from ...model.couplings import candidates
from ..graph_pair import Both, GraphPair
from ..terms import ListedScores, NodeTable, Terms
from . import tables
from .observations import Observations, observed_pairs

_LEVELS = 1000  # of a score; they are finest among the highest, where partners are decided
_LEAST_WEIGHT = -3  # as a power of 2; weights rise from there for as long as the levels can show it
_LEAST_NATS = 0.03  # a score that seems useless still breaks ties
_REGRET = 7.0  # falling short of a node's best score counts this many times more than the score itself
_DECISIVE = 30.0  # nats; the most that one score can be worth
_OUTLIER_SHARES = np.array([0.003, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 0.95, 0.99, 0.999])
_ASSUMED = (0.8, 0.1, 0.1)  # the chances that a node's partner has its best score, its second best, or any


def within_partitions(pair: GraphPair, table: sparse.csr_array) -> sparse.csr_array:
    """Drop the scores of pairs whose types differ."""
    first, second = (graph.partitions for graph in pair.graphs)
    allowed = first.repeat(np.diff(table.indptr)) == second[table.indices]
    table = sparse.csr_array((table.data * allowed, table.indices, table.indptr), table.shape, copy=True)
    table.eliminate_zeros()
    return table


def _pair_count(pair: GraphPair, places: Both) -> int:
    first, second = (np.bincount(graph.partitions[at], minlength=pair.k) for graph, at in zip(pair.graphs, places))
    return int(first @ second)


def _normalised(table: sparse.csr_array, pair_count: int) -> sparse.csr_array:
    """Divide the scores by the typical best score, and shrink those of rows and columns that have a higher one.

    A long protein scores highly with all its relatives, and would otherwise outbid their own partners.
    """
    table = sparse.csr_array(table / (np.abs(table.data).max(initial=0) or 1))
    if table.nnz == pair_count:  # no absent pair says what a useless score is
        table.data -= np.median(tables.sample(table.data))
    bests = [table.max(axis=axis).toarray().ravel() for axis in (1, 0)]
    positive = min((best[best > 0] for best in bests), key=len)
    typical = np.median(positive) if positive.size else 1.0
    rows, columns = (np.maximum(best, typical) ** -0.5 for best in bests)
    table.data *= rows.repeat(np.diff(table.indptr)) * columns[table.indices]
    return table


def _lowered(table: sparse.csr_array, penalties: Array) -> sparse.csr_array:
    """Subtract the penalties from the positive scores, and shift those so that they stay positive."""
    scores = table.data + (table.data > 0) * (penalties.max() - penalties)
    return sparse.csr_array((scores, table.indices, table.indptr), table.shape)


def _regrets(table: sparse.csr_array) -> list[tuple[Array, Array]]:
    """For rows and then for columns, return each entry's index and how far it lies below the best score there."""
    rows = np.arange(table.shape[0]).repeat(np.diff(table.indptr))
    axes = ((1, rows), (0, table.indices))
    return [(places, table.max(axis=axis).toarray().ravel()[places] - table.data) for axis, places in axes]


def _crowding(table: sparse.csr_array, weight: float) -> Array:
    """Return a penalty for entries whose row or column has many scores near its best, since only one can be right."""
    crowds = [np.bincount(places, np.exp(-weight * regrets))[places] for places, regrets in _regrets(table)]
    return np.log(np.maximum(crowds[0] * crowds[1], 1)) / (2 * weight)


class _TiltedLaws:
    """The distribution of all scores, and its exponential tilts for a grid of weights.

    Scores are binned in levels, where level 0 is for absent pairs. The table covers ``pair_count`` pairs. On one
    ``side``, only the given ``nodes`` have scores.
    """

    def __init__(self, table: sparse.csr_array, pair_count: int, side: int, nodes: Array) -> None:
        ordered = np.sort(table.data)
        cuts = np.unique(ordered[-np.geomspace(1, ordered.size, _LEVELS).astype(np.int64)])
        cuts = np.union1d(cuts, ordered[ordered > 0][:1])  # no level has scores of both signs
        levels = np.searchsorted(cuts, table.data, "right").clip(1).astype(np.int16)
        self.levels = sparse.csr_array((levels, table.indices, table.indptr), table.shape)
        sizes = np.bincount(levels)
        self._scores = np.bincount(levels, table.data) / np.maximum(sizes, 1)
        sizes[0] = pair_count - table.nnz
        self._shares = sizes / pair_count
        self._assumed = self._assumed_law(side, nodes)

        gaps = np.diff(np.unique(self._scores))
        finest = max(gaps[gaps.size // 2 :].mean(), 1e-9) if gaps.size else 1.0
        self._weights = 2 ** np.arange(_LEAST_WEIGHT, max(np.log2(_DECISIVE / finest), 1), 0.5)
        # To be listed with a positive score says something in itself, however low the score is.
        plausible = self._scores > 0 if self._scores.max() > 0 else sizes > 0
        exponents = np.where(plausible, np.outer(self._weights, self._scores), -np.inf)
        log_ratios = exponents - logsumexp(exponents, axis=1, b=self._shares, keepdims=True)
        self._ratios = np.exp(log_ratios.clip(-_DECISIVE, _DECISIVE)).astype(np.float32)  # per weight and level

    def _assumed_law(self, side: int, nodes: Array) -> Array:
        """Return the prior distribution of the levels of true pairs, which assumes that the user's scores are good."""
        table = sparse.csr_array(self.levels.T) if side else self.levels
        best, second = candidates(table[nodes], 2)[1].astype(np.int64).T
        if self._shares[0]:  # an absent pair ranks above a negative score
            best, second = (np.where(self._scores[own] < 0, 0, own) for own in (best, second))
        second = np.where(second > 0, second, best)
        laws = [np.bincount(own, minlength=self._scores.size) / nodes.size for own in (best, second)]
        return np.dot(_ASSUMED, [*laws, self._shares])

    def fit(self, seen: Observations) -> "_Tilt":
        """Estimate the weight and the share of outliers by maximum likelihood."""
        levels = self.levels[seen.rows, seen.columns] if seen.rows.size else np.empty(0, np.int64)
        counts = np.bincount(levels, seen.weights, self._scores.size) + tables.PRIOR_PAIRS * self._assumed
        outliers = _OUTLIER_SHARES.astype(np.float32)[:, None, None]
        log_ratios = np.log(outliers + (1 - outliers) * self._ratios)
        likelihoods = np.einsum("owl,l->ow", log_ratios, counts.astype(np.float32))
        share, weight = np.unravel_index(likelihoods.argmax(), likelihoods.shape)
        return _Tilt(
            float(self._weights[weight]),
            log_ratios[share, weight],
            float(counts @ log_ratios[share, weight] / counts.sum()),
        )


class _Tilt(NamedTuple):
    weight: float
    nats: Array  # for each level
    mean_nats: float  # of the pairs that it was fitted to


class Scores:
    """The model in which true pairs' scores are distributed as all scores are, tilted by ``exp(weight · score)``.

    A share of the pairs are outliers. The table covers the nodes at ``places``, is not empty, and lies
    `within_partitions`. A pair that it does not list has the score 0. A node with no score at all has a missing value,
    on the side where that leaves fewer.
    """

    def __init__(self, pair: GraphPair, table: sparse.csr_array, places: Both) -> None:
        scored = [np.flatnonzero(np.diff(table.indptr)), np.unique(table.indices)]
        side = int(scored[1].size < scored[0].size)
        self.table = _normalised(table, _pair_count(pair, places))
        places = [scored[own] if own == side else places[own] for own in (0, 1)]
        self._present = pair.spread(places, [np.ones(at.size, np.int32) for at in places])
        about = (_pair_count(pair, places), side, scored[side])
        (_, in_rows), (_, in_columns) = _regrets(self.table)
        relative = _lowered(self.table, _REGRET * (in_rows + in_columns) / 2)
        weight = _TiltedLaws(relative, *about).fit(observed_pairs(pair, None)).weight
        self._laws = _TiltedLaws(_lowered(relative, _crowding(relative, weight)), *about)
        self.levels = self._laws.levels

    def _fit(self, seen: Observations) -> _Tilt:
        return self._laws.fit(seen.within([present > 0 for present in self._present]))

    def weight(self, seen: Observations) -> float:
        """Return the nats for one unit of ``table``, for linear costs. A unit is about the score of a true pair."""
        return max(self._fit(seen).mean_nats, _LEAST_NATS)

    def add(self, terms: Terms, seen: Observations) -> None:
        nats = self._fit(seen).nats
        terms.scores.append(ListedScores(self.levels, nats - nats[0]))
        terms.node_tables.append(NodeTable(self._present, np.diag([0, nats[0]])))
