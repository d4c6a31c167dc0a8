"""The ``nx-partnet`` command. Results go to standard output, and everything else to standard error."""

import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import TextIO

_BROKEN_PIPE, _INTERRUPTED = 141, 130  # as a shell reports those signals


def main(argv: Sequence[str] | None = None) -> int:
    if sys.stderr is None:  # it is closed, and `print` would fall back on standard output
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    try:
        return _run(argv)
    except BaseException as error:
        if not _is_interrupt(error):
            raise
        _say("interrupted")
        return _INTERRUPTED


def _run(argv: Sequence[str] | None) -> int:
    from .parser import build_parser

    arguments = build_parser().parse_args(argv)
    try:
        from . import commands

        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            status = getattr(commands, arguments.command.replace("-", "_"))(arguments)
        if sys.stdout is not None:
            sys.stdout.flush()
    except BrokenPipeError:  # the reader has seen enough, as with `| head`
        _drop_unwritable(sys.stdout)
        _drop_unwritable(sys.stderr)
        return _BROKEN_PIPE
    except (ImportError, MemoryError, OSError, TypeError, ValueError) as error:
        if _is_interrupt(error):
            raise
        named = isinstance(error, OSError) and error.filename and f"{error.filename}: {error.strerror}"
        _say(f"error: {named or error}")
        _drop_unwritable(sys.stdout)
        return arguments.failure
    return status or 0


def _is_interrupt(error: BaseException | None) -> bool:
    """Whether Ctrl-C caused the error. Numba and compiled modules report an interrupt as an error of their own."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def _drop_unwritable(stream: TextIO | None) -> None:
    """Discard a stream that cannot be flushed. Python would try again at exit, and print a traceback."""
    if stream is None:
        return
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _say(message: str) -> None:
    with suppress(OSError):
        print("nx-partnet:", " ".join(message.splitlines()), file=sys.stderr)
    _drop_unwritable(sys.stderr)
