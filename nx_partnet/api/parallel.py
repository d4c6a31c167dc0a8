"""Many solves at once, on joblib, with one thread each."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import joblib

from partnet_kernels.runtime.threads import serial, side_by_side

from ..model import checks
from ..model.blas import one_blas_thread
from ..problems.solution import Tick, silent

_BATCHES, _LARGEST_BATCH = 4, 256  # per worker, so that they end together; tasks, so that progress shows


def _run_batch(
    function: Callable[..., Any], batch: Sequence[tuple[Any, ...]], alone: bool, short: bool = False
) -> list[Any]:
    # BLAS sums in an order that depends on its thread count. Our kernels do not, so a lone worker keeps theirs.
    with one_blas_thread(), serial(not alone):
        return side_by_side([partial(function, *arguments) for arguments in batch], math.inf if short else 0)


def starmap(
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    tick: Tick = silent,
    short: bool = False,
) -> list[Any]:
    """Return ``[function(*task) for task in tasks]``, with the same result for any number of workers.

    Without workers, ``short`` tasks are shared among threads, because their kernels are too short to use those.
    """
    if n_jobs is not None and checks.count(n_jobs, "n_jobs", -(2**31)) == 0:
        raise ValueError("n_jobs cannot be 0; use 1 for no workers, or -1 for one per core")
    workers = joblib.effective_n_jobs(n_jobs)
    size = max(1, min(len(tasks) // (_BATCHES * workers), _LARGEST_BATCH))
    batches = [tasks[start : start + size] for start in range(0, len(tasks), size)]
    if workers == 1:
        finished: Any = (_run_batch(function, batch, True, short) for batch in batches)
    else:
        streams = getattr(joblib.parallel.get_active_backend()[0], "supports_return_generator", False)
        runner = joblib.Parallel(n_jobs, return_as="generator" if streams else "list", batch_size=1)
        finished = runner(joblib.delayed(_run_batch)(function, batch, False) for batch in batches)
    results = []
    for batch in finished:
        for result in batch:
            results.append(result)
            tick()
    return results
