"""Graph edit distance on arrays. Nodes and edges with equal attributes share a class, and class 0 is nothing."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..model.checks import Array, Matrix

Price = Callable[[int, int], float]


class EditGraph(NamedTuple):
    """The parallel edges between two nodes form a bundle, and bundles with the same classes are of one kind."""

    node_classes: Array
    edge_classes: Array
    links: Matrix  # the kind of the bundle between two nodes
    kinds: list[tuple[int, ...]]  # the classes of each kind's edges
    directed: bool


def pair_off(price: Price, first: Sequence[int], second: Sequence[int]) -> list[tuple[int, int]]:
    """The cheapest way to edit one bundle of parallel edges into another, as positions; -1 is nothing."""
    pairs = []
    if first and second:
        costs = np.array([[price(x, y) for y in (0, *second)] for x in (0, *first)])
        costs = np.minimum(costs, 4 * np.abs(costs[costs < math.inf]).sum() + 1)
        gains = costs[1:, 1:] - (costs[1:, :1] + costs[:1, 1:])
        pairs = [(x, y) for x, y in zip(*linear_sum_assignment(np.minimum(gains, 0))) if gains[x, y] <= 0]
    deleted = [(x, -1) for x in range(len(first)) if all(x != pair[0] for pair in pairs)]
    return pairs + deleted + [(-1, y) for y in range(len(second)) if all(y != pair[1] for pair in pairs)]
