"""The exact projection: the vertex of the coupling polytope with the least linear cost."""

import numpy as np

from partnet_kernels.transport import rounding

from ..model.checks import Array
from ..model.couplings import from_entries
from ..problems.constraints import Constraint
from . import simplex

_LARGE = 300 * 300  # entries, from which sorting and pricing are worth a try
_ASSIGNED_UP_TO = 100 * 100  # entries; beyond, the simplex beats the assignment solver on smooth costs
_PRICINGS, _PRICED = 12, 8  # rounds, before the whole problem is solved; and the entries that a line adds in each


class Transport:
    """Solves a series of transport problems under one constraint, each by the fastest exact method.

    ``peaked`` says that the costs are a row term plus a column term, except in a few entries of each row.
    """

    def __init__(self, constraint: Constraint, peaked: bool = False) -> None:
        self.constraint, self._peaked = constraint, peaked
        a, b, mass = constraint.a, constraint.b, constraint.mass
        # What a capped side does not move goes to a dummy point (Chapel, Alaya and Gasso, 2020).
        self._a = np.append(a, b.sum() - mass) if constraint.capped[1] else np.array(a)
        self._b = np.append(b, a.sum() - mass) if constraint.capped[0] else np.array(b)
        self._b *= self._a.sum() / self._b.sum()
        self._cost = np.zeros((self._a.size, self._b.size))
        self._fresh = True
        self._last: tuple[Array, Array] | None = None  # the support and column potentials of the last solution

    def __call__(self, cost: Array) -> Array:
        (n, m), constraint = cost.shape, self.constraint
        first, self._fresh = self._fresh, False
        if first and n * m > _LARGE and constraint.balanced and (vertex := self._by_sorting(cost)) is not None:
            return vertex
        if constraint.one_to_one and (self._peaked or n * m <= _ASSIGNED_UP_TO):
            from scipy.optimize import linear_sum_assignment

            # Row and column terms do not change the answer, but they slow the search tenfold.
            for axis in (1, 0) if self._peaked else ():
                cost = cost if constraint.capped[1 - axis] else cost - cost.max(axis, keepdims=True)
            vertex = np.zeros((n, m))
            vertex[linear_sum_assignment(cost)] = constraint.a[0]
            return vertex
        # The simplex has absolute tolerances, and wants no negative cost.
        inside = np.subtract(cost, cost.min(), out=self._cost[:n, :m])
        inside /= inside.max() or 1.0
        if all(constraint.capped):
            self._cost[n, m] = 2.0
        vertex = self._by_pricing() if self._last else None
        vertex = np.ascontiguousarray((self._by_simplex() if vertex is None else vertex)[:n, :m])
        vertex[vertex < 1e-15 * constraint.mass] = 0  # rounding dust would blur the support
        return vertex

    def _by_sorting(self, cost: Array) -> Array | None:
        """Solve by sorting if the cost has rank one. That is the simplex's worst case, and common in first steps."""
        across = cost - cost[0]
        across -= across[:, :1].copy()
        a, b = np.unravel_index(np.abs(across).argmax(), cost.shape)
        x, y = across[:, b], across[a] / (across[a, b] or 1)
        if np.abs(across - np.outer(x, y)).max() > 1e-12 * abs(across[a, b]) + 1e-15 * abs(cost[a, b]):
            return None
        rows, columns = np.argsort(x, kind="stable"), np.argsort(-y, kind="stable")
        at_rows, at_columns, masses = rounding.north_west(self._a[rows], self._b[columns], self.constraint.mass)
        return from_entries(rows[at_rows], columns[at_columns], masses, cost.shape, False)

    def _by_simplex(self) -> Array:
        vertex, potentials = simplex.dense(self._a, self._b, self._cost)
        if vertex.size > _LARGE:
            self._last = np.flatnonzero(vertex), potentials
        return vertex

    def _by_pricing(self) -> Array | None:
        """Solve on a few entries, add those that the potentials show to be cheaper, and repeat until none is."""
        assert self._last is not None
        (places, v), cost, (n, m) = self._last, self._cost, self._cost.shape
        u, vertex = (cost - v).min(1) + 1, None  # the shift makes the first round take each line's cheapest
        for _ in range(_PRICINGS):
            by_row, by_column = np.full((n, _PRICED), -1, np.int32), np.full((m, _PRICED), -1, np.int32)
            rounding.cheapest_entries(cost, u, v, by_row, by_column)
            fresh = [
                (np.arange(n)[:, None] * m + by_row)[by_row >= 0],
                (by_column * np.int64(m) + np.arange(m)[:, None])[by_column >= 0],
            ]
            if vertex is not None and not fresh[0].size:
                self._last = vertex[0].astype(np.int64) * m + vertex[1].astype(np.int64), v
                return from_entries(*vertex, (n, m), False)
            places = np.sort(np.concatenate([places, *fresh]))
            places = places[np.diff(places, prepend=-1) > 0]
            if (found := simplex.on_entries(self._a, self._b, *np.divmod(places, m), cost.ravel()[places])) is None:
                break
            vertex, u, v = found
        return None
