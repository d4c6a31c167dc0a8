"""Edge lists, hyperedge lists, and the tables that say what the user knows about nodes."""

import ast
from array import array
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..adapters.hypergraph import read_hypergraph
from ..adapters.relations import Relations
from ..model import checks
from ..model.checks import Array
from .tables import WEIGHTS, Table, is_number, names_columns, plain
from .text import Hints, notice


def _weight_column(table: Table, ends: tuple[int, int]) -> int | None:
    wanted = table.hints.weight
    if wanted == "none":
        return None
    if wanted is not None:
        column = int(wanted) - 1 if wanted.isdecimal() else table.column([plain(wanted)])
        if column is None or column < 0 or column in ends:
            raise ValueError(f"--weight {wanted} is not a third column's name or number; the header is {table.header}")
        return column
    if not table.header:
        return 2
    column = table.column(WEIGHTS)
    if column is None and len(table.header) > max(ends) + 1:
        notice(f"nx-partnet: no column is named weight, so {table.header[max(ends) + 1]!r} is not read; see --weight")
    return column


def _from_dict(cell: str, line: int) -> str:
    """The weight in the form ``{'weight': 2}`` that networkx writes."""
    try:
        return "1" if cell == "{}" else str(ast.literal_eval(cell).get("weight", 1))
    except (AttributeError, MemoryError, RecursionError, SyntaxError, TypeError, ValueError):
        raise ValueError(f"line {line}: cannot read the edge data {cell[:40]!r}; --weight none ignores it") from None


def _weights(table: Table, cells: list[str], lines: Sequence[int], names: dict[str, int]) -> Array:
    named = bool(table.header) or table.hints.weight is not None
    if not named and not any(map(is_number, cells)):
        if (line := next((line for cell, line in zip(cells, lines) if cell in names), None)) is not None:
            raise ValueError(f"line {line} has a node in its third column; pass --format hyperedges or --weight none")
        if any(cells):
            notice("nx-partnet: the third column is text, so it is not read as weights")
        return np.ones(len(lines))
    if "" in cells:
        raise ValueError(
            f"line {lines[cells.index('')]} has no weight, unlike others; fill it in, "
            "or pass --weight none, or --format hyperedges if lines are hyperedges"
        )
    return np.array(table.numbers(cells, lines))


def _pair(cells: list[str], ends: tuple[int, int], line: int) -> tuple[str, str]:
    if len(cells) <= max(ends) or not (cells[ends[0]] and cells[ends[1]]):
        raise ValueError(f"line {line} ({cells[0][:40]!r}) does not hold two names; check --delimiter and --format")
    return cells[ends[0]], cells[ends[1]]


def read_edges(text: str, hints: Hints) -> Relations:
    """One edge to a line. An edge that is listed again with the same weight counts once."""
    table = Table(text, hints)
    table.skip_preamble()
    ends = table.pair_columns()
    column, names = _weight_column(table, ends), dict[str, int]()
    nodes, lines, weights = array("q"), array("q"), []
    for line, cells in table:
        u, v = _pair(cells, ends, line)
        nodes.append(names.setdefault(u, len(names)))
        nodes.append(names.setdefault(v, len(names)))
        lines.append(line)
        if column is not None:
            cell = cells[column] if column < len(cells) else ""
            weights.append(_from_dict(cell, line) if cell.startswith("{") else cell)
            if (
                table.delimiter == ","
                and len(cells) == len(table.header) + 1
                and cells[column + 1 :][:1]
                and cells[-1].isdecimal()
            ):
                raise ValueError(
                    f"line {line} has more cells than the header; quote a decimal comma, or pass --weight none"
                )
    if not names:
        raise ValueError("it holds no edges")
    values = np.ones(len(lines)) if column is None else _weights(table, weights, lines, names)
    pairs, n = np.frombuffer(nodes, np.int64).reshape(-1, 2), len(names)
    pairs = pairs if hints.directed else np.sort(pairs, axis=1)
    if not hints.sum_repeats:
        _, first, group = np.unique(pairs[:, 0] * n + pairs[:, 1], return_index=True, return_inverse=True)
        if (clashes := np.flatnonzero(values != values[first][group])).size:
            raise ValueError(
                f"line {lines[clashes[0]]} repeats the edge of line {lines[first[group[clashes[0]]]]} with another "
                "weight; pass --directed if order matters, or --sum-repeats"
            )
        pairs, values = pairs[first], values[first]
    A = sparse.csr_array((values, tuple(pairs.T)), (n, n))
    return Relations(
        [tuple(names)], {(0, 0): checks.matrix(A if hints.directed else A + sparse.triu(A, 1).T, "the weights")}
    )


