"""Isomorphisms and orbits, by colour refinement with backtracking.

Refinement sorts the nodes into cells that an isomorphism must keep. Where a cell has several nodes, one of them is
*individualised*, and refinement goes on. These choices form a tree, at whose leaves every cell has one node.

One path is taken in the first graph's tree, and the second graph's tree is searched for a leaf with the same trace.
When a branch fails, the automorphisms along it are found, so that no equivalent branch is tried again. The same walk
up a path gives the orbits. See McKay and Piperno, "Practical graph isomorphism, II" (2014).
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from partnet_kernels.exact import paths, refinement
from partnet_kernels.exact.paths import FAILED, FOUND, LEVEL, PAUSED, SIBLING, UNDECIDED, Orbits, Path
from partnet_kernels.exact.refinement import CELL, CHOSEN, DEPTH, OPEN, PREVIOUS, SPLITS, WORK, Tree

from ..model import hashing
from ..model.checks import Array
from .graphs import Graph, degrees
from .limits import Limit

_WORK_PER_CALL = 5000  # what Python spends around a call of a kernel


class _Goal(NamedTuple):
    """A leaf to look for, and the graph that it is in."""

    graph: Graph
    path: Path


def _root(graph: Graph, order: Array) -> Tree:
    """Return the tree before refinement, with a cell for each label, loop and degree. Ties keep the ``order``."""
    size = graph.size
    traits = np.stack([degrees(graph), graph.loops, graph.labels])[:, order]
    by_traits = np.lexsort(traits)
    order = order[by_traits]
    is_first = np.append(True, np.diff(traits[:, by_traits]).any(0))
    firsts = np.flatnonzero(is_first)
    hashes = hashing.mixed(hashing.mixed(graph.outward.view(np.uint64) + np.uint64(1)) + graph.inward.view(np.uint64))
    places, cells, sizes, candidates, touched, queued, sums, hits = np.zeros((8, size), np.int64)
    trace, queue = np.zeros((2, 2 * size + 1), np.int64)
    tree = Tree(
        keys=(hashes >> np.uint64(34)).view(np.int64) + 1,
        order=order,
        places=places,
        cells=cells,
        sizes=sizes,
        splits=np.zeros((size, 3), np.int64),
        levels=np.zeros((size, 6), np.int64),
        trace=trace,
        counters=np.zeros(6, np.int64),
        candidates=candidates,
        marks=np.full(size, -1),
        queue=queue,
        touched=touched,
        queued=queued,
        sums=sums,
        hits=hits,
    )
    places[order] = np.arange(size)
    cells[order] = firsts[is_first.cumsum() - 1]
    sizes[firsts] = np.diff(firsts, append=size)
    queue[: firsts.size] = firsts
    queued[firsts] = 1
    tree.splits[: firsts.size, CELL] = firsts
    tree.splits[: firsts.size, PREVIOUS] = np.arange(firsts.size) - 1
    tree.counters[SPLITS] = firsts.size
    tree.counters[OPEN] = firsts.size - 1
    return tree


class _Search:
    """A position in one graph's search tree. It begins at the refined root."""

    def __init__(self, graph: Graph, limit: Limit, rng: np.random.Generator | None = None) -> None:
        self.graph = graph
        self.tree = _root(graph, rng.permutation(graph.size) if rng else np.arange(graph.size))
        self._limit = limit
        limit.call(refinement.refine, graph, self.tree, self.tree.trace, int(self.tree.counters[SPLITS]))

    @property
    def depth(self) -> int:
        return int(self.tree.counters[DEPTH])

    def _run(self, walk: Callable[..., int], *arguments: object) -> int:
        """Call a kernel of `paths` on this tree, and again for as long as it pauses."""
        outcome = PAUSED
        while outcome == PAUSED:
            self._limit.check()
            before = int(self.tree.counters[WORK])
            outcome = self._limit.call(walk, self.graph, self.tree, *arguments, before + self._limit.slice)
            self._limit.spend(self.tree.counters[WORK] - before + _WORK_PER_CALL)
        return outcome

    def any_leaf(self) -> _Goal:
        """Descend to a leaf, and return it."""
        tree = self.tree
        self._run(paths.descend, tree.trace)
        self._limit.spend(self.graph.size)
        path = Path(tree.order.copy(), tree.places.copy(), tree.levels[: self.depth].copy(), tree.trace.copy())
        return _Goal(self.graph, path)

    def find(self, goal: _Goal) -> bool:
        """Whether a leaf below this place is equivalent to the goal. If so, the tree is left there."""
        top = self.depth
        outcome = self._run(paths.descend, goal.path.trace)
        if outcome == FOUND and self._limit.call(paths.is_isomorphism, goal.graph, self.graph, self.tree, goal.path):
            return True
        dead_end = self.depth
        if dead_end == top:
            return False
        own = self.any_leaf()
        siblings = self.other_branches(own, _new_orbits(self.graph.size), top, dead_end, dead_end)
        return any(self.find_through(sibling, goal) for sibling in siblings)

    def find_through(self, node: int, goal: _Goal) -> bool:
        """Do as `find` does, but below one child. After a failure, the tree is back where it was."""
        depth = self.depth
        self._limit.check()
        if refinement.individualise(self.graph, self.tree, goal.path.trace, node) and self.find(goal):
            return True
        refinement.backtrack(self.tree, depth)
        return False

    def other_branches(self, own: _Goal, orbits: Orbits, top: int, dead_end: int, thorough: int) -> Iterator[int]:
        """Climb from the tree's own leaf to the depth ``top``, and fill in the orbits on the way.

        Above the ``dead_end``, this yields a node of each orbit of the target cell, apart from the path's own orbit.
        The tree is then at that node's parent. Above the depth ``thorough`` no automorphism is missed, and below it
        only those are found that need no backtracking.
        """
        orbits.cursor[LEVEL] = self.depth - 1
        reported = np.zeros(3, np.int64)
        reported[FAILED] = dead_end
        reported[UNDECIDED] = thorough
        while (outcome := self._run(paths.climb, own.path, orbits, top, reported)) != FOUND:
            depth = self.depth
            sibling = int(orbits.cursor[SIBLING])
            if outcome == UNDECIDED and self.find_through(sibling, own):
                self._limit.call(paths.join_all, orbits, own.path.order, self.tree.order)
                refinement.backtrack(self.tree, depth)
            elif depth < dead_end:
                yield sibling


