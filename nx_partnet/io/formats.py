"""The table of formats, with the name of each, how it is recognised, and its reader."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from ..adapters.edge_list import EdgeList
from ..adapters.relations import Relations
from ..model import checks
from . import (
    documents,
    dot,
    json_graphs,
    limits,
    lists,
    market,
    matlab,
    matrices,
    numbered,
    pajek,
    rdf,
    sections,
    shapes,
    ucinet,
    workbooks,
    xml_graphs,
)
from .columns import TextFrame
from .hif import read_hif
from .hints import Hints
from .tables import Table
from .text import parse_json
from .weights import settled

Network = EdgeList | Relations
Reader = Callable[[Any, Hints], tuple[str, Network]]
"""From a file's content to the name of what it holds, and the network."""


class Format(NamedTuple):
    read: Reader
    suffixes: tuple[str, ...] = ()
    start: str | None = None  # a pattern that the start of such a file matches
    is_binary: bool = False
    cost: int = limits.LIST_COST


def _graph(title: str, read: Callable[[Any, Hints], EdgeList | TextFrame]) -> Reader:
    def reader(content: Any, hints: Hints) -> tuple[str, Network]:
        found = read(content, hints)
        if isinstance(found, TextFrame):
            return f"{title.removesuffix(' matrix')} edge list", lists.read_frame(found, hints)
        return title, settled(found, hints)

    return reader


def _table(table: Table, kind: str | None) -> tuple[str, Network]:
    if kind == "hyperedges":
        return "hyperedge list", lists.read_hyperedges(table)
    if kind == "triples":
        return lists.read_triples(table)
    if kind == "matrix" or (kind != "edges" and matrices.is_matrix(table)):
        return "matrix", settled(matrices.read_text(table), table.hints)
    return lists.read_edges(table)


def read_table(text: str, hints: Hints, kind: str | None = None) -> tuple[str, Network]:
    """Read a text table. Without a ``kind``, it is a matrix or a list of edges, whichever fits."""
    return _table(Table(text, hints), kind)


def _excel(data: bytes, hints: Hints) -> tuple[str, Network]:
    title, network = _table(workbooks.read_sheet(data, hints), hints.format)
    return f"Excel {title}", network


def _parquet(data: bytes, hints: Hints) -> EdgeList | TextFrame:
    checks.extra("pyarrow", "formats")
    from .arrow import read_parquet

    frame = read_parquet(data)
    return matrices.from_columns(frame, hints) or frame


def _hif(document: Any, hints: Hints) -> tuple[str, Network]:
    return "HIF", read_hif(document, None if hints.weight == "none" else hints.weight or "weight")


def _json(text: str, hints: Hints) -> tuple[str, Network]:
    document = parse_json(text)
    if isinstance(document, dict) and (not document or {"incidences", "network-type"} & set(document)):
        return _hif(document, hints)
    title, edges = json_graphs.read_graph(document, hints)
    return title, settled(edges, hints)


def _mesh(content: str | bytes, hints: Hints, kind: str) -> tuple[str, Network]:
    return kind.upper(), shapes.read_mesh(content.encode() if isinstance(content, str) else content, kind)


_LEAD = r"(?:\s|[#%].*\n)*+"  # comments and empty lines
_XML = r"\s*(?:<[?!](?s:.*?))?<(?:\w+:)?"
_TEXT = limits.TEXT_COST
_DOT = r"""(?is)(?:\s|(?://|\#)[^\n]*\n|/\*.*?\*/)*+(strict\s+)?(di)?graph\s*("[^"]*"|[\w.]+)?\s*\{(?![ ]*')"""
_RDF = rf"{_LEAD}(@(prefix|base)\s|(?i:prefix)\s+\S*:\s*<|(<[^\s>]+>|_:\S+)\s+<[^\s>]+>\s+\S.*[.;,]\s*\n)"

