"""The discrete phase of ``auto``: annealing and sampling over one-to-one matchings."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from partnet_kernels import rounding, swaps
from partnet_kernels.runtime import chunks_for, serial

from ..checks import Array
from ..couplings import match_candidates
from .stacked import Stacked

_WORK_PER_CALL = 3e7  # a kernel returns this often, so that Ctrl-C is heard


class Chains:
    """Independent matchings that are swept side by side, one to a thread."""

    def __init__(
        self,
        stacked: Stacked,
        matches: Sequence[Array],
        candidates: Array,
        rng: np.random.Generator,
        movable: Array | None = None,
    ) -> None:
        self.stacked, self.candidates = stacked, candidates
        self.matches = np.array(matches, np.int32)
        self.movable = np.flatnonzero((stacked.fixed < 0) & (True if movable is None else movable)).astype(np.int32)
        self._states = rng.integers(1, 2**61, (len(self.matches), 16))  # a cache line apart
        self._moves = np.zeros(len(self.matches), np.int64)

    @cached_property
    def work(self) -> int:
        """About how many array cells one sweep touches."""
        starts = self.stacked.graphs[0].starts
        return int(6 * (starts[self.movable + 1] - starts[self.movable]).sum() + 40 * self.movable.size + 1)

    def sweep(self, coldness: Array) -> int:
        """One sweep per inverse temperature. Returns how many exchanges were made."""
        stacked, moves, work = self.stacked, 0, self.work
        fixed = (*stacked.graphs[0], *stacked.graphs[1], *stacked.labels, *stacked.table, stacked.ranges)
        batch = max(1, int(_WORK_PER_CALL // work))
        with serial(stacked.n < 100):
            for start in range(0, len(coldness), batch):
                swaps.anneal(
                    len(self.matches),
                    *fixed,
                    self.movable,
                    self.candidates,
                    coldness[start : start + batch],
                    self._states,
                    self.matches,
                    stacked.locked,
                    self._moves,
                )
                moves += int(self._moves.sum())
                stacked.task.tick()
        return moves

    def quench(self, sweeps: int, rounds: int = 6) -> None:
        """Accept improvements only, until ``sweeps`` in a row find none."""
        for _ in range(rounds):
            if not self.sweep(np.full(sweeps, np.inf)):
                break

    def affordable(self, sweeps: int, budget: float, least: int = 4) -> int:
        return max(least, min(sweeps, int(budget / self.work)))

    def unit(self) -> float:
        """The natural inverse temperature: one per edge, or for full tables one per row's distortion."""
        if not self.stacked.tabular:
            return 1.0
        return 3 / max(float(np.abs(self.stacked.row_energies(self.matches[0])[0]).mean()), 1e-6)

    def cool(self, sweeps: int, budget: float) -> None:
        """Anneal for up to ``sweeps`` within a budget of work, and end in a local minimum."""
        count = self.affordable(sweeps, budget)
        self.sweep(np.geomspace(1.5, 3.0, count) * self.unit())
        self.quench(max(2, min(count // 10, 8)), 2)

    def lowest(self, sweeps: int = 0, rounds: int = 1) -> Array:
        """The lowest matching after a quench, and after each of some rounds of annealing from near melting."""
        self.quench(self.affordable(30, 1e7, 2))
        found, stacked = list(self.matches.copy()), self.stacked
        # In a full table an exchange touches every row, and its energy grows as the root of their number.
        coldness = np.geomspace(2, 12, sweeps) / stacked.n**0.5 if stacked.tabular else np.geomspace(0.5, 8, sweeps)
        for _ in range(rounds if sweeps else 0):
            if stacked.n <= 12:  # so few elements can be shuffled outright, which one heavy edge cannot resist
                self.sweep(np.zeros(3))
            self.sweep(coldness)
            self.quench(min(30, 3 * stacked.n))
            found += list(self.matches.copy())
        return min(found, key=stacked.energy)


def tally(samples: Array, weights: Array, count: int = 8) -> tuple[Array, Array]:
    """Each row's most frequent partners among the sampled matchings, and their weighted frequencies."""
    columns, values = (np.zeros((samples.shape[1], count), np.int32), np.zeros((samples.shape[1], count), np.float32))
    rounding.tally(
        chunks_for(samples.size // 50), samples, (weights / weights.sum()).astype(np.float32), columns, values
    )
    return columns, values


def decode(stacked: Stacked, columns: Array, values: Array, rng: np.random.Generator) -> Array:
    """The full matching with the most expected correct pairs."""
    return stacked.complete(match_candidates(columns, values, stacked.m), rng)


def vote(stacked: Stacked, matches: Sequence[Array], candidates: Array, rng: np.random.Generator) -> Array:
    """Combine matchings, each of which may be right somewhere: a row follows those that fit best around it.

    The result is never worse than the best of them.
    """
    if not stacked.tabular:
        columns = np.array(matches, np.int32).T
        fits = np.column_stack([stacked.smooth(stacked.fit(match), 1) ** 4 for match in matches])
        votes = np.ascontiguousarray(np.where(columns < 0, 0, fits), np.float32)
        chains = Chains(stacked, [decode(stacked, np.ascontiguousarray(columns), votes, rng)] * 2, candidates, rng)
        chains.cool(60, 1e7)
        matches = [*matches, *chains.matches]
    return min(matches, key=stacked.energy)


def sample(
    stacked: Stacked, match: Array, candidates: Array, rng: np.random.Generator, movable: Array | None = None
) -> tuple[Array, Array, Array, Array]:
    """Anneal at length, then draw matchings from around the optimum.

    Returns the lowest matching seen, the one with the most expected correct pairs, and each row's most
    frequent partners with their frequencies. Among many near-equal optima the second is right most often.
    """
    chains = Chains(stacked, [match, match], candidates, rng, movable)
    # Thinly connected graphs stay trapped the longest, and theirs are the cheapest sweeps.
    thin = stacked.graphs[0].slots.size < 5 * stacked.n and not stacked.tabular
    for _ in range(5 if thin and movable is None else 1):
        chains.cool(2 * stacked.n if thin else 200, 2e8 if thin else 3e7)
        before, found = stacked.energy(match), [match, *chains.matches]
        match = vote(stacked, found, candidates, rng) if movable is None else min(found, key=stacked.energy)
        chains.matches[:] = match
        if stacked.energy(match) >= before - 0.003 * abs(before):
            break
    count = chains.affordable(200, 6e7, 12)
    draws, coldness = [], np.full(max(1, count // 24), 2.5 * chains.unit())
    for _ in range(min(count, 24)):
        chains.sweep(coldness)
        draws.append(chains.matches.copy())
    columns, frequencies = tally(np.concatenate(draws), np.ones(2 * len(draws)))
    last = Chains(stacked, [decode(stacked, columns, frequencies, rng), chains.matches[0]], columns, rng, movable)
    last.quench(last.affordable(8, 1e7, 2))
    best = min([match, *last.matches], key=stacked.energy)
    lowest = stacked.energy(best)
    # Decoding can go astray where the draws have little in common.
    sound = stacked.energy(last.matches[0]) <= lowest + 0.03 * abs(lowest)
    return best, last.matches[0] if sound else best, columns, frequencies
