"""Geodesics and tangent vectors. Both live on a blow-up: a network with its elements split into pieces."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..adapters.dispatch import Reading
from ..api.parallel import starmap
from ..api.solving import solve
from ..model import checks, memory
from ..model.blocks import dense
from ..model.checks import Array, Matrix
from ..model.couplings import entries
from ..model.network import Key, PartitionedNetwork, assemble, block_of, restrict
from ..results.alignment import Alignment
from . import categories
from .transport import SLIVER, averageable, combine, common_cuts, holder, shares


@dataclass(frozen=True, eq=False, repr=False)
class Tangent:
    """A tangent vector, which is a direction and a distance away from a base network. `log_map` returns one.

    Tangent vectors with the same base can be added, subtracted, and multiplied or divided by numbers.

    Attributes
    ----------
    base
        The network that the direction starts from.

    Examples
    --------
    >>> import networkx as nx
    >>> tangent = log_map(nx.empty_graph(2), nx.path_graph(2))
    >>> round((3 * tangent - tangent).norm / tangent.norm, 6)
    2.0
    """

    base: PartitionedNetwork
    _origins: list[Array]  # per partition, the base element that each piece came from, in rising order
    _change: PartitionedNetwork  # the pieces' masses, and what is added to the blocks and labels

    __array_ufunc__ = None  # so that NumPy's scalars defer to __rmul__

    @property
    def norm(self) -> float:
        """Return the length. That of ``log_map(P, Q)`` is the distance from ``P`` to ``Q``."""
        masses = self._change.measures
        total = sum(masses[i] @ (block**2 @ masses[j]) for (i, j), block in self._change.blocks.items())
        total += sum(m @ (labels**2).sum(1) for m, labels in zip(masses, self._change.labels) if labels is not None)
        return math.sqrt(total) / 2

    def __add__(self, other: "Tangent") -> "Tangent":
        return _sum([self, other], [1.0, 1.0]) if isinstance(other, Tangent) else NotImplemented

    def __radd__(self, other: int) -> "Tangent":
        return self if other == 0 else NotImplemented  # the start of Python's sum

    def __sub__(self, other: "Tangent") -> "Tangent":
        return _sum([self, other], [1.0, -1.0]) if isinstance(other, Tangent) else NotImplemented

    def __mul__(self, factor: float) -> "Tangent":
        if not isinstance(factor, Real):
            return NotImplemented
        return _sum([self], [checks.number(factor, "the factor", -math.inf)])

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Tangent":
        return self * (1 / divisor)

    def __neg__(self) -> "Tangent":
        return self * -1.0

    def __repr__(self) -> str:
        return f"Tangent(norm {self.norm:.4g}, at a network of sizes {self.base.sizes})"


def _term(weight: float, P: PartitionedNetwork) -> tuple[float, dict[Key, Matrix], Sequence[Any]]:
    return weight, dict(P.blocks), P.labels


def _same(P: PartitionedNetwork, Q: PartitionedNetwork) -> bool:
    return P is Q or (
        P.sizes == Q.sizes
        and all(map(np.array_equal, (*P.measures, *P.labels), (*Q.measures, *Q.labels)))
        and all(block_of(P, key).equals(block_of(Q, key)) for key in P.blocks.keys() | Q.blocks.keys())
    )


def _shared_pieces(tangents: Sequence[Tangent]) -> tuple[list[Array], list[Array], list[list[Array]]]:
    """Return pieces that refine those of every tangent: their origins, their masses, and each tangent's index."""
    for position, tangent in enumerate(tangents):
        if not isinstance(tangent, Tangent) or not _same(tangent.base, tangents[0].base):
            raise ValueError(f"tangent {position} is not a Tangent at the same base network as the first")
    ends = [common_cuts(pieces) for pieces in zip(*(tangent._change.measures for tangent in tangents))]
    indices = [list(map(holder, tangent._change.measures, ends)) for tangent in tangents]
    origins = [origin[index] for origin, index in zip(tangents[0]._origins, indices[0])]
    return origins, [np.diff(cuts, prepend=0) for cuts in ends], indices


def _sum(tangents: Sequence[Tangent], weights: Iterable[float]) -> Tangent:
    origins, masses, indices = _shared_pieces(tangents)
    terms = (_term(weight, restrict(t._change, index)) for weight, t, index in zip(weights, tangents, indices))
    return Tangent(tangents[0].base, origins, assemble(masses, *combine(terms)))


