"""``auto`` for measures that no one-to-one matching satisfies: anneal, round to a vertex, and descend."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..model.checks import Array
from ..problems.features import structural
from ..problems.solution import Solution
from ..problems.transport import TransportProblem, tempered
from . import small
from .annealing import Annealer, Recipe
from .descent import polish
from .exact import Transport

if TYPE_CHECKING:
    from ..strategy import Descent


def _annealed(problem: TransportProblem, recipes: Sequence[Recipe], count: int) -> list[list[Array]]:
    """Soft couplings from the best ``count`` of several runs, the best first."""
    seen, rng = tempered(problem), np.random.default_rng(problem.options.seed)
    annealer, features, runs = Annealer(seen), structural(seen), list[tuple[float, list[Array]]]()
    for recipe in recipes:
        plans = [c.enforce(plan.export()) for c, plan in zip(problem.constraints, annealer.run(recipe, rng, features))]
        runs.append((problem.distortion.value([plan * problem.total for plan in plans]), plans))
        runs = sorted(runs, key=lambda run: run[0])[:count]
    return [plans for _, plans in runs]


def best_vertex(problem: TransportProblem, chosen: "Descent") -> Solution:
    kinds, constraints = [small.starts(problem)] if chosen.compiled else [], problem.constraints
    kinds += [_annealed(problem, chosen.recipes, max(chosen.descents, 2))] if chosen.recipes else []
    starts, tried = kinds[0], [start for kind in kinds for start in kind[: chosen.descents]]
    vertices = [[Transport(c)(-plan.astype(float)) for c, plan in zip(constraints, start)] for start in tried]
    vertices[1:] = [vertex for vertex in vertices[1:] if not all(map(np.array_equal, vertices[0], vertex))]
    solutions = [polish(problem, start) for start in vertices + ([problem.init] if problem.init else [])]
    solution = min(solutions, key=lambda solution: solution.history[-1])
    solution.chances = [sum(plans) / (len(starts) * c.a[:, None]) for c, *plans in zip(constraints, *starts)]
    return solution
