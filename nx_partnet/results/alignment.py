"""What `align` and `solve` return."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
from scipy import sparse

from ..model import archive, checks
from ..model.checks import Array, Matrix
from ..model.couplings import candidates, rounded, row_shares
from ..model.network import PartitionedNetwork
from ..problems.trace import TraceRow
from . import projection, summary
from .storage import Names, Saved, restore


class ConvergenceWarning(UserWarning):
    """A solver reached ``max_iter`` before its couplings settled.

    Examples
    --------
    >>> import warnings, networkx as nx, nx_partnet as pn
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = pn.align(nx.path_graph(5), nx.star_graph(4), method="proximal", max_iter=1)
    >>> caught[0].category is ConvergenceWarning, result.converged
    (True, False)
    """


@dataclass(frozen=True, repr=False, eq=False)
class Alignment:
    """The result of `align` or `solve`: which node is which, how sure that is, and how much the networks differ.

    Most users need only ``mapping``, ``confidence`` and ``evidence``.

    Attributes
    ----------
    couplings
        One matrix per partition, with rows in the first network's order and columns in the second's.
        It is a NumPy array, or a SciPy sparse array if the solver worked on sparse couplings.
    objective
        The objective of ``couplings``, in float64, without regularisers or penalties.
    losses
        The parts of the objective, under the keys ``"block i,j"``, ``"labels i"`` and ``"cost i"``. Where they apply,
        there are also ``"regulariser"``, ``"source penalty"``, ``"target penalty"`` and ``"dropped pairs"``, which are
        not part of ``objective``.
    converged
        False if ``max_iter`` ended the solve.
    history
        The objective after each iteration. For ``"auto"`` it covers only the last descent, and has one entry if that
        was a search over matchings.
    gap
        Some unbalanced solvers work with two couplings. This is the mass by which they differ at the end, and is
        otherwise None.
    evidence
        How strongly the data say that the networks are related. Above 10 there is no real doubt, and near or below 0
        nothing was found. It is a lower bound on the natural logarithm of a likelihood ratio, so its unit is the nat.
        It is None unless `align` searched for a matching with the default method, and so are ``sources``, ``overlap``
        and ``contradicted``.
    sources
        A dict with the nats that each source of information contributed. The keys are ``"edges"``, the name of each
        attribute, and ``"similarity"`` and ``"names"`` if you used those. ``evidence`` is their sum, less the cost of
        choosing one matching among all.
    overlap
        An estimate of the number of nodes that both networks have. It counts only those that could be located.
    contradicted
        The nodes of the first network whose ``known`` partner disagrees with the rest of the data. Those pairs are kept
        in ``mapping`` all the same.
    edge_types
        For each ``edge_attr`` or ``cell_attr`` that holds categories or integers, a dict from its values in the first
        network to the corresponding values in the second.
    trace
        A row for each stage of the run, with its name in ``stage``, its time in ``seconds``, and the ``evidence`` after
        it. It is None if ``evidence`` is None, and it is not saved.

    Examples
    --------
    >>> import networkx as nx, nx_partnet as pn
    >>> result = pn.align(nx.path_graph("abc"), nx.path_graph("xyz"))
    >>> result.mapping["b"], result.confidence
    ('y', {'a': 0.5, 'b': 1.0, 'c': 0.5})
    """

    couplings: list[Matrix]
    objective: float
    losses: dict[str, float]
    converged: bool
    history: list[float]
    gap: float | None
    evidence: float | None
    overlap: float | None
    contradicted: list[Hashable] | None
    edge_types: dict[Hashable, dict[Hashable, Hashable]]
    _saved: Saved
    trace: tuple[TraceRow, ...] | None = None
    sources: dict[Hashable, float] | None = None

    @property
    def _elements(self) -> list[tuple[Names, Names]]:
        return self._saved["elements"]

    @property
    def coupling(self) -> Matrix:
        """The first partition's coupling."""
        return self.couplings[0]

    @property
    def distance(self) -> float:
        """The square root of the objective, which is an upper bound on the distance between the networks.

        It includes the penalties for mass that was dropped, and for pairs that were dropped for their low confidence.
        Negative ``costs`` do not lower it.
        """
        return distance_of(self.losses)

    @property
    def n_iter(self) -> int:
        """The length of ``history``."""
        return len(self.history)

    @cached_property
    def kept_mass(self) -> list[tuple[Array, Array]]:
        """For each partition, two arrays: the mass that leaves each element, and the mass that arrives at each."""
        return [(coupling.sum(1), coupling.sum(0)) for coupling in self.couplings]

    @cached_property
    def _matches(self) -> list[Array]:
        return self._saved["given_matches"] or [rounded(c, *m) for c, m in zip(self.couplings, self._saved["measures"])]

    @cached_property
    def _chances(self) -> list[Matrix]:
        measures = self._saved["measures"]
        return self._saved["given_chances"] or [row_shares(c, a) for c, (a, _) in zip(self.couplings, measures)]

    def _pairs(self, i: int) -> tuple[list[Hashable], list[Hashable], list[float]]:
        rows = np.flatnonzero(self._matches[i] >= 0)
        columns, (sources, targets) = self._matches[i][rows], self._elements[i]
        chances = np.clip(self._chances[i][rows, columns], 0, 1).tolist() if rows.size else []
        return [sources[a] for a in rows.tolist()], [targets[b] for b in columns.tolist()], chances

    @property
    def _node_partitions(self) -> range:
        return range(len(self.couplings) if self._saved["typed"] else 1)

    def _partitions(self, partition: int | None) -> Sequence[int]:
        """Return the partition that the user names, or else those of the nodes."""
        if partition is None:
            return self._node_partitions
        return [checks.choice(partition, "partition", range(len(self.couplings)))]

    @cached_property
    def mappings(self) -> list[dict[Hashable, Hashable]]:
        """For each partition, a dict from elements of the first network to their partners in the second.

        Unmatched elements have no key. No two share a partner, unless you passed ``many_to_one`` or the networks are
        surfaces.
        """
        return [dict(zip(*self._pairs(i)[:2])) for i in range(len(self.couplings))]

    @cached_property
    def mapping(self) -> dict[Hashable, Hashable]:
        """A dict from the nodes of the first network to their partners in the second. Unmatched nodes have no key."""
        return {u: v for i in self._node_partitions for u, v in zip(*self._pairs(i)[:2])}

    @cached_property
    def confidence(self) -> dict[Hashable, float]:
        """For each node in ``mapping``, the probability that its partner is right.

        This allows for the node having no partner at all. If `evidence` is None, it is instead the share of the node's
        mass that goes to its partner.
        """
        return {u: chance for i in self._node_partitions for u, chance in zip(*self._pairs(i)[::2])}

    def top_k(self, k: int, *, partition: int | None = None) -> dict[Hashable, list[tuple[Hashable, float]]]:
        """List the likeliest partners of each node.

        Parameters
        ----------
        k
            The most candidates to list for each node. `align` keeps only the best ten to twenty. Other solvers list the
            elements that a node's mass goes to.
        partition
            The partition whose candidates to list. Pass 1 for hyperedges. The default is the nodes.

        Returns
        -------
        dict
            ``{node: [(candidate, probability), ...]}``, with the likeliest candidate first. That one can differ from
            the node's partner in ``mapping`` if two nodes prefer the same partner.

        Examples
        --------
        >>> import networkx as nx, nx_partnet as pn
        >>> result = pn.align(nx.path_graph("abc"), nx.path_graph("xyz"))
        >>> sorted(result.top_k(2)["a"])
        [('x', 0.5), ('z', 0.5)]
        """
        k, result = checks.count(k, "k"), dict[Hashable, list[tuple[Hashable, float]]]()
        for i in self._partitions(partition):
            result |= dict(zip(self._elements[i][0], self._candidates(i, np.arange(self._matches[i].size), k)))
        return result

    def _candidates(self, i: int, rows: Array, k: int) -> list[list[tuple[Hashable, float]]]:
        table, targets, result = self._chances[i][rows], self._elements[i][1], []
        width = int(np.diff(table.indptr).max()) if sparse.issparse(table) else min(k + 1, table.shape[1])
        columns, values = candidates(table, max(width, 1))
        exact = table[np.arange(len(columns)).repeat(columns.shape[1]), columns.ravel()].reshape(columns.shape)
        chances = np.where(values > 0, exact, 0).tolist()
        for partner, listed, own in zip(self._matches[i][rows].tolist(), columns.tolist(), chances):
            ranked = sorted(zip(listed, own), key=lambda pair: (-pair[1], pair[0] != partner))
            result.append([(targets[b], min(chance, 1.0)) for b, chance in ranked[:k] if chance > 0])
        return result

    def questions(self, k: int) -> list[Hashable] | None:
        """List the nodes that are most worth looking up by hand.

        Find their true partners, and align again with those as ``known``. A few such pairs can decide between two
        mirror images, or fix the position of a lattice.

        Parameters
        ----------
        k
            The most nodes to list. Nodes with a known partner are never listed.

        Returns
        -------
        list or None
            Nodes of the first network, with the most useful first. It is None if ``sources`` is None.

        Examples
        --------
        >>> import networkx as nx, nx_partnet as pn
        >>> pn.align(nx.path_graph("abcde"), nx.path_graph("vwxyz")).questions(1) in (["b"], ["d"])
        True
        """
        k = checks.count(k, "k", 0)
        order = self._saved.get("questions")  # a pickle of an earlier release lacks the key
        if order is None:
            return None
        nodes = nodes_of(self, 0)
        return [nodes[a] for a in order[:k].tolist()]

    def members(self, level: int) -> tuple[dict[Hashable, set[Hashable]], dict[Hashable, set[Hashable]]]:
        """List the original nodes in each coarse node of a level.

        Parameters
        ----------
        level
            The level, where 0 is the original nodes. For hypergraphs, level 1 gives the members of the hyperedges.

        Returns
        -------
        tuple of dict
            For each network, ``{coarse node: set of nodes}``.

        Examples
        --------
        >>> import nx_partnet as pn
        >>> pn.align({"e": {1, 2}}, {"f": {3, 4}}).members(1)
        ({'e': {1, 2}}, {'f': {3, 4}})
        """
        links = self._saved["links"][: checks.count(level, "level", 0)]
        if len(links) < level or any(link is None for link in links):
            raise ValueError(f"this result has no level {level}; pass levels= to align")
        sides = []
        for side in (0, 1):
            nodes = self._elements[0][side]
            held = sparse.eye_array(len(nodes), format="csr")
            for link in filter(None, links):
                held = sparse.csr_array(abs(sparse.csr_array(link[side])).T @ held)
            groups = np.split(held.indices, held.indptr[1:-1])
            sides.append({name: {nodes[a] for a in group} for name, group in zip(self._elements[level][side], groups)})
        return sides[0], sides[1]

    def project(self, values: Any, *, partition: int = 0, reverse: bool = False) -> Any:
        """Carry values or labels from the second network to the first.

        Parameters
        ----------
        values
            A value or a row of values for each element of the second network. They may be numbers, in an array or a
            sparse matrix, or categories such as cell types. A Series or DataFrame is matched by its index, and may mix
            both kinds of column. Integers that stand for categories need the dtype ``category`` or ``str``.
        partition
            The partition that the values belong to.
        reverse
            Carry values from the first network to the second instead.

        Returns
        -------
        numpy.ndarray, sparse array, Series or DataFrame
            Each element gets the mean of its candidates' numbers, weighted by their probabilities, or their likeliest
            category. An element without candidates gets the overall mean or the most common category. If the values are
            sparse, it gets zeros.

        Examples
        --------
        >>> import networkx as nx, nx_partnet as pn
        >>> result = pn.align(nx.path_graph("abc"), nx.path_graph("xyz"))
        >>> result.project([0, 5, 2]).tolist()
        [1.0, 5.0, 1.0]
        >>> result.project(["end", "middle", "end"], reverse=True).tolist()
        ['end', 'middle', 'end']
        """
        weights = self._chances[checks.choice(partition, "partition", range(len(self.couplings)))]
        receivers, givers = self._elements[partition]
        if checks.choice(reverse, "value of reverse", (False, True)):
            return projection.carried(weights.T, values, receivers, givers, "first")
        return projection.carried(weights, values, givers, receivers, "second")

    def to_pandas(self, *, partition: int | None = None) -> Any:
        """Return the pairs as a table.

        Parameters
        ----------
        partition
            The partition whose pairs to list. The default is the nodes.

        Returns
        -------
        pandas.DataFrame
            With the columns ``source``, ``target`` and ``confidence``.

        Examples
        --------
        >>> import networkx as nx, nx_partnet as pn
        >>> result = pn.align(nx.path_graph("abc"), nx.path_graph("xyz"))
        >>> result.to_pandas().iloc[1].to_dict()
        {'source': 'b', 'target': 'y', 'confidence': 1.0}
        """
        pandas = checks.extra("pandas", "pandas")
        rows = [row for i in self._partitions(partition) for row in zip(*self._pairs(i))]
        return pandas.DataFrame(rows, columns=["source", "target", "confidence"])

    def save(self, path: str | PathLike[str]) -> None:
        """Write the result to a file that `load` reads. A failed write leaves any old file as it was.

        Parameters
        ----------
        path
            The file to write. The usual suffix is ``.npz``.

        Examples
        --------
        >>> import networkx as nx, nx_partnet as pn
        >>> result = pn.align(nx.path_graph("abc"), nx.path_graph("xyz"))
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.save(f"{folder}/result.npz")
        ...     pn.load(f"{folder}/result.npz").mapping == result.mapping
        True
        """
        archive.write(path, "alignment", self._saved)

    def __repr__(self) -> str:
        sizes, chances = sizes_of(self), np.array(list(self.confidence.values()))
        return (
            f"Alignment({chances.size:,} pairs between {sizes[0]:,} and {sizes[1]:,} nodes, "
            f"{np.count_nonzero(chances > summary.SURE):,} with confidence above {summary.SURE}, "
            f"distance {self.distance:.4g}{'' if self.converged else ', not converged'})"
        )

    def _repr_html_(self) -> str:
        return summary.for_notebook(self, sizes_of(self), namesakes_of(self), doubts_of(self, summary.IN_NOTEBOOK))


