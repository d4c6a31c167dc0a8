"""networkx graphs and square matrices."""

from collections import Counter
from collections.abc import Callable, Hashable
from functools import partial
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from ..model import checks, labels, memory
from ..model.blocks import Block, dense
from ..model.checks import Array, Matrix
from ..model.indexed import in_order, is_frame
from ..model.network import PartitionedNetwork, assemble, block_of
from . import deferred, foreign, frames, relations
from .edge_list import EdgeList
from .relations import Edges, Records, Relations
from .values import as_sets, is_missing

REPRESENTATIONS = ("adjacency", "shortest_path", "heat")


def read_graph(G: Any, weight: Hashable | None = "weight") -> Relations:
    if isinstance(G, Relations):
        result = G
    elif (listed := edge_list(G, weight)) is not None:
        result = listed.relations(weight)
    elif isinstance(G, nx.Graph):
        blocks = {(0, 0): _adjacency(G, weight)}
        result = Relations([tuple(G)], blocks, lambda _: [G.nodes[u] for u in G], partial(edges_of, G), G.is_directed())
    elif hasattr(G, "shape"):
        if len(G.shape) == 2 and G.shape[0] != G.shape[1]:
            raise ValueError(f"an adjacency matrix must be square, not {G.shape}; from_matrix takes data tables")
        names, matrix = frames.square(G) if is_frame(G) else (None, checks.matrix(G, "the adjacency matrix"))
        matrix = matrix if weight is not None else checks.matrix(matrix != 0, "it")
        result = Relations([names or range(matrix.shape[0])], {(0, 0): matrix})
    else:
        foreign.refuse_lookalikes(G)
        raise TypeError(f"expected a networkx graph or a square matrix, not a {type(G).__name__}")
    if not result.elements[0]:
        raise ValueError("the graph is empty: it has no nodes")
    return result


def edge_list(G: Any, weight: Hashable | None) -> EdgeList | None:
    """Return the graph as arrays if it already comes in such a form, and otherwise None."""
    if isinstance(G, nx.Graph):
        return deferred.untouched(G)
    if is_frame(G) and frames.is_edge_table(G):
        return frames.read_edge_table(G, weight)
    return foreign.read_igraph(G) if foreign.comes_from(G, "igraph") else None


def edges_of(G: nx.Graph) -> Edges:
    """Read the edges without making a tuple for each, whose garbage collection would take most of the time."""
    index, sizes, neighbours, records = {node: place for place, node in enumerate(G)}, [], list[int](), list[Any]()
    for _, row in G.adjacency():
        if G.is_multigraph():
            neighbours += [index[v] for v, parallel in row.items() for _ in parallel]
            records += [data for parallel in row.values() for data in parallel.values()]
        else:
            neighbours += map(index.__getitem__, row)
            records += row.values()
        sizes.append(len(records))
    rows = np.repeat(np.array([index[u] for u, _ in G.adjacency()], np.int32), np.diff([0, *sizes]))
    return Edges(rows, np.array(neighbours, np.int32), records)


def _adjacency(G: nx.Graph, weight: Hashable | None) -> Matrix:
    rows, neighbours, records = edges_of(G)
    values = [1 if weight is None else data.get(weight, 1) for data in records]
    try:
        weights = checks.numbers(values, "edge weights").reshape(len(values))
    except ValueError:
        for a, c, value in zip(rows, neighbours, values):
            if not isinstance(value, Real | np.bool_) or not np.isfinite(float(value)):
                raise ValueError(
                    f"edge ({list(G)[a]!r}, {list(G)[c]!r}) has {weight!r} = {value!r}, but weights must be finite "
                    "numbers, not NaN or text; pass weight=None to ignore them"
                ) from None
        raise
    entries = sparse.coo_array((weights, (rows, neighbours)), (len(G), len(G)))
    return checks.matrix(entries, "the adjacency matrix")


def normalised(A: Matrix) -> Matrix:
    """``D_out^-½ A D_in^-½``."""
    rows, columns = (np.where(sums > 0, sums, np.inf) ** -0.5 for sums in (A.sum(1), A.sum(0)))
    return sparse.diags_array(rows) @ A @ sparse.diags_array(columns)


def represent(A: Matrix, representation: str, t: float | None = None) -> Matrix:
    """Return the block that stands for a graph with the adjacency matrix ``A``."""
    checks.choice(representation, "representation", REPRESENTATIONS)
    if t is not None and representation != "heat":
        raise ValueError(f"t would be ignored by representation={representation!r}; it applies only to 'heat'")
    if representation == "adjacency":
        return A
    n = A.shape[0]
    memory.require(40 * n * n, f"representation={representation!r} on {n:,} nodes", "use representation='adjacency'")
    if A.min() < 0:
        raise ValueError(f"representation={representation!r} cannot take negative weights")
    if representation == "shortest_path":
        from scipy.sparse.csgraph import shortest_path

        return relations.finite_distances(shortest_path(sparse.csr_array(A, copy=True)))
    from scipy.linalg import expm

    laplacian = np.diag((A.sum(0) + A.sum(1) > 0).astype(float)) - dense(normalised(A))
    kernel = expm(-checks.number(1.0 if t is None else t, "t", ends="[)") * laplacian)
    return (kernel + kernel.T) / 2 if abs(A - A.T).max() == 0 else kernel


