"""HyperNetX and XGI hypergraphs, and dicts or lists of node sets."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np
from scipy import sparse

from ..model import checks, memory
from ..model.checks import Array, Matrix
from ..model.hashing import sort_key
from ..model.indexed import in_order
from ..model.network import PartitionedNetwork, assemble
from . import relations
from .foreign import comes_from, is_container
from .graph import edge_labels, strong_entries
from .matrix import distinct
from .relations import Edges, Records, Relations


def is_hypergraph(H: Any) -> bool:
    if isinstance(H, Relations):
        return len(H.elements) == 2
    return is_container(H) or comes_from(H, "hypernetx") or comes_from(H, "xgi")


def read_hypergraph(H: Any, weight: Hashable | None = "weight") -> Relations:
    if not is_hypergraph(H):
        raise TypeError(
            f"expected a HyperNetX or XGI hypergraph, or a dict or list of node sets, not a {type(H).__name__}"
        )
    reader = _from_hypernetx if comes_from(H, "hypernetx") else _from_xgi if comes_from(H, "xgi") else _from_sets
    data = H if isinstance(H, Relations) else reader(H, weight)
    if not data.elements[0]:
        raise ValueError("the hypergraph is empty: it has no nodes")
    if not data.elements[1]:  # a partition cannot be empty, so one empty hyperedge stands in
        return Relations(
            [data.elements[0], (None,)], {(0, 1): sparse.csr_array((len(data.elements[0]), 1))}, data.records
        )
    return data


def _from_sets(H: Any, weight: Hashable | None) -> Relations:
    """Read a dict or list of hyperedges. Each may be a dict that gives its members weights or properties."""
    edges = H if isinstance(H, Mapping) else dict(enumerate(H))
    index: dict[Hashable, int] = {}
    rows = []
    sizes = []
    given: list[Any] = []
    for edge, members in edges.items():
        if isinstance(members, str | bytes) or not isinstance(members, Iterable):
            raise TypeError(f"hyperedge {edge!r} must be a collection of nodes, not {members!r}")
        nodes = sorted(members, key=sort_key) if isinstance(members, Set) else dict.fromkeys(members)
        rows += [index.setdefault(node, len(index)) for node in nodes]
        given += members.values() if isinstance(members, Mapping) else [1] * len(nodes)
        sizes.append(len(nodes))
    names: list[Sequence[Hashable]] = [tuple(index), tuple(edges)]
    places = np.array([rows, np.repeat(np.arange(len(sizes)), sizes)], np.int64)
    if any(issubclass(kind, Mapping) for kind in set(map(type, given))):
        properties = [own if isinstance(own, Mapping) else {"weight": own} for own in given]
        return from_cells(names, Edges(places[0], places[1], properties), None, weight)
    values = np.ones(len(given)) if weight is None else checks.numbers(given, "cell weights")
    incidence = sparse.coo_array((values, tuple(places)), (len(index), len(edges)))
    return Relations(names, {(0, 1): checks.matrix(incidence, "the incidence matrix")})


def _flat(row: Mapping[str, Any]) -> dict[str, Any]:
    """Merge a row's columns with the further properties that HyperNetX keeps in ``misc_properties``."""
    extra = row.get("misc_properties")
    return {key: value for key, value in row.items() if value is not None and value == value} | (
        extra if isinstance(extra, dict) else {}
    )


def _from_hypernetx(H: Any, weight: Hashable | None) -> Relations:
    cells = H.incidences.to_dataframe
    if not len(cells):
        raise ValueError("the hypergraph is empty: it has no nodes")
    # The order is that of incidence_matrix(index=True); H.nodes follows hashing.
    _, nodes, edges = H.incidence_matrix(index=True)
    names = [tuple(nodes.tolist()), tuple(edges.tolist())]
    index = [{name: place for place, name in enumerate(side)} for side in names]
    properties = [_flat(row) for row in cells.to_dict("records")]
    places = np.array([(index[0][node], index[1][edge]) for edge, node in cells.index]).T

    def records(i: int) -> Records:
        table = (H.nodes, H.edges)[i].to_dataframe.to_dict("index")
        return [_flat(table.get(name, {})) for name in names[i]]

    return from_cells([*names], Edges(places[0], places[1], properties), records, weight)


