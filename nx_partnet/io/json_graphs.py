"""Graphs in JSON. Every library has its own dialect, and the document's shape tells which."""

from collections.abc import Callable
from typing import Any

import networkx as nx

from ..adapters.edge_list import EdgeList, from_records
from ..adapters.tabular import headings
from ..model import checks
from . import building, cytoscape, limits, matrices
from .building import NamedEdge, Record
from .hints import Hints, parsing

_EDGES = ("links", "edges", "relationships", "arcs")
_NODES = ("nodes", "vertices")
_IDS = ("id", "key", "_id")
_NESTED = ("attributes", "properties", "metadata")
_PLAINLY_SQUARE = 4  # rows; a smaller square of numbers may well be a list of edges


def _first_key(record: Any, keys: tuple[str, ...]) -> str | None:
    return next((key for key in keys if key in record), None)


def _name(value: Any) -> Any:
    """Return a node's name. networkx writes a tuple as a list, and d3 replaces an end of a link by its node."""
    if isinstance(value, dict):
        return value[_first_key(value, (*_IDS, "name", "index"))]
    return tuple(map(_name, value)) if isinstance(value, list) else value


def _flat(record: Record) -> Record:
    """Lift the attributes that Graphology and others keep one level down."""
    nested = [record[key] for key in _NESTED if isinstance(record.get(key), dict)]
    return {name: value for own in nested for name, value in own.items()} | {
        name: value for name, value in record.items() if name != "attributes" or not isinstance(value, dict)
    }


def _end_keys(record: Record) -> tuple[str, str]:
    keys = list(record)[: headings.PAIRED_AMONG]
    if "source" in record and "target" in record:
        return "source", "target"
    if not (pairs := headings.paired(keys)):
        raise ValueError(f"an edge has the keys {keys}, and none are a source and a target")
    return keys[pairs[0][0]], keys[pairs[0][1]]


def _edges(links: Any, hints: Hints) -> list[NamedEdge]:
    """Read edges from records, or from lists of two ends that may be followed by a weight or by attributes."""
    links = list(links.values()) if isinstance(links, dict) else links
    edges: list[NamedEdge] = []
    if links and isinstance(links[0], dict):
        start, end = hints.columns or _end_keys(links[0])
        for record in map(_flat, links):
            edges.append((_name(record.pop(start)), _name(record.pop(end)), record))
        return edges
    for link in links:
        if not isinstance(link, list) or len(link) not in (2, 3):
            raise ValueError("an edge must be a record, or a list of two nodes and perhaps a weight")
        rest = link[2] if link[2:] else {}
        record = rest if isinstance(rest, dict) else {"label" if isinstance(rest, str) else "weight": rest}
        edges.append((_name(link[0]), _name(link[1]), record))
    return edges


def _nodes(listed: Any, ends: set[Any]) -> dict[Any, Record]:
    """Key the nodes by their ids, or else by their names if the edges use those, or else by their positions."""
    if isinstance(listed, dict):
        return {name: _flat(record) if isinstance(record, dict) else {} for name, record in listed.items()}
    if not all(isinstance(node, dict) for node in listed):
        return {_name(node): {} for node in listed}
    records = list(map(_flat, listed))
    keys = (*_IDS, "name", "label") if any(isinstance(end, str) for end in ends) else _IDS
    key = next((key for key in keys if all(key in record for record in records)), None)
    if key is None:
        return {_name(record.pop("id", place)): record for place, record in enumerate(records)}
    return {_name(record.pop(key) if key in _IDS else record[key]): record for record in records}


def _directions(document: Record, edges: list[NamedEdge], hints: Hints) -> bool | list[bool]:
    options = document.get("options")
    if isinstance(options, dict) and "type" in options:  # Graphology
        return [options["type"] != "undirected" and not record.pop("undirected", False) for *_, record in edges]
    return bool(document.get("directed", hints.directed))


def _node_link(document: Record, hints: Hints) -> EdgeList:
    """Read node-link data as networkx, d3, vis.js, Sigma, Graphology and the JSON Graph Format write it."""
    links = document.get(_first_key(document, _EDGES) or "", [])
    listed = document.get(_first_key(document, _NODES) or "", [])
    if not any(key in document for key in _EDGES) and len(listed) > 1:
        raise ValueError(f"it has nodes, but none of the keys {_EDGES}")
    edges = _edges(links, hints)
    ends = {end for edge in edges for end in edge[:2]}
    nodes = _nodes(listed, ends)
    ids = list(nodes)
    if ids and not ends <= nodes.keys() and all(isinstance(name, str) for name in ids):
        if set(map(str, ends)) <= nodes.keys():
            edges = [(str(u), str(v), record) for u, v, record in edges]
        elif all(type(end) is int and end >= 0 for end in ends):  # positions in the list of nodes, as in d3
            edges = [(ids[u], ids[v], record) for u, v, record in edges]  # type: ignore[call-overload]
    found = building.from_named(nodes, edges, _directions(document, edges, hints))
    found.attributes.pop("key", None)
    has_ids = isinstance(listed, list) and any(isinstance(node, dict) and "id" in node for node in listed)
    by_source = isinstance(links, list) and all(isinstance(link, dict) and "source" in link for link in links[:1])
    return found if has_ids and by_source else building.by_label(found, "name", "label")