def degrees(A: Matrix) -> Array:
    return abs(A).sum(0) + abs(A).sum(1)


def from_graph(
    G: Any,
    *,
    weight: Hashable | None = "weight",
    representation: str = "adjacency",
    t: float | None = None,
    measure: Any = "uniform",
    node_attr: Any = None,
    edge_attr: Any = None,
) -> PartitionedNetwork:
    """Convert a graph to a partitioned network.

    `align` and `distance` do this for you. Call it yourself to choose the masses of the nodes, or to use `solve`.

    Parameters
    ----------
    G
        A networkx or igraph graph, a DataFrame with a row for each edge, or a square adjacency matrix. The weights of
        parallel edges are added up.
    weight
        The edge attribute that holds the weights. An edge without it has the weight 1. None ignores weights.
    representation
        The matrix that stands for the graph. The default is ``"adjacency"``. ``"shortest_path"`` takes weights as
        lengths, and puts unreachable nodes at twice the largest distance. ``"heat"`` is the heat kernel ``exp(−t L)``
        of the normalised Laplacian.
    t
        The time of the heat kernel. The default is 1.
    measure
        The mass of each node: ``"uniform"``, ``"degree"``, or your own values. A Series is matched by its index.
    node_attr
        A node attribute to compare, or a list of them. Two numbers differ by their difference, and two unequal
        categories by 1. The squared differences of several attributes are added up.
    edge_attr
        An edge attribute to compare, or a list of them. The edges then form a second partition, in which each edge is
        named by its two ends and carries the attribute as its label.

    Returns
    -------
    PartitionedNetwork
        Its elements are the nodes, in the order of ``G``, and its block (0, 0) is the graph's matrix.

    Examples
    --------
    >>> from_graph(nx.path_graph(3), representation="shortest_path").blocks[0, 0][0].tolist()
    [0.0, 1.0, 2.0]
    """
    data = read_graph(G, weight)
    relations.warn_if_unused(weight, [G], [data])
    A = data.blocks[0, 0]
    masses = relations.measure(in_order(measure, "measure", data.elements[0]), A.shape[0], partial(degrees, A))
    nodes = assemble([masses], {(0, 0): represent(A, representation, t)}, [data.labels(0, node_attr)], data.elements)
    return nodes if edge_attr is None else _with_edges(nodes, data, edge_attr)


def is_directed(data: Relations) -> bool:
    return data.directed or abs(data.blocks[0, 0] - data.blocks[0, 0].T).max() > 0


def edge_labels(records: Records, name_of: Callable[[int], object], attributes: Any, kind: str = "edge") -> Array:
    """Return the labels of edges or cells, as ``kind`` says. With any category, each combination is a category."""
    parts = []
    for name in attributes if isinstance(attributes, list) else [attributes]:
        values = [record.get(name) for record in records]
        if gaps := [e for e, value in enumerate(values) if is_missing(value)]:
            which = f"no {kind} has a" if len(gaps) == len(values) else f"{kind} {name_of(gaps[0])!r} has no"
            raise ValueError(f"{which} value for {kind}_attr {name!r}")
        parts.append(checks.labels(as_sets(values), f"{kind}_attr {name!r}", len(values)))
    if not parts:
        raise ValueError(f"{kind}_attr is an empty list")
    if len(parts) == 1 or all(part.ndim == 2 for part in parts):
        return np.hstack(parts)
    return np.fromiter(map(tuple, np.column_stack(parts)), object)


def _with_edges(P: PartitionedNetwork, data: Relations, edge_attr: Any) -> PartitionedNetwork:
    """Add the edges as a partition. Block (0, 1) leads from nodes to their edges, and block (1, 0) on to the ends."""
    (starts, ends, records), directed, nodes = data.listed(), is_directed(data), data.elements[0]
    kept = np.flatnonzero(directed | (starts <= ends))
    starts, ends, seen = starts[kept], ends[kept], Counter[tuple[int, int]]()
    names: list[Hashable] = []
    for a, c in zip(starts.tolist(), ends.tolist()):
        names.append((nodes[a], nodes[c], seen[a, c]) if seen[a, c] else (nodes[a], nodes[c]))
        seen[a, c] += 1
    if names:
        given = edge_labels([records[e] for e in kept.tolist()], names.__getitem__, edge_attr)
    else:  # a partition cannot be empty
        names, given = [None], np.array([""], object)
    shape = (len(nodes), len(names))
    tails, heads = (sparse.csr_array((np.ones(kept.size), (at, np.arange(kept.size))), shape) for at in (starts, ends))
    tails, heads = (tails, heads) if directed else [tails.maximum(heads)] * 2
    blocks = {**P.blocks, (0, 1): checks.matrix(tails, "the edges"), (1, 0): checks.matrix(heads.T, "the edges")}
    measure = np.full(len(names), P.measures[0].sum() / len(names))
    return assemble([*P.measures, measure], blocks, [*P.labels, given], [nodes, tuple(names)])


