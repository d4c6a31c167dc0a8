"""One interface to couplings, whether they are stored densely or as a few candidates for each row."""

import numpy as np
from scipy import sparse

from partnet_kernels.runtime.threads import chunks_for
from partnet_kernels.transport import rounding, sinkhorn

from .blocks import SMALL
from .checks import SAME_MASS, Array, Matrix

CANDIDATES = 8  # columns that are kept for each row
_CHUNKS, _THIN_CHUNKS = 8, 2  # each chunk keeps its own column sums, so a wide, thin plan takes few
_LEAST_BID = 2e-3  # of the auction; each pair is within this of the best


class Plan:
    """A coupling that a solver is working on.

    ``values[a, s]`` lies in column ``s``, or in column ``columns[a, s]`` where those are given.
    """

    def __init__(self, values: Array, columns: Array | None = None, width: int | None = None) -> None:
        self.values, self.columns = values, columns
        self.shape = (len(values), width or values.shape[1])
        self.chunks = chunks_for(values.size, _CHUNKS if columns is None else _THIN_CHUNKS)

    def margins(self) -> tuple[Array, Array]:
        if self.columns is None and self.values.size <= SMALL:
            return self.values.sum(1), self.values.sum(0)
        rows = np.empty(self.shape[0], self.values.dtype)
        sums = np.empty((self.chunks, self.shape[1]), self.values.dtype)
        sinkhorn.margins(self.chunks, self.values, self.columns, rows, sums)
        return rows, sums.sum(0)

    def inner(self, other: Array) -> float:
        """``⟨plan, other⟩``, for an array that is stored like ``values``."""
        if self.values.size <= SMALL:
            return float(np.vdot(self.values, other))
        totals = np.empty(self.chunks)
        sinkhorn.inner(self.chunks, self.values, other, totals)
        return float(totals.sum())

    def outer(self, rows: Array, columns: Array) -> Array:
        """``rows ⊗ columns``, stored like ``values``."""
        return rows[:, None] * (columns if self.columns is None else columns[self.columns])

    def export(self) -> Matrix:
        if self.columns is None:
            return self.values.astype(np.float64)
        rows, places = np.nonzero(self.values)
        return from_entries(rows, self.columns[rows, places], self.values[rows, places], self.shape, True)


def from_entries(rows: Array, columns: Array, masses: Array, shape: tuple[int, int], as_sparse: bool) -> Matrix:
    if as_sparse:
        return sparse.csr_array((masses.astype(np.float64), (rows, columns)), shape)
    coupling = np.zeros(shape)
    coupling[rows, columns] = masses
    return coupling


def from_match(match: Array, masses: Array, width: int, as_sparse: bool) -> Matrix:
    """Return the coupling that sends all of row ``a``'s mass to ``match[a]``, or nothing where that is -1."""
    rows = np.flatnonzero(match >= 0)
    return from_entries(rows, match[rows], masses[rows], (match.size, width), as_sparse)


def entries(coupling: Matrix) -> tuple[Array, Array, Array]:
    """Return the rows, columns and masses of the support."""
    if isinstance(coupling, np.ndarray):
        rows, columns = np.nonzero(coupling)
        return rows, columns, coupling[rows, columns]
    listed = coupling.tocoo()
    positive = listed.data != 0
    return listed.row[positive], listed.col[positive], listed.data[positive]


def candidates(coupling: Matrix, count: int) -> tuple[Array, Array]:
    """Return the columns and values of each row's largest entries, in falling order and padded with zeros."""
    n = coupling.shape[0]
    columns, values = np.zeros((n, count), np.int32), np.zeros((n, count), np.float32)
    if isinstance(coupling, np.ndarray):
        rounding.largest_entries(chunks_for(coupling.size), coupling.astype(np.float32, copy=False), columns, values)
        return columns, values
    rows, at, masses = entries(coupling)
    order = np.lexsort((-masses, rows))
    rank = np.arange(rows.size) - np.searchsorted(rows[order], rows[order])
    order, rank = order[rank < count], rank[rank < count]
    columns[rows[order], rank], values[rows[order], rank] = at[order], masses[order]
    return columns, values


