"""Compiling one large kernel in a second process, while this one compiles the others.

Numba compiles under one lock, so threads cannot share that work. The second process only fills the cache. If it cannot
be started, or fails, the kernel is compiled here as usual.
"""

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

import numba

from . import threads
from .cache import writable_folder

_PROGRAM = """
import importlib, pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
module, name, types = pickle.load(sys.stdin.buffer)
getattr(importlib.import_module(module), name).compile(types)
"""
_PATIENCE = 120  # seconds


def is_loaded(kernel: Any) -> bool:
    return numba.config.DISABLE_JIT or bool(kernel.overloads)


def _stop(process: "subprocess.Popen[bytes]", parent: int, patience: float = 0) -> None:
    if os.getpid() == parent:  # and not a forked child
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(patience)
        process.kill()
        process.wait()


def compile_aside(kernel: Any, *arguments: Any) -> None:
    """Start on the version for these arguments, unless it is in the cache. Its first call waits for that."""
    cache, types = kernel._cache, tuple(map(numba.typeof, arguments))
    python = Path(sys.executable or "").name.lower().startswith("python") and not getattr(sys, "frozen", False)
    if not python or threads.allowed() < 2 or cache.awaited or cache.found(types, kernel.targetctx):
        return
    if not writable_folder():
        return
    job = pickle.dumps(sys.path) + pickle.dumps((kernel.py_func.__module__, kernel.py_func.__name__, types))
    quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    environment = os.environ | {"NUMBA_CACHE_DIR": numba.config.CACHE_DIR}
    with contextlib.suppress(OSError):
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM], stdin=subprocess.PIPE, env=environment, **quiet
        )
        parent = os.getpid()
        atexit.register(_stop, process, parent)
        cache.awaited = lambda: _stop(process, parent, _PATIENCE)
        with process.stdin as pipe:  # type: ignore[union-attr]
            pipe.write(job)
