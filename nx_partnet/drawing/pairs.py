"""Two aligned networks side by side."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..adapters import dispatch
from ..adapters.relations import Relations
from ..api.changes import GAINED, KEPT, LOST, UNDECIDED, Table, compare
from ..model import checks
from ..model.checks import Array, Matrix
from ..model.couplings import from_match
from ..model.low_rank import LowRank
from ..model.network import PartitionedNetwork
from ..results.alignment import Alignment, match_of
from . import canvas, layouts
from .shapes import draw_shapes, shape_of

_SHIFT = np.array([1.12, 0.0])  # from the first network to the second
_LAID_OUT = 1500  # elements; a layout's time grows with their square, and a larger one is a blot
_LANDMARKS, _LANDMARK_CANDIDATES = 12, 300  # names in a crowded picture, from among so many of the busiest nodes
_FULL_INK = 30  # the total length of edges, in sides of the picture, from which they are drawn fainter


class _Line(NamedTuple):
    colour: tuple[float, float, float]
    dashes: str
    emphasis: float


_LINES = {
    KEPT: _Line((0.6, 0.6, 0.6), "solid", 1.0),
    LOST: _Line(canvas.RED, "solid", 1.4),
    GAINED: _Line(canvas.BLUE, "solid", 1.4),
    UNDECIDED: _Line(canvas.GREY, "dotted", 1.0),
}


def _read(G: Any) -> Relations:
    if not isinstance(G, PartitionedNetwork):
        return dispatch.read(G, None)
    if any(isinstance(block, LowRank) for block in G.blocks.values()):
        raise ValueError("a surface or point cloud has no edges to draw; use draw_confidence or draw_coupling")
    k = 1 if (0, 0) in G.blocks else min(len(G.sizes), 2)
    blocks = {key: block for key, block in G.blocks.items() if max(key) < k and (k == 1 or key[0] != key[1])}
    return Relations(list(G.elements[:k]), blocks or {(0, k - 1): sparse.csr_array((G.sizes[0], G.sizes[k - 1]))})


def _as_one_graph(data: Relations) -> tuple[Any, Matrix]:
    """Return the names and the adjacency matrix. A hypergraph's hyperedges follow its nodes."""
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


def _joined(links: Sequence[Matrix], match: Array) -> tuple[Matrix, list[Array]]:
    """Return one graph in which partners are one node, and each side's indices into it."""
    n, m = (own.shape[0] for own in links)
    second = np.full(m, -1)
    second[match[match >= 0]] = np.flatnonzero(match >= 0)
    second[second < 0] = n + np.arange(np.count_nonzero(second < 0))
    places = [np.arange(n), second]
    moves = [from_match(at, np.ones(at.size), max(n, second.max() + 1), True) for at in places]
    return sparse.csr_array(sum(move.T @ own @ move for move, own in zip(moves, links))), places


def _by_node(
    given: Any, what: str, nodes: Sequence[Sequence[Hashable]], places: Sequence[Array]
) -> list[dict[int, Any]]:
    """For each side, key the user's values by position. Partners share the values of a single dict."""
    tables = [given] if isinstance(given, Mapping) else given
    if not (isinstance(tables, list | tuple) and len(tables) in (1, 2) and all(isinstance(t, Mapping) for t in tables)):
        raise TypeError(f"{what} must be a dict for the first network's nodes, or a pair of dicts, one for each")
    found = [{a: table[name] for a, name in enumerate(names) if name in table} for table, names in zip(tables, nodes)]
    if any(table and not own for table, own in zip(tables, found)):
        raise ValueError(f"{what} names no node of its network")
    return [*found, {b: found[0][a] for b, a in enumerate(places[1].tolist()) if a in found[0]}][:2]


def _given_positions(given: Sequence[dict[int, Any]], sizes: Sequence[int]) -> list[Array]:
    positions = [np.full((size, 2), np.nan) for size in sizes]
    for own, table in zip(positions, given):
        if table:
            points = checks.numbers(list(table.values()), "pos")
            if points.shape[1:] != (2,):
                raise ValueError("pos must give each node two coordinates")
            own[list(table)] = points
    if not any(given):
        raise ValueError("pos is empty")
    return np.split(layouts.fitted(np.vstack(positions)), sizes[:1])


def _positions(joint: Matrix, places: Sequence[Array], given: Sequence[dict[int, Any]] | None) -> list[Array]:
    """For each side, return the positions, with NaN for the elements that are not drawn."""
    shared = np.full((joint.shape[0], 2), np.nan)
    if given is None:
        shown = layouts.near_busiest(joint, _LAID_OUT)
        shared[shown] = layouts.springs(joint[shown][:, shown])
        return [shared[at] for at in places]
    positions = _given_positions(given, [at.size for at in places])
    for own, at, table in zip(positions, places, given):
        shared[at[list(table)]] = own[list(table)]
    shared = layouts.completed(shared, joint)
    return [np.where(np.isnan(own), shared[at], own) for own, at in zip(positions, places)]


