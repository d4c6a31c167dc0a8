"""Distances between many pairs of small networks, from the first start to the value, without Python in between.

Each pair begins with a lower bound, whose coupling is also the first start. Further starts are made only while the
value is well above that bound, and while the last ones have lowered it.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.compiling import Array, inline, inline_once, int64, jit
from ..runtime.threads import Parallel
from .descent import descend_small
from .small import Small, anneal_small

_STEPS = 10_000  # of a descent
_TOLERANCE = 1e-5
_SETTLED_RUNS = 1e-3  # of the mass; a batch ends early once no step moves more
_MOST_SCATTERED = 32
_NEGLIGIBLE = 1e-12  # of the squared scale


class Pack(NamedTuple):
    """Networks end to end, each with its partitions end to end."""

    starts: Array  # per network: its first element
    cuts: Array  # (networks, partitions + 1): where its partitions begin, from its first element
    matrix_starts: Array  # per network
    matrices: Array  # each network's blocks as one square matrix, row after row
    is_symmetric: Array  # per network
    peaks: Array  # per network: its largest entry, in size
    masses: Array  # per element
    numbers: Array  # (elements, columns): the labels' numbers, scaled so that their squared distance is the cost
    categories: Array  # (elements, columns)
    category_costs: Array  # per element: of each category that differs
    moments: Array  # (elements, columns): their squared distance is a lower bound on what the blocks add to that


class Runs(NamedTuple):
    """A batch of runs that anneal together."""

    gains: Array  # (steps, runs), as `anneal_small` takes them
    sizes: Array  # per run: of the noise in its first logits
    descents: int  # from the best of them


class Effort(NamedTuple):
    first: Runs
    later: Runs
    batches: int  # at most
    noise: Array
    settled: float  # a value within this share of the lower bound needs no further start
    patience: float  # batches in a row without a gain, where the bound is 0; it falls steeply as the bound nears
    least_gain: float  # the share of the value that counts as one
    most_annealed: int  # pairs of elements
    scattered_work: float  # for descents from random vertices; each takes the square of the number of pairs


@inline
def _gap(table: Array, a: int, b: int) -> float:
    total = 0.0
    for column in range(table.shape[1]):
        total += (table[a, column] - table[b, column]) ** 2
    return total


@inline_once
def _costs(pack: Pack, first: int, second: int, cost: Array, bound: Array) -> float:
    """Fill in the labels' costs, and the bounds on all costs of each pair. Returns the largest cost."""
    largest = 0.0
    for x in range(cost.shape[0]):
        a = pack.starts[first] + x
        for y in range(cost.shape[1]):
            b = pack.starts[second] + y
            cost[x, y] = _gap(pack.numbers, a, b)
            for column in range(pack.categories.shape[1]):
                cost[x, y] += pack.category_costs[a] * (pack.categories[a, column] != pack.categories[b, column])
            bound[x, y] = cost[x, y] + _gap(pack.moments, a, b)
            largest = max(largest, cost[x, y])
    return largest


@jit
def _layers(pack: Pack, network: int, count: int, factor: float) -> Array:
    """The matrix, and for a second layer its transpose."""
    size = pack.starts[network + 1] - pack.starts[network]
    layers = np.empty((count, size, size))
    for x in range(size):
        for y in range(size):
            entry = pack.matrices[pack.matrix_starts[network] + x * size + y] * factor
            layers[count - 1, y, x] = entry
            layers[0, x, y] = entry
    return layers


@jit
def _objective(problem: Small, plan: Array) -> float:
    """Term by term, so that equal networks give exactly 0."""
    rows = np.empty(plan.size, np.int64)
    columns = np.empty(plan.size, np.int64)
    masses = np.empty(plan.size)
    count = 0
    for x in range(plan.shape[0]):
        for y in range(plan.shape[1]):
            if plan[x, y] > 0:
                rows[count] = x
                columns[count] = y
                masses[count] = plan[x, y]
                count += 1
    layers = problem.A.shape[0]  # with two, each holds half of the first network's matrix
    total = 0.0
    for p in range(count):
        squares = 0.0
        for q in range(count):
            change = layers * problem.A[0, rows[p], rows[q]] - problem.B[0, columns[p], columns[q]]
            squares += masses[q] * change * change
        total += masses[p] * (squares / 4 + problem.cost[rows[p], columns[p]])
    return total


@jit
def _lowest(problem: Small, starts: Array, so_far: float, best: Array) -> float:
    """The lowest objective, of that ``so_far`` and those of descents from some starts. Its plan is kept in ``best``."""
    plans = np.empty(starts.shape)
    values = np.empty(len(starts))
    descend_small(problem, starts, int64(_STEPS), _TOLERANCE, plans, values)
    plan = plans[values.argmin()]
    value = _objective(problem, plan)
    if value >= so_far:
        return so_far
    for x in range(plan.shape[0]):
        for y in range(plan.shape[1]):
            best[x, y] = plan[x, y]
    return value


