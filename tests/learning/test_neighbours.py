"""Distances in batches, the options that weigh them, and nearest neighbours."""

import pickle

import networkx as nx
import numpy as np
import ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.neighbors import KNeighborsClassifier

import datasets
import nx_partnet as pn
from nx_partnet.problems.bounds import Profiles


def graphs(count, seed, kind=nx.Graph, most=9):
    rng = np.random.default_rng(seed)
    found = []
    for n in rng.integers(1, most, count).tolist():
        G = kind()
        G.add_nodes_from((u, {"kind": "abc"[rng.integers(3)], "x": rng.normal(n / 3, 1, 2).tolist()}) for u in range(n))
        G.add_edges_from((u, v, {"bond": "de"[rng.integers(2)]}) for u, v in rng.integers(n, size=(n + 1, 2)).tolist())
        found.append(G)
    return found


def hypergraphs(count, seed):
    rng = np.random.default_rng(seed)
    return [[set(rng.integers(4, size=3).tolist()) for _ in range(rng.integers(1, 4))] for _ in range(count)]


def assert_nearest(found, table, count):
    expected = np.argsort(table, axis=1, kind="stable")[:, :count]
    assert found[1].tolist() == expected.tolist()
    assert found[0].tolist() == np.take_along_axis(table, expected, 1).tolist()


OPTIONS = [
    {},
    {"node_attr": "x"},
    {"node_attr": "kind", "alpha": 0.8, "representation": "shortest_path"},
    {"node_attr": ["kind", "x"], "edge_attr": "bond", "alpha": 0.3},
    {"node_attr": "kind", "alpha": 0.0},
]


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_neighbours_are_those_of_comparing_every_pair(kind, options):
    members, queries = graphs(30, 0, kind), graphs(4, 1, kind)
    queries[0].nodes[0]["kind"] = "unheard of"
    table = pn.pairwise_distances(queries, members, **options)
    assert_nearest(pn.NearestNetworks(4, **options).fit(members).kneighbors(queries), table, 4)
    renamed = datasets.shuffled(members[7], np.random.default_rng(0))[0]
    assert table[1, 7] == pn.distance(members[7], queries[1], **options)
    assert pn.distance(renamed, members[7], **options) == 0


def test_members_are_not_their_own_neighbours_but_copies_are():
    members = hypergraphs(12, 0)
    members.append(members[3])
    table = pn.pairwise_distances(members)
    np.fill_diagonal(table, np.inf)
    assert_nearest(pn.NearestNetworks(3).fit(members).kneighbors(), table, 3)
    assert table[3, 12] == 0


def test_large_networks_are_searched_too():
    members = [nx.gnm_random_graph(n, m, seed=0) for n, m in ((140, 200), (140, 900), (50, 400), (8, 8))]
    model = pn.NearestNetworks(2, effort=0.1).fit(members)
    assert_nearest(model.kneighbors(members[:1]), pn.pairwise_distances(members[:1], members, effort=0.1), 2)


@given(st.integers(0, 10**6), st.sampled_from([nx.Graph, nx.DiGraph]), st.sampled_from([None, "x", ["kind", "x"]]))
def test_no_coupling_is_below_the_bound(seed, kind, attribute):
    P, Q = (
        pn.from_graph(G, node_attr=attribute, edge_attr="bond", measure="uniform") for G in graphs(2, seed, kind, 6)
    )
    assert Profiles([Q]).lower_bounds(P)[0] <= pn.solve(P, Q, effort=0.2).objective + 1e-12


def test_bounds_leave_few_pairs_to_solve(monkeypatch):
    from nx_partnet.transport import batches

    solved = []
    objectives = batches.objectives
    monkeypatch.setattr(
        batches, "objectives", lambda pack, pairs, *more: solved.extend(pairs) or objectives(pack, pairs, *more)
    )
    pn.NearestNetworks(2, node_attr="x").fit(graphs(200, 0, most=20)).kneighbors(graphs(3, 1, most=20))
    assert len(solved) < 200


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
@pytest.mark.parametrize("labelled", [False, True])
def test_neighbours_by_edit_distance(kind, labelled):
    members, queries = [*graphs(25, 0, kind, 7), kind()], graphs(4, 1, kind, 7)
    matches = [lambda x, y: x["kind"] == y["kind"], lambda x, y: x == y] if labelled else []
    table = np.array([[nx.graph_edit_distance(G, H, *matches, backend="partnet") for H in members] for G in queries])
    options = {"node_attr": "kind", "edge_attr": "bond"} if labelled else {}
    assert_nearest(pn.NearestNetworks(6, metric="edit", **options).fit(members).kneighbors(queries), table, 6)


def test_edits_of_hypergraphs_are_those_of_nodes_hyperedges_and_memberships():
    def incidences(H):
        G = nx.Graph((("node", u), ("edge", e)) for e, members in enumerate(H) for u in members)
        nx.set_node_attributes(G, {name: name[0] for name in G}, "kind")
        return G

    def price(x, y):
        return 0 if x == y else np.inf

    members, queries = hypergraphs(15, 0), hypergraphs(3, 1)
    table = np.array(
        [
            [
                nx.graph_edit_distance(incidences(G), incidences(H), node_subst_cost=price, backend="partnet")
                for H in members
            ]
            for G in queries
        ]
    )
    assert_nearest(pn.NearestNetworks(5, metric="edit").fit(members).kneighbors(queries), table, 5)


