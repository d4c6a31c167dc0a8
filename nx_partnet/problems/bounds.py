"""Lower bounds on the objective of balanced couplings, which need no search.

Under any couplings, an element's row of a block is carried onto its partner's. The two rows then differ at least as
much as their means and their standard deviations do (Gelbrich, 1990). So those moments act as further labels, and
transport on labels alone is a lower bound. Transport on each column of labels by itself is a lower bound on that.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..model import labels
from ..model.blocks import dense
from ..model.checks import Array
from ..model.low_rank import LowRank
from ..model.network import PartitionedNetwork
from .histograms import HistogramIndex

_SLICES = 32  # of equal mass, by whose means a column's distribution is described
_SAFETY = 1 - 1e-9  # against rounding
_MOMENTS = WeakKeyDictionary[PartitionedNetwork, Array]()


class Traits(NamedTuple):
    """The labels and moments of all elements, padded with zeros and scaled as the objective is."""

    numbers: Array
    categories: Array
    category_costs: Array
    moments: Array


def _moments(P: PartitionedNetwork) -> Array:
    """Return the mean and deviation of each element's rows. They are cached for repeated queries."""
    if P in _MOMENTS:
        return _MOMENTS[P]
    cuts = np.cumsum([0, *P.sizes])
    table = np.zeros((cuts[-1], 2 * len(P.sizes)))
    for (i, j), block in P.blocks.items():
        mass = P.measures[j].sum()
        shares = P.measures[j] / mass
        if isinstance(block, LowRank | np.ndarray) or block.shape[0] * block.shape[1] < 10**5:
            block = dense(block)
            means = block @ shares
            variances = np.square(block - means[:, None]) @ shares
        else:
            means = block @ shares
            variances = np.maximum(block**2 @ shares - means**2, 0)
        table[cuts[i] : cuts[i + 1], 2 * j] = means * mass**0.5 / 2
        table[cuts[i] : cuts[i + 1], 2 * j + 1] = np.sqrt(variances * mass) / 2
    _MOMENTS[P] = table
    return table


def traits(P: PartitionedNetwork, codes: dict[Hashable, int]) -> Traits:
    """Return a network's traits. ``codes`` numbers the categories of all networks, and new ones are added to it."""
    cuts = np.cumsum([0, *P.sizes])
    given = {i: labels.parts(x) for i, x in enumerate(P.labels) if x is not None}
    numbers = np.zeros((cuts[-1], max((own.numbers.shape[1] for own in given.values()), default=0)))
    categories = np.zeros((cuts[-1], max((len(own.categories) for own in given.values()), default=0)), np.int64)
    costs = np.zeros(cuts[-1])
    for i, own in given.items():
        rows = slice(cuts[i], cuts[i + 1])
        numbers[rows, : own.numbers.shape[1]] = own.numbers * own.weight**0.5 / 2
        costs[rows] = own.weight / 4
        for place, column in enumerate(own.categories):
            categories[rows, place] = [codes.setdefault(category, len(codes)) for category in column]
    return Traits(numbers, categories, costs, _moments(P))


class Profile(NamedTuple):
    """The distribution of each column of traits."""

    slices: Array  # their squared distance is a lower bound on the transport of the numbers and moments
    histogram: dict[tuple[int, int, int], float]  # by partition, column and category: half of what its mass could cost


def _slice_means(values: Array, masses: Array) -> Array:
    """For each column, return the means of its quantile function on equal intervals."""
    order = np.argsort(values, axis=0)
    ends = np.vstack([np.zeros(values.shape[1]), masses[order].cumsum(0)])
    sums = np.vstack([np.zeros(values.shape[1]), (masses[order] * np.take_along_axis(values, order, 0)).cumsum(0)])
    width = masses.sum() / _SLICES
    steps = np.arange(_SLICES + 1) * width
    return np.diff([np.interp(steps, *column) for column in zip(ends.T, sums.T)]) / width**0.5


def profile(P: PartitionedNetwork, codes: dict[Hashable, int]) -> Profile:
    numbers, categories, costs, moments = traits(P, codes)
    values = np.hstack([numbers, moments])
    slices = []
    histogram: dict[tuple[int, int, int], float] = {}
    for i, (end, masses) in enumerate(zip(np.cumsum(P.sizes), P.measures)):
        rows = slice(end - masses.size, end)
        slices.append(_slice_means(values[rows], masses).ravel())
        for place, column in enumerate(categories[rows].T.tolist()):
            for code, cost in zip(column, (masses * costs[rows] / 2).tolist()):
                histogram[i, place, code] = histogram.get((i, place, code), 0.0) + cost
    return Profile(np.concatenate(slices), histogram)


class Profiles:
    """The profiles of a collection, so that one network can be compared with all of them at once."""

    def __init__(self, networks: Sequence[PartitionedNetwork]) -> None:
        self._codes: dict[Hashable, int] = {}
        found = [profile(P, self._codes) for P in networks]
        self._slices = np.array([own.slices for own in found])
        self._totals = np.array([sum(own.histogram.values()) for own in found])
        self._histograms = HistogramIndex([own.histogram for own in found])

    def lower_bounds(self, P: PartitionedNetwork) -> Array:
        """Return a lower bound on the objective between this network and each member of the collection."""
        slices, histogram = profile(P, dict(self._codes))
        unshared = self._totals + sum(histogram.values()) - 2 * self._histograms.intersections(histogram)
        rounding = (1 - _SAFETY) * (self._totals + 1e-9 * np.square(slices).sum())
        return np.maximum(_SAFETY * (np.square(self._slices - slices).sum(1) + unshared) - rounding, 0)
