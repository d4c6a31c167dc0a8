"""A block in the storage that suits it, and the products that solvers ask of it."""

from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from partnet_kernels.runtime.threads import chunks_for
from partnet_kernels.transport.products import saturate, transposed_product

from .checks import Array, Matrix
from .low_rank import LowRank

SMALL = 64 * 64  # up to here, dense NumPy calls cost less than SciPy's bookkeeping
SPARSE_SHARE = 0.2  # up to here, the sparse kernel beats BLAS
# Exact steps multiply by vertices, which have about an entry per row and column. A sample of rows shows one.
_WORTH_A_LOOK, _STRIDE, _VERTEX = 500 * 500, 16, 4


def dense(matrix: Matrix) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def stored_values(matrix: Matrix) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.data


def count_nonzero(matrix: Matrix) -> int:
    return int(np.count_nonzero(stored_values(matrix)))


def taken(matrix: Matrix, rows: Array, columns: Array) -> Matrix:
    """Return some rows and columns, in the same kind of storage."""
    if isinstance(matrix, LowRank):
        return matrix.take(rows, columns)
    if isinstance(matrix, np.ndarray):
        return matrix[np.ix_(rows, columns)]
    part = matrix[rows][:, columns]
    part.sort_indices()
    return part


class Block:
    """One matrix of a network. Its storage follows its contents, not the form it was given in.

    One that comes as ``factors`` is multiplied out only if its ``matrix`` is asked for.
    """

    def __init__(self, matrix: Matrix, as_sparse: bool = False) -> None:
        self.shape: tuple[int, int] = matrix.shape
        self.factors = matrix if isinstance(matrix, LowRank) else None
        size = self.shape[0] * self.shape[1]
        self.nonzeros = size if self.factors else count_nonzero(matrix)
        self.is_sparse = as_sparse or (size > SMALL and self.nonzeros < SPARSE_SHARE * size)
        self.is_relational = self.nonzeros <= size / 2  # a list of relations, not a table of measurements
        if not self.factors:
            self.matrix = sparse.csr_array(matrix) if self.is_sparse else dense(matrix)

    @cached_property
    def matrix(self) -> Matrix:
        return dense(self.factors)

    @classmethod
    def zeros(cls, shape: tuple[int, int]) -> "Block":
        return cls(np.zeros(shape) if shape[0] * shape[1] <= SMALL else sparse.csr_array(shape))

    @cached_property
    def peak(self) -> float:
        return self.factors.peak if self.factors else float(np.abs(stored_values(self.matrix)).max(initial=0))

    @cached_property
    def _transposed(self) -> "Block | None":
        """The transposed block, or None if the block is symmetric, so that it holds no reference to itself."""
        flipped = Block((self.factors or self.matrix).T, self.is_sparse)
        return None if self.equals(flipped) else flipped

    @property
    def T(self) -> "Block":
        return self._transposed or self

    @cached_property
    def csr(self) -> tuple[Array, Array, Array]:
        """Row starts, column indices and values. They may be the matrix's own."""
        if self.is_sparse:
            return self.matrix.indptr, self.matrix.indices.astype(np.int32, copy=False), self.matrix.data
        rows, indices = np.nonzero(self.matrix)
        return np.searchsorted(rows, np.arange(self.shape[0] + 1)), indices.astype(np.int32), self.matrix[rows, indices]

    def equals(self, other: "Block") -> bool:
        if self is other or self.shape != other.shape or self.nonzeros != other.nonzeros:
            return self is other
        if self.factors and other.factors:
            return self.factors is other.factors
        if self.is_sparse:
            return (self.matrix != other.matrix).nnz == 0
        return bool((self.matrix == other.matrix).all())

    def powered(self, power: float) -> Matrix:
        """``sign(x) · |x / peak|^power`` on the entries that are not zero."""
        matrix = self.matrix / (self.peak or 1.0)
        values = stored_values(matrix)
        values[:] = np.sign(values) * np.abs(values) ** power
        return matrix

    def take(self, rows: Array, columns: Array) -> Matrix:
        return self.matrix[rows][:, columns]


def relational(A: Block, B: Block) -> bool:
    """Whether two blocks are sparse when taken together. A small dense one may be a subgraph of a large sparse one."""
    size = sum(block.shape[0] * block.shape[1] for block in (A, B))
    return (A.is_relational and B.is_relational) or A.nonzeros + B.nonzeros < SPARSE_SHARE * size


