"""Exact symmetry: isomorphisms, which annealing cannot single out, and elements that nothing tells apart."""

from collections.abc import Sequence

import numpy as np

from partnet_kernels import pairs, refinement

from ..model import labels
from ..model.blocks import stored_values
from ..model.checks import Array
from ..problems.distortion import Distortion
from ..problems.match import Both
from ..problems.skeleton import Layout, Skeleton

_BUDGET = 5 * 10**7  # edge visits; strongly regular graphs could take for ever
_TRUSTED = 4  # a colour class up to this size is taken for an orbit; a larger one may be regular and yet rigid
_PLAIN = [np.zeros(1, np.int64)] * 2  # the colour of edges that have none
_AUTOMORPHISMS = 12  # random ones, which leave an orbit in two parts about once in 2¹² times


def _grid(values: Array, peak: float) -> Array:
    """Values as integers. They agree if they differ by rounding alone, as two copies of a heat kernel do."""
    return np.floor(values * (2.0**28 / (peak or 1.0)) + 0.318).astype(np.int64)


def _hashed(table: Array) -> Array:
    return table @ (np.random.default_rng(0).integers(2**62, size=table.shape[1]) | 1)


def _first_colours(distortion: Distortion, layout: Layout) -> list[Array]:
    """Per side, a hash of each element's partition, mass, self-loop, label, costs and known partner."""
    sides = list[list[Array]](([], []))
    for i, (x, y, cost) in enumerate(zip(distortion.P.labels, distortion.Q.labels, distortion.costs)):
        loops = [skeleton.loops[span] for skeleton, span in zip(layout.skeletons, layout.spans(i))]
        traits: list[Sequence[Array]] = [(distortion.P.measures[i], distortion.Q.measures[i]), loops]
        if x is not None:
            traits.append((x, y) if x.ndim == 2 else labels.codes(x, y))
        if cost is not None:
            rng = np.random.default_rng(0)
            traits.append((cost @ rng.random(cost.shape[1]), rng.random(cost.shape[0]) @ cost))
        for side, size in enumerate(distortion.shapes[i]):
            columns = [_grid(both[side], max(np.abs(part).max(initial=0) for part in both)) for both in traits]
            sides[side].append(_hashed(np.column_stack([np.full(size, i + 1), *columns])))
    colours = [np.concatenate(side) for side in sides]
    rows = np.flatnonzero(layout.fixed[0] >= 0)
    colours[0][rows] = colours[1][layout.fixed[0][rows]] = -1 - rows
    return colours


class _Colouring:
    """The stable colouring of one graph, or of two side by side."""

    def __init__(self, graphs: Sequence[Skeleton], first: Array, edges: Both) -> None:
        self.half = first.size // 2 if len(graphs) == 2 else 0
        peak = max(float(np.abs(graph.weights).max(initial=0)) for graph in graphs)
        self.graph = refinement.Graph(
            np.concatenate([graphs[0].starts] + [g.starts[1:] + graphs[0].starts[-1] for g in graphs[1:]]),
            np.concatenate([g.neighbours + np.int32(side * self.half) for side, g in enumerate(graphs)]),
            np.concatenate([(_hashed(_grid(g.weights, peak)) ^ own) & (2**61 - 1) for g, own in zip(graphs, edges)]),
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


def isomorphism(
    distortion: Distortion, layout: Layout, rng: np.random.Generator, edges: Both | None = None
) -> Array | None:
    """A matching that distorts nothing and keeps any colours of ``edges``, or None."""
    if distortion.P.sizes != distortion.Q.sizes or any(
        c is not None and stored_values(c).any() for c in distortion.costs
    ):
        return None
    sums = [np.sort(np.bincount(s.rows, np.abs(s.weights[:, 0]), s.size)) for s in layout.skeletons]
    if np.abs(sums[0] - sums[1]).max() > 1e-7 * sums[0][-1]:  # a quick test that most pairs fail
        return None
    colouring = _Colouring(layout.skeletons, np.concatenate(_first_colours(distortion, layout)), edges or _PLAIN)
    return colouring.isomorphism(rng) if colouring.even else None


def _orbits(skeleton: Skeleton, first: Array, edges: Array, rng: np.random.Generator) -> Array:
    colours = _Colouring([skeleton], first, [edges]).colours
    doubtful = np.bincount(colours)[colours] > _TRUSTED
    # Twins are an orbit for certain, and they are most of the large classes in real networks.
    around = np.bincount(
        skeleton.rows, (tags := rng.integers(2**26, size=skeleton.size))[skeleton.neighbours], tags.size
    )
    for neighbourhood in (around, around + tags):
        example = np.zeros(colours.max() + 1)
        example[colours] = neighbourhood
        doubtful &= np.bincount(colours, neighbourhood != example[colours])[colours] > 0
    if not doubtful.any():
        return colours
    doubled, orbits = _Colouring([skeleton] * 2, np.tile(colours, 2), [edges] * 2), np.arange(skeleton.size)
    for _ in range(_AUTOMORPHISMS):
        if (image := doubled.isomorphism(rng)) is None:
            return colours
        pairs.join(orbits, np.arange(skeleton.size), image.astype(np.int64))
        if np.unique(orbits[doubtful]).size == np.unique(colours[doubtful]).size:
            break
    return np.where(doubtful, colours.max() + 1 + orbits, colours)


def orbits(distortion: Distortion, layout: Layout, rng: np.random.Generator, edges: Both | None = None) -> list[Array]:
    """Per side, a number for each element, shared by those that a symmetry of their network exchanges."""
    sides = zip(layout.skeletons, _first_colours(distortion, layout), edges or _PLAIN)
    return [_orbits(*side, rng) for side in sides]
