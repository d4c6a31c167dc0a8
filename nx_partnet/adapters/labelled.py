"""Graphs and hypergraphs for exact questions, where attributes are labels that must be equal.

A hypergraph becomes a directed graph of its nodes and hyperedges: a member points to its hyperedge, and a directed
hyperedge points to its heads. Hyperedges with the same members become one element with a self-loop for each, so they
count as parallel edges do.
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence, Set
from functools import partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse

from ..exact.branching import require_memory
from ..exact.graphs import Graph, from_arcs
from ..exact.subgraphs import Pair
from ..model.checks import Array
from ..model.network import PartitionedNetwork
from . import dispatch
from .graph import edges_of
from .hypergraph import is_hypergraph
from .relations import Relations, is_table
from .values import is_missing


class Listing(NamedTuple):
    """A network as labelled elements and labelled arcs. An undirected edge is listed from both ends."""

    names: Sequence[Hashable]  # of the nodes, which are the first elements
    labels: Sequence[Hashable]  # of all elements
    starts: Array
    ends: Array
    values: Sequence[Hashable] | None  # of the arcs; None if they are all alike
    is_symmetric: bool  # whether every arc is known to have one back with the same value
    is_declared: bool = True  # whether the network says if it is directed

    @property
    def is_directed(self) -> bool:
        """Whether the network is directed. A matrix is directed only if it is not symmetric."""
        if self.is_symmetric:
            return False
        arcs = Counter(zip(self.starts.tolist(), self.ends.tolist(), self.values or [None] * self.starts.size))
        return self.is_declared or any(arcs[c, a, value] != count for (a, c, value), count in arcs.items())


def frozen(value: Any) -> Hashable:
    """Convert a value to something that can be hashed and compared. All missing values become None."""
    if type(value) in (str, int):
        return value
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(map(frozen, value))
    if isinstance(value, Mapping):
        return frozenset((name, frozen(part)) for name, part in value.items())
    if isinstance(value, Set):
        return frozenset(value)
    if not isinstance(value, Hashable):
        raise TypeError(f"an attribute holds a {type(value).__name__}, which cannot be compared as a label")
    return None if is_missing(value) else value


def _as_list(attribute: Any) -> list[Any]:
    return [] if attribute is None else attribute if isinstance(attribute, list) else [attribute]


def _read(G: Any, weighted: bool) -> Relations:
    """Read a network. Unlike `dispatch.read`, this accepts an empty networkx graph, and builds no matrix for one."""
    if isinstance(G, nx.Graph):
        return Relations([tuple(G)], {}, lambda _: [G.nodes[u] for u in G], partial(edges_of, G), G.is_directed())
    if isinstance(G, PartitionedNetwork):
        raise TypeError("exact questions take graphs and hypergraphs; convert with to_graph or to_hypergraph")
    return dispatch.read(G, "weight" if weighted else None)


def _labels(data: Relations, i: int, attributes: list[Any]) -> list[tuple[Hashable, ...]]:
    columns = [map(frozen, data.values(i, attribute)) for attribute in attributes]
    return list(zip(*columns)) if columns else [()] * len(data.elements[i])


def _list_graph(G: Any, data: Relations, node_attr: list[Any], edge_attr: list[Any]) -> Listing:
    starts, ends, records = data.listed()
    if data.edges is None and "weight" in edge_attr and starts.size:  # a matrix
        records = [{"weight": weight} for weight in _read(G, True).blocks[0, 0][starts, ends].tolist()]
    columns = [[frozen(record.get(name)) for record in records] for name in edge_attr]
    values = list(zip(*columns)) if columns else None
    is_symmetric = data.edges is not None and not data.directed
    return Listing(
        data.elements[0], _labels(data, 0, node_attr), starts, ends, values, is_symmetric, data.edges is not None
    )


def _list_hypergraph(G: Any, data: Relations, node_attr: list[Any], edge_attr: list[Any], merged: bool) -> Listing:
    """List a hypergraph. The attribute ``"weight"`` covers the weights of both cells and hyperedges."""
    nodes, hyperedges = data.elements
    weighted = _read(G, True) if "weight" in edge_attr else None
    cells: list[set[tuple[int, bool, Hashable]]] = [set() for _ in hyperedges]
    for key, block in data.blocks.items():
        rows, columns = sparse.coo_array(block).coords
        weights = weighted.blocks[key][rows, columns].tolist() if weighted and rows.size else [None] * rows.size
        is_head = key == (1, 0)
        for row, column, weight in zip(rows.tolist(), columns.tolist(), weights):
            node, hyperedge = (column, row) if is_head else (row, column)
            cells[hyperedge].add((node, is_head, weight))
    own_weights = np.ones(len(hyperedges)) if data.hyperedge_weights is None else data.hyperedge_weights
    if weighted and weighted.hyperedge_weights is not None:
        own_weights = weighted.hyperedge_weights
    values = _labels(data, 1, [own_weights if name == "weight" else name for name in edge_attr])

    labels: list[Hashable] = list(_labels(data, 0, node_attr))
    elements: dict[frozenset[tuple[int, bool, Hashable]], int] = {}
    arcs: list[tuple[int, int, Hashable]] = []
    for name, members, value in zip(hyperedges, map(frozenset, cells), values):
        if name is None and not members:
            continue  # it only stands in where there is no hyperedge
        if not (merged and members in elements):
            element = elements[members] = len(labels)
            heads = sum(is_head for _, is_head, _ in members)
            labels.append(f"a hyperedge of {len(members) - heads} tails and {heads} heads" if merged else value)
            for node, is_head, weight in sorted(members, key=lambda cell: cell[:2]):
                arcs.append((element, node, weight) if is_head else (node, element, weight))
        if merged:
            arcs.append((elements[members], elements[members], value))
    starts, ends = (np.array([arc[side] for arc in arcs], np.int64) for side in (0, 1))
    return Listing(nodes, labels, starts, ends, [arc[2] for arc in arcs], False)


def _check_named(what: str, attributes: list[Any], labels: list[Sequence[Hashable]]) -> None:
    """Check that each attribute occurs, because a misspelt name would silently make all labels equal."""
    for place, attribute in enumerate(attributes):
        values = (label[place] for own in labels for label in own if isinstance(label, tuple))
        first = next(values, True)
        if first is None and all(value is None for value in values) and not is_table(attribute):
            raise ValueError(f"no {what} has a value for {what}_attr {attribute!r}")


def listings(networks: Sequence[Any], node_attr: Any, edge_attr: Any, merged: bool = True) -> list[Listing]:
    """List the networks, and check that they can be compared with each other.

    Unless ``merged``, every hyperedge is an element of its own, whose label is its attributes.
    """
    node_attr, edge_attr = _as_list(node_attr), _as_list(edge_attr)
    if any(map(is_table, edge_attr)):
        raise TypeError("edge_attr must be the name of an attribute, or a list of names")
    read = [_read(G, False) for G in networks]
    if len({is_hypergraph(data) for data in read}) > 1:
        raise TypeError("one network is a graph and the other is a hypergraph")
    if len({data.directed for data in read if data.edges}) > 1:
        raise ValueError("one graph is directed and the other is not")
    lister = partial(_list_hypergraph, merged=merged) if is_hypergraph(read[0]) else _list_graph
    found = [lister(G, data, node_attr, edge_attr) for G, data in zip(networks, read)]
    _check_named("node", node_attr, [own.labels[: len(own.names)] for own in found])
    _check_named("edge", edge_attr, [[*(own.values or ()), *own.labels[len(own.names) :]] for own in found])
    return found


def _numbered(values: Sequence[Hashable], numbers: dict[Hashable, int]) -> Array:
    """Look up the number of each value. New values get the next numbers."""
    for value in dict.fromkeys(values):
        numbers.setdefault(value, len(numbers))
    return np.fromiter(map(numbers.__getitem__, values), np.int64, len(values))


class Numbering:
    """Gives the labels and bundles of several networks the same numbers."""

    def __init__(self) -> None:
        self._labels: dict[Hashable, int] = {}
        self._values: dict[Hashable, int] = {}
        self.bundles: dict[Any, int] = {(): 0}  # each is the sorted numbers of its arcs' values

    def graph(self, listing: Listing) -> Graph:
        labels = _numbered(listing.labels, self._labels)
        codes = np.zeros(listing.starts.size, np.int64)
        if listing.values is not None:
            codes = _numbered(listing.values, self._values)
        pairs = listing.starts * np.int64(labels.size) + listing.ends
        order = np.argsort(pairs)
        codes = codes[order]
        firsts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
        ends = np.append(firsts[1:], order.size)
        used = np.flatnonzero(np.bincount(codes))
        singles = np.zeros(len(self._values) + 1, np.int64)
        singles[used] = _numbered([(code,) for code in used.tolist()], self.bundles)
        bundles = singles[codes[firsts]]
        if firsts.size < order.size:
            several = np.flatnonzero(ends - firsts > 1)
            parallel = [tuple(sorted(codes[low:high].tolist())) for low, high in zip(firsts[several], ends[several])]
            bundles[several] = _numbered(parallel, self.bundles)
        kept = order[firsts]
        return from_arcs(labels, listing.starts[kept], listing.ends[kept], bundles, not listing.is_symmetric)


def graphs(networks: Sequence[Listing]) -> list[Graph]:
    return list(map(Numbering().graph, networks))


def _inclusions(bundles: list[tuple[int, ...]], count: int) -> Array:
    """Whether each of the first ``count`` bundles is part of each bundle."""
    fits = np.eye(count, len(bundles), dtype=bool)
    fits[0] = True
    holding: dict[int, list[int]] = {}  # the first bundles, by their first value
    for x in range(1, count):
        holding.setdefault(bundles[x][0], []).append(x)
    for y, whole in enumerate(bundles):
        if len(whole) > 1:
            offered = Counter(whole)
            for x in (x for value in offered for x in holding.get(value, ())):
                fits[x, y] = Counter(bundles[x]) <= offered
    return fits


def pair(first: Listing, second: Listing, induced: bool) -> Pair:
    """Prepare two networks for a search. If ``induced``, the second may not have more parallel edges than the first."""
    numbering = Numbering()
    rows = numbering.graph(first)
    count = len(numbering.bundles)
    columns = numbering.graph(second)
    require_memory(max(rows.size, count), max(columns.size, len(numbering.bundles)))
    fits = np.eye(count, len(numbering.bundles), dtype=bool) if induced else _inclusions(list(numbering.bundles), count)
    allowed = (rows.labels[:, None] == columns.labels) & fits[rows.loops][:, columns.loops]
    return Pair(rows, columns, allowed, fits, rows.size - len(first.names), columns.size - len(second.names))
