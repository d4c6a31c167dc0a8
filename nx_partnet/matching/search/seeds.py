"""Starts that need no matrix over all pairs: a few sure pairs, from which the matching grows."""

import itertools
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from partnet_kernels.runtime.threads import side_by_side

from ...model import labels
from ...model.checks import Array
from ...model.couplings import candidates
from ...model.network import restrict
from ...problems.distortion import Distortion
from ...problems.graph_pair import Layout, Skeleton
from ...problems.transport import TransportProblem
from ...transport.annealing import Annealer, AnnealingSchedule
from .starts import Search

_WAVES, _SEEN_AT_ONCE, _FREQUENCY = 192, 8192, 1.5  # of the random Fourier features
_OWN_WEIGHT = 0.15  # of a node's own features, beside the unit vector for its neighbours'
_CLEAR = 0.9  # a nearest neighbour is clear if it is this much nearer than the next
_ROWS_AT_ONCE, _RESOLUTION = 500, 1e-5  # of a table of distances; the squares below which float32 sees none
_SURE = 0.9  # of a row's mass
_LANDMARKS, _PROBES = 4, 12
_LABEL_WEIGHT = 3  # beside the structural features, which together weigh 2


def _busiest(layout: Layout, i: int, count: int, rng: np.random.Generator) -> list[Array]:
    """Per side, the elements of partition ``i`` with the most relations, numbered within the partition."""
    degrees = [skeleton.degrees[span] for skeleton, span in zip(layout.skeletons, layout.spans(i))]
    return [np.sort(np.argpartition(-d - rng.random(d.size), min(count, d.size) - 1)[:count]) for d in degrees]


def _two_nearest(x: Array, y: Array) -> tuple[Array, Array]:
    """For each row of ``x``, the distances to the two nearest of ``y``, and which is nearest.

    scikit-learn's search would do, but it is slower on wide tables, and its OpenMP hangs after a fork.
    """
    if x.shape[1] <= _LANDMARKS:
        from scipy.spatial import KDTree

        distances, nearest = KDTree(y).query(x, 2)
        return distances, nearest[:, 0]
    parts, own, theirs = [], (x**2).sum(1), (y**2).sum(1)
    for low in range(0, len(x), _ROWS_AT_ONCE):
        squares = x[low : low + _ROWS_AT_ONCE] @ (-2 * y.T)
        squares += theirs
        rows, nearest = np.arange(len(squares)), squares.argmin(1)
        least, squares[rows, nearest] = squares[rows, nearest], np.inf
        parts.append((np.column_stack([least, squares.min(1)]), nearest))
    squares, nearest = map(np.concatenate, zip(*parts))
    return np.sqrt(np.maximum(squares + own[:, None], _RESOLUTION * own.mean())), nearest


def _mutually_nearest(x: Array, y: Array) -> tuple[Array, Array]:
    """Rows of two tables that are clearly each other's nearest; one guess if none is, to break a symmetry."""
    (distances, forth), (_, back) = _two_nearest(x, y), _two_nearest(y, x)
    clear = (back[forth] == np.arange(len(forth))) & (distances[:, 0] < _CLEAR * distances[:, 1])
    clear[distances[:, 0].argmin()] |= not clear.any()
    return np.flatnonzero(clear), forth[clear]


def _descriptions(search: Search, guided: bool) -> list[Array]:
    """Per side, the structural features of all nodes, beside their standardised labels."""
    distortion, parts = search.model.relaxation(guided).distortion, []
    for features, x, y in zip(search.model.features(guided), distortion.P.labels, distortion.Q.labels):
        if x is not None:
            vectors = labels.as_vectors(x, y)
            centre, spread = vectors[0].mean(0), float(np.sqrt(vectors[0].var(0).sum())) or 1.0
            features = [np.hstack([own, _LABEL_WEIGHT * (v - centre) / spread]) for own, v in zip(features, vectors)]
        parts.append(features)
    return search.model.layout.stack(parts)


def _signatures(skeleton: Skeleton, table: Array, nodes: Array, waves: Array, phases: Array) -> Array:
    counts = skeleton.degrees[nodes]
    starts = np.append(0, counts.cumsum())
    edges = np.arange(starts[-1]) + (skeleton.starts[nodes] - starts[:-1]).repeat(counts)
    used, inverse = np.unique(skeleton.neighbours[edges], return_inverse=True)
    near = sparse.csr_array((np.ones(edges.size, np.float32), inverse, starts), (nodes.size, used.size)).tocsc()
    sizes, means = np.maximum(counts, 1).astype(np.float32)[:, None], np.zeros((nodes.size, _WAVES), np.float32)
    for low in range(0, used.size, _SEEN_AT_ONCE):
        angles = np.einsum("ad,dw->aw", table[used[low : low + _SEEN_AT_ONCE]], waves)  # too thin to wake BLAS
        angles += phases
        means += near[:, low : low + _SEEN_AT_ONCE] @ np.cos(angles, out=angles)
    means /= sizes
    centred = (means - means.mean(0)) * np.sqrt(sizes)
    centred /= np.linalg.norm(centred, axis=1, keepdims=True) + 1e-9
    return np.hstack([centred, _OWN_WEIGHT * table[nodes]])


