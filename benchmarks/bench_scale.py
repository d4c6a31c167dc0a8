"""Sparse couplings, up to a million nodes. Writes figures/scale.png."""

import json
import pickle
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import ot
from matplotlib.figure import Figure
from scipy.optimize import quadratic_assignment

import datasets
import nx_partnet as pn
from common import in_new_process, pair, peak_memory, save, seconds, table, timed

SOLVERS: dict[str, Callable[..., Any]] = {
    "nx-partnet": pn.align,
    "POT": lambda A, B: ot.gromov.gromov_wasserstein(A.toarray().astype(float), B.toarray().astype(float)),
    "SciPy": lambda A, B: quadratic_assignment(A.toarray(), B.toarray(), options={"maximize": True}),
}


def measure_here(path: str) -> None:
    """Runs in a process of its own, so that the peak memory is this call's."""
    solver, (A, B, truth), options = pickle.loads(Path(path).read_bytes())
    for as_sparse in (False, True):
        pn.align(*pair("random, 10% rewired", 0)[:2], sparse=as_sparse)
    before = peak_memory()
    result, time = timed(SOLVERS[solver], A, B, **options)
    peak, scores = peak_memory(), [0.0, 0.0]
    if isinstance(result, pn.Alignment):
        scores = [pn.metrics.node_correctness(result, truth), np.mean([result.confidence.get(u, 0) for u in truth])]
    print(json.dumps([*scores, time, peak, peak - before]))


def measure(case: datasets.Pair, solver: str = "nx-partnet", **options: Any) -> list[float]:
    """Accuracy, mean confidence, time, the process's peak memory, and the part of it that the call added."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "case")).write_bytes(pickle.dumps((solver, case, options)))
        return json.loads(in_new_process(f"import bench_scale; bench_scale.measure_here({str(path)!r})"))


@cache
def power_law(n: int, solver: str = "nx-partnet") -> list[float]:
    rng = np.random.default_rng(0)
    return measure(datasets.thinned_matrices(datasets.power_law(n, rng), rng), solver)


def cases(rng: np.random.Generator) -> Iterator[tuple[str, list[float]]]:
    for name in ("facebook", "ca-AstroPh"):
        yield name, measure(datasets.thinned_matrices(datasets.edge_array(f"graphs/{name}"), rng))
    case = datasets.thinned_matrices(datasets.random_edges(100_000, rng), rng)
    yield "Random, 100,000 nodes", measure(case)
    yield "Random, 100,000 nodes, 1% known", measure(case, known=dict(list(case[2].items())[:1000]))
    yield "acm-dblp as it is, nothing known", measure(datasets.acm_dblp(rng)[:3])
    yield (
        "Hypergraph, 100,000 nodes",
        measure(datasets.thinned_hypergraphs(datasets.uneven_hyperedges(100_000, rng), 0.05, rng)),
    )
    yield "yeast +20% as it is, `sparse=True`", measure(datasets.REAL["yeast +20%"](rng), sparse=True)
    yield "centaur mesh, 15,768 nodes", measure(datasets.thinned_matrices(datasets.edge_array("meshes/centaur"), rng))


def rows() -> Iterator[list[Any]]:
    runs = [dict(cases(np.random.default_rng(shuffle))) for shuffle in range(2)]
    means = {name: np.mean([run[name] for run in runs], axis=0) for name in runs[0]}
    for name, (share, chance, time, peak, added) in (
        means | {f"Power law, {n:,} nodes": power_law(n) for n in (10**5, 10**6)}
    ).items():
        yield [name, share, chance, seconds(time), f"{peak / 1e9:.2f} GB", f"{added / 1e9:.2f} GB"]


def plot() -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    axes = figure.subplots(1, 2)
    for solver, sizes in (
        ("nx-partnet", (300, 1000, 3000, 10**4, 10**5, 10**6)),
        ("POT", (300, 600, 1000)),
        ("SciPy", (300, 1000, 2000)),
    ):
        runs = np.array([power_law(n) if solver == "nx-partnet" else power_law(n, solver) for n in sizes])
        for ax, values, label in zip(
            axes, (runs[:, 2], runs[:, 3] / 1e9), ("seconds", "peak memory of the process, GB")
        ):
            ax.loglog(sizes, values, "o-", label=solver)
            ax.set(xlabel="nodes", ylabel=label)
    axes[0].legend()
    return figure


def main() -> None:
    columns = ["Case", "Accuracy", "Mean confidence", "Time", "Peak memory", "Of which the call"]
    table("Large networks", columns, rows())
    save(plot(), "scale")
