"""Writes the outputs. Their paths are checked before the work, and they are written whole or not at all."""

import os
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from ..io import packing, writing
from ..model import checks, files


def _identity(path: str) -> Any:
    """Return a key that is equal for two paths to one file, through links and on disks that ignore case."""
    if os.path.exists(path):
        found = os.stat(path)
        return found.st_dev, found.st_ino
    target = Path(os.path.realpath(path))
    with tempfile.NamedTemporaryFile(prefix=".case", dir=target.parent) as probe:
        caseless = Path(probe.name).with_name(Path(probe.name).name.upper()).exists()
    return _identity(str(target.parent)), target.name.casefold() if caseless else target.name


def check(
    outputs: Sequence[str | None], inputs: Sequence[str | None], plot: str | None = None, report: str | None = None
) -> None:
    if inputs.count("-") > 1:
        raise ValueError("standard input can be read only once")
    if list(outputs[:1]) in ([], [None], ["-"]) and sys.stdout is None:
        raise ValueError("standard output is closed" + "; name a file with -o" * bool(outputs))
    if [own or "-" for own in outputs[:1]].count("-") + [*outputs[1:], plot, report].count("-") > 1:
        raise ValueError("only one output can go to standard output; name a file with -o")
    sources = [packing.split_member(path)[0] for path in inputs if path]
    taken = {_identity(path) for path in sources if os.path.isfile(path)}
    if "-" in inputs and sys.stdin is not None:
        with suppress(OSError):  # it may stand for a file
            taken.add((os.fstat(sys.stdin.fileno()).st_dev, os.fstat(sys.stdin.fileno()).st_ino))
    for path in filter(None, [*outputs, plot, report]):
        folder = Path(os.path.realpath(path)).parent
        if path == "-" or files.is_stream(path):
            continue
        if os.path.isdir(path) or path.endswith(("/", os.sep)) or not folder.is_dir():
            raise ValueError(f"cannot write {path}: it is a folder, or its folder does not exist")
        try:
            tempfile.TemporaryFile(dir=folder).close()
            files.check_unprotected(path)
        except OSError as error:
            raise ValueError(f"cannot write {path}: {error.strerror}") from error
        if (own := _identity(path)) in taken:
            raise ValueError(f"{path} is named twice, and would be overwritten")
        taken.add(own)
        writing.check_kind(path)
    if plot:
        checks.choice(Path(plot).suffix.lower(), "kind of picture", (".png", ".pdf", ".svg", ".jpg"))
    if plot or report:
        checks.extra("matplotlib.figure", "plot")


def _print(content: bytes) -> None:
    """Write all of the content to standard output, which may accept only a part at a time if it is unbuffered."""
    if sys.stdout is None:
        raise ValueError("standard output is closed")
    if not hasattr(sys.stdout, "buffer"):
        sys.stdout.write(content.decode())
        return
    sys.stdout.flush()
    rest = memoryview(content)
    while rest:
        rest = rest[sys.stdout.buffer.write(rest) or 0 :]
    sys.stdout.flush()


def _saved(saved: Any) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        saved.save(path := Path(folder, "saved.npz"))
        return path.read_bytes()


def _draft(stack: ExitStack, path: str, content: bytes) -> None:
    try:
        file = stack.enter_context(files.replacing(path))
        file.write(content)
        file.flush()
    except OSError as error:
        error.filename = error.filename or path
        raise


def write(
    main: writing.Cells | str, output: str | None, others: dict[str, bytes], save: str | None = None, saved: Any = None
) -> None:
    """Write all outputs, and only then move them into place. ``main`` is a table or a text."""
    output = output or "-"
    contents = others | {output: main.encode() if isinstance(main, str) else writing.as_bytes(main, output)}
    contents |= {save: _saved(saved)} if save else {}
    printed = contents.pop("-", b"")
    has_reader = True
    with ExitStack() as stack:
        for path in sorted(contents, key=files.is_stream):  # those come last, since they cannot be taken back
            _draft(stack, path, contents[path])
        try:
            if printed:
                _print(printed)
        except BrokenPipeError:  # as with `| head`, which is no reason to drop the files
            has_reader = False
    if not has_reader:
        raise BrokenPipeError