def _from_xgi(H: Any, weight: Hashable | None) -> Relations:
    names: list[Sequence[Hashable]] = [tuple(H.nodes), tuple(H.edges)]
    index = {name: place for place, name in enumerate(names[0])}
    parts = H.edges.dimembers() if hasattr(H.edges, "dimembers") else [(members,) for members in H.edges.members()]
    cells = [(index[u], e, head) for e, own in enumerate(parts) for head, members in enumerate(own) for u in members]
    table = np.array(cells, np.int64).reshape(-1, 3).T

    def records(i: int) -> Records:
        return [(H.nodes, H.edges)[i][name] for name in names[i]]

    directions = [{"direction": "head"} if is_head else {} for is_head in table[2].tolist()]
    return from_cells(names, Edges(table[0], table[1], directions), records, weight)


def from_cells(
    names: list[Sequence[Hashable]], cells: Edges, records: Callable[[int], Records] | None, weight: Hashable | None
) -> Relations:
    """Build a hypergraph from each cell's node, hyperedge and properties.

    A cell whose ``direction`` is ``"head"`` goes in block (1, 0). With ``"both"`` it goes in both blocks, and has its
    ``head_weight`` as a head if that is given.
    """
    nodes, hyperedges, properties = cells
    shape = (len(names[0]), len(names[1]))
    tails = checks.numbers([1 if weight is None else cell.get(weight, 1) for cell in properties], "cell weights")
    directions = np.array([str(cell.get("direction")) for cell in properties], str)
    heads = tails.copy()
    if weight == "weight" and (both := np.flatnonzero(directions == "both")).size:
        heads[both] = checks.numbers([properties[c].get("head_weight", tails[c]) for c in both.tolist()], "head_weight")
    is_tail = directions != "head"
    is_head = np.isin(directions, ("head", "both"))
    blocks = {(0, 1): sparse.coo_array((tails[is_tail], (nodes[is_tail], hyperedges[is_tail])), shape)}
    if is_head.any():
        blocks[1, 0] = sparse.coo_array((heads[is_head], (hyperedges[is_head], nodes[is_head])), shape[::-1])
    blocks = {key: checks.matrix(block, "the weights") for key, block in blocks.items()}
    given = [record.get(weight, 1) for record in records(1)] if records and weight is not None else []
    weights = checks.numbers(given, f"the hyperedges' {weight!r}")
    stated = weights if (weights != 1).any() else None
    return Relations(names, blocks, records, hyperedge_weights=stated, cells=lambda: cells)


def membership(data: Relations) -> Matrix:
    """Return the incidence matrix, with 1 where a hyperedge holds a node as a tail or as a head."""
    return sparse.csr_array(sum(abs(b.T if key[0] else b) for key, b in data.blocks.items()) != 0, dtype=float)


def _distances(members: Matrix, link: str) -> Array:
    """For each node and hyperedge, return the least line-graph distance from a hyperedge that holds the node."""
    from scipy.sparse.csgraph import shortest_path

    n, m = members.shape
    memory.require(24 * m * (n + m), f"representation='distance' on {m:,} hyperedges", "use representation='incidence'")
    line, sizes = sparse.coo_array(members.T @ members), members.sum(0)
    union = sizes[line.row] + sizes[line.col] - line.data
    line.data = {"unit": np.ones_like(union), "overlap": 1 / line.data, "jaccard": union / line.data}[link]
    between = shortest_path(line.tocsr(), directed=False)
    held = np.split(members.indices, members.indptr[1:-1])
    return relations.finite_distances(np.array([between[edges].min(0, initial=np.inf) for edges in held]))


def _own_block(given: Any, members: Matrix, what: str, names: Sequence[Hashable]) -> Matrix:
    if given is not True:
        return checks.matrix(in_order(given, what, names, names), what, (members.shape[0], members.shape[0]))
    memory.require(24 * float((members.sum(0) ** 2).sum()), f"{what}=True", "leave it out")
    shared = members @ members.T
    return checks.matrix(shared - sparse.diags_array(shared.diagonal()), what)


