"""Every method with every constraint: properties, limits, theorems, and inputs that have broken other libraries."""

import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import minimize

import naive
import nx_partnet as pn
from naive import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::nx_partnet.ConvergenceWarning")
every_method = pytest.mark.parametrize("method", METHODS)
CONSTRAINTS = [
    {},
    {"mass": 0.6},
    {"unbalanced": 0.1},
    {"unbalanced": (math.inf, 0.05)},
    {"unbalanced": (0.3, math.inf)},
]


def pair(seed, first=(6,), second=(5,), **options):
    rng = np.random.default_rng(seed)
    return naive.network(rng, first, **options), naive.network(rng, second, **options)


def check(result, P, Q, options, costs=None):
    assert result.objective == pytest.approx(naive.objective(P, Q, result.couplings, costs), rel=1e-8, abs=1e-13)
    assert np.isfinite([*result.history, *result.losses.values(), *result.confidence.values()]).all()
    assert all(len(set(mapping.values())) == len(mapping) for mapping in result.mappings)
    if not options:
        naive.assert_marginals(result, P, Q)
    for (rows, columns), a, b in zip(result.kept_mass, P.measures, Q.measures):
        assert rows.sum() > 0
        assert rows.sum() == pytest.approx(options.get("mass", result.coupling.sum()))
        if "mass" in options:
            assert max((rows - a).max(), (columns - b).max()) < 1e-12
        for kept, measure, strength in zip((rows, columns), (a, b), np.broadcast_to(options.get("unbalanced", 0), 2)):
            if strength == math.inf:
                np.testing.assert_allclose(kept, measure, atol=1e-9)


@given(
    st.integers(0, 10**6),
    st.integers(1, 3),
    st.sampled_from([*METHODS, "sparse"]),
    st.sampled_from(CONSTRAINTS),
    st.sampled_from([None, 1e-6, 0.01, 10.0]),
    st.sampled_from([None, "float32"]),
)
def test_any_problem_gives_a_sound_result(seed, k, method, constraint, epsilon, dtype):
    rng = np.random.default_rng(seed)
    shape = {"uniform": rng.random() < 0.5, "labels": rng.random() < 0.5, "density": rng.choice([0.3, 1])}
    keys, sizes = [(i, j) for i in range(k) for j in range(k) if rng.random() < 0.6], rng.integers(1, 7, k)
    P, Q = (
        naive.network(rng, own, keys=keys, **shape) for own in (sizes, sizes if seed % 2 else rng.integers(1, 7, k))
    )
    costs = [rng.normal(size=size) / 20 for size in zip(P.sizes, Q.sizes)] if seed % 3 == 0 else None
    options = (
        {"sparse": True} if method == "sparse" else {"method": method, "epsilon": None if method == "auto" else epsilon}
    )
    check(pn.solve(P, Q, costs=costs, dtype=dtype, max_iter=4, **options, **constraint), P, Q, constraint, costs)


@pytest.mark.parametrize("constraint", CONSTRAINTS[:2])
@pytest.mark.parametrize("seed", range(5))
def test_exact_steps_never_raise_the_objective(seed, constraint):
    P, Q = pair(seed, (9, 6), (7, 8), labels=True)
    result = pn.solve(P, Q, method="block", **constraint)
    assert np.diff(result.history).max(initial=0) <= 1e-15
    assert result.history[-1] == pytest.approx(result.objective)


@pytest.mark.parametrize("constraint", CONSTRAINTS[:3])
def test_entropic_methods_meet_at_one_optimum(constraint):
    P, Q = pair(0, (5, 4), (4, 6), labels=True)
    results = [
        pn.solve(P, Q, method=method, epsilon=(0.05, 0.1), tol=1e-10, **extra, **constraint)
        for method, extra in (("entropic", {}), ("block", {}), ("proximal", {"step": [0.2, 0.05]}))
    ]
    for result in results:
        assert result.converged
        assert result.history[-1] == pytest.approx(result.objective, rel=1e-6)
        np.testing.assert_allclose(result.couplings[1], results[0].couplings[1], atol=1e-7)


