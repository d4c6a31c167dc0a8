"""The drop-ins, beside their peers."""

import inspect

import numpy as np
import ot
import ot.coot
import pytest
import scipy.optimize
from scipy.spatial.distance import cdist

from nx_partnet import compat

pytestmark = pytest.mark.filterwarnings("ignore::nx_partnet.ConvergenceWarning")


def peer(name):
    return next(getattr(module, name) for module in (ot.coot, ot.gromov, scipy.optimize) if hasattr(module, name))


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
    assert 0.6 * theirs < ours <= theirs * (1 + 1e-5)


@pytest.mark.parametrize("name", CALLS)
def test_return_shapes(name):
    args, options = CALLS[name](*clouds(0))
    (*ours, log), (*theirs, expected) = (f(*args, **options, log=True) for f in (getattr(compat, name), peer(name)))
    assert [(type(plan), plan.shape) for plan in ours] == [(type(plan), plan.shape) for plan in theirs]
    assert expected.keys() - log.keys() <= {"backend"}


def test_the_value_belongs_to_the_plan():
    _, _, A, B, M = clouds(1)
    value, log = compat.fused_gromov_wasserstein2(M, A, B, alpha=0.3, log=True)
    gaps = (A[:, None, :, None] - B[None, :, None, :]) ** 2
    assert value == pytest.approx(0.3 * np.einsum("abcd,ab,cd", gaps, log["T"], log["T"]) + 0.7 * np.vdot(M, log["T"]))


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
        ("gromov_wasserstein", {"loss_fun": "kl_loss"}, "loss_fun"),
        ("gromov_wasserstein2", {"armijo": True}, "armijo"),
        ("gromov_wasserstein", {"symmetric": True}, "symmetric"),
        ("entropic_gromov_wasserstein", {"stopThr": 1}, "stopThr"),
        ("partial_gromov_wasserstein", {"nb_dummies": 3}, "nb_dummies"),
        ("co_optimal_transport", {"nits_ot": 3}, "inner limit"),
        ("unbalanced_co_optimal_transport", {"divergence": "l2"}, "divergence"),
        ("quadratic_assignment", {"options": {"maximise": True}}, "maximise"),
    ],
)
def test_what_cannot_be_honoured_is_an_error(name, options, word):
    with pytest.raises((TypeError, ValueError), match=word):
        getattr(compat, name)(np.tri(3), np.tri(3), **options)
