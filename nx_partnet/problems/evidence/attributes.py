"""The evidence in an attribute of nodes, which may hold categories, sets of them, ids, texts or numbers."""

import math

import numpy as np
from scipy import sparse

from ...model import labels
from ...model.checks import Array
from ..graph_pair import Both, GraphPair
from ..knowledge import Attribute
from ..terms import Ids, NodeTable, Terms
from . import tables, text
from .numbers import Numbers
from .observations import Observations
from .scores import Scores, within_partitions

_TABULATED = 48  # the commonest categories of each network, whose cross-table is learnt
_RARE = 8  # nodes; a value that no more share is a name rather than a category, and lists its bearers as candidates
_TEXT_DIMENSIONS = 64
_LEAST_WEIGHT = 0.05  # nats; a category that seems useless still breaks ties


class _Resemblance(Scores):
    """Scores for pairs of texts or sets, from the cosines of their TF-IDF profiles."""

    def __init__(
        self, pair: GraphPair, table: sparse.csr_array, places: Both, profiles: list[sparse.csr_array]
    ) -> None:
        self._pair = pair
        self._places = places
        self._profiles = profiles
        super().__init__(pair, table, places)

    def vectors(self, seen: Observations) -> Both:
        """Return a random projection of the profiles."""
        shape = (self._profiles[0].shape[1], _TEXT_DIMENSIONS)
        signs = np.random.default_rng(0).integers(2, size=shape, dtype=np.int8) * np.float32(2) - 1
        factor = math.sqrt(self.weight(seen) / 2 / _TEXT_DIMENSIONS)
        return self._pair.spread(self._places, [side @ signs * factor for side in self._profiles])


def _resemblance(pair: GraphPair, places: Both, profiles: list[sparse.csr_array]) -> _Resemblance | None:
    """Return the scores of similar values, or None if no two are similar at all."""
    rows, columns, cosines = text.resemblances(*profiles)
    table = within_partitions(
        pair, sparse.csr_array((cosines, (places[0][rows], places[1][columns])), (pair.n, pair.m))
    )
    return _Resemblance(pair, table, places, profiles) if table.nnz else None


def _codes(values: Both) -> Both:
    """Number the values of both sides, so that equal values get equal integers."""
    if values[0].ndim == 1:
        return labels.codes(*values)
    joint = np.vstack(values) + 0.0  # the sum turns -0.0 into 0.0
    joint = np.ascontiguousarray(np.where(np.isnan(joint), np.inf, joint))
    rows = joint[:, 0] if joint.shape[1] == 1 else joint.view(f"V{joint.strides[0]}")[:, 0]
    return np.split(np.unique(rows, return_inverse=True)[1], [len(values[0])])


def _frequencies(pair: GraphPair, places: Both, counts: Array) -> Array:
    """For each value, return the probability that a random node has it, in the network where that is higher.

    One node with the value is counted among all nodes, and the others among the nodes that have any value. So an id is
    equally rare whether few nodes or all nodes have one.
    """
    sizes = [own[np.unique(graph.partitions[at])].sum() for own, graph, at in zip(pair.sizes, pair.graphs, places)]
    others = (counts - 1).clip(0) / counts.sum(1, keepdims=True)
    return (others + (counts > 0) / np.array(sizes)[:, None]).max(0)


def _classes(counts: Array, tabulated: int) -> Array:
    """Give each common value a class of its own, and all rarer values one class. The last entry is for no value."""
    commonest = np.argsort(-counts, kind="stable")[:, :tabulated]
    common = np.unique(commonest[np.take_along_axis(counts, commonest, 1) > 1])
    classes = np.append(np.full(counts.shape[1], common.size), common.size + 1)
    classes[common] = np.arange(common.size)
    return classes


