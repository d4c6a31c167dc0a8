"""Builds the graphs that the exact searches take. `Graph` describes their form."""

import numpy as np

from partnet_kernels.exact.graphs import Graph

from ..model.checks import Array

__all__ = ["Graph", "degrees", "edge_starts", "from_arcs", "induced_subgraph"]


def from_arcs(labels: Array, starts: Array, ends: Array, bundles: Array, directed: bool) -> Graph:
    """Build a graph from the bundle of each joined pair of nodes. An undirected edge is listed from both ends."""
    size = labels.size
    starts, ends, bundles = (np.asarray(part, np.int64) for part in (starts, ends, bundles))
    loops = np.zeros(size, np.int64)
    if (is_loop := starts == ends).any():
        loops[starts[is_loop]] = bundles[is_loop]
        starts, ends, bundles = starts[~is_loop], ends[~is_loop], bundles[~is_loop]
    if directed:
        keys, places = np.unique(np.append(starts * size + ends, ends * size + starts), return_inverse=True)
        outward, inward = np.zeros((2, keys.size), np.int64)
        outward[places[: starts.size]] = bundles
        inward[places[starts.size :]] = bundles
        starts, ends = np.divmod(keys, max(size, 1))
    else:
        order = np.argsort(starts, kind="stable")
        starts, ends = starts[order], ends[order]
        outward = inward = bundles[order]
    return Graph(np.searchsorted(starts, np.arange(size + 1)), ends, outward, inward, labels.astype(np.int64), loops)


def degrees(graph: Graph) -> Array:
    """Count the other nodes that each node is joined to, in either direction."""
    return graph.starts[1:] - graph.starts[:-1]


def edge_starts(graph: Graph) -> Array:
    """For each edge, return the node that it is listed from."""
    return np.repeat(np.arange(graph.size), degrees(graph))


def induced_subgraph(graph: Graph, is_kept: Array) -> Graph:
    """Return the kept nodes in their order, with the edges among them."""
    places = is_kept.cumsum() - 1
    starts = edge_starts(graph)
    edges = is_kept[starts] & is_kept[graph.neighbours]
    return Graph(
        starts=np.searchsorted(places[starts[edges]], np.arange(is_kept.sum() + 1)),
        neighbours=places[graph.neighbours[edges]],
        outward=graph.outward[edges],
        inward=graph.inward[edges],
        labels=graph.labels[is_kept],
        loops=graph.loops[is_kept],
    )
