"""What the examples share: the benchmark's data and tables, and a place for figures."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

sys.path.insert(0, str(Path(__file__).parents[1] / "benchmarks"))

import datasets
from common import table, timed

__all__ = ["bars", "datasets", "new_figure", "save", "table", "timed"]


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def bars(ax: Any, title: str, names: Sequence[str], ours: Any, paper: Sequence[float] = (), errors: Any = None) -> None:
    """Our value for each name, over the paper's. That may cover only the first names."""
    rows, height = np.arange(len(names)), 0.38 if paper else 0.6
    own = ax.barh(rows - bool(paper) * height / 2, ours, height, xerr=errors, color="#6baed6", label="nx-partnet")
    ax.bar_label(own, fmt="%.3g", padding=3, fontsize=8)
    if paper:
        theirs = ax.barh(rows[: len(paper)] + height / 2, paper, height, color="0.75", label="the paper")
        ax.bar_label(theirs, fmt="%.3g", padding=3, fontsize=8)
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=2, frameon=False, fontsize=9)
    ax.set_yticks(rows, names)
    ax.set_title(title, fontsize=10)
    ax.invert_yaxis()
    ax.margins(x=0.2)
    ax.spines[["top", "right"]].set_visible(False)


def save(figure: Figure, name: str) -> None:
    Path("figures").mkdir(exist_ok=True)
    figure.savefig(f"figures/{name}.png", dpi=100)
    print(f"\nSaved figures/{name}.png")
