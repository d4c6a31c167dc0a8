"""Distances between all pairs of networks."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..adapters.dispatch import as_collection
from ..api import driver
from ..api.parallel import starmap
from ..model import checks
from ..model.checks import Array
from ..model.network import PartitionedNetwork
from ..problems import options
from ..problems.distortion import Distortion
from ..transport.loop import progress_bar


def _distance(P: PartitionedNetwork, Q: PartitionedNetwork, chosen: options.Options, pair: tuple[int, int]) -> float:
    problem = Distortion(P, Q)
    try:
        return math.sqrt(problem.value(driver.run(problem, chosen).couplings))
    except ValueError as error:
        raise ValueError(f"networks {pair[0]} and {pair[1]}: {error}") from error


def pairwise_distances(
    networks: Iterable[Any],
    others: Iterable[Any] | None = None,
    *,
    n_jobs: int | None = None,
    seed: checks.Seed = 0,
    progress: bool = False,
    **solver_options: Any,
) -> Array:
    """The `distance` from each of ``networks`` (rows) to each of ``others`` (columns).

    Without ``others`` the matrix is symmetric with a zero diagonal, as ``metric="precomputed"`` expects.
    ``n_jobs`` is joblib's number of workers, and does not affect the result. ``solver_options`` are those of
    `solve`, except ``costs`` and ``init``.

    >>> import networkx as nx
    >>> pairwise_distances([nx.path_graph(3), nx.cycle_graph(3)]).round(3).tolist()
    [[0.0, 0.236], [0.236, 0.0]]
    """
    rows = as_collection(networks)
    columns = rows if others is None else as_collection(others, "others", rows[0])
    chosen = options.parse(len(rows[0].sizes), seed=seed, **solver_options)
    pairs = [(a, b) for a in range(len(rows)) for b in range(a + 1 if others is None else 0, len(columns))]
    pairs.sort(key=lambda pair: (pair[0] // 16, pair[1] // 16))  # so that a batch ships few networks
    with progress_bar(progress, "comparing", len(pairs)) as tick:
        values = starmap(_distance, [(rows[a], columns[b], chosen, (a, b)) for a, b in pairs], n_jobs, tick)
    result = np.zeros((len(rows), len(columns)))
    for pair, value in zip(pairs, values):
        result[pair] = value
    return result + result.T if others is None else result
