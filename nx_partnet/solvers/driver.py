"""From a problem and its options to couplings: picks the storage and the method, and checks that they fit."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .. import memory
from ..checks import Array, Matrix
from ..couplings import entries, from_entries
from ..distortion import Problem
from ..network import restrict
from . import auto, relaxed
from .descent import descend
from .loop import Outcome, Tick, silent
from .options import Options
from .task import Task

DENSE_UP_TO = 3000 * 3000


def run(problem: Problem, options: Options, tick: Tick = silent) -> Outcome:
    if not all(measure.all() for network in (problem.P, problem.Q) for measure in network.measures):
        return _without_massless(problem, options, tick)
    task = Task(problem, options, tick)
    as_sparse = _wants_sparse(task)
    if options.method != "auto":
        return descend(task, task.init)
    if not (options.unbalanced or any(all(c.capped) for c in task.constraints)):
        return auto.balanced(task, as_sparse)
    if as_sparse:
        from .thinning import thinned

        return thinned(task)
    return relaxed.relaxed(task)


def _wants_sparse(task: Task) -> bool:
    """Whether to use sparse couplings. Dense ones that would not fit are refused here, before any work."""
    options, problem = task.options, task.problem
    matching = all(c.one_to_one for c in task.constraints)
    size = problem.entries * (40 if options.method == "auto" and matching else 96)
    if options.sparse is not None or options.method != "auto":
        wanted = bool(options.sparse)
    else:
        relational = bool(problem.terms) and not task.tabular
        wanted = relational and problem.entries > DENSE_UP_TO and (matching or size > 4e9 or not memory.fits(size))
    if not wanted:
        way_out = "method='auto' with sparse=True keeps a few candidates per element instead"
        memory.require(size, f"method={options.method!r} on dense couplings of shapes {problem.shapes}", way_out)
    return wanted


def _without_massless(problem: Problem, options: Options, tick: Tick) -> Outcome:
    """Elements of mass zero take no part, and get empty rows and columns."""
    kept = [[np.flatnonzero(measure) for measure in network.measures] for network in (problem.P, problem.Q)]

    def shrink(matrices: list[Matrix]) -> list[Matrix]:
        return [None if m is None else m[rows][:, columns] for m, rows, columns in zip(matrices, *kept)]

    def grow(matrices: list[Matrix]) -> list[Matrix]:
        listed = [(*entries(m), sparse.issparse(m)) for m in matrices]
        return [
            from_entries(rows[a], columns[b], masses, shape, as_sparse)
            for (a, b, masses, as_sparse), rows, columns, shape in zip(listed, *kept, problem.shapes)
        ]

    known: list[tuple[Array, Array]] = []
    for (a, b), rows, columns in zip(options.known or [], *kept):
        if not (np.isin(a, rows).all() and np.isin(b, columns).all()):
            raise ValueError("known names an element of mass zero, which cannot be matched")
        known.append((np.searchsorted(rows, a), np.searchsorted(columns, b)))
    init = options.init and shrink(options.init)
    if init and not all(start.sum() for start in init):
        raise ValueError("init has mass only on elements of mass zero")
    smaller = Problem(restrict(problem.P, kept[0]), restrict(problem.Q, kept[1]), shrink(problem.costs))
    outcome = run(smaller, replace(options, init=init, known=known or None), tick)
    chances = outcome.chances and grow(outcome.chances)
    return replace(outcome, couplings=grow(outcome.couplings), matches=None, chances=chances)
