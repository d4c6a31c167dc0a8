"""The rotation or reflection that lays one point cloud on another."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import rel_entr

from ...model.checks import Array
from ...problems.solution import Tick

_PAIRS_PER_STEP = 4_000_000  # of a search through all points; more would only take memory
_TINY = 1e-12  # a squared distance that is a rounding error
_TIED = 0.3  # in the mean logarithm of the probes' gaps, which scatters by about a third of this
_DISTINCT = 0.01  # the mean squared distance between the probes' images, from which two frames differ


class Effort(NamedTuple):
    probes: int  # points by which a frame is judged and improved
    doubtful: int  # axes whose direction is tried both ways
    frames: int  # the best ones, which are improved
    steps: int


class Registered(NamedTuple):
    """Both clouds in one frame, scaled to a mean squared radius of 1, with the widest axes first."""

    x: Array
    y: Array
    noise: float  # the median squared distance from a point of the smaller cloud to the other cloud
    shared: float  # a lower bound on the share of its points that have a copy there
    evidence: float
    symmetries: int  # the frames that were seen to fit as well, this one included


def _axes(x: Array, weights: Array) -> Array:
    return np.linalg.eigh((x * weights[:, None]).T @ x)[1][:, ::-1]


def _standardised(points: Array, measure: Array) -> Array:
    weights = measure / measure.sum()
    x = points - weights @ points
    x /= np.abs(x).max() or 1
    x /= math.sqrt(weights @ (x**2).sum(1)) or 1
    if x.shape[1] > len(x):  # few points span few dimensions
        x = np.transpose(np.linalg.qr(x.T, "r"))
    return x @ _axes(x, weights)


def _frames(x: Array, y: Array, doubtful: int) -> Iterator[Array]:
    """Yield rotations that take principal axes to principal axes, with signs from the third moments.

    Even a round cloud has such axes because its sample is finite, and a noisy copy shares them. A whitened cloud has
    none, so the axes are also computed with more weight on distant points.
    """
    for power in (0, 1):
        axes = [_axes(points, (points**2).sum(1) ** power) for points in (x, y)]
        moments = [(turned := points @ own).T @ turned**2 for points, own in zip((x, y), axes)]
        votes = (moments[0] * moments[1]).sum(1)
        sureness = np.abs(votes) / ((moments[0] ** 2 + moments[1] ** 2).sum(1) + 1e-300)
        unsure = np.argsort(np.where(moments[0].any(1) & moments[1].any(1), sureness, np.inf))[:doubtful]
        for flips in itertools.product((1, -1), repeat=unsure.size):
            signs = np.where(votes < 0, -1, 1)
            signs[unsure] *= flips
            yield axes[0] * signs @ axes[1].T


def procrustes(x: Array, y: Array) -> Array:
    """Return the orthogonal map that brings the rows of ``x`` nearest to those of ``y``."""
    left, _, right = np.linalg.svd(x.T @ y)
    return left @ right


class _Cloud:
    def __init__(self, points: Array) -> None:
        self.points = points
        self._table = np.vstack([-2 * points.T, (points**2).sum(1)]).astype(np.float32)

    def nearest(self, probes: Array, barred: Array | None = None) -> tuple[Array, Array]:
        """For each probe, return the nearest point other than its ``barred`` one, and the squared distance."""
        rows, found = np.column_stack([probes, np.ones(len(probes))]).astype(np.float32), np.zeros(len(probes), int)
        step = max(1, _PAIRS_PER_STEP // len(self.points))
        for part in (slice(first, first + step) for first in range(0, len(rows), step)):
            gaps = rows[part] @ self._table
            if barred is not None:
                gaps[np.arange(len(gaps)), barred[part]] = np.inf
            found[part] = gaps.argmin(1)
        return found, ((probes - self.points[found]) ** 2).sum(1)


def _improved(probes: Array, target: _Cloud, frame: Array, steps: int, tick: Tick) -> tuple[float, Array]:
    """Refine a rotation by the iterative closest point method (Besl and McKay, 1992), and return its misfit too.

    Distant pairs get less weight, so that points without a partner do no harm.
    """
    last = np.empty(0, int)
    for step in range(steps + 1):
        tick()
        found, gaps = target.nearest(probes @ frame)
        if step == steps or np.array_equal(found, last):
            break
        weights = 1 / (1 + gaps / (np.median(gaps) + _TINY)) ** 2
        frame, last = procrustes(probes * weights[:, None], target.points[found]), found
    return float(np.log(gaps + _TINY).mean()), frame


def _judged(x: Array, target: _Cloud, rows: Array) -> tuple[float, float, float]:
    """Test whether two clouds are copies, and return the noise, the share of copied points, and the evidence.

    This is a sign test. In two separate samples of one shape, the probability that a point's nearest neighbour lies in
    either cloud depends only on their sizes.
    """
    across, within = target.nearest(x[rows])[1], _Cloud(x).nearest(x[rows], rows)[1]
    (n, d), m = x.shape, len(target.points)
    chance = m / (n + m)
    share = max(float(np.mean(across < within)), chance)
    surprise = rows.size * float(rel_entr(share, chance) + rel_entr(1 - share, 1 - chance))
    fitted = d * (d + 1) / 2 * math.log(rows.size) / 2 * min(1.0, rows.size / n)
    return float(np.median(across)), (share - chance) / (1 - chance), surprise - fitted


def register(
    clouds: list[Array],
    measures: list[Array],
    known: tuple[Array, Array] | None,
    effort: Effort,
    rng: np.random.Generator,
    tick: Tick,
) -> Registered:
    sides = list(map(_standardised, clouds, measures))
    width, own = max(side.shape[1] for side in sides), int(len(sides[1]) < len(sides[0]))
    x, y = (np.pad(sides[side], [(0, 0), (0, width - sides[side].shape[1])]) for side in (own, 1 - own))
    anchors = (x[known[own]], y[known[1 - own]]) if known else (x[:0], y[:0])
    frames = list(_frames(x, y, effort.doubtful))
    # Half of the probes are outermost points, which have the fewest neighbours to be confused with.
    count, target = max(effort.probes, 4 * width), _Cloud(y)
    probes = x[np.union1d(np.argsort(-(x**2).sum(1))[: count // 2], rng.permutation(len(x))[: count // 2])]
    frames.sort(key=lambda frame: _improved(probes[::4], target, frame, 0, tick)[0])
    if known:  # their frame is tried in any case
        frames.insert(0, procrustes(*anchors))
    runs = [_improved(probes, target, frame, effort.steps, tick) for frame in frames[: effort.frames]]
    misfit, best = min(runs, key=lambda run: run[0])
    noise, shared, evidence = _judged(x @ best, target, rng.permutation(len(x))[: 4 * effort.probes])
    while evidence > 0 and len(runs) < len(frames) and runs[-1][0] < misfit + _TIED:
        runs.append(_improved(probes, target, frames[len(runs)], effort.steps, tick))
    tied = [frame for value, frame in sorted(runs, key=lambda run: run[0]) if value < misfit + _TIED]
    if known and evidence > 0:
        best = min(tied, key=lambda frame: ((anchors[0] @ frame - anchors[1]) ** 2).sum())
    images = [probes @ best]
    for image in (probes @ frame for frame in tied):
        if all(((image - other) ** 2).sum(1).mean() > _DISTINCT for other in images):
            images.append(image)
    x, y = (y, x @ best) if own else (x @ best, y)
    return Registered(x, y, noise, shared, evidence, len(images))
