"""Starts that need no matrix over all pairs: a few sure pairs, from which the matching grows."""

import itertools
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..model import labels
from ..model.checks import Array
from ..model.couplings import candidates
from ..model.network import restrict
from ..problems.distortion import Distortion
from ..problems.skeleton import Layout, Skeleton
from ..problems.transport import TransportProblem
from ..transport.annealing import Annealer, Recipe
from .starts import Search

_WAVES, _WAVES_AT_ONCE, _FREQUENCY = 192, 32, 1.5  # of the random Fourier features
_OWN_WEIGHT = 0.15  # of a node's own features, beside the unit vector for its neighbours'
_CLEAR = 0.9  # a nearest neighbour is clear if it is this much nearer than the next
_SURE = 0.9  # of a row's mass
_LANDMARKS, _PROBES = 4, 12


def _busiest(layout: Layout, i: int, count: int, rng: np.random.Generator) -> list[Array]:
    """Per side, the elements of partition ``i`` with the most relations, numbered within the partition."""
    degrees = [skeleton.degrees[span] for skeleton, span in zip(layout.skeletons, layout.spans(i))]
    return [np.sort(np.argsort(-d - rng.random(d.size))[:count]) for d in degrees]


def _mutually_nearest(x: Array, y: Array) -> tuple[Array, Array]:
    """Rows of two tables that are clearly each other's nearest; one guess if none is, to break a symmetry."""
    from sklearn.neighbors import NearestNeighbors

    (distances, forth), (_, back) = (NearestNeighbors(n_neighbors=2).fit(b).kneighbors(a) for a, b in ((x, y), (y, x)))
    clear = (back[forth[:, 0], 0] == np.arange(len(forth))) & (distances[:, 0] < _CLEAR * distances[:, 1])
    clear[distances[:, 0].argmin()] |= not clear.any()
    return np.flatnonzero(clear), forth[clear, 0]


def _descriptions(search: Search, guided: bool) -> list[Array]:
    """Per side, the structural features of all nodes, beside their standardised labels."""
    distortion, parts = search.model.relaxation(guided).distortion, []
    for features, x, y in zip(search.model.features(guided), distortion.P.labels, distortion.Q.labels):
        if x is not None:
            vectors = labels.as_vectors(x, y)
            centre, spread = vectors[0].mean(0), float(np.sqrt(vectors[0].var(0).sum())) or 1.0
            features = [np.hstack([own, 3 * (v - centre) / spread]) for own, v in zip(features, vectors)]
        parts.append(features)
    return search.model.layout.stack(parts)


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
        signatures = []
        for skeleton, table, nodes in zip(layout.skeletons, tables, pools):
            near = skeleton.links[nodes]
            used, inverse = np.unique(near.indices, return_inverse=True)
            near = sparse.csr_array((near.data, inverse, near.indptr), (nodes.size, used.size))
            some = [slice(w, w + _WAVES_AT_ONCE) for w in range(0, _WAVES, _WAVES_AT_ONCE)]
            sizes = np.maximum(np.diff(near.indptr), 1).astype(np.float32)[:, None]
            means = np.hstack([near @ np.cos(table[used] @ waves[:, w] + phases[w]) for w in some]) / sizes
            centred = (means - means.mean(0)) * np.sqrt(sizes)
            centred /= np.linalg.norm(centred, axis=1, keepdims=True) + 1e-9
            signatures.append(np.hstack([centred, _OWN_WEIGHT * table[nodes]]))
        rows, columns = _mutually_nearest(*signatures)
        found.append((pools[0][rows], pools[1][columns]))
    return [layout.from_pairs(*map(np.concatenate, zip(*found)))]


def by_core(size: int, recipe: Recipe, search: Search) -> list[Array]:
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
