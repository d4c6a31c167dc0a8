"""Graph edit distance: an alignment gives the first edit path, and annealing on its exact cost improves it."""

import math
import time
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from partnet_kernels.edits import anneal_edits

from ..api import driver
from ..model import checks
from ..model.checks import Array
from ..model.couplings import assign
from ..model.network import PartitionedNetwork
from ..problems.distortion import Distortion
from ..problems.options import Options
from ..problems.solution import Tick, silent
from .edit_costs import Callback, Callbacks, EditCosts, Path

_ANNEAL_UP_TO = 3000  # nodes; the exact cost is kept in full tables


def _aligned(costs: EditCosts, matrices: list[Any], edges: Array, roots: list[int], tick: Tick) -> Array:
    """Align the graphs, with weights such that edges agree where their substitution is free."""
    free = sparse.csr_array(edges[1:, 1:] <= 0)
    groups = (
        connected_components(sparse.block_array([[None, free], [free.T, None]]), directed=False)[1]
        if min(free.shape)
        else np.zeros(sum(free.shape))
    )
    values = 1 + (groups * 0.618034 % 1)
    networks = []
    for matrix, own in zip(matrices, np.split(values, [len(edges) - 1])):
        weighted = sparse.csr_array((own[matrix.data - 1], matrix.indices, matrix.indptr), matrix.shape)
        networks.append(PartitionedNetwork([np.full(costs.size, 1 / costs.size)], {(0, 0): weighted}))
    linear, table = None, costs.node_table
    if np.ptp(table[1:, 1:]) if table[1:, 1:].size else False:
        # An unmatched edge adds 1 / (2 size²) to the objective, or half that if it is directed.
        price = max(np.concatenate([edges[1:, 0], edges[0, 1:], [0]]).mean(), 1e-3 * np.median(np.abs(table)), 1e-100)
        linear = [
            np.minimum(table, table[:, :1] + table[:1])[np.ix_(*costs.node_classes)]
            / (price * costs.size * (4 if costs.directed else 2))
        ]
    known = [(np.array(roots[:1]), np.array(roots[1:]))] if roots else None
    solution = driver.run(Distortion(networks[0], networks[1], linear), Options(known=known), tick)
    return (solution.matches[0] if solution.matches else assign(solution.couplings[0])).astype(np.int64)


def _separated(costs: EditCosts, match: Array, roots: list[int]) -> Array:
    """Delete and insert, where the substitution alone costs vastly more."""
    table, (first, second) = costs.node_table, costs.node_classes
    forbidden = np.flatnonzero(table[first, second[match]] >= 1e100)
    forbidden = forbidden[~np.isin(forbidden, roots[:1])]
    blanks = np.flatnonzero((first == 0) & (second[match] == 0))[: forbidden.size]
    match, forbidden = match.copy(), forbidden[: blanks.size]
    match[forbidden], match[blanks] = match[blanks], match[forbidden]
    return match


def _permutations(costs: EditCosts, roots: list[int], tick: Tick) -> Iterator[Array]:
    """Ever better guesses. The first is free, so that there is an answer however short the timeout."""
    match = np.arange(costs.size)
    if roots:
        match[roots] = match[roots[::-1]]
    yield _separated(costs, match, roots)
    if costs.size < 2:
        return
    tick()
    matrices, edges = costs.bundle_tables()
    yield (match := _separated(costs, _aligned(costs, matrices, edges, roots, tick), roots))
    if costs.size > _ANNEAL_UP_TO:
        return
    tables = (*(matrix.toarray() for matrix in matrices), edges, costs.node_table[np.ix_(*costs.node_classes)])
    steps = np.abs(np.concatenate([edges.ravel(), costs.node_table.ravel()]))
    steps = steps[(steps > 0) & (steps < 1e100)]
    unit, movable = np.median(steps) if steps.size else 1.0, np.setdiff1d(np.arange(costs.size), roots[:1])
    sweeps, state = int(np.clip(4e6 // costs.size**2, 2, 300)), np.array([0x2545F4914F6CDD1D >> 3])
    for hottest in (8.0, 2.0, 1.0, 0.5)[: 4 if costs.size <= 200 else 2] * (2 if costs.size <= 40 else 1):
        tick()
        anneal_edits(*tables, costs.directed, movable, np.geomspace(hottest, 12, sweeps) / unit, state, match)
        yield match


class _OutOfTime(Exception):
    pass


def optimize_edit_paths(
    G1: nx.Graph,
    G2: nx.Graph,
    node_match: Callback = None,
    edge_match: Callback = None,
    node_subst_cost: Callback = None,
    node_del_cost: Callback = None,
    node_ins_cost: Callback = None,
    edge_subst_cost: Callback = None,
    edge_del_cost: Callback = None,
    edge_ins_cost: Callback = None,
    upper_bound: float | None = None,
    strictly_decreasing: bool = True,
    roots: Any = None,
    timeout: float | None = None,
) -> Iterator[tuple[Path, Path, float]]:
    """Valid edit paths of falling cost. The last is an upper bound on the edit distance."""
    if timeout is not None and timeout <= 0:
        raise nx.NetworkXError("Timeout value must be greater than 0")
    if roots and (roots[0] not in G1 or roots[1] not in G2):
        raise nx.NodeNotFound("Root node not in graph.")
    deadline = time.perf_counter() + (math.inf if timeout is None else timeout)
    bound = math.inf if upper_bound is None else checks.number(upper_bound, "upper_bound", -math.inf, ends="[]")

    def tick() -> None:
        if time.perf_counter() > deadline:
            raise _OutOfTime

    nodes = Callbacks(node_match, node_subst_cost, node_del_cost, node_ins_cost)
    edges = Callbacks(edge_match, edge_subst_cost, edge_del_cost, edge_ins_cost)
    lowest, seen = math.inf, set()
    try:
        costs = EditCosts(G1, G2, nodes, edges, tick if nodes.given or edges.given else silent)
        places = [names.index(root) for names, root in zip(costs.names, roots or ())]
        for match in _permutations(costs, places, tick):
            if (key := match.tobytes()) not in seen:
                seen.add(key)
                path = costs.path(match)
                if path[2] <= bound and (path[2] < lowest or (path[2] == lowest and not strictly_decreasing)):
                    lowest = path[2]
                    yield path
    except _OutOfTime:
        return


def optimize_graph_edit_distance(G1: nx.Graph, G2: nx.Graph, *args: Any, **kwargs: Any) -> Iterator[float]:
    for *_, cost in optimize_edit_paths(G1, G2, *args, **kwargs):
        yield cost


def graph_edit_distance(G1: nx.Graph, G2: nx.Graph, *args: Any, **kwargs: Any) -> float | None:
    # After the eight callbacks, networkx orders this function's arguments differently.
    kwargs |= dict(zip(("roots", "upper_bound", "timeout"), args[8:]))
    return min(optimize_graph_edit_distance(G1, G2, *args[:8], **kwargs), default=None)