def from_hypergraph(
    H: Any,
    *,
    weight: Hashable | None = "weight",
    representation: str = "incidence",
    link: str | None = None,
    measure: str = "uniform",
    node_attr: Any = None,
    edge_attr: Any = None,
    cell_attr: Any = None,
    node_block: Any = None,
    edge_block: Any = None,
) -> PartitionedNetwork:
    """Convert a hypergraph to a partitioned network, with the nodes as partition 0 and the hyperedges as 1.

    Parameters
    ----------
    H
        A HyperNetX or XGI hypergraph, or a dict or list of node sets. In place of a set, a dict may give each member a
        weight or a dict of properties. Empty and repeated hyperedges are kept. A hypergraph without hyperedges gets an
        empty one named None.
    weight
        The property that holds the weights of cells and of hyperedges. A cell is the membership of one node in one
        hyperedge, and its entry is the product of the two weights. None ignores weights.
    representation
        ``"incidence"`` uses the incidence matrix. ``"distance"`` uses the distance from a node's hyperedges to each
        other hyperedge in the line graph, as in Chowdhury, Needham, Semrad, Wang and Zhou (2023). Where there is no
        path, it uses twice the largest distance.
    link
        For ``"distance"``, the length of the step between two hyperedges that overlap. It is 1 for ``"unit"``, ``1 / |e
        ∩ f|`` for ``"overlap"``, and ``|e ∪ f| / |e ∩ f|`` for the default, ``"jaccard"``.
    measure
        ``"uniform"`` gives equal masses. ``"degree"`` weighs a node by its degree, and a hyperedge by the sum of its
        members' degrees.
    node_attr, edge_attr
        The labels to compare, of nodes and of hyperedges. Each is the name of a property, a list of names, or a dict
        with a value for each node or hyperedge.
    cell_attr
        A property of cells to compare, or a list of them. The cells then form a third partition, in which each cell is
        named by its node and its hyperedge and carries the property as its label.
    node_block, edge_block
        A further matrix that relates nodes to nodes, or hyperedges to hyperedges. Pass True to count the hyperedges
        that two nodes share, or the nodes that two hyperedges share.

    Returns
    -------
    PartitionedNetwork
        Block (0, 1) has a row for each node and a column for each hyperedge. Cells whose ``direction`` is ``"head"``
        are in block (1, 0) instead, and those with ``"both"`` are in both blocks.

    Examples
    --------
    >>> from_hypergraph({"e": ["a", "b"], "f": ["b", "c"]}).elements
    (('a', 'b', 'c'), ('e', 'f'))
    """
    data = read_hypergraph(H, weight)
    relations.warn_if_unused(weight, [H], [data])
    blocks, members = dict(data.blocks), membership(data)
    if data.hyperedge_weights is not None:
        scale = sparse.diags_array(data.hyperedge_weights)
        blocks = {key: checks.matrix(scale @ b if key[0] else b @ scale, "the weights") for key, b in blocks.items()}
    if checks.choice(representation, "representation", ("incidence", "distance")) == "distance":
        blocks = {(0, 1): _distances(members, checks.choice(link or "jaccard", "link", ("unit", "overlap", "jaccard")))}
    elif link is not None:
        raise ValueError("link would be ignored by representation='incidence'; it applies only to 'distance'")
    for i, (given, what) in enumerate(((node_block, "node_block"), (edge_block, "edge_block"))):
        if given is not None and given is not False:
            blocks[i, i] = _own_block(given, members.T if i else members, what, data.elements[i])
    checks.choice(measure, "measure", ("uniform", "degree"))
    measures = [relations.measure(measure, sums.size, sums.copy) for sums in (members.sum(1), members.sum(1) @ members)]
    P = assemble(measures, blocks, [data.labels(0, node_attr), data.labels(1, edge_attr)], data.elements)
    return P if cell_attr is None else _with_cells(P, data, cell_attr)


def _with_cells(P: PartitionedNetwork, data: Relations, cell_attr: Any) -> PartitionedNetwork:
    nodes, hyperedges, properties = data.cells_with(tuple(cell_attr) if isinstance(cell_attr, list) else cell_attr)
    names = distinct([(P.elements[0][u], P.elements[1][e]) for u, e in zip(nodes.tolist(), hyperedges.tolist())])
    labels = edge_labels(properties, names.__getitem__, cell_attr, "cell")
    blocks = dict(P.blocks)
    for i, places in enumerate((nodes, hyperedges)):
        held = sparse.csr_array((np.ones(places.size), (places, np.arange(places.size))), (P.sizes[i], places.size))
        blocks[i, 2] = checks.matrix(held, "the cells")
    measures = [*P.measures, np.full(len(names), 1 / len(names))]
    return assemble(measures, blocks, [*P.labels, labels], [*P.elements, tuple(names)])


