"""`isomorphism` and `orbits`."""

import itertools

import hypernetx as hnx
import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_cases import KINDS, fits, nodes, places, random_network

import datasets
import nx_partnet as pn
from symmetric import cai_furer_immerman, paley, rooks_graph, shrikhande


def shuffled(G, seed=0):
    rng = np.random.default_rng(seed)
    if not isinstance(G, dict):
        return datasets.shuffled(G, rng)[0]
    names = rng.permutation(max(nodes(G)) + 1).tolist()
    return {f"e{e}": [names[u] for u in G[e]] for e in rng.permutation(list(G)).tolist()}


def is_isomorphism(G, H, mapping):
    return mapping is not None and len(mapping) == len(nodes(G)) == len(nodes(H)) and fits(G, H, mapping, True)


def orbits_by_igraph(G):
    joined = nx.empty_graph(len(G))
    for generator in igraph.Graph.from_networkx(G).automorphism_group():
        joined.add_edges_from(enumerate(generator))
    names = list(G)
    return [{names[a] for a in part} for part in sorted(nx.connected_components(joined), key=min)]


def test_the_whole_atlas():
    """Its graphs all differ. Those with the same degrees are compared with each other."""
    by_degrees = {}
    for G in nx.graph_atlas_g():
        H = shuffled(G)
        assert is_isomorphism(G, H, pn.isomorphism(G, H))
        assert pn.orbits(H) == orbits_by_igraph(H)
        by_degrees.setdefault(tuple(sorted(degree for _, degree in G.degree)), []).append(H)
    for alike in by_degrees.values():
        assert all(pn.isomorphism(G, H) is None for G, H in itertools.combinations(alike, 2))


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.sampled_from(KINDS), st.integers(1, 5), st.booleans(), st.integers(0, 2**32))
def test_against_brute_force(kind, n, with_attributes, seed):
    rng = np.random.default_rng(seed)
    attribute = "v" if with_attributes and kind is not dict else None
    options = {"node_attr": attribute, "edge_attr": attribute and [attribute] * (kind is not dict)}
    G, other = (random_network(kind, rng, n) for _ in range(2))
    if attribute and not (G.edges or other.edges):
        options["edge_attr"] = None
    for H in (shuffled(G, seed), other):
        found = pn.isomorphism(G, H, **options)
        expected = places(G, H, True, attribute)
        assert found in expected if expected else found is None
    automorphisms = places(G, G, True, attribute)
    expected = {frozenset(image[u] for image in automorphisms) for u in nodes(G)}
    assert set(map(frozenset, pn.orbits(G, **options))) == expected


def union(*parts):
    return nx.disjoint_union_all([G for G, count in parts for _ in range(count)])


CUBIC = nx.random_regular_graph(3, 20, seed=0)
TWINS = {
    "strongly regular": (shrikhande(), rooks_graph()),
    "many strongly regular": (
        union((shrikhande(), 6), (rooks_graph(), 6)),
        union((shrikhande(), 7), (rooks_graph(), 5)),
    ),
    "cycles": (
        union((nx.cycle_graph(3), 40), (nx.cycle_graph(6), 20)),
        union((nx.cycle_graph(3), 38), (nx.cycle_graph(6), 21)),
    ),
    "twisted": (cai_furer_immerman(CUBIC, 0), cai_furer_immerman(CUBIC, 1)),
    "many twisted": tuple(
        union((cai_furer_immerman(CUBIC, 0), k), (cai_furer_immerman(CUBIC, 1), 5 - k)) for k in (2, 3)
    ),
    "regular": (nx.random_regular_graph(3, 500, seed=0), nx.random_regular_graph(3, 500, seed=1)),
    "circulant": (paley(101), nx.circulant_graph(101, range(1, 26))),
}


@pytest.mark.parametrize("name", TWINS)
@pytest.mark.parametrize("seed", range(3))
def test_graphs_that_refinement_cannot_tell_apart(name, seed):
    G, H = (shuffled(own, seed) for own in TWINS[name])
    assert pn.isomorphism(G, H) is None
    for own in (G, H):
        copy = shuffled(own, seed + 1)
        assert is_isomorphism(own, copy, pn.isomorphism(own, copy))


@pytest.mark.parametrize("seed", range(40))
def test_orbits_of_regular_and_repeated_parts(seed):
    rng = np.random.default_rng(seed)
    parts = [nx.random_regular_graph(int(rng.integers(2, 4)), 2 * int(rng.integers(3, 7)), seed=rng) for _ in range(3)]
    parts += [cai_furer_immerman(nx.complete_graph(4), seed), nx.random_labeled_tree(12, seed=seed)]
    G = union(*((part, int(rng.integers(3))) for part in parts), (nx.empty_graph(2), 1))
    G = shuffled(nx.complement(G) if seed % 4 == 0 else G, seed)
    assert pn.orbits(G) == orbits_by_igraph(G)


