"""A whole annealing run for networks of a few dozen elements, where a call per step would cost the most."""

import numpy as np

from .runtime import Array, inline, jit
from .scalars import fast_exp, largest


@inline
def _add_turned_product(left: Array, x: Array, row: Array, out: Array) -> None:
    """``out += (left x)ᵀ``."""
    for a in range(left.shape[0]):
        for d in range(row.size):
            row[d] = 0
        for c in range(left.shape[1]):
            weight = left[a, c]
            if weight != 0:
                for d in range(row.size):
                    row[d] += weight * x[c, d]
        for d in range(row.size):
            out[d, a] += row[d]


@jit
def anneal_small(
    A: Array, B: Array, cost: Array, a: Array, b: Array, cuts: Array, gains: Array, plans: Array, values: Array
) -> None:
    """Turn each of ``plans`` from starting logits into a coupling that lowers ``⟨cost − ½ Σ A π Bᵀ, π⟩``.

    ``A`` and ``B`` are stacks of matrices. Partition ``i`` has the rows from ``cuts[0, i]`` and the columns
    from ``cuts[1, i]``. Step ``t`` uses the gradient in units of its spread, times ``gains[start, t]``.
    """
    n, m = cost.shape
    real = np.float32
    logits, score, half = np.empty((n, m), real), np.empty((n, m), real), np.empty((m, n), real)
    wide, tall, sums, v = np.empty(m, real), np.empty(n, real), np.empty(m, real), np.empty(m, real)
    for start in range(plans.shape[0]):
        plan = plans[start]
        for x in range(n):
            for y in range(m):
                logits[x, y], plan[x, y] = plan[x, y], 0
        for y in range(m):
            v[y] = b[y]
        for t in range(gains.shape[1] + 1):
            for i in range(cuts.shape[1] - 1):
                top, bottom, left, right = cuts[0, i], cuts[0, i + 1], cuts[1, i], cuts[1, i + 1]
                vi, bi, si, width = v[left:right], b[left:right], sums[left:right], right - left
                if t > 0:
                    for y in range(width):
                        si[y] = 0
                    for x in range(top, bottom):
                        row, mean = score[x, left:right], real(0)
                        for y in range(width):
                            mean += row[y]
                        for y in range(width):
                            row[y] -= mean / real(width)
                            si[y] += row[y] / real(bottom - top)
                    spread = real(1e-14)
                    for x in range(top, bottom):
                        row = score[x, left:right]
                        for y in range(width):
                            row[y] -= si[y]
                            spread += row[y] * row[y]
                    gain = real(0.5 * gains[start, t - 1] * np.sqrt(width * (bottom - top) / spread))
                    for x in range(top, bottom):
                        row, old = score[x, left:right], logits[x, left:right]
                        for y in range(width):
                            old[y] = real(0.5) * old[y] + gain * row[y]
                for x in range(top, bottom):
                    row, out = logits[x, left:right], plan[x, left:right]
                    peak = largest(row)
                    for y in range(width):
                        out[y] = fast_exp(max(row[y] - peak, real(-25)))
                for _ in range(3):
                    for y in range(width):
                        si[y] = 1e-30
                    for x in range(top, bottom):
                        row, total = plan[x, left:right], real(0)
                        for y in range(width):
                            total += row[y] * vi[y]
                        tall[x] = weight = a[x] / total
                        for y in range(width):
                            si[y] += weight * row[y]
                    for y in range(width):
                        vi[y] = min(max(bi[y] / si[y], real(1e-10)), real(1e10))
                for x in range(top, bottom):
                    row = plan[x, left:right]
                    for y in range(width):
                        row[y] *= tall[x] * vi[y]
            for x in range(n):
                for y in range(m):
                    score[x, y] = -cost[x, y]
            for term in range(A.shape[0]):
                half.fill(0)
                _add_turned_product(A[term], plan, wide, half)
                _add_turned_product(B[term], half, tall, score)
        values[start] = 0
        for x in range(n):
            for y in range(m):
                values[start] += plan[x, y] * (cost[x, y] - score[x, y]) / 2
