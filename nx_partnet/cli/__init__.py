"""The ``nx-partnet`` command. Results go to standard output, and everything else to standard error."""

import os
import sys
import warnings
from collections.abc import Sequence

from .parser import build_parser

_BROKEN_PIPE, _INTERRUPTED = 141, 130  # as a shell reports those signals


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    try:
        from . import commands

        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            status = getattr(commands, arguments.command.replace("-", "_"))(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has seen enough, as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except OSError as error:
        _say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        return arguments.failure
    except (ImportError, MemoryError, TypeError, ValueError) as error:
        _say(f"error: {error}")
        return arguments.failure
    except (KeyboardInterrupt, SystemError) as error:
        # Numba reports an interrupt that lands in one of its calls as a SystemError.
        cause: BaseException | None = error
        while cause is not None and not isinstance(cause, KeyboardInterrupt):
            cause = cause.__cause__
        if cause is None:
            raise
        _say("interrupted")
        return _INTERRUPTED
    return status or 0


def _say(message: str) -> None:
    print("nx-partnet:", " ".join(message.splitlines()), file=sys.stderr)
