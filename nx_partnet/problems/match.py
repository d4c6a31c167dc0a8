"""What the matching engine sees: edge rewards, edge costs, pair scores and fixed pairs, all in nats."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from partnet_kernels.matching import score
from partnet_kernels.matching.score import Side
from partnet_kernels.runtime.threads import side_by_side

from ..model.checks import Array, Matrix
from .graph_pair import Layout
from .transport import TransportProblem

FORCED = 1e30  # an activity at which all of the smaller side is matched
FAULT = 4.0  # nats for an edge that is lost, where faults are counted; a wrong label costs about as much
Both = Sequence[Array]
"""An array for each of the two networks."""


@dataclass(frozen=True)
class MatchProblem:
    """The score is defined in `partnet_kernels.pairs`. Each pair also earns its partition's ``activity``."""

    layout: Layout
    sides: tuple[Side, Side]
    activity: Array

    def holding(self, match: Array) -> "MatchProblem":
        """With the pairs of a match, which includes the known ones, all fixed."""
        first, second = (side._replace(fixed=held) for side, held in zip(self.sides, self.layout.both_ways(match)))
        return replace(self, sides=(first, second))

    def images(self, match: Array) -> list[Array]:
        """Per side, where each edge lands: on an edge's number, -1 on none, or -2 with an end unmatched."""
        result = [np.empty(side.neighbours.size, np.int32) for side in self.sides]
        self._both(score.overlay, list(zip(self.layout.both_ways(match))), result)
        return result

    def _both(self, kernel: Callable[..., None], arguments: Sequence[tuple[Array, ...]], results: Both) -> None:
        """Run a kernel from each of the two sides."""
        jobs = [
            partial(kernel, own, other, *given, np.full(other.parts.size, -1, np.int32), out)
            for own, other, given, out in zip(self.sides, self.sides[::-1], arguments, results)
        ]
        side_by_side(jobs, self.sides[0].neighbours.size)

    def shares(self, match: Array, chosen: Array | None = None, regions: Array | None = None) -> Array:
        """Each row's part of the score, or of the terms that involve a ``chosen`` row.

        Chosen rows that share an edge are joined in ``regions``, a forest of parents.
        """
        layout, none = self.layout, np.empty(0, np.int64)
        chosen = np.ones(layout.n, np.bool_) if chosen is None else chosen
        inverse, rows, columns = layout.both_ways(match)[1], np.empty(layout.n), np.empty(layout.m)
        arguments = [(match, chosen, none if regions is None else regions), (inverse, chosen[inverse], none)]
        self._both(score.apportion, arguments, (rows, columns))
        return rows + np.where(match >= 0, columns[match], 0)


class Eagerness(NamedTuple):
    """Bends the terms in favour of growth. An edge then counts as if it closed no triangle."""

    rate: float  # a missing edge costs no more than it would if edges were copied at this rate
    guided: bool = False  # whether pairs lose for differing surroundings, which edges alone do not yet show
    bold: bool = False  # whether they also gain for rare ones, so that growth begins there


class Model(Protocol):
    """What is optimised over matchings. Its terms may depend on the matching that they were last fitted to."""

    layout: Layout
    prior: MatchProblem

    def features(self, guided: bool) -> list[list[Array]]:
        """Per partition and side, a table that describes each element's place in the `relaxation`."""

    def fit(self, match: Array, eager: Eagerness | None = None) -> MatchProblem:
        """The terms, estimated again from a matching."""

    def score(self, match: Array, fitted: MatchProblem) -> float:
        """Higher is better; it can be compared between matchings."""

    def relaxation(self, guided: bool) -> TransportProblem:
        """A problem over couplings whose answers are good starts. Unless ``guided``, it may use structure alone."""


class Hints:
    """Sparse tables over pairs, on one pattern that is kept in both orientations."""

    def __init__(self, layout: Layout, tables: Sequence[Matrix]) -> None:
        pattern = sparse.csr_array(sum(abs(table) for table in tables) if tables else (layout.n, layout.m))
        pattern.sort_indices()
        rows = np.repeat(np.arange(layout.n, dtype=np.int32), np.diff(pattern.indptr))
        self._tables, self._at, self._values = tables, (rows, pattern.indices), dict[int, Array]()
        self._order = np.argsort(pattern.indices, kind="stable")
        self.starts = (
            pattern.indptr.astype(np.int64),
            np.append(0, np.bincount(pattern.indices, None, layout.m).cumsum()),
        )
        self.columns = pattern.indices.astype(np.int32), rows[self._order]

    def scores(self, weighted: Sequence[tuple[Matrix, float]]) -> Both:
        """A weighted sum of some of the tables."""
        total = np.zeros(self._order.size, np.float32)
        for table, weight in weighted if total.size else ():
            place = [own is table for own in self._tables].index(True)
            if place not in self._values:
                self._values[place] = np.asarray(table[self._at], np.float32)
            total += np.float32(weight) * self._values[place]
        return total, total[self._order]


