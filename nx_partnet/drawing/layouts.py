"""Positions for drawing elements, in the unit square."""

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..model.checks import Array, Matrix

_LARGEST = 20_000
_STEPS, _FEWER_STEPS, _SLOW = 50, 10, 2000  # of the springs; from that many nodes, each step takes a second
_TAILED, _TAILS = 100, 0.4  # in a larger component, radii shrink by this power, or long tails would squeeze the rest
_SPACING = 0.55  # between nodes, as a share of that on a full square grid
_ROUNDS = 30  # of pushing apart, or of averaging over neighbours


def both_ways(links: Matrix) -> sparse.csr_array:
    return sparse.csr_array((links + links.T) != 0, dtype=float)


def springs(links: Matrix) -> Array:
    """Return a spring layout for each component, with the largest above the others."""
    n, links = links.shape[0], both_ways(links)
    if n > _LARGEST:
        raise ValueError(f"a picture of {n:,} elements would be unreadable; draw at most {_LARGEST:,}")
    parts = connected_components(links, directed=False)[1]
    groups = sorted(np.split(np.argsort(parts, kind="stable"), np.bincount(parts).cumsum()[:-1]), key=len, reverse=True)
    width = max(np.sqrt(len(groups[0])), 1.1 * np.sqrt(n))
    positions, x, y, height = np.empty((n, 2)), 0.0, 0.0, 0.0
    for group in groups:
        side, G = np.sqrt(group.size), nx.from_scipy_sparse_array(links[group][:, group])
        found = nx.spring_layout(G, seed=0, iterations=_STEPS if group.size < _SLOW else _FEWER_STEPS)
        if x + side > width:
            x, y, height = 0.0, y + height, 0.0
        local = np.array([found[place] for place in range(group.size)])
        if group.size > _TAILED:
            local -= np.median(local, axis=0)
            local /= np.maximum(np.linalg.norm(local, axis=1, keepdims=True), 1e-9) ** _TAILS
        positions[group] = (x, y) + side * (0.05 + 0.9 * _stretched(local))
        x, height = x + side, max(height, side)
    return _stretched(_spaced(_stretched(positions * (1, -1)), np.ones(n, bool)))


def _stretched(positions: Array) -> Array:
    spread = np.ptp(positions, axis=0)
    return np.where(spread > 0, (positions - positions.min(0)) / np.where(spread > 0, spread, 1), 0.5)


def fitted(positions: Array) -> Array:
    """Move and scale the positions into the unit square, keeping their shape. Rows of NaN stay NaN."""
    shifted = positions - np.nanmin(positions, axis=0)
    return shifted / (np.nanmax(shifted) or 1)


def _spaced(positions: Array, free: Array) -> Array:
    """Push the ``free`` positions away from their close neighbours, so that a clique is more than a dot."""
    least = _SPACING / np.sqrt(len(positions))
    positions = positions + free[:, None] * np.random.default_rng(0).normal(0, least / 100, positions.shape)
    for _ in range(_ROUNDS):
        gaps, nearest = KDTree(positions).query(positions, [2, 3, 4], distance_upper_bound=least)
        rows, places = np.nonzero((gaps > 0) & (gaps < least) & free[:, None])
        away = positions[rows] - positions[nearest[rows, places]]
        np.add.at(positions, rows, away * (least / gaps[rows, places, None] - 1) / 2)
    return positions


def completed(positions: Array, links: Matrix) -> Array:
    """Place each row of NaN at the mean of its neighbours, or on a line below if none has a position."""
    free = np.isnan(positions[:, 0])
    if not free.any():
        return positions
    positions, links = positions.copy(), both_ways(links)
    for _ in range(_ROUNDS):
        counts = links @ ~np.isnan(positions[:, 0])
        reached = free & (counts > 0)
        positions[reached] = (links @ np.nan_to_num(positions))[reached] / counts[reached, None]
    alone = np.flatnonzero(np.isnan(positions[:, 0]))
    positions[alone] = np.column_stack([np.linspace(0, 1, alone.size), np.full(alone.size, -0.08)])
    return _spaced(positions, free)


def near_busiest(links: Matrix, count: int) -> Array:
    """Choose the ``count`` elements that short random walks from the highest degree reach most, and then by degree."""
    if links.shape[0] <= count:
        return np.arange(links.shape[0])
    degrees = (links := both_ways(links)).sum(1)
    visits = np.eye(1, degrees.size, int(degrees.argmax()))[0]
    for _ in range(_ROUNDS):
        visits += links @ (visits / np.maximum(degrees, 1)) / 4  # a walk of 6 steps, on average
    return np.sort(np.lexsort((-degrees, -visits))[:count])
