"""The tables that say what the user knows about nodes: pairs, scores, groups and attributes."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..adapters.tabular import headings
from ..model import checks
from . import limits, packing, spelling, workbooks
from .columns import Rows
from .hints import Hints, quoted, remark
from .tables import Row, Table
from .text import decode
from .writing import as_text


def open_table(content: packing.Content, hints: Hints) -> Table:
    data = packing.unpacked(content).data
    if packing.zip_kind(data) == "excel":
        return workbooks.read_sheet(data, hints, ("nodes", "vertices", "attributes", "pairs"))
    if data.startswith(b"PAR1"):
        checks.extra("pyarrow", "formats")
        from .arrow import read_parquet

        frame = read_parquet(data)
        columns = (frame.texts(column, np.arange(frame.size)) for column in range(frame.width))
        return Table(as_text([frame.header, *zip(*columns)], ",", guarded=False), Hints(delimiter=",", comment="none"))
    limits.require(len(data), limits.TEXT_COST)
    return Table(decode(data, hints.encoding), hints)


def _loosely(text: str) -> str:
    return " ".join(text.split())


class Names:
    """Looks up nodes by their spelling. It accepts ``1.0`` for ``1``, and the apostrophe that our output adds."""

    def __init__(self, nodes: Sequence[Hashable], which: str = "the network") -> None:
        self._which = which
        self._index = {unicodedata.normalize("NFC", str(name)): name for name in nodes}

    @cached_property
    def _loose_index(self) -> dict[str, Hashable]:
        """An index for names whose spaces or line breaks a program has changed, where only one node fits."""
        counts = Counter(map(_loosely, self._index))
        return {loose: name for text, name in self._index.items() if counts[loose := _loosely(text)] == 1}

    def get(self, cell: str) -> Hashable | None:
        bare = cell.strip()
        for spelt in (cell, cell.removeprefix("'"), bare, spelling.whole(bare), f"{bare}.0"):
            if spelt in self._index:
                return self._index[spelt]
        return self._loose_index.get(_loosely(cell), self._loose_index.get(_loosely(bare.removeprefix("'"))))

    def any_starts_with(self, mark: str) -> bool:
        return any(text.startswith(mark) for text in self._index)

    def find(self, cell: str, line: int) -> Hashable:
        if (name := self.get(cell)) is None:
            raise ValueError(f"line {line}: {cell!r} is not a node of {self._which}")
        return name


def _of_each(networks: Sequence[Sequence[Hashable]]) -> list[Names]:
    which = ["the first network", "the second network", *(f"network {n}" for n in range(3, len(networks) + 1))]
    return list(map(Names, networks, which))


def _skip_strangers(table: Table, sides: Sequence[Names], width: int) -> None:
    """Skip the leading rows that name no node, which must be a title or a header."""
    if table.hints.comment is None:
        table.comments = tuple(mark for mark in table.comments if not sides[0].any_starts_with(mark))
    for line, cells in table:
        known = any(side.get(cell) is not None for cell in cells[:width] for side in sides)
        if width == 2 and headings.plain("".join(cells[2:3])) in headings.WEIGHTS:
            known = False  # as in our own header, whatever the nodes are called
        if len(table.header) > 1 or spelling.is_number(cells[0]) or (known and cells[0]):
            return
        if known and (width > 2 or len(cells) < 3):  # and not pandas' default header, which counts from 0
            return
        if len(cells) > 1 and not headings.names_columns(cells):
            remark(f"line {line} names no node, so it is the header")
        table.take_header(cells)


def _exact_rows(table: Table) -> list[Row]:
    """Return the rows with the spaces around their cells, which may belong to a name."""
    lines = {line for line, _ in table}
    table.keeps_spaces = True
    return [(line, cells) for line, cells in table.all_rows() if line in lines]


def _pair_columns(header: list[str], needed: int) -> tuple[int, int]:
    """Find the two columns of nodes by their names, or else take the first two after any index."""
    if named := [pair for pair in headings.paired(header) if headings.names_columns([header[c] for c in pair])]:
        return named[0]
    spare = len(header) > needed and (
        not header[0] or (headings.is_index(header[0]) and not headings.is_series(header))
    )
    return (1, 2) if spare else (0, 1)


def read_pairs(table: Table, networks: Sequence[Sequence[Hashable]], scored: bool) -> list[tuple[Any, Any]]:
    """Read pairs of nodes ``(u, v)``. If ``scored``, read ``((u, v), score)``, with the score in a further column."""
    sides = _of_each(networks)
    _skip_strangers(table, sides, 2)
    rows, header = _exact_rows(table), table.header
    ends, pairs = _pair_columns(header, 2 + scored), []
    for line, cells in rows:
        if len(cells) <= max(ends) or not all(cells[c] for c in ends):
            raise ValueError(f"line {line} ({quoted(cells[0])}) does not hold two names")
        pairs.append((sides[0].find(cells[ends[0]], line), sides[1].find(cells[ends[1]], line)))
    if not scored:
        return pairs
    called = headings.weight_among(name for name in header if headings.plain(name) in headings.WEIGHTS)
    column = header.index(called) if called else max(ends) + 1
    texts = ["".join(cells[column : column + 1]).strip() for _, cells in rows]
    scores = spelling.numbers(texts, table.hints.decimal, lambda row: f"line {rows[row][0]}")
    if (scores != scores).any():
        raise ValueError(f"line {rows[(scores != scores).argmax()][0]} has no score")
    return list(zip(pairs, scores.tolist()))


def read_groups(table: Table, networks: Sequence[Sequence[Hashable]]) -> list[dict[int, Hashable]]:
    """Read a row for each group, with a column for each network in order. A cell may be empty."""
    sides, table.margin = _of_each(networks), 0
    _skip_strangers(table, sides, max(len(sides), 3))
    return [
        {i: side.find(cell, line) for i, (side, cell) in enumerate(zip(sides, cells)) if cell}
        for line, cells in _exact_rows(table)
    ]


def _take_header(table: Table, names: Names) -> None:
    """Take the fullest leading row without a node or a number as the header. The others are titles or units."""
    for _, cells in table.sample():
        if table.header[1:] and any(spelling.is_number(cell) or names.get(cell) is not None for cell in cells):
            return
        if not table.header[1:] and cells[0] and names.get(cells[0]) is not None:
            return
        table.take_header(max(table.header, cells, key=lambda row: len(row) - row.count("")))


def _naming_column(frame: Rows, names: Names, indexes: list[int]) -> tuple[int, list[Hashable | None]]:
    """Return the first column that names nodes and is not an index, and the node of each row."""
    best: tuple[int, int, list[Hashable | None]] = (0, 0, [None] * frame.size)
    for column in range(frame.width):
        found = list(map(names.get, frame.texts(column, np.arange(frame.size))))
        count = len(set(found) - {None})
        if count and column == 0 and not indexes:
            return 0, found
        if count > best[0] or (count and count == best[0] and best[1] in indexes and column == best[1] + 1):
            best = count, column, found
    return best[1:]


def read_attributes(table: Table, nodes: Sequence[Hashable]) -> list[dict[str, Any]]:
    """Read a header and a row for each node, with its name and its values. Missing values become None."""
    _take_header(table, names := Names(nodes))
    if all(f'"{name}"' in table.text for name in table.header):  # R quotes all text, so a bare NA is a gap
        table.text = re.sub(r'"[^"]*"|(?<![^\s,;|])(NA)(?![^\s,;|])', lambda m: "<NA>" if m[1] else m[0], table.text)
    frame = Rows(table.header, (cells for _, cells in table), table)
    if len(table.header) < 2 or not frame.size:
        raise ValueError("it needs a header row that names the attributes, and rows that name nodes of the network")
    if frame.width == len(frame.header) + 1 and frame.sample(frame.width - 1).full:  # R's row names
        frame.header = ["", *frame.header]
    indexes = [c for c, name in enumerate(frame.header) if not name and frame.sample(c).counts_rows]
    key, found = _naming_column(frame, names, indexes)
    if None in found and 2 * len(set(found) - {None}) < min(frame.size, len(nodes)):
        row = found.index(None)
        raise ValueError(f"{frame.where(row)}: {frame.texts(key, np.array([row]))[0]!r} is not a node of the network")
    rows: dict[Hashable, int] = {}
    for row, node in enumerate(found):
        if node is not None and rows.setdefault(node, row) != row:
            raise ValueError(f"{frame.where(row)} lists node {node!r} again")
    if strangers := frame.size - len(rows):
        remark(f"{strangers:,} rows name no node of the network, and are left out")
    columns = {
        frame.name(c): frame.values(c).tolist() for c in range(len(frame.header)) if c != key and c not in indexes
    }
    return [
        {name: None if node not in rows or (x := own[rows[node]]) != x else x for name, own in columns.items()}
        for node in nodes
    ]
