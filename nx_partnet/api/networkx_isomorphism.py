"""networkx's isomorphism functions, with its arguments and its answers."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import networkx as nx
import numpy as np

from ..adapters import labelled
from ..adapters.labelled import Listing
from ..adapters.match_callables import Items, Match, Relation, items_of, key_of, relation
from ..exact import refinement, subgraphs
from ..exact.branching import require_memory
from ..exact.graphs import Graph, from_arcs
from ..exact.limits import Limit
from ..model.checks import Array
from .exact import Mapping, by_name, isomorphism

Labels = Sequence[Sequence[Hashable]]  # per graph


def _check_same_type(G1: nx.Graph, G2: nx.Graph) -> None:
    if G1.is_directed() != G2.is_directed():
        raise nx.NetworkXError("Graphs G1 and G2 are not of the same type.")


def vf2pp_all_isomorphisms(
    G1: nx.Graph, G2: nx.Graph, node_label: Any = None, default_label: Any = None
) -> Iterator[Mapping]:
    if not (len(G1) and len(G2)):  # what networkx says of empty graphs is its own convention
        yield from nx.vf2pp_all_isomorphisms.orig_func(G1, G2, node_label, default_label)
        return
    _check_same_type(G1, G2)
    first, second = (
        listing._replace(labels=list(dict(G.nodes(data=node_label, default=default_label)).values()))
        for G, listing in zip((G1, G2), labelled.listings([G1, G2], None, None))
    )
    graphs = labelled.graphs([first, second])
    for match in refinement.isomorphisms(graphs[0], graphs[1], Limit()):
        yield by_name(first, second, match)


def vf2pp_isomorphism(G1: nx.Graph, G2: nx.Graph, node_label: Any = None, default_label: Any = None) -> Mapping | None:
    return next(vf2pp_all_isomorphisms(G1, G2, node_label, default_label), None)


def vf2pp_is_isomorphic(G1: nx.Graph, G2: nx.Graph, node_label: Any = None, default_label: Any = None) -> bool:
    return vf2pp_isomorphism(G1, G2, node_label, default_label) is not None


def _graphs(sides: list[Items], nodes: Labels, arcs: Labels) -> list[Graph]:
    """Build both graphs as directed ones, because an undirected edge may get a different label from each end."""
    labelled_sides = zip(sides, nodes, arcs)
    return labelled.graphs(
        [Listing((), labels, side.starts, side.ends, values, False) for side, labels, values in labelled_sides]
    )


def _any_isomorphism(sides: list[Items], nodes: Labels, arcs: Labels) -> Array | None:
    first, second = _graphs(sides, nodes, arcs)
    return refinement.isomorphism(first, second, Limit())


def _is_accepted(sides: list[Items], match: Array, node_match: Match, edge_match: Match) -> bool:
    """Whether the callables accept an isomorphism of the structure."""
    first, second = sides
    if node_match and not all(node_match(item, second.nodes[b]) for item, b in zip(first.nodes, match.tolist())):
        return False
    own = np.lexsort((match[first.ends], match[first.starts])).tolist()
    theirs = np.lexsort((second.ends, second.starts)).tolist()
    return not edge_match or all(edge_match(first.arcs[e], second.arcs[f]) for e, f in zip(own, theirs))


def _is_embedded(sides: list[Items], nodes: Relation, arcs: Relation) -> bool:
    """Test isomorphism from tables of what matches what. This works even if the callables are not transitive."""
    require_memory(*np.maximum(arcs.pairs.shape, len(sides[0].nodes)))
    rows, columns = (
        from_arcs(labels, side.starts, side.ends, bundles + 1, directed=True)
        for side, labels, bundles in zip(sides, nodes.classes, arcs.classes)
    )
    fits = np.pad(arcs.pairs.toarray(), ((1, 0), (1, 0)))
    fits[0, 0] = True
    allowed = nodes.pairs.toarray()[rows.labels][:, columns.labels] & fits[rows.loops][:, columns.loops]
    pair = subgraphs.Pair(rows, columns, allowed, fits)
    return subgraphs.embedding(pair, True, Limit(), np.random.default_rng(0)) is not None


def _are_isomorphic_under(sides: list[Items], node_match: Match, edge_match: Match) -> bool:
    """Look for an isomorphism that keeps all attributes, and failing that, turn the callables into labels."""
    alike = [[None] * len(side.nodes) for side in sides]
    counts = [side.counts for side in sides]
    node_keys: Labels = [list(map(key_of, side.nodes)) for side in sides] if node_match else alike
    arc_keys: Labels = [list(zip(side.counts, map(key_of, side.arcs))) for side in sides] if edge_match else counts
    match = _any_isomorphism(sides, node_keys, arc_keys)
    if match is not None and _is_accepted(sides, match, node_match, edge_match):
        return True

    cells = [refinement.cells(graph).tolist() for graph in _graphs(sides, alike, counts)]
    if (nodes := relation(node_match, [side.nodes for side in sides], cells)) is None:
        return False
    node_labels, nodes_are_exact = nodes.labels()
    refined = [refinement.cells(graph) for graph in _graphs(sides, node_labels, counts)]
    groups = [
        list(zip(own[side.starts].tolist(), own[side.ends].tolist(), side.counts)) for side, own in zip(sides, refined)
    ]
    if (arcs := relation(edge_match, [side.arcs for side in sides], groups)) is None:
        return False
    arc_labels, arcs_are_exact = arcs.labels()
    if (match := _any_isomorphism(sides, node_labels, arc_labels)) is None:
        return False
    if (nodes_are_exact and arcs_are_exact) or _is_accepted(sides, match, node_match, edge_match):
        return True
    return _is_embedded(sides, nodes, arcs)


def is_isomorphic(G1: nx.Graph, G2: nx.Graph, node_match: Match = None, edge_match: Match = None) -> bool:
    _check_same_type(G1, G2)
    if len(G1) != len(G2):
        return False
    if node_match is None and edge_match is None:
        return isomorphism(G1, G2) is not None
    return _are_isomorphic_under([items_of(G1), items_of(G2)], node_match, edge_match)
