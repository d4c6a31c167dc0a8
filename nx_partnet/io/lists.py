"""Tables with an edge or a hyperedge to a line."""

import importlib.util
import re
from collections.abc import Iterator

import numpy as np

from ..adapters.edge_list import EdgeList
from ..adapters.hypergraph import read_hypergraph
from ..adapters.relations import Relations
from ..adapters.tabular import ends, headings
from ..adapters.tabular.edges import TableHints, read_table
from . import databases
from .columns import Rows, TextFrame
from .headers import skip_preamble
from .hints import Hints, remark
from .tables import HEAD, Table

WORTH_ARROW = 2**20  # characters; less is split before pyarrow would be imported
_WIDEST = 2000  # columns; longer lines are lists of nodes


def _cells(table: Table) -> Iterator[list[str]]:
    for line, cells in table:
        if len(cells) > _WIDEST:
            raise ValueError(f"line {line} has {len(cells):,} cells; see --format")
        yield cells


def frame_of(table: Table) -> TextFrame:
    if len(table.text) >= WORTH_ARROW and importlib.util.find_spec("pyarrow"):
        from .arrow import split_text

        if columns := split_text(table):
            return columns
    rows = Rows(table.header, _cells(table), table)
    rows.spread_dicts()
    return rows


def _layout(hints: Hints) -> TableHints:
    return TableHints(
        hints.columns, hints.weight, hints.edge_attr or (), hints.directed, "sum" if hints.sum_repeats else None
    )


def _read(frame: TextFrame, layout: TableHints) -> EdgeList:
    edges, remarks = read_table(frame, layout)
    for text in remarks:
        remark(text)
    return edges


def read_frame(frame: TextFrame, hints: Hints) -> EdgeList:
    return _read(frame, _layout(hints))


def _fit_header(frame: TextFrame, table: Table) -> None:
    """Handle rows that are one cell longer than the header. R's row names cause that, as does a stray comma."""
    if not frame.header or frame.width != len(frame.header) + 1 or not frame.size:
        return
    first, last = frame.sample(0), frame.sample(frame.width - 1)
    quoted = f'\n"{table.sample()[0][1][0]}"' in table.text[:HEAD]
    counting = first.counts_rows and first.cells[0] == 1 and frame.size > 3
    astray = table.delimiter == "," and frame.width > 3 and last.whole and frame.sample(frame.width - 2).whole
    if last.full and first.whole and len(first.distinct) == len(first.cells) and (quoted or counting):
        frame.header = ["", *frame.header]
    elif astray and table.hints.weight != "none" and headings.weight_among(frame.header[-1:]):
        line = next(line for line, cells in table if len(cells) == frame.width)
        raise ValueError(f"line {line} has more cells than the header; quote a decimal comma, or pass --weight none")


def _check_is_edge_list(table: Table) -> None:
    """Refuse files that only seem to be edges with further columns."""
    rows = [cells for _, cells in table.sample()]
    if table.header or table.hints.columns or not rows:
        return
    names = {cell for cells in rows for cell in cells[:2]}
    further = [cell for cells in rows for cell in cells[3:]]
    ragged = len({len(cells) for cells in rows}) > 1 and further and not table.hints.weight
    if ragged and 2 * sum(cell in names for cell in further) > len(further):
        raise ValueError(
            "its lines are lists of nodes; pass --format adjlist if each is a node and its neighbours, "
            "or --format hyperedges if each is a group"
        )
    counted = re.match(r"\s*\d+[ \t]*\n", table.text[:HEAD]) and all(len(cells) == 3 for cells in rows)
    thirds = {cells[2] for cells in rows} if counted and not table.hints.weight else set()
    if "0" in thirds and all(map(str.isdecimal, thirds)):
        raise ValueError("its third column seems to number relations, as OpenKE's does; pass --format triples")


def _check_one_table(edges: EdgeList) -> None:
    """Refuse a file with a second table, whose header would have become an edge."""
    for start, end in (("source", "target"), ("Source", "Target"), ("from", "to"), ("From", "To")):
        if isinstance(edges.names, tuple) and start in edges.names and end in edges.names:
            places = edges.names.index(start), edges.names.index(end)
            rows = np.flatnonzero(np.isin(edges.starts, places) | np.isin(edges.ends, places))
            if rows.size == 1 and rows[0] > 0:
                raise ValueError(f"a second table starts at the row {start}, {end}; keep only the table of edges")


def read_edges(table: Table) -> tuple[str, EdgeList]:
    """Return the kind of table, and its graph."""
    if not table.hints.columns and (rows := databases.cytoscape_edges(table)):
        return "Cytoscape edge table", _read(rows, _layout(table.hints))
    skip_preamble(table)
    if not table.hints.format:
        _check_is_edge_list(table)
    kind, layout = databases.recognise(table, _layout(table.hints))
    frame = frame_of(table)
    databases.tidy(frame, kind)
    _fit_header(frame, table)
    if databases.two_sides(table):
        return kind, databases.as_bipartite(_read(frame, layout._replace(directed=True)), bool(layout.directed))
    edges = _read(frame, layout)
    if not table.hints.format:
        _check_one_table(edges)
    return kind, edges


def read_triples(table: Table) -> tuple[str, EdgeList]:
    """Read triples. Without a header, the ends are the two columns that share most names."""
    skip_preamble(table)
    frame, layout = frame_of(table), _layout(table.hints)
    if frame.width == 3 and frame.size and not frame.header:
        first, second, third = map(frame.sample, range(3))
        in_the_middle = (ends.shared(first, third), len(third.distinct)) > (
            ends.shared(first, second),
            len(second.distinct),
        )
        frame.header = ["head", "relation", "tail"] if in_the_middle else ["head", "tail", "relation"]
    return "triples", _read(frame, layout)


def read_hyperedges(table: Table) -> Relations:
    """Read one hyperedge from each line, and number them from 0."""
    skip_preamble(table, ragged=True)
    return read_hypergraph([[cell for cell in cells if cell] for _, cells in table])
