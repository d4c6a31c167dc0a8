"""Numbers, gaps and ids, as people and programs spell them."""

import math
import re
import unicodedata
from collections.abc import Callable, Hashable, Sequence
from decimal import Decimal

import numpy as np

from ..model.checks import Array

Where = Callable[[int], str]
"""Names the line of a cell, given its place."""

_NUMBER = re.compile(
    r"[+\-−]?(\d{1,3}([ \xa0\u202f'’]\d{3})+([.,]\d*)?|\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?%?|[+-]?(nan|inf|infinity)",
    re.IGNORECASE | re.ASCII,
)
_GAPS = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "<na>", "\\n"))
_GAPS_IN_NUMBERS = _GAPS | {"none", "-", "–", "?", ".", "#value!", "#div/0!", "#num!", "#nv"}
_AS_FLOAT = re.compile(r"-?(0|[1-9]\d{0,18})([.,]0+|(\.\d{1,20})?[eE]\+\d\d)", re.ASCII)
_NARROW = str.maketrans("０１２３４５６７８９．，＋－−", "0123456789.,+--")
_GROUPED = re.compile(r"\d{1,3}(([.,]\d{3}){2,}|([ \xa0\u202f'’]\d{3})+)")
_COMPARED = 20_000  # names; larger files are not typed by hand
_CODE = re.compile(r"[A-Z][A-Z0-9]{1,3}")
_DIGITS = 18  # always fit in int64


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell if cell.isascii() else cell.translate(_NARROW)))


def is_count(cell: str) -> bool:
    return len(cell) <= _DIGITS and cell.isascii() and cell.isdecimal()


def is_gap(cell: str) -> bool:
    """Whether a cell in a column of numbers stands for a missing value."""
    return cell.lower() in _GAPS_IN_NUMBERS


def are_numbers(cells: Sequence[str]) -> bool:
    return all(is_gap(cell) or is_number(cell) for cell in cells) and not all(map(is_gap, cells))


def whole(cell: str) -> str:
    """An integer that was written as a float, in its usual form. Anything else stays.

    >>> whole("12.0"), whole("1e+05"), whole("007"), whole("1.10")
    ('12', '100000', '007', '1.10')
    """
    if _AS_FLOAT.fullmatch(cell) and (value := Decimal(cell.replace(",", "."))) == int(value):
        return str(int(value))
    return cell


def ids(names: Sequence[str]) -> Sequence[str]:
    """Turn ``1.0`` into ``1`` if all names are integers. Beside ``1.1`` it stays as it is."""
    found = []
    for name in names:
        found.append(name if name.isdecimal() else whole(name))
        if not found[-1].removeprefix("-").isdecimal() and name:
            return names
    return found


def roughly(cell: str) -> str | int | float | None:
    """Return a cell's value, accurately enough to tell what kind of column it is in."""
    if is_gap(cell):
        return None
    if not is_number(cell):
        return cell
    if len(cell) <= _DIGITS + 1 and cell.removeprefix("-").isdecimal():
        return int(cell)
    try:
        value = float(
            re.sub(r"\D", "", cell) if _GROUPED.fullmatch(cell) else cell.translate(_NARROW).replace(",", ".")
        )
    except ValueError:
        return 0.5 if len(re.findall(r"[.,]\d{1,2}(?!\d)", cell)) < 2 else cell  # grouped digits, or a date or address
    return value if math.isfinite(value) else None


def _decimal_mark(cells: Sequence[str], where: Where) -> str:
    commas = [place for place, cell in enumerate(cells) if "," in cell]
    grouped = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
    if any(not grouped.fullmatch(cells[place]) for place in commas):
        return ","
    if commas and not any("." in cell or cell.count(",") > 1 for cell in cells):
        raise ValueError(
            f"{where(commas[0])}: {cells[commas[0]]!r} may have a decimal or a thousands comma; "
            "pass --decimal , or --decimal ."
        )
    return "."


def numbers(cells: Sequence[str], mark: str | None, where: Where) -> Array:
    """Parse a column with one decimal mark, with NaN for gaps. Integers stay integers if there is no gap."""
    if all(map(is_count, cells)):
        return np.array(list(map(int, cells)), np.int64)
    mark = mark or _decimal_mark(cells, where)
    other = "." if mark == "," else ","
    between = rf"[{other} \xa0\u202f'’]"
    thousands, values = re.compile(rf"[+-]?[1-9]\d{{0,2}}({between}\d{{3}})+([{mark}]\d*)?"), []
    for place, cell in enumerate(cells):
        text = cell.translate(_NARROW).removesuffix("%")
        text = re.sub(between, "", text) if thousands.fullmatch(text) else text
        try:
            value = math.nan if other in text or "_" in text else float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) or is_gap(cell)):
            raise ValueError(f"{where(place)}: {cell!r} is not a finite number; fix it, or see --weight and --decimal")
        values.append(value / 100 if cell.endswith("%") else value)
    return np.array(values)


def categories(cells: Sequence[str]) -> Array:
    """Parse a column of text, with None for gaps. ``NA`` is a value among codes such as ``EU``."""
    stated = [cell for cell in cells if cell.lower() not in _GAPS]
    coded = bool(stated) and all(map(_CODE.fullmatch, stated))
    kept = (cell if cell.lower() not in _GAPS or (coded and cell == "NA") else None for cell in cells)
    return np.fromiter(kept, object, len(cells))


def lookalikes(names: Sequence[Hashable]) -> tuple[str, str] | None:
    """Find two among the first names that differ only in case, width, spacing or a full stop, as typos do."""
    seen: dict[str, str] = {}
    for name in names[:_COMPARED]:
        if isinstance(name, str) and len(name) > 2:
            key = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
            if seen.setdefault(key, name) != name:
                return seen[key], name
    return None
