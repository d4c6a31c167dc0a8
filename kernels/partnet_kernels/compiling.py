"""How kernels are compiled: on first use, and with as little work as Numba allows."""

import gc
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from numba.core import event
from numba.core.compiler import Compiler
from numpy.typing import NDArray

from .cache import Cache, warn_once, writable_folder

Array = NDArray[Any]

_KNOWN = numba.version_info.short <= (0, 68)  # `_Unfinished` reaches into Numba, so later ones take the long way
_OPTIONS = {
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},  # enough to vectorise sums; infinities stay legal
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


class _Watch(event.Listener):
    """Numba raises its event only when the cache misses. Then say why the call is slow, and pause the collector.

    Compiling makes millions of objects that live to its end, and looking through them takes a tenth of the time.
    """

    _outermost: Any = None
    _collecting = False

    def on_start(self, started: Any) -> None:
        if self._outermost is None and started.data["dispatcher"].py_func.__module__.startswith(__package__):
            outlook = (
                "later runs reuse them"
                if writable_folder()
                else "to keep them, set NUMBA_CACHE_DIR to a writable folder"
            )
            warn_once(f"compiling kernels for this machine; {outlook}")
            self._outermost, self._collecting = started.data["dispatcher"], gc.isenabled()
            gc.disable()

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"] is self._outermost:
            self._outermost = None
            if self._collecting:
                gc.enable()


event.register("numba:compile", _Watch())


def jit(function: Callable[..., Any], **options: Any) -> Any:
    """A kernel that Python calls. It releases the GIL, and is kept on disk where a folder is writable."""
    kernel = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    if not numba.config.DISABLE_JIT:
        kernel._cache = Cache(function)
    return kernel


def lean(function: Callable[..., Any]) -> Any:
    """A kernel that allocates nothing, so it skips reference counting, which is dear for tuples of arrays."""
    return jit(function, _nrt=False)


class _Unfinished(Compiler):
    """Stops at LLVM's intermediate form.

    Numba would optimise each helper and make machine code of it, and then do both again in every caller up the chain.
    """

    def define_pipelines(self) -> Any:
        state = self.state
        library = state.library = state.targetctx.codegen().create_library(state.func_id.func_qualname)
        library._optimize_final_module = library._finalize_final_module = partial(setattr, library, "_finalized", True)
        state.targetctx = state.targetctx.subtarget(get_executable=lambda *_: [].clear)  # any distinct built-in will do
        return super().define_pipelines()


def _widened(kind: Any) -> Any:
    """One version of a helper serves every kind of integer."""
    return numba.int64 if isinstance(kind, numba.types.Integer) else kind


def inline(function: Callable[..., Any], allocates: bool = False) -> Any:
    """A helper that only kernels can call."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": allocates}
    helper = numba.njit(**_OPTIONS, **options, pipeline_class=_Unfinished if _KNOWN else Compiler)(function)
    if _KNOWN and not numba.config.DISABLE_JIT:
        resolve = helper.get_call_template
        helper.get_call_template = lambda types, keywords: resolve(tuple(map(_widened, types)), keywords)
    return helper