# Starts are tried in this order.
FORMATS = {
    "edges": Format(partial(read_table, kind="edges"), cost=_TEXT),
    "triples": Format(partial(read_table, kind="triples"), cost=_TEXT),
    "matrix": Format(partial(read_table, kind="matrix"), cost=_TEXT),
    "hyperedges": Format(partial(read_table, kind="hyperedges"), ("hyperedges",)),
    "hif": Format(lambda text, hints: _hif(parse_json(text), hints), ("hif",), cost=_TEXT),
    "mtx": Format(_graph("Matrix Market", market.read_market), ("mtx",), r"(?i)\s*%*\s*matrixmarket\s", cost=_TEXT),
    "smat": Format(_graph("SMAT", market.read_smat), ("smat",), cost=_TEXT),
    "pajek": Format(
        _graph("Pajek", pajek.read_pajek), (), rf"(?i){_LEAD}(\*network\b|(.*\n){{0,20}}\s*\*\s*vertices\s+\d)"
    ),
    "dl": Format(_graph("UCINET DL", ucinet.read_dl), ("dl",), r"(?i)\s*dl\b[\s,]+(n|nr|nc|nm|format)\b[\s=,]*\w"),
    "leda": Format(_graph("LEDA", documents.read_leda), (), rf"{_LEAD}LEDA\.GRAPH", cost=_TEXT),
    "lemon": Format(
        _graph("LEMON", sections.read_lemon), ("lgf",), rf"{_LEAD}@(red_|blue_)?nodes\b[^,\n]*\n\s*.*label"
    ),
    "gdf": Format(_graph("GDF", sections.read_gdf), ("gdf",), rf"(?i){_LEAD}(node|edge)def\s*>"),
    "tgf": Format(_graph("TGF", sections.read_tgf), ("tgf",)),
    "gspan": Format(_graph("gSpan", sections.read_gspan), (), r"\s*t +(# |\d+( +\d+)? *\n\s*v ).*"),
    "dimacs": Format(
        _graph("DIMACS", numbered.read_dimacs), (), r"(?:\s|c(?:\s.*)?\n|c\b.*\n)*+p\s+[a-z]+\s+\d+\s+\d+\s*\n"
    ),
    "metis": Format(_graph("METIS", numbered.read_metis), ("metis",)),
    "lad": Format(_graph("LAD", numbered.read_lad), ("lad",)),
    "sif": Format(_graph("SIF", numbered.read_sif), ("sif",)),
    "graph6": Format(_graph("graph6", documents.read_graph6), ("g6", "s6"), r">>(graph|sparse)6<<"),
    "dot": Format(_graph("DOT", dot.read_dot), ("dot", "gv"), _DOT, cost=_TEXT),
    "gexf": Format(_graph("GEXF", xml_graphs.read_gexf), ("gexf",), rf"{_XML}gexf\b", cost=_TEXT),
    "graphml": Format(_graph("GraphML", xml_graphs.read_graphml), ("graphml",), rf"{_XML}graphml\b", cost=_TEXT),
    "gxl": Format(_graph("GXL", xml_graphs.read_gxl), ("gxl",), rf"{_XML}gxl\b", cost=_TEXT),
    "rdf": Format(_graph("RDF", rdf.read_rdf), ("nt", "nq", "ttl", "trig", "rdf", "owl"), rf"{_RDF}|{_XML}RDF\b"),
    "xgmml": Format(_graph("XGMML", xml_graphs.read_xgmml), ("xgmml",), rf"{_XML}graph\b[^>]*(?i:xgmml)", cost=_TEXT),
    "json": Format(_json, ("json", "jsonl", "cx", "cx2", "cyjs"), r'\s*(\{\s*["}]|\[\s*[\[{])', cost=_TEXT),
    "gml": Format(_graph("GML", documents.read_gml), ("gml",), r"(?ms).*?^[ \t]*graph\s*\[", cost=_TEXT),
    "off": Format(partial(_mesh, kind="off"), ("off",), rf"{_LEAD}(ST)?C?N?OFF(?:\s|#.*\n)*+\d+[ \t]+\d+[ \t]+\d+\s"),
    "obj": Format(
        partial(_mesh, kind="obj"), ("obj",), r"(?:\s|(?:#|mtllib |[og] ).*\n)*+(v([ \t]+-?\d*\.\d+\S*){3}.*\s+){3}"
    ),
    "xyz": Format(lambda text, _: ("XYZ", shapes.read_xyz(text)), ("xyz",)),
    "adjlist": Format(_graph("adjacency list", documents.read_adjlist), ("adjlist",), r"#.*\n# GMT .*\n# "),
    "ply": Format(partial(_mesh, kind="ply"), is_binary=True),
    "mat": Format(_graph("MATLAB matrix", matlab.read_matlab), is_binary=True, cost=0),
    "npy": Format(_graph("NumPy matrix", matrices.read_npy), is_binary=True, cost=0),
    "npz": Format(_graph("NumPy matrix", matrices.read_npz), is_binary=True, cost=0),
    "parquet": Format(_graph("Parquet matrix", _parquet), is_binary=True, cost=0),
    "excel": Format(_excel, is_binary=True, cost=0),
}
