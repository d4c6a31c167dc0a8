"""POT's co-optimal transport functions."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import rel_entr

from ..model import checks
from ..model.checks import Array
from ..model.network import PartitionedNetwork
from ..problems.distortion import Distortion, gradient
from .shared import POT_SCALE, VALUE_ONLY, honour, network, run, search, transport_log, value_form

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


def _inner_limits(iterations: int, tol: float) -> None:
    if iterations < 500 or tol < 1e-10:
        raise ValueError(
            "an inner limit of under 500 iterations, or an inner tolerance under 1e-10, cannot be honoured: "
            "each transport step is solved to convergence"
        )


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
    """As ``ot.coot.co_optimal_transport``. It runs until ``tol_bcd`` is met, and does not stop early."""
    honour(eval_bcd=(eval_bcd, 1), method_sinkhorn=(method_sinkhorn, "sinkhorn", "sinkhorn_log"))
    _inner_limits(nits_ot, tol_sinkhorn)
    if early_stopping_tol > 1e-6:
        raise ValueError("early_stopping_tol above 1e-6 cannot be honoured; use tol_bcd or nits_bcd")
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


def _pot_cost(
    problem: Distortion, couplings: Sequence[Array], rho: Sequence[float], epsilon: Sequence[float]
) -> tuple[float, float]:
    """The linear part and the whole of POT's unbalanced objective, whose linear and entropic terms are of degree 1."""
    losses, mass = problem.losses(couplings), couplings[0].sum()
    total = POT_SCALE * sum(losses.values())
    for axis, strength, N in zip((1, 0), rho, (problem.P, problem.Q)):
        if strength < math.inf:
            entropy = sum(rel_entr(c.sum(axis), m).sum() for c, m in zip(couplings, N.measures))
            total += strength * (mass * entropy - mass**2 + N.measures[0].sum() * N.measures[1].sum())
    for weight, c, a, b in zip(epsilon, couplings, problem.P.measures, problem.Q.measures):
        total += weight and weight * (rel_entr(c, np.outer(a, b)).sum() - mass + a.sum() * b.sum())
    return POT_SCALE * sum(v for name, v in losses.items() if name.startswith("cost")), float(total)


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
) -> Any:
    """As ``ot.gromov.unbalanced_co_optimal_transport``, for the KL divergence."""
    honour(divergence=(divergence, "kl"), rescale_plan=(rescale_plan, True), init_duals=(init_duals, None))
    honour(unbalanced_solver=(unbalanced_solver, "mm", "sinkhorn", "sinkhorn_log"))
    _inner_limits(max_iter_ot, tol_ot)
    P, Q, costs = _setting(X, Y, [wx_samp, wx_feat, wy_samp, wy_feat], alpha, M_samp, M_feat)
    problem, rho, weights = (
        Distortion(P, Q, costs),
        _pair(reg_marginals, "reg_marginals", "(]"),
        _pair(epsilon, "epsilon"),
    )
    found, mass, errors = None if init_pi is None else list(init_pi), 1.0, list[float]()
    homogeneous, free = not any(weights) and all(cost is None for cost in costs), max(rho) < math.inf
    # At a given mass, POT's terms of degree 1 equal ours of degree 2 divided by that mass; so alternate.
    for _ in range(1 if homogeneous else 10):
        settings: dict[str, Any] = {"unbalanced": [r / _PENALTY_SCALE for r in rho], "tol": tol}
        if any(weights):
            scale = _PENALTY_SCALE if min(rho) < math.inf else POT_SCALE
            settings |= {"method": "block", "epsilon": [w / scale / mass for w in weights]}
        scaled = Distortion(P, Q, [None if cost is None else cost / mass for cost in costs])
        solution = run(scaled, found, verbose, max_iter, **settings)
        found, errors, before = solution.couplings, errors + solution.changes, mass
        if free and not homogeneous:
            shapes = [c / c.sum() for c in found]
            best = minimize_scalar(
                lambda x, shapes: _pot_cost(problem, [math.exp(x) * s for s in shapes], rho, weights)[1],
                bounds=(-50, 5 + max(0, math.log(max(P.measures[0].sum(), Q.measures[0].sum())))),
                args=(shapes,),
                options={"xatol": 1e-9},
            )
            found = [math.exp(best.x) * shape for shape in shapes]
        if abs((mass := found[0].sum()) - before) <= 1e-6 * mass:
            break
    assert found is not None
    if not log:
        return found[0], found[1]
    linear, total = _pot_cost(problem, found, rho, weights)
    record: dict[str, Any] = {"error": errors, "linear_cost": linear, "ucoot_cost": total}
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
co_optimal_transport2 = value_form(co_optimal_transport, lambda log: log["distances"][-1], None, _COOT2_ORDER.split())
unbalanced_co_optimal_transport2 = value_form(
    unbalanced_co_optimal_transport, lambda log: log["ucoot_cost"], None, unbalanced_solver="sinkhorn"
)
