"""A distance behaves like one."""

import math

import networkx as nx
import numpy as np
import ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import datasets
import naive
import nx_partnet as pn

seeds = st.integers(0, 10**6)


def molecules(count):
    rng, listed = np.random.default_rng(1), datasets.mutag()[0]
    return [[datasets.shuffled(listed[i], rng)[0] for i in pair] for pair in rng.choice(len(listed), (count, 2))]


@settings(max_examples=settings().max_examples // 2)
@given(
    seeds,
    st.integers(1, 2),
    st.sampled_from([{}, {"p": 1}, {"method": "block"}, {"mass": 0.6}, {"unbalanced": 0.1}, {"sparse": True}]),
)
def test_order_and_names_change_nothing(seed, k, options):
    rng = np.random.default_rng(seed)
    kind = {"uniform": bool(seed % 2), "labels": seed % 3 == 0, "density": 0.5}
    P, Q = (naive.network(rng, rng.integers(2, 6, k), **kind) for _ in range(2))
    value = pn.distance(P, Q, **options)
    assert pn.distance(Q, P, **options) == value
    assert pn.distance(naive.permuted(Q, rng), naive.permuted(P, rng), **options) == pytest.approx(value, 1e-9)


@pytest.mark.parametrize("options", [{}, {"node_attr": "atom", "edge_attr": "bond"}])
def test_molecules_get_one_distance(data, options):
    pairs, rng = molecules(12), np.random.default_rng(2)
    values = [pn.distance(G, H, **options) for G, H in pairs]
    renamed = [[datasets.shuffled(G, rng)[0] for G in side] for side in zip(*pairs)]
    assert pn.pairwise_distances(renamed[1][:5], renamed[0][:5], **options).diagonal().tolist() == values[:5]
    assert [pn.distance(H, G, **options) for G, H in zip(*renamed)] == values


@pytest.mark.parametrize("sparse", [False, True])
def test_options_follow_the_networks_when_they_are_swapped(sparse):
    rng = np.random.default_rng(0)
    P, Q, costs = naive.network(rng, [7]), naive.network(rng, [4]), rng.random((7, 4))
    there = pn.solve(P, Q, costs=[costs], unbalanced=(math.inf, 0.01), sparse=sparse)
    back = pn.solve(Q, P, costs=[costs.T], unbalanced=(0.01, math.inf), sparse=sparse)
    np.testing.assert_array_equal(naive.dense(there.coupling), naive.dense(back.coupling).T)
    np.testing.assert_allclose(there.kept_mass[0][0], P.measures[0])
    assert there.losses["target penalty"] == back.losses["source penalty"] > 0
    assert there.objective == pytest.approx(naive.objective(P, Q, there.couplings, [costs]))


def test_twenty_random_starts_of_pot_rarely_end_lower(data):
    rng, lower = np.random.default_rng(0), 0
    for A, B in (map(nx.to_numpy_array, pair) for pair in molecules(30)):
        starts = [ot.emd([], [], rng.random((len(A), len(B)))) for _ in range(20)]
        lower += min(ot.gromov.gromov_wasserstein2(A, B, G0=G0) for G0 in starts) < 4 * pn.distance(A, B) ** 2 - 1e-9
    assert lower <= 1


def test_two_cycles():
    assert pn.distance(nx.cycle_graph(13), nx.cycle_graph(17)) < 0.1165


@pytest.mark.parametrize("G", [nx.cycle_graph(30), nx.star_graph(5), nx.gnm_random_graph(150, 300, 0, directed=True)])
@pytest.mark.parametrize("share", [0.5, 0.3])
def test_a_split_node_is_at_distance_zero(G, share):
    P, index = pn.from_graph(G), [*range(len(G)), 2]
    measure = P.measures[0][index]
    measure[[2, -1]] *= share, 1 - share
    Q = pn.PartitionedNetwork([measure], {(0, 0): naive.block(P, 0, 0)[index][:, index]})
    result = pn.solve(P, Q := naive.permuted(Q, np.random.default_rng(0)))
    assert result.distance == pn.distance(Q, P) == 0
    naive.assert_marginals(result, P, Q)


@pytest.mark.parametrize("heavy", [1e10, 1e18])
def test_one_heavy_edge_hides_no_other(heavy):
    rng = np.random.default_rng(0)
    A = np.triu(rng.integers(1, 9, (30, 30)), 1).astype(float)
    A[0, 1] = heavy
    A, order = A + A.T, rng.permutation(30)
    assert pn.distance(A, A) == pn.distance(A, A[order][:, order]) == 0
    assert list(pn.align(A[order][:, order], A).mapping.values()) == order.tolist()


@pytest.mark.parametrize("epoch", [1.7e9, 1.7e15])
def test_timestamps_are_told_apart(epoch):
    A, times = nx.to_numpy_array(nx.cycle_graph(12)), epoch + np.arange(12)
    P, Q, R = (
        pn.PartitionedNetwork([np.ones(12) / 12], {(0, 0): A}, labels=[x])
        for x in (times, np.roll(times, 5), times + 1)
    )
    assert pn.distance(P, Q) == 0
    assert pn.distance(P, R) == pytest.approx(0.5)


def test_large_tables_end_at_a_local_minimum_below_pots(data):
    A, B = datasets.wolves(600, np.random.default_rng(0))
    result = pn.solve(P := pn.from_graph(A), Q := pn.from_graph(B))
    (slope,) = pn.gradient(P, Q, result.couplings)
    assert slope[linear_sum_assignment(slope)].mean() >= np.vdot(slope, result.coupling) * (1 - 1e-4)
    assert 4 * result.objective <= ot.gromov.gromov_wasserstein2(A, B) * (1 + 1e-6)


def test_networks_that_differ_are_never_at_distance_zero():
    G, H = nx.path_graph(12), nx.cycle_graph(12)
    whole, by_dict = pn.align(G, H), pn.align(G, H, similarity={(u, u): 1.0 for u in G})
    assert by_dict.objective == pytest.approx(pn.align(G, H, similarity=np.eye(12)).objective)
    assert by_dict.distance >= whole.distance > 0
    assert pn.align(G, H, min_confidence=0.99).distance == pytest.approx(whole.distance)
    P, Q = pn.from_graph(G), pn.from_graph(nx.complete_graph(5))
    assert pn.distance(P, Q, costs=[-np.ones((12, 5))]) == pytest.approx(pn.distance(P, Q), 0.05)
    loose = pn.solve(P, Q, unbalanced=0.001)
    assert loose.distance**2 == pytest.approx(naive.unbalanced(P, Q, loose.couplings, (0.001, 0.001)))
    assert pn.distance(P, Q, unbalanced=0.001) == pytest.approx(loose.distance)


def test_align_ignores_units_and_distance_keeps_them():
    rng = np.random.default_rng(0)
    x = rng.random((40, 2))
    y = x[::-1] + 0.005 * rng.standard_normal(x.shape)
    metres, feet = cdist(x, x), 3.28 * cdist(y, y)
    assert pn.align(metres, feet).mapping == pn.align(metres, feet / 3.28).mapping == {a: 39 - a for a in range(40)}
    assert pn.distance(metres, 3.28 * metres) == pytest.approx(2.28 / 2 * np.sqrt(np.mean(metres**2)))


@pytest.mark.parametrize("sizes", [(9, 9), (9, 12)])
def test_small_problems_obey_their_options(sizes, monkeypatch):
    P, Q = (pn.from_graph(nx.gnm_random_graph(n, 2 * n, seed)) for seed, n in enumerate(sizes))
    with pytest.warns(pn.ConvergenceWarning):
        assert not pn.solve(P, Q, max_iter=1).converged
    assert pn.solve(P, Q, max_iter=1, tol=10.0).converged
    from nx_partnet.transport import small

    seen, kernel = [], small.anneal_small
    monkeypatch.setattr(small, "anneal_small", lambda *given: (seen.append(given[-1].dtype), kernel(*given))[1])
    for dtype in ("float32", "float64"):
        naive.assert_marginals(pn.solve(P, Q, dtype=dtype), P, Q)
    assert list(dict.fromkeys(seen)) == [np.float32, np.float64]


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_pairwise_distances_pass_warnings_on(n_jobs):
    import joblib

    graphs = [nx.gnm_random_graph(9, 14, seed) for seed in range(3)]
    with joblib.parallel_config(backend="threading"), pytest.warns(pn.ConvergenceWarning, match="3 of 3 pairs") as seen:
        pn.pairwise_distances(graphs, max_iter=1, n_jobs=n_jobs)
    assert [warning.filename for warning in seen] == [__file__]


def test_pairwise_distances_take_the_options_of_distance():
    G, H = nx.path_graph(4), nx.cycle_graph(4)
    for N in (G, H):
        nx.set_edge_attributes(N, 3.0, "length")
        nx.set_node_attributes(N, dict(N.degree), "degree")
    options = {"p": 1, "weight": "length", "node_attr": "degree"}
    assert pn.pairwise_distances([G, H], **options)[0, 1] == pytest.approx((3 * 2 / 16 + 2 / 4) / 2)
