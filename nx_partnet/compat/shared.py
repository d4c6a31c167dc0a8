"""What the drop-ins have in common."""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..api.solving import starting_couplings, warn_of
from ..matching import driver
from ..model import checks
from ..model.blocks import dense
from ..model.checks import Array
from ..model.network import Key, PartitionedNetwork
from ..problems import options
from ..problems.distortion import Distortion
from ..problems.solution import Solution
from ..transport.loop import progress_bar
from ..transport.simplex import UNLIMITED
from .manual import documented

POT_SCALE = 4  # POT's values and its epsilon, over ours
VALUE_ONLY = "value only"  # as ``log``: leave out the dual potentials, which cost a transport problem
_CHEAP_DESCENT = 150 * 150  # pairs of elements
_TUNING = (
    *("numItermax", "numItermaxEmd", "numInnerItermax", "max_iter", "numThreads", "method", "warn", "warmstart"),
    *("stopThr", "stopThr2", "stopInnerThr", "tol", "tol_rel", "tol_abs", "armijo", "random_state"),
    *("alpha_min", "alpha_max", "n_dummies", "nb_dummies", "method_sinkhorn"),
)


def honour(**arguments: tuple[Any, ...]) -> None:
    """Refuse unsupported values. Each keyword gives the user's value, followed by the supported ones."""
    for name, (value, *allowed) in arguments.items():
        if not any(value is other or (np.isscalar(value) and value == other) for other in allowed):
            raise ValueError(f"{name}={value!r} is not supported; use {' or '.join(map(repr, allowed))}")


def check_tuning(given: dict[str, Any]) -> None:
    """Refuse unknown keywords. Those that POT passes to its inner solvers are accepted, and have no effect."""
    if unknown := [name for name in given if name not in _TUNING]:
        raise TypeError(f"unknown argument {unknown[0]!r}")


def network(matrix: Any, name: str, key: Key, measures: Sequence[Any], factor: float = 1.0) -> PartitionedNetwork:
    if hasattr(matrix, "requires_grad"):
        raise TypeError(f"{name} is a tensor, and gradients cannot flow through nx-partnet; pass a NumPy array")
    block = checks.matrix(matrix, name)
    given = [np.ones(n) / max(n, 1) if m is None else m for n, m in zip(block.shape, measures)]
    return PartitionedNetwork(given, {key: block * factor})


def run(
    problem: Distortion,
    init: Any = None,
    verbose: bool = False,
    max_iter: float | None = None,
    quiet: bool = False,
    **settings: Any,
) -> Solution:
    """Solve, and return dense couplings as POT does."""
    chosen = options.parse(problem.k, max_iter=None if max_iter is None else int(max_iter), **settings)
    chosen = replace(chosen, init=None if init is None else starting_couplings(problem, init))
    with progress_bar(verbose, "solving") as tick:
        solution = driver.run(problem, chosen, tick)
    if not quiet:
        warn_of(problem, solution)
    return replace(solution, couplings=[dense(coupling) for coupling in solution.couplings])


def search(problem: Distortion, init: Any, verbose: bool, **settings: Any) -> list[Array]:
    """Return the couplings of ``auto``, or those of POT's own kind of descent if that is cheap and ends lower."""
    found = [run(problem, init, verbose, **settings).couplings]
    if problem.entries <= _CHEAP_DESCENT and problem.value(found[0]) != 0:
        found.append(run(problem, init, verbose, method="block", **settings).couplings)
    return min(found, key=problem.value)


def transport_log(cost: Array, coupling: Array) -> dict[str, Any]:
    """Return POT's log of the linear problem at the solution, with its dual potentials."""
    import ot

    return dict(ot.emd(coupling.sum(1), coupling.sum(0), cost, numItermax=UNLIMITED, log=True)[1])


def value_form(
    function: Callable[..., Any],
    value: Callable[[dict[str, Any]], float],
    plan_key: str | None,
    example: tuple[str, float],
    signature: Sequence[str] = (),
    **defaults: Any,
) -> Callable[..., Any]:
    """Make the form of a function whose name ends in 2. It returns the value, and with ``log=True`` the log too.

    ``example`` is some arguments as text, and their value. ``signature`` and ``defaults`` are for forms whose arguments
    differ in order or default.
    """
    original = inspect.signature(function).parameters
    listed = [original[name] for name in signature or original]
    shown = inspect.Signature([p.replace(default=defaults.get(p.name, p.default)) for p in listed])

    @functools.wraps(function)
    def twin(*args: Any, **kwargs: Any) -> Any:
        bound = shown.bind(*args, **kwargs)
        bound.apply_defaults()
        wanted = bound.arguments["log"]
        further = bound.arguments.pop("kwargs", {})
        *plans, log = function(**(bound.arguments | further | {"log": True if wanted else VALUE_ONLY}))
        if plan_key:
            log[plan_key] = plans[0]
        return (value(log), log) if wanted else value(log)

    twin.__name__ = twin.__qualname__ = f"{function.__name__}2"
    twin.__signature__ = shown  # type: ignore[attr-defined]
    call = f">>> round({twin.__name__}({example[0]}), 3)\n{example[1]}"
    twin.__doc__ = f"The value of `{function.__name__}`, on POT's scale.\n\nExamples\n--------\n{call}"
    return documented(twin)
