"""What the evidence says of two networks as a whole, and of the pairs that the user called known."""

import math

import numpy as np
from scipy.special import expit

from ...model.checks import Array
from ...problems.evidence.model import Evidence
from ...problems.match import posed
from ...problems.solution import Tick, Verdict
from ..chain import Chain, Stage
from ..engine import Found

RELATED = 5.0  # log-odds, beforehand, that two networks which somebody aligns have something in common
_BELIEVED = 12.0  # nats that the rest must hold against a known pair; the model's own errors reach about this far
_RELEASE = (Stage(4, 1.0), Stage(2, 3.0))


def _contradicted(found: Found, rng: np.random.Generator, tick: Tick) -> Array:
    """Which known pairs come apart, once they are only likely instead of certain."""
    problem, layout = found.best.problem, found.best.problem.layout
    known = layout.fixed[0] >= 0
    if not known.any():
        return known
    sides, tags = [], (np.where(known, layout.fixed[0], -1), np.where(layout.fixed[1] >= 0, np.arange(layout.m), -2))
    for side, own in zip(problem.sides, tags):
        earned = np.full(own.size, _BELIEVED + math.log(layout.m), np.float32)
        tagged = {
            "tags": np.column_stack([side.tags, own.astype(np.int32)]),
            "tag_scores": np.column_stack([side.tag_scores, earned]),
        }
        sides.append(side._replace(fixed=np.full_like(side.fixed, -1), **tagged))
    released = posed(layout, sides, problem.activity)
    return known & (Chain(released, found.best.match, rng, tick).run(_RELEASE, released) != layout.fixed[0])


def judge(model: Evidence, found: Found, exact: bool, rng: np.random.Generator, tick: Tick) -> tuple[Verdict, float]:
    """The verdict, and the chance that the networks are related at all, which is 1 for ``exact`` copies.

    Rows of a full table have so many near-equal partners that no single matching bounds the evidence usefully.
    """
    layout, evidence = model.layout, found.best.score
    related = 1.0 if exact or model.problem.tabular else float(expit(evidence + RELATED))
    known = layout.counts(layout.fixed[0])
    overlaps = known + related * (np.mean([layout.counts(match) for match in found.draws], axis=0) - known)
    rejected = _contradicted(found, rng, tick)
    return Verdict(
        evidence, overlaps.tolist(), [np.flatnonzero(rejected[layout.spans(i)[0]]) for i in range(layout.k)]
    ), related
