"""The named methods against POT, from the same start and on its scale."""

import numpy as np
import ot
import ot.coot
import pytest

import naive
import nx_partnet as pn

pytestmark = [
    pytest.mark.filterwarnings("ignore::nx_partnet.ConvergenceWarning"),
    pytest.mark.parametrize("seed", range(4)),
]


def graphs(seed, sizes=(12, 9)):
    rng = np.random.default_rng(seed)
    P, Q = (naive.network(rng, [n], symmetric=seed % 2) for n in sizes)
    return P, Q, (np.array(P.blocks[0, 0]), np.array(Q.blocks[0, 0]), np.array(P.measures[0]), np.array(Q.measures[0]))


def tables(seed):
    rng = np.random.default_rng(seed)
    P, Q = (naive.network(rng, sizes, keys=[(0, 1)]) for sizes in ((9, 5), (8, 6)))
    return P, Q, [np.array(part) for part in (P.blocks[0, 1], Q.blocks[0, 1], *P.measures, *Q.measures)]


def same(ours, theirs):
    np.testing.assert_allclose(ours, theirs, atol=1e-6)


def test_gromov_wasserstein(seed):
    P, Q, arguments = graphs(seed)
    coupling, log = ot.gromov.gromov_wasserstein(*arguments, log=True)
    result = pn.solve(P, Q, method="block")
    same(result.coupling, coupling)
    same(4 * result.objective, log["gw_dist"])


def test_fused(seed):
    _, _, (A, B, p, q) = graphs(seed)
    M, alpha = np.random.default_rng(seed).random((12, 9)), 0.8
    P, Q = (pn.PartitionedNetwork([m], {(0, 0): np.sqrt(alpha) * C}) for m, C in ((p, A), (q, B)))
    coupling, log = ot.gromov.fused_gromov_wasserstein(M, A, B, p, q, alpha=alpha, log=True)
    result = pn.solve(P, Q, method="block", costs=[(1 - alpha) * M / 4])
    same(result.coupling, coupling)
    same(4 * result.objective, log["fgw_dist"])


@pytest.mark.parametrize(("solver", "method", "option"), [("PGD", "entropic", "epsilon"), ("PPA", "proximal", "step")])
def test_entropic_and_proximal(seed, solver, method, option):
    P, Q, arguments = graphs(seed)
    coupling = ot.gromov.entropic_gromov_wasserstein(*arguments, epsilon=0.03, solver=solver, max_iter=8, tol=0)
    same(pn.solve(P, Q, method=method, max_iter=8, tol=0, **{option: 0.03 / 4}).coupling, coupling)


@pytest.mark.parametrize("epsilon", [(0, 0), (0.02, 0.05)])
def test_coot(seed, epsilon):
    P, Q, arguments = tables(seed)
    limits = {"nits_bcd": 6, "tol_bcd": 0, "early_stopping_tol": 0, "tol_sinkhorn": 1e-11, "nits_ot": 10**4}
    theirs = ot.coot.co_optimal_transport(*arguments, epsilon=epsilon, **limits)
    for ours, coupling in zip(
        pn.solve(P, Q, method="block", epsilon=np.divide(epsilon, 4), max_iter=6, tol=0).couplings, theirs
    ):
        same(ours, coupling)


def test_partial(seed):
    P, Q, arguments = graphs(seed)
    theirs, log = ot.gromov.partial_gromov_wasserstein(*arguments, m=0.6, tol=1e-5, log=True)
    same(pn.solve(P, Q, method="block", mass=0.6, max_iter=len(log["loss"]) - 1, tol=0).coupling, theirs)


def test_entropic_partial_is_as_low(seed):
    P, Q, arguments = graphs(seed)
    theirs = ot.gromov.entropic_partial_gromov_wasserstein(*arguments, reg=0.2, m=0.6)
    ours, product = pn.solve(P, Q, method="entropic", mass=0.6, epsilon=0.05).coupling, np.outer(*arguments[2:])
    values = [naive.objective(P, Q, [c]) + 0.05 * (c * np.log(c / product)).sum() for c in (ours, theirs)]
    assert values[0] <= values[1] + 1e-9


def test_fused_unbalanced_gromov_wasserstein(seed):
    P, Q, arguments = graphs(2 * seed + 1)
    settings = {
        "reg_marginals": (0.4, 0.8),
        "epsilon": 0.04,
        "unbalanced_solver": "sinkhorn",
        "tol": 1e-11,
        "tol_ot": 1e-12,
    }
    theirs, other, log = ot.gromov.fused_unbalanced_gromov_wasserstein(*arguments, max_iter=2000, log=True, **settings)
    result = pn.solve(P, Q, method="entropic", unbalanced=(0.1, 0.2), epsilon=0.01, tol=1e-10)
    same(result.coupling, theirs)
    same(result.gap, np.abs(theirs - other).sum())
    same(4 * sum(result.losses.values()), log["fugw_cost"])


def test_with_labels_pot_solves_another_unbalanced_problem(seed):
    """POT does not weigh the label term by the mass, so on the paper's objective it is never lower."""
    rng = np.random.default_rng(seed)
    P, Q = (naive.network(rng, [n], symmetric=True, labels=True) for n in (8, 7))
    M = naive.label_distances(P.labels[0], Q.labels[0]) ** 2
    arguments = [np.array(part) for part in (P.blocks[0, 0], Q.blocks[0, 0], *P.measures, *Q.measures)]
    theirs = ot.gromov.fused_unbalanced_gromov_wasserstein(
        *arguments, 0.4, 0.04, unbalanced_solver="sinkhorn", alpha=1, M=M
    )[0]
    ours = pn.solve(P, Q, method="entropic", unbalanced=0.1, epsilon=0.01).coupling
    assert naive.unbalanced(P, Q, [ours], (0.1, 0.1), 0.01) <= naive.unbalanced(P, Q, [theirs], (0.1, 0.1), 0.01)


def test_unbalanced_coot(seed):
    P, Q, arguments = tables(seed)
    settings = {"reg_marginals": 0.8, "epsilon": 0.05, "unbalanced_solver": "sinkhorn", "tol": 1e-11, "tol_ot": 1e-12}
    theirs = ot.gromov.fused_unbalanced_across_spaces_divergence(
        *arguments, reg_type="joint", max_iter=2000, **settings
    )
    for ours, coupling in zip(
        pn.solve(P, Q, method="entropic", unbalanced=0.05, epsilon=0.05 / 16, tol=1e-10).couplings, theirs
    ):
        same(ours, coupling)


def test_quadratic_step_is_pots_l2_transport(seed):
    cost, uniform = np.random.default_rng(seed).random((7, 7)), np.full(7, 1 / 7)
    P = pn.PartitionedNetwork([uniform], {})
    ours = pn.solve(P, P, method="quadratic", epsilon=0.05, costs=[cost]).coupling
    np.testing.assert_allclose(
        ours, ot.smooth.smooth_ot_dual(uniform, uniform, cost, 0.05 * 49, stopThr=1e-14), atol=1e-5
    )
    assert (ours == 0).mean() > 0.4
