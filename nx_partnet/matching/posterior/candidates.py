"""Calls to the kernel that scores every candidate of a row against a soft matching of the other rows."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from partnet_kernels.matching import ranking
from partnet_kernels.runtime.threads import chunks_for

from ...model.checks import Array, Matrix
from ...model.couplings import candidates
from ...problems.graph_pair import GraphPair, UnionGraph
from ...problems.match import MatchProblem
from .marginals import Posterior

_WIDTHS = (10, 20)  # candidates of each row, where the context is all but sure, and else
_DOUBTFUL = 0.02
_SURE = 0.99  # if the context is all but sure, a row with such a pair is ranked more cheaply
_HELD = 40.0  # nats against a column whose partner is known
_LEAST_VACANCY = 0.05  # a column that the context gives to another row may still be listed
_VISITS = 2e8  # to edges in one call; hubs are visited too, as far as this allows
_SCORED_PAIRS = 3e7  # in one call, about; a row of a large network scores only a sample of its weak candidates,
_FEWEST_SCORED = 10  # but at least so many
_ROWS_PER_CALL = 100_000  # a kernel returns this often, so that Ctrl-C is heard
_CHUNKS = (32, 8)  # at most; each has arrays over all columns, so there are fewer
_MANY_COLUMNS = 50_000  # beyond this
_WORK_PER_ROW = 2000
_FROM_TABLES = 12  # candidates of each row of a full table
_TABLE_ROWS = 500  # that are scored at once
_DENSE = 0.05  # the share of entries from which a dense product is quicker


class EdgeModel(NamedTuple):
    """The fitted logit model by which a row's edges pick its partner."""

    coefficients: Array  # of the features
    outlier_share: float = 0.0  # of the rows, whose edges say nothing


NO_EDGES = EdgeModel(np.zeros(ranking.FEATURES))


class Scored(NamedTuple):
    """Each row's candidates and their odds, and the summed odds of the ``rest``. Unused entries have odds 0."""

    columns: Array
    odds: Array
    rest: Array


def _traits(graph: UnionGraph, costs: Array, matched: Array) -> Array:
    """Return the kernel's table of per-node values. ``matched`` is each node's probability of having a partner."""
    traits = np.zeros((graph.size, ranking.TRAITS), np.float32)
    matched = matched.astype(np.float32)
    traits[:, ranking.LOG_DEGREE] = np.log1p(graph.degrees)
    traits[:, ranking.INVERSE_ROOT] = (1.0 + graph.degrees) ** -0.5
    traits[:, ranking.MATCHED] = 1 + graph.adjacency @ matched
    traits[:, ranking.LOG_MATCHED] = np.log(traits[:, ranking.MATCHED])
    traits[:, ranking.LOAD] = graph.matrix(costs) @ matched
    return traits


def _affordable_degree(pair: GraphPair, context: Posterior, most_visits: float) -> int:
    """Return the highest degree of a column whose edges can all be visited within ``most_visits``.

    A column's edges are visited once for each neighbour of each row that may have it as its partner.
    """
    first, second = pair.graphs
    rows, places = np.nonzero(context.chances >= ranking.NEGLIGIBLE)
    visitors = np.minimum(np.bincount(context.columns[rows, places], first.degrees[rows], pair.m), pair.n)
    visits = np.bincount(second.degrees, visitors * second.degrees).cumsum()
    return max(int(np.searchsorted(visits, most_visits)) - 1, 0)


def _for_products(table: sparse.csr_array) -> Matrix:
    """Return the matrix as a dense array if it is mostly filled, as distances are, and otherwise unchanged."""
    return table.toarray() if table.nnz > _DENSE * table.shape[0] ** 2 else table


