"""Ways to sort edges into categories: by their directions, by numbers, and by the user's attributes."""

from typing import NamedTuple

import numpy as np

from ...model import labels
from ...model.checks import Array
from ..graph_pair import Both, GraphPair
from ..knowledge import EdgeAttribute
from . import tables

QUANTILES = (5, 16)  # numbers are tried in so many classes, and by their exact values
_MIXTURES = 64  # the commonest sets of parallel edges are categories of their own
_SAME_QUANTILE = 0.6  # the rate at which a noisy number is first assumed to stay in its class
_OUT, _IN, _BOTH_EQUAL, _BOTH_MORE_OUT, _BOTH_MORE_IN = range(5)
_REVERSED_DIRECTIONS = np.array([_IN, _OUT, _BOTH_EQUAL, _BOTH_MORE_IN, _BOTH_MORE_OUT])


class Coding(NamedTuple):
    """For each side, a small integer for each edge, or -1 if the edge has no value."""

    codes: Both
    assumed_rate: float  # at which codes are copied, before anything is matched
    reversal: Array | None = None  # per code: the same as seen from the edge's other end, if that differs


def by_direction(pair: GraphPair) -> Coding:
    codes = []
    for graph in pair.graphs:
        out, back = np.abs(graph.weights.T)
        cases = {_OUT: back == 0, _IN: out == 0, _BOTH_EQUAL: out == back, _BOTH_MORE_OUT: out > back}
        codes.append(np.select(list(cases.values()), list(cases), _BOTH_MORE_IN).astype(np.int8))
    return Coding(codes, tables.FIRST_AGREEMENT, _REVERSED_DIRECTIONS)


def by_block(pair: GraphPair, directions: Coding | None) -> Coding:
    """Code edges by their block, and with ``directions`` also by whether they point out, in or both ways."""
    k = pair.k
    codes = [3 * graph.blocks.astype(np.int32) for graph in pair.graphs]
    block, way = np.divmod(np.arange(3 * k * k), 3)
    if directions:
        codes = [own + np.minimum(side, _BOTH_EQUAL) for own, side in zip(codes, directions.codes)]
        way = _REVERSED_DIRECTIONS[way]
    transposed = block % k * k + block // k
    return Coding(codes, 0.0, 3 * transposed + way)


def by_value(values: Both, room: int) -> Coding:
    """Give equal values equal codes below ``room``. Common values get a code of their own, and the rest are hashed."""
    distinct, counts = np.unique(np.concatenate([tables.sample(side) for side in values]), return_counts=True)
    reserved = room if counts.size <= room else 3 * room // 4
    common = np.sort(distinct[np.argsort(-counts, kind="stable")[:reserved]])
    codes = []
    for side in values:
        places = np.minimum(np.searchsorted(common, side), common.size - 1)
        bits = (side + 0.0).view(np.uint64)
        hashed = ((bits ^ bits >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)).astype(np.int32)
        overflow = common.size + hashed % max(room - common.size, 1)
        codes.append(np.where(common[places] == side, places, overflow).astype(np.int32))
    return Coding(codes, tables.FIRST_AGREEMENT * tables.common_share(*values))


def of_numbers(values: Both, room: int) -> list[Coding]:
    """Return the possible codings of numbers, starting with the one that is assumed to be best."""
    same_units = tables.alike(*values)
    codings = []
    for count in QUANTILES:
        if same_units:
            classes = np.split(tables.quantile_classes(np.concatenate(values), count), [values[0].size])
        else:
            classes = [tables.quantile_classes(side, count) for side in values]
        codings.append(Coding(classes, _SAME_QUANTILE if same_units else 0.0))
    exact = by_value(values, room)
    if exact.assumed_rate > _SAME_QUANTILE:
        return [exact, *codings]
    if all(np.unique(tables.sample(side)).size < side.size / 2 for side in values):
        codings.append(exact)
    return codings


