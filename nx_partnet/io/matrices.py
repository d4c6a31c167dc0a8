"""Adjacency matrices: as text with or without labels, as arrays, and in NumPy's and SciPy's files."""

import io
import itertools
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..adapters.edge_list import EdgeList, from_adjacency, two_sided
from ..adapters.tabular import headings
from ..model import checks
from ..model.checks import Array, Matrix
from . import limits, spelling
from .columns import Rows, TextFrame
from .hints import Hints, parsing, remark
from .packing import opened_zip
from .tables import SAMPLE, Table

_HEADINGS = 4  # rows or columns of labels and their groups, at most
_PLAINLY_SQUARE = 6  # rows; a smaller square of numbers may well be an edge list


def _as_edges(A: Matrix, rows: Sequence[Any], columns: Sequence[Any], hints: Hints) -> EdgeList:
    """Convert a matrix to edges. Rows and columns with different names are the two sides of a bipartite graph."""
    if rows == columns:
        return from_adjacency(A, rows, bool(hints.directed))
    entries = sparse.coo_array(A)
    remark("rows and columns are different nodes")
    edges = EdgeList((), entries.row, entries.col, {"weight": entries.data}, bool(hints.directed))
    return two_sided(edges, rows, columns, ("row", "column"))


def numbered(A: Any, first: int, hints: Hints) -> EdgeList:
    limits.require(sum(A.shape), limits.NODE_COST, f"a matrix with {A.shape[0]:,} rows")
    rows, columns = (range(first, first + n) for n in A.shape)
    return _as_edges(checks.matrix(A, "the matrix"), rows, columns, hints)


def _numeric(cells: Sequence[str]) -> bool:
    return all(spelling.is_number(cell) or spelling.is_gap(cell) for cell in set(cells))


class _Parts(NamedTuple):
    """The parts of a table's first rows, seen as a matrix. None stands for labels that are not there."""

    line: int  # where the cells start
    corner: str
    columns: list[str] | None
    rows: list[str] | None
    cells: list[list[str]]


def _among(rows: Sequence[str], columns: Sequence[str]) -> bool:
    return len(set(rows)) == len(rows) and set(map(spelling.whole, rows)) <= set(map(spelling.whole, columns))


def _parts(table: Table) -> _Parts:
    sample = table.sample()
    if not sample:
        raise ValueError("it holds no edges")
    while len(sample) > 2 and len(sample[0][1]) < len(sample[1][1]) - 1 and not _numeric(sample[0][1]):
        sample = sample[1:]  # a title
    (line, top), below, said = sample[0], [cells for _, cells in sample[1:]], table.hints.header
    firsts, longest = [cells[0] for cells in below], max(map(len, below), default=0)
    cornerless = longest > len(top) and _among(firsts, top)  # as R writes it
    counted = len(below) == len(top) == len(set(top)) > 2 and not any(re.search(r"\D", cell) for cell in top)
    worded = not top[0] or not _numeric(top[1:]) or (not _numeric(top[:1]) and _among(firsts, top[1:]))
    if below and said != "no" and (said or cornerless or counted or worded):
        if cornerless or not top[0] or not _numeric(firsts) or (not counted and _among(firsts, top[1:])):
            corner, columns = ("", top) if longest > len(top) else (top[0], top[1:])
            return _Parts(line + 1, corner, columns, firsts, [cells[1:] for cells in below])
        return _Parts(line + 1, "", top, None, below)
    if _numeric([top[0], *firsts]):
        return _Parts(line, "", None, None, [top, *below])
    return _Parts(line, "", None, [top[0], *firsts], [cells[1:] for cells in (top, *below)])


def _check_no_near_matrix(table: Table) -> None:
    """Refuse a damaged matrix, whose first column repeats the header. As an edge list it would be nonsense."""
    top, *below = ([cell.lower() for cell in cells] for _, cells in table.sample())
    if not any(spelling.is_number(cell) for cells in below for cell in cells[1:]):
        return
    for column in itertools.islice(itertools.zip_longest(*below), len(top) + 1):
        if len(set(column)) == len(column) > 3 and 2 * len(set(column) & set(top)) > len(column) and not _numeric(top):
            raise ValueError(
                "it looks like a matrix, but the first column does not name the others, or some cell is not a number; "
                "fix it, or pass --format edges"
            )


