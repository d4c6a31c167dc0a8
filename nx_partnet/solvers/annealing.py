"""The soft phase of ``auto``: damped entropic steps at a falling temperature, guided by features."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from partnet_kernels.runtime import serial

from ..blocks import Block
from ..checks import Array
from ..couplings import Plan
from ..distortion import Gradient, Term
from .features import strengths, structural
from .loop import iterate
from .scaling import Scaling
from .stacked import typical
from .task import Task


class Recipe(NamedTuple):
    """One way to anneal. Inverse temperatures are per matched edge; for full tables, per spread of the gradient."""

    steps: int
    first: float = 0.5
    last: float = 5.0
    guidance: float = 1.0  # the weight of the structural features
    flatten: float = 0.0  # edges are divided by this power of their ends' degrees
    compress: float = 1.0  # weights are raised to this power
    noise: float = 0.0  # in the first logits; it breaks symmetry
    saturation: float = 0.0


def _reshaped(block: Block, recipe: Recipe, relational: bool) -> Block:
    """The block as a recipe sees it, with a typical relation of size 1."""
    matrix = block.powered(recipe.compress) if relational else block.matrix / (block.peak or 1)
    if not relational:
        return Block((matrix - matrix.mean() if not block.is_sparse else matrix) * (block.peak / (typical(block) or 1)))
    if recipe.flatten:
        rows, columns = (np.maximum((matrix != 0).sum(axis), 1.0) ** -recipe.flatten for axis in (1, 0))
        matrix = sparse.csr_array(sparse.diags_array(rows) @ matrix @ sparse.diags_array(columns))
    return Block(matrix / (typical(Block(matrix)) or 1))


def _centre(gradient: Array, capped: tuple[bool, bool]) -> float:
    """Take out the row and column means that fixed marginals ignore, and return the spread of the rest."""
    for axis in (1, 0):
        if not capped[1 - axis]:
            gradient -= gradient.mean(axis, keepdims=True)
    return max(math.sqrt(Plan(gradient).inner(gradient) / gradient.size), 1e-6)


class Annealer:
    """Runs recipes on one task, in buffers that all runs share."""

    def __init__(self, task: Task) -> None:
        self.task, problem = task, task.problem
        self.dtype = task.options.dtype or np.dtype(np.float32)
        self.plans = [Plan(np.empty(shape, self.dtype)) for shape in problem.shapes]
        self._scalings = [Scaling(c, plan) for c, plan in zip(task.constraints, self.plans)]
        self._gradients = [np.empty_like(plan.values) for plan in self.plans]
        # Each partition measures its gradient against its strongest relation, so all freeze together.
        self._strengths = strengths(task)
        self._units = []
        for i, cost in enumerate(task.linear):
            unit = max((s for s, t in zip(self._strengths, problem.terms) if t.i == i), default=0.0)
            self._units.append(max(unit, 0.0 if cost is None else float(np.ptp(cost)) / 1e3) or 1.0)
        self._signed = any(
            block.csr[2].min(initial=0) < 0 for t in problem.terms for block in t[2:4] if not task.tabular
        )
        self.patience = 1 if problem.entries > 5e5 else 2

    def recipes(self) -> list[Recipe]:
        """The starts, the most dependable first. Smaller problems can afford more of them."""
        entries = self.task.problem.entries
        if self.task.tabular:
            recipes = [Recipe(40, 1.0, 1000, 0.0, noise=0.01), Recipe(40, 3.0, 1000, 1.0)]
            return recipes + [Recipe(40, 3.0, 1000, guidance, noise=2.0) for guidance in (0.0, 0.3) * 3] * (
                entries < 1e5
            )
        recipes = [Recipe(30, 2.0, 5, 2), Recipe(30, 1.0, 5, 2, flatten=0.25, compress=0.5)]
        if entries < 2.5e6:
            recipes += [Recipe(30, 2.0, 5, 0.7, noise=0.1), self._propagation(20, 1.0)]
        if entries < 2e5:
            recipes += [Recipe(80, 1.5, 4, 0.2, noise=1.0), Recipe(60, 0.5, 5, 1.0, compress=0.0)]
        if entries < 2e4:
            recipes += [Recipe(30, 2.0, 5, guidance, noise=4.0) for guidance in (0.0, 0.5)]
            recipes += [Recipe(100, 2.0, 4, guidance, noise=1.0) for guidance in (0.1, 0.3)]
        return recipes

    def repairs(self) -> list[tuple[float, Recipe]]:
        """Which share of a matching to loosen, and how to anneal it again."""
        if self.task.tabular:
            return []
        rounds = [(0.5, self._propagation(15, 0.5)), (0.25, Recipe(15, 2.0, 5, 0.5))]
        return rounds * (3 if self.task.problem.entries < 2.5e6 else 1)

    def _propagation(self, steps: int, guidance: float) -> Recipe:
        """Neighbours' support counts by its logarithm, as in belief propagation. It suits tree-like graphs."""
        if self._signed or not all(t.A.is_relational and t.B.is_relational for t in self.task.problem.terms):
            return Recipe(steps, 2.0, 5, guidance, noise=1.0)
        return Recipe(steps, 0.5, 1, guidance, saturation=1.0)

    @cached_property
    def features(self) -> list[list[Array]]:
        return structural(self.task)

    def _gradient(self, recipe: Recipe) -> Gradient:
        terms = []
        for strength, (i, j, A, B, _) in zip(self._strengths, self.task.problem.terms):
            relational, share = A.is_relational and B.is_relational, strength / self._units[i]
            if share > 1e-6:
                A, B = _reshaped(A, recipe, relational), _reshaped(B, recipe, relational)
                terms.append(Term(i, j, A, B, share if recipe.saturation else share / self.task.masses[j]))
        return Gradient(terms, [None] * len(self.plans), 1.0, self.dtype, False, recipe.saturation)

    def _guides(self, recipe: Recipe) -> list[Array]:
        """Squared distances between features, and a prohibitive cost for breaking a known pair."""
        costs = []
        for x, y in self.features:
            cost = np.einsum("ad,db->ab", x * np.float32(-2 * recipe.guidance), y.T.copy())  # too thin to wake BLAS
            cost += recipe.guidance * (x**2).sum(1)[:, None]
            cost += recipe.guidance * (y**2).sum(1)
            costs.append(cost)
        return [np.asarray(cost, self.dtype) for cost in self.task.forbid(costs, 1e4)]

    def run(self, recipe: Recipe, rng: np.random.Generator, warm: bool = False) -> list[Plan]:
        """Anneal from the features, or if ``warm`` from what the plans hold. The next run overwrites them."""
        task, plans, gradient = self.task, self.plans, self._gradient(recipe)
        guides = self._guides(recipe)
        labels = [
            None if c is None else ((c - c.min()) / u).astype(self.dtype) for c, u in zip(task.linear, self._units)
        ]
        gradient.linear = labels if task.tabular else list(guides)
        for i, (scaling, label) in enumerate(zip(self._scalings, labels)):
            scaling.g[:] = 0
            np.negative(guides[i], out=scaling.logits)
            if label is not None:
                scaling.blend(1.0, -1 / (float(label.std()) or 1) if task.tabular else -recipe.first, label)
            if recipe.noise:
                scaling.blend(1.0, recipe.noise, rng.random(scaling.logits.shape, self.dtype))
            if not warm:
                scaling.project(1.0, 10)
        steps = min(recipe.steps, task.options.max_iter or recipe.steps)
        schedule = np.geomspace(recipe.first, recipe.last, steps)

        def step(t: int) -> tuple[float, float]:
            change = 0.0
            for i, (scaling, out, label) in enumerate(zip(self._scalings, self._gradients, labels)):
                if task.tabular:
                    gradient(i, plans, out)
                    scaling.blend(0.5, -0.5 * schedule[t] / _centre(out, scaling.constraint.capped), out)
                    scaling.blend(1.0, -0.5, guides[i])
                    scaling.g *= schedule[t] / schedule[max(t - 1, 0)]
                else:
                    gradient(i, plans, out, schedule[t])
                    scaling.blend(0.5, -0.5, out)
                    if label is not None:
                        scaling.blend(1.0, -0.5 * max(schedule[t], 1.0), label)
                moved = scaling.project(1.0, 15 if task.tabular else 3)[0]
                change = max(change, moved / scaling.constraint.mass)
            return 0.0, change if t > steps // 2 else math.inf

        with serial(gradient.uses_blas):
            settled = iterate(step, steps, 1e-3 if task.options.tol is None else task.options.tol, task.tick)[1]
        task.cut_short |= steps < recipe.steps and not settled
        return plans
