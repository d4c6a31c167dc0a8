"""The bound where pairs have gains of their own: a linear assignment between the open rows and the free columns.

A pair is credited with its own gain, with that of its edges to matched nodes, and with half of the most that its other
edges could gain. This is the bound of Chang, Feng, Lin, Qin, Zhang and Ouyang, "Speeding up GED verification for graph
similarity search" (2020), for any costs.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.compiling import Array, inline, inline_once
from .bits import bit_of, holds
from .domains import WORK, Problem, State, is_open, remove
from .graphs import Graph

_MOST_STEPS = 10**8  # of one assignment; the rest of a huge one is bounded row by row, so that Ctrl-C is heard


class Gains(NamedTuple):
    """What a matching gains. All are empty where every pair counts the same."""

    nodes: Array  # (rows, columns), with the self-loops
    bundles: Array  # (bundles, bundles): half of what an edge gains on another, for each direction; never negative
    row_peaks: Array  # per bundle of the rows: the most that it can gain
    column_peaks: Array
    required: Array  # per row: whether it must be matched


class Tables(NamedTuple):
    """Scratch. The assignment's own rows and columns are the open and the free ones, numbered from 0."""

    credits: Array  # (rows, columns), in the graphs' numbering
    values: Array  # of the assignment: the credits, or 0 where leaving the row out is as good
    rows: Array
    columns: Array
    column_hopes: Array  # half of the most that the edges to other free columns could gain
    row_duals: Array
    column_duals: Array
    slack: Array  # per column
    holders: Array  # per column: its row, or -1
    previous: Array  # per column: the one before it on the augmenting path
    is_reached: Array  # per column
    advice: Array  # per row of the graph: its column in the assignment, or -1


@inline
def _hope(graph: Graph, partners: Array, peaks: Array, node: int) -> float:
    total = 0.0
    for e in range(graph.starts[node], graph.starts[node + 1]):
        if partners[graph.neighbours[e]] < 0:
            total += peaks[graph.outward[e]] + peaks[graph.inward[e]]
    return total / 2


@inline_once
def _credit_pairs(problem: Problem, gains: Gains, state: State, tables: Tables, height: int, width: int) -> float:
    """Fill in the credits, and return the gain of the pairs so far."""
    rows = problem.rows
    columns = problem.columns
    for j in range(width):
        tables.column_hopes[j] = _hope(columns, state.owners, gains.column_peaks, tables.columns[j])
    for i in range(height):
        row = tables.rows[i]
        hope = _hope(rows, state.match, gains.row_peaks, row)
        for j in range(width):
            column = tables.columns[j]
            tables.credits[row, column] = gains.nodes[row, column] + min(hope, tables.column_hopes[j])
    gained = 0.0
    for row in range(state.match.size):
        column = state.match[row]
        if column < 0:
            continue
        gained += gains.nodes[row, column]
        for e in range(rows.starts[row], rows.starts[row + 1]):
            partner = state.match[rows.neighbours[e]]
            state.counters[WORK] += columns.starts[column + 1] - columns.starts[column]
            for f in range(columns.starts[column], columns.starts[column + 1]):
                gain = gains.bundles[rows.outward[e], columns.outward[f]]
                gain += gains.bundles[rows.inward[e], columns.inward[f]]
                if partner < 0:
                    tables.credits[rows.neighbours[e], columns.neighbours[f]] += gain
                elif partner == columns.neighbours[f]:
                    gained += gain / 2  # the edge is met from both ends
    return gained


@inline_once
def _add_row(tables: Tables, start: int, width: int) -> int:
    """One round of the Hungarian method: assign a further row by a shortest augmenting path. Returns the steps."""
    for j in range(width):
        tables.slack[j] = np.inf
        tables.is_reached[j] = False
    steps = 0
    row = start
    column = -1
    while row >= 0:
        nearest = -1
        least = np.inf
        for j in range(width):
            if tables.is_reached[j]:
                continue
            slack = tables.row_duals[row] + tables.column_duals[j] - tables.values[row, j]
            if slack < tables.slack[j]:
                tables.slack[j] = slack
                tables.previous[j] = column
            if tables.slack[j] < least or (tables.slack[j] == least and tables.holders[j] < 0):
                least = tables.slack[j]
                nearest = j
        tables.row_duals[start] -= least
        for j in range(width):
            if tables.is_reached[j]:
                tables.row_duals[tables.holders[j]] -= least
                tables.column_duals[j] += least
            else:
                tables.slack[j] -= least
        steps += 2 * width
        column = nearest
        tables.is_reached[column] = True
        row = tables.holders[column]
    while column >= 0:
        before = tables.previous[column]
        tables.holders[column] = tables.holders[before] if before >= 0 else start
        column = before
    return steps


@inline_once
def _solve(state: State, tables: Tables, height: int, width: int) -> float:
    """The value of the dual solution, which no assignment exceeds. Blank columns take the rows that are left over."""
    padded = max(height, width)
    for j in range(padded):
        tables.column_duals[j] = 0
        tables.holders[j] = -1
    steps = 0
    for i in range(height):
        row = tables.rows[i]
        peak = 0.0
        for j in range(padded):
            is_allowed = j < width and holds(state.domains, row, tables.columns[j])
            tables.values[i, j] = max(tables.credits[row, tables.columns[j]], 0.0) if is_allowed else 0.0
            peak = max(peak, tables.values[i, j])
        tables.row_duals[i] = peak
        if steps < _MOST_STEPS:
            steps += _add_row(tables, i, padded)
    state.counters[WORK] += steps + 3 * height * padded
    total = 0.0
    for i in range(height):
        total += tables.row_duals[i]
    for j in range(padded):
        total += tables.column_duals[j]
    return total


@inline_once
def can_gain(problem: Problem, gains: Gains, state: State, tables: Tables, least: float) -> bool:
    """Whether the total can still reach ``least``. If so, the pairs that rule that out leave the domains."""
    height = 0
    for row in range(state.match.size):
        tables.advice[row] = -1
        if is_open(state, row):
            tables.rows[height] = row
            height += 1
        elif state.match[row] < 0 and gains.required[row]:
            return False
    width = 0
    for column in range(state.owners.size):
        if state.owners[column] < 0:
            tables.columns[width] = column
            width += 1
    gained = _credit_pairs(problem, gains, state, tables, height, width)
    spare = gained + _solve(state, tables, height, width) - least
    if spare < 0:
        return False
    for i in range(height):
        row = tables.rows[i]
        for j in range(width):
            column = tables.columns[j]
            if tables.row_duals[i] + tables.column_duals[j] - tables.credits[row, column] > spare:
                remove(state, row, column >> 6, bit_of(column))
            elif tables.holders[j] == i and holds(state.domains, row, column):
                tables.advice[row] = column
    return True
