"""Distances between labels: Euclidean for numbers and vectors, 0 or 1 for categories."""

import numpy as np

from .checks import Array

_CATEGORY_DIMENSIONS = 64


def codes(x: Array, y: Array) -> tuple[Array, Array]:
    """Categories as integers that the two sides share, in order of first appearance."""
    seen: dict[object, int] = {}
    joint = np.array([seen.setdefault(value, len(seen)) for side in (x, y) for value in side])
    return joint[: len(x)], joint[len(x) :]


def squared_distances(x: Array, y: Array) -> Array:
    """Between every label of ``x`` and every label of ``y``."""
    if x.ndim == 1:
        return np.not_equal.outer(*codes(x, y)).astype(np.float64)
    from scipy.spatial.distance import cdist

    return cdist(x, y, "sqeuclidean")


def paired_squared_distances(x: Array, y: Array) -> Array:
    """Between ``x[e]`` and ``y[e]``."""
    return (x != y).astype(np.float64) if x.ndim == 1 else ((x - y) ** 2).sum(1)


def as_vectors(x: Array, y: Array) -> tuple[Array, Array]:
    """Vectors at the labels' distances: exactly, or on average where there are over 64 categories."""
    if x.ndim == 2:
        return x, y
    first, second = codes(x, y)
    count = max(first.max(), second.max()) + 1
    if count <= _CATEGORY_DIMENSIONS:
        table = np.eye(count)
    else:
        table = np.random.default_rng(0).choice([-1.0, 1.0], (count, _CATEGORY_DIMENSIONS))
        table /= np.sqrt(_CATEGORY_DIMENSIONS)
    return table[first] / np.sqrt(2), table[second] / np.sqrt(2)
