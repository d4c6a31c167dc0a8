"""Spreads probabilities out from the known pairs, for networks in which no single matching stands out.

An ensemble around one optimum then mostly repeats that optimum's errors. A mean field keeps all candidates of all rows
instead. In each round, a pair is scored by the cosine of the two weighted neighbourhoods, after the row's neighbours
are mapped across by the current probabilities.
"""

import math

import numpy as np
from scipy import sparse

from partnet_kernels.matching import embedding

from ...model.checks import Array
from ...model.couplings import candidates
from ...problems.evidence.model import Evidence
from ...problems.graph_pair import GraphPair, UnionGraph
from ..plan import PROMISING
from .marginals import Posterior
from .verdict import Proof

SHARE = 0.85  # of the mean field, beside the ensemble
_CONFIRMED = 2.0  # nats that the edges among the known pairs must give; unrelated networks do so once in forty
_MOST_PAIRS = 4e6
_NATS_PER_COSINE = 24.0
_NATS_PER_LEVEL = 0.5  # against a pair whose strengths differ by a standard deviation
_TEMPERING = 0.85  # a power of the weights
_CAUTION = 0.85  # a mean field is overconfident
_ROUNDS = 20
_DAMPING = 0.5
_SCALINGS = 10  # of rows and columns in each round
_WIDTH = 20
_TINY = 1e-20  # smaller odds count as none, since subnormal numbers are slow


def _nats_among_known(pair: GraphPair) -> float:
    """Return the Poisson log-likelihood ratio for the known pairs sharing more edges than chance would give."""
    rows = np.flatnonzero(pair.known[0] >= 0)
    A, B = (graph.adjacency[at][:, at] for graph, at in zip(pair.graphs, (rows, pair.known[0][rows])))
    shared = (A * B).nnz / 2
    expected = A.nnz * B.nnz / (2 * rows.size * (rows.size - 1))
    return shared * math.log(shared / expected) - shared + expected if shared > expected else 0.0


def is_needed(evidence: Evidence, proof: Proof) -> bool:
    """Whether the known pairs show that the edges agree, although the search has found little evidence."""
    pair = evidence.pair
    if pair.complete or pair.k > evidence.knowledge.partitions or pair.n * pair.m > _MOST_PAIRS:
        return False
    is_weak = proof.nats < PROMISING * min(pair.n, pair.m)
    return is_weak and int(np.count_nonzero(pair.known[0] >= 0)) > 1 and _nats_among_known(pair) > _CONFIRMED


def _weighted(graph: UnionGraph) -> tuple[sparse.csr_array, Array]:
    """Return the matrix of tempered weights, and each node's standardised log strength."""
    weights = np.abs(graph.weights).sum(1)
    weights = (weights / weights.max()) ** _TEMPERING
    matrix = graph.matrix((weights / weights.mean()).astype(np.float32))
    levels = np.log1p(matrix.sum(1))
    return matrix, (levels - levels.mean()) / (levels.std() or 1)


def _balanced(scores: Array) -> Array:
    """Turn scores into probabilities that sum to 1 in each row, and to at most 1 in each column."""
    odds = np.exp(scores - scores.max(1, keepdims=True, initial=-1e30))
    odds[odds < _TINY] = 0
    by_column = np.ones(odds.shape[1], np.float32)
    for _ in range(_SCALINGS):
        by_row = 1 / (odds @ by_column + _TINY)
        by_column = np.minimum(1 / (by_row @ odds + _TINY), 1)
    return odds * by_row[:, None] * by_column


def from_known_pairs(evidence: Evidence) -> Posterior:
    pair = evidence.pair
    rows = np.flatnonzero(pair.known[0] >= 0)
    columns = pair.known[0][rows]
    (A, own_levels), (B, other_levels) = map(_weighted, pair.graphs)
    prior = np.empty((pair.n, pair.m), np.float32)
    own, other = evidence.sources_alone.sides
    embedding.pair_scores(own, other, prior)
    prior -= _NATS_PER_LEVEL * np.subtract.outer(own_levels, other_levels) ** 2
    prior[rows] = prior[:, columns] = -np.inf
    prior[rows, columns] = 0
    chances = np.zeros_like(prior)
    chances[rows, columns] = 1
    for _ in range(_ROUNDS):
        evidence.problem.tick()
        lengths = [np.sqrt(matrix**2 @ chances.sum(axis) + 1e-3) for matrix, axis in ((A, 1), (B, 0))]
        cosines = A @ chances @ B.T / np.outer(*lengths)
        chances += _DAMPING * (_balanced(_NATS_PER_COSINE * cosines + prior) - chances)
    chances *= _CAUTION
    chances[rows, columns] = 1
    return Posterior(*candidates(chances, min(_WIDTH, pair.m)))
