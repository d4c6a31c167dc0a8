"""The state of the branch and bound: a partial matching, and the partners that each node may still take.

The first graph's nodes are *rows*, and the second's are *columns*. A row's *domain* is the set of columns that agree
with all pairs so far. A row that is not matched is *open* while its domain has a column, and *dropped* after that.
"""

from typing import Any, NamedTuple

from ..runtime.compiling import Array, inline, inline_once
from .bits import EMPTY, bit_of, count_bits
from .graphs import Graph

# Places in `State.counters`.
DEPTH = 0  # how many pairs there are; -1 once the search is over
CHANGES = 1  # the length of the trail
WORK = 2


class Problem(NamedTuple):
    """Which matchings are allowed. In a hypergraph, the nodes come first and the hyperedges after them."""

    rows: Graph
    columns: Graph
    fits: Array  # (bundles, bundles): whether a row's bundle may lie on a column's; empty if all may, on none too
    induced: bool  # whether two rows without an edge need two columns without one
    connected: bool  # whether the matched rows must be connected
    counted: int  # the rows before this one each gain 1 by being matched, unless there are `Gains`
    row_nodes: int  # how many rows are no hyperedges
    column_nodes: int


class State(NamedTuple):
    domains: Array  # (rows, words)
    sizes: Array  # per row: of its domain
    match: Array  # per row: its column, or -1
    owners: Array  # per column: its row, or -1
    contacts: Array  # per row: how many of its neighbours are matched
    trail: Array  # the row and the word of each change to a domain
    old_words: Array  # what that word was before
    stack: Array  # per depth: the row, and the length of the trail before it was matched
    counters: Array
    mask: Array  # scratch of as many words as a domain, which is zero between uses


@inline
def remove(state: State, row: int, word: int, bits: Any) -> None:
    """Take columns out of one word of a domain."""
    old = state.domains[row, word]
    if old & bits != EMPTY:
        change = state.counters[CHANGES]
        state.counters[CHANGES] = change + 1
        state.trail[change, 0] = row
        state.trail[change, 1] = word
        state.old_words[change] = old
        state.domains[row, word] = old & ~bits
        state.sizes[row] -= count_bits(old & bits)


@inline
def is_open(state: State, row: int) -> bool:
    return state.match[row] < 0 and state.sizes[row] > 0


@inline_once
def _keep_fitting_neighbours(problem: Problem, state: State, e: int, column: int) -> None:
    """The end of the row's edge ``e`` must take a neighbour of the column, across an edge that fits."""
    rows = problem.rows
    columns = problem.columns
    for f in range(columns.starts[column], columns.starts[column + 1]):
        if problem.fits[rows.outward[e], columns.outward[f]] and problem.fits[rows.inward[e], columns.inward[f]]:
            state.mask[columns.neighbours[f] >> 6] |= bit_of(columns.neighbours[f])
    for word in range(state.mask.size):
        remove(state, rows.neighbours[e], word, ~state.mask[word])
        state.mask[word] = EMPTY
    state.counters[WORK] += state.mask.size + columns.starts[column + 1] - columns.starts[column]


@inline_once
def _remove_taken(problem: Problem, state: State, column: int) -> None:
    """Rows that are not adjacent to the new pair's lose its column and, if induced, the column's neighbours.

    The adjacent rows are told by a negative number of contacts.
    """
    columns = problem.columns
    state.mask[column >> 6] = bit_of(column)
    low = column >> 6
    high = low + 1
    if problem.induced:
        for f in range(columns.starts[column], columns.starts[column + 1]):
            state.mask[columns.neighbours[f] >> 6] |= bit_of(columns.neighbours[f])
        low = 0
        high = state.mask.size
    for word in range(low, high):
        bits = state.mask[word]
        state.mask[word] = EMPTY
        if bits != EMPTY:
            for row in range(state.match.size):
                if state.match[row] < 0 and state.contacts[row] >= 0:
                    remove(state, row, word, bits)
            state.counters[WORK] += state.match.size


@inline_once
def assign(problem: Problem, state: State, row: int, column: int) -> None:
    """Add a pair, and take from the domains what disagrees with it. That is known as forward checking."""
    rows = problem.rows
    depth = state.counters[DEPTH]
    state.counters[DEPTH] = depth + 1
    state.stack[depth, 0] = row
    state.stack[depth, 1] = state.counters[CHANGES]
    state.match[row] = column
    state.owners[column] = row
    for e in range(rows.starts[row], rows.starts[row + 1]):
        neighbour = rows.neighbours[e]
        state.contacts[neighbour] += 1
        if problem.fits.size and is_open(state, neighbour):
            _keep_fitting_neighbours(problem, state, e, column)
            state.contacts[neighbour] *= -1
    _remove_taken(problem, state, column)
    for e in range(rows.starts[row], rows.starts[row + 1]):
        state.contacts[rows.neighbours[e]] = abs(state.contacts[rows.neighbours[e]])


@inline_once
def retract(problem: Problem, state: State) -> None:
    """Undo the last pair, and take it out of its row's domain."""
    depth = state.counters[DEPTH] - 1
    state.counters[DEPTH] = depth
    if depth < 0:
        return
    for change in range(state.counters[CHANGES] - 1, state.stack[depth, 1] - 1, -1):
        changed = state.trail[change, 0]
        word = state.trail[change, 1]
        state.sizes[changed] += count_bits(state.old_words[change] ^ state.domains[changed, word])
        state.domains[changed, word] = state.old_words[change]
    state.counters[CHANGES] = state.stack[depth, 1]
    row = state.stack[depth, 0]
    column = state.match[row]
    state.match[row] = -1
    state.owners[column] = -1
    for e in range(problem.rows.starts[row], problem.rows.starts[row + 1]):
        state.contacts[problem.rows.neighbours[e]] -= 1
    remove(state, row, column >> 6, bit_of(column))


@inline
def _completed(graph: Graph, partners: Array, node: int) -> int:
    """How many of a node's hyperedges have only matched members."""
    count = 0
    for e in range(graph.starts[node], graph.starts[node + 1]):
        hyperedge = graph.neighbours[e]
        f = graph.starts[hyperedge]
        while f < graph.starts[hyperedge + 1] and partners[graph.neighbours[f]] >= 0:
            f += 1
        count += f == graph.starts[hyperedge + 1]
    return count


@inline_once
def keeps_hyperedges(problem: Problem, state: State) -> bool:
    """Whether every matched hyperedge can still get all its members and, if induced, no whole one is left out."""
    rows = problem.rows
    for hyperedge in range(problem.row_nodes, state.match.size):
        members = rows.starts[hyperedge + 1] - rows.starts[hyperedge]
        state.counters[WORK] += 1 + members
        if state.match[hyperedge] >= 0:
            for e in range(rows.starts[hyperedge], rows.starts[hyperedge + 1]):
                if state.match[rows.neighbours[e]] < 0 and state.sizes[rows.neighbours[e]] == 0:
                    return False
        elif problem.induced and state.sizes[hyperedge] == 0 and state.contacts[hyperedge] == members > 0:
            return False
    depth = state.counters[DEPTH]
    if not problem.induced or problem.column_nodes == state.owners.size or depth == 0:
        return True
    row = state.stack[depth - 1, 0]
    if row >= problem.row_nodes:
        return True
    column = state.match[row]
    state.counters[WORK] += problem.columns.starts[column + 1] - problem.columns.starts[column]
    return _completed(rows, state.match, row) == _completed(problem.columns, state.owners, column)
