"""`align_many`."""

import itertools

import joblib
import networkx as nx
import numpy as np
import pytest

import bench_many
import datasets
import nx_partnet as pn


def views(count, nodes=1.0, rewired=0.03):
    return bench_many.copies(nx.gnm_random_graph(80, 400, seed=0), count, nodes, rewired, np.random.default_rng(0))


def accuracy(case, result):
    pairs = itertools.combinations(range(len(case.networks)), 2)
    return bench_many.accuracy(case, {pair: result.mapping(*pair) for pair in pairs})


@pytest.mark.parametrize("as_sparse", [False, True])
def test_groups_are_right_and_consistent_though_nodes_are_lacking(as_sparse):
    case = views(5, nodes=0.9)
    result = pn.align_many(case.networks, sparse=as_sparse)
    assert accuracy(case, result) > 0.97
    assert sorted(member for group in result.groups for member in group.items()) == sorted(
        (i, node) for i, G in enumerate(case.networks) for node in G
    )
    for i, j, k in itertools.permutations(range(5), 3):
        onward = result.mapping(j, k)
        assert all(result.mapping(i, k)[u] == onward[v] for u, v in result.mapping(i, j).items() if v in onward)
    sure = [group for group, chance in zip(result.groups, result.confidence) if chance > 0.9]
    assert len(sure) > 70
    assert np.mean([len({case.origins[i][node] for i, node in group.items()}) == 1 for group in sure]) > 0.98


def test_pooling_beats_pairs():
    G = nx.powerlaw_cluster_graph(100, 2, 0.5, seed=0)
    cases = [bench_many.copies(G, 5, 1, 0.1, np.random.default_rng(shuffle)) for shuffle in range(2)]
    assert np.mean([accuracy(case, pn.align_many(case.networks)) - bench_many.pairwise(case) for case in cases]) > 0.02


def test_nodes_that_only_two_networks_share():
    G = nx.gnm_random_graph(80, 600, seed=0)
    graphs = [G, G, *[G.subgraph(range(75))] * 4]
    mapping = pn.align_many(graphs).mapping(0, 1)
    assert mapping == {node: node for node in G}


def test_symmetric_copies_are_grouped_whole_but_in_doubt():
    result = pn.align_many([nx.star_graph(60)] * 3)
    assert [len(group) for group in result.groups] == [3] * 61
    assert sorted(result.confidence)[-2:] == pytest.approx([1 / 60, 1], abs=0.01)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_an_unrelated_network_stays_out(seed):
    case = views(3)
    result = pn.align_many([*case.networks, nx.gnm_random_graph(80, 390, seed=seed)])
    assert accuracy(case, result) > 0.97
    assert not result.mapping(0, 3)


def test_keys_known_groups_and_the_table():
    ring = nx.cycle_graph(5)
    known = [{"x": 0, "y": 2, "z": 4}, (1, 1, 0)]
    result = pn.align_many(dict.fromkeys("xyz", ring), known=known)
    table = result.to_pandas().sort_values("x")
    assert list(table) == ["x", "y", "z", "confidence"]
    assert table.to_numpy().tolist() == [[a, (2 - a) % 5, (a - 1) % 5, pytest.approx(1)] for a in range(5)]


def test_attributes_of_nodes_and_edges():
    G = nx.star_graph(4)
    nx.set_node_attributes(G, {1: "p", 2: "p", 3: "q", 4: "q"}, "kind")
    nx.set_edge_attributes(G, {(0, leaf): "st"[leaf % 2] for leaf in range(1, 5)}, "bond")
    graphs, names = zip(*(datasets.shuffled(G, np.random.default_rng(seed)) for seed in range(4)))
    result = pn.align_many(graphs, node_attr="kind", edge_attr="bond")
    assert result.mapping(1, 3) == {names[1][node]: names[3][node] for node in G}


def test_hypergraphs():
    edges = datasets.uneven_hyperedges(60, rng := np.random.default_rng(0))
    orders = [rng.permutation(60).tolist() for _ in range(3)]
    networks = [[sorted(own[a] for a in edges[e]) for e in rng.permutation(len(edges))[4:]] for own in orders]
    mapping = pn.align_many(networks).mapping(0, 2)
    assert np.mean([mapping.get(u) == v for u, v in zip(orders[0], orders[2])]) > 0.9


@pytest.mark.parametrize("backend", ["loky", "dask"])
def test_workers_do_not_change_the_result(backend, request):
    if backend == "dask":
        client = pytest.importorskip("distributed").Client(processes=False, n_workers=2, dashboard_address=None)
        request.addfinalizer(client.close)
    networks = views(4).networks
    with joblib.parallel_config(backend=backend):
        spread = pn.align_many(networks, n_jobs=2)
    alone = pn.align_many(networks)
    assert (spread.groups, spread.confidence) == (alone.groups, alone.confidence)


@pytest.mark.parametrize(
    ("networks", "options", "cause"),
    [
        (nx.path_graph(3), {}, "not one Graph"),
        ([nx.path_graph(3)], {}, "two networks or more"),
        ([nx.path_graph(3), nx.Graph()], {}, r"networks\[1\].*empty"),
        ([nx.path_graph(3), [{0, 1}]], {}, "both graphs and hypergraphs"),
        ([nx.path_graph(3)] * 2, {"edge_attr": "hue"}, "no value for edge_attr 'hue'"),
        ([nx.path_graph(3)] * 2, {"known": [(0, 7)]}, "known names 7"),
        ([nx.path_graph(3)] * 2, {"effort": 0}, "effort"),
    ],
)
def test_bad_input_is_named(networks, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        pn.align_many(networks, **options)
