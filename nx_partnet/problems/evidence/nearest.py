"""The nearest rows of one table of numbers for each row of another."""

import numpy as np

from ...model.checks import Array
from ...model.couplings import candidates

_TREE_DIMENSIONS = 6  # a k-d tree is quick up to about so many
_MOST_PRODUCTS = 3e10  # of a search through all pairs, which takes about a second; beyond, the search is approximate
_PRODUCTS_PER_PAIR = 64  # what a pair costs besides its coordinates
_PAIRS_AT_ONCE = 4_000_000


def _by_tree(x: Array, y: Array, count: int, slack: float) -> Array:
    from scipy.spatial import KDTree

    return KDTree(y).query(x, range(1, count + 1), eps=slack)[1]


def _by_products(x: Array, y: Array, count: int) -> Array:
    squares = (y**2).sum(1)
    rows = np.column_stack([x, np.ones(len(x)), (x**2).sum(1)]).astype(np.float32)
    # The product is a constant for each row less the squared distance, and is positive.
    columns = np.vstack([2 * y.T, 2 * squares.max() + 1 - squares, np.ones(len(y))]).astype(np.float32)
    step = max(1, _PAIRS_AT_ONCE // len(y))
    return np.vstack([candidates(rows[first : first + step] @ columns, count)[0] for first in range(0, len(x), step)])


def principal_components(x: Array, y: Array, count: int) -> list[Array]:
    """Both tables along their widest common axes."""
    points = np.vstack([x, y])
    points -= points.mean(0)
    return np.split(points @ np.linalg.eigh(points.T @ points)[1][:, -count:], [len(x)])


def nearest(x: Array, y: Array, count: int) -> Array:
    """For each row of ``x``, up to ``count`` rows of ``y``, the nearest first."""
    count = min(count, len(y))
    if x.shape[1] <= _TREE_DIMENSIONS:
        return _by_tree(x, y, count, 0.0)
    if len(x) * len(y) * (x.shape[1] + _PRODUCTS_PER_PAIR) <= _MOST_PRODUCTS:
        return _by_products(x, y, count)
    x, y = principal_components(x, y, _TREE_DIMENSIONS)
    return _by_tree(x, y, count, 1.0)


def squared_gaps(x: Array, y: Array, count: int) -> Array:
    """The squared distances to those rows."""
    return np.column_stack([((x - y[rows]) ** 2).sum(1) for rows in nearest(x, y, count).T])