def numbered(values: Both) -> tuple[Both, bool]:
    """Number the categories, and say whether both sides use the same ones. If not, they are numbered by frequency."""
    codes = labels.codes(*values)
    if tables.common_share(*codes) > 1 / 2:
        return codes, True
    return [np.argsort(np.argsort(-np.bincount(side), kind="stable"))[side] for side in codes], False


class ParallelEdges:
    """Maps the user's edges to those of the union graphs. Several may map to one, in either direction.

    The edges of the second graph are numbered after those of the first.
    """

    def __init__(self, pair: GraphPair, attribute: EdgeAttribute) -> None:
        self._first_count = pair.graphs[0].edge_count
        kept = []
        edges = []
        reverse = []
        for graph, (starts, ends), offset in zip(pair.graphs, attribute.ends, (0, self._first_count)):
            places = graph.find(starts, ends)
            kept.append(places >= 0)
            edges.append(places[places >= 0] + offset)
            reverse.append(graph.reverse + offset)
        self._kept = np.concatenate(kept)  # per edge of the user's: whether the union graph has it
        self._edges = np.concatenate(edges)  # where those lie
        self._reverse = np.concatenate(reverse)  # per edge of the union graphs: the same from its other end

    def _split(self, values: Array) -> Both:
        return np.split(values, [self._first_count])

    def _members(self, codes: Both) -> tuple[Array, Array, Array]:
        """Return a sorted entry for each code of each edge, and whether it points out (1), in (2) or both ways (3)."""
        own = np.concatenate(codes)[self._kept].astype(np.int64)
        width = int(own.max(initial=0)) + 1
        outward = np.unique(self._edges * np.int64(width) + own)
        inward = np.unique(self._reverse[self._edges] * np.int64(width) + own)
        keys, places = np.unique(np.concatenate([outward, inward]), return_inverse=True)
        ways = np.bincount(places, np.repeat([1, 2], outward.size)).astype(np.int64)
        return keys // width, keys % width, ways

    def _hashes(self, edges: Array, codes: Array, ways: Array) -> Array:
        """For each edge, return a hash of its set of codes and directions."""
        keys = np.random.default_rng(0).integers(1, 2**40, 4 * int(codes.max(initial=0)) + 4)
        return np.bincount(edges, keys[4 * codes + ways], self._reverse.size).astype(np.int64)

    def colours(self, codes: Both) -> Both:
        """Return integers that are equal for two edges if they hold the same codes."""
        return self._split(self._hashes(*self._members(codes)))

    def coding(self, coding: Coding) -> Coding:
        """Return a coding with one code for each set of codes. A rare set gets the code of its last member."""
        edges, codes, ways = self._members(coding.codes)
        last = np.diff(edges, append=-1) != 0
        of_set = self._hashes(edges, codes, ways)
        of_last = self._hashes(edges[last], codes[last], ways[last])
        undirected = np.minimum(of_set, of_set[self._reverse])
        sets, counts = np.unique(undirected[of_set != of_last], return_counts=True)
        is_common = np.isin(undirected, sets[np.argsort(-counts, kind="stable")[:_MIXTURES]])
        hashes = np.append(np.where(is_common, of_set, of_last), 0)  # with a 0, so that no members give the code -1
        result = np.unique(hashes, return_inverse=True)[1][:-1] - 1
        reversal = np.zeros(result.max(initial=0) + 2, np.int64)
        reversal[result] = result[self._reverse]
        return Coding(self._split(result), coding.assumed_rate, reversal[:-1])

    def levels(self, codes: Both) -> Both:
        """Return each edge's mean code, standardised, or 0 if it has none."""
        edges, own, _ = self._members(codes)
        scores = (own - own.mean()) / (own.std() or 1) if own.size else own
        size = self._reverse.size
        return self._split(np.bincount(edges, scores, size) / np.bincount(edges, None, size).clip(1))
