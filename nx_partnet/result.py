"""What `align` and `solve` return."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
from scipy import sparse

from . import checks, storage
from .checks import Array, Matrix
from .couplings import assign, candidates
from .network import PartitionedNetwork

Names = Sequence[Hashable]


class ConvergenceWarning(UserWarning):
    """A solver reached ``max_iter`` before its couplings settled."""


@dataclass(frozen=True, repr=False, eq=False)
class Alignment:
    """Couplings between two networks, and the one-to-one matching that they suggest.

    Attributes
    ----------
    couplings
        One matrix per partition, with rows in the first network's order and columns in the second's.
        It is a NumPy array, or a SciPy sparse array if the solver worked on sparse couplings.
    objective
        The objective of ``couplings``, in float64, without regularisers or penalties.
    losses
        The objective's parts (``"block i,j"``, ``"labels i"``, ``"cost i"``), followed by any
        ``"regulariser"``, ``"source penalty"`` and ``"target penalty"``.
    converged
        False if ``max_iter`` ended the solve.
    history
        The objective after each iteration. ``"auto"`` lists its last descent, which is one entry where
        that is a discrete search.
    gap
        For unbalanced problems that are relaxed to two sets of couplings: the mass by which the two
        differ at the end. Otherwise None.
    """

    couplings: list[Matrix]
    objective: float
    losses: dict[str, float]
    converged: bool
    history: list[float]
    gap: float | None
    _elements: list[tuple[Names, Names]]
    _measures: list[tuple[Array, Array]]
    _given_matches: list[Array] | None
    _given_chances: list[Matrix] | None
    _links: list[tuple[Matrix, Matrix] | None]
    _typed: bool = False

    @property
    def coupling(self) -> Matrix:
        """The first partition's coupling."""
        return self.couplings[0]

    @property
    def distance(self) -> float:
        """The square root of the objective: an upper bound on the distance between the networks."""
        return math.sqrt(max(self.objective, 0.0))

    @property
    def n_iter(self) -> int:
        """The length of ``history``."""
        return len(self.history)

    @cached_property
    def kept_mass(self) -> list[tuple[Array, Array]]:
        """Per partition, the mass that each element of the first and of the second network moves."""
        return [(coupling.sum(1), coupling.sum(0)) for coupling in self.couplings]

    @cached_property
    def _matches(self) -> list[Array]:
        if self._given_matches is not None:
            return self._given_matches
        matches = []
        for coupling, (a, b), (rows, columns) in zip(self.couplings, self._measures, self.kept_mass):
            match, everyone = assign(coupling), np.arange(a.size)
            shares = [np.divide(kept, m, out=np.zeros_like(m), where=m > 0) for kept, m in ((rows, a), (columns, b))]
            taken = (a > 0) & (b[match] > 0)
            if not (np.allclose(rows, a, 1e-6, 0) or np.allclose(columns, b, 1e-6, 0)):
                # An element that kept under half the share that is usual for moved mass has no partner.
                usual = [share @ kept / kept.sum() for share, kept in zip(shares, (rows, columns))]
                taken &= (shares[0] >= usual[0] / 2) & (shares[1][match] >= usual[1] / 2)
                taken &= coupling[everyone, match] > 0
            matches.append(np.where(taken, match, -1))
        return matches

    @cached_property
    def _chances(self) -> list[Matrix]:
        if self._given_chances is not None:
            return self._given_chances
        limits = [np.maximum(np.maximum(a, rows), 1e-300) for (a, _), (rows, _) in zip(self._measures, self.kept_mass)]
        return [sparse.diags_array(1 / limit) @ coupling for limit, coupling in zip(limits, self.couplings)]

    def _pairs(self, i: int) -> tuple[list[Hashable], list[Hashable], list[float]]:
        rows = np.flatnonzero(self._matches[i] >= 0)
        columns, (sources, targets) = self._matches[i][rows], self._elements[i]
        chances = np.clip(self._chances[i][rows, columns], 0, 1).tolist() if rows.size else []
        return [sources[a] for a in rows.tolist()], [targets[b] for b in columns.tolist()], chances

    @property
    def _node_partitions(self) -> range:
        return range(len(self.couplings) if self._typed else 1)

    @cached_property
    def mappings(self) -> list[dict[Hashable, Hashable]]:
        """Per partition, ``{element: its partner}``, one to one. Elements with no partner are absent."""
        return [dict(zip(*self._pairs(i)[:2])) for i in range(len(self.couplings))]

    @cached_property
    def mapping(self) -> dict[Hashable, Hashable]:
        """``{node: its partner}``: the first of ``mappings``, or all of them if they are node types."""
        return {u: v for i in self._node_partitions for u, v in zip(*self._pairs(i)[:2])}

    @cached_property
    def confidence(self) -> dict[Hashable, float]:
        """For each node in ``mapping``, the chance that its match is right.

        It is calibrated where ``"auto"`` finds a one-to-one matching. Otherwise it is the share of the
        node's mass that the soft coupling sends to its partner.
        """
        return {u: chance for i in self._node_partitions for u, chance in zip(*self._pairs(i)[::2])}

    def top_k(self, k: int) -> dict[Hashable, list[tuple[Hashable, float]]]:
        """For each node, up to ``k`` pairs ``(candidate, chance)``, the likeliest first.

        ``"auto"`` keeps at most eight candidates per node.
        """
        k, result = checks.count(k, "k"), {}
        for i in self._node_partitions:
            (sources, targets), table, match = self._elements[i], self._chances[i], self._matches[i]
            width = int(np.diff(table.indptr).max()) if sparse.issparse(table) else min(k + 1, table.shape[1])
            columns, values = candidates(table, max(width, 1))
            exact = table[np.arange(len(columns)).repeat(columns.shape[1]), columns.ravel()].reshape(columns.shape)
            for a, (listed, chances) in enumerate(zip(columns.tolist(), np.where(values > 0, exact, 0).tolist())):
                ranked = sorted(zip(listed, chances), key=lambda pair: (-pair[1], pair[0] != match[a]))
                result[sources[a]] = [(targets[b], min(chance, 1.0)) for b, chance in ranked[:k] if chance > 0]
        return result

    def members(self, level: int) -> tuple[dict[Hashable, set[Hashable]], dict[Hashable, set[Hashable]]]:
        """For each network, the original nodes that each coarse node of a level holds.

        Level 1 of a hypergraph gives the members of its hyperedges.
        """
        links = self._links[: checks.count(level, "level", 0)]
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

    def project(self, values: Any, *, partition: int = 0) -> Any:
        """The barycentric projection: for each element of the first network, the mean of its partners' values.

        ``values`` has a row per element of the second network; a DataFrame gives a DataFrame. The weights
        are the soft couplings behind ``top_k``. An element with no candidate gets the overall mean.
        """
        weights = self._chances[checks.choice(partition, "partition", range(len(self.couplings)))]
        table = checks.numbers(values, "values")
        if table.shape[:1] != weights.shape[1:]:
            raise ValueError(f"values needs a row for each of the second network's {weights.shape[1]} elements")
        totals = weights.sum(1).reshape(-1, *[1] * (table.ndim - 1))
        result = np.where(totals > 0, weights @ table / np.where(totals > 0, totals, 1), table.mean(0))
        if hasattr(values, "columns"):
            return type(values)(result, index=list(self._elements[partition][0]), columns=values.columns)
        return result

    def to_pandas(self, *, partition: int | None = None) -> Any:
        """The matched nodes, or one partition's pairs, as a DataFrame of source, target and confidence."""
        pandas = checks.extra("pandas", "pandas")
        wanted = (
            self._node_partitions
            if partition is None
            else [checks.choice(partition, "partition", range(len(self.couplings)))]
        )
        rows = [row for i in wanted for row in zip(*self._pairs(i))]
        return pandas.DataFrame(rows, columns=["source", "target", "confidence"])

    def save(self, path: str | PathLike[str]) -> None:
        """Write the result to a file that `load` reads. A failed write leaves any old file as it was."""
        storage.write(path, "alignment", {f.name.lstrip("_"): getattr(self, f.name) for f in fields(self)})

    def __repr__(self) -> str:
        sizes = [sum(self.couplings[i].shape[side] for i in self._node_partitions) for side in (0, 1)]
        chances = np.array([chance for i in self._node_partitions for chance in self._pairs(i)[2]])
        return (
            f"Alignment({chances.size:,} pairs between {sizes[0]:,} and {sizes[1]:,} nodes, "
            f"{np.count_nonzero(chances > 0.9):,} with confidence above 0.9, distance {self.distance:.4g}"
            f"{'' if self.converged else ', not converged'})"
        )


