"""One network from a file in any supported format."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..adapters.edge_list import EdgeList
from ..adapters.relations import Relations
from ..adapters.tabular import headings
from ..adapters.tabular.repeats import merged
from ..model import checks
from ..model.checks import Array
from . import detection, documents, dot, limits, lists, matrices, numbered, packing, shapes, spelling, workbooks
from .columns import TextFrame
from .hif import read_hif
from .hints import Hints, about, remark
from .tables import Table
from .text import decode, parse_json

Network = EdgeList | Relations

_DOCUMENTS: dict[str, tuple[str, Callable[[str, Hints], EdgeList]]] = {
    "graphml": ("GraphML", documents.read_graphml),
    "gexf": ("GEXF", documents.read_gexf),
    "gml": ("GML", documents.read_gml),
    "leda": ("LEDA", documents.read_leda),
    "adjlist": ("adjacency list", documents.read_adjlist),
    "dot": ("DOT", dot.read_dot),
    "pajek": ("Pajek", numbered.read_pajek),
    "metis": ("METIS", numbered.read_metis),
    "dimacs": ("DIMACS", numbered.read_dimacs),
    "sif": ("SIF", numbered.read_sif),
    "mtx": ("Matrix Market", matrices.read_market),
}
_SHAPES = ("OFF", "PLY", "OBJ", "XYZ")
_BINARY = ("npy", "npz", "parquet", "excel", "ply")


class Read(NamedTuple):
    network: Network
    summary: str  # one line on what was read
    is_shape: bool = False  # whether it is a mesh or a cloud of points


def _as_numbers(values: Array) -> Array:
    """Some formats hold all values as text."""
    if values.dtype != object or not all(value is None or isinstance(value, str | int | float) for value in values):
        return values
    texts = ["" if value is None else str(value).strip() for value in values]
    try:
        return spelling.numbers(texts, None, str) if spelling.are_numbers(texts) else values
    except ValueError:
        return values


def _settled(edges: EdgeList, hints: Hints) -> EdgeList:
    """Choose the weights among a graph's attributes, and drop its direction if asked to."""
    held, used = dict(edges.attributes), hints.edge_attr or ()
    numeric = {name: values for name in held if (values := _as_numbers(held[name])).dtype != object}
    if hints.weight is None:
        full = [name for name, values in numeric.items() if name not in used and (values == values).all()]
        called = [name for name in held if headings.plain(name) == "weight"]
        name = headings.weight_among(called or [*full, *(n for n in numeric if headings.plain(n) in headings.WEIGHTS)])
    elif (name := None if hints.weight == "none" else hints.weight) and name not in held:
        raise ValueError(f"no edge has the attribute {name!r} that --weight names; they have {list(held) or 'none'}")
    if name is None:
        held.pop("weight", None)
    elif name not in numeric or np.isinf(numeric[name]).any():
        raise ValueError(f"the edges' {name!r} is not always a finite number; see --weight")
    else:
        held[name] = held["weight"] = numeric[name]
    remark(f"weight {name!r}" if name else "no weight" + " (see --weight)" * bool(numeric and not hints.weight))
    edges = replace(edges, attributes=held)
    if hints.directed is False and edges.directed:
        rule = "sum" if hints.sum_repeats else "once"
        return merged(replace(edges, directed=False), used, rule, lambda row: f"edge {row + 1}")  # type: ignore[arg-type]
    return edges


def _from_table(table: Table, kind: str | None) -> tuple[str, Network]:
    if kind == "hyperedges":
        return "hyperedge list", lists.read_hyperedges(table)
    if kind == "matrix" or (kind != "edges" and matrices.is_matrix(table)):
        return "matrix", _settled(matrices.read_text(table), table.hints)
    return lists.read_edges(table)


def _wraps_data(nodes: Any) -> bool:
    """As Cytoscape's elements do."""
    first = nodes[0] if isinstance(nodes, list) and nodes else None
    return isinstance(first, dict) and "data" in first and set(first) <= {"data", "position", "selected"}


def _from_json(document: Any, kind: str, hints: Hints) -> tuple[str, Network]:
    keys = set(document) if isinstance(document, dict) else {"elements"}
    if kind == "hif" or "incidences" in keys or not keys & {"nodes", "elements"}:
        return "HIF", read_hif(document, None if hints.weight == "none" else hints.weight or "weight")
    if "elements" in keys or _wraps_data(document["nodes"]):
        return "Cytoscape JSON", _settled(documents.read_cytoscape(document), hints)
    return "node-link JSON", _settled(documents.read_node_link(document), hints)


def _from_binary(data: bytes, kind: str, hints: Hints) -> tuple[str, Network]:
    if kind == "ply":
        limits.require(len(data), limits.LIST_COST)
        return "PLY", shapes.read_mesh(data, kind)
    if kind == "excel":
        inner, network = _from_table(workbooks.read_sheet(data, hints), hints.format)
        return f"Excel {inner}", network
    if kind == "parquet":
        checks.extra("pyarrow", "formats")
        from .arrow import read_parquet

        frame = read_parquet(data)
        title, found = "Parquet", matrices.from_columns(frame, hints) or frame
    else:
        title, found = "NumPy", (matrices.read_npy if kind == "npy" else matrices.read_npz)(data, hints)  # type: ignore[assignment]
    if isinstance(found, TextFrame):
        return f"{title} edge list", lists.read_frame(found, hints)
    return f"{title} matrix", _settled(found, hints)


def parse(content: packing.Content, hints: Hints) -> tuple[str, Network]:
    """The format's name, and the network."""
    data, name = packing.unpacked(content, hints.member)
    if kind := detection.of_bytes(data) or (hints.format if hints.format in _BINARY else None):
        return _from_binary(data, kind, hints)
    limits.require(len(data), limits.TEXT_COST)
    text = decode(data, hints.encoding)
    del content, data
    kind = hints.format or detection.of_text(text, name)
    if kind in ("hyperedges", "adjlist", "metis", "dimacs", "sif", "off", "obj", "xyz"):
        limits.require(len(text), limits.LIST_COST)
    if kind in ("hif", "json"):
        return _from_json(parse_json(text), kind, hints)
    if kind in ("off", "obj"):
        return kind.upper(), shapes.read_mesh(text.encode(), kind)
    if kind == "xyz":
        return "XYZ", shapes.read_xyz(text)
    if kind in _DOCUMENTS:
        return _DOCUMENTS[kind][0], _settled(_DOCUMENTS[kind][1](text, hints), hints)
    return _from_table(Table(text, hints), kind)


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
        kind, network = parse(packing.load(source), hints)
        if isinstance(network, EdgeList) and (alike := spelling.lookalikes(network.names)):
            remark(f"{alike[0]!r} and {alike[1]!r} are different nodes")
        return Read(network, "; ".join([f"{name_of(source)}: {kind}, {_sizes(network)}", *remarks]), kind in _SHAPES)
