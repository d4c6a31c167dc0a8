"""Matrices that are stored as two thin factors."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import memory

Array = NDArray[Any]

_SKETCH, _FAITHFUL = 64, 1e-3  # the rank of an approximation, and the share of the squares that it may miss


class LowRank:
    """``left @ right.T``. ``toarray`` and NumPy's functions give the whole matrix."""

    ndim = 2
    __array_priority__ = 20.0  # so that an array on the left defers to __rmatmul__

    def __init__(self, left: Array, right: Array) -> None:
        self.left, self.right = left, right
        self.shape = (len(left), len(right))
        self.size = len(left) * len(right)

    @property
    def T(self) -> "LowRank":
        return LowRank(self.right, self.left)

    @property
    def peak(self) -> float:
        """A bound on the size of the entries."""
        return float(np.abs(self.left).max(0) @ np.abs(self.right).max(0))

    def take(self, rows: Array, columns: Array) -> "LowRank":
        return LowRank(self.left[rows], self.right[columns])

    def scaled(self, factor: float) -> "LowRank":
        return LowRank(self.left * factor, self.right)

    def _whole(self) -> Array:
        return self.left @ self.right.T

    def toarray(self) -> Array:
        what = f"all distances among {self.shape[0]:,} points"
        memory.require(32 * self.size, what, "only align, distance and solve with method='auto' do without them")
        return self._whole()

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self.toarray(), dtype)

    def __matmul__(self, x: Any) -> Array:
        return self.left @ (self.right.T @ x)

    def __rmatmul__(self, x: Any) -> Array:
        return (x @ self.left) @ self.right.T


class SquaredDistances(LowRank):
    """``|x − y|² = |x|² + |y|² − 2 x·y`` among the rows of ``points``: the rank is their dimension plus 2."""

    def __init__(self, points: Array) -> None:
        points.setflags(write=False)
        self.points, self.shape, self.size = points, (len(points), len(points)), len(points) ** 2

    @cached_property
    def centred(self) -> Array:
        """The centred points. Far from the origin, the three terms would cancel and lose precision."""
        return self.points - (self.points.max(0) + self.points.min(0)) / 2

    @property
    def left(self) -> Array:  # type: ignore[override]
        return np.column_stack([(self.centred**2).sum(1), np.ones(len(self.points)), self.centred])

    @property
    def right(self) -> Array:  # type: ignore[override]
        return np.column_stack([np.ones(len(self.points)), (self.centred**2).sum(1), -2 * self.centred])

    @property
    def T(self) -> "SquaredDistances":
        return self

    @property
    def peak(self) -> float:
        return 4 * float((self.centred**2).sum(1).max())

    def take(self, rows: Array, columns: Array) -> LowRank:
        return SquaredDistances(self.points[rows]) if np.array_equal(rows, columns) else super().take(rows, columns)

    def scaled(self, factor: float) -> LowRank:
        return SquaredDistances(self.points * factor**0.5)

    def _whole(self) -> Array:
        from scipy.spatial.distance import cdist

        return cdist(self.points, self.points, "sqeuclidean")

    def __reduce__(self) -> tuple[Any, ...]:
        return SquaredDistances, (self.points,)

    def __repr__(self) -> str:
        return f"<squared distances among {len(self.points):,} points in {self.points.shape[1]} dimensions>"


def squared_gap(A: LowRank, B: LowRank, rows: Array, columns: Array) -> float:
    """``Σ rows[a] · columns[c] · (A − B)[a, c]²``. Triangular factors lose half as many digits as Gram matrices."""
    if np.array_equal(A.left, B.left) and np.array_equal(A.right, B.right):
        return 0.0
    left = np.asarray(np.linalg.qr(np.hstack([A.left, -B.left]) * np.sqrt(rows)[:, None], "r"))
    right = np.asarray(np.linalg.qr(np.hstack([A.right, B.right]) * np.sqrt(columns)[:, None], "r"))
    return float(((left @ right.T) ** 2).sum())


def _range(table: Array) -> Array:
    """An orthonormal basis for most of a table (Halko, Martinsson and Tropp, *Finding Structure with Randomness*)."""
    sketch = table @ np.random.default_rng(0).standard_normal((table.shape[1], _SKETCH))
    return np.linalg.qr(table @ np.linalg.qr(table.T @ sketch)[0])[0]


def leading_modes(table: Array, count: int) -> tuple[Array, Array, Array]:
    """The largest singular values, between their vectors as columns."""
    left, sizes, right = np.linalg.svd((basis := _range(table)).T @ table, full_matrices=False)
    return basis @ left[:, :count], sizes[:count], right[:count].T


def compressed(table: Array) -> LowRank | None:
    """Return thin factors that approximate the matrix if that saves work, as for distances, or else None."""
    if min(table.shape) < 3 * _SKETCH:
        return None
    rest, total = table.T @ (basis := _range(table)), np.vdot(table, table)
    return LowRank(basis, rest) if total - np.vdot(rest, rest) <= _FAITHFUL * total else None
