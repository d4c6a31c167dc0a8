"""Axes, lines, names and colours that all pictures share."""

from typing import Any

import numpy as np

from ..model import checks
from ..model.checks import Array

GREY, RED, BLUE = (0.72, 0.72, 0.72), (0.84, 0.15, 0.16), (0.0, 0.4, 0.8)
ALL_NAMED = 40  # elements; more names than this cannot all be read
FONT, _LONGEST = 7, 40  # a name's size in points, and its letters
_LETTER, _GAP = 0.62 * FONT, 3 * FONT  # a letter's width, and the room between names that mark out a picture


def axes(ax: Any, width: float, height: float) -> Any:
    if ax is not None:
        return ax
    return checks.extra("matplotlib.pyplot", "plot").subplots(figsize=(width, height), layout="constrained")[1]


def panels(ax: Any, count: int) -> tuple[Any, list[Any]]:
    """Return the axes for the caller to return, and ``count`` axes to draw on: the user's own, or insets in one."""
    if ax is not None and np.ndim(ax):
        if np.size(ax) != count:
            raise ValueError(f"ax holds {np.size(ax)} axes, and {count} are needed")
        return ax, list(np.ravel(ax))
    ax = axes(ax, 2.6 * count, 2.9)
    ax.set_axis_off()
    return ax, [ax.inset_axes(((place + 0.04) / count, 0, 0.92 / count, 0.88)) for place in range(count)]


def colours(positions: Array) -> Array:
    """Colour points by their direction and distance from the centre, so that neighbours look alike."""
    x, y = (positions - np.median(positions, axis=0)).T
    reach = np.argsort(np.argsort(np.hypot(x, y))) / len(x)
    hsv = np.column_stack(
        [0.07 + 0.83 * (np.arctan2(y, x) / (2 * np.pi) % 1), 0.35 + 0.35 * reach, 0.98 - 0.12 * reach]
    )
    return checks.extra("matplotlib.colors", "plot").hsv_to_rgb(hsv)


def lines(ax: Any, positions: Array, ends: Array, **style: Any) -> None:
    collection = checks.extra("matplotlib.collections", "plot").LineCollection
    ax.add_collection(collection(positions[ends], **style))


def apart(points: Array, lengths: Array, most: int) -> list[int]:
    """Choose up to ``most`` names of these lengths that do not overlap, preferring the first. The unit is the point."""
    kept = list[int]()
    for place, point in enumerate(points):
        across, down = np.abs(points[kept] - point).T
        if (
            len(kept) < most
            and (np.maximum(across - _LETTER * (lengths[kept] + lengths[place]) / 2, down) > _GAP).all()
        ):
            kept.append(place)
    return kept


def short(name: Any) -> str:
    """Shorten a long name in the middle, because names may differ at either end."""
    text, half = str(name), _LONGEST // 2
    return text if len(text) <= _LONGEST else f"{text[:half]}…{text[-half:]}"


def name(ax: Any, point: Array, text: Any) -> None:
    plate = {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.6, "linewidth": 0}
    ax.annotate(short(text), point, ha="center", va="center", fontsize=FONT, zorder=4, parse_math=False, bbox=plate)
