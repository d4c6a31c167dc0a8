"""Keeping BLAS to one thread. After each call its other threads spin for a while, on cores that our kernels need."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import threadpoolctl


class _Blas:
    """The limit on BLAS's threads. It belongs to the whole process, so the last thread to finish restores it."""

    lock = threading.Lock()
    users = 0
    limit: Any = None


@cache
def _controller() -> Any:
    return threadpoolctl.ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    with _Blas.lock:
        if _Blas.users == 0:
            _Blas.limit = _controller().limit(limits=1, user_api="blas")
        _Blas.users += 1
    try:
        yield
    finally:
        with _Blas.lock:
            _Blas.users -= 1
            if _Blas.users == 0:
                _Blas.limit.restore_original_limits()
