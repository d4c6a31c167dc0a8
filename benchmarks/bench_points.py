"""Turned, noisy copies of large point clouds. Each has a process of its own, for its peak memory."""

import numpy as np

import datasets
import nx_partnet as pn
from common import in_new_process, peak_memory, seconds, table, timed

CASES = (
    ("normal", 3, 0.01),
    ("cube", 3, 0.01),
    ("cube", 3, 0.02),
    ("sphere", 3, 0.002),
    ("whitened", 5, 0.02),
    ("normal", 10, 0.05),
    ("normal", 30, 0.05),
    ("cube", 30, 0.2),
)


def measure(kind: str, d: int, noise: float) -> None:
    rng = np.random.default_rng(0)
    pn.align(*map(pn.from_points, datasets.turned_cloud(4000, d, kind, noise, rng)[:2]))
    X, Y, truth = datasets.turned_cloud(100_000, d, kind, noise, rng)
    result, time = timed(lambda: pn.align(pn.from_points(X), pn.from_points(Y)))
    right = np.mean([result.mapping[a] == b for a, b in enumerate(truth)])
    print(right, np.mean(list(result.confidence.values())), time, peak_memory())


def main() -> None:
    outputs = (in_new_process(f"import bench_points; bench_points.measure{case}") for case in CASES)
    rows = (
        [kind, d, f"{noise:g}", right, confidence, seconds(time), f"{peak / 1e9:.2f} GB"]
        for (kind, d, noise), output in zip(CASES, outputs)
        for right, confidence, time, peak in [map(float, output.split())]
    )
    table("Point clouds", ["Cloud", "Dimensions", "Noise", "Accuracy", "Mean confidence", "Time", "Peak memory"], rows)
