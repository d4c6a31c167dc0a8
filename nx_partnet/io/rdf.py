"""RDF, parsed by rdflib. Resources are nodes, statements between them are arcs, and literals are attributes."""

import re
from decimal import Decimal
from typing import Any

from ..adapters.edge_list import EdgeList
from ..model import checks
from . import building, limits
from .building import NamedEdge, Record
from .hints import Hints, parsing

_TERM = r'(?:<[^\s>]*>|_:\S+|"(?:[^"\\\n]|\\.)*"\S*)'
_QUAD = re.compile(rf"(?m)^(?:{_TERM}[ \t]+){{4}}\.[ \t]*$")


def _syntax(text: str) -> str:
    """Choose rdflib's parser. That for TriG also reads Turtle and N-Triples."""
    if re.match(r"\s*<(\?xml|!|(\w+:)?RDF\b)", text):
        limits.check_xml(text)
        return "xml"
    return "nquads" if _QUAD.search(text) else "trig"


def _statements(text: str) -> list[tuple[Any, Any, Any]]:
    """Return each statement once, in the file's order, which rdflib's graphs do not keep."""
    rdflib = checks.extra("rdflib", "formats")
    from rdflib.store import TripleAddedEvent

    graph = rdflib.Graph()
    statements: list[tuple[Any, Any, Any]] = []
    graph.store.dispatcher.subscribe(TripleAddedEvent, lambda event: statements.append(event.triple))
    syntax = _syntax(text)
    with parsing("RDF"):
        graph.parse(data=re.sub(r"^\s*<\?xml[^>]*>", "", text), format=syntax, publicID="file:///")
    return list(dict.fromkeys(statements))


def read_rdf(text: str, hints: Hints) -> EdgeList:
    """Read RDF, naming nodes by their full IRIs. Of several literals under one predicate, the first is kept."""
    statements = _statements(text)
    from rdflib import BNode, Literal

    blanks: dict[Any, str] = {}

    def name(term: Any) -> str:
        return blanks.setdefault(term, f"_:b{len(blanks)}") if isinstance(term, BNode) else str(term)

    nodes: dict[str, Record] = {}
    edges: list[NamedEdge] = []
    for subject, predicate, term in statements:
        record = nodes.setdefault(name(subject), {})
        if not isinstance(term, Literal):
            edges.append((name(subject), name(term), {"predicate": str(predicate)}))
        elif isinstance(term.value, int | float | Decimal):
            record.setdefault(str(predicate), float(term.value) if isinstance(term.value, Decimal) else term.value)
        else:
            record.setdefault(str(predicate), str(term))
    return building.from_named(nodes, edges, True)
