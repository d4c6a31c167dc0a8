"""pandas DataFrames that hold a graph, either with a row for each edge or as an adjacency matrix."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ..model import checks
from ..model.checks import Array, Matrix
from .edge_list import EdgeList
from .tabular import headings
from .tabular.edges import TableHints, read_table
from .tabular.frame import Frame
from .values import column_of, is_missing


class _DataFrame(Frame):
    def __init__(self, table: Any) -> None:
        super().__init__([str(name) for name in table.columns], table.shape[1], len(table))
        self._table = table

    def cells(self, column: int, rows: Array) -> list[Any]:
        cells = self._table.iloc[rows, column].tolist()
        return [None if is_missing(cell) else cell if isinstance(cell, Hashable) else repr(cell) for cell in cells]

    def nodes(self, first: int, second: int) -> tuple[Sequence[Hashable], Array, Array]:
        both = np.column_stack([self._table.iloc[:, c].to_numpy(object) for c in (first, second)]).ravel()
        codes, names = checks.extra("pandas", "pandas").factorize(both)
        if (codes < 0).any():
            raise ValueError(f"{self.where(codes.argmin() // 2)} of the DataFrame lacks a source or a target")
        return tuple(names.tolist()), codes[::2], codes[1::2]

    def values(self, column: int, numeric: bool = False) -> Array:
        own = self._table.iloc[:, column]
        values = own.to_numpy(copy=True) if isinstance(own.dtype, np.dtype) and own.dtype.kind in "iuf" else None
        values = column_of(own.tolist()) if values is None else values
        return checks.numbers(values, f"column {self.header[column]!r}") if numeric else values


def is_edge_table(table: Any) -> bool:
    """Whether a frame lists edges. It does not if it is square, numeric, and has no columns named as ends."""
    if set(map(str, table.columns)) == set(map(str, table.index[: table.shape[1] + 1])):
        return False
    if headings.names_columns([str(name) for name in table.columns]):
        return True
    numeric = all(getattr(kind, "kind", "O") in "biuf" for kind in table.infer_objects().dtypes)
    if not numeric or table.shape[0] == table.shape[1]:
        return not numeric
    whole = table.shape[1] > 1 and (table.iloc[:, :2] % 1 == 0).all(axis=None)
    return whole and (table.shape[1] <= 3 or bool(headings.paired([str(name) for name in table.columns])))


def read_edge_table(table: Any, weight: Hashable | None) -> EdgeList:
    """Read an undirected graph by the rules for files. With the default ``weight``, that column is detected."""
    named = weight is not None and weight in table.columns
    hints = TableHints(
        weight=str(table.columns.get_loc(weight) + 1) if named else None if weight == "weight" else "none"
    )
    try:
        edges = read_table(_DataFrame(table), hints).edges
    except ValueError as error:
        cause = str(error).split("; ")[0]
        raise ValueError(
            f"the DataFrame is read as an edge list, but {cause}; nx.from_pandas_edgelist lets you name its columns "
            "and direction, and from_matrix takes data tables"
        ) from error
    if named:
        edges.attributes[weight] = edges.attributes["weight"]
    return edges


def square(table: Any) -> tuple[Sequence[Hashable], Matrix]:
    """Return the names and the matrix of a square frame, with its columns in the order of its rows."""
    names, matrix = checks.names(table.index, "the index", len(table)), checks.matrix(table, "the adjacency matrix")
    for spelt in (lambda name: name, str):  # read_csv gives numbered rows integers, and their columns text
        rows, columns = ([spelt(name) for name in axis] for axis in (table.index, table.columns))
        if set(rows) == set(columns):
            places = {name: place for place, name in enumerate(columns)}
            return names, matrix[:, [places[name] for name in rows]].copy()
    unnamed = any(list(axis) == list(range(len(table))) for axis in (table.index, table.columns))
    if not unnamed and not set(rows).isdisjoint(columns):
        raise ValueError(f"the DataFrame has a row {min(set(rows) - set(columns))!r}, but no such column")
    return names, matrix
