"""Nearest neighbours among networks, in scikit-learn's style."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from ..adapters.dispatch import Reading
from ..api.parallel import starmap
from ..model import checks
from ..problems import options
from ..transport.loop import progress_bar
from .indexes import DistanceIndex, EditIndex


class NearestNetworks(BaseEstimator):
    """Find the networks of a collection that are nearest to a query.

    The answer is the same as from comparing every pair, but lower bounds skip most comparisons. They skip the most when
    nodes have attributes.

    Parameters
    ----------
    n_neighbors
        How many neighbours to find by default.
    metric
        ``"distance"`` uses `distance`. ``"edit"`` counts the nodes and edges that must be inserted, deleted or
        relabelled. For hypergraphs it counts nodes, hyperedges and memberships. It compares attributes only for
        equality, and ignores weights unless ``edge_attr`` names them. The edit distance is exact for small networks,
        and is otherwise an upper bound.
    alpha, weight, node_attr, edge_attr, representation, effort
        As for `distance`. The edit distance takes only ``node_attr`` and ``edge_attr``.
    n_jobs, progress, random_state
        joblib's number of workers, whether to show a progress bar, and the random seed.

    Attributes
    ----------
    n_samples_fit_ : int
        The size of the collection.

    Examples
    --------
    >>> import networkx as nx
    >>> model = NearestNetworks(2, metric="edit").fit([nx.star_graph(5), nx.cycle_graph(5), nx.path_graph(4)])
    >>> distances, indices = model.kneighbors([nx.path_graph(5)])
    >>> distances.tolist(), indices.tolist()
    ([[1.0, 2.0]], [[1, 2]])
    """

    def __init__(
        self,
        n_neighbors: int = 5,
        *,
        metric: str = "distance",
        alpha: float | None = None,
        weight: Hashable | None = "weight",
        node_attr: Any = None,
        edge_attr: Any = None,
        representation: str | None = None,
        effort: float = 1.0,
        n_jobs: int | None = None,
        progress: bool = False,
        random_state: checks.Seed = 0,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.metric = metric
        self.alpha = alpha
        self.weight = weight
        self.node_attr = node_attr
        self.edge_attr = edge_attr
        self.representation = representation
        self.effort = effort
        self.n_jobs = n_jobs
        self.progress = progress
        self.random_state = random_state

    def fit(self, X: Iterable[Any], y: Any = None) -> "NearestNetworks":
        """Store the collection, and prepare its lower bounds.

        Parameters
        ----------
        X
            A list of graphs or of hypergraphs. For ``"distance"``, partitioned networks will do too.
        y
            Accepted for pipelines, and not used.

        Returns
        -------
        NearestNetworks
            Itself.

        Examples
        --------
        >>> import networkx as nx
        >>> NearestNetworks(1).fit([nx.path_graph(3), nx.cycle_graph(3)]).n_samples_fit_
        2
        """
        checks.count(self.n_neighbors, "n_neighbors")
        self._index: Any
        if checks.choice(self.metric, "metric", ("distance", "edit")) == "distance":
            chosen = options.parse(1, effort=self.effort, seed=self.random_state)
            reading = Reading(self.weight, self.node_attr, self.edge_attr, self.representation)
            self._index = DistanceIndex(X, reading, self.alpha, chosen)
        elif self.alpha is not None or self.representation is not None:
            raise ValueError("alpha and representation apply only to metric='distance'; every edit costs 1")
        else:
            self._index = EditIndex(X, self.node_attr, self.edge_attr)
        self.n_samples_fit_ = len(self._index.members)
        return self

    def kneighbors(
        self, X: Iterable[Any] | None = None, n_neighbors: int | None = None, return_distance: bool = True
    ) -> Any:
        """Find the members of the collection that are nearest to each query.

        Parameters
        ----------
        X
            A list of queries. By default these are the members themselves, and none is its own neighbour.
        n_neighbors
            How many neighbours to find for each query. The default is the number given to the constructor.
        return_distance
            If false, only the indices are returned.

        Returns
        -------
        tuple of numpy.ndarray
            The distances and the indices into the collection, each with a row for each query. The nearest neighbour
            comes first. Ties go to the lower index.

        Examples
        --------
        >>> import networkx as nx
        >>> graphs = [nx.path_graph(6), nx.complete_graph(6), nx.cycle_graph(6)]
        >>> NearestNetworks(1).fit(graphs).kneighbors(return_distance=False).tolist()
        [[2], [2], [0]]
        """
        check_is_fitted(self, "n_samples_fit_")
        count = checks.count(self.n_neighbors if n_neighbors is None else n_neighbors, "n_neighbors")
        if count > (available := self.n_samples_fit_ - (X is None)):
            raise ValueError(f"n_neighbors is {count}, but there are only {available} networks to choose from")
        queries = self._index.members if X is None else self._index.queries(X)
        tasks = [(query, place, count, place if X is None else -1) for place, query in enumerate(queries)]
        with progress_bar(self.progress, "searching", len(tasks)) as tick:
            found = np.array(starmap(self._index.nearest, tasks, self.n_jobs, tick))
        indices = found[:, :, 1].astype(np.int64)
        return (np.ascontiguousarray(found[:, :, 0]), indices) if return_distance else indices

    def kneighbors_graph(
        self, X: Iterable[Any] | None = None, n_neighbors: int | None = None, mode: str = "distance"
    ) -> Any:
        """Find the nearest neighbours as a sparse matrix, which scikit-learn takes with ``metric="precomputed"``.

        Parameters
        ----------
        X, n_neighbors
            As for `kneighbors`.
        mode
            ``"distance"`` stores the distances, including those that are 0. ``"connectivity"`` stores ones.

        Returns
        -------
        scipy.sparse.csr_matrix
            With a row for each query, and a column for each member of the collection.

        Examples
        --------
        >>> import networkx as nx
        >>> from sklearn.neighbors import KNeighborsClassifier
        >>> graphs = [make(n) for n in (6, 7) for make in (nx.cycle_graph, nx.star_graph)]
        >>> search = NearestNetworks(2).fit(graphs)
        >>> model = KNeighborsClassifier(1, metric="precomputed").fit(search.kneighbors_graph(), ["ring", "star"] * 2)
        >>> model.predict(search.kneighbors_graph([nx.star_graph(9)])).tolist()
        ['star']
        """
        checks.choice(mode, "mode", ("distance", "connectivity"))
        distances, indices = self.kneighbors(X, n_neighbors)
        values = distances.ravel() if mode == "distance" else np.ones(distances.size)
        starts = np.arange(0, indices.size + 1, indices.shape[1])
        return sparse.csr_matrix((values, indices.ravel(), starts), (len(indices), self.n_samples_fit_))
