"""Two poses of a wolf and of a centaur. One side gets a new mesh, since equal meshes would give the answer away."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import meshes
import nx_partnet as pn
from common import SHUFFLES, seconds, table, timed


def _aligned(source: meshes.Mesh, target: meshes.Mesh) -> pn.Alignment:
    return pn.align(pn.from_mesh(*source), pn.from_mesh(*target))


def surfaces() -> Iterator[list[Any]]:
    for name in ("wolf", "centaur"):
        poses = meshes.poses(name)
        count = len(poses[0][0])
        for evenly in (False, True):
            runs = []
            for shuffle in range(SHUFFLES):
                rng = np.random.default_rng(shuffle)
                first, target = poses[:: 1 if shuffle % 2 else -1]
                (vertices, faces), truth = meshes.remeshed(first, count, rng, evenly)
                result, time = timed(_aligned, (Rotation.random(random_state=shuffle).apply(vertices), faces), target)
                nearest = dict(enumerate(KDTree(target[0]).query(vertices)[1]))  # it is given the true rotation
                errors = [meshes.geodesic_error(mapping, truth, target, rng) for mapping in (result.mapping, nearest)]
                exact = np.mean([truth[u] == v for u, v in result.mapping.items()])
                runs.append([*errors, exact, np.mean(list(result.confidence.values())), time])
            error, baseline, exact, confidence, time = np.mean(runs, axis=0)
            title = f"{name}, {count:,} vertices, {'spread evenly' if evenly else 'spread as before'}"
            yield [title, error, max(run[0] for run in runs), exact, confidence, seconds(time), baseline]


def main() -> None:
    columns = ["New mesh", "Mean error", "Worst run", "Exact vertex", "Mean confidence", "Time", "Nearest point"]
    table("Surfaces", columns, surfaces())
