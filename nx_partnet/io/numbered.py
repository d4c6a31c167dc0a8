"""Line formats that no library of ours reads: METIS, LAD, DIMACS and SIF."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..adapters.edge_list import EdgeList, from_records
from ..adapters.tabular.repeats import merged
from . import building
from .hints import Hints

Edge = tuple[int, int, dict[str, Any]]


def read_metis(text: str, hints: Hints) -> EdgeList:
    """Read METIS, which has a line of neighbours for each node. Each edge is listed at both ends."""
    lines = list(building.lines_of(text.lstrip(), ("%",)))
    if not lines or not 2 <= len(top := lines[0][1].split()) <= 4:
        raise ValueError("it does not start with METIS's numbers of nodes and edges")
    n, m = building.node_count(top[0], lines[0][0]), building.count(top[1], lines[0][0])
    sized, heavy, weighted = (digit == "1" for digit in "".join(top[2:3]).zfill(3)[-3:])
    skipped = sized + heavy * (building.count(top[3], lines[0][0]) if top[3:] else 1)
    if extra := [number for number, line in lines[n + 1 :] if line]:
        raise ValueError(f"line {extra[0]} is beyond the {n:,} nodes that its first line announces")
    edges = list[Edge]()
    for start, (number, line) in enumerate(lines[1:]):
        words = line.split()[skipped:]
        if weighted and len(words) % 2:
            raise ValueError(f"line {number} has a neighbour without a weight")
        weights = [building.weight(word, number) for word in words[1::2]] if weighted else [{}] * len(words)
        edges += [
            (start, building.node_place(word, number, n), own) for word, own in zip(words[:: 1 + weighted], weights)
        ]
    pairs = {edge[:2] for edge in edges}
    if len(edges) != 2 * m or any((c, a) not in pairs for a, c in pairs):
        raise ValueError(f"it announces {m:,} edges, each to be listed from both ends, and lists {len(edges):,} ends")
    return from_records(range(1, n + 1), [edge for edge in edges if edge[0] <= edge[1]], False)


def _lad_lists(rows: list[list[int]]) -> tuple[bool, int] | None:
    """Return whether a label precedes each degree and how many numbers each neighbour has, or None if nothing fits."""
    for labelled, step in ((False, 1), (True, 1), (True, 2)):
        if all(len(row) > labelled and len(row) == labelled + 1 + step * row[labelled] for row in rows):
            return labelled, step
    return None


def read_lad(text: str, hints: Hints) -> EdgeList:
    """Read LAD, which has the number of nodes and then each node's degree and neighbours, numbered from 0."""
    lines = [(number, line.split()) for number, line in building.lines_of(text) if line]
    rows = [[building.count(word, number) for word in words] for number, words in lines]
    if not rows or rows[0] != [len(rows) - 1] or not (layout := _lad_lists(rows[1:])):
        raise ValueError("it is not LAD's count of nodes, followed by each node's degree and neighbours")
    labelled, step = layout
    edges = list[Edge]()
    for start, row in enumerate(rows[1:]):
        for at in range(labelled + 1, len(row), step):
            if row[at] >= rows[0][0]:
                raise ValueError(f"line {lines[start + 1][0]} names node {row[at]}, which is beyond the last")
            edges.append((start, row[at], {"label": str(row[at + 1])} if step == 2 else {}))
    nodes = [{"label": str(row[0])} for row in rows[1:]] if labelled else None
    return building.undirected_if_symmetric(from_records(range(rows[0][0]), edges, True, nodes), hints)


def read_dimacs(text: str, hints: Hints) -> EdgeList:
    """Read DIMACS, where ``e`` lines are edges and ``a`` lines are arcs. A capacity becomes the weight."""
    n, edges, one_way, lines = 0, list[Edge](), list[bool](), list[int]()
    for number, line in building.lines_of(text, ("c", "%", "#")):
        words = line.split()
        if words[:1] == ["p"] and len(words) > 2:
            n = building.node_count(words[2], number)
        elif words[:1] in (["e"], ["a"]) and len(words) > 2 or (words and words[0].isdecimal() and len(words) > 1):
            start, end, *rest = words[not words[0].isdecimal() :]
            weight = building.weight(rest[1] if len(rest) > 2 else rest[0], number) if rest else {}
            edges.append((building.node_place(start, number, n), building.node_place(end, number, n), weight))
            one_way.append(words[0] == "a")
            lines.append(number)
        elif words and words[0] not in ("n", "v", "d", "x"):
            raise ValueError(f"line {number} is not valid DIMACS")
    found = from_records(range(1, n + 1), edges, False)
    if any(one_way):
        return found.with_arcs(np.array(one_way))
    found = replace(found, directed=bool(hints.directed))
    return merged(found, (), "sum" if hints.sum_repeats else "once", lambda row: f"line {lines[row]}")


def read_sif(text: str, hints: Hints) -> EdgeList:
    """Read lines of a node, a kind of interaction and its partners, split at tabs if any, and else at spaces."""
    places, edges, delimiter = dict[str, int](), list[Edge](), "\t" if "\t" in text else None
    for number, line in building.lines_of(text, ()):
        cells = [cell.strip() for cell in line.split(delimiter) if cell.strip()]
        if len(cells) == 2:
            raise ValueError(f"line {number} has an interaction but no partner; for two columns pass --format edges")
        nodes = [places.setdefault(name, len(places)) for name in cells[:1] + cells[2:]]
        edges += [(nodes[0], other, {"interaction": cells[1]}) for other in nodes[1:]]
    found = from_records(tuple(places), edges, bool(hints.directed))
    return merged(found, ["interaction"], "sum" if hints.sum_repeats else "once", str)
