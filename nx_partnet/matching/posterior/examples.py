"""Chooses the pairs from which the ranking learns how informative shared edges are."""

from typing import NamedTuple

import numpy as np

from ...model.checks import Array
from .marginals import Posterior

_MOST = 1000  # of each kind
_RELIABLE = 0.99  # no example is surer
_LIKELY = 0.2  # the chance from which a row's best column by the sources is an example
_DRAWN = 200  # from the ensemble,
_DRAWN_WEIGHT = 600.0  # which weigh as much as so many known pairs if the ensemble is sure of itself


class Examples(NamedTuple):
    rows: Array
    columns: Array
    weights: Array
    reliabilities: Array  # the chance that each is a true pair

    def joined(self, other: "Examples") -> "Examples":
        return Examples(*map(np.concatenate, zip(self, other)))


def from_known(known: Array, rng: np.random.Generator) -> Examples:
    rows = rng.permutation(np.flatnonzero(known >= 0))[:_MOST]
    return Examples(rows, known[rows], np.ones(rows.size), np.full(rows.size, _RELIABLE))


def from_sources(
    by_sources: Posterior, known: Array, best: Array, settled: Array, rng: np.random.Generator
) -> Examples:
    """Return the likely pairs of the sources.

    A pair is doubted only as far as the edges have ``settled`` a different ``best`` pair for its row. Otherwise, a pair
    without shared edges counts against the edges, and not against the sources.
    """
    columns, chances = by_sources.best()
    rows = rng.permutation(np.flatnonzero((known < 0) & (chances > _LIKELY)))[:_MOST]
    refuted = np.where(best == columns, 0, settled**2)
    return Examples(rows, columns[rows], chances[rows], _RELIABLE * (1 - refuted[rows]))


def from_ensemble(marginals: Posterior, trust: float, rng: np.random.Generator) -> Examples:
    """Return pairs that the edges picked. They are plentiful, and stabilise the fit when other examples are few."""
    rows, places = np.nonzero(marginals.chances)
    chances = marginals.chances[rows, places].astype(float)
    drawn = rng.choice(rows.size, min(rows.size, _DRAWN), p=chances / chances.sum()) if rows.size else rows
    sureness = marginals.best()[1].sum() / max(chances.sum(), 1)
    weights = np.full(drawn.size, _DRAWN_WEIGHT / _DRAWN * trust * sureness)
    columns = marginals.columns[rows[drawn], places[drawn]]
    return Examples(rows[drawn], columns, weights, np.full(drawn.size, _RELIABLE))
