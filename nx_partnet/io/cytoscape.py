"""Cytoscape's two kinds of JSON: the elements of Cytoscape.js, and CX."""

from typing import Any

from ..adapters.edge_list import EdgeList
from . import building
from .building import Record
from .hints import Hints

_NUMBERS = ("double", "float", "integer", "long")
_OF_CX = {"numberVerification", "CXVersion", "metaData"}


def has_elements(document: Any) -> bool:
    if isinstance(document, dict) and "elements" in document:
        return True
    nodes = document.get("nodes") if isinstance(document, dict) else document
    first = nodes[0] if isinstance(nodes, list) and nodes else None
    return isinstance(first, dict) and isinstance(first.get("data"), dict) and not {"id", "source"} & set(first)


def read_elements(document: Any, hints: Hints) -> EdgeList:
    """Read the elements of Cytoscape.js. networkx's own reader needs keys that only its own writer adds."""
    elements = document.get("elements", document) if isinstance(document, dict) else document
    elements = elements if isinstance(elements, list) else elements.get("nodes", []) + elements.get("edges", [])
    records = [dict(element["data"]) for element in elements]
    nodes = {str(own["id"]): own for own in records if "source" not in own or "target" not in own}
    links = [own for own in records if "source" in own and "target" in own]
    edges = [(str(own.pop("source")), str(own.pop("target")), own) for own in links]
    directed = document.get("directed", hints.directed) if isinstance(document, dict) else hints.directed
    return building.by_label(building.from_named(nodes, edges, bool(directed)), "name", "shared_name", "label")


def is_cx(document: Any) -> bool:
    """Whether the document is a list of CX aspects, each under its name."""
    if not isinstance(document, list) or not all(isinstance(aspect, dict) for aspect in document):
        return False
    return any(_OF_CX & set(aspect) or set(aspect) == {"nodes"} for aspect in document)


def _aspect(document: list[Record], name: str) -> list[Record]:
    """Return the records of an aspect, which may come in several parts."""
    return [record for aspect in document for record in aspect.get(name, ())]


def _records(document: list[Record], kind: str, short_names: dict[str, str]) -> dict[Any, Record]:
    """Return the attributes of nodes or edges by id. Version 1 lists them apart, and version 2 may use aliases."""
    declared = {
        name: own
        for part in _aspect(document, "attributeDeclarations")
        for name, own in part.get(f"{kind}s", {}).items()
    }
    aliases = {own["a"]: name for name, own in declared.items() if "a" in own}
    defaults = {name: own["v"] for name, own in declared.items() if "v" in own}
    records = {}
    for own in _aspect(document, f"{kind}s"):
        record = defaults | {name: own[short] for short, name in short_names.items() if short in own}
        record |= {aliases.get(name, name): value for name, value in own.get("v", {}).items()}
        records[own["@id" if "@id" in own else "id"]] = record
    for own in _aspect(document, f"{kind}Attributes"):
        value = building.typed(str(own["v"])) if own.get("d") in _NUMBERS else own.get("v")
        for owner in own["po"] if isinstance(own["po"], list) else [own["po"]]:
            records[owner][own["n"]] = value
    return records


def read_cx(document: list[Record], hints: Hints) -> EdgeList:
    """Read a CX document, which does not say whether its edges have a direction."""
    nodes = _records(document, "node", {"n": "name", "r": "represents"})
    records = _records(document, "edge", {"i": "interaction"})
    edges = [(own["s"], own["t"], records[own.get("@id", own.get("id"))]) for own in _aspect(document, "edges")]
    return building.by_label(building.from_named(nodes, edges, bool(hints.directed)), "name", "represents")