def _as_vectors(networks: Sequence[PartitionedNetwork]) -> list[PartitionedNetwork]:
    words = categories.vocabulary(networks)
    return [categories.encoded(N, words) for N in networks]


def log_map(
    P: Any,
    Q: Any,
    *,
    alignment: Alignment | Sequence[Matrix] | None = None,
    weight: Hashable | None = "weight",
    node_attr: Any = None,
    edge_attr: Any = None,
    representation: str | None = None,
    seed: checks.Seed = 0,
) -> Tangent:
    """Compute the tangent vector that leads from ``P`` to ``Q``.

    It is the difference between the two networks after they are aligned.

    Parameters
    ----------
    P, Q
        Graphs, hypergraphs or partitioned networks.
    alignment
        The result of `solve` for the two networks, or its couplings. All mass must be moved. By default it is computed.
    weight, node_attr, edge_attr, representation
        As for `from_graph`. Categories become one-hot vectors over the sorted categories of both networks.
    seed
        The random seed for computing the alignment.

    Returns
    -------
    Tangent
        Its base is ``P``, and `exp_map` takes it to ``Q``.

    Examples
    --------
    >>> import networkx as nx
    >>> round(log_map(nx.path_graph(3), nx.cycle_graph(3)).norm, 4)
    0.2357
    """
    P, Q = _as_vectors(averageable([P, Q], reading=Reading(weight, node_attr, edge_attr, representation)))
    given = solve(P, Q, seed=seed) if alignment is None else alignment
    couplings = checks.couplings(getattr(given, "couplings", given), "alignment", list(zip(P.sizes, Q.sizes)))
    supports = []
    for i, (coupling, a, b) in enumerate(zip(couplings, P.measures, Q.measures)):
        if max(np.abs(coupling.sum(1) - a).sum(), np.abs(coupling.sum(0) - b).sum()) > checks.SAME_MASS * a.sum():
            raise ValueError(f"alignment does not have the measures of partition {i} as its marginals; use solve")
        listed = entries(coupling)
        supports.append([part[listed[2] > SLIVER * a.sum()] for part in listed])
    origins, targets, masses = map(list, zip(*supports))
    growth = [max(m.size / min(a.size, b.size), 1) for m, a, b in zip(masses, P.measures, Q.measures)]
    size = sum(32 * block.size * growth[i] * growth[j] for N in (P, Q) for (i, j), block in N.blocks.items())
    memory.require(size, "the blow-up along this alignment", "use a sparse coupling, as method='auto' gives")
    change = combine([_term(1.0, restrict(Q, targets)), _term(-1.0, restrict(P, origins))])
    names = [
        tuple((x[a], y[b]) for a, b in zip(*pair)) for x, y, *pair in zip(P.elements, Q.elements, origins, targets)
    ]
    return Tangent(P, origins, assemble(masses, *change, names))


def _moved(tangent: Tangent, t: float) -> PartitionedNetwork:
    change, start = tangent._change, restrict(tangent.base, tangent._origins)
    return assemble(change.measures, *combine([_term(1.0, start), _term(t, change)]), change.elements)


def exp_map(tangent: Tangent) -> PartitionedNetwork:
    """Follow a tangent vector from its base, and return the network at its end.

    Parameters
    ----------
    tangent
        What `log_map` or `frechet_gradient` returned, or a linear combination of such vectors.

    Returns
    -------
    PartitionedNetwork
        It can be larger than the base, because elements may be split.

    Examples
    --------
    >>> import networkx as nx
    >>> beyond = exp_map(2 * log_map(nx.empty_graph(2), nx.path_graph(2)))
    >>> float(beyond.blocks[0, 0].max())
    2.0
    """
    if not isinstance(tangent, Tangent):
        raise TypeError(f"expected a Tangent, as log_map returns, not a {type(tangent).__name__}")
    return _moved(tangent, 1.0)


@dataclass(frozen=True)
class _Path:
    tangent: Tangent

    def __call__(self, t: float) -> PartitionedNetwork:
        return _moved(self.tangent, checks.number(t, "t", 0, 1, "[]"))


