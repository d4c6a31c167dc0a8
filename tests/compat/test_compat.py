"""The drop-ins, beside their peers."""

import inspect
import itertools

import numpy as np
import ot
import ot.coot
import pytest
import scipy.optimize
from scipy.spatial.distance import cdist

import datasets
from nx_partnet import compat

pytestmark = pytest.mark.filterwarnings("ignore::nx_partnet.ConvergenceWarning")


def peer(name):
    return next(getattr(module, name) for module in (ot.coot, ot.gromov, ot, scipy.optimize) if hasattr(module, name))


def clouds(seed):
    rng = np.random.default_rng(seed)
    x, y = rng.random((14, 3)), rng.random((11, 4))
    return x, y, cdist(x, x), cdist(y, y), rng.random((14, 11))


@pytest.mark.parametrize("name", compat.__all__)
def test_arguments_have_the_peers_order_and_defaults(name):
    ours, theirs = (
        [(p.name, p.default) for p in inspect.signature(f).parameters.values() if p.kind != p.VAR_KEYWORD]
        for f in (getattr(compat, name), peer(name))
    )
    assert ours[: len(theirs)] == theirs


CALLS = {
    "gromov_wasserstein": lambda x, y, A, B, M: ((A, B), {}),
    "fused_gromov_wasserstein": lambda x, y, A, B, M: ((M, A, B), {"alpha": 0.9}),
    "partial_gromov_wasserstein": lambda x, y, A, B, M: ((A, B), {"m": 0.7}),
    "entropic_gromov_wasserstein": lambda x, y, A, B, M: ((A, B), {"epsilon": 0.05}),
    "partial_fused_gromov_wasserstein": lambda x, y, A, B, M: ((M, A, B), {"m": 0.7, "alpha": 0.9}),
    "semirelaxed_gromov_wasserstein": lambda x, y, A, B, M: ((A, B), {"G0": "random"}),
    "semirelaxed_fused_gromov_wasserstein": lambda x, y, A, B, M: ((M, A, B), {"alpha": 0.9}),
    "entropic_fused_gromov_wasserstein": lambda x, y, A, B, M: ((M, A, B), {"epsilon": 0.05, "alpha": 0.7}),
    "entropic_partial_gromov_wasserstein": lambda x, y, A, B, M: ((A, B), {"reg": 0.2, "m": 0.7, "numItermax": 20}),
    "co_optimal_transport": lambda x, y, A, B, M: ((x, y), {"M_samp": M, "alpha": (0.1, 0)}),
    "unbalanced_co_optimal_transport": lambda x, y, A, B, M: (
        (x, y),
        {"reg_marginals": 1.0, "epsilon": 0.05, "M_samp": M, "alpha": (0.1, 0)},
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_values_are_on_pots_scale_and_as_low_on_average(name):
    calls = [CALLS[name](*clouds(seed)) for seed in range(4)]
    ours, theirs = (
        np.mean([f(*args, **options) for args, options in calls])
        for f in (getattr(compat, f"{name}2"), peer(f"{name}2"))
    )
    assert 0.4 * theirs < ours <= theirs * (1 + 1e-4)


@pytest.mark.parametrize("name", CALLS)
def test_return_shapes(name):
    args, options = CALLS[name](*clouds(0))
    (*ours, log), (*theirs, expected) = (f(*args, **options, log=True) for f in (getattr(compat, name), peer(name)))
    assert [(type(plan), plan.shape) for plan in ours] == [(type(plan), plan.shape) for plan in theirs]
    assert expected.keys() - log.keys() <= {"backend"}


def value_of(plan, A, B, loss_fun):
    a, b = A[:, None, :, None], B[None, :, None, :]
    gaps = (a - b) ** 2 if loss_fun == "square_loss" else a * (np.log(a + 1e-18) - np.log(b + 1e-18)) - a + b
    return np.einsum("abcd,ab,cd", gaps, plan, plan)


@pytest.mark.parametrize("loss_fun", ["square_loss", "kl_loss"])
@pytest.mark.parametrize("name", [name for name in CALLS if "gromov" in name])
def test_the_value_belongs_to_the_plan_and_is_as_low_as_pots(name, loss_fun):
    x, y, A, B, M = clouds(1)
    A = A + 0.2 * np.tri(14) + 0.1  # not symmetric
    args, options = CALLS[name](x, y, A, B + 0.1, M)
    value, log = getattr(compat, f"{name}2")(*args, **options, loss_fun=loss_fun, log=True)
    alpha, theirs = options.get("alpha", 1), peer(name)(*args, **options, loss_fun=loss_fun)
    own, other = (alpha * value_of(T, A, B + 0.1, loss_fun) + (1 - alpha) * np.vdot(M, T) for T in (log["T"], theirs))
    assert value == pytest.approx(own)
    assert log["T"].sum() == pytest.approx(options.get("m", 1))
    assert own <= other * 1.001
    if "entropic" in name:
        np.testing.assert_allclose(log["T"], theirs, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("gromov_wasserstein", {"armijo": True, "symmetric": True, "tol": 1e-5, "numItermaxEmd": 10**6}),
        ("gromov_wasserstein", {"loss_fun": "kl_loss", "armijo": True, "G0": np.full((14, 14), 1 / 196)}),
        ("entropic_gromov_wasserstein", {"epsilon": 5e-3, "stopThr": 1e-6, "numItermax": 100, "warmstart": True}),
        ("partial_gromov_wasserstein", {"nb_dummies": 3, "thres": 0.99, "n_dummies": 2}),
        ("gromov_wasserstein", {"alpha_min": 0.0, "alpha_max": 1.0}),
        ("unbalanced_co_optimal_transport", {"method_sinkhorn": "sinkhorn", "alpha": [1], "reg_marginals": [10]}),
        ("semirelaxed_gromov_wasserstein", {"G0": "kmeans", "random_state": 1}),
        ("co_optimal_transport", {"nits_ot": 20, "eval_bcd": 5, "early_stopping_tol": 1e-4}),
    ],
)
def test_the_peers_tuning_is_accepted(name, options):
    A = clouds(0)[2]
    plan = getattr(compat, name)(A, A[::-1, ::-1], **options)
    assert (plan[0] if isinstance(plan, tuple) else plan).argmax(1).tolist() == list(range(14))[::-1]


@pytest.mark.parametrize("scale", [1, 10])
def test_unbalanced_coot_with_a_linear_term_keeps_its_mass(scale):
    x, y, _, _, M = clouds(0)
    options = {"M_samp": scale * M, "M_feat": np.ones((3, 4)), "alpha": (1, 1), "unbalanced_solver": "mm"}
    ours, theirs = (module.unbalanced_co_optimal_transport2(x, y, **options) for module in (compat, ot.gromov))
    assert ours == pytest.approx(theirs, 0.03)  # POT's two plans drift to unequal masses, which saves a little


@pytest.mark.parametrize("fused", [False, True])
@pytest.mark.parametrize("reg", [None, 0.1])
@pytest.mark.parametrize(("unbalanced", "kind"), [(None, "KL"), (None, "semirelaxed"), (0.7, "partial"), (2.0, "KL")])
def test_solve_gromov(fused, reg, unbalanced, kind):
    _, _, A, B, M = clouds(2)
    options = {"M": M if fused else None, "reg": reg, "unbalanced": unbalanced, "unbalanced_type": kind}
    ours, theirs = (f(A, B, **options) for f in (compat.solve_gromov, ot.solve_gromov))
    assert type(ours) is type(theirs)
    assert ours.value_quad == pytest.approx(
        value_of(ours.plan, A, B, "square_loss") * (0.5 if fused or unbalanced == 2 else 1)
    )
    if reg and kind == "KL":
        assert ours.value == pytest.approx(theirs.value, 1e-3)
    elif unbalanced == 2:  # POT's value is that of its relaxation to two plans
        assert ours.value == pytest.approx(theirs.value, 0.25)
    else:
        assert ours.value <= theirs.value + 1e-6


@pytest.mark.parametrize("loss_fun", ["square_loss", "kl_loss"])
@pytest.mark.parametrize("stop_criterion", ["barycenter", "loss"])
@pytest.mark.parametrize("fused", [False, True])
def test_barycenters(loss_fun, stop_criterion, fused):
    x, y, A, B, _ = clouds(3)
    Cs, Ys, weights = [A + 0.1, B + 0.1], [x, y[:, :3]], [0.3, 0.7]
    name, args = ("fgw_barycenters", (6, Ys, Cs)) if fused else ("gromov_barycenters", (6, Cs))
    options = {"lambdas": weights, "loss_fun": loss_fun, "stop_criterion": stop_criterion, "random_state": 0}
    losses, logs = [], []
    for function in (getattr(compat, name), peer(name)):
        *X, C, log = function(*args, **options, max_iter=30, log=True)
        parts = [value_of(T, C, other, loss_fun) for T, other in zip(log["T"], Cs)]
        linear = [np.vdot(cdist(X[0], Y, "sqeuclidean"), T) for T, Y in zip(log["T"], Ys)] if fused else 0
        losses.append(np.dot(weights, np.add(parts, linear)))
        logs.append(log)
    assert losses[0] <= losses[1] * 1.02
    assert logs[1].keys() <= logs[0].keys()


@pytest.mark.parametrize("loss_fun", ["square_loss", "kl_loss"])
def test_a_barycenter_agrees_with_the_couplings_in_its_log(loss_fun):
    x, y, A, B, _ = clouds(3)
    _, C, log = compat.fgw_barycenters(3, [x, y[:, :3]], [A, B], loss_fun=loss_fun, max_iter=5, log=True)
    expected = ot.gromov.update_barycenter_structure(log["T"], [A, B], [0.5, 0.5], log["p"], loss_fun, target=False)
    np.testing.assert_allclose(C, expected)


def test_what_is_fixed_in_a_barycenter_stays():
    x, y, A, B, _ = clouds(3)
    X, C = compat.fgw_barycenters(11, [x, y[:, :3]], [A, B], fixed_structure=True, init_C=B, p=np.arange(1, 12) / 66)
    assert (C == B).all()
    np.testing.assert_allclose(np.arange(1, 12) / 66 @ X, (x.mean(0) + y[:, :3].mean(0)) / 2)
    with pytest.raises(ot.utils.UndefinedParameter, match="init_X"):
        compat.fgw_barycenters(11, [x], [A], fixed_features=True)


@pytest.mark.parametrize("seed", range(4))
def test_small_assignments_against_brute_force(seed):
    A, B = np.random.default_rng(seed).integers(-5, 9, (2, 7, 7))
    A, B = (A + A.T if seed % 2 else A), (B + B.T if seed > 1 else B)
    values = [(A * B[np.ix_(order, order)]).sum() for order in itertools.permutations(range(7))]
    assert compat.quadratic_assignment(A, B, "2opt", {"maxiter": 3}).fun == min(values)
    assert compat.quadratic_assignment(A, B, options={"maximize": True, "partial_guess": [[0, 1]]}).fun == max(values)


def test_a_few_large_costs_do_not_trap_the_search(data):
    A, B, best = datasets.qaplib()["els19"]
    assert {compat.quadratic_assignment(A, B, options={"rng": seed}).fun for seed in range(8)} == {best}


def test_qaplib(data):
    gaps = [compat.quadratic_assignment(A, B).fun / best - 1 for A, B, best in datasets.qaplib().values()]
    assert 0 <= np.mean(gaps) < 0.01
    assert max(gaps) < 0.1


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("n", [1, 9, 50])
def test_quadratic_assignment(maximize, n):
    A, B = np.random.default_rng(n).integers(0, 9, (2, n, n))
    options = {"maximize": maximize, "partial_match": np.array([[n - 1, 0]])}
    ours, theirs = (
        f(A, B, options=options) for f in (compat.quadratic_assignment, scipy.optimize.quadratic_assignment)
    )
    assert sorted(ours.col_ind) == list(range(n))
    assert ours.col_ind[-1] == 0
    assert ours.fun == (A * B[ours.col_ind][:, ours.col_ind]).sum()
    assert ours.fun >= theirs.fun if maximize else ours.fun <= theirs.fun


@pytest.mark.parametrize(
    ("name", "options", "word"),
    [
        ("gromov_wasserstein", {"loss_fun": "l1"}, "loss_fun"),
        ("gromov_wasserstein2", {"armjio": True}, "armjio"),
        ("partial_gromov_wasserstein", {"m": 2}, "more than"),
        ("solve_gromov", {"unbalanced": 1, "unbalanced_type": "L2"}, "unbalanced_type"),
        ("unbalanced_co_optimal_transport", {"divergence": "l2"}, "divergence"),
        ("quadratic_assignment", {"options": {"maximise": True}}, "maximise"),
    ],
)
def test_what_cannot_be_honoured_is_an_error(name, options, word):
    with pytest.raises((TypeError, ValueError, NotImplementedError), match=word):
        getattr(compat, name)(np.tri(3), np.tri(3), **options)
