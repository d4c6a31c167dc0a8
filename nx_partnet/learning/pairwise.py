"""Distances between all pairs of networks."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from ..adapters.dispatch import Reading, as_collection
from ..api.distances import measured
from ..api.parallel import starmap
from ..model import checks
from ..model.checks import Array
from ..model.network import PartitionedNetwork
from ..problems import options
from ..problems.distortion import Distortion
from ..transport.loop import progress_bar
from ..transport.plan import all_small

_TILE = 16  # pairs are taken in squares of this side, so that a batch ships few networks


def _measured(
    P: PartitionedNetwork, Q: PartitionedNetwork, chosen: options.Options, p: float, pair: tuple[int, int]
) -> tuple[float, list[tuple[str, type[Warning]]]]:
    try:
        return measured(Distortion(P, Q), chosen, p)
    except ValueError as error:
        raise ValueError(f"networks {pair[0]} and {pair[1]}: {error}") from error


def pairwise_distances(
    networks: Iterable[Any],
    others: Iterable[Any] | None = None,
    *,
    p: float = 2,
    weight: Hashable | None = "weight",
    node_attr: Any = None,
    edge_attr: Any = None,
    n_jobs: int | None = None,
    seed: checks.Seed = 0,
    progress: bool = False,
    **solver_options: Any,
) -> Array:
    """The `distance` between all pairs of networks.

    Parameters
    ----------
    networks, others
        Lists of graphs, hypergraphs or partitioned networks: the rows, and the columns. By default those are the same.
    p, weight, node_attr, edge_attr, seed, progress, **solver_options
        As for `distance`, without ``costs`` and ``init``.
    n_jobs
        joblib's number of workers. The result does not depend on it.

    Returns
    -------
    numpy.ndarray
        Without ``others`` it is symmetric with a zero diagonal, as ``metric="precomputed"`` expects.

    Examples
    --------
    >>> import networkx as nx
    >>> pairwise_distances([nx.path_graph(3), nx.cycle_graph(3)]).round(3).tolist()
    [[0.0, 0.236], [0.236, 0.0]]
    """
    p, reading = checks.number(p, "p", 1, ends="[]"), Reading(weight, node_attr, edge_attr)
    rows = as_collection(networks, reading=reading)
    columns = rows if others is None else as_collection(others, "others", rows[0], reading)
    chosen = options.parse(len(rows[0].sizes), seed=seed, **solver_options)
    pairs = [(a, b) for a in range(len(rows)) for b in range(a + 1 if others is None else 0, len(columns))]
    pairs.sort(key=lambda pair: (pair[0] // _TILE, pair[1] // _TILE))
    with progress_bar(progress, "comparing", len(pairs)) as tick:
        short = all_small([sum(network.sizes) for network in (*rows, *columns)])
        found = starmap(_measured, [(rows[a], columns[b], chosen, p, (a, b)) for a, b in pairs], n_jobs, tick, short)
    result, troubled = np.zeros((len(rows), len(columns))), defaultdict(list)
    for pair, (value, troubles) in zip(pairs, found):
        result[pair] = value
        for trouble in troubles:
            troubled[trouble].append(pair)
    for (message, category), listed in troubled.items():  # a worker's own warnings would not reach the caller
        checks.warn(f"for {len(listed):,} of {len(pairs):,} pairs, such as {min(listed)}, {message}", category)
    return result + result.T if others is None else result
