"""Graphs, hypergraphs, data matrices and hierarchies, there and back."""

import hypernetx as hnx
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.linalg import expm

import datasets
import naive
import nx_partnet as pn
from nx_partnet.adapters import coarsening
from nx_partnet.metrics import node_correctness

SETS = {"e": ["a", "b"], "f": ["b", "c", "d"], "g": ["d", "x"], "h": ["y"]}


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("weight", ["weight", None])
def test_adjacency_is_networkxs(kind, weight):
    G = kind([("b", 1, {"weight": 2.5}), (1, "b"), (1, 1, {"weight": -3}), ((0, 1), "b")])
    G.add_node(frozenset())
    P = pn.from_graph(G, weight=weight)
    assert P.elements[0] == tuple(G)
    assert np.array_equal(naive.block(P, 0, 0), nx.to_numpy_array(G, weight=weight))


def test_tables_are_read_by_name_and_without_weights_on_request():
    table = pd.DataFrame([[2, 0], [0, 3]], index=["a", "b"], columns=["b", "a"])
    assert pn.from_graph(table).blocks[0, 0].tolist() == [[0, 2], [3, 0]]
    assert pn.from_graph(table, weight=None).blocks[0, 0].tolist() == [[0, 1], [1, 0]]


def test_shortest_paths_heat_and_degrees():
    G = nx.karate_club_graph()
    G.add_node("alone")
    lengths = nx.floyd_warshall_numpy(G)
    lengths[np.isinf(lengths)] = 2 * lengths[np.isfinite(lengths)].max()
    assert np.array_equal(pn.from_graph(G, representation="shortest_path").blocks[0, 0], lengths)
    P = pn.from_graph(G, representation="heat", t=3, measure="degree")
    np.testing.assert_allclose(P.blocks[0, 0], expm(-3 * nx.normalized_laplacian_matrix(G).toarray()), atol=1e-12)
    np.testing.assert_allclose(P.measures[0] * 2 * G.size("weight"), [d for _, d in G.degree(weight="weight")])
    with pytest.raises(ValueError, match="t would be ignored"):
        pn.from_graph(G, t=1)


@pytest.mark.parametrize("representation", ["heat", "shortest_path"])
def test_copies_are_at_distance_zero_in_any_representation(representation):
    graphs = datasets.hide(*[nx.grid_2d_graph(6, 9)] * 2, np.random.default_rng(0))[:2]
    assert pn.distance(*(pn.from_graph(G, representation=representation, measure="degree") for G in graphs)) < 1e-12


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_to_graph_goes_back(kind):
    G = kind([("a", "b", {"weight": 0.2}), ("b", "c", {"weight": 0.9})])
    back = pn.to_graph(pn.from_graph(G))
    assert type(back) is kind
    assert list(back.edges(data=True)) == list(G.edges(data=True))
    assert list(pn.to_graph(pn.from_graph(G), threshold=0.5).edges) == [("b", "c")]


def test_hypernetx_weights_and_properties():
    cells = pd.DataFrame({"edge": list("eeff"), "node": list("abbc"), "w": [1.0, 2.0, 3.0, 4.0], "role": [5, 6, 7, 8]})
    properties = {
        "node_properties": {n: {"age": i} for i, n in enumerate("abc")},
        "edge_properties": {"e": {"kind": "x"}, "f": {"kind": "y"}},
    }
    H = hnx.Hypergraph(cells, edge_col="edge", node_col="node", cell_weight_col="w", **properties)
    P = pn.from_hypergraph(H, node_attr="age", edge_attr="kind")
    matrix, nodes, edges = H.incidence_matrix(index=True, weights=True)
    assert P.elements == (tuple(nodes), tuple(edges))
    assert np.array_equal(naive.block(P, 0, 1), matrix.toarray())
    assert (P.labels[0].ravel().tolist(), P.labels[1].tolist()) == ([0, 1, 2], ["x", "y"])
    assert naive.block(pn.from_hypergraph(H, weight="role"), 0, 1).tolist() == [[5, 0], [6, 7], [0, 8]]
    assert np.array_equal(pn.to_hypergraph(P).incidence_matrix(weights=True).toarray(), matrix.toarray())
    assert pn.align(H, H).mappings == [{n: n for n in "abc"}, {"e": "e", "f": "f"}]


