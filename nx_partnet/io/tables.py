"""Delimited text as people save it: finding the delimiter, the title, the header and the numbers."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from .text import Hints, notice

Row = tuple[int, list[str]]
"""A line number, and the line's cells without trailing empty ones."""

SOURCES = {
    "source",
    "src",
    "from",
    "tail",
    "start",
    "origin",
    "sender",
    "sourceid",
    "fromnodeid",
    "sourcenode",
    "fromnode",
}
TARGETS = {
    "target",
    "dst",
    "dest",
    "destination",
    "to",
    "head",
    "end",
    "receiver",
    "targetid",
    "tonodeid",
    "targetnode",
    "tonode",
}
WEIGHTS = ("weight", "weights", "w", "value", "score", "combinedscore", "similarity", "strength", "count")
_NUMBERED = re.compile(r"(node|vertex|id|name|gene|protein|interactor|user|author|col|column)([12ab]|one|two)")
_NUMBER = re.compile(r"[+\-−]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?|[+-]?(nan|inf|infinity)", re.IGNORECASE)
_WORDS = re.compile(r"""\{.*\}|"(?:[^"]|"")*"(?!\S)|\S+""")
_SAMPLE = 200


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def plain(cell: str) -> str:
    """A column's name without case or punctuation."""
    return re.sub(r"[\W_]", "", cell.lower())


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", cell))


