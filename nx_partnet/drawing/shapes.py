"""Two surfaces or clouds of points side by side, with the colours of one carried to the other."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..model import checks
from ..model.checks import Array
from ..model.low_rank import SquaredDistances
from ..model.network import PartitionedNetwork
from ..model.surface import SurfaceDistances
from ..results.alignment import Alignment, match_of
from . import canvas

Shape = SquaredDistances | SurfaceDistances

_TILT = np.array([[0.91, 0.0, -0.42], [0.07, 0.98, 0.16], [0.41, -0.17, 0.9]])  # so that no limb hides its twin
_AMBIENT = 0.55  # the brightness of a face that is seen edge on


def shape_of(G: Any) -> Shape | None:
    block = G.blocks.get((0, 0)) if isinstance(G, PartitionedNetwork) else None
    return block if isinstance(block, Shape) else None


def _in_view(points: Array) -> Array:
    """Turn the points so that the widest direction is across and the narrowest is in depth, within a unit box."""
    centred = points - points.mean(0)
    axes = np.linalg.svd(centred[:: 1 + len(points) // 2000], full_matrices=False)[2][:3]
    axes = axes * np.where(axes[np.arange(len(axes)), np.abs(axes).argmax(1)] < 0, -1, 1)[:, None]
    if axes.shape == (3, 3):
        axes[2] = np.cross(axes[0], axes[1])  # a view is never a mirror image
    view = np.pad(centred @ axes.T, ((0, 0), (0, 3 - len(axes))))
    view = view @ _TILT.T if len(axes) == 3 else view
    return (view - (view.max(0) + view.min(0)) / 2) / (np.ptp(view, axis=0).max() or 1)


def _draw(ax: Any, shape: Shape, view: Array, colours: Array) -> None:
    """Draw a shape from back to front."""
    if isinstance(shape, SurfaceDistances):
        rows = np.full(shape.surface.size, -1)
        rows[shape.places] = np.arange(shape.places.size)
        faces = rows[shape.surface.faces]
        faces = faces[(faces >= 0).all(1)]
        faces = faces[np.argsort(view[faces, 2].sum(1))]
        normals = np.cross(view[faces[:, 1]] - view[faces[:, 0]], view[faces[:, 2]] - view[faces[:, 0]])
        facing = np.abs(normals[:, 2:]) / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300)
        shaded = colours[faces].mean(1) * (_AMBIENT + (1 - _AMBIENT) * facing)
        polygons = checks.extra("matplotlib.collections", "plot").PolyCollection
        ax.add_collection(
            polygons(view[faces, :2], facecolors=shaded, edgecolors=shaded, linewidths=0.3, rasterized=True)
        )
    else:
        order = np.argsort(view[:, 2])
        size = float(np.clip(30000 / len(view), 1, 40))
        ax.scatter(*view[order, :2].T, s=size, c=colours[order], linewidths=0, rasterized=True)


def draw_shapes(shapes: Sequence[Shape], result: Alignment, ax: Any) -> Any:
    """Colour the second shape by position, and give each point of the first its partner's colour."""
    if result.coupling.shape != tuple(shape.shape[0] for shape in shapes):
        raise ValueError("the result was computed for other networks; pass them in the same order")
    views = [_in_view(shape.points) for shape in shapes]
    ranks = np.argsort(np.argsort(views[1], axis=0), axis=0) / len(views[1])
    second = 0.1 + 0.9 * ranks
    match = match_of(result, 0)
    first = np.where(match[:, None] >= 0, second[match], canvas.GREY)
    ax = canvas.axes(ax, 12, 6.3)
    for side, (shape, view, colours) in enumerate(zip(shapes, views, (first, second))):
        _draw(ax, shape, view + (1.1 * side, 0, 0), colours)
    return ax
