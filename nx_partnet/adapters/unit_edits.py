"""Graphs and hypergraphs for the edit distance in which every edit costs 1.

An edit inserts, deletes or relabels a node or an edge. In a hypergraph it does so to a node, a hyperedge or a
membership, and no node turns into a hyperedge.
"""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ..model.checks import Array
from ..problems.edits import EditGraph, EditProblem, priced
from ..problems.histograms import HistogramIndex
from .labelled import Listing


class Editable(NamedTuple):
    graph: EditGraph
    labels: list[Hashable]  # of each class of nodes, from class 1 on: whether it is a hyperedge, and its attributes
    values: list[Hashable]  # of each class of edges
    directed: bool
    label_counts: Counter[Hashable]
    degrees: Array  # falling


def editable(listing: Listing, directed: bool) -> Editable:
    nodes = len(listing.names)
    kinds_of_nodes = [(place >= nodes, label) for place, label in enumerate(listing.labels)]
    labels: dict[Hashable, int] = {}
    classes = [labels.setdefault(label, len(labels) + 1) for label in kinds_of_nodes]
    values: dict[Hashable, int] = {}
    bundles: dict[tuple[int, int], list[int]] = {}
    for a, c, value in zip(
        listing.starts.tolist(), listing.ends.tolist(), listing.values or [()] * listing.starts.size
    ):
        bundles.setdefault((a, c), []).append(values.setdefault(value, len(values) + 1))
    kinds: dict[tuple[int, ...], int] = {(): 0}
    listed = [(a, c, kinds.setdefault(tuple(sorted(own)), len(kinds))) for (a, c), own in bundles.items()]
    starts, ends, codes = np.array(listed, np.int64).reshape(-1, 3).T
    graph = EditGraph(np.array(classes, np.int64), starts, ends, codes, list(kinds), [])
    is_counted = directed | (listing.starts <= listing.ends)
    touched = np.append(listing.starts[is_counted], listing.ends[is_counted])
    degrees = np.sort(np.bincount(touched, minlength=len(classes)))[::-1]
    return Editable(graph, list(labels), list(values), directed, Counter(kinds_of_nodes), degrees)


def _unit_costs(first: list[Hashable], second: list[Hashable]) -> Array:
    table = np.ones((len(first) + 1, len(second) + 1))
    table[0, 0] = 0
    places = {value: place for place, value in enumerate(second, 1)}
    for place, value in enumerate(first, 1):
        if value in places:
            table[place, places[value]] = 0
    return table


def all_edits(own: Editable) -> float:
    """Return the cost of deleting the whole network."""
    return own.graph.size + float(own.degrees.sum()) / 2


def problem(first: Editable, second: Editable) -> EditProblem:
    nodes = _unit_costs(first.labels, second.labels)
    own, other = (np.array([label[0] for label in side.labels]) for side in (first, second))  # type: ignore[index]
    nodes[1:, 1:][own[:, None] != other] = math.inf
    edges = _unit_costs(first.values, second.values)
    return priced(first.graph, second.graph, nodes, edges, first.directed, all_edits(first) + all_edits(second))


class Histograms:
    """The labels and degrees of a collection, so that one network can be compared with all of it at once."""

    def __init__(self, networks: Sequence[Editable]) -> None:
        self._sizes = np.array([own.graph.size for own in networks])
        self._degrees = np.zeros((len(networks), self._sizes.max()), np.int32)
        for place, own in enumerate(networks):
            self._degrees[place, : own.degrees.size] = own.degrees
        self._labels = HistogramIndex([own.label_counts for own in networks])

    def lower_bounds(self, query: Editable) -> Array:
        """Return a lower bound on the edit distance from the query to each member.

        Each node without an equally labelled partner needs an edit. An edit of an edge changes the sum of degrees by 2.
        Degrees that must rise need insertions, and those that must fall need deletions.
        """
        edits = np.maximum(self._sizes, query.graph.size) - self._labels.intersections(query.label_counts)
        width = self._degrees.shape[1]
        changes = self._degrees - np.pad(query.degrees, (0, width))[:width]
        rises = np.maximum(changes, 0).sum(1)
        falls = np.maximum(-changes, 0).sum(1) + query.degrees[width:].sum()
        return edits + np.ceil(rises / 2) + np.ceil(falls / 2)
