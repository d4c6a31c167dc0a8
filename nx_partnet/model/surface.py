"""A triangle mesh as a metric space: areas, distances along it, and its vibration modes."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from . import checks, memory
from .checks import Array
from .low_rank import LowRank

_LANDMARKS = 200  # from which distances are measured; all others are interpolated
_MOLLIFIER = 1e-5  # of the mean edge; added to every edge, it keeps the angles of flat triangles finite
_LEAST_AREA = 1e-4  # of the mean, for a point that is in no face
_CONDITION = 1e-4  # smaller eigenvalues of the landmarks' table would only amplify the errors of shortest paths
_LARGEST = 1e35  # a coordinate; normals are measured by fourth powers
_DENSE_MODES = 500  # points, up to which all modes are computed at once


class Landmarks(NamedTuple):
    """Points that are each the farthest from all before them, so that the first are the tips of limbs."""

    points: Array
    distances: Array  # (all points, landmarks)


def _shortest_edges(starts: Array, ends: Array, lengths: Array, size: int) -> sparse.csr_array:
    """Return a symmetric matrix, with the shortest of any edges that join the same two points."""
    keys = np.minimum(starts, ends) * np.int64(size) + np.maximum(starts, ends)
    order = np.lexsort((lengths, keys))
    kept = order[np.diff(keys[order], prepend=-1) > 0]
    rows, columns = np.array(np.divmod(keys[kept], size), np.int32)  # SciPy 1.14's dijkstra takes no other type
    half = sparse.csr_array((lengths[kept], (rows, columns)), (size, size))
    return half + half.T


def _row_numbers(values: Any, count: int, what: str) -> Array:
    numbers = checks.numbers(values, what)
    if (wrong := numbers[(numbers % 1 != 0) | (numbers < 0) | (numbers >= count)]).size:
        raise ValueError(f"{what} names vertex {wrong[0]:g}, but the vertices are numbered from 0 to {count - 1}")
    return numbers.astype(np.int64)


class Surface:
    """A mesh in which coincident vertices are one *point*, because exporters cut meshes along seams.

    ``places`` gives the point of each vertex.
    """

    def __init__(self, vertices: Any, faces: Any) -> None:
        vertices = checks.numbers(vertices, "vertices")
        if vertices.ndim != 2 or vertices.shape[1] not in (2, 3):
            raise ValueError(f"vertices must have two or three coordinates in each row, but has shape {vertices.shape}")
        if np.abs(vertices).max(initial=0) > _LARGEST:
            raise ValueError(f"vertices has values beyond {_LARGEST:g}; rescale it")
        in_space = np.pad(vertices + 0.0, ((0, 0), (0, 3 - vertices.shape[1])))  # the sum turns -0.0 into 0.0
        self.points, places = np.unique(in_space, axis=0, return_inverse=True)
        self.places = places.ravel()
        faces = self.places[_row_numbers(faces, len(vertices), "faces").reshape(-1, 3)]
        self.faces = faces[(faces != np.roll(faces, 1, axis=1)).all(1)]
        self.size = len(self.points)
        corners = self.points[self.faces]
        self.face_normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
        self.area = float(np.linalg.norm(self.face_normals, axis=1).sum())
        if not self.area > 0:
            raise ValueError("the mesh has no face with an area; from_points takes points without faces")

    def _at_corners(self, values: Array) -> Array:
        return np.bincount(self.faces.ravel(), values.repeat(3), self.size)

    @cached_property
    def shares(self) -> Array:
        """Each point's share of the area."""
        areas = self._at_corners(np.linalg.norm(self.face_normals, axis=1))
        areas = np.maximum(areas, _LEAST_AREA * areas.mean())
        return areas / areas.sum()

    @cached_property
    def normals(self) -> Array:
        """Each point's unit normal, on the side from which the faces run anticlockwise."""
        sums = np.column_stack([self._at_corners(axis) for axis in self.face_normals.T])
        return sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-300)

    @cached_property
    def _sides(self) -> tuple[Array, Array, Array, Array]:
        """For each side of each face: its two ends, its length, and the angle at its start."""
        starts, ends = self.faces, np.roll(self.faces, -1, axis=1)
        lengths = np.linalg.norm(self.points[starts] - self.points[ends], axis=2)
        lengths += _MOLLIFIER * lengths.mean()
        facing, before = np.roll(lengths, -1, axis=1), np.roll(lengths, 1, axis=1)
        angles = np.arccos(np.clip((lengths**2 + before**2 - facing**2) / (2 * lengths * before), -1, 1))
        return starts, ends, lengths, angles

    @cached_property
    def _bridges(self) -> tuple[Array, Array, Array]:
        """Edges that join each loose part to the largest one where they are nearest, and their lengths."""
        from scipy.sparse.csgraph import connected_components
        from scipy.spatial import KDTree

        starts, ends, lengths, _ = (own.ravel() for own in self._sides)
        parts = connected_components(sparse.coo_array((lengths, (starts, ends)), (self.size,) * 2), directed=False)[1]
        is_main = parts == np.bincount(parts, self.shares).argmax()
        main, loose = np.flatnonzero(is_main), np.flatnonzero(~is_main)
        gaps, nearest = KDTree(self.points[main]).query(self.points[loose])
        order = np.lexsort((gaps, parts[loose]))
        closest = order[np.diff(parts[loose[order]], prepend=-1) > 0]
        return loose[closest], main[nearest[closest]], gaps[closest]

    def _diagonals(self) -> tuple[Array, Array, Array]:
        """The straight paths across each two faces with a common side. Paths along the sides alone would zigzag."""
        starts, ends, lengths, angles = self._sides
        is_forward = starts < ends
        # For each side: the opposite corner, its distance from the side's lower end, and the angles at both ends.
        apexes = np.roll(starts, 1, axis=1).ravel()
        reaches = np.where(is_forward, np.roll(lengths, 1, axis=1), np.roll(lengths, -1, axis=1)).ravel()
        at_end = np.roll(angles, -1, axis=1)
        lower, upper = np.where(is_forward, angles, at_end).ravel(), np.where(is_forward, at_end, angles).ravel()
        keys = (np.minimum(starts, ends) * np.int64(self.size) + np.maximum(starts, ends)).ravel()
        order = np.argsort(keys, kind="stable")
        is_shared = keys[order[1:]] == keys[order[:-1]]
        a, b = order[:-1][is_shared], order[1:][is_shared]
        is_inside = (lower[a] + lower[b] < np.pi) & (upper[a] + upper[b] < np.pi) & (apexes[a] != apexes[b])
        a, b = a[is_inside], b[is_inside]
        squares = reaches[a] ** 2 + reaches[b] ** 2 - 2 * reaches[a] * reaches[b] * np.cos(lower[a] + lower[b])
        return apexes[a], apexes[b], np.sqrt(np.maximum(squares, 0)) + _MOLLIFIER * lengths.mean()

    @cached_property
    def _paths(self) -> sparse.csr_array:
        sides = [own.ravel() for own in self._sides[:3]]
        starts, ends, lengths = map(np.concatenate, zip(sides, self._diagonals(), self._bridges))
        return _shortest_edges(starts, ends, lengths, self.size)

    def distances_from(self, points: Array | int) -> Array:
        """Return the distances along the surface, with a row for each of the given points."""
        from scipy.sparse.csgraph import dijkstra

        return dijkstra(self._paths, indices=points)

    @cached_property
    def landmarks(self) -> Landmarks:
        count = min(_LANDMARKS, self.size)
        memory.require(40 * count * self.size, f"the distances on {self.size:,} vertices", "simplify the mesh")
        points = np.empty(count, np.int64)
        distances = np.empty((count, self.size))
        to_nearest = self.distances_from(int(self.shares.argmax()))
        for place in range(count):
            points[place] = to_nearest.argmax()
            distances[place] = self.distances_from(int(points[place]))
            to_nearest = np.minimum(to_nearest, distances[place]) if place else distances[0]
        return Landmarks(points, distances.T)

    @cached_property
    def factors(self) -> tuple[Array, Array]:
        """Nyström's interpolation of all distances from those of the landmarks. It is exact on a small mesh."""
        points, distances = self.landmarks
        if points.size == self.size:
            return distances, np.eye(self.size)[:, points]
        return distances, distances @ np.linalg.pinv(distances[points], _CONDITION, hermitian=True)

    def modes(self, count: int) -> Array:
        """The first eigenvectors of the cotangent Laplacian, as columns with a mean square of 1 over the area."""
        from scipy.sparse.linalg import eigsh

        starts, ends, _, angles = self._sides
        weights = np.append(0.5 / np.tan(np.roll(angles, 1, axis=1)), np.ones(self._bridges[0].size))
        pairs = (np.append(starts, self._bridges[0]), np.append(ends, self._bridges[1]))
        half = sparse.csr_array((weights, pairs), (self.size, self.size))
        laplacian = sparse.diags_array((half + half.T).sum(1)) - half - half.T
        scale = sparse.diags_array(self.shares**-0.5)
        operator = sparse.csc_array(scale @ laplacian @ scale)
        if self.size <= _DENSE_MODES:
            return scale @ np.linalg.eigh(operator.toarray())[1][:, :count]
        start = np.random.default_rng(0).random(self.size)
        values, vectors = eigsh(operator, count, sigma=-1, v0=start, tol=1e-4)
        return scale @ vectors[:, np.argsort(values)]