def _numbered(document: Record, hints: Hints) -> EdgeList:
    """Read pairs of numbers from 0 with a label for each node, as in the benchmarks of edit distance."""
    edges, labels = _edges(document["graph"], hints), document.get("labels") or []
    count = max(document.get("n", 0), len(labels), *(max(edge[:2]) + 1 for edge in edges), 0)  # type: ignore[type-var, operator]
    limits.require(count, limits.NODE_COST, f"a graph with {count:,} nodes")
    if not all(type(end) is int and end >= 0 for edge in edges for end in edge[:2]):
        raise ValueError("its nodes must be numbers from 0")
    nodes = [{"label": label} for label in labels] + [{}] * (count - len(labels))
    return from_records(range(count), edges, bool(hints.directed), nodes)  # type: ignore[arg-type]


def _neighbours(document: Record, hints: Hints) -> EdgeList:
    """Read a dict that gives each node a list of neighbours, or a dict from those to weights or attributes."""
    links = []
    for node, neighbours in document.items():
        pairs = neighbours.items() if isinstance(neighbours, dict) else neighbours
        for entry in pairs:
            other, *rest = entry if isinstance(entry, list | tuple) else [entry]
            if isinstance(other, dict) or any(isinstance(value, str | list) for value in rest):
                raise ValueError(f"the entry {node!r} is not a list of neighbours")
            links.append([node, str(other), *rest])
    arcs = building.from_named({node: {} for node in document}, _edges(links, hints))
    return building.undirected_if_symmetric(arcs, hints)


def _rows(rows: list[Any], hints: Hints) -> EdgeList:
    """Read a square of numbers as a matrix, and any other rows as edges."""
    if all(isinstance(row, list) and len(row) == len(rows) for row in rows):
        hollow = all(row[place] == 0 for place, row in enumerate(rows))
        if rows and (len(rows) >= _PLAINLY_SQUARE or hollow):
            return matrices.numbered(checks.matrix(rows, "the matrix"), 0, hints)
    return building.from_named({}, _edges(rows, hints), bool(hints.directed))


def _wrapped(document: Record, hints: Hints) -> EdgeList:
    """Read the JSON Graph Format, whose graphs are directed unless they say otherwise."""
    return _node_link({"directed": True} | (document.get("graph") or building.the_only(document["graphs"])), hints)


def _adjacency(document: Record, hints: Hints) -> EdgeList:
    return building.listed(nx.adjacency_graph(document))


def dialect(document: Any) -> tuple[str, Callable[[Any, Hints], EdgeList]] | None:
    """Return the name and the reader of the document's dialect, or None."""
    if cytoscape.is_cx(document):
        return "CX", cytoscape.read_cx
    if cytoscape.has_elements(document):
        return "Cytoscape JSON", cytoscape.read_elements
    if isinstance(document, list):
        return "JSON list", _rows
    if not isinstance(document, dict):
        return None
    inner = document.get("graph")
    if "adjacency" in document and "nodes" in document:
        return "adjacency JSON", _adjacency
    if _first_key(document, (*_NODES, *_EDGES)):
        return "node-link JSON", _node_link
    if "graphs" in document or (isinstance(inner, dict) and "nodes" in inner):
        return "JSON Graph Format", _wrapped
    if isinstance(inner, list) and all(isinstance(pair, list) for pair in inner):
        return "JSON list", _numbered
    if document and all(isinstance(own, list | dict) for own in document.values()):
        return "JSON of neighbours", _neighbours
    return None


def read_graph(document: Any, hints: Hints) -> tuple[str, EdgeList]:
    if isinstance(document, list) and document and all(isinstance(own, dict) and "links" in own for own in document):
        document = building.the_only(document)
    if isinstance(document, dict) and "@context" in document:
        raise ValueError("it is JSON-LD, whose contexts would have to be fetched; convert it to Turtle or N-Triples")
    if not (found := dialect(document)):
        raise ValueError("it is JSON, but has neither nodes and edges, nor neighbours, nor HIF's 'incidences'")
    with parsing(found[0]):
        return found[0], found[1](document, hints)
