"""Pajek's networks and projects. networkx loses the direction of mixed files, and knows neither lists nor two modes."""

import re

import numpy as np

from ..adapters.edge_list import EdgeList, from_records
from . import building, spelling
from .building import Record
from .hints import Hints, remark

Lines = list[tuple[int, list[str]]]
_BESIDE_NETWORKS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def _networks(text: str) -> list[tuple[str, Lines]]:
    """Return the name and the lines of each network. Titles and other parts of a project are left out."""
    networks: list[tuple[str, Lines]] = []
    inside = beside = False
    for number, line in building.lines_of(text, ("%", "#", "/*")):
        if not (words := building.words_of(re.sub(r"^\*\s+", "*", line))):
            continue
        section = words[0].lower()
        if section == "*network":
            networks.append((" ".join(words[1:]), []))
            inside, beside = False, False
        elif section in _BESIDE_NETWORKS:
            inside, beside = False, True
        elif section == "*vertices" and not beside:
            if not networks or networks[-1][1]:
                networks.append(("", []))
            inside = True
        if inside:
            networks[-1][1].append((number, words))
    return [network for network in networks if network[1]]


def _chosen(networks: list[tuple[str, Lines]], member: str | None) -> Lines:
    if not networks:
        raise ValueError("it has no *Vertices line")
    names = [name or str(number) for number, (name, _) in enumerate(networks, 1)]
    if member is None:
        if len(networks) > 1:
            remark(f"the first of {len(networks)} networks (see --member)")
        return networks[0][1]
    for number, (name, lines) in enumerate(networks, 1):
        if member in (name, str(number)):
            return lines
    raise ValueError(f"its networks are {', '.join(map(repr, names))}; name one with --member")


class _Network:
    """A network that is being read, one line at a time."""

    def __init__(self, line: int, heading: list[str], first_id: int) -> None:
        self.nodes: list[Record] = [{} for _ in range(building.node_count("".join(heading[1:2]), line))]
        self.edges: list[tuple[int, int, Record]] = []
        self.one_way: list[bool] = []
        self.first_id = first_id
        self._first_mode = building.count(heading[2], line, len(self.nodes)) if heading[2:] else 0
        self._labelled: dict[str, int] = {}
        self._section = "vertices"
        self._relation: Record = {}
        self._row = 0
        for place, record in enumerate(self.nodes if self._first_mode else ()):
            record["bipartite"] = int(place >= self._first_mode)

    def _node(self, word: str, line: int) -> int:
        if not spelling.is_count(word) and word in self._labelled:
            return self._labelled[word]
        if self.first_id == 0:
            return building.count(word, line, len(self.nodes) - 1)
        return building.node_place(word, line, len(self.nodes))

    def _join(self, start: int, end: int, weight: Record) -> None:
        self.edges.append((start, end, self._relation | weight))
        self.one_way.append(self._section.startswith("arcs") or (self._section == "matrix" and not self._first_mode))

    def _fits_matrix(self, words: list[str]) -> bool:
        return len(words) == len(self.nodes) - self._first_mode and self._row < (self._first_mode or len(self.nodes))

    def take(self, line: int, words: list[str]) -> None:
        if words[0].startswith("*"):
            self._section = words[0][1:].lower()
            self._relation = {"relation": words[-1]} if words[1:] and words[1].startswith(":") else {}
            self._row = 0
        elif self._section == "vertices":
            place = self._node(words[0], line)
            if words[1:]:
                self.nodes[place]["label"] = words[1]
                self._labelled[words[1]] = place
        elif self._section in ("arcs", "edges") and words[1:]:
            weight = building.weight(words[2], line) if words[2:] and spelling.is_number(words[2]) else {}
            self._join(self._node(words[0], line), self._node(words[1], line), weight)
        elif self._section in ("arcslist", "edgeslist"):
            start, *others = (self._node(word, line) for word in words)
            for other in others:
                self._join(start, other, {})
        elif self._section == "matrix" and self._fits_matrix(words):
            for place, word in enumerate(words):
                if (weight := building.weight(word, line))["weight"]:
                    self._join(self._row, self._first_mode + place, weight)
            self._row += 1
        elif self._section != "description":
            raise ValueError(f"line {line} does not fit its section")


def read_pajek(text: str, hints: Hints) -> EdgeList:
    """Read a Pajek file. Vertices are numbered from 1, unless the first that is listed is 0."""
    (line, heading), *lines = _chosen(_networks(text), hints.member)
    network = _Network(line, heading, 0 if lines and lines[0][1][0] == "0" else 1)
    for line, words in lines:
        network.take(line, words)
    ids = range(network.first_id, network.first_id + len(network.nodes))
    found = building.by_label(from_records(ids, network.edges, False, network.nodes), "label")
    return found.with_arcs(np.array(network.one_way)) if any(network.one_way) else found