def _labels(
    wanted: Any, nodes: Sequence[Sequence[Hashable]], places: Sequence[Array], points: Array, degrees: Array
) -> list[dict[int, Any]]:
    """For each side, return the texts to show, by position. ``points`` is where the first side lies on the page."""
    if wanted is not None and not isinstance(wanted, bool):
        return _by_node(wanted, "labels", nodes, places)
    if wanted is not None or max(map(len, nodes)) <= canvas.ALL_NAMED:
        return [{} if wanted is False else dict(enumerate(names)) for names in nodes]
    rows = np.flatnonzero(~np.isnan(points[: len(nodes[0]), 0]))
    rows = rows[np.argsort(-degrees[rows], kind="stable")[:_LANDMARK_CANDIDATES]].tolist()
    partners = {int(places[1][b]): b for b in np.flatnonzero(np.isin(places[1], rows)).tolist()}
    lengths = [
        max(len(canvas.short(nodes[0][a])), len(canvas.short(nodes[1][partners[a]])) if a in partners else 0)
        for a in rows
    ]
    chosen = [rows[place] for place in canvas.apart(points[rows], np.array(lengths), _LANDMARKS)]
    return [{a: nodes[0][a] for a in chosen}, {b: nodes[1][b] for a, b in partners.items() if a in chosen}]


def _partner_colours(own: Array, match: Array, m: int) -> tuple[Array, Array]:
    other = np.tile(canvas.GREY, (m, 1))
    other[match[match >= 0]] = own[match >= 0]
    return np.where(match[:, None] >= 0, own, canvas.GREY), other


def _segments(table: Table, side: int, status: str, nodes: int, hypergraph: bool) -> Array:
    """Return the two ends of each line that one side draws for a status."""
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


def _draw_edges(ax: Any, points: Array, segments: Mapping[str, Array]) -> None:
    """Draw the edges. A common status is fainter, so that a few changes stand out and many do not hide the nodes."""
    for status, ends in segments.items():
        lengths = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
        line, strength = _LINES[status], min(1.0, _FULL_INK / (np.nansum(lengths) + 1e-9)) ** 0.6
        width = line.emphasis * float(np.clip(20 / np.sqrt(np.count_nonzero(~np.isnan(points))), 0.35, 1.1))
        style = {"colors": [line.colour], "linestyles": line.dashes, "linewidths": width, "alpha": max(strength, 0.02)}
        canvas.lines(ax, points, ends[~np.isnan(lengths)], zorder=line.emphasis, label=f"_{status}", **style)


def _draw_nodes(ax: Any, points: Array, colours: Array, degrees: Array, nodes: int) -> None:
    """Draw the nodes with areas that grow with degree. Elements after the first ``nodes`` are hyperedges."""
    shown, is_node = ~np.isnan(points[:, 0]), np.arange(len(points)) < nodes
    areas = np.clip(13000 / max(shown.sum(), 1), 4, 200) * np.sqrt((degrees + 1) / (degrees.mean() + 1)).clip(0.5, 4)
    for kept, marker, scale in ((shown & is_node, "o", 1.0), (shown & ~is_node, "s", 0.4)):
        if kept.any():
            ax.scatter(*points[kept].T, s=scale * areas[kept], c=colours[kept], marker=marker, linewidths=0, zorder=3)


def _legend(ax: Any, table: Table, what: str) -> None:
    counts, sample = Counter(table.statuses.tolist()), checks.extra("matplotlib.lines", "plot").Line2D
    handles = [sample([], [], color=line.colour, linestyle=line.dashes) for line in _LINES.values()]
    texts = [f"{counts[status]:,} {what * (status == KEPT)}{status}" for status in _LINES]
    ax.legend(handles, texts, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=len(texts), frameon=False, fontsize=9)


