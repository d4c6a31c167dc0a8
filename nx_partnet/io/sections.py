"""Formats that list the nodes and then the edges, a line for each: GDF, TGF, LEMON and gSpan."""

import re

import networkx as nx

from ..adapters.edge_list import EdgeList
from . import building, spelling
from .building import NamedEdge, Record
from .hints import Hints, quoted

_GDF_CELL = re.compile(r"""\s*(?:"((?:[^"]|"")*)"|'([^']*)'|([^,]*?))\s*(?:,|$)""")
_GDF_NUMBERS = ("int", "tinyint", "bigint", "long", "double", "float", "real")


def _gdf_cells(line: str) -> list[str]:
    return [double.replace('""', '"') or single or bare for double, single, bare in _GDF_CELL.findall(line)]


def _gdf_record(cells: list[str], columns: list[list[str]]) -> Record:
    """Convert the cells of a row. Each column is a name, which may be followed by its type."""
    record: Record = {}
    for cell, (name, *kind) in zip(cells, columns):
        if cell:
            record[name] = building.typed(cell) if "".join(kind[:1]).lower().startswith(_GDF_NUMBERS) else cell
    return record


def read_gdf(text: str, hints: Hints) -> EdgeList:
    """Read GDF, the format of GUESS and Gephi."""
    nodes: dict[str, Record] = {}
    edges: list[NamedEdge] = []
    one_way: list[bool] = []
    section, columns = "", list[list[str]]()
    for number, line in building.lines_of(text, ("#",)):
        if heading := re.match(r"(?i)(node|edge)def\s*>", line):
            section = heading[1].lower()
            columns = [building.words_of(cell) or [""] for cell in line[heading.end() :].split(",")]
        elif line and section == "node":
            name, *cells = _gdf_cells(line)
            nodes[name] = _gdf_record(cells, columns[1:])
        elif line:
            start, end, *cells = *_gdf_cells(line), ""
            if not (section and start and end):
                raise ValueError(f"line {number} is neither a node below nodedef> nor an edge below edgedef>")
            record = _gdf_record(cells, columns[2:])
            one_way.append(str(record.pop("directed", hints.directed)).lower() in ("true", "1"))
            edges.append((start, end, record))
    return building.by_label(building.from_named(nodes, edges, one_way), "label")


def read_tgf(text: str, hints: Hints) -> EdgeList:
    """Read the Trivial Graph Format. The labels of edges are weights if all of them are numbers."""
    nodes: dict[str, Record] = {}
    edges: list[NamedEdge] = []
    among_edges = False
    for number, line in building.lines_of(text):
        words = line.split(None, 1 + among_edges)
        if line == "#":
            among_edges = True
        elif words and not among_edges:
            nodes[words[0]] = dict(zip(["label"], words[1:]))
        elif words:
            if len(words) < 2 or not nodes.keys() >= set(words[:2]):
                raise ValueError(f"line {number} does not join two of the nodes that are listed above the #")
            edges.append((words[0], words[1], dict(zip(["label"], words[2:]))))
    labels = [record.get("label", "") for *_, record in edges]
    if all(map(spelling.is_number, labels)):
        edges = [(u, v, {"value": label}) for (u, v, _), label in zip(edges, labels)]
    return building.by_label(building.from_named(nodes, edges, bool(hints.directed)), "label")


def read_lemon(text: str, hints: Hints) -> EdgeList:
    """Read the LEMON Graph Format, in which ``label`` is an id."""
    nodes: dict[str, Record] = {}
    edges: list[NamedEdge] = []
    one_way: list[bool] = []
    section, columns = "", None
    for number, line in building.lines_of(text, ("#",)):
        words = building.words_of(line)
        if line.startswith("@"):
            section, columns = words[0][1:], None
        elif not words or not section.endswith(("nodes", "arcs", "edges")):
            continue
        elif columns is None:
            columns = [] if words == ["-"] else words
        elif section.endswith("nodes") and len(words) == len(columns) and "label" in columns:
            cells = dict(zip(columns, words))
            name = cells.pop("label")
            nodes[name] = {column: building.typed(cell) for column, cell in cells.items()}
        elif not section.endswith("nodes") and len(words) == len(columns) + 2:
            record = {column: building.typed(cell) for column, cell in zip(columns, words[2:]) if column != "label"}
            edges.append((words[0], words[1], record))
            one_way.append(section == "arcs")
        else:
            raise ValueError(f"line {number} does not fit the columns of @{section}")
    return building.from_named(nodes, edges, one_way)


def gspan_graphs(text: str) -> list[nx.Graph]:
    """Read graphs as gSpan writes them: ``t # 0``, then lines ``v node label`` and ``e node node label``."""
    graphs: list[nx.Graph] = []
    for number, line in building.lines_of(text):
        match line.split():
            case [] | ["t", "#", "-1"]:
                pass
            case ["t", "#", name, *_]:
                graphs.append(nx.Graph(name=name))
            case ["t", *_]:
                graphs.append(nx.Graph())
            case ["v", node, label, *degree] if graphs and len(degree) < 2:
                graphs[-1].add_node(node, label=label)
            case ["e", u, v, *label] if graphs and u in graphs[-1] and v in graphs[-1] and len(label) < 2:
                graphs[-1].add_edge(u, v, **dict(zip(["label"], label)))
            case _:
                raise ValueError(
                    f"line {number} is not a graph, a node, or an edge between listed nodes: {quoted(line)}"
                )
    return graphs


def read_gspan(text: str, hints: Hints) -> EdgeList:
    return building.listed(building.the_only(gspan_graphs(text)))