@pytest.mark.parametrize("keys", [[(0, 1)], None])
def test_unbalanced_against_a_general_optimiser(keys):
    P, Q = pair(1, (3, 2), (2, 3), labels=True, keys=keys)
    P = pn.PartitionedNetwork([2 * m for m in P.measures], P.blocks, labels=P.labels)

    def value(x):
        first, second = np.exp(x[:6]).reshape(3, 2), np.exp(x[6:]).reshape(2, 3)
        return naive.unbalanced(P, Q, [first, second * first.sum() / second.sum()], (0.1, 0.03), 0.02)

    result = pn.solve(P, Q, method="entropic", unbalanced=(0.1, 0.03), epsilon=0.02, tol=1e-10)
    assert naive.unbalanced(P, Q, result.couplings, (0.1, 0.03), 0.02) == pytest.approx(
        minimize(value, np.full(12, -2.0)).fun, abs=1e-6
    )
    penalties = sum(result.losses[name] for name in ("regulariser", "source penalty", "target penalty"))
    plain = naive.unbalanced(P, Q, result.couplings, (0, 0))
    assert penalties == pytest.approx(naive.unbalanced(P, Q, result.couplings, (0.1, 0.03), 0.02) - plain)
    assert (result.gap is None) == (keys is not None)


@pytest.mark.parametrize("limit", [{"mass": 1.0}, {"unbalanced": 1e6}, {"unbalanced": math.inf}])
@pytest.mark.parametrize("method", ["entropic", "quadratic", "auto"])
def test_limits_give_the_balanced_answer(limit, method):
    P, Q = pair(2, symmetric=True)
    options = {} if method == "auto" else {"epsilon": 0.02}
    loose = {"epsilon": 0.01} if options and limit == {"unbalanced": 1e6} else options  # it counts 2k times there
    ours, balanced = pn.solve(P, Q, method=method, **loose, **limit), pn.solve(P, Q, method=method, **options)
    assert ours.objective == pytest.approx(balanced.objective, rel=2e-3)


@pytest.mark.parametrize("options", [{"mass": 0.8}, {"unbalanced": 0.1}])
def test_auto_leaves_outliers_out(options):
    x = np.random.default_rng(0).random((20, 2))
    y = np.vstack([x[:16], 5 + x[16:]])
    P, Q = (pn.from_graph(np.linalg.norm(z[:, None] - z, axis=2)) for z in (x, y))
    result = pn.solve(P, Q, **options)
    assert result.converged
    assert result.kept_mass[0][1][16:].sum() < 1e-3
    assert sum(result.mapping.get(a) == a for a in range(16)) >= 14
    assert (
        result.distance <= pn.solve(P, Q, method="block", init=np.diag([1] * 16 + [0] * 4), **options).distance + 1e-9
    )


@pytest.mark.parametrize("seed", range(24))
def test_auto_against_brute_force(seed):
    rng, n = np.random.default_rng(seed), 4 + seed % 4
    if seed % 3:
        P, Q = (pn.from_graph(nx.gnp_random_graph(n, 0.45, seed=rng, directed=seed % 3 == 1)) for _ in range(2))
    else:
        P, Q = (naive.network(rng, [n], uniform=True) for _ in range(2))
    A, B = naive.block(P, 0, 0), naive.block(Q, 0, 0)
    best = min(((A - n * n * X @ B @ X.T) ** 2).sum() for (X,) in naive.matchings(P)) / (4 * n * n)
    assert 0.9 * best <= pn.solve(P, Q).objective <= best + 1e-12  # a coupling that is no matching can be lower
    assert pn.align(P, Q).objective == pytest.approx(best, abs=1e-12)


@pytest.mark.parametrize("p", [1, 2, 3.5, math.inf])
@pytest.mark.parametrize("seed", range(3))
def test_the_distance_is_a_metric(seed, p):
    rng = np.random.default_rng(seed)
    P, Q, R = (naive.network(rng, (4, 3), uniform=True, labels=True, keys=[(0, 1)]) for _ in range(3))
    d = {pair: pn.distance(*pair, p=p) for pair in ((P, Q), (Q, P), (Q, R), (P, R))}
    # Without blocks on the diagonal the objective is linear in each coupling, so a matching is optimal.
    assert d[P, Q] == pytest.approx(min(naive.order_p(P, Q, c, p) for c in naive.matchings(P)))
    assert d[P, Q] == pytest.approx(d[Q, P])
    assert d[P, R] <= d[P, Q] + d[Q, R]
    assert pn.distance(P, naive.permuted(P, rng), p=p) == 0


