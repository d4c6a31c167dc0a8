"""Where compiled kernels are kept. Numba picks the folder, and the files in it are ours.

Numba's own files are valid for as long as a kernel's module is unchanged, though helpers from other modules are
compiled into it. They also have an index that is written before the code, so a failed write or a race between two
processes leaves it pointing at the wrong code. Here a file's name says all that its content depends on.
"""

import contextlib
import hashlib
import logging
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


@cache
def _sources() -> str:
    return _digest([path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))])


@cache
def warn_once(message: str) -> None:
    logging.getLogger("nx_partnet").warning("nx-partnet: %s.", message)


class _Files:
    def __init__(self, folder: str, function: Callable[..., Any]) -> None:
        self._folder, self._name = Path(folder), f"{function.__module__.split('.')[-1]}.{function.__name__}"

    def path(self, key: Any) -> Path:
        build = _digest(key, numba.__version__, sys.implementation.cache_tag, numba.config.BOUNDSCHECK)
        return self._folder / f"{self._name}-{_sources()}-{build}.nbc"

    def load(self, key: Any) -> Any:
        try:
            return pickle.loads(self.path(key).read_bytes())
        except Exception:  # absent, unreadable or cut short; it is compiled again
            return None

    def save(self, key: Any, data: Any) -> None:
        draft = self._folder / f"{uuid.uuid4().hex}.part"
        try:
            draft.write_bytes(dumps(data))
            os.replace(draft, self.path(key))
        finally:
            draft.unlink(missing_ok=True)
        for other in self._folder.glob(f"{self._name}-*.nbc"):
            if _sources() not in other.name:
                with contextlib.suppress(OSError):
                    other.unlink()


class Cache(FunctionCache):
    """Raises RuntimeError if no folder is writable."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(self.cache_path, function)
        self.awaited: Callable[[], None] | None = None  # waits for another process that is filling this cache

    def holds(self, signature: Any, context: Any) -> bool:
        return self._cache_file.path(self._index_key(signature, context.codegen())).exists()

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self.awaited:
            self.awaited()
        return super().load_overload(signature, context)

    def save_overload(self, signature: Any, data: Any) -> None:
        try:
            super().save_overload(signature, data)
        except OSError as error:
            warn_once(f"kernels cannot be kept in {self.cache_path} ({error.strerror}); see NUMBA_CACHE_DIR")
