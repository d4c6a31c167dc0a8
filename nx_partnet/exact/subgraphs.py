"""Where a pattern lies in a graph, and the largest subgraph that two graphs share. Both are uses of `branching`."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..model.checks import Array
from ..model.couplings import inverse_match
from .branching import BranchAndBound, Guide, Problem, by_degree
from .graphs import Graph, degrees
from .limits import Limit

_FIRST_RUN = 2000  # work per row of the pattern, before the first restart
_RUN_GROWTH = 1.2
_LEARNING = 0.1  # what a row's weight grows by with each failure
_LARGEST_BATCH = 2**14  # entries of the matchings that one call of the kernel returns
_BRIEF = 10**7  # work for a common subgraph, before the heuristic search is asked; that takes about as long


class Pair(NamedTuple):
    """Two graphs, and which of their nodes and edges may be matched. In a hypergraph, the nodes come first."""

    rows: Graph
    columns: Graph
    allowed: Array  # (rows, columns)
    fits: Array  # (the rows' bundles, the columns' bundles)
    row_hyperedges: int = 0  # how many of the rows are hyperedges
    column_hyperedges: int = 0

    @property
    def node_counts(self) -> tuple[int, int]:
        return self.rows.size - self.row_hyperedges, self.columns.size - self.column_hyperedges

    def problem(self, induced: bool, connected: bool, counted: int) -> Problem:
        return Problem(self.rows, self.columns, self.fits, induced, connected, counted, *self.node_counts)


def _adjacency(graph: Graph) -> sparse.csr_array:
    entries = np.ones(graph.neighbours.size, np.float32)
    return sparse.csr_array((entries, graph.neighbours, graph.starts), (graph.size, graph.size))


def _with_enough_neighbours(pair: Pair) -> Array:
    """Keep the pairs whose column has, for each degree, as many neighbours of at least that degree as the row."""
    allowed = pair.allowed.copy()
    sides = [(_adjacency(graph), degrees(graph)) for graph in (pair.rows, pair.columns)]
    for least in np.unique(np.append(sides[0][1], 0)):
        wanted, offered = (adjacency @ (own >= least).astype(np.float32) for adjacency, own in sides)
        for row in np.flatnonzero(wanted):
            allowed[row] &= offered >= wanted[row]
    return allowed


def embeddings(pair: Pair, induced: bool, limit: Limit, rng: np.random.Generator) -> Iterator[Array]:
    """Yield every matching of all rows, in batches that are arrays with one matching in each row.

    An early wrong choice can cost a depth-first search almost any amount of time. So the search restarts in another
    order, for ever longer runs, until a run finds a matching or ends. That run then continues, so nothing is found
    twice.
    """
    n, m = pair.allowed.shape
    if n > m or pair.rows.neighbours.size > pair.columns.neighbours.size:
        return
    problem = pair.problem(induced, connected=False, counted=n)
    allowed = _with_enough_neighbours(pair)
    weights = 1.0 + degrees(pair.rows)  # the rows that fail gain weight, and keep it from run to run
    preference = 0 if induced else np.log1p(degrees(pair.columns))  # extra edges help only where they are allowed
    run = float(_FIRST_RUN * n * max(n / 200, 1) + m)  # a way down to a leaf takes work in n²
    while True:
        guide = Guide(weights, _LEARNING, rng.gumbel(preference, size=m), rng.integers(1, 2**61, 1))
        search = BranchAndBound(problem, allowed, guide, least=n)
        found = search.advance(limit, work=run + 1)
        while not (len(found) or search.is_over or search.work >= run):
            found = search.advance(limit, work=run - search.work + 1)
        if len(found) or search.is_over:
            break
        limit.check()
        run *= _RUN_GROWTH
    yield found
    while not search.is_over:
        found = search.advance(limit, wanted=min(2 * len(found), _LARGEST_BATCH // max(n, 1)) + 1)
        yield found


def embedding(pair: Pair, induced: bool, limit: Limit, rng: np.random.Generator) -> Array | None:
    """Return the first of the `embeddings`, or None."""
    return next((match for batch in embeddings(pair, induced, limit, rng) for match in batch), None)


def _largest_component(graph: Graph, match: Array, nodes: int) -> Array:
    """Keep only the pairs of the connected component with the most nodes."""
    kept = np.flatnonzero(match >= 0)
    if not (kept < nodes).any():
        return match
    parts = connected_components(_adjacency(graph)[kept][:, kept], directed=False)[1]
    part = np.full(match.size, -1)
    part[kept] = parts
    return np.where(part == np.bincount(parts[kept < nodes]).argmax(), match, -1)


def _conflicts(pair: Pair, match: Array) -> sparse.csr_array:
    """Return a matrix with 1 for two matched rows whose edge or non-edge does not fit that of their columns."""
    rows = np.flatnonzero(match >= 0)
    own, theirs = (
        sparse.csr_array((graph.outward, graph.neighbours, graph.starts), (graph.size, graph.size))[kept][:, kept]
        for graph, kept in ((pair.rows, rows), (pair.columns, match[rows]))
    )
    starts, ends = (own + theirs).nonzero()
    if starts.size:
        is_wrong = ~pair.fits[own[starts, ends], theirs[starts, ends]]
        starts, ends = rows[starts[is_wrong]], rows[ends[is_wrong]]
    wrong = sparse.csr_array((np.ones(starts.size), (starts, ends)), (match.size, match.size))
    return wrong.maximum(wrong.T)


def common_part(pair: Pair, match: Array, connected: bool) -> Array:
    """Reduce any matching to a common induced subgraph, by dropping the nodes with the most conflicts one by one."""
    match = np.where((match >= 0) & pair.allowed[np.arange(match.size), match], match, -1)
    conflicts = _conflicts(pair, match)
    counts = conflicts.sum(1)
    while counts.max() > 0:
        worst = counts.argmax()
        match[worst] = -1
        counts[worst] = 0
        counts[conflicts.indices[conflicts.indptr[worst] : conflicts.indptr[worst + 1]]] -= 1
    match = _without_loose_hyperedges(pair, match)
    return _largest_component(pair.rows, match, pair.node_counts[0]) if connected else match


def _without_loose_hyperedges(pair: Pair, match: Array) -> Array:
    """Keep a hyperedge only with all its members, and drop a member of each whole hyperedge that has no partner."""
    inverse = inverse_match(match, pair.columns.size)
    sides = [(pair.rows, pair.node_counts[0], match, inverse), (pair.columns, pair.node_counts[1], inverse, match)]
    is_settled = False
    while not is_settled:
        is_settled = True
        for graph, nodes, own, other in sides:
            for hyperedge in range(nodes, graph.size):
                members = graph.neighbours[graph.starts[hyperedge] : graph.starts[hyperedge + 1]]
                is_whole = (own[members] >= 0).all()
                if members.size and is_whole != (own[hyperedge] >= 0):
                    dropped = members[0] if is_whole else hyperedge
                    other[own[dropped]] = -1
                    own[dropped] = -1
                    is_settled = False
    return match


def largest_common(
    pair: Pair, connected: bool, guesses: Callable[[], Iterable[Array]], limit: Limit
) -> tuple[Array, bool]:
    """Return the matching of a largest common induced subgraph, and whether that is proven.

    At the limit, it returns the best so far. ``guesses`` gives the matchings of a heuristic search, and is called only
    if a brief search does not finish.
    """
    nodes = pair.node_counts[0]
    guide = by_degree(pair.rows, pair.columns)
    search = BranchAndBound(pair.problem(True, connected, counted=nodes), pair.allowed, guide, least=1)
    best = np.full(pair.rows.size, -1)

    def offer(matches: Iterable[Array]) -> None:
        for match in matches:
            if (size := np.count_nonzero(match[:nodes] >= 0)) >= search.least:
                best[:] = match
                search.least = int(size) + 1

    with contextlib.suppress(TimeoutError):
        offer(search.advance(limit))
        while not search.is_over and search.work < _BRIEF:
            offer(search.advance(limit))
        if not search.is_over:
            offer(common_part(pair, match, connected) for match in guesses())
        offer(search.matchings(limit))
    return best, search.is_over
