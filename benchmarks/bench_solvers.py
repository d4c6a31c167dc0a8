"""The paper's methods beside the matching POT functions, for the same number of outer iterations."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import ot
from scipy.spatial.distance import cdist

import nx_partnet as pn
from common import matrices, median_time, seconds, table, timed, times

STEPS = 10


def solvers(A: np.ndarray, B: np.ndarray, weight: float) -> dict[str, tuple[dict[str, Any], Callable[[], int | None]]]:
    """Our options, and POT's call. That returns its number of iterations if it may stop early."""
    gromov = ot.gromov

    def entropic(solver: str) -> None:
        gromov.entropic_gromov_wasserstein(A, B, epsilon=4 * weight, solver=solver, max_iter=STEPS, tol=0)

    def unbalanced() -> None:
        settings = {"reg_marginals": 400 * weight, "epsilon": 4 * weight, "unbalanced_solver": "sinkhorn"}
        gromov.fused_unbalanced_gromov_wasserstein(A, B, max_iter=STEPS, tol=0, **settings)

    def block() -> int:
        return len(gromov.gromov_wasserstein(A, B, max_iter=STEPS, log=True)[1]["loss"]) - 1

    def part() -> int:  # its numItermax also cuts the inner simplex short, so a tolerance ends this one
        return len(gromov.partial_gromov_wasserstein(A, B, m=0.8, numItermax=10**7, tol=1e-2, log=True)[1]["loss"]) - 1

    return {
        "entropic": ({"method": "entropic", "epsilon": weight}, partial(entropic, "PGD")),
        "proximal": ({"method": "proximal", "step": weight}, partial(entropic, "PPA")),
        "unbalanced": ({"method": "entropic", "epsilon": weight, "unbalanced": 100 * weight}, unbalanced),
        "block": ({"method": "block"}, block),
        "partial": ({"method": "block", "mass": 0.8}, part),
    }


def rows() -> Iterator[list[Any]]:
    clouds = [[cdist(x, x) for x in np.random.default_rng(0).random((2, n, 3))] for n in (1000, 20)]
    inputs = [(*matrices("yeast +20%"), 1e-3), (*clouds[0], 5e-3), (*clouds[1], 5e-3)]
    for name in solvers(*inputs[0]):
        cells = []
        for A, B, weight in inputs:
            options, peer = solvers(A, B, weight)[name]
            steps, theirs = timed(peer)
            theirs = median_time(30, peer) if len(A) < 100 else theirs

            def ours(
                A: np.ndarray = A, B: np.ndarray = B, options: Any = options | {"max_iter": steps or STEPS}
            ) -> Any:
                return pn.solve(pn.from_graph(A), pn.from_graph(B), tol=0, **options)

            # Ours stops at an exact fixed point; it is then charged for the iterations that it saved.
            own = median_time(30 if len(A) < 100 else 2, ours) * (steps or STEPS) / timed(ours)[0].n_iter
            cells.append(f"{times(theirs / own)} ({seconds(own)})")
        yield [name, *cells]


def main() -> None:
    table(
        "Named methods: faster than POT by (our time)",
        ["Solver", "Sparse, 1,004 nodes", "Dense, 1,000 nodes", "Dense, 20 nodes"],
        rows(),
    )
