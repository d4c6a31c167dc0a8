"""The formats that networkx parses, with the repairs that other programs' files need."""

import io
import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import networkx as nx

from ..adapters.edge_list import EdgeList, from_records
from . import limits
from .hints import Hints, parsing, remark

_GML_TOKENS = re.compile(r'"[^"]*"|^\s*#.*|[\[\]]|(?<![\w.])[+-]?(?:\d+(?=[eE][+-]?\d)|(?:NaN|Inf)\b)', re.MULTILINE)
_GEXF = re.compile(r"""(["'])https?://(?:www\.)?gexf\.net/1\.\d(?:draft)?(/viz)?\1""")
_LOOKED_AT = 1000  # lines that tell an adjacency list's form
_LEDA_TOP = 5  # lines above the nodes: the format, two types, the direction and the count


def listed(G: nx.Graph) -> EdgeList:
    places = {node: place for place, node in enumerate(G)}
    edges = [(places[u], places[v], data) for u, v, data in G.edges(data=True)]
    return from_records(tuple(G), edges, G.is_directed(), list(G.nodes.values()))


def by_label(edges: EdgeList, *attributes: str) -> EdgeList:
    """Nodes go by the first of these attributes that names each of them differently; or else they keep their ids."""
    for attribute in attributes:
        names: Sequence[Any] = [record.get(attribute) for record in edges.nodes or ()]
        if all(isinstance(name, Hashable) for name in names) and len(set(names) - {None, ""}) == len(edges.names):
            return replace(edges, names=tuple(names))
        if any(name is not None for name in names):
            remark(f"nodes go by their ids, since some lack a {attribute} or share one")
    return edges


def _xml(text: str) -> str:
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)  # the declared encoding is undone already
    limits.check_xml(text)
    return text


def _one_direction(text: str, default: str, stated: str, one_way: Sequence[str]) -> str:
    """networkx refuses edges that depart from the graph's direction. Beside an arc, an edge becomes two arcs."""
    marks = re.compile(rf"""\s{stated}\s*=\s*["'](\w+)["']""")
    tags = re.findall(r"<edge\s[^>]*>", text)
    usual = re.search(rf"""\s{default}\s*=\s*["']directed""", text) is not None
    arcs = [found[1] in one_way if (found := marks.search(tag)) else usual for tag in tags]
    if all(arc == usual for arc in arcs):
        return text
    flags = iter(arcs)

    def both_ways(found: re.Match[str]) -> str:
        edge = marks.sub("", found[0], 1) if marks.search(found[0][: found[0].index(">")]) else found[0]
        swap = {"source": "target", "target": "source"}
        back = re.sub(r"(?<=\s)(source|target)(?=\s*=)", lambda word: swap[word[0]], edge, count=2)
        return edge if next(flags) or not any(arcs) else edge + back

    text = re.sub(r"(?s)<edge\s[^>]*?(?:/>|>.*?</edge>)", both_ways, text)
    kind = "directed" if any(arcs) else "undirected"
    text = re.sub(rf"""\s{default}\s*=\s*["']\w+["']""", "", text)
    return re.sub(r"<graph(?=[\s>])", f'<graph {default}="{kind}"', text)


def read_graphml(text: str, hints: Hints) -> EdgeList:
    text = _one_direction(_xml(text), "edgedefault", "directed", ("true", "1"))
    with parsing("GraphML"):
        G = nx.parse_graphml(text, force_multigraph=True)
    for records, kind in ((G.nodes.values(), "node"), ((data for *_, data in G.edges(data=True)), "edge")):
        for record in records:
            record.update(G.graph.get(f"{kind}_default", {}) | record)
    edges = listed(G)
    machine_made = all(name == f"n{place}" for place, name in enumerate(G))  # by igraph or yEd
    return by_label(edges, "name", "label") if machine_made else edges


def read_gexf(text: str, hints: Hints) -> EdgeList:
    text = _GEXF.sub(r'"http://www.gexf.net/1.2draft\2"', _xml(text))  # the only namespace that networkx knows well
    text = _one_direction(text, "defaultedgetype", "type", ("directed",))
    with parsing("GEXF"):
        G = nx.read_gexf(io.BytesIO(text.encode()))
    edges = by_label(listed(G), "label")
    edges.attributes.pop("id", None)
    return edges


