"""`align` on graphs: accuracy, symmetry, and what the user knows."""

import copy

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import nx_partnet as pn
from datasets import REAL, edge_array, hide, noisy, random_edges, thinned_matrices
from nx_partnet.metrics import node_correctness
from nx_partnet.model import memory

both_storages = pytest.mark.parametrize("as_sparse", [False, True])


def copies(G, removed=0.0, added=0.0, seed=0):
    rng = np.random.default_rng(seed)
    return hide(G, noisy(G, rng, removed, added), rng)


@pytest.mark.parametrize(
    "G",
    [
        nx.cycle_graph(200),
        nx.cycle_graph(30, nx.DiGraph),
        nx.grid_2d_graph(12, 15),
        nx.random_labeled_tree(300, seed=0),
        nx.complete_multipartite_graph(5, 9, 9, 20),
        nx.random_regular_graph(10, 500, seed=0),
        nx.star_graph(40),
        nx.paley_graph(29).to_undirected(),
        nx.disjoint_union_all(map(nx.cycle_graph, (3, 3, 6, 4, 8))),
    ],
)
def test_shuffled_copies_are_at_distance_zero(G):
    first, second, _ = copies(G)
    result = pn.align(first, second)
    assert result.distance == pn.distance(first, second) == 0
    assert all(second.has_edge(result.mapping[u], result.mapping[v]) for u, v in first.edges)


def test_regular_graphs_that_differ_are_not():
    assert pn.distance(nx.cycle_graph(6), nx.disjoint_union(nx.cycle_graph(3), nx.cycle_graph(3))) > 0.1


@both_storages
@pytest.mark.parametrize("directed", [False, True])
def test_noisy_copies_are_recovered(directed, as_sparse):
    G, H, truth = copies(nx.gnm_random_graph(200, 1000, seed=0, directed=directed), 0.08, 0.02)
    result = pn.align(G, H, sparse=as_sparse)
    assert node_correctness(result, truth) > 0.98
    assert sparse.issparse(result.coupling) == as_sparse
    assert result.objective == pytest.approx(pn.objective(pn.from_graph(G), pn.from_graph(H), result.couplings))


@both_storages
@pytest.mark.parametrize("scales", [(1e-30, 1e-30), (1e30, 1e30), (1, 1000)])
def test_the_scale_of_weights_does_not_matter(scales, as_sparse):
    G = nx.gnm_random_graph(120, 500, seed=1)
    nx.set_edge_attributes(G, dict(zip(G.edges, np.random.default_rng(0).lognormal(0, 1.5, 500))), "weight")
    *graphs, truth = copies(G, 0.05)
    for graph, scale in zip(graphs, scales):
        for *_, data in graph.edges(data=True):
            data["weight"] *= scale
    assert node_correctness(pn.align(*graphs, sparse=as_sparse), truth) > 0.97


@both_storages
def test_all_of_the_smaller_graph_is_matched(as_sparse):
    G = nx.powerlaw_cluster_graph(150, 4, 0.3, seed=0)
    large, small, truth = hide(G, G.subgraph(range(135)).copy(), np.random.default_rng(0))
    forth, back = pn.align(large, small, sparse=as_sparse), pn.align(small, large, sparse=as_sparse)
    assert len(forth.mapping) == len(back.mapping) == 135
    assert node_correctness(forth, truth) > 0.97
    assert node_correctness(back, {v: u for u, v in truth.items()}) > 0.97


@pytest.mark.parametrize(("name", "least"), [("yeast +20%", 0.74), ("highschool 80", 0.99), ("voles 80", 0.89)])
def test_real_pairs(data, name, least):
    """Twins move one shuffle's accuracy by a point or two, so the floor is for the mean of several."""
    shares = []
    for shuffle in range(6):
        G, H, truth = REAL[name](np.random.default_rng(shuffle))
        result = pn.align(G, H)
        shares.append(node_correctness(result, truth))
        sure = [result.mapping[u] == truth[u] for u, chance in result.confidence.items() if chance > 0.9]
        assert len(sure) > len(G) / 2
        assert np.mean(sure) > 0.97
    assert np.mean(shares) >= least


