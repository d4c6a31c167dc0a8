"""Axes, layouts and colours that all pictures share."""

from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..model import checks
from ..model.checks import Array, Matrix

LARGEST = 20_000
GREY, RED = (0.72, 0.72, 0.72), (0.84, 0.15, 0.16)


def axes(ax: Any, width: float, height: float) -> Any:
    if ax is not None:
        return ax
    return checks.extra("matplotlib.pyplot", "plot").subplots(figsize=(width, height), layout="constrained")[1]


def panels(ax: Any, count: int) -> tuple[Any, list[Any]]:
    """What to return, and ``count`` axes: the user's own, or insets side by side in one."""
    if ax is not None and np.ndim(ax):
        if np.size(ax) != count:
            raise ValueError(f"ax holds {np.size(ax)} axes, and {count} are needed")
        return ax, list(np.ravel(ax))
    ax = axes(ax, 2.6 * count, 2.9)
    ax.set_axis_off()
    return ax, [ax.inset_axes(((place + 0.04) / count, 0, 0.92 / count, 0.88)) for place in range(count)]


def layout(links: Matrix) -> Array:
    """Positions in the unit square: a spring layout for each component, the largest on top of the others."""
    n = links.shape[0]
    if n > LARGEST:
        raise ValueError(f"a picture of {n:,} elements would be a blot; draw at most {LARGEST:,}, or use draw_coupling")
    links = sparse.csr_array((links + links.T) != 0, dtype=float)
    parts = connected_components(links, directed=False)[1]
    groups = sorted(np.split(np.argsort(parts, kind="stable"), np.bincount(parts).cumsum()[:-1]), key=len, reverse=True)
    width = max(np.sqrt(len(groups[0])), 1.1 * np.sqrt(n))
    positions, x, y, height = np.empty((n, 2)), 0.0, 0.0, 0.0
    for group in groups:
        side, G = np.sqrt(group.size), nx.from_scipy_sparse_array(links[group][:, group])
        found = nx.spring_layout(G, seed=0, iterations=50 if group.size < 2000 else 10)
        if x + side > width:
            x, y, height = 0.0, y + height, 0.0
        local = np.array([found[place] for place in range(group.size)])
        if group.size > 100:  # a few long tails would squeeze everything else into a dot
            local -= np.median(local, axis=0)
            local /= np.maximum(np.linalg.norm(local, axis=1, keepdims=True), 1e-9) ** 0.4
        positions[group] = (x, y) + side * (0.05 + 0.9 * _unit(local))
        x, height = x + side, max(height, side)
    return _unit(positions * (1, -1))


def _unit(positions: Array) -> Array:
    spread = np.ptp(positions, axis=0)
    return np.where(spread > 0, (positions - positions.min(0)) / np.where(spread > 0, spread, 1), 0.5)


def colours(positions: Array) -> Array:
    """Hue by direction from the centre, and saturation by distance, so that neighbours look alike."""
    x, y = (positions - np.median(positions, axis=0)).T
    reach = np.argsort(np.argsort(np.hypot(x, y))) / len(x)
    hsv = np.column_stack(
        [0.07 + 0.83 * (np.arctan2(y, x) / (2 * np.pi) % 1), 0.35 + 0.35 * reach, 0.98 - 0.12 * reach]
    )
    return checks.extra("matplotlib.colors", "plot").hsv_to_rgb(hsv)


def lines(ax: Any, positions: Array, ends: Array, **style: Any) -> None:
    collection = checks.extra("matplotlib.collections", "plot").LineCollection
    ax.add_collection(collection(positions[ends], **style))
