"""The exact projection: the vertex of the coupling polytope with the least linear cost."""

import numpy as np

from ..checks import Array
from .constraints import Constraint


class Transport:
    """Solves a run of transport problems under one constraint, each from the potentials of the last."""

    def __init__(self, constraint: Constraint, peaked: bool = False) -> None:
        self.constraint, self._peaked = constraint, peaked
        a, b, mass = constraint.a, constraint.b, constraint.mass
        # What a capped side does not move goes to a dummy point (Chapel, Alaya and Gasso, 2020).
        self._a = np.append(a, b.sum() - mass) if constraint.capped[1] else np.array(a)
        self._b = np.append(b, a.sum() - mass) if constraint.capped[0] else np.array(b)
        self._b *= self._a.sum() / self._b.sum()
        self._cost = np.zeros((self._a.size, self._b.size))

    def __call__(self, cost: Array) -> Array:
        n, m = cost.shape
        if self.constraint.one_to_one and (self._peaked or n * m <= 100 * 100):
            from scipy.optimize import linear_sum_assignment

            vertex = np.zeros((n, m))
            vertex[linear_sum_assignment(cost)] = self.constraint.a[0]
            return vertex
        # POT's simplex itself: ot.emd adds checks that cost more than a 20-node solve.
        from ot.lp.emd_wrap import emd_c

        # Its tolerances are absolute, and it wants no negative cost.
        inside = np.subtract(cost, cost.min(), out=self._cost[:n, :m])
        inside /= inside.max() or 1.0
        if all(self.constraint.capped):
            self._cost[n, m] = 2.0
        vertex, *_, code = emd_c(self._a, self._b, self._cost, 2**62, 1, None, None)
        if code != 1:
            raise RuntimeError(f"POT's network simplex ended with result code {code}")
        vertex = np.ascontiguousarray(vertex[:n, :m])
        vertex[vertex < 1e-15 * self.constraint.mass] = 0  # rounding dust would blur the support
        return vertex
