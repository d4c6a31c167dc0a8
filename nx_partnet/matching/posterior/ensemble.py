"""Matchings that show how sure the best one is.

They are an *ensemble of perturbed optima*, and not exact draws from the posterior. Sweeps alone would never leave the
optimum that they start in, and the model takes real edges for more independent than they are. So each turn first
moves to a perturbed optimum, by random fusion moves, and perturbs the weights of the edges. Only the sweeps around
that optimum sample exactly. How well the frequencies hold as chances is measured in the benchmarks.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from partnet_kernels.runtime.threads import side_by_side

from ...model.checks import Array
from ...problems.match import MatchProblem
from .. import plan
from ..chain import Chain
from ..plan import Stage
from ..search.moves import fuse, recreate
from ..search.phases import affords_recreation, distinct_optima
from ..search.state import Candidate, Search

_DRAWS = 6  # in each turn
_SWEEPS_PER_DRAW = 2  # one from each side
_WEIGHTS = 4096  # random ones; an edge picks one by a hash of its ends, so that both its listings agree
_SHAPE = 0.3  # of their gamma law: edges between busy nodes count as about a quarter as many
_BUSY = 20  # neighbours at which an edge's weight varies half as much


def _reweighted(terms: MatchProblem, rng: np.random.Generator) -> MatchProblem:
    """With a random weight of mean 1 on each edge, which varies the more, the busier its ends are.

    Draws under changing weights disagree wherever edges speak both ways, as in the Bayesian bootstrap (Rubin, 1981).
    """
    sides = []
    for side, graph in zip(terms.sides, terms.pair.graphs):
        keys = rng.integers(_WEIGHTS, size=graph.size, dtype=np.int16)
        noise = rng.gamma(_SHAPE, 1 / _SHAPE, _WEIGHTS).astype(np.float32) - 1
        busy = np.minimum(graph.degrees[graph.rows], graph.degrees[graph.neighbours]).astype(np.float32)
        weights = 1 + noise[keys[graph.rows] ^ keys[graph.neighbours]] * busy / (busy + _BUSY)
        sides.append(side._replace(gains=side.gains * weights, costs=side.costs * weights))
    return replace(terms, sides=sides)


class _Walker:
    """Goes from one perturbed optimum to the next, and keeps its ``draws`` and the ``best`` regions that it saw."""

    def __init__(self, search: Search, rng: np.random.Generator) -> None:
        self._search = search
        self._rng = rng
        self._terms = search.best.terms
        self.best = search.best.match
        self.draws: list[Array] = []

    def _quenched(self) -> Array:
        """The local optimum next to the last draw, under terms that are fitted to that."""
        search = self._search
        self._terms = search.fit(self.draws[-1])
        return Chain(self._terms, self.draws[-1], self._rng, search.budget).climb(
            search.plan.quench, search.model.prior
        )

    def turn(self, offers: Sequence[Candidate], recreating: bool) -> None:
        search = self._search
        rng = self._rng
        match = self._quenched() if self.draws else self.best
        for offer in offers:
            match = fuse(self._terms, match, offer.match, rng)
        if recreating:
            match = fuse(self._terms, match, recreate(search, self._terms, match, rng), rng)
            self.best = fuse(self._terms, self.best, match)
        search.budget.spend_passes(3 * len(offers))
        terms = _reweighted(self._terms, rng) if search.plan.bootstrap else self._terms
        if recreating or search.best.settled is None:
            chain = Chain(terms, match, rng, search.budget)
            chain.climb([Stage(1)], terms)  # this finds the settled nodes
        else:
            chain = Chain(terms, match, rng, search.budget, settled=search.best.settled & (match == search.best.match))
        self.draws += [chain.sample(_SWEEPS_PER_DRAW) for _ in range(_DRAWS)]


def sample(search: Search) -> list[Array]:
    """The ensemble. What its walkers found on their way also improves the best matching of the search."""
    search.budget.begin_phase(plan.FOR_SAMPLING)
    optima = distinct_optima(search)
    recreating = affords_recreation(search)
    walkers = [_Walker(search, rng) for rng in search.rng.spawn(plan.WORKERS)]
    for _ in range(search.plan.turns):
        # Of two optima that fit equally well, the one offered last is taken. So every other walker reverses the order.
        offers = [optima[place] for place in search.rng.permutation(len(optima))]
        orders = [offers[::-1] if place % 2 else offers for place in range(len(walkers))]
        side_by_side([partial(walker.turn, order, recreating) for walker, order in zip(walkers, orders)])
        if not search.budget.has_work_left:
            break
    match = search.best.match
    for walker in walkers:
        match = fuse(search.best.terms, match, walker.best)
    search.add("sample", [] if match is search.best.match else [search.rate(match)])
    return [draw for walker in walkers for draw in walker.draws]
