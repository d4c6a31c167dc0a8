"""Detects a file's format from its content, or else from its suffix."""

import re
from pathlib import PurePath

from . import market, packing
from .formats import FORMATS
from .hints import Hints
from .limits import HEAD
from .numbered import read_lad, read_metis

_TRIPLES = re.compile(r"(?i)(rel_)?triples_\d|(train|valid|test|triple)2id\b")  # as benchmarks name their files
_AS_TABLE = "export its edges as a table or as GraphML"
# Formats that are not read, by a line that is their own. As lists of edges they would be nonsense.
_FOREIGN = {
    r"\A\s*<(?i:\?xml|!doctype|html)": "XML or HTML, but no GraphML, GEXF, GXL, XGMML or RDF",
    r"\Aversion https://git-lfs": "a pointer of Git LFS; fetch the file itself with git lfs pull",
    r"\A(>>digraph6<<|&[?-~]+\s*\Z)": f"digraph6; {_AS_TABLE}",
    r"\A\s*\(tlp\b": f"Tulip's TLP; {_AS_TABLE}",
    r"\A\s*(graph|flowchart) (TD|TB|BT|LR|RL)\b": f"a Mermaid diagram; {_AS_TABLE}",
    r"\A\s*\(.*\)[^\s()]*;\s*\Z": f"a Newick tree; {_AS_TABLE}",
    r"\AH\tVN:Z:": f"a GFA assembly graph; {_AS_TABLE}",
    r"^(?i:\*(node|tie) data)\b": "NetDraw's VNA; export it as UCINET DL or Pajek",
    r"^\*(?i:edges|arcs|links)\b[^,\t\n]*\n\s*\d": "Pajek without its *Vertices line; add that line",
    r"^#(LAYERS|ACTORS|EDGES)\s*$": f"a network of multinet; {_AS_TABLE}",
    r"^(?i:@relation)\s": f"Weka's ARFF; {_AS_TABLE}",
    r"^(NODE_COORD|EDGE_WEIGHT|EDGE_DATA)_SECTION": f"a problem of TSPLIB; {_AS_TABLE}",
    r"^(?i:section graph)\s*$": f"a problem of SteinLib; {_AS_TABLE}",
    r"^\[Term\]\s*$": "an OBO ontology; use its OWL version",
    r"^(@<TRIPOS>|.* V[23]000\s*$|(ATOM  |HETATM)[ \d]{5} )": "a molecule (MOL, SDF, MOL2 or PDB); export its bonds",
    r"^(CREATE|MERGE) \(": f"a Cypher script; {_AS_TABLE}",
    r"^(nodes|edges|links): *\n\s*- ": "YAML; convert it to JSON",
    r"\A(# \S+\n(\S+( [-+.\deE]+)?\n)+){3}": "the Large Graph Layout's LGL; export it as NCOL, which is an edge list",
}


def of_bytes(data: bytes) -> str | None:
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    if re.match(rb"MATLAB \d\.\d MAT-file", data):
        return "mat"
    if re.match(rb"ply\s+(comment.*\s+)*format (ascii|binary)", data[:HEAD]):
        return "ply"
    return "parquet" if data.startswith(b"PAR1") and data.endswith(b"PAR1") else packing.zip_kind(data)


def _is_metis(text: str, suffixes: list[str]) -> bool:
    """Whether lines of integers follow a first line that counts them. Lines of equal length need a trial reading."""
    lines = [line.split() for line in text[:HEAD].lstrip().split("\n") if not line.startswith("%")]
    if not lines or not 2 <= len(lines[0]) <= 4 or not all(re.fullmatch("[0-9]{1,12}", w) for ws in lines for w in ws):
        return False
    ragged = len({len(line) for line in lines[1:-1] if line}) > 1
    if "graph" not in suffixes:
        return ragged and text.strip().count("\n") - text.count("%") <= int(lines[0][0]) <= text.count("\n") + 1
    try:
        return ragged or read_metis(text, Hints()).starts.size > 0
    except (MemoryError, ValueError):
        return False


def _is_lad(text: str) -> bool:
    if not re.match(r"\s*\d+[ \t]*\n\s*\d", text[:HEAD]):
        return False
    count = text[:HEAD].split(None, 1)[0]
    try:
        return int(count) == text.strip().count("\n") and read_lad(text, Hints()).starts.size > 0
    except ValueError:
        return False


def _is_tgf(text: str) -> bool:
    """Whether a lone # separates lines that each start with a new id from lines that start with two such ids."""
    nodes, mark, edges = text.partition("\n#\n")
    if not mark or nodes.lstrip().startswith("#"):
        return False
    ids = [line.split()[0] for line in nodes.split("\n") if line.strip()]
    ends = [line.split()[:2] for line in edges[:HEAD].split("\n")[:-1] or [edges] if line.strip()]
    return bool(ends) and len(known := set(ids)) == len(ids) and all(known.issuperset(own) for own in ends)


def of_text(text: str, name: str) -> str | None:
    """Return the name of the text's format, or None for a table."""
    suffixes = [suffix.lower()[1:] for suffix in PurePath(name).suffixes]
    start = text[:HEAD] + "\n"
    if "hyperedges" in suffixes or "hif" in suffixes:
        return "hyperedges" if "hyperedges" in suffixes else "hif"
    for kind, own in FORMATS.items():
        if own.start and re.match(own.start, start):
            return kind
    for kind, own in FORMATS.items():
        if suffixes and suffixes[-1] in own.suffixes:
            return kind
    for pattern, what in _FOREIGN.items():
        if re.search(pattern, start, re.MULTILINE):
            raise ValueError(f"it is {what}")
    if _TRIPLES.match(name):
        return "triples"
    if _is_lad(text):
        return "lad"
    if _is_tgf(text):
        return "tgf"
    return market.by_size_line(text) or ("metis" if _is_metis(text, suffixes) else None)