def test_two_twists_cancel():
    G, H = (shuffled(cai_furer_immerman(CUBIC, twists), twists) for twists in (0, 2))
    assert is_isomorphism(G, H, pn.isomorphism(G, H))


def test_a_search_that_pauses_at_every_step_gives_the_same(monkeypatch):
    monkeypatch.setattr("nx_partnet.exact.limits.SLICE", 1)
    G, H = (shuffled(own) for own in TWINS["twisted"])
    assert pn.isomorphism(G, H) is None
    assert pn.orbits(G) == orbits_by_igraph(G)
    G = shuffled(union((shrikhande(), 2), (rooks_graph(), 2)))
    H = shuffled(G, 1)
    assert is_isomorphism(G, H, pn.isomorphism(G, H))


@pytest.mark.parametrize("name", ["arenas", "ca-GrQc"])
def test_real_graphs(data, name):
    G = datasets.graph(f"graphs/{name}")
    H = shuffled(G)
    assert is_isomorphism(G, H, pn.isomorphism(G, H))
    assert pn.orbits(H) == orbits_by_igraph(H)
    nx.double_edge_swap(H, seed=0)
    assert pn.isomorphism(G, H) is None


def test_weights_count_only_when_named():
    G, H = nx.path_graph(3), nx.path_graph(3)
    G.add_edge(0, 1, weight=0)
    H.add_edge(1, 2, weight=0.0)
    assert pn.orbits(G) == [{0, 2}, {1}]
    assert pn.isomorphism(G, H, edge_attr="weight") == {0: 2, 1: 1, 2: 0}
    A = np.array([[0, 1, 0], [1, 0, 2], [0, 2, 0]])
    assert pn.orbits(A) == [{0, 2}, {1}]
    assert pn.isomorphism(A, A[::-1, ::-1], edge_attr="weight") == {0: 2, 1: 1, 2: 0}


def test_attributes_may_be_missing_or_unhashable():
    G = nx.empty_graph(7)
    values = [[1, 2], np.array([1, 2]), {"a"}, {"a"}, float("nan"), None]
    nx.set_node_attributes(G, dict(enumerate(values)), "v")
    assert pn.orbits(G, node_attr="v") == [{0, 1}, {2, 3}, {4, 5, 6}]


def test_hypernetx_properties_weights_and_directions():
    def hypergraph(**more):
        return hnx.Hypergraph({"e": ["a", "b"], "f": ["b", "c"]}, **more)

    apart = [{"a"}, {"b"}, {"c"}]
    assert pn.orbits(hypergraph()) == [{"a", "c"}, {"b"}]
    assert pn.orbits(hypergraph(node_properties={"a": {"kind": 1}}), node_attr="kind") == apart
    assert pn.orbits(hypergraph(edge_properties={"e": {"kind": 1}}), edge_attr="kind") == apart
    cells = {"e": {"a": {"weight": 2}, "b": {"weight": 1}}, "f": {"b": {"weight": 1}, "c": {"weight": 1}}}
    for weighted in (hypergraph(edge_properties={"e": {"weight": 2}}), hnx.Hypergraph(cells)):
        assert pn.orbits(weighted) != apart
        assert pn.orbits(weighted, edge_attr="weight") == apart
    ends = {"a": {"direction": "tail"}, "b": {"direction": "head"}}
    assert pn.orbits(hnx.Hypergraph({"e": ends})) == [{"a"}, {"b"}]


def test_a_hypergraph_is_neither_its_cliques_nor_its_dual():
    assert pn.isomorphism([{0, 1, 2}], [{0, 1}, {1, 2}, {0, 2}]) is None
    assert pn.isomorphism([{0, 1, 2}], [{0}, {0}, {0}]) is None


def test_a_timeout_raises():
    G, H = (nx.random_regular_graph(3, 2000, seed=seed) for seed in (0, 1))
    with pytest.raises(TimeoutError, match="timeout"):
        pn.isomorphism(G, H, timeout=1e-9)
    with pytest.raises(TimeoutError):
        pn.orbits(G, timeout=1e-9)


@pytest.mark.parametrize(
    ("H", "options", "error", "words"),
    [
        (nx.DiGraph([(0, 1)]), {}, ValueError, "directed"),
        ([{0, 1}], {}, TypeError, "hypergraph"),
        ("graph.txt", {}, TypeError, "networkx graph"),
        (nx.path_graph(2), {"node_attr": "colour"}, ValueError, "no node has a value for node_attr 'colour'"),
        (nx.path_graph(2), {"edge_attr": "colour"}, ValueError, "no edge has a value for edge_attr 'colour'"),
        (nx.path_graph(2), {"timeout": 0}, ValueError, "timeout"),
    ],
)
@pytest.mark.parametrize("question", [pn.isomorphism, pn.find_pattern, pn.common_subgraph])
def test_bad_input_is_named(question, H, options, error, words):
    with pytest.raises(error, match=words):
        question(nx.path_graph(2), H, **options)
