"""The score of a partial matching between two graphs, which `sampler` climbs and samples.

    score = Σ pairs `pair_score` + Σ shared edges `reward` − Σ edges between matched nodes cost

Both graphs are simple and list each edge from both ends. Direction lies in an edge's marks and values.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.compiling import Array, inline, jit, lean
from ..runtime.scalars import prefetch


class Side(NamedTuple):
    """One graph, and its half of every term. Within a row, edges to hubs come first."""

    starts: Array
    neighbours: Array
    hubs: Array  # per node: whether it has too many neighbours to visit them all
    gains: Array  # per edge
    costs: Array
    marks: Array  # per edge, rows of ``edge_table``
    values: Array  # per edge; seen from the other end, the columns are reversed
    turned: Array  # per mark, the same as seen from the other end
    edge_table: Array  # this side's marks by the other side's
    parts: Array  # per node; only nodes of one partition are paired
    offsets: Array  # where each partition starts
    labels: Array  # per node, rows of ``node_table``
    node_table: Array
    tags: Array  # per node; where two are equal, the pair earns ``tag_scores``
    tag_scores: Array
    vectors: Array  # per node, values and then credits; a pair earns both credits less the squared gap, unless NaN
    hint_starts: Array  # a sparse table of scores, whose entries are always considered
    hints: Array
    hint_scores: Array
    peaks: Array  # per node, the most that it can earn by vectors
    ceilings: Array  # per node, the most that it can earn with any partner, edges aside; last, the same for an edge
    fixed: Array  # per node: its known partner, or -1


@inline
def reward(own: Side, other: Side, e: int, f: int) -> float:
    """For laying edge ``e`` on edge ``f``, start on start."""
    total = own.gains[e] + other.gains[f]
    for j in range(own.marks.shape[1]):
        total += own.edge_table[own.marks[e, j], other.marks[f, j]]
    for j in range(own.values.shape[1]):
        total += own.values[e, j] * other.values[f, j]
    return total


@inline
def turned_reward(own: Side, other: Side, e: int, f: int) -> float:
    """The same, where ``f`` is listed from its other end."""
    total, width = own.gains[e] + other.gains[f], own.values.shape[1]
    for j in range(own.marks.shape[1]):
        total += own.edge_table[own.turned[own.marks[e, j]], other.marks[f, j]]
    for j in range(width):
        total += own.values[e, width - 1 - j] * other.values[f, j]
    return total


@inline
def likeness(own: Side, other: Side, a: int, b: int) -> np.float32:
    """What labels, tags and vectors say about a pair."""
    total = np.float32(0)
    for j in range(own.labels.shape[1]):
        total += own.node_table[own.labels[a, j], other.labels[b, j]]
    for j in range(own.tags.shape[1]):
        total += own.tag_scores[a, j] * (own.tags[a, j] == other.tags[b, j])
    width = own.vectors.shape[1] // 2
    for j in range(width):
        term = own.vectors[a, width + j] + other.vectors[b, width + j] - (own.vectors[a, j] - other.vectors[b, j]) ** 2
        total += term if term == term else np.float32(0)
    return total


@inline
def pair_score(own: Side, other: Side, a: int, b: int) -> float:
    low, high = own.hint_starts[a], own.hint_starts[a + 1]
    while low < high:
        middle = (low + high) // 2
        if own.hints[middle] == b:
            return likeness(own, other, a, b) + own.hint_scores[middle]
        low, high = (middle + 1, high) if own.hints[middle] < b else (low, middle)
    return likeness(own, other, a, b)


@inline
def _look_ahead(own: Side, other: Side, match: Array, places: Array, a: int) -> None:
    """Fetch what the next rows will need, a step of the chain of look-ups for each."""
    if a + 3 < match.size:
        prefetch(other.starts, match[a + 3])
        for e in range(own.starts[a + 3], own.starts[a + 4]):
            prefetch(match, own.neighbours[e])
        prefetch(other.neighbours, other.starts[match[a + 2]])
        prefetch(other.gains, other.starts[match[a + 2]])
        for e in range(own.starts[a + 1], own.starts[a + 2]):
            prefetch(places, match[own.neighbours[e]])


@lean
def overlay(own: Side, other: Side, match: Array, places: Array, images: Array) -> None:
    """``images[e]`` becomes the edge that ``e`` lands on: -1 for none, and -2 if an end is unmatched.

    ``places`` is scratch for the other side's nodes, and comes in as -1.
    """
    for a in range(match.size):
        _look_ahead(own, other, match, places, a)
        b = match[a]
        low, high = (other.starts[b], other.starts[b + 1]) if b >= 0 else (0, 0)
        for f in range(low, high):
            places[other.neighbours[f]] = f
        for e in range(own.starts[a], own.starts[a + 1]):
            d = match[own.neighbours[e]]
            images[e] = -2 if b < 0 or d < 0 else places[d] if low <= places[d] < high else -1


@inline
def _root(regions: Array, a: int) -> int:
    while regions[a] != a:
        regions[a] = regions[regions[a]]
        a = regions[a]
    return a


@lean
def apportion(
    own: Side, other: Side, match: Array, chosen: Array, regions: Array, places: Array, shares: Array
) -> None:
    """This side's half of all terms that involve a ``chosen`` node, divided among those nodes.

    ``regions`` is a forest of parents, in which chosen nodes are joined where they share an edge.
    """
    for a in range(match.size):
        b, total = match[a], 0.0
        if b >= 0 and chosen[a]:
            _look_ahead(own, other, match, places, a)
            total = pair_score(own, other, a, b) / 2
            for f in range(other.starts[b], other.starts[b + 1]):
                places[other.neighbours[f]] = f
            for e in range(own.starts[a], own.starts[a + 1]):
                c = own.neighbours[e]
                if match[c] >= 0:
                    f, term = places[match[c]], -np.float64(own.costs[e])
                    if other.starts[b] <= f < other.starts[b + 1]:
                        term += reward(own, other, e, f) / 2
                        if chosen[c] and regions.size:
                            regions[_root(regions, a)] = _root(regions, c)
                    total += term / 2 if chosen[c] else term
        shares[a] = total


@lean
def join(regions: Array, first: Array, second: Array) -> None:
    """Join nodes two by two in a forest of parents, and then point each node at its root."""
    for s in range(first.size):
        regions[_root(regions, first[s])] = _root(regions, second[s])
    for a in range(regions.size):
        regions[a] = _root(regions, a)


@jit
def soft_overlaps(own: Side, other: Side, columns: Array, plan: Array, out: Array) -> None:
    """The entries of ``Σ A · plan · Bᵀ`` over the channels of values, on the plan's own candidates."""
    width = own.values.shape[1]
    carried = np.zeros((other.starts.size - 1, width), np.float32)  # one row of A · plan
    for a in range(len(plan)):
        for e in range(own.starts[a], own.starts[a + 1]):
            for s in range(columns.shape[1]):
                for j in range(width):
                    carried[columns[own.neighbours[e], s], j] += own.values[e, j] * plan[own.neighbours[e], s]
        for s in range(columns.shape[1]):
            out[a, s] = 0
            for f in range(other.starts[columns[a, s]], other.starts[columns[a, s] + 1]):
                for j in range(width):
                    out[a, s] += other.values[f, j] * carried[other.neighbours[f], j]
        for e in range(own.starts[a], own.starts[a + 1]):
            for s in range(columns.shape[1]):
                for j in range(width):
                    carried[columns[own.neighbours[e], s], j] = 0
