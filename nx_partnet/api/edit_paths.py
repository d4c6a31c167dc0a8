"""networkx's edit-distance functions."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from ..adapters.edit_costs import Callback, Callbacks, EditCosts, Path
from ..exact.limits import Limit
from ..matching import edit_search
from ..model import checks
from ..model.checks import Array
from ..problems.solution import silent

_ROUNDING = 1e-12  # costs that differ by less than this share are equal


def _guesses(n: int, m: int, roots: list[int]) -> Iterator[Array]:
    """Yield two trivial matches: the nodes in their given order, and no pairs. These fit within any timeout."""
    rows, columns = (np.delete(np.arange(size), roots[side::2]) for side, size in enumerate((n, m)))
    for count in (min(rows.size, columns.size), 0):
        match = np.full(n, -1)
        match[rows[:count]], match[roots[:1]] = columns[:count], roots[1:]
        yield match


def _bound(upper_bound: float | None) -> float:
    return math.inf if upper_bound is None else checks.number(upper_bound, "upper_bound", -math.inf, ends="[]")


def _paths(costs: EditCosts, roots: list[int], bound: float, limit: Limit) -> Iterator[tuple[Path, Path, float]]:
    n, m = map(len, costs.names)
    first = {match.tobytes(): costs.path(match) for match in _guesses(n, m, roots)}
    yield from first.values()
    if not (n and m):
        return
    seen = set(first)
    lowest = min(cost for *_, cost in first.values())
    with contextlib.suppress(TimeoutError):
        problem = costs.problem(roots, lowest, limit.check)
        for match in edit_search.matches(problem, min(bound, lowest), limit):
            if match.tobytes() not in seen:
                seen.add(match.tobytes())
                yield (path := costs.path(match))
                lowest = min(lowest, path[2])
            if lowest == 0 and min(problem.nodes.min(), problem.bundles.min()) >= 0:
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
    """Yield edit paths of falling cost. The last is exact for small graphs, and otherwise an upper bound."""
    if timeout is not None and timeout <= 0:
        raise nx.NetworkXError("Timeout value must be greater than 0")
    if roots:
        first, second = roots
        if first not in G1 or second not in G2:
            raise nx.NodeNotFound("Root node not in graph.")
    limit = Limit(timeout)
    bound = _bound(upper_bound)
    nodes = Callbacks(node_match, node_subst_cost, node_del_cost, node_ins_cost)
    edges = Callbacks(edge_match, edge_subst_cost, edge_del_cost, edge_ins_cost)
    costs = EditCosts(G1, G2, nodes, edges)
    lowest = math.inf
    for path in _paths(costs, [names.index(root) for names, root in zip(costs.names, roots or ())], bound, limit):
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


def optimal_edit_paths(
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
) -> tuple[list[tuple[Path, Path]], float | None]:
    """Return a path for every cheapest matching of the nodes, and their cost."""
    nodes = Callbacks(node_match, node_subst_cost, node_del_cost, node_ins_cost)
    edges = Callbacks(edge_match, edge_subst_cost, edge_del_cost, edge_ins_cost)
    costs = EditCosts(G1, G2, nodes, edges)
    bound = _bound(upper_bound)
    n, m = map(len, costs.names)
    paths = [costs.path(match) for match in _guesses(n, m, [])]
    if n and m:
        known = min(cost for *_, cost in paths)
        matches = edit_search.cheapest_matches(costs.problem([], known, silent), min(bound, known))
        paths = list(map(costs.path, matches))
    else:
        del paths[1:]  # both guesses are the only path there is
    lowest = min((cost for *_, cost in paths), default=math.inf)
    if lowest > bound or lowest == math.inf:
        return [], None
    return [path[:2] for path in paths if math.isclose(path[2], lowest, rel_tol=_ROUNDING)], lowest
