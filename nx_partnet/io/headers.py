"""Which of a table's first rows are titles, which is the header, and where the data start."""

import itertools
import re
from collections.abc import Iterable

from ..adapters.tabular import headings
from ..adapters.tabular.frame import is_moment
from .hints import remark
from .spelling import is_count, is_gap, is_number
from .tables import Row, Table

_TITLES = 10  # rows, at most
_ABOVE_BODY, _MEASURED = 5, 20  # rows that may not be data yet; and rows whose widths a commented header must fit
_TAIL = 999  # characters that hold the last row


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", cell))


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_moment(cell) or cell.startswith("{")


def _recurs(cells: list[str], later: Iterable[Row]) -> bool:
    """Whether one of the row's cells stands in a later, different row."""
    names = set(cells) - {""}
    return any(not names.isdisjoint(other) for _, other in later if other != cells)


def _has_paired_words(cells: list[str]) -> bool:
    return any(len(cells[i]) > 1 for i, _ in headings.paired(cells[: headings.PAIRED_AMONG]))


def _above_values(cells: list[str], body: list[list[str]]) -> bool:
    """Whether a word stands above a column of numbers or dates."""
    for column, cell in enumerate(cells):
        below = [other[column] for other in body if len(other) > column and not is_gap(other[column])]
        if below and not (is_gap(cell) and (cell or column)) and not _is_value(cell) and all(map(_is_value, below)):
            return True
    return False


def _is_header(table: Table, row: Row, after: list[Row], body: list[list[str]], ragged: bool) -> bool:
    (number, cells), recurs = row, _recurs(row[1], after)
    worded = not any(map(_is_value, cells))
    if headings.names_columns(cells) and not is_number(cells[0]):
        if ragged or not recurs or len(cells) > 2 and worded:
            return True
    elif len(cells) > 1 and headings.is_series(cells) and is_number(cells[-1]):  # pandas' default names
        counting = [cell for cell in cells if cell] == [str(place) for place in range(len(cells) - (not cells[0]))]
        return counting and (not cells[0] or bool(body) and not any(is_number(other[0]) for other in body))
    elif not body or not cells[0] and worded:
        return bool(body)
    elif not recurs and not table.header and any(headings.names_columns(later) for _, later in after[:3]):
        return True  # a title with the header below it
    elif recurs or not (worded or table.header and not any(cells[:2])):
        return False
    elif _above_values(cells[: 1 if ragged else None], body) or not any(cells[:2]):
        return True
    else:
        shapes = {_shape(name) for other in body for name in other[:2]}
        alike = all(_shape(name) in shapes for name in cells[:2])
        coded = all(len(name) == 1 or re.search(r"\d", name) for name in cells[:2])
        paired = _has_paired_words(cells) or headings.is_series(cells)
        if paired and not alike:
            return True
        if table.header or ragged or (alike and coded and not paired):
            return False
        if _recurs(cells, (later for later in table.all_rows() if later[0] > number)):
            return False
    raise ValueError(
        f"line {number} ({', '.join(cells[:3])}) may be a header or data; pass --header yes or --header no"
    )


def _commented_header(table: Table, widths: set[int]) -> list[str]:
    """Find a header behind a ``#``, where SNAP, STRING and BioGRID put theirs.

    A comment further from the data is more likely to be prose, so it must use the usual names of columns.
    """
    for distance, line in enumerate(reversed(table.leading_comments())):
        spaced = table.delimiter == " " or table.delimiter not in line
        cells = [cell.strip() for cell in line.split(None if spaced else table.delimiter)]
        cells = [cell.rstrip(",;") for cell in cells] if spaced else cells
        fitting = len(cells) >= max(widths) and (len(cells) in widths or not spaced)
        if fitting and (headings.names_columns(cells) or distance < 2 and _has_paired_words(cells)):
            return cells
    return []


def _states_size(cells: list[str], table: Table, body: list[list[str]]) -> bool:
    """Whether a first line gives the numbers of nodes and edges."""
    if len(cells) != 2 or not all(map(is_count, cells)) or not body:
        return False
    named = {cell for other in body for cell in other[:2]}
    within = all(is_count(name) and int(name) <= int(cells[0]) for name in named)
    lines = table.text.count("\n") + 1
    if not within or not lines / 3 <= int(cells[1]) <= lines or (cells[1] in named and len(body[0]) == 2):
        return False
    return sum(1 for _ in table.all_rows()) - table.start - 1 == int(cells[1])


def skip_preamble(table: Table, ragged: bool = False) -> None:
    """Step over titles and a header, or say which line might be either a header or data.

    ``ragged`` rows are lists of names of any length.
    """
    sample, hints = table.sample(), table.hints
    body = [cells for _, cells in sample[min(_ABOVE_BODY, (len(sample) + 1) // 2) :]]
    marked = (cell for cells in body for cell in cells[1:2] if cell[:1] in ("#", "%") and cell[1:] and not is_gap(cell))
    if hints.comment is None and next(marked, None):
        raise ValueError("some names start with # or %, as comments do; pass --comment none or --comment '#'")
    widest = max(map(len, body), default=2)
    for place, (number, cells) in enumerate(sample[:_TITLES]):
        after = sample[place + 1 :]
        wordy = table.delimiter == " " and len(cells) > widest and not any(map(is_number, cells[:2]))
        sentence = wordy and not headings.names_columns(cells) and not _recurs(cells[:2], after)
        if not ragged and (len(cells) < 2 or sentence) and after:
            remark(f"line {number} is a title")
        elif hints.header == "no" or (table.header and hints.header):
            break
        elif hints.header == "yes" or _is_header(table, (number, cells), after, body, ragged):
            # A row of units under a proper header does not replace it.
            table.header = table.header if headings.names_columns(table.header) else cells
        elif not ragged and not table.header and _states_size(cells, table, [row for _, row in after]):
            remark(f"line {number} gives the size (see --header)")
        else:
            break
        table.start += 1
    if not (ragged or headings.names_columns(table.header) or hints.header):
        widths = {len(cells) for _, cells in itertools.islice(table, _MEASURED)} or {2}
        table.header = _commented_header(table, widths) or table.header
    _drop_total(table)


def _drop_total(table: Table) -> None:
    """Drop the row of sums with which a spreadsheet may end."""
    tail = table.text[-_TAIL:]
    last = table.text.rfind("\n", 0, len(table.text) - len(tail) + len(tail.rstrip(" \t\n,;")))
    found = re.match(r"""(?i)[\s,;"]*(total|sum|summe|gesamt)\b"?[\t,;]""", table.text[last + 1 :])
    if found and table.text.count(found[1]) == 1:
        remark("the last row is a total")
        table.text = table.text[: last + 1]
