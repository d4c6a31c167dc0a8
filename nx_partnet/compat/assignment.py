"""SciPy's quadratic assignment."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ..api.solving import locate, starting_couplings
from ..matching import driver
from ..model import checks
from ..model.blocks import dense
from ..model.couplings import assign
from ..problems.distortion import Distortion
from ..problems.options import Options
from ..problems.solution import silent
from ..transport import exchanges, plan
from .shared import network

_OPTIONS = ("maximize", "partial_match", "rng", "P0", "shuffle_input", "maxiter", "tol", "partial_guess", "disp")
_MAXITER, _TOL = 30, 0.03  # SciPy's defaults
_GAIN_PER_TOL = 1e-4  # SciPy's tol bounds the move, and ours the gain, which is far smaller


def _pairs(value: Any, name: str) -> list[tuple[int, int]]:
    pairs = checks.numbers([] if value is None else value, name)
    if pairs.size and (pairs.shape[-1] != 2 or pairs.ndim > 2 or (pairs != pairs.round()).any()):
        raise ValueError(f"{name} must have two columns of whole numbers")
    return [(int(a), int(b)) for a, b in pairs.reshape(-1, 2)]


def quadratic_assignment(A: Any, B: Any, method: str = "faq", options: dict[str, Any] | None = None) -> OptimizeResult:
    """Minimise or maximise ``trace(Aᵀ P B Pᵀ)`` over permutations, as ``scipy.optimize.quadratic_assignment``.

    Parameters
    ----------
    A, B
        Square matrices of one size.
    method
        ``"faq"`` or ``"2opt"``. Both run the same search of our own.
    options
        The options of either of SciPy's methods, such as ``maximize`` and ``partial_match``. ``P0`` and
        ``partial_guess`` are tried as well as our own starts. Ties are always broken at random.

    Returns
    -------
    scipy.optimize.OptimizeResult
        It has the permutation ``col_ind``, its value ``fun``, and the number of iterations ``nit``.

    Examples
    --------
    >>> result = quadratic_assignment([[0, 1], [0, 0]], [[0, 0], [3, 0]], options={"maximize": True})
    >>> result.col_ind.tolist(), result.fun
    ([1, 0], 3.0)
    """
    given = dict(options or {})
    checks.choice(method.lower(), "method", ("faq", "2opt"))
    for name in given:
        checks.choice(name, "option", _OPTIONS)
    sign, seed = (1.0 if given.get("maximize") else -1.0, checks.seed(0 if given.get("rng") is None else given["rng"]))
    first, second = checks.matrix(A, "A"), checks.matrix(B, "B")
    n = first.shape[0]
    if first.shape != (n, n) or second.shape != (n, n):
        raise ValueError(f"A and B must be square and of one size, but have shapes {first.shape} and {second.shape}")
    if n == 0:
        return OptimizeResult(col_ind=np.empty(0, np.intp), fun=0.0, nit=0)
    # On permutations, ‖A − P B Pᵀ‖² is a constant minus twice the trace.
    problem = Distortion(network(first, "A", (0, 0), [None]), network(second, "B", (0, 0), [None], sign))
    known = locate(problem, _pairs(given.get("partial_match"), "partial_match"), "partial_match")
    chosen = Options(seed=seed, known=known if known[0][0].size else None)
    locate(problem, guess := _pairs(given.get("partial_guess"), "partial_guess"), "partial_guess")
    start: Any = dict(guess) or None
    P0, free = given.get("P0", "barycenter"), [np.setdiff1d(np.arange(n), taken) for taken in known[0]]
    if not isinstance(P0, str) or checks.choice(P0, "P0", ("barycenter", "randomized")) == "randomized":
        shape = (free[0].size, free[1].size)
        start = np.zeros((n, n))
        start[known[0]] = 1
        start[np.ix_(*free)] = (
            np.random.default_rng(seed).random(shape) if isinstance(P0, str) else checks.matrix(P0, "P0", shape)
        )
    init = None if start is None else starting_couplings(problem, start)
    iterations = 1
    if problem.entries <= plan.DENSE_UP_TO and (
        init or sign < 0 or n <= plan.EXCHANGES_UP_TO or {"maxiter", "tol"} & given.keys()
    ):
        # FAQ is Frank–Wolfe, which gives one more start, and a good one where nothing is planted.
        limit, tol = (
            checks.count(given.get("maxiter", _MAXITER), "maxiter"),
            checks.number(given.get("tol", _TOL), "tol"),
        )
        descent = driver.run(
            problem, replace(chosen, method="block", init=init, max_iter=limit, tol=tol * _GAIN_PER_TOL)
        )
        init, iterations = descent.couplings, len(descent.history)
    solution = driver.run(problem, replace(chosen, init=init))
    match = solution.matches[0] if solution.matches else assign(solution.couplings[0])
    if n <= plan.EXCHANGES_UP_TO:
        groups = np.where(np.isin(np.arange(n), known[0][0]), -1, 0)
        exact = exchanges.Assignment(-sign * dense(first), dense(second), np.zeros((n, n)), groups)
        match = exchanges.anneal(exact, match, plan.for_assignment(n), np.random.default_rng(seed), silent)
    value = float((first * second[match][:, match]).sum())
    return OptimizeResult(col_ind=match.astype(np.intp), fun=value, nit=iterations * (free[0].size > 1))
