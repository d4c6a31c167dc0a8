"""Starts for networks of a few dozen elements, which statistics on collections compare by the thousand."""

from functools import lru_cache

import numpy as np

from partnet_kernels.small import anneal_small

from ..model.blocks import dense
from ..model.checks import Array
from ..problems.transport import TransportProblem

_STARTS = 6
_GAINS = np.array([np.geomspace(first, 8.0, 16) for first in (1.0, 1.5, 2.0) * 2])


@lru_cache(maxsize=256)
def _noise(seed: int, size: int) -> Array:
    return np.random.default_rng(seed).standard_normal(size, np.float32)


def starts(problem: TransportProblem) -> list[list[Array]]:
    """Soft couplings from several annealing runs, the best first."""
    distortion, terms = problem.distortion, problem.distortion.terms
    cuts = np.cumsum([[0, *distortion.P.sizes], [0, *distortion.Q.sizes]], axis=1)
    spans = [(slice(*cuts[0, i : i + 2]), slice(*cuts[1, i : i + 2])) for i in range(distortion.k)]
    n, m = cuts[:, -1]
    # A pair of partitions has at most two terms, so all of them fit in two layers.
    layers = [sum(other[:2] == term[:2] for other in terms[:place]) for place, term in enumerate(terms)]
    A, B = (np.zeros((max(layers, default=0) + 1, size, size), np.float32) for size in (n, m))
    for layer, term in zip(layers, terms):
        A[layer, spans[term.i][0], spans[term.j][0]] = dense(term.A.matrix) * (term.weight / distortion.scale)
        B[layer, spans[term.i][1], spans[term.j][1]] = dense(term.B.matrix) / distortion.scale
    cost = np.zeros((n, m), np.float32)
    for span, linear in zip(spans, problem.linear):
        if linear is not None:
            cost[span] = linear
    a, b = (np.concatenate(side, dtype=np.float32) for side in zip(*((c.a, c.b) for c in problem.constraints)))
    plans, values = (_noise(problem.options.seed, _STARTS * n * m).reshape(_STARTS, n, m).copy(), np.empty(_STARTS))
    plans[0] *= 0.01
    anneal_small(A, B, cost, a, b, cuts, _GAINS, plans, values)
    return [[plans[start][span] for span in spans] for start in values.argsort()]
