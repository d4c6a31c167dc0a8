"""The evidence in the directions, weights and attributes of shared edges.

Each of these traits sorts the edges into categories, and a table says how the categories of the two networks go
together. The table is learnt, so the networks may use different words.
"""

from collections.abc import Hashable, Sequence

import numpy as np

from ...model.checks import Array
from ..graph_pair import Both, GraphPair
from ..knowledge import EDGES, EdgeAttribute
from ..terms import EdgeTable, Terms
from . import edge_codings, tables
from .edge_codings import Coding, ParallelEdges

_CATEGORIES = 600  # of one table, about
_FEWEST_CODES = 8  # that each group of edges is allowed
_CONTRAST = 0.7  # the deviation of the logarithm of the factors that show an attribute to the annealing


class _CrossTable:
    """The table for one coding. It is learnt within groups of edges that the other terms already tell apart."""

    def __init__(self, coding: Coding, groups: Coding) -> None:
        width = max(int(codes.max(initial=0)) for codes in coding.codes) + 2  # code 0 now stands for none
        keys = np.concatenate([group * np.int32(width) + codes + 1 for group, codes in zip(groups.codes, coding.codes)])
        used = np.flatnonzero(np.bincount(keys))
        group, code = np.divmod(used, width)
        self._categories = np.split(tables.compact(keys), [coding.codes[0].size])
        self._assumed_rate = coding.assumed_rate
        reversed_code = code if coding.reversal is None else np.append(0, coding.reversal + 1)[code]
        reversed_group = group if groups.reversal is None else groups.reversal[group]
        self._reversal = np.searchsorted(used, reversed_group * width + reversed_code)

        self._groups = tables.compact(group)
        self._stated = np.outer(code > 0, code > 0)
        self._comparable = self._stated & (group[:, None] == group)
        counts = [np.bincount(categories, minlength=used.size) * (code > 0) for categories in self._categories]
        shares = [own / np.maximum(np.bincount(self._groups, own), 1)[self._groups] for own in counts]
        self._shares = np.maximum(np.maximum(*shares), 1e-9)  # of each category in its group
        symmetric = self._reversal == np.arange(used.size)
        self._count_per_edge = 1.0 + np.outer(symmetric, symmetric)  # an edge is listed from both ends
        self.varies = bool((np.bincount(self._groups, code > 0) > 1).any())

    def fit(self, edges: Array, images: Array) -> tuple[float, EdgeTable]:
        """Learn the table from the shared ``edges``. Return their total score, and the table."""
        size = self._reversal.size
        counts = tables.cross_table(self._categories[0][edges], self._categories[1][images], size) * self._stated
        within = counts * self._comparable
        rows = within.sum(1)
        columns = within.sum(0)
        by_chance = rows @ (columns / np.maximum(np.bincount(self._groups, rows), 1)[self._groups])
        rate = tables.copy_rate(np.trace(counts) / 2, rows.sum() / 2, by_chance / 2, self._assumed_rate)
        assumed = np.where(self._comparable, 1 - rate + np.diag(rate / self._shares), 1.0)
        table = tables.learnt_log_ratios(counts, assumed, self._groups, self._count_per_edge) * self._stated
        return float(np.vdot(counts, table)), EdgeTable(self._categories, table, self._reversal)

    def faults(self, nats: float) -> EdgeTable:
        """Return a table with a fixed penalty for different categories, if both networks seem to use the same ones."""
        same_vocabulary = self._assumed_rate > tables.FIRST_AGREEMENT / 2
        differ = self._stated * (1 - np.eye(self._reversal.size)) * same_vocabulary
        return EdgeTable(self._categories, -nats * differ, self._reversal)


class EdgeCategories:
    """The tables of all traits. If a trait has several codings, the one that predicts best is used.

    In dense matrices, directions and weights are treated as measurements instead.
    """

    def __init__(self, pair: GraphPair, attributes: Sequence[EdgeAttribute], tabular: bool) -> None:
        self._traits: list[list[_CrossTable]] = []
        self.names: list[Hashable] = []  # of each trait's source
        self.colours: Both | None = None  # per edge; equal where all attributes are
        self.factors: Both | None = None  # per edge; multiplied into the weights, they show the attributes
        if not all(graph.edge_count for graph in pair.graphs):
            return
        weighted = not tabular and all(np.ptp(graph.strengths) > 0 for graph in pair.graphs)
        if not (weighted or attributes or pair.directed):
            return
        directions = edge_codings.by_direction(pair) if pair.directed and not tabular else None
        if directions:
            self._add_trait([directions], edge_codings.by_block(pair, None), EDGES)
        groups = edge_codings.by_block(pair, directions)
        group_count = int(tables.compact(np.concatenate(groups.codes)).max()) + 1
        room = max(_CATEGORIES // max(group_count, 3), _FEWEST_CODES)
        if weighted:
            self._add_trait(edge_codings.of_numbers([graph.strengths for graph in pair.graphs], room), groups, EDGES)
        if attributes:
            colours, levels = zip(*(self._add_attribute(pair, own, groups, room) for own in attributes))
            self.colours = [np.arange(1, 2 * len(side), 2) @ np.array(side) for side in zip(*colours)]
            self.factors = [np.exp(_CONTRAST * sum(side) / len(side) ** 0.5) for side in zip(*levels)]

    def _add_trait(self, codings: Sequence[Coding], groups: Coding, name: Hashable) -> None:
        cross_tables = [_CrossTable(coding, groups) for coding in codings]
        if varying := [table for table in cross_tables if table.varies]:
            self._traits.append(varying)
            self.names.append(name)

    def _add_attribute(self, pair: GraphPair, attribute: EdgeAttribute, groups: Coding, room: int) -> tuple[Both, Both]:
        """Add the tables of one attribute, and return each edge's colour and level under it."""
        values = attribute.values
        if values[0].dtype == object:
            exact, same_vocabulary = edge_codings.numbered(values)
            coding = edge_codings.by_value([side.astype(float) for side in exact], room)
            codings = [coding if same_vocabulary else coding._replace(assumed_rate=0.0)]
            ordered = coding.codes
        else:
            exact = np.split(np.unique(np.concatenate(values), return_inverse=True)[1], [values[0].size])
            codings = edge_codings.of_numbers(values, room)
            ordered = [tables.quantile_classes(side, edge_codings.QUANTILES[-1]) for side in values]
        parallel = ParallelEdges(pair, attribute)
        self._add_trait([parallel.coding(coding) for coding in codings], groups, attribute.name)
        return parallel.colours(exact), parallel.levels(ordered)

    def add(self, terms: Terms, images: Both | None) -> None:
        shared = landed = np.empty(0, np.int64)
        if images and self._traits:
            shared = np.flatnonzero(images[0] >= 0)
            landed = images[0][shared]
        for cross_tables in self._traits:
            fits = [table.fit(shared, landed) for table in cross_tables]
            terms.edge_tables.append(max(fits, key=lambda fit: fit[0])[1])

    def add_faults(self, terms: Terms, nats: float) -> None:
        """Add a fixed penalty for each trait in which two edges differ."""
        terms.edge_tables += [cross_tables[0].faults(nats) for cross_tables in self._traits]
