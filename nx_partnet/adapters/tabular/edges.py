"""Reads a graph from a table with a row for each edge."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.checks import Array
from ..edge_list import EdgeList
from . import ends, headings
from .frame import Frame
from .repeats import Rule, merged


class TableHints(NamedTuple):
    """What is known about a table beforehand. Columns are given by name, or by number from 1."""

    columns: Sequence[str] | None = None
    weight: str | None = None  # None finds it, and "none" reads none
    attributes: Sequence[str] = ()  # those that will be used, and so are no weights
    directed: bool | None = None
    repeats: Rule | None = None
    gaps: bool = False  # whether rows may lack an end or a weight, as in the dumps of databases


class Found(NamedTuple):
    edges: EdgeList
    remarks: list[str]


def column_called(frame: Frame, wanted: str, flag: str, taken: Sequence[int] = ()) -> int:
    names = [headings.plain(name) for name in frame.header]
    if wanted in frame.header and not wanted.isdecimal():
        column = frame.header.index(wanted)
    elif wanted.isdecimal():
        column = int(wanted) - 1
    else:
        column = names.index(headings.plain(wanted)) if headings.plain(wanted) in names else -1
    if not 0 <= column < frame.width or column in taken:
        header = f"the header is {frame.header}" if frame.header else "there is no header"
        raise ValueError(f"{flag} {wanted} is not a{' third' * bool(taken)} column's name or number; {header}")
    return column


def _is_time(frame: Frame, column: int, pair: Sequence[int], edges: EdgeList) -> bool:
    sample = frame.sample(column)
    if sample.dated or frame.titled:
        return sample.dated or (bool(sample.distinct) and headings.is_time(frame.name(column)))
    ticks = sample.rising and (column < min(pair) or (sample.whole and edges.repeated.size > 0))
    nodes = len(frame.sample(pair[0]).distinct)
    return sample.unix or (ticks and len(sample.distinct) > nodes and not sample.counts_rows)


def _is_index(frame: Frame, column: int, pair: Sequence[int]) -> bool:
    sample, title = frame.sample(column), frame.title(column)
    if len(sample.distinct) < len(sample.cells):  # an index repeats where tables were joined
        return column < min(pair) and ends.is_unnamed(title)
    if title is not None:
        return headings.is_index(title)
    return column < min(pair) and sample.counts_rows


def _about_ends(frame: Frame, further: Sequence[int]) -> set[int]:
    """Return the columns that come in pairs, with one for each end, such as the classes of two pupils."""
    if frame.titled:
        return {column for pair in headings.paired(frame.header) for column in pair}
    texts = [c for c in further if not frame.sample(c).numeric]
    return {c for pair in itertools.pairwise(texts) if ends.shared(*map(frame.sample, pair)) for c in pair}


def _weight_column(frame: Frame, free: list[int], pair: Sequence[int], edges: EdgeList) -> int | None:
    if frame.titled:
        names = {frame.name(c): c for c in free if c < len(frame.header)}
        called = [
            name
            for name in names
            if headings.plain(name) in headings.CALLED_WEIGHT and frame.sample(names[name]).distinct
        ]
        numeric = [name for name, c in names.items() if frame.sample(c).numeric and frame.sample(c).full]
        return names.get(headings.weight_among(called or numeric))
    after = [c for c in free if c > max(pair) and frame.sample(c).distinct]
    if not after:
        return None
    between = pair[1] - pair[0] - 1  # what follows the first end follows the second too
    after = after[between:] if between and frame.sample(pair[0] + 1).numeric else after
    for column in after:
        sample = frame.sample(column)
        if any(type(cell) in (int, float) for cell in sample.distinct):
            return column
        if column == 2 and not sample.distinct.isdisjoint(edges.names):
            nodes = set(edges.names)
            row = next((row for row, cell in enumerate(frame.values(column)) if cell in nodes), 0)
            raise ValueError(
                f"{frame.where(row)} has a node in its third column; pass --format hyperedges, --format adjlist "
                "or --weight none"
            )
    return None


def _weights(frame: Frame, column: int) -> Array:
    values = frame.values(column, numeric=True)
    if (gaps := np.flatnonzero(values != values)).size:
        raise ValueError(
            f"{frame.where(gaps[0])} has no weight, unlike others; fill it in, or pass --weight none"
            + ", or --format hyperedges or --format adjlist if lines are lists of nodes" * (not frame.header)
        )
    return values


def _stated_directions(frame: Frame, further: Sequence[int]) -> tuple[int, Array] | None:
    """Find Gephi's column Type, and return it with the rows in which it says Directed."""
    for column in further:
        said = {str(cell).lower() for cell in frame.sample(column).distinct}
        if headings.plain(frame.name(column)) == "type" and said and said <= {"directed", "undirected", "mutual"}:
            return column, np.array([str(cell).lower() == "directed" for cell in frame.values(column)])
    return None


