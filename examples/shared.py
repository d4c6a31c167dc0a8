"""What the examples share: the benchmark's data and tables, and a place for figures."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

sys.path.insert(0, str(Path(__file__).parents[1] / "benchmarks"))

import datasets
from common import table, timed

__all__ = ["datasets", "new_figure", "save", "table", "timed"]


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def save(figure: Figure, name: str) -> None:
    Path("figures").mkdir(exist_ok=True)
    figure.savefig(f"figures/{name}.png", dpi=100)
    print(f"\nSaved figures/{name}.png")
