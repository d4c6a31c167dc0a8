"""`read_collection`: many graphs from a folder, a zip or one file."""

import io
import json
import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx

from . import detection, limits, packing
from .documents import graph6_graphs
from .hints import about
from .networks import name_of
from .reading import read
from .sections import gspan_graphs
from .text import decode, parse_json
from .tudataset import INDICATOR, read_tudataset
from .xml_graphs import graphml_graphs

Files = Mapping[str, Callable[[], bytes]]


def _one(data: bytes, name: str) -> Any:
    stream = io.BytesIO(data)
    stream.name = name  # type: ignore[misc]
    return read(stream)


def _natural_order(name: str) -> list[Any]:
    """Return a sort key that puts g2 before g10."""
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


def _json_documents(text: str) -> list[Any]:
    """Return the graphs of a JSON list, or of a file with one on each line. A single graph gives an empty list."""
    document = parse_json(text)
    if isinstance(document, dict) and isinstance(document.get("graphs"), list):
        return [{"graph": own} for own in document["graphs"]]
    is_list = isinstance(document, list) and all(isinstance(own, dict) and "nodes" in own for own in document)
    return document if is_list else []


def _from_file(content: packing.Content) -> list[Any]:
    with about(content.name):
        data, name = packing.unpacked(content)
        limits.require(len(data), limits.LIST_COST)
        text = "" if detection.of_bytes(data) else decode(data, None)
        kind = detection.of_text(text, name) if text else None
        if kind == "graph6":
            return graph6_graphs(text)
        if kind == "gspan":
            return gspan_graphs(text)
        if kind == "graphml" and len(graphs := graphml_graphs(text)) > 1:
            return graphs
        documents = _json_documents(text) if kind == "json" else []
    return [_one(json.dumps(own).encode(), content.name) for own in documents] or [_one(data, name)]


def _bytes_of(path: Path) -> bytes:
    return packing.load(path).data


def read_collection(path: Any) -> list[Any]:
    """Read many graphs from a folder, an archive or one file.

    Parameters
    ----------
    path
        A folder or a zip that holds a TUDataset, or that holds files which `read` can read. Those are read in the order
        of their names. It may also be one file with many graphs, in graph6, sparse6, gSpan's format, GraphML or
        node-link JSON.

    Returns
    -------
    list of networkx.Graph
        From a folder of files, each graph has its file's name in ``graph["file"]``. From a TUDataset, it has its class
        in ``graph["label"]``, and its nodes are numbered from 0. Its nodes and edges have a text ``label`` and a tuple
        of ``attributes``, if the dataset gives those.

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
