"""The entropic projection: Sinkhorn's scaling, stable at any temperature and for every constraint."""

import math

import numpy as np

from partnet_kernels.transport import sinkhorn

from ..model.checks import Array
from ..model.couplings import Plan
from ..problems.constraints import Constraint

_LARGEST_EXPONENT = 600.0  # float64 overflows at 709
_REACH = {4: 12, 8: 40}  # by a float's bytes: the logarithm of the multipliers that a stored kernel can take
_WARM_REBUILDS = 4  # of the kernel, before the last potentials are given up
# Potentials move a few units per iteration, so a cold start comes down in stages from a high temperature.
_EASY_SPREAD, _COOLING, _STAGE_ITERATIONS, _STAGE_TOL = 60, 3.0, 50, 1e-3
_LOWEST_PEAK = -5  # logits are lifted to this, so that capped rows can move the mass at all


def _exp(x: Array) -> Array:
    return np.exp(np.minimum(np.maximum(x, -_LARGEST_EXPONENT), _LARGEST_EXPONENT))


class Scaling:
    """Keeps ``plan = exp(logits + f[:, None] + g) · a ⊗ b`` on a constraint.

    Iterations multiply a stored kernel, which is fast. Whenever a multiplier leaves a safe range it is
    absorbed into ``g`` and the kernel is rebuilt (Schmitzer, *Stabilized Sparse Scaling Algorithms for
    Entropy Regularized Transport Problems*). Each projection starts from the potentials of the last.
    """

    def __init__(self, constraint: Constraint, plan: Plan) -> None:
        self.constraint, self.plan = constraint, plan
        (n, m), dtype = plan.shape, plan.values.dtype
        self.logits = np.zeros_like(plan.values)
        self.f, self.g = np.zeros(n), np.zeros(m)
        self._real = dtype.type
        self._kernel = np.empty_like(plan.values)
        self._logs = np.log(constraint.a), np.log(constraint.b)
        self._measures = np.array(constraint.a), np.array(constraint.b)
        self._uncapped = np.full(n, np.inf), np.full(m, np.inf)
        self._peaks, self._u, self._exact_v = np.empty(n), np.empty(n), np.empty(m)
        self._zeros = np.zeros(n, dtype), np.zeros(m, dtype)
        self._v = np.empty(m, dtype)
        self._sums = np.empty((plan.chunks, m), dtype)
        self._moved = np.empty(plan.chunks)
        self._reach = math.exp(_REACH[dtype.itemsize])
        self._cold = True

    def remember_plan(self) -> None:
        """Take the logits from the plan, for steps that multiply it."""
        ratio = self.plan.values / self.plan.outer(*self._measures)
        self.logits[:] = np.log(np.maximum(ratio, 1e-300))

    def push(self, keep: float, factor: float, gradient: Array) -> None:
        """Set ``logits = keep · log(plan / a ⊗ b) + factor · gradient``."""
        real, plan = self._real, self.plan
        f, g = self.f.astype(real), self.g.astype(real)
        sinkhorn.mix(plan.chunks, self.logits, plan.columns, real(keep), f, g, real(factor), gradient)

    def blend(self, keep: float, factor: float, other: Array) -> None:
        """Set ``logits = keep · logits + factor · other``. The potentials are kept for the next projection."""
        real, plan = self._real, self.plan
        sinkhorn.mix(plan.chunks, self.logits, plan.columns, real(keep), *self._zeros, real(factor), other)

    def project(self, temperature: float, iterations: int, tol: float = 0.0) -> tuple[float, bool]:
        """Update the plan. Returns how far it moved, and whether the marginals came within ``tol``.

        ``temperature`` is the weight of the entropy, which soft constraints are measured against.
        """
        plan, settled = self.plan, False
        if tol and not self._cold:
            settled, lost = self._scale(1.0, temperature, iterations, tol, _WARM_REBUILDS)
            self._cold = lost
        if self._cold or not tol:
            spread = float(np.ptp(self.logits)) if tol else 0.0
            stages = math.ceil(math.log(spread / _EASY_SPREAD, _COOLING)) if spread > _EASY_SPREAD * _COOLING else 0
            if stages:
                self.g[:] = 0
            for stage in range(stages, 0, -1):
                warmer, limit = temperature * _COOLING**stage, min(iterations, _STAGE_ITERATIONS)
                self._scale(_COOLING**-stage, warmer, limit, _STAGE_TOL, iterations)
                self.g *= _COOLING
            settled, self._cold = self._scale(1.0, temperature, iterations, tol, iterations)[0], False
        sinkhorn.write_plan(plan.chunks, self._kernel, plan.columns, self._u, self._v, plan.values, self._moved)
        return float(self._moved.sum()), settled

    def _scale(
        self, factor: float, temperature: float, iterations: int, tol: float, rebuilds: int
    ) -> tuple[bool, bool]:
        """Iterate on ``factor · logits``. Returns whether that converged, and whether it ran out of rebuilds."""
        constraint, plan, (log_a, log_b) = self.constraint, self.plan, self._logs
        p, q = (1.0 if s == math.inf else s / (s + temperature) for s in constraint.strengths)
        mass = 0.0 if constraint.balanced else float(constraint.mass)
        kernel, u, v, sums, exact_v = self._kernel, self._u, self._v, self._sums, self._exact_v
        for _ in range(rebuilds):
            shift = (self.g + log_b).astype(self._real)
            sinkhorn.exponentiate(
                plan.chunks, self.logits, plan.columns, self._real(factor), shift, self._peaks, kernel
            )
            g = shift - log_b
            (rows, columns), (row_cap, column_cap) = self._measures, self._uncapped
            if p < 1:  # constant factors are free here, since the total mass is set at every iteration
                rows = _exp((logs := log_a + (1 - p) * self._peaks) - logs.max())
            if q < 1:
                columns = columns * _exp((q - 1) * (g + log_b - shift.max()))
            if constraint.capped[0]:
                lift = max(0.0, _LOWEST_PEAK - self._peaks.max()) if mass else 0.0
                g, self._peaks = g + lift, self._peaks + lift
                row_cap = _exp(log_a + self._peaks)
            if constraint.capped[1]:
                column_cap = _exp((g.max() if mass else 0.0) - g)
            v.fill(1)
            change, outside = math.inf, False
            while iterations > 0 and change > tol and not outside:
                sinkhorn.scale_rows(plan.chunks, kernel, plan.columns, v, rows, p, row_cap, u, sums)
                if p < 1:
                    correction = mass / float((sums * v).sum())
                    rows, u[:], sums[:] = rows * correction, u * correction, sums * correction
                change, outside = sinkhorn.scale_columns(sums, columns, q, column_cap, mass, exact_v, v, self._reach)
                iterations -= 1
            if p == 1 and q < 1:  # end on the side that must hold exactly
                sinkhorn.scale_rows(plan.chunks, kernel, plan.columns, v, rows, p, row_cap, u, sums)
            self.f = np.log(np.maximum(u, 1e-300)) - self._peaks - log_a
            self.g = g + np.log(exact_v)
            if not outside or iterations <= 0:
                return change <= tol, False
        return False, True
