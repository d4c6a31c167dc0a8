"""Converts the user's scores for pairs of nodes or of hyperedges into tables."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..model import checks
from ..model.checks import Array, Matrix
from ..model.indexed import as_dict, is_frame, is_pandas
from .relations import Relations


def _above_the_absent(scores: Array) -> Array:
    """Shift scores that vary and are never positive, such as negated distances, above those of absent pairs."""
    if not scores.size or scores.max() > 0 or scores.min() == scores.max():
        return scores
    return scores - scores.min() + scores.std()


def _table(sides: Sequence[Relations], i: int, similarity: Any) -> Matrix:
    """Read a matrix in the elements' order, a DataFrame by name, or ``{(u, v): score}``. Absent pairs score 0."""
    shape = (len(sides[0].elements[i]), len(sides[1].elements[i]))
    if is_frame(similarity):
        names, table = (
            [similarity.index, similarity.columns],
            sparse.coo_array(checks.matrix(similarity, "similarity")),
        )
        places, values = [table.row, table.col], table.data
    elif isinstance(similarity, Mapping) and not sparse.issparse(similarity):
        if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in similarity):
            raise TypeError("similarity must be keyed by pairs of nodes, as in {(u, v): 0.9}")
        names = [[pair[side] for pair in similarity] for side in (0, 1)]
        places, values = ([np.arange(len(similarity))] * 2, checks.numbers(list(similarity.values()), "similarity"))
        values = _above_the_absent(values)
    elif sparse.issparse(similarity) and similarity.ndim == 2:
        listed = sparse.coo_array(similarity, copy=True)
        listed.sum_duplicates()
        listed.data = _above_the_absent(checks.numbers(listed.data, "similarity"))
        return checks.matrix(listed, "similarity", shape)
    else:
        return checks.matrix(similarity, "similarity", shape)
    for side, which in enumerate(("first", "second")):
        index = {name: place for place, name in enumerate(sides[side].elements[i])}
        if strangers := [name for name in names[side] if name not in index]:
            raise ValueError(f"similarity names {strangers[0]!r}, which is not in the {which} network")
        places[side] = np.array([index[name] for name in names[side]], np.int64)[places[side]]
    return checks.matrix(sparse.coo_array((values, tuple(places)), shape), "similarity")


def are_hyperedges(sides: Sequence[Relations], pairs: Sequence[Sequence[Hashable]]) -> list[bool]:
    """For each pair of names, whether it is a pair of hyperedges. Names that could be either mean nodes."""
    nodes, hyperedges = ([set(side.elements[i]) for side in sides] for i in (0, 1))
    return [u in hyperedges[0] and v in hyperedges[1] and not (u in nodes[0] and v in nodes[1]) for u, v in pairs]


def _by_kind(sides: Sequence[Relations], similarity: Any) -> Sequence[Any]:
    """Split the scores for two hypergraphs into those of nodes and those of hyperedges."""
    if isinstance(similarity, list | tuple) and len(similarity) == 2:
        if all(own is None or isinstance(own, Mapping) or is_pandas(own) or np.ndim(own) == 2 for own in similarity):
            return similarity
    elif is_frame(similarity):
        names = (similarity.index, similarity.columns)
        nodes, hyperedges = (all(set(own) <= set(side.elements[i]) for own, side in zip(names, sides)) for i in (0, 1))
        if hyperedges and not nodes:
            return None, similarity
    elif isinstance(similarity, Mapping) and not sparse.issparse(similarity):
        pairs = [pair for pair in similarity if isinstance(pair, tuple) and len(pair) == 2]
        if scores := {pair: similarity[pair] for pair, found in zip(pairs, are_hyperedges(sides, pairs)) if found}:
            return {pair: score for pair, score in similarity.items() if pair not in scores} or None, scores
    return similarity, None


def _plain(similarity: Any) -> Any:
    return as_dict(similarity, "similarity") if is_pandas(similarity) and not is_frame(similarity) else similarity


def tables(sides: Sequence[Relations], similarity: Any) -> list[Matrix | None]:
    """Return a table for the nodes and one for the hyperedges. Either may be None."""
    parts = _by_kind(sides, _plain(similarity)) if len(sides[0].elements) > 1 else (similarity, None)
    return [None if own is None else _table(sides, i, _plain(own)) for i, own in enumerate(parts)]
