"""Timing, tables, and the peers that several benchmarks share."""

import os
import pickle
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

import datasets

SHUFFLES = 5


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # runs with a fixed number of iterations warn that they did not converge
        start = time.perf_counter()
        return function(*arguments, **options), time.perf_counter() - start


def median_time(repeats: int, function: Callable[..., Any], *arguments: Any, **options: Any) -> float:
    """After one call that is not counted."""
    return float(np.median([timed(function, *arguments, **options)[1] for _ in range(repeats + 1)][1:]))


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print Markdown, a row as soon as it is ready."""
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
    for row in rows:
        print(f"| {' | '.join(f'{cell:.3f}' if isinstance(cell, float) else str(cell) for cell in row)} |", flush=True)


def save(figure: Any, name: str) -> None:
    """Write a plot to the folder ``figures``."""
    Path("figures").mkdir(exist_ok=True)
    figure.savefig(Path("figures", f"{name}.png"), dpi=110)


def seconds(value: float) -> str:
    return f"{value:.1f} s" if value >= 0.95 else f"{1000 * value:.3g} ms"


def times(ratio: float) -> str:
    return f"{ratio:.1f}×" if ratio < 20 else f"{ratio:.0f}×"


def in_new_process(code: str, environment: dict[str, str] | None = None) -> str:
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, cwd=Path(__file__).parent, env=environment, check=True, capture_output=True, text=True
    ).stdout


def peak_memory() -> float:
    """This process's highest resident size in bytes, on Linux. Unlike ``ru_maxrss`` it ignores the parent's."""
    return 1024 * float(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


@cache
def pair(name: str, shuffle: int) -> datasets.Pair:
    return (datasets.REAL | datasets.GENERATED)[name](np.random.default_rng(shuffle))


def matrices(name: str) -> list[np.ndarray]:
    return [nx.to_numpy_array(G) for G in pair(name, 0)[:2]]


@cache
def pot(name: str) -> tuple[Any, float]:
    """POT's coupling and log for the first shuffle, and its time."""
    import ot

    return timed(ot.gromov.gromov_wasserstein, *matrices(name), log=True)


@cache
def scipy_faq(name: str) -> tuple[Any, float]:
    from scipy.optimize import quadratic_assignment

    return timed(quadratic_assignment, *matrices(name), options={"maximize": True})


def python_from(variable: str, what: str) -> str:
    if not os.environ.get(variable):
        sys.exit(f"set {variable} to the Python of an environment with {what}")
    return os.environ[variable]


def in_worker(
    python: str, name: str, arguments: Sequence[Any], warm_ups: Sequence[Any] = (), **options: Any
) -> tuple[Any, float]:
    """The result of a call in `worker`, and its time."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "call")).write_bytes(pickle.dumps((name, warm_ups, arguments, options)))
        subprocess.run([python, Path(__file__).with_name("worker.py"), path], check=True, stderr=subprocess.DEVNULL)
        return pickle.loads(path.read_bytes())
