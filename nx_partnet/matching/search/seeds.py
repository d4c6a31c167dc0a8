"""Starts that need no matrix over all pairs. Each proposes a few sure pairs, from which the matching grows."""

import itertools
from functools import partial

import numpy as np
from scipy import sparse

from partnet_kernels.runtime.threads import side_by_side

from ...model import labels
from ...model.checks import Array
from ...problems.graph_pair import UnionGraph
from ..plan import Start
from .state import Search

_POOL = (1500, 5000)  # the busiest nodes, whose signatures are compared all with all; between these bounds,
_POOL_SHARE = 0.25  # this share of them
_WAVES = 192  # random Fourier features in a signature
_FREQUENCY = 1.5  # their deviation
_NODES_AT_ONCE = 8192  # whose waves are held in memory
_OWN_WEIGHT = 0.15  # of a node's own features, beside the unit vector for its neighbours'
_LABEL_WEIGHT = 3  # beside the structural features, which together weigh 2
_CLEAR = 0.9  # a nearest neighbour is clear if it is this much nearer than the next (Lowe's ratio test)
_ROWS_AT_ONCE = 250  # of a table of distances
_RESOLUTION = 1e-5  # relative; float32 sees no squared distance below this
_WORK_PER_COMPARISON = 4
_LANDMARKS = 4
_PROBES = 12  # random nodes, by whose distances the remotest node is found
_PASSES_PER_PATH_SEARCH = 1
_SMALL_WORLD = 6.0  # the mean distance from a landmark, below which distances tell too few nodes apart


def _clear_pairs(distances: Array, nearest: Array, is_mutual: Array) -> tuple[Array, Array]:
    """Return the pairs that are mutually and clearly nearest. If there is none, guess one to break a symmetry.

    ``distances`` holds each row's distances to its ``nearest`` row of the other table, and to the second nearest.
    """
    clear = is_mutual & (distances[:, 0] < _CLEAR * distances[:, 1])
    if not clear.any():
        clear[distances[:, 0].argmin()] = True
    return np.flatnonzero(clear), nearest[clear]


def _pairs_by_product(x: Array, y: Array, excluded: Array) -> tuple[Array, Array]:
    """Find clear pairs by a matrix product. Row ``a`` of ``x`` may not take row ``excluded[a]`` of ``y``.

    scikit-learn's search is slower on wide tables, and its OpenMP hangs after a fork.
    """
    x_norms = (x**2).sum(1)
    left = np.column_stack([x, x_norms, np.ones_like(x_norms)])
    right = np.column_stack([-2 * y, np.ones(len(y), y.dtype), (y**2).sum(1)])
    squares = np.empty((len(x), 2), np.float32)
    nearest = np.empty(len(x), np.int64)

    def compare(some: slice) -> Array:
        """Find the nearest columns of some rows, and return the smallest squared distance in each column."""
        table = left[some] @ right.T
        rows = np.arange(len(table))
        barred = excluded[some]
        table[rows[barred >= 0], barred[barred >= 0]] = np.inf
        least = table.min(0)
        nearest[some] = table.argmin(1)
        squares[some, 0] = table[rows, nearest[some]]
        table[rows, nearest[some]] = np.inf
        squares[some, 1] = table.min(1)
        return least

    jobs = [partial(compare, slice(first, first + _ROWS_AT_ONCE)) for first in range(0, len(x), _ROWS_AT_ONCE)]
    least = np.min(side_by_side(jobs), axis=0)
    is_mutual = squares[:, 0] <= least[nearest]
    is_mutual &= np.bincount(nearest, is_mutual)[nearest] == 1
    return _clear_pairs(np.sqrt(np.maximum(squares, _RESOLUTION * x_norms.mean())), nearest, is_mutual)


def _pairs_by_tree(x: Array, y: Array) -> tuple[Array, Array]:
    from scipy.spatial import KDTree

    distances, nearest = KDTree(y).query(x, 2)
    back = KDTree(x).query(y)[1]
    return _clear_pairs(distances, nearest[:, 0], back[nearest[:, 0]] == np.arange(len(x)))


def busiest(graph: UnionGraph, span: slice, most: int, rng: np.random.Generator) -> Array:
    """Return the nodes of highest degree in one partition, sorted by their index."""
    degrees = graph.degrees[span]
    count = min(most, degrees.size)
    return np.sort(np.argpartition(-degrees - rng.random(degrees.size), count - 1)[:count]) + span.start


def _descriptions(search: Search, with_sources: bool) -> list[Array]:
    """For each side, return the structural features of all nodes, followed by their standardised labels."""
    distortion = search.model.relaxation(with_sources).distortion
    parts = []
    for features, x, y in zip(search.model.features(with_sources), distortion.P.labels, distortion.Q.labels):
        if x is not None:
            vectors = labels.as_vectors(x, y)
            centre = vectors[0].mean(0)
            factor = _LABEL_WEIGHT / (float(np.sqrt(vectors[0].var(0).sum())) or 1.0)
            features = [np.hstack([own, factor * (side - centre)]) for own, side in zip(features, vectors)]
        parts.append(features)
    return search.pair.stack(parts)


