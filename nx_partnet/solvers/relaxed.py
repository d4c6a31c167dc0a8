"""``auto`` for partial and unbalanced problems: from the balanced answer and other starts; the lowest wins."""

import itertools
import math
from dataclasses import replace

import numpy as np

from partnet_kernels.runtime import serial

from ..checks import Matrix
from ..distortion import Problem
from ..network import revise
from . import auto
from .constraints import Constraint
from .descent import State, natural_temperature, penalties, polish
from .loop import Outcome, iterate
from .steps import Mirror
from .task import Task
from .transport import Transport


def whole(task: Task, as_sparse: bool) -> Outcome:
    """The balanced answer, for measures scaled to mass 1."""
    problem = task.problem
    P, Q = (revise(N, measures=[m / m.sum() for m in N.measures]) for N in (problem.P, problem.Q))
    options = replace(task.options, mass=None, unbalanced=None, init=None)
    if options.identify:
        P, Q = problem.P, problem.Q
    return auto.balanced(Task(Problem(P, Q, problem.costs), options, task.tick), as_sparse)


def _anchored(task: Task) -> list[list[Matrix]]:
    """For small problems: suppose that one pair is right, match the rest as seen from it, and keep the best two.

    Outliers can dominate every other start, but they do not disturb the view from a true pair.
    """
    if task.problem.entries > 100 * 100 or not task.problem.terms:
        return []
    (n, m), gradient = task.problem.shapes[0], task.gradient(np.float64)
    share = 0.7 if task.options.unbalanced else 1.0
    transports = [Transport(Constraint.moving(c.a, c.b, share * c.mass)) for c in task.constraints]
    found, rng = list[tuple[float, list[Matrix]]](), np.random.default_rng(task.options.seed)
    for a, b in itertools.product(rng.permutation(n)[: max(1, 80 // m)], rng.permutation(m)[:100]):
        plans = task.plans(task.product(), np.float64)
        plans[0].values[:] = 0
        plans[0].values[a, b] = 1
        for i in [*reversed(range(len(plans)))] * 2:
            gradient(i, plans, slope := np.empty(plans[i].shape))
            plans[i].values = transports[i](slope) / share
        found.append((sum(State(task, plans, gradient, gradient.linear).values()), [plan.values for plan in plans]))
        found = sorted(found, key=lambda entry: entry[0])[:2]
        task.tick()
    return [[c.enforce(coupling) for c, coupling in zip(task.constraints, start)] for _, start in found]


def relaxed(task: Task) -> Outcome:
    full = whole(task, False)
    shapes = [c * (constraint.mass / c.sum()) for c, constraint in zip(full.couplings, task.constraints)]
    starts = [[constraint.enforce(c) for constraint, c in zip(task.constraints, shapes)], task.product()]
    starts += _anchored(task) + ([task.init] if task.init else [])
    if task.options.unbalanced:
        dtype = task.dtype(False)
        gradient = task.gradient(dtype)
        states = (State(task, task.plans(start, dtype), gradient, gradient.linear) for start in starts)
        return min((settle(task, state, gradient.uses_blas) for state in states), key=lambda run: run[0])[1]
    return min((polish(task, start) for start in starts), key=lambda outcome: outcome.history[-1])


def settle(task: Task, state: State, uses_blas: bool = False) -> tuple[float, Outcome]:
    """Mirror descent with steps that lengthen while the energy falls.

    Returns the lowest working energy, and the couplings that had it.
    """
    options = task.options
    tol = 1e-4 if options.tol is None else options.tol

    def energy() -> tuple[float, float]:
        quadratic, linear = state.values()
        mass = task.best_mass(total := quadratic + linear + state.penalty())
        return total, task.unit * mass * (mass * quadratic + linear)

    with serial(uses_blas):
        lowest, value = energy()
        best, recent, pace = [plan.values.copy() for plan in state.plans], [lowest], [1.0]
        for i, (plan, c) in enumerate(zip(state.plans, task.constraints)):  # mass can only grow where there is some
            spread = plan.outer(c.a, c.b)
            plan.values[:] = 0.9 * plan.values + 0.1 / spread.sum() * spread
            state.moved(i)
        temperatures = [natural_temperature(state, i) for i in range(len(best))]
        updates = [
            Mirror(c, plan, 0.0, lambda t, base=base: base * pace[0], iterations=20 if c.soft else 200)  # type: ignore[misc]
            for c, plan, base in zip(task.constraints, state.plans, temperatures)
        ]

        def step(t: int) -> tuple[float, float]:
            nonlocal lowest, value
            state.sweep(t, updates, None)
            now, reported = energy()
            pace[0] = max(pace[0] * 0.85, 1e-3) if now <= recent[-1] or t == 0 else pace[0] * 3
            recent.append(now)
            if now < lowest:
                lowest, value = now, reported
                for kept, plan in zip(best, state.plans):
                    np.copyto(kept, plan.values)
            return value, np.ptp(recent[-5:]) / max(abs(now), 1e-7) if t > 10 else math.inf

        history, converged = iterate(step, options.max_iter or 500, tol, task.tick)
    couplings: list[Matrix] = []
    for kept, plan, constraint in zip(best, state.plans, task.constraints):
        plan.values = kept
        couplings.append(constraint.enforce(plan.export()) * (task.total * task.best_mass(lowest)))
    return lowest, Outcome(couplings, history, converged, penalties=penalties(task, couplings))
