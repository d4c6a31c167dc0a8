"""Scores for a matching. Each takes an `Alignment` or a plain dict."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .model import checks
from .model.indexed import in_order, is_pandas, pairs_in

__all__ = ["edge_correctness", "foscttm", "hits_at_k", "node_correctness", "s3"]
_ROWS_AT_ONCE = 512  # of a table of distances


def _mapping(result: Any) -> Mapping[Hashable, Hashable]:
    mapping = dict(pairs_in(result, "the pairs")) if is_pandas(result) else getattr(result, "mapping", result)
    if not isinstance(mapping, Mapping):
        raise TypeError(f"expected an Alignment or a dict of pairs, not a {type(result).__name__}")
    return mapping


def _share(hits: list[bool]) -> float:
    if not hits:
        raise ValueError("truth is empty")
    return sum(hits) / len(hits)


def node_correctness(result: Any, truth: Mapping[Hashable, Hashable]) -> float:
    """The share of the true pairs that were found.

    Parameters
    ----------
    result
        An `Alignment`, or ``{node: its partner}``.
    truth
        ``{node: its true partner}``.

    Returns
    -------
    float
        From 0 to 1.

    Examples
    --------
    >>> node_correctness({"a": 1, "b": 3}, {"a": 1, "b": 2})
    0.5
    """
    mapping = _mapping(result)
    return _share([u in mapping and bool(mapping[u] == v) for u, v in _mapping(truth).items()])


def _kept_edges(G: Any, H: Any, mapping: Mapping[Hashable, Hashable]) -> int:
    pairs = set(G.edges())
    return sum(
        min(G.number_of_edges(u, v), H.number_of_edges(mapping[u], mapping[v]))
        for u, v in pairs
        if u in mapping and v in mapping
    )


def edge_correctness(G: Any, H: Any, result: Any) -> float:
    """The share of ``G``'s edges that land on edges of ``H``.

    Parameters
    ----------
    G, H
        The networkx graphs that were aligned.
    result
        An `Alignment`, or ``{node: its partner}``.

    Returns
    -------
    float
        From 0 to 1, and 1 if there are no edges.

    Examples
    --------
    >>> import networkx as nx
    >>> edge_correctness(nx.cycle_graph(4), nx.path_graph("abcd"), dict(enumerate("abcd")))
    0.75
    """
    return _kept_edges(G, H, _mapping(result)) / G.number_of_edges() if G.number_of_edges() else 1.0


def s3(G: Any, H: Any, result: Any) -> float:
    """The symmetric substructure score of Saraph and Milenković (2014).

    Parameters
    ----------
    G, H
        The networkx graphs that were aligned.
    result
        An `Alignment`, or ``{node: its partner}``.

    Returns
    -------
    float
        The number of kept edges, divided by the size of the union of two sets: the edges of ``G``, and the edges of
        ``H`` between matched nodes.

    Examples
    --------
    >>> import networkx as nx
    >>> s3(nx.path_graph(4), nx.complete_graph("abcd"), dict(enumerate("abcd")))
    0.5
    """
    mapping = _mapping(result)
    kept = _kept_edges(G, H, mapping)
    union = G.number_of_edges() + H.subgraph(mapping.values()).number_of_edges() - kept
    return kept / union if union else 1.0


def hits_at_k(result: Any, truth: Mapping[Hashable, Hashable], k: int = 1) -> float:
    """The share of nodes whose true partner is among their first ``k`` candidates.

    Parameters
    ----------
    result
        An `Alignment`, or what its ``top_k`` returned.
    truth
        ``{node: its true partner}``.
    k
        How many candidates count.

    Returns
    -------
    float
        From 0 to 1.

    Examples
    --------
    >>> hits_at_k({"a": [(1, 0.6), (2, 0.4)]}, {"a": 2}, k=2)
    1.0
    """
    k = checks.count(k, "k")
    lists = result if isinstance(result, Mapping) else result.top_k(k)
    return _share([any(name == v for name, _ in lists.get(u, [])[:k]) for u, v in _mapping(truth).items()])


def _beside(Y: Any, X: Any) -> Any:
    """Put ``Y`` in the order of ``X``, if both are frames that name the same rows or columns."""
    if not (is_pandas(X) and is_pandas(Y)):
        return Y
    return in_order(Y, "Y", *(own.tolist() if set(own) == set(other) else None for own, other in zip(X.axes, Y.axes)))


def foscttm(X: Any, Y: Any) -> float:
    """The fraction of samples closer than the true match (Liu et al., 2019), averaged over both directions.

    Parameters
    ----------
    X, Y
        Points in one space. Row ``i`` of ``X`` belongs with row ``i`` of ``Y``.

    Returns
    -------
    float
        0 is perfect and 0.5 is chance; a tie counts as half.

    Examples
    --------
    >>> foscttm([[0], [1], [5]], [[0], [1], [5]])
    0.0
    """
    from scipy.spatial.distance import cdist

    x, y = checks.matrix(X, "X"), checks.matrix(_beside(Y, X), "Y")
    if x.shape != y.shape or len(x) < 2:
        raise ValueError(f"X and Y need one shape with two rows or more, but have {x.shape} and {y.shape}")
    closer = 0.0
    for first, second in ((x, y), (y, x)):
        for start in range(0, len(x), _ROWS_AT_ONCE):
            distances = cdist(first[start : start + _ROWS_AT_ONCE], second, "sqeuclidean")
            true = np.diagonal(distances, start)[:, None]
            closer += (distances < true).sum() + ((distances == true).sum() - true.size) / 2
    return float(closer / (2 * len(x) * (len(x) - 1)))
