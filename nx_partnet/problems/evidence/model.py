"""How much likelier two networks are as views of one thing than as unrelated ones, given a matching."""

import math
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from ...model import checks
from ...model.checks import Array
from ...model.network import revise
from ..distortion import Distortion
from ..features import structural
from ..graph_pair import Both, GraphPair
from ..knowledge import Knowledge
from ..match import FAULT, FORCED, GrowthBias, MatchProblem
from ..terms import Terms, Vectors
from ..transport import TransportProblem, tempered
from .degrees import Degrees
from .edge_categories import EdgeCategories
from .edges import Edges
from .measurements import Measurements
from .numbers import Numbers
from .observations import Observations, observed_pairs
from .sources import NodeSources

DERIVED_TRUST = 0.1  # a coarse relation is derived from fine ones, so it counts for less than an edge
_FIRST_OVERLAP = 0.7  # the share of the smaller network that is expected to have partners, before any is found
_CORES = (0.0, 0.25, 0.5, 0.75)  # quantiles of degree, below which a bound on the evidence may leave nodes out
_OVERWHELMING = 4.0  # nats per node, beyond which leaving nodes out could only lose
_WRONG_CATEGORY = 0.75  # in faults: an edge of the wrong kind
_EXTRA_EDGE = 0.001  # in faults: an edge that only the larger network has


