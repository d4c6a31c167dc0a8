"""Turns an ensemble of matchings into the probability of each pair."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from partnet_kernels.runtime.threads import chunks_for
from partnet_kernels.transport import rounding

from ...model.checks import Array
from ...model.couplings import CANDIDATES, candidates
from ...problems.graph_pair import Both

LEAST_CHANCE = np.float32(1e-25)  # of a listed column, since 0 marks an empty place
_UNSEEN = 1e-3  # the chance of a partner that was never drawn
_ENTRIES_PER_UNIT = 50  # counting is cheap, so it takes this many times the usual work to be worth a thread


class Posterior(NamedTuple):
    """A few candidate columns for each row, and the probability of each. Unused entries have probability 0."""

    columns: Array
    chances: Array

    @classmethod
    def empty(cls, rows: int, width: int = CANDIDATES) -> "Posterior":
        return cls(np.zeros((rows, width), np.int32), np.zeros((rows, width), np.float32))

    def of(self, match: Array) -> Array:
        """Return the probability of each row's partner in the match."""
        return np.where(self.columns == match[:, None], self.chances, 0).max(1)

    def at(self, columns: Array) -> Array:
        """Return the probabilities of the given columns for each row."""
        found = np.zeros(columns.shape, np.float32)
        for listed, chances in zip(self.columns.T, self.chances.T):
            rows = np.flatnonzero(chances)
            found[rows] += (columns[rows] == listed[rows, None]) * chances[rows, None]
        return found

    def best(self) -> tuple[Array, Array]:
        """Return each row's likeliest column, and its probability."""
        places = (np.arange(len(self.columns)), self.chances.argmax(1))
        return self.columns[places], self.chances[places]

    def scaled(self, factors: Array | float) -> "Posterior":
        """Multiply the probabilities by one factor, or by one for each row."""
        return self._replace(chances=self.chances * np.reshape(factors, (-1, 1)).astype(np.float32))

    def beside(self, other: "Posterior") -> "Posterior":
        """Add two posteriors by joining their lists, so that a column may be listed twice."""
        return Posterior(*map(np.hstack, zip(self, other)))

    def mixed_with(self, other: "Posterior", share: float) -> "Posterior":
        """Mix in another posterior with this ``share``. If it has fewer rows, the missing ones count as empty."""
        extra = ((0, len(self.columns) - len(other.columns)), (0, 0))
        both = self.scaled(1 - share).beside(Posterior(*(np.pad(part, extra) for part in other)).scaled(share))
        table = both.table((len(self.columns), int(both.columns.max()) + 1))
        table.data = np.maximum(table.data, LEAST_CHANCE)
        columns, chances = candidates(table, max(self.columns.shape[1], other.columns.shape[1]))
        return Posterior(columns, chances)

    def table(self, shape: tuple[int, int]) -> sparse.csr_array:
        listed = self.chances > 0
        starts = np.append(0, listed.sum(1).cumsum()).astype(np.int32 if listed.size < 2**31 else np.int64)
        table = sparse.csr_array((self.chances[listed].astype(np.float64), self.columns[listed], starts), shape)
        table.sum_duplicates()
        return table

    def including(self, match: Array, least: Array | float) -> "Posterior":
        """List each row's partner with a probability of at least ``least``. It may displace the least likely column."""
        columns = self.columns.copy()
        chances = self.chances.copy()
        is_partner = (columns == match[:, None]) & (chances > 0)
        places = np.where(is_partner.any(1), is_partner.argmax(1), chances.argmin(1))
        rows = np.flatnonzero(match >= 0)
        columns[rows, places[rows]] = match[rows]
        chances[rows, places[rows]] = np.maximum(self.of(match), least)[rows]
        return Posterior(columns, chances)

    def with_symmetric(self, match: Array, orbits: Both | None) -> "Posterior":
        """List each row's partner if its orbit is listed. An orbit may have more members than a list can hold."""
        if orbits is None:
            return self
        in_orbit = orbits[1][self.columns] == orbits[1][match][:, None]
        symmetric = np.where(in_orbit, self.chances, 0).max(1)
        return self.including(np.where(symmetric > 0, match, -1), symmetric)

    def led_by(self, match: Array) -> "Posterior":
        """Cap the probabilities so that no column is likelier than a row's partner, and each row sums to at most 1."""
        listed = self.including(match, _UNSEEN)
        chances = np.where(match[:, None] < 0, listed.chances, np.minimum(listed.chances, listed.of(match)[:, None]))
        return Posterior(listed.columns, chances / np.maximum(chances.sum(1, keepdims=True), 1))


def frequencies(draws: Sequence[Array]) -> Posterior:
    """Return each row's most frequent partners, with their frequencies."""
    table = np.array(draws, np.int32)
    posterior = Posterior.empty(table.shape[1])
    rounding.tally(chunks_for(table.size // _ENTRIES_PER_UNIT), table, *posterior)
    return posterior


def marginals(draws: Sequence[Array], orbits: Both | None) -> Posterior:
    """Return the frequencies, averaged over all pairs that the networks' symmetries make equivalent."""
    if orbits is None:
        return frequencies(draws)
    row_orbits, column_orbits = orbits
    row_sizes = np.bincount(row_orbits)
    column_sizes = np.bincount(column_orbits)

    # The chance of one pair, for each two orbits that were seen together.
    seen = frequencies([np.where(match < 0, -1, column_orbits[match]) for match in draws])
    rows, places = np.nonzero(seen.chances)
    keys, inverse = np.unique(row_orbits[rows] * column_sizes.size + seen.columns[rows, places], return_inverse=True)
    first, second = np.divmod(keys, column_sizes.size)
    chances = np.bincount(inverse, seen.chances[rows, places]) / row_sizes[first] / column_sizes[second]

    # Each orbit of rows lists the members of its likeliest orbits of columns, for as long as it has room.
    ranked = np.lexsort((-chances, first))
    counts = np.minimum(column_sizes[second[ranked]], CANDIDATES)
    entries = ranked.repeat(counts)
    members = np.arange(entries.size) - (counts.cumsum() - counts).repeat(counts)
    places = np.arange(entries.size) - np.searchsorted(first[entries], first[entries])
    entries, members, places = (own[places < CANDIDATES] for own in (entries, members, places))
    by_orbit = np.argsort(column_orbits, kind="stable")
    orbit_starts = column_sizes.cumsum() - column_sizes
    table = Posterior.empty(row_sizes.size)
    table.columns[first[entries], places] = by_orbit[orbit_starts[second[entries]] + members]
    table.chances[first[entries], places] = chances[entries]
    return Posterior(table.columns[row_orbits], table.chances[row_orbits])
