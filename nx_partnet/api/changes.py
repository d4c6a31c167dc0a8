"""`changes`: which edges a matching keeps, and which only one network has."""

from collections import defaultdict, deque
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..adapters import dispatch
from ..adapters.graph import is_directed
from ..adapters.relations import Relations
from ..model import checks
from ..model.checks import Array
from ..results.alignment import Alignment, degrees_of, is_typed, nodes_of
from ..results.summary import TRUSTED

KEPT, LOST, GAINED, UNDECIDED = "kept", "lost", "gained", "undecided"


class Table(NamedTuple):
    """A row for each edge of either network. Two edges that the matching identifies share one row."""

    edges: Sequence[Array]  # per side, the edge's number there, or -1
    members: Sequence[Any]  # per side and row, its nodes there, or their partners, or -1; in a graph, start and end
    chances: Array  # the lowest confidence among them
    statuses: Array


def _matching(sides: Sequence[Relations], result: Alignment) -> tuple[list[Array], list[Array]]:
    """For each side, return each node's partner or -1, and the confidence in it."""
    if not isinstance(result, Alignment):
        raise TypeError(f"result must be an Alignment, not a {type(result).__name__}")
    places = []
    for side, names, which in zip(sides, (result.mapping, result.mapping.values()), ("first", "second")):
        index = {name: place for place, name in enumerate(side.elements[0])}
        if strangers := [name for name in names if name not in index]:
            raise ValueError(_foreign(f"these do not have {strangers[0]!r} in the {which}"))
        places.append(np.array([index[name] for name in names], np.int64))
    partners = [np.full(len(side.elements[0]), -1) for side in sides]
    chances = [np.zeros(own.size) for own in partners]
    for s in (0, 1):
        partners[s][places[s]], chances[s][places[s]] = places[1 - s], list(result.confidence.values())
    return partners, chances


def _foreign(cause: str) -> str:
    return f"the result belongs to other networks: {cause}; pass those that were aligned, in the same order"


def _check_origin(plain: Sequence[Relations], weighted: Sequence[Relations], result: Alignment) -> None:
    """Check that the result belongs to these networks.

    Nodes are often just numbered, so their degrees are compared too. `align` may have left out edges of weight 0.
    """
    for s, which in enumerate(("first", "second")):
        index = {name: place for place, name in enumerate(plain[s].elements[0])}
        places = [index.get(name, -1) for name in nodes_of(result, s)]
        if -1 in places or (len(places) < len(index) and not is_typed(result)):
            raise ValueError(_foreign(f"its {which} network has other nodes"))
        if degrees := degrees_of(result):
            fewest, most = (dispatch.degrees(sides[s])[places] for sides in (weighted, plain))
            if not np.array_equal(np.clip(degrees[s], fewest, most), degrees[s]):
                raise ValueError(_foreign(f"its {which} network has other edges"))


def are_directed(sides: Sequence[Relations]) -> bool:
    return all(len(side.elements) == 1 for side in sides) and any(map(is_directed, sides))


def _graph_rows(sides: Sequence[Relations], partners: Sequence[Array]) -> tuple[list[Array], list[Any]]:
    directed, size = are_directed(sides), partners[1].size + 1
    ends = [np.column_stack(side.blocks[0, 0].nonzero()).astype(np.int64) for side in sides]
    ends = [own if directed else own[own[:, 0] <= own[:, 1]] for own in ends]
    images = partners[0][ends[0]]
    keys = [(pairs if directed else np.sort(pairs, axis=1)) @ (size, 1) + size + 1 for pairs in (images, ends[1])]
    shared = np.flatnonzero(np.isin(keys[0], keys[1]))  # several edges may lie on one, if their ends share partners
    order = np.argsort(keys[1])
    theirs = order[np.searchsorted(keys[1], keys[0][shared], sorter=order)]
    edges = _paired(len(ends[0]), len(ends[1]), shared, theirs)
    alone = ends[1][edges[1][len(ends[0]) :]]
    return edges, [np.vstack([ends[0], partners[1][alone]]), np.vstack([images, alone])]


def _paired(n: int, m: int, shared: Any, theirs: Any) -> list[Array]:
    """List the first side's edges, and then those that only the second has, by their numbers on each side."""
    second = np.full(n, -1)
    second[shared] = theirs
    alone = np.setdiff1d(np.arange(m), theirs)
    return [np.append(np.arange(n), np.full(alone.size, -1)), np.append(second, alone)]


def _hyperedges(side: Relations) -> list[tuple[Array, int]]:
    """Return each hyperedge's nodes with its tails first, and the number of tails."""
    empty = sparse.csr_array((len(side.elements[1]), len(side.elements[0])))
    parts = [sparse.csr_array(block) for block in (side.blocks.get((0, 1), empty.T).T, side.blocks.get((1, 0), empty))]
    tails, heads = (np.split(part.indices, part.indptr[1:-1]) for part in parts)
    return [(np.append(first, second), first.size) for first, second in zip(tails, heads)]


