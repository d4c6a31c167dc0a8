"""Categories as corners of a simplex, where they can be averaged. The corners are at distance 1 from each other."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..model import labels, memory
from ..model.checks import Array
from ..model.hashing import sort_key
from ..model.network import PartitionedNetwork, revise

Vocabulary = list[list[Any] | None]
"""Per partition, its categories in order; None where the labels have none. In mixed labels, each is a `Word`."""

_CORNER = 0.5**0.5


class Word(NamedTuple):
    column: int
    category: Hashable


def _words(x: Array) -> list[Sequence[Hashable]]:
    """For each column of categories, return the category of each element."""
    columns = labels.parts(x).categories
    if len(columns) == 1 and not (labels.is_mixed(x) and x[0].numbers):
        return [columns[0].tolist()]
    return [[Word(place, category) for category in column] for place, column in enumerate(columns)]


def vocabulary(networks: Sequence[PartitionedNetwork]) -> Vocabulary:
    listed = [[x for x in part if x is not None and x.ndim == 1] for part in zip(*(N.labels for N in networks))]
    found = [{word for x in part for column in _words(x) for word in column} for part in listed]
    return [sorted(words, key=sort_key) or None for words in found]


def _as_vectors(x: Array, words: list[Any]) -> Array:
    memory.require(8.0 * len(x) * len(words), f"a vector for each of {len(words):,} categories", "use coarser ones")
    index = {word: place for place, word in enumerate(words)}
    corners = np.zeros((len(x), len(words) + 1))  # the last column takes the words that the vocabulary lacks
    for column in _words(x):
        corners[np.arange(len(x)), [index.get(word, -1) for word in column]] = _CORNER
    _, numbers, weight = labels.parts(x)
    return np.hstack([corners[:, :-1], numbers]) * weight**0.5


def encoded(P: PartitionedNetwork, words: Vocabulary) -> PartitionedNetwork:
    """Replace categories by vectors. One that the vocabulary lacks lies at the origin."""
    given = list(P.labels)
    for i, (x, own) in enumerate(zip(given, words)):
        if own is not None and x is not None and x.ndim == 1:
            given[i] = _as_vectors(x, own)
    return revise(P, labels=given) if any(words) else P


def _as_labels(vectors: Array, words: list[Any]) -> Array:
    if not isinstance(words[0], Word):
        return np.fromiter(words, object)[vectors.argmax(1)]
    columns = np.array([word.column for word in words])
    categories = np.fromiter((word.category for word in words), object)
    corners, numbers = np.hsplit(vectors, [len(words)])
    nearest = [categories[columns == own][corners[:, columns == own].argmax(1)] for own in np.unique(columns)]
    return labels.joined(nearest, numbers)


def decoded(P: PartitionedNetwork, words: Vocabulary) -> PartitionedNetwork:
    """Replace each vector by the nearest category. For a mean of corners, that is the most frequent one."""
    given = [x if own is None else _as_labels(x, own) for x, own in zip(P.labels, words)]
    return revise(P, labels=given) if any(words) else P
