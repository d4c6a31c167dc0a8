"""POT's one function for every Gromov–Wasserstein problem."""

from functools import partial
from typing import Any

from scipy.special import xlogy

from ..model import checks
from ..model.checks import Array
from . import unbalanced as relaxed
from .manual import documented
from .question import Question
from .shared import POT_SCALE, honour

_LOSSES = {"l2": "square_loss", "kl": "kl_loss"}
_TOL, _ENTROPIC_STEPS, _EXACT_STEPS = 1e-9, 1000, 10_000  # POT's defaults


def _penalised(
    question: Question, strength: float, reg: float, init: Any, **settings: Any
) -> tuple[Array, dict[str, Any]]:
    """Solve with penalties on the marginals. POT weighs each of those, and the entropy, by half the given value."""
    problem, share = question.problem, question.unit / POT_SCALE
    rho, epsilon = checks.number(strength, "unbalanced") / (2 * share), reg / (2 * share)
    settings |= {"unbalanced": [rho / POT_SCALE] * 2}
    settings |= {"method": "block", "epsilon": epsilon / POT_SCALE} if reg else {}
    cost_of = partial(relaxed.Cost, problem, rho=[rho, rho], epsilon=[epsilon])
    start, homogeneous = None if init is None else [init], problem.costs[0] is None
    (plan,), changes = relaxed.solve(problem, cost_of, lambda _: settings, start, homogeneous)
    return plan, question.record(plan, "value") | {"value": share * cost_of([plan])(plan.sum()), "error": changes}


@documented
def solve_gromov(
    Ca: Any,
    Cb: Any,
    M: Any = None,
    a: Any = None,
    b: Any = None,
    loss: str = "L2",
    symmetric: bool | None = None,
    alpha: float = 0.5,
    reg: float | None = None,
    reg_type: str = "entropy",
    unbalanced: float | None = None,
    unbalanced_type: str = "KL",
    n_threads: int = 1,
    method: str | None = None,
    max_iter: int | None = None,
    plan_init: Any = None,
    tol: float | None = None,
    verbose: bool = False,
) -> Any:
    """Any Gromov–Wasserstein problem in one call, as ``ot.solve_gromov``.

    Examples
    --------
    >>> solve_gromov([[0, 1], [0, 0]], [[0, 0], [1, 0]]).value
    0.0
    """
    from ot.backend import NumpyBackend
    from ot.utils import OTResult

    kind, reg = unbalanced_type.lower(), checks.number(reg or 0, "reg", ends="[)")
    kind = "balanced" if unbalanced is None and kind != "semirelaxed" else kind
    if loss.lower() not in _LOSSES:
        raise NotImplementedError(f"loss={loss!r} is not implemented; choose 'L2' or 'KL'")
    if kind not in ("balanced", "semirelaxed", "partial", "kl"):
        raise NotImplementedError(f"unbalanced_type={unbalanced_type!r} is not implemented")
    if reg and reg_type.lower() != "entropy":
        raise NotImplementedError(f"reg_type={reg_type!r} is not implemented; only 'entropy' is")
    # Without M, POT drops alpha, except beside marginal penalties.
    weight = alpha if M is not None or kind == "kl" else 1
    question = Question(Ca, Cb, a, b, _LOSSES[loss.lower()], M, weight, kind == "semirelaxed")
    question = question.moving(unbalanced) if kind == "partial" else question
    stop = _TOL if tol is None else tol
    if kind == "kl":
        honour(loss=(loss.lower(), "l2"))
        if not alpha:
            raise NotImplementedError("alpha=0 with unbalanced is not a Gromov–Wasserstein problem; use ot.solve")
        plan, log = _penalised(question, unbalanced or 0, reg, plan_init, max_iter=max_iter, tol=tol, verbose=verbose)
    elif reg:
        plan, log = question.entropic(
            reg, method or "PGD", plan_init, True, "value", max_iter or _ENTROPIC_STEPS, stop, verbose
        )
        log["value"] += reg * float(xlogy(plan, plan).sum())
    else:
        plan, log = question.exact(plan_init, True, "value", max_iter or _EXACT_STEPS, stop, stop, verbose)
    return OTResult(
        potentials=(log["u"], log["v"]) if kind == "balanced" and not reg else None,
        value=log["value"],
        value_linear=log["lin_loss"],
        value_quad=log["quad_loss"],
        plan=plan,
        log=log | {"T": plan},
        backend=NumpyBackend(),
    )
