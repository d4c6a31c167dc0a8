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
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cached_property, partial
from typing import Any, TypeVar

import numba

from . import tickets
from .compiling import Array, inline, inline_once, int64, jit

T = TypeVar("T")

_WORK_PER_CHUNK = 20_000
_MOST_CHUNKS = 32
_WORK_PER_THREAD = 200_000  # less is done before a thread has started
_MOST_THREADS = 32  # no work is cut into more pieces
_NAP = 1e-4  # seconds

_local = threading.local()


def chunks_for(work: int, most: int = _MOST_CHUNKS) -> int:
    """A power of two, so that chunks divide evenly among the usual thread counts."""
    return min(most, 1 << max(0, (int(work) // _WORK_PER_CHUNK).bit_length() - 1))


@inline
def span(chunk: int, chunks: int, n: int) -> tuple[int, int]:
    return chunk * n // chunks, (chunk + 1) * n // chunks


def allowed() -> int:
    """How many threads this one may use: its share of Numba's setting, which is read without starting Numba's pool."""
    if numba.config.DISABLE_JIT:
        return 1
    if share := getattr(_local, "share", None):
        return share
    try:
        numba.threading_layer()
    except ValueError:  # nobody has called set_num_threads
        return min(numba.config.NUMBA_NUM_THREADS, _MOST_THREADS)
    return min(numba.get_num_threads(), _MOST_THREADS)


@contextmanager
def _with_share(threads: int) -> Iterator[None]:
    before = getattr(_local, "share", None)
    _local.share = threads
    try:
        yield
    finally:
        _local.share = before


def serial(active: bool = True) -> AbstractContextManager[None]:
    """Keep this thread's kernels to itself, while BLAS or other workers need the cores."""
    return _with_share(1) if active else nullcontext()


class _Helpers:
    """Threads that sleep until a caller has work to spare. The caller works too, so it never depends on them."""

    def __init__(self) -> None:
        self.process, self.started, self.tasks = os.getpid(), 0, queue.SimpleQueue[Callable[[], Any]]()

    def serve(self) -> None:
        while True:
            self.tasks.get()()


_helpers = _Helpers()


def _ask_for_help(tasks: Sequence[Callable[[], Any]]) -> None:
    global _helpers
    if _helpers.process != os.getpid():  # a forked child has no threads
        _helpers = _Helpers()
    with suppress(RuntimeError):  # the host allows no more threads
        while _helpers.started < allowed() - 1:
            threading.Thread(target=_helpers.serve, name="nx-partnet", daemon=True).start()
            _helpers.started += 1
    for task in tasks[: _helpers.started]:
        _helpers.tasks.put(task)


def side_by_side(jobs: Sequence[Callable[[], T]], work: float = math.inf) -> list[T]:
    """Run jobs that spend their time in kernels or in NumPy, which release the GIL. They share the threads."""
    if len(jobs) < 2 or work < _WORK_PER_THREAD or allowed() < 2:
        return [job() for job in jobs]
    futures = [Future[T]() for _ in jobs]
    waiting = deque(zip(jobs, futures))
    threads = min(allowed(), len(jobs))
    share = allowed() // threads

    def take(failures: type[BaseException] = BaseException) -> None:
        with _with_share(share), suppress(IndexError):
            while True:
                job, future = waiting.popleft()
                try:
                    future.set_result(job())
                except failures as error:
                    future.set_exception(error)

    _ask_for_help([take] * (threads - 1))
    try:
        take(Exception)  # Ctrl-C is not held back
        return [future.result() for future in futures]
    finally:
        waiting.clear()


def together(ticket: Array, calls: Sequence[Callable[[], None]]) -> None:
    """Make each call in a thread of its own, again and again, until the work that the ticket stands for is done."""
    errors: list[BaseException] = []

    def work(call: Callable[[], None]) -> None:
        try:
            call()
            while not (tickets.is_done(ticket) or errors):
                time.sleep(_NAP)
                call()
        except BaseException as error:
            errors.append(error)

    if len(calls) > 1:
        _ask_for_help([partial(work, call) for call in calls[1:]])
    work(calls[0])
    if errors:
        raise errors[0]


_LOOP = """def {name}(ticket, chunks, {arguments}):
    while True:
        chunk = claim_piece(ticket, int64(1), chunks)
        if chunk < 0:
            return
        body(chunk, chunks, {arguments})
        if end_piece(ticket, chunk, chunks):
            end_batch(ticket)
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
        source = _LOOP.format(name=function.__name__, arguments=arguments)
        scope = {**vars(tickets), "__name__": function.__module__, "int64": int64}
        scope["body"] = inline_once(function)
        exec(compile(source, function.__code__.co_filename, "exec"), scope)
        return jit(scope[function.__name__])  # type: ignore[arg-type]

    def __call__(self, chunks: int, *arguments: Any) -> None:
        if numba.config.DISABLE_JIT:
            for chunk in range(chunks):
                self._function(chunk, chunks, *arguments)
            return
        ticket = tickets.new_ticket(1)
        threads = min(allowed(), chunks) if chunks > 1 else 1
        together(ticket, [partial(self._loop, ticket, chunks, *arguments)] * threads)