def match_candidates(columns: Array, values: Array, width: int) -> Array:
    """Return a matching of nearly maximal weight on candidates whose values are at most about 1."""
    match = np.empty(len(columns), np.int32)
    rounding.auction(columns, values, width, _LEAST_BID, match)
    return match


def assign(coupling: Matrix) -> Array:
    """Return the one-to-one match that carries the most mass, with -1 for a row without a partner."""
    n, m = coupling.shape
    if not isinstance(coupling, np.ndarray):
        return match_candidates(*candidates(coupling / coupling.max(), CANDIDATES), m)
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(coupling, maximize=True)
    match = np.full(n, -1, np.int32)
    match[rows] = columns
    return match


def inverse_match(match: Array, width: int) -> Array:
    """Return each column's row, or -1."""
    inverse = np.full(width + 1, -1, match.dtype)  # the last place takes the rows without a partner
    inverse[match] = np.arange(match.size)
    return inverse[:-1]


def as_permutation(match: Array, size: int, reverse: bool = False) -> Array:
    """Pad a match to a permutation of ``size``. Rows without a partner take the free columns in order."""
    order = np.append(match, np.full(size - match.size, -1))
    order[order < 0] = np.setdiff1d(np.arange(size), order)[:: -1 if reverse else 1]
    return order


def rounded(coupling: Matrix, a: Array, b: Array) -> Array:
    """Round a soft coupling of the measures ``a`` and ``b`` to a match, with -1 for a row without a partner."""
    match, rows, columns = assign(coupling), coupling.sum(1), coupling.sum(0)
    shares = [np.divide(kept, m, out=np.zeros_like(m), where=m > 0) for kept, m in ((rows, a), (columns, b))]
    taken = (a > 0) & (b[match] > 0)
    if not (np.allclose(rows, a, SAME_MASS, 0) or np.allclose(columns, b, SAME_MASS, 0)):
        # An element that kept under half the share that is usual for moved mass has no partner.
        usual = [share @ kept / kept.sum() for share, kept in zip(shares, (rows, columns))]
        taken &= (shares[0] >= usual[0] / 2) & (shares[1][match] >= usual[1] / 2)
        taken &= coupling[np.arange(a.size), match] > 0
    return np.where(taken, match, -1)


def row_shares(coupling: Matrix, a: Array) -> Matrix:
    """Return the share of each row's mass that goes to each column."""
    return sparse.diags_array(1 / np.maximum(np.maximum(a, coupling.sum(1)), 1e-300)) @ coupling


def repair(coupling: Matrix, a: Array, b: Array, mass: float) -> Matrix:
    """A nearby coupling that moves exactly ``mass`` within the margins ``a`` and ``b``.

    Rows and columns that are too heavy shrink, as in Altschuler, Weed and Rigollet (2017). What is
    then missing goes in by the north-west corner rule, which keeps a sparse coupling sparse. A dense
    coupling is changed in place.
    """
    for axis, limit in ((1, a), (0, b)):
        sums = coupling.sum(axis)
        factors = np.expand_dims(np.divide(limit, sums, out=np.ones_like(limit), where=sums > limit), axis)
        if isinstance(coupling, np.ndarray):
            coupling *= factors
        else:
            coupling = sparse.csr_array(coupling * factors)
    moved = coupling.sum(1)
    missing = mass - moved.sum()
    if missing <= 1e-14 * mass:
        return coupling if missing > -1e-14 * mass else coupling * (mass / moved.sum())
    slack = [np.where(gap > 1e-14 * limit, gap, 0.0) for gap, limit in ((a - moved, a), (b - coupling.sum(0), b))]
    rows, columns, masses = rounding.north_west(slack[0], slack[1], missing)
    if isinstance(coupling, np.ndarray):
        coupling[rows, columns] += masses
        return coupling
    return coupling + from_entries(rows, columns, masses, coupling.shape, True)
