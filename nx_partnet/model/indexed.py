"""Matches pandas objects by their index, never by position. They are recognised without importing pandas."""

from collections.abc import Hashable, Sequence
from typing import Any


def is_pandas(values: Any) -> bool:
    return hasattr(values, "iloc")


def is_frame(values: Any) -> bool:
    return is_pandas(values) and values.ndim == 2


def _places(index: Any, names: Sequence[Hashable], what: str) -> list[int]:
    own = index.tolist()
    if own == list(names):
        return list(range(len(own)))
    places = {name: place for place, name in enumerate(own)}
    if len(places) < len(own):
        raise ValueError(f"the index of {what} repeats {index[index.duplicated()].tolist()[0]!r}")
    if absent := [name for name in names if name not in places]:
        raise ValueError(
            f"{what} is matched by its index, which lacks {absent[0]!r}; pass .to_numpy() to go by position"
        )
    return [places[name] for name in names]


def in_order(values: Any, what: str, rows: Sequence[Hashable] | None, columns: Sequence[Hashable] | None = None) -> Any:
    """Put a Series or DataFrame in the order of the given rows and columns. Anything else is left as it is."""
    if is_pandas(values) and rows is not None:
        values = values.iloc[_places(values.index, rows, what)]
    if is_frame(values) and columns is not None:
        values = values.iloc[:, _places(values.columns, columns, what)]
    return values


def as_dict(values: Any, what: str) -> dict[Hashable, Any]:
    """Return each name's value, or its row if the frame has several columns."""
    if not values.index.is_unique:
        raise ValueError(f"the index of {what} repeats {values.index[values.index.duplicated()].tolist()[0]!r}")
    rows = values.squeeze(axis=1) if is_frame(values) else values
    return dict(zip(values.index.tolist(), rows.to_numpy(object).tolist()))


def pairs_in(pairs: Any, what: str) -> list[Any]:
    """Return pairs of names from a dict, a Series, a list, or a frame with two columns or a source and a target."""
    if is_frame(pairs):
        pairs = pairs[["source", "target"]] if {"source", "target"} <= set(pairs.columns) else pairs
        if pairs.shape[1] not in (1, 2):
            raise ValueError(f"{what} has {pairs.shape[1]} columns; pass two, or call them source and target")
        pairs = pairs.iloc[:, 0] if pairs.shape[1] == 1 else pairs.dropna().itertuples(index=False, name=None)
    pairs = pairs.dropna() if is_pandas(pairs) else pairs
    listed = list(pairs.items() if hasattr(pairs, "items") else pairs)
    if not all(hasattr(pair, "__len__") and len(pair) == 2 and not isinstance(pair, str | set) for pair in listed):
        raise TypeError(f"{what} must be a dict of pairs, such as {{'a': 'x'}}, or a list of them")
    return listed
