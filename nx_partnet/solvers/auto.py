"""``method="auto"``: soft starts, rounding and polish, each chosen to suit the constraint and the size."""

import numpy as np

from ..checks import Array
from ..couplings import assign
from . import matching, small, symmetry
from .annealing import Annealer
from .descent import polish
from .loop import Outcome
from .polish import Chains
from .stacked import Stacked
from .task import Task
from .transport import Transport


def balanced(task: Task, as_sparse: bool) -> Outcome:
    """Where all of the smaller side of each partition is matched."""
    problem, rng = task.problem, np.random.default_rng(task.options.seed)
    if symmetry.could_be_isomorphic(problem) and (found := symmetry.isomorphism(stacked := Stacked(task), rng)):
        return matching.with_chances(task, stacked, *found, as_sparse)
    one_to_one = all(constraint.one_to_one for constraint in task.constraints)
    if not (problem.terms or as_sparse or (one_to_one and task.options.identify)):
        return polish(task, None)  # plain optimal transport has an exact answer
    if as_sparse or (one_to_one and (task.options.identify or task.options.known or not small.is_small(task))):
        return matching.match(task, rng, as_sparse)
    starts = small.starts(task) if small.is_small(task) else _annealed(task, rng)
    if one_to_one:
        stacked = Stacked(task)
        matches = [stacked.merge([assign(plan) for plan in start]) for start in starts] + matching.given_matches(
            stacked, rng
        )
        chains = Chains(stacked, matches, np.empty((stacked.n, 0), np.int32), rng)
        outcome = matching.as_outcome(
            task, stacked.split(chains.lowest(8, 16) if stacked.n <= 12 else chains.lowest(60)), False
        )
    else:
        vertices = [[Transport(c)(-plan.astype(float)) for c, plan in zip(task.constraints, s)] for s in starts[:2]]
        if all(map(np.array_equal, vertices[0], vertices[-1])) or problem.entries > 500 * 500:
            vertices = vertices[:1]
        outcomes = [polish(task, start) for start in vertices + ([task.init] if task.init else [])]
        outcome = min(outcomes, key=lambda outcome: outcome.history[-1])
    outcome.chances = [sum(plans) / (len(starts) * c.a[:, None]) for c, *plans in zip(task.constraints, *starts)]
    return outcome


def _annealed(task: Task, rng: np.random.Generator) -> list[list[Array]]:
    """Soft couplings from the best two of several runs, the best first."""
    annealer, runs = Annealer(matching.tempered(task)), list[tuple[float, int, list[Array]]]()
    for recipe in annealer.recipes()[:6]:
        plans = [plan.export() for plan in annealer.run(recipe, rng)]
        plans = [constraint.enforce(plan) for constraint, plan in zip(task.constraints, plans)]
        runs.append((task.problem.value([plan * task.total for plan in plans]), len(runs), plans))
        runs = sorted(runs, key=lambda run: run[0])[:2]
    return [plans for *_, plans in runs]