def read_gml(text: str, hints: Hints) -> EdgeList:
    depth = 0

    def repaired(found: re.Match[str]) -> str:
        nonlocal depth
        token = found[0]
        if (depth := depth + (token == "[") - (token == "]")) > limits.DEEPEST:
            raise limits.too_deep()
        if token[0] == '"':
            return " ".join(token.splitlines())
        if token.lstrip().startswith("#"):
            return ""
        if token in "[]":
            return token + " multigraph 1 " * (token == "[" and depth == 1)  # other programs do not announce them
        return token + ".0" if token[-1].isdecimal() else token.upper()  # networkx wants 2.0e-05, and NAN

    text = _GML_TOKENS.sub(repaired, text).encode("ascii", "xmlcharrefreplace").decode()
    with parsing("GML"):
        G = nx.parse_gml(text, label=None)
    return by_label(listed(G), "label", "name")


def read_node_link(document: dict[str, Any]) -> EdgeList:
    with parsing("node-link JSON"):
        if "adjacency" in document:
            return listed(nx.adjacency_graph(document))
        key = "links" if "links" in document else "edges"
        nodes, links = document["nodes"], document[key]
        if all("id" not in node and "name" in node for node in nodes) and any(
            isinstance(e["source"], str) for e in links
        ):
            document = document | {"nodes": [node | {"id": node["name"]} for node in nodes]}
        ids = [node["id"] for node in nodes if "id" in node]
        if ids and all(isinstance(name, str) for name in ids) and all(type(e["source"]) is int for e in links):
            links = [e | {"source": ids[e["source"]], "target": ids[e["target"]]} for e in links]  # d3's old way
        return listed(nx.node_link_graph(document | {key: links}, edges=key))


def read_cytoscape(document: Any) -> EdgeList:
    """networkx's own reader wants the keys that only its writer adds."""
    with parsing("Cytoscape JSON"):
        elements = document["elements"] if isinstance(document, dict) and "elements" in document else document
        elements = elements if isinstance(elements, list) else elements.get("nodes", []) + elements.get("edges", [])
        G = nx.MultiDiGraph() if isinstance(document, dict) and document.get("directed") else nx.MultiGraph()
        records = [dict(element["data"]) for element in elements]
        links = [record for record in records if "source" in record and "target" in record]
        G.add_nodes_from((str(own["id"]), own) for own in records if "source" not in own or "target" not in own)
        G.add_edges_from((str(own.pop("source")), str(own.pop("target")), own) for own in links)
    return by_label(listed(G), "name", "shared_name", "label")


def read_leda(text: str, hints: Hints) -> EdgeList:
    lines = [line.strip() for line in text.split("\n") if line.strip() and not line.lstrip().startswith("#")]
    if len(lines) > 3 and not lines[3].startswith("-"):  # older files state no direction
        lines.insert(3, "-1" if hints.directed else "-2")
    with parsing("LEDA"):
        count = int(lines[_LEDA_TOP - 1])
        labels = [line.strip("|{}") for line in lines[_LEDA_TOP : _LEDA_TOP + count]]
        if count > len(labels):
            raise ValueError(f"it announces {count:,} nodes, and is too short to hold them")
        # networkx would merge nodes that share a label.
        G = nx.parse_leda(lines[:_LEDA_TOP] + ["|{}|"] * count + lines[_LEDA_TOP + count :])
    return by_label(replace(listed(G), nodes=[{"label": label} if label else {} for label in labels]), "label")


def read_adjlist(text: str, hints: Hints) -> EdgeList:
    """networkx's two forms: a node and its neighbours on a line, or a node and its degree above them."""
    kind, delimiter = nx.DiGraph if hints.directed else nx.Graph, None
    lines = [line.strip() for line in text.split("\n") if line.strip() and not line.lstrip().startswith("#")]
    for mark in (",", ";", "\t"):
        delimiter = delimiter or (mark if any(mark in line.split("{")[0] for line in lines) else None)
    with parsing("adjacency list"):
        if any(line.endswith("}") for line in lines[:_LOOKED_AT]):
            return listed(nx.parse_multiline_adjlist(iter(lines), "\0", delimiter, kind))
        G = kind()
        for line in lines:
            cells = [
                cell.strip() for cell in re.sub(r"^([^\s:]+):(\s|$)", rf"\1{delimiter or ' '}", line).split(delimiter)
            ]
            nx.add_star(G, [cell for cell in cells if cell])
    return listed(G)
