"""One network from a file in any supported format."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import networkx as nx

from ..adapters.graph import read_graph
from ..adapters.relations import Relations
from ..model import checks, memory
from . import lists
from .hif import read_hif
from .text import Hints, decode, parse_json, read_bytes, unpack

_NAMED_BY_SUFFIX = ("hyperedges", "hif", "json", "graphml", "gml", "mtx")


@contextmanager
def naming(path: str | Path) -> Iterator[None]:
    """Put the file's name in front of any complaint about its contents."""
    try:
        yield
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from error


def read_network(path: str | Path, hints: Hints) -> Relations:
    with naming(path):
        return parse_network(read_bytes(path), Path(path).name, hints)


def _detect(text: str, name: str) -> str:
    suffixes = [suffix.lower()[1:] for suffix in Path(name).suffixes]
    start = text[:2000].lstrip()
    if start.lower().startswith("%%matrixmarket"):
        return "mtx"
    if named := [kind for kind in _NAMED_BY_SUFFIX if kind in suffixes]:
        return named[0]
    if start.startswith("<?xml") or start.startswith("<graphml"):
        return "graphml"
    if re.match(r'\{\s*["}]', start):
        return "json"
    return "gml" if re.search(r"^\s*graph\s*\[", start, re.MULTILINE) else "edges"


def parse_network(data: bytes, name: str, hints: Hints) -> Relations:
    data = unpack(data)
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']([\w-]+)", data)
    encoding = hints.encoding or (declared[1].decode() if declared and b"utf" not in declared[1].lower() else None)
    text = decode(data, encoding)
    kind, weight = (hints.format or _detect(text, name), None if hints.weight == "none" else hints.weight or "weight")
    if kind == "edges":
        return lists.read_edges(text, hints)
    if kind == "hyperedges":
        return lists.read_hyperedges(text, hints)
    document = parse_json(text) if kind in ("hif", "json") else None
    node_link = isinstance(document, dict) and "incidences" not in document and "nodes" in document
    if kind == "hif" or (kind == "json" and not node_link):
        return read_hif(document, weight)
    try:
        graph = _by_library(kind, text, document)
    except Exception as error:  # these parsers raise whatever they happen to meet
        raise ValueError(f"it is not valid {kind}: {type(error).__name__}: {error}") from error
    if kind == "mtx":  # rows keep the file's numbers, which start at 1
        block = read_graph(graph).blocks[0, 0]
        return Relations([range(1, block.shape[0] + 1)], {(0, 0): block if weight else checks.matrix(block != 0, "it")})
    if hints.weight and weight and not any(weight in data for *_, data in graph.edges(data=True)):
        raise ValueError(f"no edge has the attribute {weight!r} that --weight names")
    return read_graph(graph, weight)


def _by_library(kind: str, text: str, document: Any) -> Any:
    if kind == "json":
        return nx.node_link_graph(document, edges="links" if "links" in document else "edges")
    if kind == "graphml":
        if "<!ENTITY" in text:
            raise ValueError("entity definitions are not accepted")
        return nx.parse_graphml(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    if kind == "gml":
        graph = nx.parse_gml(text, label=None)
        names = dict(graph.nodes(data="label"))
        return nx.relabel_nodes(graph, names) if len(set(names.values()) - {None}) == len(graph) else graph
    from scipy.io import mminfo, mmread

    data = (text.strip() + "\n").encode()
    rows, columns, count = mminfo(io.BytesIO(data))[:3]
    if count > len(data):
        raise ValueError(f"it announces {count:,} entries, and is too short to hold them")
    memory.require(200.0 * max(rows, columns), f"a matrix with {rows:,} rows", "check its size line")
    return mmread(io.BytesIO(data))
