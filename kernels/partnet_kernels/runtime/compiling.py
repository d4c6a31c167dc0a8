"""How kernels are compiled: on first use, and kept on disk.

Two things here are not part of Numba's documented interface: the cache in `cache`, and the option that turns off
reference counting. Both are used only on the versions of Numba that they were tested with. Any other version gets
Numba's own cache and counts references, which gives the same results more slowly.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# Numba compiles a helper again for each type of argument, and each constant is a type of its own. Kernels cast their
# arguments with these, so that one version serves all calls.
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
uint64: Callable[[Any], int] = np.uint64  # type: ignore[assignment]
boolean: Callable[[bool], bool] = np.bool_  # type: ignore[assignment]

IS_TESTED_NUMBA = (0, 61) <= numba.version_info.short <= (0, 68)
NO_REFERENCE_COUNTS = {"_nrt": False} if IS_TESTED_NUMBA else {}
_OPTIONS = {
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},  # enough to vectorise sums; infinities stay legal
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def jit(function: Callable[_Arguments, _Result], **options: bool) -> Callable[_Arguments, _Result]:
    """A kernel that Python calls. It releases the GIL, and is kept on disk where a folder is writable."""
    options = {"nogil": True, **options}
    if numba.config.DISABLE_JIT:
        return function
    if IS_TESTED_NUMBA:
        from .cache import Cache

        kernel = numba.njit(**_OPTIONS, **options)(function)
        kernel._cache = Cache(function)
        return kernel
    try:
        return numba.njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:  # Numba found no folder that it can write to
        return numba.njit(**_OPTIONS, **options)(function)


def lean(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """A kernel that allocates nothing. It skips reference counting, which is slow for tuples of arrays."""
    return jit(function, **NO_REFERENCE_COUNTS)


def inline(function: Callable[..., Any], allocates: bool = False) -> Any:
    """A helper that only kernels can call."""
    counting = {} if allocates else NO_REFERENCE_COUNTS
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS, **counting)(function)


def inline_once(function: Callable[..., Any]) -> Any:
    """A large helper with one caller. Numba pastes it into that, and so does not compile it by itself as well."""
    return numba.njit(inline="always")(function)


def cache_folder() -> Path | None:
    """Where kernels are kept, or None if they cannot be."""
    if IS_TESTED_NUMBA:
        from .cache import Cache, writable_folder

        return None if Cache.unsaved else writable_folder()
    try:
        return Path(numba.njit(cache=True)(cache_folder).stats.cache_path).parent
    except RuntimeError:
        return None
