"""Tables with an edge or a hyperedge to a line."""

import importlib.util
from collections.abc import Iterator

from ..adapters.edge_list import EdgeList
from ..adapters.hypergraph import read_hypergraph
from ..adapters.relations import Relations
from ..adapters.tabular import headings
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
    """Rows may be one cell longer than the header: R leaves out the name of its row names, or a comma is astray."""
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


def read_edges(table: Table) -> tuple[str, EdgeList]:
    """The kind of table, and its graph."""
    skip_preamble(table)
    kind, layout = databases.recognise(table, _layout(table.hints))
    frame = frame_of(table)
    databases.tidy(frame, kind)
    _fit_header(frame, table)
    if databases.two_sides(table):
        return kind, databases.as_bipartite(_read(frame, layout._replace(directed=True)), bool(layout.directed))
    return kind, _read(frame, layout)


def read_hyperedges(table: Table) -> Relations:
    """Numbered from 0."""
    skip_preamble(table, ragged=True)
    return read_hypergraph([[cell for cell in cells if cell] for _, cells in table])
