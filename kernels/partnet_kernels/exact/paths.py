"""Walks in the search tree of `refinement`: down along a given trace, and up a path to find automorphisms.

Two leaves with equal traces suggest a map, which takes each node to the one in the same position. Traces are only
hashes, so every map is checked edge by edge.
"""

from typing import NamedTuple

from ..runtime.compiling import Array, inline, inline_once, int64, lean
from .graphs import Graph
from .refinement import (
    CELL,
    CHOSEN,
    DEPTH,
    OPEN,
    PARENT,
    SPLITS,
    TARGET,
    TRIED,
    WIDTH,
    WORK,
    Tree,
    backtrack,
    individualise,
    target_cell,
)

# How a walk ends.
FOUND = 0
FAILED = 1
UNDECIDED = 2  # it took a step and failed later, so another choice might succeed
PAUSED = 3  # the work ran out; a further call goes on
_MOVED = 4

# Places in `Orbits.cursor`.
LEVEL = 0
SEEN = 1  # how many nodes of that level's target cell were looked at
SIBLING = 2  # the last of those


class Path(NamedTuple):
    """A leaf, and how it was reached. The fields are copies of the tree's."""

    order: Array
    places: Array
    levels: Array
    trace: Array


class Orbits(NamedTuple):
    """A union-find forest of the nodes that the automorphisms found so far exchange."""

    parents: Array
    sizes: Array  # per root
    tried: Array  # per root: the last level at which one of its nodes was tried
    cursor: Array


@lean
def _step(graph: Graph, tree: Tree, expected: Array, work: int) -> int:
    """Go down by the first node of the target cell that gives the expected trace."""
    counters = tree.counters
    cell = target_cell(tree)
    if cell < 0:
        return FOUND
    depth = counters[DEPTH]
    size = tree.sizes[cell]
    for tried in range(counters[TRIED], size):
        if counters[WORK] > work:
            return PAUSED
        node = tree.candidates[tried] if tried else tree.order[cell]
        if individualise(graph, tree, expected, node):
            return _MOVED
        backtrack(tree, depth)
        if tried == 0:  # the first node mostly succeeds, so a large cell is copied only now
            for s in range(size):
                tree.candidates[s] = tree.order[cell + s]
            tree.candidates[tree.places[node] - cell] = tree.candidates[0]
            counters[WORK] += size // 4
        counters[TRIED] = tried + 1
    counters[TRIED] = 0
    return FAILED


@lean
def descend(graph: Graph, tree: Tree, expected: Array, work: int) -> int:
    """Follow a trace, with no backtracking, until a leaf is FOUND, a step has FAILED, or the ``work`` is reached."""
    outcome = int64(_MOVED)
    while outcome == _MOVED:
        outcome = _step(graph, tree, expected, work)
    return outcome


@inline
def _image(tree: Tree, path: Path, node: int) -> int:
    """Where a node of the path's graph goes: to the node in its position, if that is alone in its cell.

    Short of a leaf, this makes chains of nodes. The end of a chain goes back to its start, and all other nodes stay.
    """
    partner = tree.order[path.places[node]]
    if tree.sizes[tree.cells[partner]] == 1:
        return partner
    while tree.sizes[tree.cells[node]] == 1:
        node = path.order[tree.places[node]]
    return node


@lean
def _keeps_edges(source: Graph, graph: Graph, tree: Tree, path: Path, node: int) -> bool:
    """Whether the node's image has the images of its edges, and no others."""
    image = _image(tree, path, node)
    low = graph.starts[image]
    high = graph.starts[image + 1]
    tree.counters[WORK] += 1 + high - low
    if high - low != source.starts[node + 1] - source.starts[node]:
        return False
    for f in range(low, high):
        tree.marks[graph.neighbours[f]] = f
    for e in range(source.starts[node], source.starts[node + 1]):
        f = tree.marks[_image(tree, path, source.neighbours[e])]
        if not (low <= f < high and source.outward[e] == graph.outward[f] and source.inward[e] == graph.inward[f]):
            return False
    return True


@lean
def is_isomorphism(source: Graph, graph: Graph, tree: Tree, path: Path) -> bool:
    """Whether the path's leaf in ``source`` and the tree's leaf in ``graph`` give one."""
    kept = 0
    while kept < tree.order.size and _keeps_edges(source, graph, tree, path, kept):
        kept += 1
    return kept == tree.order.size


