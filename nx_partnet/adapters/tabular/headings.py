"""What the names of columns and attributes say about their roles."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any

PAIRED_AMONG = 100  # cells of a row that may be data, since every two of them are compared


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


SOURCES = _set("source src from start origin orig sender pre presynaptic ego parent quelle von origen")
TARGETS = _set("target tgt trg dst dest destination to end receiver recipient post postsynaptic alter child ziel nach")
_EITHER = _set("head tail")  # graph theory's edges run from the tail, and knowledge graphs' from the head
_OF_STATEMENTS = (("subject", "object"), ("subj", "obj"))
TRIPLES = (("s", "p", "o"), ("h", "r", "t"), ("e1", "rel", "e2"))
_MARKERS = list(map(_set, ("a b", "1 2", "i j", "u v", "x y", "one two", "left right")))
_NODES = _set("node vertex id name gene protein interactor user author person label symbol")
CALLED_WEIGHT = ("weight", "weights", "edgeweight", "gewicht", "poids", "peso")
WEIGHTS = (*CALLED_WEIGHT, "w", "value", "score", "combinedscore", "similarity", "strength", "count", "confidence")
_TIMES = _set("t ts time timestamp date datetime datum year month day hour epoch unixts timeset")
_INDEX = re.compile(r"(unnamed\d+|level\d|index|idx|row|rownames?|(row|edge|link)?(id|no|nr)|suid|x|\d)?")
_NO_WEIGHTS = _set(
    "type kind layer class category group relation interaction label name key id suid sign color colour size width "
    "penwidth thickness fontsize len minlen pmid pubmed predicate rel"
)


def plain(name: Any) -> str:
    """Return a name without case or punctuation."""
    return re.sub(r"[\W_]", "", str(name).lower())


def words(name: Any) -> tuple[str, ...]:
    """
    >>> words("FromNodeId"), words("gene_A2")
    (('from', 'node', 'id'), ('gene', 'a', '2'))
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\D)(?=\d)|(?<=\d)(?=\D)", " ", str(name)).lower()
    joined = re.fullmatch(rf"({'|'.join(SOURCES | TARGETS)})(node)?(id)?|({'|'.join(_NODES)})([ab]|one|two)", spaced)
    return tuple(filter(None, joined.groups() if joined else re.split(r"[\W_]+", spaced)))


def is_time(name: Any) -> bool:
    return not _TIMES.isdisjoint(words(name))


def is_index(name: Any) -> bool:
    """Whether this is a name that pandas, R or Gephi gives to a column that numbers the rows."""
    return bool(_INDEX.fullmatch(plain(name)))


def is_series(header: Sequence[Any]) -> bool:
    """Whether the names only count, as R's ``V1, V2, V3`` and pandas' ``0, 1, 2`` do."""
    stems = {re.sub(r"\d+$", "#", plain(name)) for name in header} - {"", "unnamed#"}
    return len(stems) == 1 and stems.pop() in ("#", "v#", "x#", "col#", "column#", "var#", "f#", "field#")


def _leads(own: set[str], other: set[str]) -> bool:
    """Whether the first words name an edge's start, and the others its end."""
    return bool(own & SOURCES and other & TARGETS) or (*own, *other) in _OF_STATEMENTS


def paired(header: Sequence[str]) -> list[tuple[int, int]]:
    """Return the pairs of columns whose names differ only in which end they mean, with the likeliest pair first."""
    parts, found = list(map(words, header)), []
    for i, j in itertools.combinations(range(len(header)), 2):
        own, other = set(parts[i]) - set(parts[j]), set(parts[j]) - set(parts[i])
        if len(own) == len(other) == 1 or (own | other) - _NODES <= SOURCES | TARGETS:
            forward, backward = _leads(own, other), _leads(other, own)
            if forward or backward or own | other == _EITHER or (own | other in _MARKERS and not is_series(header)):
                rest = set(parts[i]) & set(parts[j])
                rank = (
                    is_time(header[i]),
                    "official" not in rest,
                    not (forward or backward) or not rest <= _NODES,
                    len(rest - _NODES),
                )
                found.append((rank, (j, i) if backward else (i, j)))
    return [pair for _, pair in sorted(found, key=lambda entry: entry[0])]


def names_columns(cells: Sequence[str]) -> bool:
    """Whether a row holds the usual names of an edge table's columns. Nodes can be called ``a`` or ``node1`` too."""
    if any(plain(cell) in CALLED_WEIGHT for cell in cells[2:]) or tuple(map(plain, cells)) in TRIPLES:
        return True
    for i, j in paired(cells[:PAIRED_AMONG]):
        own, shared = set(words(cells[i])), set(words(cells[i])) & set(words(cells[j]))
        if own & (SOURCES | TARGETS | _EITHER | {"subject", "subj"}) or (
            shared & _NODES and "1" not in own and "2" not in own
        ):
            return True
    return False


def weight_among(numeric: Iterable[Any]) -> Any:
    """Choose the numeric attribute that is called a weight, or else the only one that could be one."""
    numeric = list(numeric)
    if named := sorted((name for name in numeric if plain(name) in WEIGHTS), key=lambda n: WEIGHTS.index(plain(n))):
        return "weight" if "weight" in named else named[0]
    others = [name for name in numeric if not is_time(name) and _NO_WEIGHTS.isdisjoint(words(name))]
    return others[0] if len(others) == 1 else None
