"""The outer loop that every method runs in."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..problems.solution import Tick, silent

Step = Callable[[int], tuple[float, float]]
"""Does iteration ``t``. Returns the objective after it, and how much it changed things."""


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
