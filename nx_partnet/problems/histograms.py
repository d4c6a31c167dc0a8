"""The intersection of one histogram with each of many, which the lower bounds of a collection need."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from ..model.checks import Array


class HistogramIndex:
    """An inverted index, so that a query visits only the histograms that have one of its keys."""

    def __init__(self, histograms: Sequence[Mapping[Any, float]]) -> None:
        self._count = len(histograms)
        holders: dict[Hashable, dict[int, float]] = {}
        for place, histogram in enumerate(histograms):
            for key, amount in histogram.items():
                holders.setdefault(key, {})[place] = amount
        self._holders = {key: (np.array(list(own)), np.array(list(own.values()))) for key, own in holders.items()}

    def intersections(self, query: Mapping[Any, float]) -> Array:
        """For each histogram, return the sum over all keys of the smaller of its amount and the query's."""
        shared = np.zeros(self._count)
        for key in query.keys() & self._holders.keys():
            places, amounts = self._holders[key]
            shared[places] += np.minimum(amounts, query[key])
        return shared
