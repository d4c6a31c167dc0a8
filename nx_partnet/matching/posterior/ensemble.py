"""Draws matchings whose variation shows how sure the best one is.

They are an *ensemble of perturbed optima*, and not exact draws from the posterior. Sweeps alone would never leave the
optimum that they start in, and real edges are less independent than the model assumes. So each turn first moves to a
perturbed optimum by random fusion moves, and perturbs the weights of the edges. Only the sweeps around that optimum
sample exactly. The benchmarks measure how well the frequencies are calibrated.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from partnet_kernels.runtime.threads import side_by_side

from ...model.checks import Array
from ...problems.graph_pair import Both
from ...problems.match import MatchProblem
from .. import plan
from ..chain import Chain
from ..plan import Stage
from ..search.improvement import affords_recreation
from ..search.moves import fuse_at_random, recreate, terms_for_growth
from ..search.optima import PASSES_PER_FUSION, absorb, distinct_optima
from ..search.state import Candidate, Search, agreement

_DRAWS = 2  # in each turn
_SWEEPS_PER_DRAW = 2  # one from each side
_TEMPERED = 0.9  # the inverse temperature of the draws; a few draws at the model's own would be too sure
_OFFERED_SHARE = 0.05  # of the rows; smaller regions of an optimum would only pull a walker back to where it began
# The deficits, in standard errors, that are forgiven to a region. A mirror image must be taken nearly always, whereas
# recreated regions come turn after turn, and their deficits would add up.
_FOR_OPTIMA = 2.3
_FOR_RECREATED = 1.5
_NEARBY = 0.2  # the share of pairs in common, below which a draw has nothing to do with an optimum
_WEIGHTS = 4096  # random ones; an edge picks one by a hash of its ends, so that both its listings agree
_SHAPE = 0.3  # of their gamma law: edges between busy nodes count as about a quarter as many
_BUSY = 8  # neighbours at which an edge's weight varies half as much


def _reweighted(terms: MatchProblem, rng: np.random.Generator) -> MatchProblem:
    """Multiply each edge's terms by a random weight of mean 1, which varies more between nodes of high degree.

    Draws under changing weights disagree wherever the edges conflict, as in the Bayesian bootstrap (Rubin, 1981).
    """
    sides = []
    for side, graph in zip(terms.sides, terms.pair.graphs):
        keys = rng.integers(_WEIGHTS, size=graph.size, dtype=np.int16)
        noise = rng.gamma(_SHAPE, 1 / _SHAPE, _WEIGHTS).astype(np.float32) - 1
        spreads = (graph.degrees / (graph.degrees + _BUSY)).astype(np.float32)
        weights = noise[keys.repeat(graph.degrees) ^ keys[graph.neighbours]]
        weights *= np.minimum(spreads.repeat(graph.degrees), spreads[graph.neighbours])
        weights += 1
        sides.append(side._replace(gains=side.gains * weights, costs=side.costs * weights))
    return replace(terms, sides=sides)


class _Walker:
    """A chain that moves from one perturbed optimum to the next."""

    def __init__(self, search: Search, for_growth: MatchProblem, rng: np.random.Generator) -> None:
        self._search = search
        self._for_growth = for_growth
        self._rng = rng
        self._terms = search.best.terms
        self.optimum = search.best.match
        self._last_draw: Array | None = None

    def _quenched(self, draw: Array) -> Array:
        """Fit the terms to a draw, and return the local optimum next to it."""
        search = self._search
        self._terms = search.fit(draw)
        return Chain(self._terms, draw, self._rng, search.budget).climb(search.plan.quench, search.model.prior)

    def _offered(self, match: Array, offers: Sequence[Candidate]) -> Array:
        self._search.budget.spend_passes(PASSES_PER_FUSION * len(offers))
        for offer in offers:
            match = fuse_at_random(self._terms, match, offer.match, self._rng, _FOR_OPTIMA, _OFFERED_SHARE * match.size)
        return match

    def _draw(self, match: Array, settled: Array | None) -> list[Array]:
        search = self._search
        terms = _reweighted(self._terms, self._rng) if search.plan.bootstrap else self._terms
        beta = _TEMPERED if search.plan.bootstrap else 1.0
        chain = Chain(terms, match, self._rng, search.budget, settled=settled)
        if settled is None:
            chain.climb([Stage(1)], terms)  # this finds the settled nodes
        return [chain.sample(_SWEEPS_PER_DRAW, beta) for _ in range(_DRAWS)]

    def turn(self, offers: Sequence[Candidate]) -> list[Array]:
        """Move to another perturbed optimum, and draw around it."""
        match = self._offered(self.optimum if self._last_draw is None else self._quenched(self._last_draw), offers)
        recreated = recreate(self._search, self._terms, match, self._rng, self._for_growth)
        self.optimum = fuse_at_random(self._terms, match, recreated, self._rng, _FOR_RECREATED)
        draws = self._draw(self.optimum, None)
        self._last_draw = draws[-1]
        return draws

    def short_turn(self, offers: Sequence[Candidate]) -> list[Array]:
        """Draw around one of the optima, visiting only unsettled rows. This is for when full sweeps cost too much."""
        best = self._search.best
        match = self._offered(best.match, offers)
        return self._draw(match, None if best.settled is None else best.settled & (match == best.match))


def _standard_error(turns: list[list[Array]], orbits: Both | None) -> float:
    """Return the mean standard error of the probabilities of the pairs in the last draw.

    Columns of one orbit count as the same, because their probabilities are averaged afterwards.
    """
    reference = turns[-1][-1]
    rows = np.flatnonzero(reference >= 0)
    names = np.append(np.arange(1 + max(map(np.max, turns))) if orbits is None else orbits[1], -1)
    kept = np.array([[names[draw[rows]] == names[reference[rows]] for draw in draws] for draws in turns])
    batches = kept.reshape(len(turns) * plan.WORKERS, _DRAWS, rows.size).mean(1)
    return float(batches.std(0).sum() / max(rows.size, 1) / np.sqrt(len(batches)))


def _neglected(search: Search, draws: list[Array]) -> list[Array]:
    """Return the convincing optima that no draw came near, and that trail only because they were never improved.

    In a large lattice, every start leads to such an optimum. Each counts as much as the whole ensemble.
    """
    gained = search.best.merit - search.first_merit
    contenders = [
        optimum.match
        for optimum in distinct_optima(search)[1:]
        if optimum.score > max(search.plan.convincing, 0) and search.first_merit - optimum.merit < gained
    ]
    return [match for match in contenders if max(agreement(match, draw) for draw in draws) < _NEARBY]


def sample(search: Search, orbits: Both | None = None) -> list[Array]:
    """Draw the ensemble. Whatever better regions the chains find also improve the best matching of the search."""
    search.budget.begin_phase(search.plan.shares.sampling)
    recreating = affords_recreation(search)
    for_growth = terms_for_growth(search, search.best) if recreating else search.best.terms
    walkers = [_Walker(search, for_growth, rng) for rng in search.rng.spawn(plan.WORKERS)]
    turn = _Walker.turn if recreating else _Walker.short_turn
    turns: list[list[Array]] = []
    while not turns or (len(turns) < search.plan.turns and search.budget.has_work_left):
        # Of two optima that fit equally well, the one offered last is taken. So every other walker reverses the order.
        optima = distinct_optima(search)
        offers = [optima[place] for place in search.rng.permutation(len(optima))]
        orders = [offers[::-1] if place % 2 else offers for place in range(len(walkers))]
        drawn = side_by_side([partial(turn, walker, order) for walker, order in zip(walkers, orders)])
        if recreating:
            absorb(search, [walker.optimum for walker in walkers])
        turns.append([draw for draws in drawn for draw in draws])
        if len(turns) > 1 and _standard_error(turns, orbits) < search.plan.tolerance:
            break
    search.record("sample")
    draws = [draw for own in turns for draw in own]
    return draws + [match for match in _neglected(search, draws) for _ in draws]
