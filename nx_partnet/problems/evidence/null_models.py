"""The probability of each edge by chance, that is, without knowing the other network.

There are two null models. By *degrees*, an edge has its probability under the configuration model. By *closure*, it has
the probability that two nodes with that many common neighbours are joined. An edge counts by the first model with its
effective resistance, and by the second with the rest. So a clique is as surprising as a tree on its nodes, and
unrelated clustered graphs do not look alike.
"""

from typing import NamedTuple

import numpy as np

from ...model.checks import Array
from ..graph_pair import UnionGraph
from .tables import pieces

EMBEDDEDNESS = (0.01, 0.15, 0.35, 0.6)  # classes of the share of its less busy end's neighbours that both ends have
_MOST_COMMON = 3  # pairs of nodes are classed by their number of common neighbours up to this,
_COSINE_STEPS = 16  # and by the cosine of their neighbourhoods
_PATHS = 1e6  # of two edges, from which the chance that a triangle closes is estimated
_DETOUR = 0.25  # what a longer path conducts, beside a triangle
_MAX_BY_DEGREES = 0.99  # no edge is certain by chance, or its odds would be infinite
_MAX_BY_CLOSURE = 0.95


class EdgeChances(NamedTuple):
    """The null probabilities and the local structure of the edges. Each field has an entry for each edge."""

    by_degrees: Array
    by_closure: Array
    conductance: Array  # between its ends, by other paths; see `tree_share`
    embeddedness: Array  # a class of `EMBEDDEDNESS`


def _closeness(common: Array, first: Array, second: Array) -> Array:
    """Classify two nodes that have ``first`` and ``second`` other neighbours, of which they share ``common``."""
    cosine = common / np.sqrt(np.maximum(first * second, 1))
    steps = np.minimum(_COSINE_STEPS * np.sqrt(cosine), _COSINE_STEPS - 1).astype(np.int32)
    return np.minimum(common, _MOST_COMMON).astype(np.int32) * _COSINE_STEPS + steps


def _closure_rates(graph: UnionGraph) -> Array:
    """For each class of closeness, return the share of pairs that are joined. It is 0 without common neighbours."""
    step = 1 + int(np.square(graph.degrees).sum() // _PATHS)
    adjacency = graph.adjacency
    sample = adjacency[::step]
    paths = (sample @ adjacency + sample / 2).tocoo()  # common neighbours, and a half for an edge
    rows = paths.row * step
    joined = paths.data % 1 > 0
    classes = _closeness(paths.data // 1, graph.degrees[rows] - joined, graph.degrees[paths.col] - joined)
    kept = (rows != paths.col) & (classes > 0)
    size = (_MOST_COMMON + 1) * _COSINE_STEPS
    return np.bincount(classes[kept], joined[kept], size) / (np.bincount(classes[kept], None, size) + 1)


def path_survival(graph: UnionGraph, other: UnionGraph) -> float:
    """Return the probability that a path of two edges is in the other network, if that is a sample of this one."""
    edge_survival = min(1.0, (other.edge_count + 1) / (graph.edge_count + 1) * (graph.size / other.size) ** 2)
    return edge_survival**2 * min(1.0, other.size / graph.size)


def tree_share(conductance: Array, survival: Array | float) -> Array:
    """Return an edge's effective resistance. Other paths count only as far as they survive in the other network."""
    return 1 / (1 + survival * conductance)


def edge_chances(graph: UnionGraph, triangles: Array, clustering: Array, block_totals: Array) -> EdgeChances:
    """Compute the null probabilities of all edges. ``triangles`` counts the triangles that contain each edge."""
    k = graph.offsets.size - 1
    degrees = graph.degrees.astype(np.float32)
    # Two nodes have this many common neighbours by chance, per product of their degrees.
    common_by_chance = np.float32(np.square(graph.degrees).sum() / max(graph.edge_count, 1) ** 2)
    closure = _closure_rates(graph).astype(np.float32)
    block_totals = block_totals.astype(np.float32)
    if k > 1:  # per node and partition, the degree towards that partition
        towards = np.bincount(graph.rows * np.int64(k) + graph.partitions[graph.neighbours]).astype(np.float32)
    by_degrees, by_closure, conductance = np.empty((3, graph.edge_count), np.float32)
    embeddedness = np.empty(graph.edge_count, np.int8)
    for some in pieces(graph.edge_count):
        starts = graph.rows[some]
        ends = graph.neighbours[some]
        common = triangles[some]
        first = degrees[starts]
        second = degrees[ends]
        excess = np.maximum(common - first * second * common_by_chance, 0)
        # A triangle conducts 1/2. Where the surroundings are clustered, the other neighbours add some, by longer paths.
        others = np.minimum(first, second) - 1 - common
        detours = _DETOUR * others * np.minimum(clustering[starts], clustering[ends]) * (excess > 0)
        conductance[some] = (excess + detours) / 2
        embeddedness[some] = np.searchsorted(EMBEDDEDNESS, common / np.maximum(np.minimum(first, second) - 1, 1))
        by_closure[some] = closure[_closeness(common, first - 1, second - 1)]
        if k > 1:
            first = towards[starts * np.int64(k) + graph.partitions[ends]]
            second = towards[ends * np.int64(k) + graph.partitions[starts]]
        expected = first * second / block_totals[graph.blocks[some]]
        saturated = expected / np.sqrt(np.sqrt(1 + np.square(expected * expected)))  # it stays below 1
        by_degrees[some] = np.clip(saturated, 1e-9, _MAX_BY_DEGREES)
    np.maximum(by_closure, by_degrees, out=by_closure)
    np.minimum(by_closure, _MAX_BY_CLOSURE, out=by_closure)
    return EdgeChances(by_degrees, by_closure, conductance, embeddedness)
