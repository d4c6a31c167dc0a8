"""networkx's edit-cost callbacks as tables, and the edit path and cost of a permutation."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from ..model import checks, memory
from ..model.checks import Array

Callback = Callable[..., Any] | None
Attributes = dict[Any, Any]
Path = list[tuple[Any, Any]]


@dataclass(frozen=True)
class Callbacks:
    """The four callbacks for nodes, or for edges."""

    match: Callback
    substitute: Callback
    delete: Callback
    insert: Callback

    @property
    def given(self) -> bool:
        return any((self.match, self.substitute, self.delete, self.insert))

    def table(self, sides: Sequence[Sequence[Attributes]], tick: Callable[[], Any]) -> tuple[Array, Array, Array]:
        """Each item's class, and the cost between classes. Class 0 is nothing: deletion and insertion.

        Items with equal attributes share a class, so a callback is asked about them once.
        """
        (rows, left), (columns, right) = map(self._classes, sides)
        memory.require(
            48.0 * len(left) * len(right), "a cost for every two different sets of attributes", "use coarser ones"
        )
        table = np.zeros((len(left) + 1, len(right) + 1))
        table[1:, 0] = checks.numbers([self.delete(x) for x in left], "the deletion cost") if self.delete else 1
        table[0, 1:] = checks.numbers([self.insert(y) for y in right], "the insertion cost") if self.insert else 1
        for place, x in enumerate(left, 1):
            tick()
            if self.substitute:  # infinity forbids a substitution
                table[place, 1:] = checks.numbers(
                    [min(self.substitute(x, y), 1e100) for y in right], "the substitution cost"
                )
            elif self.match:
                table[place, 1:] = [not self.match(x, y) for y in right]
        return rows, columns, table

    def _classes(self, items: Sequence[Attributes]) -> tuple[Array, list[Attributes]]:
        seen: dict[Hashable, tuple[int, Attributes]] = {}
        codes = []
        for item in items:
            try:
                key: Hashable = (
                    frozenset((name, type(value), value) for name, value in item.items()) if self.given else 0
                )
            except TypeError:
                key = id(item)
            codes.append(seen.setdefault(key, (len(seen) + 1, item))[0])
        return np.array(codes, np.int64), [item for _, item in seen.values()]


def _pair_off(first: Sequence[int], second: Sequence[int], table: Array) -> list[tuple[int, int]]:
    """The cheapest way to edit one bundle of parallel edges into another, as positions; -1 is nothing."""
    pairs = []
    if first and second:
        gains = table[np.ix_(first, second)] - table[first, 0][:, None] - table[0, second]
        pairs = [(x, y) for x, y in zip(*linear_sum_assignment(np.minimum(gains, 0))) if gains[x, y] <= 0]
    deleted = [(x, -1) for x in range(len(first)) if all(x != pair[0] for pair in pairs)]
    return pairs + deleted + [(-1, y) for y in range(len(second)) if all(y != pair[1] for pair in pairs)]


class EditCosts:
    """Two graphs, padded with blank nodes to one size, so that every edit path is a permutation."""

    def __init__(self, G: nx.Graph, H: nx.Graph, nodes: Callbacks, edges: Callbacks, tick: Callable[[], Any]) -> None:
        if G.is_directed() != H.is_directed():
            raise nx.NetworkXError("one graph is directed and the other is not")
        self.directed, self.names = G.is_directed(), [list(G), list(H)]
        # With unit costs, substituting a node is never worse than deleting one and inserting another.
        self.size = len(G) + len(H) if nodes.substitute or nodes.delete or nodes.insert else max(len(G), len(H))
        *classes, self.node_table = nodes.table([[data for _, data in N.nodes(data=True)] for N in (G, H)], tick)
        self.node_classes = [np.pad(side, (0, self.size - side.size)) for side in classes]
        listed = [list(N.edges(keys=True, data=True) if N.is_multigraph() else N.edges(data=True)) for N in (G, H)]
        *classes, self._edge_table = edges.table([[edge[-1] for edge in side] for side in listed], tick)
        self._bundles: list[dict[tuple[int, int], list[tuple[int, Any]]]] = [{}, {}]
        for bundles, names, side, codes in zip(self._bundles, self.names, listed, classes):
            index = {name: place for place, name in enumerate(names)}
            for edge, code in zip(side, codes.tolist()):
                bundles.setdefault(self._key(index[edge[0]], index[edge[1]]), []).append((code, edge[:-1]))

    def _key(self, a: int, c: int) -> tuple[int, int]:
        return (a, c) if self.directed or a <= c else (c, a)

    def bundle_tables(self) -> tuple[list[Any], Array]:
        """For each graph, a sparse matrix of the class of each pair's edges; and the cost between classes."""
        matrices, kinds = [], []
        for bundles in self._bundles:
            seen: dict[tuple[int, ...], int] = {(): 0}
            codes = [
                seen.setdefault(tuple(sorted(code for code, _ in bundle)), len(seen)) for bundle in bundles.values()
            ]
            places = tuple(np.array(list(bundles), np.int64).reshape(-1, 2).T)
            matrix = sparse.csr_array((np.array(codes, np.int32), places), (self.size, self.size))
            matrices.append(matrix if self.directed else matrix + sparse.triu(matrix, 1).T)
            kinds.append(list(seen))
        table = self._edge_table
        singles = np.minimum(table, table[:, :1] + table[:1])
        costs = singles[np.ix_(*([kind[0] if kind else 0 for kind in side] for side in kinds))]
        several = [[place for place, kind in enumerate(side) if len(kind) > 1] for side in kinds]
        for x, first in enumerate(kinds[0]):
            for y in range(len(kinds[1])) if len(first) > 1 else several[1]:
                pairs = _pair_off(first, kinds[1][y], table)
                costs[x, y] = sum(table[(*first, 0)[p], (*kinds[1][y], 0)[q]] for p, q in pairs)
        return matrices, costs

    def path(self, match: Array) -> tuple[Path, Path, float]:
        """The node edits, the edge edits and their cost, in networkx's form."""
        (sources, targets), partner = self.names, match.tolist()
        node_path = [
            (sources[a] if a < len(sources) else None, targets[b] if b < len(targets) else None)
            for a, b in enumerate(partner)
            if a < len(sources) or b < len(targets)
        ]
        cost = float(self.node_table[self.node_classes[0], self.node_classes[1][match]].sum())
        left = dict(self._bundles[1])
        facing = [
            (bundle, left.pop(self._key(partner[a], partner[c]), [])) for (a, c), bundle in self._bundles[0].items()
        ]
        edge_path, known = [], dict[Any, list[tuple[int, int]]]()
        for first, second in facing + [([], bundle) for bundle in left.values()]:
            codes = tuple(code for code, _ in first), tuple(code for code, _ in second)
            if codes not in known:
                known[codes] = _pair_off(*codes, self._edge_table)
            for x, y in known[codes]:
                (p, old), (q, new) = (*first, (0, None))[x], (*second, (0, None))[y]
                edge_path.append((old, new))
                cost += float(self._edge_table[p, q])
        return node_path, edge_path, cost
