"""POT's Gromov–Wasserstein functions. Arguments that only steer POT's own algorithm have no effect."""

from typing import Any

import numpy as np

from ..model import checks
from ..model.blocks import dense
from .manual import documented
from .question import Question
from .shared import check_tuning, value_form


@documented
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
    **kwargs: Any,
) -> Any:
    """The coupling that distorts two networks least, as ``ot.gromov.gromov_wasserstein``.

    Examples
    --------
    >>> C1, C2 = [[0, 1], [0, 0]], [[0, 0], [2, 0]]
    >>> gromov_wasserstein(C1, C2).round(2).tolist()
    [[0.0, 0.5], [0.5, 0.0]]
    """
    check_tuning(kwargs)
    return Question(C1, C2, p, q, loss_fun).exact(G0, log, "gw_dist", max_iter, tol_rel, tol_abs, verbose)


@documented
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
    **kwargs: Any,
) -> Any:
    """The coupling of least distortion and cost together, as ``ot.gromov.fused_gromov_wasserstein``.

    Examples
    --------
    >>> C1, C2, M = [[0, 1], [0, 0]], [[0, 0], [2, 0]], [[0, 1], [1, 0]]
    >>> fused_gromov_wasserstein(M, C1, C2, alpha=0.1).round(2).tolist()
    [[0.5, 0.0], [0.0, 0.5]]
    """
    check_tuning(kwargs)
    return Question(C1, C2, p, q, loss_fun, M, alpha).exact(G0, log, "fgw_dist", max_iter, tol_rel, tol_abs, verbose)


@documented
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
    **kwargs: Any,
) -> Any:
    """The least distorting coupling of a part of the mass, as ``ot.gromov.partial_gromov_wasserstein``.

    Examples
    --------
    >>> C1, C2 = [[0, 1], [0, 0]], [[0, 0], [2, 0]]
    >>> float(partial_gromov_wasserstein(C1, C2, m=0.9).sum().round(2))
    0.9
    """
    check_tuning(kwargs)
    return Question(C1, C2, p, q, loss_fun).moving(m).exact(G0, log, "partial_gw_dist", numItermax, tol, 0.0, verbose)


@documented
def partial_fused_gromov_wasserstein(
    M: Any,
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    m: float | None = None,
    loss_fun: str = "square_loss",
    alpha: float = 0.5,
    nb_dummies: int = 1,
    G0: Any = None,
    thres: float = 1,
    numItermax: float = 1e4,
    tol: float = 1e-8,
    symmetric: bool | None = None,
    warn: bool = True,
    log: bool = False,
    verbose: bool = False,
    **kwargs: Any,
) -> Any:
    """The coupling of a part of the mass with the least distortion and cost.

    As ``ot.gromov.partial_fused_gromov_wasserstein``.

    Examples
    --------
    >>> C1, C2, M = [[0, 1], [0, 0]], [[0, 0], [2, 0]], [[0, 1], [1, 0]]
    >>> float(partial_fused_gromov_wasserstein(M, C1, C2, m=0.9, alpha=0.1).sum().round(2))
    0.9
    """
    check_tuning(kwargs)
    question = Question(C1, C2, p, q, loss_fun, M, alpha).moving(m)
    return question.exact(G0, log, "partial_fgw_dist", numItermax, tol, 0.0, verbose)


def _start(G0: Any, C1: Any, C2: Any, p: Any, M: Any, alpha: float, random_state: Any) -> Any:
    """Return ``G0``, or let POT make the start if ``G0`` is the name of one."""
    if not isinstance(G0, str):
        return G0
    from ot.gromov import semirelaxed_init_plan

    C1, C2, M = (None if table is None else dense(checks.matrix(table, "C1, C2 and M")) for table in (C1, C2, M))
    masses = np.ones(np.shape(C1)[0]) / np.shape(C1)[0] if p is None else checks.weights(p, "p")
    return semirelaxed_init_plan(C1, C2, masses, M, alpha, method=G0, random_state=random_state)


@documented
def semirelaxed_gromov_wasserstein(
    C1: Any,
    C2: Any,
    p: Any = None,
    loss_fun: str = "square_loss",
    symmetric: bool | None = None,
    log: bool = False,
    G0: Any = None,
    max_iter: float = 1e4,
    tol_rel: float = 1e-9,
    tol_abs: float = 1e-9,
    random_state: Any = 0,
    verbose: bool = False,
    **kwargs: Any,
) -> Any:
    """The least distorting coupling whose second marginal is free, as ``ot.gromov.semirelaxed_gromov_wasserstein``.

    Examples
    --------
    >>> C1, C2 = [[1, 1], [1, 1]], [[1, 0], [0, 0]]
    >>> semirelaxed_gromov_wasserstein(C1, C2).round(2).tolist()
    [[0.5, 0.0], [0.5, 0.0]]
    """
    check_tuning(kwargs)
    question, G0 = Question(C1, C2, p, None, loss_fun, free=True), _start(G0, C1, C2, p, None, 1.0, random_state)
    return question.exact(G0, log, "srgw_dist", max_iter, tol_rel, tol_abs, verbose)


