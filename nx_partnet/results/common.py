"""What `common_subgraph` returns."""

from collections.abc import Hashable
from dataclasses import dataclass


@dataclass(frozen=True)
class CommonSubgraph:
    """A subgraph that two networks share."""

    mapping: dict[Hashable, Hashable]
    """From its nodes in the first network to those in the second."""
    proven: bool
    """Whether there is certainly no larger one."""