class Table:
    """The rows of a file. It reads them afresh at each pass, so that millions are never held as lists."""

    def __init__(self, text: str, hints: Hints) -> None:
        self.hints, self.header, self._start = hints, list[str](), 0
        declared = re.match(r'"?sep=(.)"?\n', text)  # a line that Excel understands
        self._text = "\n" + text[declared.end() :] if declared else text
        self._comments = () if hints.comment == "none" else (hints.comment,) if hints.comment else ("#", "%", "//")
        named = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
        self.delimiter = named.get(hints.delimiter or "", hints.delimiter) or (
            declared[1] if declared else self._sniff()
        )
        if len(self.delimiter) != 1 or self.delimiter in '"\n\r':
            raise ValueError("--delimiter must be one character, or tab or space")

        self._margin = 0  # empty columns on the left, as where a sheet starts in column B
        sample = itertools.islice(self._all_rows(), _SAMPLE)
        self._margin = min(
            (next(place for place, cell in enumerate(cells) if cell) for _, cells in sample if any(cells)), default=0
        )

    def keep_margin(self) -> None:
        """Empty columns on the left count, as where a cell's place says what it is."""
        self._margin = 0

    def _lines(self) -> Iterator[str]:
        """Every line, with comments blanked so that numbering holds."""
        position, text = 0, self._text
        while position < len(text):
            end = text.find("\n", position + 2**20) + 1 or len(text)
            for line in io.StringIO(text[position:end]):
                yield "\n" if line.lstrip().startswith(self._comments) else line
            position = end

    def _sniff(self) -> str:
        lines = list(itertools.islice((line.strip() for line in self._lines() if line.strip(" \t\n,;")), _SAMPLE))
        lines = [re.sub(r'"[^"]*"|\{.*\}', "q", line) for line in lines[min(3, len(lines) // 2) :]]  # past any title
        for mark in "\t;,|":
            holding = [line for line in lines if mark in line]
            if mark == "," and all(re.fullmatch(r"[^\s,]+\s+[^\s,]+\s+[+-]?\d+,\d+", line) for line in holding):
                continue  # decimal commas
            uneven = len({line.count(mark) for line in lines}) > 1 or any("\t\t" in line for line in lines)
            if mark == "\t" and uneven and len({len(line.split()) for line in lines}) == 1:
                continue  # tabs and spaces, mixed or lined up
            if holding and len(holding) >= 0.6 * len(lines):
                return mark
        return " "

    def _all_rows(self) -> Iterator[Row]:
        if self.delimiter == " ":
            for number, line in enumerate(self._lines(), 1):
                cells = line.split()
                if '"' in line or "{" in line:
                    words = _WORDS.findall(line)
                    if any(word[0] == '"' and (len(word) < 2 or word[-1] != '"') for word in words):
                        raise ValueError(f"line {number} has a quote that is not closed")
                    cells = [word[1:-1].replace('""', '"') if word[0] == '"' else word for word in words]
                if "#" in self._comments and "#" in cells:
                    cells = cells[: cells.index("#")]
                if cells:
                    yield number, cells
            return
        reader = csv.reader(self._lines(), delimiter=self.delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                cells = [cell.strip() for cell in cells]
                cells = cells if any(cells[: self._margin]) else cells[self._margin :]
                while cells and not cells[-1]:
                    cells.pop()
                if cells:
                    if "\n" in "".join(cells[:2]):
                        raise ValueError(f"the row that ends at line {reader.line_num} has a quote that is not closed")
                    yield reader.line_num, cells
        except csv.Error as error:
            raise ValueError(f"line {reader.line_num} cannot be split into cells: {error}") from None

    def __iter__(self) -> Iterator[Row]:
        rows = itertools.islice(self._all_rows(), self._start, None)
        return (row for row in rows if row[1] != self.header) if self.header else rows

    def take_header(self, cells: list[str]) -> None:
        """Treat the first row that is left as the header."""
        self.header, self._start = cells, self._start + 1

    def _recurs(self, row: Row, width: int) -> bool:
        """Whether a name in the row's first cells stands in those of a later, different row."""
        names = set(row[1][:width])
        later = (cells for number, cells in self._all_rows() if number > row[0] and cells != row[1])
        return any(not names.isdisjoint(cells[:width]) for cells in later)

    def skip_preamble(self, ragged: bool = False) -> None:
        """Step over titles and a header, or say which line might be either a header or data.

        ``ragged`` rows are lists of names of any length.
        """
        sample = list(itertools.islice(self._all_rows(), _SAMPLE))
        body = [cells for _, cells in sample[min(5, (len(sample) + 1) // 2) :]]
        if self.hints.comment is None and any(
            cell[:1] in ("#", "%") and cell[1:] for cells in body for cell in cells[1:2]
        ):
            raise ValueError("some names start with # or %, as comments do; pass --comment none or --comment '#'")
        widest = max(map(len, body), default=2)
        for place, row in enumerate(sample[:10]):
            number, cells = row
            wordy = self.delimiter == " " and len(cells) > widest and not any(map(is_number, cells[:2]))
            sentence = wordy and not names_columns(cells) and not self._recurs(row, 2)
            if not ragged and (len(cells) < 2 or sentence) and place + 1 < len(sample):
                notice(f"nx-partnet: line {number} is taken as a title")
            elif self.hints.header == "no" or (self.header and self.hints.header):
                break
            elif self.hints.header == "yes" or self._is_header(row, sample[place + 1 :], body, ragged):
                # A row of units under a proper header does not replace it.
                self.header = self.header if names_columns(self.header) else cells
            else:
                break
            self._start = place + 1

    def _is_header(self, row: Row, after: list[Row], body: list[list[str]], ragged: bool) -> bool:
        (number, cells), doubt = row, False
        if names_columns(cells):
            doubt = not ragged and self._recurs(row, 2) and not (cells[2:] and not is_number(cells[2]))
            if not doubt:
                return True
        elif not body or self._recurs(row, 10**6 if ragged else 2):
            return False
        elif not self.header and any(names_columns(later) for _, later in after[:3]):
            return True  # a title with the header below it
        elif any(is_number(cell) or cell.startswith("{") for cell in cells[: 2 if ragged else 3]):
            return False
        else:
            for column in range(1 if ragged else min(len(cells), 3)):
                below = [other[column] for other in body if len(other) > column]
                if below and all(map(is_number, below)):
                    return True
            shapes = {_shape(name) for other in body for name in other[:2]}
            alike = all(_shape(name) in shapes for name in cells[:2])
            coded = all(len(name) == 1 or re.search(r"\d", name) for name in cells[:2])
            numbered = all(_NUMBERED.fullmatch(plain(name)) for name in cells[:2])
            if numbered and not alike:
                return True
            doubt = not self.header and not ragged and (numbered or not (alike and coded))
        if doubt:
            raise ValueError(
                f"line {number} ({', '.join(cells[:3])}) may be a header or data; pass --header yes or --header no"
            )
        return False

    def column(self, names: Iterable[str]) -> int | None:
        words = [plain(cell) for cell in self.header]
        return next((words.index(name) for name in names if name in words), None)

    def pair_columns(self) -> tuple[int, int]:
        source, target = self.column(sorted(SOURCES)), self.column(sorted(TARGETS))
        if source is not None and target is not None:
            return source, target
        first = int(len(self.header) > 2 and not self.header[0])  # pandas writes its index there
        return first, first + 1

    def numbers(self, cells: Sequence[str], lines: Sequence[int]) -> list[float]:
        """A column of numbers, with one decimal mark throughout."""
        mark = self.hints.decimal
        if mark is None:
            commas = [(cell, line) for cell, line in zip(cells, lines) if "," in cell]
            grouped = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
            if any(not grouped.fullmatch(cell) for cell, _ in commas):
                mark = ","
            elif commas and not any("." in cell or cell.count(",") > 1 for cell in cells):
                raise ValueError(
                    f"line {commas[0][1]}: {commas[0][0]!r} may have a decimal or a thousands comma; "
                    "pass --decimal , or --decimal ."
                )
            else:
                mark = "."
        other = "." if mark == "," else ","
        thousands = re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} \xa0\u202f']\d{{3}})+([{mark}]\d*)?")
        values = []
        for cell, line in zip(cells, lines):
            text = cell.replace("−", "-")
            if not text.isdigit() and thousands.fullmatch(text):
                text = re.sub(rf"[{other} \xa0\u202f']", "", text)
            try:
                values.append(math.nan if other in text or "_" in text else float(text.replace(",", ".")))
            except ValueError:
                values.append(math.nan)
            if not math.isfinite(values[-1]):
                raise ValueError(f"line {line}: {cell!r} is not a finite number; fix it, or see --weight and --decimal")
        return values


def names_columns(cells: list[str]) -> bool:
    """Whether the cells are the usual names of an edge list's columns."""
    words = [plain(cell) for cell in cells]
    numbered = [found.groups() for word in words[:3] if (found := _NUMBERED.fullmatch(word))]
    paired = len(numbered) > 1 and numbered[0][0] == numbered[1][0] and (numbered[0][1], numbered[1][1]) != ("1", "2")
    weighted = any(word in WEIGHTS[:2] for word in words[2:])
    return paired or weighted or not (SOURCES.isdisjoint(words) or TARGETS.isdisjoint(words))


def as_csv(rows: Iterable[Sequence[Any]]) -> str:
    """Text that a spreadsheet opens without running anything: a name like a formula gets an apostrophe."""

    def safe(cell: Any) -> Any:
        formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) and not is_number(cell)
        return f"'{cell}" if formula else cell

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(safe, row) for row in rows)
    return out.getvalue()
