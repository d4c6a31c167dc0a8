"""Annealing on the exact cost of an edit path."""

import numpy as np

from .runtime import Array, inline, jit
from .scalars import draw


@inline
def _cost_at(a: int, skip: int, A: Array, B: Array, edges: Array, nodes: Array, directed: bool, match: Array) -> float:
    """The cost of node ``a`` and of its edges, except those to ``skip``."""
    b = match[a]
    total = nodes[a, b]
    for c in range(match.size):
        if c != skip:
            total += edges[A[a, c], B[b, match[c]]]
            if directed and c != a:
                total += edges[A[c, a], B[match[c], b]]
    return total


@jit
def anneal_edits(
    A: Array,
    B: Array,
    edges: Array,
    nodes: Array,
    directed: bool,
    movable: Array,
    coldness: Array,
    state: Array,
    best: Array,
) -> None:
    """Exchange partners, one sweep per inverse temperature, and leave the cheapest permutation seen in ``best``.

    ``A`` and ``B`` hold each pair of nodes' class of edge, 0 for none; ``edges`` and ``nodes`` are cost tables.
    """
    match, level, lowest = best.copy(), 0.0, 0.0
    for beta in coldness:
        for a in movable:
            other = movable[draw(state, movable.size)]
            if other == a:
                continue
            delta = 0.0
            for sign in (-1.0, 1.0):
                delta += sign * _cost_at(a, -1, A, B, edges, nodes, directed, match)
                delta += sign * _cost_at(other, a, A, B, edges, nodes, directed, match)
                match[a], match[other] = match[other], match[a]
            if delta <= 0 or draw(state, 1 << 24) < (1 << 24) * np.exp(-min(beta * delta, 50.0)):
                match[a], match[other] = match[other], match[a]
                level += delta
                if level < lowest:
                    lowest = level
                    for c in range(match.size):
                        best[c] = match[c]
