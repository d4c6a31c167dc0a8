"""The interface to a table by columns, which both files and DataFrames implement."""

import datetime
import re
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...model.checks import Array
from . import headings

_SAMPLE = 5000  # rows; two samples of a million names then share some twenty
_MOMENT = re.compile(
    r"\d{4}[-/]\d\d?[-/]\d\d?([T ].*)?|\d\d?[./-]\d\d?[./-]\d{4}( .*)?|\d\d?/\d\d?/\d\d|\d\d?:\d\d(:.*)?"
)
_UNIX = (6e8, 2.2e9)  # seconds, from 1989 to 2039


def is_moment(value: Any) -> bool:
    if isinstance(value, str):
        return bool(_MOMENT.fullmatch(value))
    return isinstance(value, datetime.date | datetime.time | np.datetime64)


class Sample:
    """Some cells of a column, spread evenly over its rows. Each is a number, a text, or None if it is empty."""

    def __init__(self, cells: list[Any], rows: Array) -> None:
        self.cells, self._rows = cells, rows
        self.distinct = set(cells) - {None}
        self.numeric = bool(self.distinct) and all(type(cell) in (int, float) for cell in self.distinct)
        self.whole = self.numeric and all(cell % 1 == 0 for cell in self.distinct)

    @property
    def full(self) -> bool:
        return None not in self.cells

    @property
    def rising(self) -> bool:
        return self.numeric and self.full and len(self.distinct) > 1 and self.cells == sorted(self.cells)

    @property
    def counts_rows(self) -> bool:
        return self.whole and any(self.cells == (self._rows + first).tolist() for first in (0, 1))

    @property
    def dated(self) -> bool:
        return bool(self.distinct) and all(map(is_moment, self.distinct))

    @property
    def unix(self) -> bool:
        low, high = (min(self.distinct), max(self.distinct)) if self.numeric else (0, 0)
        return any(_UNIX[0] * unit < low and high < _UNIX[1] * unit for unit in (1, 1e3, 1e6, 1e9))


class Frame(ABC):
    def __init__(self, header: list[str], width: int, size: int) -> None:
        self.header, self.width, self.size = header, width, size
        self._samples: dict[int, Sample] = {}

    @abstractmethod
    def cells(self, column: int, rows: Array) -> list[Any]:
        """Return a few cells, in the form that a `Sample` holds."""

    @abstractmethod
    def nodes(self, first: int, second: int) -> tuple[Sequence[Hashable], Array, Array]:
        """Return the names in two columns in order of appearance, and each row's two indices into them.

        An empty cell has the name None.
        """

    @abstractmethod
    def values(self, column: int, numeric: bool = False) -> Array:
        """Return a column as an attribute. If it must be ``numeric``, any other cell is an error."""

    def where(self, row: int) -> str:
        return f"row {row + 1}"

    @cached_property
    def _rows(self) -> Array:
        return np.linspace(0, self.size - 1, min(self.size, _SAMPLE)).astype(np.int64)

    def sample(self, column: int) -> Sample:
        if column not in self._samples:
            self._samples[column] = Sample(self.cells(column, self._rows), self._rows)
        return self._samples[column]

    @property
    def titled(self) -> bool:
        """Whether the header says more than the columns' numbers."""
        return bool(self.header) and not headings.is_series(self.header)

    def title(self, column: int) -> str | None:
        """Return the column's title, or None if it has none. An empty title marks an index."""
        given = self.header[column] if column < len(self.header) else None
        return given if self.titled or not given or given.startswith("Unnamed") else None

    def name(self, column: int) -> str:
        """Return the column's name, or its number from 1 if it has no name of its own."""
        given = self.header[column] if column < len(self.header) else ""
        return given if given and self.header.index(given) == column else str(column + 1)
