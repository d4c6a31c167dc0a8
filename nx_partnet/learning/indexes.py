"""Collections that find the nearest members to a query, and solve only the pairs that lower bounds cannot rule out."""

import bisect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..adapters import labelled, unit_edits
from ..adapters.dispatch import Reading, as_collection, listed_networks
from ..api.comparing import Batches
from ..exact.limits import Limit
from ..matching import edit_search
from ..model.checks import Array
from ..model.network import PartitionedNetwork, weighed
from ..problems.bounds import Profiles
from ..problems.options import Options
from ..transport.batches import have_same_masses, masses_of
from .pairwise import solved

Neighbours = list[tuple[float, int]]
"""Distances and positions, the nearest first. Ties go to the earlier position."""

_AT_ONCE = 8  # candidates in one call of the kernel, after which the cutoff is lowered


def _nearest(
    bounds: Array, count: int, skipped: int, step: int, measure: Callable[[Array, tuple[float, int]], list[float]]
) -> Neighbours:
    """Measure candidates in the order of their lower bounds, until no remaining one could be among the nearest.

    ``measure`` takes positions and the farthest neighbour so far. It may return infinity for one that cannot beat that.
    """
    found: Neighbours = []
    order = np.argsort(bounds, kind="stable")
    order = order[order != skipped]
    for start in range(0, order.size, step):
        last = found[-1] if len(found) == count else (math.inf, order.size + 1)
        places = [place for place in order[start : start + step].tolist() if (bounds[place], place) < last]
        if not places:
            break
        for neighbour in zip(measure(np.array(places), last), places):
            bisect.insort(found, neighbour)
        del found[count:]
    return found


class DistanceIndex:
    """An index for the paper's distance."""

    def __init__(self, networks: Any, reading: Reading, alpha: float | None, chosen: Options) -> None:
        self._reading = reading
        self._alpha = alpha
        self._chosen = chosen
        read = as_collection(networks, "X", reading=reading)
        self._example = read[0]
        self.members = [weighed(network, alpha) for network in read]
        self._profiles = Profiles(self.members)
        self._masses = np.array(list(map(masses_of, self.members)))

    def queries(self, networks: Any) -> list[PartitionedNetwork]:
        return [weighed(network, self._alpha) for network in as_collection(networks, "X", self._example, self._reading)]

    def nearest(self, query: PartitionedNetwork, position: int, count: int, skipped: int) -> Neighbours:
        def measure(places: Array, last: tuple[float, int]) -> list[float]:
            batches = Batches([query, *(self.members[place] for place in places)], self._chosen, 2)
            values, is_open = batches.distances(np.array([(0, at + 1) for at in range(places.size)]), last[0])
            for at in np.flatnonzero(is_open).tolist():
                pair = (position, int(places[at]))
                values[at] = min(values[at], solved(query, self.members[pair[1]], self._chosen, 2, pair)[0])
            return values.tolist()

        # The bounds hold for equal masses. Any other pair is solved first, and so gets its error.
        is_balanced = have_same_masses(self._masses, np.array(masses_of(query)))
        bounds = np.sqrt(self._profiles.lower_bounds(query)) * is_balanced
        return _nearest(bounds, count, skipped, _AT_ONCE, measure)


class EditIndex:
    """An index for the edit distance with unit costs."""

    def __init__(self, networks: Any, node_attr: Any, edge_attr: Any) -> None:
        self._attributes = (node_attr, edge_attr)
        networks = listed_networks(networks, "X")
        self._example = networks[0]
        listings = labelled.listings(networks, node_attr, edge_attr, merged=False)
        self._directed = any(listing.is_directed for listing in listings)
        self.members = [unit_edits.editable(listing, self._directed) for listing in listings]
        self._histograms = unit_edits.Histograms(self.members)

    def queries(self, networks: Any) -> list[unit_edits.Editable]:
        listings = labelled.listings([self._example, *listed_networks(networks, "X")], *self._attributes, merged=False)
        if any(listing.is_directed for listing in listings) and not self._directed:
            raise ValueError("a query is directed, and the collection is not")
        return [unit_edits.editable(listing, self._directed) for listing in listings[1:]]

    def nearest(self, query: unit_edits.Editable, position: int, count: int, skipped: int) -> Neighbours:
        def measure(places: Array, last: tuple[float, int]) -> list[float]:
            member = self.members[places[0]]
            most = unit_edits.all_edits(query) + unit_edits.all_edits(member)
            if not (query.graph.size and member.graph.size):
                return [most]
            problem = unit_edits.problem(query, member)
            bound = min(last[0] - (places[0] > last[1]), most)  # a later member must be nearer by a whole edit
            return [min(map(problem.cost, edit_search.matches(problem, bound, Limit())), default=math.inf)]

        return _nearest(self._histograms.lower_bounds(query), count, skipped, 1, measure)
