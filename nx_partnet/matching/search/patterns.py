"""A start for a small pattern. It finds the places with the fewest *faults*: missing edges and wrong labels."""

import numpy as np

from partnet_kernels.matching import embedding
from partnet_kernels.matching.embedding import Attempt, Stack

from ...exact import symmetry
from ...model.checks import Array
from ...problems.evidence.model import Evidence
from ...problems.graph_pair import Both, UnionGraph
from ...problems.match import FAULT, MatchProblem
from ..plan import Start
from .state import Search

_PLACES = 4  # that are looked for; the others show how sure the first is
_WIDTH = 64  # choices that are kept for each node; a later attempt draws others
_SLIGHT = 1e-3  # nats; an extra edge only decides which place is tried first
_ATTEMPTS = 6  # for each tolerance, each in another order
_WORK_PER_ROOT_AND_NODE = 50  # in the first attempt
_GROWTH = 4  # each attempt multiplies that
# The work for one tolerance grows with the large network's edges and the cube of the small one's size, up to a limit.
_WORK_PER_EDGE = 100
_WORK_PER_CUBE = 300
_MOST_WORK = 4e7
_TOLERANCES = (0.5, 1.5, 2.5, 4.5, 8.5, 16.5, 1e4)  # in missing edges; the last allows anything
_ALIKE = 0.1  # in missing edges: how far a node of an exact copy may be from its best partner
_WORK_FOR_COPIES = 3e8  # of the exact search, which takes about a second


def _order(small: UnionGraph, places: Array, rng: np.random.Generator) -> Array:
    """Order the nodes so that a wrong branch fails early: first those that close cycles or have few candidates."""
    adjacency = small.adjacency.toarray()
    in_two_core = np.ones(small.size)
    for _ in range(small.size):
        in_two_core *= adjacency @ in_two_core > 1
    scarcity = np.log1p(small.degrees) - np.log1p(places) / 2 + rng.gumbel(size=small.size) / 2
    placed = np.zeros(small.size)
    order = []
    for _ in range(small.size):
        placed_neighbours = adjacency @ placed
        closing = np.minimum(adjacency @ ((placed_neighbours > 0) * (1 - placed)), 3)
        order.append(int(np.lexsort((scarcity + closing, in_two_core, placed_neighbours, 1 - placed))[-1]))
        placed[order[-1]] = 1
    return np.array(order)


class _Embedder:
    """Searches for places of the small network. Here, rows are its nodes, whichever side it is on."""

    def __init__(self, search: Search, terms: MatchProblem, side: int) -> None:
        self._search = search
        self._side = side
        self._small = search.pair.graphs[side]
        self._large = search.pair.graphs[1 - side]
        self._terms = (terms.sides[side], terms.sides[1 - side])
        n = self._small.size
        m = self._large.size
        own, other = self._terms
        scores = np.empty((n, m), np.float32)
        embedding.pair_scores(own, other, scores)
        scores[own.fixed >= 0] = scores[:, other.fixed >= 0] = -np.inf
        scores[own.fixed >= 0, own.fixed[own.fixed >= 0]] = 0
        self._faults = np.maximum(scores.max(1, keepdims=True), -1e30) - scores
        self._random = search.rng.integers(1, 2**61, 1)
        self._stack = Stack(
            match=np.zeros(n, np.int32),
            taken=np.zeros(m, np.int32),
            taken_neighbours=np.zeros(m, np.int32),
            shared=np.zeros(m, np.int32),
            rewards=np.zeros(m, np.float32),
            supported=np.zeros(m, np.int32),
            choices=np.zeros((n, _WIDTH), np.int32),
            totals=np.zeros((n, _WIDTH)),
            remaining=np.zeros(n, np.int64),
        )

    def copies(self, induced: bool, edge_colours: Both | None) -> list[Array]:
        """Return places without any fault. If ``induced``, they have no extra edge either."""
        search = self._search
        allowed = self._faults <= FAULT * _ALIKE
        work = _WORK_FOR_COPIES * search.model.problem.options.effort
        search.budget.spend(allowed.size)  # the exact search has a limit of its own
        return symmetry.copies(search.pair, self._side, allowed, edge_colours, induced, _PLACES, work, search.rng)

    def find(self, tolerance: float) -> list[Array]:
        """Return places with at most ``tolerance`` faults."""
        rng = self._search.rng
        n = self._small.size
        limit = FAULT * tolerance
        allowed = self._faults <= limit
        faults = np.where(allowed, self._faults, np.float32(np.inf))
        work_left = min(_WORK_PER_EDGE * self._large.edge_count + _WORK_PER_CUBE * n**3, _MOST_WORK)
        work_left *= self._search.model.problem.options.effort
        found: list[Array] = []
        for turn in range(_ATTEMPTS):
            order = _order(self._small, allowed.sum(1), rng)
            roots = rng.permutation(np.flatnonzero(allowed[order[0]]))
            used = np.isin(roots, [match[order[0]] for match in found])
            # Faults are allowed by degrees, since a branch that begins with them is nearly always wrong.
            gradual = limit * np.minimum(2 * np.arange(1, n + 1) / n, 1)
            unavoidable = np.minimum(faults[order].min(1).cumsum(), limit)
            attempt = Attempt(
                order=order,
                limits=np.maximum(gradual, unavoidable),
                faults=faults,
                roots=roots[np.lexsort((faults[order[0], roots], used))],
                missing=FAULT,
                extra=_SLIGHT,
                work_per_root=_WORK_PER_ROOT_AND_NODE * n * _GROWTH ** (turn - len(found)),
                work=int(work_left / (_ATTEMPTS - turn)),
            )
            total, work = embedding.embed(*self._terms, attempt, self._stack, self._random)
            work_left -= work
            self._search.budget.spend(faults.size)  # the backtracking has a limit of its own
            if total < np.inf:
                found.append(self._stack.match.copy())
            if len(found) == _PLACES or (total == np.inf and limit < FAULT):
                break
        return found


def embeddings(search: Search, start: Start) -> list[Array]:
    """Propose a few induced copies, or else copies with extra edges, or else the places with the fewest faults."""
    assert isinstance(search.model, Evidence)
    side = int(search.pair.m < search.pair.n)
    embedder = _Embedder(search, search.model.faults, side)
    colours = search.model.edge_colours
    found = embedder.copies(True, colours) or embedder.copies(False, colours)
    found = found or next(filter(None, map(embedder.find, _TOLERANCES)), [])
    if side:
        found = [search.pair.from_pairs(match[match >= 0], np.flatnonzero(match >= 0)) for match in found]
    search.embeddings = found
    return found
