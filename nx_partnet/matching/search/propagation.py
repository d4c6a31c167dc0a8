"""A start by belief propagation, for networks that are sparse and share few of their edges.

Each edge of the sparser network carries a message: for every node of the other, the likelihood that the tree behind
the edge lies at that node (Piccioli, Semerjian, Sicuro and Zdeborová, 2022). A message leaves out what its receiver
said. Sinkhorn's scaling keeps the beliefs one to one.
"""

import numpy as np
from scipy import sparse

from ...model.blocks import Block, Factor
from ...model.checks import Array
from ...model.couplings import Plan
from ...problems.constraints import Constraint
from ...transport.scaling import Scaling
from ..plan import Start
from .annealing import rounded
from .state import BARRED, Search

_STEPS = 25
_SCALINGS = 6  # per step; the next goes on from there
_COPY_RATE = 0.9  # the chance that an edge of the sparser network is in the denser one
_DEGREE_WEIGHT = 2.5  # of the squared difference between the roots of two degrees
_ANSCOMBE = 3 / 8  # added to a count, so that its root has constant variance
_MOST_ENTRIES = 1e7  # of all messages together
_WORK_PER_ENTRY = 3  # in each step


def _log_prior(search: Search, side: int) -> Array:
    """Over the nodes of one side and those of the other: by their degrees, their partitions and the known pairs."""
    pair = search.pair
    own = pair.graphs[side]
    other = pair.graphs[1 - side]
    expected = other.degrees * (own.degrees.mean() / other.degrees.mean())
    prior = -_DEGREE_WEIGHT * np.subtract.outer(np.sqrt(own.degrees + _ANSCOMBE), np.sqrt(expected + _ANSCOMBE)) ** 2
    known = pair.known[side]
    prior[(own.partitions[:, None] != other.partitions) | (known[:, None] >= 0) | (pair.known[1 - side] >= 0)] = -BARRED
    prior[known >= 0, known[known >= 0]] = 0
    return prior.astype(np.float32)


def propagate(search: Search, start: Start) -> list[Array]:
    side = search.pair.sparser
    own = search.pair.graphs[side]
    other = search.pair.graphs[1 - side]
    edges = own.edge_count
    if not 0 < edges * max(own.size, other.size) <= _MOST_ENTRIES:
        return []
    prior = _log_prior(search, side)
    by_chance = -np.expm1(-other.degrees[other.rows] * other.degrees[other.neighbours] / other.edge_count)
    likelihood_ratios = Factor(Block(other.matrix(_COPY_RATE / by_chance), as_sparse=True), 1.0, np.float32)
    sum_by_node = sparse.csr_array((np.ones(edges, np.float32), np.arange(edges), own.starts), (own.size, edges))
    reverse = own.find(own.neighbours, own.rows)
    beliefs = Plan(np.zeros((own.size, other.size), np.float32))
    scaling = Scaling(Constraint.moving(np.ones(own.size), np.ones(other.size), min(own.size, other.size)), beliefs)
    messages = np.ones((edges, other.size), np.float32)
    updated = np.ones_like(messages)
    not_copied = np.full(edges, 1 - _COPY_RATE, np.float32)
    zeros = np.zeros(other.size, np.float32)
    for _ in range(_STEPS):
        scaling.logits[:] = prior + sum_by_node @ np.log(messages)
        scaling.project(1.0, _SCALINGS)
        cavity = beliefs.values[own.neighbours]
        cavity /= messages[reverse]
        cavity /= cavity.sum(1, keepdims=True) + np.float32(1e-20)
        likelihood_ratios.transposed_product(np.ascontiguousarray(cavity.T), updated, 1.0, not_copied, zeros, False)
        messages *= updated  # damping: the geometric mean of the old message and the new
        np.sqrt(messages, out=messages)
        search.budget.spend(_WORK_PER_ENTRY * messages.size)
    return [rounded(np.ascontiguousarray(beliefs.values.T) if side else beliefs.values)]