def geodesic(
    P: Any,
    Q: Any,
    *,
    alignment: Alignment | Sequence[Matrix] | None = None,
    weight: Hashable | None = "weight",
    node_attr: Any = None,
    edge_attr: Any = None,
    representation: str | None = None,
    seed: checks.Seed = 0,
) -> Callable[[float], PartitionedNetwork]:
    """Find the shortest path of networks from ``P`` to ``Q``.

    Parameters
    ----------
    P, Q, alignment, weight, node_attr, edge_attr, representation, seed
        As for `log_map`.

    Returns
    -------
    callable
        It takes ``t`` from 0 to 1, and returns a partitioned network whose elements are the matched pairs
        ``(element of P, element of Q)``.

    Examples
    --------
    >>> import networkx as nx
    >>> path = geodesic(nx.empty_graph(2), nx.path_graph(2))
    >>> float(path(0.25).blocks[0, 0].max())
    0.25
    """
    return _Path(
        log_map(
            P,
            Q,
            alignment=alignment,
            weight=weight,
            node_attr=node_attr,
            edge_attr=edge_attr,
            representation=representation,
            seed=seed,
        )
    )


def _log(P: PartitionedNetwork, Q: PartitionedNetwork, seed: int) -> Tangent:
    return log_map(P, Q, seed=seed)


def frechet_gradient(
    P: Any,
    networks: Iterable[Any],
    *,
    weights: Any = None,
    weight: Hashable | None = "weight",
    node_attr: Any = None,
    edge_attr: Any = None,
    representation: str | None = None,
    seed: checks.Seed = 0,
    n_jobs: int | None = None,
) -> Tangent:
    """Compute the gradient at ``P`` of the weighted mean of the squared distances to some networks.

    Parameters
    ----------
    P, networks
        Graphs, hypergraphs or partitioned networks.
    weights
        A weight for each network. They are scaled to sum to 1.
    weight, node_attr, edge_attr, representation, seed
        As for `log_map`.
    n_jobs
        joblib's number of workers.

    Returns
    -------
    Tangent
        ``−2 Σ weight · log_map(P, network)``, so that ``exp_map(-0.5 * gradient)`` is a step to the mean.

    Examples
    --------
    >>> import networkx as nx
    >>> graphs = [nx.empty_graph(2), nx.path_graph(2)]
    >>> mean = exp_map(-0.5 * frechet_gradient(graphs[0], graphs))
    >>> float(mean.blocks[0, 0].max())
    0.5
    """
    reading, seed = Reading(weight, node_attr, edge_attr, representation), checks.seed(seed)
    (P,) = averageable([P], "P", reading=reading)
    P, *others = _as_vectors([P, *averageable(networks, like=P, reading=reading)])
    factors = -2 * shares(weights, len(others))
    return _sum(starmap(_log, [(P, Q, seed) for Q in others], n_jobs), factors)


def flatten(masses: Sequence[Array], keys: Iterable[Key], blocks: Mapping[Key, Matrix], labels: Sequence[Any]) -> Array:
    """Join blocks and labels in one vector, scaled so that Euclidean distance is the distance of aligned networks."""
    parts = [
        np.sqrt(np.outer(masses[i], masses[j])) * (dense(blocks[i, j]) if (i, j) in blocks else 0) for i, j in keys
    ]
    parts += [np.sqrt(m)[:, None] * values for m, values in zip(masses, labels) if values is not None]
    return np.concatenate([np.empty(0), *(part.ravel() for part in parts)]) / 2


def tangent_features(tangents: Iterable[Tangent]) -> Array:
    """Turn tangent vectors into the rows of a matrix that has the same norms and inner products.

    Parameters
    ----------
    tangents
        Tangent vectors with the same base. The meaning of the columns depends on all of them, so convert all that you
        want to compare in one call.

    Returns
    -------
    numpy.ndarray
        A row for each tangent, ready for PCA or a classifier.

    Examples
    --------
    >>> import networkx as nx
    >>> tangent_features([log_map(nx.path_graph(4), G) for G in (nx.cycle_graph(4), nx.star_graph(3))]).shape
    (2, 16)
    """
    listed = list(tangents)
    if not listed:
        raise ValueError("tangents is empty")
    _, masses, indices = _shared_pieces(listed)
    keys = sorted({key for tangent in listed for key in tangent._change.blocks})
    size = 16 * len(listed) * sum(masses[i].size * masses[j].size for i, j in keys)
    memory.require(size, "stacking these tangents", "use fewer, or networks with the sizes of the base")
    changes = (restrict(tangent._change, index) for tangent, index in zip(listed, indices))
    return np.array([flatten(masses, keys, change.blocks, change.labels) for change in changes])
