"""The options of `solve`, checked against each other."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model import checks
from ..model.checks import Array, Matrix

METHODS = ("auto", "block", "proximal", "entropic", "quadratic")
NAMES = ("epsilon", "step", "unbalanced", "mass", "costs", "init", "max_iter", "tol", "dtype", "sparse")
_UTMOST_EFFORT = 1e4


@dataclass(frozen=True)
class Options:
    """The checked options. None stands for a default that depends on the problem."""

    method: str = "auto"
    epsilon: tuple[float, ...] | None = None
    step: Callable[[int], float] | None = None
    unbalanced: tuple[float, float] | None = None
    mass: float | None = None
    max_iter: int | None = None
    tol: float | None = None
    dtype: np.dtype | None = None
    sparse: bool | None = None
    effort: float = 1.0
    seed: int = 0
    init: list[Matrix] | None = None
    known: list[tuple[Array, Array]] | None = None
    identify: bool = False  # the question is which element is which, rather than how far apart


def parse(
    k: int,
    *,
    method: str = "auto",
    epsilon: Any = None,
    step: Any = None,
    unbalanced: Any = None,
    mass: float | None = None,
    max_iter: int | None = None,
    tol: float | None = None,
    dtype: Any = None,
    sparse: bool | None = None,
    effort: float = 1.0,
    seed: checks.Seed = 0,
) -> Options:
    checks.choice(method, "method", METHODS)
    checks.choice(sparse, "sparse", (None, True, False))
    if unbalanced is not None and mass is not None:
        raise ValueError("unbalanced and mass contradict each other: one lets the mass vary, the other fixes it")
    if sparse and method != "auto":
        raise ValueError(f"sparse=True needs method='auto'; method={method!r} stores dense couplings")
    if checks.number(effort, "effort", high=_UTMOST_EFFORT, ends="(]") != 1 and method != "auto":
        raise ValueError(f"effort would be ignored by method={method!r}; set max_iter and tol instead")
    if step is not None and method != "proximal":
        raise ValueError(f"step would be ignored by method={method!r}; it applies only to method='proximal'")
    if epsilon is not None:
        if method == "auto":
            raise ValueError("epsilon would be ignored by method='auto'; pass method='entropic' to use it")
        given = checks.per_partition(list(epsilon), "epsilon", k) if np.ndim(epsilon) else [epsilon] * k
        ends = "()" if method in ("entropic", "quadratic") else "[)"
        epsilon = tuple(checks.number(e, f"epsilon for method={method!r}", ends=ends) for e in given)
    if unbalanced is not None:
        given = list(unbalanced) if np.ndim(unbalanced) else [unbalanced] * 2
        if len(given) != 2:
            raise ValueError("unbalanced must be one number, or one for each of the two networks")
        unbalanced = tuple(checks.number(strength, "unbalanced", ends="(]") for strength in given)
        unbalanced = None if min(unbalanced) == math.inf else unbalanced
    if dtype is not None:
        name = dtype if isinstance(dtype, str) else np.dtype(dtype).name
        dtype = np.dtype(checks.choice(name, "dtype", ("float32", "float64")))
    return Options(
        method,
        epsilon,
        None if step is None else _schedule(step),
        unbalanced,
        None if mass is None else checks.number(mass, "mass"),
        None if max_iter is None else checks.count(max_iter, "max_iter"),
        None if tol is None else checks.number(tol, "tol", ends="[)"),
        dtype,
        sparse,
        float(effort),
        checks.seed(seed),
    )


def check_names(given: Iterable[str], allowed: Sequence[str] = NAMES) -> None:
    if unknown := [name for name in given if name not in allowed]:
        raise TypeError(f"unknown option {unknown[0]!r}; the solver's options are {', '.join(allowed)}")


def _schedule(step: Any) -> Callable[[int], float]:
    """Turn a number, a sequence whose last value repeats, or a function into a function of the iteration."""
    if callable(step):
        return lambda t: checks.number(step(t), f"step({t})")
    values = [checks.number(value, "step") for value in (step if np.ndim(step) else [step])]
    if not values:
        raise ValueError("step must not be an empty sequence")
    return lambda t: values[min(t, len(values) - 1)]
