"""What an engine returns, and how it reports progress on the way."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from ..model.checks import Array, Matrix

CONVINCING = 10.0  # nats of evidence, from which two networks are called related

Tick = Callable[[], object]


def silent() -> None:
    """Report no progress."""


@dataclass(frozen=True)
class Verdict:
    """What the evidence says about two networks as a whole. Lists have an entry per partition."""

    evidence: float
    overlaps: list[float]
    contradicted: list[Array]
    sources: dict[Hashable, float]  # the nats of each
    questions: Array  # nodes, numbered through all their partitions, with the most telling first


@dataclass
class Solution:
    """An engine's answer. It has ``matches`` and ``chances`` only if the engine rounded the couplings itself."""

    couplings: list[Matrix]
    history: list[float]
    converged: bool
    matches: list[Array] | None = None
    chances: list[Matrix] | None = None
    penalties: dict[str, float] = field(default_factory=dict)
    gap: float | None = None
    verdict: Verdict | None = None
    changes: list[float] = field(default_factory=list)  # the mass that each iteration moved
