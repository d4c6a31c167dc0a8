"""All that speaks about pairs of nodes directly: attributes, labels, self-loops, similarity scores and costs."""

import math

import numpy as np
from scipy import sparse

from ...model.checks import Array
from ...model.network import revise
from ..distortion import Distortion
from ..graph_pair import GraphPair
from ..knowledge import Attribute, Knowledge
from ..least_distortion import NATS_PER_EDGE, cost_table, edge_energy
from ..terms import ListedPairs, Terms
from ..transport import TransportProblem
from .attributes import AttributeModel
from .observations import Observations, observed_pairs
from .scores import Scores

_NEAREST = 4  # columns with the nearest attributes, which are candidates of a row even without a shared edge
_DIMENSIONS = 6  # principal components in which they are looked for


def _intrinsic_attributes(distortion: Distortion, pair: GraphPair) -> list[Attribute]:
    """The networks' own labels and self-loops, which are part of the distortion already."""
    attributes = []
    for i, (x, y) in enumerate(zip(distortion.P.labels, distortion.Q.labels)):
        places = [np.arange(span.start, span.stop) for span in pair.spans(i)]
        if x is not None and x.size:
            attributes.append(Attribute(places, (x, y)))
        loops = [graph.loops[at, None] for graph, at in zip(pair.graphs, places)]
        if all(np.ptp(side) for side in loops):
            attributes.append(Attribute(places, loops))
    return attributes


class NodeSources:
    def __init__(self, problem: TransportProblem, pair: GraphPair, knowledge: Knowledge) -> None:
        self._problem = problem
        self._pair = pair
        self._knowledge = knowledge
        self._given = [AttributeModel(pair, attribute) for attribute in knowledge.attributes]
        intrinsic = [AttributeModel(pair, attribute) for attribute in _intrinsic_attributes(problem.distortion, pair)]
        self._attributes = self._given + intrinsic
        self._scores = None
        if knowledge.similarity is not None:
            table = sparse.csr_array(knowledge.similarity, copy=True)
            table.resize(pair.n, pair.m)
            nodes = [np.arange(graph.offsets[knowledge.partitions]) for graph in pair.graphs]
            self._scores = Scores(pair, table, nodes)
        self._costs = cost_table(problem, edge_energy(problem))
        tables = [self._scores.table if self._scores else None, self._costs, self._nearest_by_attributes()]
        tables += [table for attribute in self._attributes for table in attribute.listed]
        self.listed = ListedPairs(pair, [table for table in tables if table is not None])

    def add(self, terms: Terms, seen: Observations) -> None:
        for attribute in self._attributes:
            attribute.add(terms, seen)
        if self._scores:
            self._scores.add(terms, seen)
        if self._costs is not None:
            terms.scores.append((self._costs, -NATS_PER_EDGE))  # the user's costs keep their worth in edges

    def _nearest_by_attributes(self) -> sparse.csr_array | None:
        from scipy.spatial import KDTree

        pair = self._pair
        vectors = [attribute.vectors(observed_pairs(pair, None)) for attribute in self._attributes]
        if not sum(both[0].shape[1] for both in vectors):
            return None
        points = np.vstack([np.hstack(side) for side in zip(*vectors)])
        points -= points.mean(0)
        points = points @ np.linalg.eigh(points.T @ points)[1][:, -_DIMENSIONS:]
        points = points + 1e-6 * np.random.default_rng(0).standard_normal(points.shape)  # so that equals take turns
        x, y = np.split(points, [pair.n])
        all_rows: list[Array] = []
        all_columns: list[Array] = []
        for rows, columns in map(pair.spans, range(pair.k)):
            count = min(_NEAREST, columns.stop - columns.start)
            nearest = KDTree(y[columns]).query(x[rows], range(1, count + 1), eps=1.0)[1]
            all_rows.append(np.arange(rows.start, rows.stop).repeat(count))
            all_columns.append(nearest.ravel() + columns.start)
        entries = (np.concatenate(all_rows), np.concatenate(all_columns))
        return sparse.csr_array((np.ones(entries[0].size), entries), (pair.n, pair.m))

    def weighted_distortion(self, seen: Observations) -> Distortion:
        """The distortion with the user's attributes as labels and scores as costs, each at its estimated weight."""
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
            labels = list(networks[side].labels)
            for i in labelled:
                labels[i] = vectors[pair.spans(i)[side]]
            networks[side] = revise(networks[side], labels=labels)
        costs = list(distortion.costs)
        tolls = list(distortion.tolls)
        if self._scores:
            weight = cost_of_a_nat * self._scores.weight(seen)
            for i in range(self._knowledge.partitions):
                table = self._scores.table[pair.spans(i)] * -weight
                costs[i] = table if costs[i] is None else table + costs[i]
                tolls[i] = -float(table.min())  # the best score costs nothing, and so no cost is negative
        return Distortion(networks[0], networks[1], costs, tolls)
