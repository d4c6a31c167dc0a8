"""Distances between labels: Euclidean for numbers and vectors, and 0 or 1 for categories.

An array of labels is a table of numbers, or a vector of objects. Those are categories, or else `Mixed`.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from .checks import Array

_CATEGORY_DIMENSIONS = 64


class Mixed(NamedTuple):
    """A label of several parts, whose squared distances add up. The sum is multiplied by the ``weight``."""

    categories: tuple[Hashable, ...]
    numbers: tuple[float, ...] = ()
    weight: float = 1.0


class Parts(NamedTuple):
    """Labels of any kind, in one form."""

    categories: list[Array]  # a vector of objects for each column
    numbers: Array
    weight: float


def is_mixed(x: Array) -> bool:
    return x.ndim == 1 and x.size > 0 and isinstance(x[0], Mixed)


def parts(x: Array) -> Parts:
    if x.ndim == 2:
        return Parts([], x, 1.0)
    if not is_mixed(x):
        return Parts([x], np.empty((x.size, 0)), 1.0)
    columns = [np.fromiter(column, object) for column in zip(*(label.categories for label in x))]
    return Parts(columns, np.array([label.numbers for label in x], float), x[0].weight)


def joined(categories: list[Array], numbers: Array, weight: float = 1.0) -> Array:
    """Return the labels with these parts, in the simplest form that holds them."""
    if not categories:
        return numbers * weight**0.5
    if len(categories) == 1 and not numbers.size and weight == 1:
        return categories[0]
    rows = zip(zip(*categories), numbers.tolist())
    return np.fromiter((Mixed(own, tuple(values), weight) for own, values in rows), object)


def codes(x: Array, y: Array) -> tuple[Array, Array]:
    """Number the categories of both sides together, in order of first appearance."""
    seen: dict[object, int] = {}
    joint = np.array([seen.setdefault(value, len(seen)) for side in (x, y) for value in side])
    return joint[: len(x)], joint[len(x) :]


def extent(x: Array, y: Array) -> float:
    """Return the largest difference in any one column."""
    first, second = parts(x), parts(y)
    widest = np.ptp(np.vstack([first.numbers, second.numbers]), axis=0).max(initial=bool(first.categories))
    return float(widest * first.weight**0.5)


def squared_distances(x: Array, y: Array) -> Array:
    """Return the squared distance between every label of ``x`` and every label of ``y``."""
    first, second = parts(x), parts(y)
    if first.numbers.shape[1]:
        from scipy.spatial.distance import cdist

        total = cdist(first.numbers, second.numbers, "sqeuclidean")
    else:
        total = np.zeros((len(x), len(y)))
    for both in zip(first.categories, second.categories):
        total += np.not_equal.outer(*codes(*both))
    total *= first.weight
    return total


def paired_squared_distances(x: Array, y: Array) -> Array:
    """Return the squared distance between ``x[e]`` and ``y[e]`` for each ``e``."""
    first, second = parts(x), parts(y)
    differing = sum(own != other for own, other in zip(first.categories, second.categories))
    return first.weight * (((first.numbers - second.numbers) ** 2).sum(1) + differing)


def _corners(x: Array, y: Array) -> list[Array]:
    first, second = codes(x, y)
    count = max(first.max(), second.max()) + 1
    if count <= _CATEGORY_DIMENSIONS:
        table = np.eye(count)
    else:
        table = np.random.default_rng(0).choice([-1.0, 1.0], (count, _CATEGORY_DIMENSIONS))
        table /= np.sqrt(_CATEGORY_DIMENSIONS)
    return [table[first] / np.sqrt(2), table[second] / np.sqrt(2)]


def as_vectors(x: Array, y: Array) -> tuple[Array, Array]:
    """Return vectors at the labels' distances. With over 64 categories, those are right only on average."""
    if x.ndim == 2:
        return x, y
    first, second = parts(x), parts(y)
    pieces = [*map(_corners, first.categories, second.categories), [first.numbers, second.numbers]]
    own, other = (np.hstack(side) * first.weight**0.5 for side in zip(*pieces))
    return own, other
