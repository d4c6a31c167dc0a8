"""Accuracy and confidence on graphs, beside POT and SciPy. Writes figures/graphs.png."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import linear_sum_assignment, quadratic_assignment

import datasets
import nx_partnet as pn
from common import SHUFFLES, pair, pot, save, scipy_faq, seconds, table, timed
from nx_partnet.metrics import node_correctness

NAMES = [*datasets.REAL, *datasets.GENERATED]


@cache
def ours(name: str, shuffle: int) -> tuple[pn.Alignment, float]:
    return timed(pn.align, *pair(name, shuffle)[:2])


def correct(case: datasets.Pair, columns: np.ndarray) -> float:
    G, H, truth = case
    return node_correctness(dict(zip(G, np.array(list(H))[columns].tolist())), truth)


def twin_bound(G: nx.Graph, H: nx.Graph, truth: dict[Any, Any]) -> float:
    """No method can expect more: a node with t − 1 twins in either graph is right at most 1 time in t."""
    sizes = []
    for graph in (G.to_directed(), H.to_directed()):
        kinds = {
            u: [(frozenset(graph.succ[u].keys() | own), frozenset(graph.pred[u].keys() | own)) for own in (set(), {u})]
            for u in graph
        }
        counts = Counter((closed, kind) for both in kinds.values() for closed, kind in enumerate(both))
        sizes.append({u: max(counts[entry] for entry in enumerate(both)) for u, both in kinds.items()})
    return float(np.mean([1 / max(sizes[0][u], sizes[1][v]) for u, v in truth.items()]))


@cache
def results(name: str) -> dict[str, tuple[float, float]]:
    """Each library's accuracy and time."""
    runs = [(node_correctness(ours(name, s)[0], pair(name, s)[2]), ours(name, s)[1]) for s in range(SHUFFLES)]
    (coupling, _), pot_time = pot(name)
    found, scipy_time = scipy_faq(name)
    return {
        "nx-partnet": tuple(np.mean(runs, axis=0)),
        "POT": (correct(pair(name, 0), linear_sum_assignment(-coupling)[1]), pot_time),
        "SciPy": (correct(pair(name, 0), found.col_ind), scipy_time),
    }


def accuracy() -> Iterator[list[Any]]:
    for name in NAMES:
        bound = "" if "weighted" in name else np.mean([twin_bound(*pair(name, s)) for s in range(SHUFFLES)])
        yield [name, bound, *(cell for share, time in results(name).values() for cell in (share, seconds(time)))]


def plot() -> Figure:
    figure = Figure(figsize=(10, 5), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    for library, marker in zip(results(NAMES[0]), "os^"):
        shares, times = zip(*(results(name)[library] for name in NAMES))
        left.plot(shares, NAMES, marker, label=library)
        right.semilogx(times, NAMES, marker)
    left.set_xlabel("accuracy")
    right.set_xlabel("seconds")
    left.invert_yaxis()
    for ax in (left, right):
        ax.grid(axis="y", alpha=0.3)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def symmetric() -> Iterator[list[Any]]:
    graphs = {
        "cycle": nx.cycle_graph(500),
        "grid": nx.grid_2d_graph(20, 25),
        "tree": nx.random_labeled_tree(500, seed=0),
        "complete multipartite": nx.complete_multipartite_graph(50, 100, 100, 250),
        "10-regular": nx.random_regular_graph(10, 500, seed=0),
    }
    for name, G in graphs.items():
        runs = [timed(pn.distance, *datasets.hide(G, G, np.random.default_rng(s))[:2]) for s in range(SHUFFLES)]
        yield [name, f"{max(value for value, _ in runs):g}", seconds(np.median([time for _, time in runs]))]


def calibration() -> Iterator[list[Any]]:
    for title, names in (("real pairs", datasets.REAL), ("all pairs", NAMES), ("yeast +20%", ["yeast +20%"])):
        runs = [(ours(name, s)[0], pair(name, s)[2]) for name in names for s in range(SHUFFLES)]
        chance, right = np.array(
            [(c, r.mapping[u] == truth[u]) for r, truth in runs for u, c in r.confidence.items()]
        ).T
        error = datasets.calibration_error(chance, right)
        yield [title, error, (chance > 0.9).mean(), right[chance > 0.9].mean()]


def seeded() -> Iterator[list[Any]]:
    runs = []
    for shuffle in range(SHUFFLES):
        rng, G = np.random.default_rng(shuffle), datasets.graph("graphs/arenas")
        G, H, truth = datasets.hide(G, datasets.noisy(G, rng, 0.5), rng)
        known = {u: truth[u] for u in list(G)[: len(G) // 10]}
        places = np.array([(a, list(H).index(v)) for a, v in enumerate(known.values())])
        options, rest = {"maximize": True, "partial_match": places}, {u: v for u, v in truth.items() if u not in known}
        found = quadratic_assignment(nx.to_numpy_array(G), nx.to_numpy_array(H), options=options)
        runs.append((node_correctness(pn.align(G, H, known=known), rest), correct((G, H, rest), found.col_ind)))
    yield ["arenas, 50% removed, 10% known", *np.mean(runs, axis=0)]


def overlapping() -> Iterator[list[Any]]:
    for name in ("graphs/arenas", "graphs/highschool/highschool100"):
        runs = []
        for shuffle in range(SHUFFLES):
            rng, G = np.random.default_rng(shuffle), datasets.graph(name)
            nodes, size = rng.permutation(list(G)).tolist(), round(len(G) / 1.3)
            G, H, truth = datasets.hide(G.subgraph(nodes[:size]).copy(), G.subgraph(nodes[-size:]).copy(), rng)
            results = [pn.align(G, H, min_confidence=least) for least in (0, 0.5)]
            hits = np.array([node_correctness(result, truth) * len(truth) for result in results])
            counts = np.array([max(len(result.mapping), 1) for result in results])
            runs.append([hits / counts, hits / len(truth), 2 * hits / (counts + len(truth))])
        for how, scores in zip(("forced", "`min_confidence=0.5`"), np.mean(runs, axis=0).T):
            yield [name.split("/")[1], how, *scores]


def main() -> None:
    pn.align(*pair(NAMES[-1], 0)[:2])
    table("Graphs", ["Pair", "Twin bound", "Ours", "Time", "POT", "Time", "SciPy", "Time"], accuracy())
    table("Shuffled copies of 500 nodes", ["Graph", "Largest distance", "Time"], symmetric())
    table("Confidence", ["Pooled over", "Calibration error", "Share above 0.9", "Right among those"], calibration())
    table("Known pairs", ["Share of the other nodes matched", "Ours", "SciPy's `partial_match`"], seeded())
    table("Graphs that share 70% of their nodes", ["Graph", "Matching", "Precision", "Recall", "F1"], overlapping())
    save(plot(), "graphs")
