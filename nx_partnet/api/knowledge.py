"""What the user knows about nodes, from any of its forms into arrays in the networks' own order."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..adapters.relations import Relations
from ..model import checks
from ..model.checks import Array, Matrix
from ..problems.evidence import Knowledge


def gather(
    sides: Sequence[Relations],
    positions: Sequence[Sequence[Array]],
    node_attr: object,
    similarity: object,
    derived: bool,
) -> Knowledge:
    """``positions`` says, for each network, which of its nodes each partition of nodes holds."""
    rows, columns = map(np.concatenate, positions)
    attributes = [] if node_attr is None else [(x[rows], y[columns]) for x, y in _attributes(sides, node_attr)]
    table = None if similarity is None else _similarity_table(sides, similarity)[rows][:, columns]
    return Knowledge(len(positions[0]), attributes, table, derived)


def _attributes(sides: Sequence[Relations], node_attr: Any) -> list[tuple[Array, Array]]:
    """Each attribute's labels on both sides. ``node_attr`` is a name, a list of names, or two tables."""
    listed = list(node_attr) if isinstance(node_attr, list | tuple) else [node_attr]
    if len(listed) == 2 and all(isinstance(part, Mapping | list) or hasattr(part, "shape") for part in listed):
        tables = [part.toarray() if sparse.issparse(part) else part for part in listed]
        specs = [
            [
                part if isinstance(part, Mapping) else np.array(part, object if isinstance(part, list) else None)
                for part in tables
            ]
        ]
    else:
        specs = [[name, name] for name in listed]
    result = []
    for spec in specs:
        columns = [side.column(0, part) for side, part in zip(sides, spec)]
        what = f"node_attr {spec[0]!r}" if isinstance(spec[0], str) else "node_attr"
        joint = checks.labels(columns[0] + columns[1], what, len(columns[0]) + len(columns[1]))
        result.append((joint[: len(columns[0])], joint[len(columns[0]) :]))
    return result


def _similarity_table(sides: Sequence[Relations], similarity: Any) -> Matrix:
    """From a matrix in the nodes' order, a DataFrame by name, or ``{(u, v): score}``. What is absent is 0."""
    shape = (len(sides[0].elements[0]), len(sides[1].elements[0]))
    if hasattr(similarity, "columns"):
        names, table = (
            [similarity.index, similarity.columns],
            sparse.coo_array(checks.matrix(similarity, "similarity")),
        )
        places, values = [table.row, table.col], table.data
    elif isinstance(similarity, Mapping):
        if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in similarity):
            raise TypeError("similarity must be keyed by pairs of nodes, as in {(u, v): 0.9}")
        names = [[pair[side] for pair in similarity] for side in (0, 1)]
        places, values = ([np.arange(len(similarity))] * 2, checks.numbers(list(similarity.values()), "similarity"))
    else:
        return checks.matrix(similarity, "similarity", shape)
    for side, which in enumerate(("first", "second")):
        index = {name: place for place, name in enumerate(sides[side].elements[0])}
        if strangers := [name for name in names[side] if name not in index]:
            raise ValueError(f"similarity names {strangers[0]!r}, which is not in the {which} network")
        places[side] = np.array([index[name] for name in names[side]], np.int64)[places[side]]
    return checks.matrix(sparse.coo_array((values, tuple(places)), shape), "similarity")
