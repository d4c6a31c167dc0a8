"""Graphs in XML. networkx parses GraphML and GEXF, once what it would stumble over is repaired."""

import copy
import io
import re
from collections.abc import Iterable
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import networkx as nx

from ..adapters.edge_list import EdgeList
from . import building, limits
from .building import Record
from .hints import Hints, parsing, remark

_GRAPHML = "http://graphml.graphdrawing.org/xmlns"
_GEXF = "http://www.gexf.net/1.2draft"  # the only namespace that networkx knows well
_TYPES = {"boolean": "boolean", "bool": "boolean"}
_TYPES |= dict.fromkeys(("int", "integer", "long", "short", "byte", "biginteger"), "long")
_TYPES |= dict.fromkeys(("float", "double", "real", "bigdecimal"), "double")
_YES = ("true", "1", "directed")


def _tree(text: str, kind: str, *roots: str) -> Element:
    """Parse the XML, and remove the root's namespace from all tags."""
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)  # the declared encoding is undone already
    limits.check_xml(text)
    with parsing(kind):
        root = ElementTree.fromstring(text)
    space = root.tag[: root.tag.find("}") + 1]
    for element in root.iter():
        element.tag = element.tag.removeprefix(space)
    if root.tag not in roots:
        raise ValueError(f"it is XML, but not {kind}")
    return root


def _as_text(root: Element, namespace: str) -> str:
    root.set("xmlns", namespace)
    return ElementTree.tostring(root, "unicode")


def _first_graph(root: Element) -> Element:
    if not (graphs := root.findall("graph")):
        raise ValueError("it holds no graph")
    if len(graphs) > 1:
        remark(f"the first of {len(graphs):,} graphs (see read_collection)")
    return graphs[0]


def _one_direction(graph: Element, default: str, stated: str) -> None:
    """Give all edges one direction, as networkx requires. If there are arcs, each other edge becomes two arcs."""
    usual = graph.get(default, "").lower()
    edges = [(parent, edge) for parent in graph.iter() for edge in parent.findall("edge")]
    one_way = [edge.attrib.pop(stated, usual).lower() for _, edge in edges]
    directed = any(own in _YES for own in one_way or [usual]) or (usual in _YES and "mutual" in one_way)
    for nested in graph.iter("graph"):
        nested.set(default, "directed" if directed else "undirected")
    for (parent, edge), own in zip(edges, one_way):
        if directed and own not in _YES and edge.get("source") != edge.get("target"):
            back = copy.deepcopy(edge)
            back.attrib |= {"source": edge.get("target", ""), "target": edge.get("source", "")}
            parent.append(back)


def _fitting_type(declared: str | None, values: Iterable[str]) -> str:
    """Return the declared type, or the next wider one that holds all values. Undeclared numbers are numbers."""
    kind = "long" if declared is None else _TYPES.get(declared.lower(), "string")
    values = list(values)
    if kind == "boolean":
        return kind if all(value.lower() in ("true", "false", "0", "1") for value in values) else "string"
    kinds = {type(building.typed(value)) for value in values}
    return "string" if str in kinds else "double" if kind == "long" and float in kinds else kind


def _repair_keys(root: Element) -> None:
    keys = {key.get("id"): key for key in root.findall("key")}
    values: dict[str | None, list[str]] = {name: [] for name in keys}
    for data in root.iter("data"):
        if data.text is not None and not data.text.strip():
            data.text = None
        values.setdefault(data.get("key"), []).extend([data.text] if data.text and not len(data) else [])
    for name, own in values.items():
        if name not in keys:
            root.insert(0, keys.setdefault(name, Element("key", id=str(name))))
        if (key := keys[name]).get("yfiles.type") is None:
            declared = key.get("attr.type", "string" if "attr.name" in key.attrib else None)
            key.set("attr.type", _fitting_type(declared, own))
            key.attrib.setdefault("attr.name", str(name))


def _with_defaults(G: nx.Graph) -> nx.Graph:
    for records, kind in ((G.nodes.values(), "node"), ((data for *_, data in G.edges(data=True)), "edge")):
        for record in records:
            record.update(G.graph.get(f"{kind}_default", {}) | record)
    return G


def _graphml(text: str) -> Element:
    root = _tree(text, "GraphML", "graphml")
    _repair_keys(root)
    for graph in root.findall("graph"):
        _one_direction(graph, "edgedefault", "directed")
    return root


def graphml_graphs(text: str) -> list[nx.Graph]:
    repaired = _as_text(_graphml(text), _GRAPHML)
    with parsing("GraphML"):
        return list(map(_with_defaults, nx.GraphMLReader()(string=repaired)))


def read_graphml(text: str, hints: Hints) -> EdgeList:
    root = _graphml(text)
    for edge in _first_graph(root).iter("edge"):
        edge.attrib.pop("id", None)  # networkx would merge parallel edges that share one
    text = _as_text(root, _GRAPHML)
    del root
    with parsing("GraphML"):
        G = _with_defaults(nx.parse_graphml(text, force_multigraph=True))
    edges = building.listed(G)
    machine_made = all(name == f"n{place}" for place, name in enumerate(G))  # by igraph or yEd
    return building.by_label(edges, "name", "label") if machine_made else edges


