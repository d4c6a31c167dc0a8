"""When an exact search gives up."""

import copy
import math
import time
from collections.abc import Callable
from typing import Any

SLICE = 3_000_000
"""The work of one call of a kernel, which takes some hundredths of a second. Ctrl-C is heard between calls."""


class Limit:
    """A limit on the time, and a limit on the work. Unlike the time, the work is the same on every machine."""

    def __init__(self, seconds: float | None = None, work: float = math.inf) -> None:
        self._seconds = math.inf if seconds is None else seconds
        self._deadline = time.perf_counter() + self._seconds
        self._work = work

    @property
    def slice(self) -> int:
        """The work that the next call of a kernel may do."""
        return int(min(SLICE, self._work + 1))

    def with_work(self, work: float) -> "Limit":
        """Return a limit for a part of the search, with its own work and the same deadline."""
        part = copy.copy(self)
        part._work = work
        return part

    def spend(self, work: float) -> None:
        self._work -= work

    def postpone(self, seconds: float) -> None:
        """Move the deadline later."""
        self._deadline += seconds

    def call(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        """Run a kernel. Its first call compiles or loads it, and does not count against the timeout."""
        if getattr(kernel, "signatures", True):
            return kernel(*arguments)
        start = time.perf_counter()
        result = kernel(*arguments)
        self.postpone(time.perf_counter() - start)
        return result

    def check(self) -> None:
        """Raise TimeoutError if a limit is passed."""
        if self._work < 0:
            raise TimeoutError("the search has used up its budget")
        if time.perf_counter() > self._deadline:
            raise TimeoutError(f"the search did not finish within the timeout of {self._seconds:g} s")
