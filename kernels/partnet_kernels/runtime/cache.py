"""Where compiled kernels are kept: a file for each, whose name says all that its content depends on.

Numba's own cache is valid for as long as a kernel's module is unchanged, though helpers from other modules are compiled
into it. Its index is written before the code, so a failed write or a race between two processes leaves it pointing at
the wrong code. And it does not read from a folder that it cannot write to, as in a container's image.

This module uses Numba's internals, so `compiling` imports it only on the versions that it was tested with.
"""

import hashlib
import logging
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

_HERE = Path(__file__).resolve().parents[1]


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


# Read now, beside the code that is being imported, in case the package is upgraded while this process runs.
_SOURCES = _digest([path.read_bytes() for path in sorted(_HERE.rglob("*.py"))])


def _folders() -> list[Path]:
    """Numba's own choices, in its order."""
    own = f"partnet_kernels_{_digest(str(_HERE))}"
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, own)]
    return [_HERE / "__pycache__", Path(AppDirs("numba", appauthor=False).user_cache_dir, own)]


def writable_folder() -> Path | None:
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@cache
def warn_once(message: str) -> None:
    logging.getLogger("nx_partnet").warning("nx-partnet: %s.", message)


class Cache(NullCache):
    unsaved = 0  # of all kernels

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__.split('.')[-1]}.{function.__name__}"

    def _file(self, signature: Any, codegen: Any) -> str:
        build = (numba.__version__, sys.implementation.cache_tag, numba.config.BOUNDSCHECK, codegen.magic_tuple())
        return f"{self._name}-{_SOURCES}-{_digest(signature, build)}.nbc"

    def _found(self, signature: Any, context: Any) -> list[Path]:
        paths = (folder / self._file(signature, context.codegen()) for folder in _folders())
        return [path for path in paths if os.path.exists(path)]

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for path in self._found(signature, context):
            with suppress(Exception):  # unreadable or cut short, so it is compiled again
                return CompileResult._rebuild(context, *pickle.loads(path.read_bytes()))
        outlook = (
            "later runs reuse them" if writable_folder() else "to keep them, set NUMBA_CACHE_DIR to a writable folder"
        )
        warn_once(f"compiling kernels for this machine; {outlook}")
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        Cache.unsaved += 1
        if (folder := writable_folder()) is None:
            return
        draft = folder / f"{uuid.uuid4().hex}.part"
        try:
            draft.write_bytes(dumps(result._reduce()))
            os.replace(draft, folder / self._file(signature, result.codegen))
            Cache.unsaved -= 1
        except OSError as error:
            warn_once(f"kernels cannot be kept in {folder} ({error.strerror}); see NUMBA_CACHE_DIR")
        for path in (draft, *(old for old in folder.glob(f"{self._name}-*.nbc") if _SOURCES not in old.name)):
            with suppress(OSError):
                path.unlink()
