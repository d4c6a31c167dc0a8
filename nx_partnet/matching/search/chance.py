"""How much evidence a search finds by chance, where the null models describe the networks badly.

Two unrelated ring lattices line up wherever they are laid on each other. Growth from arbitrary seeds shows that, since
it then ends in optima that have nothing in common and all seem to be evidence.
"""

import numpy as np

from ...model.checks import Array
from .. import plan
from .moves import refine
from .state import Search, agreement

_TRIALS = 2  # one could have found a mirror image
_SEEDS = 0.02  # the share of the nodes, among the busiest
_UNRELATED = 0.1  # the share of pairs in common, up to which two optima have nothing to do with each other
_SUSPECT = 2.0  # nats per pair; chance has not been seen to reach this
_ALLOWANCE = 0.1  # nats per pair, for the rates that were fitted to the matching, and for the errors of the null models


def _arbitrary_seeds(search: Search) -> Array:
    pair = search.pair
    match = np.full(pair.n, -1, np.int32)
    for spans in map(pair.spans, range(pair.k)):
        count = 1 + int(_SEEDS * min(span.stop - span.start for span in spans))
        rows, columns = (
            span.start + np.argsort(-np.log1p(graph.degrees[span]) + search.rng.gumbel(size=span.stop - span.start) / 2)
            for graph, span in zip(pair.graphs, spans)
        )
        match[rows[:count]] = columns[:count]
    return match


def by_chance(search: Search) -> float:
    """The nats of the best optimum's evidence that are not to be counted."""
    pair = search.pair
    pairs = np.count_nonzero(search.best.match >= 0)
    is_anchored = (pair.known[0] >= 0).any()  # growth would set out from the known pairs, and not from the seeds
    if search.proven or is_anchored or not 0 < search.best.score < _SUSPECT * pairs:
        return 0.0
    optima = [search.best]
    for _ in range(_TRIALS):
        found = refine(search, _arbitrary_seeds(search), plan.ARBITRARY.schedule, search.rng)
        search.record(plan.ARBITRARY.name)
        if found.score <= 0 or any(agreement(found.match, other.match) > _UNRELATED for other in optima):
            return _ALLOWANCE * pairs
        optima.append(found)
    return _ALLOWANCE * pairs + max(found.score for found in optima[1:])
