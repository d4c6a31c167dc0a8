"""``auto`` on sparse couplings: matches spread out from seeds, through a few soft candidates per element."""

import math
from collections.abc import Sequence

import numpy as np

from partnet_kernels import candidates
from partnet_kernels.runtime import chunks_for

from ..checks import Array
from ..couplings import Plan, match_candidates
from . import seeds
from .constraints import Constraint
from .features import structural
from .loop import iterate
from .polish import Chains
from .scaling import Scaling
from .search import Found
from .stacked import Stacked

KEPT = 5
PROPOSED = 6
_ROWS_PER_CALL = 100_000


class Field:
    """The gradient of the stacked energy on candidate pairs, for a plan whose rows sum to about 1."""

    def __init__(self, stacked: Stacked, labels: Sequence[Array]) -> None:
        self.stacked, self.labels = stacked, labels
        self._squared = [links.copy() for links in stacked.links]
        for links, graph in zip(self._squared, stacked.graphs):
            links.data = graph.values**2

    def squares(self, plan: Plan) -> list[Array]:
        """Per side, each element's squared edges to what is matched."""
        return [squared @ sums for squared, sums in zip(self._squared, plan.margins())]

    def score(self, plan: Plan, rows: Array, shortlist: Array) -> tuple[Array, Array]:
        """The overlap and the linear cost of each listed pair."""
        stacked, out = self.stacked, np.empty((2, *shortlist.shape), np.float32)
        graphs = (*stacked.graphs[0], *stacked.graphs[1], *self.labels, *stacked.table)
        candidates.score(chunks_for(shortlist.size * 8, 4), *graphs, plan.columns, plan.values, rows, shortlist, *out)
        return out[0], out[1]


def _reach(stacked: Stacked) -> int:
    """How many of a hub's neighbours can be looked at per step, for work in proportion to the edges."""
    degrees = np.diff(stacked.graphs[1].starts)
    budget, reach = max(1e8, 24 * degrees.sum()), 32
    while reach < degrees.max() and degrees @ np.minimum(degrees, 2 * reach) < budget:
        reach *= 2
    return reach


class Spreading:
    """A sparse plan in which a row is matched only as far as the evidence beats that for no partner at all."""

    def __init__(self, stacked: Stacked, guides: Sequence[Array]) -> None:
        self.stacked, n, m = stacked, stacked.n, stacked.m
        columns = np.repeat(stacked.ranges[:, :1], KEPT, axis=1).astype(np.int32)
        self.plan = Plan(np.zeros((n, KEPT), np.float32), columns, m)
        self.columns = columns
        self.scaling = Scaling(Constraint(np.ones(n), np.ones(m), 0.0, (True, True)), self.plan)
        self.scaling.logits[:] = -1e4
        self.field = Field(stacked, guides)
        self._reach = _reach(stacked)
        # An edge that is kept by chance has odds of about degree / m, and a row has m partners to choose from.
        self.reward = math.log(m / max(stacked.graphs[1].slots.size / m, 1) + 2)
        self.threshold = 0.9 * math.log(m)

    def plant(self, rows: Array, columns: Array, place: int, logit: float) -> None:
        new = ~((self.columns[rows] == columns[:, None]) & (self.scaling.logits[rows] > -1e4)).any(1)
        self.columns[rows[new], place], self.scaling.logits[rows[new], place] = columns[new], logit

    def project(self) -> float:
        return self.scaling.project(1.0, 10)[0]

    def renew(self, rows: Array, turn: int, threshold: float) -> None:
        stacked, plan = self.stacked, self.plan
        first, second = self.field.squares(plan)
        prices = np.where(stacked.locked, -1e5, self.scaling.g).astype(np.float32)
        for start in range(0, rows.size, _ROWS_PER_CALL):
            some = rows[start : start + _ROWS_PER_CALL]
            shortlist = np.empty((some.size, KEPT + PROPOSED), np.int32)
            chunks, graphs = chunks_for(shortlist.size * 8, 4), (*stacked.graphs[0], *stacked.graphs[1])
            candidates.propose(
                chunks,
                *graphs,
                self.columns,
                plan.values,
                some,
                stacked.ranges,
                second,
                prices,
                self._reach,
                turn,
                shortlist,
            )
            overlaps, costs = self.field.score(plan, some, shortlist)
            squares = first[some, None] + second[shortlist]
            # A hub's evidence is correlated, so it counts by its square root.
            scores = (self.reward * overlaps - 2 * (squares - 2 * overlaps)) / np.sqrt(1 + squares / 200)
            scores -= costs + threshold
            candidates.keep_best(chunks, some, shortlist, scores, prices, self.columns, self.scaling.logits)

    def run(self, rng: np.random.Generator) -> None:
        stacked, free = self.stacked, self.stacked.fixed < 0
        matched, drops = 0.0, 0

        def step(t: int) -> tuple[float, float]:
            nonlocal matched, drops
            sure = (self.plan.values[:, 0] > 0.99) & (self.scaling.logits[:, 0] > 6)
            # Large networks revisit only a share of their settled rows at each step.
            active = free & (~sure | (rng.random(stacked.n) < max(0.1, 30_000 / stacked.n)))
            self.renew(np.flatnonzero(active).astype(np.int32), t, self.threshold * (1 - drops / 5))
            moved = self.project()
            mass = float(self.plan.values.max(1).sum())
            growth, matched = mass - matched, mass
            if t > 1 and growth <= min(
                0.02 * mass, math.sqrt(mass) / 2
            ):  # the front has stalled: ask for less evidence
                drops += 1
            done = drops > 12 or (moved < 2e-3 * stacked.n and mass > 0.98 * min(stacked.n, stacked.m))
            return 0.0, float(not done)

        self.project()
        limit = stacked.task.options.max_iter
        finished = iterate(step, limit or 1000, 0.0, stacked.task.tick)[1]
        stacked.task.cut_short |= not finished


