"""What the user knows besides the blocks. Elements are numbered through all partitions, one after another."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..model.checks import Array, Matrix

EDGES = "edges"  # the name of all that the networks' own blocks say
PAIRS_TO_RELATE = 3  # the known pairs that it takes to relate vectors from two spaces


class Attribute(NamedTuple):
    """For each side, the elements that have a value, and those values. They are categories or rows of numbers."""

    places: Sequence[Array]
    values: Sequence[Array]
    name: Hashable  # in `Alignment.sources`


class EdgeAttribute(NamedTuple):
    """For each side, the ends of the edges that have a value, and those categories or numbers.

    An undirected edge is listed from both ends, and each parallel edge is listed separately.
    """

    ends: Sequence[tuple[Array, Array]]
    values: Sequence[Array]
    name: Hashable


@dataclass(frozen=True)
class Knowledge:
    """All attributes and scores. The first ``partitions`` hold the nodes, to which ``similarity`` refers."""

    partitions: int = 1
    attributes: Sequence[Attribute] = ()
    edge_attributes: Sequence[EdgeAttribute] = ()
    similarity: Matrix | None = None
    derived: bool = False  # whether the other partitions were computed from the nodes' own edges
    implied: Sequence[Attribute] = ()  # attributes that were read off the networks, and so add no distortion
    many_to_one: bool = False  # whether several elements of the first network may share a partner
    hyperedge_similarity: Matrix | None = None  # for the partition after the nodes
    is_comembership: bool = False  # whether the edges were derived from hyperedges

    @property
    def has_scores(self) -> bool:
        return self.similarity is not None or self.hyperedge_similarity is not None

    @property
    def names(self) -> list[Hashable]:
        """The names of the sources that the user gave, without repeats."""
        named = [EDGES, *(own.name for own in self.attributes), *(own.name for own in self.edge_attributes)]
        return list(dict.fromkeys([*named, "similarity"] if self.has_scores else named))

    @property
    def about_elements(self) -> bool:
        return bool(self.attributes) or self.has_scores