def type_codes(first: list[Any], second: list[Any]) -> tuple[Array, Array]:
    """For each of two networks, return its nodes' types as numbers."""
    for value in (*first, *second):
        if not isinstance(value, Hashable):
            raise TypeError(f"node_type must name an attribute with hashable values, not {value!r}")
    codes = labels.codes(*(np.fromiter(side, object) for side in (first, second)))
    if not np.intersect1d(*codes).size:
        raise ValueError(f"the graphs have no node type in common: one has {first[0]!r}, the other {second[0]!r}")
    return codes


def type_positions(first: list[Any], second: list[Any]) -> list[list[Array]]:
    """For each of two graphs, return the positions of the nodes of each shared type, in the same order of types."""
    codes = type_codes(first, second)
    shared = np.intersect1d(*codes)
    return [[np.flatnonzero(side == code) for code in shared] for side in codes]


def split_by_type(data: Relations, positions: list[Array]) -> PartitionedNetwork:
    """Build a network with a partition for each type of node, and the same mass on every node."""
    A, names = data.blocks[0, 0], data.elements[0]
    blocks = {(i, j): A[rows][:, columns] for i, rows in enumerate(positions) for j, columns in enumerate(positions)}
    return assemble(
        [np.full(rows.size, 1 / len(names)) for rows in positions],
        {key: block for key, block in blocks.items() if abs(block).sum()},
        None,
        [tuple(names[a] for a in rows) for rows in positions],
    )


def strong_entries(P: PartitionedNetwork, key: tuple[int, int], threshold: float) -> list[tuple[int, int, float]]:
    """Return the row, column and value of each entry of a block whose absolute value exceeds the threshold."""
    threshold = checks.number(threshold, "threshold", ends="[)")
    listed = sparse.coo_array(block_of(P, key).matrix)
    strong = np.abs(listed.data) > threshold
    return list(zip(listed.row[strong].tolist(), listed.col[strong].tolist(), listed.data[strong].tolist()))


def _likeliest(block: Block, directed: bool) -> list[tuple[int, int, float]]:
    """Return the largest entries off the diagonal. Their number is the block's sum, if a full edge counts 1."""
    listed = sparse.coo_array(block.matrix)
    kept = np.flatnonzero(listed.row != listed.col if directed else listed.row < listed.col)
    count = round(np.abs(listed.data).sum() / max(block.peak, 1) / (1 if directed else 2))
    kept = np.sort(kept[np.argsort(-np.abs(listed.data[kept]), kind="stable")[:count]])
    return list(zip(listed.row[kept].tolist(), listed.col[kept].tolist(), listed.data[kept].tolist()))


def to_graph(P: PartitionedNetwork, *, threshold: float | str = 0.0, partition: int = 0) -> nx.Graph:
    """Convert a partitioned network to a networkx graph.

    Parameters
    ----------
    P
        A partitioned network, such as a barycenter or an atom.
    threshold
        Entries whose absolute value exceeds this become edges. For a barycenter of unweighted graphs, pass
        ``"density"`` to keep the strongest edges until the graph is as dense as the inputs. That leaves out self-loops.
    partition
        The partition whose elements become the nodes.

    Returns
    -------
    networkx.Graph
        It is directed if the block is not symmetric. Edges have a ``weight``. Nodes have a ``mass``, and a ``label`` if
        the network has labels.

    Examples
    --------
    >>> list(to_graph(from_graph(nx.path_graph("abc"))).edges)
    [('a', 'b'), ('b', 'c')]
    """
    i = checks.choice(partition, "partition", range(len(P.sizes)))
    block, names, given = block_of(P, (i, i)), P.elements[i], P.labels[i]
    G = nx.Graph() if abs(block.matrix - block.matrix.T).max() <= 1e-12 * block.peak else nx.DiGraph()
    G.add_nodes_from((name, {"mass": mass}) for name, mass in zip(names, P.measures[i].tolist()))
    if given is not None:
        values = given[:, 0] if given.shape[1:] == (1,) else given
        nx.set_node_attributes(G, dict(zip(names, values.tolist())), "label")
    if isinstance(threshold, str):
        checks.choice(threshold, "threshold", ("density",))
        edges = _likeliest(block, G.is_directed())
    else:
        edges = strong_entries(P, (i, i), threshold)
    G.add_weighted_edges_from((names[a], names[c], value) for a, c, value in edges)
    return G