@documented
def semirelaxed_fused_gromov_wasserstein(
    M: Any,
    C1: Any,
    C2: Any,
    p: Any = None,
    loss_fun: str = "square_loss",
    symmetric: bool | None = None,
    alpha: float = 0.5,
    G0: Any = None,
    log: bool = False,
    max_iter: float = 1e4,
    tol_rel: float = 1e-9,
    tol_abs: float = 1e-9,
    random_state: Any = 0,
    verbose: bool = False,
    **kwargs: Any,
) -> Any:
    """The coupling of least distortion and cost whose second marginal is free.

    As ``ot.gromov.semirelaxed_fused_gromov_wasserstein``.

    Examples
    --------
    >>> C1, C2, M = [[0, 1], [0, 0]], [[0, 0], [2, 0]], [[0, 1], [1, 0]]
    >>> semirelaxed_fused_gromov_wasserstein(M, C1, C2, alpha=0.1).round(2).tolist()
    [[0.5, 0.0], [0.0, 0.5]]
    """
    check_tuning(kwargs)
    question, G0 = Question(C1, C2, p, None, loss_fun, M, alpha, True), _start(G0, C1, C2, p, M, alpha, random_state)
    return question.exact(G0, log, "srfgw_dist", max_iter, tol_rel, tol_abs, verbose)


@documented
def entropic_gromov_wasserstein(
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    loss_fun: str = "square_loss",
    epsilon: float = 0.1,
    symmetric: bool | None = None,
    G0: Any = None,
    max_iter: float = 1000,
    tol: float = 1e-9,
    solver: str = "PGD",
    warmstart: bool = False,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Any:
    """A soft coupling of low distortion, as ``ot.gromov.entropic_gromov_wasserstein``.

    Examples
    --------
    >>> C1, C2 = [[0, 1], [0, 0]], [[0, 0], [2, 0]]
    >>> entropic_gromov_wasserstein(C1, C2, epsilon=1).round(2).tolist()
    [[0.08, 0.42], [0.42, 0.08]]
    """
    check_tuning(kwargs)
    return Question(C1, C2, p, q, loss_fun).entropic(epsilon, solver, G0, log, "gw_dist", max_iter, tol, verbose)


@documented
def entropic_fused_gromov_wasserstein(
    M: Any,
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    loss_fun: str = "square_loss",
    epsilon: float = 0.1,
    symmetric: bool | None = None,
    alpha: float = 0.5,
    G0: Any = None,
    max_iter: float = 1000,
    tol: float = 1e-9,
    solver: str = "PGD",
    warmstart: bool = False,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Any:
    """A soft coupling of low distortion and cost, as ``ot.gromov.entropic_fused_gromov_wasserstein``.

    Examples
    --------
    >>> C1, C2, M = [[0, 1], [0, 0]], [[0, 0], [2, 0]], [[0, 1], [1, 0]]
    >>> entropic_fused_gromov_wasserstein(M, C1, C2, epsilon=1).round(2).tolist()
    [[0.25, 0.25], [0.25, 0.25]]
    """
    check_tuning(kwargs)
    question = Question(C1, C2, p, q, loss_fun, M, alpha)
    return question.entropic(epsilon, solver, G0, log, "fgw_dist", max_iter, tol, verbose)


@documented
def entropic_partial_gromov_wasserstein(
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    reg: float = 1.0,
    m: float | None = None,
    loss_fun: str = "square_loss",
    G0: Any = None,
    numItermax: float = 1000,
    tol: float = 1e-7,
    symmetric: bool | None = None,
    log: bool = False,
    verbose: bool = False,
) -> Any:
    """A soft coupling of a part of the mass, with low distortion.

    As ``ot.gromov.entropic_partial_gromov_wasserstein``.

    Examples
    --------
    >>> C1, C2 = [[0, 1], [0, 0]], [[0, 0], [2, 0]]
    >>> float(entropic_partial_gromov_wasserstein(C1, C2, m=0.9).sum().round(2))
    0.9
    """
    question = Question(C1, C2, p, q, loss_fun).moving(m)
    return question.entropic(reg, "PGD", G0, log, "partial_gw_dist", numItermax, tol, verbose)


_PAIR = "[[0, 1], [0, 0]], [[0, 3], [0, 0]]"  # the best matching distorts a quarter of the pairs, by 2²
_FUSED = f"[[0, 1], [1, 0]], {_PAIR}"

gromov_wasserstein2 = value_form(gromov_wasserstein, lambda log: log["gw_dist"], "T", (_PAIR, 1.0))
fused_gromov_wasserstein2 = value_form(fused_gromov_wasserstein, lambda log: log["fgw_dist"], "T", (_FUSED, 0.5))
partial_gromov_wasserstein2 = value_form(
    partial_gromov_wasserstein, lambda log: log["partial_gw_dist"], "T", (f"{_PAIR}, m=0.5", 0.0), tol=1e-7, warn=False
)
partial_fused_gromov_wasserstein2 = value_form(
    partial_fused_gromov_wasserstein, lambda log: log["partial_fgw_dist"], "T", (_FUSED, 0.5), tol=1e-7, warn=False
)
semirelaxed_gromov_wasserstein2 = value_form(
    semirelaxed_gromov_wasserstein, lambda log: log["srgw_dist"], "T", (_PAIR, 0.25)
)
semirelaxed_fused_gromov_wasserstein2 = value_form(
    semirelaxed_fused_gromov_wasserstein, lambda log: log["srfgw_dist"], "T", (_FUSED, 0.375)
)
entropic_gromov_wasserstein2 = value_form(entropic_gromov_wasserstein, lambda log: log["gw_dist"], "T", (_PAIR, 1.0))
entropic_fused_gromov_wasserstein2 = value_form(
    entropic_fused_gromov_wasserstein, lambda log: log["fgw_dist"], "T", (_FUSED, 0.5)
)
entropic_partial_gromov_wasserstein2 = value_form(
    entropic_partial_gromov_wasserstein, lambda log: log["partial_gw_dist"], "T", (f"{_PAIR}, reg=0.1", 1.0)
)
