"""The object that every graph, hypergraph and hierarchy becomes."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from os import PathLike
from types import MappingProxyType
from typing import Any

import numpy as np

from . import archive, checks
from .blocks import Block, taken
from .checks import Array, Matrix
from .indexed import in_order
from .labels import is_mixed, joined
from .labels import parts as label_parts
from .low_rank import LowRank, SquaredDistances
from .surface import SurfaceDistances

Key = tuple[int, int]


class PartitionedNetwork:
    """The common form of graphs, hypergraphs and hierarchies: sets of elements, and matrices that relate them.

    Each set is called a partition, and each matrix a block. A graph has one partition, its nodes, and one block, its
    adjacency matrix. You will usually get one from `from_graph` or a similar function. It copies its input, and cannot
    be changed.

    Parameters
    ----------
    measures
        For each partition, a vector with the mass of each element. Masses may be 0, and need not sum to 1.
    blocks
        ``{(i, j): matrix}``, dense or sparse, with a row per element of partition ``i`` and a column
        per element of partition ``j``. An absent block is zero.
    labels
        For each partition, None or a label for each element. Numbers and vectors are compared by their Euclidean
        distance. Two different categories, such as strings, are at distance 1.
    elements
        For each partition, the names of its elements. The default is 0, 1, 2 and so on. If you give names, pandas
        objects in the other arguments are matched to them by their index.

    Examples
    --------
    >>> P = PartitionedNetwork([[0.5, 0.5], [1.0]], {(0, 1): [[1], [2]]})
    >>> P.sizes
    (2, 1)

    References
    ----------
    Zhang, Lan, Zhou, Barbensi, Stumpf, Wang and Needham, *Geometry of the Space of Partitioned Networks*.
    """

    measures: tuple[Array, ...]
    blocks: Mapping[Key, Matrix]
    labels: tuple[Any, ...]
    elements: tuple[Sequence[Hashable], ...]

    def __init__(
        self, measures: Sequence[Any], blocks: Mapping[Key, Any], *, labels: Any = None, elements: Any = None
    ) -> None:
        measures = list(measures)
        named = checks.per_partition(elements, "elements", len(measures))
        named = [tuple(own) if isinstance(own, Iterator) else own for own in named]
        clean = [
            checks.weights(in_order(m, "a measure", named[i]), f"the measure of partition {i}")
            for i, m in enumerate(measures)
        ]
        sizes, k = [m.size for m in clean], len(clean)
        if k == 0:
            raise ValueError("measures is empty; a network needs at least one partition")
        if not isinstance(blocks, Mapping):
            raise TypeError("blocks must be a dict such as {(0, 0): matrix}")
        matrices = {}
        for key, block in blocks.items():
            if not (isinstance(key, tuple) and len(key) == 2 and all(i in range(k) for i in key)):
                raise ValueError(f"block {key!r} must be keyed by two partitions from 0 to {k - 1}")
            i, j = int(key[0]), int(key[1])
            what = f"block ({i}, {j}), from partition {i} to partition {j},"
            if isinstance(block, SquaredDistances | SurfaceDistances) and i == j and block.shape[0] == sizes[i]:
                matrices[i, j] = block
            else:
                matrices[i, j] = checks.matrix(in_order(block, what, named[i], named[j]), what, (sizes[i], sizes[j]))
        labels = [
            None
            if given is None
            else checks.labels(in_order(given, "labels", named[i]), f"the labels of partition {i}", sizes[i])
            for i, given in enumerate(checks.per_partition(labels, "labels", k))
        ]
        elements = [
            None if given is None else checks.names(given, f"the elements of partition {i}", sizes[i])
            for i, given in enumerate(named)
        ]
        _fill(self, clean, matrices, labels, elements)

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of elements in each partition."""
        return tuple(measure.size for measure in self.measures)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the network to a file that `load` reads. A failed write leaves any old file as it was.

        Parameters
        ----------
        path
            The file to write. The usual suffix is ``.npz``.

        Examples
        --------
        >>> import tempfile, nx_partnet as pn
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     PartitionedNetwork([[0.5, 0.5]], {}).save(f"{folder}/network.npz")
        ...     pn.load(f"{folder}/network.npz").sizes
        (2,)
        """
        archive.write(path, "network", parts(self))

    @cached_property
    def _working(self) -> dict[Key, Block]:
        return {key: Block(matrix) for key, matrix in self.blocks.items()}

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a PartitionedNetwork cannot be changed; build a new one")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __reduce__(self) -> tuple[Any, ...]:
        return assemble, tuple(parts(self).values())

    def __repr__(self) -> str:
        labelled = [i for i, labels in enumerate(self.labels) if labels is not None]
        return f"PartitionedNetwork(sizes={self.sizes}, blocks={list(self.blocks)}, labelled={labelled})"


def _fill(P: PartitionedNetwork, measures: Any, blocks: Mapping[Key, Matrix], labels: Any, elements: Any) -> None:
    labels = tuple(labels or [None] * len(measures))
    elements = elements or [None] * len(measures)
    for held in (*measures, *blocks.values(), *labels):
        if held is not None and not isinstance(held, LowRank):
            for array in [held] if isinstance(held, np.ndarray) else [held.data, held.indices, held.indptr]:
                array.setflags(write=False)
    P.__dict__.update(
        measures=tuple(measures),
        blocks=MappingProxyType(dict(sorted(blocks.items()))),
        labels=labels,
        elements=tuple(range(m.size) if names is None else names for m, names in zip(measures, elements)),
    )


def assemble(
    measures: Any, blocks: Mapping[Key, Matrix], labels: Any = None, elements: Any = None
) -> PartitionedNetwork:
    """Build a network from parts that are already checked, without copying them."""
    P = object.__new__(PartitionedNetwork)
    _fill(P, measures, blocks, labels, elements)
    return P


def parts(P: PartitionedNetwork) -> dict[str, Any]:
    return {"measures": P.measures, "blocks": dict(P.blocks), "labels": P.labels, "elements": P.elements}


def revise(P: PartitionedNetwork, **changes: Any) -> PartitionedNetwork:
    """Return ``P`` with some parts replaced by others that are already checked."""
    result = assemble(**(parts(P) | changes))
    if "blocks" not in changes:
        result.__dict__["_working"] = P._working
    return result


def block_of(P: PartitionedNetwork, key: Key) -> Block:
    """Return a block in the solvers' storage, or zeros if it is absent."""
    return P._working.get(key) or Block.zeros((P.measures[key[0]].size, P.measures[key[1]].size))


