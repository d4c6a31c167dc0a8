"""The Hypergraph Interchange Format (Coll et al., 2025), checked against its schema's rules without a download."""

import itertools
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from ..adapters.hypergraph import from_cells
from ..adapters.relations import Edges, Relations
from ..model import checks
from .hints import quoted

Rule = tuple[Callable[[Any], bool], str]

_MOST_IMPLIED = 10**7
_NAME: Rule = (lambda v: type(v) in (str, int) or (type(v) is float and v.is_integer()), "a string or an integer")
_NUMBER: Rule = (
    lambda v: type(v) in (int, float) and abs(v) <= checks.LARGEST_VALUE,
    f"a number up to {checks.LARGEST_VALUE:g}",
)
_OBJECT: Rule = (lambda v: isinstance(v, dict), "an object")
_ARRAY: Rule = (lambda v: isinstance(v, list), "an array")
_EXTRAS = {"weight": _NUMBER, "attrs": _OBJECT}


def _one_of(*values: str) -> Rule:
    return lambda v: v in values, f"one of {', '.join(values)}"


_TOP = {
    "network-type": _one_of("undirected", "directed", "asc"),
    "metadata": _OBJECT,
    "incidences": _ARRAY,
    "nodes": _ARRAY,
    "edges": _ARRAY,
}
_INCIDENCE = {"edge": _NAME, "node": _NAME, "direction": _one_of("head", "tail"), **_EXTRAS}


def _check(record: Any, where: str, rules: dict[str, Rule], required: tuple[str, ...]) -> None:
    if not isinstance(record, dict):
        raise ValueError(f"{where} must be an object")
    for field, value in record.items():
        if field not in rules:
            raise ValueError(f"{where} has the unknown field {field!r}")
        if not rules[field][0](value):
            raise ValueError(f"field {field!r} of {where} must be {rules[field][1]}, not {quoted(value)}")
    if missing := [repr(field) for field in required if field not in record]:
        raise ValueError(f"{where} lacks the required field {' and '.join(missing)}")


def _add_faces(cells: dict[tuple[bool, Hashable, Hashable], Any], edges: dict[Hashable, dict[str, Any]]) -> None:
    """Add every subset of two or more nodes of each face, since a simplicial complex may list only the largest."""
    members: dict[Hashable, list[Hashable]] = {}
    for _, node, edge in cells:
        members.setdefault(edge, []).append(node)
    implied = sum(len(nodes) * 2 ** min(len(nodes) - 1, 64) for nodes in members.values())
    if implied > _MOST_IMPLIED:
        largest = max(map(len, members.values()))
        raise ValueError(
            f"its simplices, of up to {largest} nodes, imply over {_MOST_IMPLIED:,} incidences, which is the limit; "
            "make its network-type undirected to read only those listed"
        )
    seen, names = set(map(frozenset, members.values())), (f"face {number}" for number in itertools.count())
    for nodes in members.values():
        for face in (face for size in range(len(nodes) - 1, 1, -1) for face in itertools.combinations(nodes, size)):
            if frozenset(face) not in seen:
                seen.add(frozenset(face))
                edges[name := next(name for name in names if name not in edges)] = {}
                cells.update({(False, node, name): {} for node in face})


def read_hif(document: Any, weight: str | None = "weight") -> Relations:
    """Read every node and hyperedge, including isolated and empty ones, and the faces that a complex implies."""
    _check(document, "the HIF file", _TOP, ("incidences",))
    tables: list[dict[Hashable, dict[str, Any]]] = [{}, {}]
    for table, kind in zip(tables, ("node", "edge")):
        for position, record in enumerate(document.get(f"{kind}s", [])):
            _check(record, f"{kind}s[{position}]", {kind: _NAME, **_EXTRAS}, (kind,))
            own = {"weight": record["weight"]} if "weight" in record else {}
            table.setdefault(record[kind], {}).update(record.get("attrs", {}) | own)
    cells: dict[tuple[bool, Hashable, Hashable], Any] = {}
    for position, record in enumerate(document["incidences"]):
        _check(record, f"incidences[{position}]", _INCIDENCE, ("edge", "node"))
        tables[0].setdefault(record["node"], {})
        tables[1].setdefault(record["edge"], {})
        properties = {name: x for name, x in record.get("attrs", {}).items() if name != "direction"}
        properties |= {name: record[name] for name in ("weight", "direction") if name in record}
        value = properties.get(weight, 1)
        if not _NUMBER[0](value):
            raise ValueError(f"field {weight!r} of incidences[{position}] must be {_NUMBER[1]}")
        if (
            cells.setdefault((record.get("direction") == "head", record["node"], record["edge"]), properties).get(
                weight, 1
            )
            != value
        ):
            raise ValueError(
                f"incidences[{position}] repeats an earlier one with another {weight!r}; --weight none ignores it"
            )
    if document.get("network-type") == "asc":
        _add_faces(cells, tables[1])
    nodes, edges = ({name: place for place, name in enumerate(table)} for table in tables)
    places = np.array([(nodes[node], edges[edge]) for _, node, edge in cells], np.int64).reshape(-1, 2).T
    listed = Edges(places[0], places[1], list(cells.values()))
    return from_cells([tuple(nodes), tuple(edges)], listed, lambda i: list(tables[i].values()), weight)
