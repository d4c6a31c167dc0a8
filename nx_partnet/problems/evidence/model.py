"""How much likelier two networks are as views of one thing than as unrelated ones, given a matching."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from ...model import checks
from ...model.checks import Array
from ...model.network import revise
from ..distortion import Distortion
from ..features import structural
from ..graph_pair import Layout
from ..knowledge import Attribute, Knowledge
from ..least_distortion import NATS_PER_EDGE, cost_table, edge_energy
from ..match import FAULT, FORCED, Both, Eagerness, Hints, MatchProblem, Terms
from ..transport import TransportProblem, tempered
from .attributes import Values
from .edge_categories import Marks
from .edges import Measurements, Ties
from .node_terms import Degrees, Numbers, Pairs, Scores

DERIVED_TRUST = 0.1  # a coarse relation is derived from fine ones, so it counts for less than an edge
_FIRST_OVERLAP = 0.7  # of the smaller network, before anything is matched
_KNOWN_WEIGHT = 4.0  # in estimating tables, against a pair that was inferred with their help
_OVERWHELMING = 4.0  # nats per node, beyond which leaving nodes out could only lose
_CORES = (0.0, 0.25, 0.5, 0.75)  # shares of the least busy nodes that a bound on the evidence may leave out
_LOOKALIKES, _LOOKALIKE_DIMENSIONS = 4, 6  # nodes with the nearest attributes, which are always considered
_CLASH, _EXTRA = 0.75, 0.001  # in faults: an edge of the wrong kind, and one that only the larger network has


class Evidence:
    """A sum of log-likelihood ratios, whose rates and tables are estimated from a matching.

    Nodes may have no partner, except in full tables, where a row that fits nothing cannot be told from noise.
    """

    def __init__(self, problem: TransportProblem, layout: Layout, knowledge: Knowledge) -> None:
        self.problem, self.layout, self._knowledge = problem, layout, knowledge
        distortion, k = problem.distortion, layout.k
        self._derived = (np.arange(k) >= knowledge.partitions) & knowledge.derived
        self._forced = self._derived | problem.tabular
        trust = np.where((self._derived[:, None] | self._derived).ravel(), DERIVED_TRUST, 1.0)
        self._edges = Measurements(layout, distortion) if problem.tabular else Ties(layout, trust)
        self._marks = Marks(layout, knowledge.edge_attributes, problem.tabular)
        self.colours = self._marks.colours
        self._given = [Values(layout, attribute) for attribute in knowledge.attributes]
        self._own = []  # of the networks themselves, and so already part of the distortion
        for i, (x, y) in enumerate(zip(distortion.P.labels, distortion.Q.labels)):
            places = [np.arange(span.start, span.stop) for span in layout.spans(i)]
            loops = [skeleton.loops[at, None] for skeleton, at in zip(layout.skeletons, places)]
            self._own += [] if x is None else [Values(layout, Attribute(places, (x, y)))] if x.size else []
            self._own += [Values(layout, Attribute(places, loops))] if all(np.ptp(side) for side in loops) else []
        self._degrees = Degrees(layout)
        self._scores = None
        if knowledge.similarity is not None:
            table = sparse.csr_array(knowledge.similarity, copy=True)
            table.resize(layout.n, layout.m)
            self._scores = Scores(layout, table, [np.arange(s.offsets[knowledge.partitions]) for s in layout.skeletons])
        self._costs = cost_table(problem, edge_energy(problem))
        tables = [self._scores and self._scores.table, self._costs, self._lookalikes()]
        tables += [table for term in self._given + self._own for table in term.hints]
        self._hints = Hints(layout, listed) if (listed := [t for t in tables if t is not None]) else None
        self.prior = self._terms(None, None)

    def _pairs(self, match: Array | None) -> Pairs:
        rows = np.empty(0, np.int64) if match is None else np.flatnonzero(match >= 0)
        weights = np.where(self.layout.fixed[0][rows] >= 0, _KNOWN_WEIGHT, 1.0)
        weights *= weights.sum() / (weights @ weights or 1)  # so that they sum to the effective number of pairs
        return Pairs(rows, rows if match is None else match[rows], weights)

    def _lookalikes(self) -> sparse.csr_array | None:
        """Pairs with similar attributes, which no matched neighbour need point to."""
        from scipy.spatial import KDTree

        parts = [term.vectors(self._pairs(None)) for term in self._given + self._own]
        if not sum(both[0].shape[1] for both in parts):
            return None
        layout, rng = self.layout, np.random.default_rng(0)
        joint = np.vstack([np.hstack(side) for side in zip(*parts)])
        joint -= joint.mean(0)
        joint = joint @ np.linalg.eigh(joint.T @ joint)[1][:, -_LOOKALIKE_DIMENSIONS:]
        points = np.split(joint + 1e-6 * rng.standard_normal(joint.shape), [layout.n])  # so that equals take turns
        found = []
        for rows, columns in map(layout.spans, range(layout.k)):
            count = min(_LOOKALIKES, columns.stop - columns.start)
            nearest = KDTree(points[1][columns]).query(points[0][rows], range(1, count + 1), eps=1.0)[1]
            found.append((np.arange(rows.start, rows.stop).repeat(count), nearest.ravel() + columns.start))
        at = tuple(map(np.concatenate, zip(*found)))
        return sparse.csr_array((np.ones(at[0].size), at), (layout.n, layout.m))

    def features(self, guided: bool) -> list[list[Array]]:
        return self._features[guided]

    @cached_property
    def _features(self) -> list[list[list[Array]]]:
        clusterings = self._edges.clusterings if self.layout.k == 1 and isinstance(self._edges, Ties) else []
        plain = structural(self.relaxation(False), clusterings)
        return [plain, plain if self._marks.factors is None else structural(self.relaxation(True))]

    @cached_property
    def _surroundings(self) -> Numbers:
        everyone = [np.arange(self.layout.n), np.arange(self.layout.m)]
        return Numbers(self.layout, everyone, self.layout.stack(self.features(False)), convertible=False)

    def _stated(self, pairs: Pairs) -> Terms:
        """The terms for attributes, scores and costs."""
        terms = Terms(self.layout)
        for term in (*self._given, *self._own):
            term.add(terms, pairs)
        if self._scores:
            self._scores.add(terms, pairs)
        if self._costs is not None:
            terms.scores.append((self._costs, -NATS_PER_EDGE))  # the user's costs keep their worth in edges
        return terms

    @cached_property
    def strict(self) -> MatchProblem:
        """Nothing is estimated here. All of the smaller network is matched, and each edge that it loses is a fault."""
        layout, terms = self.layout, self._stated(self._pairs(None))
        edges, larger = [skeleton.rows.size for skeleton in layout.skeletons], int(layout.m >= layout.n)
        terms.gains.append([np.full(size, FAULT / 2) for size in edges])
        terms.costs.append([np.full(size, _EXTRA * FAULT * (side == larger)) for side, size in enumerate(edges)])
        self._marks.add_clashes(terms, _CLASH * FAULT)
        return terms.problem(np.full(layout.k, FORCED), self._hints)

    def _terms(self, match: Array | None, images: Both | None, eager: Eagerness | None = None) -> MatchProblem:
        layout, terms = self.layout, self._stated(pairs := self._pairs(match))
        self._edges.add(terms, images, eager.rate if eager else None)
        self._marks.add(terms, images)
        self._degrees.add(terms, pairs)
        if eager and eager.bold:
            self._surroundings.add(terms, pairs)
        elif eager and eager.guided:
            terms.vectors.append((self._surroundings.vectors(pairs), None))
        # Every number of pairs is equally likely beforehand. These are the odds of one pair more than at present.
        count = _FIRST_OVERLAP * layout.sizes.min(0) if match is None else layout.counts(match)
        activity = np.log((count + 1) / (layout.sizes - count + 0.5).prod(0))
        return terms.problem(np.where(self._forced, FORCED, activity), self._hints)

    def fit(self, match: Array, eager: Eagerness | None = None) -> MatchProblem:
        return self._terms(match, self.prior.images(match), eager)

    def _bound(self, match: Array, fitted: MatchProblem, asked: Array, side: int) -> float:
        """The log-likelihood ratio plus the log prior of the partners of one side's ``asked`` nodes."""
        layout = self.layout
        known, parts = layout.counts(layout.fixed[0]), layout.skeletons[side].parts
        asked = (asked | (layout.fixed[side] >= 0)) & ~self._derived[parts]
        match = np.where(asked[match] if side else asked, match, np.int32(-1))
        n, m = np.bincount(parts[asked], minlength=layout.k) - known, layout.sizes[1 - side] - known
        count = layout.counts(match) - known
        ways = gammaln(n + 1) + gammaln(m + 1) - gammaln(n - count + 1) - gammaln(m - count + 1) - gammaln(count + 1)
        return float(fitted.shares(match).sum() - ways.sum() - np.log1p(np.minimum(n, m)) @ ~self._forced)

    def score(self, match: Array, fitted: MatchProblem) -> float:
        """The evidence: a lower bound on the log Bayes factor, which sums over all matchings where this has one.

        Nodes with few edges have many plausible partners, and naming one costs more than it earns. So the bound is
        the best over cores of the sparser network, chosen by degree alone, and over the known pairs by themselves.
        """
        skeletons, known = self.layout.skeletons, bool((self.layout.fixed[0] >= 0).any())
        side = int(skeletons[1].rows.size < skeletons[0].rows.size)
        degrees = skeletons[side].degrees
        cuts = sorted({*np.quantile(degrees, _CORES, method="lower").tolist(), *[math.inf] * known})
        bounds = [self._bound(match, fitted, degrees >= cuts[0], side)]
        if bounds[0] < _OVERWHELMING * degrees.size:
            bounds += [self._bound(match, fitted, degrees >= cut, side) for cut in cuts[1:]]
        return max(bounds) - math.log(len(cuts))

    def weighted(self, match: Array | None) -> Distortion:
        """The distortion with attributes as labels and similarities as costs, each at its estimated weight."""
        problem, layout, pairs = self.problem, self.layout, self._pairs(match)
        distortion, nodes = problem.distortion, range(self._knowledge.partitions)
        if not (self._given or self._scores):
            return distortion
        nat = (
            edge_energy(problem) * problem.unit / (problem.masses[0] * problem.total) / NATS_PER_EDGE
        )  # as an entry of C
        networks, costs, tolls = [distortion.P, distortion.Q], list(distortion.costs), list(distortion.tolls)
        for side, parts in enumerate(zip(*(term.vectors(pairs) for term in self._given))):
            labels, vectors = list(networks[side].labels), 2 * math.sqrt(nat) * np.hstack(parts)
            for i in {i for a in self._knowledge.attributes for i in np.unique(layout.skeletons[0].parts[a.places[0]])}:
                labels[i] = vectors[layout.spans(i)[side]]
            networks[side] = revise(networks[side], labels=labels)
        if self._scores:
            weight = nat * self._scores.weight(pairs)
            for i in nodes:  # the best score costs nothing, and so no cost is negative
                table = self._scores.table[layout.spans(i)] * -weight
                costs[i], tolls[i] = table if costs[i] is None else table + costs[i], -float(table.min())
        return Distortion(networks[0], networks[1], costs, tolls)

    def _marked(self, distortion: Distortion, factors: Both) -> Distortion:
        """With each edge's weight multiplied by its factor."""
        networks = []
        for side, (network, skeleton) in enumerate(zip((distortion.P, distortion.Q), self.layout.skeletons)):
            changes, blocks = skeleton.matrix(factors[side] - 1).copy(), {}
            for (i, j), block in network.blocks.items():
                own = changes[self.layout.spans(i)[side], self.layout.spans(j)[side]]
                blocks[i, j] = checks.matrix(block + own * block, "a block")
            networks.append(revise(network, blocks=blocks))
        return Distortion(networks[0], networks[1], distortion.costs)

    @cached_property
    def _relaxations(self) -> list[TransportProblem]:
        plain, weighted = tempered(self.problem), self.weighted(None)
        if self._marks.factors is not None:
            weighted = self._marked(weighted, self._marks.factors)
        if weighted is self.problem.distortion:
            return [plain, plain]
        return [plain, tempered(self.problem.on(weighted))]

    def relaxation(self, guided: bool) -> TransportProblem:
        return self._relaxations[guided]
