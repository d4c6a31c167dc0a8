"""Edge lists, hyperedge lists, and the tables that say what the user knows about nodes."""

import ast
import itertools
from array import array
from collections.abc import Collection, Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ..adapters.hypergraph import read_hypergraph
from ..adapters.relations import Edges, Relations
from ..model import checks, labels
from ..model.checks import Array
from .tables import WEIGHTS, Table, is_number, names_columns, plain
from .text import Hints, notice

_BLANKS = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?"))  # among numbers


def _column(table: Table, wanted: str, flag: str, ends: tuple[int, int]) -> int:
    column = int(wanted) - 1 if wanted.isdecimal() else table.column([plain(wanted)])
    if column is None or column < 0 or column in ends:
        header = f"the header is {table.header}" if table.header else "there is no header"
        raise ValueError(f"{flag} {wanted} is not a third column's name or number; {header}")
    return column


def _weight_column(table: Table, ends: tuple[int, int], taken: Collection[int]) -> int | None:
    wanted = table.hints.weight
    if wanted == "none":
        return None
    if wanted is not None:
        return _column(table, wanted, "--weight", ends)
    if not table.header:
        return next(column for column in itertools.count(2) if column not in taken)
    column, unread = (
        table.column(WEIGHTS),
        [name for c, name in enumerate(table.header) if c > max(ends) and c not in taken],
    )
    if column is None and unread:
        notice(f"nx-partnet: no column is named weight, so {unread[0]!r} is not read; see --weight")
    return column


def _values(table: Table, cells: Sequence[str], lines: Sequence[int]) -> list[Any]:
    """Numbers if all that are there are, and else text; None where there is none."""
    filled = {place: cell for place, cell in enumerate(cells) if cell.lower() not in _BLANKS}
    if not (filled and all(map(is_number, filled.values()))):
        return [cell or None for cell in cells]
    numbers = dict(zip(filled, table.numbers(list(filled.values()), [lines[place] for place in filled])))
    return [numbers.get(place) for place in range(len(cells))]


def _from_dict(cell: str, line: int, name: str = "weight", default: str = "1") -> str:
    """A value in the form ``{'weight': 2}`` that networkx writes."""
    try:
        return default if cell == "{}" else str(ast.literal_eval(cell).get(name, default))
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


def _edge_attributes(table: Table, ends: tuple[int, int]) -> tuple[dict[str, list[Any]], set[int]]:
    """The values of each attribute that was asked for, row by row, and the columns that hold nothing else."""
    found, taken = {}, set()
    for name in table.hints.edge_attr or ():
        rows = list(table)
        if rows and all(cells[-1].startswith("{") for _, cells in rows):
            texts = [_from_dict(cells[-1], line, name, "") for line, cells in rows]
        else:
            taken.add(column := _column(table, name, "--edge-attr", ends))
            texts = ["".join(cells[column : column + 1]) for _, cells in rows]
        found[name] = _values(table, texts, [line for line, _ in rows])
    return found, taken


def _listed(pairs: Array, attributes: dict[str, list[Any]], directed: bool) -> Edges:
    records = [dict(zip(attributes, row)) for row in zip(*attributes.values())]
    both = pairs if directed else np.vstack([pairs, pairs[:, ::-1]])
    return Edges(both[:, 0], both[:, 1], records * (2 - directed))


