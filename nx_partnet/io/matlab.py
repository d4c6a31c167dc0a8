"""MATLAB's .mat files, parsed by SciPy."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from ..adapters.edge_list import EdgeList
from . import limits, matrices
from .columns import TextFrame
from .hints import Hints, parsing, remark

_HEADER = 128  # bytes
_MATRIX, _COMPRESSED = 14, 15
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # the types of numbers and text
_CELL, _STRUCT, _OBJECT, _TEXT, _SPARSE, _LAST_NUMERIC = 1, 2, 3, 4, 5, 15  # classes of arrays
_COMPLEX = 0x800
_LISTED = 10  # variables that an error names


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and the content of each data element."""
    while len(data):
        kind, size = struct.unpack_from(f"{order}II", data)
        if kind >> 16:  # a few bytes, which share their tag's space
            yield kind & 0xFFFF, data[4 : 4 + (kind >> 16)]
            size = 0
        elif size > len(data) - 8:
            raise ValueError("it ends within a variable")
        else:
            yield kind, data[8 : 8 + size]
        data = data[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]


def _check_array(data: memoryview, order: str, depth: int) -> None:
    """Check the types and sizes within an array. SciPy trusts them, and crashes on wrong ones."""
    if depth > limits.DEEPEST:
        raise limits.too_deep()
    if not (parts := list(_elements(data, order))):
        return
    (flags, _), shape = struct.unpack(f"{order}II", parts[0][1]), np.frombuffer(parts[1][1], f"{order}i1")
    kind, kinds = flags & 0xFF, {own for own, _ in parts}
    if _TEXT <= kind <= _LAST_NUMERIC:
        sound = kinds <= _PLAIN and len(parts) == (6 if kind == _SPARSE else 4) + bool(flags & _COMPLEX)
    else:
        sound = kinds <= _PLAIN | {_MATRIX}
    if kind in (_CELL, _STRUCT, _OBJECT, _TEXT):
        sound &= len(shape) >= 8 and 0 <= math.prod(shape.view(f"{order}i4").tolist()) <= len(data)
    if not sound:
        raise ValueError("a variable is damaged")
    for own, content in parts:
        if own == _MATRIX:
            _check_array(content, order, depth + 1)


def _unpacked(data: bytes) -> bytes:
    """Return the same file without compression, after checking it against the limits."""
    order = "<" if data[_HEADER - 2 : _HEADER] == b"IM" else ">"
    out = bytearray(data[:_HEADER])
    for kind, content in _elements(memoryview(data)[_HEADER:], order):
        if kind == _COMPRESSED:
            room = limits.largest_unpacked(len(data)) - len(out)
            out += zlib.decompressobj().decompress(content, max(room, 0) + 1)
        else:
            out += struct.pack(f"{order}II", kind, len(content)) + content
        limits.check_size(len(out), len(data))
    limits.require(len(out), 3 * limits.ARRAY_COST)
    for kind, content in _elements(memoryview(out)[_HEADER:], order):
        if kind == _MATRIX:
            _check_array(content, order, 0)
    return bytes(out)


def _matrices(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield all matrices, also from structures and cell arrays, named as MATLAB would address them."""
    if sparse.issparse(value):
        yield name, value
    elif isinstance(value, np.ndarray) and value.dtype.names:
        for place, record in enumerate(value.ravel("F"), 1):
            for field in value.dtype.names:
                yield from _matrices(f"{name}{f'({place})' * (value.size > 1)}.{field}", record[field])
    elif isinstance(value, np.ndarray) and value.dtype == object:
        for place, item in enumerate(value.ravel("F"), 1):
            yield from _matrices(f"{name}{{{place}}}", item)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biufc" and value.ndim == 2:
        yield name, value


def _chosen(found: dict[str, Any], member: str | None) -> str:
    tables = [name for name, A in found.items() if min(A.shape) > 1]
    fitting = [name for name in tables if found[name].shape[0] == found[name].shape[1]] or tables
    if member is not None:
        fitting = [name for name in found if member in (name, name.rpartition(".")[2])]
    if len(fitting) != 1:
        listed = ", ".join(f"{name!r} ({' × '.join(map(str, found[name].shape))})" for name in tables[:_LISTED])
        advice = "; name one with --member, or as in file.mat:name" * bool(tables)
        raise ValueError(f"it holds {listed or 'no matrix'}{advice}")
    remark(f"variable {fitting[0]!r}")
    return fitting[0]


def read_matlab(data: bytes, hints: Hints) -> EdgeList | TextFrame:
    """Read the only square matrix, or the one that is named, with nodes from 1."""
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise ValueError("it is a MATLAB file of version 7.3, which is HDF5; save it again with -v7")
    if not data.startswith(b"MATLAB 5"):
        raise ValueError("it is not a MATLAB file of versions 5 to 7")
    with parsing("MATLAB data"), warnings.catch_warnings(action="ignore"):  # about variables that are no matrices
        variables = loadmat(io.BytesIO(_unpacked(data)))
    own = {name: value for name, value in variables.items() if not name.startswith("__")}
    found = dict(matrix for name, value in own.items() for matrix in _matrices(name, value))
    return matrices.from_array(found[_chosen(found, hints.member)], 1, hints)
