"""Distances between all pairs of networks."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from ..adapters.dispatch import Reading, as_collection
from ..api.comparing import Batches, Trouble, one_by_one
from ..api.parallel import starmap
from ..model import checks
from ..model.checks import Array
from ..model.network import PartitionedNetwork, weighed
from ..problems import options
from ..problems.distortion import Distortion
from ..transport.loop import progress_bar
from ..transport.plan import all_small

_TILE = 16  # pairs are taken in squares of this side, so that a batch ships few networks
_PAIRS_PER_TASK = 512  # of the kernel; Ctrl-C is heard between those


def solved(
    P: PartitionedNetwork, Q: PartitionedNetwork, chosen: options.Options, p: float, pair: Sequence[int]
) -> tuple[float, list[Trouble]]:
    """Solve one pair of networks. An error names the ``pair`` of positions."""
    try:
        return one_by_one(Distortion(P, Q), chosen, p)
    except ValueError as error:
        raise ValueError(f"networks {pair[0]} and {pair[1]}: {error}") from error


def _in_batches(batches: Batches, pairs: Array, n_jobs: int | None, progress: bool) -> tuple[Array, Array]:
    tasks = [(some,) for some in np.array_split(pairs, 1 + len(pairs) // _PAIRS_PER_TASK)]
    with progress_bar(progress, "comparing in batches", len(tasks)) as tick:
        values, is_open = map(np.concatenate, zip(*starmap(batches.distances, tasks, n_jobs, tick)))
    return values, is_open


def pairwise_distances(
    networks: Iterable[Any],
    others: Iterable[Any] | None = None,
    *,
    p: float = 2,
    alpha: float | None = None,
    weight: Hashable | None = "weight",
    node_attr: Any = None,
    edge_attr: Any = None,
    representation: str | None = None,
    n_jobs: int | None = None,
    seed: checks.Seed = 0,
    progress: bool = False,
    **solver_options: Any,
) -> Array:
    """Compute the `distance` between all pairs of networks.

    Parameters
    ----------
    networks, others
        Lists of graphs, hypergraphs or partitioned networks. ``networks`` gives the rows and ``others`` the columns. By
        default, ``networks`` gives both.
    p, alpha, weight, node_attr, edge_attr, representation, seed, progress, **solver_options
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
    p = checks.number(p, "p", 1, ends="[]")
    reading = Reading(weight, node_attr, edge_attr, representation)
    rows = as_collection(networks, reading=reading)
    further = [] if others is None else as_collection(others, "others", rows[0], reading)
    both = [weighed(network, alpha, p) for network in rows + further]
    chosen = options.parse(len(rows[0].sizes), seed=seed, **solver_options)
    result = np.zeros((len(rows), len(further or rows)))
    pairs = np.argwhere(np.triu(result == 0, 1) if others is None else result == 0)
    places = pairs + (0, len(rows) if further else 0)
    values, is_open = _in_batches(Batches(both, chosen, p), places, n_jobs, progress)

    rest = np.flatnonzero(is_open)
    rest = rest[np.lexsort((pairs[rest] // _TILE).T[::-1])]
    tasks = [(both[a], both[b], chosen, p, tuple(pair)) for (a, b), pair in zip(places[rest], pairs[rest].tolist())]
    with progress_bar(progress and bool(tasks), "comparing", len(tasks)) as tick:
        found = starmap(solved, tasks, n_jobs, tick, short=all_small([sum(network.sizes) for network in both]))
    troubled = defaultdict(list)
    for place, task, (value, troubles) in zip(rest, tasks, found):
        values[place] = min(values[place], value)
        for trouble in troubles:
            troubled[trouble].append(task[-1])
    for (message, category), listed in troubled.items():  # a worker's own warnings would not reach the caller
        checks.warn(f"for {len(listed):,} of {len(pairs):,} pairs, such as {min(listed)}, {message}", category)
    result[tuple(pairs.T)] = values
    return result + result.T if others is None else result
