"""Starts and descents for networks of a few dozen elements, which collections compare by the thousand."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from partnet_kernels.transport.descent import descend_small
from partnet_kernels.transport.small import Small, anneal_small

from ..model.blocks import dense
from ..model.checks import Array
from ..problems.solution import Solution
from ..problems.transport import TransportProblem
from .annealing import SETTLED

_ANNEALING_STEPS = 24
_STEPS, _TOLERANCE = 10_000, 1e-6  # of a descent


class Restarts(NamedTuple):
    """A batch of annealing runs from random logits of size ``noise``. Gains are relative to the gradient's spread."""

    first: float
    last: float
    noise: float  # with 0.5, it drowns the degrees; with 0.01, all runs end alike
    runs: int = 16


@lru_cache(maxsize=32)
def _noise(seed: int, size: int) -> Array:
    return np.random.default_rng(seed).standard_normal(size, np.float32)


def _packed(problem: TransportProblem, spans: list[tuple[slice, slice]], cuts: Array) -> Small:
    distortion, terms, (n, m) = problem.distortion, problem.distortion.terms, cuts[:, -1]
    # A pair of partitions has at most two terms, so all of them fit in two layers.
    layers = [sum(other[:2] == term[:2] for other in terms[:place]) for place, term in enumerate(terms)]
    A, B = (np.zeros((max(layers, default=0) + 1, size, size)) for size in (n, m))
    for layer, term in zip(layers, terms):
        A[layer, spans[term.i][0], spans[term.j][0]] = dense(term.A.matrix) * (term.weight / distortion.scale)
        B[layer, spans[term.i][1], spans[term.j][1]] = dense(term.B.matrix) / distortion.scale
    cost = np.zeros((n, m))
    for span, linear in zip(spans, problem.linear):
        if linear is not None:
            cost[span] = linear
    a, b = (np.concatenate(side) for side in zip(*((c.a, c.b) for c in problem.constraints)))
    return Small(A, B, cost, a, b, cuts)


def _annealed(problem: TransportProblem, packed: Small, batches: Sequence[Restarts]) -> tuple[Array, Array]:
    """Return a stack of plans over all partitions, and their values. All batches share one call, which is faster."""
    options, real = problem.options, packed.cost.dtype
    first, last, noise = np.repeat(np.array([batch[:3] for batch in batches]).T, [batch.runs for batch in batches], 1)
    size = packed.cost.size * noise.size
    logits = _noise(options.seed, 1 << size.bit_length())[:size].reshape(*packed.cost.shape, -1) * noise.astype(real)
    plans, score = np.zeros_like(logits), np.zeros_like(logits)
    steps = min(_ANNEALING_STEPS, options.max_iter or _ANNEALING_STEPS)
    gains = first * (last / first) ** (np.arange(steps) / max(steps - 1, 1))[:, None]
    settled = anneal_small(packed, gains, SETTLED if options.tol is None else options.tol, logits, plans, score)
    if steps < _ANNEALING_STEPS and not settled:
        problem.unfinished.append(_ANNEALING_STEPS - steps)
    return plans.transpose(2, 0, 1), np.einsum("abs,abs->s", plans, packed.cost[..., None] - score)


class Packed:
    """A problem with all its partitions along the diagonal of one matrix."""

    def __init__(self, problem: TransportProblem) -> None:
        self._problem, distortion = problem, problem.distortion
        cuts = np.cumsum([[0, *distortion.P.sizes], [0, *distortion.Q.sizes]], axis=1)
        self._spans = [(slice(*cuts[0, i : i + 2]), slice(*cuts[1, i : i + 2])) for i in range(distortion.k)]
        self._exact = _packed(problem, self._spans, cuts)

    def starts(self, batches: Sequence[Restarts]) -> list[list[Array]]:
        """For each batch and partition, return a stack of soft couplings with the best first."""
        options = self._problem.options
        A, B, cost, a, b = (part.astype(options.dtype or np.float32) for part in self._exact[:-1])
        packed = Small(A, B, cost, a, b, self._exact.cuts)
        plans, values = _annealed(self._problem, packed, batches)
        ends = np.cumsum([0, *(batch.runs for batch in batches)]).tolist()
        stacks = (plans[low + values[low:high].argsort(kind="stable")] for low, high in zip(ends, ends[1:]))
        return [[stack[:, rows, columns] for rows, columns in self._spans] for stack in stacks]

    def lowest(self, starts: Sequence[Sequence[Array]]) -> Solution:
        """Descend from the vertices nearest to some couplings, and return the best result."""
        problem, options = self._problem, self._problem.options
        whole, values = np.zeros((len(starts), *self._exact.cost.shape)), np.zeros(len(starts))
        for (rows, columns), stack in zip(self._spans, zip(*starts)):
            whole[:, rows, columns] = stack
        plans, tol = np.zeros_like(whole), _TOLERANCE if options.tol is None else options.tol
        converged = descend_small(self._exact, whole, options.max_iter or _STEPS, tol, plans, values)
        couplings = [plans[values.argmin()][span] * problem.total for span in self._spans]
        return Solution(couplings, [problem.distortion.value(couplings)], converged)