def typical(block: Block) -> float:
    """Return the size of a typical entry: an edge's weight in a sparse block, and the spread in a dense one."""
    if block.nonzeros == 0:
        return 0.0
    values = stored_values(block.matrix) / block.peak
    if block.is_relational:
        return block.peak * float(np.sqrt(np.square(values, out=values).sum() / block.nonzeros))
    return block.peak * (2 * float(values.std()) or 1.0)


class Factor:
    """A block scaled and cast for one solve."""

    def __init__(self, block: Block, scale: float, dtype: DTypeLike) -> None:
        self.is_sparse = block.is_sparse
        self.shape = block.shape
        self.thin: tuple[Array, Array] | None = None
        self._block, self._scale, self._dtype = block, scale, np.dtype(dtype)
        if self.is_sparse:
            starts, indices, values = block.csr
            self.csr = (starts.astype(np.int64), indices.copy(), self._cast(values))  # writable, for one compiled type
        elif block.factors:
            sizes = np.maximum(np.abs(block.factors.right).max(0), 1e-150)
            self.thin = self._cast(block.factors.left * sizes), (block.factors.right / sizes).astype(dtype)

    def _cast(self, values: Array) -> Array:
        values = (values / self._scale).astype(self._dtype, copy=False)
        if self._dtype.itemsize == 4:  # heat kernels hold values whose products would be subnormal
            values[np.abs(values) < 1e-12] = 0
        return values

    @cached_property
    def matrix(self) -> Array:
        return self._cast(self._block.matrix)

    @cached_property
    def transposed(self) -> Array:
        return self.matrix if self._block.T is self._block else np.ascontiguousarray(self.matrix.T)

    @cached_property
    def squared(self) -> Matrix:
        if self.is_sparse:
            return sparse.csr_array((self.csr[2] ** 2, self.csr[1], self.csr[0]), self.shape)
        return self.matrix**2

    def transposed_product(self, x: Array, out: Array, factor: float, rows: Array, columns: Array, add: bool) -> None:
        """``out (+)= factor · (A x)ᵀ + rows[:, None] + columns``, for a sparse ``A``."""
        chunks = chunks_for(out.size + x.size)
        transposed_product(chunks, *self.csr, x, out.dtype.type(factor), rows, columns, add, out)


class Sandwich:
    """``A x Bᵀ`` by whichever route the two storages call for, in memory that is allocated once.

    With a ``saturation``, each entry ``t`` of ``A x`` counts as ``log(1 + saturation · t · x.size)``.
    """

    def __init__(self, dtype: DTypeLike, saturation: float = 0.0) -> None:
        self._saturation = saturation
        self._memory = [np.empty(0, dtype), np.empty(0, dtype)]

    def _scratch(self, which: int, n: int, m: int) -> Array:
        if self._memory[which].size < n * m:
            self._memory[which] = np.empty(n * m, self._memory[which].dtype)
        return self._memory[which][: n * m].reshape(n, m)

    def __call__(
        self, A: Factor, x: Array, B: Factor, out: Array, factor: float, rows: Array, columns: Array, add: bool
    ) -> None:
        """``out (+)= factor · A x Bᵀ + rows[:, None] + columns``."""
        if A.thin and B.thin:
            left = np.column_stack([A.thin[0] @ (A.thin[1].T @ x @ B.thin[1] * factor), rows, np.ones_like(rows)])
            right = np.column_stack([B.thin[0], np.ones_like(columns), columns])
            product = np.matmul(left, right.T, out=self._scratch(1, *out.shape) if add else out)
            if add:
                out += product
            return
        half = self._scratch(0, x.shape[1], out.shape[0])
        if A.is_sparse:
            A.transposed_product(x, half, 1, np.zeros(len(half), x.dtype), np.zeros(len(out), x.dtype), False)
        elif x.size > _WORTH_A_LOOK and np.count_nonzero(x[::_STRIDE]) * _STRIDE < _VERTEX * sum(x.shape):
            half[:] = sparse.csr_array(x.T) @ A.transposed
        else:
            np.matmul(x.T, A.matrix.T, out=half)
        if self._saturation:
            saturate(chunks_for(half.size), half, half.dtype.type(self._saturation * x.size))
        if B.is_sparse:
            B.transposed_product(half, out, factor, rows, columns, add)
            return
        product = np.matmul(half.T, B.matrix.T, out=self._scratch(1, *out.shape) if add else out)
        product *= factor
        product += rows[:, None]
        product += columns
        if add:
            out += product
