"""Finds nearest neighbours between two tables of numbers, and tests whether the tables are noisy copies."""

import numpy as np

from ...model.checks import Array
from ...model.couplings import candidates

_TREE_DIMENSIONS = 6  # a k-d tree is quick up to about so many
_MOST_PRODUCTS = 3e10  # of a search through all pairs, which takes about a second; beyond, the search is approximate
_PRODUCTS_PER_PAIR = 64  # what a pair costs besides its coordinates
_PAIRS_AT_ONCE = 4_000_000
PROBES = 500  # points that stand for a set
COPIES = 5.0  # the `closeness` from which two sets are taken for copies of each other
_TINY = 1e-12  # a squared distance that is a rounding error, relative to the variance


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
    """Project both tables on their first ``count`` joint principal axes."""
    points = np.vstack([x, y])
    points -= points.mean(0)
    return np.split(points @ np.linalg.eigh(points.T @ points)[1][:, -count:], [len(x)])


def nearest(x: Array, y: Array, count: int) -> Array:
    """For each row of ``x``, return up to ``count`` rows of ``y``, with the nearest first."""
    count = min(count, len(y))
    if x.shape[1] <= _TREE_DIMENSIONS:
        return _by_tree(x, y, count, 0.0)
    if len(x) * len(y) * (x.shape[1] + _PRODUCTS_PER_PAIR) <= _MOST_PRODUCTS:
        return _by_products(x, y, count)
    x, y = principal_components(x, y, _TREE_DIMENSIONS)
    return _by_tree(x, y, count, 1.0)


def squared_gaps(x: Array, y: Array, count: int) -> Array:
    """For each row of ``x``, return the squared distances to its `nearest` rows of ``y``."""
    return np.column_stack([((x - y[rows]) ** 2).sum(1) for rows in nearest(x, y, count).T])


def closeness(x: Array, y: Array) -> float:
    """Return by how many standard errors the points lie nearer to the other set than to an independent sample.

    Each point's distance to the other set is compared with that to its own nearest neighbour. Distant points are not
    penalised, so that sets which overlap only in part still count as copies.
    """
    own, other = sorted((np.unique(side, axis=0) for side in (x, y)), key=len)
    probes = own[:: 1 + len(own) // PROBES]
    if len(own) < 2:
        return 0.0
    least = _TINY * own.var(0).sum() + 1e-300
    ratios = (squared_gaps(probes, own, 2)[:, 1] + least) / (squared_gaps(probes, other, 1)[:, 0] + least)
    # By chance, the logarithm of the ratio of the two balls' volumes is logistic. Its positive part has a mean of
    # log 2, and a deviation near 1. Points fill fewer dimensions than they have, if those are many.
    volumes = np.log(ratios) * min(x.shape[1], _TREE_DIMENSIONS) / 2 - np.log(len(other) / len(own))
    return float((volumes.clip(0).mean() - np.log(2)) * np.sqrt(len(probes)))
