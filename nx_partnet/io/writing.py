"""Tables that a spreadsheet opens without running or rewriting a name."""

import gzip
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..model import checks
from .spelling import is_number

Cells = Iterable[Sequence[Any]]
_SHEET_ROWS = 2**20
_SPLITS = re.compile(r'[,;\t"\r\n]')  # in some program or locale; Python's csv module would leave most of these bare


def _guarded(cell: Any) -> Any:
    formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) and not is_number(cell)
    return f"'{cell}" if formula else cell


def _spelt(cell: Any, guarded: bool) -> str:
    text = "" if cell is None else str(_guarded(cell) if guarded else cell)
    needs_quotes = _SPLITS.search(text) or text != text.strip() or (guarded and text.startswith(("#", "%", "//")))
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


def as_text(rows: Cells, delimiter: str = ",", guarded: bool = True) -> str:
    """Format rows as text. A name like a formula gets an apostrophe, and one that could be misread gets quotes."""
    return "".join(delimiter.join(_spelt(cell, guarded) for cell in row) + "\n" for row in rows)


def _as_workbook(rows: Cells) -> bytes:
    """Format rows as a workbook. Names are stored as text, so ``007``, ``1e5`` and ``SEPT2`` stay as they are."""
    book = checks.extra("openpyxl", "formats").Workbook(write_only=True)
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    rows = list(rows)
    if len(rows) > _SHEET_ROWS:
        raise ValueError(f"a sheet holds {_SHEET_ROWS:,} rows, and the table has {len(rows):,}; write CSV instead")
    if bad := [cell for row in rows for cell in row if ILLEGAL_CHARACTERS_RE.search(str(cell))]:
        raise ValueError(f"a workbook cannot hold the name {bad[0]!r}; write CSV instead")
    sheet, out = book.create_sheet(), io.BytesIO()

    def text(value: Any) -> Any:
        cell = WriteOnlyCell(sheet, str(value))
        cell.data_type, cell.number_format = "s", "@"
        return cell

    for row in rows:
        sheet.append([cell if cell is None or isinstance(cell, float) else text(cell) for cell in row])
    book.save(out)
    return out.getvalue()


def check_kind(path: str) -> None:
    if Path(path).suffix.lower() == ".xlsx":
        checks.extra("openpyxl", "formats")


def as_bytes(rows: Cells, path: str) -> bytes:
    """Format rows by the suffix: ``.xlsx``, tabs for ``.tsv`` and ``.tab``, or else CSV. ``.gz`` compresses them."""
    suffix = Path(path).suffix.lower()
    if suffix == ".gz":
        return gzip.compress(as_bytes(rows, path[:-3]), mtime=0)
    return (
        _as_workbook(rows) if suffix == ".xlsx" else as_text(rows, "\t" if suffix in (".tsv", ".tab") else ",").encode()
    )
