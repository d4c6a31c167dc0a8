"""Barycenters and dictionaries, beside POT's."""

import itertools
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
import ot

import datasets
import nx_partnet as pn
from common import seconds, table, timed, times


def barycenters() -> Iterator[list[Any]]:
    rng, G = np.random.default_rng(0), nx.gnm_random_graph(200, 800, seed=0)
    copies = [datasets.shuffled(datasets.noisy(G, rng, 0.1, 0.1), rng)[0] for _ in range(10)]
    pn.barycenter(copies[:2])
    mean, time = timed(pn.barycenter, copies)
    block, theirs = timed(
        ot.gromov.gromov_barycenters, 200, list(map(nx.to_numpy_array, copies)), max_iter=30, random_state=0
    )
    losses = [np.mean([pn.distance(centre, copy) ** 2 for copy in copies]) for centre in (mean, block)]
    clean = pn.to_graph(mean, threshold=0.5)
    recovered = pn.metrics.edge_correctness(G, clean, pn.align(G, clean, weight=None))
    yield [
        f"Barycenter of 10 noisy copies; {recovered:.1%} of edges recovered",
        *(f"{x:.5f}" for x in losses),
        seconds(time),
        times(theirs / time),
    ]


def dictionaries(molecules: list[nx.Graph]) -> Iterator[list[Any]]:
    blocks, scored = list(map(nx.to_numpy_array, molecules)), []
    model, time = timed(pn.DictionaryLearning(4, support=12).fit, molecules)
    (atoms, _), theirs = timed(
        ot.gromov.gromov_wasserstein_dictionary_learning, blocks, 4, 12, learning_rate=0.1, random_state=0
    )
    for given in (model.atoms_, list(atoms)):  # both dictionaries are scored by the same encoder
        scored.append(-pn.DictionaryLearning(4, init=given, max_iter=0).fit(molecules).score(molecules))
    yield [
        "Linear dictionary on MUTAG, 4 atoms of 12 nodes",
        *(f"{x:.5f}" for x in scored),
        seconds(time),
        times(theirs / time),
    ]


def main() -> None:
    rng = np.random.default_rng(0)
    molecules = [datasets.shuffled(G, rng)[0] for G in datasets.mutag()[0]]
    pn.pairwise_distances(molecules[:12])
    rows = itertools.chain(barycenters(), dictionaries(molecules))
    table("Collections", ["Case", "Our mean loss", "POT's", "Our time", "Faster by"], rows)