def working_blocks(P: PartitionedNetwork) -> Mapping[Key, Block]:
    """Return the blocks that are present, in the solvers' storage."""
    return P._working


def restrict(P: PartitionedNetwork, indices: Sequence[Array], measures: Any = None) -> PartitionedNetwork:
    """Return the network on the listed elements, which may repeat and are numbered afresh."""
    blocks = {(i, j): taken(matrix, indices[i], indices[j]) for (i, j), matrix in P.blocks.items()}
    labels = [None if given is None else given[index] for given, index in zip(P.labels, indices)]
    return assemble(measures or [m[index] for m, index in zip(P.measures, indices)], blocks, labels)


def weighed(P: PartitionedNetwork, alpha: float | None, p: float = 2) -> PartitionedNetwork:
    """Scale ``P`` so that its blocks count ``alpha`` and its labels ``1 − alpha`` in the distance's power ``p``."""
    if alpha is None:
        return P
    alpha = checks.number(alpha, "alpha", 0, 1, "[]")
    structure, rest = (share ** (1 / p) if share else 0.0 for share in (alpha, 1 - alpha))
    blocks = {
        key: block.scaled(structure) if isinstance(block, LowRank) else block * structure
        for key, block in P.blocks.items()
        if structure
    }
    split = [None if x is None or not rest else label_parts(x) for x in P.labels]
    labels = [own and joined(own.categories, own.numbers, own.weight * rest**2) for own in split]
    return revise(P, blocks=blocks, labels=labels)


def check_comparable(P: PartitionedNetwork, Q: PartitionedNetwork) -> None:
    for name, network in (("first", P), ("second", Q)):
        if not isinstance(network, PartitionedNetwork):
            raise TypeError(
                f"the {name} network is a {type(network).__name__}, not a PartitionedNetwork; "
                "build one with from_graph, from_hypergraph or from_matrix, or call align"
            )
    if len(P.measures) != len(Q.measures):
        raise ValueError(
            f"the networks have {len(P.measures)} and {len(Q.measures)} partitions, and cannot be compared "
            "(a graph has 1, a hypergraph 2)"
        )
    for i, kinds in enumerate(zip(map(_label_kind, P.labels), map(_label_kind, Q.labels))):
        if kinds[0] != kinds[1]:
            raise ValueError(f"partition {i} has {kinds[0]} in one network, and {kinds[1]} in the other")


def _label_kind(labels: Any) -> str:
    if labels is None:
        return "no labels"
    if is_mixed(labels):
        categories, numbers, weight = labels[0]
        return f"labels of {len(categories)} categories and {len(numbers)} numbers, with the weight {weight:g},"
    return "categories as labels" if labels.ndim == 1 else f"labels of dimension {labels.shape[1]}"
