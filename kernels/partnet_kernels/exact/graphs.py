"""The graph that all exact kernels work on."""

from typing import NamedTuple

from ..runtime.compiling import Array


class Graph(NamedTuple):
    """A simple graph in CSR form, with each edge listed from both ends. All arrays are int64.

    Direction, parallel edges and attributes are told by numbers. A *bundle* is all edges from one node to another, and
    equal bundles have one number. Bundle 0 is empty.
    """

    starts: Array
    neighbours: Array
    outward: Array  # per edge: the bundle from its start to its end
    inward: Array  # per edge: the bundle back
    labels: Array  # per node
    loops: Array  # per node: the bundle of its self-loops

    @property
    def size(self) -> int:
        return self.labels.size
