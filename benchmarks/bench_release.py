"""Beside the last release, in one run. NX_PARTNET_RELEASED names the Python of an environment that has it."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import datasets
from common import in_worker, pair, python_from, seconds, table, times

SHUFFLES = 3
CASES = {
    "yeast +20%": datasets.REAL["yeast +20%"],
    "ca-AstroPh, 5% removed": lambda rng: datasets.thinned_matrices(datasets.edge_array("graphs/ca-AstroPh"), rng),
    "Cora hypergraph, 10% removed": lambda rng: datasets.thinned_hypergraphs(
        datasets.hyperedges("cora-cocitation"), 0.1, rng
    ),
}
REAL = {
    **{name: datasets.OBSERVED[name] for name in ("phone-email", "foursquare-twitter", "acm-dblp", "fly-larva")},
    "euroroad, 10% rewired": lambda rng: (*datasets.REAL["euroroad, 10% rewired"](rng), {}),
    "worms 4–5": datasets.OBSERVED["worms 4–5"],
}
MANUAL = [Path(__file__).parents[1] / "README.md", *sorted((Path(__file__).parents[1] / "docs").glob("*.md"))]


def _aligned(
    python: str, case: datasets.Pair, warm_ups: list[Any], repeats: int, **options: Any
) -> tuple[float, float, float]:
    G, H, truth = case
    mapping, took, peak = in_worker(python, "align", (G, H), warm_ups, repeats, **options)
    return float(np.mean([mapping.get(u) == v for u, v in truth.items()])), took, peak


def _row(name: str, old: Any, new: Any) -> list[Any]:
    cells = [f"{value:.3f}, {seconds(took)}, {peak / 1e9:.2f} GB" for value, took, peak in (old, new)]
    return [name, *cells, times(old[1] / new[1])]


def real(pythons: list[str]) -> Iterator[list[Any]]:
    """Two small pairs load the kernels, as dense and as sparse couplings."""
    rng = np.random.default_rng(0)
    warm_ups = [
        pair("netscience, 10% rewired", 0)[:2],
        datasets.thinned_matrices(datasets.power_law(3500, rng), rng)[:2],
    ]
    for name, make in REAL.items():
        cases = [make(np.random.default_rng(shuffle)) for shuffle in range(SHUFFLES)]
        runs = [
            [_aligned(python, case[:3], warm_ups, 1, known=case[3] or None) for python in pythons] for case in cases
        ]
        yield _row(name, *np.mean(runs, axis=0))


def warm(pythons: list[str]) -> Iterator[list[Any]]:
    for name, make in CASES.items():
        cases = [make(np.random.default_rng(shuffle)) for shuffle in range(SHUFFLES)]
        runs = [[_aligned(python, case, [case[:2]], 3) for python in pythons] for case in cases]
        yield _row(name, *np.mean(runs, axis=0))
    graphs = [G for G in datasets.mutag()[0] if 12 <= len(G) <= 23][:40]
    runs = [in_worker(python, "distances", (graphs,), [(graphs[:8],)], 3) for python in pythons]
    yield _row("All distances among 40 graphs of 12 to 23 nodes", *((np.mean(d), *rest) for d, *rest in runs))
    rng = np.random.default_rng(0)
    warm_ups = [datasets.thinned_matrices(datasets.power_law(50_000, rng), rng)[:2]]
    for n in (10**5, 10**6):
        case = datasets.thinned_matrices(datasets.power_law(n, rng), rng)
        yield _row(f"Power law, {n:,} nodes", *(_aligned(python, case, warm_ups, 1) for python in pythons))


def _spent(command: list[str], cache: str) -> tuple[float, float]:
    """Seconds on the clock, and of all processors."""
    before, start = sum(os.times()[2:4]), time.perf_counter()
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "MPLBACKEND": "Agg"}
    subprocess.run(command, cwd=cache, env=environment, check=True, capture_output=True)
    return time.perf_counter() - start, sum(os.times()[2:4]) - before


def cold(pythons: list[str]) -> Iterator[list[Any]]:
    runs = []
    for python in pythons:
        with tempfile.TemporaryDirectory() as cache:
            os.environ["NUMBA_CACHE_DIR"] = cache
            runs.append([_aligned(python, pair("yeast +20%", 0), [], 1) for _ in range(2)])
    del os.environ["NUMBA_CACHE_DIR"]
    for name, both in zip(("The first `align` ever, on yeast", "The first in a later process"), zip(*runs)):
        yield _row(name, *both)


def first_day() -> Iterator[list[Any]]:
    code = "\n".join(block for page in MANUAL for block in re.findall(r"(?s)```python\n(.*?)```", page.read_text()))
    for name, arguments in (
        ("All examples in the manual", ["-c", code]),
        ("`nx-partnet compile`", ["-m", "nx_partnet", "compile"]),
    ):
        with tempfile.TemporaryDirectory() as cache:
            first, again = (_spent([sys.executable, *arguments], cache) for _ in range(2))
        yield [name, *(seconds(own - other) for own, other in zip(first, again))]


def main() -> None:
    pythons = [python_from("NX_PARTNET_RELEASED", "the last release"), sys.executable]
    columns = ["Work", "Released: accuracy or mean distance, time, memory", "Now", "Faster by"]
    table("Beside the last release", columns, (row for part in (real, warm, cold) for row in part(pythons)))
    table("Time spent compiling, from an empty cache", ["Work", "On the clock", "Of all processors"], first_day())
