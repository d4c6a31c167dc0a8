"""Line formats that no library of ours reads rightly: Pajek, METIS, DIMACS and SIF."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..adapters.edge_list import EdgeList, from_records
from ..adapters.tabular.repeats import merged
from . import limits, spelling
from .documents import by_label
from .hints import Hints, quoted

Edge = tuple[int, int, dict[str, Any]]
_WORDS = re.compile(r'"([^"]*)"|(\S+)')


def _lines(text: str, comments: tuple[str, ...]) -> Iterator[tuple[int, str]]:
    numbered = enumerate(map(str.strip, text.split("\n")), 1)
    return ((number, line) for number, line in numbered if not line.startswith(comments))


def _count(word: str, line: int, most: float = limits.LARGEST) -> int:
    if not (spelling.is_count(word) and int(word) <= most):
        raise ValueError(f"line {line}: {quoted(word)} is not a whole number up to {most:,}")
    return int(word)


def _node_count(word: str, line: int) -> int:
    limits.require(count := _count(word, line), limits.NODE_COST, f"a graph with {count:,} nodes")
    return count


def _node(word: str, line: int, count: int) -> int:
    if not (number := _count(word, line, count)):
        raise ValueError(f"line {line} names node 0, but this format counts from 1")
    return number - 1


def _weight(word: str, line: int) -> dict[str, Any]:
    if spelling.is_count(word):
        return {"weight": int(word)}
    return {"weight": spelling.numbers([word], "," if "," in word else ".", lambda _: f"line {line}").item()}


def read_pajek(text: str, hints: Hints) -> EdgeList:
    """networkx loses the direction where a file has both arcs and edges, and knows neither lists nor two modes."""
    nodes, edges, one_way = list[dict[str, Any]](), list[Edge](), list[bool]()
    section, relation, row, first_mode = "", dict[str, Any](), 0, 0
    for number, line in _lines(text, ("%",)):
        if not (words := [enclosed or bare for enclosed, bare in _WORDS.findall(line)]):
            continue
        if line.startswith("*"):
            section, row = words[0][1:].lower(), 0
            relation = {"relation": words[-1]} if words[1:] and words[1].startswith(":") else {}
            if section in ("partition", "vector", "permutation", "cluster"):
                break
            if section == "vertices":
                if nodes:
                    raise ValueError(f"line {number} starts a second network")
                nodes = [{} for _ in range(_node_count("".join(words[1:2]), number))]
                first_mode = _count(words[2], number, len(nodes)) if words[2:] else 0
                for place, record in enumerate(nodes if first_mode else ()):
                    record["bipartite"] = int(place >= first_mode)
        elif section == "vertices":
            nodes[_node(words[0], number, len(nodes))].update({"label": words[1]} if words[1:] else {})
        elif section in ("arcs", "edges") and words[1:]:
            weight = _weight(words[2], number) if words[2:] and spelling.is_number(words[2]) else {}
            edges.append((_node(words[0], number, len(nodes)), _node(words[1], number, len(nodes)), relation | weight))
        elif section in ("arcslist", "edgeslist"):
            start, *others = (_node(word, number, len(nodes)) for word in words)
            edges += [(start, other, relation) for other in others]
        elif section == "matrix" and len(words) == len(nodes) - first_mode and row < (first_mode or len(nodes)):
            cells = [(first_mode + place, _weight(word, number)) for place, word in enumerate(words)]
            edges += [(row, column, relation | weight) for column, weight in cells if weight["weight"]]
            row += 1
        elif section not in ("network", "description"):
            raise ValueError(f"line {number} does not fit its section" if section else "it has no *Vertices line")
        one_way += [section.startswith("arcs") or (section == "matrix" and not first_mode)] * (
            len(edges) - len(one_way)
        )
    found = by_label(from_records(range(1, len(nodes) + 1), edges, False, nodes), "label")
    return found.with_arcs(np.array(one_way)) if any(one_way) else found


def read_metis(text: str, hints: Hints) -> EdgeList:
    """A line for each node, with its neighbours. Each edge stands at both of its ends."""
    lines = list(_lines(text.lstrip(), ("%",)))
    if not lines or not 2 <= len(top := lines[0][1].split()) <= 4:
        raise ValueError("it does not start with METIS's numbers of nodes and edges")
    n, m = _node_count(top[0], lines[0][0]), _count(top[1], lines[0][0])
    sized, heavy, weighted = (digit == "1" for digit in "".join(top[2:3]).zfill(3)[-3:])
    skipped = sized + heavy * (_count(top[3], lines[0][0]) if top[3:] else 1)
    if extra := [number for number, line in lines[n + 1 :] if line]:
        raise ValueError(f"line {extra[0]} is beyond the {n:,} nodes that its first line announces")
    edges = list[Edge]()
    for start, (number, line) in enumerate(lines[1:]):
        words = line.split()[skipped:]
        if weighted and len(words) % 2:
            raise ValueError(f"line {number} has a neighbour without a weight")
        weights = [_weight(word, number) for word in words[1::2]] if weighted else [{}] * len(words)
        edges += [(start, _node(word, number, n), own) for word, own in zip(words[:: 1 + weighted], weights)]
    pairs = {edge[:2] for edge in edges}
    if len(edges) != 2 * m or any((c, a) not in pairs for a, c in pairs):
        raise ValueError(f"it announces {m:,} edges, each to be listed from both ends, and lists {len(edges):,} ends")
    return from_records(range(1, n + 1), [edge for edge in edges if edge[0] <= edge[1]], False)


def read_dimacs(text: str, hints: Hints) -> EdgeList:
    """``e`` lines are edges, and ``a`` lines arcs. An arc of a flow problem has its capacity for a weight."""
    n, edges, one_way, lines = 0, list[Edge](), list[bool](), list[int]()
    for number, line in _lines(text, ("c", "%", "#")):
        words = line.split()
        if words[:1] == ["p"] and len(words) > 2:
            n = _node_count(words[2], number)
        elif words[:1] in (["e"], ["a"]) and len(words) > 2 or (words and words[0].isdecimal() and len(words) > 1):
            start, end, *rest = words[not words[0].isdecimal() :]
            weight = _weight(rest[1] if len(rest) > 2 else rest[0], number) if rest else {}
            edges.append((_node(start, number, n), _node(end, number, n), weight))
            one_way.append(words[0] == "a")
            lines.append(number)
        elif words and words[0] not in ("n", "v", "d", "x"):
            raise ValueError(f"line {number} is no line of DIMACS")
    found = from_records(range(1, n + 1), edges, False)
    if any(one_way):
        return found.with_arcs(np.array(one_way))
    found = replace(found, directed=bool(hints.directed))
    return merged(found, (), "sum" if hints.sum_repeats else "once", lambda row: f"line {lines[row]}")


def read_sif(text: str, hints: Hints) -> EdgeList:
    """A node, a kind of interaction, and its partners. Tabs divide them if there are any, and else spaces."""
    places, edges, delimiter = dict[str, int](), list[Edge](), "\t" if "\t" in text else None
    for number, line in _lines(text, ()):
        cells = [cell.strip() for cell in line.split(delimiter) if cell.strip()]
        if len(cells) == 2:
            raise ValueError(f"line {number} has an interaction but no partner; for two columns pass --format edges")
        nodes = [places.setdefault(name, len(places)) for name in cells[:1] + cells[2:]]
        edges += [(nodes[0], other, {"interaction": cells[1]}) for other in nodes[1:]]
    found = from_records(tuple(places), edges, bool(hints.directed))
    return merged(found, ["interaction"], "sum" if hints.sum_repeats else "once", str)
