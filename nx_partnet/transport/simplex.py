"""POT's network simplex.

Its public function has checks that cost more than a 20-node solve, so its private functions are used. Those may change
in any release. Each is therefore tested once on a problem with a known answer, and is not used if it fails.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ..model.checks import Array

UNLIMITED = 2**62  # POT's default cap on iterations would truncate a solve
_OPTIMAL = 1
_PIVOTS_PER_NODE = 100  # with one more for each entry; a solve that needs more is cycling
_GRID = 2.0**40  # steps up to the largest cost, where they are rounded
_A, _B, _COST = np.array([0.5, 0.5]), np.array([0.25, 0.25, 0.5]), np.array([[3.0, 1.0, 2.0], [1.0, 4.0, 3.0]])
_ANSWER = np.array([[0, 0.25, 0.25], [0.25, 0, 0.25]])
_STEPS = (1, 1)  # between the columns' potentials
Entries = tuple[Array, Array, Array]


def _most_pivots(a: Array, b: Array, costs: Array) -> int:
    return _PIVOTS_PER_NODE * (a.size + b.size) + costs.size


def _private(a: Array, b: Array, cost: Array, pivots: int) -> tuple[Array, Array, int]:
    from ot.lp.emd_wrap import emd_c

    vertex, _, _, potentials, code = emd_c(a, b, cost, pivots, 1)
    return vertex, potentials, code


def _public(a: Array, b: Array, cost: Array, pivots: int) -> tuple[Array, Array, int]:
    import ot

    vertex, log = ot.emd(a, b, cost, numItermax=pivots, log=True)
    return vertex, log["v"], log["result_code"]


def _listed(a: Array, b: Array, rows: Array, columns: Array, costs: Array) -> tuple[Entries, Array, Array] | None:
    from ot.lp.emd_wrap import emd_c_sparse

    ends = rows.astype(np.uint64), columns.astype(np.uint64)
    starts, stops, masses, _, u, v, code = emd_c_sparse(a, b, *ends, costs, _most_pivots(a, b, costs))
    return ((starts, stops, masses), u, v) if code == _OPTIMAL else None


def _tried_private() -> tuple[Array, Array]:
    vertex, potentials, code = _private(_A, _B, _COST, UNLIMITED)
    return vertex * (code == _OPTIMAL), potentials


def _tried_listed() -> tuple[Array, Array]:
    rows, columns = np.indices(_COST.shape).reshape(2, -1)
    found: Any = _listed(_A, _B, rows, columns, _COST.ravel())
    (starts, stops, masses), vertex = found[0], np.zeros_like(_COST)
    vertex[starts, stops] = masses
    return vertex, found[2]


@cache
def _works(trial: Callable[[], tuple[Array, Array]]) -> bool:
    try:
        vertex, potentials = trial()
        return bool(np.allclose(vertex, _ANSWER) and np.allclose(np.diff(potentials), _STEPS))
    except Exception:
        return False


def dense(a: Array, b: Array, cost: Array) -> tuple[Array, Array]:
    """Return the cheapest vertex, and the potentials of the columns.

    Among many nearly equal costs, rounding errors can make the simplex cycle for ever. It is then run again on costs
    that are rounded to a fine grid, whose sums are exact.
    """
    solve = _private if _works(_tried_private) else _public
    vertex, potentials, code = solve(a, b, cost, _most_pivots(a, b, cost))
    if code != _OPTIMAL:
        step = (np.abs(cost).max() or 1) / _GRID
        vertex, potentials, code = solve(a, b, np.round(cost / step), UNLIMITED)
        potentials = potentials * step
    if code != _OPTIMAL:
        raise RuntimeError(f"POT's network simplex ended with result code {code}")
    return vertex, potentials


def on_entries(a: Array, b: Array, rows: Array, columns: Array, costs: Array) -> tuple[Entries, Array, Array] | None:
    """Return the cheapest vertex on some entries and both potentials, or None if the full problem must be solved."""
    return _listed(a, b, rows, columns, costs) if _works(_tried_listed) else None
