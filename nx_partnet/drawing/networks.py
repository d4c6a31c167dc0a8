"""Pictures of several small networks in a row: atoms, or the steps of a geodesic."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull

from ..model import checks
from ..model.blocks import dense
from ..model.checks import Array
from ..model.network import Key, PartitionedNetwork, block_of
from . import canvas, layouts


def _bands(ax: Any, table: Array, positions: Array, threshold: float) -> None:
    """Draw a band around the nodes of each column."""
    angles = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    for place, column in enumerate(table.T):
        if (members := column > threshold).any():
            ring = (0.04 + 0.012 * (place % 5)) * np.column_stack([np.cos(angles), np.sin(angles)])
            points = (positions[members, None] + ring).reshape(-1, 2)
            outline, strength = points[ConvexHull(points).vertices].T, float(column[members].mean())
            ax.fill(*outline, color=f"C{place % 10}", alpha=0.12 * strength, linewidth=0)
            ax.fill(*outline, fill=False, edgecolor=f"C{place % 10}", alpha=strength)


def _row(
    networks: Sequence[PartitionedNetwork],
    titles: Sequence[str],
    style: str,
    block: Key | None,
    threshold: float,
    ax: Any,
    one_layout: bool,
) -> Any:
    checks.choice(style, "style", ("matrix", "bands"))
    keys = sorted({key for network in networks for key in network.blocks}) or [(0, 0)]
    key = checks.choice(block or ((0, 1) if (0, 1) in keys else keys[0]), "block", keys)
    tables = [dense(block_of(network, key).matrix) for network in networks]
    low, high = min(0, *(t.min() for t in tables)), max(np.abs(t).max() for t in tables) or 1.0
    ax, panels = canvas.panels(ax, len(tables))
    for panel, table, title in zip(panels, tables, titles):
        panel.set_title(title, fontsize=10)
        if style == "matrix":
            panel.imshow(
                table, cmap="RdBu" if low < 0 else "Blues", vmin=-high if low < 0 else 0, vmax=high, aspect="auto"
            )
            panel.set(xticks=[], yticks=[])
            continue
        links = sparse.csr_array(
            np.max(np.abs(tables if one_layout else [table]), axis=0) > threshold * high, dtype=float
        )
        positions = layouts.springs(
            links if key[0] == key[1] else sparse.block_array([[None, links], [links.T, None]])
        )[: len(table)]
        if key[0] == key[1]:
            strong = np.abs(table) / high > threshold
            widths = 1.5 * np.abs(table[strong]) / high
            canvas.lines(panel, positions, np.argwhere(strong), colors="black", linewidths=widths)
        else:
            _bands(panel, np.abs(table) / high, positions, threshold)
        panel.scatter(*positions.T, s=14, c="black", zorder=3)
        panel.set(xlim=(-0.12, 1.12), ylim=(-0.12, 1.12), aspect="equal")
        panel.set_axis_off()
    return ax


def draw_atoms(
    atoms: Any, *, style: str = "matrix", block: Key | None = None, threshold: float = 0.25, ax: Any = None
) -> Any:
    """Show the atoms of a dictionary, or any small networks, in a row.

    Parameters
    ----------
    atoms
        A fitted `DictionaryLearning`, or a list of partitioned networks.
    style
        ``"matrix"`` draws a heat map. ``"bands"`` draws a graph with lines, and a hypergraph with a band around each
        hyperedge.
    block
        Which block to draw. The default is (0, 1) if there is one, and otherwise the first.
    threshold
        With ``"bands"``, only entries above this share of the largest value are drawn.
    ax
        One matplotlib axes, or one for each panel. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import networkx as nx, nx_partnet as pn
    >>> ax = draw_atoms([pn.from_graph(nx.cycle_graph(5)), pn.from_graph(nx.star_graph(4))], style="bands")
    >>> [panel.get_title() for panel in ax.child_axes]
    ['atom 0', 'atom 1']
    """
    networks = getattr(atoms, "atoms_", atoms)
    if (
        not isinstance(networks, Sequence)
        or not networks
        or not all(isinstance(N, PartitionedNetwork) for N in networks)
    ):
        raise TypeError("atoms must be a fitted DictionaryLearning, or a list of partitioned networks")
    return _row(networks, [f"atom {place}" for place in range(len(networks))], style, block, threshold, ax, False)


def draw_geodesic(
    path: Callable[[float], PartitionedNetwork],
    *,
    steps: int = 5,
    style: str = "matrix",
    block: Key | None = None,
    threshold: float = 0.25,
    ax: Any = None,
) -> Any:
    """Show evenly spaced networks along a geodesic, in a row.

    Parameters
    ----------
    path
        What `geodesic` returned.
    steps
        How many networks to draw, including both ends.
    style, block, threshold, ax
        As for `draw_atoms`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import networkx as nx, nx_partnet as pn
    >>> ax = draw_geodesic(pn.geodesic(nx.cycle_graph(5), nx.star_graph(4)), steps=3)
    >>> [panel.get_title() for panel in ax.child_axes]
    ['t = 0', 't = 0.5', 't = 1']
    """
    times = np.linspace(0, 1, checks.count(steps, "steps", 2))
    return _row([path(t) for t in times], [f"t = {t:.2g}" for t in times], style, block, threshold, ax, True)
