"""The first form that every adapter and file reader produces: named elements, their relations and attributes."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..model import checks
from ..model.checks import Array, Matrix
from ..model.indexed import as_dict, is_pandas
from ..model.labels import joined
from ..model.network import Key
from .values import as_sets, is_missing

KINDS = ("node", "hyperedge")
Records = Sequence[Mapping[Any, Any]]


class Edges(NamedTuple):
    """A graph's edges with their attributes. An undirected edge is listed from both ends."""

    starts: Array
    ends: Array
    records: Records


@dataclass
class Relations:
    """A graph with one list of elements, or a hypergraph with two. ``records(i)`` gives their attributes."""

    elements: list[Sequence[Hashable]]
    blocks: dict[Key, Matrix]
    records: Callable[[int], Records] | None = None
    edges: Callable[[], Edges] | None = None
    directed: bool = False  # whether a graph was declared so; its block may be asymmetric in any case
    hyperedge_weights: Array | None = None
    cells: Callable[[], Edges] | None = None  # of a hypergraph: the node and the hyperedge of each, and its properties

    def values(self, i: int, attribute: Any) -> list[Any]:
        """Return each element's value or None. The attribute is given by its name, or as a dict or an array."""
        names = self.elements[i]
        if is_pandas(attribute):
            attribute = as_dict(attribute, "an attribute")
            if not any(name in attribute for name in names):
                raise ValueError(
                    f"an attribute is matched by its index, which names no {KINDS[i]}; "
                    "pass .to_numpy() to go by position"
                )
        if isinstance(attribute, np.ndarray):
            if len(attribute) != len(names):
                raise ValueError(f"an attribute has {len(attribute)} values for {len(names)} {KINDS[i]}s")
            return list(attribute)
        if isinstance(attribute, Mapping):
            return [attribute.get(name) for name in names]
        return [record.get(attribute) for record in self.records(i)] if self.records else [None] * len(names)

    def column(self, i: int, attribute: Any) -> list[Any]:
        """Return each element's value, and raise an error if one has none."""
        values = self.values(i, attribute)
        for name, value in zip(self.elements[i], values):
            if is_missing(value) and not isinstance(value, str):
                what = "the given attribute" if is_table(attribute) else f"attribute {attribute!r}"
                raise ValueError(f"{KINDS[i]} {name!r} has no value for {what}")
        return values

    def listed(self) -> Edges:
        """Return the edges. Those of a matrix have no attributes."""
        if self.edges:
            return self.edges()
        starts, ends = self.blocks[0, 0].nonzero()
        return Edges(starts, ends, [{}] * starts.size)

    def cells_with(self, name: Any) -> Edges:
        """Return a hypergraph's cells, after checking that they can have a property."""
        if not isinstance(name, Hashable):
            raise TypeError(f"cell_attr must be the name of a property, or a list of names, not {type(name).__name__}")
        if len(self.elements) == 1:
            raise ValueError("cell_attr applies to hypergraphs only; a graph has edge_attr")
        if self.cells is None:
            raise ValueError(f"no cell has a value for cell_attr {name!r}; these hyperedges are plain sets")
        return self.cells()

    def labels(self, i: int, attribute: Any) -> Array | None:
        """Return labels from one attribute, or from a list of them whose squared distances add up."""
        if attribute is None:
            return None
        parts = [
            checks.labels(
                as_sets(self.column(i, part)),
                f"attribute {part!r}" if isinstance(part, str) else "an attribute",
                len(self.elements[i]),
            )
            for part in (attribute if isinstance(attribute, list) else [attribute])
        ]
        if not parts:
            raise ValueError("the list of attributes is empty")
        numbers = [np.empty((len(self.elements[i]), 0)), *(part for part in parts if part.ndim == 2)]
        return joined([part for part in parts if part.ndim == 1], np.hstack(numbers))


def is_table(attribute: Any) -> bool:
    """Whether these are an attribute's values, and not its name."""
    return isinstance(attribute, Mapping | np.ndarray) or is_pandas(attribute)


def warn_if_unused(weight: Hashable | None, given: Sequence[Any], read: Sequence[Relations]) -> None:
    """Warn if no edge has the ``weight``, because a misspelt name would silently count every edge as 1."""
    if weight in (None, "weight") or all(isinstance(network, Relations) for network in given):
        return
    present: set[Any] = set()
    for data in read:
        present.update(*(data.cells().records if data.cells else ()))
        for record in data.edges().records if data.edges else data.records(1) if data.records else ():
            present.update(record)
            if weight in present:
                return
    if weight not in present and any(data.records or data.edges or data.cells for data in read):
        names = ", ".join(sorted(map(repr, present))) or "none"
        checks.warn(f"no edge has the attribute weight={weight!r}, so each counts 1; those present are {names}")


def measure(choice: Any, size: int, degrees: Callable[[], Array]) -> Array:
    """Return uniform masses, masses by degree, or the user's own. Without edges, ``"degree"`` is uniform too."""
    if not isinstance(choice, str):
        return checks.weights(choice, "measure", size)
    if checks.choice(choice, "measure", ("uniform", "degree")) == "degree" and (found := degrees()).any():
        return found / found.sum()
    return np.full(size, 1 / size)


def finite_distances(distances: Array) -> Array:
    """Replace infinite distances by twice the largest finite one, or by 1 if that is zero."""
    unreachable = np.isinf(distances)
    distances[unreachable] = 2 * distances.max(initial=0, where=~unreachable) or 1
    return distances
