"""The one measure of how long a run may take.

Work is counted in visits to an edge, each of which takes one or two nanoseconds. It is counted and not timed, so
that results depend on neither the machine nor the number of threads.
"""

import math
import threading
from collections.abc import Sequence

from ..problems.graph_pair import GraphPair
from ..problems.solution import Tick
from ..transport.annealing import AnnealingSchedule

_WORK_PER_CALL = 20_000  # what Python spends around one call of a kernel
_WORK_PER_PASS = 50_000  # and on the many small arrays of one pass over the graphs
_WORK_PER_PAIR = 2.0  # in a step of annealing, besides its products
_WORK_PER_MESSAGE = 1.5  # for each of its entries, likewise
_WORK_PER_EDGE_PAIR = 10  # in comparing trees
_WORK_PER_PRODUCT = 0.03  # of an edge with one entry of a table; eight are done by one instruction


def annealing_work(pair: GraphPair, schedules: Sequence[AnnealingSchedule], most_pairs: float = math.inf) -> float:
    """Estimate the work of these annealing runs, on all pairs or on ``most_pairs`` if that is fewer."""
    degrees = 0 if pair.complete else sum(graph.edge_count / graph.size for graph in pair.graphs)
    steps = sum(schedule.steps + 1 for schedule in schedules)
    return (
        steps * min(most_pairs, float(pair.sizes[0] @ pair.sizes[1])) * (_WORK_PER_PAIR + _WORK_PER_PRODUCT * degrees)
    )


def self_annealing_work(pair: GraphPair, schedules: Sequence[AnnealingSchedule]) -> float:
    """Estimate the work of these annealing runs, on the second network against itself."""
    return annealing_work(pair, schedules) * pair.m / pair.n


def propagation_work(pair: GraphPair) -> float:
    """Estimate the work of one step of belief propagation."""
    own = pair.graphs[pair.sparser]
    other = pair.graphs[1 - pair.sparser]
    by_messages = own.edge_count * (_WORK_PER_MESSAGE * other.size + _WORK_PER_PRODUCT * other.edge_count)
    return by_messages + _WORK_PER_PAIR * pair.n * pair.m


def tree_work(pair: GraphPair) -> float:
    """Estimate the work of comparing all trees one step deeper."""
    return _WORK_PER_EDGE_PAIR * math.prod(graph.edge_count + graph.size for graph in pair.graphs)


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

    def begin_phase(self, share: float, in_all: float = math.inf) -> None:
        """Allow a further ``share`` of the total, but stop once the whole run has spent ``in_all`` times the total."""
        self._limit = min(self.spent + share * self.total, in_all * self.total)

    @property
    def left(self) -> float:
        return self._limit - self.spent

    @property
    def has_work_left(self) -> bool:
        return self.left > 0

    def spend(self, work: float) -> None:
        """Count some work, and report progress.

        Threads may call this. The sum is read only after all of them have returned.
        """
        with self._lock:
            self.spent += int(work) + _WORK_PER_CALL
        self._tick()

    def spend_passes(self, count: int) -> None:
        """Count the work of NumPy code that passes over both graphs ``count`` times."""
        self.spend(count * (self._graph_size + _WORK_PER_PASS))
