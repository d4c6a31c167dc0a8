"""From sampled matchings to one answer, and to the chance of each pair."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from partnet_kernels.runtime.threads import chunks_for
from partnet_kernels.transport import rounding

from ...model.checks import Array
from ...model.couplings import CANDIDATES, match_candidates
from ...problems.match import FORCED, MatchProblem
from ...problems.solution import Tick
from ..chain import Chain, Stage

_LOYALTY = 0.1  # a pair of the best matching wins against one that is up to this much likelier
_UNSEEN = 1e-3  # the chance of a partner that was never drawn
_SAMPLES_PER_UNIT = 50  # tallying is cheap, so it takes this many times the usual work to be worth a thread


class Chances(NamedTuple):
    """A few columns per row, and the chance of each; zero marks an empty place."""

    columns: Array
    values: Array

    def of(self, match: Array) -> Array:
        return np.where(self.columns == match[:, None], self.values, 0).max(1)

    def including(self, match: Array, least: Array | float) -> "Chances":
        """With each row's partner listed, at a chance of ``least`` or more."""
        columns, values, own = self.columns.copy(), self.values.copy(), self.of(match)
        rows = np.flatnonzero(match >= 0)
        places = np.where(own > 0, ((columns == match[:, None]) & (values > 0)).argmax(1), values.argmin(1))[rows]
        columns[rows, places], values[rows, places] = match[rows], np.maximum(own, least)[rows]
        return Chances(columns, values)


def tally(draws: Sequence[Array]) -> Chances:
    """Each row's most frequent partners."""
    samples = np.array(draws, np.int32)
    shape = (samples.shape[1], CANDIDATES)
    chances = Chances(np.zeros(shape, np.int32), np.zeros(shape, np.float32))
    rounding.tally(chunks_for(samples.size // _SAMPLES_PER_UNIT), samples, *chances)
    return chances


def symmetrised(draws: Sequence[Array], orbits: Sequence[Array]) -> Chances:
    """The tally, with what was seen of one pair spread over all pairs that a symmetry makes of it."""
    first, second = orbits
    sizes, order = np.bincount(second), np.argsort(second, kind="stable")
    seen = tally([np.where(match < 0, -1, second[match]) for match in draws])
    rows, places = np.nonzero(seen.values)
    keys, inverse = np.unique(first[rows] * sizes.size + seen.columns[rows, places], return_inverse=True)
    own, other = np.divmod(keys, sizes.size)
    values = np.bincount(inverse, seen.values[rows, places]) / np.bincount(first)[own] / sizes[other]
    # Each orbit of rows lists members of its likeliest orbits of columns, and its rows copy that list.
    ranked = np.lexsort((-values, own))
    counts = np.minimum(sizes[other[ranked]], CANDIDATES)
    entries = ranked.repeat(counts)
    members = np.arange(entries.size) - (counts.cumsum() - counts).repeat(counts)
    places = np.arange(entries.size) - np.searchsorted(own[entries], own[entries])
    entries, members, places = (x[places < CANDIDATES] for x in (entries, members, places))
    table = Chances(
        np.zeros((first.max() + 1, CANDIDATES), np.int32), np.zeros((first.max() + 1, CANDIDATES), np.float32)
    )
    table.columns[own[entries], places] = order[(sizes.cumsum() - sizes)[other[entries]] + members]
    table.values[own[entries], places] = values[entries]
    return Chances(table.columns[first], table.values[first])


def likeliest(chances: Chances, best: Array, m: int) -> Array:
    """The matching with the most expected right pairs. Near ties go to ``best``, which keeps a region coherent."""
    return match_candidates(*chances.including(best, chances.of(best) + _LOYALTY), m)


def complete(
    problem: MatchProblem, match: Array, stages: Sequence[Stage], rng: np.random.Generator, tick: Tick
) -> Array:
    """Match what is left of the smaller side as well as it goes, with the given pairs held."""
    layout = problem.layout
    match = layout.with_known(match)
    if (layout.counts(match) == layout.sizes.min(0)).all():
        return match
    forced = replace(problem.holding(match), activity=np.full(layout.k, FORCED))
    match = Chain(forced, match, rng, tick).run(stages, forced)
    for rows, columns in map(layout.spans, range(layout.k)):  # a row can have drawn only columns that were then taken
        free = [
            np.flatnonzero(side[span] < 0) + span.start for side, span in zip(layout.both_ways(match), (rows, columns))
        ]
        match[free[0][: free[1].size]] = free[1][: free[0].size]
    return match


def headed(chances: Chances, match: Array, orbits: Array | None) -> Chances:
    """The chances as they are reported: each row's partner heads its list, and a list sums to at most 1."""
    alike = 0.0
    if orbits is not None:  # a large orbit has more members than a list has places
        alike = np.where(orbits[chances.columns] == orbits[match][:, None], chances.values, 0).max(1)
    columns, values = chances.including(match, np.maximum(alike, _UNSEEN))
    own = Chances(columns, values).of(match)[:, None]
    values = np.where(match[:, None] < 0, values, np.minimum(values, own))
    return Chances(columns, values / np.maximum(values.sum(1, keepdims=True), 1))
