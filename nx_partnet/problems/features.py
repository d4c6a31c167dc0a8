"""Structural features of elements. They guide the search early on, and never enter the objective."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import sparse

from partnet_kernels.matching import graphs
from partnet_kernels.runtime.threads import side_by_side

from ..model.blocks import Block, relational, typical
from ..model.checks import Array
from .distortion import Term
from .transport import TransportProblem

_FLAT = 1e-5  # a column that varies by less than this share holds only rounding errors
_WEAK = 0.3  # of a partition's strongest block; a weaker one would only dilute what the strong ones say
_PASSED_ON = 6  # columns that are averaged over neighbours, so that tables stay narrow


def pattern(block: Block) -> sparse.csr_array:
    starts, indices, _ = block.csr
    return sparse.csr_array((np.ones(indices.size, np.float32), indices, starts.astype(np.int32)), block.shape)


def local_clustering(triangles: Array, degrees: Array) -> Array:
    """Return the local clustering coefficients. ``triangles`` counts each triangle twice."""
    return triangles / np.maximum(degrees * (degrees - 1.0), 1)


def clustering(block: Block) -> Array:
    """Return the local clustering coefficients of a block, ignoring weights and directions."""
    links = pattern(block)
    links = links if block.T is block else links + links.T
    links = sparse.csr_array(links - sparse.diags_array(links.diagonal())) if links.diagonal().any() else links
    counts = np.zeros(links.nnz, np.float32)
    graphs.triangles(links.indptr.astype(np.int64), links.indices.astype(np.int32), counts)
    triangles = sparse.csr_array((counts, links.indices, links.indptr), links.shape).sum(1)
    return local_clustering(triangles, np.diff(links.indptr))


def standardise(columns: Array) -> Array:
    """Scale each column to mean 0 and deviation 1. A constant column becomes 0."""
    deviation = columns.std(0)
    return (columns - columns.mean(0)) / np.where(deviation > _FLAT * np.abs(columns).max(0), deviation, np.inf)


def strengths(problem: TransportProblem) -> list[float]:
    """For each term of the gradient, return what one matched pair of typical edges adds to it."""
    scale, masses = problem.distortion.scale, problem.masses
    return [t.weight * masses[t.j] * (typical(t.A) / scale) * (typical(t.B) / scale) for t in problem.distortion.terms]


def _statistics(block: Block, weighted: bool) -> list[Array]:
    """Describe the rows of a sparse block by their degree, and by their strength if the weights differ."""
    columns = [np.log1p(np.diff(block.csr[0]))]
    if weighted:
        columns.append(np.log1p(abs(block.matrix).sum(1) / (typical(block) or 1)))
    return columns


def _moments(block: Block) -> list[Array]:
    """Describe the rows of a dense block by their means and deviations."""
    values = block.matrix / (block.peak or 1)
    means = values.mean(1)
    return [means, np.sqrt(np.maximum((values**2).mean(1) - means**2, 0))]


def _strong_terms(problem: TransportProblem) -> list[Term]:
    terms = problem.distortion.terms
    worth = strengths(problem) if len(terms) > 1 else [1.0] * len(terms)
    strongest = {term.i: max(own for own, other in zip(worth, terms) if other.i == term.i) for term in terms}
    return [term for term, own in zip(terms, worth) if own > _WEAK * strongest[term.i]]


def _no_columns(problem: TransportProblem, dtype: type) -> list[list[list[Array]]]:
    return [[[np.empty((n, 0), dtype)] for n in shape] for shape in problem.distortion.shapes]


def structural(problem: TransportProblem, clusterings: Sequence[Array] = ()) -> list[list[Array]]:
    """For each partition and side, return standardised features of the elements and the means of their neighbours.

    For two graphs, the caller may pass the ``clusterings`` if it has them already.
    """
    own = _no_columns(problem, np.float64)
    relations: list[tuple[int, int, list[sparse.csr_array]]] = []  # the partitions, and both sides' adjacency
    for i, j, A, B, _ in _strong_terms(problem):
        if relational(A, B):
            weighted = any(block.nonzeros and np.ptp(block.csr[2]) > 0 for block in (A, B))
            sides = [_statistics(block, weighted) for block in (A, B)]
            if i == j and (i, j) not in [relation[:2] for relation in relations]:
                closures = clusterings or side_by_side([partial(clustering, block) for block in (A, B)], A.nonzeros)
                sides = [[*columns, closure] for columns, closure in zip(sides, closures)]
            relations.append((i, j, [pattern(A), pattern(B)]))
        else:
            sides = [_moments(A), _moments(B)]
        for side, columns in enumerate(sides):
            own[i][side].append(np.column_stack(columns))
    layers = [[[standardise(np.hstack(side)).astype(np.float32) for side in part] for part in own]]
    # Where a partition is linked to others only, its own kind is two steps away.
    for _ in range(1 if any(i == j for i, j, _ in relations) else 2):
        means = _no_columns(problem, np.float32)
        for i, j, adjacencies in relations:
            for side, adjacency in enumerate(adjacencies):
                sums = adjacency @ layers[-1][j][side][:, :_PASSED_ON]
                degrees = np.maximum(np.diff(adjacency.indptr), 1)
                means[i][side].append((sums / degrees[:, None]).astype(np.float32))
        layers.append([[standardise(np.hstack(side)) for side in part] for part in means])
    tables = [[np.hstack([layer[i][side] for layer in layers]) for side in (0, 1)] for i in range(len(own))]
    # However many there are, they weigh as much as four.
    return [[table * np.float32(2 / np.sqrt(max(table.shape[1], 4))) for table in part] for part in tables]
