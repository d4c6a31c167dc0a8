"""What every adapter and file reader produces first: named elements, their relations and their attributes."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model import checks
from ..model.checks import Array, Matrix
from ..model.network import Key

Records = Sequence[Mapping[Any, Any]]


@dataclass
class Relations:
    """A graph has one list of elements, a hypergraph two. ``records(i)`` gives each element's attributes."""

    elements: list[Sequence[Hashable]]
    blocks: dict[Key, Matrix]
    records: Callable[[int], Records] | None = None

    def column(self, i: int, attribute: Any) -> list[Any]:
        """Each element's value: of an attribute given by name, or from a dict or an array."""
        names, kind = self.elements[i], ("node", "hyperedge")[i]
        if isinstance(attribute, np.ndarray):
            if len(attribute) != len(names):
                raise ValueError(f"an attribute has {len(attribute)} values for {len(names)} {kind}s")
            return list(attribute)
        if isinstance(attribute, Mapping):
            values, attribute = [attribute.get(name) for name in names], "the given attribute"
        else:
            records = self.records(i) if self.records else [{}] * len(names)
            values, attribute = [record.get(attribute) for record in records], f"attribute {attribute!r}"
        for name, value in zip(names, values):
            if value is None or (isinstance(value, float) and value != value):
                raise ValueError(f"{kind} {name!r} has no value for {attribute}")
        return values

    def labels(self, i: int, attribute: Any) -> Array | None:
        """Labels from one attribute, or from a list of numeric ones side by side."""
        if attribute is None:
            return None
        parts = [
            checks.labels(
                self.column(i, part),
                f"attribute {part!r}" if isinstance(part, str) else "an attribute",
                len(self.elements[i]),
            )
            for part in (attribute if isinstance(attribute, list) else [attribute])
        ]
        if len(parts) != 1 and (not parts or any(part.ndim == 1 for part in parts)):
            raise ValueError("a list of attributes must name numeric ones; a category has to stand alone")
        return np.hstack(parts)


def measure(choice: Any, degrees: Array, what: str = "measure") -> Array:
    """``"uniform"``, ``"degree"`` (uniform if there are no edges), or the user's masses as given."""
    if not isinstance(choice, str):
        return checks.weights(choice, what, degrees.size)
    if checks.choice(choice, what, ("uniform", "degree")) == "degree" and degrees.any():
        return degrees / degrees.sum()
    return np.full(degrees.size, 1 / degrees.size)


def finite_distances(distances: Array) -> Array:
    """Put what cannot be reached at twice the largest finite distance, or at 1 if that is zero."""
    unreachable = np.isinf(distances)
    distances[unreachable] = 2 * distances.max(initial=0, where=~unreachable) or 1
    return distances


def sort_key(name: Any) -> tuple[Any, ...]:
    """An order on names of any type that does not depend on hashing."""
    if isinstance(name, tuple | frozenset):
        parts = list(map(sort_key, name))
        return (type(name).__name__, sorted(parts) if isinstance(name, frozenset) else parts)
    if isinstance(name, int | float | np.integer | np.floating):
        return ("", name)
    return (type(name).__name__, str(name))
