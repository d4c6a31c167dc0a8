"""The evidence in degrees. The null model of the edges takes them as given, so their similarity counts separately."""

import numpy as np

from ..graph_pair import GraphPair
from ..terms import NodeTable, Terms
from . import tables
from .observations import Observations


class Degrees:
    def __init__(self, pair: GraphPair) -> None:
        self._partitions = pair.graphs[0].partitions
        self._classes = [(2 * np.log2(graph.degrees + 1)).astype(np.int32) for graph in pair.graphs]  # half octaves
        self._size = 1 + max(int(classes.max()) for classes in self._classes)

    def add(self, terms: Terms, seen: Observations) -> None:
        first = self._classes[0][seen.rows]
        second = self._classes[1][seen.columns]
        table = tables.smoothed_log_ratios(first, second, self._size, self._partitions[seen.rows], seen.weights)
        terms.node_tables.append(NodeTable(self._classes, table))