def test_a_large_graph_without_hubs_goes_sparse():
    rng = np.random.default_rng(0)
    A, B, truth = thinned_matrices(random_edges(8000, rng), rng)
    result = pn.align(A, B)
    assert sparse.issparse(result.coupling)
    assert node_correctness(result, truth) > 0.98


@pytest.mark.parametrize("seed", range(2))
def test_a_mesh_is_recovered(data, seed):
    A, B, truth = thinned_matrices(edge_array("meshes/centaur"), np.random.default_rng(seed))
    assert node_correctness(pn.align(A, B), truth) > 0.95


def test_requests_that_cannot_fit_are_refused():
    A = sparse.eye_array(10**6, k=1)
    for call in (lambda: pn.align(A, A, method="entropic"), lambda: pn.align(A, A, sparse=False)):
        with pytest.raises(MemoryError, match=r"needs about .* GB.*sparse=True"):
            call()
    with pytest.raises(MemoryError, match="adjacency"):
        pn.from_graph(A, representation="shortest_path")


@pytest.mark.parametrize("file", ["job/memory.max", "memory/job/memory.limit_in_bytes"])
def test_a_containers_limit_counts(tmp_path, monkeypatch, file):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("1000\n")
    (tmp_path / "cgroup").write_text("0::/job/step\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "cgroup")
    with pytest.raises(MemoryError):
        pn.align(sparse.eye_array(2000), sparse.eye_array(2000), method="block")


def test_rows_follow_the_graphs_order_and_inputs_stay_as_they_are():
    G = nx.Graph([("z", 3), (3, (1, 2)), ((1, 2), 0.5), (0.5, "a"), (3, 0.5), ("a", "b")])
    H = copies(G)[0]
    before = copy.deepcopy((G, H))
    result = pn.align(G, H)
    assert [list(H)[b] for b in result.coupling.argmax(1)] == [result.mapping[u] for u in G]
    assert all(map(nx.utils.graphs_equal, (G, H), before))
    assert result.to_pandas().to_dict("list")["source"] == list(G)
    assert repr(result) == "Alignment(6 pairs between 6 and 6 nodes, 6 with confidence above 0.9, distance 0)"


def test_every_array_form_gives_the_same_result():
    A, B = (nx.to_numpy_array(graph) for graph in copies(nx.gnm_random_graph(70, 200, seed=0), 0.1)[:2])
    frozen, listed, wide = A.copy(), sparse.coo_array(A), sparse.csr_array(A)
    frozen.setflags(write=False)
    wide.indices, wide.indptr = wide.indices.astype(np.int64), wide.indptr.astype(np.int64)
    halves = sparse.coo_array((np.tile(listed.data / 2, 2), (np.tile(listed.row, 2), np.tile(listed.col, 2))), A.shape)
    flipped = sparse.csr_array(A[:, ::-1])
    unsorted = sparse.csr_array((flipped.data, 69 - flipped.indices, flipped.indptr), A.shape)
    order, strided = unsorted.indices.copy(), np.repeat(A, 2, axis=1)[:, ::2]
    forms = [
        frozen,
        strided,
        np.asfortranarray(A),
        A > 0,
        A.astype(np.uint8),
        wide,
        halves,
        unsorted,
        sparse.lil_matrix(A),
    ]
    expected = pn.align(A, B).mapping
    assert all(pn.align(form, B).mapping == expected for form in forms)
    assert np.array_equal(unsorted.indices, order)


@pytest.mark.filterwarnings("ignore::nx_partnet.ConvergenceWarning")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sparse": True},
        {"min_confidence": 0.9},
        {"method": "block", "max_iter": 5},
        {"unbalanced": 0.1},
        {"mass": 0.5},
    ],
)
def test_known_pairs_hold_with_everything_else(options):
    G, H = nx.gnm_random_graph(30, 90, seed=0, directed=True), nx.gnm_random_graph(36, 99, seed=1, directed=True)
    for graph in (G, H):
        nx.set_node_attributes(graph, {node: "xyz"[node % 3] for node in graph}, "colour")
    known = {17: 35, 2: 0, 9: 4}
    result = pn.align(G, H, known=known, node_attr="colour", similarity={(17, 1): 5.0}, **options)
    assert known.items() <= result.mapping.items()
    assert all(result.confidence[u] == 1 for u in known)
    assert len(set(result.mapping.values())) == len(result.mapping)
    assert set(result.mapping.values()) <= set(H)


