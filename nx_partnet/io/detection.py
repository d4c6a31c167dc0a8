"""Which format a file has: by its content where that tells, and else by its suffix."""

import re
from pathlib import PurePath

from . import packing
from .hints import Hints
from .numbered import read_metis

_SUFFIXES = {"hyperedges", "hif", "json", "graphml", "gml", "mtx", "gexf", "sif", "adjlist", "metis", "dot", "gv"}
_SUFFIXES |= {"off", "obj", "xyz"}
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
    "off": rf"{_LEAD}(ST)?C?N?OFF(?:\s|#.*\n)*+\d+[ \t]+\d+[ \t]+\d+\s",
    "obj": r"(?:\s|(?:#|mtllib |[og] ).*\n)*+(v([ \t]+-?\d*\.\d+\S*){3}.*\s+){3}",
    "adjlist": r"#.*\n# GMT .*\n# ",  # as networkx heads them
}
_BY_CONTENT = 2**14  # characters


def of_bytes(data: bytes) -> str | None:
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    if re.match(rb"ply\s+(comment.*\s+)*format (ascii|binary)", data[:_BY_CONTENT]):
        return "ply"
    return "parquet" if data.startswith(b"PAR1") and data.endswith(b"PAR1") else packing.zip_kind(data)


def _is_metis(text: str, suffixes: list[str]) -> bool:
    """Lines of integers, of varying length, under a first one that counts them. Even ones need a trial."""
    lines = [line.split() for line in text[:_BY_CONTENT].lstrip().split("\n") if not line.startswith("%")]
    if not lines or not 2 <= len(lines[0]) <= 4 or not all(re.fullmatch("[0-9]{1,12}", w) for ws in lines for w in ws):
        return False
    ragged = len({len(line) for line in lines[1:-1] if line}) > 1
    if "graph" not in suffixes:
        return ragged and text.strip().count("\n") - text.count("%") <= int(lines[0][0]) <= text.count("\n") + 1
    try:
        return ragged or read_metis(text, Hints()).starts.size > 0
    except (MemoryError, ValueError):
        return False


def of_text(text: str, name: str) -> str | None:
    """None for a table."""
    suffixes, start = [suffix.lower()[1:] for suffix in PurePath(name).suffixes], text[:_BY_CONTENT] + "\n"
    if "hyperedges" in suffixes or "hif" in suffixes:
        return "hyperedges" if "hyperedges" in suffixes else "hif"
    for kind, pattern in _STARTS.items():
        if re.match(pattern, start):
            return kind
    if suffixes and suffixes[-1] in _SUFFIXES:
        return "dot" if suffixes[-1] == "gv" else suffixes[-1]
    if re.match(r"\s*<(\?xml|!doctype|html)", start, re.IGNORECASE):
        raise ValueError("it is XML or HTML, but neither GraphML nor GEXF")
    return "metis" if _is_metis(text, suffixes) else None
