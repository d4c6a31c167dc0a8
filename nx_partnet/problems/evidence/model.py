"""How much likelier two networks are as views of one thing than as unrelated ones, given a matching."""

import copy
import math
from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import expit

from ...model import checks
from ...model.checks import Array
from ...model.network import revise
from ..distortion import Distortion
from ..features import structural
from ..graph_pair import Both, GraphPair
from ..knowledge import EDGES, Knowledge
from ..match import FAULT, FORCED, GrowthBias, MatchProblem
from ..terms import Terms, Vectors
from ..transport import TransportProblem, tempered
from .bound import Bound, best_bound
from .degrees import Degrees
from .edge_categories import EdgeCategories
from .edges import Edges
from .measurements import Measurements
from .numbers import Features
from .observations import Observations, observed_pairs
from .sources import NodeSources

DERIVED_TRUST = 0.1  # a coarse relation is derived from fine ones, so it counts for less than an edge
_FIRST_OVERLAP = 0.7  # the share of the smaller network that is expected to have partners, before any is found
_WRONG_CATEGORY = 0.75  # in faults: an edge of the wrong kind
_EXTRA_EDGE = 0.001  # in faults: an edge that only the larger network has
_SELF_EVIDENCE = 0.99  # the share of it that a score leaves out; the rest decides where there are no edges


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
        self.sources = NodeSources(problem, pair, knowledge)
        self._by_closure = True
        self.edge_colours = self._categories.colours
        self.prior = self._terms(None, None)

    def fit(self, match: Array, bias: GrowthBias | None = None) -> MatchProblem:
        return self._terms(match, bias)

    @property
    def has_triangles(self) -> bool:
        return isinstance(self._edges, Edges) and all(own.any() for own in self._edges.clusterings)

    @property
    def knows_hyperedges(self) -> bool:
        """Whether there are roles or weights on the cells of two hypergraphs, or knowledge about their hyperedges."""
        first = self.pair.graphs[0].offsets[self.knowledge.partitions]
        is_told = any(attribute.places[0].min() >= first for attribute in self.knowledge.attributes)
        is_scored = self.knowledge.hyperedge_similarity is not None
        return bool(self._categories.names or is_told or is_scored or self.pair.known[0][first:].max() >= 0)

    def without_closure(self) -> "Evidence":
        """The model in which every edge counts as if it were in no triangle. Its score is no longer evidence.

        Triangles count for less because they also line up in networks that are unrelated. Where nearly every node has a
        partner, that is no longer in question, and each edge helps to tell candidates apart.
        """
        other = copy.copy(self)
        other._by_closure = False
        return other

    def edge_terms(self, match: Array | None, bias: GrowthBias | None = None) -> Terms:
        """The terms of the edges and of their categories."""
        images = None if match is None else self.prior.edge_images(match)
        terms = Terms(self.pair)
        by_closure = self._by_closure and not bias  # growth enters a clique by one edge at a time
        self._edges.add(terms, images, bias.max_copy_rate if bias else None, by_closure)
        self._categories.add(terms, images)
        return terms

    def by_itself(self, terms: Terms) -> MatchProblem:
        """Some of the terms, without a prior on the number of pairs."""
        return terms.problem(np.zeros(self.pair.k), self.sources.listed)

    def settled_by_edges(self, match: Array, edge_terms: Terms) -> Array:
        """Per row, about the chance that its edges would have singled out its partner without any source.

        Only such pairs say how good a source is. The others it chose itself.
        """
        nats = 2 * self.by_itself(edge_terms).row_scores(match)  # a row's score holds half of each of its edges
        return expit(nats - math.log(self.pair.m))

    def _terms(self, match: Array | None, bias: GrowthBias | None) -> MatchProblem:
        terms = self.edge_terms(match, bias)
        seen = observed_pairs(self.pair, match)
        if match is None or bias or not self.sources.are_weighed:  # seeds share no edges yet
            self.sources.add(terms, seen)
        else:
            self.sources.add(terms, observed_pairs(self.pair, match, self.settled_by_edges(match, terms)))
        self._degrees.add(terms, seen)
        if bias and bias.feature_bonus:
            terms.vectors.append(self._feature_model.fitted(seen))
        elif bias and bias.feature_penalty:
            terms.vectors.append(Vectors(self._feature_model.fitted(seen).coordinates))
        return terms.problem(self._log_fugacity(match), self.sources.listed)

    def with_sources(self, edge_terms: Terms, seen: Observations) -> MatchProblem:
        """These terms of the edges, and those of the sources at the weights that some pairs give them."""
        terms = replace(edge_terms, node_tables=[], ids=[], vectors=[], scores=[])
        self.sources.add(terms, seen)
        return self.by_itself(terms)

    @cached_property
    def sources_alone(self) -> MatchProblem:
        """The sources, weighed by the known pairs alone."""
        return self.with_sources(Terms(self.pair), observed_pairs(self.pair, self.pair.known[0]))

    def agrees_with_sources(self, match: Array) -> bool:
        return not self.sources.are_weighed or self.sources_alone.row_scores(match).sum() >= 0

    def contributions(self, match: Array) -> dict[Hashable, float]:
        """The log-likelihood ratio of a matching in nats, by the name of each source."""
        pair = self.pair
        edges = self.edge_terms(match)
        seen = observed_pairs(pair, match, self.settled_by_edges(match, edges) if self.sources.are_weighed else None)
        parts: list[tuple[Hashable, Terms]] = [(EDGES, replace(edges, edge_tables=[]))]
        self._degrees.add(parts[0][1], observed_pairs(pair, match))
        parts += [
            (name, Terms(pair, edge_tables=[own])) for name, own in zip(self._categories.names, edges.edge_tables)
        ]
        totals = dict.fromkeys(self.knowledge.names, 0.0)
        for name, terms in parts + self.sources.named_terms(seen):
            totals[name] = totals.get(name, 0.0) + float(self.by_itself(terms).row_scores(match).sum())
        return totals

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
        self.sources.add(terms, observed_pairs(pair, None))
        larger = int(pair.m >= pair.n)
        terms.gains.append([np.full(graph.edge_count, FAULT / 2) for graph in pair.graphs])
        extra = [_EXTRA_EDGE * FAULT if side == larger else 0.0 for side in (0, 1)]
        terms.costs.append([np.full(graph.edge_count, cost) for graph, cost in zip(pair.graphs, extra)])
        self._categories.add_faults(terms, _WRONG_CATEGORY * FAULT)
        return terms.problem(np.full(pair.k, FORCED), self.sources.listed)

    def score(self, match: Array, fitted: MatchProblem) -> float:
        """The `bound`, except that sources can at most pay for naming their pairs.

        Ids that were shuffled agree with each other as well as true ones do. So what sources prove by themselves must
        not favour their matching over one that the edges prove.
        """
        nats, core, naming = self.bound(match, fitted)
        if not self.sources.are_weighed:
            return nats
        return nats - _SELF_EVIDENCE * max(float(fitted.pair_scores(core).sum()) - naming, 0.0)

    def bound(self, match: Array, fitted: MatchProblem) -> Bound:
        return best_bound(match, fitted, self._derived, self._forced)

    def weighted_distortion(self, match: Array | None) -> Distortion:
        """The distortion with attributes as labels and similarities as costs, each at its estimated weight."""
        return self.sources.weighted_distortion(observed_pairs(self.pair, match))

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
    def _feature_model(self) -> Features:
        return Features(self.pair.stack(self._features))
