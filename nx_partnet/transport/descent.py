"""The paper's methods: which update each partition gets, in which order, and what is reported."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import rel_entr

from partnet_kernels.runtime.threads import serial

from ..model.blocks import stored_values
from ..model.checks import Array, Matrix
from ..model.couplings import Plan
from ..problems.solution import Solution
from ..problems.transport import TransportProblem
from .loop import iterate
from .steps import Derivative, FrankWolfe, Mirror, Update

APART = 1e-2  # of their mass; two couplings that differ by more solve the relaxation, and not the problem
_EXACT_STEPS, _STEPS = 10_000, 1000  # the default limits are POT's
_EXACT_TOL, _TOLS = 1e-9, {4: 1e-4, 8: 1e-6}  # the default gain; and the default move, by a float's bytes
_POLISH_TOL = 1e-5  # later steps cost as much, and gain next to nothing
_POLISH_SCALE = 0.3  # a descent towards 0 gains the same share for ever
_ALTERNATING = 1e-2  # of the last change in value; a value that comes back so nearly is part of a cycle
_UNSETTLED = 1e-6  # the least change that a step counts as, if its projection did not converge
_SPARSE_WARMTH = 0.02  # of a matched element's gradient
_POT_FLOOR = 0.25  # POT's value 1, below which its default rule on the gain is absolute
_PROXIMAL_REPEATS = 10  # stand for an exact step, where penalties allow none


class State:
    """The plans and their gradients. A gradient is recomputed only after a plan that it depends on has moved."""

    def __init__(
        self, problem: TransportProblem, plans: list[Plan], derivative: Derivative, linear: Sequence[Array | None]
    ) -> None:
        self.problem, self.plans, self.derivative, self.linear = problem, plans, derivative, linear
        self.links = problem.distortion.links
        self._gradients = [np.empty_like(plan.values) for plan in plans]
        self._fresh: set[int] = set()

    def gradient(self, i: int) -> Array:
        if i not in self._fresh:
            self.derivative(i, self.plans, self._gradients[i])
            self._fresh.add(i)
        return self._gradients[i]

    def moved(self, j: int, kept_own_gradient: bool = False) -> None:
        self._fresh -= {i for i, source in self.links if source == j and not (kept_own_gradient and i == j)}

    def values(self) -> tuple[float, float]:
        """Return the quadratic and the linear part of the objective. ``⟨∇, π⟩`` counts the first twice."""
        linear = sum(plan.inner(cost) for plan, cost in zip(self.plans, self.linear) if cost is not None)
        both = sum(plan.inner(self.gradient(i)) for i, plan in enumerate(self.plans))
        return max((both - linear) / 2, 0.0), linear

    def penalty(self) -> float:
        return sum(c.penalty(*plan.margins()) for c, plan in zip(self.problem.constraints, self.plans))

    def sweep(self, t: int, updates: Sequence[Update], source: "State | None") -> float:
        """Update every partition: all from the gradients of ``source``, or in turn if there is none."""
        gradients = [source.gradient(i) for i in range(len(updates))] if source else None
        largest = 0.0
        for i, update in enumerate(updates):
            change, settled = update(t, gradients[i] if gradients else self.gradient(i))
            self.moved(i, isinstance(update, FrankWolfe))
            largest = max(largest, change if settled else max(change, _UNSETTLED))
        return largest


def natural_temperature(state: State, i: int) -> float:
    """Return the default regularisation: a fraction of the gradient's spread, without what the marginals fix."""
    gradient = state.gradient(i)
    centred = gradient - gradient.mean(0)
    spread = float((centred - centred.mean(1, keepdims=True)).std())
    # On sparse graphs the first gradient is nearly flat; a matched element's will be about this large.
    distortion = state.problem.distortion
    sizes = [
        ((stored_values(b.matrix) / distortion.scale) ** 2).sum() / math.prod(b.shape)
        for t in distortion.terms
        if t.i == i
        for b in (t.A, t.B)
    ]
    return max(spread / 2, _SPARSE_WARMTH * float(np.mean(sizes or [0])) / max(1.0, math.log(gradient.size)), 1e-9)


