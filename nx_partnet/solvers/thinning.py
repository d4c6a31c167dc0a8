"""Partial and unbalanced problems on sparse couplings: mass is thinned out along a full match's candidates."""

from collections.abc import Sequence

import numpy as np

from ..checks import Array
from ..couplings import Plan, candidates
from .descent import State
from .loop import Outcome
from .relaxed import settle, whole
from .spreading import KEPT, Field
from .stacked import Stacked
from .task import Task


def thinned(task: Task) -> Outcome:
    full, stacked = whole(task, True), Stacked(task)
    assert full.chances is not None
    plans = []
    for coupling, chances, constraint in zip(full.couplings, full.chances, task.constraints):
        columns, values = candidates(coupling / coupling.max() + 1e-3 * chances, KEPT)
        columns = np.where(values > 0, columns, columns[:, :1])  # a column listed twice does no harm
        plans.append(Plan(values * np.float32(constraint.mass / values.sum()), columns, coupling.shape[1]))
    columns = np.vstack([plan.columns + offset for plan, offset in zip(plans, stacked.offsets[1])]).astype(np.int32)
    joint, field = (Plan(np.zeros(columns.shape, np.float32), columns, stacked.m), Field(stacked, stacked.labels))
    rows = [np.arange(*stacked.offsets[0][i : i + 2], dtype=np.int32) for i in range(len(plans))]
    factors = [np.float32(stacked.unit / mass) for mass in stacked.masses]
    linear = [field.score(joint, some, columns[some])[1] * factor for some, factor in zip(rows, factors)]

    def derivative(i: int, plans: Sequence[Plan], out: Array) -> None:
        joint.values[:] = np.vstack([plan.values / mass for plan, mass in zip(plans, stacked.masses)])
        first, second = field.squares(joint)
        overlaps, costs = field.score(joint, rows[i], listed := columns[rows[i]])
        out[:] = (first[rows[i], None] + second[listed] - 2 * overlaps + costs) * factors[i]

    outcome = settle(task, State(task, plans, derivative, linear))[1]
    outcome.chances = full.chances
    return outcome
