"""What a run of `align` did, stage by stage."""

import time
from typing import NamedTuple


class TraceRow(NamedTuple):
    stage: str
    seconds: float
    evidence: float  # of the best matching at the stage's end, in nats; 0 before there is one


class Trace:
    """The stages of a run. Each is recorded when it ends, with the time since the previous one."""

    def __init__(self) -> None:
        self.rows: list[TraceRow] = []
        self._since = time.perf_counter()

    def record(self, stage: str, evidence: float | None = None) -> None:
        """Record the end of a stage. If no ``evidence`` is given, that of the previous stage is repeated."""
        if evidence is None:
            evidence = self.rows[-1].evidence if self.rows else 0.0
        now = time.perf_counter()
        self.rows.append(TraceRow(stage, now - self._since, float(evidence)))
        self._since = now