def memberships(P: PartitionedNetwork, threshold: float, heads: bool = False) -> list[tuple[Hashable, Hashable, float]]:
    """List the hyperedge, node and weight wherever block (0, 1), or (1, 0) for ``heads``, exceeds the threshold."""
    if len(P.sizes) < 2:
        raise ValueError("a hypergraph needs a network with two partitions, and this has one; use to_graph")
    found = strong_entries(P, (1, 0) if heads else (0, 1), threshold)
    return [(P.elements[1][a if heads else c], P.elements[0][c if heads else a], value) for a, c, value in found]


def to_hypergraph(P: PartitionedNetwork, *, threshold: float = 0.0) -> Any:
    """Convert a partitioned network to a HyperNetX hypergraph, with partition 0 as the nodes and 1 as the hyperedges.

    Parameters
    ----------
    P
        A partitioned network, such as a barycenter or an atom.
    threshold
        A node is in a hyperedge if the absolute value of their entry in block (0, 1) exceeds this.

    Returns
    -------
    hypernetx.Hypergraph
        Isolated nodes and empty hyperedges are left out, because HyperNetX cannot hold them.

    Examples
    --------
    >>> H = to_hypergraph(from_hypergraph({"e": {"a": 0.9, "b": 0.2}}), threshold=0.5)
    >>> H.incidence_dict
    {'e': ['a']}
    """
    return _build_hypernetx([(edge, node, weight, {}) for edge, node, weight in memberships(P, threshold)])


def _build_hypernetx(
    cells: Sequence[tuple[Hashable, Hashable, float, dict[str, Any]]],
    node_properties: Mapping[Hashable, Mapping[Hashable, object]] | None = None,
    edge_properties: Mapping[Hashable, Mapping[Hashable, object]] | None = None,
) -> Any:
    """Build a HyperNetX hypergraph from each cell's hyperedge, node, weight and properties."""
    hypernetx, pandas = checks.extra("hypernetx", "hypernetx"), checks.extra("pandas", "hypernetx")
    if not cells:
        return hypernetx.Hypergraph()
    return hypernetx.Hypergraph(
        pandas.DataFrame(cells, columns=["edges", "nodes", "weight", "properties"]),
        edge_col="edges",
        node_col="nodes",
        cell_weight_col="weight",
        misc_cell_properties_col="properties",
        node_properties=node_properties or None,
        edge_properties=edge_properties or None,
    )


def _cell_rows(data: Relations) -> list[tuple[Hashable, Hashable, float, dict[str, Any]]]:
    """List the cells for HyperNetX. A node that is both tail and head gets one cell with the direction "both"."""
    nodes, edges = data.elements
    stated: dict[tuple[int, int], dict[str, Any]] = {}
    if data.cells:
        starts, ends, records = data.cells()
        for place, record in zip(zip(starts.tolist(), ends.tolist()), records):
            stated.setdefault(place, {}).update({name: x for name, x in record.items() if name != "weight"})
    rows: dict[tuple[int, int], tuple[Hashable, Hashable, float, dict[str, Any]]] = {}
    for key, block in sorted(data.blocks.items()):
        cells = sparse.coo_array(block.T if key[0] else block)
        direction = {"direction": ("tail", "head")[key[0]]} if len(data.blocks) > 1 else {}
        for u, e, value in zip(cells.row.tolist(), cells.col.tolist(), cells.data.tolist()):
            if (u, e) in rows:
                rows[u, e][3].update(direction="both", head_weight=value)
            else:
                rows[u, e] = (edges[e], nodes[u], value, stated.get((u, e), {}) | direction)
    return list(rows.values())


def as_hypernetx(data: Relations) -> Any:
    """Convert to HyperNetX, with the weights, directions and attributes of cells, nodes and hyperedges."""
    rows = _cell_rows(data)
    held = [{row[1] for row in rows}, {row[0] for row in rows}]
    lost = [len(names) - len(own) for names, own in zip(data.elements, held)]
    kinds = ("isolated nodes", "empty hyperedges")
    if any(lost):
        counted = " and ".join(f"{count:,} {kind}" for count, kind in zip(lost, kinds) if count)
        checks.warn(f"HyperNetX has no place for {counted}, so they are left out; the command line keeps them")
    properties = [
        {
            name: dict(record)
            for name, record in zip(names, data.records(i) if data.records else ())
            if record and name in held[i]
        }
        for i, names in enumerate(data.elements)
    ]
    return _build_hypernetx(rows, *properties)
