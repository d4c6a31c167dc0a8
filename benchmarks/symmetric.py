"""Graphs that colour refinement alone cannot tell apart."""

import itertools

import networkx as nx


def rooks_graph() -> nx.Graph:
    return nx.cartesian_product(nx.complete_graph(4), nx.complete_graph(4))


def shrikhande() -> nx.Graph:
    """It is strongly regular, with the same parameters as the rook's graph."""
    steps = ((0, 1), (1, 0), (1, 1))
    return nx.Graph(((a, b), ((a + x) % 4, (b + y) % 4)) for a in range(4) for b in range(4) for x, y in steps)


def paley(prime: int) -> nx.Graph:
    return nx.Graph(nx.paley_graph(prime))


def cai_furer_immerman(base: nx.Graph, twists: int) -> nx.Graph:
    """A cubic ``base`` gives ten nodes for each of its own. Two are isomorphic if their twists have one parity."""
    G = nx.Graph()
    for u in base:
        for bits in itertools.product((0, 1), repeat=base.degree(u)):
            if sum(bits) % 2 == 0:
                G.add_edges_from(((u, bits), (u, v, bit)) for v, bit in zip(base[u], bits))
    for place, (u, v) in enumerate(base.edges):
        G.add_edges_from(((u, v, bit), (v, u, bit ^ (place < twists))) for bit in (0, 1))
    return G
