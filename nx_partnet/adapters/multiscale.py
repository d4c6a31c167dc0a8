"""A graph together with ever coarser versions of itself."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..model import checks
from ..model.checks import Matrix
from ..model.indexed import as_dict, is_pandas
from ..model.network import Key, PartitionedNetwork, assemble
from . import coarsening
from .graph import read_graph, represent
from .hypergraph import read_hypergraph
from .relations import warn_if_unused

Names = Sequence[Hashable]
_SHRINKING = 1.1  # a level that is not this many times smaller adds nothing


def _given_level(groups: Any, finer: Names, level: int) -> tuple[Matrix, Names]:
    groups = as_dict(groups, "a level of the hierarchy") if is_pandas(groups) else groups
    if isinstance(groups, Mapping):
        sets: dict[Hashable, list[Hashable]] = {}
        for member, group in groups.items():
            sets.setdefault(group, []).append(member)
        groups = sets
    data, index = read_hypergraph(groups, None), {name: place for place, name in enumerate(finer)}
    if strangers := [name for name in data.elements[0] if name not in index]:
        raise ValueError(
            f"level {level} of the hierarchy names {strangers[0]!r}, which level {level - 1} does not have"
        )
    if left_out := index.keys() - set(data.elements[0]):
        raise ValueError(f"level {level} of the hierarchy leaves out {min(left_out, key=index.__getitem__)!r}")
    return data.blocks[0, 1][np.argsort([index[name] for name in data.elements[0]])], data.elements[1]


def multiscale(
    G: Any,
    *,
    levels: int | None = None,
    method: str | None = None,
    hierarchy: Sequence[Any] | None = None,
    representation: str | None = "adjacency",
    weight: Hashable | None = "weight",
    node_attr: Any = None,
    seed: checks.Seed = 0,
) -> PartitionedNetwork:
    """Build a hierarchy of ever coarser versions of a graph, as one partitioned network.

    Parameters
    ----------
    G, weight, node_attr
        As for `from_graph`. The graph itself is level 0.
    levels
        The number of levels, which is 3 by default. If a further level would hardly be smaller, the last one is
        repeated, so that any two graphs get the same number of levels.
    method
        How to coarsen. The default, ``"heat"``, covers the graph with overlapping neighbourhoods from its heat kernel.
        ``"community"`` makes one pass of the Louvain method for each level.
    hierarchy
        Your own levels, in place of ``levels`` and ``method``. Each is a list of sets, or a dict that gives the group
        of each element of the level below.
    representation
        The matrix that stands for the graph of each level, as for `from_graph`. With None, only the links between
        levels are kept.
    seed
        The random seed of the Louvain method.

    Returns
    -------
    PartitionedNetwork
        It has a partition with equal masses for each level, starting with the finest. Block ``(i, i + 1)`` says which
        coarse nodes contain each node of level ``i``.

    Examples
    --------
    >>> import networkx as nx
    >>> multiscale(nx.path_graph(4), hierarchy=[[{0, 1}, {2, 3}]]).sizes
    (4, 2)
    """
    if hierarchy is not None and (method is not None or levels not in (None, len(hierarchy) + 1)):
        raise ValueError("hierarchy already defines the levels; leave out levels and method")
    count = checks.count(3 if levels is None else levels, "levels") if hierarchy is None else len(hierarchy) + 1
    method = checks.choice(method or "heat", "method", ("heat", "community"))
    data = read_graph(G, weight)
    warn_if_unused(weight, [G], [data])
    own, elements, blocks = data.blocks[0, 0], list(data.elements), dict[Key, Matrix]()
    A = sparse.csr_array(abs(own) + abs(own).T)
    for level in range(count):
        if representation is not None:
            blocks[level, level] = represent(own, representation)
        if level + 1 == count:
            break
        if hierarchy is not None:
            cover, names = _given_level(hierarchy[level], elements[-1], level + 1)
        else:
            cover = coarsening.by_heat(A) if method == "heat" else coarsening.by_community(A, checks.seed(seed))
            if _SHRINKING * cover.shape[1] > cover.shape[0]:
                cover = sparse.eye_array(cover.shape[0], format="csr")
            names = range(cover.shape[1])
        members = (cover > 0).astype(float)
        blocks[level, level + 1] = checks.matrix(members, "a level")
        elements.append(names)
        overlapping = hierarchy is None and method == "heat" and cover.shape[1] < cover.shape[0]
        A = sparse.csr_array(coarsening.overlaps(cover) if overlapping else members.T @ A @ members)
        own = checks.matrix((A - sparse.diags_array(A.diagonal())) != 0, "a level")
    labels = [data.labels(0, node_attr)] + [None] * (count - 1)
    return assemble([np.full(len(names), 1 / len(names)) for names in elements], blocks, labels, elements)
