"""The bytes of a file, out of any compression or archive. Nothing is written to disk."""

import importlib
import io
import os
import re
import sys
import tarfile
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO, Any, NamedTuple

from ..model import memory
from . import limits
from .hints import parsing, remark

_PIECE = 2**24
_CODECS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9](1AY&SY|\x17rE8P)": "bz2", rb"\xfd7zXZ\0": "lzma"}
_ZIP = b"PK\x03\x04"
_ASIDE = re.compile(r"(^|/)(__MACOSX/|\.|readme|licen[cs]e|meta\.|ent\.)", re.IGNORECASE)
_TAR_MARK = slice(257, 263)
_LISTED = 10  # members that an error names


class Content(NamedTuple):
    data: bytes
    name: str  # of the innermost file, whose suffix may tell its format


def _pieces(stream: IO[bytes], kind: str) -> Iterator[bytes]:
    while True:
        with parsing(kind):
            piece = stream.read(_PIECE)
        if not piece:
            return
        yield piece


def _limited(stream: IO[bytes], kind: str, packed: float) -> bytes:
    out = io.BytesIO()
    for piece in _pieces(stream, kind):
        out.write(piece)
        limits.check_size(out.tell(), packed)
        memory.require(out.tell(), "holding it", "use a part of it, or a larger machine")
    return out.getvalue()


def is_aside(name: str) -> bool:
    """Whether a file is hidden, or only describes the others."""
    return bool(_ASIDE.search(name.removeprefix("./")))


def _chosen(names: Sequence[str], member: str | None) -> str:
    if member is not None:
        fitting = [name for name in names if member in (name, PurePosixPath(name).name)]
    else:
        fitting = [name for name in names if not is_aside(name)]
    if len(fitting) != 1:
        listed = ", ".join(map(repr, names[:_LISTED])) + ", ..." * (len(names) > _LISTED)
        raise ValueError(f"the archive holds {listed or 'no file'}; name one with --member")
    if len(names) > 1:
        remark(f"member {fitting[0]!r}")
    return fitting[0]


@contextmanager
def opened_zip(data: bytes) -> Iterator[zipfile.ZipFile]:
    """Open a zip after checking its total size. zipfile reads no more of a member than its stated size."""
    with parsing("zip data"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    with archive:
        limits.check_size(sum(info.file_size for info in archive.infolist()), len(data))
        yield archive


def zip_kind(data: bytes) -> str | None:
    """Return the format if it is one that is itself a zip, such as a workbook, and otherwise None."""
    if not data.startswith(_ZIP):
        return None
    with parsing("zip data"):
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    if "xl/workbook.xml" in names:
        return "excel"
    if "header.json" in names and all(name.endswith(".bin") for name in set(names) - {"header.json"}):
        raise ValueError("it is a saved result or network; open it with nx_partnet.load")
    if "META-INF/manifest.xml" in names or "xl/workbook.bin" in names:
        raise ValueError("it is an OpenDocument or binary workbook; save it as .xlsx or CSV")
    return "npz" if names and all(name.endswith(".npy") for name in names) else None


def is_plain_zip(data: bytes) -> bool:
    return data.startswith(_ZIP) and not zip_kind(data)


def member_of(archive: zipfile.ZipFile, name: str) -> bytes:
    with parsing("zip data"):
        return archive.read(name)


def _unwrapped(content: Content, member: str | None, packed: int) -> Content | None:
    data, name = content
    for start, codec in _CODECS.items():
        if re.match(start, data):
            stream = importlib.import_module(codec).open(io.BytesIO(data))
            return Content(_limited(stream, f"{codec} data", packed), re.sub(r"(?i)\.(gz|bz2|xz)$", "", name))
    if is_plain_zip(data):
        with parsing("zip data"):
            archive = zipfile.ZipFile(io.BytesIO(data))
        name = _chosen([info.filename for info in archive.infolist() if not info.is_dir()], member)
        limits.check_size(archive.getinfo(name).file_size, packed)
        with parsing("zip data"):
            stream = archive.open(name)
    elif data[_TAR_MARK] in (b"ustar\0", b"ustar ") and b"\0" in data[: _TAR_MARK.start]:
        with parsing("tar data"):
            tar = tarfile.TarFile(fileobj=io.BytesIO(data))
            files = [info.name for info in tar if info.isfile()]
        stream = tar.extractfile(name := _chosen(files, member))
    else:
        return None
    return Content(_limited(stream, "archive data", packed), PurePosixPath(name).name)


def unpacked(content: Content, member: str | None = None) -> Content:
    packed = len(content.data)
    for _ in range(limits.WRAPPINGS + 1):
        if (inner := _unwrapped(content, member, packed)) is None:
            return content
        content = inner
    raise ValueError(f"it has more than {limits.WRAPPINGS} layers of compression, which is the limit")


def split_member(source: Any) -> tuple[Any, str | None]:
    """Split ``file.mat:A`` into a file and a member, unless a file has that very name."""
    if hasattr(source, "read") or os.path.exists(source):
        return source, None
    file, _, member = os.fsdecode(source).rpartition(":")
    return (file, member) if member and os.path.isfile(file) else (source, None)


def load(source: Any) -> Content:
    """Read the bytes of a path, of ``-`` for standard input, or of an open file."""
    if not hasattr(source, "read") and os.fspath(source) != "-":
        with open(source, "rb") as file:
            limits.check_size(size := os.fstat(file.fileno()).st_size, size)
            return load(file)
    stream: Any = source if hasattr(source, "read") else sys.stdin
    stream = getattr(stream, "buffer", stream)
    if isinstance(stream, io.TextIOBase):
        stream = io.BytesIO(stream.read().encode())
    return Content(_limited(stream, "data", limits.LARGEST), os.path.basename(str(getattr(stream, "name", ""))))
