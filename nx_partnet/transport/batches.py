"""Packs many small networks into one set of arrays, for the kernel that solves pair after pair."""

import itertools
from collections.abc import Hashable, Sequence
from functools import lru_cache

import numpy as np

from partnet_kernels.runtime.threads import chunks_for
from partnet_kernels.transport import batches
from partnet_kernels.transport.batches import Effort, Pack, Runs

from ..model.blocks import dense
from ..model.checks import Array
from ..model.network import PartitionedNetwork
from ..problems import bounds
from ..problems.solution import Solution
from .plan import scaled

_LARGEST = 128  # elements of a network
_ANNEALED = 40 * 40  # pairs of elements; larger problems have better searches of their own
_WORK_PER_PAIR = 20_000
_SAME_MASS = 1e-13

# The first batch of runs begins in loud noise, since labels would lead quiet runs all to one place. Without labels the
# noise drowns the degrees, so the later batches are quiet. Each has a first gain, a last gain and a size of noise.
_LOUD = ((2.0, 6.0, 2.0), (3.0, 8.0, 1.0), (2.0, 8.0, 1.5), (1.5, 6.0, 1.0))
_QUIET: tuple[tuple[float, float, float], ...] = ((1.0, 3.0, 0.1), (2.0, 3.0, 0.05), (1.4, 6.0, 0.03), (0.7, 2.0, 0.1))
_QUIET += ((1.0, 3.0, 0.3), (2.0, 4.0, 0.2), (1.4, 6.0, 0.1), (3.0, 6.0, 0.3))
_BATCHES = 6
_SETTLED = 0.1
_PATIENCE = 4.5
_LEAST_GAIN = 0.002
_SCATTERED_WORK = 64_000.0  # six descents for ten elements on each side, and none from sixteen on


def is_packable(P: PartitionedNetwork) -> bool:
    return sum(P.sizes) <= _LARGEST and all(measure.all() for measure in P.measures)


def masses_of(P: PartitionedNetwork) -> list[float]:
    return [measure.sum() for measure in P.measures]


def have_same_masses(own: Array, other: Array) -> Array:
    """Whether the masses are equal along the last axis. The kernel does not rescale them."""
    return (np.abs(own - other) <= _SAME_MASS * own).all(-1)


def _matrix(P: PartitionedNetwork) -> Array:
    cuts = np.cumsum([0, *P.sizes])
    matrix = np.zeros((cuts[-1], cuts[-1]))
    for (i, j), block in P.blocks.items():
        matrix[cuts[i] : cuts[i + 1], cuts[j] : cuts[j + 1]] = dense(block)
    return matrix


def packed(networks: Sequence[PartitionedNetwork]) -> Pack:
    """Pack networks that are all comparable with each other."""
    matrices = list(map(_matrix, networks))
    codes: dict[Hashable, int] = {}
    traits = [bounds.traits(P, codes) for P in networks]
    numbers, categories, category_costs, moments = map(np.concatenate, zip(*traits))
    return Pack(
        starts=np.cumsum([0, *map(len, matrices)]),
        cuts=np.cumsum([[0, *P.sizes] for P in networks], axis=1),
        matrix_starts=np.cumsum([0, *(matrix.size for matrix in matrices)]),
        matrices=np.concatenate([matrix.ravel() for matrix in matrices]),
        is_symmetric=np.array([(matrix == matrix.T).all() for matrix in matrices]),
        peaks=np.array([np.abs(matrix).max() for matrix in matrices]),
        masses=np.concatenate([measure for P in networks for measure in P.measures]),
        numbers=numbers,
        categories=categories,
        category_costs=category_costs,
        moments=moments,
    )


def _runs(schedules: Sequence[tuple[float, float, float]], count: int, steps: int, descents: int) -> Runs:
    first, last, sizes = np.resize(schedules, (count, 3)).T
    return Runs(first * (last / first) ** np.linspace(0, 1, steps)[:, None], sizes.copy(), descents)


@lru_cache(maxsize=8)
def _effort(effort: float, seed: int) -> Effort:
    later = _runs(_QUIET, count=16, steps=24, descents=8)
    return Effort(
        first=_runs(_LOUD, count=8, steps=8, descents=4),
        later=later,
        batches=1 + scaled(_BATCHES, effort),
        noise=np.random.default_rng(seed).standard_normal(2 * _ANNEALED * later.sizes.size, np.float32),
        settled=_SETTLED / max(effort, 1.0),
        patience=_PATIENCE * effort,
        least_gain=_LEAST_GAIN,
        most_annealed=_ANNEALED,
        scattered_work=_SCATTERED_WORK * effort,
    )


def _run(pack: Pack, pairs: Array, effort: Effort, cutoff: float, coupling: Array) -> tuple[Array, Array]:
    values = np.empty(len(pairs))
    is_open = np.empty(len(pairs), bool)
    pairs = np.ascontiguousarray(pairs, np.int64)
    chunks = chunks_for(_WORK_PER_PAIR * len(pairs))
    batches.objectives(chunks, pack, effort, pairs, float(cutoff), values, is_open, coupling)
    return values, is_open


def objectives(pack: Pack, pairs: Array, effort: float, seed: int, cutoff: float = np.inf) -> tuple[Array, Array]:
    """For each pair, return its objective, and whether a slower search might lower that.

    The objective is infinite if it is certainly above the ``cutoff``.
    """
    return _run(pack, pairs, _effort(effort, seed), cutoff, np.empty((0, 0)))


def solution(P: PartitionedNetwork, Q: PartitionedNetwork, effort: float, seed: int) -> tuple[Solution, bool]:
    """Return the couplings behind one pair's objective, and whether a slower search might lower that."""
    pack = packed([P, Q])
    whole = np.empty((sum(P.sizes), sum(Q.sizes)))
    (value,), (is_open,) = _run(pack, np.array([[0, 1]]), _effort(effort, seed), np.inf, whole)
    rows, columns = (itertools.starmap(slice, itertools.pairwise(cuts)) for cuts in pack.cuts)
    return Solution([whole[span].copy() for span in zip(rows, columns)], [float(value)], True), bool(is_open)
