"""Covering a graph with the hot spots of its heat kernel, one sparse column at a time."""

import numpy as np

from .runtime.compiling import Array, jit

_HELD, _RELEASED = 1 / 8, 1 / 4  # of a spot's peak, as in Chowdhury, Needham, Semrad, Wang and Zhou (2023)


@jit
def heat_cover(
    starts: Array,
    indices: Array,
    values: Array,
    strongest: Array,
    series: Array,
    tolerance: float,
    order: Array,
    rounds: Array,
    low: int,
    high: int,
    released: Array,
    out: Array,
    heats: Array,
) -> tuple[int, int]:
    """Try ``order[low:high]`` as seeds. Returns the next position to try, and how many pairs were written.

    A seed's column is ``h = Σ series[k] · Nᵏ e``, without contributions below ``tolerance``. Each node with
    ``h >= max(h) / 8`` is written to ``out`` as ``(node, seed)``, and those with a quarter are ``released``
    in the seed's round. A node is no seed if it was released in an earlier round than its own.
    """
    n, written = starts.size - 1, 0
    heat, waves = np.zeros(n), np.zeros((2, n))
    warm, fronts = np.empty(n + 1, np.int32), np.empty((2, n + 1), np.int32)
    for position in range(low, high):
        seed = order[position]
        if released[seed] < rounds[position]:
            continue
        if written + n > heats.size:
            return position, written
        fronts[0, 0], waves[0, seed], size, count = seed, 1.0, 1, 0
        for k in range(series.size):
            wave, ahead, front, grown = waves[k % 2], waves[1 - k % 2], fronts[1 - k % 2], 0
            for u in fronts[k % 2, :size]:
                warm[count] = u
                count += heat[u] == 0
                heat[u] += series[k] * wave[u] + 1e-300
                if k + 1 < series.size and wave[u] * strongest[u] > tolerance:
                    for e in range(starts[u], starts[u + 1]):
                        front[grown] = indices[e]
                        grown += ahead[indices[e]] == 0
                        ahead[indices[e]] += values[e] * wave[u] + 1e-300
                wave[u] = 0
            size = grown
        peak = 0.0
        for u in warm[:count]:
            peak = max(peak, heat[u])
        for u in warm[:count]:
            if u == seed or heat[u] >= peak * _HELD:
                out[0, written], out[1, written], heats[written] = u, seed, heat[u] / peak
                written += 1
            if u == seed or heat[u] >= peak * _RELEASED:
                released[u] = min(released[u], rounds[position])
            heat[u] = 0
    return high, written
