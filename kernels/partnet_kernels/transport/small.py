"""Many annealing runs at once, for networks of a few dozen elements, where a call per step would cost the most.

Arrays have the shape ``(rows, columns, runs)``, so the runs fill the lanes of the processor's vectors.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.compiling import Array, inline, jit
from ..runtime.scalars import fast_exp

_KEPT = 0.3  # of the logits, at each step; with none, bipartite graphs would flip back and forth
_SCALINGS = 2  # Sinkhorn iterations per step
_LOWEST, _REACH = -25.0, 1e10  # of a logit below its row's largest; of a column's multiplier


class Small(NamedTuple):
    """To lower ``⟨cost − ½ Σ A π Bᵀ, π⟩``, for stacks of matrices ``A`` and ``B``, and measures ``a`` and ``b``.

    Partition ``i`` has the rows from ``cuts[0, i]`` and the columns from ``cuts[1, i]``.
    """

    A: Array
    B: Array
    cost: Array
    a: Array
    b: Array
    cuts: Array


@inline
def _score(problem: Small, plans: Array, half: Array, out: Array) -> None:
    """``out = Σ A π Bᵀ − cost``."""
    n, m, runs = plans.shape
    for x in range(n):
        for y in range(m):
            for s in range(runs):
                out[x, y, s] = -problem.cost[x, y]
        for layer in range(problem.A.shape[0]):
            half.fill(0)
            for c in range(n):
                own = problem.A[layer, x, c]
                if own != 0:
                    for y in range(m):
                        for s in range(runs):
                            half[y, s] += own * plans[c, y, s]
            for y in range(m):
                for d in range(m):
                    theirs = problem.B[layer, y, d]
                    if theirs != 0:
                        for s in range(runs):
                            out[x, y, s] += theirs * half[d, s]


@inline
def _push(box: tuple[int, int, int, int], gains: Array, score: Array, logits: Array, sums: Array, work: Array) -> None:
    """Move the logits towards the score, less its row and column means, at a spread of ``gains``."""
    top, bottom, left, right = box
    real, runs, width, height = score.dtype.type, score.shape[2], right - left, bottom - top
    sums.fill(0)
    for x in range(top, bottom):
        work.fill(0)
        for y in range(left, right):
            for s in range(runs):
                work[s] += score[x, y, s] * real(1 / width)
        for y in range(left, right):
            for s in range(runs):
                score[x, y, s] -= work[s]
                sums[y, s] += score[x, y, s] * real(1 / height)
    work.fill(1e-14)
    for x in range(top, bottom):
        for y in range(left, right):
            for s in range(runs):
                score[x, y, s] -= sums[y, s]
                work[s] += score[x, y, s] * score[x, y, s]
    for s in range(runs):
        work[s] = (1 - _KEPT) * gains[s] * np.sqrt(width * height / work[s])
    for x in range(top, bottom):
        for y in range(left, right):
            for s in range(runs):
                logits[x, y, s] = real(_KEPT) * logits[x, y, s] + work[s] * score[x, y, s]


@inline
def _scale(
    box: tuple[int, int, int, int], problem: Small, logits: Array, out: Array, u: Array, v: Array, sums: Array
) -> None:
    """``out = exp(logits)``, and multipliers ``u`` and ``v`` that bring it near the measures."""
    top, bottom, left, right = box
    real, runs = out.dtype.type, out.shape[2]
    for x in range(top, bottom):
        for s in range(runs):
            u[x, s] = logits[x, left, s]
        for y in range(left, right):
            for s in range(runs):
                u[x, s] = max(u[x, s], logits[x, y, s])
        for y in range(left, right):
            for s in range(runs):
                out[x, y, s] = fast_exp(max(logits[x, y, s] - u[x, s], real(_LOWEST)))
    for _ in range(_SCALINGS):
        sums.fill(1e-30)
        for x in range(top, bottom):
            for s in range(runs):
                u[x, s] = 0
            for y in range(left, right):
                for s in range(runs):
                    u[x, s] += out[x, y, s] * v[y, s]
            for s in range(runs):
                u[x, s] = problem.a[x] / u[x, s]
            for y in range(left, right):
                for s in range(runs):
                    sums[y, s] += out[x, y, s] * u[x, s]
        for y in range(left, right):
            for s in range(runs):
                v[y, s] = min(max(problem.b[y] / sums[y, s], real(1 / _REACH)), real(_REACH))


@jit
def anneal_small(problem: Small, gains: Array, tol: float, logits: Array, plans: Array, score: Array) -> bool:
    """Turn ``logits`` into ``plans``, which come in as zeros; ``score`` ends as minus their gradient.

    Step ``t`` uses the gradient in units of its spread, times ``gains[t, run]``. Stops, and returns True, once a step
    moves at most ``tol`` of the mass in every run.
    """
    (n, m, runs), cuts, real = plans.shape, problem.cuts, plans.dtype
    u, v, sums = np.empty((n, runs), real), np.empty((m, runs), real), np.empty((m, runs), real)
    work, moved = np.empty(runs, real), np.empty(runs, real)
    v.fill(1)
    for t in range(len(gains) + 1):
        moved.fill(0)
        for i in range(cuts.shape[1] - 1):
            box = (cuts[0, i], cuts[0, i + 1], cuts[1, i], cuts[1, i + 1])
            if t > 0:
                _push(box, gains[t - 1], score, logits, sums, work)
            _scale(box, problem, logits, score, u, v, sums)
            for x in range(box[0], box[1]):
                for y in range(box[2], box[3]):
                    for s in range(runs):
                        value = score[x, y, s] * u[x, s] * v[y, s]
                        moved[s] += abs(value - plans[x, y, s])
                        plans[x, y, s] = value
        _score(problem, plans, sums, score)
        settled = t > 0
        for s in range(runs):
            settled &= moved[s] <= tol
        if settled:
            return True
    return False