def by_signature(pool: int, guided: bool, search: Search) -> list[Array]:
    """Pairs among the ``pool`` busiest elements whose neighbours' features have the same distribution.

    That distribution is embedded by random Fourier features (Rahimi and Recht, 2007). It sees three steps out, so
    it works where no degree stands out.
    """
    layout, rng, tables = search.model.layout, search.rng, _descriptions(search, guided)
    waves = (rng.standard_normal((tables[0].shape[1], _WAVES)) * _FREQUENCY).astype(np.float32)
    phases = rng.uniform(0, 2 * np.pi, _WAVES).astype(np.float32)
    found = [(np.empty(0, np.int64), np.empty(0, np.int64))]
    for i in range(layout.k):
        pools = [busiest + span.start for busiest, span in zip(_busiest(layout, i, pool, rng), layout.spans(i))]
        if min(map(len, pools)) < 2:
            continue
        jobs = [partial(_signatures, *side, waves, phases) for side in zip(layout.skeletons, tables, pools)]
        signatures = side_by_side(jobs, pools[0].size * _WAVES)
        rows, columns = _mutually_nearest(*signatures)
        found.append((pools[0][rows], pools[1][columns]))
    return [layout.from_pairs(*map(np.concatenate, zip(*found)))]


def by_core(size: int, recipe: AnnealingSchedule, search: Search) -> list[Array]:
    """The sure pairs of a dense solve on the ``size`` busiest elements, which keep their features from the whole."""
    layout, problem = search.model.layout, search.model.relaxation(False)
    whole = problem.distortion
    cores = [_busiest(layout, i, int(size / layout.k**0.5), search.rng) for i in range(layout.k)]
    measures = [[np.full(core[side].size, 1 / min(map(len, core))) for core in cores] for side in (0, 1)]
    P, Q = (restrict(N, [core[side] for core in cores], measures[side]) for side, N in enumerate((whole.P, whole.Q)))
    inner = Distortion(
        P, Q, [None if c is None else c[rows][:, columns] for c, (rows, columns) in zip(whole.costs, cores)]
    )
    if sum(term.A.nonzeros for term in inner.terms) < sum(P.sizes):  # the core has no structure to speak of
        return []
    annealer = Annealer(
        TransportProblem(inner, replace(problem.options, known=None, init=None, identify=True), problem.tick)
    )
    features = [
        [table[nodes] for table, nodes in zip(part, core)] for part, core in zip(search.model.features(False), cores)
    ]
    found = []
    for i, (plan, core) in enumerate(zip(annealer.run(recipe, search.rng, features), cores)):
        best, values = candidates(plan.values, 1)
        sure, (rows, columns) = values[:, 0] > _SURE / min(plan.shape), layout.spans(i)
        found.append((core[0][sure] + rows.start, core[1][best[sure, 0]] + columns.start))
    return [layout.from_pairs(*map(np.concatenate, zip(*found)))]


def _bearings(skeleton: Skeleton, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """The nodes of the largest component, their distances from a few of its extremities, and those among these."""
    from scipy.sparse.csgraph import connected_components, dijkstra

    links = skeleton.links.astype(np.float64)
    components = connected_components(links, connection="strong")[1]  # links go both ways; this saves a transpose
    nodes = np.flatnonzero(components == np.bincount(components).argmax())
    remoteness = dijkstra(links, indices=rng.choice(nodes, _PROBES))[:, nodes].mean(0)
    landmarks, distances = [], list[Array]()
    for _ in range(_LANDMARKS):
        landmarks.append(int((remoteness + np.min(distances or [remoteness * 0], axis=0)).argmax()))
        distances.append(dijkstra(links, indices=nodes[landmarks[-1]])[nodes])
    table = np.column_stack(distances) / max(float(np.mean(distances)), 1.0)
    return nodes, table, table[landmarks]


def by_landmarks(count: int, search: Search) -> list[Array]:
    """Pairs at the same distances from the networks' extremities, for the ``count`` best ways to pair those.

    In a lattice or a mesh every neighbourhood looks alike, but positions differ.
    """
    layout = search.model.layout
    (rows, x, among), (columns, y, others) = (_bearings(skeleton, search.rng) for skeleton in layout.skeletons)
    if min(rows.size, columns.size) < 2:
        return []
    orders = map(list, itertools.permutations(range(_LANDMARKS)))
    found = []
    for order in sorted(orders, key=lambda order: np.abs(among - others[order][:, order]).sum())[:count]:
        a, b = _mutually_nearest(x - x.mean(0), (y - y.mean(0))[:, order])
        alike = layout.skeletons[0].parts[rows[a]] == layout.skeletons[1].parts[columns[b]]
        found.append(layout.from_pairs(rows[a[alike]], columns[b[alike]]))
    return found
