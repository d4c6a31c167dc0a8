"""The soft phase of ``auto``: damped entropic steps at a falling temperature, guided by features."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from partnet_kernels.runtime.threads import serial

from ..model.blocks import Block, relational, typical
from ..model.checks import Array
from ..model.couplings import Plan
from ..model.low_rank import compressed
from ..problems.distortion import Gradient, Term
from ..problems.features import strengths
from ..problems.transport import TransportProblem
from .loop import iterate
from .scaling import Scaling

SETTLED = 1e-3  # the share of the mass that a step moves, from which a run ends early
_SCALINGS, _TABLE_SCALINGS, _FIRST_SCALINGS = 3, 15, 10  # per step, which the next continues; and before the first
_DAMPING = 0.5  # the share of a step's logits that is new
_LABELS_OVER_EDGES = 1e3  # at most; beyond, float32 would lose the edges
_NEGLIGIBLE = 1e-6  # a term's share of the strongest, or a gradient's spread
_FORBIDDEN = 1e4  # nats against breaking a known pair


class AnnealingSchedule(NamedTuple):
    """One way to anneal. Its inverse temperatures are relative to one matched edge, or to a dense gradient's spread."""

    steps: int
    first: float = 0.5  # the inverse temperature at the first step, which rises geometrically to the last
    last: float = 5.0
    feature_weight: float = 1.0  # the weight of the structural features
    degree_power: float = 0.0  # edges are divided by this power of their ends' degrees
    weight_power: float = 1.0  # weights are raised to this power
    noise: float = 0.0  # in the first logits; it breaks symmetry
    saturation: float = 0.0  # neighbours' support counts by its logarithm, which suits tree-like graphs


def _standardised(block: Block) -> Block:
    """Scale a dense block to mean 0 and a typical entry of 1. If it nearly has low rank, return it as factors."""
    matrix = block.matrix / (typical(block) or 1)
    return Block(matrix) if block.is_sparse else Block(compressed(centred := matrix - matrix.mean()) or centred)


def _reshaped(block: Block, schedule: AnnealingSchedule) -> Block:
    """Apply a schedule's powers of weights and degrees to a sparse block, and scale a typical entry to 1."""
    matrix = block.powered(schedule.weight_power)
    if schedule.degree_power:
        rows, columns = (np.maximum((matrix != 0).sum(axis), 1.0) ** -schedule.degree_power for axis in (1, 0))
        matrix = sparse.csr_array(sparse.diags_array(rows) @ matrix @ sparse.diags_array(columns))
    return Block(matrix / (typical(Block(matrix)) or 1))


def centre(gradient: Array, capped: tuple[bool, bool] = (False, False)) -> float:
    """Subtract the row and column means that fixed marginals ignore, and return the spread of what is left."""
    for axis in (1, 0):
        if not capped[1 - axis]:
            gradient -= gradient.mean(axis, keepdims=True)
    return max(math.sqrt(Plan(gradient).inner(gradient) / gradient.size), _NEGLIGIBLE)