@pytest.mark.parametrize(("link", "ef", "fg"), [("unit", 1, 1), ("overlap", 1, 1), ("jaccard", 4, 4)])
def test_distance_form(link, ef, fg):
    P, far = pn.from_hypergraph(SETS, representation="distance", link=link, measure="degree"), 2 * (ef + fg)
    assert P.blocks[0, 1][[0, 1, 5]].tolist() == [[0, ef, ef + fg, far], [0, 0, fg, far], [far, far, far, 0]]
    np.testing.assert_allclose(P.measures[1], np.array([3, 5, 3, 1]) / 12)


def test_augmented_blocks():
    P = pn.from_hypergraph(SETS, node_block=np.eye(6), edge_block=True)
    assert naive.block(P, 1, 1).tolist() == [[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 0]]
    assert np.array_equal(P.blocks[0, 0], np.eye(6))


def test_odd_hypergraphs_give_a_result():
    H = [{1, 2}, {1, 2}, set(), {3}, {"a", (1, 2)}]
    assert pn.align(H, H[::-1]).distance == 0
    assert len(pn.align(H, SETS).mappings[1]) == 4
    with pytest.raises(TypeError, match="hyperedge 'e' must be a collection"):
        pn.from_hypergraph({"e": "abc"})
    with pytest.raises(ValueError, match="no nodes"):
        pn.from_hypergraph(hnx.Hypergraph())


@pytest.mark.parametrize("as_sparse", [False, True])
def test_nodes_and_hyperedges_are_recovered(as_sparse):
    rng = np.random.default_rng(0)
    G, H, truth = datasets.thinned_hypergraphs(datasets.uneven_hyperedges(200, rng), 0.1, rng)
    result = pn.align(G, H, sparse=as_sparse)
    assert node_correctness(result, truth) > 0.95
    assert np.mean([{result.mapping.get(x) for x in G[e]} == set(H[f]) for e, f in result.mappings[1].items()]) > 0.95
    assert result.members(1)[0] == {e: set(nodes) for e, nodes in G.items()}


def test_real_hypergraph(data):
    G, H, truth = datasets.thinned_hypergraphs(datasets.hyperedges("email-Enron"), 0.25, np.random.default_rng(0))
    assert node_correctness(pn.align(G, H), truth) >= 0.99


def test_matrix_blocks_and_names():
    X = np.column_stack([np.random.default_rng(0).random((6, 3)), np.ones(6)])
    P = pn.from_matrix(pd.DataFrame(X, columns=list("abac")), alpha=0.36, normalize=False)
    assert P.elements[1] == (("a", 0), "b", ("a", 1), "c")
    np.testing.assert_allclose(P.blocks[0, 1], 0.8 * X)
    np.testing.assert_allclose(P.blocks[0, 0], 0.6 * np.corrcoef(X))
    np.testing.assert_allclose(P.blocks[1, 1], 0.6 * np.pad(np.corrcoef(X[:, :3].T), (0, 1)))
    with pytest.raises(ValueError, match="column 'b' has missing"):
        pn.from_matrix(pd.DataFrame({"a": [1, 2], "b": [1, None]}))


def test_samples_and_features_are_recovered_and_projected():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.random((80, 8)) ** np.arange(1, 9), columns=list("abcdefgh"))
    Y = (100 * X + rng.normal(0, 0.1, X.shape)).iloc[rng.permutation(80), rng.permutation(8)]
    result = pn.align(pn.from_matrix(X), pn.from_matrix(Y))
    assert all(u == v for mapping in result.mappings for u, v in mapping.items())
    np.testing.assert_allclose(result.project(Y)[X.columns], 100 * X, atol=2)


