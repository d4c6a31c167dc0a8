"""POT's Gromov–Wasserstein functions."""

import math
from typing import Any

import numpy as np

from ..model import checks
from ..model.checks import Array
from ..model.network import block_of
from ..problems.distortion import Distortion, gradient
from .shared import POT_SCALE, VALUE_ONLY, honour, network, run, search, transport_log, value_form


def _problem(
    C1: Any, C2: Any, p: Any, q: Any, loss_fun: str, symmetric: bool | None, alpha: float = 1, M: Any = None
) -> Distortion:
    honour(loss_fun=(loss_fun, "square_loss"))
    P, Q = (network(C, name, (0, 0), [m], math.sqrt(alpha)) for C, name, m in ((C1, "C1", p), (C2, "C2", q)))
    if symmetric and any(
        abs(N.blocks[0, 0] - N.blocks[0, 0].T).max() > 1e-8 * block_of(N, (0, 0)).peak for N in (P, Q)
    ):
        raise ValueError("symmetric=True cannot be honoured, since C1 or C2 is not symmetric")
    return Distortion(P, Q, None if M is None else [checks.matrix(M, "M") * ((1 - alpha) / POT_SCALE)])


def _exact(
    problem: Distortion,
    G0: Any,
    log: Any,
    key: str,
    max_iter: float,
    tol_rel: float,
    tol_abs: float,
    verbose: bool,
    **settings: Any,
) -> Any:
    """``auto``, then Frank–Wolfe steps under POT's stopping rule, since POT's answer need not be a matching."""
    found = search(problem, None if G0 is None else [G0], verbose, **settings)
    losses = [POT_SCALE * problem.value(found)]
    if losses[0] != 0:
        tol = max(tol_rel, tol_abs / abs(losses[0]), 1e-16)
        solution = run(problem, found, verbose, max_iter, method="block", tol=tol, **settings)
        found, losses = solution.couplings, losses + [POT_SCALE * value for value in solution.history]
    if not log:
        return found[0]
    record = {key: POT_SCALE * problem.value(found), "loss": losses}
    if key == "fgw_dist":
        parts = problem.losses(found)
        record |= {"quad_loss": POT_SCALE * parts["block 0,0"], "lin_loss": POT_SCALE * parts["cost 0"]}
    if log is not VALUE_ONLY:
        slope = gradient(problem.P, problem.Q, found, costs=problem.costs)[0]
        record |= transport_log(POT_SCALE * slope, found[0])
    return found[0], record


def gromov_wasserstein(
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    loss_fun: str = "square_loss",
    symmetric: bool | None = None,
    log: bool = False,
    armijo: bool = False,
    G0: Any = None,
    max_iter: float = 1e4,
    tol_rel: float = 1e-9,
    tol_abs: float = 1e-9,
    verbose: bool = False,
) -> Any:
    """As ``ot.gromov.gromov_wasserstein``. ``G0`` is tried beside our own starts.

    >>> gromov_wasserstein([[0, 1], [0, 0]], [[0, 0], [1, 0]]).tolist()
    [[0.0, 0.5], [0.5, 0.0]]
    """
    honour(armijo=(armijo, False))
    return _exact(_problem(C1, C2, p, q, loss_fun, symmetric), G0, log, "gw_dist", max_iter, tol_rel, tol_abs, verbose)


def fused_gromov_wasserstein(
    M: Any,
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    loss_fun: str = "square_loss",
    symmetric: bool | None = None,
    alpha: float = 0.5,
    armijo: bool = False,
    G0: Any = None,
    log: bool = False,
    max_iter: float = 1e4,
    tol_rel: float = 1e-9,
    tol_abs: float = 1e-9,
    verbose: bool = False,
) -> Any:
    """As ``ot.gromov.fused_gromov_wasserstein``."""
    honour(armijo=(armijo, False))
    problem = _problem(C1, C2, p, q, loss_fun, symmetric, checks.number(alpha, "alpha", 0, 1, "[]"), M)
    return _exact(problem, G0, log, "fgw_dist", max_iter, tol_rel, tol_abs, verbose)


def partial_gromov_wasserstein(
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    m: float | None = None,
    loss_fun: str = "square_loss",
    nb_dummies: int = 1,
    G0: Any = None,
    thres: float = 1,
    numItermax: float = 1e4,
    tol: float = 1e-8,
    symmetric: bool | None = None,
    warn: bool = True,
    log: bool = False,
    verbose: bool = False,
) -> Any:
    """As ``ot.gromov.partial_gromov_wasserstein``. Our transport steps never stop early, so ``warn`` has no cause."""
    honour(nb_dummies=(nb_dummies, 1), thres=(thres, 1))
    problem = _problem(C1, C2, p, q, loss_fun, symmetric)
    mass = min(N.measures[0].sum() for N in (problem.P, problem.Q)) if m is None else checks.number(m, "m")
    return _exact(problem, G0, log, "partial_gw_dist", numItermax, tol, 0.0, verbose, mass=mass)


def entropic_gromov_wasserstein(
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    loss_fun: str = "square_loss",
    epsilon: float = 0.1,
    symmetric: bool | None = None,
    G0: Any = None,
    max_iter: int = 1000,
    tol: float = 1e-9,
    solver: str = "PGD",
    warmstart: bool = False,
    verbose: bool = False,
    log: bool = False,
) -> Any:
    """As ``ot.gromov.entropic_gromov_wasserstein``, with the same iterates for either ``warmstart``."""
    problem, weight = (_problem(C1, C2, p, q, loss_fun, symmetric), checks.number(epsilon, "epsilon") / POT_SCALE)
    proximal = checks.choice(solver, "solver", ("PGD", "PPA")) == "PPA"
    settings: dict[str, Any] = (
        {"method": "proximal", "step": weight} if proximal else {"method": "entropic", "epsilon": weight}
    )
    # POT bounds the change in the 2-norm, and we do in the 1-norm, which is larger by about the root of the support.
    root = math.sqrt(min(problem.shapes[0]))
    solution = run(
        problem, None if G0 is None else [G0], verbose, max_iter, tol=tol * root, dtype=np.float64, **settings
    )
    coupling: Array = solution.couplings[0]
    if not log:
        return coupling
    return coupling, {
        "gw_dist": POT_SCALE * problem.value([coupling]),
        "err": [c / root for c in solution.changes[::10]],
    }


gromov_wasserstein2 = value_form(gromov_wasserstein, lambda log: log["gw_dist"], "T")
fused_gromov_wasserstein2 = value_form(fused_gromov_wasserstein, lambda log: log["fgw_dist"], "T")
entropic_gromov_wasserstein2 = value_form(entropic_gromov_wasserstein, lambda log: log["gw_dist"], "T")
partial_gromov_wasserstein2 = value_form(
    partial_gromov_wasserstein, lambda log: log["partial_gw_dist"], "T", tol=1e-7, warn=False
)
