"""The score of a partial matching between two graphs, which `sampler` climbs and samples.

    score = Σ over pairs `pair_score` + Σ over shared edges `reward` − Σ over edges between matched nodes `costs`

Both graphs are simple, are stored in CSR form, and list each edge from both ends. An edge's direction lies in its
categories and values. Nodes of the graph that is called ``own`` are rows, and those of the ``other`` are columns.
Throughout, ``a`` and ``c`` are rows, ``b``, ``d`` and ``v`` are columns, ``e`` is an own edge and ``f`` another.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.compiling import Array, inline, int64, jit, lean
from ..runtime.scalars import prefetch

NO_EDGE = -1  # an edge between two matched nodes whose partners are not joined
UNMATCHED_END = -2  # an edge with an end that has no partner
_SATURATED = np.float32(30)  # nats; beyond, one part of a mixture is all that matters


class GraphTerms(NamedTuple):
    """One graph, and its half of every term of the score."""

    starts: Array  # per node and one more: where its edges begin
    neighbours: Array  # per edge; within a node's edges, those to hubs come first
    hubs: Array  # per node: whether it has too many neighbours to visit them all
    partitions: Array  # per node; only nodes of one partition are paired
    offsets: Array  # per partition and one more: its first node
    fixed: Array  # per node: its known partner, or -1

    gains: Array  # per edge: what it earns by being shared
    costs: Array  # per edge: what it pays once both its ends are matched
    categories: Array  # (edges, traits): rows of ``category_table``
    reversed_categories: Array  # per category: the same as seen from the edge's other end
    category_table: Array  # what a shared edge earns, by this graph's category and the other's
    values: Array  # (edges, channels); a shared edge earns their inner product. The other end sees them reversed.

    classes: Array  # (nodes, traits): rows of ``class_table``
    class_table: Array  # what a pair earns, by this graph's class and the other's
    ids: Array  # (nodes, traits); where two are equal, the pair earns ``id_scores``
    id_scores: Array
    vectors: Array  # (nodes, 2 · width): coordinates, then credits. See `node_score`.
    vector_ends: Array  # per attribute: where its coordinates end
    outlier_shares: Array  # per attribute: the share of pairs whose coordinates have nothing to do with each other
    listed_starts: Array  # with the next two, a CSR table of scores for pairs, which are always candidates
    listed_columns: Array
    listed_scores: Array
    ceilings: Array  # per node: an upper bound on its `node_score` with any partner


@inline
def reward(own: GraphTerms, other: GraphTerms, e: int, f: int) -> float:
    """What laying edge ``e`` on edge ``f`` earns, start on start."""
    total = own.gains[e] + other.gains[f]
    for j in range(own.categories.shape[1]):
        total += own.category_table[own.categories[e, j], other.categories[f, j]]
    for j in range(own.values.shape[1]):
        total += own.values[e, j] * other.values[f, j]
    return total


@inline
def reversed_reward(own: GraphTerms, other: GraphTerms, e: int, f: int) -> float:
    """What laying edge ``e`` on edge ``f`` earns, start on end."""
    total = own.gains[e] + other.gains[f]
    for j in range(own.categories.shape[1]):
        total += own.category_table[own.reversed_categories[own.categories[e, j]], other.categories[f, j]]
    channels = own.values.shape[1]
    for j in range(channels):
        total += own.values[e, channels - 1 - j] * other.values[f, j]
    return total


@inline
def node_score(own: GraphTerms, other: GraphTerms, a: int, b: int) -> np.float32:
    """What a pair earns by its classes, ids and vectors.

    Each coordinate earns both nodes' credits less their squared difference, unless one of them is NaN. An attribute's
    sum is a log-likelihood ratio, and that ratio is mixed with the ratio 1 of an outlier.
    """
    total = np.float32(0)
    for j in range(own.classes.shape[1]):
        total += own.class_table[own.classes[a, j], other.classes[b, j]]
    for j in range(own.ids.shape[1]):
        if own.ids[a, j] == other.ids[b, j]:
            total += own.id_scores[a, j]
    width = own.vectors.shape[1] // 2
    first = 0
    for attribute in range(own.vector_ends.size):
        earned = np.float32(0)
        for j in range(first, own.vector_ends[attribute]):
            difference = own.vectors[a, j] - other.vectors[b, j]
            term = own.vectors[a, width + j] + other.vectors[b, width + j] - difference * difference
            earned += term if term == term else np.float32(0)
        first = own.vector_ends[attribute]
        share = own.outlier_shares[attribute]
        if share > 0:
            bounded = min(max(earned, -_SATURATED), _SATURATED)
            earned = np.float32(np.log(share + (1 - share) * np.exp(bounded)) + max(earned - _SATURATED, 0))
        total += earned
    return total


@inline
def pair_score(own: GraphTerms, other: GraphTerms, a: int, b: int) -> float:
    """The `node_score`, plus the pair's listed score, which is found by bisection."""
    total = node_score(own, other, a, b)
    low = own.listed_starts[a]
    high = own.listed_starts[a + 1]
    while low < high:
        middle = (low + high) // 2
        if own.listed_columns[middle] == b:
            return total + own.listed_scores[middle]
        if own.listed_columns[middle] < b:
            low = middle + 1
        else:
            high = middle
    return total


