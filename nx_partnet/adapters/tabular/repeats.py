"""Merges rows that join the same two nodes. They may be parallel edges, repeats of one edge, or events to add up."""

from collections.abc import Callable, Collection, Hashable
from typing import Literal

import numpy as np

from ...model import labels
from ...model.checks import Array
from ..edge_list import EdgeList

Rule = Literal["sum", "largest", "once"]


def _split(group: Array, values: Array) -> Array:
    """Split the groups so that the rows of each agree in ``values``."""
    if values.dtype == object:
        values = labels.codes(np.fromiter(map(repr, values), object), np.empty(0))[0]
    one = np.empty(group.max() + 1, values.dtype)
    one[group] = values
    if np.array_equal(one[group], values, equal_nan=True):
        return group
    codes = np.unique(values, return_inverse=True)[1]
    return np.unique(group * (codes.max() + 1) + codes, return_inverse=True)[1]


def _once(edges: EdgeList, weights: Array, group: Array, first: Array, where: Callable[[int], str]) -> Array:
    """Return each group's weight: the common one if rows always agree, and otherwise the sum in one direction."""
    if (weights == weights[first][group]).all():
        return weights[first]
    rows = edges.repeated
    turned = edges.starts[rows] != edges.starts[rows[first]][group]
    along, against = (np.bincount(group, weights * side) for side in (~turned, turned))
    if (clashes := np.flatnonzero(turned & ~np.isclose(along, against, 1e-9, 0)[group])).size:
        raise ValueError(
            f"{where(rows[clashes[0]])} has the edge of {where(rows[first[group[clashes[0]]]])} the other way round, "
            "with another weight; pass --directed if order matters, or else --sum-repeats"
        )
    return along


def merged(edges: EdgeList, kinds: Collection[Hashable], rule: Rule, where: Callable[[int], str]) -> EdgeList:
    """Merge the rows that agree in their ends and in the attributes ``kinds``. Other attributes come from the first."""
    if not (rows := edges.repeated).size:
        return edges
    group = np.unique(edges.keys(rows), return_inverse=True)[1]
    pairs = group
    for name in kinds:
        group = _split(group, edges.attributes[name][rows])
    first = np.full(group.max() + 1, rows.size)
    np.minimum.at(first, group, np.arange(rows.size))
    weights = edges.attributes.get("weight")
    if rule == "sum" or weights is not None:
        weights = np.ones(edges.starts.size, np.int64) if weights is None else weights.copy()
        if rule == "largest":
            totals = weights[rows[first]]
            np.fmax.at(totals, group, weights[rows])
        else:
            given = np.nan_to_num(weights[rows], nan=1)
            totals = np.bincount(group, given) if rule == "sum" else _once(edges, given, group, first, where)
        weights[rows[first]] = totals
    kept, parallel = np.ones(edges.starts.size, bool), np.zeros(edges.starts.size, bool)
    kept[rows], kept[rows[first]] = False, True
    parallel[rows[first]] = np.bincount(pairs[first])[pairs[first]] > 1
    result = edges.taken(kept)
    result.attributes |= {} if weights is None else {"weight": weights[kept]}
    result.repeated = np.flatnonzero(parallel[kept])  # known here, and dear to find again
    return result
