"""Graphs with many types of nodes, which are aligned in one partition and then split by type.

A partition for each type needs a block for each two types. With hundreds of types, the blocks would cost far more than
the search, and each would hold too few edges to estimate anything from. So the nodes are sorted by type, and the type
becomes an attribute. The result has a partition for each type all the same.

Hypergraphs go this way with any number of types, and are not split, so that their hyperedges stay the second partition.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..model import labels
from ..model.blocks import dense
from ..model.checks import Array, Matrix
from ..model.couplings import entries, from_match
from ..problems.distortion import Distortion
from ..problems.knowledge import EDGES, Attribute, Knowledge
from ..problems.solution import Solution
from ..results.storage import Saved
from ..transport.plan import DENSE_UP_TO
from .pairs import Known

MOST_PARTITIONS = 16  # more types than this are pooled
_UNLIKELY = 1e-25  # the chance of a pair that only fills up its type


class Types(NamedTuple):
    """Each node's type as a number. The nodes of graphs are sorted by it."""

    rows: Array
    columns: Array

    @classmethod
    def of(cls, positions: Sequence[Sequence[Array]]) -> "Types":
        return cls(*(np.repeat(np.arange(len(side)), list(map(len, side))) for side in positions))

    def spans(self) -> list[tuple[slice, slice]]:
        ends = [np.append(0, np.bincount(side).cumsum()).tolist() for side in self]
        rows, columns = ([slice(*both) for both in zip(side, side[1:])] for side in ends)
        return list(zip(rows, columns))


def with_types(knowledge: Knowledge, types: Types) -> Knowledge:
    attribute = Attribute([np.arange(side.size) for side in types], [side.astype(object) for side in types], EDGES)
    return replace(knowledge, attributes=[*knowledge.attributes, attribute])


def check_known(distortion: Distortion, known: Known | None, types: Types) -> None:
    for a, b in zip(*known[0]) if known else ():
        if types.rows[a] != types.columns[b]:
            names = (distortion.P.elements[0][a], distortion.Q.elements[0][b])
            raise ValueError(f"known pairs {names!r}, whose nodes are of different types")


def _by_type(types: Array, count: int) -> list[Array]:
    order = np.argsort(types, kind="stable")
    return np.split(order, np.searchsorted(types[order], np.arange(1, count)))


def within_types(distortion: Distortion, solution: Solution, types: Types, many_to_one: bool) -> Solution:
    """Remove the pairs that mix two types, and pair the freed nodes within their types."""
    assert solution.matches and solution.chances
    match = np.where(types.columns[solution.matches[0]] == types.rows, solution.matches[0], -1)
    is_free = ~np.isin(np.arange(types.columns.size), match)
    count = max(map(np.max, types)) + 1
    for rows, columns in zip(_by_type(types.rows, count), _by_type(types.columns, count)):
        unmatched = rows[match[rows] < 0]
        available = columns[is_free[columns] | many_to_one]
        if many_to_one and available.size:
            available = np.resize(available, unmatched.size)
        match[unmatched[: available.size]] = available[: unmatched.size]
    listed = sparse.coo_array(solution.chances[0])
    listed.data *= types.rows[listed.row] == types.columns[listed.col]
    chances = listed.tocsr() + from_match(match, np.full(match.size, _UNLIKELY), types.columns.size, True)
    coupling = from_match(match, distortion.P.measures[0], types.columns.size, sparse.issparse(solution.couplings[0]))
    return replace(
        solution,
        couplings=[coupling, *solution.couplings[1:]],
        matches=[match, *solution.matches[1:]],
        chances=[chances, *solution.chances[1:]],
    )


def _losses_by_type(distortion: Distortion, coupling: Matrix, types: Types) -> dict[str, float]:
    """Compute `Distortion.losses` with a partition for each type, for a one-to-one coupling."""
    support = rows, columns, masses = entries(coupling)
    k = int(types.rows[-1]) + 1
    groups = types.rows[rows]
    weights = sparse.csr_array((masses, (groups, np.arange(rows.size))), (k, rows.size))
    losses: dict[str, float] = {}
    for key, blocks in distortion.blocks.items():
        for side, block in zip(types, blocks):
            joined = np.unique(np.ravel_multi_index([side[ends] for ends in block.matrix.nonzero()], (k, k)))
            losses |= {f"block {code // k},{code % k}": 0.0 for code in joined.tolist()}
        sums = sparse.coo_array(weights @ distortion.differences(key, support, support) ** 2 @ weights.T)
        losses |= {f"block {i},{j}": total / 4 for i, j, total in zip(sums.row, sums.col, sums.data.tolist())}
    per_pair = {}
    if (x := distortion.P.labels[0]) is not None:
        per_pair["labels"] = labels.paired_squared_distances(x[rows], distortion.Q.labels[0][columns]) / 4
    if (cost := distortion.costs[0]) is not None and rows.size:
        per_pair["cost"] = cost[rows, columns] + distortion.tolls[0]
    for name, values in per_pair.items():
        losses |= {f"{name} {i}": total for i, total in enumerate((weights @ values).tolist())}
    return losses


def split_by_type(distortion: Distortion, saved: Saved, types: Types) -> Saved:
    """Return the result with a partition for each type."""
    assert saved["given_matches"] and saved["given_chances"]
    (coupling,), (match,), (chances,) = saved["couplings"], saved["given_matches"], saved["given_chances"]
    (names,), (measures,) = saved["elements"], saved["measures"]
    spans = types.spans()
    couplings = [sparse.csr_array(coupling)[span] for span in spans]
    if sum(np.prod(own.shape) for own in couplings) <= DENSE_UP_TO:
        couplings = [dense(own) for own in couplings]
    parts = distortion.losses([coupling])
    penalties = {name: value for name, value in saved["losses"].items() if name not in parts}
    split = saved.copy()
    split["couplings"] = couplings
    split["losses"] = _losses_by_type(distortion, coupling, types) | penalties
    split["elements"] = [(names[0][rows], names[1][columns]) for rows, columns in spans]
    split["measures"] = [(measures[0][rows], measures[1][columns]) for rows, columns in spans]
    split["given_matches"] = [np.where(match[rows] < 0, -1, match[rows] - columns.start) for rows, columns in spans]
    split["given_chances"] = [chances[span] for span in spans]
    split["links"] = [None] * (len(spans) - 1)
    return split
