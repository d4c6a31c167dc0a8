"""`read_collection`: many graphs from a folder, a zip or one file."""

import io
import json
import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import networkx as nx

from . import detection, limits, packing
from .hints import about, parsing, quoted
from .networks import name_of
from .reading import read
from .text import decode, parse_json
from .tudataset import INDICATOR, read_tudataset

Files = Mapping[str, Callable[[], bytes]]

_TRANSACTION = re.compile(r"(?m)\A\s*t +# ")


def _one(data: bytes, name: str) -> Any:
    stream = io.BytesIO(data)
    stream.name = name  # type: ignore[misc]
    return read(stream)


def _natural_order(name: str) -> list[Any]:
    """So that g2 comes before g10."""
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"(\d+)", name))]


def _from_files(files: Files) -> list[Any]:
    stems = [name.removesuffix(INDICATOR) for name in files if name.endswith(INDICATOR)]
    if len(stems) > 1:
        raise ValueError(f"it holds several datasets, such as {stems[0]!r} and {stems[1]!r}; name the folder of one")
    if stems:
        return read_tudataset(files, stems[0])
    graphs = []
    for name in sorted(files, key=_natural_order):
        for graph in _from_file(packing.Content(files[name](), name)):
            if isinstance(graph, nx.Graph):
                graph.graph["file"] = name
            graphs.append(graph)
    return graphs


def _from_graph6(line: str) -> nx.Graph:
    data = re.sub(r">>\w+<<", "", line).encode()
    if data.startswith(b":~~"):
        raise ValueError("it announces a graph of over 258,047 nodes, which is the limit")
    with parsing("graph6 or sparse6"):
        return nx.from_sparse6_bytes(data) if data.startswith(b":") else nx.from_graph6_bytes(data)


def _from_transactions(text: str) -> list[nx.Graph]:
    """As gSpan and its successors write them: ``t # 0``, then lines ``v node label`` and ``e node node label``."""
    graphs: list[nx.Graph] = []
    for number, line in enumerate(text.splitlines(), 1):
        match line.split():
            case [] | ["t", "#", "-1"]:
                pass
            case ["t", "#", name, *_]:
                graphs.append(nx.Graph(name=name))
            case ["v", node, label]:
                graphs[-1].add_node(node, label=label)
            case ["e", u, v, *label] if u in graphs[-1] and v in graphs[-1] and len(label) < 2:
                graphs[-1].add_edge(u, v, **dict(zip(["label"], label)))
            case _:
                raise ValueError(f"line {number} is no graph, node or edge between listed nodes: {quoted(line)}")
    return graphs


def _from_graphml(text: str) -> list[nx.Graph]:
    limits.check_xml(text)
    with parsing("GraphML"):
        return list(nx.GraphMLReader()(string=text))


def _json_documents(text: str) -> list[Any]:
    """Those of a list of graphs, or of a file with one on each line. None are found in a single graph."""
    lines = text.strip().splitlines()
    if len(lines) > 1 and all(line.startswith("{") and line.rstrip().endswith("}") for line in lines):
        return list(map(parse_json, lines))
    document = parse_json(text) if re.match(r"\s*\[\s*\{", text) else []
    return document if all(isinstance(own, dict) and "nodes" in own for own in document) else []


def _from_file(content: packing.Content) -> list[Any]:
    with about(content.name):
        data, name = packing.unpacked(content)
        limits.require(len(data), limits.LIST_COST)
        text = "" if detection.of_bytes(data) else decode(data, None)
        lines = text.split()
        if lines and (PurePosixPath(name).suffix in (".g6", ".s6") or text.startswith(">>")):
            return list(map(_from_graph6, lines))
        if _TRANSACTION.match(text):
            return _from_transactions(text)
        if "<graphml" in text[:10_000] and len(re.findall(r"<graph[\s>]", text)) > 1:
            return _from_graphml(text)
        documents = _json_documents(text)
    return [_one(json.dumps(own).encode(), content.name) for own in documents] or [_one(data, name)]


def _bytes_of(path: Path) -> bytes:
    return packing.load(path).data


def read_collection(path: Any) -> list[Any]:
    """Read many graphs.

    Parameters
    ----------
    path
        A folder or a zip in the layout of TUDataset. Or a folder or a zip of files that `read` takes, which are read
        in the order of their names. Or one file that holds many graphs: graph6 or sparse6, gSpan's format, GraphML,
        or node-link JSON as a list or with a graph on each line.

    Returns
    -------
    list of networkx.Graph
        From a TUDataset, each graph's nodes count from 0, and ``graph["label"]`` is its class. Nodes and edges have a
        ``label``, which is text and so counts as a category, and a tuple of ``attributes``, as far as the dataset
        gives those. From a folder of files, ``graph["file"]`` is the name of each.

    Examples
    --------
    >>> import io
    >>> [len(G) for G in read_collection(io.StringIO(">>graph6<<A_\\nBw\\n"))]
    [2, 3]
    """
    if not hasattr(path, "read") and os.path.isdir(path):
        names = {file.relative_to(path).as_posix(): file for file in Path(path).rglob("*") if file.is_file()}
        with about(path):
            graphs = _from_files(
                {name: partial(_bytes_of, file) for name, file in names.items() if not packing.is_aside(name)}
            )
    elif packing.is_plain_zip((content := packing.load(path)).data):
        with about(name_of(path)), packing.opened_zip(content.data) as archive:
            members = [
                info.filename for info in archive.infolist() if not (info.is_dir() or packing.is_aside(info.filename))
            ]
            graphs = _from_files({name: partial(packing.member_of, archive, name) for name in members})
    else:
        graphs = _from_file(content._replace(name=name_of(path)))
    if not graphs:
        raise ValueError(f"{name_of(path)}: it holds no graph")
    return graphs
