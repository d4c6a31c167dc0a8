"""Reads the files that a command names, as its flags say."""

import sys
from argparse import Namespace
from collections.abc import Callable, Hashable, Sequence
from dataclasses import fields, replace
from typing import Any

from ..adapters.edge_list import EdgeList
from ..adapters.mesh import from_mesh
from ..adapters.points import from_points
from ..adapters.relations import Relations
from ..io import reading
from ..io.hints import Hints, about
from ..io.networks import Read, name_of, read_network
from ..model import checks
from ..model.network import PartitionedNetwork
from .parser import SIDES

_LARGE = 20_000  # nodes; from here on a run takes long enough to show progress


def _hints(arguments: Namespace, side: str = "") -> Hints:
    given = {field.name: getattr(arguments, field.name) for field in fields(Hints)}
    own = {name: getattr(arguments, f"{name}_{side}", None) for name in given}
    return Hints(**given | {name: value for name, value in own.items() if value is not None})


def _distinct_texts(names: Sequence[Hashable]) -> Sequence[Hashable]:
    """Put quotes around a text such as "2" if there is also a number 2, which a table would show alike."""
    if isinstance(names, range) or len(set(map(type, names))) < 2:
        return names
    others = {str(name) for name in names if not isinstance(name, str)}
    return tuple(f'"{name}"' if name in others else name for name in names)


def _with_distinct_texts(found: Read) -> Read:
    network = found.network
    if isinstance(network, EdgeList):
        names = _distinct_texts(network.names)
        return found if names is network.names else found._replace(network=replace(network, names=names))
    return found._replace(network=replace(network, elements=list(map(_distinct_texts, network.elements))))


class Inputs:
    """The networks of a command, with their tables of attributes and a summary of each."""

    def __init__(self, arguments: Namespace, paths: Sequence[str]) -> None:
        tables = getattr(arguments, "attributes", None) or ()
        if tables and len(tables) != len(paths):
            raise ValueError(f"--attributes needs a table for each of the {len(paths)} networks, not {len(tables)}")
        self._arguments, self.sides, self.summaries = arguments, [], list[str]()
        self.columns, self._told = list[list[str]](), 0
        self._shapes = list[EdgeList]()
        for place, path in enumerate(paths):
            hints = _hints(arguments, "".join(SIDES[place : place + 1]))
            found = _with_distinct_texts(read_network(path, hints))
            if tables:
                found, columns = reading.with_attributes(found, tables[place], hints)
                self.columns.append(columns)
            with about(name_of(path)):
                self.sides.append(found.network.relations() if isinstance(found.network, EdgeList) else found.network)
            if not self.sides[-1].elements[0]:
                raise ValueError(f"{name_of(path)}: the network is empty: it has no nodes")
            self.summaries.append(found.summary)
            if found.is_shape and isinstance(found.network, EdgeList):
                self._shapes.append(found.network)
        if arguments.progress is None:
            arguments.progress = sum(len(side.elements[0]) for side in self.sides) > _LARGE
        if arguments.progress or sys.stderr.isatty():  # someone may be waiting, and can stop a misreading
            self.tell()

    def shapes(self) -> list[PartitionedNetwork] | None:
        """Return surfaces if all files have faces, point clouds if all have points, and otherwise None."""
        if len(self._shapes) < len(self.sides):
            return None
        points = [[record["pos"] for record in own.nodes or ()] for own in self._shapes]
        if any(own.faces is None for own in self._shapes):
            return list(map(from_points, points))
        return [from_mesh(vertices, own.faces) for vertices, own in zip(points, self._shapes)]

    def tell(self) -> None:
        """Print the summaries that are not printed yet. A short run in a script delays this until it has succeeded."""
        for line in self.summaries[self._told :]:
            print(line, file=sys.stderr)
        self._told = len(self.summaries)

    @staticmethod
    def _names(side: Relations) -> list[Hashable]:
        """List the hyperedges and then the nodes, so that a name which both have means the node."""
        return [name for names in reversed(side.elements) for name in names]

    def table(self, path: str, read: Callable[..., Any], *more: Any) -> Any:
        with about(name_of(path)) as remarks:
            table = reading.open_side_table(path, _hints(self._arguments))
            found = read(table, [self._names(side) for side in self.sides], *more)
        if not found:
            checks.warn(f"{name_of(path)} has no rows, so it has no effect")
        self.summaries.append("; ".join([f"{name_of(path)}: {len(found):,} rows", *remarks]))
        return found

    def node_options(self) -> dict[str, Any]:
        """Return the options for `align`. Unless attributes are named, all that the tables share are used."""
        arguments = self._arguments
        shared = [name for name in (self.columns or [[]])[0] if all(name in own for own in self.columns)]
        if self.columns and not (shared or arguments.node_attr):
            raise ValueError(f"the tables of --attributes have no column in common: {self.columns}")
        names = arguments.node_attr or [name for name in shared if name != arguments.node_type] or None
        return {"node_attr": names, "node_type": arguments.node_type}