@pytest.mark.parametrize("metric", ["distance", "edit"])
def test_the_graph_feeds_scikit_learn_from_any_number_of_workers(metric):
    members, classes = graphs(20, 0) + graphs(3, 0), [0, 1] * 11 + [0]
    model = clone(pn.NearestNetworks(4, metric=metric, node_attr="kind")).fit(members)
    graph = model.kneighbors_graph()
    assert graph.shape == (23, 23) and graph.nnz == 23 * 4 and 0 in graph.data
    classifier = KNeighborsClassifier(1, metric="precomputed").fit(graph, classes)
    queries = graphs(4, 1)
    nearest = model.kneighbors(queries, 1, return_distance=False)[:, 0]
    assert classifier.predict(model.kneighbors_graph(queries, 1)).tolist() == [classes[a] for a in nearest]
    assert set(model.kneighbors_graph(mode="connectivity").data) == {1}
    copy = pickle.loads(pickle.dumps(model)).set_params(n_jobs=2)
    assert (copy.kneighbors_graph() != graph).nnz == 0


def test_bad_searches_are_named():
    members = graphs(3, 0)
    with pytest.raises(ValueError, match="only 2 networks"):
        pn.NearestNetworks(3).fit(members).kneighbors()
    with pytest.raises(ValueError, match="every edit costs 1"):
        pn.NearestNetworks(metric="edit", alpha=0.5).fit(members)
    for metric in ("distance", "edit"):
        model = pn.NearestNetworks(1, metric=metric).fit(members)
        with pytest.raises(TypeError, match="list of networks"):
            model.kneighbors(members[0])
        with pytest.raises((TypeError, ValueError), match="hypergraph"):
            model.kneighbors(hypergraphs(1, 0))
    heavy = pn.from_graph(nx.path_graph(2), measure=[5, 5])
    with pytest.raises(ValueError, match="sum to"):
        pn.NearestNetworks(1).fit(members).kneighbors([heavy])


@pytest.mark.parametrize("alpha", [0.0, 0.3, 1.0])
def test_alpha_and_mixed_attributes_mean_what_they_do_in_pot(alpha):
    for G, H in zip(graphs(6, 0, most=5), graphs(6, 1, most=5)):
        kinds, x = ([np.array([N.nodes[u][name] for u in N]) for N in (G, H)] for name in ("kind", "x"))
        M = ot.dist(*x) + (kinds[0][:, None] != kinds[1])
        A, B = map(nx.to_numpy_array, (G, H))
        rng = np.random.default_rng(0)
        starts = [ot.emd([], [], rng.random(M.shape)) for _ in range(30)]
        lowest = min(ot.gromov.fused_gromov_wasserstein2(M, A, B, alpha=alpha, G0=start) for start in starts)
        assert 4 * pn.distance(G, H, node_attr=["kind", "x"], alpha=alpha) ** 2 == pytest.approx(lowest, abs=1e-6)


def test_mixed_labels_are_saved_averaged_and_learnt(tmp_path):
    members = graphs(6, 0)
    P = pn.from_graph(members[0], node_attr=["kind", "x"])
    P.save(tmp_path / "mixed.npz")
    assert pn.distance(P, pn.load(tmp_path / "mixed.npz")) == 0
    assert pn.distance(P, pn.barycenter([members[0]] * 2, node_attr=["kind", "x"])) < 1e-7
    assert pn.align(P, P).mapping == {u: u for u in members[0]}
    model = pn.DictionaryLearning(2, node_attr=["kind", "x"], alpha=0.5, max_iter=2).fit(members)
    assert model.transform(graphs(2, 1)).shape == (2, 2)


def test_representation_is_that_of_from_graph_everywhere():
    G, H = nx.path_graph(5), nx.star_graph(4)
    P, Q = (pn.from_graph(N, representation="shortest_path") for N in (G, H))
    option = {"representation": "shortest_path"}
    assert pn.distance(G, H, **option) == pn.distance(P, Q) == pn.pairwise_distances([G, H], **option)[0, 1]
    assert pn.align(G, H, **option).objective == pn.align(P, Q).objective
    assert pn.distance(pn.barycenter([G, H], **option), pn.barycenter([P, Q])) == 0
    assert pn.distance(pn.geodesic(G, H, **option)(0.5), pn.geodesic(P, Q)(0.5)) == 0
    assert pn.DictionaryLearning(1, **option).fit([G]).atoms_[0].blocks[0, 0].max() > 3
    assert pn.align_many([G, G, G], **option).mapping(0, 2)[2] == 2
    first, second = hypergraphs(2, 3)
    expected = pn.distance(*(pn.from_hypergraph(own, representation="distance") for own in (first, second)))
    assert pn.distance(first, second, representation="distance") == expected
    with pytest.raises(ValueError, match="cannot change a partitioned network"):
        pn.distance(P, Q, **option)
