"""Which format a file has: by its content where that tells, and else by its suffix."""

import re
from pathlib import PurePath

from . import packing

_SUFFIXES = {"hyperedges", "hif", "json", "graphml", "gml", "mtx", "gexf", "sif", "adjlist", "metis"}
_LEAD = r"(?:\s|[#%].*\n)*+"  # comments and empty lines
_STARTS = {
    "mtx": r"(?i)\s*%%?matrixmarket",
    "pajek": rf"(?i){_LEAD}\*(vertices|network)\b",
    "leda": rf"{_LEAD}LEDA\.GRAPH",
    "dimacs": r"(?:\s|c(?:\s.*)?\n|c\b.*\n)*+p\s+[a-z]+\s+\d+\s+\d+\s*\n",
    "dot": r"""(?is)(?:\s|(?://|\#)[^\n]*\n|/\*.*?\*/)*+(strict\s+)?(di)?graph\s*("[^"]*"|[\w.]+)?\s*\{(?![ ]*')""",
    "gexf": r"(?s)\s*(<[?!].*?)?<gexf\b",
    "graphml": r"(?s)\s*(<[?!].*?)?<graphml\b",
    "json": r'\s*(\{\s*["}]|\[\s*[\[{])',
    "gml": r"(?ms).*?^[ \t]*graph\s*\[",
    "adjlist": r"#.*\n# GMT .*\n# ",  # as networkx heads them
}
_BY_CONTENT = 2**14  # characters


def of_bytes(data: bytes) -> str | None:
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    return "parquet" if data.startswith(b"PAR1") and data.endswith(b"PAR1") else packing.zip_kind(data)


def _is_metis(text: str, suffixes: list[str]) -> bool:
    """A first line of two to four integers, whose first is the number of lines below; and lines of varying length."""
    lines = [line.split() for line in text[:_BY_CONTENT].lstrip().split("\n") if not line.startswith("%")]
    if not lines or not 2 <= len(lines[0]) <= 4 or not all(word.isdecimal() for line in lines for word in line):
        return False
    ragged = len({len(line) for line in lines[1:-1] if line}) > 1
    if not ragged and "graph" not in suffixes or len(lines[0][0]) > 12:
        return False
    n, below = int(lines[0][0]), text.strip().count("\n") - text.count("%")
    return (
        (ragged and "graph" in suffixes)
        or below <= n <= text.count("\n") + 1
        and (ragged or lines[0][1] != str(below) or len(lines[1]) == 2 and _is_ring_list(lines))
    )


def _is_ring_list(lines: list[list[str]]) -> bool:
    """With two neighbours each, METIS looks like an edge list under its size; but its lines name each other."""
    rows = dict(enumerate(lines[1:], 1))
    return all(str(place) in rows.get(int(word), [str(place)]) for place, row in rows.items() for word in row)


def of_text(text: str, name: str) -> str | None:
    """None for a table."""
    suffixes, start = [suffix.lower()[1:] for suffix in PurePath(name).suffixes], text[:_BY_CONTENT] + "\n"
    if "hyperedges" in suffixes or "hif" in suffixes:
        return "hyperedges" if "hyperedges" in suffixes else "hif"
    for kind, pattern in _STARTS.items():
        if re.match(pattern, start):
            return kind
    if named := [suffix for suffix in suffixes[-1:] if suffix in _SUFFIXES] or ["dot"] * (
        suffixes[-1:] in (["dot"], ["gv"])
    ):
        return named[0]
    if re.match(r"\s*<(\?xml|!doctype|html)", start, re.IGNORECASE):
        raise ValueError("it is XML or HTML, but neither GraphML nor GEXF")
    return "metis" if _is_metis(text, suffixes) else None
