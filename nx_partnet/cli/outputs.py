"""Where results go: checked before the work, and written whole or not at all."""

import io
import os
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from ..io import writing
from ..model import archive, checks


def _identity(path: str) -> Any:
    """What two paths share if they are one file, through links and on disks that ignore case."""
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
    taken = {_identity(path) for path in inputs if path and os.path.isfile(path)}
    if "-" in inputs and sys.stdin is not None:
        with suppress(OSError):  # it may stand for a file
            taken.add((os.fstat(sys.stdin.fileno()).st_dev, os.fstat(sys.stdin.fileno()).st_ino))
    for path in filter(None, [*outputs, plot, report]):
        folder = Path(os.path.realpath(path)).parent
        if os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path):
            continue  # a pipe or a device
        if os.path.isdir(path) or path.endswith(("/", os.sep)) or not folder.is_dir():
            raise ValueError(f"cannot write {path}: it is a folder, or its folder does not exist")
        try:
            tempfile.TemporaryFile(dir=folder).close()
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


def write(
    main: writing.Cells | str, output: str | None, others: dict[str, bytes], save: str | None = None, saved: Any = None
) -> None:
    """``main`` is a table or a text. No file takes its place until all of them are written."""
    if output:
        others = others | {output: main.encode() if isinstance(main, str) else writing.as_bytes(main, output)}
    with ExitStack() as stack:
        for path, content in others.items():
            stack.enter_context(archive.replacing(path)).write(content)
        if save:
            saved.save(save)
    if not output:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        sys.stdout.write(main if isinstance(main, str) else writing.as_text(main))
