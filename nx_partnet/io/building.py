"""What the readers share: an `EdgeList` from named nodes and edges, and the choice of names and direction."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from ..adapters.edge_list import EdgeList, from_records
from . import limits, spelling
from .hints import Hints, quoted, remark

Record = dict[str, Any]
NamedEdge = tuple[Hashable, Hashable, Record]

_WORDS = re.compile(r'"([^"]*)"|(\S+)')


def lines_of(text: str, comments: tuple[str, ...] = ()) -> Iterator[tuple[int, str]]:
    """Yield each line that is not a comment, with its number."""
    numbered = enumerate(map(str.strip, text.split("\n")), 1)
    return ((number, line) for number, line in numbered if not line.startswith(comments))


def words_of(line: str) -> list[str]:
    """Split a line at spaces, except between double quotes."""
    return [enclosed or bare for enclosed, bare in _WORDS.findall(line)]


def count(word: str, line: int, most: float = limits.LARGEST) -> int:
    if not (spelling.is_count(word) and int(word) <= most):
        raise ValueError(f"line {line}: {quoted(word)} is not a whole number up to {most:,}")
    return int(word)


def node_count(word: str, line: int) -> int:
    nodes = count(word, line)
    limits.require(nodes, limits.NODE_COST, f"a graph with {nodes:,} nodes")
    return nodes


def node_place(word: str, line: int, nodes: int) -> int:
    """Convert a node's number to its index, in a format that counts from 1."""
    if not (number := count(word, line, nodes)):
        raise ValueError(f"line {line} names node 0, but this format counts from 1")
    return number - 1


def weight(word: str, line: int) -> Record:
    if spelling.is_count(word):
        return {"weight": int(word)}
    return {"weight": spelling.numbers([word], "," if "," in word else ".", lambda _: f"line {line}").item()}


def typed(word: str) -> int | float | str:
    """Return the number that a word spells, or else the word."""
    for kind in (int, float):
        try:
            return kind(word)
        except ValueError:
            pass
    return word


def listed(G: nx.Graph) -> EdgeList:
    places = {node: place for place, node in enumerate(G)}
    edges = [(places[u], places[v], data) for u, v, data in G.edges(data=True)]
    return from_records(tuple(G), edges, G.is_directed(), list(G.nodes.values()))


def from_named(
    nodes: Mapping[Any, Record], edges: Iterable[NamedEdge], one_way: bool | Sequence[bool] = False
) -> EdgeList:
    """Build a graph, adding any ends that are not in ``nodes``. ``one_way`` is one value, or one for each edge."""
    places = {name: place for place, name in enumerate(nodes)}
    numbered = [(places.setdefault(u, len(places)), places.setdefault(v, len(places)), data) for u, v, data in edges]
    if None in places:
        raise ValueError("a node has no id, or an edge has no source or target")
    found = from_records(tuple(places), numbered, one_way is True, [nodes.get(name, {}) for name in places])
    return found if isinstance(one_way, bool) or not any(one_way) else found.with_arcs(np.array(one_way))


def undirected_if_symmetric(arcs: EdgeList, hints: Hints) -> EdgeList:
    """Make the graph undirected if every arc is listed both ways, as some formats list undirected edges."""
    ends = zip(arcs.starts.tolist(), arcs.ends.tolist())
    counts = Counter((u, v, repr(record)) for (u, v), record in zip(ends, arcs.records()))
    if hints.directed or any(counts[v, u, record] != times for (u, v, record), times in counts.items()):
        return replace(arcs, directed=True)
    return replace(arcs.taken(arcs.starts <= arcs.ends), directed=False)


def by_label(edges: EdgeList, *attributes: str) -> EdgeList:
    """Name the nodes by the first of these attributes whose values are distinct, or else keep their ids."""
    for attribute in attributes:
        names: Sequence[Any] = [record.get(attribute) for record in edges.nodes or ()]
        if all(isinstance(name, Hashable) for name in names) and len(set(names) - {None, ""}) == len(edges.names):
            return replace(edges, names=tuple(names))
        if any(name is not None for name in names):
            remark(f"nodes are named by their ids, since some lack a {attribute} or share one")
    return edges


def the_only(graphs: Sequence[Any]) -> Any:
    if len(graphs) != 1:
        raise ValueError(f"it holds {len(graphs):,} graphs" + "; read_collection reads many" * bool(graphs))
    return graphs[0]
