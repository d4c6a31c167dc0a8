"""How kernels are compiled, cached and spread over threads.

A parallel kernel is an ordinary serial function of ``(chunk, chunks, ...)``. The number of chunks
depends on the size of the problem alone, so sums are taken in one order whatever the thread count,
and the same compiled code serves where Numba's threads cannot be used.
"""

import inspect
import logging
import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

Array = NDArray[Any]
T = TypeVar("T")

_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}  # enough to vectorise sums; infinities stay legal
_WORK_PER_CHUNK = 20_000
_MOST_CHUNKS = 16
_WORK_PER_THREAD = 200_000  # less is done before a thread has started


class _CompileNotice(event.Listener):
    """Says once why a first call is slow. Numba raises the event only when its cache misses."""

    told = False
    outlook = "later runs reuse them"

    def on_start(self, started: Any) -> None:
        if not self.told and started.data["dispatcher"].py_func.__module__.startswith(__package__):
            self.told = True
            logging.getLogger("nx_partnet").warning("nx-partnet: compiling kernels for this machine; %s.", self.outlook)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def jit(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, and cache on disk where a folder is writable."""
    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", **options}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Numba found nowhere to write
        _CompileNotice.outlook = "no cache folder is writable, so set NUMBA_CACHE_DIR to keep them"
        return numba.njit(**options)(function)


def lean(function: Callable[..., Any]) -> Any:
    """A kernel that allocates nothing, so it skips reference counting, which is dear for tuples of arrays."""
    return jit(function, _nrt=False)


def inline(function: Callable[..., Any]) -> Any:
    """A helper for inner loops. It allocates nothing, so it skips reference counting."""
    return jit(function, forceinline=True, _nrt=False)


def chunks_for(work: int, most: int = _MOST_CHUNKS) -> int:
    """A power of two, so that chunks divide evenly among the usual thread counts."""
    return min(most, 1 << max(0, (int(work) // _WORK_PER_CHUNK).bit_length() - 1))


@inline
def span(chunk: int, chunks: int, n: int) -> tuple[int, int]:
    return chunk * n // chunks, (chunk + 1) * n // chunks


class _Threads:
    """Who may use Numba's thread pool now."""

    lock = threading.Lock()  # the workqueue layer aborts if two threads enter at once
    forked = False  # GNU OpenMP aborts in a child that was forked after it ran
    local = threading.local()


def _after_fork() -> None:
    _Threads.lock = threading.Lock()
    try:
        numba.threading_layer()
    except ValueError:  # the pool never started, so the child may start its own
        return
    _Threads.forked = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


@contextmanager
def serial(active: bool = True) -> Iterator[None]:
    """Keep this thread's kernels off the pool, while BLAS or other workers need the cores."""
    before = getattr(_Threads.local, "serial", False)
    _Threads.local.serial = before or active
    try:
        yield
    finally:
        _Threads.local.serial = before


def side_by_side(jobs: Sequence[Callable[[], T]], work: float = math.inf) -> list[T]:
    """Run jobs that spend their time in serial kernels, which release the GIL, on as many threads as Numba may use."""

    def alone(job: Callable[[], T]) -> T:
        with serial():
            return job()

    if len(jobs) < 2 or work < _WORK_PER_THREAD:
        return [job() for job in jobs]
    if _Threads.forked or getattr(_Threads.local, "serial", False) or numba.get_num_threads() < 2:
        return [alone(job) for job in jobs]
    with ThreadPoolExecutor(numba.get_num_threads()) as pool:
        return list(pool.map(alone, jobs))


class Parallel:
    """Decorator: ``kernel(chunks, ...)`` runs ``function(chunk, chunks, ...)`` for every chunk."""

    def __init__(self, function: Callable[..., None]) -> None:
        self._function = function
        self._body = jit(function)
        self.__doc__ = function.__doc__

    @cached_property
    def _driver(self) -> Any:
        # Numba caches neither closures over kernels nor kernels passed as arguments, so the loop is
        # written out. It carries the body's file name, which ties its cache entry to that file.
        function = self._function
        name = f"{function.__name__}_in_parallel"
        arguments = ", ".join(list(inspect.signature(function).parameters)[1:])
        source = (
            f"def {name}({arguments}):\n    for chunk in prange(chunks):\n        body(int64(chunk), {arguments})\n"
        )
        scope = {"__name__": function.__module__, "body": self._body, "prange": numba.prange}
        scope["int64"] = np.int64
        exec(compile(source, function.__code__.co_filename, "exec"), scope)
        return jit(scope[name], parallel=True)

    def __call__(self, chunks: int, *arguments: Any) -> None:
        wanted = chunks > 1 and not (_Threads.forked or getattr(_Threads.local, "serial", False))
        if wanted and not _Threads.lock.locked():
            with _Threads.lock:
                self._driver(chunks, *arguments)
        else:
            for chunk in range(chunks):
                self._body(chunk, chunks, *arguments)
