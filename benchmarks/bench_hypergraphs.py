"""Hypergraphs, data matrices and hierarchies."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import ot.coot

import baselines
import datasets
import nx_partnet as pn
from common import SHUFFLES, in_new_process, pair, seconds, table, timed
from nx_partnet.metrics import node_correctness

CASES = [
    ("email-Enron", 0.25),
    ("contact-high-school", 0.25),
    ("cora-cocitation", 0.1),
    ("cora-cocitation", 0.25),
    ("NDC-classes", 0.1),
]
MEMORY = """
import common, datasets, numpy as np, nx_partnet as pn
pn.align(*datasets.thinned_hypergraphs(datasets.hyperedges({!r}), {}, np.random.default_rng(0))[:2])
print(common.peak_memory() / 1e9)
"""


def hypergraphs() -> Iterator[list[Any]]:
    pn.align(*datasets.thinned_hypergraphs(datasets.hyperedges(CASES[0][0]), 0.1, np.random.default_rng(0))[:2])
    for name, removed in CASES:
        runs = []
        for shuffle in reversed(range(SHUFFLES)):
            G, H, truth = datasets.thinned_hypergraphs(
                datasets.hyperedges(name), removed, np.random.default_rng(shuffle)
            )
            (result, time), (P, Q) = timed(pn.align, G, H), map(pn.from_hypergraph, (G, H))
            share = node_correctness(result, truth)
            runs.append((share * len(truth) / P.sizes[0], share, time))
        peer = ["", ""]
        if P.sizes[1] < 5000 and (name, removed) != CASES[3]:  # POT takes minutes on the two that are left out
            (coupling, _), time = timed(
                ot.coot.co_optimal_transport, P.blocks[0, 1].toarray(), Q.blocks[0, 1].toarray(), nits_ot=10**8
            )
            peer = [
                node_correctness(dict(zip(P.elements[0], np.array(Q.elements[0])[coupling.argmax(1)])), truth),
                seconds(time),
            ]
        everyone, shared, time = np.mean(runs, axis=0)
        peak = float(in_new_process(MEMORY.format(name, removed)))
        yield [f"{name}, {removed:.0%} removed", everyone, shared, seconds(time), f"{peak:.2f} GB", *peer]


def separately_observed() -> Iterator[list[Any]]:
    """SciPy takes up to a minute, and runs on the first shuffle only."""
    for name, case in datasets.SEPARATE_HYPERGRAPHS.items():
        runs = []
        for shuffle in reversed(range(SHUFFLES)):
            G, H, truth, known = case(np.random.default_rng(shuffle))
            result, time = timed(pn.align, G, H, known=known or None)
            cliques = [datasets.clique_expansion(edges) for edges in (G, H)]
            shares = [node_correctness(own, truth) for own in (result, pn.align(*cliques, known=known or None))]
            runs.append([*shares, np.mean([result.confidence.get(u, 0) for u in truth]), time])
        ours, on_cliques, confidence, time = np.mean(runs, axis=0)
        by_scipy = baselines.accuracy((*cliques, truth, known), largest_for_faq=math.inf)
        yield [name, ours, confidence, seconds(time), on_cliques, by_scipy]


def others() -> Iterator[list[Any]]:
    adt, rna = (np.loadtxt(datasets.folder() / "citeseq" / name, skiprows=1) for name in ("adt.tsv", "rna.tsv"))
    target, runs = pn.from_matrix(adt), []
    for shuffle in range(SHUFFLES):
        rows, columns = map(np.random.default_rng(shuffle).permutation, rna.shape)
        result, time = timed(pn.align, pn.from_matrix(rna[rows][:, columns]), target)
        cells = target.blocks[0, 1]
        runs.append(
            (
                sum(columns[u] == v for u, v in result.mappings[1].items()),
                pn.metrics.foscttm(result.project(cells), cells[rows]),
                time,
            )
        )
    features, closer, time = np.mean(runs, axis=0)
    yield ["CITE-seq", f"{features:.1f} of 25 features; FOSCTTM {closer:.3f}", seconds(time)]
    runs = []
    for G, H, truth in (pair("yeast +20%", shuffle) for shuffle in range(SHUFFLES)):
        result, time = timed(pn.align, G, H, levels=3)
        runs.append((node_correctness(result, truth), 0.0, time))
    share, _, time = np.mean(runs, axis=0)
    yield ["yeast +20%, three levels", f"{share:.3f} of nodes", seconds(time)]


def main() -> None:
    table(
        "Hypergraphs",
        ["Case", "Of all nodes", "Of nodes in both", "Time", "Peak memory", "POT's COOT", "Time"],
        hypergraphs(),
    )
    columns = ["Case", "Accuracy", "Mean confidence", "Time", "`align` on cliques", "SciPy on cliques"]
    table("Hypergraphs observed separately", columns, separately_observed())
    table("Data matrices and hierarchies", ["Case", "Result", "Time"], others())