def _new_orbits(size: int) -> Orbits:
    return Orbits(np.arange(size), np.ones(size, np.int64), np.full(size, size), np.zeros(3, np.int64))


def _are_alike(first: _Search, second: _Search) -> bool:
    """Whether two roots have the same trace, and the same labels and loops in each position."""
    sides = [
        (own.tree.trace, own.graph.labels[own.tree.order], own.graph.loops[own.tree.order]) for own in (first, second)
    ]
    return all(map(np.array_equal, *sides))


def isomorphisms(first: Graph, second: Graph, limit: Limit, rng: np.random.Generator | None = None) -> Iterator[Array]:
    """Yield each isomorphism as an array of partners. With ``rng``, the first does not depend on the nodes' order."""
    if (first.size, first.neighbours.size) != (second.size, second.neighbours.size):
        return
    if first.size == 0:
        yield np.empty(0, np.int64)
        return
    source = _Search(first, limit)
    search = _Search(second, limit, rng)
    if not _are_alike(source, search):
        return
    goal = source.any_leaf()
    tree = search.tree
    untried: dict[int, list[int]] = {}  # by depth; a cell is listed only when the search comes back to it
    is_found = search.find(goal)
    while is_found:
        yield tree.order[goal.path.places]
        is_found = False
        depth = search.depth - 1
        while depth >= 0 and not is_found:
            refinement.backtrack(tree, depth)
            if depth not in untried:
                chosen = tree.levels[depth, CHOSEN]
                cell = tree.order[tree.cells[chosen] :][: tree.sizes[tree.cells[chosen]]]
                untried[depth] = cell[cell != chosen].tolist()
            if untried[depth]:
                is_found = search.find_through(untried[depth].pop(), goal)
            else:
                del untried[depth]
                depth -= 1


def isomorphism(first: Graph, second: Graph, limit: Limit, rng: np.random.Generator | None = None) -> Array | None:
    """Return the first of the `isomorphisms`, or None."""
    return next(isomorphisms(first, second, limit, rng), None)


def cells(graph: Graph) -> Array:
    """Return each node's cell after refinement. An isomorphism of two graphs preserves these numbers."""
    return _Search(graph, Limit()).tree.cells if graph.size else np.empty(0, np.int64)


def orbits(graph: Graph, limit: Limit, rng: np.random.Generator | None = None) -> Array:
    """For each node, return a representative of its orbit. With ``rng``, the work does not depend on their order."""
    found = _new_orbits(graph.size)
    if graph.size:
        search = _Search(graph, limit, rng)
        for _ in search.other_branches(search.any_leaf(), found, top=0, dead_end=0, thorough=graph.size):
            pass
        everyone = np.arange(graph.size)
        paths.join_all(found, everyone, everyone)
    return found.parents
