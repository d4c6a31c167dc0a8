"""The whole call, the kernels, memory, and start-up."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numba
import numpy as np
import ot
from scipy import sparse

import datasets
import nx_partnet as pn
from common import in_new_process, matrices, median_time, pair, pot, scipy_faq, seconds, table, times
from nx_partnet.matching.budget import Budget
from nx_partnet.matching.chain import Chain
from nx_partnet.matching.plan import Stage
from nx_partnet.model.blocks import Block, Factor
from nx_partnet.model.couplings import Plan
from nx_partnet.problems.constraints import Constraint
from nx_partnet.problems.distortion import Distortion, Gradient
from nx_partnet.problems.evidence.model import Evidence
from nx_partnet.problems.graph_pair import GraphPair, degree_cutoff
from nx_partnet.problems.knowledge import Knowledge
from nx_partnet.problems.options import Options
from nx_partnet.problems.solution import silent
from nx_partnet.problems.transport import TransportProblem
from nx_partnet.transport.scaling import Scaling
from partnet_kernels.runtime.threads import serial, side_by_side
from partnet_kernels.transport import sinkhorn

YEAST = "yeast +20%"
MEMORY = """
import common, datasets, numpy as np, nx_partnet as pn
rng = np.random.default_rng(0)
G = datasets.graph("graphs/facebook")
G, H, _ = datasets.hide(G, datasets.noisy(G, rng, 0.05), rng)
pn.align(*common.pair("voles 80", 0)[:2], sparse={0})
before = common.peak_memory()
pn.align(G, H, sparse={0})
print((common.peak_memory() - before) / (4 * len(G) ** 2))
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


def _kernels(n: int) -> dict[str, tuple[Callable[[], Any], float]]:
    """Each with the bytes that it must read and write, at four to a value."""
    rng, (A, _) = np.random.default_rng(0), matrices(YEAST)
    x, y, out = rng.random((3, n, n), np.float32)
    block = Factor(Block(sparse.block_diag([sparse.csr_array(A)] * (n // len(A)), "csr")), 1.0, np.float32)
    real, chunks, ones = np.float32, Plan(x).chunks, np.ones(n, np.float32)
    (u, cap, wanted), sums = np.ones((3, n)), np.empty((chunks, n), np.float32)
    calls = {
        "Sparse product": (lambda: block.transposed_product(x, out, 1, ones, ones, False), 2),
        "Mix": (lambda: sinkhorn.mix(chunks, y, None, real(0.5), ones, ones, real(-0.5), x), 3),
        "Exponential": (lambda: sinkhorn.exponentiate(chunks, x, None, real(1), ones, np.empty(n), out), 2),
        "Sinkhorn pass": (lambda: sinkhorn.scale_rows(chunks, x, None, ones, wanted, 1.0, cap, u, sums), 1),
        "Write the plan": (lambda: sinkhorn.write_plan(chunks, x, None, u, ones, out, np.empty(chunks)), 3),
        "Plain copy": (
            lambda: side_by_side([partial(np.copyto, *both) for both in zip(*(np.split(z, 2) for z in (out, x)))]),
            2,
        ),
    }
    return {name: (call, 4.0 * passes * n * n) for name, (call, passes) in calls.items()}


def _two_and_one(call: Callable[[], Any], repeats: int) -> tuple[float, float]:
    both = median_time(repeats, call)
    with serial():
        return both, median_time(repeats, call)


def _sweep() -> tuple[Callable[[], Any], float]:
    """All rows of a matched graph of 100,000 nodes. A visit reads a neighbour, its gain and a score."""
    rng = np.random.default_rng(0)
    A, B, truth = datasets.thinned_matrices(datasets.power_law(10**5, rng), rng)
    problem = TransportProblem(Distortion(pn.from_graph(A), pn.from_graph(B)), Options(identify=True), silent)
    graphs = GraphPair(problem, degree_cutoff(problem))
    match = graphs.from_pairs(*map(np.array, zip(*truth.items())))
    fitted, second = Evidence(problem, graphs, Knowledge()).fit(match), graphs.graphs[1]
    visits = float(np.square(second.degrees[~second.hubs]).sum())
    return lambda: Chain(fitted, match, rng, Budget(0, graphs, silent)).climb([Stage(1)], fitted), 12 * visits


def kernels() -> Iterator[list[Any]]:
    sizes = [_kernels(n) for n in (1004, 6024)]
    copies = [own["Plain copy"][1] / min(_two_and_one(own["Plain copy"][0], 30)) for own in sizes]

    def cells(call: Callable[[], Any], moved: float, copy: float, repeats: int) -> list[str]:
        both, alone = _two_and_one(call, repeats)
        return [seconds(both), times(alone / both), f"{moved / both / 1e9:.1f} GB/s, {moved / both / copy:.0%}"]

    for name in list(sizes[0])[:-1]:
        yield [name, *cells(*sizes[0][name], copies[0], 300), *cells(*sizes[1][name], copies[1], 20)]
    yield ["Sweep of 100,000 nodes", "", "", "", *cells(*_sweep(), copies[1], 3)]


def footprint() -> Iterator[list[Any]]:
    for name, as_sparse in (("default", None), ("`sparse=False`", False)):
        yield [
            f"Peak memory on facebook, {name}",
            f"{float(in_new_process(MEMORY.format(as_sparse))):.1f} float32 n × n matrices",
        ]
    own, theirs = (median_time(7, in_new_process, f"import {name}") for name in ("nx_partnet", "networkx"))
    yield ["`import nx_partnet`, over `import networkx`", f"{own / theirs:.2f}×"]


def main() -> None:
    table("Speed on yeast +20%", ["Operation", "Ours", "Peer", "Faster by", "Gain over one thread"], ratios())
    each = ["Gain over one thread", "Traffic, and share of a copy's"]
    table("Kernels", ["Kernel", "1,004 nodes", *each, "6,024 nodes", *each], kernels())
    table("Memory and start-up", ["Measure", "Value"], footprint())
