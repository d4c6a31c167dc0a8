"""What `align` says of its own answer: confidence, evidence, overlap, and known pairs that look wrong."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import datasets
import nx_partnet as pn
from datasets import hide, noisy
from nx_partnet.problems.solution import CONVINCING

both_storages = pytest.mark.parametrize("as_sparse", [False, True])


def chances(result):
    return np.array(list(result.confidence.values()))


@pytest.mark.parametrize("G", [nx.cycle_graph(8), nx.path_graph(7), nx.star_graph(20), nx.grid_2d_graph(4, 4)])
def test_exact_symmetries_share_the_confidence(G):
    G, H, _ = hide(G, G, np.random.default_rng(0))
    orbits = {u: {v for v in G if nx.vf2pp_is_isomorphic(marked(G, u), marked(G, v), "mark")} for u in G}
    assert pn.align(G, H).confidence == pytest.approx({u: 1 / len(orbits[u]) for u in G})


def marked(G, node):
    G = G.copy()
    nx.set_node_attributes(G, {other: other == node for other in G}, "mark")
    return G


@pytest.mark.parametrize("removed", [0, 0.05])
@pytest.mark.parametrize("hint", [None, "node_attr", "similarity"])
def test_twins_get_one_half_unless_something_parts_them(removed, hint):
    G = nx.gnm_random_graph(100, 500, seed=0)
    H = noisy(G, np.random.default_rng(0), removed)
    for graph in (G, H):
        graph.add_edges_from((twin, other) for twin in "ab" for other in range(5))
        nx.set_node_attributes(graph, {node: f"{node}"[-1] for node in graph}, "letter")
    hints = {"node_attr": "letter", "similarity": {(node, node): 1 for node in G}}
    result = pn.align(G, H, **({hint: hints[hint]} if hint else {}))
    if hint:
        assert (result.mapping["a"], result.confidence["a"] > 0.9) == ("a", True)
    else:
        assert 0.35 < result.confidence["a"] <= 0.5
        assert {name for name, _ in result.top_k(2)["a"]} == {"a", "b"}
    assert all(listed[0] == (result.mapping[u], result.confidence[u]) for u, listed in result.top_k(3).items())
    assert np.median(chances(result)) > 0.9


def test_a_mirror_image_shares_the_confidence():
    """The source is symmetric, and the two views are not, so that nothing but chance favours one orientation."""
    rng, half = np.random.default_rng(0), nx.powerlaw_cluster_graph(70, 5, 0.3, seed=0)
    G = nx.cartesian_product(half, nx.path_graph(2))
    G.add_edges_from(((u, side), (v, 1 - side)) for u, v in list(half.edges)[::3] for side in (0, 1))
    result = pn.align(noisy(G, rng, 0.1), noisy(G, rng, 0.1))
    assert 0.4 < chances(result).mean() < 0.75
    assert np.mean([{v for v, _ in listed} == {(u[0], 0), (u[0], 1)} for u, listed in result.top_k(2).items()]) > 0.9


@pytest.mark.parametrize(("n", "as_sparse"), [(200, False), (448, False), (450, False), (1200, False), (4000, True)])
def test_a_coin_toss_between_two_halves_gets_one_half_at_every_size(n, as_sparse):
    results = [pn.align(*datasets.mirrored_views(n, np.random.default_rng(seed))[:2]) for seed in range(3)]
    assert all(sparse.issparse(result.coupling) == as_sparse for result in results)
    assert 0.45 < np.mean([chances(result).mean() for result in results]) < 0.6
    assert all((chances(result) > 0.9).mean() < 0.02 for result in results)


@pytest.mark.parametrize("as_network", [lambda X: cdist(X, X), pn.from_points], ids=["distances", "points"])
@pytest.mark.parametrize("noise", [0.05, 0.2])
@pytest.mark.parametrize("seed", range(3))
def test_a_mirror_symmetric_shape_is_not_trusted(as_network, noise, seed):
    rng = np.random.default_rng(seed)
    half = rng.exponential(size=(100, 3)) * [1, 2, 1] + [0.2, 0, 0]
    X = np.vstack([half, half * [-1, 1, 1]])
    first, second = (as_network(rng.permutation(X + rng.normal(0, own, X.shape))) for own in (noise, 0.05))
    assert chances(pn.align(first, second)).mean() < 0.65


@pytest.mark.parametrize("shuffle", range(3))
def test_few_of_a_worms_cells_are_both_wrong_and_trusted(data, shuffle):
    G, H, truth, _ = datasets.worms(2, 3, (), np.random.default_rng(shuffle))
    result = pn.align(G, H)
    assert np.mean([c > 0.75 and result.mapping[u] != truth.get(u) for u, c in result.confidence.items()]) <= 0.1


@pytest.mark.parametrize("family", datasets.FAMILIES)
def test_unrelated_graphs_are_called_so(family):
    """Two rings with a few shortcuts line up for long stretches, so that family gets several searches."""
    graphs = list(map(datasets.FAMILIES[family], (0, 1)))
    results = [pn.align(*graphs, seed=seed) for seed in range(5 if family == "small-world" else 1)]
    assert max(result.evidence for result in results) < CONVINCING
    assert all((chances(result) > 0.9).mean() <= 0.02 for result in results)


@both_storages
def test_unrelated_sparse_graphs_get_little_confidence(as_sparse):
    G, H = (nx.gnm_random_graph(200, 800, seed=seed) for seed in (0, 1))
    assert chances(pn.align(G, H, sparse=as_sparse)).mean() < 0.1


@both_storages
def test_overlap_and_nodes_without_a_partner(as_sparse):
    G = nx.powerlaw_cluster_graph(400, 8, 0.4, seed=0)
    G, H, truth, _ = datasets.two_views(G, (0.8, 0.8), (1, 1), np.random.default_rng(0))
    result = pn.align(G, H, sparse=as_sparse)
    assert result.evidence > 100
    assert result.overlap == pytest.approx(len(truth), rel=0.1)
    assert len(result.mapping) == len(G)
    assert np.mean([result.confidence[u] for u in G if u not in truth]) < 0.15
    assert np.mean([result.confidence[u] for u in truth]) > 0.9


def test_confidence_is_calibrated_where_much_is_in_doubt():
    rng = np.random.default_rng(0)
    G, H, truth, _ = datasets.two_views(nx.powerlaw_cluster_graph(600, 2, 0.2, seed=0), (1, 1), (0.8, 0.8), rng)
    result = pn.align(G, H, known=dict(list(truth.items())[:60]))
    right = np.array([result.mapping[u] == truth[u] for u in result.confidence])
    assert 0.4 < right.mean() < 0.9
    assert datasets.calibration_error(chances(result), right) < 0.07


@both_storages
def test_wrong_known_pairs_are_named_and_kept(as_sparse, tmp_path):
    rng, G = np.random.default_rng(0), nx.gnm_random_graph(150, 1000, seed=0)
    G, H, truth = hide(G, noisy(G, rng, 0.1), rng)
    known = dict(list(truth.items())[:12])
    assert pn.align(G, H, known=known, sparse=as_sparse).contradicted == []
    u, v = list(known)[:2]
    known[u], known[v] = known[v], known[u]
    result = pn.align(G, H, known=known, sparse=as_sparse)
    assert set(result.contradicted) == {u, v}
    assert known.items() <= result.mapping.items()
    result.save(tmp_path / "result")
    back = pn.load(tmp_path / "result")
    assert (back.evidence, back.overlap, back.contradicted) == (result.evidence, result.overlap, result.contradicted)


def test_named_methods_have_no_evidence():
    G = nx.path_graph(5)
    for result in (pn.align(G, G, method="block"), pn.solve(pn.from_graph(G), pn.from_graph(G))):
        assert (result.evidence, result.overlap, result.contradicted) == (None, None, None)


@pytest.mark.parametrize(("n", "k", "p"), [(300, 8, 0.02), (500, 6, 0.03), (500, 4, 0.05)])
def test_rings_that_line_up_anywhere_are_no_evidence(n, k, p):
    result = pn.align(*(nx.watts_strogatz_graph(n, k, p, seed=seed) for seed in (0, 1)))
    assert result.evidence < CONVINCING
    assert chances(result).max() < 0.9


def test_a_dense_part_of_a_sparse_network_is_no_evidence(data):
    """The cliques of the one lie on those of the other, although the other is far sparser as a whole."""
    result = pn.align(datasets.graph("yeast/yeast0"), datasets.graph("graphs/ca-GrQc"), effort=0.3)
    assert result.evidence < CONVINCING
    assert result.overlap < 20


def test_twins_count_in_the_overlap_however_many_they_are():
    assert pn.align(nx.star_graph(100), nx.star_graph(100)).overlap == pytest.approx(101, rel=0.01)
