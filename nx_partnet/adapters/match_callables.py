"""Turns networkx's ``node_match`` and ``edge_match`` into labels, or into tables if they are not transitive.

A callable may give any answer for any two attribute dicts. It is asked only about two that the structure does not tell
apart, and only once for all that are equal.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..model.checks import Array

Match = Callable[[Any, Any], Any] | None


class Items(NamedTuple):
    """What networkx would pass to the callables, for one graph."""

    nodes: list[Any]
    arcs: list[Any]  # an edge's attributes; in a multigraph, those of all parallel edges by their keys
    starts: Array
    ends: Array
    counts: list[int]  # of the parallel edges in each arc


def items_of(G: nx.Graph) -> Items:
    index = {node: place for place, node in enumerate(G)}
    rows = dict(G.adjacency())
    arcs = [data for row in rows.values() for data in row.values()]
    starts = np.repeat(np.array([index[u] for u in rows], np.int64), [len(row) for row in rows.values()])
    ends = np.array([index[v] for row in rows.values() for v in row], np.int64)
    counts = list(map(len, arcs)) if G.is_multigraph() else [1] * len(arcs)
    return Items([G.nodes[u] for u in G], arcs, starts, ends, counts)


def key_of(item: Any) -> Hashable:
    """Return a key that is equal for two items only if no callable could tell them apart."""
    if isinstance(item, Mapping):
        return frozenset((name, key_of(value)) for name, value in item.items())
    if isinstance(item, list | tuple):
        return type(item), tuple(map(key_of, item))
    return (type(item), item) if isinstance(item, Hashable) else id(item)


class Relation(NamedTuple):
    """Which items of the first graph match which of the second. Equal items of one group share a class."""

    classes: list[Array]  # per graph, of each item
    pairs: sparse.csr_array  # (the first graph's classes, the second's)

    def labels(self) -> tuple[list[list[int]], bool]:
        """For each graph, return labels that are equal for items that match. Also say if equal labels always match."""
        n = self.pairs.shape[0]
        both_ways = sparse.block_array([[None, self.pairs], [self.pairs.T, None]]) if n else self.pairs
        count, parts = connected_components(both_ways, directed=False)
        sides = [parts[:n], parts[n:]]
        is_equivalence = (
            np.bincount(sides[0], minlength=count) @ np.bincount(sides[1], minlength=count) == self.pairs.nnz
        )
        return [own[classes].tolist() for own, classes in zip(sides, self.classes)], bool(is_equivalence)


def relation(match: Match, items: Sequence[list[Any]], groups: Sequence[Sequence[Hashable]]) -> Relation | None:
    """Ask the callable about the items within each group. Return None if some item matches no other."""
    classes = []
    examples: list[dict[Hashable, list[tuple[int, Any]]]] = []  # per graph and group: each class, with one of its items
    sizes = []
    for own_items, own_groups in zip(items, groups):
        numbers: dict[Hashable, int] = {}
        examples.append({})
        own_classes = []
        for item, group in zip(own_items, own_groups):
            key = (group, key_of(item) if match else None)
            if key not in numbers:
                numbers[key] = len(numbers)
                examples[-1].setdefault(group, []).append((numbers[key], item))
            own_classes.append(numbers[key])
        classes.append(np.array(own_classes, np.int64))
        sizes.append(len(numbers))
    rows: list[int] = []
    columns: list[int] = []
    for group, members in examples[0].items():
        for x, item in members:
            partners = [y for y, other in examples[1].get(group, ()) if not match or match(item, other)]
            if not partners:
                return None
            rows += [x] * len(partners)
            columns += partners
    return Relation(classes, sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), tuple(sizes)))
