"""Recognises the tables of particular sources: SNAP and KONECT by comments, and protein databases by columns."""

import itertools
import re
from dataclasses import replace

import numpy as np

from ..adapters.edge_list import EdgeList, two_sided
from ..adapters.tabular import headings
from ..adapters.tabular.edges import TableHints
from ..adapters.tabular.repeats import Rule
from . import spelling
from .columns import Rows, TextFrame
from .hints import remark
from .tables import Table

KONECT = re.compile(r"%\s*(sym|asym|bip)\s+(\w+)")
_EDGE_NAME = re.compile(r"(.+?) \(([^()]*)\) (.+)")
_ABOVE_DATA = 10  # rows, at most
_MITAB = ["ID(s) interactor A", "ID(s) interactor B", "Alt. ID(s) interactor A", "Alt. ID(s) interactor B"]
_MITAB += ["Alias(es) interactor A", "Alias(es) interactor B", "method", "author", "publication", "Taxid interactor A"]
_MITAB += ["Taxid interactor B", "type", "database", "identifier", "Confidence value(s)"]
_HIPPIE = ["Name A", "Gene id A", "Name B", "Gene id B", "score", "evidence"]
_HIPPIE_EVIDENCE = ("experiments:", "pmids:", "species:", "sources:")


def recognise(table: Table, layout: TableHints) -> tuple[str, TableHints]:
    """Return the table's kind and how to read it, adding a header if the kind has none. The user's options win."""
    rows, names = [cells for _, cells in table.sample()], [headings.plain(name) for name in table.header]
    reports = layout._replace(repeats=layout.repeats or "largest", gaps=True)  # a row is a report of an interaction
    leading = layout.columns or ("1", "2")
    if found := KONECT.match(table.text):
        directed = found[1] == "asym" if layout.directed is None else layout.directed
        repeats: Rule | None = "sum" if found[2] != "unweighted" else None
        return "KONECT", layout._replace(columns=leading, directed=directed, repeats=layout.repeats or repeats)
    if tuple(names[:3]) in headings.TRIPLES:
        return "triples", layout._replace(
            columns=layout.columns or ("1", "3"), attributes=layout.attributes or table.header[1:2]
        )
    if any(name.startswith("officialsymbol") for name in names):
        return "BioGRID", reports._replace(weight=layout.weight or "none")
    wide = bool(rows) and table.delimiter == "\t" and min(map(len, rows)) >= len(_MITAB)
    if wide and all(re.fullmatch(r"-|[^:]+:.+", cell) for cells in rows for cell in cells[:2] + cells[9:11]):
        table.header = table.header or _MITAB
        return "PSI-MITAB", reports._replace(columns=leading, weight=layout.weight or _scored(rows))
    evidence = [cell for cells in rows for cell in cells[len(_HIPPIE) - 1 :]]
    if evidence and not table.header and all(cell.startswith(_HIPPIE_EVIDENCE) for cell in evidence):
        table.header = _HIPPIE
        return "HIPPIE", reports
    stated = (re.match(r"(un)?directed (graph|network)", line.lower()) for line in table.leading_comments())
    if layout.directed is None and (said := next(filter(None, stated), None)):
        return "edge list", layout._replace(directed=not said[1])
    return "edge list", layout


def _edge_names(sample: list[list[str]]) -> tuple[int, int, list[int]] | None:
    """Find the header's row, the first row of data, and the columns that hold names such as ``A (pp) B``."""
    for top, header in enumerate(sample[:_ABOVE_DATA]):
        titled = [c for c, title in enumerate(header) if headings.plain(title) in ("name", "sharedname", "key")]
        if not titled or headings.paired(header[: headings.PAIRED_AMONG]):
            continue
        for first in range(top + 1, min(top + 3, len(sample))):  # a row of units may stand between
            rows = sample[first:]
            if named := [c for c in titled if all(_EDGE_NAME.fullmatch("".join(own[c : c + 1])) for own in rows[:3])]:
                return top, first, named
    return None


def cytoscape_edges(table: Table) -> Rows | None:
    """Split names such as ``A (pp) B`` into two ends, if the table has no other columns for those."""
    sample = [cells for _, cells in table.sample()]
    if not (found := _edge_names(sample)):
        return None
    top, table.start, named = found
    header = table.header = sample[top]
    kept = [column for column in range(len(table.header)) if column not in named]
    stated = header.index("interaction") if "interaction" in header else None

    def row(line: int, cells: list[str]) -> list[str]:
        cells = cells + [""] * (len(table.header) - len(cells))
        name = cells[named[0]]
        start, _, end = name.partition(f" ({cells[stated]}) ") if stated is not None else ("", "", "")
        if not (parts := _EDGE_NAME.fullmatch(name)):
            raise ValueError(f"line {line} does not name an edge as 'A (interaction) B'")
        ends = [start, end] if end else [parts[1], parts[3]]
        return [*ends, *(cells[column] for column in kept), *[parts[2]] * (stated is None)]

    titles = ["source", "target", *(table.header[column] for column in kept), *["interaction"] * (stated is None)]
    return Rows(titles, itertools.starmap(row, table), table)


def two_sides(table: Table) -> bool:
    return (found := KONECT.match(table.text)) is not None and found[1] == "bip"


def as_bipartite(edges: EdgeList, directed: bool) -> EdgeList:
    """Make the starts and the ends different nodes, in a graph that was read as directed."""
    (first, starts), (second, ends) = (np.unique(own, return_inverse=True) for own in (edges.starts, edges.ends))
    remark("the two columns are different nodes")
    left, right = ([edges.names[place] for place in own.tolist()] for own in (first, second))
    return two_sided(replace(edges, starts=starts, ends=ends, directed=directed), left, right, ("left", "right"))


def _confidence(cell: str) -> str:
    """Extract the number from MITAB's ``author score:high|intact-miscore:0.39``, or return an empty text."""
    scores = {kind: value for kind, _, value in (part.rpartition(":") for part in cell.split("|"))}
    scores = {kind: value for kind, value in scores.items() if spelling.is_number(value)}
    return next((value for kind, value in scores.items() if "miscore" in kind), next(iter(scores.values()), ""))


def _scored(rows: list[list[str]]) -> str:
    """Return the column of confidences, if most rows have one."""
    return (
        str(len(_MITAB)) if 2 * sum(bool(_confidence(cells[len(_MITAB) - 1])) for cells in rows) > len(rows) else "none"
    )


def tidy(frame: TextFrame, kind: str) -> None:
    """Treat ``-`` as an unknown partner, and take the number out of MITAB's confidence."""
    if kind in ("BioGRID", "PSI-MITAB"):
        frame.rewritten = dict.fromkeys(range(frame.width), lambda cell: "" if cell == "-" else cell)
    if kind == "PSI-MITAB":
        frame.rewritten[len(_MITAB) - 1] = _confidence
