"""Turns the odds of pairs into probabilities, under the constraint that no two rows share a column."""

import numpy as np

from partnet_kernels.matching.ranking import exchange_messages

from ...model.checks import Array


def chances(columns: Array, odds: Array, rest: Array, m: int, rounds: int) -> Array:
    """Compute the probabilities by belief propagation.

    ``odds`` compares each of a row's ``columns`` with having no partner. ``rest`` is the summed odds of all other
    columns, which are assumed to be free as often as the average column. With no ``rounds``, rows do not compete.
    """
    demands = np.zeros(odds.shape)
    totals = np.zeros(m)
    alone = 1.0 + rest
    for _ in range(rounds):
        before, totals = totals, np.zeros(m)
        exchange_messages(columns, odds, alone, demands, before, totals)
        alone = 1 + rest * np.mean(1 / (1 + totals))
    np.subtract(totals[columns], demands, out=demands)
    offered = np.divide(odds, 1 + demands.clip(0, out=demands), out=demands)
    offered /= (alone + offered.sum(1))[:, None]
    return offered.astype(np.float32)
