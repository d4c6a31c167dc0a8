"""Frank–Wolfe steps for networks of a few dozen elements, with a transport simplex that starts from its last basis.

POT's simplex solves each problem afresh, and a call to it from Python costs more than a whole descent here.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.compiling import Array, inline, jit
from .small import Small

_NUDGE = 1e-13  # of the mass, added to each row, so that no basis is degenerate and the simplex cannot cycle
_DUST = 1e-15  # rounding errors would blur the support
_CHEAPER = 1e-11  # of the largest cost; a smaller saving is a rounding error
_PIVOTS = 100  # per node, at most; a guard against cycling


class Tree(NamedTuple):
    """A basis over rows and then columns, rooted at the first row. A node's flow is on the edge to its parent."""

    parents: Array
    flows: Array
    potentials: Array
    marks: Array  # scratch


@inline
def _plant(tree: Tree, a: Array, b: Array, gains: Array) -> None:
    """A first basis: each step fills the best cell in the line that still has mass, and so joins one more node."""
    parents, flows, left, _ = tree
    n, m = gains.shape
    for x in range(n + m):
        parents[x], left[x] = -2, a[x] + _NUDGE if x < n else b[x - n]
    total = 0.0
    for x in range(n + m):
        total += left[x] if x < n else -left[x]
    left[n + m - 1] += total
    parents[0], current, rows, columns = -1, 0, n - 1, m
    while rows + columns:
        low, high = (n, n + m) if current < n else (0, n)
        chosen, most = -1, -np.inf
        for x in range(low, high):
            gain = gains[current, x - n] if current < n else gains[x, current - n]
            if parents[x] == -2 and gain >= most:
                chosen, most = x, gain
        rows, columns = rows - (chosen < n), columns - (chosen >= n)
        parents[chosen], flows[chosen] = current, max(min(left[current], left[chosen]), 0.0)
        left[current] -= flows[chosen]
        left[chosen] -= flows[chosen]
        own, others = (rows, columns) if current < n else (columns, rows)
        if others == 0 or (own > 0 and left[chosen] > left[current]):
            current = chosen


@inline
def _price(tree: Tree, gains: Array) -> None:
    """Potentials that add up to the gain on every edge of the basis."""
    parents, _, potentials, path = tree
    n, m = gains.shape
    for x in range(n + m):
        potentials[x] = np.nan if x else 0.0
    for x in range(n + m):
        length = 0
        while potentials[x] != potentials[x]:
            path[length], x, length = x, parents[x], length + 1
        for step in range(length):
            y = path[length - 1 - step]
            potentials[y] = (gains[y, x - n] if y < n else gains[x, y - n]) - potentials[x]
            x = y


@inline
def _pivot(tree: Tree, row: int, column: int, n: int) -> None:
    """Let the edge between two nodes in, and the first edge out that runs dry on the cycle that it closes."""
    parents, flows, _, marks = tree
    x = column
    while x >= 0:
        marks[x], x = 0, parents[x]
    x = row
    while x >= 0:
        marks[x], x = 1, parents[x]
    top = column
    while not marks[top]:
        top = parents[top]
    leaving, end, amount = -1, row, np.inf
    for start in (row, column):  # going up from either end, the edges that start at a node of its kind lose
        x = start
        while x != top:
            if (x < n) == (start < n) and flows[x] < amount:
                leaving, end, amount = x, start, flows[x]
            x = parents[x]
    for start in (row, column):
        x = start
        while x != top:
            flows[x] += -amount if (x < n) == (start < n) else amount
            x = parents[x]
    x, above, flow = end, row + column - end, amount
    while above != leaving:
        parents[x], flows[x], above, flow, x = above, flow, x, flows[x], parents[x]


