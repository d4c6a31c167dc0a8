"""What further threads gain: measured for two, and estimated for more from where one thread spends its time."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

import datasets
import nx_partnet as pn
from common import seconds, table, timed, times
from nx_partnet.matching import chain
from partnet_kernels.matching import beam, score
from partnet_kernels.runtime import threads

REPEATS = 3
CORES = (2, 8, 32)
PAIRS = ("phone-email", "foursquare-twitter", "acm-dblp", "fly-larva", "worms 4–5")


class Widths:
    """The seconds that kernels take, by how many threads could work at that moment. All else counts as serial."""

    def __init__(self) -> None:
        self.seconds: Counter[int] = Counter()
        self._jobs = 1

    def side_by_side(self, jobs: list[Callable[[], Any]], work: float = np.inf) -> list[Any]:
        count = max(len(jobs), 1) if work >= threads._WORK_PER_THREAD else 1
        self._jobs *= count
        results = [job() for job in jobs]
        self._jobs //= count
        return results

    def timing(self, kernel: Callable[..., Any], pieces: Callable[..., int]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start = time.perf_counter()
            result = kernel(*arguments)
            self.seconds[self._jobs * pieces(*arguments)] += time.perf_counter() - start
            return result

        return call

    def watch(self, stack: ExitStack) -> None:
        for name, module in list(sys.modules.items()):
            if name.startswith("nx_partnet.") and "side_by_side" in vars(module):
                stack.enter_context(patch.object(module, "side_by_side", self.side_by_side))
        for owner, name, pieces in (
            (threads.Parallel, "__call__", lambda _, chunks, *rest: chunks),
            (chain, "sweep", lambda *arguments: arguments[-1].pieces),
            *((score, name, lambda *_: 1) for name in ("half_scores", "edge_images")),
            (beam, "update", lambda *_: 1),
        ):
            stack.enter_context(patch.object(owner, name, self.timing(getattr(owner, name), pieces)))


def _on_one_thread(call: Callable[[], Any]) -> float:
    with threads.serial(), threadpool_limits(1):
        return timed(call)[1]


def rows() -> Iterator[list[Any]]:
    for name in PAIRS:
        G, H, _, known = datasets.OBSERVED[name](np.random.default_rng(0))
        call = partial(pn.align, G, H, known=known or None)
        call()
        one, two = np.median([(_on_one_thread(call), timed(call)[1]) for _ in range(REPEATS)], axis=0)
        widths = Widths()
        with ExitStack() as stack:
            widths.watch(stack)
            total = _on_one_thread(call)
        shares = {width: own / total for width, own in widths.seconds.items() if width > 1}
        serial = 1 - sum(shares.values())
        expected = [1 / (serial + sum(share / min(width, cores) for width, share in shares.items())) for cores in CORES]
        yield [name, seconds(one), seconds(two), f"{one / two:.2f}×", f"{serial:.0%}", *map(times, expected)]


def main() -> None:
    if threads.allowed() != 2:
        sys.exit("this section compares two threads with one; set NUMBA_NUM_THREADS=2")
    columns = ["Pair", "One thread", "Two", "Gain", "Serial share", *(f"Expected on {cores}" for cores in CORES)]
    table("Threads", columns, rows())