@inline_once
def _annealed(problem: Small, effort: Effort, batch: int) -> Array:
    """The soft couplings of one batch's best runs."""
    n, m = problem.cost.shape
    gains, sizes, descents = effort.later if batch else effort.first
    runs = sizes.size
    single = Small(
        problem.A.astype(np.float32),
        problem.B.astype(np.float32),
        problem.cost.astype(np.float32),
        problem.a.astype(np.float32),
        problem.b.astype(np.float32),
        problem.cuts,
    )
    logits = np.empty((n, m, runs), np.float32)
    plans = np.zeros((n, m, runs), np.float32)
    score = np.zeros((n, m, runs), np.float32)
    offset = batch * (runs + 1) % (effort.noise.size - logits.size)
    for x in range(n):
        for y in range(m):
            for s in range(runs):
                logits[x, y, s] = effort.noise[offset + (x * m + y) * runs + s] * sizes[s]
    anneal_small(single, gains, _SETTLED_RUNS, logits, plans, score)
    values = np.zeros(runs)
    for x in range(n):
        for y in range(m):
            for s in range(runs):
                values[s] += plans[x, y, s] * (single.cost[x, y] - score[x, y, s])
    starts = np.empty((descents, n, m))
    for place in range(descents):
        best = values.argmin()
        values[best] = np.inf
        for x in range(n):
            for y in range(m):
                starts[place, x, y] = plans[x, y, best]
    return starts


@jit
def _scattered(problem: Small, effort: Effort, value: float) -> Array:
    """Random starts, as many as come cheap. Their noise has the size of the ``value``, so that dear labels hold."""
    n, m = problem.cost.shape
    starts = np.empty((min(int(effort.scattered_work / (n * m) ** 2), _MOST_SCATTERED), n, m))
    for start in range(len(starts)):
        for x in range(n):
            for y in range(m):
                noise = effort.noise[((start * n + x) * m + y) % effort.noise.size]
                starts[start, x, y] = noise * value - problem.cost[x, y]
    return starts


@inline_once
def _solve(pack: Pack, effort: Effort, first: int, second: int, cutoff: float, coupling: Array) -> tuple[float, bool]:
    """The objective, or infinity if it is sure to be above the ``cutoff``; and whether a slower search may lower it.

    The ``coupling`` is filled in, unless it is empty.
    """
    n = pack.starts[first + 1] - pack.starts[first]
    m = pack.starts[second + 1] - pack.starts[second]
    cost = np.empty((n, m))
    starts = np.empty((1, n, m))
    largest = _costs(pack, first, second, cost, starts[0])
    scale = max(pack.peaks[first], pack.peaks[second], np.sqrt(largest), 1e-150)
    total = pack.masses[pack.starts[first] : pack.starts[first] + pack.cuts[first, 1]].sum()
    unit = (scale * total) ** 2
    a = np.empty(n)
    b = np.empty(m)
    for x in range(n):
        a[x] = pack.masses[pack.starts[first] + x] / total
        for y in range(m):
            cost[x, y] *= total / unit
            starts[0, x, y] *= -total / unit
    for y in range(m):
        b[y] = pack.masses[pack.starts[second] + y] / total
    cuts = np.empty((2, pack.cuts.shape[1]), np.int64)
    for i in range(cuts.shape[1]):
        cuts[0, i] = pack.cuts[first, i]
        cuts[1, i] = pack.cuts[second, i]

    # With no step, a descent only rounds its start to the best vertex.
    vertex = np.empty((1, n, m))
    plain = Small(np.empty((0, n, n)), np.empty((0, m, m)), cost, a, b, cuts)
    descend_small(plain, starts, int64(0), _TOLERANCE, vertex, np.empty(1))
    bound = 0.0
    for x in range(n):
        for y in range(m):
            bound -= starts[0, x, y] * vertex[0, x, y]
    if (bound - _NEGLIGIBLE) * unit > cutoff:
        return np.inf, False

    count = 1 if pack.is_symmetric[first] and pack.is_symmetric[second] else 2
    problem = Small(
        _layers(pack, first, count, 1 / scale / count), _layers(pack, second, count, 1 / scale), cost, a, b, cuts
    )
    best = np.empty((n, m))
    value = _lowest(problem, vertex, np.inf, best)
    scattered = _scattered(problem, effort, value)
    if value - bound > _NEGLIGIBLE and scattered.size > 0:
        value = _lowest(problem, scattered, value, best)
    idle = 0
    for batch in range(effort.batches if n * m <= effort.most_annealed else 0):
        open_share = 1 - bound / value if value > 0 else 0.0
        if open_share <= effort.settled or (batch > 0 and idle + 1 >= effort.patience * open_share**4):
            break
        lower = _lowest(problem, _annealed(problem, effort, batch), value, best)
        idle = idle + 1 if lower > value * (1 - effort.least_gain) else 0
        value = lower
    for x in range(coupling.shape[0]):
        for y in range(coupling.shape[1]):
            coupling[x, y] = best[x, y] * total
    may_be_copies = bound < _NEGLIGIBLE and value > 0
    is_too_large = n * m > effort.most_annealed and value - bound > effort.settled * value
    return value * unit, may_be_copies or is_too_large


@Parallel
def objectives(
    chunk: int,
    chunks: int,
    pack: Pack,
    effort: Effort,
    pairs: Array,
    cutoff: float,
    values: Array,
    is_open: Array,
    coupling: Array,
) -> None:
    """The ``coupling`` must be empty unless there is only one pair."""
    for place in range(chunk, len(pairs), chunks):
        values[place], is_open[place] = _solve(pack, effort, pairs[place, 0], pairs[place, 1], cutoff, coupling)
