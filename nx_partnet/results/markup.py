"""Builds HTML in which every string is escaped, unless it is marked as `Html`."""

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
    """Mark up a user's name so that it keeps its spaces and writing direction, and is not typeset as a formula."""
    return Html(f'<bdi class="tex2jax_ignore mathjax_ignore" style="white-space: pre-wrap">{joined([value])}</bdi>')


def table(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> Html:
    head = tag("thead", tag("tr", *(tag("th", column) for column in columns)))
    return tag("table", head, tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows)))
