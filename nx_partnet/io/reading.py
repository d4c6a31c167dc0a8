"""`read`: a file as a networkx graph or a HyperNetX hypergraph."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import fields, replace
from typing import Any

from ..adapters.deferred import as_graph
from ..adapters.edge_list import EdgeList
from ..adapters.hypergraph import as_hypernetx
from ..model import checks
from . import packing, side_tables
from .formats import Network
from .hints import FORMATS, Hints, about
from .networks import Read, name_of, read_network


def names_in(network: Network) -> Sequence[Hashable]:
    return network.names if isinstance(network, EdgeList) else network.elements[0]


def open_side_table(source: Any, hints: Hints) -> side_tables.Table:
    """Open a further table, whose encoding, comments and decimal mark are assumed to be the network's."""
    own = Hints(decimal=hints.decimal, comment=hints.comment, encoding=hints.encoding)
    return side_tables.open_table(packing.load(source), own)


def with_attributes(found: Read, source: Any, hints: Hints) -> tuple[Read, list[str]]:
    """Put a table's attributes on the network's nodes, and return their names too."""
    network = found.network
    with about(name_of(source)) as remarks:
        records = side_tables.read_attributes(open_side_table(source, hints), names_in(network))
    own = network.nodes if isinstance(network, EdgeList) else network.records and network.records(0)
    nodes = [
        {**old, **{name: value for name, value in new.items() if value is not None}}
        for old, new in zip(own or [{}] * len(records), records)
    ]
    if isinstance(network, EdgeList):
        network = replace(network, nodes=nodes)
    else:
        edges = network.records(1) if network.records else [{}] * len(network.elements[1])
        network = replace(network, records=[nodes, edges].__getitem__)
    names = list(records[0]) if records else []
    columns = f"attributes {', '.join(map(repr, names))} from {name_of(source)}"
    return found._replace(network=network, summary="; ".join([found.summary, columns, *remarks])), names


def _with_keywords(message: str) -> str:
    """Add the keywords of `read` to a message that names flags of the command line."""
    flags = dict.fromkeys(flag.replace("-", "_") for flag in re.findall(r"--([a-z-]+)", message))
    keywords = [f"{field.name}=" for field in fields(Hints) if field.name in flags]
    return f"{message} (in read: {', '.join(keywords)})" if keywords else message


def _texts(value: Any) -> list[str] | None:
    return None if value is None else list(map(str, value if isinstance(value, list | tuple) else [value]))


def read(
    path: Any,
    *,
    format: str | None = None,
    directed: bool | None = None,
    columns: Sequence[str | int] | None = None,
    weight: str | int | None = "auto",
    edge_attr: Any = None,
    sum_repeats: bool = False,
    attributes: Any = None,
    delimiter: str | None = None,
    header: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    comment: str | None = None,
    member: str | None = None,
    sheet: str | int | None = None,
) -> Any:
    """Read a network from a file that another program exported.

    The format and the layout are detected. Use the options only if the result, or an error message, calls for one.

    Parameters
    ----------
    path
        A path, an open file, or ``"-"`` for standard input. It may be compressed, or in an archive.
    format
        A name from the manual's table of formats, such as ``"edges"``, ``"matrix"``, ``"adjlist"``, ``"triples"``,
        ``"hyperedges"``, ``"graphml"``, ``"json"``, ``"pajek"``, ``"rdf"``, ``"mtx"`` or ``"mat"``.
    directed
        Whether edges have a direction. By default they have one only if the file says so.
    columns
        The two columns that hold the ends, by name or by number from 1.
    weight
        The column or attribute that becomes the edges' ``weight``. None reads no weights.
    edge_attr
        Columns that hold categories or other attributes of the edges. They are never taken for weights, and rows that
        differ in them stay separate edges. Other columns become attributes too.
    sum_repeats
        Add up the weights of all rows that give the same edge.
    attributes
        A second file: a table with a row of attributes for each node.
    delimiter, header, decimal, encoding, comment
        How a table is written. Pass ``comment="none"`` if no line is a comment.
    member, sheet
        Which file of an archive, which variable of a MATLAB file, or which sheet of a workbook to read. The path
        ``"file.mat:A"`` is short for ``member="A"``.

    Returns
    -------
    networkx.Graph or hypernetx.Hypergraph
        A graph is directed, or has parallel edges, only if the file says so. ``graph["read"]`` says in one line what
        was read. Names are text, unless the format gives them a type, as JSON does. The nodes of a mesh or a point
        cloud are numbered from 0 and have the attribute ``pos``; see `from_mesh` and `from_points`.

    Raises
    ------
    ValueError
        If the file is broken or ambiguous. The message names the line, and the option that settles it.

    Examples
    --------
    >>> import io
    >>> G = read(io.StringIO("date;from;to\\n2024-05-01;Ana;Bo\\n2024-05-02;Bo;Ana\\n2024-05-02;Bo;Cy\\n"))
    >>> list(G.edges(data="weight"))
    [('Ana', 'Bo', 2), ('Bo', 'Cy', 1)]
    """
    said = checks.choice(header, "header", (None, True, False, "yes", "no"))
    hints = Hints(
        format=checks.choice(format, "format", (None, *FORMATS)),
        directed=checks.choice(directed, "directed", (None, True, False)),
        columns=columns.split(",") if isinstance(columns, str) else _texts(columns),
        weight=None if weight == "auto" else "none" if weight is None else str(weight),
        delimiter=delimiter,
        header={True: "yes", False: "no"}.get(said, said),
        decimal=checks.choice(decimal, "decimal", (None, ".", ",")),
        encoding=encoding,
        comment=comment,
        sum_repeats=sum_repeats,
        member=member,
        sheet=None if sheet is None else str(sheet),
        edge_attr=_texts(edge_attr),
    )
    try:
        found = read_network(path, hints)
        network, summary, _ = found if attributes is None else with_attributes(found, attributes, hints)[0]
    except ValueError as error:
        raise ValueError(_with_keywords(str(error))) from error.__cause__
    if not isinstance(network, EdgeList):
        return as_hypernetx(network)
    if isinstance(network.names, range):
        network.names = tuple(map(str, network.names))
    graph = as_graph(network)
    graph.graph["read"] = summary
    if network.faces is not None:
        graph.graph["faces"] = network.faces
    return graph
