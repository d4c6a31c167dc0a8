"""``method="auto"``: soft starts, rounding and polish, each chosen to suit the constraint and the size."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..blocks import Block
from ..checks import Array, Matrix
from ..couplings import assign, from_entries, from_match
from ..distortion import Problem
from ..network import revise
from . import confidence, small, symmetry
from .annealing import Annealer
from .descent import descend
from .loop import Outcome
from .polish import Chains, sample
from .search import search
from .stacked import Stacked, typical
from .task import Task
from .transport import Transport


def balanced(task: Task, as_sparse: bool) -> Outcome:
    """Where all of the smaller side of each partition is matched."""
    problem, rng = task.problem, np.random.default_rng(task.options.seed)
    if symmetry.could_be_isomorphic(problem) and (found := symmetry.isomorphism(stacked := Stacked(task), rng)):
        return matched(task, stacked, *found, as_sparse)
    one_to_one = all(constraint.one_to_one for constraint in task.constraints)
    if not (problem.terms or as_sparse or (one_to_one and task.options.identify)):
        return polish(task, None)  # plain optimal transport has an exact answer
    if as_sparse or (one_to_one and (task.options.identify or task.options.known or not small.is_small(task))):
        return _match(task, rng, as_sparse)
    starts = small.starts(task) if small.is_small(task) else _annealed(task, rng)
    if one_to_one:
        stacked = Stacked(task)
        matches = [stacked.merge([assign(plan) for plan in start]) for start in starts] + _given(stacked, rng)
        chains = Chains(stacked, matches, np.empty((stacked.n, 0), np.int32), rng)
        outcome = _exact(task, stacked.split(chains.lowest(8, 16) if stacked.n <= 12 else chains.lowest(60)), False)
    else:
        vertices = [[Transport(c)(-plan.astype(float)) for c, plan in zip(task.constraints, s)] for s in starts[:2]]
        if all(map(np.array_equal, vertices[0], vertices[-1])) or problem.entries > 500 * 500:
            vertices = vertices[:1]
        outcomes = [polish(task, start) for start in vertices + ([task.init] if task.init else [])]
        outcome = min(outcomes, key=lambda outcome: outcome.history[-1])
    outcome.chances = [sum(plans) / (len(starts) * c.a[:, None]) for c, *plans in zip(task.constraints, *starts)]
    return outcome


def polish(task: Task, start: Sequence[Matrix] | None) -> Outcome:
    """Frank–Wolfe steps, for the measures that no one-to-one matching satisfies."""
    tol = 1e-5 if task.options.tol is None else task.options.tol
    return descend(task.with_options(replace(task.options, method="block", tol=tol, dtype=None)), start)


def _annealed(task: Task, rng: np.random.Generator) -> list[list[Array]]:
    """Soft couplings from the best two of several runs, the best first."""
    annealer, runs = Annealer(_tempered(task)), list[tuple[float, int, list[Array]]]()
    for recipe in annealer.recipes()[:6]:
        plans = [plan.export() for plan in annealer.run(recipe, rng)]
        plans = [constraint.enforce(plan) for constraint, plan in zip(task.constraints, plans)]
        runs.append((task.problem.value([plan * task.total for plan in plans]), len(runs), plans))
        runs = sorted(runs, key=lambda run: run[0])[:2]
    return [plans for *_, plans in runs]


def _given(stacked: Stacked, rng: np.random.Generator) -> list[Array]:
    init = stacked.task.init
    return [stacked.complete(stacked.merge([assign(coupling) for coupling in init]), rng)] if init else []


def _tempered(task: Task) -> Task:
    """The task as the search sees it: heavy-tailed weights are compressed, and unequal scales evened out.

    Otherwise a few heavy edges freeze at once, while the rest are lost in the noise.
    """
    problem, changed = task.problem, [dict(task.problem.P.blocks), dict(task.problem.Q.blocks)]
    touched = False
    for key, pair in problem.blocks.items():
        if not all(block.nonzeros and block.is_relational for block in pair):
            continue
        spread = max(float(np.log(np.abs(block.csr[2])).std()) for block in pair)
        sizes = [typical(block) for block in pair]
        if spread > 0.8 or max(sizes) > 3 * min(sizes):
            touched = True
            for blocks, block in zip(changed, pair):
                matrix = block.powered(0.5 / max(spread, 0.5))
                blocks[key] = matrix * (math.sqrt(sizes[0]) * math.sqrt(sizes[1]) / typical(Block(matrix)))
    if not touched:
        return task
    tempered = Problem(revise(problem.P, blocks=changed[0]), revise(problem.Q, blocks=changed[1]), problem.costs)
    return Task(tempered, task.options, task.tick)


def _match(task: Task, rng: np.random.Generator, as_sparse: bool) -> Outcome:
    stacked = Stacked(_tempered(task))
    given = _given(stacked, rng)
    if as_sparse:
        from .spreading import spread

        best, columns, others, unsure = spread(stacked, rng, given)
    elif task.problem.terms:
        (best, columns, others), unsure = search(stacked, rng, given), None
    else:
        best = stacked.merge([assign(coupling) for coupling in polish(task, None).couplings])
        columns, others, unsure, given = (
            np.maximum(best, stacked.ranges[:, 0]).astype(np.int32)[:, None],
            [best] * 8,
            None,
            [best],
        )
    runners_up = columns
    best, likeliest, columns, frequencies = sample(stacked, best, columns, rng, unsure)
    match = likeliest
    if not task.options.identify or stacked.n <= 32 or given:
        # Here the lowest objective is wanted, even where other pairs are likelier to be right.
        true = stacked if stacked.task is task else Stacked(task)
        chains = Chains(
            true, [likeliest, best, *given, *(others if stacked.n <= 32 and not as_sparse else [])], columns, rng
        )
        disputed = true.tabular and not task.options.identify and np.mean([other == best for other in others]) < 0.7
        if stacked.n <= 32:
            match = chains.lowest(200, 4)
        else:
            match = chains.lowest(chains.affordable(100 * stacked.n, 1e8) if disputed and stacked.n <= 300 else 0)
    confidence.fill_lists(match, columns, frequencies, runners_up)
    outcome = matched(
        task,
        stacked,
        match,
        columns,
        confidence.chances(stacked, match, columns, frequencies, others, as_sparse),
        as_sparse,
    )
    outcome.converged = not stacked.task.cut_short
    return outcome


def _exact(task: Task, matches: list[Array], as_sparse: bool) -> Outcome:
    couplings = []
    for match, c in zip(matches, task.constraints):
        coupling = from_match(match, np.minimum(c.a, c.b[match]), c.b.size, as_sparse)
        couplings.append((coupling if c.one_to_one or c.soft else c.enforce(coupling)) * task.total)
    return Outcome(couplings, [], True, matches)


def matched(task: Task, stacked: Stacked, match: Array, columns: Array, chances: Array, as_sparse: bool) -> Outcome:
    outcome = _exact(task, stacked.split(match), as_sparse)
    outcome.chances = []
    for i, shape in enumerate(task.problem.shapes):
        rows, offset = stacked.spans(i)[0], stacked.offsets[1][i]
        at, places = np.nonzero(chances[rows] > 0)
        outcome.chances.append(
            from_entries(at, columns[rows][at, places] - offset, chances[rows][at, places], shape, True)
        )
    return outcome
