"""All evidence about single pairs of nodes: attributes, labels, self-loops, similarity scores and costs."""

import math
from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...model import labels
from ...model.checks import Array
from ...model.network import revise
from ..distortion import Distortion
from ..graph_pair import GraphPair
from ..knowledge import EDGES, Attribute, Knowledge
from ..least_distortion import NATS_PER_EDGE, cost_table, edge_energy
from ..terms import ListedPairs, ListedScores, Terms
from ..transport import TransportProblem
from .attributes import AttributeModel
from .nearest import nearest, principal_components
from .observations import Observations, observed_pairs
from .scores import Scores, within_partitions

_NEAREST = 4  # columns with the nearest attributes, which are candidates of a row even without a shared edge
_DIMENSIONS = 6  # principal components in which they are looked for


def _intrinsic_attributes(distortion: Distortion, pair: GraphPair) -> list[Attribute]:
    """Return the networks' own labels and self-loops, which are already part of the distortion."""
    attributes = []
    for i, (x, y) in enumerate(zip(distortion.P.labels, distortion.Q.labels)):
        places = [np.arange(span.start, span.stop) for span in pair.spans(i)]
        if x is not None and x.size:
            first, second = labels.parts(x), labels.parts(y)
            columns = [*zip(first.categories, second.categories), (first.numbers, second.numbers)]
            attributes += [Attribute(places, both, "labels") for both in columns if both[0].size]
        loops = [graph.loops[at, None] for graph, at in zip(pair.graphs, places)]
        if all(np.ptp(side) for side in loops):
            attributes.append(Attribute(places, loops, EDGES))
    return attributes


def _scores(knowledge: Knowledge, pair: GraphPair) -> dict[range, Scores]:
    """Return the user's scores, keyed by the partitions that they cover. Pairs whose types differ are left out."""
    k = knowledge.partitions
    found = {}
    for partitions, given in ((range(k), knowledge.similarity), (range(k, k + 1), knowledge.hyperedge_similarity)):
        if given is None:
            continue
        places = [np.arange(graph.offsets[partitions.start], graph.offsets[partitions.stop]) for graph in pair.graphs]
        table = sparse.csr_array(given, copy=True)
        if partitions.start:
            table = sparse.block_diag([sparse.csr_array((places[0][0], places[1][0])), table], "csr")
        table.resize(pair.n, pair.m)
        if (table := within_partitions(pair, table)).nnz:
            found[partitions] = Scores(pair, table, places)
    return found


class _Costs(NamedTuple):
    """The user's costs. They have a fixed weight relative to the edges, which is not estimated."""

    table: sparse.csr_array

    def add(self, terms: Terms, seen: Observations) -> None:
        terms.scores.append(ListedScores(self.table, -NATS_PER_EDGE))


