"""A graph as arrays with an entry for each edge. Files, tables and igraph graphs are read into this."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..model import checks
from ..model.checks import Array, Matrix
from .relations import Edges, Records, Relations
from .values import column_of, is_missing


@dataclass
class EdgeList:
    """A graph as arrays. An undirected edge is listed once, and a missing attribute is NaN or None."""

    names: Sequence[Hashable]
    starts: Array
    ends: Array
    attributes: dict[Any, Array] = field(default_factory=dict)
    directed: bool = False
    nodes: Records | None = None
    faces: Array | None = None  # of a mesh, as rows of three nodes

    def keys(self, rows: Array | slice = slice(None)) -> Array:
        """Return a number for each edge, which parallel edges share."""
        a, c = self.starts[rows], self.ends[rows]
        keys = (a if self.directed else np.minimum(a, c)) * np.int64(len(self.names))
        keys += c if self.directed else np.maximum(a, c)
        return keys

    @cached_property
    def repeated(self) -> Array:
        """The edges that have a parallel one."""
        ordered = self.keys()
        ordered.sort()
        twice = ordered[1:][ordered[1:] == ordered[:-1]]
        if not twice.size:
            return twice
        involved = np.zeros(len(self.names), bool)
        involved[np.concatenate(np.divmod(twice, len(self.names)))] = True
        rows = np.flatnonzero(involved[self.starts] & involved[self.ends])  # mostly few, and cheap to look up
        keys = self.keys(rows)
        return rows[twice[np.minimum(np.searchsorted(twice, keys), twice.size - 1)] == keys]

    def taken(self, rows: Array) -> "EdgeList":
        attributes = {name: values[rows] for name, values in self.attributes.items()}
        return replace(self, starts=self.starts[rows], ends=self.ends[rows], attributes=attributes)

    def records(self) -> list[dict[Any, Any]]:
        found: list[dict[Any, Any]] = [{} for _ in range(self.starts.size)]
        for name, values in self.attributes.items():
            for record, value in zip(found, values.tolist()):
                if not is_missing(value):
                    record[name] = value
        return found

    def _both_ways(self, one_way: Array | bool) -> tuple[Array, Array, Array]:
        """List each edge from both ends, unless it is ``one_way`` or a loop. Also return which edges were doubled."""
        back = np.flatnonzero((self.starts != self.ends) & np.logical_not(one_way))
        return np.append(self.starts, self.ends[back]), np.append(self.ends, self.starts[back]), back

    def with_arcs(self, one_way: Array) -> "EdgeList":
        """Return a directed graph, in which each edge that is not ``one_way`` becomes two arcs."""
        starts, ends, back = self._both_ways(one_way)
        return replace(self.taken(np.append(np.arange(one_way.size), back)), starts=starts, ends=ends, directed=True)

    def _listed(self) -> Edges:
        (starts, ends, back), records = self._both_ways(self.directed), self.records()
        return Edges(starts, ends, records + [records[e] for e in back.tolist()])

    def _weights(self, weight: Hashable | None) -> Array:
        if weight not in self.attributes:
            return np.ones(self.starts.size)
        values = self.attributes[weight]
        gaps = np.array([*map(is_missing, values)], bool) if values.dtype == object else values != values
        return checks.numbers(np.where(gaps, 1, values), f"the edges' {weight!r}")

    def relations(self, weight: Hashable | None = "weight") -> Relations:
        (starts, ends, back), weights, n = self._both_ways(self.directed), self._weights(weight), len(self.names)
        block = checks.matrix(sparse.coo_array((np.append(weights, weights[back]), (starts, ends)), (n, n)), "weights")
        nodes = None if self.nodes is None else [self.nodes].__getitem__
        return Relations([self.names], {(0, 0): block}, nodes, self._listed, self.directed)


def from_records(
    names: Sequence[Hashable],
    edges: Sequence[tuple[int, int, Mapping[Any, Any]]],
    directed: bool,
    nodes: Records | None = None,
) -> EdgeList:
    """Build the arrays from each edge's start, end and attributes."""
    starts, ends = (np.array([edge[side] for edge in edges], np.int32) for side in (0, 1))
    held = dict.fromkeys(name for *_, record in edges for name in record)
    attributes = {name: column_of([record.get(name) for *_, record in edges]) for name in held}
    return EdgeList(names, starts, ends, attributes, directed, nodes)


def from_adjacency(A: Matrix, names: Sequence[Hashable], directed: bool = False) -> EdgeList:
    """Build the arrays from a matrix. The graph is undirected if that is symmetric, unless ``directed`` is set."""
    A = sparse.csr_array(A)
    directed = directed or (A != A.T).nnz > 0
    entries = sparse.coo_array(A if directed else sparse.triu(A))
    return EdgeList(names, entries.row, entries.col, {"weight": entries.data}, directed)


def two_sided(edges: EdgeList, first: Sequence[Any], second: Sequence[Any], words: tuple[str, str]) -> EdgeList:
    """Build a bipartite graph from ``first`` to ``second``. The sides are different nodes even if names repeat."""
    names = [str(name) for name in (*first, *second)]
    if len(set(names)) < len(names):
        names = [f"{word} {name}" for word, side in zip(words, (first, second)) for name in side]
    nodes = [{"bipartite": 0}] * len(first) + [{"bipartite": 1}] * len(second)
    return replace(edges, names=tuple(names), ends=edges.ends + len(first), nodes=nodes)


def in_order_of_appearance(starts: Array, ends: Array, count: int) -> tuple[Array, Array, Array]:
    """Return the nodes that occur, in order of appearance, and both arrays renumbered in that order."""
    last = 2 * starts.size
    firsts = np.full(count, last, np.min_scalar_type(last))
    for side, codes in enumerate((starts, ends)):
        np.minimum.at(firsts, codes, np.arange(side, last, 2, dtype=firsts.dtype))
    present = np.flatnonzero(firsts < last)
    present = present[np.argsort(firsts[present])]
    places = np.empty(count, np.int32)
    places[present] = np.arange(present.size)
    return present, places[starts], places[ends]
