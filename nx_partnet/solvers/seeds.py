"""First pairs for a sparse solve, found without any matrix over all pairs."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..checks import Array
from ..couplings import candidates
from ..distortion import Problem
from ..network import restrict
from .annealing import Annealer, Recipe
from .stacked import Stacked
from .task import Task

POOL = 5000
CORE = 1000
_WAVES = 192


def _busiest(stacked: Stacked, i: int, count: int, rng: np.random.Generator) -> list[Array]:
    """Per side, the elements of partition ``i`` with the most relations, numbered within the partition."""
    degrees = [np.diff(graph.starts)[span] for graph, span in zip(stacked.graphs, stacked.spans(i))]
    return [np.sort(np.argsort(-d - rng.random(d.size))[:count]) for d in degrees]


def by_signature(stacked: Stacked, features: list[Array], rng: np.random.Generator) -> tuple[Array, Array]:
    """Pairs of busy elements that are clearly each other's nearest neighbours in a signature.

    The signature is the *distribution* of the neighbours' features, embedded by random Fourier features
    (Rahimi and Recht, 2007). It sees three steps out, so it works where no degree stands out.
    """
    from sklearn.neighbors import NearestNeighbors

    width = features[0].shape[1]
    waves = (rng.standard_normal((width, _WAVES)) * 2.7).astype(np.float32)
    phases = rng.uniform(0, 2 * np.pi, _WAVES).astype(np.float32)
    rows, columns = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for i in range(len(stacked.masses)):
        pools = [pool + offsets[i] for pool, offsets in zip(_busiest(stacked, i, POOL, rng), stacked.offsets)]
        if min(map(len, pools)) < 2:
            continue
        signatures = []
        for links, table, pool in zip(stacked.links, features, pools):
            near = links[pool]
            used, inverse = np.unique(near.indices, return_inverse=True)
            near = sparse.csr_array((near.data, inverse, near.indptr), (pool.size, used.size))
            parts = [
                near @ np.cos(table[used] @ waves[:, w : w + 32] + phases[w : w + 32]) for w in range(0, _WAVES, 32)
            ]
            sizes = np.maximum(np.diff(near.indptr), 1).astype(np.float32)[:, None]
            means = np.hstack(parts) / sizes
            centred = (means - means.mean(0)) * np.sqrt(sizes)
            centred /= np.linalg.norm(centred, axis=1, keepdims=True) + 1e-9
            signatures.append(np.hstack([centred, 0.27 * table[pool]]))
        found = [
            NearestNeighbors(n_neighbors=2, algorithm="brute").fit(y).kneighbors(x)
            for x, y in (signatures, signatures[::-1])
        ]
        (distances, forth), (_, back) = found
        clear = (back[forth[:, 0], 0] == np.arange(len(forth))) & (distances[:, 0] < 0.9 * distances[:, 1])
        clear[distances[:, 0].argmin()] |= not clear.any()  # one guess breaks the symmetry of a regular graph
        rows.append(pools[0][clear])
        columns.append(pools[1][forth[clear, 0]])
    return np.concatenate(rows), np.concatenate(columns)


def by_core(stacked: Stacked, features: list[list[Array]], rng: np.random.Generator) -> tuple[Array, Array]:
    """The sure pairs of a dense solve on the busiest elements, which keep their features from the whole."""
    task, problem = stacked.task, stacked.task.problem
    cores = [_busiest(stacked, i, int(CORE / problem.k**0.5), rng) for i in range(problem.k)]
    measures = [[np.full(core[side].size, 1 / min(map(len, core))) for core in cores] for side in (0, 1)]
    P, Q = (
        restrict(N, [core[side] for core in cores], measures[side]) for side, N in enumerate((problem.P, problem.Q))
    )
    inner = Problem(
        P, Q, [None if c is None else c[rows][:, columns] for c, (rows, columns) in zip(problem.costs, cores)]
    )
    rows, columns = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    if sum(term.A.nonzeros for term in inner.terms) >= sum(P.sizes):  # else the core has no structure to speak of
        options = replace(task.options, known=None, init=None, identify=True)
        annealer = Annealer(Task(inner, options, task.tick))
        annealer.features = [[table[pool] for table, pool in zip(part, core)] for part, core in zip(features, cores)]
        for i, (plan, core) in enumerate(zip(annealer.run(Recipe(30, 1.5, 5, 2, flatten=0.15), rng), cores)):
            best, values = candidates(plan.values, 1)
            sure = values[:, 0] > 0.9 / min(plan.shape)
            rows.append(core[0][sure] + stacked.offsets[0][i])
            columns.append(core[1][best[sure, 0]] + stacked.offsets[1][i])
    return np.concatenate(rows), np.concatenate(columns)
