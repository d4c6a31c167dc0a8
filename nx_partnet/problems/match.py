"""What the matching engine sees: edge rewards, edge costs, pair scores and fixed pairs, all in nats."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, Protocol

import numpy as np

from partnet_kernels.matching import score
from partnet_kernels.matching.score import GraphTerms
from partnet_kernels.runtime.threads import side_by_side

from ..model.checks import Array
from .graph_pair import Both, GraphPair
from .transport import TransportProblem

FORCED = 1e30  # a log fugacity at which all of the smaller side is matched
FAULT = 4.0  # nats for an edge that is lost, where faults are counted; a wrong label costs about as much


@dataclass(frozen=True)
class MatchProblem:
    """The score of `partnet_kernels.matching.score`. Each pair also earns its partition's ``log_fugacity``."""

    pair: GraphPair
    sides: Sequence[GraphTerms]
    log_fugacity: Array

    @cached_property
    def hub_ceiling(self) -> float:
        """An upper bound on the reward for matching an edge with an edge of a hub, not counting the former's gain."""
        first, second = self.sides
        if not any(graph.hubs.any() for graph in self.pair.graphs):
            return 0.0
        by_gains = max(side.gains[graph.hub_edges].max(initial=0) for side, graph in zip(self.sides, self.pair.graphs))
        by_categories = first.categories.shape[1] * first.category_table.max(initial=0)
        by_values = np.abs(first.values).max(0, initial=0) @ np.abs(second.values).max(0, initial=0)
        return float(by_gains + by_categories + by_values)

    @cached_property
    def refund_ceiling(self) -> float:
        """An upper bound on what a node gains from negative costs, which edges have if chance makes them likely."""
        return max(
            float(-side.costs.min(initial=0) * graph.degrees.max()) for side, graph in zip(self.sides, self.pair.graphs)
        )

    def with_fixed(self, match: Array) -> "MatchProblem":
        """Return the problem in which exactly the pairs of ``match`` cannot change."""
        fixed = (match, self.pair.inverse(match))
        return replace(self, sides=[side._replace(fixed=own) for side, own in zip(self.sides, fixed)])

    def with_bonus(self, match: Array, nats: float) -> "MatchProblem":
        """Return the problem in which each pair of ``match`` earns ``nats`` more, which may be negative."""
        sides = []
        for side, ids in zip(self.sides, (match, np.arange(self.pair.m, dtype=np.int32))):
            side = side._replace(
                ids=np.column_stack([side.ids, ids]),
                id_scores=np.column_stack([side.id_scores, np.full(ids.size, nats, np.float32)]),
                ceilings=side.ceilings + np.float32(max(nats, 0)),
            )
            sides.append(side)
        return replace(self, sides=sides)

    def _from_both_sides(self, kernel: Callable[..., None], arguments: Sequence[Sequence[Array]], out: Both) -> None:
        jobs = []
        for own, other, given, result in zip(self.sides, self.sides[::-1], arguments, out):
            scratch = np.full(other.partitions.size, -1, np.int32)
            jobs.append(partial(kernel, own, other, *given, scratch, result))
        side_by_side(jobs, self.sides[0].neighbours.size)

    def edge_images(self, match: Array) -> list[Array]:
        """For each side, return the number of each edge's image, or `score.NO_EDGE` or `score.UNMATCHED_END`."""
        images = [np.empty(side.neighbours.size, np.int32) for side in self.sides]
        self._from_both_sides(score.edge_images, [[match], [self.pair.inverse(match)]], images)
        return images

    def pair_scores(self, match: Array) -> Array:
        """Return what each row's pair earns without its edges."""
        edgeless = [side._replace(starts=np.zeros_like(side.starts)) for side in self.sides]
        return replace(self, sides=edgeless).row_scores(match)

    def row_scores(self, match: Array, chosen: Array | None = None, regions: Array | None = None) -> Array:
        """Return each row's part of the score, or only of the terms that involve a ``chosen`` row.

        Chosen rows that are connected by a shared edge are joined in ``regions``, which is a union-find forest.
        """
        no_regions = np.empty(0, np.int64)
        if chosen is None:
            chosen = np.ones(self.pair.n, np.bool_)
        inverse = self.pair.inverse(match)
        by_row = np.empty(self.pair.n)
        by_column = np.empty(self.pair.m)
        arguments = [
            [match, chosen, no_regions if regions is None else regions],
            [inverse, chosen[inverse], no_regions],
        ]
        self._from_both_sides(score.half_scores, arguments, [by_row, by_column])
        return by_row + np.where(match >= 0, by_column[match], 0)


class GrowthBias(NamedTuple):
    """Adjusts the terms for a matching that is growing from seeds. Triangles are then not discounted."""

    max_copy_rate: float  # caps the miss penalty: a missing edge costs no more than if edges were copied at this rate
    feature_penalty: bool = False  # whether pairs lose for unlike structural features, which edges do not yet show
    feature_bonus: bool = False  # whether they also gain for rare ones, so that growth begins there


class Model(Protocol):
    """What is optimised over matchings. Its terms may depend on the matching that they were last fitted to."""

    problem: TransportProblem
    pair: GraphPair
    prior: MatchProblem  # the terms before anything is matched

    def fit(self, match: Array, bias: GrowthBias | None = None) -> MatchProblem:
        """Estimate the terms from a matching."""

    def score(self, match: Array, fitted: MatchProblem) -> float:
        """Return the score. Higher is better, and unlike a sum of fitted terms it is comparable across matchings."""

    def agrees_with_sources(self, match: Array) -> bool:
        """Whether the user's sources, taken at face value, speak for the matching rather than against it."""

    def relaxation(self, with_sources: bool) -> TransportProblem:
        """Return a problem over couplings whose solutions are good starts, with or without the user's sources."""

    def features(self, with_sources: bool) -> list[list[Array]]:
        """For each partition and side, return a table of features of the elements in the `relaxation`."""
