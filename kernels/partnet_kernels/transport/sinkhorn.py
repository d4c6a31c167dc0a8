"""Sinkhorn's scaling, for dense couplings and for couplings on a few candidates per row.

``columns`` is None for a dense matrix. Otherwise entry ``[a, s]`` lies in column ``columns[a, s]``.
"""

import numpy as np

from ..runtime.compiling import Array, inline, jit
from ..runtime.scalars import fast_exp, largest
from ..runtime.threads import Parallel, span

_NEWTON_STEPS = 100  # at most; each fills another column, and a few are usual


@Parallel
def mix(
    chunk: int,
    chunks: int,
    logits: Array,
    columns: Array | None,
    keep: float,
    f: Array,
    g: Array,
    factor: float,
    gradient: Array,
) -> None:
    """``logits = keep · (logits + f[:, None] + g) + factor · gradient``."""
    low, high = span(chunk, chunks, logits.shape[0])
    for a in range(low, high):
        row, slope, shift = logits[a], gradient[a], f[a]
        for b in range(row.size):
            term = g[b] if columns is None else g[columns[a, b]]
            row[b] = keep * (row[b] + shift + term) + factor * slope[b]


@Parallel
def exponentiate(
    chunk: int, chunks: int, logits: Array, columns: Array | None, factor: float, g: Array, peaks: Array, kernel: Array
) -> None:
    """``kernel = exp(factor · logits + g − peaks[:, None])``; ``peaks`` makes each row's maximum 1."""
    low, high = span(chunk, chunks, logits.shape[0])
    for a in range(low, high):
        row, out = logits[a], kernel[a]
        for b in range(row.size):
            out[b] = factor * row[b] + (g[b] if columns is None else g[columns[a, b]])
        peak = largest(out)
        for b in range(row.size):
            out[b] = fast_exp(out[b] - peak)
        peaks[a] = peak


@Parallel
def scale_rows(
    chunk: int,
    chunks: int,
    kernel: Array,
    columns: Array | None,
    v: Array,
    wanted: Array,
    power: float,
    cap: Array,
    u: Array,
    sums: Array,
) -> None:
    """``u = min(cap, wanted / (kernel v)^power)`` and this chunk's share of ``kernelᵀ u``, in one pass."""
    low, high = span(chunk, chunks, kernel.shape[0])
    real = kernel.dtype.type
    smallest = 1e-18 if kernel.itemsize == 4 else 1e-150  # keeps products clear of subnormals
    out = sums[chunk]
    for b in range(out.size):
        out[b] = 0
    previous, weight = kernel[min(low, kernel.shape[0] - 1)], real(0)
    for a in range(low, high + 1):
        # The previous row is added to the column sums while this one is read.
        row = kernel[a] if a < high else previous
        total = real(0)
        if columns is None:
            for b in range(row.size):
                total += row[b] * v[b]
                out[b] += weight * previous[b]
        else:
            for b in range(row.size):
                total += row[b] * v[columns[min(a, high - 1), b]]
                out[columns[max(a - 1, 0), b]] += weight * previous[b]
        if a < high:
            u[a] = min(cap[a], wanted[a] / (float(total) if power == 1 else float(total) ** power))
            previous, weight = row, real(u[a] if u[a] > smallest else 0)


@inline
def _fill_level(free: Array, limits: Array, mass: float) -> float:
    """The ``h`` with ``Σ min(limits, h · free) = mass``. Newton's steps rise to it from below."""
    level = 0.0
    for _ in range(_NEWTON_STEPS):
        full, slope = 0.0, 0.0
        for b in range(free.size):
            if level * free[b] >= limits[b]:
                full += limits[b]
            else:
                slope += free[b]
        if slope < 1e-200 or full + level * slope >= mass * (1 - 1e-15):
            break
        level = (mass - full) / slope
    return level


@jit
def scale_columns(
    sums: Array, wanted: Array, power: float, cap: Array, mass: float, exact: Array, v: Array, reach: float
) -> tuple[float, bool]:
    """``v = min(cap, wanted / sums^power)``, with the free constant set to move ``mass`` if that is positive.

    ``exact`` is ``v`` in float64 and without bounds. Returns the mass that changed columns, and whether
    ``v`` has left ``[1 / reach, reach]`` and must be absorbed into the kernel.
    """
    m = v.size
    totals = np.empty(m)
    for b in range(m):
        totals[b] = 1e-37 if v.itemsize == 4 else 1e-280
    for chunk in range(sums.shape[0]):
        for b in range(m):
            totals[b] += sums[chunk, b]
    for b in range(m):
        exact[b] = min(wanted[b] / totals[b], 1e280)
    if power != 1:
        for b in range(m):
            exact[b] = min(wanted[b] / totals[b] ** power, 1e280)
    level = 1.0
    if mass > 0 and cap[0] < np.inf:
        free = np.empty(m)
        for b in range(m):
            free[b] = cap[b] * totals[b]
        level = _fill_level(free, wanted, mass)
    elif mass > 0:
        moved = 0.0
        for b in range(m):
            moved += exact[b] * totals[b]
        for b in range(m):
            exact[b] *= mass / moved
    change, outside = 0.0, 0
    for b in range(m):
        value = min(max(min(exact[b], level * cap[b]), 1e-300), 1e300)
        change += abs(value - v[b]) * totals[b]
        outside += (value > reach) | (value < 1 / reach)
        exact[b] = value
        v[b] = min(max(value, 1 / reach), reach)
    return change, outside > 0


@Parallel
def write_plan(
    chunk: int, chunks: int, kernel: Array, columns: Array | None, u: Array, v: Array, plan: Array, moved: Array
) -> None:
    """``plan = u[:, None] · kernel · v``; ``moved[chunk]`` is how far it went, in the 1-norm."""
    low, high = span(chunk, chunks, kernel.shape[0])
    real = kernel.dtype.type
    smallest = real(1e-18 if kernel.itemsize == 4 else 1e-150)
    total = 0.0
    for a in range(low, high):
        row, out, weight = kernel[a], plan[a], real(u[a] if u[a] > smallest else 0)
        change = real(0)
        for b in range(row.size):
            value = row[b] * (v[b] if columns is None else v[columns[a, b]])
            value = weight * (value if value > smallest else real(0))
            value = value if value > smallest else real(0)
            change += abs(value - out[b])
            out[b] = value
        total += float(change)
    moved[chunk] = total


@Parallel
def margins(chunk: int, chunks: int, plan: Array, columns: Array | None, rows: Array, sums: Array) -> None:
    """Row sums, and this chunk's share of the column sums."""
    low, high = span(chunk, chunks, plan.shape[0])
    out = sums[chunk]
    for b in range(out.size):
        out[b] = 0
    for a in range(low, high):
        row, total = plan[a], plan.dtype.type(0)
        for b in range(row.size):
            total += row[b]
            if columns is None:
                out[b] += row[b]
            else:
                out[columns[a, b]] += row[b]
        rows[a] = total


@Parallel
def inner(chunk: int, chunks: int, x: Array, y: Array, totals: Array) -> None:
    """This chunk's share of ``⟨x, y⟩``. BLAS would wake its own threads for it."""
    low, high = span(chunk, chunks, x.shape[0])
    totals[chunk] = 0
    for a in range(low, high):
        left, right, total = x[a], y[a], x.dtype.type(0)
        for b in range(left.size):
            total += left[b] * right[b]
        totals[chunk] += float(total)