@inline
def _root(parents: Array, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@inline
def _join(orbits: Orbits, first: int, second: int) -> None:
    first = _root(orbits.parents, first)
    second = _root(orbits.parents, second)
    if first != second:
        orbits.parents[second] = first
        orbits.sizes[first] += orbits.sizes[second]
        orbits.tried[first] = min(orbits.tried[first], orbits.tried[second])


@lean
def join_all(orbits: Orbits, nodes: Array, images: Array) -> None:
    """Record an automorphism, and point each of its nodes at the root."""
    for s in range(nodes.size):
        _join(orbits, nodes[s], images[s])
    for node in nodes:
        orbits.parents[node] = _root(orbits.parents, node)


@inline_once
def _record_if_automorphism(graph: Graph, tree: Tree, path: Path, orbits: Orbits, first_split: int) -> bool:
    """Check the map that moves only the nodes that have become singletons since a split.

    Most automorphisms of real networks move few nodes, so this saves the way down to a leaf. The idea is from Darga,
    Sakallah and Markov, "Faster symmetry discovery using sparsity of symmetries" (2008).
    """
    for is_checked in range(2):
        for split in range(first_split, tree.counters[SPLITS]):
            for column in range(CELL, PARENT + 1):
                cell = tree.splits[split, column]
                node = path.order[cell]
                image = tree.order[cell]
                if tree.sizes[cell] > 1 or node == image:
                    continue
                if is_checked:
                    _join(orbits, node, image)
                elif not (
                    _keeps_edges(graph, graph, tree, path, node) and _keeps_edges(graph, graph, tree, path, image)
                ):
                    return False
    return True


@inline_once
def _probe(graph: Graph, tree: Tree, path: Path, orbits: Orbits, sibling: int, work: int) -> int:
    """Look, with no backtracking, for an automorphism that takes the path's next node to a sibling."""
    counters = tree.counters
    first_split = counters[SPLITS]
    if not individualise(graph, tree, path.trace, sibling):
        return FAILED
    depth = counters[DEPTH]
    checked = 0  # new cells at the last check; the next comes when they have doubled
    outcome = int64(_MOVED)
    while outcome == _MOVED:
        is_leaf = target_cell(tree) < 0
        made = counters[SPLITS] - first_split
        if is_leaf or (counters[OPEN] < first_split and made >= 2 * checked):
            if _record_if_automorphism(graph, tree, path, orbits, first_split):
                return FOUND
            checked = made
        outcome = _step(graph, tree, path.trace, work)
    return FAILED if outcome != PAUSED and counters[DEPTH] == depth else UNDECIDED


@lean
def climb(graph: Graph, tree: Tree, path: Path, orbits: Orbits, top: int, reported: Array, work: int) -> int:
    """Go up the tree's path to the level ``top``, and try one sibling from each orbit for an automorphism.

    Each automorphism of a level fixes the path's nodes above it. The climb stops at a sibling that has FAILED or is
    UNDECIDED, if its level is above ``reported[outcome]``. The tree is then at that level, and the cursor names the
    sibling. FOUND means that the top is reached.
    """
    cursor = orbits.cursor
    allowance = work - tree.counters[WORK]
    while cursor[LEVEL] >= top:
        depth = cursor[LEVEL]
        level = path.levels[depth]
        backtrack(tree, depth)
        while cursor[SEEN] < level[WIDTH] and orbits.sizes[_root(orbits.parents, level[CHOSEN])] < level[WIDTH]:
            if tree.counters[WORK] > work:
                return PAUSED
            sibling = path.order[level[TARGET] + cursor[SEEN]]
            cursor[SEEN] += 1
            tree.counters[WORK] += 1
            root = _root(orbits.parents, sibling)
            if orbits.tried[root] == depth or root == _root(orbits.parents, level[CHOSEN]):
                continue
            orbits.tried[root] = depth
            outcome = _probe(graph, tree, path, orbits, sibling, work + allowance)
            backtrack(tree, depth)
            if depth < reported[outcome]:
                cursor[SIBLING] = sibling
                return outcome
        cursor[LEVEL] -= 1
        cursor[SEEN] = 0
    return FOUND
