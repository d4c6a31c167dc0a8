"""Refines a rough map between two surfaces into coordinates in which they coincide.

The coordinates are the eigenfunctions of the Laplacian, or modes, which bending hardly changes. The map says how one
surface's first modes combine into the other's. That gives a better map, which determines more modes, and so on. This is
the method of Melzi, Ren, Rodolà, Sharma, Wonka and Ovsjanikov, "ZoomOut: spectral upsampling for efficient shape
correspondence" (2019).
"""

from collections.abc import Sequence

import numpy as np

from ...model.checks import Array
from ...model.surface import Surface
from ...problems.solution import Tick
from ..clouds.registration import procrustes
from .landmarks import Sketch, gaps

_MODES = range(20, 81, 6)  # how many are used in each round
_SAMPLES = 2000  # points of each surface on which the rounds work


def _sample(surface: Surface) -> tuple[Array, Array]:
    """Return points that cover the area evenly, and the share of the area that each represents."""
    steps = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    points, counts = np.unique(np.searchsorted(surface.shares.cumsum(), steps), return_counts=True)
    return points, (counts / _SAMPLES).astype(np.float32)


def common_coordinates(
    surfaces: Sequence[Surface], sketches: Sequence[Sketch], match: Array, tick: Tick
) -> list[Array]:
    """Return coordinates for all points of both surfaces, given the ``match`` of their landmarks."""
    most = min(_MODES[-1], *(surface.size for surface in surfaces))
    X, Y = (surface.modes(most).astype(np.float32) for surface in surfaces)
    (rows, shares), (columns, _) = map(_sample, surfaces)
    first, second = sketches
    partners = gaps(first.distances[rows], second.distances[columns][:, match], first.shares).argmin(1)
    for count in _MODES:
        tick()
        x = X[rows, :count]
        y = Y[columns, :count]
        mixing = procrustes(x * shares[:, None], y[partners])  # orthogonal, as for a map that keeps areas
        partners = gaps(x @ mixing, y).argmin(1)
    return [X @ mixing, Y]
