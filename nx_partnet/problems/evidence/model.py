"""The log-likelihood ratio between two views of one network and two unrelated networks, given a matching."""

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

    A node may have no partner. In dense matrices every row is matched, because one that fits nothing cannot be told
    from noise.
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
        """Return the model that does not discount edges in triangles. Its score is not valid as evidence.

        Triangles are discounted because they also line up in unrelated networks. Once the networks are known to be
        related, every edge helps to tell candidates apart.
        """
        other = copy.copy(self)
        other._by_closure = False
        return other

    def edge_terms(self, match: Array | None, bias: GrowthBias | None = None) -> Terms:
        """Estimate the terms of the edges and of their categories from a match."""
        images = None if match is None else self.prior.edge_images(match)
        terms = Terms(self.pair)
        by_closure = self._by_closure and not bias  # growth enters a clique by one edge at a time
        self._edges.add(terms, images, bias.max_copy_rate if bias else None, by_closure)
        self._categories.add(terms, images)
        return terms

    def by_itself(self, terms: Terms) -> MatchProblem:
        """Return a problem with only these terms, and no prior on the number of pairs."""
        return terms.problem(np.zeros(self.pair.k), self.sources.listed)

    def settled_by_edges(self, match: Array, edge_terms: Terms) -> Array:
        """For each row, estimate the probability that its edges alone would have singled out its partner.

        Only such pairs show how good a source is, because the source chose the others itself.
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
        """Combine these terms of the edges with those of the sources, as estimated from the pairs ``seen``."""
        terms = replace(edge_terms, node_tables=[], ids=[], vectors=[], scores=[])
        self.sources.add(terms, seen)
        return self.by_itself(terms)

    @cached_property
    def sources_alone(self) -> MatchProblem:
        """The problem with only the sources, as estimated from the known pairs."""
        return self.with_sources(Terms(self.pair), observed_pairs(self.pair, self.pair.known[0]))

    def agrees_with_sources(self, match: Array) -> bool:
        return not self.sources.are_weighed or self.sources_alone.row_scores(match).sum() >= 0

    def contributions(self, match: Array) -> dict[Hashable, float]:
        """Return each source's part of the log-likelihood ratio of a matching, in nats."""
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
        """Return the prior log-odds of adding one more pair, if every number of pairs is equally likely."""
        sizes = self.pair.sizes
        count = _FIRST_OVERLAP * sizes.min(0) if match is None else self.pair.counts(match)
        log_odds = np.log((count + 1) / (sizes - count + 0.5).prod(0))
        return np.where(self._forced, FORCED, log_odds)

    @cached_property
    def faults(self) -> MatchProblem:
        """The problem of matching all of the smaller network with the fewest missing edges and wrong labels."""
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
        """Return the `bound`, except that the sources can at most cancel the prior's cost of their pairs.

        Shuffled ids agree with each other just as well as true ones do. So the sources alone must not make their
        matching win against one that the edges support.
        """
        nats, core, naming = self.bound(match, fitted)
        if not self.sources.are_weighed:
            return nats
        return nats - _SELF_EVIDENCE * max(float(fitted.pair_scores(core).sum()) - naming, 0.0)

    def bound(self, match: Array, fitted: MatchProblem) -> Bound:
        return best_bound(match, fitted, self._derived, self._forced)

    def weighted_distortion(self, match: Array | None) -> Distortion:
        """Return the distortion with attributes as labels and scores as costs, each at its estimated weight."""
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
