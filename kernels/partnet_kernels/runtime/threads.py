"""How kernels are spread over threads.

A parallel kernel is a serial function of ``(chunk, chunks, ...)``. The number of chunks depends on the size of the
problem alone, so sums are taken in one order whatever the thread count. Threads claim chunks until none is left.

The threads are Python's own. Numba's pools are not safe inside other people's programs: ``workqueue`` aborts when two
threads enter it, and GNU OpenMP aborts in a child that was forked after anybody used it.
"""

import inspect
import math
import os
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import intrinsic

from .compiling import inline, jit

T = TypeVar("T")

_WORK_PER_CHUNK = 20_000
_MOST_CHUNKS = 16
_WORK_PER_THREAD = 200_000  # less is done before a thread has started
_SPINS, _NAP = 100_000, 1e-4  # the last chunk is waited for in a loop, and after some 0.1 ms in naps of so many seconds
_CLAIMED, _DONE = 0, 8  # places in a ticket, a cache line apart

_local = threading.local()


def chunks_for(work: int, most: int = _MOST_CHUNKS) -> int:
    """A power of two, so that chunks divide evenly among the usual thread counts."""
    return min(most, 1 << max(0, (int(work) // _WORK_PER_CHUNK).bit_length() - 1))


@inline
def span(chunk: int, chunks: int, n: int) -> tuple[int, int]:
    return chunk * n // chunks, (chunk + 1) * n // chunks


def allowed() -> int:
    """How many threads this one may use: Numba's setting, read without starting Numba's pool."""
    if getattr(_local, "serial", False) or numba.config.DISABLE_JIT:
        return 1
    try:
        numba.threading_layer()
    except ValueError:  # nobody has called set_num_threads
        return numba.config.NUMBA_NUM_THREADS
    return numba.get_num_threads()


@contextmanager
def serial(active: bool = True) -> Iterator[None]:
    """Keep this thread's kernels to itself, while BLAS or other workers need the cores."""
    before = getattr(_local, "serial", False)
    _local.serial = before or active
    try:
        yield
    finally:
        _local.serial = before


class _Helpers:
    """Threads that sleep until a caller has work to spare. The caller works too, so it never depends on them."""

    def __init__(self) -> None:
        self.process, self.started, self.tasks = os.getpid(), 0, queue.SimpleQueue[Callable[[], Any]]()

    def serve(self) -> None:
        while True:
            self.tasks.get()()


_helpers = _Helpers()


def _ask_for_help(count: int, task: Callable[[], Any]) -> None:
    global _helpers
    if _helpers.process != os.getpid():  # a forked child has no threads
        _helpers = _Helpers()
    with suppress(RuntimeError):  # the host allows no more threads
        while _helpers.started < count:
            threading.Thread(target=_helpers.serve, name="nx-partnet", daemon=True).start()
            _helpers.started += 1
    for _ in range(min(count, _helpers.started)):
        _helpers.tasks.put(task)


def side_by_side(jobs: Sequence[Callable[[], T]], work: float = math.inf) -> list[T]:
    """Run jobs that spend their time in kernels or in NumPy, which release the GIL. They share the threads."""
    if len(jobs) < 2 or work < _WORK_PER_THREAD or allowed() < 2:
        return [job() for job in jobs]
    futures = [Future[T]() for _ in jobs]
    waiting = deque(zip(jobs, futures))

    def take(failures: type[BaseException] = BaseException) -> None:
        with serial(), suppress(IndexError):
            while True:
                job, future = waiting.popleft()
                try:
                    future.set_result(job())
                except failures as error:
                    future.set_exception(error)

    _ask_for_help(min(allowed(), len(jobs)) - 1, take)
    try:
        take(Exception)  # Ctrl-C is not held back
        return [future.result() for future in futures]
    finally:
        waiting.clear()


@intrinsic
def _count(typing: Any, ticket: Any, place: Any, step: Any) -> Any:
    """Atomically add ``step`` to ``ticket[place]``, and return what it held."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", builder.gep(data, [arguments[1]]), arguments[2], "seq_cst")

    return numba.int64(ticket, numba.int64, numba.int64), generate


_LOOP = """def {name}(ticket, spins, chunks, {arguments}):
    chunk = count(ticket, {claimed}, 1)
    while chunk < chunks:
        body(chunk, chunks, {arguments})
        count(ticket, {done}, 1)
        chunk = count(ticket, {claimed}, 1)
    while count(ticket, {done}, 0) < chunks:
        if spins == 0:
            return False
        spins -= 1
    return True
"""


class Parallel:
    """Decorator: ``kernel(chunks, ...)`` runs ``function(chunk, chunks, ...)`` for every chunk."""

    def __init__(self, function: Callable[..., None]) -> None:
        self._function = function
        self.__doc__ = function.__doc__

    @cached_property
    def _loop(self) -> Any:
        # Numba caches neither closures over kernels nor kernels passed as arguments, so the loop is written out.
        function = self._function
        arguments = ", ".join(list(inspect.signature(function).parameters)[2:])
        source = _LOOP.format(name=function.__name__, arguments=arguments, claimed=_CLAIMED, done=_DONE)
        scope = {"__name__": function.__module__, "body": inline(function, allocates=True), "count": _count}
        exec(compile(source, function.__code__.co_filename, "exec"), scope)
        return jit(scope[function.__name__])  # type: ignore[arg-type]

    def __call__(self, chunks: int, *arguments: Any) -> None:
        if numba.config.DISABLE_JIT:
            for chunk in range(chunks):
                self._function(chunk, chunks, *arguments)
            return
        ticket, errors = np.zeros(2 * _DONE, np.int64), list[Exception]()

        def assist() -> None:
            try:
                self._loop(ticket, 0, chunks, *arguments)
            except Exception as error:
                errors.append(error)

        if chunks > 1:
            _ask_for_help(min(allowed(), chunks) - 1, assist)
        while not self._loop(ticket, _SPINS, chunks, *arguments):
            if errors:
                raise errors[0]
            time.sleep(_NAP)
