"""What the user knows beyond the two networks' blocks. Elements are numbered with all partitions end to end."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..model.checks import Array, Matrix


class Attribute(NamedTuple):
    """Per side, the elements that have a value, and those values: categories, or rows of numbers that may hold NaN."""

    places: Sequence[Array]
    values: Sequence[Array]


class EdgeAttribute(NamedTuple):
    """Per side, the starts and ends of the edges that have a value, and those categories or numbers.

    An undirected edge is listed from both ends, and parallel edges one by one.
    """

    ends: Sequence[tuple[Array, Array]]
    values: Sequence[Array]


@dataclass(frozen=True)
class Knowledge:
    """The first ``partitions`` hold nodes, which ``similarity`` is about."""

    partitions: int = 1
    attributes: Sequence[Attribute] = ()
    edge_attributes: Sequence[EdgeAttribute] = ()
    similarity: Matrix | None = None
    derived: bool = False  # whether the other partitions were computed from the nodes' own edges

    @property
    def about_elements(self) -> bool:
        return bool(self.attributes) or self.similarity is not None
