"""Seeded small networks, and the definitions of the exact questions, written to be plainly right."""

import itertools
from collections import Counter

import networkx as nx

KINDS = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph, dict]


def random_network(kind, rng, n, labels=2):
    """A graph with self-loops and the attribute "v", or a hypergraph with repeated hyperedges."""
    if kind is dict:
        sizes = rng.integers(1, min(n, 3) + 1, n)
        hyperedges = [rng.choice(n, size, replace=False).tolist() for size in sizes]
        return dict(enumerate(hyperedges + [[u] for u in range(n) if not any(u in own for own in hyperedges)]))
    G = kind()
    G.add_nodes_from((u, {"v": int(rng.integers(labels))}) for u in range(n))
    for _ in range(rng.integers(2 * n + 1)):
        u, v = rng.integers(n, size=2).tolist()
        if u != v or rng.random() < 0.4:
            G.add_edge(u, v, v=int(rng.integers(labels)))
    return G


def nodes(G):
    return sorted({u for members in G.values() for u in members}) if isinstance(G, dict) else list(G)


def edges(G, names, attribute):
    """Those among the nodes that ``names`` renames, as a multiset."""
    if isinstance(G, dict):
        return Counter((frozenset(map(names.get, own)), None) for own in G.values() if set(own) <= names.keys())
    ends = tuple if G.is_directed() else frozenset
    listed = G.edges(data=True)
    return Counter((ends((names[u], names[v])), data.get(attribute)) for u, v, data in listed if {u, v} <= names.keys())


def fits(G, H, mapping, induced, attribute=None):
    if len(set(mapping.values())) < len(mapping):
        return False
    if attribute and any(G.nodes[u][attribute] != H.nodes[v][attribute] for u, v in mapping.items()):
        return False
    own = edges(G, mapping, attribute)
    theirs = edges(H, {v: v for v in mapping.values()}, attribute)
    return own == theirs if induced else own <= theirs


def places(G, H, induced, attribute=None, among=None):
    among = nodes(G) if among is None else among
    candidates = (dict(zip(among, image)) for image in itertools.permutations(nodes(H), len(among)))
    return [mapping for mapping in candidates if fits(G, H, mapping, induced, attribute)]


def is_connected(G, among):
    joined = nx.empty_graph(among)
    for members, _ in edges(G, {u: u for u in among}, None):
        nx.add_path(joined, members)
    return nx.number_connected_components(joined) <= 1


def largest_common(G, H, connected, attribute=None):
    for size in range(len(nodes(G)), 0, -1):
        for among in itertools.combinations(nodes(G), size):
            if (not connected or is_connected(G, among)) and places(G, H, True, attribute, among):
                return size
    return 0


def as_set(mappings):
    """With a check that none is repeated."""
    listed = [frozenset(mapping.items()) for mapping in mappings]
    assert len(listed) == len(set(listed))
    return set(listed)
