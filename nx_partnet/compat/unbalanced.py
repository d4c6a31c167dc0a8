"""POT's unbalanced objectives. They have terms of degree 1 in the mass, where all of the paper's are of degree 2."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import rel_entr

from ..api.solving import warn_of
from ..model.checks import SAME_MASS, Array
from ..problems.distortion import Distortion
from .shared import POT_SCALE, run

_ROUNDS = 10  # of solving at a given mass, and finding the best mass for that solution
_LOG_MASSES = np.arange(-30, 5.1, 0.25)  # a linear cost makes no mass at all a local minimum too, so all are looked at


def _divergence(given: Sequence[Array], references: Sequence[Array]) -> tuple[float, float]:
    """Return the parts of the KL divergence of a product of two shapes from that of two measures: entropy and mass."""
    entropies = [float(rel_entr(x, y).sum()) for x, y in zip(given, references)]
    return entropies[0] + entropies[-1], float(references[0].sum() * references[-1].sum())


class Cost:
    """POT's objective, as a function of the mass that some couplings are scaled to.

    ``rho`` weighs the two marginal penalties. ``epsilon`` weighs the entropy of each of two couplings by itself, or
    that of one coupling's product with itself.
    """

    def __init__(
        self, problem: Distortion, couplings: Sequence[Array], rho: Sequence[float], epsilon: Sequence[float]
    ) -> None:
        self.shapes, (P, Q) = [coupling / coupling.sum() for coupling in couplings], (problem.P, problem.Q)
        losses, products = problem.losses(self.shapes), list(map(np.outer, P.measures, Q.measures))
        self.linear = POT_SCALE * sum(value for name, value in losses.items() if name.startswith("cost"))
        self._quadratic = POT_SCALE * sum(losses.values()) - self.linear
        self._terms = [  # weight, degree, entropy, and the reference's mass
            (strength, 2, *_divergence([shape.sum(axis) for shape in self.shapes], N.measures))
            for axis, strength, N in zip((1, 0), rho, (P, Q))
            if strength < math.inf
        ]
        for weight, shape, product in zip(epsilon, self.shapes, products):
            degree = 2 // problem.k
            self._terms.append((weight, degree, degree * rel_entr(shape, product).sum(), product.sum() ** degree))

    def __call__(self, mass: Any) -> Any:
        total = self._quadratic * mass**2 + self.linear * mass
        for weight, degree, entropy, whole in self._terms:
            total = total + weight * (mass**degree * (entropy + degree * np.log(mass) - 1) + whole)
        return total

    def best_mass(self, scale: float) -> float:
        logs = _LOG_MASSES + math.log(scale)
        near = int(np.argmin(self(np.exp(logs))))
        bounds = logs[max(near - 1, 0)], logs[min(near + 1, logs.size - 1)]
        return math.exp(minimize_scalar(lambda x: self(math.exp(x)), bounds=bounds, options={"xatol": 1e-9}).x)


def solve(
    problem: Distortion,
    cost_of: Callable[[Sequence[Array]], Cost],
    settings_at: Callable[[float], dict[str, Any]],
    init: Any,
    homogeneous: bool,
) -> tuple[list[Array], list[float]]:
    """Return the couplings, and how much each iteration moved.

    At a given mass, POT's terms of degree 1 equal ours divided by that mass.
    """
    found, changes, tried = init, list[float](), list[tuple[float, list[Array]]]()
    mass = scale = math.sqrt(problem.P.measures[0].sum() * problem.Q.measures[0].sum())
    for _ in range(1 if homogeneous else _ROUNDS):
        scaled = Distortion(problem.P, problem.Q, [None if cost is None else cost / mass for cost in problem.costs])
        solution = run(scaled, found, quiet=True, **(settings := settings_at(mass)))
        cost, before, mass = cost_of(solution.couplings), mass, float(solution.couplings[0].sum())
        if not homogeneous and max(settings["unbalanced"]) < math.inf:
            mass = cost.best_mass(scale)
        found = [mass * shape for shape in cost.shapes]
        changes += solution.changes
        tried.append((cost(mass), found))
        if abs(mass - before) <= SAME_MASS * mass:
            break
    solution.couplings = min(tried, key=lambda entry: entry[0])[1]
    warn_of(problem, solution)
    return solution.couplings, changes