def distance_of(losses: dict[str, float]) -> float:
    return math.sqrt(math.fsum(max(value, 0.0) for name, value in losses.items() if name != "regulariser"))


def from_saved(saved: Saved) -> Alignment:
    return Alignment(
        couplings=saved["couplings"],
        objective=saved["objective"],
        losses=saved["losses"],
        converged=saved["converged"],
        history=saved["history"],
        gap=saved["gap"],
        evidence=saved["evidence"],
        overlap=saved["overlap"],
        contradicted=saved["contradicted"],
        edge_types=saved["edge_types"],
        _saved=saved,
        sources=saved["sources"],
    )


def names_of(result: Alignment, partition: int) -> tuple[Names, Names]:
    """Return both networks' elements in one partition."""
    return result._elements[partition]


def degrees_of(result: Alignment) -> list[Array] | None:
    return result._saved["degrees"]


def namesakes_of(result: Alignment) -> int:
    """How many nodes have a name that is in both networks, if names were not used."""
    return result._saved.get("namesakes", 0)


def is_typed(result: Alignment) -> bool:
    return result._saved["typed"]


def nodes_of(result: Alignment, side: int) -> list[Hashable]:
    return [name for i in result._node_partitions for name in result._elements[i][side]]


def sizes_of(result: Alignment) -> list[int]:
    return [sum(result.couplings[i].shape[side] for i in result._node_partitions) for side in (0, 1)]