class Annealer:
    """Runs schedules on one problem, in buffers that all runs share."""

    def __init__(self, problem: TransportProblem) -> None:
        self.problem, distortion = problem, problem.distortion
        self.dtype = problem.options.dtype or np.dtype(np.float32)
        self.plans = [Plan(np.zeros(shape, self.dtype)) for shape in distortion.shapes]
        self._scalings = [Scaling(c, plan) for c, plan in zip(problem.constraints, self.plans)]
        self._gradients = [np.empty_like(plan.values) for plan in self.plans]
        # Each partition measures its gradient against its strongest relation, so all freeze together.
        self._strengths = strengths(problem)
        self._units = []
        for i, cost in enumerate(problem.linear):
            unit = max((s for s, t in zip(self._strengths, distortion.terms) if t.i == i), default=0.0)
            self._units.append(max(unit, 0.0 if cost is None else float(np.ptp(cost)) / _LABELS_OVER_EDGES) or 1.0)
        self._standardised = cache(_standardised)
        # Support can count by its logarithm only where it is never negative.
        blocks = [block for term in distortion.terms for block in (term.A, term.B)]
        self._saturable = all(block.is_relational and block.csr[2].min(initial=0) >= 0 for block in blocks)

    def _gradient(self, schedule: AnnealingSchedule) -> Gradient:
        terms = []
        for strength, (i, j, A, B, _) in zip(self._strengths, self.problem.distortion.terms):
            listed, share = relational(A, B), strength / self._units[i]
            if share > _NEGLIGIBLE:
                A, B = (_reshaped(block, schedule) if listed else self._standardised(block) for block in (A, B))
                terms.append(Term(i, j, A, B, share if schedule.saturation else share / self.problem.masses[j]))
        return Gradient(terms, [None] * len(self.plans), 1.0, self.dtype, False, schedule.saturation)

    def _guides(
        self, schedule: AnnealingSchedule, features: Sequence[Sequence[Array]], extra: Sequence[Array] | None
    ) -> list[Array]:
        """Return the squared distances between features, with a prohibitive cost for breaking a known pair."""
        costs = []
        for i, (x, y) in enumerate(features):
            cost = np.einsum(
                "ad,db->ab", x * np.float32(-2 * schedule.feature_weight), y.T.copy()
            )  # too thin to wake BLAS
            cost += schedule.feature_weight * (x**2).sum(1)[:, None]
            cost += schedule.feature_weight * (y**2).sum(1)
            costs.append(cost if extra is None else cost + extra[i])
        return [np.asarray(cost, self.dtype) for cost in self.problem.forbid(costs, _FORBIDDEN)]

    def run(
        self,
        schedule: AnnealingSchedule,
        rng: np.random.Generator,
        features: Sequence[Sequence[Array]],
        costs: Sequence[Array] | None = None,
    ) -> list[Plan]:
        """Anneal, guided by the features and by any further costs in nats. The next run overwrites the plans."""
        schedule = schedule if self._saturable else schedule._replace(saturation=0.0)
        problem, plans, gradient = self.problem, self.plans, self._gradient(schedule)
        guides = self._guides(schedule, features, costs)
        labels = [
            None if c is None else ((c - c.min()) / u).astype(self.dtype) for c, u in zip(problem.linear, self._units)
        ]
        gradient.linear = labels if problem.tabular else list(guides)
        for i, (scaling, label) in enumerate(zip(self._scalings, labels)):
            scaling.g[:] = 0
            np.negative(guides[i], out=scaling.logits)
            if label is not None:
                scaling.blend(1.0, -1 / (float(label.std()) or 1) if problem.tabular else -schedule.first, label)
            if schedule.noise:
                scaling.blend(1.0, schedule.noise, rng.random(scaling.logits.shape, self.dtype))
            scaling.project(1.0, _FIRST_SCALINGS)
        steps = min(schedule.steps, problem.options.max_iter or schedule.steps)
        betas = np.geomspace(schedule.first, schedule.last, steps)
        tol = SETTLED if problem.options.tol is None else problem.options.tol

        def step(t: int) -> tuple[float, float]:
            change = 0.0
            for i, (scaling, out, label) in enumerate(zip(self._scalings, self._gradients, labels)):
                if problem.tabular:
                    gradient(i, plans, out)
                    scaling.blend(1 - _DAMPING, -_DAMPING * betas[t] / centre(out, scaling.constraint.capped), out)
                    scaling.blend(1.0, -_DAMPING, guides[i])
                    scaling.g *= betas[t] / betas[max(t - 1, 0)]
                else:
                    gradient(i, plans, out, betas[t])
                    scaling.blend(1 - _DAMPING, -_DAMPING, out)
                    if label is not None:
                        scaling.blend(1.0, -_DAMPING * max(betas[t], 1.0), label)
                moved = scaling.project(1.0, _TABLE_SCALINGS if problem.tabular else _SCALINGS)[0]
                change = max(change, moved / scaling.constraint.mass)
            return 0.0, change if t > steps // 2 else math.inf

        with serial(gradient.uses_blas):
            settled = iterate(step, steps, tol, problem.tick)[1]
        if steps < schedule.steps and not settled:
            problem.unfinished.append(schedule.steps - steps)
        return plans
