"""Pictures of an alignment."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..adapters import dispatch
from ..adapters.relations import Relations
from ..api.changes import GAINED, KEPT, LOST, UNDECIDED, Table, compare
from ..model import checks
from ..model.checks import Array, Matrix
from ..model.couplings import entries, from_match
from ..model.network import PartitionedNetwork
from ..result import Alignment, match_of, names_of
from . import canvas

_SHIFT = np.array([1.12, 0.0])


def _read(G: Any) -> Relations:
    if not isinstance(G, PartitionedNetwork):
        return dispatch.read(G, None)
    k = 1 if (0, 0) in G.blocks else min(len(G.sizes), 2)
    blocks = {key: block for key, block in G.blocks.items() if max(key) < k and (k == 1 or key[0] != key[1])}
    return Relations(list(G.elements[:k]), blocks or {(0, k - 1): sparse.csr_array((G.sizes[0], G.sizes[k - 1]))})


def _as_one_graph(data: Relations) -> tuple[Any, Matrix]:
    """The names, and who is next to whom. A hypergraph's hyperedges follow its nodes."""
    kept = range(len(data.elements))
    sizes = [len(names) for names in data.elements]
    blocks = [[sparse.csr_array(data.blocks.get((i, j), (sizes[i], sizes[j]))) for j in kept] for i in kept]
    return [data.elements[i] for i in kept], sparse.csr_array(sparse.block_array(blocks) != 0, dtype=float)


def _match(names: Sequence[list[Sequence[Hashable]]], mappings: Sequence[Mapping[Hashable, Hashable]]) -> Array:
    match, offset = [], 0
    for sources, targets, mapping in zip(*names, mappings):
        index = {name: offset + place for place, name in enumerate(targets)}
        if not (set(mapping) <= set(sources) and set(mapping.values()) <= index.keys()):
            raise ValueError("the result names nodes that these networks do not have; pass them in the same order")
        match += [index[mapping[name]] if name in mapping else -1 for name in sources]
        offset += len(targets)
    return np.array(match)


def _joint_layout(first: Matrix, second: Matrix, match: Array) -> tuple[Array, Array]:
    """Partners share a position; an unmatched node of the second network finds its own."""
    n, m = first.shape[0], second.shape[0]
    places = np.full(m, -1)
    places[match[match >= 0]] = np.flatnonzero(match >= 0)
    places[places < 0] = n + np.arange(np.count_nonzero(places < 0))
    size = max(n, places.max() + 1)
    own, moved = from_match(np.arange(n), np.ones(n), size, True), from_match(places, np.ones(m), size, True)
    positions = canvas.layout(own.T @ first @ own + moved.T @ second @ moved)
    return positions[:n], positions[places]


def _partner_colours(own: Array, match: Array, m: int) -> tuple[Array, Array]:
    other = np.tile(canvas.GREY, (m, 1))
    other[match[match >= 0]] = own[match >= 0]
    return np.where(match[:, None] >= 0, own, canvas.GREY), other


def _segments(table: Table, side: int, status: str, nodes: int, hypergraph: bool) -> Array:
    """The two ends of each line that one side draws for a status."""
    rows = np.flatnonzero((table.statuses == status) & (table.edges[side] >= 0))
    if not hypergraph:
        return table.members[side][rows]
    ends = [(a, nodes + table.edges[side][row]) for row in rows for a in table.members[side][row]]
    return np.array(ends, np.int64).reshape(-1, 2)


def _finish(ax: Any, title: str) -> Any:
    ax.set_title(title, fontsize=10)
    ax.set_aspect("equal")
    ax.autoscale_view()
    ax.margins(0.03)
    ax.set_axis_off()
    return ax


