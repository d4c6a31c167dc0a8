"""Independent, slow statements of what the library computes, and random inputs for them."""

import itertools

import numpy as np
from scipy import sparse
from scipy.special import kl_div

import nx_partnet as pn

METHODS = ("auto", "block", "proximal", "entropic", "quadratic")


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix)


def block(P, i, j):
    return dense(P.blocks[i, j]) if (i, j) in P.blocks else np.zeros((P.sizes[i], P.sizes[j]))


def label_distances(x, y):
    if x.ndim == 1:
        return np.array([[float(u != v) for v in y] for u in x])
    return np.linalg.norm(x[:, None] - y[None], axis=2)


def terms(P, Q, couplings):
    """Every gap in the definition, with its weight."""
    couplings = [dense(c) for c in couplings]
    for i, j in itertools.product(range(len(P.sizes)), repeat=2):
        gaps = np.abs(block(P, i, j)[:, None, :, None] - block(Q, i, j)[None, :, None, :])
        yield gaps, np.multiply.outer(couplings[i], couplings[j])
    for x, y, coupling in zip(P.labels, Q.labels, couplings):
        if x is not None:
            yield label_distances(x, y), coupling


def objective(P, Q, couplings, costs=None):
    linear = sum((dense(cost) * dense(c)).sum() for cost, c in zip(costs or (), couplings) if cost is not None)
    return sum((gaps**2 * weights).sum() for gaps, weights in terms(P, Q, couplings)) / 4 + linear


def order_p(P, Q, couplings, p):
    if p == np.inf:
        return max(gaps[weights > 0].max() for gaps, weights in terms(P, Q, couplings)) / 2
    return sum((gaps**p * weights).sum() for gaps, weights in terms(P, Q, couplings)) ** (1 / p) / 2


def unbalanced(P, Q, couplings, strengths, epsilon=0.0):
    """The paper's unbalanced objective, with its tensor products written out."""
    couplings = [dense(c) for c in couplings]
    bare = [pn.PartitionedNetwork(N.measures, N.blocks) for N in (P, Q)]
    quadratic = objective(*bare, couplings)
    total = quadratic + couplings[0].sum() * (objective(P, Q, couplings) - quadratic)
    parts = [
        (strengths[0], [c.sum(1) for c in couplings], P.measures),
        (strengths[1], [c.sum(0) for c in couplings], Q.measures),
        (epsilon, couplings, [np.outer(a, b) for a, b in zip(P.measures, Q.measures)]),
    ]
    for weight, given, references in parts:
        for i, j in itertools.product(range(len(couplings)), repeat=2) if 0 < weight < np.inf else ():
            total += weight * kl_div(np.outer(given[i], given[j]), np.outer(references[i], references[j])).sum()
    return total


def matchings(P):
    """Every one-to-one coupling of two networks with the sizes of ``P`` and uniform measures."""
    for orders in itertools.product(*(itertools.permutations(range(n)) for n in P.sizes)):
        yield [np.eye(n)[list(order)] / n for n, order in zip(P.sizes, orders)]


def network(rng, sizes, *, uniform=False, symmetric=False, labels=False, keys=None, density=1.0, as_sparse=False):
    measures = [np.ones(n) if uniform else 0.2 + rng.random(n) for n in sizes]
    blocks = {}
    for i, j in itertools.product(range(len(sizes)), repeat=2) if keys is None else keys:
        values = rng.random((sizes[i], sizes[j])) * (rng.random((sizes[i], sizes[j])) < density)
        values = (values + values.T) / 2 if symmetric and i == j else values
        blocks[i, j] = sparse.csr_array(values) if as_sparse else values
    vectors = [rng.random((n, 2)) for n in sizes] if labels else None
    return pn.PartitionedNetwork([m / m.sum() for m in measures], blocks, labels=vectors)


def permuted(P, rng):
    orders = [rng.permutation(n) for n in P.sizes]
    return pn.PartitionedNetwork(
        [m[order] for m, order in zip(P.measures, orders)],
        {(i, j): dense(b)[orders[i]][:, orders[j]] for (i, j), b in P.blocks.items()},
        labels=[None if x is None else x[order] for x, order in zip(P.labels, orders)],
    )


def assert_marginals(result, P, Q):
    for coupling, a, b in zip(result.couplings, P.measures, Q.measures):
        assert dense(coupling).min() >= 0
        np.testing.assert_allclose(dense(coupling).sum(1), a, atol=1e-9 * a.sum())
        np.testing.assert_allclose(dense(coupling).sum(0), b, atol=1e-9 * a.sum())
