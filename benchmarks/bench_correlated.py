"""Correlated random graphs of 500 nodes, with no known pairs. Writes figures/correlated.png."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import baselines
import datasets
import nx_partnet as pn
from common import pair, save, seconds, table, timed

SAMPLES = 8
HIGH_EFFORT = 10


class Family(NamedTuple):
    make: Callable[[float, np.random.Generator], datasets.Case]
    # By noise, the accuracy of the chained GNN and of Frank–Wolfe from a convex start. Both are from Lelarge,
    # "Chaining 2-FWL GNNs for Combinatorial Graph Alignment" (2025).
    published: dict[float, tuple[float, float]]


FAMILIES = {
    "Mean degree 4": Family(
        partial(datasets.correlated, 4),
        {0.1: (0.96, 0.96), 0.2: (0.93, 0.73), 0.25: (0.85, 0.13), 0.3: (0.52, 0.04), 0.35: (0.09, 0.02)},
    ),
    "Mean degree 80": Family(
        partial(datasets.correlated, 80), {0.1: (1.0, 1.0), 0.2: (0.99, 1.0), 0.25: (0.62, 0.21), 0.3: (0.01, 0.01)}
    ),
    "10-regular": Family(
        partial(datasets.swapped_regular, 10),
        {0.0: (1.0, 0.002), 0.05: (0.95, 0.003), 0.1: (0.56, 0.003), 0.15: (0.008, 0.002)},
    ),
}


def _cases(name: str, noise: float) -> list[datasets.Case]:
    return [FAMILIES[name].make(noise, np.random.default_rng(sample)) for sample in range(SAMPLES)]


@cache
def ours(name: str, noise: float, effort: float) -> tuple[float, float]:
    """The mean accuracy and time."""
    runs = []
    for G, H, truth, _ in _cases(name, noise):
        result, took = timed(pn.align, G, H, effort=effort)
        runs.append((pn.metrics.node_correctness(result, truth), took))
    return tuple(np.mean(runs, axis=0))


@cache
def scipy_faq(name: str, noise: float) -> float:
    return float(np.mean([baselines.accuracy(case) for case in _cases(name, noise)[:2]]))


def rows() -> Iterator[list[Any]]:
    for name, family in FAMILIES.items():
        for noise, published in family.published.items():
            runs = [ours(name, noise, effort) for effort in (1, HIGH_EFFORT)]
            cells = [cell for accuracy, took in runs for cell in (f"{accuracy:.2f}", seconds(took))]
            yield [name, f"{noise:g}", *cells, *(f"{value:.2f}" for value in (*published, scipy_faq(name, noise)))]


def plot() -> Figure:
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    for ax, (name, family) in zip(figure.subplots(1, len(FAMILIES), sharey=True), FAMILIES.items()):
        noises = list(family.published)
        by_network, by_convex_start = zip(*family.published.values())
        ax.plot(noises, [ours(name, noise, 1)[0] for noise in noises], "o-", label="nx-partnet")
        ax.plot(noises, [ours(name, noise, HIGH_EFFORT)[0] for noise in noises], "o-", label=f"effort={HIGH_EFFORT}")
        ax.plot(noises, by_network, "s--", label="chained GNN (published)")
        ax.plot(noises, by_convex_start, "^--", label="Frank–Wolfe, convex start (published)")
        ax.plot(noises, [scipy_faq(name, noise) for noise in noises], "x:", color="grey", label="SciPy")
        ax.set(title=name, xlabel="noise", xticks=noises)
    figure.axes[0].set_ylabel("accuracy")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    return figure


def main() -> None:
    pn.align(*pair("voles 80", 0)[:2])
    columns = ["Graphs", "Noise", "`align`", "Time", f"`effort={HIGH_EFFORT}`", "Time"]
    table("Correlated random graphs", [*columns, "Chained GNN", "Convex start", "SciPy"], rows())
    save(plot(), "correlated")
