"""The L² projection, whose couplings are exactly sparse."""

import math

import numpy as np
from scipy.optimize import minimize

from partnet_kernels.transport.quadratic import hinge

from ..model.checks import Array
from ..model.couplings import Plan
from ..problems.constraints import Constraint

_COOLING = 10.0  # a cold start comes down by this factor from a large epsilon, where the dual is well conditioned
_LBFGS = {"maxiter": 500, "ftol": 0.0, "gtol": 1e-10, "maxls": 60}  # only the marginals' error ends it
_LARGEST_EXPONENT = 50  # a line search's wild trial must not overflow
_FEASIBLE = 1e-4  # the mass that a repair may move, if the projection converged


class QuadraticProjection:
    """Minimises ``⟨cost, π⟩ + ε/2 · Σ π² / (a ⊗ b)`` under a constraint, by L-BFGS on the dual.

    The solution is ``π = max(f[:, None] + g + h − cost / ε, 0) · a ⊗ b`` (Blondel, Seguy and Rolet,
    *Smooth and Sparse Optimal Transport*), where ``h`` is the multiplier of the total mass.
    """

    def __init__(self, constraint: Constraint, plan: Plan, epsilon: float) -> None:
        self.constraint, self.plan, self.epsilon = constraint, plan, epsilon
        n, m = plan.shape
        self._measures = np.array(constraint.a), np.array(constraint.b)
        self._roots = np.sqrt(np.concatenate([*self._measures, [1.0]]))  # evens out the dual's curvature
        self._duals: Array | None = None
        self._rows, self._sums = np.empty((2, n)), np.empty((plan.chunks, m))
        caps = np.repeat([0.0 if capped else np.inf for capped in (*constraint.capped, False)], (n, m, 1))
        self._bounds = [(None, cap) for cap in caps] if any(constraint.capped) else None

    def _negative_dual(self, scaled: Array, cost: Array, epsilon: float) -> tuple[float, Array]:
        n, (a, b) = len(cost), self._measures
        duals = scaled / self._roots
        f, g, h = duals[:n], duals[n:-1], duals[-1]
        hinge(self.plan.chunks, cost, f + h, g, a, b, self._rows, self._sums)
        value = a @ self._rows[1] / 2 - h * self.constraint.mass
        moved = [a * self._rows[0], b * self._sums.sum(0)]
        slopes = []
        for potential, measure, strength, sums in zip((f, g), (a, b), self.constraint.strengths, moved):
            if strength == math.inf:
                value, wanted = value - measure @ potential, measure
            else:
                exponent = np.minimum(-potential * epsilon / strength, _LARGEST_EXPONENT)
                value += strength / epsilon * measure @ np.expm1(exponent)
                wanted = measure * np.exp(exponent)
            slopes.append(sums - wanted)
        return value, np.concatenate([*slopes, [moved[0].sum() - self.constraint.mass]]) / self._roots

    def __call__(self, t: int, gradient: Array) -> tuple[float, bool]:
        spread = float(np.ptp(gradient))
        epsilon = max(self.epsilon, 1e-9 * spread)
        shifted = (gradient - gradient.min()).astype(np.float64)
        stages = max(0, int(math.log10(max(spread / epsilon, 1)) / math.log10(_COOLING))) if self._duals is None else 0
        duals = np.zeros(self._roots.size) if self._duals is None else self._duals
        for stage in range(stages, -1, -1):
            now = epsilon * _COOLING**stage
            cost = shifted / now
            found = minimize(
                self._negative_dual, duals, (cost, now), "L-BFGS-B", True, bounds=self._bounds, options=_LBFGS
            )
            duals = found.x * (_COOLING if stage else 1)
        self._duals, n = duals, len(cost)
        duals = duals / self._roots
        plan = np.maximum(duals[:n, None] + (duals[n:-1] + duals[-1]) - cost, 0) * self.plan.outer(*self._measures)
        feasible = self.constraint.enforce(plan.copy())
        moved = float(np.abs(feasible - self.plan.values).sum())
        self.plan.values[:] = feasible
        return moved, bool(np.abs(feasible - plan).sum() < _FEASIBLE)