def _skip_group_headings(table: Table) -> None:
    """Skip rows above the column labels, and columns left of the row labels, that only group the labels."""
    rows = [cells for _, cells in table.sample()]
    for above, left in itertools.product(range(min(_HEADINGS, len(rows))), range(_HEADINGS)):
        below = [cells for cells in rows[above + 1 :] if len(cells) > left + 1]
        labels, columns = [cells[left] for cells in below], rows[above][left + 1 :]
        are_labels = len(labels) > 2 and not _numeric(labels) and _among(labels, columns)
        if are_labels and all(_numeric(cells[left + 1 :]) for cells in below):
            if above or left:
                table.leave_out(above, left)
            return


def is_matrix(table: Table) -> bool:
    if table.hints.columns:
        return False
    _skip_group_headings(table)
    parts = _parts(table)
    rows, columns = parts.rows or [], parts.columns or []
    fewer, more = sorted((rows, columns), key=len)
    are_names = len(fewer) > 2 and not _numeric(fewer)
    if fewer and all(map(_numeric, parts.cells)):
        if are_names and _among(fewer, more):
            return True
        if _among(rows, columns):
            return len(rows) > 1 and (len(rows) == len(columns) or _has_matrix_cells(parts))
    _check_no_near_matrix(table)
    return _has_matrix_cells(parts)


def _has_matrix_cells(parts: _Parts) -> bool:
    """Whether a table without telling labels is a square of numbers, or holds numbers that cannot be names."""
    _, corner, columns, rows, cells = parts
    width, cut = len(columns) if columns else max(map(len, cells)), len(cells) > SAMPLE / 2
    if min(width, len(cells)) < 2 or not all(map(_numeric, cells)):
        return False
    if (rows and len(set(rows)) < len(rows)) or (columns and headings.names_columns([corner, *columns])):
        return False
    values = [[spelling.roughly(cell) or 0 for cell in own] for own in cells]
    flat = [value for own in values for value in own]
    second = [value for own in values for value in own[rows is None :][:1]]  # where an edge list has names
    nameless = any(isinstance(value, float) and value % 1 for value in second) or set(flat) <= {0, 1}
    even = bool(columns or rows) or len(set(map(len, cells))) == 1
    if even and width > 2 and (len(cells) == width or (cut and width >= len(cells))):
        hollow = not any(own[place] for place, own in enumerate(values) if place < len(own))
        counted = bool(rows and columns) and _numeric(rows or ()) and headings.is_series(columns or ())
        return hollow or (nameless or width >= _PLAINLY_SQUARE) and not (counted and width < _PLAINLY_SQUARE)
    unlike_edges = nameless or 3 * flat.count(0) > len(flat)
    if rows and columns and not _numeric(rows):
        return unlike_edges or not corner
    if even and not rows and min(width, len(cells)) > 3 and unlike_edges and not headings.paired(columns or ()):
        raise ValueError(
            f"it looks like a matrix with {width} columns that is not square; pass --format matrix to read rows "
            "and columns as the two sides of a graph, or --format edges"
        )
    return False


def _as_r_spells(name: Any) -> str:
    return re.sub(r"^(?=\d)", "X", re.sub(r"\W", ".", str(name)))


def _labelled(A: Array, rows: Sequence[str] | None, columns: Sequence[str] | None, hints: Hints) -> EdgeList:
    """Read a matrix with labels. NaN is an empty cell, and an empty triangle mirrors the other one."""
    first, second = (own and checks.names(spelling.ids(own), "its labels", len(own)) for own in (rows, columns))
    if A.shape[0] == A.shape[1]:
        first = first or second or range(len(A))
        unnamed = not second or (headings.is_series(second) and set(first) != set(second))
        second = first if unnamed or second == tuple(map(_as_r_spells, first)) else second
    first, second = first or range(A.shape[0]), second or range(A.shape[1])
    if set(first) == set(second):
        places = {name: place for place, name in enumerate(second)}
        A, second = A[:, [places[name] for name in first]], first
        gaps = np.isnan(A)
        if any(half[np.triu_indices(len(A), 1)].all() for half in (gaps, gaps.T)):
            A = np.where(gaps, A.T, A)
    elif rows and columns and set(first) & set(second) and not spelling.are_numbers(rows):
        everyone = max(first, second, key=len)
        if strangers := {*first, *second} - set(everyone):
            raise ValueError(f"{min(strangers, key=str)!r} is not both a row and a column of the matrix")
        places = {name: place for place, name in enumerate(everyone)}  # as where only some have answered a survey
        limits.require(len(places) ** 2, limits.ARRAY_COST)
        A, given = np.zeros((len(places), len(places))), A
        A[np.ix_([places[name] for name in first], [places[name] for name in second])] = given
        first = second = everyone
    return _as_edges(checks.matrix(np.nan_to_num(A), "the matrix"), first, second, hints)


