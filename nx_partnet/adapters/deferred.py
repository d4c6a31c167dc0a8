"""A networkx graph whose dicts are filled when they are first used.

Filling them takes far more time and memory than reading the file into arrays does. Our own functions need only
the arrays, so a graph that goes straight from `read` to `align` never pays for it. The graph is of networkx's own
class. Its three tables start as the dict-like objects that networkx allows there, and give way to plain dicts.
"""

import weakref
from collections.abc import Iterator, MutableMapping
from functools import cached_property
from typing import Any

import networkx as nx

from .edge_list import EdgeList

_KINDS = {
    (False, False): nx.Graph,
    (True, False): nx.DiGraph,
    (False, True): nx.MultiGraph,
    (True, True): nx.MultiDiGraph,
}


class _Source:
    def __init__(self, edges: EdgeList, graph: nx.Graph) -> None:
        self.edges: EdgeList | None = edges  # None once the graph may have been changed
        self._graph, self._kind = weakref.ref(graph), type(graph)
        self.tables = ("_node", "_adj", "_pred")[: 2 + graph.is_directed()]

    @cached_property
    def whole(self) -> nx.Graph:
        whole, edges = self._kind(), self.edges
        assert edges is not None
        names = edges.names
        whole.add_nodes_from(names if edges.nodes is None else zip(names, edges.nodes))
        ends = (map(names.__getitem__, places.tolist()) for places in (edges.starts, edges.ends))
        whole.add_edges_from(zip(*ends, edges.records()))
        return whole

    def table(self, name: str) -> dict[Any, Any]:
        whole, graph = self.whole, self._graph()
        if self.edges is not None and graph is not None:
            for own in self.tables:
                setattr(graph, own, getattr(whole, own))
        self.edges = None
        return getattr(whole, name)


class _Table(MutableMapping[Any, Any]):
    def __init__(self, source: _Source, name: str) -> None:
        self.source, self._name = source, name

    def __getitem__(self, key: Any) -> Any:
        return self.source.table(self._name)[key]

    def __setitem__(self, key: Any, value: Any) -> None:
        self.source.table(self._name)[key] = value

    def __delitem__(self, key: Any) -> None:
        del self.source.table(self._name)[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.source.table(self._name))

    def __len__(self) -> int:
        edges = self.source.edges
        return len(self.source.table(self._name) if edges is None else edges.names)

    def __repr__(self) -> str:
        return repr(self.source.table(self._name))

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle this as a plain dict. The graph is left alone, because pickle is in the middle of reading it."""
        return dict, (getattr(self.source.whole, self._name),)


def as_graph(edges: EdgeList) -> nx.Graph:
    graph = _KINDS[bool(edges.directed), bool(edges.repeated.size)]()
    source = _Source(edges, graph)
    for name in source.tables:
        setattr(graph, name, _Table(source, name))
    return graph


def untouched(graph: nx.Graph) -> EdgeList | None:
    """Return the arrays behind a graph from `as_graph`, or None once its dicts have been filled."""
    table = vars(graph).get("_adj")
    own = isinstance(table, _Table) and table.source.edges is not None and not nx.is_frozen(graph)
    return table.source.edges if own else None  # type: ignore[union-attr]
