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
    """Measure how different two networks are, whatever their sizes and the names of their nodes.

    For graphs this is the Gromov–Wasserstein distance. The solver finds a local minimum, so the value is an upper bound
    on the true distance. It does not change when you swap the networks, and almost never when you rename their nodes.

    Parameters
    ----------
    G, H
        Two graphs, two hypergraphs or two partitioned networks. The nodes of a graph or hypergraph get equal masses
        that sum to 1.
    p
        The order of the distance, which is at least 1 and may be ``math.inf``. An order other than 2 is limited to
        4,096 pairs of nodes, and cannot be combined with ``mass``, ``unbalanced`` or ``costs``.
    alpha
        How much the structure counts, from 0 to 1. The attributes count ``1 − alpha``, as in POT's fused
        Gromov–Wasserstein distance. By default both count in full.
    weight, node_attr, edge_attr, representation
        As for `from_graph` or `from_hypergraph`. Values are compared as they are, in the units given.
    effort, **solver_options
        As for `solve`. With ``unbalanced``, the distance includes the penalties.

    Returns
    -------
    float
        It is 0 for networks that differ only in the names and the order of their nodes.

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
