"""Collects the terms that several sources contribute, and packs them into the arrays that the kernels read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from partnet_kernels.matching.score import GraphTerms

from ..model.checks import Array, Matrix
from .graph_pair import Both, GraphPair
from .match import MatchProblem


class ListedScores(NamedTuple):
    """One of the tables of `ListedPairs`, and what its entries are worth."""

    table: Matrix
    worth: float | Array  # nats for each unit; or for each value, if the table holds small integers

    def in_nats(self, entries: Array) -> Array:
        return self.worth[entries] if isinstance(self.worth, np.ndarray) else self.worth * entries


class ListedPairs:
    """The pairs that any of some sparse tables lists, in CSR form as seen from each side."""

    def __init__(self, pair: GraphPair, tables: Sequence[Matrix] = ()) -> None:
        pattern = sparse.csr_array(sum(table != 0 for table in tables) if tables else (pair.n, pair.m))
        pattern.sort_indices()
        rows = np.repeat(np.arange(pair.n, dtype=np.int32), np.diff(pattern.indptr))
        self._tables = tables
        self._entries = (rows, pattern.indices)
        self._values: dict[int, Array] = {}
        self._by_column = np.argsort(pattern.indices, kind="stable")
        column_starts = np.append(0, np.bincount(pattern.indices, minlength=pair.m).cumsum())
        self.starts = (pattern.indptr.astype(np.int64), column_starts)
        self.columns = (pattern.indices.astype(np.int32), rows[self._by_column])

    def scores(self, terms: Sequence[ListedScores]) -> Both:
        """Add up the scores of some tables on the listed pairs, in the order of each side."""
        total = np.zeros(self._by_column.size, np.float32)
        for term in terms if total.size else ():
            place = [own is term.table for own in self._tables].index(True)
            if place not in self._values:
                self._values[place] = term.table[self._entries]
            total += term.in_nats(self._values[place])
        return total, total[self._by_column]


class EdgeTable(NamedTuple):
    """The score of a shared edge, by its category in each graph."""

    categories: Both
    table: Array
    reversal: Array  # per category: the same as seen from the edge's other end


class NodeTable(NamedTuple):
    """The score of a pair, by the classes of its two nodes."""

    classes: Both
    table: Array


class Ids(NamedTuple):
    """Codes for exact matches. A pair with equal codes earns the score of its node."""

    codes: Both
    scores: Both


class Vectors(NamedTuple):
    """Numeric terms. Each coordinate earns both nodes' credits less their squared difference, or 0 if one is NaN."""

    coordinates: Both
    credits: Both | None = None
    ceilings: Both | None = None  # the most that each node can earn so
    outlier_share: float = 0.0  # of the pairs, for which the coordinates say nothing

    def earned(self, rows: Array, columns: Array) -> Array:
        credits = self.credits[0][rows] + self.credits[1][columns] if self.credits else 0
        nats = np.nansum(credits - (self.coordinates[0][rows] - self.coordinates[1][columns]) ** 2, axis=1)
        share = self.outlier_share
        return np.logaddexp(np.log(share), np.log1p(-share) + nats) if share else nats


@dataclass
class Terms:
    """The parts of a `MatchProblem`. `GraphTerms` says what each one means."""

    pair: GraphPair
    gains: list[Both] = field(default_factory=list)
    costs: list[Both] = field(default_factory=list)
    values: list[Both] = field(default_factory=list)
    edge_tables: list[EdgeTable] = field(default_factory=list)
    node_tables: list[NodeTable] = field(default_factory=list)
    ids: list[Ids] = field(default_factory=list)
    vectors: list[Vectors] = field(default_factory=list)
    scores: list[ListedScores] = field(default_factory=list)

    def similarity(self, rows: Array, columns: Array) -> Array:
        """Return what some pairs earn from classes, vectors and scores."""
        parts = [table[classes[0][rows], classes[1][columns]] for classes, table in self.node_tables]
        parts += [term.earned(rows, columns) for term in self.vectors]
        parts += [term.in_nats(term.table[rows, columns]) for term in self.scores]
        return sum(parts, np.zeros(rows.size))

    def problem(self, log_fugacity: Array, listed: ListedPairs) -> MatchProblem:
        scores = listed.scores(self.scores)
        return MatchProblem(self.pair, [self._side(side, listed, scores[side]) for side in (0, 1)], log_fugacity)

    def _side(self, side: int, listed: ListedPairs, listed_scores: Array) -> GraphTerms:
        graph = self.pair.graphs[side]
        nodes = graph.size
        edges = graph.edge_count
        category_table, category_offsets = _block_diagonal([term.table for term in self.edge_tables])
        categories = [term.categories[side] + offset for term, offset in zip(self.edge_tables, category_offsets)]
        reversals = [term.reversal + offset for term, offset in zip(self.edge_tables, category_offsets)]
        class_table, class_offsets = _block_diagonal([term.table for term in self.node_tables])
        classes = [term.classes[side] + offset for term, offset in zip(self.node_tables, class_offsets)]
        coordinates = [term.coordinates[side] for term in self.vectors]
        credits = [
            term.credits[side] if term.credits else np.zeros_like(term.coordinates[side]) for term in self.vectors
        ]
        ceilings = [np.full(nodes, sum(term.table.max(initial=0) for term in self.node_tables))]
        ceilings += [term.scores[side] for term in self.ids]
        ceilings += [term.ceilings[side] for term in self.vectors if term.ceilings]
        return GraphTerms(
            starts=graph.starts,
            neighbours=graph.neighbours,
            hubs=graph.hubs,
            partitions=graph.partitions,
            offsets=graph.offsets,
            fixed=self.pair.known[side],
            gains=_summed([both[side] for both in self.gains], edges),
            costs=_summed([both[side] for both in self.costs], edges),
            categories=_as_columns(categories, edges, np.int32),
            reversed_categories=np.concatenate([[], *reversals]).astype(np.int32),
            category_table=np.ascontiguousarray(category_table.T if side else category_table),
            values=_as_columns([both[side] for both in self.values], edges, np.float32),
            classes=_as_columns(classes, nodes, np.int32),
            class_table=np.ascontiguousarray(class_table.T if side else class_table),
            ids=_as_columns([term.codes[side] for term in self.ids], nodes, np.int32),
            id_scores=_as_columns([term.scores[side] for term in self.ids], nodes, np.float32),
            vectors=_as_columns(coordinates + credits, nodes, np.float32),
            vector_ends=np.cumsum([own.shape[1] for own in coordinates], dtype=np.int64),
            outlier_shares=np.array([term.outlier_share for term in self.vectors], np.float32),
            listed_starts=listed.starts[side],
            listed_columns=listed.columns[side],
            listed_scores=listed_scores,
            ceilings=_summed(ceilings, nodes),
        )


def _summed(parts: list[Array], size: int) -> Array:
    return np.asarray(sum(parts[1:], parts[0]), np.float32) if parts else np.zeros(size, np.float32)


def _as_columns(parts: list[Array], size: int, dtype: type) -> Array:
    return np.ascontiguousarray(np.column_stack(parts), dtype) if parts else np.empty((size, 0), dtype)


def _block_diagonal(tables: list[Array]) -> tuple[Array, list[int]]:
    """Put square tables along the diagonal of one, and return where each starts too."""
    offsets = np.cumsum([0, *map(len, tables)]).tolist()
    whole = np.zeros((offsets[-1], offsets[-1]), np.float32)
    for table, low, high in zip(tables, offsets, offsets[1:]):
        whole[low:high, low:high] = table
    return whole, offsets
