"""A step for each of the paper's methods. Each moves one partition's plan, given its gradient."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import rel_entr

from ..model.checks import Array
from ..model.couplings import Plan
from ..problems.constraints import Constraint
from .exact import Transport
from .scaling import Scaling

Update = Callable[[int, Array], tuple[float, bool]]
"""Takes the iteration and the gradient. Returns the size of the change, and whether its projection converged."""

Derivative = Callable[[int, Sequence[Plan], Array], None]

SINKHORN_ITERATIONS = 1000
# By a float's bytes. Float64 follows the exact iterates; float32 need not resolve marginals far below the next move.
_MARGINAL_TOL, _SLACK = {4: 1e-5, 8: 1e-10}, {4: 1e-2, 8: 0.0}
_COLDEST = {4: 1e-7, 8: 1e-13}  # below this temperature, rounding errors in the gradient decide
_LARGEST_MOVE = 0.1  # of the mass; a larger one earns no more slack
_LENGTH_TOL, _LOCAL = 1e-3, 1e-2  # of a line search; and the move within which the quadratic model holds


class Mirror:
    """Minimises ``⟨∇, π⟩ + ε KL(π | a ⊗ b) + step · KL(π | the last π)``: Algorithms 3 and 4 in one.

    Repeating it on one gradient is the proximal point method, which tends to the exact solution.
    """

    def __init__(
        self,
        constraint: Constraint,
        plan: Plan,
        epsilon: float,
        step: Callable[[int], float] | None,
        repeats: int = 1,
        iterations: int = SINKHORN_ITERATIONS,
    ) -> None:
        self.scaling, self.epsilon, self.step = Scaling(constraint, plan), epsilon, step
        self.repeats, self.iterations = repeats, iterations
        size, self._moved = plan.values.itemsize, 0.0
        self._tol, self._slack, self._coldest = constraint.mass * _MARGINAL_TOL[size], _SLACK[size], _COLDEST[size]
        if step:
            self.scaling.remember_plan()

    def __call__(self, t: int, gradient: Array) -> tuple[float, bool]:
        step, scaling, total = min(self.step(t), 1e200) if self.step else 0.0, self.scaling, 0.0
        temperature = max(step + self.epsilon, self._coldest)
        for _ in range(self.repeats):
            scaling.push(step / (step + self.epsilon) if step else 0.0, -1 / temperature, gradient)
            moved, settled = scaling.project(temperature, self.iterations, max(self._tol, self._slack * self._moved))
            total, self._moved = total + moved, min(moved, _LARGEST_MOVE * scaling.constraint.mass)
        return total / scaling.constraint.mass, settled

    def entropy(self) -> float:
        """Return ``Σ π log(π / a ⊗ b)``, computed from the logits."""
        scaling = self.scaling
        rows, columns = scaling.plan.margins()
        return scaling.plan.inner(scaling.logits) + float(rows @ scaling.f + columns @ scaling.g)


class FrankWolfe:
    """Algorithms 1 and 2: move towards the best response to the gradient, with an exact line search.

    The gradient is affine in the plan, so it is kept up to date with one product per step.
    """

    floor = 1e-30  # a step's gain is measured against the objective, or against this if it is larger

    def __init__(
        self,
        i: int,
        constraint: Constraint,
        plans: list[Plan],
        derivative: Derivative | None,
        epsilon: float,
        peaked: bool,
    ) -> None:
        self.i, self.constraint, self.plans, self.derivative, self.epsilon = (i, constraint, plans, derivative, epsilon)
        self._target = Plan(plans[i].values.copy())
        self._ahead = np.empty_like(self._target.values) if derivative else None
        self._respond = Mirror(constraint, self._target, epsilon, None) if epsilon else None
        self._transport = Transport(constraint, peaked)

    def __call__(self, t: int, gradient: Array) -> tuple[float, bool]:
        plan, target, settled = self.plans[self.i], self._target, True
        if self._respond:
            settled = self._respond(t, gradient)[1]
        else:
            target.values = self._transport(gradient).astype(gradient.dtype, copy=False)
        here = plan.inner(gradient)
        slope, curvature = target.inner(gradient) - here, 0.0
        if self.derivative and self._ahead is not None:
            self.derivative(self.i, [target if p is plan else p for p in self.plans], self._ahead)
            curvature = target.inner(self._ahead) - plan.inner(self._ahead) - slope
        if self._respond:
            change = float(np.abs(target.values - plan.values).sum()) / self.constraint.mass
            length = self._entropic_length(plan.values, target.values, slope, curvature) if curvature > 0 else 1.0
        else:
            if curvature > 0:
                length = min(1.0, max(0.0, -slope / curvature))
            else:
                length = float(slope + curvature / 2 < 0 or (t == 0 and slope <= 0))
            gain = -(slope + curvature * length / 2) * length
            change = gain / max(abs(here), self.floor) if gain > 4 * np.finfo(gradient.dtype).eps * abs(here) else 0.0
        for now, then in ((plan.values, target.values), (gradient, self._ahead)):
            if then is not None and length == 1:
                np.copyto(now, then)
            elif then is not None and length > 0:
                now *= 1 - length
                now += length * then
        return change, settled

    def _entropic_length(self, plan: Array, target: Array, slope: float, curvature: float) -> float:
        """Find the best step length by a bounded scalar search. The objective is convex along the segment."""
        from scipy.optimize import minimize_scalar

        product = np.outer(self.constraint.a, self.constraint.b)

        def along(s: float) -> float:
            return (
                s * slope + s * s * curvature / 2 + self.epsilon * rel_entr((1 - s) * plan + s * target, product).sum()
            )

        best = minimize_scalar(along, bounds=(0, 1), method="bounded", options={"xatol": _LENGTH_TOL})
        # Near the end, differences in value are lost to rounding; the local model is exact there.
        direction = target - plan
        stiffness = self.epsilon * float((direction**2 / np.maximum((plan + target) / 2, 1e-30)).sum())
        return stiffness / (stiffness + curvature) if np.abs(direction).sum() < _LOCAL else float(best.x)
