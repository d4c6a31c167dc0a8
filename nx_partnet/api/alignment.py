"""`align`: adapt the user's objects, solve, and answer in the user's names."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..adapters import dispatch, graph, knowledge
from ..adapters.mesh import is_mesh
from ..adapters.multiscale import multiscale
from ..adapters.relations import Relations
from ..adapters.similarity import are_hyperedges
from ..matching import driver
from ..model import checks
from ..model.blocks import relational, typical
from ..model.checks import Array
from ..model.indexed import pairs_in
from ..model.network import PartitionedNetwork, block_of, check_comparable, revise
from ..problems import options
from ..problems.distortion import Distortion
from ..problems.evidence.model import DERIVED_TRUST
from ..problems.trace import Trace
from ..results.alignment import Alignment, from_saved
from ..transport.loop import progress_bar
from . import corresponding_types, pairs, pooled_types
from .pooled_types import Types
from .solving import described, dispatchable, locate, starting_couplings, warn_of

_ABOUT_ALL_PARTITIONS = {"sparse", "dtype", "mass", "max_iter", "tol"}  # other options have a value for each type
_HARDLY_ANY = 0.15  # the mean confidence that an ensemble of eight draws gives to a match of two data tables by chance


@dispatchable("partnet_align")
def align(
    G: Any,
    H: Any,
    *,
    weight: Hashable | None = "weight",
    node_attr: Any = None,
    edge_attr: Any = None,
    cell_attr: Any = None,
    node_type: Any = None,
    known: Any = None,
    similarity: Any = None,
    names: bool = False,
    many_to_one: bool = False,
    min_confidence: float = 0.0,
    representation: str | None = None,
    levels: int = 1,
    method: str = "auto",
    effort: float = 1.0,
    seed: checks.Seed = 0,
    progress: bool = False,
    **solver_options: Any,
) -> Alignment:
    """Find which node of ``G`` is which node of ``H``.

    The networks may have different sizes, and may share only some of their nodes and edges. Every node of the smaller
    one gets a partner, and `Alignment.confidence` says which pairs to believe. If ``G`` is much smaller than ``H``, it
    is searched for as a pattern.

    Parameters
    ----------
    G, H
        Two graphs, two hypergraphs or two partitioned networks. A graph may be a networkx or igraph graph, a DataFrame
        of edges or a square matrix. A hypergraph may be a HyperNetX or XGI hypergraph, or a dict or list of node sets.
    weight
        The attribute that holds the weights of edges, or of hyperedges and their cells. None ignores weights.
    node_attr
        The name of a node attribute, or a list of names. You may also pass the values themselves, as a pair of arrays,
        dicts, Series or DataFrames. They may be numbers, vectors, categories, sets of categories, ids or text, and some
        may be missing. Each attribute counts by how reliable it turns out to be. Numbers may be in different units, and
        coordinates may be rotated or shifted. Vectors from two different spaces need some ``known`` pairs.
    edge_attr
        The name of an attribute of edges or hyperedges, or a list of names. It may hold categories, sets of categories
        or numbers. The two networks may use different words for a category; see `Alignment.edge_types`.
    cell_attr
        The same for the cells of hypergraphs. A cell is the membership of one node in one hyperedge.
    node_type
        The name of a node attribute in which partners must agree. Nodes of a type that only one network has stay
        unmatched. For graphs, the result has a partition for each shared type, in order of first appearance in ``G``.
    known
        Pairs that you know, as ``{node of G: node of H}``. They are kept, and they guide the rest. A Series, a
        DataFrame with two columns or a list of pairs works too. Pairs of hyperedges may be included. If nodes and
        hyperedges use the same names, pass a list of two dicts: first the nodes, then the hyperedges.
    similarity
        Your own scores, in which higher means likelier. Pass ``{(u, v): score}``, a DataFrame, or a matrix in the order
        of the nodes. Any scale works, and a few candidates for each node are enough. Pairs of hyperedges can be
        included as in ``known``.
    names
        Whether to compare the nodes' own names as text. Their spelling may differ. By default names are ignored.
    many_to_one
        Whether to give every node of ``G`` its likeliest partner, even if several then share one. Use it for duplicated
        genes or split records. Two surfaces from `from_mesh` are always matched in this way.
    min_confidence
        Nodes with a lower confidence stay unmatched. Use 0.5 for networks that overlap only in part.
    representation
        As for `from_graph` or `from_hypergraph`. The default uses the edges themselves, and nearly always aligns best.
    levels
        With more than 1, coarser versions of both graphs are built and matched too; see `Alignment.members`.
    effort
        How long to search, relative to the default. Use 0.2 for a quick look, and 10 for a hard case.
    method, seed, progress, **solver_options
        As for `solve`. With the default method, ``mass=0.7`` keeps the 70% of the pairs with the highest confidence.

    Returns
    -------
    Alignment
        Its ``mapping`` holds the pairs, its ``confidence`` says which to believe, and its ``evidence`` whether the
        networks are related at all.

    Examples
    --------
    >>> import networkx as nx
    >>> G = nx.Graph([(0, 1), (1, 2), (2, 3), (1, 3), (3, 4), (4, 5)])
    >>> result = align(G, nx.relabel_nodes(G, dict(enumerate("uvwxyz"))))
    >>> result.mapping[0], result.distance
    ('u', 0.0)

    References
    ----------
    Zhang, Lan, Zhou, Barbensi, Stumpf, Wang and Needham, *Geometry of the Space of Partitioned Networks*.
    """
    trace = Trace()
    options.check_names(solver_options)
    least = checks.number(min_confidence, "min_confidence", 0, 1, "[]")
    checks.choice(names, "names", (False, True))
    checks.choice(many_to_one, "many_to_one", (False, True))
    as_given = [_read(network, edge_attr, representation) for network in dispatch.read_all((G, H), weight)]
    sides = [dispatch.represented(side, representation) for side in as_given]
    if is_mesh(G) and is_mesh(H) and node_attr is None:
        checks.warn("these meshes are aligned by their edges alone; to align them as surfaces, pass each to from_mesh")
    are_hypergraphs = all(len(side.elements) == 2 for side in sides)
    may_pool = method == "auto" and solver_options.keys() <= _ABOUT_ALL_PARTITIONS
    may_pool &= are_hypergraphs or not isinstance(known, list | tuple)
    if are_hypergraphs and known is not None:
        known = _known_by_kind(sides, known)
    networks, positions, pooled = _adapt(G, H, sides, node_type, checks.count(levels, "levels"), may_pool)
    nodes, init = range(len(positions[0])), solver_options.pop("init", None)
    distortion = Distortion(networks[0], networks[1], solver_options.pop("costs", None))
    held = None if known is None else locate(distortion, known, "known", nodes, many_to_one)
    chosen = replace(
        options.parse(distortion.k, method=method, effort=effort, seed=seed, **solver_options),
        identify=True,
        known=held and pairs.one_per_column(held),
        init=None if init is None else starting_couplings(distortion, init, nodes),
    )
    share = 1.0
    if chosen.mass is not None and method == "auto":
        share, chosen = checks.number(chosen.mass, "mass", 0, 1, "(]"), replace(chosen, mass=None)
    given = knowledge.gather(sides, positions, knowledge.Given(node_attr, edge_attr, similarity, names, cell_attr))
    given = replace(given, derived=levels > 1, many_to_one=many_to_one)
    if given.attributes and distortion.P.labels[0] is not None:
        option = "names" if node_attr is None else "node_attr"
        raise ValueError(f"{option} would replace the labels that these networks already have")
    if pooled:
        given = pooled_types.with_types(given, pooled)
        pooled_types.check_known(distortion, held, pooled)
    trace.record("read")
    with progress_bar(progress, "aligning") as tick:
        solution, distortion = driver.identify(distortion, given, chosen, tick, trace)
    warn_of(distortion, solution)
    if pooled:
        solution = pooled_types.within_types(distortion, solution, pooled, many_to_one)
    if many_to_one and solution.verdict is None:
        solution = pairs.each_likeliest(distortion, solution)
    if held and (many_to_one or solution.matches is None):
        solution = pairs.holding(distortion, solution, held, many_to_one)
    if least or share < 1:
        solution = pairs.most_confident(distortion, solution, held, least, share)
    built = any(isinstance(network, PartitionedNetwork) for network in (G, H))
    degrees = None if built else [dispatch.degrees(side)[np.concatenate(at)] for side, at in zip(as_given, positions)]
    types = (
        corresponding_types.of_cells(distortion, solution, given)
        if are_hypergraphs
        else corresponding_types.of_edges(sides, positions, solution, edge_attr)
    )
    is_split = node_type is not None and not are_hypergraphs
    namesakes = 0 if names else knowledge.names_in_common(sides)
    saved = described(distortion, solution, len(nodes) if is_split else 0, degrees, types, namesakes)
    result = from_saved(pooled_types.split_by_type(distortion, saved, pooled) if pooled and is_split else saved)
    if not least and _columns_mislead(distortion, result):
        checks.warn(
            "no row of these data tables could be identified; if their columns do not correspond, "
            "compare the rows by their distances, with from_points"
        )
    trace.record("report")
    return result if result.evidence is None else replace(result, trace=tuple(trace.rows))


def _columns_mislead(distortion: Distortion, result: Alignment) -> bool:
    tables = (0, 1) in distortion.blocks and not relational(*distortion.blocks[0, 1])
    nothing = tables and result.evidence is not None and result.evidence < 0
    return nothing and math.fsum(result.confidence.values()) < _HARDLY_ANY * len(result.confidence)


def _known_by_kind(sides: list[Relations], known: Any) -> Any:
    """Split the known pairs into a dict for the nodes and one for the hyperedges, if any hyperedge is named."""
    if isinstance(known, list | tuple) and any(isinstance(part, Mapping) for part in known):
        return known
    listed = pairs_in(known, "known")
    kinds = are_hyperedges(sides, listed)
    if not any(kinds):
        return listed
    parts: list[dict[Hashable, Hashable]] = [{}, {}]
    for (name, partner), is_hyperedge in zip(listed, kinds):
        if name in parts[is_hyperedge]:
            raise ValueError(f"known uses {name!r} of the first network twice")
        parts[is_hyperedge][name] = partner
    return parts


def _read(network: Any, edge_attr: Any, representation: str | None) -> Relations:
    if isinstance(network, PartitionedNetwork):
        network = dispatch.as_network(network, edge_attr=edge_attr, representation=representation)
        return Relations(list(network.elements), dict(network.blocks))
    return network


def _adapt(
    G: Any, H: Any, sides: list[Relations], node_type: Any, levels: int, may_pool: bool
) -> tuple[list[PartitionedNetwork], list[list[Array]], Types | None]:
    """Return both networks, the positions of the nodes in each of their partitions, and any pooled types."""
    pooled = None
    positions = [[np.arange(len(side.elements[0]))] for side in sides]
    built = any(isinstance(N, PartitionedNetwork) for N in (G, H))
    if node_type is not None and levels == 1 and not built and len(sides[0].elements) > 1:
        if not may_pool:
            raise ValueError("node_type on hypergraphs needs method='auto', without costs, init or unbalanced")
        pooled = Types(*graph.type_codes(*(side.column(0, node_type) for side in sides)))
    if (node_type is None or pooled) and levels == 1:
        plain = [replace(side, hyperedge_weights=None) for side in sides]  # those are one attribute, not one per cell
        P, Q = (N if isinstance(N, PartitionedNetwork) else dispatch.as_network(side) for N, side in zip((G, H), plain))
        check_comparable(P, Q)
        same = P.sizes == Q.sizes and all(math.isclose(a.sum(), b.sum()) for a, b in zip(P.measures, Q.measures))
        masses = [1 / min(pair) for pair in zip(P.sizes, Q.sizes)]
        return [P, Q] if same else _equal_masses(P, Q, masses), positions, pooled
    if node_type is not None and levels > 1:
        raise ValueError("node_type and levels cannot be combined: a coarse node would hold several types")
    if any(len(side.elements) > 1 for side in sides) or built:
        raise ValueError(
            "levels applies to graphs only" if levels > 1 else "node_type applies to graphs and hypergraphs only"
        )
    if levels == 1:
        positions = graph.type_positions(*(side.column(0, node_type) for side in sides))
        matched = sum(min(len(rows), len(columns)) for rows, columns in zip(*positions))
        if may_pool and len(positions[0]) > pooled_types.MOST_PARTITIONS:
            pooled = Types.of(positions)
            positions = [[np.concatenate(side)] for side in positions]
        P, Q = map(graph.split_by_type, sides, positions)
    else:
        P, Q = (multiscale(side, levels=levels) for side in sides)
        factor = DERIVED_TRUST * (typical(block_of(P, (0, 0))) or 1)
        P, Q = (revise(N, blocks={key: b * factor if any(key) else b for key, b in N.blocks.items()}) for N in (P, Q))
        matched = min(P.sizes[0], Q.sizes[0])
    return _equal_masses(P, Q, [1 / matched] * len(P.sizes)), positions, pooled


def _equal_masses(P: PartitionedNetwork, Q: PartitionedNetwork, masses: Sequence[float]) -> list[PartitionedNetwork]:
    return [revise(N, measures=[np.full(n, mass) for n, mass in zip(N.sizes, masses)]) for N in (P, Q)]
