"""POT's barycenters on a fixed support."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..geometry.transport import combine, overlay, pull, shares
from ..model import checks, labels
from ..model.blocks import dense
from ..model.checks import Array
from ..model.network import assemble
from ..transport.loop import iterate, progress_bar
from .manual import documented
from .question import LOSSES, Question
from .shared import check_tuning, network, run

_MEAN_FLOOR = 1e-16  # what POT takes for 0 in a geometric mean
_SEARCHES = 2  # rounds with a full search; after that the mean moves little, and couplings are only refined


class _Input(NamedTuple):
    weight: float
    structure: Array
    features: Array
    measure: Array


def _inputs(Cs: Sequence[Any], Ys: Sequence[Any] | None, ps: Sequence[Any] | None, lambdas: Any) -> list[_Input]:
    count, result = len(Cs), []
    if not count or any(given is not None and len(given) != count for given in (Ys, ps)):
        raise ValueError("Cs must not be empty, and Ys and ps need an entry for each of its matrices")
    for s, weight in enumerate(shares(lambdas, count)):
        P = network(Cs[s], f"Cs[{s}]", (0, 0), [None if ps is None else ps[s]])
        features = np.empty((P.sizes[0], 0)) if Ys is None else checks.labels(Ys[s], f"Ys[{s}]", P.sizes[0])
        result.append(_Input(weight, dense(P.blocks[0, 0]), features, P.measures[0]))
    return result


def _mean(inputs: Sequence[_Input], plans: Sequence[Array], loss_fun: str) -> list[Array]:
    """Return the best structure and features for these couplings. The KL loss gives a geometric mean."""
    geometric, total, terms = loss_fun == "kl_loss", sum(own.weight for own in inputs), []
    for own, plan in zip(inputs, plans):
        values = np.log(np.maximum(own.structure, _MEAN_FLOOR)) if geometric else own.structure
        terms.append((own.weight / total, *pull(assemble([own.measure], {(0, 0): values}, [own.features]), [plan])))
    blocks, (features,) = combine(terms)
    structure = dense(blocks[0, 0])
    return [np.exp(structure) if geometric else structure, features]


def _barycenter(
    inputs: Sequence[_Input],
    N: int,
    p: Any,
    alpha: float,
    loss_fun: str,
    given: Sequence[Any],
    fixed: Sequence[bool],
    stop: tuple[str, int, float],
    verbose: bool,
) -> tuple[list[Array], dict[str, Any]]:
    """Return the structure, the features and POT's log. What is not ``given`` starts from the heaviest input."""
    N, by_loss = checks.count(N, "N"), checks.choice(stop[0], "stop_criterion", ("barycenter", "loss")) == "loss"
    p, first = checks.weights(np.full(N, 1 / N) if p is None else p, "p", N), max(inputs, key=lambda own: own.weight)
    order = np.argsort(first.structure.sum(1), kind="stable")
    start = dense(overlay(p, first.measure[order], order, order.size))
    mean = _mean([first], [start], checks.choice(loss_fun, "loss_fun", LOSSES))
    for place, (value, name) in enumerate(zip(given, ("init_C", "init_X"))):
        if value is not None:
            mean[place] = dense(checks.matrix(value, name, mean[place].shape))
    log: dict[str, Any] = {name: [] for name in ("loss", "err_rel_loss", "err_structure", "err_feature", "Ts_iter")}
    plans: list[Any] = [None] * len(inputs)

    def costs() -> list[Array]:
        return [labels.squared_distances(mean[1], own.features) for own in inputs]

    def step(t: int) -> tuple[float, float]:
        losses = []
        for s, (own, M) in enumerate(zip(inputs, costs())):
            question = Question(mean[0], own.structure, p, own.measure, loss_fun, M if alpha < 1 else None, alpha)
            if t < _SEARCHES:
                (plans[s],) = question.search(plans[s])
            else:
                (plans[s],) = run(question.problem, [plans[s]], method="block").couplings
            losses.append(question.record(plans[s], "value")["value"])
        before, new = log["loss"][-1] if t else np.inf, _mean(inputs, plans, loss_fun)
        for place, name in enumerate(("err_structure", "err_feature")):
            log[name].append(0.0 if fixed[place] else float(np.linalg.norm(new[place] - mean[place])))
            mean[place] = mean[place] if fixed[place] else new[place]
        log["loss"].append(loss := sum(losses))
        log["err_rel_loss"].append(abs(1 - loss / before) if before else 0.0)
        log["Ts_iter"].append(list(plans))
        return loss, log["err_rel_loss"][-1] if by_loss else max(log["err_structure"][-1], log["err_feature"][-1])

    with progress_bar(verbose, "averaging") as tick:
        iterate(step, checks.count(int(stop[1]), "max_iter"), stop[2], tick)
    return mean, log | {"err": log["err_rel_loss" if by_loss else "err_structure"], "T": plans, "p": p, "Ms": costs()}


