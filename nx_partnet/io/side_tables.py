"""The tables that say what the user knows about nodes: pairs, scores, groups and attributes."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ..adapters.tabular import headings
from ..model import checks
from . import limits, packing, spelling, workbooks
from .columns import Rows
from .hints import Hints, remark
from .tables import Table
from .text import decode
from .writing import as_text

_KEYS = 3  # how many columns from the left may be the one that names the nodes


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


class Names:
    """A network's nodes by their spellings: as they are, with ``1.0`` for ``1``, or as our own output guards them."""

    def __init__(self, nodes: Sequence[Hashable], which: str = "the network") -> None:
        self._index, self._which = {str(name): name for name in nodes}, which

    def get(self, cell: str) -> Hashable | None:
        for spelt in (cell, spelling.whole(cell), cell.removeprefix("'"), f"{cell}.0"):
            if spelt in self._index:
                return self._index[spelt]
        return None

    def find(self, cell: str, line: int) -> Hashable:
        if (name := self.get(cell)) is None:
            raise ValueError(f"line {line}: {cell!r} is not a node of {self._which}")
        return name


def _of_each(networks: Sequence[Sequence[Hashable]]) -> list[Names]:
    which = ["the first network", "the second network", *(f"network {n}" for n in range(3, len(networks) + 1))]
    return list(map(Names, networks, which))


def _skip_strangers(table: Table, sides: Sequence[Names], width: int) -> None:
    """The nodes are known, so leading rows that name none are a title or a header."""
    for line, cells in table:
        known = any(side.get(cell) is not None for cell in cells[:width] for side in sides)
        if len(table.header) > 1 or spelling.is_number(cells[0]) or (known and cells[0]):
            return
        if known and (width > 2 or len(cells) < 3):  # and not pandas' default header, which counts from 0
            return
        if len(cells) > 1 and not headings.names_columns(cells) and len(sides) > 1:
            remark(f"line {line} names no node, so it is the header")
        table.take_header(cells)


def read_pairs(table: Table, networks: Sequence[Sequence[Hashable]], scored: bool) -> list[tuple[Any, Any]]:
    """Pairs of nodes ``(u, v)``; if ``scored``, ``((u, v), score)`` with the score in a further column."""
    sides = _of_each(networks)
    _skip_strangers(table, sides, 2)
    rows, header = list(table), table.header
    first = (
        int(
            not header[0]
            or (len(header) > 2 + scored and headings.is_index(header[0]) and not headings.is_series(header))
        )
        if len(header) > 2
        else 0
    )
    named = [pair for pair in headings.paired(header) if headings.names_columns([header[c] for c in pair])]
    ends, pairs = named[0] if named else (first, first + 1), []
    for line, cells in rows:
        if len(cells) <= max(ends) or not all(cells[c] for c in ends):
            raise ValueError(f"line {line} ({cells[0][:40]!r}) does not hold two names")
        pairs.append((sides[0].find(cells[ends[0]], line), sides[1].find(cells[ends[1]], line)))
    if not scored:
        return pairs
    called = headings.weight_among(name for name in header if headings.plain(name) in headings.WEIGHTS)
    column = header.index(called) if called else max(ends) + 1
    texts = ["".join(cells[column : column + 1]) for _, cells in rows]
    scores = spelling.numbers(texts, table.hints.decimal, lambda row: f"line {rows[row][0]}")
    if (scores != scores).any():
        raise ValueError(f"line {rows[(scores != scores).argmax()][0]} has no score")
    return list(zip(pairs, scores.tolist()))


def read_groups(table: Table, networks: Sequence[Sequence[Hashable]]) -> list[dict[int, Hashable]]:
    """A column for each network, in order, and a row for each group. A cell may be empty."""
    sides, table.margin = _of_each(networks), 0
    _skip_strangers(table, sides, max(len(sides), 3))
    return [
        {i: side.find(cell, line) for i, (side, cell) in enumerate(zip(sides, cells)) if cell} for line, cells in table
    ]


def read_attributes(table: Table, nodes: Sequence[Hashable]) -> list[dict[str, Any]]:
    """A header, then a row for each node: its name, and numbers or categories. What is missing is None."""
    names = Names(nodes)
    _skip_strangers(table, [names], 1)
    if len(table.header) < 2:
        raise ValueError("it needs a header row that names the attributes")
    frame = Rows(table.header, (cells for _, cells in table), table)
    if frame.width == len(frame.header) + 1 and frame.sample(frame.width - 1).full:  # R's row names
        frame.header = ["", *frame.header]
    everyone = np.arange(frame.size)
    indexes = [c for c in range(frame.width) if frame.sample(c).counts_rows and frame.name(c) == str(c + 1)]
    found = [list(map(names.get, frame.texts(column, everyone))) for column in range(min(frame.width, _KEYS))]
    counts = [len(set(own) - {None}) for own in found]
    key = 0 if counts[0] and not indexes else max(range(len(found)), key=lambda c: (counts[c], c not in indexes, -c))
    if key > 1 and counts[0]:
        key = 0
    if 2 * counts[key] < min(frame.size, len(nodes)) or not counts[key]:
        if not frame.size:
            raise ValueError("it has no rows")
        row = found[key].index(None) if None in found[key] else 0
        raise ValueError(f"{frame.where(row)}: {frame.texts(key, everyone)[row]!r} is not a node of the network")
    rows: dict[Hashable, int] = {}
    for row, node in enumerate(found[key]):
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
