"""The TUDataset layout: a few text files that list the nodes and edges of all graphs together, counting from 1."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from ..model import checks
from ..model.checks import Array
from .building import typed
from .hints import quoted
from .text import decode

INDICATOR = "_graph_indicator.txt"


class _Files:
    def __init__(self, files: Mapping[str, Callable[[], bytes]], stem: str) -> None:
        self._files = files
        self._stem = stem

    def rows(self, part: str, count: int | None = None) -> list[list[str]] | None:
        """Return the rows of one of the dataset's files, or None if there is no such file."""
        name = f"{self._stem}_{part}.txt"
        if name not in self._files:
            return None
        lines = decode(self._files[name](), None).strip().splitlines()
        rows = [re.split(r"[\s,;]+", line.strip(" \t,;")) for line in lines if line.strip(" \t,;")]
        if count is not None and len(rows) != count:
            raise ValueError(f"{name} has {len(rows):,} lines, and needs {count:,}")
        return rows

    def numbers(self, part: str, kind: type, width: int | None = None, count: int | None = None) -> Array | None:
        if (rows := self.rows(part, count)) is None:
            return None
        width = width or (len(rows[0]) if rows else 1)
        for line, row in enumerate(rows, 1):
            try:
                row[:] = map(kind, row)
                if len(row) != width:
                    raise ValueError
            except ValueError:
                wanted = f"{width} {'whole ' * (kind is int)}number{'s' * (width > 1)}"
                raise ValueError(
                    f"line {line} of {self._stem}_{part}.txt must hold {wanted}, not {quoted(', '.join(map(str, row)))}"
                ) from None
        return checks.numbers(rows, f"{self._stem}_{part}.txt").astype(kind).reshape(-1, width)

    def records(self, kind: str, count: int) -> list[dict[str, Any]]:
        """Return the attributes of each node or edge. Labels are text, so that they count as categories."""
        records: list[dict[str, Any]] = [{} for _ in range(count)]
        for record, row in zip(records, self.rows(f"{kind}_labels", count) or ()):
            record["label"] = typed(",".join(row)) if kind == "graph" else ",".join(row)
        if (table := self.numbers(f"{kind}_attributes", float, count=count)) is not None:
            for record, values in zip(records, table.tolist()):
                record["attributes"] = tuple(values)
        return records


def read_tudataset(files: Mapping[str, Callable[[], bytes]], stem: str) -> list[nx.Graph]:
    """Read all graphs, with each one's nodes numbered from 0. An edge that is listed both ways is one edge."""
    parts = _Files(files, stem)
    owners = parts.numbers("graph_indicator", int, 1)
    edges = parts.numbers("A", int, 2)
    if edges is None or owners is None:
        raise ValueError(f"it lacks {stem}_A.txt, which lists the edges")
    owners = owners[:, 0] - 1
    edges = edges - 1
    if not owners.size or not 0 <= owners.min() <= owners.max() < 2 * owners.size:
        raise ValueError(f"{stem}{INDICATOR} must number the graphs from 1")
    if edges.size and not 0 <= edges.min() <= edges.max() < owners.size:
        raise ValueError(f"{stem}_A.txt must number the nodes from 1 to {owners.size:,}")
    if (stray := np.flatnonzero(owners[edges[:, 0]] != owners[edges[:, 1]])).size:
        raise ValueError(f"line {stray[0] + 1} of {stem}_A.txt joins nodes of two graphs")
    graphs = [nx.Graph(**record) for record in parts.records("graph", owners.max() + 1)]
    names = []
    for owner, record in zip(owners.tolist(), parts.records("node", owners.size)):
        names.append(len(graphs[owner]))
        graphs[owner].add_node(names[-1], **record)
    for (u, v), record in zip(edges.tolist(), parts.records("edge", len(edges))):
        graphs[owners[u]].add_edge(names[u], names[v], **record)
    return graphs
