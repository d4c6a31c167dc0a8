"""What a run of `align` did, stage by stage."""

import time
from typing import NamedTuple


class TraceRow(NamedTuple):
    stage: str
    seconds: float
    evidence: float  # of the best matching at the stage's end, in nats; 0 before there is one


class Trace:
    """Each stage is recorded when it ends, and lasted since the one before."""

    def __init__(self) -> None:
        self.rows: list[TraceRow] = []
        self._since = time.perf_counter()

    def record(self, stage: str, evidence: float | None = None) -> None:
        """Without an ``evidence``, it is that of the stage before."""
        if evidence is None:
            evidence = self.rows[-1].evidence if self.rows else 0.0
        now = time.perf_counter()
        self.rows.append(TraceRow(stage, now - self._since, float(evidence)))
        self._since = now
