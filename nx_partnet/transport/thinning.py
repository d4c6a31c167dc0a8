"""Partial and unbalanced problems on sparse couplings. Mass moves only among the candidates of a full matching."""

from collections.abc import Sequence

import numpy as np

from partnet_kernels.matching.score import soft_overlaps

from ..model.checks import Array
from ..model.couplings import Plan, candidates
from ..problems.least_distortion import LeastDistortion
from ..problems.solution import Solution
from .descent import State
from .relaxed import settle

_KEPT = 5  # candidates per element
_RUNNERS_UP = 1e-3  # the mass that a row's other candidates start with, beside its partner's


def thinned(model: LeastDistortion, full: Solution) -> Solution:
    """Solve a partial or unbalanced problem, given the balanced answer ``full``."""
    problem, pair, (first, second) = model.problem, model.pair, model.at(1.0).sides
    assert full.chances is not None
    plans, spans = [], [pair.spans(i) for i in range(pair.k)]
    for coupling, chances, constraint in zip(full.couplings, full.chances, problem.constraints):
        columns, values = candidates(coupling / coupling.max() + _RUNNERS_UP * chances, _KEPT)
        columns = np.where(values > 0, columns, columns[:, :1])  # a column listed twice does no harm
        plans.append(Plan(values * np.float32(constraint.mass / values.sum()), columns, coupling.shape[1]))
    columns = np.vstack([plan.columns + span[1].start for plan, span in zip(plans, spans)]).astype(np.int32)
    joint, overlaps = Plan(np.zeros(columns.shape, np.float32), columns, pair.m), np.zeros(columns.shape, np.float32)
    squares = [graph.matrix(side.costs) for graph, side in zip(pair.graphs, (first, second))]
    costs, factors = model.pair_energies(columns), [np.float32(model.unit / mass) for mass in problem.masses]

    def derivative(i: int, plans: Sequence[Plan], out: Array) -> None:
        joint.values[:] = np.vstack([plan.values / mass for plan, mass in zip(plans, problem.masses)])
        rows, others = (squared @ sums for squared, sums in zip(squares, joint.margins()))
        soft_overlaps(first, second, columns, joint.values, overlaps)
        out[:] = (rows[:, None] + others[columns] - overlaps + costs)[spans[i][0]] * factors[i]

    linear = [costs[span[0]] * factor for span, factor in zip(spans, factors)]
    solution = settle(problem, State(problem, plans, derivative, linear))[1]
    solution.chances = full.chances
    return solution
