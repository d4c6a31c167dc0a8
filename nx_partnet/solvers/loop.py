"""The outer loop that every method runs in."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ..checks import Array, Matrix

Step = Callable[[int], tuple[float, float]]
"""Does iteration ``t``. Returns the objective after it, and how much it changed things."""

Tick = Callable[[], Any]


def silent() -> None:
    """The tick of a solve that shows no progress."""


@dataclass
class Outcome:
    """What a solver found. ``matches`` and ``chances`` are there if it rounded the couplings itself."""

    couplings: list[Matrix]
    history: list[float]
    converged: bool
    matches: list[Array] | None = None
    chances: list[Matrix] | None = None
    penalties: dict[str, float] = field(default_factory=dict)
    gap: float | None = None
    changes: list[float] = field(default_factory=list)


def iterate(step: Step, max_iter: int, tol: float, tick: Tick) -> tuple[list[float], bool]:
    """Repeat ``step`` until its change is at most ``tol``. Returns the history, and whether that happened.

    Control comes back to Python after every kernel, which is what lets Ctrl-C stop a long solve.
    """
    history = []
    for t in range(max_iter):
        value, change = step(t)
        history.append(value)
        tick()
        if change <= tol:
            return history, True
    return history, False


@contextmanager
def progress_bar(show: bool, description: str, total: int | None = None) -> Iterator[Tick]:
    if not show:
        yield silent
        return
    from tqdm import tqdm

    with tqdm(desc=description, total=total, unit=" steps") as bar:
        yield bar.update
