"""Beside libraries made for graph matching. NX_PARTNET_PEERS names the Python of an environment with both of them."""

import sys
from collections.abc import Callable, Iterator
from typing import Any

import networkx as nx
import numpy as np

import datasets
from baselines import as_matrices
from common import in_worker, python_from, seconds, table

SHUFFLES = 2
SETTINGS = {
    "graspologic": {"FAQ": {}, "GOAT": {"transport": True}, "4 starts": {"n_init": 4, "init_perturbation": 0.5}},
    "pygmtools": {solver.upper(): {"solver": solver} for solver in ("rrwm", "ipfp", "sm")},
}
LARGEST_FOR_PYGMTOOLS = 100  # nodes; its affinity matrix has n⁴ entries
Make = Callable[[np.random.Generator], datasets.Case]


def _noisy(G: nx.Graph, rng: np.random.Generator) -> datasets.Pair:
    return datasets.hide(G, datasets.noisy(G, rng, 0.1), rng)


def _with_known(make: Callable[[np.random.Generator], datasets.Pair], share: float) -> Make:
    return lambda rng: datasets.with_known((*make(rng), {}), share, rng)


CASES: dict[str, Make] = {
    "Les Misérables, 77 nodes, 10% removed": _with_known(
        lambda rng: _noisy(nx.Graph(nx.les_miserables_graph().edges), rng), 0
    ),
    "Random, 80 nodes, 10% removed": _with_known(lambda rng: _noisy(nx.gnm_random_graph(80, 320, seed=0), rng), 0),
    "yeast +20%": _with_known(datasets.REAL["yeast +20%"], 0),
    "yeast +20%, 10% known": _with_known(datasets.REAL["yeast +20%"], 0.1),
    "fly-larva": datasets.OBSERVED["fly-larva"],
    "worms 7–8, three known": datasets.OBSERVED["worms 7–8"],
    "phone-email, 20% known": datasets.OBSERVED["phone-email"],
}


def measured(python: str, name: str, cases: list[Any], options: dict[str, Any]) -> tuple[float, float]:
    runs, tiny = [], [np.ones((5, 5))] * 2
    for sides, truth, known in cases:
        seeds = {"known": known} if name == "align" else {"partial_match": np.array(list(known.items()))}
        warm_ups = [sides] if name == "align" else [tiny] * (name == "graspologic")
        mapping, took = in_worker(python, name, sides, warm_ups, **options, **(seeds if known else {}))
        runs.append((np.mean([mapping.get(u) == v for u, v in truth.items()]), took))
    return tuple(np.mean(runs, axis=0))


def rows(python: str) -> Iterator[list[Any]]:
    for title, make in CASES.items():
        cases = [as_matrices(make(np.random.default_rng(shuffle))) for shuffle in range(SHUFFLES)]
        share, took = measured(sys.executable, "align", cases, {})
        cells = [title, f"{share:.3f}, {seconds(took)}"]
        for peer, settings in SETTINGS.items():
            if peer == "pygmtools" and len(cases[0][0][0]) > LARGEST_FOR_PYGMTOOLS:
                cells.append("does not fit")
                continue
            (share, took), best = max((measured(python, peer, cases, own), name) for name, own in settings.items())
            cells.append(f"{share:.3f}, {seconds(took)} ({best})")
        yield cells


def main() -> None:
    python = python_from("NX_PARTNET_PEERS", "graspologic and pygmtools")
    table("Beside graph-matching libraries", ["Pair", "nx-partnet", *SETTINGS], rows(python))
