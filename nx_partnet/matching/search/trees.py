"""A start for sparse, tree-like networks that share so few edges that other starts find nothing.

Two nodes are compared by the likelihood that the trees around them are noisy copies (Piccioli, Semerjian, Sicuro and
Zdeborová, 2022). `propagation` lets a walk in the second network turn back, which saves much time and blurs the answer.
Here neither walk does, so there is a message for each pair of edges. Even then few pairs are right, and only until
cycles take over. So the surest pairs at several depths serve as seeds, from which beliefs are propagated.
"""

import math

import numpy as np
from scipy.special import logsumexp

from partnet_kernels.matching.trees import Side, deepen
from partnet_kernels.runtime.threads import chunks_for

from ...model.checks import Array
from ...model.couplings import assign
from ..budget import tree_work
from ..plan import Start
from .propagation import allowed_pairs
from .repair import BIAS, propagate_from
from .state import BARRED, Search

_COPY_RATE = 0.75  # the chance that an edge of the sparser network is in the denser one
_SEEDS = 0.1  # the share of the rows


def _surest(log_beliefs: Array) -> Array:
    match = assign(log_beliefs)
    beliefs = np.where(match >= 0, log_beliefs[np.arange(match.size), match], -BARRED)
    return np.where(beliefs > max(np.quantile(beliefs, 1 - _SEEDS), -BARRED / 2), match, np.int32(-1))


def by_trees(search: Search, start: Start) -> list[Array]:
    pair = search.pair
    degrees = [graph.edge_count / graph.size for graph in pair.graphs]
    shared = _COPY_RATE * min(degrees)  # edges of a node, on average
    sides = [
        Side(graph.starts, graph.reverse, math.log1p(-shared / degree)) for graph, degree in zip(pair.graphs, degrees)
    ]
    weight = shared / math.prod(degree - shared for degree in degrees)
    most = max(int(graph.degrees.max()) for graph in pair.graphs)
    prior = np.where(allowed_pairs(pair, 0), shared, -BARRED)
    messages = np.ones([graph.edge_count for graph in pair.graphs], np.float32)
    updated = np.empty_like(messages)
    log_ratios = np.empty_like(prior)
    offsets = prior
    by_columns = np.zeros(pair.m)
    seeds = []
    for steps_left in range(start.depth, 0, -1):
        deepen(chunks_for(messages.size), *sides, most, weight, offsets, messages, updated, log_ratios)
        messages, updated = updated, messages
        search.budget.spend(tree_work(pair))
        # A step of Sinkhorn's scaling keeps the mean ratio of each row and column at 1, as it is in theory.
        by_rows = math.log(pair.m) - logsumexp(log_ratios + prior + by_columns, axis=1, keepdims=True)
        by_columns = math.log(pair.n) - logsumexp(log_ratios + prior + by_rows, axis=0)
        offsets = prior + by_rows + by_columns
        if steps_left <= start.proposals:
            seeds.append(pair.with_known(_surest(log_ratios + offsets)))
    return propagate_from(search, start, search.fit(seeds[0], BIAS), seeds)
