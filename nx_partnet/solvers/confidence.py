"""The chance that a pair is right.

Sampling tells how often a pair recurs near the matching found. It cannot tell whether that matching is
right at all, since unrelated networks also have a best matching. So the frequency is multiplied by a
*trust*: the product of two logistic functions, one for the matching as a whole and one for the element,
of how well the surroundings fit and of whether independent starts agree.
`benchmarks/calibration.py` fits its weights, on generated graphs only.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from ..checks import Array
from . import symmetry
from .stacked import Stacked

# By whether the couplings are sparse, in the order of the columns of `evidence`.
WEIGHTS = {
    False: np.array(
        [
            [0.0, 0.0, 0.0, 0.8, 0.64, 0.49, 3.12, 2.85, 0.41, -5.25],
            [0.14, 5.52, 1.01, 0.57, -0.62, 0.07, 0.0, 0.0, 0.0, 5.39],
        ]
    ),
    True: np.array(
        [
            [0.0, 0.0, 0.0, 0.7, 2.02, 0.03, 3.3, 4.52, 0.33, -6.91],
            [1.24, 0.26, 0.67, 1.45, -1.64, 1.59, 0.0, 0.0, 0.0, -1.41],
        ]
    ),
}


def _odds(share: Array) -> Array:
    return np.log((share + 0.03) / (1.03 - share))


def evidence(stacked: Stacked, match: Array, others: Sequence[Array]) -> Array:
    """The signs of trust, a row for each element."""
    fit, degrees = stacked.fit(match), np.diff(stacked.graphs[0].starts)
    # A kept edge is evidence as far as it is unlikely by chance; naming a partner uses up log(m) of it.
    surprise = np.log(stacked.m / max(degrees.mean(), 1.0) + 1) / np.log(stacked.m + 1)
    information = np.clip(stacked.smooth(np.maximum(stacked.row_energies(match)[1], 0) * surprise, 2), 0.1, 4)
    shortfall = np.clip((fit - np.median(fit[match >= 0])) * np.sqrt(degrees + 1), -3, 0.5)
    agreement = np.mean([other == match for other in others], axis=0)
    nearby = [_odds(stacked.smooth(fit, 2)), np.log(information), _odds(stacked.smooth(agreement, 2))]
    overall = [np.full(stacked.n, sign[match >= 0].mean()) for sign in nearby]
    return np.column_stack([_odds(fit), shortfall, agreement, *nearby, *overall, np.ones(stacked.n)])


def fill_lists(match: Array, columns: Array, frequencies: Array, runners_up: Array) -> None:
    """Give a slight frequency to each row's partner, and then to its runners-up, if they were never drawn."""
    for rank, extra in enumerate([match, *runners_up.T[:6]]):
        absent = (extra >= 0) & ~((columns == extra[:, None]) & (frequencies > 0)).any(1)
        rows = np.flatnonzero(absent & ((frequencies[:, -1] == 0) | (rank == 0)))
        places = frequencies[rows].argmin(1)
        columns[rows, places], frequencies[rows, places] = extra[rows], 1e-3 / rank if rank else 0.02
    frequencies /= np.maximum(frequencies.sum(1, keepdims=True), 1)


def chances(
    stacked: Stacked, match: Array, columns: Array, frequencies: Array, others: Sequence[Array], as_sparse: bool
) -> Array:
    """Calibrated chances for the candidates in ``columns``."""
    if stacked.tabular:  # there are no surroundings where everything is related to everything
        trust = (np.sum([other == match for other in others], axis=0) + 0.5) / (len(others) + 0.5)
    else:
        trust = expit(evidence(stacked, match, others) @ WEIGHTS[as_sparse].T).prod(1)
    if stacked.n <= 200_000:  # beyond, this refinement of what sampling says of twins would cost seconds
        first, second = symmetry.class_sizes(stacked)
        frequencies = np.minimum(frequencies, 1 / np.maximum(first[:, None], second[columns]))
    result = frequencies * trust[:, None]
    own = np.where(columns == match[:, None], result, 0).max(1, keepdims=True)
    result = np.where(match[:, None] < 0, result, np.minimum(result, own))  # the partner heads its list
    known = stacked.fixed >= 0
    result[known] = (columns[known] == stacked.fixed[known, None]) & (frequencies[known] > 0)
    return result
