"""The bound where every pair counts the same: a maximum matching between the open rows and their domains."""

from typing import NamedTuple

from ..runtime.compiling import Array, inline_once
from .bits import EMPTY, ONE, bit_of, holds, lowest_bit
from .domains import WORK, Problem, State


class Matching(NamedTuple):
    """It is kept from one call to the next, so that only the pairs that have left the domains need mending."""

    columns: Array  # per row, or -1
    rows: Array  # per column, or -1
    taken: Array  # the set of the columns with a row
    visited: Array  # a set of columns
    queue: Array  # of rows
    reached_from: Array  # per row: the row that wants its column


@inline_once
def _augment(state: State, matching: Matching, start: int) -> bool:
    """Find a column for a row, by a breadth-first search for an augmenting path."""
    matching.queue[0] = start
    head = 0
    tail = 1
    while head < tail:
        row = matching.queue[head]
        head += 1
        for word in range(matching.taken.size):
            free = state.domains[row, word] & ~matching.taken[word]
            if free != EMPTY:
                column = 64 * word + lowest_bit(free)
                matching.taken[word] |= bit_of(column)
                while column >= 0:  # each row on the path hands its column to the one before it
                    released = matching.columns[row]
                    matching.columns[row] = column
                    matching.rows[column] = row
                    column = released
                    row = matching.reached_from[row]
                state.counters[WORK] += word
                return True
        for word in range(matching.taken.size):
            unseen = state.domains[row, word] & ~matching.visited[word]
            matching.visited[word] |= unseen
            while unseen != EMPTY:
                rival = matching.rows[64 * word + lowest_bit(unseen)]
                matching.reached_from[rival] = row
                matching.queue[tail] = rival
                tail += 1
                unseen &= unseen - ONE
        state.counters[WORK] += 2 * matching.taken.size
    return False


@inline_once
def shortfall(problem: Problem, state: State, matching: Matching, least: float) -> int:
    """Return -1 if ``least`` of the counted rows can still be matched, and else a row that cannot."""
    reached = 0
    possible = 0
    culprit = 0
    for row in range(problem.counted):
        column = matching.columns[row]
        if column >= 0 and (state.match[row] >= 0 or not holds(state.domains, row, column)):
            matching.columns[row] = -1
            matching.taken[column >> 6] ^= bit_of(column)
        if state.match[row] >= 0 or state.sizes[row] > 0:
            possible += 1
            reached += state.match[row] >= 0 or matching.columns[row] >= 0
        else:
            culprit = row
    is_fresh = False  # after a failure the visited columns lead nowhere, so they need no second visit
    for row in range(problem.counted):
        if reached >= least or possible < least:
            break
        if state.match[row] < 0 and state.sizes[row] > 0 and matching.columns[row] < 0:
            if not is_fresh:
                matching.visited[:] = EMPTY
            is_fresh = not _augment(state, matching, row)
            if is_fresh:
                possible -= 1
                culprit = row
            else:
                reached += 1
    return -1 if reached >= least else culprit
