"""The text formats that networkx parses, with the repairs that other programs' files need."""

import re
from dataclasses import replace

import networkx as nx

from ..adapters.edge_list import EdgeList
from . import limits
from .building import by_label, listed, the_only
from .hints import Hints, parsing

_GML_TOKENS = re.compile(
    r'"[^"]*"|^\s*#.*|(?:\bedge\s*)?\[|\]|\bkey(?=\s)|(?<![\w.])[+-]?(?:\d+(?=[eE][+-]?\d)|(?:NaN|Inf)\b)', re.MULTILINE
)
_GML_KEY = "parallel_key"
_LOOKED_AT = 1000  # lines that tell an adjacency list's form
_LEDA_TOP = 5  # lines above the nodes: the format, two types, the direction and the count


def read_gml(text: str, hints: Hints) -> EdgeList:
    depth = 0
    in_edge = False

    def repaired(found: re.Match[str]) -> str:
        nonlocal depth, in_edge
        token = found[0]
        if token[0] == '"':
            return " ".join(token.splitlines())
        if token.lstrip().startswith("#"):
            return ""
        if token == "key":  # networkx refuses parallel edges that share one
            return _GML_KEY if in_edge and depth == 2 else token
        if token == "]":
            depth -= 1
            return token
        if token.endswith("["):
            if (depth := depth + 1) > limits.DEEPEST:
                raise limits.too_deep()
            in_edge = token.startswith("edge") if depth == 2 else in_edge
            return token + " multigraph 1 " * (depth == 1)  # other programs do not announce them
        return token + ".0" if token[-1].isdecimal() else token.upper()  # networkx wants 2.0e-05, and NAN

    text = _GML_TOKENS.sub(repaired, text).encode("ascii", "xmlcharrefreplace").decode()
    with parsing("GML"):
        G = nx.parse_gml(text, label=None)
    edges = by_label(listed(G), "label", "name")
    edges.attributes.pop(_GML_KEY, None)
    return edges


def graph6_graphs(text: str) -> list[nx.Graph]:
    """Read one graph from each line, in graph6 or sparse6."""
    graphs = []
    for line in re.sub(r">>\w+<<", "", text).encode().split():
        if line.startswith((b":~~", b"~~")):
            raise ValueError("it announces a graph of over 258,047 nodes, which is the limit")
        if not re.fullmatch(rb":?[?-~]+", line):
            raise ValueError("it has characters that graph6 and sparse6 do not use")
        with parsing("graph6 or sparse6"):
            graphs.append(nx.from_sparse6_bytes(line) if line.startswith(b":") else nx.from_graph6_bytes(line))
    return graphs


def read_graph6(text: str, hints: Hints) -> EdgeList:
    G = the_only(graph6_graphs(text))
    return replace(listed(G), names=range(len(G)))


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
    """Read either of networkx's forms: a node and its neighbours on a line, or a node and its degree above them."""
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
