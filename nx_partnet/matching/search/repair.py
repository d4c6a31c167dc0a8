"""Ruin and recreate by belief propagation, which keeps a few candidates for each node.

Growth commits to one pair at a time, and each needs the evidence of several edges. So it stalls along paths and in
trees. Beliefs travel on, until a branching or a cycle some steps further decides between them.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from partnet_kernels.matching import beam
from partnet_kernels.runtime.threads import side_by_side

from ...model.checks import Array
from ...model.couplings import match_candidates
from ...problems.graph_pair import GraphPair
from ...problems.match import GrowthBias, MatchProblem
from ..plan import Start
from .moves import ruin
from .propagation import degree_roots
from .state import Search

_WIDTH = 12  # candidates of each row
_STEPS = 25  # a row takes part only while its neighbours change
_RUINED = (0.6, 0.8)  # the shares of the best matching that two repairs give up; wrong regions are large
BIAS = GrowthBias(max_copy_rate=0.85)
_FIRST_BELIEF = 0.9  # in a pair that is kept
_UNLISTED = 0.3  # the mean weight of a column that no message speaks of
_MOST_DEGREE_WEIGHT = 16.0  # of the squared difference between the roots of two degrees
_DOUBTFUL = 0.05  # a lower belief makes no pair
_ENTRIES = 100_000  # of the messages that one row receives, at most


def _prior(pair: GraphPair, kept: Array) -> beam.Prior:
    """Build the prior from the degrees. They count more if they agree well in the pairs that are ``kept``."""
    first, second = degree_roots(*pair.graphs)
    rows = np.flatnonzero(kept >= 0)
    precision = (rows.size + 1) / (2 * np.square(first[rows] - second[kept[rows]]).sum() + 1)
    factor = min(precision, _MOST_DEGREE_WEIGHT) ** 0.5
    row_sizes, column_sizes = ((factor * roots).astype(np.float32) for roots in (first, second))
    return beam.Prior(row_sizes, column_sizes, np.log(_UNLISTED * pair.sizes[1]))


def _first_beliefs(pair: GraphPair, kept: Array) -> beam.Beliefs:
    columns = np.zeros((pair.n, _WIDTH), np.int32)
    chances = np.zeros((pair.n, _WIDTH), np.float32)
    columns[:, 0] = kept.clip(0)
    chances[:, 0] = np.where(pair.known[0] >= 0, 1, _FIRST_BELIEF * (kept >= 0))
    messages = np.ones((pair.graphs[0].edge_count, _WIDTH), np.float32)
    return beam.Beliefs(
        columns, chances, messages, np.bincount(columns[:, 0], chances[:, 0], pair.m), np.ones(pair.n, bool)
    )


def _scratch(m: int) -> beam.Scratch:
    entries = _ENTRIES + m + 1
    return beam.Scratch(
        support=np.zeros(m, np.float32),
        scores=np.zeros(m, np.float32),
        places=np.full(m, -1, np.int32),
        candidates=np.zeros(entries + m, np.int32),
        entry_columns=np.zeros(entries, np.int32),
        entry_edges=np.zeros(entries, np.int64),
        entry_values=np.zeros(entries, np.float32),
        best_columns=np.zeros(_WIDTH, np.int32),
        best_scores=np.zeros(_WIDTH),
    )


def _propagated(
    search: Search, terms: MatchProblem, reverse: Array, kept: Array, rng: np.random.Generator, most_work: float
) -> Array:
    pair = search.pair
    prior = _prior(pair, kept)
    beliefs = _first_beliefs(pair, kept)
    scratch = _scratch(pair.m)
    for _ in range(_STEPS):
        rows = rng.permutation(np.flatnonzero(beliefs.is_awake & (pair.known[0] < 0)))
        work = beam.update(terms.sides[0], terms.sides[1], prior, reverse, beliefs, scratch, rows)
        search.budget.spend(work)
        most_work -= work
        if most_work < 0:  # diffuse beliefs are dear, and rarely end in a repair
            break
    return match_candidates(beliefs.columns, np.where(beliefs.chances > _DOUBTFUL, beliefs.chances, 0), pair.m)


def propagate_from(search: Search, start: Start, terms: MatchProblem, seeds: Sequence[Array]) -> list[Array]:
    """Return a matching for each set of seeds. The seeds are believed at first, and may change later."""
    graph = search.pair.graphs[0]
    if not graph.edge_count:
        return []
    work = start.visits * search.pair.sweep_work / start.proposals
    rngs = search.rng.spawn(len(seeds))
    return side_by_side([partial(_propagated, search, terms, graph.reverse, *both, work) for both in zip(seeds, rngs)])


def repair(search: Search, start: Start) -> list[Array]:
    best = search.best
    kept = [search.pair.with_known(ruin(best.terms, best.match, share, search.rng)) for share in _RUINED]
    return propagate_from(search, start, search.fit(best.match, BIAS), kept)
