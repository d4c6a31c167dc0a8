"""``auto`` for one-to-one matchings on dense couplings: several starts, combined and then polished."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..couplings import Plan, assign, candidates, match_candidates
from .annealing import Annealer, Recipe
from .polish import Chains, vote
from .stacked import Stacked


class Found(NamedTuple):
    """What a search hands on to sampling."""

    match: Array
    candidates: Array
    witnesses: list[Array]  # other opinions on each row's partner, for the confidence
    unsure: Array | None = None  # the rows that are worth sampling, where not all are
    coherence: Array | None = None  # a factor on each row's confidence, where the matching falls into rival parts


def round_plans(stacked: Stacked, plans: Sequence[Plan], rng: np.random.Generator) -> tuple[Array, Array]:
    """One matching over all partitions, and each row's likeliest columns."""
    matches, lists = [], []
    for plan, mass, offset in zip(plans, stacked.masses, stacked.offsets[1]):
        columns, values = candidates(plan.values, 6)
        match = match_candidates(columns, values / np.float32(mass), plan.shape[1])
        if stacked.tabular and (match >= 0).sum() < min(plan.shape):
            match = assign(plan.values)
        matches.append(match)
        lists.append(columns + offset)
    return stacked.complete(stacked.merge(matches), rng), np.vstack(lists).astype(np.int32)


def _loosened(stacked: Stacked, match: Array, share: float, rng: np.random.Generator, plans: Sequence[Plan]) -> None:
    """Fill the plans with the matching, but spread evenly over the share of rows that fit worst."""
    fit = stacked.smooth(stacked.fit(match), 2) + 0.02 * rng.random(stacked.n)
    kept = (fit >= np.quantile(fit[match >= 0], share)) | (stacked.fixed >= 0)
    for plan, part, mass in zip(plans, stacked.split(np.where(kept, match, -1)), stacked.masses):
        rows, free = np.flatnonzero(part >= 0), np.ones(plan.shape[1])
        free[part[rows]] = 0
        np.outer((part < 0) * (mass / max(max(plan.shape) - rows.size, 1)), free, out=plan.values)
        plan.values[rows, part[rows]] = mass


def search(stacked: Stacked, rng: np.random.Generator, given: Sequence[Array] = ()) -> Found:
    """The best matching found. Its witnesses are what the independent starts gave."""
    annealer = Annealer(stacked.task)
    found, lists = list[Array](), list[Array]()

    def run(recipes: Sequence[Recipe], warm: bool = False) -> tuple[list[Array], Array]:
        rounded = [round_plans(stacked, annealer.run(recipe, rng, warm), rng) for recipe in recipes]
        chains = Chains(stacked, [match for match, _ in rounded], np.hstack([c for _, c in rounded]), rng)
        chains.cool(100, 1.5e7)
        return list(chains.matches), chains.candidates

    recipes = annealer.recipes()
    for first in range(0, len(recipes), 2):
        matches, columns = run(recipes[first : first + 2])
        found, lists = found + matches, [*lists, *[columns] * len(matches)]
        energies = np.array([stacked.energy(match) for match in found])
        order = np.argsort(energies)
        best, second = found[order[0]], found[order[min(1, len(found) - 1)]]
        # Two different starts that end in the same place have found the bottom. Twins keep them from agreeing fully.
        close = energies[order[min(1, len(found) - 1)]] <= 1.03 * energies.min()
        if close and (best == second).mean() > (0.6 if stacked.n > 700 else 0.8) and stacked.n > 32:
            break
    best, columns = vote(stacked, [*found, *given], lists[order[0]], rng), lists[order[0]]
    misses = 0
    for share, recipe in annealer.repairs():
        before = stacked.energy(best)
        if before < 1e-6 and not stacked.table[2].size:
            break
        _loosened(stacked, best, share, rng, annealer.plans)
        best = vote(stacked, [best, *run([recipe], True)[0]], columns, rng)
        misses = misses + 1 if stacked.energy(best) > before - 0.01 * abs(before) else 0
        if misses == annealer.patience:
            break
    return Found(best, columns, found)
