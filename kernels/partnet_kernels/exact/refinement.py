"""Colour refinement, and the search for an isomorphism by fixing one pair at a time."""

from typing import NamedTuple

import numpy as np

from ..runtime.compiling import Array, int64, jit
from ..runtime.scalars import scramble

_MASK = (1 << 61) - 1


class Graph(NamedTuple):
    starts: Array
    neighbours: Array
    keys: Array  # each stands for an edge's weight and direction


@jit
def refine(graph: Graph, half: int, colours: Array, work: Array, state: Array, queued: int) -> bool:
    """Split colour classes until all members of a class see the same colours through the same keys.

    Only nodes whose colour changed are looked at again; the first ``queued`` are in ``work[0]``. With
    ``half > 0`` the graph is two graphs side by side, and False means that a class has unequal shares.
    ``work`` has 12 rows: 1 and 2 hold each class's size and parent, the others scratch that starts as
    zeros. ``state`` counts the colours and the edges visited.
    """
    starts, neighbours, keys = graph
    queue, sizes, parents, signatures, touched, groups = work[0], work[1], work[2], work[3], work[4], work[5]
    members, excess, sources, hits, keepers = work[6], work[7], work[8], work[9], work[10]
    while queued > 0:
        count = 0
        for x in queue[:queued]:
            tag = scramble(colours[x])
            for e in range(starts[x], starts[x + 1]):
                y = neighbours[e]
                if signatures[y] == 0:
                    touched[count], signatures[y] = y, scramble(colours[y] + (1 << 40)) | (1 << 61)
                    count += 1
                signatures[y] = ((signatures[y] + scramble(keys[e] ^ tag)) & _MASK) | (1 << 61)
            state[1] += starts[x + 1] - starts[x] + 1
        # Equal signatures are grouped through a hash table; a group is named after its first member.
        table = np.zeros(2 * count + 1, np.int64)
        for y in touched[:count]:
            place = signatures[y] % table.size
            while table[place] and signatures[table[place] - 1] != signatures[y]:
                place = (place + 1) % table.size
            if table[place] == 0:
                table[place], members[y], excess[y], sources[y] = y + 1, 0, 0, colours[y]
            group = groups[y] = table[place] - 1
            members[group] += 1
            excess[group] += 1 if y < half else -1
            if hits[colours[y]] == 0 or members[group] > members[keepers[colours[y]]]:
                keepers[colours[y]] = group
            hits[colours[y]] += 1
        even, renamed = True, work[11]
        for y in touched[:count]:
            signatures[y] = 0
            even = even and (half == 0 or excess[groups[y]] == 0)
        for y in touched[:count]:
            if even and groups[y] == y:
                colour = renamed[y] = colours[y]
                # The untouched members keep the class's colour; where there are none, the largest group does.
                if hits[colour] < sizes[colour] or keepers[colour] != y:
                    renamed[y], sizes[state[0]], parents[state[0]] = state[0], members[y], colour
                    state[0] += 1
        queued = 0
        for y in touched[:count]:
            hits[colours[y]] = 0
            if even and renamed[groups[y]] != colours[y]:
                sizes[colours[y]] -= 1
                colours[y], queue[queued] = renamed[groups[y]], y
                queued += 1
        if not even:
            return False
    return True


@jit
def individualise(
    graph: Graph, colours: Array, work: Array, state: Array, rows: Array, columns: Array, classes: Array, budget: int
) -> bool:
    """Give pairs a colour of their own, with backtracking, until every class is a pair.

    ``rows`` and ``columns`` list the two graphs' nodes by their stable colour, and ``classes[p]`` is
    the range of positions that share position ``p``'s. False means none was found within the budget.
    """
    half, sizes, parents = rows.size, work[1], work[2]
    stack = np.empty((half + 1, 3), np.int64)  # position, candidates tried, colours in use
    depth = position = tried = 0
    while state[1] < budget:
        while position < half and sizes[colours[rows[position]]] == 2:
            position += 1
        if position == half:
            return True
        a, low, width = rows[position], classes[position, 0], classes[position, 1] - classes[position, 0]
        while tried < width and colours[columns[low + (position - low + tried) % width]] != colours[a]:
            tried += 1
            state[1] += 1
        if tried < width:
            b, fresh = columns[low + (position - low + tried) % width], state[0]
            stack[depth, 0], stack[depth, 1], stack[depth, 2] = position, tried + 1, fresh
            depth, tried = depth + 1, 0
            sizes[colours[a]] -= 2
            sizes[fresh], parents[fresh], state[0] = 2, colours[a], fresh + 1
            colours[a], colours[b], work[0, 0], work[0, 1] = fresh, fresh, a, b
            if refine(graph, half, colours, work, state, int64(2)):
                continue
        if depth == 0:
            return False
        depth -= 1
        position, tried, state[0] = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        for x in range(2 * half):
            if colours[x] >= state[0]:
                while colours[x] >= state[0]:
                    colours[x] = parents[colours[x]]
                sizes[colours[x]] += 1
        state[1] += half // 8
    return False
