"""Point clouds."""

from typing import Any

import networkx as nx
import numpy as np

from ..model import checks, memory
from ..model.blocks import dense
from ..model.indexed import in_order, is_frame
from ..model.low_rank import SquaredDistances
from ..model.network import PartitionedNetwork, assemble
from . import deferred
from .foreign import comes_from, read_anndata
from .matrix import distinct

_LARGEST = 1e70  # the objective holds fourth powers


def positions(G: nx.Graph) -> list[Any]:
    """Return each node's ``pos``."""
    listed = deferred.untouched(G)
    found = [record.get("pos") for record in (listed.nodes if listed and listed.nodes else G.nodes.values())]
    if any(position is None for position in found):
        raise ValueError("to be read as points, a graph needs the attribute 'pos' on every node")
    return found


def from_points(X: Any, *, measure: Any = None, labels: Any = None) -> PartitionedNetwork:
    """Convert a point cloud to a partitioned network, whose points are related by their squared distances.

    The matrix of distances is never stored. Two clouds may differ in dimension, and by any rotation, reflection and
    shift.

    Parameters
    ----------
    X
        An array, sparse matrix, DataFrame or AnnData with a row of coordinates for each point. A DataFrame or an
        AnnData also gives the names. It may also be a graph whose nodes have the attribute ``pos``, which is what
        `read` returns for a file of points.
    measure
        The mass of each point. By default the masses are equal and sum to 1.
    labels
        A number, a vector or a category for each point. With an AnnData, it may be the name of a column of ``obs``.

    Returns
    -------
    PartitionedNetwork
        Block (0, 0) holds the squared distances, as a product of thin factors.

    Examples
    --------
    >>> from_points([[0, 0], [3, 4]]).blocks[0, 0].toarray().tolist()
    [[0.0, 25.0], [25.0, 0.0]]
    """
    index = X.index.tolist() if is_frame(X) else None
    if isinstance(X, nx.Graph):
        X, index = positions(X), list(X)
    elif comes_from(X, "anndata"):
        labels = X.obs[labels] if isinstance(labels, str) and labels in X.obs else labels
        X, index, _ = read_anndata(X)
    table = checks.matrix(X, "X, with a row per point,")
    memory.require(48 * table.shape[0] * table.shape[1], "the points", "reduce their dimension first, as by PCA")
    points = dense(table)
    if 0 in points.shape:
        raise ValueError(f"X is empty: its shape is {points.shape}")
    if np.abs(points).max() > _LARGEST:
        raise ValueError(f"X has values beyond {_LARGEST:g}; rescale it")
    n = len(points)
    names = range(n) if index is None else tuple(distinct(index))
    index = range(n) if index is None else index
    masses = np.full(n, 1 / n) if measure is None else checks.weights(in_order(measure, "measure", index), "measure", n)
    blocks = {(0, 0): SquaredDistances(points)}
    given = in_order(labels, "labels", index)
    given = None if given is None else checks.labels(given, "labels", n)
    return assemble([masses], blocks, [given], [names])
