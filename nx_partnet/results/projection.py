"""Carrying numbers and categories from one network's elements to the other's."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..model import checks
from ..model.blocks import dense
from ..model.checks import Array, Matrix
from ..model.indexed import in_order, is_frame, is_pandas


def _means(weights: Matrix, values: Any) -> Matrix:
    """Return the weighted mean of the values for each row, which is the barycentric projection."""
    totals = weights.sum(1)
    shares = sparse.diags_array(1 / np.where(totals > 0, totals, 1)) @ weights
    if sparse.issparse(values):
        return sparse.csr_array(sparse.csr_array(shares) @ checks.matrix(values, "values"))
    table = checks.numbers(values, "values")
    means = (shares @ table.reshape(len(table), -1)).reshape(-1, *table.shape[1:])
    means[totals <= 0] = table.mean(0)
    return means


def _winners(weights: Matrix, categories: Array, is_stated: Array) -> Array:
    """For each row, return the position of an element that has the category with the most weight."""
    numbers: dict[Hashable, int] = {}
    stated = np.flatnonzero(is_stated)
    if not stated.size:
        raise ValueError("values holds only missing values")
    codes = np.array([numbers.setdefault(category, len(numbers)) for category in categories[stated]])
    members = sparse.csr_array((np.ones(stated.size), (stated, codes)), (len(categories), len(numbers)))
    votes = sparse.csr_array(weights @ members)
    winners = np.where(votes.sum(1) > 0, np.ravel(dense(votes.argmax(axis=1))), np.bincount(codes).argmax())
    return stated[np.unique(codes, return_index=True)[1]][winners]


def _are_categories(values: Any) -> bool:
    if is_pandas(values) and values.dtype.name in ("category", "string", "str"):
        return True
    table = np.asarray(values)
    return table.dtype.kind in "US" or (table.dtype == object and any(isinstance(x, str) for x in table.flat))


def _series(weights: Matrix, values: Any, receivers: Sequence[Hashable]) -> Any:
    index = list(receivers)
    if not _are_categories(values):
        return type(values)(_means(weights, values), index=index, name=values.name)
    return values.iloc[_winners(weights, values.to_numpy(object), values.notna().to_numpy())].set_axis(index)


def carried(weights: Matrix, values: Any, givers: Sequence[Hashable], receivers: Sequence[Hashable], which: str) -> Any:
    """Carry the values across. ``weights`` has a row for each receiver, and ``which`` names the givers in errors."""
    values = in_order(values, "values", givers)
    if type(values).__name__ == "Categorical":  # of pandas, without an index
        values = checks.extra("pandas", "pandas").Series(values)
    if np.shape(values)[:1] != (len(givers),):
        raise ValueError(f"values needs a row for each of the {which} network's {len(givers)} elements")
    if is_frame(values):
        if not any(_are_categories(column) for _, column in values.items()):
            return type(values)(_means(weights, values), index=list(receivers), columns=values.columns)
        columns = {place: _series(weights, column, receivers) for place, (_, column) in enumerate(values.items())}
        return type(values)(columns).set_axis(values.columns, axis=1)
    if is_pandas(values):
        return _series(weights, values, receivers)
    if sparse.issparse(values) or not _are_categories(values):
        return _means(weights, values)
    categories = np.asarray(values, object)
    if categories.ndim > 1:
        raise ValueError("categories must be one for each element; pass several columns as a DataFrame")
    is_stated = np.array([category is not None and category == category for category in categories])
    return categories[_winners(weights, categories, is_stated)]
