"""Each kernel against the NumPy formula that it replaces."""

from functools import partial

import networkx as nx
import numpy as np
import ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.special import logsumexp

import naive
from nx_partnet.matching.posterior.marginals import frequencies
from nx_partnet.model.blocks import Block
from nx_partnet.model.couplings import Plan, candidates, match_candidates, repair
from nx_partnet.problems.constraints import Constraint
from nx_partnet.problems.features import clustering
from nx_partnet.transport.scaling import Scaling
from partnet_kernels.runtime import threads
from partnet_kernels.transport import products, quadratic, sinkhorn
from partnet_kernels.transport.descent import descend_small
from partnet_kernels.transport.small import Small

both_types = pytest.mark.parametrize("dtype", [np.float32, np.float64])


def close(actual, expected, dtype):
    np.testing.assert_allclose(actual, expected, rtol=200 * np.finfo(dtype).eps, atol=200 * np.finfo(dtype).eps)


@both_types
@pytest.mark.parametrize("shape", [(1, 1, 1), (5, 70, 33), (130, 64, 129)])
@pytest.mark.parametrize("add", [False, True])
def test_transposed_product(dtype, shape, add):
    rng, (n, inner, m) = np.random.default_rng(0), shape
    A = sparse.csr_array((rng.random((n, inner)) * (rng.random((n, inner)) < 0.3)).astype(dtype))
    x, rows, columns, out = (rng.random(size).astype(dtype) for size in ((inner, m), m, n, (m, n)))
    expected = add * out - 2 * (A @ x).T + rows[:, None] + columns
    products.transposed_product(2, A.indptr.astype(np.int64), A.indices, A.data, x, dtype(-2), rows, columns, add, out)
    close(out, expected, dtype)


@both_types
def test_exponentials(dtype):
    logits, g = np.random.default_rng(0).uniform(-20, 20, (9, 37)).astype(dtype), np.linspace(0, 1, 37, dtype=dtype)
    peaks, kernel = np.empty(9), np.empty_like(logits)
    sinkhorn.exponentiate(1, logits, None, dtype(1), g, peaks, kernel)
    np.testing.assert_allclose(
        kernel, np.exp(logits + g - (logits + g).max(1, keepdims=True)), rtol=40 * np.finfo(dtype).eps
    )
    sinkhorn.exponentiate(1, logits * 1e6, None, dtype(1), g, peaks, kernel)
    assert kernel.min() > np.finfo(dtype).tiny * 1e10


def test_saturation_is_nearly_a_logarithm():
    x = np.geomspace(1e-6, 1e3, 600, dtype=np.float32).reshape(3, -1)
    expected = np.log1p(7 * x)
    products.saturate(1, x, np.float32(7))
    assert np.abs(x - expected).max() < 0.061


@both_types
@pytest.mark.parametrize("listed", [False, True])
def test_one_scaling_pass_and_sums(dtype, listed):
    rng = np.random.default_rng(1)
    columns = np.array([rng.permutation(11)[:4] for _ in range(7)], np.int32) if listed else None
    plan = Plan(rng.random((7, 4 if listed else 11)).astype(dtype), columns, 11)
    K, v, a = naive.dense(plan.export()), rng.random(11).astype(dtype), rng.random(7)
    u, sums = np.empty(7), np.empty((2, 11), dtype)
    with threads.serial():
        sinkhorn.scale_rows(2, plan.values, columns, v, a, 0.7, np.full(7, 0.3), u, sums)
    close(u, np.minimum(0.3, a / (K @ v) ** 0.7), dtype)
    close(sums.sum(0), K.T @ u, dtype)
    close(np.concatenate(plan.margins()), np.concatenate([K.sum(1), K.sum(0)]), dtype)


@both_types
def test_inner_product_and_margins_of_a_large_plan(dtype):
    x, y = np.random.default_rng(0).random((2, 300, 200)).astype(dtype)
    close(Plan(x).inner(y), np.vdot(x.astype(float), y), dtype)
    close(Plan(x).margins()[1], x.astype(float).sum(0), dtype)


@both_types
@pytest.mark.parametrize("epsilon", [1.0, 0.02, 1e-3])
def test_sinkhorn_against_the_log_domain(dtype, epsilon):
    rng = np.random.default_rng(2)
    cost, a, b = rng.random((8, 6)), rng.dirichlet(np.full(8, 5.0)), rng.dirichlet(np.full(6, 5.0))
    g = np.zeros(6)
    for _ in range(3000):
        f = -logsumexp(g - cost / epsilon, b=b, axis=1)
        g = -logsumexp(f[:, None] - cost / epsilon, b=a[:, None], axis=0)
    scaling = Scaling(Constraint(a, b, 1.0), Plan(np.zeros((8, 6), dtype)))
    scaling.logits[:] = -cost / epsilon
    scaling.project(epsilon, 5000, 1e-7)
    np.testing.assert_allclose(scaling.plan.values, np.exp(f[:, None] + g - cost / epsilon) * np.outer(a, b), atol=1e-4)


