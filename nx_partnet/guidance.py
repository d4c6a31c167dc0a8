"""Weighing what the user knows about nodes against the structure.

The networks are first aligned by structure alone. Among the confident pairs, an attribute agrees more or
less well; its weight is the log-likelihood ratio that this agreement implies. So a reliable attribute
comes to dominate, and a useless one only breaks ties.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from . import checks, labels
from .adapters.relations import Relations
from .checks import Array, Matrix

Pairs = tuple[Array, Array, Array]
"""Rows, columns, and how much each pair is to be believed."""

_PRIOR_PAIRS = 3  # the weight of the assumption that attributes are good, against the confident pairs


def attributes(sides: Sequence[Relations], node_attr: Any) -> list[tuple[Array, Array]]:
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


def similarity_table(sides: Sequence[Relations], similarity: Any) -> Matrix:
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


def _shrunk_mean(values: Array, belief: Array, prior: float) -> float:
    return float((values @ belief + _PRIOR_PAIRS * prior) / (belief.sum() + _PRIOR_PAIRS))


def weighted_labels(tables: Sequence[tuple[Array, Array]], pairs: Pairs) -> tuple[Array, Array]:
    """Vectors whose squared distance is the evidence against a pair, in nats."""
    rows, columns, belief = pairs
    parts = []
    for x, y in tables:
        if x.ndim == 1:
            first, second = labels.codes(x, y)
            shares = np.bincount(np.concatenate([first, second])) / (x.size + y.size)
            agree, chance = (
                _shrunk_mean(first[rows] == second[columns], belief, 0.95),
                min(float(shares @ shares), 0.99),
            )
            weight = math.log(agree / (1 - agree)) - math.log(chance / (1 - chance))
            joint = np.vstack(labels.as_vectors(x, y)) * math.sqrt(max(weight, 0.05))
        else:
            joint = np.vstack([x, y])
            joint = (joint - joint.mean(0)) / np.where(np.ptp(joint, axis=0) > 0, joint.std(0), np.inf)
            # Two random nodes are at squared distance 2 in each column, and true pairs at `residual`.
            gaps = (joint[rows] - joint[len(x) + columns]) ** 2
            residual = np.array([_shrunk_mean(gap, belief, 0.05) for gap in gaps.T])
            weights = np.maximum(1 / (2 * residual + 0.004) - 1 / 4, 0.01)
            joint = joint * np.sqrt(weights * min(1, 16 / joint.shape[1]))  # many columns are rarely independent
        parts.append(joint)
    joint = np.hstack(parts)
    return joint[: len(tables[0][0])], joint[len(tables[0][0]) :]


def weighted_costs(table: Matrix, pairs: Pairs) -> Matrix:
    """A similarity table as the evidence against each pair, in nats, up to a constant."""
    rows, columns, belief = pairs
    table = table / (abs(table).max() or 1)
    mean = table.mean()
    variance = (table**2).mean() - mean**2
    if variance <= 1e-14:
        return table * 0
    best = float(table.max(axis=1).mean() - mean)
    lead = _shrunk_mean(table[rows, columns] - mean if rows.size else np.empty(0), belief, best)
    weight = max(min(lead / variance, 15 / max(best, 1e-9)), 0.05 / max(best, 1e-9))
    return (table.max() - table) * weight if isinstance(table, np.ndarray) else -weight * table
