"""Colour refinement of an ordered partition, and the two moves of a search tree: individualising and backtracking.

The nodes lie in one array, cell after cell, and a cell is known by the position where it starts. Every choice goes by
positions and never by the nodes' numbers. So isomorphic graphs get the same partitions, and the same *trace*, which is
a hash of each step. See McKay and Piperno, "Practical graph isomorphism, II" (2014).
"""

from typing import NamedTuple

from ..runtime.compiling import Array, inline, inline_once, int64, lean
from ..runtime.scalars import scramble
from .graphs import Graph

# Columns of `Tree.levels`. The first three are also places in `Tree.counters`.
SPLITS = 0  # how many cells there are
STEPS = 1  # the length of the trace
OPEN = 2  # the newest split whose cell may have several nodes, or -1
CHOSEN = 3  # the node that was individualised
TARGET = 4  # its cell
WIDTH = 5  # the size of that
# Further places in `Tree.counters`.
DEPTH = 3
TRIED = 4  # how many of the candidates have failed at this depth
WORK = 5  # in visits to an edge
# Columns of `Tree.splits`.
CELL = 0
PARENT = 1  # the cell that it was cut from
PREVIOUS = 2  # what was OPEN before

_MASK = (1 << 61) - 1
_WORK_PER_STEP = 8


class Tree(NamedTuple):
    """One node of the search tree, and the way back to its root."""

    keys: Array  # per edge: a positive 31-bit hash of its bundles
    order: Array  # the nodes, cell after cell
    places: Array  # per node: its position in the order
    cells: Array  # per node: its cell
    sizes: Array  # per cell
    splits: Array  # a row for each cell, in the order in which they were made
    levels: Array  # a row for each individualised node, with the state before that
    trace: Array
    counters: Array
    candidates: Array  # a copy of the target cell, whose own order changes with each attempt
    marks: Array  # per node: scratch for comparing two nodes' edges
    # Scratch of `refine`. The last three are zero between calls.
    queue: Array  # the cells to split by
    touched: Array  # the nodes with an edge into the present splitter
    queued: Array  # per cell
    sums: Array  # per node: the sum of those edges' keys
    hits: Array  # per cell: how many of its nodes are touched


@inline
def _sort(items: Array, low: int, high: int, keys: Array) -> None:
    """Shell's sort of a range of nodes by their keys. Numba's own sort allocates, and most ranges are tiny."""
    gap = 1
    while 9 * gap < high - low:
        gap = 3 * gap + 1
    while gap > 0:
        for last in range(low + gap, high):
            item = items[last]
            place = last
            while place - gap >= low and keys[items[place - gap]] > keys[item]:
                items[place] = items[place - gap]
                place -= gap
            items[place] = item
        gap //= 3


@inline
def _move(order: Array, places: Array, node: int, place: int) -> None:
    displaced = order[place]
    order[places[node]] = displaced
    places[displaced] = places[node]
    order[place] = node
    places[node] = place


@inline
def _add_cell(tree: Tree, parent: int, start: int, end: int) -> None:
    count = tree.counters[SPLITS]
    tree.splits[count, CELL] = start
    tree.splits[count, PARENT] = parent
    tree.splits[count, PREVIOUS] = tree.counters[OPEN]
    tree.counters[OPEN] = count
    tree.counters[SPLITS] = count + 1
    tree.sizes[start] = end - start
    tree.sizes[parent] -= end - start
    for place in range(start, end):
        tree.cells[tree.order[place]] = start


@inline_once
def _count_edges(graph: Graph, tree: Tree, splitter: int) -> tuple[int, int]:
    """Sum each node's edges into the splitter. Returns how many nodes are touched, and a hash of the singletons."""
    count = 0
    digest = splitter
    for place in range(splitter, splitter + tree.sizes[splitter]):
        node = tree.order[place]
        tree.counters[WORK] += graph.starts[node + 1] - graph.starts[node] + _WORK_PER_STEP
        for e in range(graph.starts[node], graph.starts[node + 1]):
            neighbour = graph.neighbours[e]
            cell = tree.cells[neighbour]
            if tree.sizes[cell] == 1:
                digest = (digest + tree.keys[e] * (cell + 1)) & _MASK
                continue
            if tree.sums[neighbour] == 0:
                tree.touched[count] = neighbour
                count += 1
            tree.sums[neighbour] += tree.keys[e]
    return count, digest


@inline_once
def _gather_touched(tree: Tree, count: int) -> int:
    """Move the touched nodes to the ends of their cells. Keep one of each cell in the list, and return how many."""
    kept = 0
    for s in range(count):
        node = tree.touched[s]
        cell = tree.cells[node]
        if tree.hits[cell] == 0:
            tree.touched[kept] = node
            kept += 1
        tree.hits[cell] += 1
        _move(tree.order, tree.places, node, cell + tree.sizes[cell] - tree.hits[cell])
    _sort(tree.touched, int64(0), kept, tree.cells)
    return kept


