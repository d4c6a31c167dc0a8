"""Bytes and text from a file, however it was compressed or encoded."""

import codecs
import gzip
import io
import json
import logging
import re
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..model import memory

LARGEST = 2 * 2**30  # bytes, after decompression: some hundred million edges
DEEPEST = 200

notice = logging.getLogger("nx_partnet").warning

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Hints:
    """What the user said about a file. None leaves it to be detected."""

    format: str | None = None
    directed: bool = False
    weight: str | None = None
    delimiter: str | None = None
    header: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    comment: str | None = None
    sum_repeats: bool = False
    edge_attr: list[str] | None = None  # columns to keep


def read_bytes(path: str | Path) -> bytes:
    with open(path, "rb") as file:
        return _limited(file)


def _limited(stream: Any) -> bytes:
    """Text takes some ten times its size once parsed, so stop well before memory is gone."""
    limit, pieces, size = min(LARGEST, memory.available() / 10), [], 0
    while piece := stream.read(2**24):
        pieces.append(piece)
        size += len(piece)
        if size > limit:
            raise ValueError(f"it holds more than {limit / 1e9:.2g} GB, which is the limit on this machine")
        if b"\0" * 64 in piece and not pieces[0].startswith((b"\x1f\x8b", b"PK")):
            raise ValueError("it is not a text file")
    return b"".join(pieces)


def unpack(data: bytes) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return _limited(gzip.GzipFile(fileobj=io.BytesIO(data)))
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"its gzip data is damaged or cut short ({error})") from error


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends. Without a mark or a hint: UTF-8, then UTF-16, then Windows-1252."""
    data = unpack(data)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a spreadsheet or an archive; save it as CSV")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and data[:400].count(0) > len(data[:400]) / 8:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[0:400:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"--encoding {encoding!r} is not a known encoding") from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        line = data.count(b"\n", 0, start) + 1
        # Sound UTF-8 beside the fault means a damaged file or a mixture, not a code page.
        if encoding or not data.decode(errors="ignore").isascii() or re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
            raise ValueError(
                f"line {line} is not valid {encoding or 'UTF-8'}; name the encoding with --encoding"
            ) from None
        notice(f"nx-partnet: line {line} is not UTF-8, so the file is read as Windows-1252; --encoding changes that")
        text = data.decode("cp1252")
    if "\0" in text.rstrip("\0"):
        raise ValueError("it is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a\0")


def parse_json(text: str) -> Any:
    try:
        value = json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno} is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError(f"it is nested more than {DEEPEST} deep") from None
    level = [value]
    for _ in range(DEEPEST + 1):
        level = [
            part
            for item in level
            if isinstance(item, dict | list)
            for part in (item.values() if isinstance(item, dict) else item)
        ]
    if level:
        raise ValueError(f"it is nested more than {DEEPEST} deep")
    return value
