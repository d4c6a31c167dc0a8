"""A result's verdict, in words."""

from collections.abc import Sequence

from ..adapters.relations import Relations
from ..problems.evidence import CONVINCING
from ..result import Alignment

_NAMED = 5


def _some(items: Sequence[str]) -> str:
    return ", ".join(items[:_NAMED]) + ", ..." * (len(items) > _NAMED)


def in_words(result: Alignment, sides: Sequence[Relations]) -> list[str]:
    if result.evidence is None or result.overlap is None:
        return []
    (n, m), evidence = (len(side.elements[0]) for side in sides), f"evidence {result.evidence:,.0f} nats"
    if result.evidence > CONVINCING:
        shares = f"{result.overlap / n:.0%} of the first and {result.overlap / m:.0%} of the second"
        lines = [f"The networks share about {result.overlap:,.0f} nodes: {shares} ({evidence})."]
    elif result.distance == 0:
        lines = [f"The networks are identical, but too small or plain to rule out chance ({evidence})."]
    else:
        lines = [f"Nothing was found: the networks look unrelated, so the pairs are guesses ({evidence})."]
    for name, table in result.edge_types.items():
        if renamed := [f"{own!r} = {other!r}" for own, other in table.items() if own != other]:
            lines.append(f"Values of {name!r} that the second calls otherwise: {_some(renamed)}")
    if wrong := result.contradicted:
        named = _some([f"{u!r} = {result.mapping[u]!r}" for u in wrong])
        subject = "1 known pair looks" if len(wrong) == 1 else f"{len(wrong):,} known pairs look"
        lines.append(f"{subject} wrong, and {'was' if len(wrong) == 1 else 'were'} kept all the same: {named}")
    return lines
