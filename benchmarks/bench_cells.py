"""Carrying cell types from RNA to chromatin on SNARE-seq."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from sklearn.preprocessing import normalize

import datasets
import nx_partnet as pn
from common import seconds, table, timed

SHUFFLES = 3
CASES = {  # whether rows are scaled, the type that is halved in the RNA, and the number of known cells
    "Raw rows": (False, None, 0),
    "Rows of length 1": (True, None, 0),
    "The same, with half of H1 missing": (True, "H1", 0),
    "The same, with 20 cells known": (True, "H1", 20),
}


def _run(scaled: bool, halved: str | None, count: int, rng: np.random.Generator) -> list[float]:
    atac, rna = (np.loadtxt(datasets.folder() / "snareseq" / name) for name in ("atac.tsv", "rna.tsv"))
    if scaled:
        atac, rna = normalize(atac), normalize(rna)
    types = np.array([row[1] for row in datasets.lines("snareseq/cells.tsv")[1:]])
    rows = rng.permutation(len(types))
    columns = rng.permutation(np.flatnonzero((types != halved) | (rng.random(len(types)) < 0.5)))
    P, Q = pn.from_points(atac[rows]), pn.from_points(rna[columns])
    known = {int(np.argsort(rows)[cell]): place for place, cell in enumerate(columns[:count])}
    result, time = timed(pn.align, P, Q, known=known) if known else timed(pn.solve, P, Q)
    if known:
        guesses = types[columns[KDTree(atac[columns[:count]]).query(atac[rows])[1]]]
    else:
        guesses = max(set(types), key=list(types[columns]).count)
    closer = pn.metrics.foscttm(result.project(rna[columns]), rna[rows])
    return [np.mean(result.project(types[columns]) == types[rows]), closer, time, np.mean(guesses == types[rows])]


def cells() -> Iterator[list[Any]]:
    for name, case in CASES.items():
        right, closer, time, baseline = np.mean(
            [_run(*case, np.random.default_rng(s)) for s in range(SHUFFLES)], axis=0
        )
        yield [name, right, closer, seconds(time), baseline]


def main() -> None:
    table("Cells", ["Case", "Types right", "FOSCTTM", "Time", "Baseline"], cells())
