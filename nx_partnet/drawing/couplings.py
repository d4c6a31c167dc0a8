"""Pictures of a result by itself: where its mass goes, and how sure it is."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..model import checks
from ..model.checks import Array, Matrix
from ..model.couplings import as_permutation, assign, candidates, entries
from ..model.indexed import pairs_in
from ..results.alignment import Alignment, match_of, names_of
from ..results.summary import TRUSTED
from . import canvas

_CELLS = 60  # along a side; with more, a matching would be a hairline
_RIVALS, _SLIGHT = 4, 0.05  # a row's heaviest columns, down to this share of the first, say which rows belong together


def _orders(coupling: Matrix, match: Array) -> list[Array]:
    """Order rows and columns so that pairs lie on the diagonal, those that share mass are close, and the rest last."""
    (n, m), rows = coupling.shape, np.flatnonzero(match >= 0)
    if rows.size:
        square = coupling[rows][:, match[rows]]
        columns, values = candidates(square / (square.max() or 1), _RIVALS)
        at, places = np.nonzero(values > _SLIGHT * values[:, :1])
        links = sparse.csr_matrix((np.ones(at.size), (at, columns[at, places])), square.shape)
        rows = rows[reverse_cuthill_mckee(links)[::-1]]
    return [as_permutation(rows, n), as_permutation(match[rows], m)]


def draw_coupling(result: Any, *, partition: int = 0, ax: Any = None) -> Any:
    """Draw a coupling as a heat map, to show where its mass goes.

    Rows and columns are ordered so that partners meet on the diagonal, and unmatched elements come last. Elements that
    cannot be told apart show as blocks on the diagonal. A large coupling is summed into 60 × 60 cells.

    Parameters
    ----------
    result
        An `Alignment`, or a coupling as a dense or sparse matrix.
    partition
        Which of the result's couplings to draw.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> draw_coupling([[0.1, 0.4], [0.4, 0.1]]).get_title()
    '80% of the mass lies on 2 pairs'
    """
    names: Any = None
    match = None
    if isinstance(result, Alignment):
        checks.choice(partition, "partition", range(len(result.couplings)))
        result, names, match = result.couplings[partition], names_of(result, partition), match_of(result, partition)
    coupling, ax = checks.matrix(result, "the coupling"), canvas.axes(ax, 6.5, 5.5)
    (rows, columns, masses), (n, m) = entries(coupling), coupling.shape
    if match is None:
        match = assign(coupling) if masses.size else np.full(n, -1)
    orders, steps = _orders(coupling, match), [-(-size // _CELLS) for size in (n, m)]
    cells = [np.argsort(order)[at] // step for order, at, step in zip(orders, (rows, columns), steps)]
    image = sparse.coo_array((masses, tuple(cells)), (-(-n // steps[0]), -(-m // steps[1]))).toarray()
    extent = (-0.5, image.shape[1] * steps[1] - 0.5, image.shape[0] * steps[0] - 0.5, -0.5)
    norm = checks.extra("matplotlib.colors", "plot").PowerNorm(0.5, vmin=0)  # so that stray mass shows
    shown = ax.imshow(image, cmap="Blues", norm=norm, extent=extent, aspect="auto", interpolation="nearest")
    ax.figure.colorbar(shown, ax=ax, label="mass" if max(steps) == 1 else f"mass in {steps[0]:,} × {steps[1]:,} cells")
    ax.set(ylabel="first network, ordered by the matching", xlabel="second network, ordered by the matching")
    for axis, labels, order, turn in zip((ax.yaxis, ax.xaxis), names or (range(n), range(m)), orders, (0, 90)):
        if order.size <= canvas.ALL_NAMED:
            texts = [canvas.short(labels[place]) for place in order.tolist()]
            axis.set_ticks(range(order.size), texts, fontsize=canvas.FONT, rotation=turn, parse_math=False)
    share = masses[match[rows] == columns].sum() / (masses.sum() or 1)
    ax.set_title(f"{share:.0%} of the mass lies on {np.count_nonzero(match >= 0):,} pairs", fontsize=10)
    return ax


def draw_confidence(result: Alignment, *, truth: Any = None, ax: Any = None) -> Any:
    """Show how many of the pairs can be believed.

    The pairs are sorted by confidence, and those with 0.75 or more are marked as trusted. If the result has an
    ``evidence``, a line shows the expected share of right pairs among all pairs up to that point.

    Parameters
    ----------
    result
        What `align` returned.
    truth
        All true pairs, in any form that ``known`` takes. A second line then gives the share that is right.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import networkx as nx, nx_partnet as pn
    >>> star = nx.star_graph(4)
    >>> draw_confidence(pn.align(star, star)).get_title()
    '1 of 5 pairs can be trusted; about 2 should be right'
    """
    if not isinstance(result, Alignment):
        raise TypeError(f"result must be an Alignment, not a {type(result).__name__}")
    true = None if truth is None else dict(pairs_in(truth, "truth"))
    ranked = sorted(result.confidence, key=result.confidence.__getitem__, reverse=True)
    chances, counts = np.array([result.confidence[u] for u in ranked]), np.arange(1, len(ranked) + 1)
    ax, trusted = canvas.axes(ax, 8, 3.8), int(np.count_nonzero(chances >= TRUSTED))
    for kind, first, last, colour in (
        ("trusted", 0, trusted, "#9ecae1"),
        ("doubtful", trusted, len(ranked), "#fdd0a2"),
    ):
        if last > first:  # equal confidences share a step, which keeps the figure of a large result small
            starts = first + np.flatnonzero(np.diff(chances[first:last].round(3), prepend=np.inf))
            ax.stairs(chances[starts], np.append(starts, last), fill=True, color=colour, label=f"confidence, {kind}")
    title = f"{trusted:,} of {len(ranked):,} pairs can be trusted"
    if result.evidence is not None:  # only then is a confidence a chance
        title += f"; about {chances.sum():,.0f} should be right"
        ax.plot(counts, chances.cumsum() / counts, color=canvas.BLUE, label="expected share right, up to here")
    if true is not None:
        right = np.cumsum([u in true and true[u] == result.mapping[u] for u in ranked])
        ax.plot(counts, right / counts, "--", color="black", label="true share right, up to here")
    ax.set(
        xlim=(0, max(len(ranked), 1)), ylim=(0, 1.03), xlabel="pairs, the most confident first", ylabel="probability"
    )
    ax.xaxis.get_major_locator().set_params(integer=True)
    if ranked:
        ax.legend(loc="lower left", fontsize=8)
    ax.set_title(title, fontsize=10)
    return ax
