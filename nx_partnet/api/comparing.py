"""Distances between networks of a list. Small ones are solved in batches, and the others one by one."""

import math
from collections.abc import Sequence

import numpy as np

from ..matching import driver
from ..model.checks import Array
from ..model.network import PartitionedNetwork
from ..problems import canonical
from ..problems.distortion import Distortion
from ..problems.options import Options
from ..problems.solution import Tick, silent
from ..problems.transport import TransportProblem
from ..results.alignment import distance_of
from ..transport import batches, orders
from .solving import is_plain, troubles

Trouble = tuple[str, type[Warning]]


def one_by_one(distortion: Distortion, chosen: Options, p: float, tick: Tick = silent) -> tuple[float, list[Trouble]]:
    """Return the distance of order ``p`` from the general solver, and any warnings."""
    if p != 2:
        if chosen.unbalanced or chosen.mass or any(cost is not None for cost in distortion.costs):
            clash = "unbalanced" if chosen.unbalanced else "mass" if chosen.mass else "costs"
            raise ValueError(f"{clash} is defined for p=2 only, not for p={p:g}")
        orders.check_size(distortion, p)
    frame = canonical.Frame(distortion, chosen)
    solution = driver.run(frame.distortion, frame.options, tick)
    if p == 2:
        value = distance_of(frame.distortion.losses(solution.couplings) | solution.penalties)
    else:
        problem = TransportProblem(frame.distortion, Options(seed=chosen.seed), tick)
        value = orders.distance(problem, solution.couplings, p)
    return value, troubles(frame.distortion, solution)


class Batches:
    """Computes the distances between the small networks of a list. A pair's value does not depend on the list."""

    def __init__(self, networks: Sequence[PartitionedNetwork], chosen: Options, p: float) -> None:
        self._chosen = chosen
        forms = [canonical.form_of(P) for P in networks if is_plain(chosen, p) and batches.is_packable(P)]
        is_packed = np.array([bool(forms) and batches.is_packable(P) for P in networks])
        self._places = np.where(is_packed, is_packed.cumsum() - 1, -1)
        self._ranks = np.argsort(sorted(range(len(forms)), key=lambda place: forms[place].rank))
        self._masses = np.array(list(map(batches.masses_of, networks)))
        self._pack = batches.packed([form.network for form in forms]) if forms else None

    def distances(self, pairs: Array, cutoff: float = math.inf) -> tuple[Array, Array]:
        """For each pair of positions, return a distance, and whether it must also be solved `one_by_one`.

        A pair that is certainly farther apart than the ``cutoff`` gets infinity, and needs no solving.
        """
        values = np.full(len(pairs), math.inf)
        is_open = np.ones(len(pairs), bool)
        own, other = self._masses[pairs.T]
        places = self._places[pairs]
        taken = (places >= 0).all(1) & batches.have_same_masses(own, other)
        if self._pack is not None and taken.any():
            places = places[taken]
            places = np.take_along_axis(places, np.argsort(self._ranks[places], axis=1), 1)
            found = batches.objectives(self._pack, places, self._chosen.effort, self._chosen.seed, cutoff**2)
            values[taken], is_open[taken] = np.sqrt(found[0]), found[1]
        return values, is_open


def measured(distortion: Distortion, chosen: Options, p: float, tick: Tick = silent) -> tuple[float, list[Trouble]]:
    """Return the distance and any warnings, using the kernel for small networks where that is enough."""
    quick = math.inf
    if all(cost is None for cost in distortion.costs):
        (quick,), (is_open,) = Batches([distortion.P, distortion.Q], chosen, p).distances(np.array([[0, 1]]))
        if not is_open:
            return float(quick), []
    value, found = one_by_one(distortion, chosen, p, tick)
    return min(value, float(quick)), found
