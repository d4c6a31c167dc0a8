"""Networks that differ only in how elements are split into identical pieces. Their distance is 0."""

from weakref import WeakKeyDictionary

import numpy as np

from partnet_kernels.transport import rounding

from ..model import hashing, labels
from ..model.checks import Array
from ..model.couplings import from_entries
from ..model.network import PartitionedNetwork, restrict, working_blocks
from ..problems.distortion import Distortion
from ..problems.graph_pair import GraphPair
from ..problems.solution import Solution
from ..problems.transport import TransportProblem
from . import symmetry

_SLIVER = 1e-13  # of the total mass; sums of equal pieces differ by this much
_CLASSES = WeakKeyDictionary[PartitionedNetwork, list[tuple[Array, Array]]]()


def _classes(P: PartitionedNetwork) -> list[tuple[Array, Array]]:
    """For each partition, return one element of each class of identical elements, and the class of each element."""
    if (found := _CLASSES.get(P)) is None:
        traits = [[np.zeros((n, 1), np.uint64)] for n in P.sizes]
        for own, x in zip(traits, P.labels):
            own += [] if x is None else [hashing.exact(x if x.ndim == 2 else labels.codes(x, x[:0])[0][:, None])]
        for (i, j), block in working_blocks(P).items():
            keys = hashing.of_entries(block.matrix, hashing.exact)
            traits[i].append(hashing.of_rows(keys)[:, None])
            traits[j].append(hashing.of_rows(keys.T)[:, None])
        found = _CLASSES[P] = [np.unique(hashing.of_rows(np.hstack(own)), True, True)[1:] for own in traits]
    return found


def rejoined(problem: TransportProblem, as_sparse: bool) -> Solution | None:
    """Return couplings without distortion if the networks are isomorphic once identical elements are merged."""
    distortion, networks = problem.distortion, (problem.distortion.P, problem.distortion.Q)
    if problem.options.known or any(cost is not None for cost in distortion.costs):
        return None
    if not all(c.balanced for c in problem.constraints):
        return None
    sides = [_classes(N) for N in networks]
    sizes = [tuple(kept.size for kept, _ in side) for side in sides]
    if sizes[0] != sizes[1] or sizes[0] == distortion.P.sizes == distortion.Q.sizes:
        return None
    P, Q = (
        restrict(N, [kept for kept, _ in side], [np.bincount(of, m) for (_, of), m in zip(side, N.measures)])
        for N, side in zip(networks, sides)
    )
    pair = GraphPair(joined := problem.on(Distortion(P, Q)))
    if (match := symmetry.isomorphism(joined.distortion, pair, np.random.default_rng(0))) is None:
        return None
    couplings = []
    for own, (_, first), (_, second), c in zip(pair.split(match), *sides, problem.constraints):
        rows, columns = np.argsort(own[first], kind="stable"), np.argsort(second, kind="stable")
        at_rows, at_columns, masses = rounding.north_west(c.a[rows], c.b[columns], c.mass)
        rows, columns = rows[at_rows], columns[at_columns]
        kept = (own[first[rows]] == second[columns]) & (masses > _SLIVER * c.mass)
        shape = (c.a.size, c.b.size)
        couplings.append(from_entries(rows[kept], columns[kept], masses[kept] * problem.total, shape, as_sparse))
    return Solution(couplings, [], True)