def _updates(problem: TransportProblem, state: State, epsilon: Sequence[float]) -> list[Update]:
    options, updates = problem.options, list[Update]()
    given = options.step
    for i, (constraint, plan) in enumerate(zip(problem.constraints, state.plans)):
        if options.method == "quadratic":
            from .quadratic import QuadraticProjection

            updates.append(QuadraticProjection(constraint, plan, epsilon[i]))
        elif options.method == "block" and not constraint.soft:
            derivative = state.derivative if (i, i) in state.links else None
            updates.append(exact := FrankWolfe(i, constraint, state.plans, derivative, epsilon[i], problem.peaked(i)))
            if options.tol is None:  # so that both stop at the same iterate
                exact.floor = _POT_FLOOR
        elif given:
            updates.append(Mirror(constraint, plan, epsilon[i], lambda t: given(t) * _weight(problem)))
        elif options.method == "proximal" or not epsilon[i]:
            repeats = 1 if options.method == "proximal" else _PROXIMAL_REPEATS
            updates.append(Mirror(constraint, plan, epsilon[i], _constant(natural_temperature(state, i)), repeats))
        else:
            updates.append(Mirror(constraint, plan, epsilon[i], None))
    return updates


def _constant(value: float) -> Callable[[int], float]:
    return lambda t: value


def _weight(problem: TransportProblem) -> float:
    """Return the factor that converts the user's epsilon or step to working units.

    The unbalanced objective has a term for every ordered pair of partitions, so each partition counts 2k times.
    """
    if problem.options.unbalanced:
        return 2 * problem.distortion.k / problem.unit
    return (1.0 if problem.options.method == "quadratic" else problem.total) / problem.unit


def _regulariser(problem: TransportProblem, state: State, updates: Sequence[Update], epsilon: Sequence[float]) -> float:
    total = 0.0
    for weight, constraint, plan, update in zip(epsilon, problem.constraints, state.plans, updates):
        if weight and isinstance(update, Mirror):
            total += weight * update.entropy()
        elif weight:
            total += weight / 2 * float((plan.values**2 / plan.outer(constraint.a, constraint.b)).sum())
    return total


def _alternates(values: Sequence[float]) -> bool:
    """Whether the last steps oscillated.

    Partitions that all move at once can oscillate for ever, because each responds to the other's previous plan. Moving
    them in turn has the same fixed points, and ends the cycle.
    """
    if len(values) < 4:
        return False
    last = np.array(values[-4:])
    return bool(np.abs(last[2:] - last[:2]).max() < _ALTERNATING * abs(last[3] - last[2]))