def _hypergraph_rows(
    sides: Sequence[Relations], partners: Sequence[Array], mapping: dict[Hashable, Hashable]
) -> tuple[list[Array], list[Any]]:
    listed = [_hyperedges(side) for side in sides]
    images = [(partners[0][nodes], tails) for nodes, tails in listed[0]]
    keys = [[(*sorted(x[:t].tolist()), None, *sorted(x[t:].tolist())) for x, t in own] for own in (images, listed[1])]
    # Among equal hyperedges, those that the result pairs go together.
    index = {name: f for f, name in enumerate(sides[1].elements[1])}
    matched = [(e, index.get(mapping[name])) for e, name in enumerate(sides[0].elements[1]) if name in mapping]
    pairs = {e: f for e, f in matched if f is not None and keys[0][e] == keys[1][f]}
    waiting = defaultdict[Any, deque[int]](deque)
    for f in sorted(set(range(len(keys[1]))) - set(pairs.values())):
        waiting[keys[1][f]].append(f)
    pairs |= {e: waiting[key].popleft() for e, key in enumerate(keys[0]) if e not in pairs and waiting.get(key)}
    edges = _paired(len(keys[0]), len(keys[1]), list(pairs), list(pairs.values()))
    alone = [listed[1][f][0] for f in edges[1][len(keys[0]) :]]
    return edges, [[x for x, _ in listed[0]] + [partners[1][x] for x in alone], [x for x, _ in images] + alone]


def compare(sides: Sequence[Relations], result: Alignment, least: float = TRUSTED) -> Table:
    if len(sides[0].elements) != len(sides[1].elements):
        raise ValueError("a graph cannot be compared with a hypergraph")
    partners, chances = _matching(sides, result)
    confidence = np.append(np.where(partners[0] < 0, -1, chances[0]), -1)
    if len(sides[0].elements) == 1:
        edges, members = _graph_rows(sides, partners)
        lowest = confidence[members[0]].min(1)
    else:
        edges, members = _hypergraph_rows(sides, partners, [*result.mappings, {}][1])
        lowest = np.array([confidence[nodes].min(initial=1) for nodes in members[0]])
    statuses = np.select([lowest < least, edges[0] < 0, edges[1] < 0], [UNDECIDED, GAINED, LOST], KEPT)
    return Table(edges, members, np.maximum(lowest, 0), statuses)


def columns(G: Any, H: Any, result: Alignment, weight: Hashable | None, table: Table) -> dict[str, Array]:
    """Add names and weights to what `compare` found, and return an array for each column of `changes`."""
    weighted = [dispatch.read(network, weight) for network in (G, H)]
    _check_origin([dispatch.read(network, None) for network in (G, H)], weighted, result)
    named: dict[str, Array] = {}
    weights = {}
    for side, edges, members, which in zip(weighted, table.edges, table.members, ("first", "second")):
        nodes, values = np.fromiter([*side.elements[0], None], object), np.full(edges.size, np.nan)
        if len(side.elements) == 1:
            named[f"{which}_source"], named[f"{which}_target"] = nodes[members.T]
            if (edges >= 0).any():
                values[edges >= 0] = side.blocks[0, 0][tuple(members[edges >= 0].T)]
        else:
            named[f"{which}_edge"] = np.fromiter([*side.elements[1], None], object)[edges]
            named[f"{which}_nodes"] = np.fromiter((tuple(nodes[own]) for own in members), object)
            values[edges >= 0] = 1 if side.hyperedge_weights is None else side.hyperedge_weights[edges[edges >= 0]]
        weights[f"{which}_weight"] = values
    return named | weights | {"status": table.statuses, "confidence": table.chances}


def changes(
    G: Any, H: Any, result: Alignment, *, weight: Hashable | None = "weight", min_confidence: float = TRUSTED
) -> Any:
    """List the edges that a matching keeps, and those that only one of the two networks has.

    Parameters
    ----------
    G, H, result
        Two graphs or hypergraphs, and what `align` returned for them.
    weight
        The attribute that holds the weights to report. The weights of parallel edges are added up.
    min_confidence
        An edge is ``"undecided"`` if one of its nodes is unmatched or has a lower confidence than this.

    Returns
    -------
    pandas.DataFrame
        It has a row for each edge or hyperedge of either network. The column ``status`` is ``"kept"``, ``"lost"`` (only
        in ``G``), ``"gained"`` (only in ``H``) or ``"undecided"``. A hyperedge is kept only if all of its members are.
        ``confidence`` is the lowest among the edge's nodes. ``first_weight`` and ``second_weight`` are NaN where a
        network lacks the edge. The nodes are in ``first_source``, ``first_target``, ``second_source`` and
        ``second_target``. Hypergraphs have ``first_edge``, ``first_nodes``, ``second_edge`` and ``second_nodes``
        instead. Where a network lacks the edge, these hold the partners of the other network's nodes, or None.

    Examples
    --------
    >>> import networkx as nx, nx_partnet as pn
    >>> G, H = nx.path_graph("abc"), nx.Graph(["xy", "xz"])
    >>> changes(G, H, pn.align(G, H, known=dict(zip("abc", "xyz"))))["status"].tolist()
    ['kept', 'lost', 'gained']
    """
    pandas = checks.extra("pandas", "pandas")
    least = checks.number(min_confidence, "min_confidence", 0, 1, "[]")
    table = compare([dispatch.read(network, None) for network in (G, H)], result, least)
    found = columns(G, H, result, weight, table)
    kinds = {name: object if own.dtype == object else None for name, own in found.items()}  # names keep their types
    return pandas.DataFrame({name: pandas.Series(own, dtype=kinds[name]) for name, own in found.items()})
