"""Text from bytes, however it was encoded."""

import codecs
import json
import re
from typing import Any

from . import limits
from .hints import remark

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = {
    b"\xd0\xcf\x11\xe0": "a workbook in Excel's old format; save it as .xlsx or CSV",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"\x89HDF": "an HDF5 file; export the network as a table",
    b"MATLAB ": "a MATLAB file; export the table as text",
    b"RDX": "R's own format; export the network with write.csv",
    **{bytes([0x80, protocol]): "a pickle, which could run code and is never opened" for protocol in range(2, 6)},
}
_HEAD, _ZEROS = 400, 1 / 8  # bytes, and the share of zeros among them that shows UTF-16


def decode(data: bytes, encoding: str | None = None) -> str:
    """Decode text, with plain line ends. Without a byte-order mark or a hint, try UTF-8, UTF-16 and Windows-1252."""
    for signature, what in _BINARY.items():
        if data.startswith(signature):
            raise ValueError(f"it is {what}")
    if declared := re.match(rb"<\?xml[^>]*encoding=[\"'](?!utf|UTF)([\w-]+)", data):
        encoding = encoding or declared[1].decode()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and (head := data[:_HEAD]).count(0) > _ZEROS * len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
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
        remark(f"line {line} is not UTF-8, so it is read as Windows-1252 (see --encoding)")
        text = data.decode("cp1252")
    if "\0" in text.rstrip("\0") or text.startswith("\0"):
        raise ValueError("it is not a text file")
    text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    return text.replace("\ufeff", "").rstrip("\x1a\0")


def _documents(text: str) -> Any:
    """Parse JSON. A file with a record on each line becomes the list of those."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data" or not text.lstrip().split("\n", 1)[0].rstrip().endswith("}"):
            raise
    return json.loads("[" + re.sub(r"\}(?=[ \t]*\n\s*\{)", "},", text) + "]")


def parse_json(text: str) -> Any:
    try:
        value = _documents(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno} is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise limits.too_deep() from None
    level = [value]
    for _ in range(limits.DEEPEST + 1):
        level = [
            part
            for item in level
            if isinstance(item, dict | list)
            for part in (item.values() if isinstance(item, dict) else item)
        ]
    if level:
        raise limits.too_deep()
    return value