def descend(problem: TransportProblem, start: Sequence[Matrix] | None, least_scale: float = 0.0) -> Solution:
    """Run the method that the problem names, from couplings in working units.

    An exact step's gain is measured against the objective, or against the ``least_scale`` times its first value.
    """
    options = problem.options
    epsilon = [min(e * _weight(problem), 1e200) for e in options.epsilon or [0.0] * problem.distortion.k]
    exact = options.method == "block" and not any(epsilon) and not options.unbalanced
    dtype = problem.dtype(exact or options.method == "quadratic")
    gradient = problem.gradient(dtype, max(epsilon))
    with serial(gradient.uses_blas):
        states = [State(problem, problem.plans(start or problem.product(), dtype), gradient, gradient.linear)]
        if options.epsilon is None and options.method in ("entropic", "quadratic"):
            epsilon = [natural_temperature(states[0], i) for i in range(problem.distortion.k)]
        # Algorithm 6 alternates between two sets of couplings where a partition acts on itself.
        if options.unbalanced and any(i == j for i, j in states[0].links):
            states.append(
                State(problem, problem.plans([p.values for p in states[0].plans], dtype), gradient, gradient.linear)
            )
        updates = [_updates(problem, state, epsilon) for state in states]
        state, masses, changes = states[0], [1.0], []
        values: list[float] = []
        in_turn = options.method == "block" or bool(options.unbalanced)
        for update in updates[0]:
            if least_scale and isinstance(update, FrankWolfe):
                update.floor = max(update.floor, least_scale * sum(state.values()))
        entropic = epsilon if options.method != "quadratic" else ()

        def step(t: int) -> tuple[float, float]:
            nonlocal in_turn
            in_turn = in_turn or _alternates(values)
            if len(states) == 2:
                change = max(states[1].sweep(t, updates[1], state), state.sweep(t, updates[0], states[1]))
            else:
                change = state.sweep(t, updates[0], None if in_turn else state)
            changes.append(change)
            quadratic, linear = state.values()
            values.append(quadratic + linear)
            if options.unbalanced:
                energy = quadratic + linear + state.penalty() + _regulariser(problem, state, updates[0], epsilon)
                masses[0] = problem.best_mass(energy, entropic)
            return problem.unit * masses[0] * (masses[0] * quadratic + linear), change

        tol = options.tol if options.tol is not None else _EXACT_TOL if exact else _TOLS[dtype.itemsize]
        history, converged = iterate(step, options.max_iter or (_EXACT_STEPS if exact else _STEPS), tol, problem.tick)
    couplings = [plan.export() for plan in state.plans]
    gap = None
    if len(states) == 2:
        apart = max(float(np.abs(c - plan.values).sum()) for c, plan in zip(couplings, states[1].plans))
        gap, converged = masses[0] * apart, converged and apart <= APART
    if not exact or dtype.itemsize == 4:
        couplings = [constraint.enforce(c) for constraint, c in zip(problem.constraints, couplings)]
    if (factor := problem.total * masses[0]) != 1:
        couplings = [coupling * factor for coupling in couplings]
    return Solution(
        couplings, history, converged, penalties=penalties(problem, couplings, epsilon), gap=gap, changes=changes
    )


def penalties(
    problem: TransportProblem, couplings: Sequence[Matrix], epsilon: Sequence[float] = ()
) -> dict[str, float]:
    """Return the regulariser and the marginal penalties in the user's units. ``epsilon`` is in working units."""
    if not (any(epsilon) or problem.options.unbalanced):
        return {}
    P, Q, options, result = problem.distortion.P, problem.distortion.Q, problem.options, {}
    mass, k = float(couplings[0].sum()), problem.distortion.k

    def divergence(weights: Sequence[float], given: Sequence[Array], references: Sequence[Array]) -> float:
        entropy = sum(w * float(rel_entr(x, y).sum()) for w, x, y in zip(weights, given, references))
        totals = np.array([y.sum() for y in references])
        if options.unbalanced:  # Σ_ij KL(x_i ⊗ x_j | y_i ⊗ y_j), where all of x have one mass
            return 2 * k * mass * entropy + k * float(np.dot(weights, totals * totals.mean() - mass**2))
        return entropy + float(np.dot(weights, totals - [x.sum() for x in given]))

    if any(epsilon):
        weights = [e / _weight(problem) for e in epsilon]
        products = [np.outer(a, b) for a, b in zip(P.measures, Q.measures)]
        if options.method == "quadratic":
            norms = [w / 2 * float((c**2 / p).sum()) for w, c, p in zip(weights, couplings, products)]
            shapes = [2 * k * a * b for a, b in problem.totals] if options.unbalanced else np.ones(k)
            result["regulariser"] = float(np.dot(norms, shapes))
        else:
            result["regulariser"] = divergence(weights, couplings, products)
    for name, axis, network, strength in zip(("source", "target"), (1, 0), (P, Q), options.unbalanced or ()):
        if strength < math.inf:
            result[f"{name} penalty"] = divergence([strength] * k, [c.sum(axis) for c in couplings], network.measures)
    return result


def polish(problem: TransportProblem, start: Sequence[Matrix] | None) -> Solution:
    """Finish with Frank–Wolfe steps. ``auto`` needs this for measures that no one-to-one matching satisfies."""
    tol = _POLISH_TOL if problem.options.tol is None else problem.options.tol
    return descend(problem.with_options(replace(problem.options, method="block", tol=tol)), start, _POLISH_SCALE)