@dataclass
class Terms:
    """Collects the parts of a `MatchProblem`, each with an array for either network."""

    layout: Layout
    gains: list[Both] = field(default_factory=list)
    costs: list[Both] = field(default_factory=list)
    values: list[Both] = field(default_factory=list)
    marks: list[tuple[Both, Array, Array]] = field(default_factory=list)  # classes of edges, their table, reversal
    labels: list[tuple[Both, Array]] = field(default_factory=list)  # classes of nodes, and their table
    tags: list[tuple[Both, Both]] = field(default_factory=list)  # codes, and what equal ones earn
    vectors: list[tuple[Both, Both | None]] = field(default_factory=list)  # values, and any credits
    peaks: list[Both] = field(default_factory=list)  # the most that each node can earn by those credits
    scores: list[tuple[Matrix, float]] = field(default_factory=list)  # tables of the hints, and their weights

    def resemblance(self, rows: Array, columns: Array) -> Array:
        """What some pairs earn by vectors and scores."""
        total = np.zeros(rows.size)
        for (x, y), credits in self.vectors:
            earned = credits[0][rows] + credits[1][columns] if credits else 0
            total += np.nansum(earned - (x[rows] - y[columns]) ** 2, axis=1)
        return total + sum(weight * table[rows, columns] for table, weight in self.scores)

    def problem(self, activity: Array, hints: Hints | None = None) -> MatchProblem:
        layout, sides = self.layout, []
        edge_table, mark_offsets = _diagonal([table for _, table, _ in self.marks])
        node_table, label_offsets = _diagonal([table for _, table in self.labels])
        turned = np.concatenate([[], *(entry[2] + offset for entry, offset in zip(self.marks, mark_offsets))])
        scores = hints.scores(self.scores) if hints else [np.empty(0, np.float32)] * 2
        for s, skeleton in enumerate(layout.skeletons):
            n, edges = skeleton.size, skeleton.neighbours.size
            credits = [own[s] if own else np.zeros_like(values[s]) for values, own in self.vectors]
            sides.append(
                Side(
                    starts=skeleton.starts,
                    neighbours=skeleton.neighbours,
                    hubs=skeleton.hubs,
                    gains=_summed([both[s] for both in self.gains], edges),
                    costs=_summed([both[s] for both in self.costs], edges),
                    marks=_beside([m[0][s] + offset for m, offset in zip(self.marks, mark_offsets)], edges, np.int32),
                    values=_beside([both[s] for both in self.values], edges, np.float32),
                    turned=turned.astype(np.int32),
                    edge_table=np.ascontiguousarray(edge_table.T if s else edge_table),
                    parts=skeleton.parts,
                    offsets=skeleton.offsets,
                    labels=_beside([x[0][s] + offset for x, offset in zip(self.labels, label_offsets)], n, np.int32),
                    node_table=np.ascontiguousarray(node_table.T if s else node_table),
                    tags=_beside([codes[s] for codes, _ in self.tags], n, np.int32),
                    tag_scores=_beside([earned[s] for _, earned in self.tags], n, np.float32),
                    vectors=_beside([values[s] for values, _ in self.vectors] + credits, n, np.float32),
                    hint_starts=hints.starts[s] if hints else np.zeros(n + 1, np.int64),
                    hints=hints.columns[s] if hints else np.empty(0, np.int32),
                    hint_scores=scores[s],
                    peaks=_summed([both[s] for both in self.peaks], n),
                    ceilings=np.zeros(0, np.float32),
                    fixed=layout.fixed[s],
                )
            )
        return posed(layout, sides, activity)


def posed(layout: Layout, sides: Sequence[Side], activity: Array) -> MatchProblem:
    """The problem with these sides, whose ceilings are worked out here."""
    first, second = sides
    pair = first.labels.shape[1] * first.node_table.max(initial=0)
    edge = first.marks.shape[1] * first.edge_table.max(initial=0) + sum(side.gains.max(initial=0) for side in sides)
    edge += np.abs(first.values).max(0, initial=0) @ np.abs(second.values).max(0, initial=0)
    # An edge that is nearly certain by chance can have a negative cost, which a candidate would earn too.
    gifts = [-side.costs.min(initial=0) * s.degrees.max() for side, s in zip(sides, layout.skeletons)]
    first, second = (
        side._replace(ceilings=np.append(pair + gift + side.peaks + side.tag_scores.sum(1), edge).astype(np.float32))
        for side, gift in zip(sides, gifts[::-1])
    )
    return MatchProblem(layout, (first, second), activity)


def _summed(parts: list[Array], size: int) -> Array:
    return np.asarray(sum(parts[1:], parts[0]), np.float32) if parts else np.zeros(size, np.float32)


def _beside(parts: list[Array], size: int, dtype: type) -> Array:
    return np.ascontiguousarray(np.column_stack(parts), dtype) if parts else np.empty((size, 0), dtype)


def _diagonal(tables: list[Array]) -> tuple[Array, list[int]]:
    """Square tables along the diagonal of one, and where each starts."""
    offsets = np.cumsum([0, *map(len, tables)]).tolist()
    whole = np.zeros((offsets[-1], offsets[-1]), np.float32)
    for table, low, high in zip(tables, offsets, offsets[1:]):
        whole[low:high, low:high] = table
    return whole, offsets
