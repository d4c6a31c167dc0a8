"""`align_many`: each network is aligned to a *pool*, which is a consensus of the others, and joins its groups."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..adapters import dispatch
from ..adapters.knowledge import names_in
from ..adapters.relations import Relations, warn_if_unused
from ..adapters.values import is_missing
from ..api.alignment import align
from ..api.parallel import starmap
from ..model import checks
from ..model.checks import Array
from ..model.indexed import is_frame
from ..results.alignment import pairs_of
from ..results.grouping import Grouping
from ..transport.loop import progress_bar
from .pooling import Member, pooled, slim

_GUESS = 0.05  # a pair below this, and beyond the overlap, is there only because `align` matches all it can
_GUESS_WITHOUT_EVIDENCE = 1 / 3  # pairs of unrelated networks stay below this, and twins of small related ones above
_POOLED = 16  # networks in a pool; more add little, and the cost stays linear
_RARITIES = (0.5, 0.5, 0.5, 0.0)  # per round; without rare groups split ones rejoin, and the last round sees all
_FIRST_EFFORT = 0.5  # each network is searched for five times
_LATER_EFFORT = 0.2  # a later search starts from where the network was


class _Batch(NamedTuple):
    """Networks that are placed at the same time, each against a pool of others."""

    pools: dict[int, list[int]]
    again: bool  # whether they were placed before
    rarity: float  # the share of a pool's networks that a group needs, to be sure of a place in it
    effort: float


def _batches(edges: Sequence[int], effort: float, rng: np.random.Generator) -> list[_Batch]:
    """Plan the batches. The pool starts as the network with the most ``edges``, and doubles until it has all.

    Then all networks are placed again, half of them at a time.
    """
    order = np.argsort(-np.array(edges), kind="stable")
    batches = []

    def pool(networks: Array) -> list[int]:
        return (networks if networks.size <= _POOLED else rng.choice(networks, _POOLED, replace=False)).tolist()

    for placed in 2 ** np.arange((order.size - 1).bit_length()):
        pools = {i: pool(order[:placed]) for i in order[placed : 2 * placed].tolist()}
        batches.append(_Batch(pools, False, 0.0, effort * _FIRST_EFFORT))
    for rarity in _RARITIES:
        for half in np.array_split(rng.permutation(order), 2):
            pools = {i: pool(order[order != i]) for i in half.tolist()}
            batches.append(_Batch(pools, True, rarity, effort * _LATER_EFFORT))
    return batches


class _Placing(NamedTuple):
    groups: list[Array]  # per partition, where each element goes, or -1 if it met none
    offered: list[Array]  # the groups that were in the pool
    chances: Array  # per node: that it belongs there, or that it belongs in none


def _place(
    own: Member, others: Sequence[Member], known: int, again: bool, rarity: float, options: dict[str, Any]
) -> _Placing:
    pool, elements = pooled(others, known, rarity), own.network.elements
    offered = [np.array(groups) for groups in pool.elements]
    present = [
        {names[a]: int(groups[a]) for a in np.flatnonzero(np.isin(groups, there)).tolist()}
        for names, groups, there in zip(elements, own.groups, offered)
    ]
    init = (present if len(present) > 1 else present[0]) if again and all(present) else None
    result = align(
        own.network, pool, known={u: g for u, g in present[0].items() if g < known} or None, init=init, **options
    )
    found = [[(u, group, result.confidence[u]) for u, group in result.mapping.items()]]
    found += [pairs_of(result, 1)] if len(elements) > 1 else []
    tables = []
    related = (result.evidence or 0) > 0 or result.distance == 0
    guess = _GUESS if related else _GUESS_WITHOUT_EVIDENCE
    for pairs, shared in zip(found, (related * round(result.overlap or 0), 0)):
        ranked = enumerate(sorted(pairs, key=lambda pair: -pair[2]))
        tables.append({u: group for rank, (u, group, chance) in ranked if rank < shared or chance >= guess})
    candidates = result.top_k(len(pool.elements[0]))
    chances = [
        result.confidence[u] if u in tables[0] else max(1 - sum(chance for _, chance in candidates.get(u, ())), 0)
        for u in elements[0]
    ]
    groups = [np.array([table.get(u, -1) for u in names]) for table, names in zip(tables, elements)]
    return _Placing(groups, offered, np.array(chances))


class _Groups:
    """The group of each element. A network has at most one element in a group, so the groups are always consistent."""

    def __init__(self, networks: Sequence[Relations], known: Sequence[Mapping[int, int]]) -> None:
        self._known, self._sizes = len(known), np.zeros(len(known), np.int64)
        self._count = len(known)
        self.members = [Member(N, [self._fresh(len(names)) for names in N.elements]) for N in networks]
        self.chances = [np.ones(len(N.elements[0])) for N in networks]
        for group, nodes in enumerate(known):
            for network, node in nodes.items():
                self.members[network].groups[0][node] = group
        for member in self.members:
            self._sizes[np.concatenate(member.groups)] += 1

    def _fresh(self, count: int) -> Array:
        self._count += count
        if self._count > self._sizes.size:
            self._sizes = np.pad(self._sizes, (0, self._count))
        return np.arange(self._count - count, self._count)

    def move(self, placings: Mapping[int, _Placing]) -> None:
        """Apply the placings of one batch. If a group moved meanwhile, the elements that were joining it follow."""
        moved: dict[int, int] = {}
        for network, placing in placings.items():
            groups = self.members[network].groups
            unseen = ~np.isin(groups[0], placing.offered[0]) & (self._sizes[groups[0]] > 1) | (groups[0] < self._known)
            self.chances[network] = np.where(unseen & (placing.groups[0] < 0), self.chances[network], placing.chances)
            for i, (before, met, offered) in enumerate(zip(groups, placing.groups, placing.offered)):
                after = np.where(met < 0, np.where(np.isin(before, offered), -1, before), met)
                after = np.where(before < self._known, before, after)
                taken = set(after.tolist())
                for a in np.flatnonzero(np.isin(after, list(moved))):
                    if (target := moved[after[a]]) not in taken:
                        after[a] = target
                        taken.add(target)
                after[after < 0] = self._fresh(int(np.count_nonzero(after < 0)))
                self._sizes[before] -= 1
                self._sizes[after] += 1
                left = (self._sizes[before] == 0) & (met >= 0)
                moved |= zip(before[left].tolist(), after[left].tolist())
                groups[i] = after

    def grouping(self, keys: list[Hashable]) -> Grouping:
        groups: dict[int, dict[Hashable, Hashable]] = {}
        totals = np.zeros(self._count)
        for key, member, chances in zip(keys, self.members, self.chances):
            totals[member.groups[0]] += chances
            for group, node in zip(member.groups[0].tolist(), member.network.elements[0]):
                groups.setdefault(group, {})[key] = node
        order = sorted(groups, key=lambda group: -len(groups[group]))
        return Grouping(keys, [groups[g] for g in order], [float(totals[g]) / len(groups[g]) for g in order])


def _read(networks: Any, weight: Hashable | None) -> dict[Hashable, Relations]:
    if not isinstance(networks, Iterable) or hasattr(networks, "nodes"):
        raise TypeError(f"networks must be a list or a dict of networks, not one {type(networks).__name__}")
    given, read = networks if isinstance(networks, Mapping) else dict(enumerate(networks)), {}
    for key, network in given.items():
        try:
            read[key] = dispatch.read(network, weight)
        except (TypeError, ValueError) as error:
            raise type(error)(f"networks[{key!r}]: {error}") from error
    warn_if_unused(weight, list(given.values()), list(read.values()))
    if len(read) < 2:
        raise ValueError(f"align_many needs two networks or more, not {len(read)}")
    if len({len(network.elements) for network in read.values()}) > 1:
        raise ValueError("networks holds both graphs and hypergraphs, which cannot be compared")
    return read


def _located(known: Any, networks: Mapping[Hashable, Relations]) -> list[dict[int, int]]:
    """Convert the known groups to the positions of their networks and nodes."""
    keys, groups = {key: place for place, key in enumerate(networks)}, []
    free = {key: {name: a for a, name in enumerate(N.elements[0])} for key, N in networks.items()}
    if is_frame(known):
        named = known[list(keys)] if set(keys) <= set(known.columns) else known
        known = [[None if is_missing(node) else node for node in row] for row in named.to_numpy(object).tolist()]
    for group in () if known is None else known:
        if not isinstance(group, Mapping):
            if not isinstance(group, list | tuple) or len(group) != len(keys):
                raise TypeError("known must list groups: {network: node}, or a node or None for each network")
            group = {key: node for key, node in zip(keys, group) if node is not None}
        for key, node in group.items():
            if node not in free[checks.choice(key, "network in known", keys)]:
                raise ValueError(f"known names {node!r} twice, or network {key!r} has no such node")
        groups.append({keys[key]: free[key].pop(node) for key, node in group.items()})
    return groups


def _check_attributes(networks: Mapping[Hashable, Relations], option: str, names: Sequence[Any]) -> None:
    for key, network in networks.items():
        on_edges = option == "edge_attr" and len(network.elements) == 1
        for name in names:
            if not isinstance(name, Hashable):
                raise TypeError(f"{option} must be a name or a list of names here, not {type(name).__name__}")
            values = (
                [e.get(name) for e in network.listed().records]
                if on_edges
                else network.values(option == "edge_attr", name)
            )
            if values and all(map(is_missing, values)):
                raise ValueError(f"networks[{key!r}] has no value for {option} {name!r}")


def align_many(
    networks: Iterable[Any] | Mapping[Any, Any],
    *,
    weight: Hashable | None = "weight",
    node_attr: Any = None,
    edge_attr: Any = None,
    representation: str | None = None,
    node_type: Hashable | None = None,
    known: Iterable[Any] | None = None,
    effort: float = 1.0,
    sparse: bool | None = None,
    seed: checks.Seed = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Grouping:
    """Find which nodes are the same across many networks, in one consistent answer.

    Each network is aligned to a consensus of the others, which is less noisy than any one of them. The time is
    proportional to the number of networks.

    Parameters
    ----------
    networks
        A list or a dict of graphs, or of hypergraphs.
    weight, node_attr, edge_attr, representation, node_type, effort, sparse, seed, progress
        As for `align`, with attributes given by name.
    known
        A list of the groups that you know. Each is a dict ``{network: node}``, or a tuple with a node or None for every
        network.
    n_jobs
        The number of workers, as in joblib, whose backends apply. The result does not depend on it.

    Returns
    -------
    Grouping
        The groups of nodes that are the same, each with a confidence.

    Examples
    --------
    >>> import networkx as nx
    >>> G = nx.Graph([(0, 1), (1, 2), (2, 3), (1, 3), (3, 4), (4, 5)])
    >>> result = align_many([G, *(nx.relabel_nodes(G, dict(enumerate(names))) for names in ("abcdef", "uvwxyz"))])
    >>> result.groups[0], result.mapping(1, 2)["f"]
    ({0: 0, 1: 'a', 2: 'u'}, 'z')
    """
    read, rng = _read(networks, weight), np.random.default_rng(checks.seed(seed))
    named = {"node_attr": names_in(node_attr), "edge_attr": names_in(edge_attr), "node_type": names_in(node_type)}
    for option, names in named.items():
        _check_attributes(read, option, names)
    given = _located(known, read)
    represented = [dispatch.represented(N, representation) for N in read.values()]
    state = _Groups([slim(N, named["node_attr"] + named["node_type"], named["edge_attr"]) for N in represented], given)
    edges = [sum(dispatch.degrees(network)) for network in read.values()]
    plan = _batches(edges, checks.number(effort, "effort"), rng)
    options = {"node_attr": node_attr, "edge_attr": edge_attr, "node_type": node_type, "sparse": sparse}
    with progress_bar(progress, "aligning", sum(len(batch.pools) for batch in plan)) as tick:
        for pools, again, rarity, own_effort in plan:
            tasks = [
                (
                    state.members[i],
                    [state.members[j] for j in others],
                    len(given),
                    again,
                    rarity,
                    options | {"effort": own_effort, "seed": checks.seed(rng)},
                )
                for i, others in pools.items()
            ]
            state.move(dict(zip(pools, starmap(_place, tasks, n_jobs, tick))))
    return state.grouping(list(read))
