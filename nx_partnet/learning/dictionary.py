"""Dictionary learning on networks, as a scikit-learn transformer."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ..adapters.dispatch import Reading, as_collection
from ..api.parallel import starmap
from ..geometry import categories
from ..geometry.transport import averageable, couple, resample, support_sizes
from ..model import checks
from ..model.checks import Array
from ..model.network import PartitionedNetwork, assemble, weighed
from ..transport.loop import iterate, progress_bar
from . import coding
from .coding import Code, Space

_REMEMBERED = 512  # the atoms are fitted to the codes of this many recent networks
_SEARCH_EVERY = 4  # epochs; in between, couplings are only refined
_FIRST_POOL, _AVERSION = 40, 3  # inputs from which atoms are drawn, with odds of this power of the squared distance
_MIXING_STEPS = 4  # of the atoms' barycenter, in a geodesic mixture


class DictionaryLearning(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Learn a few small networks, the atoms, such that each input is close to a mixture of them.

    Inputs are lists of graphs, hypergraphs or partitioned networks, of any sizes. Atoms stay within the
    range of the inputs' values.

    Parameters
    ----------
    n_atoms
        How many atoms to learn.
    kind
        ``"linear"`` mixes the atoms entry by entry. ``"geodesic"`` takes their barycenter, which does not
        depend on the order of their elements, and is slower.
    support
        The size of each atom, or a size for each partition. The default is the median size of the inputs.
    init
        Atoms to start from. With ``max_iter=0`` this restores a dictionary from saved atoms.
    weight, node_attr, edge_attr, representation
        As for `from_graph`.
    alpha
        As for `distance`. The atoms are then in the scaled units: blocks times ``√alpha``, and labels times
        ``√(1 − alpha)``.
    max_iter, tol
        Stop after this many epochs, or once four epochs lower the loss by less than this share each.
    batch_size
        The atoms are updated after each minibatch of this many networks.
    n_jobs, progress, random_state
        joblib's number of workers, whether to show a progress bar, and the random seed.

    Attributes
    ----------
    atoms_ : list of PartitionedNetwork
        Each can be saved and drawn.
    categories_ : list
        For each partition, the categories of its labels, or None. An atom's label has an entry for each category.
    loss_history_ : list of float
        For each epoch, the mean squared distance from a network to its mixture.

    Examples
    --------
    >>> import networkx as nx
    >>> graphs = [nx.cycle_graph(6), nx.star_graph(5)] * 2
    >>> DictionaryLearning(2).fit_transform(graphs).max(axis=1).round(2).tolist()
    [1.0, 1.0, 1.0, 1.0]
    """

    def __init__(
        self,
        n_atoms: int,
        *,
        kind: str = "linear",
        support: Any = None,
        init: Any = None,
        weight: Hashable | None = "weight",
        node_attr: Any = None,
        edge_attr: Any = None,
        representation: str | None = None,
        alpha: float | None = None,
        max_iter: int = 20,
        tol: float = 3e-3,
        batch_size: int = 32,
        n_jobs: int | None = None,
        progress: bool = False,
        random_state: checks.Seed = 0,
    ) -> None:
        self.n_atoms = n_atoms
        self.kind = kind
        self.support = support
        self.init = init
        self.weight = weight
        self.node_attr = node_attr
        self.edge_attr = edge_attr
        self.representation = representation
        self.alpha = alpha
        self.max_iter = max_iter
        self.tol = tol
        self.batch_size = batch_size
        self.n_jobs = n_jobs
        self.progress = progress
        self.random_state = random_state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"representation": None, "alpha": None} | state)  # pickles of earlier releases lack these

    def _read(self, X: Iterable[Any], what: str) -> list[PartitionedNetwork]:
        reading = Reading(self.weight, self.node_attr, self.edge_attr, self.representation)
        return [weighed(network, self.alpha) for network in as_collection(X, what, reading=reading)]

    def _as_vectors(
        self, networks: list[PartitionedNetwork], what: str, like: PartitionedNetwork | None = None
    ) -> list[PartitionedNetwork]:
        return averageable([categories.encoded(N, self.categories_) for N in networks], what, like)

    def _first_atoms(self, networks: list[PartitionedNetwork], rng: np.random.Generator) -> tuple[Space, Array]:
        count = checks.count(self.n_atoms, "n_atoms")
        given = None
        if self.init is not None:
            atoms = [N if isinstance(N, PartitionedNetwork) else self._read([N], "init")[0] for N in self.init]
            given = self._as_vectors(atoms, "init", networks[0])
        sizes = np.median([N.sizes for N in given or networks], axis=0).round().astype(int).tolist()
        sizes = sizes if self.support is None else support_sizes(self.support, len(sizes))
        space = Space(networks + (given or []), sizes)
        if given:
            if len(given) != count or any(list(atom.sizes) != sizes for atom in given):
                raise ValueError(f"init must hold {count} atoms of sizes {tuple(sizes)}")
            return space, np.array([space.vector(atom) for atom in given])
        # Inputs that are far from each other, as in k-means++, all aligned to the first.
        pool = [networks[n] for n in rng.permutation(len(networks))[:_FIRST_POOL]]
        picks, nearest = [pool[0]], np.full(len(pool), np.inf)
        for turn in range(count):
            found = starmap(couple, [(picks[-1], Q, None, self._seed) for Q in pool], self.n_jobs)
            nearest = np.minimum(nearest if turn > 1 else np.inf, [value for _, value in found])
            odds = (nearest / (nearest.max() or 1)) ** _AVERSION + 1e-9
            picks.append(pool[rng.choice(len(pool), p=odds / odds.sum())])
        frame = assemble(*resample(picks[1], sizes))
        return space, np.array([space.vector(P, couple(frame, P, None, self._seed)[0]) for P in picks[1:]])

    def fit(self, X: Iterable[Any], y: Any = None) -> "DictionaryLearning":
        """Learn the atoms.

        Parameters
        ----------
        X
            A list of graphs, hypergraphs or partitioned networks.
        y
            Accepted for pipelines, and not used.

        Returns
        -------
        DictionaryLearning
            Itself.

        Examples
        --------
        >>> import networkx as nx
        >>> graphs = [nx.cycle_graph(6), nx.star_graph(5)]
        >>> model = DictionaryLearning(2).fit(graphs)
        >>> [atom.sizes for atom in model.atoms_]
        [(6,), (6,)]
        """
        self.categories_ = categories.vocabulary(networks := self._read(X, "X"))
        networks = self._as_vectors(networks, "X")
        geodesic = checks.choice(self.kind, "kind", ("linear", "geodesic")) == "geodesic"
        size, epochs = checks.count(self.batch_size, "batch_size"), checks.count(self.max_iter, "max_iter", 0)
        tol, self._seed = checks.number(self.tol, "tol", ends="[)"), checks.seed(self.random_state)
        rng = np.random.default_rng(self._seed)
        space, atoms = self._first_atoms(networks, rng)
        bounds, losses = space.bounds(networks), list[float]()
        codes: dict[int, Code] = {}  # the most recent last

        def epoch(t: int) -> tuple[float, float]:
            nonlocal atoms
            order = rng.permutation(len(networks)).tolist()
            for batch in (order[start : start + size] for start in range(0, len(order), size)):
                if t == 0:
                    found = starmap(
                        coding.encode, [(space, atoms, networks[n], geodesic, self._seed) for n in batch], self.n_jobs
                    )
                else:
                    extra = (geodesic, 1, self._seed + t, t % _SEARCH_EVERY == 2)
                    found = starmap(
                        coding.improve, [(space, atoms, networks[n], codes.pop(n), *extra) for n in batch], self.n_jobs
                    )
                codes.update(zip(batch, found))
                atoms = coding.update_atoms(space, atoms, list(codes.values())[-max(_REMEMBERED, size) :], bounds)
            losses.append(float(np.mean([code.loss for code in codes.values()])))
            if t < _SEARCH_EVERY:
                return losses[-1], np.inf
            return losses[-1], (losses[-1 - _SEARCH_EVERY] - losses[-1]) / _SEARCH_EVERY / (losses[0] or 1)

        with progress_bar(self.progress, "learning", epochs) as tick:
            self.loss_history_ = iterate(epoch, epochs, tol, tick)[0]
        self.atoms_ = [space.network(atom) for atom in atoms]
        self.n_iter_, self._n_features_out = len(self.loss_history_), len(atoms)
        return self

    def _dictionary(self) -> tuple[Space, Array]:
        check_is_fitted(self, "atoms_")
        space = Space(self.atoms_, self.atoms_[0].sizes)
        return space, np.array([space.vector(atom) for atom in self.atoms_])

    def _encode(self, X: Iterable[Any]) -> list[Code]:
        (space, atoms), geodesic = self._dictionary(), self.kind == "geodesic"
        tasks = [
            (space, atoms, P, geodesic, self._seed) for P in self._as_vectors(self._read(X, "X"), "X", self.atoms_[0])
        ]
        return starmap(coding.encode, tasks, self.n_jobs)

    def transform(self, X: Iterable[Any]) -> Array:
        """Compute each network's weights on the atoms.

        Parameters
        ----------
        X
            A list of graphs, hypergraphs or partitioned networks.

        Returns
        -------
        numpy.ndarray
            It has a row for each network. The weights in a row are not negative, and sum to 1.

        Examples
        --------
        >>> import networkx as nx
        >>> graphs = [nx.cycle_graph(6), nx.star_graph(5)]
        >>> model = DictionaryLearning(2).fit(graphs)
        >>> model.transform([nx.star_graph(9)]).shape
        (1, 2)
        """
        return np.array([code.weights for code in self._encode(X)])

    def score(self, X: Iterable[Any], y: Any = None) -> float:
        """Measure how well the atoms fit some networks. Higher is better.

        Parameters
        ----------
        X
            A list of graphs, hypergraphs or partitioned networks.
        y
            Accepted for pipelines, and not used.

        Returns
        -------
        float
            Minus the mean squared distance from a network to its mixture.

        Examples
        --------
        >>> import networkx as nx
        >>> graphs = [nx.cycle_graph(6), nx.star_graph(5)]
        >>> model = DictionaryLearning(2).fit(graphs)
        >>> model.score(graphs) > model.score([nx.complete_graph(6)])
        True
        """
        return -float(np.mean([code.loss for code in self._encode(X)]))

    def inverse_transform(self, X: Any) -> list[PartitionedNetwork]:
        """Build the mixtures of the atoms that have the given weights.

        Parameters
        ----------
        X
            A row of weights on the atoms for each mixture.

        Returns
        -------
        list of PartitionedNetwork

        Examples
        --------
        >>> import networkx as nx
        >>> graphs = [nx.cycle_graph(6), nx.star_graph(5)]
        >>> model = DictionaryLearning(2).fit(graphs)
        >>> model.inverse_transform([[0.5, 0.5]])[0].sizes
        (6,)
        """
        (space, atoms), mixtures = self._dictionary(), []
        for position, row in enumerate(checks.matrix(X, "X")):
            weights = checks.weights(row, f"row {position} of the weights", len(atoms))
            code = Code(weights / weights.sum(), [None] * len(atoms))
            for _ in range(_MIXING_STEPS if self.kind == "geodesic" else 0):
                code = coding.align_atoms(space, atoms, code, self._seed)
            mixtures.append(space.network(code.weights @ coding.turned(space, atoms, code)))
        return mixtures
