"""``auto`` on dense couplings: anneal, round to vertices, descend, and swap partners."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..model.blocks import dense, relational
from ..model.checks import Array
from ..model.couplings import as_permutation, assign
from ..model.low_rank import leading_modes
from ..problems.features import structural
from ..problems.solution import Solution
from ..problems.transport import TransportProblem, tempered
from . import exchanges, small
from .annealing import Annealer, AnnealingSchedule, centre
from .descent import polish
from .exact import Transport
from .plan import CouplingPlan

_MODES = 3  # as many as a solid has axes; reversing a finer one only folds the matching


def _annealed(problem: TransportProblem, schedules: Sequence[AnnealingSchedule], count: int) -> list[Array]:
    """For each partition, return a stack of soft couplings from the best ``count`` runs, with the best first."""
    seen, rng = tempered(problem), np.random.default_rng(problem.options.seed)
    annealer, features, runs = Annealer(seen), structural(seen), list[tuple[float, list[Array]]]()
    for schedule in schedules:
        plans = [
            c.enforce(plan.export()) for c, plan in zip(problem.constraints, annealer.run(schedule, rng, features))
        ]
        runs.append((problem.distortion.value([plan * problem.total for plan in plans]), plans))
        runs = sorted(runs, key=lambda run: run[0])[:count]
    return [np.array(plans) for plans in zip(*(plans for _, plans in runs))]


def _as_assignment(problem: TransportProblem, cuts: Array) -> exchanges.Assignment:
    """Pose the objective on matchings as a quadratic assignment, with each partition's smaller side padded.

    A pair is taken to move the geometric mean of its two masses, which is exact if all masses are equal.
    """
    distortion, size = problem.distortion, cuts[-1]
    tables, linear = [np.zeros((size, size)) for _ in range(2)], np.zeros((size, size))
    roots = [(np.sqrt(c.a), np.sqrt(c.b)) for c in problem.constraints]
    spans = [[slice(low, low + n) for n in shape] for low, shape in zip(cuts, distortion.shapes)]
    for (i, j), pair in distortion.blocks.items():
        for side, (block, table) in enumerate(zip(pair, tables)):
            values = dense(block.matrix) / distortion.scale
            values -= 0 if relational(*pair) else values.mean()  # a blank is then an average row
            table[spans[i][side], spans[j][side]] = values * roots[i][side][:, None] * roots[j][side]
    for span, (a, b), cost in zip(spans, roots, problem.linear):
        if cost is not None:
            linear[span[0], span[1]] = (cost - cost.mean()) * a[:, None] * b
    return exchanges.Assignment(-tables[0] / 2, tables[1], linear, np.arange(distortion.k).repeat(np.diff(cuts)))


def exchanged(
    problem: TransportProblem, couplings: Sequence[Array], schedule: exchanges.ExchangeSchedule
) -> list[Array]:
    """Return matchings from annealing over swaps, which finds optima that are too narrow for soft steps."""
    shapes, start = problem.distortion.shapes, []
    cuts = np.cumsum([0, *map(max, shapes)])
    for coupling, low, (n, m) in zip(couplings, cuts, shapes):
        start.append(low + as_permutation(assign(coupling), max(n, m)))
    rng = np.random.default_rng(problem.options.seed)
    match = exchanges.anneal(_as_assignment(problem, cuts), np.concatenate(start), [schedule], rng, problem.tick)
    return [match[low : low + n, None] == low + np.arange(m) for low, (n, m) in zip(cuts, shapes)]


def mirrored(problem: TransportProblem, couplings: Sequence[Array]) -> list[list[Array]]:
    """Return starts for a shape's mirror image, by reversing one leading mode of the first partition's scores.

    Annealing settles the strongest mode first and reliably. The weakest is left to chance, so it is reversed first.
    """
    plans = problem.plans([coupling / problem.total for coupling in couplings], np.float64)
    slope = np.empty(plans[0].shape)
    problem.gradient(np.float64)(0, plans, slope)
    centre(slope)
    left, sizes, right = leading_modes(slope, _MODES)
    flips = reversed(range(sizes.size))
    return [[2 * sizes[k] * np.outer(left[:, k], right[:, k]) - slope, *couplings[1:]] for k in flips]


def _lowest(problem: TransportProblem, starts: Sequence[Sequence[Array]], peaked: bool = True) -> Solution:
    """Descend from the vertices nearest to some couplings, and return the best result."""
    vertices = (
        [Transport(c, peaked)(np.negative(plan, dtype=float)) for c, plan in zip(problem.constraints, start)]
        for start in starts
    )
    distinct = {b"".join(np.flatnonzero(part).tobytes() for part in vertex): vertex for vertex in vertices}
    return min((polish(problem, vertex) for vertex in distinct.values()), key=_value)


def _value(solution: Solution) -> float:
    return solution.history[-1]


def best_vertex(problem: TransportProblem, chosen: CouplingPlan) -> Solution:
    constraints = problem.constraints
    lowest: Callable[[Sequence[Sequence[Array]]], Solution] = partial(_lowest, problem)
    if chosen.restarts:
        packed = small.Packed(problem)
        kinds, lowest = packed.starts(chosen.restarts), packed.lowest
    else:
        kinds = [_annealed(problem, chosen.schedules, max(chosen.descents, 2))]
    solution = lowest([start for kind in kinds for start in zip(*(stack[: chosen.descents] for stack in kind))])
    if problem.init:
        solution = min(polish(problem, problem.init), solution, key=_value)
    # Reversing the strongest mode seldom lowers the distortion, so the last image is left out.
    if chosen.mirrors and (images := mirrored(problem, solution.couplings)[:-1][: chosen.mirrors]):
        solution = min(solution, _lowest(problem, images, peaked=False), key=_value)
    if chosen.exchanges:
        solution = min(solution, lowest([exchanged(problem, solution.couplings, chosen.exchanges)]), key=_value)
    solution.converged &= not problem.unfinished
    solution.chances = [plans.mean(0, float) / c.a[:, None] for c, plans in zip(constraints, kinds[0])]
    return solution
