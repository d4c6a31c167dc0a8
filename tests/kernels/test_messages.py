"""The kernels of belief propagation, against their formulas and against enumeration."""

import itertools
import math

import networkx as nx
import numpy as np
from scipy import sparse

from partnet_kernels.matching import messages, trees


def edge_lists(G):
    """Starts, ends, and each edge's reverse."""
    A = nx.to_scipy_sparse_array(G, format="csr")
    places = {edge: e for e, edge in enumerate(zip(*A.nonzero()))}
    return A.indptr.astype(np.int64), A.indices.astype(np.int32), np.array([places[c, a] for a, c in places])


def test_messages_and_their_sums():
    rng = np.random.default_rng(0)
    starts, senders, reverse = edge_lists(nx.gnm_random_graph(30, 50, seed=0))
    R = sparse.random_array((70, 70), density=0.1, random_state=rng, dtype=np.float32, format="csr")
    beliefs, before = (0.1 + rng.random((rows, 70), np.float32) for rows in (30, 100))
    after = np.empty_like(before)
    ratios = (R.indptr.astype(np.int64), R.indices.astype(np.int32), R.data)
    messages.pass_messages(2, *ratios, senders, reverse, beliefs, np.float32(0.1), before, after)
    cavity = beliefs[senders] / before[reverse]
    cavity /= cavity.sum(1, keepdims=True)
    np.testing.assert_allclose(after, np.sqrt(before * (0.1 + cavity @ R.T)), rtol=1e-5)

    messages.sum_logarithms(2, starts, after, beliefs, sums := np.empty_like(beliefs))
    for a, (first, end) in enumerate(itertools.pairwise(starts)):
        np.testing.assert_allclose(sums[a], beliefs[a] + np.log(after[first:end]).sum(0), atol=0.061 * (end - first))


def permanent(odds):
    """Over all partial matchings."""
    p, q = odds.shape
    choices = set(itertools.permutations([*range(q), *[-1] * p], p))
    return sum(math.prod(odds[i, j] for i, j in enumerate(choice) if j >= 0) for choice in choices)


def test_tree_ratios_are_nearly_permanents():
    """Bethe's approximation is exact where one of the two nodes has a single edge."""
    rng = np.random.default_rng(0)
    lists = [edge_lists(nx.random_labeled_tree(8, seed=seed)) for seed in (0, 1)]
    own, other = (trees.Side(starts, reverse, -0.3) for starts, _, reverse in lists)
    before = rng.random((14, 14), np.float32)
    after, log_ratios = np.empty_like(before), np.empty((8, 8))
    trees.deepen(2, own, other, 7, 0.5, np.zeros((8, 8)), before, after, log_ratios)
    for a, v in np.ndindex(8, 8):
        rows, columns = slice(*own.starts[a : a + 2]), slice(*other.starts[v : v + 2])
        odds = 0.5 * before[rows, columns].astype(float)
        tolerance = 1e-6 if min(odds.shape) == 1 else 0.1
        assert abs(log_ratios[a, v] - math.log(permanent(odds)) + 0.3 * sum(odds.shape)) < tolerance
        e, f = own.reverse[rows][0], other.reverse[columns][0]
        expected = math.log(permanent(odds[1:, 1:])) - 0.3 * (sum(odds.shape) - 2)
        assert abs(math.log(after[e, f] ** 2 / before[e, f]) - expected) < 2 * tolerance
