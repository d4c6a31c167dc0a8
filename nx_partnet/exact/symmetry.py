"""Exact symmetry: isomorphisms, which annealing cannot single out, and elements that nothing tells apart."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from partnet_kernels.exact import refinement
from partnet_kernels.matching import score
from partnet_kernels.runtime.threads import side_by_side

from ..model import labels
from ..model.blocks import stored_values
from ..model.checks import Array
from ..problems.distortion import Distortion
from ..problems.graph_pair import Both, GraphPair, UnionGraph

_BUDGET = 5 * 10**7  # edge visits; strongly regular graphs could take for ever
_TRUSTED = 4  # a colour class up to this size is taken for an orbit; a larger one may be regular and yet rigid
_PLAIN = [np.zeros(1, np.int64)] * 2  # the colour of edges that have none
_ROUNDING = 1e-14  # of the largest value; two copies of a heat kernel differ by less
_AUTOMORPHISMS = 12  # random ones, which leave an orbit in two parts about once in 2¹² times


def _classes(values: Sequence[Array], tolerance: float) -> list[Array]:
    """Values as integers, which agree if the values do, up to gaps of ``tolerance`` times the largest."""
    distinct = np.unique(np.concatenate([part.ravel() for part in values]))
    starts = distinct[1:][np.diff(distinct) > tolerance * np.abs(distinct).max(initial=0)]
    return [np.searchsorted(starts, part, "right") + 1 for part in values]


def _hashed(table: Array) -> Array:
    return table @ (np.random.default_rng(0).integers(2**62, size=table.shape[1]) | 1)


def _first_colours(distortion: Distortion, pair: GraphPair, tolerance: float) -> list[Array]:
    """Per side, a hash of each element's partition, mass, self-loop, label, costs and known partner."""
    sides = list[list[Array]](([], []))
    for i, (x, y, cost) in enumerate(zip(distortion.P.labels, distortion.Q.labels, distortion.costs)):
        loops = [graph.loops[span] for graph, span in zip(pair.graphs, pair.spans(i))]
        traits = [_classes((distortion.P.measures[i], distortion.Q.measures[i]), _ROUNDING), _classes(loops, tolerance)]
        if x is not None:
            columns = zip((x - x[0]).T, (y - x[0]).T) if x.ndim == 2 else [labels.codes(x, y)]  # an epoch is no scale
            traits += [_classes(both, tolerance) for both in columns]
        if cost is not None:
            rng = np.random.default_rng(0)
            traits.append(_classes((cost @ rng.random(cost.shape[1]), rng.random(cost.shape[0]) @ cost), _ROUNDING))
        for side, size in enumerate(distortion.shapes[i]):
            sides[side].append(_hashed(np.column_stack([np.full(size, i + 1), *(both[side] for both in traits)])))
    colours = [np.concatenate(side) for side in sides]
    rows = np.flatnonzero(pair.known[0] >= 0)
    colours[0][rows] = colours[1][pair.known[0][rows]] = -1 - rows
    return colours


class _Colouring:
    """The stable colouring of one graph, or of two side by side."""

    def __init__(self, graphs: Sequence[UnionGraph], first: Array, edges: Both, tolerance: float) -> None:
        self.half = first.size // 2 if len(graphs) == 2 else 0
        weights = _classes([graph.weights for graph in graphs], tolerance)
        self.graph = refinement.Graph(
            np.concatenate([graphs[0].starts] + [g.starts[1:] + graphs[0].starts[-1] for g in graphs[1:]]),
            np.concatenate([g.neighbours + np.int32(side * self.half) for side, g in enumerate(graphs)]),
            np.concatenate([(_hashed(classes) ^ own) & (2**61 - 1) for classes, own in zip(weights, edges)]),
        )
        _, self.colours, sizes = np.unique(first, return_inverse=True, return_counts=True)
        self.work = np.zeros((12, first.size + 1), np.int64)
        self.work[0, :-1], self.work[1, : sizes.size] = np.arange(first.size), sizes
        self.state = np.array([sizes.size, 0])
        self.even = not self.half or np.array_equal(np.sort(first[: self.half]), np.sort(first[self.half :]))
        self.even = self.even and refinement.refine(
            self.graph, self.half, self.colours, self.work, self.state, first.size
        )

    def isomorphism(self, rng: np.random.Generator) -> Array | None:
        half, colours = self.half, self.colours.copy()
        rows = np.argsort(colours[:half], kind="stable")
        columns = half + np.lexsort((rng.random(half), colours[half:]))
        ordered = colours[rows]
        classes = np.column_stack([np.searchsorted(ordered, ordered, side) for side in ("left", "right")])
        budget = int(self.state[1]) * 3 + _BUDGET
        if not refinement.individualise(
            self.graph, colours, self.work.copy(), self.state.copy(), rows, columns, classes, budget
        ):
            return None
        match = np.empty(half, np.int32)
        match[np.argsort(colours[:half])] = np.argsort(colours[half:])
        return match


