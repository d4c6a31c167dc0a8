"""The evidence in what shared edges are like: their directions, their weights, and the user's edge attributes.

Each puts the edges in classes, and a table says how the two networks' classes go together. The table is learnt, so
the vocabularies may differ.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model import labels
from ...model.checks import Array
from ..graph_pair import Layout
from ..knowledge import EdgeAttribute
from ..match import Both, Terms
from . import tables

_CLASSES, _FEWEST = 600, 8  # of one table, about; and the fewest values that each group of edges is allowed
_MIXTURES = 64  # the commonest sets of parallel edges are classes of their own
_QUANTILES = (5, 16)  # numbers are tried in so many classes, and by their exact values
_NEAR = 0.6  # the rate at which a noisy number is first assumed to stay in its class
_DIRECTIONS = np.array([1, 0, 2, 4, 3])  # out, in, both alike, both with out heavier, or with in; each one reversed
_CONTRAST = 0.7  # the deviation of the logarithm of the factors that show an attribute to a soft start


def counted(keys: Array, weights: Array | None = None, size: int = 0) -> Array:
    """``np.bincount``, which would copy both arrays whole at eight bytes a value."""
    size = max(size, int(keys.max()) + 1) if keys.size else size
    parts = (
        np.bincount(keys[some], None if weights is None else weights[some], size) for some in tables.pieces(keys.size)
    )
    return sum(parts, np.zeros(size, np.int64))


def compact(keys: Array) -> Array:
    """Small integers renumbered from 0, in order."""
    return (np.cumsum(counted(keys) > 0, dtype=np.int32) - 1)[keys]


class Coding(NamedTuple):
    """Per side, a small integer for each edge, or -1 for none."""

    codes: Both
    first: float  # the rate at which codes are assumed to be copied, before anything is matched
    turned: Array | None = None  # per code, the same as seen from the edge's other end, if that differs


class Marking:
    """One coding, within groups of edges that the other terms tell apart already."""

    def __init__(self, coding: Coding, groups: Coding) -> None:
        width = max(int(codes.max(initial=0)) for codes in coding.codes) + 2
        keys = [group * np.int32(width) + codes + 1 for group, codes in zip(groups.codes, coding.codes)]
        used = np.flatnonzero(np.bincount(np.concatenate(keys)))
        self.classes, self.first = np.split(compact(np.concatenate(keys)), [keys[0].size]), coding.first
        group, code = np.divmod(used, width)
        code_back = code if coding.turned is None else np.append(0, coding.turned + 1)[code]
        group_back = group if groups.turned is None else groups.turned[group]
        self.turned = np.searchsorted(used, group_back * width + code_back)
        self._groups, self._stated = compact(group), np.outer(code > 0, code > 0)
        counts = [np.bincount(classes, minlength=used.size) * (code > 0) for classes in self.classes]
        shares = [own / np.maximum(np.bincount(self._groups, own), 1)[self._groups] for own in counts]
        self._shares = np.maximum(np.maximum(*shares), 1e-9)
        self._comparable = self._stated & (group[:, None] == group)
        self.varies = bool((np.bincount(self._groups, code > 0) > 1).any())
        symmetric = self.turned == np.arange(used.size)
        self._own = 1.0 + np.outer(symmetric, symmetric)  # an edge is listed from both ends

    def fit(self, edges: Array, images: Array) -> tuple[Array, float]:
        """The table for shared ``edges``, and what they earn by it."""
        seen = tables.tallies(self.classes[0][edges], self.classes[1][images], self.turned.size) * self._stated
        within = seen * self._comparable
        rows, columns = within.sum(1), within.sum(0)
        by_chance = rows @ (columns / np.maximum(np.bincount(self._groups, rows), 1)[self._groups])
        rate = tables.copy_rate(np.trace(seen) / 2, rows.sum() / 2, by_chance / 2, self.first)
        assumed = np.where(self._comparable, 1 - rate + np.diag(rate / self._shares), 1.0)
        table = tables.learnt_ratios(seen, assumed, self._groups, self._own) * self._stated
        return table, float(np.vdot(seen, table))

    def clashes(self) -> Array:
        """1 for two classes that are assumed to differ, else 0."""
        return self._stated * (1 - np.eye(self.turned.size)) * (self.first > tables.FIRST_AGREEMENT / 2)


def _by_value(values: Both, room: int) -> Coding:
    """Equal values get equal codes. The commonest have one to themselves, and the rest share the others."""
    distinct, counts = np.unique(np.concatenate([tables.sample(side) for side in values]), return_counts=True)
    common = np.sort(distinct[np.argsort(-counts, kind="stable")[: room if counts.size <= room else 3 * room // 4]])
    codes = []
    for side in values:
        places = np.minimum(np.searchsorted(common, side), common.size - 1)
        bits = (side + 0.0).view(np.uint64)
        hashed = ((bits ^ bits >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)).astype(np.int32)
        shared = common.size + hashed % max(room - common.size, 1)
        codes.append(np.where(common[places] == side, places, shared).astype(np.int32))
    return Coding(codes, tables.FIRST_AGREEMENT * tables.common_share(*values))


def _codings(values: Both, room: int) -> list[Coding]:
    """The ways to put numbers in classes, the one that is assumed to be best first."""
    joint, codings = tables.alike(*values), []
    for count in _QUANTILES:
        classes = [tables.quantile_classes(side, count) for side in ([np.concatenate(values)] if joint else values)]
        codings.append(Coding(np.split(np.concatenate(classes), [values[0].size]), _NEAR * joint))
    exact = _by_value(values, room)
    if exact.first > _NEAR:
        return [exact, *codings]
    return codings + [exact] * all(np.unique(tables.sample(side)).size < side.size / 2 for side in values)


def _numbered(values: Both) -> tuple[Both, bool]:
    """Categories as numbers: by name if the two vocabularies are one, and else by rank in frequency."""
    codes = labels.codes(*values)
    if tables.common_share(*codes) > 1 / 2:
        return codes, True
    return [np.argsort(np.argsort(-np.bincount(side), kind="stable"))[side] for side in codes], False


class _Bundles:
    """The user's edges, gathered on those of the skeletons. Several can lie on one, in either direction."""

    def __init__(self, layout: Layout, attribute: EdgeAttribute) -> None:
        self._sizes, edges, back, kept = [s.rows.size for s in layout.skeletons], [], [], []
        for skeleton, (starts, ends), offset in zip(layout.skeletons, attribute.ends, (0, self._sizes[0])):
            places = skeleton.find(starts, ends)
            kept.append(places >= 0)
            edges.append(places[places >= 0] + offset)
            back.append(skeleton.find(skeleton.neighbours, skeleton.rows) + offset)
        self._kept, self._edges, self._back = map(np.concatenate, (kept, edges, back))

    def _split(self, values: Array) -> Both:
        return np.split(values, self._sizes[:1])

    def _members(self, codes: Both) -> tuple[Array, Array, Array]:
        """Each skeleton edge with each of its codes, sorted, and whether that points out (1), in (2) or both ways."""
        own = np.concatenate(codes)[self._kept].astype(np.int64)
        width = int(own.max(initial=0)) + 1
        listed = [np.unique(edges * np.int64(width) + own) for edges in (self._edges, self._back[self._edges])]
        keys, places = np.unique(np.concatenate(listed), return_inverse=True)
        ways = np.bincount(places, np.repeat([1, 2], listed[0].size)).astype(np.int64)
        return *np.divmod(keys, width), ways

    def _hashes(self, edges: Array, codes: Array, ways: Array) -> Array:
        tags = np.random.default_rng(0).integers(1, 2**40, 4 * int(codes.max(initial=0)) + 4)
        return np.bincount(edges, tags[4 * codes + ways], self._back.size).astype(np.int64)

    def colours(self, codes: Both) -> Both:
        """Equal where two edges hold the same codes."""
        return self._split(self._hashes(*self._members(codes)))

    def coding(self, coding: Coding) -> Coding:
        """A code for each set of codes. A rare set goes by its last member."""
        edges, codes, ways = self._members(coding.codes)
        whole, last = self._hashes(edges, codes, ways), np.diff(edges, append=-1) != 0
        single = self._hashes(edges[last], codes[last], ways[last])
        unordered = np.minimum(whole, whole[self._back])
        sets, counts = np.unique(unordered[whole != single], return_counts=True)
        common = np.isin(unordered, sets[np.argsort(-counts, kind="stable")[:_MIXTURES]])
        result = np.unique(np.append(np.where(common, whole, single), 0), return_inverse=True)[1][:-1] - 1
        turned = np.zeros(result.max(initial=0) + 2, np.int64)
        turned[result] = result[self._back]
        return Coding(self._split(result), coding.first, turned[:-1])

    def levels(self, codes: Both) -> Both:
        """Each edge's mean code, standardised; 0 where it has none."""
        edges, own, _ = self._members(codes)
        scores = (own - own.mean()) / (own.std() or 1) if own.size else own
        return self._split(
            np.bincount(edges, scores, self._back.size) / np.bincount(edges, None, self._back.size).clip(1)
        )


