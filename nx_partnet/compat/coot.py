"""POT's co-optimal transport functions."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..model import checks
from ..model.network import PartitionedNetwork
from ..problems.distortion import Distortion, gradient
from . import unbalanced
from .manual import documented
from .shared import POT_SCALE, VALUE_ONLY, check_tuning, honour, network, run, search, transport_log, value_form

_PENALTY_SCALE = 4 * POT_SCALE  # our penalty has a term for each of the four ordered pairs of partitions


def _pair(value: Any, name: str, ends: str = "[)") -> list[float]:
    return [
        checks.number(v, name, ends=ends)
        for v in checks.per_partition(list(value) if np.ndim(value) else [value] * 2, name, 2)
    ]


def _setting(
    X: Any, Y: Any, measures: Sequence[Any], alpha: Any, *tables: Any
) -> tuple[PartitionedNetwork, PartitionedNetwork, list[Any]]:
    costs = [
        None if M is None else checks.matrix(M, "M") * (a / POT_SCALE) for M, a in zip(tables, _pair(alpha, "alpha"))
    ]
    return network(X, "X", (0, 1), measures[:2]), network(Y, "Y", (0, 1), measures[2:]), costs


@documented
def co_optimal_transport(
    X: Any,
    Y: Any,
    wx_samp: Any = None,
    wx_feat: Any = None,
    wy_samp: Any = None,
    wy_feat: Any = None,
    epsilon: Any = 0,
    alpha: Any = 0,
    M_samp: Any = None,
    M_feat: Any = None,
    warmstart: Any = None,
    nits_bcd: int = 100,
    tol_bcd: float = 1e-7,
    eval_bcd: int = 1,
    nits_ot: int = 500,
    tol_sinkhorn: float = 1e-7,
    method_sinkhorn: str = "sinkhorn",
    early_stopping_tol: float = 1e-6,
    log: bool = False,
    verbose: bool = False,
) -> Any:
    """Couple the rows and the columns of two tables, as ``ot.coot.co_optimal_transport``.

    It runs until ``tol_bcd`` is met, and does not stop early.

    Examples
    --------
    >>> X, Y = [[0, 1], [2, 4]], [[4, 2], [1, 0]]
    >>> rows, columns = co_optimal_transport(X, Y)
    >>> rows.argmax(1).tolist(), columns.argmax(1).tolist()
    ([1, 0], [1, 0])
    """
    checks.choice(method_sinkhorn, "method_sinkhorn", ("sinkhorn", "sinkhorn_log"))
    P, Q, costs = _setting(X, Y, [wx_samp, wx_feat, wy_samp, wy_feat], alpha, M_samp, M_feat)
    problem, weights = Distortion(P, Q, costs), [e / POT_SCALE for e in _pair(epsilon, "epsilon")]
    start = None if warmstart is None else [warmstart["pi_sample"], warmstart["pi_feature"]]
    if not any(weights):
        start = search(problem, start, verbose)
    solution = run(problem, start, verbose, nits_bcd, method="block", epsilon=weights, tol=tol_bcd, dtype=np.float64)
    found = solution.couplings
    if not log:
        return found[0], found[1]
    value = problem.value(found) + sum(solution.penalties.values())
    record: dict[str, Any] = {"distances": [POT_SCALE * v for v in [*solution.history[:-1], value]]}
    for name, slope, coupling, weight in zip(("sample", "feature"), gradient(P, Q, found, costs=costs), found, weights):
        if weight:  # POT gives the logarithms of Sinkhorn's scalings
            sums = np.log(np.maximum(coupling, 1e-300)) + slope / weight
            rows = sums.mean(1)
            record[f"duals_{name}"] = rows, (sums - rows[:, None]).mean(0)
        elif log is not VALUE_ONLY:
            record[f"duals_{name}"] = tuple(map(transport_log(POT_SCALE * slope, coupling).get, "uv"))
    return found[0], found[1], record


@documented
def unbalanced_co_optimal_transport(
    X: Any,
    Y: Any,
    wx_samp: Any = None,
    wx_feat: Any = None,
    wy_samp: Any = None,
    wy_feat: Any = None,
    reg_marginals: Any = 10,
    epsilon: Any = 0,
    divergence: str = "kl",
    unbalanced_solver: str = "mm",
    alpha: Any = 0,
    M_samp: Any = None,
    M_feat: Any = None,
    rescale_plan: bool = True,
    init_pi: Any = None,
    init_duals: Any = None,
    max_iter: int = 100,
    tol: float = 1e-7,
    max_iter_ot: int = 500,
    tol_ot: float = 1e-7,
    log: bool = False,
    verbose: bool = False,
    **kwargs: Any,
) -> Any:
    """Couple parts of two tables, as ``ot.gromov.unbalanced_co_optimal_transport`` with the KL divergence.

    Examples
    --------
    >>> X, Y = [[0, 1], [2, 4]], [[4, 2], [1, 0]]
    >>> rows, columns = unbalanced_co_optimal_transport(X, Y)
    >>> rows.argmax(1).tolist(), columns.argmax(1).tolist()
    ([1, 0], [1, 0])
    """
    honour(divergence=(divergence, "kl"))
    check_tuning(kwargs)
    alpha, reg_marginals, epsilon = (
        own[0] if np.shape(own) == (1,) else own for own in (alpha, reg_marginals, epsilon)
    )
    P, Q, costs = _setting(X, Y, [wx_samp, wx_feat, wy_samp, wy_feat], alpha, M_samp, M_feat)
    problem, rho, weights = (
        Distortion(P, Q, costs),
        _pair(reg_marginals, "reg_marginals", "(]"),
        _pair(epsilon, "epsilon"),
    )
    scale = _PENALTY_SCALE if min(rho) < math.inf else POT_SCALE

    def settings_at(mass: float) -> dict[str, Any]:
        settings = {"unbalanced": [r / _PENALTY_SCALE for r in rho], "tol": tol, "max_iter": max_iter}
        entropic = {"method": "block", "epsilon": [w / scale / mass for w in weights]} if any(weights) else {}
        return {**settings, **entropic, "verbose": verbose}

    cost_of = partial(unbalanced.Cost, problem, rho=rho, epsilon=weights)
    homogeneous = not any(weights) and all(cost is None for cost in costs)
    start = None if init_pi is None else list(init_pi)
    found, errors = unbalanced.solve(problem, cost_of, settings_at, start, homogeneous)
    if not log:
        return found[0], found[1]
    cost, mass = cost_of(found), found[0].sum()
    record: dict[str, Any] = {"error": errors, "linear_cost": cost.linear * mass, "ucoot_cost": float(cost(mass))}
    for i, name in enumerate(("sample", "feature")):  # at the optimum, a marginal is its measure times exp(−dual / ρ m)
        sides = zip(rho, (found[i].sum(1), found[i].sum(0)), (P.measures[i], Q.measures[i]))
        record[f"duals_{name}"] = tuple(
            None if r == math.inf else -r * mass * np.log(np.maximum(sums, 1e-300) / np.maximum(m, 1e-300))
            for r, sums, m in sides
        )
    return found[0], found[1], record


_COOT2_ORDER = (
    "X Y wx_samp wx_feat wy_samp wy_feat epsilon alpha M_samp M_feat warmstart log verbose early_stopping_tol "
    "nits_bcd tol_bcd eval_bcd nits_ot tol_sinkhorn method_sinkhorn"
)
co_optimal_transport2 = value_form(
    co_optimal_transport, lambda log: log["distances"][-1], None, ("[[0, 1]], [[3, 0]]", 2.0), _COOT2_ORDER.split()
)
unbalanced_co_optimal_transport2 = value_form(
    unbalanced_co_optimal_transport,
    lambda log: log["ucoot_cost"],
    None,
    ("[[0, 1]], [[1, 0]]", 0.0),
    unbalanced_solver="sinkhorn",
)
