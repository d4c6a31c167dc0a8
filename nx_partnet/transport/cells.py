"""Transport between large point clouds at squared distances. Space is halved until each cell can be solved exactly."""

from collections.abc import Iterator

import numpy as np

from partnet_kernels.transport import rounding

from ..model.checks import Array
from ..model.couplings import entries
from ..problems.constraints import Constraint
from ..problems.solution import Tick
from .exact import Transport

Pieces = tuple[Array, Array, Array]
"""Rows, columns and masses."""

_CELL = 200  # pieces; the time for each grows with this, and the cost of cutting between cells falls
_SLIVER = 1e-9  # of the mean piece; smaller ones are rounding errors


def _margins(pieces: Pieces) -> list[tuple[Array, Array]]:
    """For the rows and for the columns, return those that occur and their masses."""
    listed = [np.unique(side, return_inverse=True) for side in pieces[:2]]
    return [(own, np.bincount(places, pieces[2])) for own, places in listed]


def _along(keys: list[Array], margins: list[tuple[Array, Array]]) -> Pieces:
    """Return the optimal coupling in one dimension."""
    (rows, a), (columns, b) = ((own[order], mass[order]) for (own, mass), order in zip(margins, map(np.argsort, keys)))
    at_rows, at_columns, masses = rounding.north_west(a, b, a.sum())
    kept = masses > _SLIVER * masses.mean()
    return rows[at_rows[kept]], columns[at_columns[kept]], masses[kept]


def _solved(x: Array, y: Array, pieces: Pieces, anew: bool, rng: np.random.Generator, tick: Tick) -> Iterator[Pieces]:
    rows, columns, masses = pieces
    if rows.size <= _CELL:
        tick()
        (rows, a), (columns, b) = _margins(pieces)
        here, there = x[rows] - x[rows].mean(0), y[columns] - y[columns].mean(0)
        constraint = Constraint(a / a.sum(), b / b.sum(), 1.0)
        at_rows, at_columns, shares = entries(Transport(constraint)(-here @ there.T))
        yield rows[at_rows], columns[at_columns], shares * a.sum()
        return
    middles = x[rows] + y[columns]
    middles -= middles.mean(0)
    direction = middles.T @ (middles @ rng.standard_normal(middles.shape[1]))  # random, but rather a wide one
    if anew:
        margins = _margins(pieces)
        rows, columns, masses = _along([x[margins[0][0]] @ direction, y[margins[1][0]] @ direction], margins)
    for half in np.array_split(np.arange(rows.size) if anew else np.argsort(middles @ direction), 2):
        yield from _solved(x, y, (rows[half], columns[half], masses[half]), anew, rng, tick)


def improved(x: Array, y: Array, pieces: Pieces, rng: np.random.Generator, tick: Tick, anew: bool = False) -> Pieces:
    """Return a coupling with the same marginals. It costs no more, unless pieces are paired ``anew`` at each cut."""
    rows, columns, masses = map(np.concatenate, zip(*_solved(x, y, pieces, anew, rng, tick)))
    return rows, columns, masses


def transported(x: Array, y: Array, a: Array, b: Array, rng: np.random.Generator, tick: Tick) -> Pieces:
    """Return a cheap coupling of the measures ``a`` and ``b``, which have equal sums."""
    start = _along([x[:, 0], y[:, 0]], [(np.arange(a.size), a), (np.arange(b.size), b)])
    return improved(x, y, improved(x, y, start, rng, tick, True), rng, tick)
