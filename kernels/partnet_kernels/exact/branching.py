"""The branch and bound: every partial matching of two graphs that gains at least a given amount.

Each branch tries one pair, first with it and then without it. The search is a loop over the `State`, so it can stop
at any point and go on later.
"""

from typing import NamedTuple

from ..runtime.compiling import Array, inline_once, lean
from ..runtime.scalars import draw
from .assignment import Gains, Tables, can_gain
from .bits import EMPTY, ONE, lowest_bit
from .counting import Matching, shortfall
from .domains import CHANGES, DEPTH, WORK, Problem, State, assign, is_open, keeps_hyperedges, retract

_COMPARED = 16  # columns of a domain, of which the most favoured is tried
_LAST = 0.3  # added to a row's number of unmatched neighbours; a row with none constrains no other, and can wait
_WORK_PER_ROW = 4


class Guide(NamedTuple):
    """The order of the search, which has no bearing on what it finds."""

    weights: Array  # per row: a factor on its urgency
    learning: float  # is added to the weight of a row that causes a failure
    favour: Array  # per column
    random: Array  # the state of `draw`


@inline_once
def _next_row(problem: Problem, guide: Guide, state: State) -> int:
    """The open row with the fewest columns for each of its unmatched neighbours, or -1."""
    anywhere = not problem.connected or state.counters[DEPTH] == 0
    best = -1
    highest = -1.0
    for row in range(state.match.size):
        if not is_open(state, row) or not (anywhere or state.contacts[row]):
            continue
        unmatched = problem.rows.starts[row + 1] - problem.rows.starts[row] - state.contacts[row]
        urgency = guide.weights[row] * (unmatched + _LAST) / state.sizes[row]
        if urgency > highest:
            best = row
            highest = urgency
    return best


@inline_once
def _next_column(guide: Guide, state: State, row: int) -> int:
    """The most favoured among a few columns of the domain, from a random word on."""
    words = state.mask.size
    word = draw(guide.random, words)
    wanted = min(state.sizes[row], _COMPARED)
    best = -1
    while wanted > 0:
        bits = state.domains[row, word]
        while bits != EMPTY and wanted > 0:
            column = 64 * word + lowest_bit(bits)
            if best < 0 or guide.favour[column] > guide.favour[best]:
                best = column
            bits &= bits - ONE
            wanted -= 1
        word = word + 1 if word + 1 < words else 0
        state.counters[WORK] += 1
    return best


@inline_once
def _matched(problem: Problem, state: State) -> int:
    count = 0
    for row in range(problem.counted):
        count += state.match[row] >= 0
    return count


@lean
def explore(
    problem: Problem,
    gains: Gains,
    guide: Guide,
    state: State,
    matching: Matching,
    tables: Tables,
    least: float,
    work: int,
    found: Array,
) -> int:
    """Write matchings into the rows of ``found``, and return how many.

    It stops when that is full, when the ``work`` is reached, or when the search is over. ``least`` may be raised
    between calls.
    """
    counters = state.counters
    has_gains = gains.nodes.size > 0
    count = 0
    while counters[DEPTH] >= 0 and counters[WORK] < work and count < found.shape[0]:
        counters[WORK] += _WORK_PER_ROW * state.match.size
        changes = counters[CHANGES]
        if has_gains:
            is_viable = can_gain(problem, gains, state, tables, least)
        else:
            culprit = shortfall(problem, state, matching, least)
            is_viable = culprit < 0
            if not is_viable:
                guide.weights[culprit] += guide.learning
        if is_viable and keeps_hyperedges(problem, state):
            row = _next_row(problem, guide, state)
            if row >= 0:
                advised = tables.advice[row] if has_gains else -1
                assign(problem, state, row, advised if advised >= 0 else _next_column(guide, state, row))
                continue
            if counters[CHANGES] > changes:  # the bound has emptied the last domains, so it is worked out again
                continue
            if has_gains or _matched(problem, state) >= least:
                for row in range(state.match.size):
                    found[count, row] = state.match[row]
                count += 1
        retract(problem, state)
    return count