def spread(stacked: Stacked, rng: np.random.Generator, given: Sequence[Array]) -> Found:
    """A matching. Its witness is the partner that the soft plan favoured, or -2 where it favoured none."""
    features = structural(stacked.task)
    guides = [
        np.hstack([table * np.float32(0.55), labels * np.float32(1.5)])
        for table, labels in zip(stacked.join(features), stacked.labels)
    ]
    starts = [seeds.by_signature(stacked, guides, rng), seeds.by_core(stacked, features, rng)]
    starts += [(np.flatnonzero(match >= 0), match[match >= 0]) for match in given]
    found = _grow(stacked, guides, starts, rng)
    for _ in range(3):
        rows = _worth_keeping(stacked, found.match)
        if not rows.size:
            break
        again = _grow(stacked, guides, [(rows, found.match[rows])], rng)
        if stacked.energy(again.match) >= stacked.energy(found.match):
            break
        found = again
    if _may_have_walls(stacked, found.match):
        # Large domains that remain contradict each other, and each is about as likely to be right as it is large.
        sizes, wholes = stacked.domains(found.match)
        rivals = (sizes >= 100) & (sizes < wholes / 2)
        if rivals.mean() > 0.03:
            found = found._replace(coherence=np.where(np.isin(wholes, wholes[rivals]), sizes / wholes, 1))
    return found


def _may_have_walls(stacked: Stacked, match: Array) -> bool:
    """Whether most rows fit well, but enough do not that they could separate domains."""
    return bool(0.5 < (stacked.fit(match)[match >= 0] > 0.7).mean() < 0.995)


def _worth_keeping(stacked: Stacked, match: Array) -> Array:
    """The rows to grow a better matching from; none if that promises nothing."""
    fit = np.where(match >= 0, stacked.fit(match), np.nan)
    if _may_have_walls(stacked, match):
        # Where rival domains have formed, the largest one gets the field to itself.
        shares = np.divide(*stacked.domains(match))
        main = shares >= min(0.5, shares[shares < 0.999].max(initial=1))
        if ((fit > 0.7) & ~main).mean() >= 0.03:
            return np.flatnonzero(main & (fit > 0.7))
    # A wrong node is held in place by its hyperedges, which no single exchange can undo; so both are let go.
    poor = fit < min(0.9, np.nanmedian(fit))
    if stacked.n > 50_000 or len(stacked.masses) == 1 or not poor.any():
        return np.empty(0, np.int64)
    return np.flatnonzero((match >= 0) & (stacked.smooth(poor, 1) == 0))


def _grow(
    stacked: Stacked, guides: Sequence[Array], starts: Sequence[tuple[Array, Array]], rng: np.random.Generator
) -> Found:
    spreading, known = Spreading(stacked, guides), np.flatnonzero(stacked.fixed >= 0)
    spreading.plant(known, stacked.fixed[known], 0, 50.0)
    for place, (rows, columns) in enumerate(starts, 1):
        free = (stacked.fixed[rows] < 0) & ~stacked.locked[columns]
        spreading.plant(rows[free], columns[free], place, 6.0)
    spreading.run(rng)
    values, columns = spreading.plan.values, spreading.columns
    favoured = np.where(values.max(1) > 0.5, columns[np.arange(stacked.n), values.argmax(1)], -2)
    match = stacked.complete(match_candidates(columns, values + np.float32(0.01) * (values > 1e-9), stacked.m), rng)
    unsure = (values.max(1) < 0.999) | (stacked.fit(match) < 0.5) | (stacked.n < 50_000)
    chains = Chains(stacked, [match], columns, rng, unsure)
    chains.quench(2, 2)
    return Found(chains.matches[0], columns, [favoured], unsure)