def draw_alignment(G: Any, H: Any, result: Alignment, *, pos: Any = None, labels: Any = None, ax: Any = None) -> Any:
    """Show two networks side by side, with the edges that were kept, lost and gained.

    Partners have the same position and colour, and unmatched nodes are grey. Lost edges are red, gained edges are blue,
    and undecided edges are dotted; see `changes`. A hyperedge is a square that is joined to its members. Above 1,500
    nodes, only those around the nodes of highest degree are shown, unless you give ``pos``.

    Parameters
    ----------
    G, H, result
        Two graphs or hypergraphs, and what `align` returned for them. Two networks from `from_mesh` or `from_points`
        are drawn at their own coordinates, with partners in the same colour.
    pos
        The positions, as ``{node of G: (x, y)}``. Partners get the same position, unless you pass a pair of dicts, one
        for each network. A node without a position is placed among its neighbours. The default is a spring layout.
    labels
        True shows all names, and False shows none. To choose the texts, pass a dict or a pair of dicts, as for ``pos``.
        By default all nodes are named if there are at most 40, and otherwise a dozen of high degree.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import networkx as nx, nx_partnet as pn
    >>> G, H = nx.cycle_graph("abcd"), nx.path_graph("wxyz")
    >>> result = pn.align(G, H, known=dict(zip(G, H)))
    >>> ax = draw_alignment(G, H, result, pos=nx.circular_layout(G))
    >>> [text.get_text() for text in ax.get_legend().texts]
    ['3 edges kept', '1 lost', '0 gained', '0 undecided']
    """
    first, second = shape_of(G), shape_of(H)
    if first and second:
        if pos is not None or labels is not None:
            raise ValueError("pos and labels apply only to graphs; meshes and points are drawn at their coordinates")
        return _finish(draw_shapes([first, second], result, ax), "Partners have the same colour")
    sides = [_read(G), _read(H)]
    return draw_scene(arrange(sides, result, compare(sides, result), pos), labels=labels, ax=ax)


class Scene(NamedTuple):
    """Two aligned networks with a place for each element. Making it takes far longer than drawing it."""

    table: Table
    names: Sequence[list[Sequence[Hashable]]]  # per side and partition
    match: Array
    joint: Matrix  # one graph in which partners are one node
    places: Sequence[Array]  # per side, each element's node in that graph
    positions: Sequence[Array]


def arrange(sides: Sequence[Relations], result: Alignment, table: Table, pos: Any = None) -> Scene:
    names, links = zip(*map(_as_one_graph, sides))
    match = _match(names, [result.mapping, *result.mappings[1:]])
    joint, places = _joined(links, match)
    given = None if pos is None else _by_node(pos, "pos", [own[0] for own in names], places)
    return Scene(table, names, match, joint, places, _positions(joint, places, given))


def draw_scene(scene: Scene, *, labels: Any = None, ax: Any = None) -> Any:
    table, names, match, joint, places, positions = scene
    nodes = [own[0] for own in names]
    hypergraphs = len(names[0]) > 1
    shown, degrees = [~np.isnan(own[:, 0]) for own in positions], layouts.both_ways(joint).sum(1)
    ax, hues = canvas.axes(ax, 12, 6.3), np.zeros((match.size, 3))
    hues[shown[0]] = canvas.colours(positions[0][shown[0]]) if shown[0].any() else 0
    colours = _partner_colours(hues, match, places[1].size)
    side_length = 72 / ax.figure.dpi * min(ax.bbox.height, ax.bbox.width / (1 + _SHIFT[0]))  # in points
    texts = _labels(labels, nodes, places, side_length * positions[0], degrees)
    for side, changed in enumerate((LOST, GAINED)):
        points, count = positions[side] + side * _SHIFT, len(nodes[side])
        segments = {status: _segments(table, side, status, count, hypergraphs) for status in (UNDECIDED, KEPT, changed)}
        _draw_edges(ax, points, segments)
        _draw_nodes(ax, points, colours[side], degrees[places[side]], count)
        for place, text in texts[side].items():
            if shown[side][place]:
                canvas.name(ax, points[place], text)
    _legend(ax, table, "hyperedges " if hypergraphs else "edges ")
    title = (
        f"{np.count_nonzero(match[: len(nodes[0])] >= 0):,} pairs between {len(nodes[0]):,} and {len(nodes[1]):,} nodes"
    )
    if not all(own.all() for own in shown):
        drawn = " and ".join(f"{own[: len(listed)].sum():,}" for own, listed in zip(shown, nodes))
        title += f"; shown are {drawn}, around the busiest"
    return _finish(ax, title)


def draw_levels(G: Any, H: Any, result: Alignment, *, ax: Any = None) -> Any:
    """Show which coarse nodes were matched, with a row for each level.

    A coarse node stands at the centre of its members, with an area that shows how many they are.

    Parameters
    ----------
    G, H, result
        Two graphs, and what `align` returned for them with ``levels``.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import networkx as nx, nx_partnet as pn
    >>> G = nx.karate_club_graph()
    >>> ax = draw_levels(G, G, pn.align(G, G, levels=2))
    >>> ax.texts[0].get_text().splitlines()
    ['level 0', '34 : 34']
    """
    levels = len(result.couplings)
    ax, (names, links) = canvas.axes(ax, 9, 4 * levels), zip(_as_one_graph(_read(G)), _as_one_graph(_read(H)))
    joint, places = _joined(links, _match(names, [result.mapping]))
    shared = layouts.springs(joint)
    base = [shared[at] for at in places]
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
