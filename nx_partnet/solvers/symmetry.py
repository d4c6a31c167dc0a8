"""Exact symmetry: isomorphisms, which annealing cannot single out, and elements that nothing tells apart."""

import numpy as np

from partnet_kernels import refinement

from .. import labels
from ..checks import Array
from ..distortion import Problem
from .stacked import Graph, Stacked

_BUDGET = 5 * 10**7  # edge visits; strongly regular graphs could take for ever


def _grid(values: Array, peak: float) -> Array:
    """Values as integers. They agree if they differ by rounding alone, as two copies of a heat kernel do."""
    return np.floor(values * (2.0**28 / (peak or 1.0)) + 0.318).astype(np.int64)


def could_be_isomorphic(problem: Problem) -> bool:
    """A quick test that most pairs fail."""
    if problem.P.sizes != problem.Q.sizes or any(cost is not None for cost in problem.costs):
        return False
    for A, B in problem.blocks.values():
        sums = [np.sort(abs(block.matrix).sum(1)) for block in (A, B)]
        if np.abs(sums[0] - sums[1]).max() > 1e-7 * sums[0][-1]:
            return False
    return True


def _first_colours(stacked: Stacked) -> list[Array]:
    """Per side, a hash of each element's partition, mass, label, self-loop and known partner."""
    problem, sides = stacked.task.problem, list[list[Array]](([], []))
    for i, (constraint, x, y) in enumerate(zip(stacked.task.constraints, problem.P.labels, problem.Q.labels)):
        pairs = [(constraint.a, constraint.b)]
        if x is not None:
            pairs.append((x, y) if x.ndim == 2 else labels.codes(x, y))
        if (i, i) in problem.blocks:
            pairs.append(tuple(block.matrix.diagonal() for block in problem.blocks[i, i]))
        for side, size in enumerate(problem.shapes[i]):
            columns = [_grid(pair[side], max(np.abs(part).max(initial=0) for part in pair)) for pair in pairs]
            table = np.column_stack([np.full(size, i + 1), *columns])
            sides[side].append(table @ (np.random.default_rng(0).integers(2**62, size=table.shape[1]) | 1))
    colours = [np.concatenate(side) for side in sides]
    rows = np.flatnonzero(stacked.fixed >= 0)
    colours[0][rows] = colours[1][stacked.fixed[rows]] = -1 - rows
    return colours


class _Colouring:
    """The stable colouring of one graph, or of two side by side."""

    def __init__(self, graphs: list[Graph], first: Array) -> None:
        self.half = first.size // 2 if len(graphs) == 2 else 0
        peak = max(float(np.abs(graph.values).max(initial=0)) for graph in graphs)
        self.graph = (
            np.concatenate([graphs[0].starts] + [g.starts[1:] + graphs[0].starts[-1] for g in graphs[1:]]),
            np.concatenate([(g.slots >> 1) + np.int32(side * self.half) for side, g in enumerate(graphs)]),
            np.concatenate([2 * np.abs(_grid(g.values.astype(float), peak) + 2**29) + (g.slots & 1) for g in graphs]),
        )
        _, self.colours, sizes = np.unique(first, return_inverse=True, return_counts=True)
        self.work = np.zeros((12, first.size + 1), np.int64)
        self.work[0, :-1], self.work[1, : sizes.size] = np.arange(first.size), sizes
        self.state = np.array([sizes.size, 0])
        self.even = not self.half or np.array_equal(np.sort(first[: self.half]), np.sort(first[self.half :]))
        self.even = self.even and refinement.refine(
            *self.graph, self.half, self.colours, self.work, self.state, first.size
        )

    def isomorphism(self, rng: np.random.Generator) -> Array | None:
        half, colours = self.half, self.colours.copy()
        rows = np.argsort(colours[:half], kind="stable")
        columns = half + np.lexsort((rng.random(half), colours[half:]))
        ordered = colours[rows]
        classes = np.column_stack([np.searchsorted(ordered, ordered, side) for side in ("left", "right")])
        budget = int(self.state[1]) * 3 + _BUDGET
        if not refinement.individualise(
            *self.graph, colours, self.work.copy(), self.state.copy(), rows, columns, classes, budget
        ):
            return None
        match = np.empty(half, np.int32)
        match[np.argsort(colours[:half])] = np.argsort(colours[half:])
        return match


def class_sizes(stacked: Stacked) -> list[Array]:
    """Per side, the size of each element's colour class: how many elements look exactly like it."""
    colourings = [_Colouring([graph], first) for graph, first in zip(stacked.graphs, _first_colours(stacked))]
    return [colouring.work[1][colouring.colours] for colouring in colourings]


def isomorphism(stacked: Stacked, rng: np.random.Generator) -> tuple[Array, Array, Array] | None:
    """A matching that distorts nothing, with each row's alternatives and their chances; or None."""
    colouring = _Colouring(stacked.graphs, np.concatenate(_first_colours(stacked)))
    match = colouring.isomorphism(rng) if colouring.even else None
    if match is None:
        return None
    n, colours = stacked.n, colouring.colours[: stacked.n].copy()
    if np.bincount(colours).max() > 4 and (other := colouring.isomorphism(rng)) is not None:
        # A regular graph is one class, yet may be rigid: then a second isomorphism equals the first.
        rigid = (np.bincount(colours, other != match) == 0) & (np.bincount(colours) > 4)
        colours = np.where(rigid[colours], n + np.arange(n), colours)
    sizes, order = np.bincount(colours)[colours], np.argsort(colours, kind="stable")
    first, place = np.searchsorted(colours[order], colours), np.argsort(order)
    steps = np.arange(min(8, sizes.max()))
    columns = match[order[first[:, None] + ((place - first)[:, None] + steps) % sizes[:, None]]]
    return match, columns, (steps < sizes[:, None]) / sizes[:, None]
