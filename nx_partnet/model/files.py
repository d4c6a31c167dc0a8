"""Writing a file whole or not at all."""

import errno
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

PathLike = str | os.PathLike[str]
_LINKS = 40  # followed at most, as by Linux


def descriptor_of(path: PathLike) -> int | None:
    """Return the number of the open file that a path such as /dev/stdout stands for, or None."""
    own = Path(path).absolute()
    for _ in range(_LINKS):
        if own.name.isdecimal() and os.path.realpath(own.parent) == os.path.realpath("/dev/fd"):
            return int(own.name)
        if not own.is_symlink():
            break
        own = own.parent / own.readlink()
    return None


def is_stream(path: PathLike) -> bool:
    """Whether it is a pipe, a device or a file that is already open. Those are written to, and never replaced."""
    special = os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    return special or descriptor_of(path) is not None


def check_unprotected(path: PathLike) -> None:
    """Refuse a write-protected file. Renaming another file over it would bypass the protection."""
    writers = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
    if os.path.exists(path) and not (os.access(path, os.W_OK) and os.stat(path).st_mode & writers):
        raise PermissionError(errno.EACCES, "it is write-protected", os.fspath(path))


@contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of ``path`` only once it is complete."""
    if is_stream(path):
        descriptor = descriptor_of(path)
        with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
            yield stream
        return
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: the folder {target.parent} does not exist")
    check_unprotected(path)
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
