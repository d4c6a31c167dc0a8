"""The columns of a table whose cells are text. Each is held as its distinct cells and a place among them per row."""

import ast
import itertools
from abc import abstractmethod
from array import array
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from ..adapters.edge_list import in_order_of_appearance
from ..adapters.tabular.frame import Frame
from ..model.checks import Array
from . import spelling
from .hints import quoted
from .tables import Table

_BATCH = 500  # rows; few enough to spare the garbage collector
Coded = tuple[Sequence[str], Array]


class TextFrame(Frame):
    def __init__(self, header: list[str], width: int, size: int, table: Table | None) -> None:
        super().__init__(header, width, size)
        self.table = table
        self.rewritten: dict[int, Callable[[str], str]] = {}  # by column, what to make of its cells

    @abstractmethod
    def held(self, column: int) -> Coded:
        """Return the column's distinct cells, and each row's index into them."""

    def coded(self, column: int) -> Coded:
        levels, codes = self.held(column)
        return list(map(self.rewritten[column], levels)) if column in self.rewritten else levels, codes

    def texts(self, column: int, rows: Array) -> list[str]:
        levels, codes = self.coded(column)
        return [levels[code] for code in codes[rows].tolist()]

    def where(self, row: int) -> str:
        if self.table is None:
            return super().where(row)
        return f"line {next(itertools.islice(self.table, row, None))[0]}"

    def cells(self, column: int, rows: Array) -> list[Any]:
        texts = self.texts(column, rows)
        read = {text: spelling.roughly(text) for text in set(texts)}
        if any(isinstance(value, str) for value in read.values()):  # among words, NA and 7 may well be names
            read = {text: text if value is None and text else value for text, value in read.items()}
        return [read[text] for text in texts]

    def coded_together(self, first: int, second: int) -> tuple[Sequence[str], Array, Array]:
        places: dict[str, int] = {}
        both = [
            np.array([places.setdefault(level, len(places)) for level in levels], np.int32)[codes]
            for levels, codes in map(self.coded, (first, second))
        ]
        return list(places), both[0], both[1]

    def nodes(self, first: int, second: int) -> tuple[Sequence[Hashable], Array, Array]:
        levels, starts, ends = self.coded_together(first, second)
        if (names := spelling.ids(levels)) is not levels:
            places: dict[str, int] = {}
            same = np.array([places.setdefault(name, len(places)) for name in names], np.int32)
            levels, starts, ends = list(places), same[starts], same[ends]
        present, starts, ends = in_order_of_appearance(starts, ends, len(levels))
        return tuple([levels[place] or None for place in present.tolist()]), starts, ends

    def values(self, column: int, numeric: bool = False) -> Array:
        levels, codes = self.coded(column)
        if numeric or spelling.are_numbers(levels):
            mark = self.table.hints.decimal if self.table else None
            try:
                return spelling.numbers(levels, mark, lambda level: self.where(int((codes == level).argmax())))[codes]
            except ValueError as error:
                if numeric or "--decimal ," in str(error):
                    raise
        return spelling.categories(levels)[codes]


class Rows(TextFrame):
    """The columns of rows that may differ in length."""

    def __init__(self, header: list[str], rows: Iterable[Sequence[str]], table: Table | None = None) -> None:
        levels: list[dict[str, int]] = []
        codes, size, rows = list[Any](), 0, iter(rows)
        while batch := list(itertools.islice(rows, _BATCH)):
            columns = list(itertools.zip_longest(*batch, fillvalue=""))
            for _ in columns[len(levels) :]:
                levels.append({"": 0} if size else {})
                codes.append(array("i", bytes(4 * size)))
            columns += [("",) * len(batch)] * (len(levels) - len(columns))
            for known, own, cells in zip(levels, codes, columns):
                own.extend([known.setdefault(cell, len(known)) for cell in cells])
            size += len(batch)
        self._columns: list[Coded] = [(list(known), np.frombuffer(own, np.intc)) for known, own in zip(levels, codes)]
        self._columns += [([""], np.zeros(size, np.intc))] * (len(header) - len(levels))
        super().__init__(header, len(self._columns), size, table)

    def held(self, column: int) -> Coded:
        return self._columns[column]

    def spread_dicts(self) -> None:
        """Turn a last column in networkx's form ``{'weight': 2}`` into a column for each key."""
        levels, codes = self._columns[-1] if self.width == 3 else ([], np.empty(0))
        if not levels or not all(cell.startswith("{") for cell in levels):
            return
        records = []
        for place, cell in enumerate(levels):
            try:
                records.append(dict(ast.literal_eval(cell.replace("np.float64(", "(").replace("np.int64(", "("))))
            except (MemoryError, RecursionError, SyntaxError, TypeError, ValueError):
                if self.table and self.table.hints.weight == "none":
                    records.append({})
                    continue
                line = self.where(int((codes == place).argmax()))
                raise ValueError(
                    f"{line}: cannot read the edge data {quoted(cell)}; --weight none ignores it"
                ) from None
        keys = list(dict.fromkeys(key for record in records for key in record))
        absent = {key: "1" if key == "weight" else "" for key in keys}
        self._columns[2:] = [([str(record.get(key, absent[key])) for record in records], codes) for key in keys]
        self.header, self.width = ["source", "target", *map(str, keys)], len(self._columns)