@both_storages
def test_known_pairs_guide_the_rest(as_sparse):
    G, H, truth = copies(nx.random_regular_graph(8, 300, seed=0), 0.2, 0.2)
    assert node_correctness(pn.align(G, H, sparse=as_sparse), truth) < 0.2
    assert node_correctness(pn.align(G, H, known=dict(list(truth.items())[:45]), sparse=as_sparse), truth) > 0.95


@both_storages
@pytest.mark.parametrize("kind", ["number", "vector", "category", "similarity"])
def test_attributes_settle_what_structure_cannot(kind, as_sparse):
    rng, G = np.random.default_rng(0), nx.random_regular_graph(6, 150, seed=0)
    make = {"vector": lambda: rng.random(3), "category": lambda: f"c{rng.integers(25)}"}.get(
        kind, lambda: 1e6 * rng.random()
    )
    nx.set_node_attributes(G, {node: make() for node in G}, "x")
    G, H, truth = copies(G, 0.2, 0.2)
    hint = {"node_attr": "x"}
    if kind == "similarity":
        gaps = np.subtract.outer(*(list(dict(graph.nodes(data="x")).values()) for graph in (G, H)))
        hint = {"similarity": pd.DataFrame(np.exp(-((gaps / 2e4) ** 2)), index=list(G), columns=list(H)).iloc[::-1]}
    assert node_correctness(pn.align(G, H, sparse=as_sparse, **hint), truth) > 0.9


def test_useless_attributes_do_no_harm():
    G, H, truth = copies(nx.gnm_random_graph(150, 600, seed=0), 0.1)
    noise = np.random.default_rng(0).normal(size=(2, 150, 8))
    assert node_correctness(pn.align(G, H, node_attr=(noise[0], noise[1])), truth) > 0.97


def test_labels_alone_on_several_partitions_of_unequal_size():
    P, Q = (
        pn.PartitionedNetwork([np.ones(len(x)) for x in labels], {}, labels=labels)
        for labels in ([[1, 2], [3, 5, 9]], [[2, 1], [9, 3]])
    )
    assert pn.align(P, Q).mappings == [{0: 1, 1: 0}, {0: 1, 2: 0}]


def test_types_never_mix():
    G = nx.gnm_random_graph(90, 300, seed=0)
    nx.set_node_attributes(G, {node: ("gene", "drug", 7)[node % 3] for node in G}, "kind")
    G, H, truth = copies(G, 0.1)
    result = pn.align(G, H, node_type="kind", known=dict(list(truth.items())[:4]))
    assert [len(mapping) for mapping in result.mappings] == [30, 30, 30]
    assert all(G.nodes[u]["kind"] == H.nodes[v]["kind"] for u, v in result.mapping.items())
    assert node_correctness(result, truth) > 0.95
    H.add_node("new")
    with pytest.raises(ValueError, match="'new' has no value"):
        pn.align(G, H, node_type="kind")


def test_leaving_nodes_unmatched_beats_forcing():
    G = nx.powerlaw_cluster_graph(260, 8, 0.5, seed=0)
    order = np.random.default_rng(0).permutation(260).tolist()
    G, H, truth = hide(G.subgraph(order[:230]).copy(), G.subgraph(order[30:]).copy(), np.random.default_rng(0))

    def f1(result):
        return 2 * node_correctness(result, truth) * len(truth) / (len(truth) + len(result.mapping))

    share = pn.align(G, H, mass=0.8)
    assert (len(share.mapping), share.coupling.sum()) == (184, pytest.approx(0.8))
    assert f1(pn.align(G, H, min_confidence=0.5)) > f1(pn.align(G, H)) > 0.8