@inline_once
def _split(tree: Tree, cell: int, digest: int) -> int:
    """Cut the touched nodes off a cell, in a part for each sum. Returns the digest with this split mixed in."""
    order = tree.order
    end = cell + tree.sizes[cell]
    start = end - tree.hits[cell]
    tree.hits[cell] = 0
    _sort(order, start, end, tree.sums)
    while start < end:
        total = tree.sums[order[start]]
        stop = start
        while stop < end and tree.sums[order[stop]] == total:
            tree.sums[order[stop]] = 0
            tree.places[order[stop]] = stop
            stop += 1
        if start > cell:
            _add_cell(tree, cell, start, stop)
        digest = scramble((digest ^ total) + start)
        start = stop
    return digest


@inline_once
def _queue_parts(tree: Tree, cell: int, end: int, tail: int) -> int:
    """Hopcroft's rule: the largest part need not be a splitter, since the whole cell was one. Returns the new tail."""
    skipped = cell
    part = cell
    while part < end and not tree.queued[cell]:
        if tree.sizes[part] > tree.sizes[skipped]:
            skipped = part
        part += tree.sizes[part]
    part = cell
    while part < end:
        if part != skipped:
            tree.queue[tail] = part
            tree.queued[part] = 1
            tail += 1
        part += tree.sizes[part]
    return tail


@lean
def refine(graph: Graph, tree: Tree, expected: Array, pending: int) -> bool:
    """Split cells until the nodes of a cell all have the same edges into every cell.

    The first ``pending`` cells of the queue are the splitters to begin with. This stops and returns False as soon as
    the trace differs from the ``expected`` one. The tree's own trace may stand for that, and never differs.
    """
    counters = tree.counters
    agrees = True
    head = 0
    tail = pending
    while head < tail:
        splitter = tree.queue[head]
        head += 1
        tree.queued[splitter] = 0
        if not agrees or counters[SPLITS] == tree.order.size:
            continue  # only the flags are left to clear
        count, digest = _count_edges(graph, tree, splitter)
        for s in range(_gather_touched(tree, count)):
            cell = tree.cells[tree.touched[s]]
            end = cell + tree.sizes[cell]
            digest = _split(tree, cell, digest)
            tail = _queue_parts(tree, cell, end, tail)
        tree.trace[counters[STEPS]] = digest
        agrees = expected[counters[STEPS]] == digest
        counters[STEPS] += 1
    return agrees


@lean
def individualise(graph: Graph, tree: Tree, expected: Array, node: int) -> bool:
    """Go one level down: give a node a cell of its own, and `refine`."""
    counters = tree.counters
    cell = tree.cells[node]
    level = tree.levels[counters[DEPTH]]
    for counter in range(OPEN + 1):
        level[counter] = counters[counter]
    level[CHOSEN] = node
    level[TARGET] = cell
    level[WIDTH] = tree.sizes[cell]
    counters[DEPTH] += 1
    counters[TRIED] = 0
    last = cell + tree.sizes[cell] - 1
    _move(tree.order, tree.places, node, last)
    _add_cell(tree, cell, last, last + 1)
    tree.queue[0] = last
    return refine(graph, tree, expected, int64(1))


@lean
def backtrack(tree: Tree, depth: int) -> None:
    """Go back up to a depth. Each cell gets its nodes back, but not in their old order."""
    counters = tree.counters
    counters[TRIED] = 0
    if depth == counters[DEPTH]:
        return
    for split in range(counters[SPLITS] - 1, tree.levels[depth, SPLITS] - 1, -1):
        cell = tree.splits[split, CELL]
        parent = tree.splits[split, PARENT]
        tree.sizes[parent] += tree.sizes[cell]
        for place in range(cell, cell + tree.sizes[cell]):
            tree.cells[tree.order[place]] = parent
    for counter in range(OPEN + 1):
        counters[counter] = tree.levels[depth, counter]
    counters[DEPTH] = depth


@inline
def target_cell(tree: Tree) -> int:
    """The newest cell that has several nodes, or -1 at a leaf.

    New cells lie near the nodes that were just chosen. So one component is finished before the next is begun, and a
    wrong choice shows soon.
    """
    split = tree.counters[OPEN]
    while split >= 0 and tree.sizes[tree.splits[split, CELL]] == 1:
        split = tree.splits[split, PREVIOUS]
    tree.counters[OPEN] = split
    return tree.splits[split, CELL] if split >= 0 else -1
