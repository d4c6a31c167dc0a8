"""One try of a start: what it would cost, and the optima that it ends in."""

from functools import partial

import numpy as np

from partnet_kernels.runtime.threads import side_by_side

from ...model.checks import Array
from ..plan import Start
from .moves import refine
from .starts import PROPOSERS
from .state import Candidate, Search

_ACTIVE = 0.5  # the share of a sweep's work that is done, since many nodes rest


def refine_all(search: Search, start: Start, matches: list[Array]) -> list[Candidate]:
    rngs = search.rng.spawn(len(matches))
    jobs = [partial(refine, search, match, start.schedule, rng) for match, rng in zip(matches, rngs)]
    return [optimum._replace(start=start, proposal=match) for optimum, match in zip(side_by_side(jobs), matches)]


def try_start(search: Search, start: Start) -> float:
    """Propose matchings and refine them. Returns the gain in nats per node."""
    matches = PROPOSERS[start.name](search, start)
    if not matches:
        return 0.0
    search.proposed[start.name] = int(np.count_nonzero(matches[0] >= 0))
    return search.add(start.name, refine_all(search, start, matches))


def affords(search: Search, start: Start) -> bool:
    sweeps = sum(stage.sweeps for stage in start.schedule) * max(len(start.annealing), start.proposals)
    return search.budget.left > start.work(search.pair) + _ACTIVE * sweeps * search.pair.sweep_work
