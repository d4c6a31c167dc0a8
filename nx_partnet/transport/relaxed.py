"""``auto`` for partial and unbalanced problems. It descends from the balanced answer and from other starts."""

import itertools
import math
from functools import partial

import numpy as np

from partnet_kernels.runtime.threads import serial

from ..model.checks import Matrix
from ..problems.constraints import Constraint
from ..problems.solution import Solution
from ..problems.transport import TransportProblem
from .descent import State, natural_temperature, penalties, polish
from .exact import Transport
from .loop import iterate
from .plan import CouplingPlan
from .steps import Mirror

_INLIERS = 0.7  # the share of the mass that an unbalanced problem is assumed to keep, in judging an anchor
_ANCHORS, _PARTNERS = 80, 100  # pairs, about; but one element is tried against up to so many
_STEPS, _TOL = 500, 1e-4  # the defaults; the tolerance is on the energy's relative range
_FIRST_STEPS, _RECENT = 10, 5  # that are always taken; and over which that range is measured
_NOTHING = 1e-15  # in working units; a value that is rounding error
_SPREAD = 0.1  # the share of a start that goes to the product, since mass can only grow where there is some
_COOLER, _WARMER, _COLDEST = 0.85, 3, 1e-3  # the temperature's factor after a good step and a bad one, and its floor
_SOFT_SCALINGS, _SCALINGS = 20, 200  # per step; penalties converge sooner than constraints


def _anchored(problem: TransportProblem) -> list[list[Matrix]]:
    """Make starts for a small problem by assuming that one pair is right, and keep the best two.

    The other elements are matched by their relations to that pair. Outliers can dominate every other start, but they do
    not disturb the relations to a true pair.
    """
    (n, m), gradient = problem.distortion.shapes[0], problem.gradient(np.float64)
    share = _INLIERS if problem.options.unbalanced else 1.0
    transports = [Transport(Constraint.moving(c.a, c.b, share * c.mass)) for c in problem.constraints]
    found, rng = list[tuple[float, list[Matrix]]](), np.random.default_rng(problem.options.seed)
    for a, b in itertools.product(rng.permutation(n)[: max(1, _ANCHORS // m)], rng.permutation(m)[:_PARTNERS]):
        plans = problem.plans(problem.product(), np.float64)
        plans[0].values[:] = 0
        plans[0].values[a, b] = 1
        for i in [*reversed(range(len(plans)))] * 2:
            gradient(i, plans, slope := np.empty(plans[i].shape))
            plans[i].values = transports[i](slope) / share
        found.append((sum(State(problem, plans, gradient, gradient.linear).values()), [plan.values for plan in plans]))
        found = sorted(found, key=lambda entry: entry[0])[:2]
        problem.tick()
    return [[c.enforce(coupling) for c, coupling in zip(problem.constraints, start)] for _, start in found]


def relaxed(problem: TransportProblem, full: Solution, chosen: CouplingPlan) -> Solution:
    """Solve a partial or unbalanced problem, given the balanced answer ``full``."""
    shapes = [c * (constraint.mass / c.sum()) for c, constraint in zip(full.couplings, problem.constraints)]
    starts = [[constraint.enforce(c) for constraint, c in zip(problem.constraints, shapes)]]
    rng = np.random.default_rng(problem.options.seed)
    for noise in chosen.product_noise:
        scattered = [plan * np.exp(noise * rng.standard_normal(plan.shape)) for plan in problem.product()]
        starts.append([c.enforce(plan * (c.mass / plan.sum())) for c, plan in zip(problem.constraints, scattered)])
    starts += _anchored(problem) if chosen.anchored and problem.distortion.terms else []
    starts += [problem.init] if problem.init else []
    if problem.options.unbalanced:
        dtype = problem.dtype(False)
        gradient = problem.gradient(dtype)
        states = (State(problem, problem.plans(start, dtype), gradient, gradient.linear) for start in starts)
        return min((settle(problem, state, gradient.uses_blas) for state in states), key=lambda run: run[0])[1]
    solutions = []
    for start in starts:
        solutions.append(polish(problem, start))
        if solutions[-1].history[-1] <= _NOTHING * problem.unit and all(cost is None for cost in problem.linear):
            break  # no distortion is below 0
    return min(solutions, key=lambda solution: solution.history[-1])


def settle(problem: TransportProblem, state: State, uses_blas: bool = False) -> tuple[float, Solution]:
    """Run mirror descent, with steps that grow while the energy falls.

    Returns the lowest working energy, and the couplings that had it.
    """
    options = problem.options
    tol = _TOL if options.tol is None else options.tol

    def energy() -> tuple[float, float]:
        quadratic, linear = state.values()
        mass = problem.best_mass(total := quadratic + linear + state.penalty())
        return total, problem.unit * mass * (mass * quadratic + linear)

    def paced(base: float, t: int) -> float:
        return base * pace[0]

    with serial(uses_blas):
        lowest, value = energy()
        best, recent, pace = [plan.values.copy() for plan in state.plans], [lowest], [1.0]
        for i, (plan, c) in enumerate(zip(state.plans, problem.constraints)):
            spread = plan.outer(c.a, c.b)
            plan.values[:] = (1 - _SPREAD) * plan.values + _SPREAD / spread.sum() * spread
            state.moved(i)
        temperatures = [natural_temperature(state, i) for i in range(len(best))]
        updates = [
            Mirror(c, plan, 0.0, partial(paced, base), iterations=_SOFT_SCALINGS if c.soft else _SCALINGS)
            for c, plan, base in zip(problem.constraints, state.plans, temperatures)
        ]

        def step(t: int) -> tuple[float, float]:
            nonlocal lowest, value
            state.sweep(t, updates, None)
            now, reported = energy()
            pace[0] = max(pace[0] * _COOLER, _COLDEST) if now <= recent[-1] or t == 0 else pace[0] * _WARMER
            recent.append(now)
            if now < lowest:
                lowest, value = now, reported
                for kept, plan in zip(best, state.plans):
                    np.copyto(kept, plan.values)
            return value, np.ptp(recent[-_RECENT:]) / max(abs(now), 1e-7) if t > _FIRST_STEPS else math.inf

        history, converged = iterate(step, options.max_iter or _STEPS, tol, problem.tick)
    couplings: list[Matrix] = []
    for kept, plan, constraint in zip(best, state.plans, problem.constraints):
        plan.values = kept
        couplings.append(constraint.enforce(plan.export()) * (problem.total * problem.best_mass(lowest)))
    return lowest, Solution(couplings, history, converged, penalties=penalties(problem, couplings))
