"""An Excel workbook's sheet as CSV, which is then read as any table is."""

import io
import warnings
from dataclasses import replace
from typing import Any

from ..model import checks
from . import limits
from .hints import Hints, parsing, remark
from .packing import opened_zip
from .tables import Table
from .writing import as_text

_OF_EDGES = ("edges", "edge list", "edgelist", "links")
_MOST_CELLS = 10**8  # counting empty ones, which cost a file nothing
_LOOKED_AT = 100  # rows, to tell a sheet with a table from one with notes


def _filled(sheet: Any) -> bool:
    """Whether the sheet holds a table, and not just notes."""
    return sum(len(row) - row.count(None) > 1 for row in sheet.iter_rows(max_row=_LOOKED_AT, values_only=True)) > 1


def _chosen(sheets: list[Any], wanted: str | None, usual: tuple[str, ...]) -> Any:
    if wanted is not None:
        fitting = [sheet for sheet in sheets if sheet.title == wanted]
        fitting = fitting or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
    else:
        with parsing("Excel"):
            fitting = [sheet for sheet in sheets if sheet.sheet_state == "visible" and _filled(sheet)] or sheets[:1]
        fitting = [sheet for sheet in fitting if sheet.title.lower() in usual] or fitting
    if len(fitting) != 1:
        raise ValueError(f"its sheets are {', '.join(repr(sheet.title) for sheet in sheets)}; name one with --sheet")
    if len(sheets) > 1:
        remark(f"sheet {fitting[0].title!r}")
    return fitting[0]


def read_sheet(data: bytes, hints: Hints, usual: tuple[str, ...] = _OF_EDGES) -> Table:
    """Read the sheet that was asked for, or one with a ``usual`` name. Line numbers are its row numbers."""
    openpyxl, out = checks.extra("openpyxl", "formats"), io.StringIO()
    with opened_zip(data) as archive:
        limits.require(sum(info.file_size for info in archive.infolist()), limits.ARRAY_COST)
        for name in archive.namelist():
            with parsing("Excel"):
                part = archive.read(name)
            if name.endswith((".xml", ".rels")) or part.lstrip(b"\xef\xbb\xbf\xff\xfe \r\n").startswith(b"<?"):
                limits.check_xml(part)
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
        with parsing("Excel"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
        sheet, cells = _chosen(book.worksheets, hints.sheet, usual), 0
        with parsing("Excel"):
            for row in sheet.iter_rows(values_only=True):
                if (cells := cells + len(row) + 1) > _MOST_CELLS:
                    raise MemoryError(f"its sheet has over {_MOST_CELLS:,} cells, which is the limit")
                unwrapped = [" ".join(cell.splitlines()) if isinstance(cell, str) else cell for cell in row]
                out.write(as_text([unwrapped], guarded=False))
    return Table(out.getvalue(), replace(hints, delimiter=","))
