"""Hashes of elements by their surroundings, which do not depend on names or order. Sums wrap around at 2⁶⁴."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .blocks import stored_values
from .checks import Array, Matrix

_ODD = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xD6E8FEB86659FD93)
_ROUNDS, _WORK = (4, 100), 3e7  # of refinement: as many as that many visits to an entry allow, within these limits
_OFF_GRID = 0.318  # keeps round values away from the edges of their cells


def mixed(x: Array) -> Array:
    """Scramble the bits of each value, so that hashes are well spread. Zero stays zero."""
    for factor in _ODD:
        x = (x ^ (x >> np.uint64(32))) * factor
    return x ^ (x >> np.uint64(29))


def exact(values: Array) -> Array:
    return mixed((values + 0.0).view(np.uint64))


def coarse(values: Array, axis: int | None = None) -> Array:
    """Hash values so that those which differ only by rounding, as in two heat kernels, nearly always agree."""
    peak = np.maximum(np.abs(values).max(axis, initial=0), 1e-290)
    return exact(np.floor(values / peak * 2.0**32 + _OFF_GRID))


def of_entries(table: Matrix, hashed: Callable[[Array], Array]) -> Matrix:
    keys = hashed(stored_values(table))
    return keys if isinstance(table, np.ndarray) else sparse.csr_array((keys, table.indices, table.indptr), table.shape)


def tags(count: int) -> Array:
    return mixed(np.arange(1, count + 1, dtype=np.uint64))


def of_rows(keys: Matrix) -> Array:
    return mixed(keys @ (tags(keys.shape[1]) | np.uint64(1)))


def distinguishing(first: Sequence[Array], keys: Mapping[tuple[int, int], Matrix]) -> list[Array]:
    """Per partition, a colour for each element, from ``first`` colours and the hashed entries of blocks.

    Colours are refined by the neighbours' until they are stable. One member of a class is then singled out, and so on.
    Where classes are orbits, as they nearly always are, sorting by colour gives one result for every numbering.
    """
    cuts = np.cumsum([0, *map(len, first)])
    spans = [slice(*cuts[i : i + 2]) for i in range(len(first))]
    colours = mixed(np.concatenate([part + tag for part, tag in zip(first, tags(len(first)))]))
    links = [(spans[i], spans[j], table) for (i, j), table in keys.items()]
    links += [(columns, rows, table.T) for rows, columns, table in links]
    work, classes = cuts[-1] + sum(table.size for *_, table in links), 0
    for _ in range(int(np.clip(_WORK // work, *_ROUNDS))):
        ordered = np.sort(colours)
        repeated = ordered[1:][ordered[1:] == ordered[:-1]]
        if not repeated.size:
            break
        if classes == colours.size - repeated.size:
            colours[np.argmax(colours == repeated[0])] ^= np.uint64(2)
        classes, odd = colours.size - repeated.size, colours | np.uint64(1)
        for rows, columns, table in links:
            colours[rows] = colours[rows] * _ODD[0] + table @ odd[columns]
        colours = mixed(colours)
    return [colours[span] for span in spans]


def sort_key(name: Any) -> tuple[Any, ...]:
    """Return a key that orders names of any type, without depending on their hashes."""
    if isinstance(name, tuple | frozenset):
        parts = list(map(sort_key, name))
        return (type(name).__name__, sorted(parts) if isinstance(name, frozenset) else parts)
    if isinstance(name, int | float | np.integer | np.floating):
        return ("", name)
    return (type(name).__name__, str(name))