@inline
def _transport(tree: Tree, a: Array, b: Array, gains: Array, out: Array) -> None:
    """``out`` becomes the vertex with the greatest ``⟨gains, out⟩``."""
    (n, m), potentials, peak = gains.shape, tree.potentials, 0.0
    for x in range(n):
        for y in range(m):
            peak, out[x, y] = max(peak, abs(gains[x, y])), 0
    _price(tree, gains)
    x, calm = 0, 0
    for _ in range(_PIVOTS * n * (n + m)):
        chosen, most = -1, potentials[x] + _CHEAPER * peak
        for y in range(m):
            if gains[x, y] - potentials[n + y] > most:
                chosen, most = y, gains[x, y] - potentials[n + y]
        calm = calm + 1 if chosen < 0 else 0
        if calm == n:
            break
        if chosen >= 0:
            _pivot(tree, x, n + chosen, n)
            _price(tree, gains)
        x = x + 1 if x + 1 < n else 0
    for x in range(n + m):  # from here on, the true mass that each subtree has to spare
        potentials[x] = 0
    for x in range(n + m):
        y, mass = x, a[x] if x < n else -b[x - n]
        while y > 0:
            potentials[y] += mass
            y = tree.parents[y]
    for x in range(1, n + m):
        flow = potentials[x] if x < n else -potentials[x]
        out[min(x, tree.parents[x]), max(x, tree.parents[x]) - n] = flow if flow > _DUST else 0


@inline
def _product(problem: Small, plan: Array, half: Array, out: Array) -> None:
    """``out = Σ A plan Bᵀ``, for a plan with few entries."""
    n, m = plan.shape
    for x in range(n):
        for y in range(m):
            out[x, y] = 0
    for layer in range(problem.A.shape[0]):
        for c in range(n):
            for y in range(m):
                half[y] = 0
            for d in range(m):
                if plan[c, d] != 0:
                    for y in range(m):
                        half[y] += plan[c, d] * problem.B[layer, y, d]
            for x in range(n):
                if problem.A[layer, x, c] != 0:
                    for y in range(m):
                        out[x, y] += problem.A[layer, x, c] * half[y]


@jit
def descend_small(problem: Small, starts: Array, steps: int, tol: float, plans: Array, values: Array) -> bool:
    """Round each of the ``starts`` to a vertex, and go down from there to one of the ``plans``, of a given value.

    A descent ends once a round of steps gains under ``tol`` of the value. Returns whether all did within ``steps``.
    """
    (count, n, m), cuts, cost, k = starts.shape, problem.cuts, problem.cost, problem.cuts.shape[1] - 1
    parents, marks = np.empty((k, n + m), np.int64), np.empty((k, n + m), np.int64)
    flows, potentials = np.empty((k, n + m)), np.empty((k, n + m))
    gains, pulls, turn, change = np.empty((n, m)), np.empty((n, m)), np.empty((n, m)), np.empty((n, m))
    converged = True
    for s in range(count):
        plan, gain = plans[s], np.inf
        for x in range(n):
            for y in range(m):
                plan[x, y], pulls[x, y], gains[x, y] = 0, 0, starts[s, x, y]
        for step in range(steps + 1):
            gain = 0.0
            for i in range(k):
                top, bottom, left, right = cuts[0, i], cuts[0, i + 1], cuts[1, i], cuts[1, i + 1]
                tree, own = Tree(parents[i], flows[i], potentials[i], marks[i]), gains[top:bottom, left:right]
                for x in range(n):
                    for y in range(m):
                        turn[x, y], gains[x, y] = plan[x, y], pulls[x, y] - cost[x, y] if step else gains[x, y]
                a, b = problem.a[top:bottom], problem.b[left:right]
                if step == 0:
                    _plant(tree, a, b, own)
                _transport(tree, a, b, own, turn[top:bottom, left:right])
                for x in range(n):
                    for y in range(m):
                        turn[x, y] -= plan[x, y]
                _product(problem, turn, potentials[i], change)
                slope, curvature = 0.0, 0.0
                for x in range(n):
                    for y in range(m):
                        slope += gains[x, y] * turn[x, y]
                        curvature += change[x, y] * turn[x, y]
                length = min(max(-slope / curvature, 0.0), 1.0) if step and curvature < 0 else 1.0
                gain += (slope + curvature * length / 2) * length
                for x in range(n):
                    for y in range(m):
                        plan[x, y] += length * turn[x, y]
                        plan[x, y] *= plan[x, y] > _DUST
                        pulls[x, y] += length * change[x, y]
            values[s] = 0
            for x in range(n):
                for y in range(m):
                    values[s] += (cost[x, y] - pulls[x, y] / 2) * plan[x, y]
            if step and gain <= tol * abs(values[s]):
                break
        else:
            converged = False
    return converged