def _restore(**content: Any) -> Alignment:
    """An `Alignment` from a file, whose parts must agree with each other."""
    result = Alignment(*(content[f.name.lstrip("_")] for f in fields(Alignment)))
    shapes = [(len(sources), len(targets)) for sources, targets in result._elements]
    checks.couplings(result.couplings, "the coupling", shapes)
    checks.matrices(result._given_chances, "the confidence", shapes)
    checks.numbers([result.objective, *result.losses.values(), *result.history, result.gap or 0], "the losses")
    for i, (n, m) in enumerate(shapes):
        for side, size in enumerate((n, m)):
            checks.names(result._elements[i][side], "the elements", size)
            checks.weights(result._measures[i][side], "a measure", size)
            if i and (link := result._links[i - 1]):
                checks.matrix(link[side], "a level's members", (shapes[i - 1][side], size))
        if result._given_matches is not None:
            match = result._given_matches[i]
            if match.shape != (n,) or match.dtype.kind != "i" or not -1 <= match.min() <= match.max() < m:
                raise ValueError(f"the matching of partition {i} does not fit its elements")
    return result


def load(path: str | PathLike[str]) -> Any:
    """Read the `Alignment` or `PartitionedNetwork` that its ``save`` wrote. No code in the file is run."""
    return storage.read(path, {"alignment": _restore, "network": PartitionedNetwork})
