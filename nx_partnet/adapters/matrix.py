"""Data matrices, whose samples and features are matched together."""

from collections import Counter
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..model import checks, memory
from ..model.blocks import dense
from ..model.checks import Array, Matrix
from ..model.network import Key, PartitionedNetwork
from .foreign import comes_from, read_anndata


def _unit_rows(X: Array) -> Array:
    X = X / (np.abs(X).max() or 1)
    lengths = np.linalg.norm(X, axis=1, keepdims=True)
    return X / np.where(lengths > 0, lengths, 1)


def _correlations(X: Array) -> Array:
    """Between rows. A constant row correlates with nothing."""
    memory.require(16 * len(X) ** 2, f"the correlations of {len(X):,} samples or features", "use alpha=0")
    centred = _unit_rows(np.where(np.ptp(X, axis=1, keepdims=True) > 0, X - X.mean(1, keepdims=True), 0))
    return centred @ centred.T


def distinct(names: Any) -> list[Hashable]:
    """A name that repeats becomes ``(name, 0)``, ``(name, 1)`` and so on."""
    totals, seen, result = Counter(names), Counter[Hashable](), []
    for name in names:
        result.append(name if totals[name] == 1 else (name, seen[name]))
        seen[name] += 1
    return result


def from_matrix(
    X: Any, *, alpha: float = 0.0, correlations: str = "both", normalize: bool = True
) -> PartitionedNetwork:
    """A data matrix as a network with two partitions: samples (rows), then features (columns).

    Rows are compared through a matching of the columns. Where two tables' columns do not correspond, as for different
    assays of the same cells, that is no better than chance: use `from_points`.

    Parameters
    ----------
    X
        An array, sparse matrix, DataFrame or AnnData with no missing values. The last two give the names; one that
        repeats becomes ``(name, 0)``, ``(name, 1)``, ...
    alpha
        From 0 to 1. The data are scaled by ``√(1 − alpha)``, and their correlations by ``√alpha``.
    correlations
        Which correlations ``alpha`` brings in: ``"both"``, ``"samples"`` or ``"features"``.
    normalize
        Scale each row to length 1, so that data in different units can be compared.

    Returns
    -------
    PartitionedNetwork
        Block (0, 1) holds the data.

    Examples
    --------
    >>> from_matrix([[3, 4], [0, 2]]).blocks[0, 1].tolist()
    [[0.6, 0.8], [0.0, 1.0]]
    """
    alpha = checks.number(alpha, "alpha", 0, 1, "[]")
    checks.choice(correlations, "correlations", ("both", "samples", "features"))
    names = None
    if comes_from(X, "anndata"):
        X, *both = read_anndata(X)
        names = list(map(distinct, both))
    elif hasattr(X, "columns"):
        names = [distinct(X.index.tolist()), distinct(X.columns.tolist())]
        if (gaps := X.isna().any()).any():
            raise ValueError(f"column {gaps.idxmax()!r} has missing values (NaN); fill or drop them")
    table = checks.matrix(X, "the data matrix")
    if 0 in table.shape:
        raise ValueError(f"the data matrix is empty: its shape is {table.shape}")
    memory.require(24 * table.shape[0] * table.shape[1], "the data matrix", "select fewer features")
    data = _unit_rows(dense(table)) if normalize else dense(table)
    blocks: dict[Key, Matrix] = {(0, 1): np.sqrt(1 - alpha) * data}
    if alpha and correlations != "features":
        blocks[0, 0] = np.sqrt(alpha) * _correlations(data)
    if alpha and correlations != "samples":
        blocks[1, 1] = np.sqrt(alpha) * _correlations(data.T)
    return PartitionedNetwork([np.full(n, 1 / n) for n in data.shape], blocks, elements=names)
