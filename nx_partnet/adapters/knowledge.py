"""Converts what the user knows about nodes and edges into arrays in the networks' own order."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..model.checks import Array
from ..model.hashing import sort_key
from ..model.indexed import is_frame
from ..problems.knowledge import EDGES, Attribute, EdgeAttribute, Knowledge
from . import similarity, values
from .relations import KINDS, Edges, Relations, is_table


def names_in(option: Any) -> list[Any]:
    return [] if option is None else list(option) if isinstance(option, list | tuple) else [option]


class Given(NamedTuple):
    """The options of `align` that say something about nodes or edges."""

    node_attr: object = None
    edge_attr: object = None
    similarity: object = None
    names: bool = False
    cell_attr: object = None


def gather(sides: Sequence[Relations], positions: Sequence[Sequence[Array]], given: Given) -> Knowledge:
    """Collect all attributes and scores. ``positions`` says which nodes of each network are in each partition."""
    held = list(map(np.concatenate, positions))
    numbers = [np.full(len(side.elements[0]), -1) for side in sides]
    for own, number in zip(held, numbers):
        number[own] = np.arange(own.size)
    attributes = [_attribute(sides, 0, spec, "node_attr", numbers) for spec in _specifications(given.node_attr)]
    if given.names:
        spelt = [np.fromiter(map(str, side.elements[0]), object) for side in sides]
        attributes.append(_attribute(sides, 0, spelt, "names", numbers))
    on_edges = [own for name in names_in(given.cell_attr) for own in _cell_attributes(sides, name)]
    if len(sides[0].elements) > 1:
        after = [own.size + np.arange(len(side.elements[1])) for own, side in zip(held, sides)]
        attributes += [_attribute(sides, 1, spec, "edge_attr", after) for spec in _specifications(given.edge_attr)]
        if all(side.hyperedge_weights is not None for side in sides):
            weights = _attribute(sides, 1, [side.hyperedge_weights for side in sides], "weight", after)
            attributes.append(weights and weights._replace(name=EDGES))
    else:
        for name in names_in(given.edge_attr):
            for attribute in edge_attributes(sides, name):
                ends = [(number[starts], number[stops]) for number, (starts, stops) in zip(numbers, attribute.ends)]
                if found := _among([(np.array(both), x) for both, x in zip(ends, attribute.values)]):
                    on_edges.append(EdgeAttribute([(a, c) for a, c in found[0]], found[1], name))
                attributes.append(_on_loops(attribute._replace(ends=ends)))
    of_nodes, of_hyperedges = similarity.tables(sides, given.similarity)
    return Knowledge(
        partitions=len(positions[0]),
        attributes=[attribute for attribute in attributes if attribute],
        edge_attributes=on_edges,
        similarity=None if of_nodes is None else of_nodes[held[0]][:, held[1]],
        hyperedge_similarity=of_hyperedges,
    )


def names_in_common(sides: Sequence[Relations]) -> int:
    """Count the names that both networks have. The row numbers of a matrix do not count as names."""
    first, second = (side.elements[0] for side in sides)
    return 0 if isinstance(first, range) or isinstance(second, range) else len(set(first).intersection(second))


def _among(sides: Sequence[tuple[Array, Array]]) -> tuple[list[Array], list[Array]] | None:
    """Drop the places and values at a place of -1. Return None if a side is then empty."""
    kept = [(np.atleast_2d(places) >= 0).all(0) for places, _ in sides]
    if not (kept and all(some.any() for some in kept)):
        return None
    return [places[..., some] for (places, _), some in zip(sides, kept)], [x[some] for (_, x), some in zip(sides, kept)]


def _specifications(option: Any) -> list[list[Any]]:
    """For each attribute, return what to read from each network. ``option`` is a name, a list, or two tables."""
    listed = names_in(option)
    if len(listed) == 2 and all(isinstance(part, Mapping | list) or hasattr(part, "shape") for part in listed):
        tables = [part.toarray() if sparse.issparse(part) else part for part in listed]
        tables = [np.fromiter(part, object) if isinstance(part, list) else part for part in tables]
        return _by_column(*tables) or [[part if is_table(part) else np.asanyarray(part) for part in tables]]
    return [[name, name] for name in listed]


def _by_column(first: Any, second: Any) -> list[list[Any]]:
    """Pair the columns of two DataFrames by name. The numeric ones stay together as one vector."""
    if not (is_frame(first) and is_frame(second) and first.shape[1] > 1):
        return []
    are_numbered = all(list(frame.columns) == list(range(frame.shape[1])) for frame in (first, second))
    if not are_numbered and (shared := [name for name in first.columns if name in second.columns]):
        if lacking := set(first.columns) ^ set(second.columns):
            raise ValueError(f"only one of the two DataFrames has the column {min(lacking, key=str)!r}")
        if not first.columns.equals(second.columns):
            second = second[shared]
    numeric = np.array([getattr(kind, "kind", "O") in "biuf" for kind in first.dtypes])
    if numeric.all() or first.shape[1] != second.shape[1]:
        return [[first, second]]
    groups = [np.flatnonzero(numeric), *np.flatnonzero(~numeric)[:, None]]
    return [[first.iloc[:, group], second.iloc[:, group]] for group in groups if group.size]


def _attribute(
    sides: Sequence[Relations], i: int, spec: Sequence[Any], option: str, numbers: Sequence[Array]
) -> Attribute | None:
    what = option if is_table(spec[0]) else f"{option} {spec[0]!r}"
    columns = [side.values(i, part) for side, part in zip(sides, spec)]
    found = values.in_two_spaces(columns, what) or values.stated(columns, what, KINDS[i])
    placed = _among([(number[places], x) for number, (places, x) in zip(numbers, found)])
    return placed and Attribute(*placed, _name_of(spec[0], option))


def _name_of(attribute: Any, option: str) -> Hashable:
    """Return the attribute's name, or the option's if it is a table without a single name."""
    if not is_table(attribute):
        return attribute
    if is_frame(attribute):
        return attribute.columns[0] if attribute.shape[1] == 1 else option
    return option if getattr(attribute, "name", None) is None else attribute.name


def edge_attributes(sides: Sequence[Relations], name: Any) -> list[EdgeAttribute]:
    """Return one attribute for categories, or one for each column of numbers, with nodes in the graphs' order."""
    if not isinstance(name, Hashable):
        raise TypeError(
            f"edge_attr must be the name of an edge attribute, or a list of names, not {type(name).__name__}"
        )
    return _on_arcs([side.listed() for side in sides], name, "edge")


