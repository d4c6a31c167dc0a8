"""The page that ``align --report`` writes. It has no script, and loads nothing."""

import io
import re
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import Collection
from matplotlib.figure import Figure

from .. import __version__
from ..api import changes
from ..drawing.couplings import draw_confidence, draw_coupling
from ..drawing.pairs import draw_scene
from ..io.networks import name_of
from ..results import summary
from ..results.alignment import Alignment, doubts_of, namesakes_of
from ..results.markup import Html, joined, name, table, tag
from .comparison import Comparison

_ROWS = 200  # in a table; the other outputs have them all
_HEAD = Html("""<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: white; overflow-wrap: anywhere }
body { max-width: 62rem; margin: auto; padding: 1rem }
h1 { font-size: 1.5rem }
h2 { font-size: 1.2rem; margin-top: 2rem; border-bottom: 1px solid #ccc }
figure { margin: 1rem 0 }
svg { max-width: 100%; height: auto }
figcaption, footer { color: #555; font-size: 0.9rem }
section { overflow: auto; max-height: 26rem; margin-bottom: 1.5rem }
table { border-collapse: collapse; font-size: 0.9rem; min-width: 34rem }
th { position: sticky; top: 0; background: white }
th, td { text-align: left; padding: 0.15rem 1.2rem 0.15rem 0; border-bottom: 1px solid #eee }
</style>""")


def _picture(draw: Callable[..., Any], size: tuple[float, float], caption: str) -> Html:
    """Draw a figure as SVG, so that names stay text. Nodes and edges are rasterised to keep the page small."""
    figure, out = Figure(figsize=size, layout="constrained"), io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": caption}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        for shapes in draw(ax=figure.subplots()).findobj(Collection):
            shapes.set_rasterized(True)
        figure.savefig(out, format="svg", dpi=150, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = re.sub(r' xmlns(:xlink)?="[^"]*"', "", "<svg" + out.getvalue().partition("<svg")[2], count=2)
    return tag("figure", Html(svg), tag("figcaption", caption))


def _pictures(comparison: Comparison) -> list[Html]:
    result = comparison.result
    networks = "The first network is on the left. Partners have the same place and colour; unmatched nodes are grey."
    ranked = "Accept pairs from the left, for as long as they are sure enough for your purpose."
    pictures = [
        _picture(partial(draw_scene, comparison.scene), (12, 6.3), networks),
        _picture(partial(draw_confidence, result), (8, 3.4), ranked),
    ]
    if result.evidence is None:  # otherwise it is a bare diagonal
        pictures.append(_picture(partial(draw_coupling, result), (6, 5), "Other candidates lie off the diagonal."))
    return pictures


def _listing(listed: Html, total: int, flag: str) -> list[Html]:
    rest = [tag("p", f"These are the first {_ROWS} of {total:,}; ", tag("code", flag), " writes all.")]
    return rest * (total > _ROWS) + [tag("section", listed)] * (total > 0)


def _matches(result: Alignment) -> list[Html]:
    ranked = sorted(result.confidence.items(), key=lambda pair: -pair[1])
    trusted = [pair for pair in ranked if pair[1] >= summary.TRUSTED]
    rows = [(name(u), name(result.mapping[u]), f"{chance:.2f}") for u, chance in trusted[:_ROWS]]
    advice = "Nodes of high degree and low confidence come first. Confirm a few, and run again with them in "
    doubtful = len(ranked) - len(trusted)
    return [
        tag("h2", "Doubtful matches"),
        tag("p", advice, tag("code", "--known"), ".") if doubtful else tag("p", "There are none."),
        *_listing(summary.doubt_table(doubts_of(result, _ROWS)), doubtful, "--top-k"),
        tag("h2", "Trusted matches"),
        *_listing(table(("First", "Second", "Confidence"), rows), len(trusted), "--output"),
        *[tag("p", "There are none.")] * (not trusted),
    ]


def _changes(comparison: Comparison) -> list[Html]:
    found = comparison.columns
    counts, arrow = Counter(found["status"].tolist()), " → " if changes.are_directed(comparison.sides) else " – "

    def edge(side: str, row: int) -> Html:
        if f"{side}_nodes" in found:
            return joined(map(name, found[f"{side}_nodes"][row]), ", ")
        return joined((name(found[f"{side}_{end}"][row]) for end in ("source", "target")), arrow)

    what = "hyperedges" if "first_nodes" in found else "edges"
    parts = [
        tag("h2", "Changes"),
        tag(
            "p",
            f"Both have {counts[changes.KEPT]:,} {what}. Only the first has {counts[changes.LOST]:,}, and only the "
            f"second {counts[changes.GAINED]:,}. Another {counts[changes.UNDECIDED]:,} are undecided, since they "
            "touch a doubtful or unmatched node.",
        ),
    ]
    for status, side in ((changes.LOST, "first"), (changes.GAINED, "second")):
        rows = np.flatnonzero(found["status"] == status)
        rows, weights = rows[np.argsort(-found["confidence"][rows], kind="stable")[:_ROWS]], found[f"{side}_weight"]
        cells = [
            (edge("first", r), edge("second", r), f"{weights[r]:g}", f"{found['confidence'][r]:.2f}")
            for r in rows.tolist()
        ]
        listed = table(("In the first's names", "In the second's", "Weight", "Confidence"), cells)
        parts += [tag("h3", status.capitalize())] * bool(cells) + _listing(listed, counts[status], "--changes")
    return parts


def page(paths: Sequence[str], readings: Sequence[str], comparison: Comparison) -> bytes:
    result = comparison.result
    title = " against ".join(Path(name_of(path)).name for path in paths)
    body = [
        tag("h1", title),
        tag("h2", "What was read"),
        tag("ul", *(tag("li", line) for line in readings)),
        tag("h2", "Verdict"),
        summary.verdict(result, [len(side.elements[0]) for side in comparison.sides], namesakes_of(result)),
        *_pictures(comparison),
        *_matches(result),
        *_changes(comparison),
        tag("footer", f"Written by nx-partnet {__version__}."),
    ]
    head = tag("head", _HEAD, tag("title", title))
    content = tag("body", joined(body, "\n"))
    return f'<!doctype html>\n<html lang="en">{head}{content}</html>\n'.encode(errors="backslashreplace")
