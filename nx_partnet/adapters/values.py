"""Converts attributes, in any form and with missing values, to arrays."""

from collections.abc import Hashable, Sequence, Set
from numbers import Real
from typing import Any

import numpy as np

from ..model import checks
from ..model.checks import Array


def is_missing(value: Any) -> bool:
    """Whether the value is None, NaN, blank text, a masked entry, or one of pandas' missing values."""
    if isinstance(value, str):
        return not value.strip()
    if isinstance(value, float | np.floating | np.datetime64):
        return bool(value != value)
    return value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType")


def _vector(value: Any) -> Array | None:
    """Return the value as a vector with NaN for missing entries, or None if it is not a vector of numbers."""
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "biuf":
        return np.ma.filled(value.astype(float), np.nan)
    if not (isinstance(value, list | tuple) or np.ndim(value) == 1):
        return None
    entries = [np.nan if is_missing(entry) else entry for entry in value]
    return np.array(entries, float) if all(isinstance(entry, Real | np.bool_) for entry in entries) else None


def _is_set(value: Any) -> bool:
    """Whether the value is a set of categories. A tuple is one category, and a list of numbers is a vector."""
    if isinstance(value, Set):
        return True
    if isinstance(value, np.ndarray) and (value.ndim != 1 or value.dtype.kind in "biuf"):
        return False
    return len(value) == 0 or (_vector(value) is None and all(isinstance(part, Hashable) for part in value))


def as_sets(values: Sequence[Any]) -> Sequence[Any]:
    """Convert all values to frozensets if any is a set or a list of categories. Missing ones stay as they are."""
    if not any(isinstance(value, list | np.ndarray | Set) and _is_set(value) for value in values):
        return values
    containers = (list, tuple, np.ndarray, Set)
    return [
        value if is_missing(value) else frozenset(value if isinstance(value, containers) else [value])
        for value in values
    ]


def _labels(stated: Sequence[Any], what: str) -> Array:
    if _vector(stated[0]) is not None:
        vectors = [vector for value in stated if (vector := _vector(value)) is not None]
        if len(vectors) == len(stated) and len({vector.size for vector in vectors}) == 1:
            gaps = np.isnan(table := np.array(vectors))
            return np.where(gaps, np.nan, checks.numbers(np.where(gaps, 0, table), what))
    return checks.labels(stated, what, len(stated))


def stated(columns: Sequence[Sequence[Any]], what: str, kind: str) -> list[tuple[Array, Array]]:
    """For each of two networks, return the positions that have a value, and those values as labels of one type."""
    places = [np.flatnonzero([not is_missing(value) for value in column]) for column in columns]
    if any(own.size for own in places):
        joint = _labels(as_sets([column[a] for column, own in zip(columns, places) for a in own.tolist()]), what)
        kept = np.ones(len(joint), bool) if joint.ndim == 1 else (joint == joint).any(1)
        sides = list(zip(places, np.split(joint, [places[0].size]), np.split(kept, [places[0].size])))
        places = [own[some] for own, _, some in sides]
    for own, column, which in zip(places, columns, ("first", "second")):
        if len(column) and not own.size:
            raise ValueError(f"no {kind} of the {which} network has a value for {what}")
    return [(own[some], values[some]) for own, values, some in sides] if all(own.size for own in places) else []


def in_two_spaces(columns: Sequence[Sequence[Any]], what: str) -> list[tuple[Array, Array]]:
    """Do as `stated` does if the two networks have vectors of different lengths, and otherwise return nothing."""
    firsts = [_vector(next((value for value in column if not is_missing(value)), None)) for column in columns]
    if len({first.size for first in firsts if first is not None}) < 2 or any(
        as_sets(own) is not own for own in columns
    ):
        return []
    found = []
    for column in columns:
        places = np.flatnonzero([not is_missing(value) for value in column])
        table = _labels([column[a] for a in places.tolist()], what)
        if table.ndim == 1:
            return []
        kept = (table == table).any(1)
        found.append((places[kept], table[kept]))
    return found


def column_of(values: Sequence[Any]) -> Array:
    """Return an array of numbers with NaN for gaps if possible, and otherwise one of objects with None."""
    present = [value for value in values if not is_missing(value)]
    if present and all(isinstance(value, Real) and not isinstance(value, bool) for value in present):
        numbers = np.array([np.nan if is_missing(value) else value for value in values])
        if numbers.dtype != object:  # as for integers beyond 64 bits
            return numbers
    return np.fromiter((None if is_missing(value) else value for value in values), object, len(values))