class Scorer:
    """Scores pairs by the ``terms``, given the soft matching ``context``. ``exclusive`` columns cannot be shared."""

    def __init__(
        self,
        terms: MatchProblem,
        context: Posterior,
        exclusive: bool,
        rng: np.random.Generator,
        thoroughness: float = 1.0,
    ) -> None:
        pair = terms.pair
        self._terms = terms
        self._context = context
        self._rng = rng
        doubt = 1 - float(context.chances.max(1, initial=0).mean())  # where there is none, the lists matter little
        self.width = _WIDTHS[doubt > _DOUBTFUL]
        self._cutoff = _affordable_degree(pair, context, _VISITS * doubt * thoroughness)
        self._most_scored = max(int(_SCORED_PAIRS * doubt * thoroughness / pair.n), _FEWEST_SCORED)
        self._is_sure = (context.chances.max(1, initial=0) > _SURE) & (doubt < _DOUBTFUL)
        self._chunks = _CHUNKS[pair.m > _MANY_COLUMNS]
        self._taken = np.minimum(np.bincount(context.columns.ravel(), context.chances.ravel(), pair.m), 1)
        self._row_traits = _traits(pair.graphs[0], terms.sides[0].costs, context.chances.sum(1))
        self._column_traits = _traits(pair.graphs[1], terms.sides[1].costs, self._taken)
        if exclusive:
            self._column_traits[:, ranking.BARRED] = _HELD * (pair.known[1] >= 0)
            self._column_traits[:, ranking.TAKEN] = -np.log(1 + _LEAST_VACANCY - self._taken)

    def _run(
        self, rows: Array, given: Array, model: EdgeModel, with_sources: bool, answer: ranking.Answer, is_sure: Array
    ) -> None:
        seed = int(self._rng.integers(2**40))
        for first in range(0, rows.size, _ROWS_PER_CALL):
            some = slice(first, first + _ROWS_PER_CALL)
            question = ranking.Question(
                rows[some].astype(np.int32),
                np.ascontiguousarray(given[some], np.int32),
                np.ascontiguousarray(self._context.columns),
                np.ascontiguousarray(self._context.chances, np.float32),
                is_sure,
                self._row_traits,
                self._column_traits,
                model.coefficients.astype(np.float32),
                float(model.outlier_share),
                with_sources,
                self._cutoff,
                self._most_scored,
                seed,
            )
            part = ranking.Answer(*(array[some] for array in answer))
            chunks = chunks_for(_WORK_PER_ROW * question.rows.size, self._chunks)
            ranking.rank(chunks, *self._terms.sides, question, part)

    @staticmethod
    def _empty_answer(rows: int, width: int, described: int = 0) -> ranking.Answer:
        return ranking.Answer(
            np.empty((rows, width), np.int32),
            np.empty((rows, width), np.float32),
            np.empty(rows),
            np.zeros((rows if described else 0, described, ranking.FEATURES), np.float32),
        )

    def _best_in_tables(self, rows: Array) -> Array:
        """Find each row's best columns by a matrix product, for dense inputs in which all pairs share all edges."""
        pair = self._terms.pair
        own, other = self._terms.sides
        carrier = self._context.table((pair.n, pair.m)).astype(np.float32)
        channels = [
            (pair.graphs[0].matrix(ours), _for_products(pair.graphs[1].matrix(theirs)))
            for ours, theirs in zip(own.values.T, other.values.T)
        ]
        found = []
        for some in np.array_split(rows, 1 + rows.size // _TABLE_ROWS):
            scores = np.tile(-self._column_traits[:, ranking.LOAD], (some.size, 1))
            for ours, theirs in channels:
                scores += ours[some].toarray() @ carrier @ theirs.T
            scores -= scores.min(1, keepdims=True) - 1
            columns, values = candidates(scores * (own.partitions[some, None] == other.partitions), _FROM_TABLES)
            found.append(np.where(values > 0, columns, -1))
        return np.vstack(found)

    def best(self, rows: Array, given: Array, model: EdgeModel, width: int, with_sources: bool = True) -> Scored:
        """Score each row's ``given`` columns and its best other ones, up to ``width`` in all. -1 means no column."""
        if self._terms.pair.complete and model.coefficients.any():
            given = np.hstack([given, self._best_in_tables(rows)])
        answer = self._empty_answer(rows.size, width)
        self._run(rows, given, model, with_sources, answer, self._is_sure & (given.shape[1] > 0))
        # Odds beyond float32's range are all as good as certain, so such a row is scaled down as a whole.
        excess = np.maximum(np.maximum(answer.log_odds.max(1), answer.log_rest) - _HELD / 2, 0)
        odds = np.exp(answer.log_odds - excess[:, None].astype(np.float32))
        return Scored(answer.columns.clip(0), odds, np.exp(answer.log_rest - excess))

    def shared_edges(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """For some pairs, return the expected number of edges that they share, and the largest possible number."""
        theirs = self._column_traits[columns, ranking.MATCHED]
        shared = self.features(rows, columns[:, None])[:, 0, ranking.FEATURE_OF_THE_COLUMN] * theirs
        return shared, np.maximum(np.minimum(self._row_traits[rows, ranking.MATCHED], theirs) - 1, shared)

    def features(self, rows: Array, columns: Array) -> Array:
        """Return the features of the given columns for each of these rows."""
        answer = self._empty_answer(rows.size, 1, columns.shape[1])
        self._run(rows, columns, NO_EDGES, False, answer, np.zeros_like(self._is_sure))
        return answer.features
