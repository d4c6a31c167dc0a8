"""One network from a file in any supported format."""

from dataclasses import replace
from typing import Any, NamedTuple

from ..adapters.edge_list import EdgeList
from . import detection, limits, packing, spelling
from .formats import FORMATS, Network, read_table
from .hints import Hints, about, remark
from .text import decode

_SHAPES = ("OFF", "PLY", "OBJ", "XYZ")


class Read(NamedTuple):
    network: Network
    summary: str  # one line on what was read
    is_shape: bool = False  # whether it is a mesh or a cloud of points


def parse(content: packing.Content, hints: Hints) -> tuple[str, Network]:
    """Return the name of the format, and the network."""
    data, name = packing.unpacked(content, hints.member)
    if hints.member and name != content.name and hints.member.endswith(name):  # it has named a file of an archive
        hints = replace(hints, member=None)
    kind = detection.of_bytes(data) or hints.format
    if kind and FORMATS[kind].is_binary:
        limits.require(len(data), FORMATS[kind].cost)
        return FORMATS[kind].read(data, hints)
    limits.require(len(data), limits.TEXT_COST)
    text = decode(data, hints.encoding)
    del content, data
    if not (kind := kind or detection.of_text(text, name)):
        return read_table(text, hints)
    limits.require(len(text), FORMATS[kind].cost)
    return FORMATS[kind].read(text, hints)


def _sizes(network: Network) -> str:
    if isinstance(network, EdgeList):
        counts, directed = {"node": len(network.names), "edge": network.starts.size}, network.directed
        counts |= {} if network.faces is None else {"face": len(network.faces)}
    else:
        counts, directed = dict(zip(("node", "hyperedge"), map(len, network.elements))), (1, 0) in network.blocks
    if not counts["node"] and isinstance(network, EdgeList):
        raise ValueError("the network is empty: it has no nodes")
    listed = ", ".join(f"{count:,} {kind}{'s' * (count != 1)}" for kind, count in counts.items())
    return f"{listed}, {'directed' if directed else 'undirected'}"


def name_of(source: Any) -> str:
    return (
        "standard input"
        if source == "-"
        else str(getattr(source, "name", "the file") if hasattr(source, "read") else source)
    )


def read_network(source: Any, hints: Hints) -> Read:
    with about(name_of(source)) as remarks:
        file, member = packing.split_member(source)
        kind, network = parse(packing.load(file), replace(hints, member=member) if member else hints)
        if isinstance(network, EdgeList) and (alike := spelling.lookalikes(network.names)):
            remark(f"{alike[0]!r} and {alike[1]!r} are different nodes")
        return Read(network, "; ".join([f"{name_of(source)}: {kind}, {_sizes(network)}", *remarks]), kind in _SHAPES)