def read_text(table: Table) -> EdgeList:
    _skip_group_headings(table)
    start, _, columns, rows, _ = _parts(table)
    places, labels, lines, listed = {"": 0}, list[str](), list[int](), list[Array]()
    for line, cells in table.all_rows():
        if line >= start:
            labels.append(cells[0])
            lines.append(line)
            listed.append(np.array([places.setdefault(c, len(places)) for c in cells[rows is not None :]], np.int32))
    width = len(columns) if columns else max(map(len, listed))
    limits.require(len(listed) * width, 3 * limits.ARRAY_COST)
    codes = np.zeros((len(listed), width), np.int32)
    for own, row, line in zip(listed, codes, lines):
        if own.size > width:
            raise ValueError(f"line {line} has more cells than the matrix has labels")
        row[: own.size] = own
    values = spelling.numbers(
        list(places), table.hints.decimal, lambda level: f"line {lines[(codes == level).any(1).argmax()]}"
    )
    return _labelled(values[codes], labels if rows is not None else None, columns, table.hints)


def from_columns(frame: TextFrame, hints: Hints) -> EdgeList | None:
    """Read a Parquet table as a matrix if its first column holds the names of the others, or else return None."""
    if frame.size + 1 != frame.width or not frame.size:
        return None
    rows = frame.texts(0, np.arange(frame.size))
    if set(rows) != set(frame.header[1:]):
        return None
    A = np.column_stack([frame.values(column, True) for column in range(1, frame.width)]).astype(float)
    return _labelled(A, rows, frame.header[1:], hints)


def _array(data: bytes) -> Array:
    stream = io.BytesIO(data)
    with parsing("NumPy data"):
        first = np.lib.format.read_magic(stream) == (1, 0)
        shape, _, kind = (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(stream)
    if kind.hasobject:
        raise ValueError("it holds pickled objects, which could run code and are never opened")
    if math.prod(shape) * max(kind.itemsize, 1) > len(data):
        raise ValueError(f"it announces an array of shape {shape}, and is too short to hold it")
    limits.require(math.prod(shape), 3 * limits.ARRAY_COST)
    with parsing("NumPy data"):
        return np.load(io.BytesIO(data), allow_pickle=False)


def _check_sparse(A: Any) -> None:
    with parsing("sparse matrix data"):
        if hasattr(A, "check_format"):
            A.check_format(full_check=True)
            if (np.diff(A.indptr) < 0).any():  # SciPy skips this test where there are no entries
                raise ValueError("its sparse matrix is damaged: the row offsets decrease")


def from_array(A: Any, first: int, hints: Hints) -> EdgeList | TextFrame:
    """Read a matrix with nodes from ``first``, or a table of edges if it has two or three columns, or two rows."""
    if A.ndim != 2:
        raise ValueError(f"it holds an array of shape {A.shape}, where a matrix is needed")
    if sparse.issparse(A):
        _check_sparse(A)
        return numbered(A, first, hints)
    table = A.T if A.shape[0] == 2 else A
    narrow = A.shape[0] != A.shape[1] and table.shape[1] in (2, 3) and hints.format != "matrix"
    has_ids = A.dtype.kind in "iuf" and table[:, :2].max(initial=0) > 1 and not (table[:, :2] % 1).any()
    if narrow and (has_ids or A.dtype.kind == "U"):
        return Rows([], (list(map(str, row.tolist())) for row in table))
    return numbered(A, first, hints)


def read_npy(data: bytes, hints: Hints) -> EdgeList | TextFrame:
    return from_array(_array(data), 0, hints)


def read_npz(data: bytes, hints: Hints) -> EdgeList | TextFrame:
    with opened_zip(data) as archive, parsing("NumPy data"):
        members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
    if not {"format", "shape", "data"} <= set(members):
        if (name := hints.member or (next(iter(members)) if len(members) == 1 else None)) not in members:
            raise ValueError(f"it holds the arrays {', '.join(map(repr, members))}; name one with --member")
        return read_npy(members[name], hints)
    arrays = {name: _array(member) for name, member in members.items()}
    with parsing("sparse matrix data"):
        limits.require(int(arrays["shape"].max()), limits.NODE_COST, "a matrix of that shape")
        A = sparse.load_npz(io.BytesIO(data))
    return from_array(A, 0, hints)
