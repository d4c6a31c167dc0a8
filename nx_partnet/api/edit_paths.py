"""networkx's three edit-distance functions."""

import contextlib
import math
import time
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from ..adapters.edit_costs import Callback, Callbacks, EditCosts, Path
from ..matching import edit_search
from ..model import checks
from ..model.checks import Array
from ..problems.solution import Tick


class _OutOfTime(Exception):
    pass


def _guesses(n: int, m: int, roots: list[int]) -> Iterator[Array]:
    """Nodes paired in the order given, and not at all. These need no table of prices, so any timeout allows them."""
    rows, columns = (np.delete(np.arange(size), roots[side::2]) for side, size in enumerate((n, m)))
    for count in (min(rows.size, columns.size), 0):
        match = np.full(n, -1)
        match[rows[:count]], match[roots[:1]] = columns[:count], roots[1:]
        yield match


def _paths(costs: EditCosts, roots: list[int], tick: Tick) -> Iterator[tuple[Path, Path, float]]:
    n, m = map(len, costs.names)
    first = {match.tobytes(): costs.path(match) for match in _guesses(n, m, roots)}
    yield from first.values()
    if not (n and m):
        return
    seen, lowest = set(first), min(cost for *_, cost in first.values())
    with contextlib.suppress(_OutOfTime):
        nodes, edges = costs.nodes.table(tick), costs.edges.table(tick)
        for match in edit_search.matches([costs.graph(0), costs.graph(1)], nodes, edges, roots, lowest, tick):
            if match.tobytes() not in seen:
                seen.add(match.tobytes())
                yield (path := costs.path(match))
                lowest = min(lowest, path[2])
            if lowest == 0 and min(nodes.min(), edges.min()) >= 0:
                return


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
    costs, lowest = EditCosts(G1, G2, nodes, edges), math.inf
    for path in _paths(costs, [names.index(root) for names, root in zip(costs.names, roots or ())], tick):
        cost = path[2]
        if cost <= bound and (cost < lowest or (cost == lowest < math.inf and not strictly_decreasing)):
            lowest = cost
            yield path


def optimize_graph_edit_distance(G1: nx.Graph, G2: nx.Graph, *args: Any, **kwargs: Any) -> Iterator[float]:
    for *_, cost in optimize_edit_paths(G1, G2, *args, **kwargs):
        yield cost


def graph_edit_distance(G1: nx.Graph, G2: nx.Graph, *args: Any, **kwargs: Any) -> float | None:
    # After the eight callbacks, networkx orders this function's arguments differently.
    kwargs |= dict(zip(("roots", "upper_bound", "timeout"), args[8:]))
    return min(optimize_graph_edit_distance(G1, G2, *args[:8], **kwargs), default=None)
