"""Point clouds."""

from typing import Any

import numpy as np

from ..model import checks
from ..model.blocks import dense
from ..model.low_rank import SquaredDistances
from ..model.network import PartitionedNetwork
from .matrix import distinct

_LARGEST = 1e70  # the objective holds fourth powers


def from_points(X: Any, *, measure: Any = None, labels: Any = None) -> PartitionedNetwork:
    """Points as a network with one partition, related by their squared Euclidean distances.

    The block has low rank, and nothing of size n² is stored. Clouds may differ in dimension, and by any
    rotation, reflection and shift.

    Parameters
    ----------
    X
        An array or DataFrame with a row of coordinates per point. A DataFrame's index gives the names.
    measure
        A mass per point. By default they are equal, and sum to 1.
    labels
        A number, a vector or a category per point.

    Examples
    --------
    >>> from_points([[0, 0], [3, 4]]).blocks[0, 0].toarray().tolist()
    [[0.0, 25.0], [25.0, 0.0]]
    """
    names = distinct(X.index.tolist()) if hasattr(X, "columns") else None
    points = dense(checks.matrix(X, "X, with a row per point,"))
    if 0 in points.shape:
        raise ValueError(f"X is empty: its shape is {points.shape}")
    if np.abs(points).max() > _LARGEST:
        raise ValueError(f"X has values beyond {_LARGEST:g}; rescale it")
    n = len(points)
    masses = np.full(n, 1 / n) if measure is None else checks.weights(_in_order(measure, X, "measure"), "measure", n)
    blocks = {(0, 0): SquaredDistances(points)}
    return PartitionedNetwork([masses], blocks, labels=[_in_order(labels, X, "labels")], elements=[names])


def _in_order(values: Any, X: Any, what: str) -> Any:
    """pandas objects go by their index."""
    if not (hasattr(X, "columns") and hasattr(values, "loc")) or values.index.equals(X.index):
        return values
    if not (values.index.is_unique and X.index.isin(values.index).all()):
        raise ValueError(f"{what} must have one entry for each name in the index of X")
    return values.loc[X.index]
