"""A floor for each kind of input, a little below what is reached. Names and order are always shuffled."""

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import datasets
import nx_partnet as pn
from datasets import hide, noisy
from nx_partnet.metrics import node_correctness


def rewired(G, rng, share):
    return hide(G, noisy(G, rng, share, share), rng)


def dense(rng):
    return *rewired(nx.powerlaw_cluster_graph(300, 4, 0.3, seed=rng), rng, 0.15), {}


def sparse(rng):
    return *rewired(nx.powerlaw_cluster_graph(1500, 4, 0.3, seed=rng), rng, 0.1), {"sparse": True}


def directed(rng):
    """Without directions, this is a regular graph."""
    G = nx.DiGraph(edge[:: rng.choice([1, -1])] for edge in nx.random_regular_graph(10, 200, seed=rng).edges)
    return *rewired(G, rng, 0.08), {}


def weighted(rng):
    """Without weights, this is a regular graph."""
    G = nx.random_regular_graph(8, 200, seed=rng)
    nx.set_edge_attributes(G, {edge: rng.lognormal(0, 1.5) for edge in G.edges}, "weight")
    H = noisy(G, rng, 0.1)
    for *_, data in H.edges(data=True):
        data["weight"] *= 50 * rng.lognormal(0, 0.2)
    return *hide(G, H, rng), {}


def typed(rng):
    G = nx.gnm_random_graph(240, 900, seed=rng)
    nx.set_node_attributes(G, {node: node % 4 for node in G}, "kind")
    return *rewired(G, rng, 0.15), {"node_type": "kind"}


def hypergraph(rng):
    return *datasets.thinned_hypergraphs(datasets.uneven_hyperedges(300, rng), 0.2, rng), {}


def levels(rng):
    return *rewired(nx.powerlaw_cluster_graph(200, 4, 0.3, seed=rng), rng, 0.08), {"levels": 3}


def table(rng):
    X, rows = rng.random((120, 10)) ** np.arange(1, 11), rng.permutation(120)
    Y = (X + rng.normal(0, 0.02, X.shape))[rows][:, rng.permutation(10)]
    return pn.from_matrix(Y), pn.from_matrix(X), dict(enumerate(rows.tolist())), {}


def distances(rng):
    X, rows = rng.normal(size=(150, 3)) * [3, 2, 1], rng.permutation(150)
    Y = (X + rng.normal(0, 0.03, X.shape))[rows]
    return cdist(Y, Y), cdist(X, X), dict(enumerate(rows.tolist())), {}


def part_in_common(rng):
    G = nx.powerlaw_cluster_graph(400, 8, 0.4, seed=rng)
    return *datasets.two_views(G, (0.8, 0.8), (0.9, 0.9), rng)[:3], {}


def unequal_density(rng):
    return *datasets.two_views(nx.powerlaw_cluster_graph(300, 10, 0.3, seed=rng), (1, 1), (1, 0.4), rng)[:3], {}


@pytest.mark.parametrize(
    ("make", "floor"),
    [
        (dense, 0.95),
        (sparse, 0.97),
        (directed, 0.97),
        (weighted, 0.97),
        (typed, 0.97),
        (hypergraph, 0.95),
        (levels, 0.97),
        (table, 0.95),
        (distances, 0.95),
        (part_in_common, 0.93),
        (unequal_density, 0.9),
    ],
)
def test_floor(make, floor):
    G, H, truth, options = make(np.random.default_rng(0))
    assert node_correctness(pn.align(G, H, **options), truth) >= floor


@pytest.mark.parametrize("as_sparse", [False, True])
def test_a_lattice_up_to_its_symmetries(as_sparse):
    G, H, truths = datasets.grid_views(16, 0.05, np.random.default_rng(0))
    result = pn.align(G, H, sparse=as_sparse)
    assert max(node_correctness(result, truth) for truth in truths) >= 0.8


@pytest.mark.parametrize("seed", range(3))
def test_noisy_distances_of_low_rank_fit_better_than_the_planted_matching(seed):
    rng = np.random.default_rng(seed)
    X = rng.exponential(size=(200, 2)) * [1, 0.6]
    Y, rows = X + rng.normal(0, 0.6, X.shape), rng.permutation(200)
    A, B = cdist(X, X), cdist(Y[rows], Y[rows])
    mapping = pn.align(A, B).mapping
    found, planted = (
        np.corrcoef(A.ravel(), B[np.ix_(order, order)].ravel())[0, 1]
        for order in ([mapping[row] for row in range(200)], np.argsort(rows))
    )
    assert found > planted + 0.1


def test_more_effort_finds_more():
    cases = [rewired(nx.gnm_random_graph(120, 240, seed=seed), np.random.default_rng(seed), 0.19) for seed in range(6)]
    quick, hard = (
        np.mean([node_correctness(pn.align(G, H, effort=effort), truth) for G, H, truth in cases])
        for effort in (0.2, 3)
    )
    assert hard >= quick + 0.15
    quick, hard = (np.mean([pn.distance(G, H, effort=effort) for G, H, _ in cases[:4]]) for effort in (0.2, 5))
    assert hard < 0.97 * quick


@pytest.mark.parametrize(
    ("name", "floor"), [("douban", 0.5), ("arxiv", 0.33), ("worms 2–3", 0.8), ("arenas, all and 30% of edges", 0.5)]
)
def test_networks_that_were_observed_separately(data, name, floor):
    G, H, truth, known = (datasets.OBSERVED | datasets.TWO_VIEWS)[name](np.random.default_rng(0))
    assert node_correctness(pn.align(G, H, known=known or None), truth) >= floor


def test_the_default_effort_finds_sparse_graphs_that_share_three_quarters_of_their_edges():
    """A trained network is published at 0.85."""
    G, H, truth, _ = datasets.correlated(4, 0.25, np.random.default_rng(0))
    assert pn.metrics.node_correctness(pn.align(G, H), truth) > 0.85


def test_a_high_effort_finds_sparse_graphs_that_share_few_edges():
    """No other start finds anything here. A trained network is published at 0.52."""
    G, H, truth, _ = datasets.correlated(4, 0.3, np.random.default_rng(1))
    assert pn.metrics.node_correctness(pn.align(G, H, effort=10), truth) > 0.52
