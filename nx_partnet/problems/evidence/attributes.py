"""The evidence in an attribute of nodes, be it a category, an id, a text or numbers."""

import math

import numpy as np
from scipy import sparse

from ...model import labels
from ..graph_pair import Layout
from ..knowledge import Attribute
from ..match import Both, Terms
from . import tables, text
from .node_terms import Numbers, Pairs, Scores, spread

_TABULATED = 48  # the commonest categories of each network, whose cross-table is learnt
_RARE = 8  # nodes; a value that no more share is a name rather than a category, and points to its other bearers
_TEXT_DIMENSIONS = 64
_LEAST_WEIGHT = 0.05  # nats; a category that seems useless still breaks ties


class _Texts(Scores):
    """Scores by spelling."""

    def __init__(self, layout: Layout, places: Both, values: Both) -> None:
        self._layout, self._places, self._profiles = layout, places, text.profiles(values)
        rows, columns, cosines = text.resemblances(*self._profiles)
        table = sparse.csr_array((cosines, (places[0][rows], places[1][columns])), (layout.n, layout.m))
        super().__init__(layout, table, places)

    def vectors(self, pairs: Pairs) -> Both:
        shape = (self._profiles[0].shape[1], _TEXT_DIMENSIONS)
        signs = np.random.default_rng(0).integers(2, size=shape, dtype=np.int8) * np.float32(2) - 1
        factor = math.sqrt(self.weight(pairs) / 2 / _TEXT_DIMENSIONS)
        return spread(self._places, [side @ signs * factor for side in self._profiles], self._layout)


def _codes(values: Both) -> Both:
    """Equal integers for equal values."""
    if values[0].ndim == 1:
        return labels.codes(*values)
    joint = np.ascontiguousarray(np.where(np.isnan(joint := np.vstack(values)), np.inf, joint + 0.0))
    rows = joint[:, 0] if joint.shape[1] == 1 else joint.view(f"V{joint.strides[0]}")[:, 0]
    return np.split(np.unique(rows, return_inverse=True)[1], [len(values[0])])


class Values:
    """A value is copied exactly at some rate. Otherwise numbers are still correlated, and names spelt alike.

    A learnt table corrects that for the commonest categories, whatever each network calls them.
    """

    def __init__(self, layout: Layout, attribute: Attribute) -> None:
        (places, values), codes = attribute, _codes(attribute.values)
        counts = np.array([np.bincount(side, minlength=max(map(np.max, codes)) + 1) for side in codes])
        self._layout, self._numeric = layout, values[0].ndim == 2
        self._codes = spread(places, codes, layout, -1)
        self._shares = (counts / counts.sum(1, keepdims=True)).max(0)
        # A value's other bearers are a sample of the whole network, so a lone id is as rare as if every node had one.
        sizes = [own[np.unique(s.parts[at])].sum() for own, s, at in zip(layout.sizes, layout.skeletons, places)]
        others = (counts - 1).clip(0) / counts.sum(1, keepdims=True)
        self._frequencies = (others + (counts > 0) / np.array(sizes)[:, None]).max(0)
        self._chance = float(counts[0] @ counts[1]) / (codes[0].size * codes[1].size)
        self._first = tables.FIRST_AGREEMENT * tables.common_share(*codes)
        bearers = np.zeros(counts.shape, np.int64)
        bearers[0, codes[0]], bearers[1, codes[1]] = places
        self._shared = np.flatnonzero(counts.all(0))
        self._examples = bearers[:, self._shared]
        # The last two classes hold the rarer values, and the nodes that have none.
        commonest = np.argsort(-counts, kind="stable")[:, : 0 if self._numeric else _TABULATED]
        common = np.unique(commonest[np.take_along_axis(counts, commonest, 1) > 1])
        self._class_of = np.append(np.full(self._shares.size, common.size), common.size + 1)
        self._class_of[common] = np.arange(common.size)
        rare = [own[side] <= _RARE for own, side in zip(counts, codes)]
        held = [
            sparse.csr_array((np.ones(some.sum()), (at[some], side[some])), (size, self._shares.size))
            for at, side, some, size in zip(places, codes, rare, (layout.n, layout.m))
        ]
        self.hints = [sparse.csr_array(held[0] @ held[1].T)]
        self._otherwise: Numbers | _Texts | None = Numbers(layout, places, values) if self._numeric else None
        if not self._numeric:
            named = [some & np.array([isinstance(x, str) for x in side]) for some, side in zip(rare, values)]
            if all(some.any() for some in named):
                self._otherwise = _Texts(layout, *([x[some] for x, some in zip(both, named)] for both in attribute))
                self.hints.append(self._otherwise.table)

    def _copied(self, pairs: Pairs) -> tuple[float, Pairs]:
        """The rate of copying, and the pairs weighted by the chance that theirs is no copy."""
        pairs = pairs.within([codes >= 0 for codes in self._codes])
        own, total = self._codes[0][pairs.rows], pairs.weights.sum()
        equal = own == self._codes[1][pairs.columns]
        rate = tables.copy_rate(pairs.weights @ equal, total, total * self._chance, self._first)
        return rate, pairs._replace(weights=pairs.weights / (1 + equal * rate / (1 - rate) / self._frequencies[own]))

    def add(self, terms: Terms, pairs: Pairs) -> None:
        (rate, others), own = self._copied(pairs), Terms(self._layout)
        if self._otherwise:
            self._otherwise.add(own, others)
            terms.vectors += own.vectors
            terms.peaks += own.peaks
            terms.scores += own.scores
        if rate and self._shared.size:
            earned = np.zeros(self._class_of.size)
            odds = np.log(rate / (1 - rate) / self._frequencies[self._shared])
            earned[self._shared] = np.logaddexp(0, odds - own.resemblance(*self._examples))
            terms.tags.append((self._codes, [earned[codes] for codes in self._codes]))
        classes, size = [self._class_of[codes] for codes in self._codes], self._class_of[-1] + 1
        seen = tables.tallies(classes[0][pairs.rows], classes[1][pairs.columns], size, pairs.weights)[:-1, :-1]
        shares = np.bincount(self._class_of[:-1], self._shares, size - 1).clip(1e-9, 1)
        assumed = 1 - rate + np.diag(rate / shares)
        table = tables.learnt_ratios(seen, assumed, np.zeros(size - 1, int), pairs.weights.max(initial=0))
        terms.labels.append((classes, np.pad(table - np.log(assumed / (1 - rate)), (0, 1))))

    def vectors(self, pairs: Pairs) -> Both:
        """Their squared distance is about the evidence against a pair."""
        if self._otherwise and self._numeric:
            return self._otherwise.vectors(pairs)
        rate, others = self._copied(pairs)
        weight = math.sqrt(max(math.log1p(rate / (1 - rate) / max(self._chance, 1e-6)), _LEAST_WEIGHT))
        parts = [
            [x * (weight * (codes >= 0)[:, None]) for x, codes in zip(labels.as_vectors(*self._codes), self._codes)]
        ]
        if self._otherwise:
            parts.append([side * math.sqrt(1 - rate) for side in self._otherwise.vectors(others)])
        return [np.hstack(side) for side in zip(*parts)]
