"""Moving networks along couplings, so that they can be added entry by entry."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..adapters.dispatch import PLAIN, Reading, as_collection
from ..matching import driver
from ..model import checks
from ..model.checks import Array, Matrix
from ..model.network import Key, PartitionedNetwork, revise, working_blocks
from ..problems.distortion import Distortion
from ..problems.options import Options
from ..transport.plan import DENSE_UP_TO, effort_in_averaging

SLIVER = 1e-12  # of the total mass: smaller pieces are rounding errors
_STEPS, _GAIN = 20, 1e-4  # of a descent from the last round's couplings, which the next round continues
_DENSE_OVERLAY = 10**6  # entries; up to here, dense products are quicker


def averageable(
    items: Iterable[Any], what: str = "networks", like: PartitionedNetwork | None = None, reading: Reading = PLAIN
) -> list[PartitionedNetwork]:
    """Convert the items to comparable networks with equal masses, whose blocks can be added."""
    networks = as_collection(items, what, like, reading)
    for position, network in enumerate(networks):
        for i, (own, first) in enumerate(zip(network.measures, (like or networks[0]).measures)):
            if abs(own.sum() - first.sum()) > checks.SAME_MASS * first.sum():
                raise ValueError(f"{what}[{position}]: partition {i} has mass {own.sum():g}, not {first.sum():g}")
        if thin := {key: block.matrix for key, block in working_blocks(network).items() if block.factors}:
            networks[position] = revise(network, blocks={**network.blocks, **thin})
    return networks


def shares(weights: Any, count: int) -> Array:
    """Return one weight for each network, scaled to sum to 1."""
    given = checks.weights(np.ones(count) if weights is None else weights, "weights", count)
    return given / given.sum()


def couple(
    P: PartitionedNetwork, Q: PartitionedNetwork, start: list[Matrix] | None, seed: int, search: bool = False
) -> tuple[list[Matrix], float]:
    """Return couplings and their objective, which is never above that of ``start``.

    From a start, a few exact steps are usually enough. ``search`` asks for a full search as well.
    """
    problem = Distortion(P, Q)
    if start is None or search or problem.entries > DENSE_UP_TO:
        options = Options(seed=seed, init=start, effort=effort_in_averaging(problem.entries))
    else:
        options = Options("block", init=start, tol=_GAIN, max_iter=_STEPS)
    couplings = driver.run(problem, options).couplings
    value = problem.value(couplings)
    if start is not None and search and (before := problem.value(start)) <= value:
        return start, before
    return couplings, value


def pull(Q: PartitionedNetwork, couplings: Sequence[Matrix]) -> tuple[dict[Key, Matrix], list[Any]]:
    """Average ``Q``'s blocks and labels over what each row of the couplings is matched to."""
    means = []
    for coupling in couplings:
        factors = 1 / np.maximum(coupling.sum(1), 1e-300)[:, None]
        means.append(coupling * factors if isinstance(coupling, np.ndarray) else sparse.csr_array(coupling * factors))
    blocks = {}
    for (i, j), block in working_blocks(Q).items():
        left, right = (sparse.csr_array(means[side]) if block.is_sparse else means[side] for side in (i, j))
        moved = left @ block.matrix @ right.T
        blocks[i, j] = (moved + moved.T) / 2 if i == j and block.T is block else moved
    return blocks, [None if labels is None else mean @ labels for mean, labels in zip(means, Q.labels)]


def combine(terms: Iterable[tuple[float, dict[Key, Matrix], Sequence[Any]]]) -> tuple[dict[Key, Matrix], list[Any]]:
    """Return a weighted sum of blocks and labels that share one support."""
    blocks: dict[Key, Matrix] = {}
    labels: list[Any] = []
    for weight, more_blocks, more_labels in terms:
        for key, block in more_blocks.items():
            blocks[key] = blocks[key] + weight * block if key in blocks else weight * block
        totals = labels or [0.0] * len(more_labels)
        labels = [None if more is None else total + weight * more for total, more in zip(totals, more_labels)]
    return {key: checks.matrix(block, f"block {key}") for key, block in blocks.items()}, labels


def common_cuts(pieces: Sequence[Array]) -> Array:
    """Lay each list of masses out on one line. Returns the right ends of the intervals that they cut it into."""
    ends = np.sort(np.concatenate([np.cumsum(masses) * (pieces[0].sum() / masses.sum()) for masses in pieces]))
    ends = ends[ends > SLIVER * ends[-1]]
    return ends[np.append(np.diff(ends) > SLIVER * ends[-1], True)]


def holder(masses: Array, ends: Array) -> Array:
    """For each interval, return the index of the mass that it lies in."""
    middles = ends - np.diff(ends, prepend=0) / 2
    return np.searchsorted(np.cumsum(masses) * (ends[-1] / masses.sum()), middles).clip(max=masses.size - 1)


def overlay(first: Array, second: Array, columns: Array, width: int) -> Matrix:
    """Couple two lists of masses that lie on one line. Piece ``e`` of the second is column ``columns[e]``."""
    ends = common_cuts([first, second])
    places = holder(first, ends), columns[holder(second, ends)]
    coupling = sparse.csr_array((np.diff(ends, prepend=0), places), (first.size, width))
    return coupling.toarray() if first.size * width <= _DENSE_OVERLAY else coupling


def resample(P: PartitionedNetwork, sizes: Sequence[int]) -> tuple[list[Array], dict[Key, Matrix], list[Any]]:
    """Put ``P`` on uniform measures of the given sizes, by merging or splitting elements of similar degree."""
    measures, couplings = [np.full(size, m.sum() / size) for size, m in zip(sizes, P.measures)], []
    for i, (new, old) in enumerate(zip(measures, P.measures)):
        degrees = np.zeros(old.size)
        for key, block in working_blocks(P).items():
            degrees += sum(block.matrix.sum(1 - axis) for axis in (0, 1) if key[axis] == i and new.size != old.size)
        order = np.argsort(-degrees, kind="stable")
        couplings.append(overlay(new, old[order], order, old.size))
    return measures, *pull(P, couplings)


def support_sizes(support: Any, k: int) -> list[int]:
    sizes = list(support) if np.ndim(support) else [support] * k
    return [checks.count(size, "support") for size in checks.per_partition(sizes, "support", k)]
