"""HTML in which everything is text, unless it is marked as `Html`."""

import html
from collections.abc import Iterable, Sequence
from typing import Any


class Html(str):
    """Markup that we wrote."""


def joined(parts: Iterable[Any], separator: str = "") -> Html:
    return Html(separator.join(part if isinstance(part, Html) else html.escape(str(part)) for part in parts))


def tag(kind: str, *parts: Any) -> Html:
    return Html(f"<{kind}>{joined(parts)}</{kind}>")


def name(value: Any) -> Html:
    """A user's name. It keeps its spaces and its own direction of writing, and a notebook sets no formula in it."""
    return Html(f'<bdi class="tex2jax_ignore mathjax_ignore" style="white-space: pre-wrap">{joined([value])}</bdi>')


def table(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> Html:
    head = tag("thead", tag("tr", *(tag("th", column) for column in columns)))
    return tag("table", head, tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows)))