@pytest.mark.parametrize(
    ("G", "options", "message"),
    [
        (nx.Graph(), {}, "no nodes"),
        (nx.Graph([(0, 1, {"weight": float("nan")})]), {}, r"edge \(0, 1\).*nan"),
        (nx.Graph([(0, 1, {"weight": "3"})]), {}, r"edge \(0, 1\).*'3'"),
        (np.ones((2, 3)), {}, "square"),
        ("graph.edges", {}, "not a str"),
        ([{0, 1}], {}, "a graph has 1, a hypergraph 2"),
        (nx.path_graph(3), {"epsilom": 1}, "unknown option 'epsilom'"),
        (nx.path_graph(3), {"known": {0: 1, 2: 1}}, "1 of the second network twice"),
        (nx.path_graph(3), {"known": {7: 1}}, "7, which is not in the first"),
        (nx.path_graph(3), {"node_attr": "age"}, "no node of the first network has a value for node_attr 'age'"),
        (nx.path_graph(3), {"similarity": np.ones((2, 2))}, "similarity has shape"),
    ],
)
def test_bad_input_names_the_cause(G, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pn.align(G, nx.path_graph(3), **options)


@pytest.mark.filterwarnings("ignore::nx_partnet.ConvergenceWarning")
@given(
    st.integers(0, 10**6),
    st.sets(st.sampled_from(["sparse", "known", "node_attr", "similarity", "levels", "init"])),
    st.sampled_from([{}, {"mass": 0.5}, {"unbalanced": 0.1}, {"min_confidence": 0.5}]),
)
def test_any_two_graphs_give_a_sound_result(seed, switches, relaxation):
    rng = np.random.default_rng(seed)
    G, H = (
        nx.gnp_random_graph(
            rng.choice([1, 2, 5, 12, 40]), rng.choice([0, 0.1, 0.4, 1]), seed=rng, directed=rng.random() < 0.3
        )
        for _ in range(2)
    )
    for graph in (G, H):
        if rng.random() < 0.3:
            graph.add_edge(0, 0)
        if rng.random() < 0.5:
            nx.set_edge_attributes(graph, {edge: rng.normal() ** 3 for edge in graph.edges}, "weight")
        nx.set_node_attributes(graph, {node: int(rng.integers(2)) for node in graph}, "x")
    pair = {len(G) - 1: 0}
    values = {"sparse": True, "known": pair, "node_attr": "x", "similarity": {(0, 0): 1}, "levels": 2, "init": pair}
    result = pn.align(G, H, **{name: values[name] for name in switches}, **relaxation)
    assert len(set(result.mapping.values())) == len(result.mapping)
    assert relaxation or len(result.mapping) == min(len(G), len(H))
    assert "known" not in switches or pair.items() <= result.mapping.items()
    assert all(0 <= chance <= 1 for chance in result.confidence.values())
    assert all(sum(chance for _, chance in listed) < 1.001 for listed in result.top_k(9).values())
    assert np.isfinite(result.objective)


def test_metrics():
    G, H, mapping = nx.path_graph(4), nx.Graph([(0, 1), (1, 2), (0, 2), (3, 0)]), {n: n for n in range(4)}
    assert (pn.metrics.edge_correctness(G, H, mapping), pn.metrics.s3(G, H, mapping)) == (2 / 3, 2 / 5)
    lists = {0: [(1, 0.6), (0, 0.4)], 1: [(1, 1.0)]}
    assert [pn.metrics.hits_at_k(lists, mapping, k) for k in (1, 2)] == [0.25, 0.5]
    x, y = np.random.default_rng(0).random((2, 600, 2))
    gaps = np.linalg.norm(x[:, None] - y, axis=2)
    closer = (gaps < np.diag(gaps)[:, None]).sum() + (gaps < np.diag(gaps)).sum()
    assert pn.metrics.foscttm(x, y) == pytest.approx(closer / (2 * 600 * 599))
