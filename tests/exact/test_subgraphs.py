"""`find_pattern` and `common_subgraph`."""

import itertools
import signal
import threading
import time

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_cases import KINDS, as_set, fits, is_connected, largest_common, places, random_network

import datasets
import nx_partnet as pn

CASES = (
    st.sampled_from(KINDS),
    st.integers(1, 5),
    st.integers(1, 6),
    st.booleans(),
    st.booleans(),
    st.integers(0, 2**32),
)


def two_networks(kind, n, m, with_attributes, seed):
    rng = np.random.default_rng(seed)
    attribute = "v" if with_attributes and kind is not dict else None
    return random_network(kind, rng, n), random_network(kind, rng, m), attribute


@settings(max_examples=400, deadline=None, derandomize=True)
@given(*CASES)
def test_patterns_against_brute_force(kind, n, m, induced, with_attributes, seed):
    pattern, G, attribute = two_networks(kind, min(n, 3), max(m, 4), with_attributes, seed)
    found = pn.find_pattern(pattern, G, induced=induced, node_attr=attribute, edge_attr=attribute)
    assert as_set(found) == as_set(places(pattern, G, induced, attribute))


@settings(max_examples=400, deadline=None, derandomize=True)
@given(*CASES)
def test_common_subgraphs_against_brute_force(kind, n, m, connected, with_attributes, seed):
    G, H, attribute = two_networks(kind, n, m, with_attributes, seed)
    found = pn.common_subgraph(G, H, connected=connected, node_attr=attribute, edge_attr=attribute)
    assert found.proven and fits(G, H, found.mapping, True, attribute)
    assert not connected or is_connected(G, list(found.mapping))
    assert len(found.mapping) == largest_common(G, H, connected, attribute)


@pytest.mark.parametrize("induced", [False, True])
@pytest.mark.parametrize("directed", [False, True])
def test_all_patterns_of_the_atlas_against_networkx(induced, directed):
    """The graph has more nodes than one word has bits."""
    G = nx.gnm_random_graph(70, 170, seed=0, directed=directed)
    for pattern in filter(nx.is_connected, nx.graph_atlas_g()[1:53]):
        pattern = nx.DiGraph(list(pattern.edges)) if directed else pattern
        matcher = (nx.isomorphism.DiGraphMatcher if directed else nx.isomorphism.GraphMatcher)(G, pattern)
        expected = matcher.subgraph_isomorphisms_iter() if induced else matcher.subgraph_monomorphisms_iter()
        inverted = ({u: v for v, u in place.items()} for place in expected)
        assert as_set(pn.find_pattern(pattern, G, induced=induced)) == as_set(inverted)


def test_each_graph_of_the_atlas_shares_all_but_a_node_with_itself_less_an_edge():
    for G in nx.graph_atlas_g():
        if G.edges:
            H = nx.restricted_view(G, [], list(G.edges)[:1])
            assert len(pn.common_subgraph(G, H).mapping) == len(G) - 1
            assert next(pn.find_pattern(H, G)) and not list(pn.find_pattern(H, G, induced=True))


def test_molecules_against_networkx(data):
    molecules = sorted(datasets.mutag()[0], key=len)[:12]
    match = nx.isomorphism.categorical_node_match("atom", None)
    for G, H in zip(molecules[:6], molecules[6:]):
        expected = next(nx.isomorphism.ISMAGS(H, G, node_match=match).largest_common_subgraph(symmetry=False))
        assert len(pn.common_subgraph(G, H, node_attr="atom").mapping) == len(expected)


def test_restarts_neither_lose_nor_repeat_a_place(monkeypatch):
    monkeypatch.setattr("nx_partnet.exact.subgraphs._FIRST_RUN", 1)
    monkeypatch.setattr("nx_partnet.exact.limits.SLICE", 50)
    G = nx.disjoint_union(nx.grid_2d_graph(6, 6), nx.petersen_graph())
    assert len(as_set(pn.find_pattern(nx.cycle_graph(5), G))) == 12 * 10
    assert list(pn.find_pattern(nx.cycle_graph(7), G)) == []


def test_places_come_lazily_and_only_searching_counts_towards_the_timeout():
    found = pn.find_pattern(nx.path_graph(10), nx.complete_graph(60), timeout=0.5)
    next(found)
    time.sleep(0.6)
    assert len(as_set(itertools.islice(found, 100))) == 100
    with pytest.raises(TimeoutError):
        sum(1 for _ in found)


def test_empty_graphs():
    empty, path = nx.Graph(), nx.path_graph(2)
    assert list(pn.find_pattern(empty, path)) == list(pn.find_pattern(empty, empty)) == [{}]
    assert list(pn.find_pattern(path, empty)) == []
    found = pn.common_subgraph(path, empty)
    assert (found.mapping, found.proven) == ({}, True)


@pytest.mark.parametrize("connected", [False, True])
def test_a_timeout_returns_the_best_subgraph_unproven(connected):
    G, H = (nx.gnp_random_graph(80, 0.3, seed=seed) for seed in (0, 1))
    found = pn.common_subgraph(G, H, connected=connected, timeout=1e-9)
    assert not found.proven and len(found.mapping) > 5 and fits(G, H, found.mapping, True)


@pytest.mark.parametrize("connected", [False, True])
def test_the_heuristic_search_gives_the_first_bound(connected):
    """The branch and bound alone would not find so large a subgraph."""
    G = nx.random_regular_graph(6, 200, seed=0)
    H = G.copy()
    H.remove_edges_from(list(G.edges(0))[:1])
    H = datasets.shuffled(H, np.random.default_rng(0))[0]
    found = pn.common_subgraph(G, H, connected=connected, timeout=300)
    assert found.proven and len(found.mapping) == 199 and fits(G, H, found.mapping, True)


@pytest.mark.parametrize("connected", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_any_guess_is_cut_down_to_a_common_subgraph(monkeypatch, kind, connected):
    monkeypatch.setattr("nx_partnet.exact.subgraphs._BRIEF", 0)
    monkeypatch.setattr("nx_partnet.exact.limits.SLICE", 1)
    for seed in range(8):
        G, H, attribute = two_networks(kind, 5, 6, seed % 2, seed)
        found = pn.common_subgraph(G, H, connected=connected, node_attr=attribute, edge_attr=attribute)
        assert fits(G, H, found.mapping, True, attribute)
        assert len(found.mapping) == largest_common(G, H, connected, attribute)


def test_ctrl_c_stops_a_search_that_would_never_end():
    pattern, G = nx.complete_graph(13), nx.turan_graph(120, 12)
    next(pn.find_pattern(nx.path_graph(2), G))
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            next(pn.find_pattern(pattern, G, timeout=60))
    finally:
        signal.signal(signal.SIGINT, handler)
