"""Finds maps between the landmarks of two surfaces that preserve the distances along them.

A body has several such maps: the true one, its mirror image, and those that swap two limbs. Distances cannot tell the
first two apart, but a mirror image reverses the orientation of the faces.
"""

from typing import NamedTuple

import numpy as np

from ...model.checks import Array
from ...model.surface import Surface

_TIPS = 8  # the first landmarks, whose partners are searched for
_REGIONS = 16  # two partial maps count as one if they send those to the same regions
_BEAM = 600  # partial maps that are kept
_TRIED = 60  # whole ones that are improved
_STEPS = 6  # of that
_ORIENTATION = 0.6  # so a mirror image needs about half the distortion of a map that keeps the faces
_LEAST_DISTORTION = 1e-4  # less says only how the landmarks happen to lie
_AS_GOOD = 1.25  # times the least cost
_DIFFERENT = 0.15  # the mean distance between two maps


class Sketch(NamedTuple):
    """The landmarks of a surface that is scaled to an area of 1."""

    distances: Array  # (all points, landmarks)
    among: Array  # (landmarks, landmarks)
    shares: Array  # of the area that is nearest to each landmark
    triangles: Array  # of landmarks whose regions meet, anticlockwise
    positions: Array
    normals: Array


def sketch(surface: Surface) -> Sketch:
    points, distances = surface.landmarks
    distances = (distances / surface.area**0.5).astype(np.float32)
    regions = distances.argmin(1)
    triangles = regions[surface.faces]
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(1)]
    shares = np.bincount(regions, surface.shares, points.size).astype(np.float32)
    return Sketch(distances, distances[points], shares, triangles, surface.points[points], surface.normals[points])


def gaps(x: Array, y: Array, weights: Array | None = None) -> Array:
    """Return the squared distance between each row of ``x`` and each row of ``y``, with optional column weights."""
    if weights is None:
        weights = np.ones(x.shape[1], x.dtype)
    return (x**2 @ weights)[:, None] + y**2 @ weights - (2 * weights * x) @ y.T


def _partners_of_tips(first: Sketch, second: Sketch, told: Array) -> Array:
    """Match the first landmarks by a beam search. ``told`` is the cost of each pair according to the known pairs."""
    regions = second.among[:, :_REGIONS].argmin(1)
    beam = np.zeros((1, 0), np.int64)
    costs = np.zeros(1)
    keys = np.zeros(1, np.int64)
    for tip in range(min(_TIPS, len(first.among))):
        errors = np.square(second.among[beam] - first.among[tip, :tip, None]).sum(1)
        eccentricities = np.square(second.among @ second.shares - first.among[tip] @ first.shares)
        totals = (costs[:, None] + errors + _TIPS * (eccentricities + told[tip])).ravel()
        all_keys = (keys[:, None] * _REGIONS + regions).ravel()
        order = np.argsort(totals, kind="stable")
        kept = order[np.sort(np.unique(all_keys[order], return_index=True)[1])[:_BEAM]]
        beam = np.column_stack([beam[kept // regions.size], kept % regions.size])
        costs, keys = totals[kept], all_keys[kept]
    return beam[:_TRIED]


def _completed(first: Sketch, second: Sketch, tips: Array, told: Array) -> Array:
    """Match every landmark by its distances, first to the matched tips and then to all other landmarks."""
    weights = np.full(tips.size, 1 / tips.size, np.float32)
    match = (gaps(first.among[:, : tips.size], second.among[:, tips], weights) + told).argmin(1)
    for _ in range(_STEPS):
        match = (gaps(first.among, second.among[:, match], first.shares) + told).argmin(1)
    return match


def _distortion(first: Sketch, images: Array) -> float:
    """Return the mean squared change of distances. ``images`` holds the distances among the landmarks' partners."""
    return float(first.shares @ np.square(first.among - images) @ first.shares)


def _orientation(first: Sketch, positions: Array, normals: Array) -> float:
    """Return 1 if the map keeps all triangles anticlockwise, -1 for a mirror image, or a value in between."""
    corners = positions[first.triangles]
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    signed = (areas * normals[first.triangles].sum(1)).sum(1)
    return float(np.sign(signed).mean()) if signed.size else 0.0


def best_map(first: Sketch, second: Sketch, told: Array, oriented: bool) -> tuple[Array, int]:
    """Return the partner of every landmark, and the number of different maps that are about as good.

    A symmetric shape has several. If ``oriented``, a mirror image is chosen only if it preserves distances far better.
    """

    def cost(match: Array) -> float:
        kept = _orientation(first, second.positions[match], second.normals[match]) if oriented else 0.0
        changes = _distortion(first, second.among[np.ix_(match, match)]) + _LEAST_DISTORTION
        return changes * (1 - _ORIENTATION * kept) + float(first.shares @ told[np.arange(match.size), match])

    matches = [_completed(first, second, tips, told) for tips in _partners_of_tips(first, second, told)]
    costs = np.array(list(map(cost, matches)))
    distinct: list[Array] = []
    for place in np.argsort(costs, kind="stable")[: np.count_nonzero(costs <= _AS_GOOD * costs.min())]:
        if all(first.shares @ second.among[matches[place], other] > _DIFFERENT for other in distinct):
            distinct.append(matches[place])
    return distinct[0], len(distinct)