def test_cite_seq(data):
    adt, rna = (np.loadtxt(data / "citeseq" / name, skiprows=1) for name in ("adt.tsv", "rna.tsv"))
    rng = np.random.default_rng(0)
    rows, columns = rng.permutation(1000), rng.permutation(25)
    result = pn.align(pn.from_matrix(rna[rows][:, columns]), pn.from_matrix(adt))
    adt /= np.linalg.norm(adt, axis=1, keepdims=True)
    assert sum(columns[u] == v for u, v in result.mappings[1].items()) >= 21
    assert pn.metrics.foscttm(result.project(adt), adt[rows]) < 0.085


def test_heat_cover_against_the_dense_kernel():
    G = nx.powerlaw_cluster_graph(60, 2, 0.8, seed=0)
    kernel = expm(-np.log10(60) * nx.normalized_laplacian_matrix(G).toarray())
    heats = kernel / kernel.max(0)
    cover = coarsening.by_heat(nx.to_scipy_sparse_array(G, dtype=float)).toarray()
    for column in cover.T:
        assert np.abs(np.where(heats >= 1 / 8, heats, 0) - column[:, None]).max(0).min() < 1e-4
    assert cover.max(1).min() >= 1 / 4
    assert cover.shape[1] < 40


@pytest.mark.parametrize(
    "G",
    [
        nx.karate_club_graph(),
        nx.grid_2d_graph(9, 11),
        nx.cycle_graph(40),
        nx.powerlaw_cluster_graph(150, 2, 0.7, seed=0),
    ],
)
def test_two_copies_coarsen_alike(G):
    P, Q = (pn.multiscale(copy) for copy in datasets.hide(G, G, np.random.default_rng(0))[:2])
    assert P.sizes[1] < len(G) / 1.1
    assert pn.distance(P, Q) == 0


def test_communities_and_given_hierarchies():
    G = nx.ring_of_cliques(4, 5)
    assert pn.multiscale(G, method="community", levels=2).sizes == (20, 4)
    P = pn.multiscale(
        G, hierarchy=[{node: f"c{node // 5}" for node in range(19, -1, -1)}, [["c0", "c1"], ["c2", "c3"]]]
    )
    assert pn.solve(P, P).members(2)[0] == {0: set(range(10)), 1: set(range(10, 20))}
    assert nx.is_isomorphic(pn.to_graph(P, partition=1), nx.cycle_graph(4))
    with pytest.raises(ValueError, match="leaves out 2"):
        pn.multiscale(G, hierarchy=[[{0, 1}]])


def test_levels_are_matched_together():
    rng, G = np.random.default_rng(0), nx.powerlaw_cluster_graph(150, 3, 0.7, seed=0)
    G, H, truth = datasets.hide(G, datasets.noisy(G, rng, 0.03), rng)
    result = pn.align(G, H, levels=3)
    first, second = result.members(1)
    assert node_correctness(result, truth) > 0.95
    assert (
        np.mean([len({truth[x] for x in first[u]} & second[v]) / len(first[u]) for u, v in result.mappings[1].items()])
        > 0.7
    )


@pytest.mark.parametrize("G", [nx.empty_graph(1), nx.path_graph(2), nx.empty_graph(4)])
@pytest.mark.parametrize("method", ["heat", "community"])
def test_graphs_too_small_to_coarsen(G, method):
    assert len(pn.multiscale(G, method=method).sizes) == 3
    assert len(pn.align(G, nx.karate_club_graph(), levels=3).mapping) == len(G)


def test_large_graphs_coarsen_sparsely():
    rng = np.random.default_rng(0)
    P = pn.multiscale(datasets.shuffled_matrix(datasets.power_law(20_000, rng), 20_000, rng)[0], levels=2)
    assert P.sizes[1] < 20_000 / 1.1
    assert P.blocks[0, 1].sum(1).min() >= 1
    assert all(sparse.issparse(block) and block.nnz < 2e6 for block in P.blocks.values())