@pytest.mark.parametrize("p", [1, 2, math.inf])
@pytest.mark.parametrize("seed", range(6))
def test_splitting_a_point_changes_nothing(seed, p):
    P, index = pair(seed, labels=seed % 2)[0], [0, 0, 1, 2, 3, 4, 5]
    labels = [None if P.labels[0] is None else P.labels[0][index]]
    Q = pn.PartitionedNetwork(
        [P.measures[0][index] * [0.3, 0.7, 1, 1, 1, 1, 1]], {(0, 0): P.blocks[0, 0][index][:, index]}, labels=labels
    )
    assert pn.distance(P, Q, p=p) < 1e-7


@pytest.mark.parametrize(("sizes", "keys"), [((4,), [(0, 0)]), ((3, 3), [(0, 1)]), ((3, 3), [(0, 0), (0, 1)])])
def test_graphs_hypergraphs_and_augmented_networks_embed(sizes, keys):
    P, Q = pair(0, sizes, sizes, uniform=True, keys=keys)
    wider = [pn.PartitionedNetwork([*N.measures, [1.0]], N.blocks) for N in (P, Q)]
    assert pn.distance(*wider) ** 2 == pytest.approx(min(naive.objective(P, Q, c) for c in naive.matchings(P)))


def test_partitions_as_far_apart_labels_scale_the_distance():
    P, Q = pair(0, (3, 3), (3, 3), uniform=True)
    flat = [
        pn.PartitionedNetwork(
            [np.full(6, 1 / 6)],
            {(0, 0): np.block([[N.blocks[i, j] for j in (0, 1)] for i in (0, 1)])},
            labels=[[0, 0, 0, 9, 9, 9]],
        )
        for N in (P, Q)
    ]
    assert pn.distance(*flat) == pytest.approx(pn.distance(P, Q) / 2)


def test_other_orders_refuse_large_networks_at_once():
    with pytest.raises(ValueError, match="limited to 4,096"):
        pn.distance(nx.path_graph(65), nx.path_graph(65), p=3)
    with pytest.raises(ValueError, match="p must lie"):
        pn.distance(nx.path_graph(2), nx.path_graph(2), p=0.5)


@every_method
def test_integer_matrices(method):
    A = np.abs(np.subtract.outer(np.arange(4), np.arange(4)))
    results = [
        pn.solve(
            *(pn.PartitionedNetwork([m], {(0, 0): form}) for m in ([0.5, 0.1, 0.2, 0.2], [0.1, 0.3, 0.4, 0.2])),
            method=method,
            max_iter=60,
        )
        for form in (A, A.astype(float))
    ]
    assert np.array_equal(results[0].coupling, results[1].coupling)
    assert results[0].coupling.sum() == pytest.approx(1)


@every_method
@pytest.mark.parametrize("scale", [1e32, 1e-32])
def test_scaling_both_networks_scales_the_distance(method, scale):
    P, Q = pair(3, symmetric=True)
    far = [pn.PartitionedNetwork(N.measures, {(0, 0): scale * N.blocks[0, 0]}) for N in (P, Q)]
    assert pn.solve(*far, method=method, max_iter=40).distance / scale == pytest.approx(
        pn.solve(P, Q, method=method, max_iter=40).distance, rel=0.02
    )
    if method != "auto":
        naive.assert_marginals(pn.solve(*far, method=method, epsilon=1e-6, max_iter=3), *far)


@every_method
def test_equal_networks_never_give_a_negative_objective(method):
    P = pair(4, symmetric=True)[0]
    result = pn.solve(P, P, method=method, epsilon=None if method == "auto" else 1e-4, max_iter=10)
    assert min(result.objective, *result.history) >= 0


@every_method
@pytest.mark.parametrize("mass", [0.01, 0.99])
def test_extreme_masses_are_moved(method, mass):
    P, Q = pair(5)
    check(
        pn.solve(P, Q, method=method, mass=mass, epsilon=None if method == "auto" else 0.1, max_iter=30),
        P,
        Q,
        {"mass": mass},
    )


@every_method
def test_measures_with_zeros_and_other_sums(method):
    P, Q = (pn.PartitionedNetwork([m], N.blocks) for m, N in zip(([3, 0, 1, 2, 0, 4], [0, 5, 2, 2, 1]), pair(6)))
    result = pn.solve(P, Q, method=method, max_iter=30)
    check(result, P, Q, {})
    assert not {1, 4} & result.mapping.keys()
    with pytest.raises(ValueError, match="partition 0 sum to 10 and 1"):
        pn.solve(P, pair(6)[1], method=method)


