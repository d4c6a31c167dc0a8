"""Ways to make a graph coarser. Each returns a matrix that says which nodes (rows) lie in which coarse nodes."""

import math

import networkx as nx
import numpy as np
from scipy import sparse

from partnet_kernels.covers import heat_cover

from ..model.checks import Array, Matrix
from ..model.couplings import candidates
from .graph import normalised

_EXACT_UP_TO = 2e8  # nodes times edges
_FAINT = 2e-3  # heat that is not passed on, in larger graphs
_ROUNDS, _WORK = (2, 100), 1e7  # of refinement: as many as that many visits to an edge allow, within these limits
_DIGITS = 9  # to which weights agree if they differ by rounding alone
_DEVIATIONS = 5  # the series is a Poisson law, and is cut this far above its mean
_FEW = 8  # nodes that look alike; more of them, all as seeds, would not shrink the graph
_SEEDS_PER_CALL = 20_000  # the kernel returns this often, so that Ctrl-C is heard
_OVERLAPS, _HOTTEST = 2e7, 4  # with more pairs of covers on a node than this, only so many of each node's count


def _structural_order(A: Matrix) -> tuple[Array, Array]:
    """Order the nodes by falling degree and then by refined colour, and return their colours too."""
    from scipy.sparse.csgraph import breadth_first_order

    n, degrees = A.shape[0], np.diff(A.indptr)
    weights = np.unique((A.data / (A.data.max(initial=0) or 1)).round(_DIGITS), return_inverse=True)[1]
    links = sparse.csr_array((2 * weights + 1, A.indices, A.indptr), A.shape)
    colours, noise = (np.unique(-degrees, return_inverse=True)[1], np.random.PCG64(0).random_raw(n).astype(np.int64))
    for _ in range(int(np.clip(_WORK // (A.nnz + n), *_ROUNDS))):
        seen = links @ noise[colours]
        order = np.lexsort((seen, colours))
        ranks = np.append(0, (np.diff(colours[order]) != 0) | (np.diff(seen[order]) != 0)).cumsum()
        settled, colours[order] = ranks[-1] == colours.max(), ranks
        if settled:
            break
    # What is still tied is taken outwards from one node, which treats all copies of a cycle alike.
    reached = breadth_first_order(A, int(colours.argmin()), return_predecessors=False)
    place = np.full(n, n)
    place[reached] = np.arange(reached.size)
    return np.lexsort((place, colours)), colours


def by_heat(A: Matrix) -> Matrix:
    """Return the heat-kernel cover of Chowdhury, Needham, Semrad, Wang and Zhou (2023), with the heat as values."""
    n, t = A.shape[0], math.log10(A.shape[0])
    N = sparse.csr_array(normalised(A))
    series = np.array([t**k / math.factorial(k) for k in range(int(t + _DEVIATIONS * math.sqrt(t)) + 4)])
    order, colours = _structural_order(A)
    # A few nodes that look alike become seeds in the same round, so that none is preferred by its name.
    together = np.bincount(colours)[colours[order]] <= _FEW
    rounds = np.append(0, ~(together[1:] & (np.diff(colours[order]) == 0))).cumsum()
    graph = (N.indptr.astype(np.int64), N.indices.astype(np.int32), N.data, N.max(axis=1).toarray().ravel())
    tolerance = 0.0 if n * A.nnz <= _EXACT_UP_TO else _FAINT
    released, out, heats = np.full(n, n), np.empty((2, 4 * n), np.int32), np.empty(4 * n)
    position, found = 0, []
    while position < n:
        stop = min(n, position + _SEEDS_PER_CALL)
        position, count = heat_cover(*graph, series, tolerance, order, rounds, position, stop, released, out, heats)
        found.append((out[:, :count].copy(), heats[:count].copy()))
    nodes, seeds = np.hstack([pairs for pairs, _ in found])
    cover = sparse.csr_array((np.concatenate([h for _, h in found]), (nodes, np.argsort(order)[seeds])), (n, n))
    # Twins cover the same nodes; one such cover is enough.
    fingerprints = (cover != 0).astype(np.int64).T @ np.random.PCG64(1).random_raw(n).astype(np.int64)
    firsts = np.sort(np.unique(fingerprints, return_index=True)[1])
    return cover[:, firsts[fingerprints[firsts] != 0]]


def by_community(A: Matrix, seed: int) -> Matrix:
    """Return the communities from one pass of the Louvain method, over the nodes in structural order."""
    order = _structural_order(A)[0]
    ordered = A[order][:, order]
    ordered.sort_indices()
    groups = next(nx.community.louvain_partitions(nx.from_scipy_sparse_array(ordered), seed=seed))
    rows = order[[node for group in groups for node in sorted(group)]]
    columns = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    return sparse.csr_array((np.ones(rows.size), (rows, columns)), (rows.size, len(groups)))


def overlaps(cover: Matrix) -> Matrix:
    """Count the nodes that each two coarse nodes share.

    A hub lies in so many coarse nodes that this could be quadratic. Each node then counts only for its hottest ones.
    """
    counts = np.diff(cover.indptr).astype(float)
    if counts @ counts > _OVERLAPS:
        columns, values = candidates(cover, _HOTTEST)
        cover = sparse.csr_array((values.ravel(), (np.arange(values.size) // _HOTTEST, columns.ravel())), cover.shape)
    members = (cover > 0).astype(float)
    return members.T @ members
