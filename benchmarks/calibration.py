"""Fit the weights of `nx_partnet.solvers.confidence`, on generated networks only, and print them.

Run it after a change to the search: python benchmarks/calibration.py
"""

import itertools
from collections.abc import Callable
from typing import Any
from unittest import mock

import joblib
import networkx as nx
import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

import datasets
import nx_partnet as pn
from nx_partnet.solvers import confidence


def _cliques(n: int, seed: int) -> nx.Graph:
    """Overlapping groups, as in co-authorship."""
    rng, G = np.random.default_rng(seed), nx.Graph()
    for _ in range(n // 2):
        near = rng.integers(n) + (rng.standard_cauchy(2 + rng.geometric(0.5)) * 4).astype(int)
        G.add_edges_from(itertools.combinations(sorted(set((near % n).tolist())), 2))
    return G


FAMILIES: list[Callable[[int, int], nx.Graph]] = [
    lambda n, seed: nx.gnm_random_graph(n, (3 + seed % 9) * n // 2, seed=seed, directed=seed % 4 == 0),
    lambda n, seed: nx.watts_strogatz_graph(n, 4 + 2 * (seed % 3), 0.1, seed=seed),
    lambda n, seed: nx.Graph(nx.random_geometric_graph(n, ((1.2 + seed % 3) / n) ** 0.5, seed=seed).edges),
    lambda n, seed: nx.powerlaw_cluster_graph(n, 1 + seed % 5, 0.5, seed=seed),
    lambda n, seed: nx.convert_node_labels_to_integers(nx.grid_2d_graph(int(n**0.5), int(n**0.5))),
    lambda n, seed: nx.powerlaw_cluster_graph(n, 6 + seed % 5, 0.5, seed=seed),
    _cliques,
]
DAMAGE = ["unrelated", "overlap", "overlap", (0.05, 0), (0.2, 0), (0.05, 0.05), (0.1, 0.1), (0.2, 0.2)]


def _pair(family: int, damage: Any, n: int, seed: int) -> datasets.Pair:
    rng = np.random.default_rng(seed)
    if family == len(FAMILIES):
        edges = datasets.uneven_hyperedges(n // 2, rng)
        if damage == "unrelated":
            return dict(enumerate(edges)), dict(enumerate(datasets.uneven_hyperedges(n // 2, rng))), {}
        return datasets.thinned_hypergraphs(edges, 0.5 if damage == "overlap" else sum(damage), rng)
    G = FAMILIES[family](n, seed)
    if damage == "unrelated":
        return *datasets.hide(G, datasets.noisy(FAMILIES[family](n, seed + 180), rng, 0.02), rng)[:2], {}
    if damage == "overlap":
        nodes = rng.permutation(list(G)).tolist()
        return datasets.hide(G.subgraph(nodes[: -n // 8]).copy(), G.subgraph(nodes[n // 8 :]).copy(), rng)
    return datasets.hide(G, datasets.noisy(G, rng, *damage), rng)


def observe(family: int, damage: Any, n: int, seed: int, as_sparse: bool) -> np.ndarray:
    """A row per matched node: whether it is right, its chance at full trust, and its evidence."""
    G, H, truth = _pair(family, damage, n, seed)
    seen, original = [], confidence.evidence

    def record(*arguments: Any) -> np.ndarray:
        seen.append(original(*arguments))
        return np.full_like(seen[0], 100)

    trusting = {as_sparse: np.ones_like(confidence.WEIGHTS[as_sparse])}
    with mock.patch.object(confidence, "evidence", record), mock.patch.dict(confidence.WEIGHTS, trusting):
        result = pn.align(G, H, sparse=as_sparse)
    names = list(G) if family < len(FAMILIES) else pn.from_hypergraph(G).elements[0]
    rows = [
        (truth.get(u) == result.mapping[u], result.confidence[u], *seen[0][a])
        for a, u in enumerate(names)
        if seen and u in result.mapping
    ]
    return np.array(rows).reshape(-1, 2 + trusting[as_sparse].shape[1])


def fit(runs: list[np.ndarray]) -> np.ndarray:
    """Maximum likelihood, with every run counting the same."""
    table = np.vstack(runs)
    counts = np.concatenate([np.full(len(run), 1 / max(len(run), 1)) for run in runs])

    # The first factor sees all but the element's own three signs, and the second all but the three overall ones.
    used = np.array([[0, 0, 0, 1, 1, 1, 1, 1, 1, 1], [1, 1, 1, 1, 1, 1, 0, 0, 0, 1]])

    def loss(flat: np.ndarray) -> float:
        weights = used * flat.reshape(2, -1)
        chance = np.clip(table[:, 1] * expit(table[:, 2:] @ weights.T).prod(1), 1e-6, 1 - 1e-6)
        return -counts @ np.log(np.where(table[:, 0], chance, 1 - chance)) + 0.01 * (weights[:, :-1] ** 2).sum()

    return used * minimize(loss, np.zeros(used.size), method="L-BFGS-B").x.reshape(2, -1) + 0.0


def main() -> None:
    for as_sparse, sizes in ((False, (40, 150, 500)), (True, (400, 4000))):
        cases = list(itertools.product(range(len(FAMILIES) + 1), DAMAGE, sizes))
        runs = joblib.Parallel(-1)(joblib.delayed(observe)(*case, seed, as_sparse) for seed, case in enumerate(cases))
        print(f"{as_sparse}: np.array({fit(runs).round(2).tolist()}),", flush=True)


if __name__ == "__main__":
    main()
