"""What compiling the kernels costs, from an empty cache."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from typing import Any
from unittest.mock import patch

from common import in_worker, pair, seconds, table, timed


def rows() -> Iterator[list[Any]]:
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        for name in ("The first `align` on a machine", "The first `align` in a later process"):
            yield [name, seconds(in_worker(sys.executable, "align", pair("yeast +20%", 0)[:2])[1])]
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        command = [sys.executable, "-m", "nx_partnet", "compile"]
        yield ["`nx-partnet compile`", seconds(timed(subprocess.run, command, check=True, capture_output=True)[1])]


def main() -> None:
    table("Start-up", ["Work", "Time"], rows())
