"""Structural features of elements. They guide the search early on, and never enter the objective."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import sparse

from partnet_kernels.matching import graphs
from partnet_kernels.runtime.threads import side_by_side

from ..model.blocks import Block, relational, typical
from ..model.checks import Array
from .transport import TransportProblem

_FLAT = 1e-5  # a column that varies by less than this share holds only rounding errors
_WEAK = 0.3  # of a partition's strongest block; a weaker one would only dilute what the strong ones say
_PASSED_ON = 6  # columns that are averaged over neighbours, so that tables stay narrow


def pattern(block: Block) -> sparse.csr_array:
    starts, indices, _ = block.csr
    return sparse.csr_array((np.ones(indices.size, np.float32), indices, starts.astype(np.int32)), block.shape)


def local_clustering(triangles: Array, degrees: Array) -> Array:
    """``triangles`` counts each twice."""
    return triangles / np.maximum(degrees * (degrees - 1.0), 1)


def clustering(block: Block) -> Array:
    """The local clustering coefficient, without weights or directions."""
    links = pattern(block)
    links = links if block.T is block else links + links.T
    links = sparse.csr_array(links - sparse.diags_array(links.diagonal())) if links.diagonal().any() else links
    counts = np.zeros(links.nnz, np.float32)
    graphs.triangles(links.indptr.astype(np.int64), links.indices.astype(np.int32), counts)
    triangles = sparse.csr_array((counts, links.indices, links.indptr), links.shape).sum(1)
    return local_clustering(triangles, np.diff(links.indptr))


def standardise(columns: Array) -> Array:
    """Mean 0 and deviation 1; a constant column becomes 0."""
    deviation = columns.std(0)
    return (columns - columns.mean(0)) / np.where(deviation > _FLAT * np.abs(columns).max(0), deviation, np.inf)


def strengths(problem: TransportProblem) -> list[float]:
    """For each term of the gradient, what one matched pair of typical relations is worth in it."""
    scale, masses = problem.distortion.scale, problem.masses
    return [t.weight * masses[t.j] * (typical(t.A) / scale) * (typical(t.B) / scale) for t in problem.distortion.terms]


def structural(problem: TransportProblem, clusterings: Sequence[Array] = ()) -> list[list[Array]]:
    """For each partition, a standardised table for each side: own statistics, then the neighbours' means.

    For two graphs, the ``clusterings`` of their nodes may be at hand already.
    """
    distortion = problem.distortion
    worth = strengths(problem) if len(distortion.terms) > 1 else [1.0] * len(distortion.terms)
    own: list[list[list[Array]]] = [[[np.empty((n, 0))] for n in shape] for shape in distortion.shapes]
    averages: list[tuple[int, int, int, sparse.csr_array, Array]] = []
    for (i, j, A, B, _), strength in zip(distortion.terms, worth):
        if strength <= _WEAK * max(other for other, term in zip(worth, distortion.terms) if term.i == i):
            continue
        listed = relational(A, B)
        first = (i, j) not in [entry[:2] for entry in averages]
        weighted = any(block.nonzeros and np.ptp(block.csr[2]) > 0 for block in (A, B)) if listed else True
        jobs = [partial(clustering, block) for block in (A, B) if listed and i == j and first]
        closures = clusterings if jobs and clusterings else side_by_side(jobs, A.nonzeros)
        for side, block in enumerate((A, B)):
            if listed:
                links = pattern(block)
                degrees = np.diff(links.indptr)
                columns = [np.log1p(degrees)]
                if weighted:
                    columns.append(np.log1p(abs(block.matrix).sum(1) / (typical(block) or 1)))
                columns += closures[side : side + 1]
                averages.append((i, j, side, links, np.maximum(degrees, 1)[:, None]))
            else:
                values = block.matrix / (block.peak or 1)
                centres = values.mean(1)
                columns = [centres, np.sqrt(np.maximum((values**2).mean(1) - centres**2, 0))]
            own[i][side].append(np.column_stack(columns))
    layers = [[[standardise(np.hstack(side)).astype(np.float32) for side in part] for part in own]]
    # Where a partition is linked to others only, its own kind is two steps away.
    for _ in range(1 if any(i == j for i, j, *_ in averages) else 2):
        means: list[list[list[Array]]] = [
            [[np.empty((n, 0), np.float32)] for n in shape] for shape in distortion.shapes
        ]
        for i, j, side, links, degrees in averages:
            means[i][side].append((links @ layers[-1][j][side][:, :_PASSED_ON] / degrees).astype(np.float32))
        layers.append([[standardise(np.hstack(side)) for side in part] for part in means])
    tables = [[np.hstack([layer[i][side] for layer in layers]) for side in (0, 1)] for i in range(distortion.k)]
    # However many there are, they weigh as much as four.
    return [[table * np.float32(2 / np.sqrt(max(table.shape[1], 4))) for table in part] for part in tables]
