"""The distance of any order p. Only p = 2 factors into matrix products; the rest need the full tensor."""

import math
from collections.abc import Sequence

import numpy as np

from ..model import labels
from ..model.blocks import dense
from ..model.checks import Array
from ..model.couplings import entries
from ..problems.distortion import Distortion
from ..problems.transport import TransportProblem
from .exact import Transport
from .loop import iterate

LARGEST = 4096  # pairs of elements, over all partitions; the tensor has the square of this many entries
_STEPS, _GAIN = 200, 1e-7  # of a descent
_STARTS, _START_ENTRIES = (4, 100), 20_000  # as many random ones as have that many entries, within these limits
_HIGHEST_POWER = 16  # higher ones underflow, and lead to the same couplings
_RESTARTS = 30  # the best couplings, from which the largest gap is lowered


def check_size(distortion: Distortion, p: float) -> None:
    if distortion.entries > LARGEST:
        raise ValueError(
            f"p={p:g} is limited to {LARGEST:,} pairs of elements (64 nodes against 64), and these networks "
            f"have {distortion.entries:,}; p=2 has no such limit"
        )


def _gaps(distortion: Distortion) -> tuple[Array, Array]:
    """Return ``|ω[a, c] − ω'[b, d]|`` for every two pairs, and each pair's distance between labels."""
    pairs = [entries(np.ones(shape)) for shape in distortion.shapes]
    cuts = np.cumsum([0] + [n * m for n, m in distortion.shapes])
    between, own = np.zeros((cuts[-1], cuts[-1])), np.zeros(cuts[-1])
    for i, j in distortion.blocks:
        between[cuts[i] : cuts[i + 1], cuts[j] : cuts[j + 1]] = abs(
            dense(distortion.differences((i, j), pairs[i], pairs[j]))
        )
    for i, (x, y) in enumerate(zip(distortion.P.labels, distortion.Q.labels)):
        if x is not None:
            own[cuts[i] : cuts[i + 1]] = np.sqrt(labels.squared_distances(x, y)).ravel()
    return between, own


def distance(problem: TransportProblem, start: Sequence[Array], p: float) -> float:
    """Minimise ``½ (S_p + T_p)^(1/p)`` by Frank–Wolfe, from the answer for p = 2 and from random vertices."""
    between, own = _gaps(problem.distortion)
    cuts = np.cumsum([n * m for n, m in problem.distortion.shapes])[:-1]
    transports, rng = [Transport(c) for c in problem.constraints], np.random.default_rng(problem.options.seed)

    def vertex(cost: Array) -> Array:
        parts = zip(transports, np.split(cost, cuts), problem.distortion.shapes)
        return problem.total * np.concatenate(
            [transport(part.reshape(shape)).ravel() for transport, part, shape in parts]
        )

    def value(x: Array) -> float:
        on = x > 0
        gaps, peak = between[np.ix_(on, on)], max(between[np.ix_(on, on)].max(), own[on].max())
        if p == math.inf or peak == 0:
            return float(peak / 2)
        return float(peak / 2 * (x[on] @ (gaps / peak) ** p @ x[on] + (own[on] / peak) ** p @ x[on]) ** (1 / p))

    def descend(x: Array, quadratic: Array, linear: Array) -> Array:
        x, slope = x.copy(), quadratic @ x

        def step(t: int) -> tuple[float, float]:
            target = vertex(2 * slope + linear)
            turn = target[target > 0] @ quadratic[target > 0] - slope
            first, second = (2 * slope + linear) @ (target - x), turn @ (target - x)
            length = min(1.0, max(0.0, -first / (2 * second))) if second > 0 else float(first + second < 0)
            before = (slope + linear) @ x
            x[:], slope[:] = (1 - length) * x + length * target, slope + length * turn
            return before, -(first + second * length) * length / max(before, 1e-300)

        iterate(step, _STEPS, _GAIN, problem.tick)
        return x

    found = [np.concatenate([dense(coupling).ravel() for coupling in start])]
    best, largest = value(found[0]), max(between.max(), own.max())
    if best == 0:
        return 0.0
    found += [vertex(rng.random(own.size)) for _ in range(int(np.clip(_START_ENTRIES // own.size, *_STARTS)))]
    order = min(p, _HIGHEST_POWER)
    powers = (between / largest) ** order
    powers = (powers + powers.T) / 2
    found += [descend(x, powers, (own / largest) ** order) for x in found]
    found.sort(key=value)
    best = value(found[0])
    # The largest gap falls only if every gap of that size leaves the support, so count just those.
    while p > order and best > 0:
        limit = value(found[0]) * 2 * (1 - 1e-12)
        over = (np.maximum(between, between.T) >= limit).astype(float)
        found = sorted(
            [found[0], *(descend(x, over, (own >= limit).astype(float)) for x in found[:_RESTARTS])], key=value
        )
        if value(found[0]) >= best:
            break
        best = value(found[0])
    return best
