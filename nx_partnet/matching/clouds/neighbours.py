"""Matches two registered clouds, in which each point is a noisy copy of a nearby point or has no partner."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import chdtri

from ...model.checks import Array
from ...model.couplings import assign, from_entries, match_candidates
from ...problems.solution import Tick
from ...transport.cells import transported
from ..posterior import one_to_one
from ..posterior.marginals import LEAST_CHANCE, Posterior
from .registration import Registered, procrustes

_CANDIDATES = 10  # of each point
_AXES, _SLACK = 10, 1.0  # a tree searches the widest axes only, for neighbours up to twice as far as the nearest
_RARE = 1e-7  # noise that is this unlikely is no better than having no partner
_LEAST_NOISE = 1e-14  # variance, for exact copies
_FITS, _MESSAGES = 4, 8  # rounds of fitting the noise, and of belief propagation in each
_ROWS = 20_000  # at a time, where each takes memory for all its candidates' coordinates
_NATS = (-50, 25)  # the range of a pair's odds, within which their sums keep their digits
_LIKEST = 1e-3  # partners' labels count as no nearer than this share of the usual


def _candidates(x: Array, y: Array) -> Array:
    count = min(_CANDIDATES, len(y))
    return KDTree(y[:, :_AXES]).query(x[:, :_AXES], range(1, count + 1), eps=_SLACK)[1].astype(np.int32)


def _gaps(x: Array, y: Array, columns: Array) -> Array:
    parts = [slice(first, first + _ROWS) for first in range(0, len(x), _ROWS)]
    return np.vstack([((x[part, None] - y[columns[part]]) ** 2).sum(2) for part in parts])


def chances(
    found: Registered, labels: tuple[Array, Array] | None, exclusive: bool, tick: Tick
) -> tuple[Array, Posterior]:
    """Return the first cloud in its final frame, and its points' likely partners under estimated normal noise."""
    x, y, d = found.x, found.y, found.x.shape[1]
    columns, variance = _candidates(x, y), max(found.noise / chdtri(d, 0.5), _LEAST_NOISE)
    unlike, bonus = None if labels is None else _gaps(*labels, columns), np.zeros(1)
    for _ in range(_FITS):
        tick()
        gaps = _gaps(x, y, columns)
        nats = np.clip((chdtri(d, _RARE) - gaps / variance) / 2 + bonus, _NATS[0], None)
        odds = np.exp(nats - np.maximum(nats.max(1, keepdims=True) - _NATS[1], 0)).astype(np.float32)
        rounds = _MESSAGES if exclusive else 0
        values = one_to_one.chances(columns, odds, np.zeros(len(x)), len(y), rounds).astype(np.float64)
        weights, images = values.sum(1), np.zeros_like(x)
        for own, partners in zip(values.T, columns.T):
            images += own[:, None] * y[partners]
        if not (total := weights.sum()) > d:
            break
        variance = max(float(np.vdot(values, gaps)) / total / d, _LEAST_NOISE)
        middles = weights @ x / total, images.sum(0) / total
        x = (x - middles[0]) @ procrustes(x - middles[0], images) + middles[1]
        if unlike is not None:  # labels count by how much nearer they are among partners than among all candidates
            near, usual = np.vdot(values, unlike) / total + _LIKEST * unlike.mean(), unlike.mean()
            bonus = -unlike * max(1 / near - 1 / usual, 0) if usual else bonus
    return x, Posterior(columns, np.maximum(values.astype(np.float32), LEAST_CHANCE))


def _left(match: Array, m: int) -> tuple[Array, Array]:
    return np.flatnonzero(match < 0), np.setdiff1d(np.arange(m), match)


def matched(x: Array, y: Array, likely: Posterior, fixed: Array, rng: np.random.Generator, tick: Tick) -> Array:
    """Return the likeliest matching that has the ``fixed`` pairs. Leftover points get a nearby free partner."""
    taken = np.isin(likely.columns, fixed) | (fixed >= 0)[:, None]
    match = match_candidates(likely.columns, np.where(taken, np.float32(0), likely.chances), len(y))
    match = np.where(fixed >= 0, fixed, match).astype(np.int32)
    rows, columns = _left(match, len(y))
    if rows.size and columns.size:
        masses = np.full(rows.size, float(columns.size)), np.full(columns.size, float(rows.size))
        pieces = transported(x[rows], y[columns], *masses, rng, tick)
        rest = assign(from_entries(*pieces, (rows.size, columns.size), True))
        match[rows[rest >= 0]] = columns[rest[rest >= 0]]
        rows, columns = _left(match, len(y))  # rounding may leave a last few
    match[rows[: columns.size]] = columns[: rows.size]
    return match
