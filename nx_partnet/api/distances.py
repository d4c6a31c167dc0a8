"""`distance`: how far apart two networks are, whatever their names and order."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from ..adapters import dispatch
from ..matching import driver
from ..model import checks
from ..problems import options
from ..problems.canonical import Frame
from ..problems.distortion import Distortion
from ..problems.options import Options
from ..problems.solution import Tick, silent
from ..problems.transport import TransportProblem
from ..results.alignment import distance_of
from ..transport import orders
from ..transport.loop import progress_bar
from .solving import dispatchable, starting_couplings, troubles


def measured(
    distortion: Distortion, chosen: Options, p: float, tick: Tick = silent
) -> tuple[float, list[tuple[str, type[Warning]]]]:
    """The distance of order ``p``, and what to warn of."""
    if p != 2:
        if chosen.unbalanced or chosen.mass or any(cost is not None for cost in distortion.costs):
            clash = "unbalanced" if chosen.unbalanced else "mass" if chosen.mass else "costs"
            raise ValueError(f"{clash} is defined for p=2 only, not for p={p:g}")
        orders.check_size(distortion, p)
    frame = Frame(distortion, chosen)
    solution = driver.run(frame.distortion, frame.options, tick)
    if p == 2:
        value = distance_of(frame.distortion.losses(solution.couplings) | solution.penalties)
    else:
        problem = TransportProblem(frame.distortion, Options(seed=chosen.seed), tick)
        value = orders.distance(problem, solution.couplings, p)
    return value, troubles(frame.distortion, solution)


@dispatchable("partnet_distance")
def distance(
    G: Any,
    H: Any,
    *,
    p: float = 2,
    weight: Hashable | None = "weight",
    node_attr: Any = None,
    edge_attr: Any = None,
    effort: float = 1.0,
    **solver_options: Any,
) -> float:
    """The distance of order ``p`` between two networks. Solvers find local minima, so it is an upper bound.

    It is the same with the networks swapped, and nearly always with their nodes renamed.

    Parameters
    ----------
    G, H
        Graphs and hypergraphs, which get uniform measures of mass 1; or partitioned networks, which keep theirs.
    p
        At least 1, or ``math.inf``. Any ``p`` but 2 is limited to 4,096 pairs of elements, and to balanced
        problems without costs.
    weight, node_attr, edge_attr
        As for `from_graph`. Values are compared as they are, in the units given.
    effort, **solver_options
        As for `solve`. With ``unbalanced``, the distance includes the penalties.

    Returns
    -------
    float
        0 for networks that differ only in names and order.

    Examples
    --------
    >>> import networkx as nx
    >>> distance(nx.cycle_graph(6), nx.cycle_graph("abcdef"))
    0.0
    >>> distance(nx.complete_graph(2), nx.empty_graph(2), p=1)
    0.25
    """
    options.check_names(solver_options, ("method", "seed", "progress", *options.NAMES))
    p, init = checks.number(p, "p", 1, ends="[]"), solver_options.pop("init", None)
    P, Q = (dispatch.as_network(N, weight, node_attr, edge_attr) for N in dispatch.read_all((G, H), weight))
    distortion, progress = Distortion(P, Q, solver_options.pop("costs", None)), solver_options.pop("progress", False)
    chosen = options.parse(distortion.k, effort=effort, **solver_options)
    chosen = replace(chosen, init=None if init is None else starting_couplings(distortion, init))
    with progress_bar(progress, "solving") as tick:
        value, found = measured(distortion, chosen, p, tick)
    for trouble in found:
        checks.warn(*trouble)
    return value
