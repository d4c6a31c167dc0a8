"""Matrices as lists of their entries, below a line with their size: Matrix Market and SMAT."""

import io
import re

import numpy as np
from scipy import sparse

from ..adapters.edge_list import EdgeList
from . import limits, matrices
from .hints import Hints, parsing

_BANNER = re.compile(r"(?i)\s*%*\s*matrixmarket\b(.*)")
_SIZE_AND_ENTRY = re.compile(r"(?:\s|[%#].*\n)*+(\d+)[ \t]+(\d+)[ \t]+(\d+)[ \t]*\n(?:\s|[%#].*\n)*+(.*)")
_TELLING = 10  # entries; fewer can fit an edge list's first row by chance


def _entries(text: str, first: int, kind: str) -> sparse.coo_array:
    """Read the entries as they are listed, ignoring anything after a value."""
    if not (top := _SIZE_AND_ENTRY.match(text + "\n")):
        raise ValueError(f"it lacks {kind}'s line with the numbers of rows, columns and entries")
    rows, columns, count = map(int, top.groups()[:3])
    if count > len(text):
        raise ValueError(f"it announces {count:,} entries, and is too short to hold them")
    limits.require(rows + columns, limits.NODE_COST, f"a matrix with {rows:,} rows")
    width = 3 if len(top[4].split()) > 2 else 2
    table = np.empty((0, width))
    if top[4]:
        with parsing(kind):
            body = io.StringIO(text[top.start(4) :].replace("#", "%"))
            table = np.loadtxt(body, comments="%", usecols=range(width), ndmin=2)
    if len(table) != count:
        raise ValueError(f"it announces {count:,} entries, and holds {len(table):,}")
    places = table[:, :2] - first
    if not ((places >= 0) & (places < (rows, columns)) & (places == np.floor(places))).all():
        raise ValueError(f"an entry lies outside its {rows:,} rows and {columns:,} columns, which count from {first}")
    values = table[:, 2] if width == 3 else np.ones(count)
    return sparse.coo_array((values, tuple(places.astype(np.int64).T)), (rows, columns))


def _is_triangle(A: sparse.coo_array) -> bool:
    return A.shape[0] == A.shape[1] and bool((A.row >= A.col).all() or (A.row <= A.col).all())


def _mirrored(A: sparse.coo_array, sign: int = 1) -> sparse.csr_array:
    """Add the transpose of each entry, unless that is listed itself."""
    if A.shape[0] != A.shape[1]:
        raise ValueError("it is called symmetric, but is not square")
    listed = sparse.csr_array(A)
    return listed + sign * (listed.T - listed.T.multiply(listed != 0))


def read_market(text: str, hints: Hints) -> EdgeList:
    """Read Matrix Market, with nodes from 1. Without a banner, one triangle stands for a symmetric matrix."""
    banner = _BANNER.match(text)
    said = banner[1].lower().split() if banner else []
    body = text[banner.end() :] if banner else text
    if "complex" in said or "hermitian" in said:
        raise ValueError("its entries are complex numbers, and weights must be real")
    if "array" in said:
        from scipy.io import mminfo, mmread

        data = f"%%MatrixMarket {' '.join(said)}{body.rstrip()}\n".encode()
        with parsing("Matrix Market"):
            if (count := mminfo(io.BytesIO(data))[2]) > len(data):
                raise ValueError(f"it announces {count:,} entries, and is too short to hold them")
            return matrices.numbered(mmread(io.BytesIO(data)), 1, hints)
    A = _entries(body, 1, "Matrix Market")
    if "skew-symmetric" in said:
        return matrices.numbered(_mirrored(A, -1), 1, hints)
    symmetric = "symmetric" in said or (not said and not hints.directed and _is_triangle(A))
    return matrices.numbered(_mirrored(A) if symmetric else A, 1, hints)


def read_smat(text: str, hints: Hints) -> EdgeList:
    """Read SMAT, with nodes from 0."""
    return matrices.numbered(_entries(text, 0, "SMAT"), 0, hints)


def by_size_line(text: str) -> str | None:
    """Return the format if the first line is the size of the matrix whose entries follow, and otherwise None."""
    if not (top := _SIZE_AND_ENTRY.match(text[: limits.HEAD] + "\n")):
        return None
    rows, columns, count = (int(word[:20]) for word in top.groups()[:3])
    if not count or not (rows == columns or len(top[4].split()) == 2 or count >= _TELLING):
        return None
    if not count <= text.count("\n") <= 2 * count + text.count("\n", 0, top.end()):
        return None
    for kind, first in (("mtx", 1), ("smat", 0)):
        try:
            _entries(text, first, kind)
        except (MemoryError, ValueError):
            continue
        return kind
    return None