class SurfaceDistances(LowRank):
    """The block of distances among some ``places`` of a surface."""

    def __init__(self, surface: Surface, places: Array) -> None:
        self.surface = surface
        self.places = places
        self.shape = (places.size, places.size)
        self.size = places.size**2

    @property
    def points(self) -> Array:
        """The coordinates of the places."""
        return self.surface.points[self.places]

    @property
    def left(self) -> Array:  # type: ignore[override]
        return self.surface.factors[0][self.places]

    @property
    def right(self) -> Array:  # type: ignore[override]
        return self.surface.factors[1][self.places]

    @property
    def T(self) -> "SurfaceDistances":
        return self

    @property
    def peak(self) -> float:
        return float(self.surface.landmarks.distances.max())

    def take(self, rows: Array, columns: Array) -> LowRank:
        if np.array_equal(rows, columns):
            return SurfaceDistances(self.surface, self.places[rows])
        return super().take(rows, columns)

    def scaled(self, factor: float) -> LowRank:
        return restored(self.surface.points * factor, self.surface.faces, self.places)

    def _whole(self) -> Array:
        table = super()._whole()
        return (table + table.T) / 2

    def __reduce__(self) -> tuple[Any, ...]:
        return restored, (self.surface.points, self.surface.faces, self.places)

    def __repr__(self) -> str:
        return f"<distances among {self.places.size:,} vertices along a surface of {len(self.surface.faces):,} faces>"


def restored(points: Array, faces: Array, places: Array) -> SurfaceDistances:
    """Rebuild the block from its saved parts."""
    surface = Surface(points, faces)
    return SurfaceDistances(surface, surface.places[_row_numbers(places, len(points), "a saved surface")])
