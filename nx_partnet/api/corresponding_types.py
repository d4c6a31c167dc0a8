"""Reads from the matching which type of edge or cell in one network corresponds to which in the other."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from ..adapters import knowledge
from ..adapters.relations import Relations
from ..model.checks import Array
from ..problems.distortion import Distortion
from ..problems.knowledge import Knowledge
from ..problems.solution import Solution

Tables = dict[Hashable, dict[Hashable, Hashable]]
"""For each attribute, the type in the second network of each type in the first."""


def of_cells(distortion: Distortion, solution: Solution, given: Knowledge) -> Tables:
    if not (given.edge_attributes and solution.matches and solution.chances):
        return {}
    nodes, hyperedges = solution.matches
    partners = np.append(nodes, np.where(hyperedges < 0, -1, hyperedges + distortion.Q.sizes[0]))
    chances = np.concatenate(
        [table[np.arange(own.size), own] for table, own in zip(solution.chances, solution.matches)]
    )
    tables = {own.name: knowledge.correspondence(own, partners, chances) for own in given.edge_attributes}
    return {name: table for name, table in tables.items() if table is not None}


def of_edges(sides: list[Relations], positions: list[list[Array]], solution: Solution, edge_attr: Any) -> Tables:
    if edge_attr is None or len(sides[0].elements) > 1:
        return {}
    partners, chances = np.full(len(sides[0].elements[0]), -1), np.zeros(len(sides[0].elements[0]))
    for rows, columns, match, table in zip(*positions, solution.matches or [], solution.chances or []):
        if (at := np.flatnonzero(match >= 0)).size:
            partners[rows[at]], chances[rows[at]] = columns[match[at]], table[at, match[at]]
    read = {name: knowledge.edge_attributes(sides, name) for name in knowledge.names_in(edge_attr)}
    tables = {name: knowledge.correspondence(own[0], partners, chances) for name, own in read.items() if len(own) == 1}
    return {name: table for name, table in tables.items() if table is not None}
