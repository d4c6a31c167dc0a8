"""Graphviz's DOT, parsed by pydot. networkx's own conversion drops subgraphs and defaults, and keeps ports in names."""

import contextlib
import io
import itertools
import re
from typing import Any

from ..adapters.edge_list import EdgeList, from_records
from ..model import checks
from .documents import by_label
from .hints import Hints, parsing

_DEEPEST = 8  # pydot's time doubles with each level of subgraphs
_LARGEST = 2**22  # characters; it takes about a second for 30,000
_QUOTED = r'"(?:[^"\\]|\\.)*"'


def _unquoted(text: Any) -> str:
    text = str(text)
    return text[1:-1].replace('\\"', '"').replace("\\\n", "") if re.fullmatch(_QUOTED, text, re.DOTALL) else text


class _Walk:
    def __init__(self) -> None:
        self.nodes: dict[str, dict[str, str]] = {}
        self.edges: list[tuple[str, str, dict[str, str]]] = []

    def _end(self, end: Any, defaults: dict[str, dict[str, str]]) -> list[str]:
        if not isinstance(end, str):
            return self.graph(end, defaults)
        found = re.match(rf"{_QUOTED}|<.*>|[^:]*", end, re.DOTALL)  # what follows is a port
        self.nodes.setdefault(name := _unquoted(found[0] if found else end), dict(defaults["node"]))
        return [name]

    def graph(self, graph: Any, defaults: dict[str, dict[str, str]]) -> list[str]:
        """Take in a graph's statements in their order, and return its nodes."""
        defaults, held = dict(defaults), []
        parts = [part for kind in ("nodes", "edges", "subgraphs") for own in graph[kind].values() for part in own]
        for part in sorted(parts, key=lambda part: part["sequence"] or 0):
            given = {_unquoted(key): _unquoted(value) for key, value in part["attributes"].items()}
            if part["type"] == "edge":
                ends = [self._end(end, defaults) for end in part["points"]]
                self.edges += [(u, v, defaults["edge"] | given) for u, v in itertools.product(*ends)]
                held += ends[0] + ends[1]
            elif part["type"] != "node":
                held += self.graph(part, defaults)
            elif part["name"] in ("node", "edge", "graph"):
                defaults[part["name"]] = defaults.get(part["name"], {}) | given
            else:
                held += self._end(part["name"], defaults)
                self.nodes[held[-1]] |= given
        return list(dict.fromkeys(held))


def read_dot(text: str, hints: Hints) -> EdgeList:
    pydot, said, walk = checks.extra("pydot", "formats"), io.StringIO(), _Walk()
    if len(text) > _LARGEST:
        raise ValueError(f"DOT files may hold {_LARGEST / 1e6:.0f} MB; convert it with Graphviz's gv2gml")
    braces = re.findall(r"[{}]", re.sub(_QUOTED, "", text))
    if max(itertools.accumulate(1 if brace == "{" else -1 for brace in braces), default=0) > _DEEPEST:
        raise ValueError(f"it is nested more than {_DEEPEST} deep")
    # pydot passes attributes as keywords, and these clash with its own unless they are quoted.
    text = re.sub(rf"{_QUOTED}|\b(name|src|dst|obj_dict)(?=\s*=)", lambda m: f'"{m[1]}"' if m[1] else m[0], text)
    with parsing("DOT"), contextlib.redirect_stdout(said):  # pydot prints its complaints
        graphs = pydot.graph_from_dot_data(text)
    if not graphs or len(graphs) > 1:
        cause = f"it holds {len(graphs)} graphs" if graphs else said.getvalue().strip().split("\n")[-1]
        raise ValueError(f"it is not valid DOT with one graph: {cause}")
    with parsing("DOT"):
        walk.graph(graphs[0].obj_dict, {"node": {}, "edge": {}})
    directed, places = graphs[0].get_type() == "digraph", {name: place for place, name in enumerate(walk.nodes)}
    edges = [(places[u], places[v], given) for u, v, given in walk.edges]
    if graphs[0].obj_dict["strict"]:  # one edge to a pair, with the last word
        edges = list({edge[:2] if directed else frozenset(edge[:2]): edge for edge in edges}.values())
    found = from_records(tuple(places), edges, directed, list(walk.nodes.values()))
    numbered = all(name.isdecimal() for name in places)  # as by igraph
    return by_label(found, "name", "label") if numbered else found