def _signatures(graph: UnionGraph, table: Array, nodes: Array, waves: Array, phases: Array) -> Array:
    """Describe some nodes by the mean Fourier features of their neighbours' rows, followed by their own rows."""
    counts = graph.degrees[nodes]
    starts = np.append(0, counts.cumsum())
    edges = np.arange(starts[-1]) + (graph.starts[nodes] - starts[:-1]).repeat(counts)
    neighbours, columns = np.unique(graph.neighbours[edges], return_inverse=True)
    adjacency = sparse.csr_array((np.ones(edges.size, np.float32), columns, starts), (nodes.size, neighbours.size))
    adjacency = adjacency.tocsc()
    sums = np.zeros((nodes.size, _WAVES), np.float32)
    for first in range(0, neighbours.size, _NODES_AT_ONCE):
        some = slice(first, first + _NODES_AT_ONCE)
        angles = np.einsum("ad,dw->aw", table[neighbours[some]], waves)  # too thin to be worth waking BLAS
        angles += phases
        sums += adjacency[:, some] @ np.cos(angles, out=angles)
    means = sums / np.maximum(counts, 1).astype(np.float32)[:, None]
    means -= means.mean(0)
    means /= np.linalg.norm(means, axis=1, keepdims=True) + 1e-9
    return np.hstack([means, _OWN_WEIGHT * table[nodes]])


def _excluded_places(search: Search, rows: Array, columns: Array) -> Array:
    """For each of the rows, return the index of its excluded partner among the columns, or -1."""
    places = np.full(rows.size, -1)
    if search.excluded is not None:
        at = np.flatnonzero(np.isin(search.excluded[rows], columns))
        places[at] = np.searchsorted(columns, search.excluded[rows[at]])
    return places


def _by_signatures(search: Search, with_sources: bool) -> list[Array]:
    """Propose pairs of high-degree nodes whose neighbours' features have the same distribution.

    That distribution is embedded by random Fourier features (Rahimi and Recht, 2007). It covers three steps from a
    node, so it works even if no degree stands out.
    """
    pair = search.pair
    tables = _descriptions(search, with_sources)
    waves = (search.rng.standard_normal((tables[0].shape[1], _WAVES)) * _FREQUENCY).astype(np.float32)
    phases = search.rng.uniform(0, 2 * np.pi, _WAVES).astype(np.float32)
    match = np.full(pair.n, -1, np.int32)
    most = int(np.clip(_POOL_SHARE * max(pair.n, pair.m), *_POOL))
    for i in range(pair.k):
        pools = [busiest(graph, span, most, search.rng) for graph, span in zip(pair.graphs, pair.spans(i))]
        if min(map(len, pools)) < 2:
            continue
        jobs = [partial(_signatures, *side, waves, phases) for side in zip(pair.graphs, tables, pools)]
        x, y = side_by_side(jobs, pools[0].size * _WAVES)
        rows, columns = _pairs_by_product(x, y, _excluded_places(search, *pools))
        match[pools[0][rows]] = pools[1][columns]
        search.budget.spend(_WORK_PER_COMPARISON * len(x) * len(y))
    return [match]


def by_signatures(search: Search, start: Start) -> list[Array]:
    return _by_signatures(search, with_sources=True)


def by_structural_signatures(search: Search, start: Start) -> list[Array]:
    return _by_signatures(search, with_sources=False)


def _landmark_coordinates(graph: UnionGraph, rng: np.random.Generator) -> tuple[Array, Array, Array] | None:
    """Describe the nodes of the largest component by their distances from a few of its extremities.

    Returns the nodes, their distances, and the distances among the extremities.
    """
    from scipy.sparse.csgraph import connected_components, dijkstra

    adjacency = graph.adjacency.astype(np.float64)
    components = connected_components(adjacency, connection="strong")[1]  # edges go both ways; this saves a transpose
    nodes = np.flatnonzero(components == np.bincount(components).argmax())
    remoteness = dijkstra(adjacency, indices=rng.choice(nodes, _PROBES))[:, nodes].mean(0)
    landmarks: list[int] = []
    distances: list[Array] = []
    for _ in range(_LANDMARKS):
        to_nearest_landmark = np.min(distances, axis=0) if distances else 0
        landmarks.append(int((remoteness + to_nearest_landmark).argmax()))
        distances.append(dijkstra(adjacency, indices=nodes[landmarks[-1]])[nodes])
    unit = float(np.mean(distances))
    if unit < _SMALL_WORLD:
        return None
    table = np.column_stack(distances) / unit
    return nodes, table - table.mean(0), table[landmarks]


def by_landmarks(search: Search, start: Start) -> list[Array]:
    """Propose pairs at equal distances from the networks' extremities, for the best few pairings of those.

    In a lattice or a mesh every neighbourhood looks alike, but positions differ. Known pairs tell its mirror images
    apart.
    """
    first, second = search.pair.graphs
    sides = [_landmark_coordinates(graph, search.rng) for graph in (first, second)]
    search.budget.spend_passes(_PASSES_PER_PATH_SEARCH * (_PROBES + _LANDMARKS))
    if sides[0] is None or sides[1] is None:
        return []
    rows, x, among_first = sides[0]
    columns, y, among_second = sides[1]
    orders = [list(order) for order in itertools.permutations(range(_LANDMARKS))]
    known = search.pair.known[0]
    anchors = np.flatnonzero(np.isin(known[rows], columns))
    ours = np.vstack([among_first, x[anchors]])
    theirs = y[np.searchsorted(columns, known[rows[anchors]])]
    orders.sort(key=lambda order: np.abs(ours - np.vstack([among_second[order], theirs])[:, order]).sum())
    matches = []
    for order in orders[: start.proposals]:
        a, b = _pairs_by_tree(x, y[:, order])
        allowed = first.partitions[rows[a]] == second.partitions[columns[b]]
        matches.append(search.pair.from_pairs(rows[a[allowed]], columns[b[allowed]]))
    return matches
