"""The whole call, the kernels, memory, and start-up."""

import os
import tempfile
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
import ot

import nx_partnet as pn
from common import in_new_process, matrices, median_time, pair, pot, scipy_faq, seconds, table, times
from nx_partnet.model.couplings import Plan
from nx_partnet.problems.constraints import Constraint
from nx_partnet.problems.distortion import Distortion, Gradient
from nx_partnet.transport.scaling import Scaling

YEAST = "yeast +20%"
MEMORY = """
import common, datasets, numpy as np, nx_partnet as pn, sklearn.neighbors
rng = np.random.default_rng(0)
G = datasets.graph("graphs/facebook")
G, H, _ = datasets.hide(G, datasets.noisy(G, rng, 0.05), rng)
pn.align(*common.pair("voles 80", 0)[:2], sparse={0})
before = common.peak_memory()
pn.align(G, H, sparse={0})
print((common.peak_memory() - before) / (4 * len(G) ** 2))
"""
FIRST_CALL = """
import common, nx_partnet as pn
G, H, _ = common.pair("yeast +20%", 0)
print(common.timed(lambda: pn.align(G, H))[1])
"""


def ratios() -> Iterator[list[Any]]:
    G, H, _ = pair(YEAST, 0)
    (A, B), n = matrices(YEAST), len(G)
    X, uniform = np.random.default_rng(0).random((n, n)), np.full(n, 1 / n)
    gradient = Gradient(Distortion(pn.from_graph(G), pn.from_graph(H)).terms, [None], 1.0, np.float32)
    plan, out, squares = Plan(X.astype(np.float32) / n**2), np.empty((n, n), np.float32), (A**2, B**2)
    scaling = Scaling(Constraint(uniform, uniform, 1.0), Plan(plan.values.copy()))
    scaling.logits[:] = -100 * X

    def formula() -> np.ndarray:
        return (squares[0] @ X.sum(1))[:, None] / 2 + squares[1] @ X.sum(0) / 2 - A @ X @ B.T

    def sinkhorn() -> None:
        scaling.g[:] = np.linspace(0, 1, n)
        scaling._scale(1.0, 1.0, 300, -1.0, 300)  # no tolerance can be met, so every iteration runs

    by_pot = median_time(5, ot.sinkhorn, uniform, uniform, X, 0.01, numItermax=300, stopThr=0)
    cases = [
        ("`align`, against POT", lambda: pn.align(G, H), 5, 1, pot(YEAST)[1]),
        ("`align`, against SciPy", lambda: pn.align(G, H), 5, 1, scipy_faq(YEAST)[1]),
        (
            "Gradient, against the dense float64 formula",
            lambda: gradient(0, [plan], out),
            300,
            1,
            median_time(20, formula),
        ),
        ("Sinkhorn iteration, against POT's", sinkhorn, 20, 300, by_pot),
    ]
    for name, call, repeats, count, theirs in cases:
        own, threads = median_time(repeats, call), numba.get_num_threads()
        numba.set_num_threads(1)
        alone = median_time(repeats, call)
        numba.set_num_threads(threads)
        yield [name, seconds(own / count), seconds(theirs / count), times(theirs / own), times(alone / own)]


def footprint() -> Iterator[list[Any]]:
    for name, as_sparse in (("default", None), ("`sparse=False`", False)):
        yield [
            f"Peak memory on facebook, {name}",
            f"{float(in_new_process(MEMORY.format(as_sparse))):.1f} float32 n × n matrices",
        ]
    with tempfile.TemporaryDirectory() as folder:
        for name in ("First call ever on yeast, with compiling", "First call in a later process, with imports"):
            yield [name, seconds(float(in_new_process(FIRST_CALL, os.environ | {"NUMBA_CACHE_DIR": folder})))]
    own, theirs = (median_time(7, in_new_process, f"import {name}") for name in ("nx_partnet", "networkx"))
    yield ["`import nx_partnet`, over `import networkx`", f"{own / theirs:.2f}×"]


def main() -> None:
    table("Speed on yeast +20%", ["Operation", "Ours", "Peer", "Faster by", "Gain over one thread"], ratios())
    table("Memory and start-up", ["Measure", "Value"], footprint())
