"""A problem with its constraints, in the units that solvers work in: masses and values near 1."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..blocks import dense
from ..checks import Array, Matrix
from ..couplings import Plan
from ..distortion import Gradient, Problem
from .constraints import Constraint
from .loop import Tick
from .options import Options

SINGLE_PRECISION_FROM = 256 * 256
SMALLEST_MASS = 1e-100


class Task:
    """Working couplings are the user's divided by ``total``, and working values the user's by ``unit``.

    An unbalanced objective is homogeneous of degree 2, so its couplings are worked on as shapes of mass
    1, and the best common mass follows in closed form (`best_mass`).
    """

    def __init__(self, problem: Problem, options: Options, tick: Tick) -> None:
        self.problem, self.options, self.tick = problem, options, tick
        self.cut_short = False  # whether an annealing schedule was ended by the limit on iterations
        self.totals = [(float(a.sum()), float(b.sum())) for a, b in zip(problem.P.measures, problem.Q.measures)]
        self.total = 1.0 if options.unbalanced else options.mass or min(self.totals[0])
        self.unit = (problem.scale * self.total) ** 2
        self.constraints = [self._constraint(i) for i in range(problem.k)]
        self.masses = [c.mass / min(c.a.size, c.b.size) for c in self.constraints]  # of one matched pair

    def _constraint(self, i: int) -> Constraint:
        options, k = self.options, self.problem.k
        a, b, (first, second) = self.problem.P.measures[i], self.problem.Q.measures[i], self.totals[i]
        if options.unbalanced:
            for side, strength in enumerate(options.unbalanced):
                if strength == math.inf and not math.isclose(self.totals[i][side], self.totals[0][side]):
                    raise ValueError(f"an infinite unbalanced value needs partitions 0 and {i} to have equal mass")
            row, column = (max(2 * k * strength / self.unit, 1e-200) for strength in options.unbalanced)
            return Constraint(a / first, b / second, 1.0, strengths=(row, column))
        mass = min(first, second)
        if options.mass is not None:
            if options.mass > mass * (1 + 1e-6):
                raise ValueError(f"mass={options.mass:g} is more than the {mass:g} that partition {i} can move")
            mass = min(mass, options.mass)
        elif not options.identify:
            if not math.isclose(first, second, rel_tol=1e-6):
                raise ValueError(
                    f"the measures of partition {i} sum to {first:g} and {second:g}; "
                    "give them equal sums, or pass mass= or unbalanced="
                )
            return Constraint(a / self.total, b * (first / second / self.total), first / self.total)
        return Constraint.moving(a / self.total, b / self.total, mass / self.total)

    def with_options(self, options: Options) -> "Task":
        """The same problem and constraints, for another method."""
        other = copy.copy(self)
        other.options = options
        return other

    @cached_property
    def init(self) -> list[Matrix] | None:
        """The user's start as working couplings. It is made feasible, so that any start will do."""
        if self.options.init is None:
            return None
        starts = [start * (c.mass / start.sum()) for c, start in zip(self.constraints, self.options.init)]
        return [c.enforce(start) for c, start in zip(self.constraints, starts)]

    @cached_property
    def tabular(self) -> bool:
        """Whether most of what is compared lies in full tables, such as distances or measurements."""
        shares = [
            (A.nonzeros + B.nonzeros, A.is_relational and B.is_relational) for A, B in self.problem.blocks.values()
        ]
        return sum(-count if relational else count for count, relational in shares) >= 0

    def dtype(self, exact: bool) -> Any:
        if self.options.dtype is not None:
            return self.options.dtype
        return np.dtype(np.float64 if exact or self.problem.entries < SINGLE_PRECISION_FROM else np.float32)

    @cached_property
    def linear(self) -> list[Array | None]:
        return [None if cost is None else cost * (self.total / self.unit) for cost in self.problem.linear]

    def forbid(self, linear: Sequence[Array | None], price: float) -> list[Array | None]:
        """Add ``price`` to every entry that would break a known pair."""
        result = list(linear)
        for i, (rows, columns) in enumerate(self.options.known or []):
            if rows.size:
                penalty = np.zeros(self.problem.shapes[i], np.float32)
                penalty[rows], penalty[:, columns] = price, price
                penalty[rows, columns] = 0
                result[i] = penalty if (own := linear[i]) is None else penalty + own
        return result

    def gradient(self, dtype: Any, temperature: float = 0.0) -> Gradient:
        price = 20 * self.problem.k + 60 * min(temperature, 1e20)
        return Gradient(self.problem.terms, self.forbid(self.linear, price), self.problem.scale, dtype)

    def peaked(self, i: int) -> bool:
        """Whether partition ``i``'s gradient has a few strong entries per row, as sparse blocks give."""
        terms = [term for term in self.problem.terms if term.i == i]
        return bool(terms) and all(term.A.is_sparse and term.B.is_sparse for term in terms)

    def product(self) -> list[Array]:
        return [np.outer(c.a * (c.mass / c.a.sum()), c.b / c.b.sum()) for c in self.constraints]

    def plans(self, couplings: Sequence[Matrix], dtype: Any) -> list[Plan]:
        return [Plan(np.array(dense(coupling), dtype, order="C")) for coupling in couplings]

    def best_mass(self, energy: float, epsilon: Sequence[float] = ()) -> float:
        """The mass that is best for shapes with this working ``energy``, penalties and entropy included."""
        strengths = self.constraints[0].strengths
        if not self.options.unbalanced:
            return 1.0
        if math.inf in self.options.unbalanced:
            return self.totals[0][self.options.unbalanced.index(math.inf)]
        weight = sum(strengths) * self.problem.k + sum(epsilon)
        for totals, entropy in zip(self.totals, epsilon or [0.0] * self.problem.k):
            energy -= sum((strength + entropy) * math.log(total) for strength, total in zip(strengths, totals))
        return math.exp(min(max(-energy / weight, math.log(SMALLEST_MASS)), 200))