def read_edges(text: str, hints: Hints) -> Relations:
    """One edge to a line. An edge that is listed again with the same weight and attributes counts once."""
    table = Table(text, hints)
    table.skip_preamble()
    ends = table.pair_columns()
    attributes, taken = _edge_attributes(table, ends)
    column, names = _weight_column(table, ends, taken), dict[str, int]()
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
    edges = partial(_listed, pairs, attributes, hints.directed) if attributes else None
    if not hints.sum_repeats:
        keys = pairs[:, 0] * n + pairs[:, 1]
        if attributes:
            keys = labels.codes(np.fromiter(zip(keys.tolist(), *attributes.values()), object), np.empty(0))[0]
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        if (clashes := np.flatnonzero(values != values[first][group])).size:
            raise ValueError(
                f"line {lines[clashes[0]]} repeats the edge of line {lines[first[group[clashes[0]]]]} with another "
                "weight; pass --directed if order matters, --edge-attr if they differ in type, or --sum-repeats"
            )
        pairs, values = pairs[first], values[first]
    A = sparse.csr_array((values, tuple(pairs.T)), (n, n))
    block = checks.matrix(A if hints.directed else A + sparse.triu(A, 1).T, "the weights")
    return Relations([tuple(names)], {(0, 0): block}, edges=edges, directed=hints.directed)


def read_hyperedges(text: str, hints: Hints) -> Relations:
    """One hyperedge to a line, numbered from 0."""
    table = Table(text, hints)
    table.skip_preamble(ragged=True)
    return read_hypergraph([[cell for cell in cells if cell] for _, cells in table])


def _finder(side: Relations, place: int) -> Any:
    which = ("the first network", "the second network")[place] if place < 2 else f"network {place + 1}"
    index = {str(name): name for name in side.elements[0]}

    def find(cell: str, line: int) -> Hashable:
        name = cell if cell in index else cell.removeprefix("'")  # as our own output guards formulas
        if name not in index:
            raise ValueError(f"line {line}: {cell!r} is not a node of {which}")
        return index[name]

    return find


def read_pairs(text: str, hints: Hints, sides: Sequence[Relations], scored: bool) -> list[tuple[Any, Any]]:
    """Pairs of nodes ``(u, v)``; if ``scored``, ``((u, v), score)`` with the score in the third column."""
    table, finders = (Table(text, hints), [_finder(side, place) for place, side in enumerate(sides)])
    _skip_strangers(table, sides)
    ends, rows = table.pair_columns(), list(table)
    pairs = [tuple(find(name, line) for find, name in zip(finders, _pair(cells, ends, line))) for line, cells in rows]
    if not scored:
        return pairs
    column = table.column(WEIGHTS) or max(ends) + 1
    cells = [cells[column] if column < len(cells) else "" for _, cells in rows]
    return list(zip(pairs, table.numbers(cells, [line for line, _ in rows])))


def read_groups(text: str, hints: Hints, sides: Sequence[Relations]) -> list[dict[int, Hashable]]:
    """A column for each network, in order, and a row for each group. A cell may be empty."""
    table = Table(text, hints)
    table.keep_margin()
    _skip_strangers(table, sides, len(sides))
    finders = [_finder(side, place) for place, side in enumerate(sides)]
    return [
        {i: find(cell, line) for i, (find, cell) in enumerate(zip(finders, cells)) if cell} for line, cells in table
    ]


def _skip_strangers(table: Table, sides: Sequence[Relations], width: int = 2) -> None:
    """The nodes are known, so leading rows that name none are a title or a header."""
    names = {str(name) for side in sides for name in side.elements[0]}
    for line, cells in table:
        if (
            len(table.header) > 1
            or is_number(cells[0])
            or any(cell.removeprefix("'") in names for cell in cells[:width])
        ):
            return
        if len(cells) > 1 and not names_columns(cells):
            notice(f"nx-partnet: line {line} names no node, so it is taken as the header")
        table.take_header(cells)


def read_attributes(text: str, hints: Hints, side: Relations, place: int) -> list[dict[str, Any]]:
    """A header, then a row for each node: its name, and numbers or categories."""
    table, find = Table(text, hints), _finder(side, place)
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
        texts = ["".join(cells[column : column + 1]) for _, cells in rows]
        for record, value in zip(records.values(), _values(table, texts, [line for line, _ in rows])):
            record[name] = value
    return [records.get(name, dict.fromkeys(table.header[1:])) for name in side.elements[0]]