def read_hyperedges(text: str, hints: Hints) -> Relations:
    """One hyperedge to a line, numbered from 0."""
    table = Table(text, hints)
    table.skip_preamble(ragged=True)
    return read_hypergraph([[cell for cell in cells if cell] for _, cells in table])


def _finder(side: Relations, which: str) -> Any:
    index = {str(name): name for name in side.elements[0]}

    def find(cell: str, line: int) -> Hashable:
        name = cell if cell in index else cell.removeprefix("'")  # as our own output guards formulas
        if name not in index:
            raise ValueError(f"line {line}: {cell!r} is not a node of the {which} network")
        return index[name]

    return find


def read_pairs(text: str, hints: Hints, sides: Sequence[Relations], scored: bool) -> list[tuple[Any, Any]]:
    """Pairs of nodes ``(u, v)``; if ``scored``, ``((u, v), score)`` with the score in the third column."""
    table, finders = (Table(text, hints), [_finder(side, which) for side, which in zip(sides, ("first", "second"))])
    _skip_strangers(table, sides)
    ends, rows = table.pair_columns(), list(table)
    pairs = [tuple(find(name, line) for find, name in zip(finders, _pair(cells, ends, line))) for line, cells in rows]
    if not scored:
        return pairs
    column = table.column(WEIGHTS) or max(ends) + 1
    cells = [cells[column] if column < len(cells) else "" for _, cells in rows]
    return list(zip(pairs, table.numbers(cells, [line for line, _ in rows])))


def _skip_strangers(table: Table, sides: Sequence[Relations]) -> None:
    """The nodes are known, so leading rows that name none are a title or a header."""
    names = {str(name) for side in sides for name in side.elements[0]}
    for line, cells in table:
        if len(table.header) > 1 or is_number(cells[0]) or any(cell.removeprefix("'") in names for cell in cells[:2]):
            return
        if len(cells) > 1 and not names_columns(cells):
            notice(f"nx-partnet: line {line} names no node, so it is taken as the header")
        table.take_header(cells)


def read_attributes(text: str, hints: Hints, side: Relations, which: str) -> list[dict[str, Any]]:
    """A header, then a row for each node: its name, and numbers or categories."""
    table, find = Table(text, hints), _finder(side, which)
    _skip_strangers(table, [side])
    if len(table.header) < 2:
        raise ValueError("it needs a header row that names the attributes")
    rows = list(table)
    records: dict[Hashable, dict[str, Any]] = {}
    for line, cells in rows:
        if (node := find(cells[0], line)) in records:
            raise ValueError(f"line {line} lists node {cells[0]!r} again")
        records[node] = {}
    for column, name in enumerate(table.header[1:], 1):
        filled = [
            (line, cells[column], record)
            for (line, cells), record in zip(rows, records.values())
            if any(cells[column : column + 1])
        ]
        values: list[Any] = [cell for _, cell, _ in filled]
        if all(map(is_number, values)):
            values = table.numbers(values, [line for line, _, _ in filled])
        for (_, _, record), value in zip(filled, values):
            record[name] = value
    return [records.get(name, {}) for name in side.elements[0]]
