"""Starts for networks of a few dozen elements, which statistics on collections compare by the thousand."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from partnet_kernels.small import Small, anneal_small

from ..model.blocks import dense
from ..model.checks import Array
from ..problems.transport import TransportProblem
from .annealing import SETTLED


class Swarm(NamedTuple):
    """Runs that anneal side by side from logits of the size ``noise``. Gains are per spread of the gradient."""

    first: float
    last: float
    noise: float  # with 0.5, it drowns the degrees; with 0.01, all runs end alike
    steps: int = 24
    runs: int = 32


@lru_cache(maxsize=32)
def _noise(seed: int, size: int) -> Array:
    return np.random.default_rng(seed).standard_normal(size, np.float32)


def _packed(problem: TransportProblem, spans: list[tuple[slice, slice]], cuts: Array, dtype: np.dtype) -> Small:
    distortion, terms, (n, m) = problem.distortion, problem.distortion.terms, cuts[:, -1]
    # A pair of partitions has at most two terms, so all of them fit in two layers.
    layers = [sum(other[:2] == term[:2] for other in terms[:place]) for place, term in enumerate(terms)]
    A, B = (np.zeros((max(layers, default=0) + 1, size, size), dtype) for size in (n, m))
    for layer, term in zip(layers, terms):
        A[layer, spans[term.i][0], spans[term.j][0]] = dense(term.A.matrix) * (term.weight / distortion.scale)
        B[layer, spans[term.i][1], spans[term.j][1]] = dense(term.B.matrix) / distortion.scale
    cost = np.zeros((n, m), dtype)
    for span, linear in zip(spans, problem.linear):
        if linear is not None:
            cost[span] = linear
    a, b = (np.concatenate(side, dtype=dtype) for side in zip(*((c.a, c.b) for c in problem.constraints)))
    return Small(A, B, cost, a, b, cuts)


def _annealed(problem: TransportProblem, packed: Small, swarm: Swarm, seed: int) -> Array:
    """A stack of plans over all partitions, the best first."""
    options, size = problem.options, packed.cost.size * swarm.runs
    noise = _noise(seed, 1 << size.bit_length())[:size].reshape(*packed.cost.shape, swarm.runs)
    logits = np.multiply(noise, swarm.noise, dtype=packed.cost.dtype)
    plans, score = np.zeros_like(logits), np.zeros_like(logits)
    steps = min(swarm.steps, options.max_iter or swarm.steps)
    gains = swarm.first * (swarm.last / swarm.first) ** (np.arange(steps) / max(steps - 1, 1))
    settled = anneal_small(packed, gains, SETTLED if options.tol is None else options.tol, logits, plans, score)
    if steps < swarm.steps and not settled:
        problem.unfinished.append(swarm.steps - steps)
    values = np.einsum("abs,abs->s", plans, packed.cost[..., None] - score)
    return plans.transpose(2, 0, 1)[values.argsort(kind="stable")]


def starts(problem: TransportProblem, swarms: Sequence[Swarm]) -> list[list[Array]]:
    """Per swarm and partition, a stack of soft couplings, the best first."""
    distortion, options = problem.distortion, problem.options
    cuts = np.cumsum([[0, *distortion.P.sizes], [0, *distortion.Q.sizes]], axis=1)
    spans = [(slice(*cuts[0, i : i + 2]), slice(*cuts[1, i : i + 2])) for i in range(distortion.k)]
    packed = _packed(problem, spans, cuts, options.dtype or np.dtype(np.float32))
    stacks = (_annealed(problem, packed, swarm, seed) for seed, swarm in enumerate(swarms, options.seed))
    return [[stack[:, rows, columns] for rows, columns in spans] for stack in stacks]
