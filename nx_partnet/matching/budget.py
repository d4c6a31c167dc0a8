"""The one measure of how long a run may take.

Work is counted in visits to an edge, each of which takes about four nanoseconds. It is counted and not timed, so
that results depend on neither the machine nor the number of threads.
"""

import threading

from ..problems.graph_pair import GraphPair
from ..problems.solution import Tick

_WORK_PER_CALL = 20_000  # what Python spends around one call of a kernel


class Budget:
    """Each phase of a run gets a share of the ``total``, and goes on while it ``has_work_left``.

    A step that has begun is finished, and each phase makes at least one.
    """

    def __init__(self, total: float, pair: GraphPair, tick: Tick) -> None:
        self.total = total
        self.spent = 0
        self._limit = total
        self._graph_size = pair.edge_count + pair.n + pair.m
        self._tick = tick
        self._lock = threading.Lock()

    def begin_phase(self, share: float) -> None:
        self._limit = self.spent + share * self.total

    @property
    def left(self) -> float:
        return self._limit - self.spent

    @property
    def has_work_left(self) -> bool:
        return self.left > 0

    def spend(self, work: float) -> None:
        """Also reports progress. Threads may call this; their sum is read only after they have all returned."""
        with self._lock:
            self.spent += int(work) + _WORK_PER_CALL
        self._tick()

    def spend_passes(self, count: int) -> None:
        """For NumPy code that goes over both graphs so many times."""
        self.spend(count * (self._graph_size + _WORK_PER_CALL))
