"""Scores, coordinates and exact attributes, each beside the answer that uses no edges."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from sklearn.linear_model import RidgeCV

import informed
import nx_partnet as pn
from bench_observed import SHUFFLES
from common import pair, seconds, table, timed
from nx_partnet.metrics import foscttm

CASES: dict[str, Callable[[np.random.Generator], informed.Informed]] = {
    **{name: partial(informed.scored, name) for name in ("flickr-myspace", "yeast-human", "napa-dmc")},
    "napa-dmc, many to one": partial(informed.scored, "napa-dmc", many_to_one=True),
    "Chicago, jitter 0.05": partial(informed.roads, 0.05, 0),
    "Chicago, jitter 0.3": partial(informed.roads, 0.3, 0),
    "Chicago, jitter 0.05, turned by 30°": partial(informed.roads, 0.05, 30),
    "iJO1366 and iMM904": partial(informed.metabolites, "iJO1366", "iMM904"),
}
KNOWN_CELLS = 50


def sources() -> Iterator[list[Any]]:
    for name, make in CASES.items():
        runs = []
        for case in map(make, map(np.random.default_rng, range(SHUFFLES))):
            result, time = timed(pn.align, case.first, case.second, **case.options)
            confidence = np.mean([result.confidence.get(u, 0) for u in case.truth])
            runs.append((case.accuracy(case.baseline), case.accuracy(result.mapping), confidence, time))
        *figures, time = np.mean(runs, axis=0)
        yield [name, *figures, seconds(time)]


def two_spaces() -> Iterator[list[Any]]:
    runs = []
    for shuffle in range(SHUFFLES):
        atac, rna, truth, known = informed.snare_seq(KNOWN_CELLS, np.random.default_rng(shuffle))
        result, time = timed(pn.align, pn.from_points(atac), pn.from_points(rna), known=known)
        by_ridge = RidgeCV().fit(atac[list(known)], rna[list(known.values())]).predict(atac)
        errors = [foscttm(own[list(truth)], rna[list(truth.values())]) for own in (by_ridge, result.project(rna))]
        runs.append((*errors, time))
    *errors, time = np.mean(runs, axis=0)
    yield ["SNARE-seq", *errors, seconds(time)]


def main() -> None:
    pn.align(*pair("voles 80", 0)[:2])
    table("Sources", ["Pair", "Without edges", "`align`", "Mean confidence", "Time"], sources())
    table("Two spaces: FOSCTTM", ["Pair", "Ridge regression", "`align`", "Time"], two_spaces())