class Evidence:
    """A sum of log-likelihood ratios, whose rates and tables are estimated from a matching.

    Nodes may have no partner, except in full tables, where a row that fits nothing cannot be told from noise.
    """

    def __init__(self, problem: TransportProblem, pair: GraphPair, knowledge: Knowledge) -> None:
        self.problem = problem
        self.pair = pair
        self.knowledge = knowledge
        self._derived = (np.arange(pair.k) >= knowledge.partitions) & knowledge.derived  # per partition
        self._forced = self._derived | problem.tabular
        block_weights = np.where((self._derived[:, None] | self._derived).ravel(), DERIVED_TRUST, 1.0)
        self._edges = Measurements(pair, problem.distortion) if problem.tabular else Edges(pair, block_weights)
        self._categories = EdgeCategories(pair, knowledge.edge_attributes, problem.tabular)
        self._degrees = Degrees(pair)
        self._sources = NodeSources(problem, pair, knowledge)
        self.edge_colours = self._categories.colours
        self.prior = self._terms(None, None, None)

    def fit(self, match: Array, bias: GrowthBias | None = None) -> MatchProblem:
        return self._terms(match, self.prior.edge_images(match), bias)

    def _terms(self, match: Array | None, images: Both | None, bias: GrowthBias | None) -> MatchProblem:
        seen = observed_pairs(self.pair, match)
        terms = Terms(self.pair)
        self._sources.add(terms, seen)
        self._edges.add(terms, images, bias.max_copy_rate if bias else None)
        self._categories.add(terms, images)
        self._degrees.add(terms, seen)
        if bias:
            self._add_features(terms, seen, bias)
        return terms.problem(self._log_fugacity(match), self._sources.listed)

    def _add_features(self, terms: Terms, seen: Observations, bias: GrowthBias) -> None:
        if bias.feature_bonus:
            self._feature_model.add(terms, seen)
        elif bias.feature_penalty:
            terms.vectors.append(Vectors(self._feature_model.vectors(seen)))

    def _log_fugacity(self, match: Array | None) -> Array:
        """The prior log-odds of one pair more than at present, where every number of pairs is equally likely."""
        sizes = self.pair.sizes
        count = _FIRST_OVERLAP * sizes.min(0) if match is None else self.pair.counts(match)
        log_odds = np.log((count + 1) / (sizes - count + 0.5).prod(0))
        return np.where(self._forced, FORCED, log_odds)

    @cached_property
    def faults(self) -> MatchProblem:
        """Terms that are not estimated. All of the smaller network is matched, and each edge it loses is a fault."""
        pair = self.pair
        terms = Terms(pair)
        self._sources.add(terms, observed_pairs(pair, None))
        larger = int(pair.m >= pair.n)
        terms.gains.append([np.full(graph.edge_count, FAULT / 2) for graph in pair.graphs])
        extra = [_EXTRA_EDGE * FAULT if side == larger else 0.0 for side in (0, 1)]
        terms.costs.append([np.full(graph.edge_count, cost) for graph, cost in zip(pair.graphs, extra)])
        self._categories.add_faults(terms, _WRONG_CATEGORY * FAULT)
        return terms.problem(np.full(pair.k, FORCED), self._sources.listed)

    def score(self, match: Array, fitted: MatchProblem) -> float:
        """The evidence: a lower bound on the log Bayes factor, which sums over all matchings where this has one.

        Nodes with few edges have many plausible partners, and naming one costs more than it earns. So the bound is
        the best over cores of the sparser network, chosen by degree alone, and over the known pairs by themselves.
        """
        side = self.pair.sparser
        degrees = self.pair.graphs[side].degrees
        cuts = sorted(set(np.quantile(degrees, _CORES, method="lower").tolist()))
        if (self.pair.known[0] >= 0).any():
            cuts.append(math.inf)
        bounds = [self._bound(match, fitted, degrees >= cuts[0], side)]
        if bounds[0] < _OVERWHELMING * degrees.size:
            bounds += [self._bound(match, fitted, degrees >= cut, side) for cut in cuts[1:]]
        return max(bounds) - math.log(len(cuts))

    def _bound(self, match: Array, fitted: MatchProblem, core: Array, side: int) -> float:
        """The log-likelihood ratio plus the log prior, for the partners of the nodes in one side's ``core``."""
        pair = self.pair
        partitions = pair.graphs[side].partitions
        core = (core | (pair.known[side] >= 0)) & ~self._derived[partitions]
        match = np.where(core[match] if side else core, match, np.int32(-1))
        known = pair.counts(pair.known[0])
        n = np.bincount(partitions[core], minlength=pair.k) - known
        m = pair.sizes[1 - side] - known
        count = pair.counts(match) - known
        # There are C(n, count) · C(m, count) · count! such matchings, and 1 + min(n, m) possible counts.
        log_ways = (
            gammaln(n + 1) + gammaln(m + 1) - gammaln(n - count + 1) - gammaln(m - count + 1) - gammaln(count + 1)
        )
        log_counts = np.log1p(np.minimum(n, m)) @ ~self._forced
        return float(fitted.row_scores(match).sum() - log_ways.sum() - log_counts)

    def weighted_distortion(self, match: Array | None) -> Distortion:
        """The distortion with attributes as labels and similarities as costs, each at its estimated weight."""
        return self._sources.weighted_distortion(observed_pairs(self.pair, match))

    def relaxation(self, with_sources: bool) -> TransportProblem:
        return self._relaxation_with_sources if with_sources else self._relaxation

    @cached_property
    def _relaxation(self) -> TransportProblem:
        return tempered(self.problem)

    @cached_property
    def _relaxation_with_sources(self) -> TransportProblem:
        distortion = self.weighted_distortion(None)
        if self._categories.factors is not None:
            distortion = self._with_edge_factors(distortion, self._categories.factors)
        if distortion is self.problem.distortion:
            return self._relaxation
        return tempered(self.problem.on(distortion))

    def _with_edge_factors(self, distortion: Distortion, factors: Both) -> Distortion:
        networks = []
        for side, network in enumerate((distortion.P, distortion.Q)):
            changes = self.pair.graphs[side].matrix(factors[side] - 1).copy()
            blocks = {}
            for (i, j), block in network.blocks.items():
                own = changes[self.pair.spans(i)[side], self.pair.spans(j)[side]]
                blocks[i, j] = checks.matrix(block + own * block, "a block")
            networks.append(revise(network, blocks=blocks))
        return Distortion(networks[0], networks[1], distortion.costs)

    def features(self, with_sources: bool) -> list[list[Array]]:
        return self._features_with_sources if with_sources and self._categories.factors else self._features

    @cached_property
    def _features(self) -> list[list[Array]]:
        at_hand = self._edges.clusterings if self.pair.k == 1 and isinstance(self._edges, Edges) else []
        return structural(self._relaxation, at_hand)

    @cached_property
    def _features_with_sources(self) -> list[list[Array]]:
        return structural(self._relaxation_with_sources)

    @cached_property
    def _feature_model(self) -> Numbers:
        everyone = [np.arange(self.pair.n), np.arange(self.pair.m)]
        return Numbers(self.pair, everyone, self.pair.stack(self._features), convertible=False)
