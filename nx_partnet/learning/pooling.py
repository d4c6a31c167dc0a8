"""Merges several networks into one consensus, whose elements are the groups that theirs belong to."""

import statistics
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from operator import getitem
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..adapters.relations import Edges, Records, Relations
from ..adapters.values import is_missing
from ..model import checks
from ..model.checks import Array, Matrix
from ..model.couplings import entries
from ..model.network import Key

_ROOM = 2  # a pool holds at most this many times the elements of its largest network; rarer groups are left out
_SHOWN = 0.5  # an edge is pooled if this share of the networks that have both its ends show it


class Member(NamedTuple):
    """A network, and for each of its partitions the group of every element."""

    network: Relations
    groups: list[Array]


def _holding(network: Relations, records: Sequence[Records], edges: Edges | None) -> Relations:
    return replace(network, records=partial(getitem, records), edges=None if edges is None else partial(Edges, *edges))


def slim(network: Relations, node_names: Sequence[Hashable], edge_names: Sequence[Hashable]) -> Relations:
    """Copy a network with only the named attributes, so that it is cheap to send to a worker."""

    def picked(records: Records, names: Sequence[Hashable]) -> Records:
        return [{name: record.get(name) for name in names} for record in records]

    records = [
        picked(network.records(i), names) if network.records and names else [{}] * len(elements)
        for i, (elements, names) in enumerate(zip(network.elements, (node_names, edge_names)))
    ]
    edges = network.listed() if edge_names and len(network.elements) == 1 else None
    return _holding(network, records, edges and edges._replace(records=picked(edges.records, edge_names)))


def _typical(values: Sequence[Any]) -> Any:
    """Choose a typical value. It is one of the given values, so that it can still be equal to another."""
    values = [value for value in values if not is_missing(value)]
    if len(values) < 3:
        return [*values, None][0]
    if all(isinstance(value, Real) for value in values):
        return statistics.median_low(values)
    return Counter(values).most_common(1)[0][0] if all(isinstance(value, Hashable) for value in values) else values[0]


def _gathered(places: Sequence[Array], values: Sequence[Any], size: int) -> list[list[Any]]:
    gathered: list[list[Any]] = [[] for _ in range(size + 1)]
    for at, own in zip(places, values):
        for place, value in zip(at.tolist(), own):
            gathered[place].append(value)
    return gathered[:-1]


def _block(members: Sequence[Member], places: Sequence[Sequence[Array]], sizes: Sequence[int], key: Key) -> Matrix:
    """Average a block over the members that have both ends of an edge, in the first member's units.

    An edge that few members could show is scaled down. So an edge that many show is heavy, and the evidence learns that
    heavy edges are copied more often. Rare edges would bury those in noise, and are kept only as far as the pool would
    otherwise be sparser than its members.
    """
    (i, j), units, counts = key, [], []
    total = sparse.csr_array((sizes[i], sizes[j]), dtype=complex)  # the imaginary part counts the networks
    for member, own in zip(members, places):
        rows, columns, values = entries(member.network.blocks.get(key, np.zeros((0, 0))))
        if values.size:
            kept = (own[i][rows] >= 0) & (own[j][columns] >= 0)
            counts.append(int(kept.sum()))
            units.append(np.median(np.abs(values)))
            at = (own[i][rows[kept]], own[j][columns[kept]])
            total += sparse.csr_array((values[kept] * (units[0] / units[-1]) + 1j, at), total.shape)
    listed, present = total.tocoo(), [[np.isin(np.arange(sizes[p]), own[p]) for p in key] for own in places]
    able = sum(starts[listed.row] & ends[listed.col] for starts, ends in present)
    shares = listed.data.imag / able
    least = np.sort(shares)[-statistics.median_low(counts or [0]) :].min(initial=_SHOWN)
    means = listed.data.real * (shares >= least) / (able + 1) * (1 + 1 / len(members))
    return checks.matrix(sparse.coo_array((means, (listed.row, listed.col)), total.shape), "the pooled weights")


def _edges(members: Sequence[Member], nodes: Sequence[Array], size: int) -> Edges:
    """Between each two groups, take the edges of the first network that has any."""
    seen, starts, ends, records = np.empty(0, np.int64), [], [], list[Any]()
    for member, places in zip(members, nodes):
        own = member.network.listed()
        a, c = places[own.starts], places[own.ends]
        keys = np.minimum(a, c) * np.int64(size) + np.maximum(a, c)
        new = np.flatnonzero((keys >= 0) & ~np.isin(keys, seen))
        seen = np.union1d(seen, keys)
        starts.append(a[new])
        ends.append(c[new])
        records += [own.records[e] for e in new.tolist()]
    return Edges(np.concatenate(starts), np.concatenate(ends), records)


def pooled(members: Sequence[Member], known: int, rarity: float) -> Relations:
    """Build the consensus, whose elements are named by their groups. The first ``known`` groups are always kept.

    A group that less than the share ``rarity`` of the networks have is kept only to reach the size of the largest.
    """
    first, elements, records, weights = members[0].network, [], [], None
    places: list[list[Array]] = [[] for _ in members]
    for i in range(len(first.elements)):
        groups, counts = np.unique(np.concatenate([member.groups[i] for member in members]), return_counts=True)
        largest = max(member.groups[i].size for member in members)
        room = np.clip(np.count_nonzero((counts >= rarity * len(members)) | (groups < known)), largest, _ROOM * largest)
        kept = np.sort(groups[np.lexsort((-counts, groups >= known))[:room]])
        for own, member in zip(places, members):
            own.append(np.where(np.isin(member.groups[i], kept), np.searchsorted(kept, member.groups[i]), -1))
        at, networks = [own[i] for own in places], [member.network for member in members]
        held = _gathered(at, [network.records(i) for network in networks if network.records], kept.size)
        elements.append(kept.tolist())
        records.append([{name: _typical([one.get(name) for one in some]) for name in some[0]} for some in held])
        if i and all(network.hyperedge_weights is not None for network in networks):
            weights = np.array([*map(_typical, _gathered(at, [N.hyperedge_weights for N in networks], kept.size))])
    sizes, keys = list(map(len, elements)), sorted({key for member in members for key in member.network.blocks})
    blocks = {key: _block(members, places, sizes, key) for key in keys}
    edges = _edges(members, [own[0] for own in places], sizes[0]) if first.edges else None
    return _holding(Relations(list(elements), blocks, hyperedge_weights=weights), records, edges)
