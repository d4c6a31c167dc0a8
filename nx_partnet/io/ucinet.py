"""UCINET's DL language: a header of keywords and labels, and then matrices or lists."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

from ..adapters.edge_list import EdgeList, from_records, two_sided
from . import building, spelling
from .building import Record
from .hints import Hints, quoted

Words = list[tuple[int, str]]
Cell = tuple[int, int, int, Record]
"""The number of its matrix, its row, its column and its weight."""

_LABELS = r"(?:(row|col(?:umn)?|matrix|level)\s+)?labels"
_LAYOUTS = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf"}
_LAYOUTS |= {f"{kind[0]}l{modes}": f"{kind}list{modes}" for kind in ("edge", "node") for modes in "12"}


def _words(line: str) -> list[str]:
    return [enclosed or bare for enclosed, bare in re.findall(r'"([^"]*)"|([^\s,]+)', line)]


class _Side:
    """The rows or the columns. Labels are listed in the header, or embedded in the data, or absent."""

    def __init__(self, size: int, labels: list[str], embedded: bool) -> None:
        self.size = size
        self.labels = labels
        self.embedded = embedded
        self._places = {label.lower(): place for place, label in enumerate(labels)}

    def place(self, word: str, line: int) -> int:
        if not self.embedded and (spelling.is_count(word) or word.lower() not in self._places):
            return building.node_place(word, line, self.size)
        if word.lower() not in self._places:
            self._places[word.lower()] = len(self.labels)
            self.labels.append(word)
        if self._places[word.lower()] >= self.size:
            raise ValueError(f"line {line}: {quoted(word)} is one more than the {self.size:,} nodes that it announces")
        return self._places[word.lower()]

    def names(self) -> list[str]:
        return [*self.labels[: self.size], *map(str, range(len(self.labels) + 1, self.size + 1))]


class _Header:
    def __init__(self, text: str) -> None:
        embedded = {kind.lower()[:3] for kind in re.findall(rf"(?i){_LABELS}\s+embedded", text)}
        keywords, *lists = re.split(rf"(?i){_LABELS}\s*:", re.sub(rf"(?i){_LABELS}\s+embedded\s*:?", "", text))
        labels = {(kind or "").lower()[:3]: _words(own) for kind, own in zip(lists[::2], lists[1::2])}
        sizes = dict(re.findall(r"\b(n|nr|nc|nm)\b[\s=,]*(\d+)", keywords.lower()))
        if "n" not in sizes and not {"nr", "nc"} <= set(sizes):
            raise ValueError("its header gives neither n, nor nr and nc")
        layout = "".join(re.findall(r"\bformat\b[\s=,]*(\w+)", text.lower())[:1]) or "fullmatrix"
        self.layout = _LAYOUTS.get(layout, layout + "1" * layout.endswith("list"))
        if self.layout not in _LAYOUTS.values():
            raise ValueError(f"UCINET's format {quoted(layout)} is not read; export a full matrix or an edge list")
        self.has_diagonal = not re.search(r"(?i)\bdiag\w*[\s=,]*absent", text)
        self.matrices = building.count(sizes.get("nm", "1"), 1)
        self.relations = labels.get("mat") or labels.get("lev") or []
        self.rows, self.columns = (
            _Side(
                building.node_count(sizes.get(size, sizes.get("n", "")), 1),
                list(labels.get(kind) or labels.get("") or ()),
                bool(embedded & {"", kind}),
            )
            for size, kind in (("nr", "row"), ("nc", "col"))
        )
        if self.layout.endswith("list1"):
            self.columns = self.rows


def _columns_in(row: int, header: _Header) -> list[int]:
    first = row if header.layout == "upperhalf" else 0
    last = row if header.layout == "lowerhalf" else header.columns.size - 1
    return [column for column in range(first, last + 1) if header.has_diagonal or column != row]


def _matrix_cells(lines: list[tuple[int, list[str]]], header: _Header) -> Iterator[Cell]:
    """Yield the cells of the matrices. A row may run over several lines."""
    words = ((line, word) for line, own in lines for word in own if word != "!")

    def take(count: int) -> Words:
        if len(taken := list(itertools.islice(words, count))) < count:
            raise ValueError("its data end before the matrix is full")
        return taken

    for matrix in range(header.matrices if min(header.rows.size, header.columns.size) > 1 else 1):
        order = list(range(header.columns.size))
        if header.columns.embedded:
            order = [header.columns.place(word, line) for line, word in take(len(order))]
        for row in range(header.rows.size):
            start = header.rows.place(*take(1)[0][::-1]) if header.rows.embedded else row
            columns = _columns_in(row, header)
            for column, (line, word) in zip(columns, take(len(columns))):
                if not spelling.is_gap(word) and (weight := building.weight(word, line))["weight"]:
                    yield matrix, start, order[column], weight
    if extra := next(words, None):
        raise ValueError(f"line {extra[0]} is beyond the size that its header announces")


def _listed_cells(lines: list[tuple[int, list[str]]], header: _Header) -> Iterator[Cell]:
    matrix = 0
    for line, words in lines:
        if words == ["!"]:
            matrix += 1
            continue
        start = header.rows.place(words[0], line)
        if header.layout.startswith("node"):
            yield from ((matrix, start, header.columns.place(word, line), {}) for word in words[1:])
        elif words[1:]:
            weight = building.weight(words[2], line) if words[2:] else {}
            yield matrix, start, header.columns.place(words[1], line), weight


def read_dl(text: str, hints: Hints) -> EdgeList:
    """Read a DL file. Several matrices give parallel edges, each with its ``relation``."""
    if not (data := re.search(r"(?i)\bdata\s*:", text)):
        raise ValueError("it lacks the line 'data:' of UCINET's DL")
    header = _Header(text[: data.start()])
    numbered = enumerate(map(_words, text[data.end() :].split("\n")), text.count("\n", 0, data.end()) + 1)
    lines = [(line, words) for line, words in numbered if words]
    edges = []
    for matrix, row, column, weight in (_listed_cells if "list" in header.layout else _matrix_cells)(lines, header):
        relation = header.relations[matrix] if matrix < len(header.relations) else str(matrix + 1)
        edges.append((row, column, weight | {"relation": relation} if header.matrices > 1 else weight))
    rows, columns = header.rows.names(), header.columns.names()
    if len(set(rows)) < len(rows) or len(set(columns)) < len(columns):
        raise ValueError("two of its nodes have the same label")
    found = from_records(tuple(rows), edges, bool(hints.directed))
    if header.layout.endswith("2") or len(rows) != len(columns):
        return two_sided(found, rows, columns, ("row", "column"))
    if not (header.rows.labels and header.columns.labels):
        found = replace(found, names=tuple(rows if header.rows.labels else columns))
    elif set(rows) != set(columns):
        return two_sided(found, rows, columns, ("row", "column"))
    else:
        places = {name: place for place, name in enumerate(rows)}
        found.ends[:] = [places[columns[column]] for column in found.ends]
    return found if header.layout.endswith("half") else building.undirected_if_symmetric(found, hints)
