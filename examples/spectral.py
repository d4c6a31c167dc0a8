"""Random graphs and 3-uniform hypergraphs, against EigenAlign and its higher-order form."""

import itertools

import networkx as nx
import numpy as np
from scipy import sparse

import baselines
import nx_partnet as pn
from shared import new_figure, save, table

rng = np.random.default_rng(0)


def graph_errors(density: float, flips: float) -> list[float]:
    """The share of node pairs that differ under each method's matching."""
    A, order = nx.to_numpy_array(nx.gnp_random_graph(100, density, seed=rng)), rng.permutation(100)
    B = np.abs(A - nx.to_numpy_array(nx.gnp_random_graph(100, flips, seed=rng)))[order][:, order]
    found = baselines.eigenalign(A, B), pn.solve(pn.from_graph(A), pn.from_graph(B)).coupling.argmax(1)
    return [np.abs(A - B[match][:, match]).mean() for match in found]


def hypergraph_errors(count: int, replaced: float) -> list[float]:
    """The share of hyperedges that each method's matching of nodes fails to keep."""
    edges = np.array([rng.choice(25, 3, replace=False) for _ in range(count + round(replaced * count))])
    first, second = edges[:count], rng.permutation(rng.permutation(25)[edges[-count:]])
    places = np.repeat(np.arange(count), 3)
    P, Q = (
        pn.PartitionedNetwork(
            [np.full(25, 1 / 25), np.full(count, 1 / count)],
            {(0, 1): sparse.coo_array((np.ones(3 * count), (side.ravel(), places)), (25, count))},
        )
        for side in (first, second)
    )
    found, targets = (
        (baselines.higher_order_eigenalign(first, second, 25), pn.solve(P, Q).coupling.argmax(1)),
        set(map(frozenset, second)),
    )
    return [float(np.mean([frozenset(edge) not in targets for edge in match[first]])) for match in found]


figure = new_figure(9, 3.8)
studies = [
    ("Graphs: share of node pairs that differ", graph_errors, (0.01, 0.05, 0.1, 0.25), (0, 0.01, 0.05)),
    ("Hypergraphs: share of hyperedges lost", hypergraph_errors, (10, 25, 50, 100), (0, 0.1, 0.25)),
]
for ax, (title, errors, sizes, noises) in zip(figure.subplots(1, 2), studies):
    means = np.array([np.mean([errors(*case) for _ in range(5)], axis=0) for case in itertools.product(sizes, noises)])
    cells = np.reshape([f"{ours:.3f} / {spectral:.3f}" for spectral, ours in means], (len(sizes), -1))
    table(
        f"{title} (ours / spectral)",
        ["Density or size", *(f"Noise {q}" for q in noises)],
        ([str(size), *row] for size, row in zip(sizes, cells)),
    )
    ax.scatter(*means.T)
    ax.axline((0, 0), slope=1, color="grey")
    ax.set(title=title, xlabel="spectral", ylabel="nx-partnet")
save(figure, "spectral")
