"""The saved-file format: a zip of one JSON header and plain arrays, written atomically, with no pickle."""

import datetime
import json
import math
import os
import uuid
import zipfile
import zlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from . import checks, memory
from .files import replacing
from .labels import Mixed
from .low_rank import SquaredDistances
from .surface import SurfaceDistances, restored

FORMAT = "nx-partnet"
VERSION = 3
DEEPEST = 64
LONGEST_RANGE = 2**31
_DTYPES = {"<f8", "<f4", "<i8", "<i4"}
_PARSED = 10  # bytes of Python objects for each byte of the header


# Values that are saved as text: tag, type, to text, from text. datetime comes before its base class.
_TEXTS: list[tuple[str, type, Callable[[Any], str], Callable[[str], Any]]] = [
    ("float", float, float.hex, float.fromhex),
    ("complex", complex, str, complex),
    ("bytes", bytes, bytes.hex, bytes.fromhex),
    ("datetime", datetime.datetime, datetime.datetime.isoformat, datetime.datetime.fromisoformat),
    ("date", datetime.date, datetime.date.isoformat, datetime.date.fromisoformat),
    ("uuid", uuid.UUID, str, uuid.UUID),
]
_CONTAINERS: dict[str, Any] = {"list": list, "tuple": tuple, "frozenset": frozenset}


def _encode(value: Any, arrays: list[bytes], depth: int = 0) -> Any:
    """Encode a value for JSON. Anything but None, a bool, an int or a string becomes a list that starts with a tag."""
    if value is None or type(value) in (bool, int, str):
        return value
    if depth > DEEPEST:
        raise ValueError(f"cannot save a name that is nested more than {DEEPEST} deep")

    def each(items: Any) -> list[Any]:
        return [_encode(item, arrays, depth + 1) for item in items]

    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        return ["numpy", value.dtype.str if value.dtype.kind != "U" else "U", *each([value.item()])]
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return ["categories", *each(value)]
        value = value.astype(value.dtype.newbyteorder("<"), copy=False)
        arrays.append(value.tobytes())
        return ["array", len(arrays) - 1, value.dtype.str, *value.shape]
    if sparse.issparse(value):
        return ["csr", *each([value.data, value.indices, value.indptr, *map(int, value.shape)])]
    if isinstance(value, SquaredDistances):
        return ["points", *each([value.points])]
    if isinstance(value, SurfaceDistances):
        return ["surface", *each([value.surface.points, value.surface.faces, value.places])]
    if isinstance(value, Mixed):
        return ["mixed", *each(value)]
    if isinstance(value, Mapping):
        return ["dict", *each(value.items())]
    if isinstance(value, range):
        return ["range", value.start, value.stop, value.step]
    for tag, kind in _CONTAINERS.items():
        if type(value) is kind:
            return [tag, *each(value)]
    for tag, kind, to_text, _ in _TEXTS:
        if type(value) is kind:
            return [tag, to_text(value)]
    raise TypeError(
        f"cannot save {value!r}: names and labels of type {type(value).__name__} would need pickle; "
        "relabel them as strings, numbers or tuples"
    )


def _decode(value: Any, archive: zipfile.ZipFile, depth: int = 0) -> Any:
    if value is None or type(value) in (bool, int, str):
        return value
    if depth > DEEPEST:
        raise ValueError(f"it is nested more than {DEEPEST} deep")
    tag, *rest = value
    items = [_decode(item, archive, depth + 1) for item in rest]
    if tag in _CONTAINERS:
        return _CONTAINERS[tag](items)
    if tag == "dict":
        return dict(items)
    if tag == "range" and len(range(*items)) <= LONGEST_RANGE:
        return range(*items)
    if tag == "categories":
        return np.fromiter(items, dtype=object, count=len(items))
    if tag == "numpy" and np.dtype(items[0]).kind in "biufU":
        return np.dtype(items[0]).type(items[1])
    if tag == "array" and items[1] in _DTYPES:
        data = archive.read(f"{items[0]:d}.bin")
        return np.frombuffer(data, items[1]).reshape(items[2:]).copy()
    if tag == "points" and isinstance(items[0], np.ndarray) and items[0].size:
        return SquaredDistances(checks.matrix(items[0], "the points"))
    if tag == "mixed":
        return Mixed(
            tuple(items[0]), tuple(checks.numbers(items[1], "a label").tolist()), checks.number(items[2], "a weight")
        )
    if tag == "surface":
        return restored(*items)
    if tag == "csr":
        matrix = sparse.csr_array(tuple(items[:3]), shape=tuple(items[3:]))
        matrix.check_format(full_check=True)
        if (np.diff(matrix.indptr) < 0).any():  # SciPy skips this test where there are no entries
            raise ValueError("a sparse matrix has row offsets that decrease")
        return matrix
    for name, _, _, from_text in _TEXTS:
        if tag == name:
            return from_text(items[0])
    raise ValueError(f"it holds an unknown or oversized value tagged {tag!r}")


def write(path: str | os.PathLike[str], kind: str, content: Mapping[str, Any]) -> None:
    arrays: list[bytes] = []
    header = {"format": FORMAT, "version": VERSION, "kind": kind, "content": _encode(content, arrays)}
    with replacing(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("header.json", json.dumps(header))
        for index, data in enumerate(arrays):
            archive.writestr(f"{index}.bin", data)


_DAMAGE = (ArithmeticError, AttributeError, EOFError, LookupError, OSError, RuntimeError, TypeError, ValueError)


def read(path: str | os.PathLike[str], builders: Mapping[str, Callable[[dict[str, Any], int], Any]]) -> Any:
    """Call the builder for the file's kind with the file's content and version."""
    with open(path, "rb") as file:
        try:
            archive = zipfile.ZipFile(file)
            members = archive.infolist()
            if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
                raise ValueError("it uses an unknown compression")
            size = (
                math.fsum(member.file_size for member in members) + _PARSED * archive.getinfo("header.json").file_size
            )
            memory.require(2 * size, f"unpacking {path}", "open it on a larger machine")
            header = json.loads(archive.read("header.json"))
            if header["format"] != FORMAT or type(header["version"]) is not int or header["version"] < 1:
                raise ValueError("its header names another format")
            if header["version"] <= VERSION:
                return builders[header["kind"]](_decode(header["content"], archive), header["version"])
        except (*_DAMAGE, zipfile.BadZipFile, zlib.error) as error:
            raise ValueError(f"{path} is damaged, or is not a file that nx-partnet saved: {error}") from error
    raise ValueError(
        f"{path} has format version {header['version']}, and this release reads up to {VERSION}; upgrade nx-partnet"
    )
