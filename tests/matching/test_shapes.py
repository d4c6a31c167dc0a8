"""Inputs that invite a cliff. Work is counted here, and timed only in the benchmarks."""

import math

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import datasets
import nx_partnet as pn
from nx_partnet import compat
from nx_partnet.api import pooled_types
from nx_partnet.metrics import node_correctness
from nx_partnet.transport.steps import FrankWolfe
from partnet_kernels.runtime import tickets


def thinned(G, removed=0.02):
    rng = np.random.default_rng(0)
    return datasets.hide(G, datasets.noisy(G, rng, removed), rng)


def kept_edges(G, H, mapping):
    return sum(H.has_edge(mapping.get(u), mapping.get(v)) for u, v in G.edges)


@pytest.mark.parametrize("make", [nx.star_graph, lambda n: nx.complete_bipartite_graph(2, n)])
def test_twins_cost_no_more_than_other_nodes(make, monkeypatch):
    """A sweep that visited all leaves for each leaf would by itself take 16 million visits."""
    sweeps = []
    reported = tickets.reported_work
    monkeypatch.setattr(tickets, "reported_work", lambda ticket: sweeps.append(reported(ticket)) or sweeps[-1])
    G, H, _ = thinned(make(4000))
    result = pn.align(G, H, effort=0.2)
    assert max(sweeps) < 8e6
    assert kept_edges(G, H, result.mapping) == H.number_of_edges()
    assert np.median(list(result.confidence.values())) < 0.05


def test_a_large_graph_without_edges():
    result = pn.align(*[nx.empty_graph(20_000)] * 2)
    assert len(set(result.mapping.values())) == 20_000
    assert max(result.confidence.values()) < 0.01


def test_many_nodes_without_edges_go_by_their_attribute():
    rng = np.random.default_rng(0)
    x = rng.random((3200, 3))
    y = x + rng.normal(0, 0.005, x.shape)
    by_assignment = np.mean(linear_sum_assignment(cdist(x, y, "sqeuclidean"))[1] == np.arange(len(x)))
    order = rng.permutation(len(x))
    result = pn.align(*[nx.empty_graph(len(x))] * 2, node_attr=(x, y[order]))
    assert node_correctness(result, dict(zip(order.tolist(), range(len(x))))) > by_assignment - 0.01


def test_a_large_tree_is_found():
    G, H, truth = thinned(nx.random_labeled_tree(4000, seed=0))
    assert node_correctness(pn.align(G, H), truth) > 0.5  # growth alone finds 0.2, and symmetry allows 0.85


def typed_pair(n, types):
    G = nx.barabasi_albert_graph(n, 3, seed=0)
    nx.set_node_attributes(G, {u: f"type {u % types}" for u in G}, "type")
    nx.set_node_attributes(G, {u: float(u % 7) for u in G}, "size")
    return thinned(G, 0.1)


def test_a_thousand_types():
    G, H, truth = typed_pair(5000, 1000)
    result = pn.align(G, H, node_type="type")
    assert node_correctness(result, truth) > 0.99
    assert [coupling.shape for coupling in result.couplings] == [(5, 5)] * 1000


def test_pooled_types_give_what_partitions_give(monkeypatch, tmp_path):
    G, H, _ = typed_pair(120, 20)
    H.add_node("extra", type="type 3", size=1.0)
    pooled = pn.align(G, H, node_type="type")
    monkeypatch.setattr(pooled_types, "MOST_PARTITIONS", math.inf)
    apart = pn.align(G, H, node_type="type")
    assert pooled.mapping == apart.mapping
    assert pooled.objective == pytest.approx(apart.objective)
    assert {name: pooled.losses[name] for name in apart.losses} == pytest.approx(apart.losses)
    for ours, theirs in zip(pooled.couplings, apart.couplings, strict=True):
        np.testing.assert_allclose(ours, theirs)
    pooled.save(tmp_path / "result.npz")
    assert pn.load(tmp_path / "result.npz").top_k(3) == pooled.top_k(3)


@pytest.mark.parametrize("options", [{}, {"many_to_one": True}, {"min_confidence": 0.5}, {"node_attr": "size"}])
def test_pooled_types_are_never_mixed(options):
    G, H, _ = typed_pair(120, 20)
    nx.set_node_attributes(H, {v: f"type {v % 20}" for v in H}, "type")  # now the edges speak against the types
    result = pn.align(G, H, node_type="type", **options)
    assert "min_confidence" in options or len(result.mapping) == len(G)
    assert all(G.nodes[u]["type"] == H.nodes[v]["type"] for u, v in result.mapping.items())
    assert all(G.nodes[u]["type"] == H.nodes[v]["type"] for u, own in result.top_k(5).items() for v, _ in own)
    assert math.fsum(result.losses.values()) >= result.objective - 1e-12


def test_a_known_pair_of_two_pooled_types_is_refused():
    G, H, _ = typed_pair(120, 20)
    u = next(iter(G))
    v = next(v for v in H if H.nodes[v]["type"] != G.nodes[u]["type"])
    with pytest.raises(ValueError, match="different types"):
        pn.align(G, H, node_type="type", known={u: v})


def test_entropic_steps_on_hypergraphs_do_not_cycle():
    rng = np.random.default_rng(0)
    sides = [
        [rng.choice(n, rng.integers(2, 5), replace=False).tolist() for _ in range(e)] for n, e in ((12, 8), (10, 7))
    ]
    result = pn.align(*sides, method="entropic")
    assert result.converged
    assert len(result.history) < 150


def test_a_partial_descent_towards_zero_ends(monkeypatch):
    steps = []
    step = FrankWolfe.__call__
    monkeypatch.setattr(FrankWolfe, "__call__", lambda *arguments: steps.append(1) or step(*arguments))
    distances = cdist(points := np.random.default_rng(1).random((30, 3)), points)
    value = compat.partial_gromov_wasserstein2(distances, distances[::-1, ::-1].copy(), m=2 / 3)
    assert value == pytest.approx(0, abs=1e-12)
    assert len(steps) < 1000
