"""Exact copies, symmetries and patterns of partitioned networks, whose values are compared up to rounding.

`align` and `distance` must answer in any case, so each search here has a limit on its work, and a fallback.
"""

import contextlib
from collections.abc import Sequence
from functools import partial

import numpy as np

from partnet_kernels.runtime.threads import side_by_side

from ..model import labels
from ..model.blocks import stored_values
from ..model.checks import Array
from ..problems.distortion import Distortion
from ..problems.graph_pair import Both, GraphPair
from . import refinement, subgraphs
from .graphs import Graph
from .limits import Limit

_WORK = 10**8  # in visits to an edge; some strongly regular graphs could take for ever
_WORK_PER_EDGE = 30
_ROUNDING = 1e-14  # of the largest value; two copies of a heat kernel differ by less


def _classes(values: Sequence[Array], tolerance: float) -> list[Array]:
    """Number the values, so that those within ``tolerance`` times the largest of each other get the same number."""
    distinct = np.unique(np.concatenate([part.ravel() for part in values]))
    starts = distinct[1:][np.diff(distinct) > tolerance * np.abs(distinct).max(initial=0)]
    return [np.searchsorted(starts, part, "right") + 1 for part in values]


def _hashed(table: Array) -> Array:
    return table @ (np.random.default_rng(0).integers(2**62, size=table.shape[1]) | 1)


def _first_colours(distortion: Distortion, pair: GraphPair, tolerance: float) -> list[Array]:
    """For each side, hash each element's partition, mass, self-loop, label, costs and known partner."""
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


def _graphs(pair: GraphPair, colours: Both, edges: Both | None, tolerance: float) -> list[Graph]:
    """Build both graphs, with a bundle for each combination of a class of weights and a colour of ``edges``."""
    weights = _classes([graph.weights for graph in pair.graphs], tolerance)
    if edges:
        traits = np.concatenate([np.column_stack([own[:, 0], colour]) for own, colour in zip(weights, edges)])
        outward = np.split(np.unique(_hashed(traits), return_inverse=True)[1] + 1, [len(weights[0])])
        bundles = [(own, own[graph.reverse]) for own, graph in zip(outward, pair.graphs)]
    else:
        stated = [np.where(graph.weights == 0, 0, own) for own, graph in zip(weights, pair.graphs)]
        bundles = [(np.ascontiguousarray(own[:, 0]), np.ascontiguousarray(own[:, -1])) for own in stated]
    return [
        Graph(graph.starts, graph.neighbours.astype(np.int64), *both, own, np.zeros_like(own))
        for graph, both, own in zip(pair.graphs, bundles, colours)
    ]


def _limit(graph: Graph) -> Limit:
    return Limit(work=_WORK + _WORK_PER_EDGE * (graph.neighbours.size + graph.size))


def may_be_isomorphic(distortion: Distortion) -> bool:
    """Make a quick test, which rules out most pairs of networks."""
    if distortion.P.sizes != distortion.Q.sizes:
        return False
    if any(cost is not None and stored_values(cost).any() for cost in distortion.costs):
        return False
    sums = [[np.sort(abs(block.matrix).sum(1)) for block in both] for both in distortion.blocks.values()]
    return all(np.abs(first - second).max() <= 1e-9 * first[-1] for first, second in sums)


def _largest_gap(distortion: Distortion, matches: Sequence[Array]) -> float:
    """Return the largest difference between matched entries or labels, relative to the largest value of its kind."""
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
    """Return a matching that is checked to distort nothing and keeps any colours of ``edges``, or None.

    If there is no exact one, values may differ by rounding errors.
    """
    found = None
    for tolerance in (_ROUNDING, 0.0) if may_be_isomorphic(distortion) else ():
        first, second = _graphs(pair, _first_colours(distortion, pair, tolerance), edges, tolerance)
        try:
            match = refinement.isomorphism(first, second, _limit(first), rng)
        except TimeoutError:
            break
        if match is None:
            break
        match = match.astype(np.int32)
        if (gap := _largest_gap(distortion, pair.split(match))) == 0:
            return match
        found = match if gap <= 4 * _ROUNDING else found
    return found


def _orbits(graph: Graph, rng: np.random.Generator) -> Array:
    try:
        return refinement.orbits(graph, _limit(graph), rng)
    except TimeoutError:
        return refinement.cells(graph)  # each is a union of orbits, which errs towards doubt


def orbits(distortion: Distortion, pair: GraphPair, rng: np.random.Generator, edges: Both | None = None) -> list[Array]:
    """For each side, number the elements so that those which a symmetry of their network exchanges are equal."""
    graphs = _graphs(pair, _first_colours(distortion, pair, _ROUNDING), edges, _ROUNDING)
    jobs = [partial(_orbits, graph, own) for graph, own in zip(graphs, rng.spawn(2))]
    return side_by_side(jobs, pair.graphs[0].rows.size)


def copies(
    pair: GraphPair,
    side: int,
    allowed: Array,
    edges: Both | None,
    induced: bool,
    count: int,
    work: float,
    rng: np.random.Generator,
) -> list[Array]:
    """Return up to ``count`` places where one side lies in the other, each from a separate search.

    The rows of ``allowed``, and of the results, are the elements of that ``side``.
    """
    graphs = _graphs(pair, [np.zeros(graph.size, np.int64) for graph in pair.graphs], edges, _ROUNDING)
    pattern, graph = graphs[side], graphs[1 - side]
    # Only the pattern's own bundles need telling apart.
    used = np.unique(np.append(pattern.outward, 0))
    pattern, graph = (
        own._replace(outward=_place_in(used, own.outward), inward=_place_in(used, own.inward))
        for own in (pattern, graph)
    )
    fits = np.eye(used.size, used.size + 1, dtype=bool)
    fits[0] |= not induced
    problem = subgraphs.Pair(pattern, graph, allowed, fits)
    limit = Limit(work=work)
    found: list[Array] = []
    with contextlib.suppress(TimeoutError):
        for _ in range(count):
            if (match := subgraphs.embedding(problem, induced, limit, rng)) is None:
                break
            found.append(match.astype(np.int32))
    return found


def _place_in(ordered: Array, values: Array) -> Array:
    """Return each value's position, or the position past the end if it is not there."""
    places = np.searchsorted(ordered, values)
    return np.where(ordered[np.minimum(places, ordered.size - 1)] == values, places, ordered.size)
