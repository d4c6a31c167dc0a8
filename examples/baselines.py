"""The methods that the paper compares with. They are not part of the package."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.feature_extraction import DictVectorizer
from sklearn.preprocessing import normalize


def eigenalign(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Feizi et al. (2016): round the leading eigenvector of the scores for matches, neutrals and mismatches."""
    edges, others = A.sum() * B.sum(), A.sum() * (1 - B).sum() + (1 - A).sum() * B.sum()
    match, neutral, mismatch = 1 + others / max(edges, 1) + 1e-3, 1 + 1e-3, 1e-3
    x = np.ones((len(A), len(B)))
    for _ in range(100):
        sides = (A @ x.sum(1))[:, None] + B @ x.sum(0)
        x = (match + neutral - 2 * mismatch) * A @ x @ B + (mismatch - neutral) * sides + neutral * x.sum()
        x /= np.linalg.norm(x)
    return linear_sum_assignment(-x)[1]


def higher_order_eigenalign(first: np.ndarray, second: np.ndarray, n: int) -> np.ndarray:
    """For 3-uniform hypergraphs (Shen et al., 2018): shifted power iterations on the tensor of matched triples."""
    turned = np.concatenate([first[:, list(order)] for order in itertools.permutations(range(3))])
    cells = [(turned[:, None, place] * n + second[None, :, place]).ravel() for place in range(3)]
    x = np.full(n * n, 1 / n)
    for _ in range(100):
        pull = sum(np.bincount(cells[p], x[cells[p - 1]] * x[cells[p - 2]], n * n) for p in range(3))
        x = x + pull / np.linalg.norm(pull) + 1e-3 / n
        x /= np.linalg.norm(x)
    return linear_sum_assignment(-x.reshape(n, n))[1]


def _features(counts: list[Counter[Any]]) -> np.ndarray:
    return normalize(DictVectorizer(sparse=False).fit_transform([{str(k): v for k, v in c.items()} for c in counts]))


def weisfeiler_lehman(graphs: Sequence[nx.Graph]) -> np.ndarray:
    """Counts of subtree patterns. A linear SVM on them is the kernel of Shervashidze et al. (2011)."""
    counts = []
    for G in map(nx.Graph, graphs):
        nx.set_node_attributes(G, "", "start")
        hashes = nx.weisfeiler_lehman_subgraph_hashes(G, node_attr="start", iterations=3)
        counts.append(Counter(itertools.chain.from_iterable(hashes.values())))
    return _features(counts)


def shortest_paths(graphs: Sequence[nx.Graph]) -> np.ndarray:
    """Counts of path lengths, for the kernel of Borgwardt and Kriegel (2005)."""
    return _features([Counter(d for _, row in nx.shortest_path_length(G) for d in row.values()) for G in graphs])
