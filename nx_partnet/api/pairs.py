"""Turns a solver's answer into the pairs of `align`, keeping the known ones and dropping the doubtful ones."""

from dataclasses import replace

import numpy as np

from ..model import checks
from ..model.checks import Array, Matrix
from ..model.couplings import candidates, from_match, rounded, row_shares
from ..problems.distortion import Distortion
from ..problems.solution import Solution

_NEGLIGIBLE = 1e-18

Known = list[tuple[Array, Array]]
"""Per partition, the rows and columns of the known pairs."""


def _rounded(distortion: Distortion, solution: Solution) -> list[tuple[Array, Matrix]]:
    """Return each partition's matching and probabilities, from the couplings unless the engine gave them."""
    parts = list(zip(solution.couplings, distortion.P.measures, distortion.Q.measures))
    matches = solution.matches or [rounded(*part) for part in parts]
    return list(zip(matches, solution.chances or [row_shares(coupling, a) for coupling, a, _ in parts]))


def one_per_column(known: Known) -> Known:
    """Keep only the first known pair of each column, because the solvers cannot hold several."""
    firsts = [np.sort(np.unique(columns, return_index=True)[1]) for _, columns in known]
    return [(rows[first], columns[first]) for (rows, columns), first in zip(known, firsts)]


def each_likeliest(distortion: Distortion, solution: Solution) -> Solution:
    """Round soft couplings so that each row gets the column with most of its mass."""
    tables = solution.chances or [row_shares(own, a) for own, a in zip(solution.couplings, distortion.P.measures)]
    best = [candidates(table, 1) for table in tables]
    matches = [np.where(shares[:, 0] > 0, columns[:, 0], -1) for columns, shares in best]
    return replace(solution, matches=matches, chances=tables)


def holding(distortion: Distortion, solution: Solution, known: Known, many_to_one: bool) -> Solution:
    """Put the known pairs in the solution, however little mass they kept."""
    matches = []
    chances = []
    for (match, table), (rows, columns) in zip(_rounded(distortion, solution), known):
        match = match.copy() if many_to_one else np.where(np.isin(match, columns), -1, match)
        match[rows] = columns
        matches.append(match)
        certain = np.full(match.size, -1)
        certain[rows] = columns
        kept = np.where(certain < 0, 1.0, _NEGLIGIBLE if solution.verdict else 0.0)  # a ranking stays whole
        table = table * kept[:, None] + from_match(certain, np.ones(match.size), table.shape[1], True)
        chances.append(table if isinstance(table, np.ndarray) else table.tocsr())
    return replace(solution, matches=matches, chances=chances)


def most_confident(
    distortion: Distortion, solution: Solution, known: Known | None, least: float, share: float
) -> Solution:
    """Drop the doubtful pairs from the matchings, and their rows from the couplings."""
    matches = []
    couplings = []
    tables = []
    for i, ((match, table), coupling) in enumerate(zip(_rounded(distortion, solution), solution.couplings)):
        rows = np.flatnonzero(match >= 0)
        chances = np.minimum(table[rows, match[rows]], 1) if rows.size else np.empty(0)
        order = np.argsort(-chances, kind="stable")[: max(1, round(share * rows.size))]
        kept = np.zeros(match.size, bool)
        kept[rows[order[chances[order] >= least]]] = True
        if known:
            kept[known[i][0]] = True
        matches.append(np.where(kept, match, -1))
        tables.append(table)
        coupling = coupling * kept[:, None]
        couplings.append(coupling if isinstance(coupling, np.ndarray) else checks.matrix(coupling, "the coupling"))
    rest = solution.penalties | {"dropped pairs": distortion.value(solution.couplings) - distortion.value(couplings)}
    return replace(solution, couplings=couplings, matches=matches, chances=tables, history=[], penalties=rest)
