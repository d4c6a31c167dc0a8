"""Objects of libraries that we do not import (igraph, XGI and AnnData), and lists that only look like hypergraphs."""

from collections.abc import Hashable, Mapping
from numbers import Integral, Real
from typing import Any

import networkx as nx

from ..model import checks
from .edge_list import EdgeList, from_records


def comes_from(value: Any, library: str) -> bool:
    """Whether the value's class is from that library. This avoids importing it, which can take seconds."""
    return any(kind.__module__.split(".")[0] == library for kind in type(value).__mro__)


def is_container(value: Any) -> bool:
    return isinstance(value, Mapping | list | tuple) and not hasattr(value, "shape")  # SciPy's dok_array is a dict


def read_igraph(G: Any) -> EdgeList:
    """Read an igraph graph. Vertices are named by their ``name``, or else by their number."""
    named = next((name for name in ("name", "_nx_name") if name in G.vs.attributes()), None)
    names = checks.names(G.vs[named], "the vertices' names", G.vcount()) if named else range(G.vcount())
    edges = [(edge.source, edge.target, edge.attributes()) for edge in G.es]
    return from_records(names, edges, G.is_directed(), [vertex.attributes() for vertex in G.vs])


def read_anndata(data: Any) -> tuple[Any, list[Hashable], list[Hashable]]:
    """Return the matrix ``X``, and the names of the cells and of the features."""
    if data.X is None:
        raise ValueError("this AnnData has no X; pass a layer, or an embedding such as adata.obsm['X_pca']")
    X = data.X.to_memory() if hasattr(data.X, "to_memory") else data.X[:]  # it may be a view, or on disk
    return X, data.obs_names.tolist(), data.var_names.tolist()


def _kind(value: Any) -> str:
    return "whole" if isinstance(value, Integral) else "real" if isinstance(value, Real) else type(value).__name__


def _weighted_edges(rows: Any) -> bool:
    """Whether the rows are ``(u, v, weight)``: the third item has another type, or never occurs as a node does."""
    if not rows or not all(type(row) in (tuple, list) and len(row) == 3 for row in rows):
        return False
    if all(isinstance(row[2], dict) for row in rows):
        return True
    if not all(isinstance(row[2], Real) for row in rows):
        return False
    starts, ends, thirds = map(set, zip(*rows))
    if {_kind(row[2]) for row in rows} - set(map(_kind, starts | ends)):
        return bool(starts & ends) or any(third % 1 for third in thirds)
    if any(row[2] in row[:2] for row in rows):
        return True
    apart = thirds.isdisjoint(starts | ends) or 3 * len(thirds) <= len(starts | ends)
    return len(rows) > 2 and bool(starts & ends) and apart


def refuse_lookalikes(value: Any) -> None:
    """Raise an error that names the right call, for input that would be mistaken for a list of node sets."""
    if comes_from(value, "networkx") and not isinstance(value, nx.Graph):
        raise TypeError(
            f"this is a graph's {type(value).__name__}; pass the graph itself, or G.edge_subgraph(edges) for a part"
        )
    if comes_from(value, "anndata"):
        raise TypeError("this is an AnnData; make it a network with from_points, or with from_matrix")
    if is_container(value):
        items = list(value.values()) if isinstance(value, Mapping) else value
        whole = ("igraph", "xgi", "hypernetx")
        samples = {type(item): item for item in items}.values()
        if any(isinstance(item, nx.Graph) or any(comes_from(item, name) for name in whole) for item in samples):
            raise TypeError(
                f"this is a {type(value).__name__} of networks, where one is needed; "
                "align_many, pairwise_distances and barycenter take many"
            )
        if not isinstance(value, Mapping) and _weighted_edges(value):
            call = "add_edges_from" if isinstance(value[0][2], dict) else "add_weighted_edges_from"
            raise TypeError(
                f"this looks like a list of (u, v, weight) edges: make it a graph with G = nx.Graph(); G.{call}(edges)"
                ", or if they are hyperedges, pass them as sets"
            )