def _complete_rows(frame: Frame, edges: EdgeList, gaps: bool, remarks: list[str]) -> EdgeList:
    if None not in edges.names:
        return edges
    gap = edges.names.index(None)
    whole = (edges.starts != gap) & (edges.ends != gap)
    if not gaps:
        raise ValueError(
            f"{frame.where(int(whole.argmin()))} does not hold two names; check --delimiter, --columns and --format"
        )
    remarks.append(f"{np.count_nonzero(~whole):,} rows that lack an end are left out")
    edges = edges.taken(whole)
    starts, stops = (places - (places > gap) for places in (edges.starts, edges.ends))
    return replace(edges, names=(*edges.names[:gap], *edges.names[gap + 1 :]), starts=starts, ends=stops)


class _Roles(NamedTuple):
    """What each column besides the ends is for. An index, and Gephi's Type, have no role."""

    further: list[int]  # those that become attributes
    wanted: dict[str, int]  # those that the user asked for, by the user's names
    times: list[int]
    plain: list[int]  # those that describe the edge itself: no time, and not about one end
    weight: int | None


def _roles(frame: Frame, hints: TableHints, pair: Sequence[int], further: list[int], edges: EdgeList) -> _Roles:
    wanted = {name: column_called(frame, name, "--edge-attr", pair) for name in hints.attributes}
    further, weight = [c for c in further if not _is_index(frame, c, pair)], None
    if hints.weight and hints.weight != "none":
        weight = column_called(frame, hints.weight, "--weight", pair)
    times = [c for c in further if c != weight and _is_time(frame, c, pair, edges)]
    taken = {*times, *_about_ends(frame, further), *wanted.values()}
    plain = [c for c in further if c not in taken]
    weight = _weight_column(frame, plain, pair, edges) if hints.weight is None else weight
    return _Roles(further, wanted, times, [c for c in plain if c != weight], weight)


def _attributes(frame: Frame, roles: _Roles, gaps: bool, remarks: list[str]) -> dict[str, Array]:
    found = {}
    for column in roles.further:
        if column not in (roles.weight, *roles.wanted.values()) and frame.name(column) != "weight":
            try:
                found[frame.name(column)] = frame.values(column)
            except ValueError as error:  # nobody has asked for this column
                remarks.append(f"column {frame.name(column)!r} is left out, since {error}")
    found |= {name: frame.values(column) for name, column in roles.wanted.items()}
    if roles.weight is not None:
        found["weight"] = frame.values(roles.weight, True) if gaps else _weights(frame, roles.weight)
    return found


def _described(frame: Frame, pair: Sequence[int], roles: _Roles, hints: TableHints) -> str:
    start, end, weight = (
        c is not None and (repr(frame.name(c)) if frame.titled else f"column {c + 1}") for c in (*pair, roles.weight)
    )
    unread = hints.weight is None and any(frame.sample(c).numeric for c in roles.plain)
    return f"ends {start} and {end}, " + (f"weight {weight}" if weight else "no weight" + " (see --weight)" * unread)


def read_table(frame: Frame, hints: TableHints) -> Found:
    if not frame.size:
        raise ValueError("it holds no edges")
    if frame.width < 2:
        raise ValueError(f"{frame.where(0)} does not hold two names; check --delimiter and --format")
    pair = [column_called(frame, name, "--columns") for name in hints.columns or ()] or [*ends.find(frame)]
    if len(pair) != 2 or pair[0] == pair[1]:
        raise ValueError("--columns needs two different columns, as in --columns 2,3")
    edges = EdgeList(*frame.nodes(*pair), directed=bool(hints.directed))
    further = [c for c in range(frame.width) if c not in pair]
    stated, one_way = _stated_directions(frame, further) or (None, np.zeros(0, bool))
    roles = _roles(frame, hints, pair, [c for c in further if c != stated], edges)
    remarks, unweighted = [_described(frame, pair, roles, hints)], hints.weight == "none"
    edges.attributes = _attributes(frame, roles, hints.gaps, remarks)
    edges = edges.with_arcs(one_way) if one_way.any() and hints.directed is not False else edges
    edges = _complete_rows(frame, edges, hints.gaps, remarks)

    rule = hints.repeats or ("sum" if roles.times and not unweighted else "once")
    kinds = [frame.name(c) for c in roles.plain if rule != "largest" and not (unweighted and frame.sample(c).numeric)]
    kinds = [name for name in (*kinds, *roles.wanted) if name in edges.attributes]
    result = merged(edges, kinds, rule, lambda row: frame.where(min(row, frame.size - 1)))
    if roles.weight is not None and frame.titled:
        result.attributes.setdefault(frame.name(roles.weight), result.attributes["weight"])
    if fewer := edges.starts.size - result.starts.size:
        remarks.append(f"{fewer:,} repeated row{'s' * (fewer > 1)} {'added up' if rule == 'sum' else 'merged'}")
    return Found(result, remarks)
