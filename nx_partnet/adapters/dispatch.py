"""Any supported object as a partitioned network, by the default of its adapter."""

from collections.abc import Hashable, Iterable
from typing import Any

from ..model.network import PartitionedNetwork, check_comparable
from .graph import from_graph, read_graph
from .hypergraph import from_hypergraph, is_hypergraph, read_hypergraph
from .relations import Relations


def read(G: Any, weight: Hashable | None = "weight") -> Relations:
    return read_hypergraph(G, weight) if is_hypergraph(G) else read_graph(G, weight)


def as_network(G: Any, weight: Hashable | None = "weight") -> PartitionedNetwork:
    if isinstance(G, PartitionedNetwork):
        return G
    return from_hypergraph(G, weight=weight) if is_hypergraph(G) else from_graph(G, weight=weight)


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