def _cell_attributes(sides: Sequence[Relations], name: Any) -> list[EdgeAttribute]:
    """Treat each cell as an edge from its node to its hyperedge. Hyperedges are numbered after the nodes."""
    cells = [side.cells_with(name) for side in sides]
    return _on_arcs(
        [own._replace(ends=own.ends + len(side.elements[0])) for own, side in zip(cells, sides)], name, "cell"
    )


def _one_by_one(places: Array, sets: Array) -> tuple[Array, Array]:
    """Turn an edge with a set of categories into a parallel edge for each. The empty set is a category of its own."""
    members = [sorted(own, key=sort_key) or [own] for own in sets]
    return places.repeat(list(map(len, members))), np.fromiter((member for own in members for member in own), object)


def _on_arcs(edges: Sequence[Edges], name: Hashable, kind: str) -> list[EdgeAttribute]:
    found = values.stated(
        [[record.get(name) for record in own.records] for own in edges], f"{kind}_attr {name!r}", kind
    )
    if found and isinstance(found[0][1][0], frozenset):
        found = [_one_by_one(*side) for side in found]
    result = []
    for columns in zip(*(np.atleast_2d(x.T) for _, x in found)):
        if all((stated := [x == x for x in columns])[side].any() for side in (0, 1)):
            ends = [(own.starts[at[some]], own.ends[at[some]]) for own, (at, _), some in zip(edges, found, stated)]
            result.append(EdgeAttribute(ends, [x[some] for x, some in zip(columns, stated)], name))
    return result


def _on_loops(attribute: EdgeAttribute) -> Attribute | None:
    """Turn the values on self-loops into an attribute of their nodes."""
    sides = []
    for (starts, ends), x in zip(attribute.ends, attribute.values):
        held: dict[int, set[Any]] = {}
        for e in np.flatnonzero(starts == ends):
            held.setdefault(starts[e], set()).add(x[e])
        own = np.fromiter(map(frozenset, held.values()), object) if x.dtype == object else [*map(sum, held.values())]
        sides.append((np.array(list(held), np.int64), own if isinstance(own, np.ndarray) else np.reshape(own, (-1, 1))))
    placed = _among(sides)
    return placed and Attribute(*placed, attribute.name)


def correspondence(attribute: EdgeAttribute, partners: Array, chances: Array) -> dict[Hashable, Hashable] | None:
    """Map each category of the first network's edges to the second's, or return None if the values are fractions.

    Edges are weighted by the probabilities of their ends. Two categories correspond by the cosine of their shared
    edges.
    """
    if any(x.dtype != object and (x % 1).any() for x in attribute.values):
        return None
    (starts, ends), (theirs, others) = attribute.ends
    size, kept = 1 + max(partners.max(), theirs.max(), others.max()), (partners[starts] >= 0) & (partners[ends] >= 0)
    keys = [partners[starts[kept]] * np.int64(size) + partners[ends[kept]], theirs * np.int64(size) + others]
    values, weights = [attribute.values[0][kept], attribute.values[1]], [(chances[starts] * chances[ends])[kept], 1.0]
    names, tables = [], []
    for own, x, weight, turned in zip(keys, values, weights, (keys[0], keys[1] % size * size + keys[1] // size)):
        index = {name: code for code, name in enumerate(dict.fromkeys(x.tolist()))}
        codes, distinct = np.array([index[name] for name in x.tolist()], np.int64), np.unique(np.concatenate(keys))
        names.append([name if x.dtype == object else int(name) for name in index])
        for listed in (own, turned):  # a relation may point the other way in the second network
            found = np.minimum(np.searchsorted(distinct, listed), distinct.size - 1)
            data = (distinct[found] == listed) * weight
            tables.append(sparse.csr_array((data, (found, codes)), (distinct.size, len(index))))
    seen = (tables[0].T @ tables[2]).maximum(tables[0].T @ tables[3])
    seen = sparse.csr_array(seen * (seen.sum(0) + 1e-30) ** -0.5)
    best = seen.argmax(axis=1).tolist() if seen.nnz else []
    return {a: names[1][b] for a, b, total in zip(names[0], best, seen.sum(1)) if total > 0}
