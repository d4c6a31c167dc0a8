"""Where a small graph lies in a large one."""

import networkx as nx
import numpy as np
import pytest

import datasets
import nx_partnet as pn


def labelled(n, rng):
    G = nx.powerlaw_cluster_graph(n, 3, 0.3, seed=rng)
    nx.set_node_attributes(G, {node: f"c{rng.integers(6)}" for node in G}, "label")
    return G


def lost(pattern, G, mapping):
    return sum(not G.has_edge(mapping[u], mapping[v]) for u, v in pattern.edges)


@pytest.mark.parametrize("as_sparse", [False, True])
@pytest.mark.parametrize("size", [10, 25, 50])
def test_a_labelled_copy_keeps_every_edge_and_label(size, as_sparse):
    G = labelled(2000, rng := np.random.default_rng(size))
    pattern, _ = datasets.pattern_in(G, size, 0, rng)
    mapping = pn.align(pattern, G, node_attr="label", sparse=as_sparse).mapping
    assert lost(pattern, G, mapping) == 0
    assert all(G.nodes[mapping[node]]["label"] == label for node, label in pattern.nodes(data="label"))


@pytest.mark.parametrize("node_attr", [None, "label"])
def test_a_changed_pattern_fits_as_well_as_where_it_came_from(node_attr):
    G = labelled(1000, rng := np.random.default_rng(0))
    pattern, truth = datasets.pattern_in(G, 20, 2, rng)
    assert lost(pattern, G, pn.align(pattern, G, node_attr=node_attr).mapping) <= lost(pattern, G, truth)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("directed", [False, True])
def test_a_copy_is_found_whenever_networkx_finds_one(seed, directed):
    G = nx.gnm_random_graph(60, 170 if directed else 110, seed=seed, directed=directed)
    pattern = nx.gnm_random_graph(7, 9, seed=seed, directed=directed)
    matcher = (nx.isomorphism.DiGraphMatcher if directed else nx.isomorphism.GraphMatcher)(G, pattern)
    assert (lost(pattern, G, pn.align(pattern, G).mapping) == 0) == matcher.subgraph_is_monomorphic()


def test_the_large_graph_may_come_first():
    G = labelled(500, rng := np.random.default_rng(0))
    pattern, _ = datasets.pattern_in(G, 12, 0, rng)
    assert lost(pattern, G, {v: u for u, v in pn.align(G, pattern, node_attr="label").mapping.items()}) == 0


def test_one_of_two_equal_copies_is_not_certain():
    pattern = nx.Graph([(0, 1), (1, 2), (2, 3), (1, 3), (3, 4), (4, 5)])
    G = nx.disjoint_union_all([pattern, nx.cycle_graph(500), pattern])
    result = pn.align(pattern, G)
    assert lost(pattern, G, result.mapping) == 0
    assert max(result.confidence.values()) < 0.7


@pytest.mark.parametrize("seed", range(4))
def test_an_induced_copy_is_preferred_to_one_with_extra_edges(data, seed):
    G = datasets.shuffled(datasets.graph("graphs/arenas"), rng := np.random.default_rng(seed))[0]
    pattern, _ = datasets.pattern_in(G, 30, 0, rng)
    mapping = pn.align(pattern, G).mapping
    assert lost(pattern, G, mapping) == 0
    assert G.subgraph(mapping.values()).number_of_edges() == pattern.number_of_edges()
