"""Makes a read of unset memory show: ``np.empty`` gives NaN, or an index that is far out of range."""

import importlib
import pkgutil

import numpy as np


def _spoilt(array):
    array.fill({"f": np.nan, "b": True, "O": None}.get(array.dtype.kind, 0))
    if array.dtype.kind in "iu":
        array.fill(np.iinfo(array.dtype).max // 2)
    return array


class _Numpy:
    def __getattr__(self, name):
        return getattr(np, name)

    def empty(self, *arguments, **options):
        return _spoilt(np.empty(*arguments, **options))

    def empty_like(self, *arguments, **options):
        return _spoilt(np.empty_like(*arguments, **options))


def spoil(package):
    """In every module of a package. Numba takes only the real NumPy, so kernels need ``NUMBA_DISABLE_JIT``."""
    for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if not found.name.endswith("__main__") and hasattr(module := importlib.import_module(found.name), "np"):
            module.np = _Numpy()