class NodeSources:
    def __init__(self, problem: TransportProblem, pair: GraphPair, knowledge: Knowledge) -> None:
        self._problem = problem
        self._pair = pair
        self._knowledge = knowledge
        self._given = [AttributeModel(pair, attribute) for attribute in knowledge.attributes]
        implied = [*knowledge.implied, *_intrinsic_attributes(problem.distortion, pair)]
        self._attributes = self._given + [AttributeModel(pair, attribute) for attribute in implied]
        self._scores = _scores(knowledge, pair)
        costs = cost_table(problem, edge_energy(problem))
        tables = [*(scores.levels for scores in self._scores.values()), costs, self._nearest_by_attributes()]
        tables += [table for attribute in self._attributes for table in attribute.listed]
        self.listed = ListedPairs(pair, [table for table in tables if table is not None])
        self._named: list[tuple[Hashable, AttributeModel | Scores | _Costs]] = [
            (attribute.name, attribute) for attribute in self._attributes
        ]
        self._named += [("similarity", scores) for scores in self._scores.values()]
        if costs is not None:
            self._named.append(("costs", _Costs(costs)))

    @property
    def are_weighed(self) -> bool:
        """Whether there is any source whose weight is estimated."""
        return bool(self._attributes or self._scores)

    @cached_property
    def exact_pairs(self) -> Array:
        """The match from a join on all of the user's attributes, without records that occur twice in a network."""
        pair = self._pair
        match = np.full(pair.n, -1, np.int32)
        if len(self._given) < 2:  # a single one is an id, and believed as such
            return match
        records = np.column_stack([np.concatenate(attribute.codes) for attribute in self._given])
        partitions = np.concatenate([graph.partitions for graph in pair.graphs])
        codes = np.unique(np.column_stack([partitions, records]), axis=0, return_inverse=True)[1].ravel()
        first, second = np.split(codes, [pair.n])
        is_single = np.logical_and(*(np.bincount(side, minlength=codes.size) == 1 for side in (first, second)))
        bearers = np.zeros(codes.size, np.int32)
        bearers[second] = np.arange(pair.m)
        joined = is_single[first] & (records[: pair.n] >= 0).any(1)
        match[joined] = bearers[first[joined]]
        return np.where(pair.known[0] >= 0, -1, pair.with_known(match))

    def named_terms(self, seen: Observations) -> list[tuple[Hashable, Terms]]:
        """Return each source's name with its own terms."""
        named = []
        for name, source in self._named:
            terms = Terms(self._pair)
            source.add(terms, seen)
            named.append((name, terms))
        return named

    def add(self, terms: Terms, seen: Observations) -> None:
        for _, source in self._named:
            source.add(terms, seen)

    def _nearest_by_attributes(self) -> sparse.csr_array | None:
        pair = self._pair
        vectors = [attribute.vectors(observed_pairs(pair, None)) for attribute in self._attributes]
        if not sum(both[0].shape[1] for both in vectors):
            return None
        first, second = (np.hstack(side) for side in zip(*vectors))
        rng = np.random.default_rng(0)
        components = principal_components(first, second, _DIMENSIONS)
        x, y = (side + 1e-6 * rng.standard_normal(side.shape) for side in components)  # so that equals take turns
        all_rows: list[Array] = []
        all_columns: list[Array] = []
        for rows, columns in map(pair.spans, range(pair.k)):
            found = nearest(x[rows], y[columns], _NEAREST)
            all_rows.append(np.arange(rows.start, rows.stop).repeat(found.shape[1]))
            all_columns.append(found.ravel() + columns.start)
        entries = (np.concatenate(all_rows), np.concatenate(all_columns))
        return sparse.csr_array((np.ones(entries[0].size), entries), (pair.n, pair.m))

    def weighted_distortion(self, seen: Observations) -> Distortion:
        """Return the distortion with attributes as labels and scores as costs, each at its estimated weight."""
        problem = self._problem
        pair = self._pair
        distortion = problem.distortion
        if not (self._given or self._scores):
            return distortion
        cost_of_a_nat = edge_energy(problem) * problem.unit / (problem.masses[0] * problem.total) / NATS_PER_EDGE
        networks = [distortion.P, distortion.Q]
        partitions = pair.graphs[0].partitions
        labelled = {i for attribute in self._knowledge.attributes for i in np.unique(partitions[attribute.places[0]])}
        for side, parts in enumerate(zip(*(attribute.vectors(seen) for attribute in self._given))):
            vectors = 2 * math.sqrt(cost_of_a_nat) * np.hstack(parts)
            given = list(networks[side].labels)
            for i in labelled:
                given[i] = vectors[pair.spans(i)[side]]
            networks[side] = revise(networks[side], labels=given)
        costs = list(distortion.costs)
        tolls = list(distortion.tolls)
        for scored, scores in self._scores.items():
            weight = cost_of_a_nat * scores.weight(seen)
            for i in scored:
                table = scores.table[pair.spans(i)] * -weight
                costs[i] = table if costs[i] is None else table + costs[i]
                tolls[i] = -float(table.min())  # the best score costs nothing, and so no cost is negative
        return Distortion(networks[0], networks[1], costs, tolls)
