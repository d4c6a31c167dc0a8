"""`align` and `distance`: adapt the user's objects, solve, and answer in the user's names."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from . import checks, guidance
from .adapters import dispatch, graph
from .adapters.multiscale import multiscale
from .adapters.relations import Relations
from .checks import Array
from .couplings import from_match
from .distortion import Problem
from .network import PartitionedNetwork, check_comparable, revise
from .result import Alignment
from .solvers import driver, options, orders
from .solvers.loop import Outcome, Tick, progress_bar, silent
from .solvers.options import Options
from .solvers.stacked import Stacked, typical
from .solvers.task import Task
from .solving import locate, report, solve, starting_couplings, warn_of

_NATS_PER_EDGE = 2.5  # how strongly one unmatched edge speaks against a pair
_COARSE_WEIGHT = 0.1  # a coarse relation is derived from fine ones, so it counts for less than an edge


@nx._dispatchable(name="partnet_align", graphs={"G": 0, "H": 1}, preserve_all_attrs=True)
def align(
    G: Any,
    H: Any,
    *,
    weight: Hashable | None = "weight",
    node_attr: Any = None,
    node_type: Any = None,
    known: Any = None,
    similarity: Any = None,
    min_confidence: float = 0.0,
    levels: int = 1,
    method: str = "auto",
    seed: checks.Seed = 0,
    progress: bool = False,
    **solver_options: Any,
) -> Alignment:
    """Find which node of ``G`` is which node of ``H``.

    Where sizes differ, every node gets the same mass and all of the smaller network is matched.

    Parameters
    ----------
    G, H
        networkx graphs, square arrays or sparse matrices; HyperNetX hypergraphs, or dicts or lists of node
        sets; or partitioned networks.
    weight
        The edge attribute to read. None ignores weights.
    node_attr
        The name of a node attribute that holds numbers, vectors or categories, or a list of names. For
        matrices, a pair of arrays or dicts. Each is weighed by how well it agrees on confident pairs.
    node_type
        The name of a node attribute whose values never mix. Each type becomes a partition, in order of
        first appearance in ``G``, and must occur in both graphs.
    known
        ``{node of G: node of H}``: pairs that hold, and that guide the rest.
    similarity
        Your own scores, higher for likelier pairs: a matrix in the nodes' order, a DataFrame, or
        ``{(u, v): score}``. It is weighed as attributes are.
    min_confidence
        Leave nodes unmatched below this confidence. 0.5 suits networks that only overlap.
    levels
        Match this many levels of a heat-kernel coarsening together; see `Alignment.members`.
    method, seed, progress, **solver_options
        As for `solve`, but with ``method="auto"``, ``mass`` keeps that share of the pairs, the most
        confident first.

    Examples
    --------
    >>> G = nx.Graph([(0, 1), (1, 2), (2, 3), (1, 3), (3, 4), (4, 5)])
    >>> result = align(G, nx.relabel_nodes(G, dict(enumerate("uvwxyz"))))
    >>> result.mapping[0], result.distance
    ('u', 0.0)

    References
    ----------
    Zhang, Lan, Zhou, Barbensi, Stumpf, Wang and Needham, *Geometry of the Space of Partitioned Networks*.
    """
    if unknown := [name for name in solver_options if name not in options.NAMES]:
        raise TypeError(f"unknown option {unknown[0]!r}; the solver's options are {', '.join(options.NAMES)}")
    least = checks.number(min_confidence, "min_confidence", 0, 1, "[]")
    sides = [_read(network, weight) for network in (G, H)]
    networks, positions = _adapt(G, H, sides, node_type, checks.count(levels, "levels"))
    nodes, init = range(len(positions[0])), solver_options.pop("init", None)
    problem = Problem(networks[0], networks[1], solver_options.pop("costs", None))
    chosen = replace(
        options.parse(problem.k, method=method, seed=seed, **solver_options),
        identify=True,
        known=None if known is None else locate(problem, known, "known", nodes),
        init=None if init is None else starting_couplings(problem, init, nodes),
    )
    share = 1.0
    if chosen.mass is not None and method == "auto":
        share, chosen = checks.number(chosen.mass, "mass", 0, 1, "(]"), replace(chosen, mass=None)
    with progress_bar(progress, "aligning") as tick:
        if node_attr is not None or similarity is not None:
            problem = _guided(problem, chosen, sides, positions, node_attr, similarity, tick)
        outcome = driver.run(problem, chosen, tick)
    warn_of(outcome)
    result = replace(report(problem, outcome), _typed=node_type is not None)
    if chosen.known and outcome.matches is None:
        result = _holding(result, chosen.known)
    if least or share < 1:
        result = replace(report(problem, _most_confident(result, outcome, chosen, least, share)), _typed=result._typed)
    return result


def _read(network: Any, weight: Hashable | None) -> Relations:
    if isinstance(network, PartitionedNetwork):
        return Relations(list(network.elements), dict(network.blocks))
    return dispatch.read(network, weight)


def _adapt(
    G: Any, H: Any, sides: list[Relations], node_type: Any, levels: int
) -> tuple[list[PartitionedNetwork], list[list[Array]]]:
    """Both networks, and for each the positions of the nodes that its partitions of nodes hold."""
    positions = [[np.arange(len(side.elements[0]))] for side in sides]
    if node_type is None and levels == 1:
        P, Q = (N if isinstance(N, PartitionedNetwork) else dispatch.as_network(side) for N, side in zip((G, H), sides))
        check_comparable(P, Q)
        same = P.sizes == Q.sizes and all(math.isclose(a.sum(), b.sum()) for a, b in zip(P.measures, Q.measures))
        return [P, Q] if same else _equal_masses(P, Q, [1 / min(pair) for pair in zip(P.sizes, Q.sizes)]), positions
    if node_type is not None and levels > 1:
        raise ValueError("node_type and levels cannot be combined: a coarse node would hold several types")
    if any(len(side.elements) > 1 for side in sides) or any(isinstance(N, PartitionedNetwork) for N in (G, H)):
        raise ValueError(f"{'node_type' if levels == 1 else 'levels'} applies to graphs only")
    if levels == 1:
        positions = graph.type_positions(*(side.column(0, node_type) for side in sides))
        P, Q = map(graph.split_by_type, sides, positions)
        matched = sum(map(min, P.sizes, Q.sizes))
    else:
        P, Q = (multiscale(side, levels=levels) for side in sides)
        factor = _COARSE_WEIGHT * (typical(P._working[0, 0]) or 1)
        P, Q = (revise(N, blocks={key: b * factor if any(key) else b for key, b in N.blocks.items()}) for N in (P, Q))
        matched = min(P.sizes[0], Q.sizes[0])
    return _equal_masses(P, Q, [1 / matched] * len(P.sizes)), positions


def _equal_masses(P: PartitionedNetwork, Q: PartitionedNetwork, masses: Sequence[float]) -> list[PartitionedNetwork]:
    return [revise(N, measures=[np.full(n, mass) for n, mass in zip(N.sizes, masses)]) for N in (P, Q)]


def _guided(
    problem: Problem,
    chosen: Options,
    sides: list[Relations],
    positions: list[list[Array]],
    node_attr: Any,
    similarity: Any,
    tick: Tick,
) -> Problem:
    """The problem with attributes as labels and similarities as costs, each at its due weight."""
    tables = [] if node_attr is None else guidance.attributes(sides, node_attr)
    table = None if similarity is None else guidance.similarity_table(sides, similarity)
    if tables and problem.P.labels[0] is not None:
        raise ValueError("node_attr would replace the labels that these networks already have")
    plain = Options(identify=True, known=chosen.known, seed=chosen.seed, sparse=chosen.sparse)
    first, found = report(problem, driver.run(problem, plain, tick)), []
    for i, (rows, columns) in enumerate(zip(*positions)):
        match, chances = first._matches[i], np.array(first._pairs(i)[2])
        found.append((rows[match >= 0], columns[match[match >= 0]], np.where(chances > 0.8, chances, 0)))
    pairs: Any = tuple(map(np.concatenate, zip(*found)))
    stacked = Stacked(task := Task(problem, plain, silent))
    nat = stacked.unit * task.unit / (stacked.masses[0] * task.total) / _NATS_PER_EDGE  # as an entry of C
    networks, costs = [problem.P, problem.Q], list(problem.costs)
    for side, vectors in enumerate(guidance.weighted_labels(tables, pairs) if tables else ()):
        labels = [2 * math.sqrt(nat) * vectors[rows] for rows in positions[side]]
        networks[side] = revise(networks[side], labels=[*labels, *networks[side].labels[len(labels) :]])
    if table is not None:
        table = nat * guidance.weighted_costs(table, pairs)
        for i, (rows, columns) in enumerate(zip(*positions)):
            costs[i] = table[rows][:, columns] if costs[i] is None else table[rows][:, columns] + costs[i]
    return Problem(networks[0], networks[1], costs)


def _holding(result: Alignment, known: list[tuple[Array, Array]]) -> Alignment:
    """Round soft couplings with the known pairs in place, however little mass those kept."""
    matches, chances = [], []
    for match, table, (rows, columns) in zip(result._matches, result._chances, known):
        match = np.where(np.isin(match, columns), -1, match)
        match[rows] = columns
        matches.append(match)
        certain = np.full(match.size, -1)
        certain[rows] = columns
        chances.append(table * (certain < 0)[:, None] + from_match(certain, np.ones(match.size), table.shape[1], True))
    chances = [table if isinstance(table, np.ndarray) else table.tocsr() for table in chances]
    return replace(result, _given_matches=matches, _given_chances=chances)


def _most_confident(result: Alignment, outcome: Outcome, chosen: Options, least: float, share: float) -> Outcome:
    """Drop the doubtful pairs from the matchings, and their rows from the couplings."""
    matches, couplings = [], []
    for i, (match, coupling) in enumerate(zip(result._matches, result.couplings)):
        rows, chances, kept = (np.flatnonzero(match >= 0), np.array(result._pairs(i)[2]), np.zeros(match.size, bool))
        order = np.argsort(-chances, kind="stable")[: max(1, round(share * rows.size))]
        kept[rows[order[chances[order] >= least]]] = True
        if chosen.known:
            kept[chosen.known[i][0]] = True
        matches.append(np.where(kept, match, -1))
        coupling = coupling * kept[:, None]
        couplings.append(coupling if isinstance(coupling, np.ndarray) else checks.matrix(coupling, "the coupling"))
    return replace(outcome, couplings=couplings, matches=matches, chances=result._chances, history=[], penalties={})


@nx._dispatchable(name="partnet_distance", graphs={"G": 0, "H": 1}, preserve_all_attrs=True)
def distance(G: Any, H: Any, *, p: float = 2, weight: Hashable | None = "weight", **solver_options: Any) -> float:
    """The distance of order ``p`` between two networks. Solvers find local minima, so it is an upper bound.

    Graphs and hypergraphs get uniform measures of mass 1; partitioned networks keep theirs. ``p`` is at
    least 1, and may be ``math.inf``. Any ``p`` but 2 is limited to 4,096 pairs of elements, and to balanced
    problems without costs. ``solver_options`` go to `solve`.

    >>> distance(nx.cycle_graph(6), nx.cycle_graph("abcdef"))
    0.0
    >>> distance(nx.complete_graph(2), nx.empty_graph(2), p=1)
    0.25
    """
    p = checks.number(p, "p", 1, ends="[]")
    P, Q = dispatch.as_network(G, weight), dispatch.as_network(H, weight)
    if p == 2:
        return solve(P, Q, **solver_options).distance
    if clash := [name for name in ("unbalanced", "mass", "costs") if solver_options.get(name) is not None]:
        raise ValueError(f"{clash[0]} is defined for p=2 only, not for p={p:g}")
    problem = Problem(P, Q)
    orders.check_size(problem, p)
    start = solve(P, Q, **solver_options).couplings
    return orders.distance(Task(problem, Options(seed=checks.seed(solver_options.get("seed", 0))), silent), start, p)
