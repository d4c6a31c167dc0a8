"""Categories as corners of a simplex, where they can be averaged. The corners are at distance 1 from each other."""

from collections.abc import Hashable, Sequence

import numpy as np

from ..model import memory
from ..model.checks import Array
from ..model.hashing import sort_key
from ..model.network import PartitionedNetwork, revise

Vocabulary = list[list[Hashable] | None]
"""Per partition, its categories in order; None where the labels are no categories."""

_CORNER = 0.5**0.5


def vocabulary(networks: Sequence[PartitionedNetwork]) -> Vocabulary:
    listed = [[x for x in part if x is not None and x.ndim == 1] for part in zip(*(N.labels for N in networks))]
    return [sorted({value for x in part for value in x}, key=sort_key) if part else None for part in listed]


def _corners(places: Sequence[int], count: int) -> Array:
    memory.require(8.0 * len(places) * count, f"a vector for each of {count:,} categories", "use coarser ones")
    return np.equal.outer(places, np.arange(count)) * _CORNER


def encoded(P: PartitionedNetwork, words: Vocabulary) -> PartitionedNetwork:
    """With vectors for categories. One that the vocabulary lacks is at the origin."""
    labels = list(P.labels)
    for i, (x, names) in enumerate(zip(labels, words)):
        if names is not None and x is not None and x.ndim == 1:
            index = {name: place for place, name in enumerate(names)}
            labels[i] = _corners([index.get(value, -1) for value in x], len(names))
    return revise(P, labels=labels) if any(words) else P


def decoded(P: PartitionedNetwork, words: Vocabulary) -> PartitionedNetwork:
    """With the nearest category for each vector. For a mean of corners, that is the most frequent one."""
    labels = [x if names is None else np.fromiter(names, object)[x.argmax(1)] for x, names in zip(P.labels, words)]
    return revise(P, labels=labels) if any(words) else P
