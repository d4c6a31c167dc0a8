"""Checksums of what a dataset holds. Sources number and order their nodes in different ways, so neither counts.

A node stands as the number of times that its file lists it. ``checksums.json`` has the values for the copies on which
the manual's figures were measured.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

EXPECTED: dict[str, str] = json.loads(Path(__file__).with_suffix(".json").read_text())


def _counts(rows: list[list[str]]) -> Counter[str]:
    """Per node of an edge list."""
    return Counter(node for row in rows[rows[0][0] == "source" :] for node in row[:2])


def _edges(rows: list[list[str]], first: Counter[str]) -> list[Any]:
    """``first`` counts the same nodes in another version of the graph, which ties the two together."""
    counts, header = _counts(rows), rows[0] if rows[0][0] == "source" else []
    body = rows[bool(header) :]
    types = Counter(row[2] for row in body if "type" in header)
    ends = [[(counts[node], first[node]) for node in row[:2]] for row in body]
    if len(header) <= 2:  # only the tables with further columns are directed
        return sorted(map(sorted, ends))
    return sorted((own, types[row[2]], float(row[-1]) if "weight" in header else 1.0) for own, row in zip(ends, body))


def _summary(name: str, texts: Mapping[str, str]) -> Any:
    if name.endswith(".json"):
        return {
            key: {metabolite: float(x) for metabolite, x in reaction["metabolites"].items()}
            for key, reaction in json.loads(texts[name])["reactions"].items()
        }
    rows, *sides = ([line.split() for line in texts[own].splitlines() if line] for own in (name, *list(texts)[:2]))
    if name.endswith("truth.tsv"):  # of the first two files; which pairs are for training may differ
        a, b = map(_counts, sides)
        return sorted((a[u], b[v]) for u, v, _ in rows[1:]), Counter(row[2] for row in rows[1:])
    if name.endswith(".edges") or rows[0][0] == "source":
        same_names = name.startswith(("yeast", "worms", "graphs/highschool", "graphs/voles"))
        return _edges(rows, _counts(sides[0]) if same_names else Counter())
    if name.endswith(".hyperedges"):
        counts = Counter(node for row in rows for node in row)
        return sorted(sorted(counts[node] for node in row) for row in rows)
    if name.endswith((".off", ".xyz")):  # copies differ in scale and digits, so only points are counted, and triangles
        return len(rows), sorted(sorted(row[1:]) for row in rows if len(row) == 4)
    return [word for row in rows[name.startswith("citeseq") :] for word in row]


def checksum(texts: Mapping[str, str]) -> str:
    """Of a dataset's files, by name."""
    return hashlib.sha256(json.dumps([_summary(name, texts) for name in texts], sort_keys=True).encode()).hexdigest()
