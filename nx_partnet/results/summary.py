"""A result in words and in small tables, for the terminal, a notebook and the report."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple, Protocol

from ..problems.knowledge import EDGES
from ..problems.solution import CONVINCING
from ..problems.trace import TraceRow
from . import markup
from .markup import Html

TRUSTED = 0.75  # a confidence above the one half of twins, whose wrong pairs would invent changes
RIVALS, IN_NOTEBOOK = 3, 5  # for each doubtful pair; and such pairs
_NAMED = 5  # items in a sentence
_MANY_NAMESAKES = 0.25  # the share of the smaller network, from which unused names are pointed out
_TOLD = 0.1  # the share of it that is expected to be right, from which pairs are more than guesses
SURE = 0.9  # the confidence from which a short summary counts a pair


class Result(Protocol):
    """What a summary reads of an `Alignment`."""

    @property
    def mapping(self) -> Mapping[Hashable, Hashable]: ...
    @property
    def confidence(self) -> Mapping[Hashable, float]: ...
    @property
    def distance(self) -> float: ...
    @property
    def converged(self) -> bool: ...
    @property
    def evidence(self) -> float | None: ...
    @property
    def sources(self) -> Mapping[Hashable, float] | None: ...
    @property
    def overlap(self) -> float | None: ...
    @property
    def contradicted(self) -> Sequence[Hashable] | None: ...
    @property
    def edge_types(self) -> Mapping[Hashable, Mapping[Hashable, Hashable]]: ...


class Doubt(NamedTuple):
    source: Hashable
    target: Hashable
    confidence: float
    rivals: list[tuple[Hashable, float]]


def _some(items: Sequence[str]) -> str:
    return ", ".join(items[:_NAMED]) + ", ..." * (len(items) > _NAMED)


def _on_sources(sources: Mapping[Hashable, float]) -> list[str]:
    """Describe what each source contributed, unless the edges are the only one."""
    if len(sources) < 2:
        return []
    ranked = sorted(sources.items(), key=lambda source: -source[1])
    lines = [f"Evidence by source, in nats: {', '.join(f'{name} {round(nats):,}' for name, nats in ranked)}."]
    if sources[EDGES] < CONVINCING < ranked[0][1]:
        lines.append(f"The edges do not confirm the match: it rests on {ranked[0][0]!r}.")
    return lines


def in_words(result: Result, sizes: Sequence[int], namesakes: int) -> list[str]:
    """Describe the result in sentences. ``namesakes`` counts the unused names that both networks have."""
    if result.evidence is None or result.overlap is None:
        return []
    (n, m), evidence = sizes, f"evidence {result.evidence:,.0f} nats"
    if result.evidence > CONVINCING:
        shares = f"{result.overlap / n:.0%} of the first and {result.overlap / m:.0%} of the second"
        lines = [f"The networks share about {result.overlap:,.0f} nodes: {shares} ({evidence})."]
    elif result.distance == 0:
        fit = "The networks are identical, but" if n == m else "One network lies in the other, but it is"
        lines = [f"{fit} too small or too regular to rule out chance ({evidence})."]
    elif math.fsum(result.confidence.values()) > _TOLD * min(n, m) and len(result.sources or ()) > 1:
        lines = [f"The edges show nothing in common, so the pairs rest on the other sources ({evidence})."]
    else:
        lines = [f"Nothing was found: the networks look unrelated, so the pairs are guesses ({evidence})."]
    lines += _on_sources(result.sources or {})
    if namesakes >= _MANY_NAMESAKES * min(n, m):
        advice = "If they mean the same nodes, pass names=True, or --names to the command."
        lines.append(f"{namesakes:,} names are in both networks, and were not used. {advice}")
    for name, table in result.edge_types.items():
        if renamed := [f"{own!r} = {other!r}" for own, other in table.items() if own != other]:
            lines.append(f"Values of {name!r} that have other names in the second network: {_some(renamed)}")
    if wrong := result.contradicted:
        named = _some([f"{u!r} = {result.mapping[u]!r}" for u in wrong])
        subject = "1 known pair looks" if len(wrong) == 1 else f"{len(wrong):,} known pairs look"
        lines.append(f"{subject} wrong, and {'was' if len(wrong) == 1 else 'were'} kept all the same: {named}")
    return lines


def stages(trace: Sequence[TraceRow] | None) -> list[str]:
    """Format a trace as the lines of a table."""
    if trace is None:
        return ["There are no stages to list: only the default method records them, when it searches for a matching."]
    width = max(len(row.stage) for row in trace)
    lines = [f"{row.stage:{width}}  {row.seconds:8.3f}  {row.evidence:12,.0f}" for row in trace]
    return [f"{'stage':{width}}  {'seconds':>8}  {'evidence':>12}", *lines]


def verdict(result: Result, sizes: Sequence[int], namesakes: int) -> Html:
    chances = result.confidence.values()
    trusted = f"{sum(chance >= TRUSTED for chance in chances):,} of {len(chances):,} pairs have a confidence of"
    if result.evidence is None:
        meaning = "With this method, a confidence is only the share of a node's mass that goes to its partner."
    else:
        meaning = f"About {math.fsum(chances):,.0f} should be right."
    lines = [*in_words(result, sizes, namesakes), f"{trusted} {TRUSTED} or more. {meaning}"]
    lines += ["The solver did not converge."] * (not result.converged)
    return markup.joined(markup.tag("p", line) for line in lines)


def doubt_table(doubts: Sequence[Doubt]) -> Html:
    def rivals(listed: Sequence[tuple[Hashable, float]]) -> Html:
        return markup.joined((markup.joined([markup.name(v), f" ({chance:.2f})"]) for v, chance in listed), ", ")

    rows = [(markup.name(u), markup.name(v), f"{chance:.2f}", rivals(others)) for u, v, chance, others in doubts]
    return markup.table(("First", "Second", "Confidence", "Other candidates"), rows)


def for_notebook(result: Result, sizes: Sequence[int], namesakes: int, doubts: Sequence[Doubt]) -> Html:
    heading = f" of {sizes[0]:,} and {sizes[1]:,} nodes, at a distance of {result.distance:.4g}"
    parts = [markup.tag("p", markup.tag("strong", "Alignment"), heading), verdict(result, sizes, namesakes)]
    if doubts:
        parts += [markup.tag("p", "Confirm these first, and pass them as known:"), doubt_table(doubts)]
    return markup.tag("div", *parts)
