"""How much likelier two classes are to occur together in a matching than by chance."""

import numpy as np
from scipy.ndimage import gaussian_filter

from ..model.checks import Array

_SAMPLE = 100_000  # values from which quantiles are taken


def quantile_classes(values: Array, count: int) -> Array:
    """Up to ``count`` classes of similar size, in rising order. Equal values share a class."""
    if not values.size or values.min() == values.max():
        return np.zeros(values.size, np.int8)
    cuts = np.quantile(values[:: max(1, values.size // _SAMPLE)], np.arange(1, count) / count, method="lower")
    cuts = np.unique(np.minimum(cuts, values[values < values.max()].max()))
    return np.searchsorted(cuts, values).astype(np.int8)


def tallies(first: Array, second: Array, size: int, groups: Array, weights: Array | None = None) -> tuple[Array, Array]:
    """How often each two classes occur together, and how often they would if independent within each group."""
    count = int(groups.max(initial=0)) + 1
    seen = np.bincount(first.astype(np.int64) * size + second, weights, size * size).reshape(size, size)
    if count == 1:
        return seen, np.outer(seen.sum(1), seen.sum(0)) / (seen.sum() or 1)
    rows, columns = (
        np.bincount(groups.astype(np.int64) * size + classes, weights, count * size).reshape(count, size)
        for classes in (first, second)
    )
    return seen, rows.T @ (columns / np.maximum(columns.sum(1, keepdims=True), 1e-9))


def log_ratios(seen: Array, expected: Array, doubt: float, blur: float = 0.0) -> Array:
    """``log P(b | a) / P(b)``. ``doubt`` is a count that pulls it to 0; ordered classes lend each other ``blur``."""
    if blur:
        seen, expected = (gaussian_filter(table.astype(float), blur, mode="constant") for table in (seen, expected))
    return np.log((seen + doubt) / (expected + doubt))