def may_be_isomorphic(distortion: Distortion) -> bool:
    """A quick test that most pairs fail."""
    if distortion.P.sizes != distortion.Q.sizes:
        return False
    if any(cost is not None and stored_values(cost).any() for cost in distortion.costs):
        return False
    sums = [[np.sort(abs(block.matrix).sum(1)) for block in both] for both in distortion.blocks.values()]
    return all(np.abs(first - second).max() <= 1e-9 * first[-1] for first, second in sums)


def _largest_gap(distortion: Distortion, matches: Sequence[Array]) -> float:
    """Between matched entries or labels, as a share of the largest of their kind."""
    gaps = [0.0]
    for (i, j), (A, B) in distortion.blocks.items():
        gaps.append(abs(A.matrix - B.take(matches[i], matches[j])).max() / (A.peak or 1))
    for x, y, match in zip(distortion.P.labels, distortion.Q.labels, matches):
        if x is not None and x.size:
            gap = (x != y[match]) if x.ndim == 1 else np.abs(x - y[match]) / np.maximum(np.ptp(x, axis=0), 1e-150)
            gaps.append(gap.max())
    return float(max(gaps))


def isomorphism(
    distortion: Distortion, pair: GraphPair, rng: np.random.Generator, edges: Both | None = None
) -> Array | None:
    """A matching that keeps any colours of ``edges``, and is checked to distort nothing; or None.

    Failing an exact one, values may differ by rounding.
    """
    found = None
    for tolerance in (_ROUNDING, 0.0) if may_be_isomorphic(distortion) else ():
        first = np.concatenate(_first_colours(distortion, pair, tolerance))
        colouring = _Colouring(pair.graphs, first, edges or _PLAIN, tolerance)
        if not colouring.even or (match := colouring.isomorphism(rng)) is None:
            break
        if (gap := _largest_gap(distortion, pair.split(match))) == 0:
            return match
        found = match if gap <= 4 * _ROUNDING else found
    return found


def _orbits(graph: UnionGraph, first: Array, edges: Array, rng: np.random.Generator) -> Array:
    colours = _Colouring([graph], first, [edges], _ROUNDING).colours
    doubtful = np.bincount(colours)[colours] > _TRUSTED
    # Twins are an orbit for certain, and they are most of the large classes in real networks.
    around = np.bincount(graph.rows, (tags := rng.integers(2**26, size=graph.size))[graph.neighbours], tags.size)
    for neighbourhood in (around, around + tags):
        example = np.zeros(colours.max() + 1)
        example[colours] = neighbourhood
        doubtful &= np.bincount(colours, neighbourhood != example[colours])[colours] > 0
    if not doubtful.any():
        return colours
    doubled, orbits = _Colouring([graph] * 2, np.tile(colours, 2), [edges] * 2, _ROUNDING), np.arange(graph.size)
    for _ in range(_AUTOMORPHISMS):
        if (image := doubled.isomorphism(rng)) is None:
            return colours
        score.join(orbits, np.arange(graph.size), image.astype(np.int64))
        if np.unique(orbits[doubtful]).size == np.unique(colours[doubtful]).size:
            break
    return np.where(doubtful, colours.max() + 1 + orbits, colours)


def orbits(distortion: Distortion, pair: GraphPair, rng: np.random.Generator, edges: Both | None = None) -> list[Array]:
    """Per side, a number for each element, shared by those that a symmetry of their network exchanges."""
    sides = zip(pair.graphs, _first_colours(distortion, pair, _ROUNDING), edges or _PLAIN)
    jobs = [partial(_orbits, *side, own) for side, own in zip(sides, rng.spawn(2))]
    return side_by_side(jobs, pair.graphs[0].rows.size)