def _directions(weights: Array) -> Array:
    out, back = np.abs(weights.T)
    return np.select([back == 0, out == 0, out == back, out > back], [0, 1, 2, 3], 4).astype(np.int8)


def _grouped(layout: Layout, directions: Both | None) -> Coding:
    """Edges by their blocks, and by whether they point out, in or both ways."""
    k, ways = layout.k, [np.minimum(side, 2) for side in directions or np.zeros((2, 1), np.int8)]
    block, way = np.divmod(np.arange(3 * k * k), 3)
    turned = 3 * (block % k * k + block // k) + (way if directions is None else _DIRECTIONS[way])
    return Coding([3 * s.blocks.astype(np.int32) + own for s, own in zip(layout.skeletons, ways)], 0.0, turned)


class Marks:
    """A trait of edges may have several markings. The one that predicts the shared edges best is used.

    In full tables, directions and weights are measurements, and no marks.
    """

    def __init__(self, layout: Layout, attributes: Sequence[EdgeAttribute], tabular: bool) -> None:
        self._traits: list[list[Marking]] = []
        self.colours: Both | None = None  # per edge, equal where all attributes are
        self.factors: Both | None = None  # per edge; multiplied into the weights, they show the attributes
        skeletons = layout.skeletons
        weighted = not tabular and all(s.rows.size and np.ptp(s.strengths) > 0 for s in skeletons)
        if not (all(s.rows.size for s in skeletons) and (weighted or attributes or layout.directed)):
            return
        directions = [_directions(s.weights) for s in skeletons] if layout.directed and not tabular else None
        if directions:
            self._mark([Coding(directions, tables.FIRST_AGREEMENT, _DIRECTIONS)], _grouped(layout, None))
        groups = _grouped(layout, directions)
        room = max(_CLASSES // max(int(compact(np.concatenate(groups.codes)).max()) + 1, 3), _FEWEST)
        if weighted:
            self._mark(_codings([s.strengths for s in skeletons], room), groups)
        if attributes:
            colours, levels = zip(*(self._add(layout, attribute, groups, room) for attribute in attributes))
            self.colours = [np.arange(1, 2 * len(side), 2) @ np.array(side) for side in zip(*colours)]
            self.factors = [np.exp(_CONTRAST * sum(side) / len(side) ** 0.5) for side in zip(*levels)]

    def _mark(self, codings: Sequence[Coding], groups: Coding) -> None:
        if markings := [marking for coding in codings if (marking := Marking(coding, groups)).varies]:
            self._traits.append(markings)

    def _add(self, layout: Layout, attribute: EdgeAttribute, groups: Coding, room: int) -> tuple[Both, Both]:
        bundles, values = _Bundles(layout, attribute), attribute.values
        if values[0].dtype == object:
            exact, named = _numbered(values)
            coding = _by_value([side.astype(float) for side in exact], room)
            codings, shown = [coding if named else coding._replace(first=0.0)], coding.codes
        else:
            codings = _codings(values, room)
            shown = [tables.quantile_classes(side, _QUANTILES[-1]) for side in values]
            exact = np.split(np.unique(np.concatenate(values), return_inverse=True)[1], [values[0].size])
        self._mark([bundles.coding(coding) for coding in codings], groups)
        return bundles.colours(exact), bundles.levels(shown)

    def add(self, terms: Terms, images: Both | None) -> None:
        edges = np.flatnonzero(images[0] >= 0) if images and self._traits else np.empty(0, np.int64)
        for markings in self._traits:
            fits = [(*marking.fit(edges, images[0][edges] if images else edges), marking) for marking in markings]
            table, _, marking = max(fits, key=lambda fit: fit[1])
            terms.marks.append((marking.classes, table, marking.turned))

    def add_clashes(self, terms: Terms, nats: float) -> None:
        """A fixed price for each trait in which two edges differ, where they are assumed to agree."""
        terms.marks += [(first.classes, -nats * first.clashes(), first.turned) for first, *_ in self._traits]
