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
    """Return the correlations between rows. A constant row correlates with nothing."""
    memory.require(16 * len(X) ** 2, f"the correlations of {len(X):,} samples or features", "use alpha=0")
    centred = _unit_rows(np.where(np.ptp(X, axis=1, keepdims=True) > 0, X - X.mean(1, keepdims=True), 0))
    return centred @ centred.T


def distinct(names: Any) -> list[Hashable]:
    """Make the names distinct. One that repeats becomes ``(name, 0)``, ``(name, 1)`` and so on."""
    totals, seen, result = Counter(names), Counter[Hashable](), []
    for name in names:
        result.append(name if totals[name] == 1 else (name, seen[name]))
        seen[name] += 1
    return result


def from_matrix(
    X: Any, *, alpha: float = 0.0, correlations: str = "both", normalize: bool = True
) -> PartitionedNetwork:
    """Convert a data matrix to a partitioned network, so that both its rows and its columns can be matched.

    This works only if the columns of the two tables correspond. If they do not, as for different assays of the same
    cells, use `from_points`.

    Parameters
    ----------
    X
        An array, sparse matrix, DataFrame or AnnData without missing values. A DataFrame or an AnnData also gives the
        names. A name that occurs several times becomes ``(name, 0)``, ``(name, 1)`` and so on.
    alpha
        How much the correlations among rows and among columns count, from 0 to 1. The data are multiplied by ``√(1 −
        alpha)``, and the correlations by ``√alpha``.
    correlations
        Which correlations to use: those among the ``"samples"`` (rows), the ``"features"`` (columns) or ``"both"``.
    normalize
        Scale each row to length 1, so that data in different units can be compared.

    Returns
    -------
    PartitionedNetwork
        Partition 0 is the rows, partition 1 is the columns, and block (0, 1) holds the data.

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
