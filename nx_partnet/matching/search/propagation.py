"""A start by belief propagation, for networks that are sparse and share few of their edges.

Each edge of the sparser network carries, for every node of the other, the likelihood that the tree behind the edge
lies at that node (Piccioli, Semerjian, Sicuro and Zdeborová, 2022). A message leaves out what its receiver said.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...model.blocks import Block, Factor
from ...model.checks import Array
from ...model.couplings import Plan, candidates, match_candidates
from ...problems.constraints import Constraint
from ...transport.scaling import Scaling
from .starts import BARRED, RUNNERS_UP, Search

_ANSCOMBE = 3 / 8  # added to a count, so that its root has constant variance
_SCALINGS = 6  # per step; the next goes on from there


class Beliefs(NamedTuple):
    steps: int
    kept: float  # the chance that an edge of the sparser network is in the denser one
    guidance: float  # the weight of degrees, whose roots have about constant variance under sampling


def propagated(beliefs: Beliefs, search: Search) -> list[Array]:
    layout, tick = search.model.layout, search.model.relaxation(False).tick
    side = int(layout.skeletons[1].rows.size < layout.skeletons[0].rows.size)
    own, other = layout.skeletons[side], layout.skeletons[1 - side]
    n, m, edges, fixed = own.size, other.size, own.rows.size, layout.fixed[side]
    expected = other.degrees * (own.degrees.mean() / other.degrees.mean())
    prior = -beliefs.guidance * np.subtract.outer(np.sqrt(own.degrees + _ANSCOMBE), np.sqrt(expected + _ANSCOMBE)) ** 2
    prior[(own.parts[:, None] != other.parts) | (fixed[:, None] >= 0) | (layout.fixed[1 - side] >= 0)] = -BARRED
    prior[fixed >= 0, fixed[fixed >= 0]] = 0
    prior = prior.astype(np.float32)
    chances = -np.expm1(-other.degrees[other.rows] * other.degrees[other.neighbours] / other.rows.size)
    carry = Factor(Block(other.matrix(beliefs.kept / chances), as_sparse=True), 1.0, np.float32)
    gather = sparse.csr_array((np.ones(edges, np.float32), np.arange(edges), own.starts), (n, edges))
    reverse = np.lexsort((own.rows, own.neighbours))[np.argsort(np.lexsort((own.neighbours, own.rows)))]
    scaling = Scaling(Constraint.moving(np.ones(n), np.ones(m), min(n, m)), plan := Plan(np.zeros((n, m), np.float32)))
    messages, fresh = np.ones((2, edges, m), np.float32)
    lost, nothing = np.full(edges, 1 - beliefs.kept, np.float32), np.zeros(m, np.float32)
    for _ in range(beliefs.steps):
        scaling.logits[:] = prior + gather @ np.log(messages)
        scaling.project(1.0, _SCALINGS)
        cavity = plan.values[own.neighbours]
        cavity /= messages[reverse]
        cavity /= cavity.sum(1, keepdims=True) + np.float32(1e-20)
        carry.transposed_product(np.ascontiguousarray(cavity.T), fresh, 1.0, lost, nothing, False)
        np.sqrt(np.multiply(messages, fresh, out=messages), out=messages)  # half a step, in the logarithm
        tick()
    table = np.ascontiguousarray(plan.values.T) if side else plan.values
    return [match_candidates(*candidates(table, RUNNERS_UP), layout.m)]
