"""Any supported object as a partitioned network, by the default of its adapter."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from ..model.checks import Array
from ..model.network import PartitionedNetwork, check_comparable
from .graph import from_graph, read_graph
from .hypergraph import from_hypergraph, is_hypergraph, membership, read_hypergraph
from .relations import Relations


def read(G: Any, weight: Hashable | None = "weight") -> Relations:
    return read_hypergraph(G, weight) if is_hypergraph(G) else read_graph(G, weight)


def degrees(data: Relations) -> Array:
    """For each node, how many nodes it points to, or how many hyperedges hold it."""
    links = membership(data) if is_hypergraph(data) else data.blocks[0, 0]
    return np.asarray((links != 0).sum(1), np.int32)


def as_network(G: Any, weight: Hashable | None = "weight", edge_attr: Any = None) -> PartitionedNetwork:
    if isinstance(G, PartitionedNetwork):
        if edge_attr is not None:
            raise ValueError("a partitioned network has no edge attributes; pass edge_attr to from_graph instead")
        return G
    return (from_hypergraph if is_hypergraph(G) else from_graph)(G, weight=weight, edge_attr=edge_attr)


def as_collection(
    items: Iterable[Any], what: str = "networks", like: PartitionedNetwork | None = None
) -> list[PartitionedNetwork]:
    """Networks that can all be compared with each other. An error names the position at fault."""
    if not isinstance(items, Iterable) or hasattr(items, "nodes"):
        raise TypeError(f"{what} must be a list of networks, not one {type(items).__name__}")
    networks: list[PartitionedNetwork] = []
    for position, item in enumerate(items):
        try:
            networks.append(as_network(item))
            check_comparable(like or networks[0], networks[-1])
        except (TypeError, ValueError) as error:
            raise type(error)(f"{what}[{position}]: {error}") from error
    if not networks:
        raise ValueError(f"{what} is empty")
    return networks
