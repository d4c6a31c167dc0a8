"""``auto`` where the answer is a one-to-one matching: search, sample, choose, and say how sure each pair is."""

import math

import numpy as np

from ..blocks import Block
from ..checks import Array
from ..couplings import assign, from_entries, from_match
from ..distortion import Problem
from ..network import revise
from . import confidence
from .descent import polish
from .loop import Outcome
from .polish import Chains, sample
from .search import Found, search
from .stacked import Stacked, typical
from .task import Task

_TINY = 32  # elements; here the lowest objective is within reach, and likelier to be right than any vote


def given_matches(stacked: Stacked, rng: np.random.Generator) -> list[Array]:
    """The user's start, rounded, if there is one."""
    init = stacked.task.init
    return [stacked.complete(stacked.merge([assign(coupling) for coupling in init]), rng)] if init else []


def tempered(task: Task) -> Task:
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
    seen = Problem(revise(problem.P, blocks=changed[0]), revise(problem.Q, blocks=changed[1]), problem.costs)
    return Task(seen, task.options, task.tick)


def match(task: Task, rng: np.random.Generator, as_sparse: bool) -> Outcome:
    stacked = Stacked(tempered(task))
    given = given_matches(stacked, rng)
    if as_sparse:
        from .spreading import spread

        found = spread(stacked, rng, given)
    elif task.problem.terms:
        found = search(stacked, rng, given)
    else:  # labels alone have an exact answer, which only needs its confidence
        given = [stacked.merge([assign(coupling) for coupling in polish(task, None).couplings])]
        found = Found(given[0], np.maximum(given[0], stacked.ranges[:, 0]).astype(np.int32)[:, None], given * 8)
    best, chosen, columns, frequencies = sample(stacked, found.match, found.candidates, rng, found.unsure)
    if not task.options.identify or stacked.n <= _TINY or given:
        # Here the lowest objective is wanted, even where other pairs are likelier to be right.
        true = stacked if stacked.task is task else Stacked(task)
        extra = found.witnesses if stacked.n <= _TINY and not as_sparse else []
        chains = Chains(true, [chosen, best, *given, *extra], columns, rng)
        if stacked.n <= _TINY:
            chosen = chains.lowest(200, 4)
        else:
            disputed = true.tabular and not task.options.identify and (np.array(found.witnesses) == best).mean() < 0.7
            chosen = chains.lowest(chains.affordable(100 * stacked.n, 1e8) if disputed and stacked.n <= 300 else 0)
    confidence.fill_lists(chosen, columns, frequencies, found.candidates)
    chances = confidence.chances(stacked, chosen, columns, frequencies, found.witnesses, as_sparse)
    if found.coherence is not None:
        chances *= np.where(stacked.fixed < 0, found.coherence, 1)[:, None]
    outcome = with_chances(task, stacked, chosen, columns, chances, as_sparse)
    outcome.converged = not stacked.task.cut_short
    return outcome


def as_outcome(task: Task, matches: list[Array], as_sparse: bool) -> Outcome:
    couplings = []
    for match, c in zip(matches, task.constraints):
        coupling = from_match(match, np.minimum(c.a, c.b[match]), c.b.size, as_sparse)
        couplings.append((coupling if c.one_to_one or c.soft else c.enforce(coupling)) * task.total)
    return Outcome(couplings, [], True, matches)


def with_chances(
    task: Task, stacked: Stacked, match: Array, columns: Array, chances: Array, as_sparse: bool
) -> Outcome:
    outcome = as_outcome(task, stacked.split(match), as_sparse)
    outcome.chances = []
    for i, shape in enumerate(task.problem.shapes):
        rows, offset = stacked.spans(i)[0], stacked.offsets[1][i]
        at, places = np.nonzero(chances[rows] > 0)
        outcome.chances.append(
            from_entries(at, columns[rows][at, places] - offset, chances[rows][at, places], shape, True)
        )
    return outcome
