"""A start by belief propagation, for networks that are sparse and share few of their edges.

Each edge of the sparser network carries a message: for every node of the other, the likelihood that the tree behind
the edge lies at that node (Piccioli, Semerjian, Sicuro and Zdeborová, 2022). A message leaves out what its receiver
said. Sinkhorn's scaling keeps the beliefs one to one.
"""

import numpy as np

from partnet_kernels.matching.messages import pass_messages, sum_logarithms
from partnet_kernels.runtime.threads import chunks_for

from ...model.checks import Array
from ...model.couplings import Plan
from ...problems.constraints import Constraint
from ...problems.graph_pair import GraphPair, UnionGraph
from ...transport.scaling import Scaling
from ..budget import propagation_work
from ..plan import Start
from .annealing import rounded
from .state import BARRED, Search

_SCALINGS = 6  # per step; the next goes on from there
_COPY_RATE = 0.9  # the chance that an edge of the sparser network is in the denser one
_DEGREE_WEIGHT = 2.5  # of the squared difference between the roots of two degrees
_ANSCOMBE = 3 / 8  # added to a count, so that its root has constant variance


def degree_roots(own: UnionGraph, other: UnionGraph) -> tuple[Array, Array]:
    """Return the degrees of both graphs on a common scale, on which their noise is about the same at any degree."""
    expected = other.degrees * (own.degrees.mean() / (other.degrees.mean() or 1))
    return np.sqrt(own.degrees + _ANSCOMBE), np.sqrt(expected + _ANSCOMBE)


def allowed_pairs(pair: GraphPair, side: int) -> Array:
    """Return a matrix of the pairs that the partitions and the known pairs allow, with this side as its rows."""
    known = pair.known[side]
    allowed = pair.graphs[side].partitions[:, None] == pair.graphs[1 - side].partitions
    allowed &= (known[:, None] < 0) & (pair.known[1 - side] < 0)
    allowed[known >= 0, known[known >= 0]] = True
    return allowed


def _log_prior(pair: GraphPair, side: int) -> Array:
    gaps = np.subtract.outer(*degree_roots(pair.graphs[side], pair.graphs[1 - side]))
    gaps[pair.known[side] >= 0] = 0
    return np.where(allowed_pairs(pair, side), -_DEGREE_WEIGHT * gaps**2, -BARRED).astype(np.float32)


def propagate(search: Search, start: Start) -> list[Array]:
    side = search.pair.sparser
    own = search.pair.graphs[side]
    other = search.pair.graphs[1 - side]
    edges = own.edge_count
    prior = _log_prior(search.pair, side)
    by_chance = -np.expm1(-other.degrees[other.rows] * other.degrees[other.neighbours] / other.edge_count)
    ratios = (other.starts, other.neighbours, (_COPY_RATE / by_chance).astype(np.float32))
    beliefs = Plan(np.zeros((own.size, other.size), np.float32))
    scaling = Scaling(Constraint.moving(np.ones(own.size), np.ones(other.size), min(own.size, other.size)), beliefs)
    messages = np.ones((edges, other.size), np.float32)
    updated = np.empty_like(messages)
    chunks = chunks_for(messages.size // 10)
    for step in range(start.steps):
        if step:
            floor = np.float32(1 - _COPY_RATE)
            pass_messages(chunks, *ratios, own.neighbours, own.reverse, beliefs.values, floor, messages, updated)
            messages, updated = updated, messages
        sum_logarithms(chunks, own.starts, messages, prior, scaling.logits)
        scaling.project(1.0, _SCALINGS)
        search.budget.spend(propagation_work(search.pair))
    return [rounded(np.ascontiguousarray(beliefs.values.T) if side else beliefs.values)]