@every_method
@pytest.mark.parametrize(
    "graphs",
    [
        (nx.path_graph(5), nx.path_graph(960)),
        (nx.empty_graph(1), nx.path_graph(3)),
        (nx.empty_graph(3), nx.empty_graph(4)),
    ],
)
def test_lopsided_and_edgeless_graphs(method, graphs):
    P, Q = map(pn.from_graph, graphs)
    naive.assert_marginals(pn.solve(P, Q, method=method, max_iter=2), P, Q)
    assert len(pn.align(*graphs, method=method, max_iter=2).mapping) == len(graphs[0])


@pytest.mark.parametrize("strength", [0.003, 0.1, 3.0])
@pytest.mark.parametrize("fixed", [0, 1])
def test_one_fixed_marginal_against_a_general_optimiser(strength, fixed):
    rng = np.random.default_rng(0)
    P, Q = pn.from_graph(nx.cycle_graph(5)), pn.from_graph(nx.path_graph(7))
    strengths = (strength, np.inf) if fixed else (np.inf, strength)

    def value(logits):
        shares = np.exp(logits.reshape(5, 7) - logits.max()) + 1e-30
        return naive.unbalanced(P, Q, [shares / shares.sum(1 - fixed, keepdims=True) / (5, 7)[fixed]], strengths)

    best = min(minimize(value, rng.standard_normal(35), method="L-BFGS-B").fun for _ in range(2))
    result = pn.solve(P, Q, unbalanced=strengths)
    assert result.distance**2 == pytest.approx(naive.unbalanced(P, Q, result.couplings, strengths))
    assert result.distance**2 <= best * 1.01


def test_two_couplings_that_end_apart_have_not_converged():
    P, Q = (pn.from_graph(nx.gnp_random_graph(n, 0.3, seed=n)) for n in (12, 15))
    with pytest.warns(pn.ConvergenceWarning, match="far apart"):
        result = pn.solve(P, Q, method="block", unbalanced=(np.inf, 1e-4))
    assert result.gap > 1
    assert not result.converged


def test_mass_that_nearly_vanishes_gets_a_warning():
    P, Q = (pn.PartitionedNetwork([[1.0]], {(0, 0): [[x]]}) for x in (0, 2))
    with pytest.warns(UserWarning, match="almost no mass"):
        result = pn.solve(P, Q, unbalanced=0.02)
    assert result.coupling.sum() == pytest.approx(np.exp(-1 / (4 * 0.02)))


def test_a_tiny_penalty_keeps_some_mass_and_says_so():
    with pytest.warns(UserWarning, match="almost no mass"):
        assert pn.solve(*pair(0, labels=True), unbalanced=1e-12).coupling.sum() > 0


def test_init_in_every_form():
    P, Q = pair(7, (14,), (14,), uniform=True)
    best = pn.solve(P, Q)
    for init in (
        best,
        best.mapping,
        best.mappings,
        best.couplings,
        best.coupling,
        [sparse.csr_array(5 * best.coupling)],
    ):
        assert pn.solve(P, Q, method="block", init=init).objective <= best.objective + 1e-15
    assert pn.solve(P, Q, method="block").objective > best.objective + 1e-6


def test_convergence_is_reported_honestly(capsys):
    with pytest.warns(pn.ConvergenceWarning):
        result = pn.solve(*pair(0), method="proximal", step=1.0, max_iter=3, progress=True)
    assert (result.converged, result.n_iter) == (False, 3)
    assert "3 steps" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "magic"}, "unknown method 'magic'"),
        ({"epsilon": 0.1}, "epsilon would be ignored"),
        ({"method": "entropic", "step": 1}, "step would be ignored"),
        ({"method": "entropic", "epsilon": 0}, "epsilon"),
        ({"method": "entropic", "epsilon": [1, 2]}, "each of the 1 partitions"),
        ({"method": "proximal", "step": math.nan}, "step"),
        ({"method": "block", "sparse": True}, "sparse=True needs"),
        ({"mass": 0.5, "unbalanced": 1}, "unbalanced and mass"),
        ({"mass": 1.5}, "mass=1.5"),
        ({"unbalanced": -1}, "unbalanced"),
        ({"costs": [np.ones((2, 2))]}, "costs for partition 0"),
        ({"init": {0: 99}}, "init names 99"),
        ({"init": np.zeros((6, 5))}, "init is zero"),
        ({"dtype": "int8"}, "dtype"),
        ({"max_iter": 0}, "max_iter"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        pn.solve(*pair(0), **options)