@documented
def gromov_barycenters(
    N: int,
    Cs: Sequence[Any],
    ps: Sequence[Any] | None = None,
    p: Any = None,
    lambdas: Any = None,
    loss_fun: str = "square_loss",
    symmetric: bool = True,
    armijo: bool = False,
    max_iter: int = 1000,
    tol: float = 1e-9,
    stop_criterion: str = "barycenter",
    warmstartT: bool = False,
    verbose: bool = False,
    log: bool = False,
    init_C: Any = None,
    random_state: Any = None,
    **kwargs: Any,
) -> Any:
    """The mean of some networks, as ``ot.gromov.gromov_barycenters``.

    Examples
    --------
    >>> gromov_barycenters(2, [[[0, 1], [1, 0]], [[0, 3], [3, 0]]]).tolist()
    [[0.0, 2.0], [2.0, 0.0]]
    """
    check_tuning(kwargs)
    inputs, stop = _inputs(Cs, None, ps, lambdas), (stop_criterion, max_iter, tol)
    (C, _), record = _barycenter(inputs, N, p, 1, loss_fun, [init_C, None], [False, False], stop, verbose)
    return (C, {name: record[name] for name in ("err", "loss", "T", "p")}) if log else C


@documented
def fgw_barycenters(
    N: int,
    Ys: Sequence[Any],
    Cs: Sequence[Any],
    ps: Sequence[Any] | None = None,
    lambdas: Any = None,
    alpha: float = 0.5,
    fixed_structure: bool = False,
    fixed_features: bool = False,
    p: Any = None,
    loss_fun: str = "square_loss",
    armijo: bool = False,
    symmetric: bool = True,
    max_iter: int = 100,
    tol: float = 1e-9,
    stop_criterion: str = "barycenter",
    warmstartT: bool = False,
    verbose: bool = False,
    log: bool = False,
    init_C: Any = None,
    init_X: Any = None,
    random_state: Any = None,
    **kwargs: Any,
) -> Any:
    """The mean of some networks with features, as ``ot.gromov.fgw_barycenters``.

    Examples
    --------
    >>> X, C = fgw_barycenters(2, [[[0], [4]], [[6], [2]]], [[[0, 1], [1, 0]]] * 2)
    >>> X.tolist()
    [[1.0], [5.0]]
    """
    from ot.utils import UndefinedParameter

    check_tuning(kwargs)
    given, fixed = [init_C, init_X], [fixed_structure, fixed_features]
    for value, held, names in zip(given, fixed, ("fixed_structure needs init_C", "fixed_features needs init_X")):
        if held and value is None:
            raise UndefinedParameter(names)
    inputs, stop = _inputs(Cs, Ys, ps, lambdas), (stop_criterion, max_iter, tol)
    (C, X), record = _barycenter(inputs, N, p, alpha, loss_fun, given, fixed, stop, verbose)
    return (X, C, record) if log else (X, C)