def doubts_of(result: Alignment, most: int) -> list[summary.Doubt]:
    """Return the doubtful pairs with their other candidates. Nodes of high degree come first, as they settle most."""
    doubts, offset, degrees = [], 0, degrees_of(result)
    for i in result._node_partitions:
        (sources, targets), match = result._elements[i], result._matches[i]
        rows, chances = np.flatnonzero(match >= 0), np.array(result._pairs(i)[2])
        stakes = (1 - chances) * (1 + degrees[0][offset + rows] if degrees else 1)
        chosen = np.flatnonzero(chances < summary.TRUSTED)
        chosen, offset = chosen[np.argsort(-stakes[chosen], kind="stable")[:most]], offset + match.size
        listed = result._candidates(i, rows[chosen], summary.RIVALS + 1) if chosen.size else []
        for place, own in zip(chosen.tolist(), listed):
            u, v = sources[rows[place]], targets[match[rows[place]]]
            rivals = [pair for pair in own if pair[0] != v][: summary.RIVALS]
            doubts.append((-stakes[place], summary.Doubt(u, v, float(chances[place]), rivals)))
    return [doubt for _, doubt in sorted(doubts, key=lambda pair: pair[0])[:most]]


def match_of(result: Alignment, partition: int) -> Array:
    """Return each row's column, or -1."""
    return result._matches[partition]


def pairs_of(result: Alignment, partition: int) -> list[tuple[Hashable, Hashable, float]]:
    """Return the source, the target and the confidence of each pair."""
    return list(zip(*result._pairs(partition)))


def load(path: str | PathLike[str]) -> Any:
    """Read a result or a network that was saved by this release or an earlier one. No code in the file is run.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    Alignment or PartitionedNetwork
        Whichever was saved.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     PartitionedNetwork([[0.5, 0.5]], {}).save(f"{folder}/network.npz")
    ...     load(f"{folder}/network.npz").sizes
    (2,)
    """
    return archive.read(
        path,
        {
            "alignment": lambda content, version: from_saved(restore(content, version)),
            "network": lambda content, _: PartitionedNetwork(**content),
        },
    )
