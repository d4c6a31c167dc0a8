"""`distance`: how far apart two networks are, whatever their names and order."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from ..adapters import dispatch
from ..model import checks
from ..model.network import weighed
from ..problems import options
from ..problems.distortion import Distortion
from ..transport.loop import progress_bar
from .comparing import measured
from .solving import dispatchable, starting_couplings


@dispatchable("partnet_distance")
def distance(
    G: Any,
    H: Any,
    *,
    p: float = 2,
    alpha: float | None = None,
    weight: Hashable | None = "weight",
    node_attr: Any = None,
    edge_attr: Any = None,
    representation: str | None = None,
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
    alpha
        From 0 to 1. If given, structure weighs ``alpha`` and labels ``1 − alpha``, as in POT's fused Gromov–Wasserstein
        distance. By default both weigh 1.
    weight, node_attr, edge_attr, representation
        As for `from_graph` or `from_hypergraph`. Values are compared as they are, in the units given.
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
    reading = dispatch.Reading(weight, node_attr, edge_attr, representation)
    P, Q = (weighed(dispatch.as_network(N, *reading), alpha, p) for N in dispatch.read_all((G, H), weight))
    distortion, progress = Distortion(P, Q, solver_options.pop("costs", None)), solver_options.pop("progress", False)
    chosen = options.parse(distortion.k, effort=effort, **solver_options)
    chosen = replace(chosen, init=None if init is None else starting_couplings(distortion, init))
    with progress_bar(progress, "solving") as tick:
        value, found = measured(distortion, chosen, p, tick)
    for trouble in found:
        checks.warn(*trouble)
    return value