@inline
def _prefetch_rows(own: GraphTerms, other: GraphTerms, match: Array, edge_to: Array, a: int) -> None:
    """Ask for the memory that the next three rows will need, one step of the chain of look-ups for each."""
    if a + 3 < match.size:
        prefetch(other.starts, match[a + 3])
        for e in range(own.starts[a + 3], own.starts[a + 4]):
            prefetch(match, own.neighbours[e])
        prefetch(other.neighbours, other.starts[match[a + 2]])
        prefetch(other.gains, other.starts[match[a + 2]])
        for e in range(own.starts[a + 1], own.starts[a + 2]):
            prefetch(edge_to, match[own.neighbours[e]])


@lean
def edge_images(own: GraphTerms, other: GraphTerms, match: Array, edge_to: Array, images: Array) -> None:
    """Set ``images[e]`` to the edge that ``e`` lands on, or to `NO_EDGE` or `UNMATCHED_END`.

    ``edge_to`` is scratch with a place for each column, and comes in as -1.
    """
    for a in range(match.size):
        _prefetch_rows(own, other, match, edge_to, a)
        b = match[a]
        if b >= 0:
            for f in range(other.starts[b], other.starts[b + 1]):
                edge_to[other.neighbours[f]] = f
        for e in range(own.starts[a], own.starts[a + 1]):
            d = match[own.neighbours[e]]
            if b < 0 or d < 0:
                images[e] = UNMATCHED_END
            elif other.starts[b] <= edge_to[d] < other.starts[b + 1]:
                images[e] = edge_to[d]
            else:
                images[e] = NO_EDGE


@inline
def _root(parents: Array, a: int) -> int:
    """Union-find, with path halving."""
    while parents[a] != a:
        parents[a] = parents[parents[a]]
        a = parents[a]
    return a


@lean
def join(parents: Array, first: Array, second: Array) -> None:
    """Join ``first[s]`` and ``second[s]`` in a union-find forest, and then point each node at its root."""
    for s in range(first.size):
        parents[_root(parents, first[s])] = _root(parents, second[s])
    for a in range(parents.size):
        parents[a] = _root(parents, a)


@lean
def half_scores(
    own: GraphTerms, other: GraphTerms, match: Array, chosen: Array, parents: Array, edge_to: Array, out: Array
) -> None:
    """Divide this graph's half of all terms that involve a ``chosen`` row among those rows.

    Unless ``parents`` is empty, chosen rows that a shared edge connects are joined in that union-find forest.
    ``edge_to`` is scratch, as in `edge_images`.
    """
    for a in range(match.size):
        b = int64(match[a])
        out[a] = 0
        if b < 0 or not chosen[a]:
            continue
        _prefetch_rows(own, other, match, edge_to, a)
        total = pair_score(own, other, a, b) / 2
        for f in range(other.starts[b], other.starts[b + 1]):
            edge_to[other.neighbours[f]] = f
        for e in range(own.starts[a], own.starts[a + 1]):
            c = int64(own.neighbours[e])
            if match[c] < 0:
                continue
            term = -np.float64(own.costs[e])
            image = int64(edge_to[match[c]])
            if other.starts[b] <= image < other.starts[b + 1]:
                term += reward(own, other, e, image) / 2
                if chosen[c] and parents.size:
                    parents[_root(parents, a)] = _root(parents, c)
            total += term / 2 if chosen[c] else term
        out[a] = total


@jit
def soft_overlaps(own: GraphTerms, other: GraphTerms, columns: Array, plan: Array, out: Array) -> None:
    """The entries of ``Σ A · plan · Bᵀ`` over the channels of values, on the plan's own candidates."""
    channels = own.values.shape[1]
    product = np.zeros((other.starts.size - 1, channels), np.float32)  # one row of A · plan
    for a in range(len(plan)):
        for e in range(own.starts[a], own.starts[a + 1]):
            c = own.neighbours[e]
            for s in range(columns.shape[1]):
                for j in range(channels):
                    product[columns[c, s], j] += own.values[e, j] * plan[c, s]
        for s in range(columns.shape[1]):
            b = columns[a, s]
            out[a, s] = 0
            for f in range(other.starts[b], other.starts[b + 1]):
                for j in range(channels):
                    out[a, s] += other.values[f, j] * product[other.neighbours[f], j]
        for e in range(own.starts[a], own.starts[a + 1]):
            for s in range(columns.shape[1]):
                for j in range(channels):
                    product[columns[own.neighbours[e], s], j] = 0
