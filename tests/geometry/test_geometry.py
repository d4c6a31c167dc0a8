"""Geodesics, tangent vectors and barycenters."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.decomposition import PCA

import naive
import nx_partnet as pn
from datasets import noisy, shuffled


def collection(seed, count, k=2):
    rng = np.random.default_rng(seed)
    return [naive.network(rng, rng.integers(2, 6, k), labels=True) for _ in range(count)]


def in_place(P, Q):
    """The distance of two networks on one support, without any search."""
    return np.sqrt(naive.objective(P, Q, [np.diag(m) for m in P.measures]))


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(1, 3), st.floats(0, 1), st.floats(0, 1))
def test_geodesics_have_constant_speed(seed, k, s, t):
    P, Q = collection(seed, 2, k)
    path, tangent, whole = pn.geodesic(P, Q), pn.log_map(P, Q), pn.distance(P, Q)
    assert in_place(path(s), path(t)) == pytest.approx(abs(t - s) * whole, abs=1e-9)
    assert tangent.norm == pytest.approx(whole)
    assert tangent.base is P
    assert pn.distance(pn.exp_map(tangent), Q) < 1e-7
    assert pn.distance(path(0), P) < 1e-7


@pytest.mark.parametrize("sizes", [(12, 17), (30, 45), (80, 110)])
def test_exp_undoes_log_for_graphs_of_unequal_size(sizes):
    G, H = (nx.gnm_random_graph(n, 2 * n, seed=n) for n in sizes)
    assert pn.distance(pn.exp_map(pn.log_map(G, H)), H) < 1e-7


def test_tangents_form_a_vector_space():
    P, *others = collection(0, 5)
    u, v, w, x = (pn.log_map(P, Q) for Q in others)
    assert (u + v).norm ** 2 + (u - v).norm ** 2 == pytest.approx(2 * u.norm**2 + 2 * v.norm**2)
    assert (sum([u, v, w]) - (u + (v + w))).norm < 1e-9
    assert (np.float64(3) * u / 2 + -u).norm == pytest.approx(u.norm / 2)
    features = pn.tangent_features([u, v, w, x])
    assert np.linalg.norm(features[0] - features[2]) == pytest.approx((u - w).norm)
    assert PCA(3).fit(features).explained_variance_ratio_.sum() == pytest.approx(1)
    with pytest.raises(ValueError, match="same base"):
        u + pn.log_map(others[0], P)


def test_frechet_gradient_against_finite_differences():
    rng = np.random.default_rng(0)
    P = naive.network(rng, [6], uniform=True)
    near = [pn.from_graph(P.blocks[0, 0] + 0.02 * rng.normal(size=(6, 6))) for _ in range(4)]
    others, direction = [naive.permuted(Q, rng) for Q in near[:3]], pn.log_map(P, near[3])

    def functional(t):
        return np.dot([0.5, 0.25, 0.25], [pn.distance(pn.exp_map(t * direction), Q) ** 2 for Q in others])

    slope, heading = pn.tangent_features([pn.frechet_gradient(P, others, weights=[2, 1, 1]), direction])
    assert slope @ heading == pytest.approx((functional(0.01) - functional(-0.01)) / 0.02)


@pytest.mark.parametrize("support", ["free", "fixed"])
def test_the_mean_of_copies_and_of_one_weight(support):
    rng, (P, Q) = np.random.default_rng(0), collection(1, 2)
    assert pn.distance(pn.barycenter([naive.permuted(P, rng) for _ in range(4)], support=support), P) < 1e-9
    assert in_place(pn.barycenter([P, Q], weights=(1, 0), support=support), P) < 1e-9


def test_the_mean_of_two_is_the_midpoint():
    P, Q = collection(2, 2, k=1)
    assert pn.barycenter([P, Q], return_history=True)[1][-1] <= pn.distance(P, Q) ** 2 / 4 * (1 + 1e-9)


@pytest.mark.parametrize("support", ["free", (4, 3)])
def test_the_loss_never_rises_and_the_support_stays_bounded(support):
    mean, losses = pn.barycenter(collection(3, 50), support=support, return_history=True)
    assert np.diff(losses).max() <= 1e-12
    assert losses[-1] < 0.8 * losses[0]
    assert mean.sizes == support or (support == "free" and max(mean.sizes) <= 15)


def test_thresholding_removes_noise():
    rng, G = np.random.default_rng(0), nx.gnm_random_graph(80, 320, seed=0)
    mean = pn.barycenter([shuffled(noisy(G, rng, 0.1, 0.1), rng)[0] for _ in range(9)])
    clean = pn.to_graph(mean, threshold=0.5)
    assert pn.metrics.s3(G, clean, pn.align(G, clean, weight=None)) > 0.98


def test_a_mean_of_unequal_graphs_stays_near_their_size_and_density():
    graphs = [nx.connected_watts_strogatz_graph(n, 4, 0.1, seed=n) for n in (36, 38, 40, 43, 45)]
    plain = pn.to_graph(pn.barycenter(graphs), threshold="density")
    assert 36 <= len(plain) <= 56
    assert nx.number_of_selfloops(plain) == 0
    assert nx.density(plain) == pytest.approx(np.mean(list(map(nx.density, graphs))), 0.1)


def labelled_paths():
    graphs = [nx.path_graph(4) for _ in range(3)]
    for G, atoms, length in zip(graphs, ("CCNO", "CCNO", "CSNO"), (1, 2, 6)):
        nx.set_node_attributes(G, dict(enumerate(atoms)), "atom")
        nx.set_edge_attributes(G, {(0, 1): "single", (1, 2): "single", (2, 3): "double"}, "bond")
        nx.set_edge_attributes(G, length, "length")
    return graphs[::-1]


def test_a_mean_takes_the_most_frequent_categories():
    graphs, options = labelled_paths(), {"node_attr": "atom", "edge_attr": "bond", "weight": "length"}
    mean, losses = pn.barycenter(graphs, return_history=True, **options)
    assert [x.tolist() for x in mean.labels] == [list("CCNO"), ["single", "single", "double"]]
    assert naive.block(mean, 0, 0).max() == pytest.approx(3)
    assert losses[-1] == pytest.approx(np.mean([pn.distance(mean, pn.from_graph(G, **options)) ** 2 for G in graphs]))


def test_tangents_and_dictionaries_read_attributes():
    graphs, options = labelled_paths(), {"node_attr": "atom", "edge_attr": "bond", "weight": "length"}
    apart = pn.distance(*graphs[:2], **options)
    assert pn.log_map(*graphs[:2], **options).norm == pytest.approx(apart)
    assert pn.frechet_gradient(graphs[0], graphs[1:2], **options).norm == pytest.approx(2 * apart)
    assert pn.distance(*map(pn.geodesic(*graphs[:2], **options), (0, 0.5))) == pytest.approx(apart / 2)
    model = pn.DictionaryLearning(1, **options).fit(graphs[:1])
    assert model.categories_ == [list("CNOS"), ["double", "single"]]
    assert model.score(graphs[1:2]) == pytest.approx(-(apart**2))


def test_init_is_used_and_hypergraphs_come_back():
    H = {"e": [1, 2, 3], "f": [3, 4]}
    mean = pn.barycenter([H, H], init={"p": ["wx", "y"], "q": ["z"]}, support="fixed")
    assert mean.elements == (("wx", "y", "z"), ("p", "q"))
    assert sorted(map(len, pn.to_hypergraph(pn.barycenter([H, H]), threshold=0.5).incidence_dict.values())) == [2, 3]


def test_bad_input_names_the_position():
    G, named = nx.path_graph(2), pn.PartitionedNetwork([[0.5, 0.5]], {}, labels=[["a", "b"]])
    for call, message in [
        (lambda: pn.barycenter([]), "networks is empty"),
        (lambda: pn.barycenter([G, G, [{0, 1}]]), r"networks\[2\].*1 and 2 partitions"),
        (lambda: pn.barycenter([G, nx.Graph()]), r"networks\[1\].*no nodes"),
        (lambda: pn.barycenter([G, G], weights=[1, -1]), "negative at position 1"),
        (lambda: pn.barycenter([named], node_attr="kind"), r"networks\[0\].*no node attributes"),
        (lambda: pn.geodesic(G, G)(1.5), r"t must lie in \[0, 1\]"),
        (lambda: pn.geodesic(G, G, alignment=[np.eye(2)]), "marginals"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
