"""Chooses the nodes whose true partners would remove the most doubt.

An answer settles the node itself, and much of the doubt around it. Neighbouring doubtful nodes usually share one cause,
such as a mirror image, so an answer also settles part of their whole region. Nodes are picked greedily.
"""

import numpy as np
from scipy import sparse

from ...model.checks import Array
from .marginals import Posterior

_PICKED = 100  # one by one; the rest follow by what those have left
_DOUBTFUL = 0.25  # the doubt from which a node belongs to a region
_LEAST_DOUBT = 0.01  # the confidence can be wrong, so among sure nodes the busiest are asked about
_SETTLED_NEARBY = 0.5  # the share of a neighbour's doubt that an answer settles,
_SETTLED_IN_REGION = 0.75  # and that of any other node of its region


def in_order_of_worth(posterior: Posterior, adjacency: sparse.csr_array, askable: Array) -> Array:
    """Return the ``askable`` rows, with the most useful first."""
    from scipy.sparse.csgraph import connected_components

    has_partner = posterior.chances.sum(1, dtype=float).clip(0, 1)
    doubts = (has_partner - posterior.best()[1]).clip(0) + _LEAST_DOUBT * has_partner
    doubtful = np.flatnonzero(doubts > _DOUBTFUL)
    regions = doubtful.size + np.arange(doubts.size)
    if doubtful.size:
        regions[doubtful] = connected_components(adjacency[doubtful][:, doubtful], connection="strong")[1]
    in_region = np.bincount(regions, doubts)
    nearby = adjacency @ doubts
    left = np.ones(in_region.size)  # the share of each region's doubt that is not yet settled

    def worth(rows: Array) -> Array:
        own = regions[rows]
        settled = 1 + _SETTLED_NEARBY * nearby[rows] + _SETTLED_IN_REGION * in_region[own]
        # Of two nodes in one region, the one with more doubtful neighbours passes its answer on more surely.
        reach = 1 - 1 / np.sqrt(2 + nearby[rows].clip(0))
        return doubts[rows] * left[own] * settled * reach

    rows = np.flatnonzero(askable)
    rows = rows[np.argsort(-worth(rows), kind="stable")]
    shortlist, others = np.split(rows, [_PICKED**2])
    picked: list[int] = []
    while shortlist.size and len(picked) < _PICKED:
        place = worth(shortlist).argmax()
        picked.append(a := shortlist[place])
        shortlist = np.delete(shortlist, place)
        left[regions[a]] *= 1 - _SETTLED_IN_REGION
        doubts[adjacency.indices[adjacency.indptr[a] : adjacency.indptr[a + 1]]] *= 1 - _SETTLED_NEARBY
    return np.concatenate([picked, shortlist[np.argsort(-worth(shortlist), kind="stable")], others]).astype(np.int32)