def test_hinge():
    rng = np.random.default_rng(0)
    cost, f, g, a, b = (rng.random(shape) for shape in ((5, 4), 5, 4, 5, 4))
    rows, sums, x = np.empty((2, 5)), np.empty((1, 4)), np.maximum(f[:, None] + g - 2 * cost, 0)
    quadratic.hinge(1, 2 * cost, f, g, a, b, rows, sums)
    close(np.concatenate([*rows, *sums]), np.concatenate([x @ b, x**2 @ b, a @ x]), float)


def test_candidates_auction_and_tally():
    x = np.random.default_rng(0).random((30, 40)).astype(np.float32)
    for form in (x, sparse.csr_array(x)):
        assert np.array_equal(candidates(form, 5)[0], np.argsort(-x, axis=1)[:, :5])
    match = match_candidates(*candidates(x, 40), 40)
    assert len(set(match)) == 30
    assert x[np.arange(30), match].sum() > x[linear_sum_assignment(x, maximize=True)].sum() - 30 * 2e-3
    columns, values = frequencies(np.array([[3, -1], [4, 2], [4, -1], [4, -1]]))
    assert columns[0, :2].tolist() == [4, 3]
    assert values[:, :2].tolist() == [[0.75, 0.25], [0.25, 0]]


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_repair_meets_the_marginals(form):
    rng = np.random.default_rng(0)
    a, b = rng.dirichlet(np.ones(6)), rng.dirichlet(np.ones(9))
    coupling = repair(form(rng.random((6, 9)) * (rng.random((6, 9)) < 0.3) / 10), a, b, 1.0)
    close(np.concatenate([coupling.sum(1), coupling.sum(0)]), np.concatenate([a, b]), float)


def test_clustering_against_networkx():
    G = nx.powerlaw_cluster_graph(120, 4, 0.5, seed=0)
    close(clustering(Block(nx.to_scipy_sparse_array(G, dtype=float))), list(nx.clustering(G).values()), float)


@given(st.integers(1, 7), st.integers(1, 7), st.integers(0, 10**6), st.booleans())
def test_the_small_simplex_finds_pots_optimum(n, m, seed, tied):
    rng = np.random.default_rng(seed)
    a, b = (np.ones(size) if tied else rng.random(size) + 1e-9 for size in (n, m))
    a, b, cost = a / a.sum(), b / b.sum(), rng.integers(3, size=(n, m)) + (not tied) * rng.random((n, m))
    problem = Small(np.zeros((1, n, n)), np.zeros((1, m, m)), cost, a, b, np.array([[0, n], [0, m]]))
    plans, values = np.zeros((1, n, m)), np.zeros(1)
    assert descend_small(problem, rng.random((1, n, m)), 10, 0.0, plans, values)
    assert values[0] == pytest.approx(ot.emd2(a, b, cost), abs=1e-9)
    assert plans.min() >= 0
    np.testing.assert_allclose([*plans[0].sum(1), *plans[0].sum(0)], [*a, *b], atol=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_a_small_descent_ends_where_no_vertex_lies_downhill(seed):
    rng, (a, b) = np.random.default_rng(seed), (np.full(n, 1 / n) for n in (9, 12))
    A, B = ((M + M.T)[None] for M in (rng.random((9, 9)), rng.random((12, 12))))
    plans, values = np.zeros((2, 9, 12)), np.zeros(2)
    problem = Small(A, B, np.zeros((9, 12)), a, b, np.array([[0, 9], [0, 12]]))
    descend_small(problem, rng.random(plans.shape), 10**4, 1e-12, plans, values)
    for plan, value in zip(plans, values):
        slope = -A[0] @ plan @ B[0]
        assert value == pytest.approx(np.vdot(slope, plan) / 2)
        assert np.vdot(slope, plan) == pytest.approx(ot.emd2(a, b, slope), abs=1e-4)


def test_a_failure_on_another_thread_is_raised():
    with pytest.raises(ZeroDivisionError):
        threads.side_by_side([lambda: 1, lambda: 1 / 0, lambda: 3])
    assert threads.side_by_side([partial(pow, 2, k) for k in range(9)]) == [2**k for k in range(9)]
