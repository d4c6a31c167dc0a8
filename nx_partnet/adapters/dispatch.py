"""Converts any supported object to a partitioned network, with the defaults of its adapter."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..model.checks import Array
from ..model.indexed import is_frame
from ..model.network import PartitionedNetwork, check_comparable
from .foreign import refuse_lookalikes
from .graph import from_graph, read_graph
from .hypergraph import from_hypergraph, is_hypergraph, membership, read_hypergraph
from .relations import Relations, warn_if_unused


def read(G: Any, weight: Hashable | None = "weight") -> Relations:
    refuse_lookalikes(G)
    return read_hypergraph(G, weight) if is_hypergraph(G) else read_graph(G, weight)


def degrees(data: Relations) -> Array:
    """For each node, count the nodes that it points to, or the hyperedges that hold it."""
    links = membership(data) if is_hypergraph(data) else data.blocks[0, 0]
    return np.asarray((links != 0).sum(1), np.int32)


class Reading(NamedTuple):
    """Which of a graph's or hypergraph's attributes count."""

    weight: Hashable | None = "weight"
    node_attr: Any = None
    edge_attr: Any = None
    representation: str | None = None


PLAIN = Reading()


def as_network(
    G: Any,
    weight: Hashable | None = "weight",
    node_attr: Any = None,
    edge_attr: Any = None,
    representation: str | None = None,
) -> PartitionedNetwork:
    if isinstance(G, PartitionedNetwork):
        if node_attr is not None or edge_attr is not None:
            kind = "node" if edge_attr is None else "edge"
            raise ValueError(f"a partitioned network has no {kind} attributes; pass {kind}_attr to from_graph instead")
        if representation is not None:
            raise ValueError("representation cannot change a partitioned network; pass it to from_graph instead")
        return G
    data = read(G, weight)
    options = {"node_attr": node_attr, "edge_attr": edge_attr}
    if representation is not None:
        options["representation"] = representation
    return (from_hypergraph if is_hypergraph(data) else from_graph)(data, **options)


def represented(data: Relations, representation: str | None) -> Relations:
    """Replace the blocks by those of the representation, and keep everything else."""
    if representation is None:
        return data
    return replace(data, blocks=dict(as_network(data, representation=representation).blocks))


def read_all(items: Iterable[Any], weight: Hashable | None) -> list[Any]:
    """Read each item that is not a partitioned network already, and warn if none has the ``weight``."""
    items = list(items)
    found = [item if isinstance(item, PartitionedNetwork) else read(item, weight) for item in items]
    warn_if_unused(weight, items, [data for data in found if isinstance(data, Relations)])
    return found


def listed_networks(items: Iterable[Any], what: str) -> list[Any]:
    if not isinstance(items, Iterable) or hasattr(items, "nodes") or is_frame(items):
        raise TypeError(f"{what} must be a list of networks, not one {type(items).__name__}")
    if not (items := list(items)):
        raise ValueError(f"{what} is empty")
    return items


def as_collection(
    items: Iterable[Any], what: str = "networks", like: PartitionedNetwork | None = None, reading: Reading = PLAIN
) -> list[PartitionedNetwork]:
    """Convert the items to networks that can all be compared. An error names the position of the item at fault."""
    items, found, networks = listed_networks(items, what), [], list[PartitionedNetwork]()
    for position, item in enumerate(items):
        try:
            if not isinstance(item, PartitionedNetwork):
                found.append(item := read(item, reading.weight))
            networks.append(as_network(item, *reading))
            check_comparable(like or networks[0], networks[-1])
        except (TypeError, ValueError) as error:
            raise type(error)(f"{what}[{position}]: {error}") from error
    warn_if_unused(reading.weight, items, found)
    return networks
