"""Columns that pyarrow holds: Parquet files, and large tidy text, which it splits much faster than `csv` does."""

import io
import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute, csv

from ..adapters.edge_list import in_order_of_appearance
from ..model.checks import Array
from . import limits
from .columns import Coded, TextFrame
from .hints import parsing
from .tables import Table

_SPARSEST = 2  # integer ids up to this many times the rows index an array, which beats hashing them
_BLOCK = 2**22  # bytes that one of pyarrow's threads takes


def _coded(cells: Any) -> Coded:
    encoded = compute.dictionary_encode(cells)
    if not encoded.num_chunks:
        return [], np.empty(0, np.int32)
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
    return encoded.chunks[-1].dictionary.cast(pa.string()).to_pylist(), codes


def _cast(cells: Any, kind: Any) -> Any:
    try:
        return cells.cast(kind)
    except pa.ArrowException:
        return None


def _plain_integers(cells: Any) -> Any:
    """Return the cells as integers if none has a sign or a leading zero, and otherwise None."""
    if pa.types.is_integer(cells.type):
        return None if cells.null_count else _cast(cells, pa.int64())
    if not pa.types.is_string(cells.type) or (found := _cast(cells, pa.int64())) is None:
        return None
    for chunk in cells.chunks:
        starts = np.frombuffer(chunk.buffers()[1], np.int32)[chunk.offset :][: len(chunk) + 1]
        firsts = np.frombuffer(chunk.buffers()[2], np.uint8).take(starts[:-1])
        if ((firsts <= ord("0")) & (np.diff(starts) > 1)).any():
            return None
    return found


class Columns(TextFrame):
    def __init__(self, header: list[str], columns: Sequence[Any], table: Table | None = None) -> None:
        super().__init__(header, len(columns), len(columns[0]) if columns else 0, table)
        self._columns = columns

    def _text(self, column: int) -> Any:
        cells = self._columns[column]
        return cells if self.table else cells.cast(pa.string()).fill_null("")

    def held(self, column: int) -> Coded:
        return _coded(self._text(column))

    def texts(self, column: int, rows: Array) -> list[str]:
        cells, rewritten = self._columns[column], self.rewritten.get(column, str)
        return ["" if (cell := cells[row].as_py()) is None else rewritten(str(cell)) for row in rows.tolist()]

    def coded_together(self, first: int, second: int) -> tuple[Sequence[str], Array, Array]:
        if self.rewritten:
            return super().coded_together(first, second)
        levels, codes = _coded(pa.chunked_array(self._text(first).chunks + self._text(second).chunks))
        return levels, codes[: self.size], codes[self.size :]

    def nodes(self, first: int, second: int) -> tuple[Sequence[Hashable], Array, Array]:
        found = [_plain_integers(self._columns[c]) if self.sample(c).whole else None for c in (first, second)]
        if found[0] is None or found[1] is None:
            return super().nodes(first, second)
        starts, ends = found[0].to_numpy(), found[1].to_numpy()
        if min(starts.min(), ends.min()) >= 0 and (top := int(max(starts.max(), ends.max()))) < _SPARSEST * self.size:
            present, starts, ends = in_order_of_appearance(starts, ends, top + 1)
            return tuple(pa.array(present).cast(pa.string()).to_pylist()), starts, ends
        levels, codes = _coded(pa.chunked_array(found[0].chunks + found[1].chunks))
        present, starts, ends = in_order_of_appearance(codes[: self.size], codes[self.size :], len(levels))
        return tuple([levels[place] for place in present.tolist()]), starts, ends

    def values(self, column: int, numeric: bool = False) -> Array:
        cells, sample = self._columns[column], self.sample(column)
        if sample.numeric and not (self.table and self.table.hints.decimal == ","):
            found = _plain_integers(cells) if sample.whole else None
            found = _cast(cells, pa.float64()) if found is None else found
            if found is not None and not np.isinf(values := found.to_numpy()).any():
                return values
        return super().values(column, numeric)


def _offset(text: str, line: int) -> int:
    position = 0
    for _ in range(line - 1):
        position = text.index("\n", position) + 1
    return position


def split_text(table: Table) -> Columns | None:
    """Split the text with pyarrow, or return None unless the rows are so regular that `Table` would agree."""
    rows = table.sample()
    if not rows:
        return None
    start, text, mark = _offset(table.text, rows[0][0]), table.text, table.delimiter

    def holds(part: str) -> bool:
        return text.find(part[0], start) >= 0 and text.find(part, start) >= 0

    if mark == " ":
        mark = "\t" if holds("\t") else " "
        if holds('"') or holds("{") or holds("#") or (mark == "\t" and holds(" ")) or holds("\xa0"):
            return None
    elif not mark.isascii() or holds("{") or (holds('"') and holds(' "')):
        return None
    names = [str(place) for place in range(text[start : text.find("\n", start)].count(mark) + 1)]
    names = names[: table.margin + len(rows[0][1])] if holds('"') and len(rows[0][1]) >= len(table.header) else names
    try:
        columns = csv.read_csv(
            pa.BufferReader(pa.py_buffer(text.encode())[len(text[:start].encode()) :]),
            csv.ReadOptions(column_names=names, block_size=_BLOCK),
            csv.ParseOptions(delimiter=mark, newlines_in_values=holds('"')),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        ).columns
    except pa.ArrowException:
        return None
    if holds('"') and any(compute.any(compute.match_substring(cells, "\n")).as_py() for cells in columns):
        return None  # the quotes around a line break have to be checked
    if not text.isascii() or any(holds(blank) for blank in " \t" if blank != mark):
        columns = list(map(compute.utf8_trim_whitespace, columns))
    lengths = [compute.min_max(compute.binary_length(cells)).as_py() for cells in columns]
    while len(columns) > max(len(table.header), 1) + table.margin and not lengths[-1]["max"]:
        columns, lengths = columns[:-1], lengths[:-1]
    if len(columns) < max(len(table.header), 1) + table.margin or any(own["max"] for own in lengths[: table.margin]):
        return None
    if not all(own["min"] for own in lengths[table.margin : None if table.delimiter == " " else table.margin + 1]):
        return None  # empty rows, or several spaces
    first = columns[0]
    if any(holds(own) and compute.any(compute.starts_with(first, own)).as_py() for own in table.comments):
        return None
    if table.header and compute.any(compute.equal(columns[table.margin], table.header[0])).as_py():
        return None
    return Columns(table.header, columns[table.margin :], table)


def read_parquet(data: bytes) -> Columns:
    """Read a Parquet file. An index that pandas saved comes first, as it would in a CSV file."""
    from pyarrow import parquet

    with parsing("Parquet"):
        file = parquet.ParquetFile(io.BytesIO(data))
        groups = [file.metadata.row_group(place) for place in range(file.metadata.num_row_groups)]
    limits.check_size(sum(group.total_byte_size for group in groups), len(data))
    limits.require(sum(group.num_rows * group.num_columns for group in groups), limits.CELL_COST)
    with parsing("Parquet"):
        flat = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        index = [name for name in flat if name in (file.schema_arrow.pandas_metadata or {}).get("index_columns", ())]
        names = list(dict.fromkeys(index + flat))
        held = file.read(columns=names)
        columns = [own.cast(own.type.value_type) if pa.types.is_dictionary(own.type) else own for own in held.columns]
    return Columns([re.sub(r"__index_level_\d+__", "", name) for name in held.column_names], columns)