def draw_alignment(G: Any, H: Any, result: Alignment, *, ax: Any = None) -> Any:
    """Two graphs or hypergraphs side by side. Returns the matplotlib axes.

    Partners have the same place and colour, and unmatched nodes are grey. Edges are drawn as `changes` lists them:
    red if lost or gained, and dotted if undecided. Hyperedges are squares, joined to their members.
    """
    sides = [_read(G), _read(H)]
    table, ax, (names, links) = compare(sides, result), canvas.axes(ax, 12, 6), zip(*map(_as_one_graph, sides))
    match = _match(names, [result.mapping, *result.mappings[1:]])
    positions = _joint_layout(links[0], links[1], match)
    colours = _partner_colours(canvas.colours(positions[0]), match, links[1].shape[0])
    for side, changed in enumerate((LOST, GAINED)):
        points, nodes = positions[side] + side * _SHIFT, len(names[side][0])
        width = float(np.clip(12 / np.sqrt(links[side].nnz / 2 + 1), 0.2, 1.2))
        styles: dict[str, dict[str, Any]] = {
            UNDECIDED: {"colors": [canvas.GREY], "linewidths": width, "linestyles": "dotted", "zorder": 1},
            KEPT: {"colors": [canvas.GREY], "linewidths": width, "zorder": 1},
            changed: {"colors": [canvas.RED], "linewidths": 1.2 * width, "alpha": min(1.0, 0.3 + width), "zorder": 2},
        }
        for status, style in styles.items():
            canvas.lines(ax, points, _segments(table, side, status, nodes, len(names[side]) > 1), **style)
        size = float(np.clip(9000 / len(points), 4, 260))
        for part, marker, scale in ((slice(nodes), "o", 1.0), (slice(nodes, None), "s", 0.4)):
            if len(points[part]):
                ax.scatter(
                    *points[part].T, s=size * scale, c=colours[side][part], marker=marker, linewidths=0, zorder=3
                )
        for name, point in zip(names[side][0] if nodes <= 40 else (), points):
            ax.annotate(str(name), point, ha="center", va="center", fontsize=7, zorder=4, parse_math=False)
    what, counts = "edges" if len(names[0]) == 1 else "hyperedges", Counter(table.statuses.tolist())
    red = f"{counts[LOST]:,} left only, {counts[GAINED]:,} right only"
    return _finish(ax, f"{len(result.mapping):,} nodes matched; {what} in red: {red}; {counts[UNDECIDED]:,} undecided")


def draw_levels(G: Any, H: Any, result: Alignment, *, ax: Any = None) -> Any:
    """The result of ``align(G, H, levels=...)``, a row for each level. Returns the matplotlib axes.

    A coarse node stands at the centre of its members, with an area that shows how many they are.
    """
    levels = len(result.couplings)
    ax, (names, links) = canvas.axes(ax, 9, 4 * levels), zip(_as_one_graph(_read(G)), _as_one_graph(_read(H)))
    base = _joint_layout(links[0], links[1], _match(names, [result.mapping]))
    indices = [{name: place for place, name in enumerate(side[0])} for side in names]
    for level in range(levels):
        groups = [
            [[index[node] for node in group] for group in side.values()]
            for index, side in zip(indices, result.members(level))
        ]
        centres = [np.array([positions[group].mean(0) for group in side]) for positions, side in zip(base, groups)]
        colours = _partner_colours(canvas.colours(centres[0]), match_of(result, level), len(centres[1]))
        for side in (0, 1):
            shift, sizes = side * _SHIFT - (0, 1.1 * level), np.array([len(group) for group in groups[side]])
            ends = np.column_stack(links[side].nonzero())
            canvas.lines(ax, base[side] + shift, ends, colors=[(0.88,) * 3], linewidths=0.3, zorder=1)
            areas = np.clip(6000 * sizes / sizes.sum(), 3, 900)
            ax.scatter(*(centres[side] + shift).T, s=areas, c=colours[side], linewidths=0, alpha=0.85, zorder=2)
        ax.text(
            -0.06,
            0.5 - 1.1 * level,
            f"level {level}\n{len(centres[0]):,} : {len(centres[1]):,}",
            ha="right",
            va="center",
        )
    return _finish(ax, "Matched nodes share a colour; unmatched ones are grey")


def draw_coupling(result: Any, *, partition: int = 0, ax: Any = None) -> Any:
    """A coupling, or one partition's from an `Alignment`, with darker cells for more mass. Returns the axes."""
    names: Any = (None, None)
    if isinstance(result, Alignment):
        checks.choice(partition, "partition", range(len(result.couplings)))
        result, names = result.couplings[partition], names_of(result, partition)
    coupling, ax = checks.matrix(result, "the coupling"), canvas.axes(ax, 6.5, 5.5)
    # Beyond 250 a side, cells are summed, since single ones would be too small to see.
    (rows, columns, masses), (n, m) = entries(coupling), coupling.shape
    image = np.histogram2d(rows, columns, (min(n, 250), min(m, 250)), [[0, n], [0, m]], weights=masses)[0]
    extent = (-0.5, m - 0.5, n - 0.5, -0.5)
    shown = ax.imshow(image, cmap="Blues", vmin=0, extent=extent, aspect="auto", interpolation="nearest")
    ax.figure.colorbar(shown, ax=ax, label="mass")
    ax.set(ylabel="first network", xlabel="second network")
    for axis, labels, turn in zip((ax.yaxis, ax.xaxis), names, (0, 90)):
        if labels is not None and len(labels) <= 40:
            axis.set_ticks(range(len(labels)), list(map(str, labels)), fontsize=7, rotation=turn, parse_math=False)
    return ax