def _repair_attributes(graph: Element, kind: str) -> list[str]:
    """Declare all attributes of nodes or edges, with types that networkx knows. Returns the titles of lists."""
    groups = [group for group in graph.findall("attributes") if group.get("class") == kind]
    declared = {attribute.get("id"): attribute for group in groups for attribute in group}
    values: dict[str | None, list[str]] = {name: [] for name in declared}
    for value in (value for owner in graph.iter(kind) for value in owner.findall("attvalues/attvalue")):
        values.setdefault(value.attrib.setdefault("for", value.get("id", "")), []).append(value.get("value", ""))
    added = ElementTree.SubElement(graph, "attributes", {"class": kind, "mode": "static"})
    lists = []
    for name, own in values.items():
        attribute = declared[name] if name in declared else ElementTree.SubElement(added, "attribute", id=str(name))
        title = attribute.attrib.setdefault("title", str(name))
        if attribute.get("type", "").startswith("list") and all(value.startswith("[") for value in own):
            lists.append(title)
        attribute.set("type", _fitting_type(attribute.get("type"), own))
    return lists


def _split_lists(records: Iterable[Record], titles: list[str]) -> None:
    for record in records:
        for title in titles:
            if isinstance(record.get(title), str):
                items = (item.strip(" \"'") for item in record[title].strip("[]").split(","))
                record[title] = tuple(building.typed(item) for item in items if item)


def read_gexf(text: str, hints: Hints) -> EdgeList:
    root = _tree(text, "GEXF", "gexf")
    graph = _first_graph(root)
    for element in root.iter():
        element.tag = re.sub(r"\{.*/viz\}", f"{{{_GEXF}/viz}}", element.tag)
    _one_direction(graph, "defaultedgetype", "type")
    for number, edge in enumerate(graph.iter("edge")):
        edge.set("id", str(number))  # networkx would merge parallel edges that share one
    node_lists, edge_lists = (_repair_attributes(graph, kind) for kind in ("node", "edge"))
    text = _as_text(root, _GEXF)
    del root, graph
    with parsing("GEXF"):
        G = nx.read_gexf(io.BytesIO(text.encode()))
    _split_lists(G.nodes.values(), node_lists)
    _split_lists((data for *_, data in G.edges(data=True)), edge_lists)
    edges = building.by_label(building.listed(G), "label")
    edges.attributes.pop("id", None)
    return edges


def _gxl_value(element: Element) -> Any:
    if len(element):
        return tuple(map(_gxl_value, element))
    text = (element.text or "").strip()
    return building.typed(text) if _TYPES.get(element.tag.lower()) in ("long", "double") else text


def _gxl_record(element: Element) -> Record:
    return {own.get("name", ""): _gxl_value(own[0]) for own in element.findall("attr") if len(own)}


def read_gxl(text: str, hints: Hints) -> EdgeList:
    """Read GXL, whose edges are directed unless the graph or the edge says otherwise."""
    graph = _first_graph(_tree(text, "GXL", "gxl"))
    if graph.find(".//rel") is not None:
        raise ValueError("it holds GXL's hyperedges, which are not read; export it as HIF")
    usual = str("undirected" not in graph.get("edgemode", ""))
    nodes = {node.get("id"): _gxl_record(node) for node in graph.iter("node")}
    edges = [(edge.get("from"), edge.get("to"), _gxl_record(edge)) for edge in graph.iter("edge")]
    one_way = [edge.get("isdirected", usual).lower() in _YES for edge in graph.iter("edge")]
    return building.from_named(nodes, edges, one_way)


def _xgmml_value(att: Element) -> Any:
    if att.get("type") == "list":
        return tuple(map(_xgmml_value, att.findall("att")))
    value = att.get("value")
    return building.typed(value) if value and _TYPES.get(att.get("type", "")) in ("long", "double") else value


def _xgmml_record(element: Element, *stated: str) -> Record:
    record: Record = {name: element.get(name) for name in stated}
    record |= {att.get("name", ""): _xgmml_value(att) for att in element.findall("att")}
    return {name: value for name, value in record.items() if name and value is not None}


def read_xgmml(text: str, hints: Hints) -> EdgeList:
    graph = _tree(text, "XGMML", "graph")
    usual = graph.get("directed", str(hints.directed))
    nodes = {node.get("id"): _xgmml_record(node, "label") for node in graph.iter("node") if "id" in node.attrib}
    links = [edge for edge in graph.iter("edge") if not any(name.endswith("href") for name in edge.attrib)]
    edges = [(edge.get("source"), edge.get("target"), _xgmml_record(edge, "weight")) for edge in links]
    one_way = [edge.get("{http://www.cytoscape.org}directed", usual).lower() in _YES for edge in links]
    return building.by_label(building.from_named(nodes, edges, one_way), "label", "name")
