"""Turns the nodes of a hypergraph into a weighted graph of how often they meet.

Two observations seldom repeat a hyperedge exactly, but the same nodes keep meeting. A search on incidences alone cannot
see that, because it must first match two hyperedges. So `auto` also aligns these graphs of co-membership.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..model.checks import Array, Matrix
from ..model.network import PartitionedNetwork, assemble
from ..problems.distortion import Distortion
from ..problems.knowledge import Knowledge
from ..problems.transport import TransportProblem

_TIMES_THE_MEAN = 2  # larger hyperedges are left out, since their cliques line up in unrelated hypergraphs too
_PAIRS_PER_INCIDENCE = 16  # so are the largest of the rest, as far as it takes to stay within this
_ALWAYS_AFFORDABLE = 10**6  # and so many further pairs


def are_hypergraphs(problem: TransportProblem, knowledge: Knowledge) -> bool:
    """Whether the blocks are sparse, and relate the nodes only to one further partition."""
    last = knowledge.partitions
    distortion = problem.distortion
    if knowledge.derived or distortion.k != last + 1 or problem.tabular:
        return False
    return bool(distortion.terms) and all(key.count(last) == 1 for key in distortion.blocks)


def _members(P: PartitionedNetwork) -> sparse.csr_array:
    """Return the incidence matrix, with 1 wherever a hyperedge holds a node in any role."""
    last = len(P.sizes) - 1
    parts = []
    for i in range(last):
        held = sparse.csr_array((P.sizes[i], P.sizes[last]))
        for key in P.blocks.keys() & {(i, last), (last, i)}:
            block = abs(sparse.csr_array(P.blocks[key]))
            held = held + (block if key[0] == i else block.T)
        parts.append(held)
    return sparse.csr_array(sparse.vstack(parts) != 0, dtype=float)


def _largest_size(sizes: Array) -> float:
    """Return the size of the largest hyperedge that counts. A giant one says little about any two members."""
    sizes = np.sort(sizes)
    affordable = np.searchsorted(np.cumsum(sizes**2), _PAIRS_PER_INCIDENCE * sizes.sum() + _ALWAYS_AFFORDABLE)
    unusual = _TIMES_THE_MEAN * sizes[sizes > 1].mean() if sizes[-1] > 1 else 0
    return min(sizes[affordable] - 1, unusual) if affordable < sizes.size else unusual


def _meetings(members: sparse.csr_array, largest: float) -> Matrix:
    """Return the matrix of co-membership.

    A hyperedge gives each member a weight of 1, which it divides among the others. A lone member gets a self-loop.
    """
    sizes = members.sum(0)
    kept = np.flatnonzero((sizes > 1) & (sizes <= largest))
    weights = (members[:, kept] * (1 / (sizes[kept] - 1))) @ members[:, kept].T
    weights = sparse.csr_array(weights + sparse.diags_array(members @ (sizes == 1) - weights.diagonal()))
    weights.data = weights.data.round(9)  # sums in another order must come out equal
    weights.eliminate_zeros()
    weights.sort_indices()
    return weights


def _node_knowledge(knowledge: Knowledge, nodes: int) -> Knowledge:
    attributes = [own for own in knowledge.attributes if own.places[0].max() < nodes]
    return replace(
        knowledge, attributes=attributes, edge_attributes=(), hyperedge_similarity=None, is_comembership=True
    )


def as_graphs(problem: TransportProblem, knowledge: Knowledge) -> tuple[TransportProblem, Knowledge] | None:
    """Return the problem and the knowledge for the nodes alone, or None if no two nodes meet."""
    distortion = problem.distortion
    k = knowledge.partitions
    members = [_members(N) for N in (distortion.P, distortion.Q)]
    largest = _largest_size(np.concatenate([own.sum(0) for own in members]))
    networks = []
    for N, own in zip((distortion.P, distortion.Q), members):
        weights = _meetings(own, largest)
        if weights.nnz == np.count_nonzero(weights.diagonal()):
            return None
        ends = np.cumsum([0, *N.sizes[:k]])
        blocks = {(i, j): weights[ends[i] : ends[i + 1], ends[j] : ends[j + 1]] for i in range(k) for j in range(k)}
        networks.append(assemble(N.measures[:k], blocks, N.labels[:k]))
    options = problem.options
    options = replace(options, known=options.known and options.known[:k], init=options.init and options.init[:k])
    graphs = Distortion(networks[0], networks[1], distortion.costs[:k], distortion.tolls[:k])
    return TransportProblem(graphs, options, problem.tick), _node_knowledge(knowledge, members[0].shape[0])
