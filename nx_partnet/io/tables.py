"""Delimited text as rows of cells: finding the delimiter, and leaving out comments and empty rows."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence

from .hints import Hints

Row = tuple[int, list[str]]
"""A line number, and the line's cells without trailing empty ones."""

_WORDS = re.compile(r"""\{.*\}|"(?:[^"]|"")*"(?!\S)|\S+""")
_ENCLOSED = re.compile(r'(?<![^\s,;|])"(?:[^"]|"")*+"(?![^\s,;|])|"[^"\n]*"|\{.*\}')
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
SAMPLE = 200  # rows
HEAD, _PIECE = 2**16, 2**20  # characters: in which the first rows are looked for, and that are split at once
_DELIMITED = 0.6  # the share of lines that hold the delimiter, at least; the rest may be titles or lone nodes


class Table:
    """The rows of a file. It reads them afresh at each pass, so that millions are never held as lists."""

    def __init__(self, text: str, hints: Hints) -> None:
        self.hints, self.header, self.start = hints, list[str](), 0  # rows before ``start`` are titles or the header
        text = unicodedata.normalize("NFC", text)  # é has two spellings, and macOS uses the other
        declared = re.match(r'"?sep=(.)"?\n', text)  # a line that Excel understands
        self.text = "\n" + text[declared.end() :] if declared else text
        marks = (hints.comment,) if hints.comment else ("#", "%", "//")
        self.comments: tuple[str, ...] = () if hints.comment == "none" else marks
        self.delimiter = _DELIMITERS.get(hints.delimiter or "", hints.delimiter) or (
            declared[1] if declared else self._sniff()
        )
        if len(self.delimiter) != 1 or self.delimiter in '"\n\r':
            raise ValueError("--delimiter must be one character, or tab or space")
        self.keeps_spaces = False  # whether spaces that a cell's quotes enclose belong to it
        self._groups = 0  # columns on the left that only sort the rows into groups
        self.margin = 0  # empty columns on the left, as where a sheet starts in column B
        firsts = (next(place for place, cell in enumerate(cells) if cell) for _, cells in self.sample())
        self.margin = min(firsts, default=0)

    def sample(self) -> list[Row]:
        return list(itertools.islice(self.all_rows(), self.start, self.start + SAMPLE))

    def leading_comments(self) -> list[str]:
        """Return the comments above the data, without their marks."""
        first = next(itertools.islice(self.all_rows(), self.start, None), (SAMPLE,))[0]
        above = (line.strip() for line in self.text[:HEAD].split("\n")[: first - 1])
        return [line.lstrip("".join(self.comments)).strip(" ") for line in above if line.startswith(self.comments)]

    def leave_out(self, rows: int, columns: int) -> None:
        """Forget the first rows, and the columns on the left."""
        line = self.sample()[rows][0]
        self.text = "\n" * (line - 1) + self.text.split("\n", line - 1)[-1]
        self._groups += columns

    def _lines(self, begun: Sequence[str] = ()) -> Iterator[str]:
        """Yield every line, with comments blanked to keep the numbering. A row that has ``begun`` has no comments."""
        position, text = 0, self.text
        while position < len(text):
            end = text.find("\n", position + _PIECE) + 1 or len(text)
            for line in io.StringIO(text[position:end]):
                yield "\n" if self._is_comment(line) and not begun else line
            position = end

    def _unquoted_lines(self) -> Iterator[str]:
        """Yield the first lines that are not empty, with a letter in place of whatever quotes or braces enclose."""
        start = next((number for number, line in enumerate(self._lines()) if line.strip()), 0)
        head = self.text[: self.text.find("\n", _PIECE) + 1 or None].split("\n", start)[-1]
        for line in map(str.strip, _ENCLOSED.sub("q", head[: head.find("\n", HEAD) + 1 or None]).split("\n")):
            if line.strip(" \t,;") and not self._is_comment(line):
                yield line

    def _is_comment(self, line: str) -> bool:
        return line.lstrip().startswith(self.comments) and not line.startswith("#N/A")

    def _sniff(self) -> str:
        every = list(itertools.islice(self._unquoted_lines(), SAMPLE))
        lines = every[min(3, len(every) // 2) :]  # past any title
        for mark in "\t;,|":
            holding = [line for line in lines if mark in line]
            if mark == "," and all(re.fullmatch(r"[^\s,]+\s+[^\s,]+\s+[+-]?\d+,\d+", line) for line in holding):
                continue  # decimal commas
            uneven = len({line.count(mark) for line in lines}) > 1 or any("\t\t" in line for line in lines)
            tabbed = lines + [line for line in every if "\t" in line]  # a header shows cells that are empty below it
            if mark == "\t" and uneven and len({len(line.split()) for line in tabbed}) == 1:
                continue  # tabs and spaces, mixed or lined up
            if holding and len(holding) >= _DELIMITED * len(lines):
                return mark
        return " "

    def _spaced_rows(self) -> Iterator[Row]:
        for number, line in enumerate(self._lines(), 1):
            cells = line.split()
            if '"' in line or "{" in line:
                words = _WORDS.findall(line)
                if any(word[0] == '"' and (len(word) < 2 or word[-1] != '"') for word in words):
                    raise ValueError(f"line {number} has a quote that is not closed")
                cells = [word[1:-1].replace('""', '"') if word[0] == '"' else word for word in words]
            if "#" in self.comments and "#" in cells:
                cells = cells[: cells.index("#")]
            if any(cells):
                yield number, cells

    def _check_quotes(self, lines: list[str], last: int) -> None:
        """Check that a row runs over several lines only within quotes that enclose a whole cell."""
        mark = re.escape(self.delimiter)
        cell = rf'(?: *"(?:[^"]|"")*+" *|(?! *")[^\n{mark}]*+)'
        if not re.fullmatch(rf"{cell}(?:{mark}{cell})*+\n?", "".join(lines)):
            raise ValueError(f"line {last - len(lines) + 1} has a quote that is not closed")

    def _delimited_rows(self) -> Iterator[Row]:
        begun: list[str] = []  # the lines of the present row

        def lines() -> Iterator[str]:
            for line in self._lines(begun):
                begun.append(line)
                yield line

        reader = csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                if len(begun) > 1 or (cells and cells[-1].endswith("\n")):
                    self._check_quotes(begun, reader.line_num)
                begun.clear()
                cells = [cell if self.keeps_spaces and cell.strip() else cell.strip() for cell in cells]
                cells = cells if any(cells[: self.margin]) else cells[self.margin :]
                if cells and cells[-1].endswith("}") and (opening := [c[:1] for c in cells]).count("{") == 1:
                    at = opening.index("{")  # networkx does not quote its dicts
                    cells[at:] = [self.delimiter.join(cells[at:])]
                while cells and not cells[-1]:
                    cells.pop()
                if cells:
                    yield reader.line_num, cells
        except csv.Error as error:
            raise ValueError(f"line {reader.line_num} cannot be split into cells: {error}") from None

    def all_rows(self) -> Iterator[Row]:
        rows = self._spaced_rows() if self.delimiter == " " else self._delimited_rows()
        if not self._groups:
            return rows
        return ((line, cells[self._groups :]) for line, cells in rows if len(cells) > self._groups + 1)

    def __iter__(self) -> Iterator[Row]:
        rows = itertools.islice(self.all_rows(), self.start, None)
        return (row for row in rows if row[1] != self.header) if self.header else rows

    def take_header(self, cells: list[str]) -> None:
        """Treat the first row that is left as the header."""
        self.header, self.start = cells, self.start + 1