class AttributeModel:
    """The model in which a node's value is copied exactly to its partner at some rate.

    If it is not copied, numbers are still correlated, names are spelt similarly, and sets overlap. A learnt table
    corrects this for the most common categories, even if the networks call them differently.
    """

    def __init__(self, pair: GraphPair, attribute: Attribute) -> None:
        places, values, self.name = attribute
        codes = _codes(values)
        distinct = max(map(np.max, codes)) + 1
        counts = np.array([np.bincount(side, minlength=distinct) for side in codes])  # per side and value
        numeric = values[0].ndim == 2
        self._pair = pair
        self.codes = pair.spread(places, codes, -1)
        self._shares = (counts / counts.sum(1, keepdims=True)).max(0)
        self._frequencies = _frequencies(pair, places, counts)
        self._equal_by_chance = float(counts[0] @ counts[1]) / (codes[0].size * codes[1].size)
        self._assumed_rate = tables.FIRST_AGREEMENT * tables.common_share(*codes)
        self._class_of = _classes(counts, 0 if numeric else _TABULATED)

        self._shared = np.flatnonzero(counts.all(0))  # the values that both networks have
        bearers = np.zeros(counts.shape, np.int64)
        for side in (0, 1):
            bearers[side, codes[side]] = places[side]
        self._examples = bearers[:, self._shared]  # a pair of nodes for each of those

        rare = [own[side] <= _RARE for own, side in zip(counts, codes)]
        first, second = (
            sparse.csr_array((np.ones(some.sum()), (at[some], side[some])), (graph.size, distinct))
            for at, side, some, graph in zip(places, codes, rare, pair.graphs)
        )
        self.listed = [sparse.csr_array(first @ second.T)]

        self._inexact: Numbers | _Resemblance | None = None  # the model for values that are no exact copies
        if numeric:
            self._inexact = Numbers(pair, places, values)
            self.listed.append(self._inexact.nearest_pairs())
            return
        are_sets = isinstance(values[0][0], frozenset)
        if are_sets:
            compared = [np.fromiter(map(bool, side), bool) for side in values]
        else:
            compared = [some & np.array([isinstance(value, str) for value in side]) for some, side in zip(rare, values)]
        if all(some.any() for some in compared):
            at, items = ([own[some] for own, some in zip(both, compared)] for both in (places, values))
            if resemblance := _resemblance(pair, at, text.set_profiles(items) if are_sets else text.profiles(items)):
                self._inexact = resemblance
                self.listed.append(resemblance.levels)

    def _copy_rate(self, seen: Observations) -> tuple[float, Observations]:
        """Estimate the copy rate. Also return the pairs, weighted by the probability that their value is not a copy."""
        seen = seen.within([codes >= 0 for codes in self.codes])
        own = self.codes[0][seen.rows]
        equal = own == self.codes[1][seen.columns]
        total = seen.weights.sum()
        rate = tables.copy_rate(seen.weights @ equal, total, total * self._equal_by_chance, self._assumed_rate)
        odds_of_a_copy = equal * rate / (1 - rate) / self._frequencies[own]
        return rate, seen._replace(weights=seen.weights / (1 + odds_of_a_copy))

    def add(self, terms: Terms, seen: Observations) -> None:
        rate, uncopied = self._copy_rate(seen)
        inexact = Terms(self._pair)
        if self._inexact:
            self._inexact.add(inexact, uncopied)
            terms.node_tables += inexact.node_tables
            terms.vectors += inexact.vectors
            terms.scores += inexact.scores
        if rate and self._shared.size:  # equal values earn what the mixture has beyond its inexact part
            log_odds = np.log(rate / (1 - rate) / self._frequencies[self._shared])
            earned = np.zeros(self._class_of.size)
            earned[self._shared] = np.logaddexp(0, log_odds - inexact.similarity(*self._examples))
            terms.ids.append(Ids(self.codes, [earned[codes] for codes in self.codes]))
        terms.node_tables.append(self._correction(seen, rate))

    def _correction(self, seen: Observations, rate: float) -> NodeTable:
        """Return what the learnt table adds to the other terms, including the ``log(1 − rate)`` that they leave out."""
        classes = [self._class_of[codes] for codes in self.codes]
        size = self._class_of[-1]  # without the class for having no value
        counts = tables.cross_table(classes[0][seen.rows], classes[1][seen.columns], size + 1, seen.weights)
        shares = np.bincount(self._class_of[:-1], self._shares, size).clip(1e-9, 1)
        assumed = 1 - rate + np.diag(rate / shares)
        learnt = tables.learnt_log_ratios(counts[:-1, :-1], assumed, np.zeros(size, int), seen.weights.max(initial=0))
        return NodeTable(classes, np.pad(learnt - np.log(assumed / (1 - rate)), (0, 1)))

    def vectors(self, seen: Observations) -> Both:
        """Return vectors whose squared distance approximates the evidence against a pair."""
        if isinstance(self._inexact, Numbers):
            return self._inexact.vectors(seen)
        rate, uncopied = self._copy_rate(seen)
        nats = max(math.log1p(rate / (1 - rate) / max(self._equal_by_chance, 1e-6)), _LEAST_WEIGHT)
        lengths = [math.sqrt(nats) * (codes >= 0)[:, None] for codes in self.codes]
        parts = [[own * length for own, length in zip(labels.as_vectors(*self.codes), lengths)]]
        if self._inexact:
            parts.append([side * math.sqrt(1 - rate) for side in self._inexact.vectors(uncopied)])
        return [np.hstack(side) for side in zip(*parts)]
