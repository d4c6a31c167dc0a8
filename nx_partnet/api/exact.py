"""Questions with exact answers: `isomorphism`, `orbits`, `find_pattern` and `common_subgraph`."""

import math
import time
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from ..adapters import labelled
from ..adapters.labelled import Listing
from ..exact import refinement, subgraphs
from ..exact.limits import Limit
from ..exact.subgraphs import Pair
from ..model import checks
from ..model.checks import Array
from ..results.common import CommonSubgraph

Mapping = dict[Hashable, Hashable]


def _checked(timeout: float | None) -> float | None:
    return None if timeout is None else checks.number(timeout, "timeout", 0, math.inf, ends="(]")


def by_name(first: Listing, second: Listing, match: Array) -> Mapping:
    """Convert a match to a dict of node names."""
    return {name: second.names[b] for name, b in zip(first.names, match.tolist()) if b >= 0}


def isomorphism(
    G: Any, H: Any, *, node_attr: Any = None, edge_attr: Any = None, timeout: float | None = None
) -> Mapping | None:
    """Find an isomorphism between two graphs or two hypergraphs, or return None if there is none.

    Parameters
    ----------
    G, H
        Two graphs or two hypergraphs, in any form that `align` takes. Direction, self-loops, and the number of
        parallel edges or repeated hyperedges must be kept.
    node_attr
        The name of a node attribute whose values must be equal, or a list of names. A missing value equals only
        another missing value.
    edge_attr
        The same for edges or hyperedges. Weights count only if this names them.
    timeout
        The longest time to search, in seconds. After that, `TimeoutError` is raised.

    Returns
    -------
    dict or None
        The partner in ``H`` of each node of ``G``. It is empty for two empty graphs, so compare it with None.

    Examples
    --------
    >>> import networkx as nx
    >>> isomorphism(nx.DiGraph(["ab", "bc"]), nx.DiGraph([(2, 1), (3, 2)]))
    {'a': 3, 'b': 2, 'c': 1}
    >>> isomorphism(nx.path_graph(4), nx.star_graph(3)) is None
    True
    """
    timeout = _checked(timeout)
    first, second = labelled.listings([G, H], node_attr, edge_attr)
    graphs = labelled.graphs([first, second])
    match = refinement.isomorphism(graphs[0], graphs[1], Limit(timeout))
    return None if match is None else by_name(first, second, match)


def orbits(
    G: Any, *, node_attr: Any = None, edge_attr: Any = None, timeout: float | None = None
) -> list[set[Hashable]]:
    """Find the groups of interchangeable nodes, which are those that the network's automorphisms exchange.

    Parameters
    ----------
    G
        A graph or a hypergraph.
    node_attr, edge_attr, timeout
        As in `isomorphism`.

    Returns
    -------
    list of sets
        Every node is in one set. The sets are in the order of their first nodes in ``G``.

    Examples
    --------
    >>> import networkx as nx
    >>> orbits(nx.path_graph(5))
    [{0, 4}, {1, 3}, {2}]
    """
    timeout = _checked(timeout)
    (listing,) = labelled.listings([G], node_attr, edge_attr)
    (graph,) = labelled.graphs([listing])
    found: dict[int, set[Hashable]] = {}
    for name, orbit in zip(listing.names, refinement.orbits(graph, Limit(timeout)).tolist()):
        found.setdefault(orbit, set()).add(name)
    return list(found.values())


def _places(pattern: Listing, graph: Listing, pair: Pair, induced: bool, timeout: float | None) -> Iterator[Mapping]:
    limit = Limit(timeout)
    targets = np.fromiter(graph.names, object, len(graph.names))
    for batch in subgraphs.embeddings(pair, induced, limit, np.random.default_rng(0)):
        for partners in targets[batch[:, : len(pattern.names)]].tolist():
            place = dict(zip(pattern.names, partners))
            paused = time.perf_counter()
            yield place
            limit.postpone(time.perf_counter() - paused)


def find_pattern(
    pattern: Any,
    G: Any,
    *,
    induced: bool = False,
    node_attr: Any = None,
    edge_attr: Any = None,
    timeout: float | None = None,
) -> Iterator[Mapping]:
    """Find every place where a pattern occurs in a network, one at a time.

    Each edge of the pattern must lie on an edge of ``G``, and each hyperedge on one with exactly the same members. A
    symmetric pattern is found once for each of its automorphisms.

    Parameters
    ----------
    pattern, G
        Two graphs or two hypergraphs.
    induced
        If true, ``G`` may have no further edge or hyperedge among the matched nodes.
    node_attr, edge_attr
        As in `isomorphism`.
    timeout
        The longest time to search for all places together, in seconds. After that, the iterator raises `TimeoutError`.

    Returns
    -------
    iterator of dicts
        Each gives the node of ``G`` for every node of the pattern. The search goes only as far as it is asked to.

    Examples
    --------
    >>> import networkx as nx
    >>> places = find_pattern(nx.cycle_graph(3), nx.karate_club_graph())
    >>> len({frozenset(place.values()) for place in places})
    45
    """
    timeout = _checked(timeout)
    induced = bool(checks.choice(induced, "value of induced", (False, True)))
    small, large = labelled.listings([pattern, G], node_attr, edge_attr)
    if len(small.labels) > len(large.labels):
        return iter(())
    return _places(small, large, labelled.pair(small, large, induced), induced, timeout)


def _guesses(pair: Pair, limit: Limit) -> Iterator[Array]:
    from ..matching import edit_search  # it takes a while to import, and most searches end without it

    return edit_search.guesses_of_common_subgraph(pair, limit)


def common_subgraph(
    G: Any,
    H: Any,
    *,
    connected: bool = False,
    node_attr: Any = None,
    edge_attr: Any = None,
    timeout: float | None = None,
) -> CommonSubgraph:
    """Find the largest induced subgraph that two networks have in common.

    Its size is its number of nodes. The time can grow exponentially. Labelled molecules take milliseconds, but two
    unrelated graphs of 50 nodes need a ``timeout``.

    Parameters
    ----------
    G, H
        Two graphs or two hypergraphs. The subgraph of a hypergraph has the hyperedges that lie wholly within it.
    connected
        If true, the subgraph must be connected. The directions of edges are ignored for that.
    node_attr, edge_attr
        As in `isomorphism`.
    timeout
        The longest time to search, in seconds. After that, the largest subgraph found so far is returned.

    Returns
    -------
    result
        Its ``mapping`` is a dict from the subgraph's nodes in ``G`` to those in ``H``. Its ``proven`` is true if there
        is certainly no larger subgraph, and false after a timeout.

    Examples
    --------
    >>> import networkx as nx
    >>> found = common_subgraph(nx.cycle_graph(6), nx.path_graph(8), connected=True)
    >>> len(found.mapping), found.proven
    (5, True)
    """
    timeout = _checked(timeout)
    connected = bool(checks.choice(connected, "value of connected", (False, True)))
    first, second = labelled.listings([G, H], node_attr, edge_attr)
    small, large = sorted([first, second], key=lambda listing: len(listing.names))
    pair = labelled.pair(small, large, induced=True)
    limit = Limit(timeout)
    match, proven = subgraphs.largest_common(pair, connected, lambda: _guesses(pair, limit), limit)
    mapping = by_name(small, large, match)
    if small is not first:
        inverse = {v: u for u, v in mapping.items()}
        mapping = {name: inverse[name] for name in first.names if name in inverse}
    return CommonSubgraph(mapping, proven)
