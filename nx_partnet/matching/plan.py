"""What the matching engine tries, in which order, and for how long. Each tuned number has its reason.

There are three plans: one for the evidence, one for a small pattern in a large network, and one for the distortion. The
size of the input affects a plan in only two ways. It sets the budget, and the starts that need a matrix over all pairs
are left out if that would be too large.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..problems.graph_pair import GraphPair
from ..problems.knowledge import Knowledge
from ..problems.match import GrowthBias
from ..problems.solution import CONVINCING
from ..problems.transport import TransportProblem
from ..transport.annealing import AnnealingSchedule
from ..transport.plan import PLAIN, annealing_schedules, is_small, scaled
from .budget import annealing_work, propagation_work, tree_work


class Stage(NamedTuple):
    """Some sweeps at one inverse temperature. At 1, they sample from the model itself.

    With a ``threshold``, the matching grows. A new pair must then earn that many nats more than the prior asks, and the
    sweeps continue for as long as they add pairs. Thresholds fall from stage to stage, so the surest pairs come first.
    """

    sweeps: int
    inverse_temperature: float = 1.0
    threshold: float | None = None
    refit: bool = False  # whether the terms are first fitted to the matching again
    bias: GrowthBias | None = None  # for that fit
    keep: bool = False  # whether the matching at its end competes with that of the last stage


Schedule = tuple[Stage, ...]


class Start(NamedTuple):
    """A way to propose matchings, and the schedule that refines them. `search.starts` looks it up by its name."""

    name: str
    schedule: Schedule
    annealing: tuple[AnnealingSchedule, ...] = ()  # a proposal for each, if the start anneals
    required: bool = False  # whether it is tried even if the budget is spent
    needs_repair: bool = False  # before its optima are compared with others
    steps: int = 0  # of belief propagation
    depth: int = 0  # to which it compares trees
    visits: int = 0  # what it spends on the edges, in sweeps
    proposals: int = 1  # if it does not anneal
    most_pairs: float = math.inf  # that it anneals

    def work(self, pair: GraphPair) -> float:
        """Estimate the work of making the proposals."""
        on_tables = annealing_work(pair, self.annealing, self.most_pairs) + self.steps * propagation_work(pair)
        return on_tables + self.depth * tree_work(pair) + self.visits * pair.sweep_work

    @property
    def grows(self) -> bool:
        """Whether it proposes seeds to grow from, rather than complete matchings."""
        return self.schedule[0].bias is not None


class Recreation(NamedTuple):
    """One step of ruin and recreate: drop a share of the pairs, let them grow again, and settle."""

    ruined: float
    growth: Schedule
    settling: Schedule


class Shares(NamedTuple):
    """The share of the budget that each phase may use. Most phases end sooner, so these add up to more than 1."""

    starts: float
    second_try: float  # for the other starts, if the first have found nothing; a longer wait beats a wrong answer
    repairs: float
    recreation: float
    rivals: float
    sampling: float


@dataclass(frozen=True)
class Plan:
    work: float  # the budget
    shares: Shares
    starts: Sequence[Start]  # in order, for as long as the budget lasts
    repairs: Sequence[Start]  # each is repeated for as long as it gains
    recreation: Recreation
    patience: int  # repairs and recreations end after so many without a gain
    turns: int  # of the ensemble, at most
    tolerance: float  # the mean standard error of the chances, at which the ensemble is large enough
    quench: Schedule  # between two turns
    bootstrap: bool  # whether each turn draws under new random weights of the edges
    seeks_rival: bool  # whether a second optimum is looked for, such as a mirror image
    symmetry: Start | None  # a further way to find that, if the budget allows
    convincing: float  # the score that two starts need, besides agreeing
    promising: float  # the score from which no second try is made
    agreement: float  # the share of their pairs that they need in common


_SHARES = Shares(starts=0.45, second_try=2.4, repairs=0.8, recreation=1.3, rivals=0.1, sampling=0.55)
_WORK_PER_LARGE = 6e4  # per node, between the next two bounds
_USUAL_WORK = (7e8, 2e9)  # a second or two, and a few times that for large networks
_WORK_PER_NODE = 1e6  # unless this is less; nobody expects to wait for small networks
_ORBITS_UP_TO = 300_000  # nodes
_TOLERANCE = 0.028  # a chance's own error is larger
_EASY_SHARE = 0.1  # of the usual sampling, which is the least that near copies get

NEAR_COPY = 0.15  # the share of the sparser network's edges that a near copy lacks, at most
FAR_DENSER = 0.4  # and the share of the denser one's
OVERWHELMING = 10.0  # nats per node, at which a near copy needs no second start to confirm it
LEAST_STARTS = 0.1  # the share of the budget that goes into starts even then, unless the networks are near copies
REPAIRABLE = 2.5  # nats per node, below which whole regions may be wrong
BRIEFLY = 0.3  # of the usual shares, to see whether a weak optimum can be improved
PROMISING = 0.25  # nats per node; a wrong optimum can be improved to nearly this
LONGEST_SEARCH = 2.2  # budgets, after which no optimum is improved further
COVERED = 0.87  # the share of the smaller network with partners, from which it is taken to lie whole in the other
# Nats per node. Unrelated networks stay below the first; above the second, the edges tell candidates apart anyway.
RELATED_BUT_DOUBTFUL = (1.0, 5.5)
PROGRESS = 0.02  # nats per node, from which a repair or a recreation counts as a gain
RELATIVE_PROGRESS = 0.02  # and the share of the score that it needs besides
SAME_OPTIMUM = 0.75  # the share of pairs in common, from which two local optima count as one
ENTROPY_PER_PAIR = 1.0  # nats that a score misses, since it counts one of many equally good partners
WORKERS = 2  # chains that run side by side; their number does not follow the machine, so that results do not either

_PROPAGATION_STEPS = (10, 25)  # between these bounds, as many as
_PROPAGATION_SHARE = 0.3  # this share of the budget pays for
_MOST_MESSAGES = 1e7  # entries of all messages together
_ORIENTATIONS = 4  # pairings of landmarks that are tried; a rectangle has as many symmetries
_CORE_PAIRS = 1e6  # among the busiest elements, where there is no room to anneal all
_MOST_TREE_MESSAGES = 3e7  # one for each two edges
_TREE_DEPTH = 14  # damping halves it; beyond, cycles mislead
_ANCHORS = 20  # known pairs, and
_ANCHORED_SHARE = 0.02  # their share of the smaller network
_ANCHORED_STARTS = 0.05  # the starts' share then, if none has tables over all pairs: other seeds rarely add to those
_AFTER_NODES = 0.2  # the share of the budget for hyperedges, whose nodes are mostly matched by then
_AFTER_FAILED_NODES = 0.5
_PATTERN_NODES = 100  # a pattern has at most so many elements, and half as many as the other network
_PATTERN_PAIRS = 5e7  # its search keeps a table over all pairs

# Schedules for the evidence.
_CAPPED = GrowthBias(max_copy_rate=0.7)  # a growing matching misses edges by its own errors, so a miss counts little
_GUIDED = _CAPPED._replace(feature_penalty=True)  # not at first: seeds are chosen for alike features, and would mislead
FOR_HYPEREDGES = Stage(2, threshold=0.0, bias=GrowthBias(max_copy_rate=0.9))  # while their nodes are held
_QUENCH = (Stage(2, 2.0),)
_SETTLE = (Stage(4, threshold=0.0, refit=True), Stage(4, refit=True), Stage(4, refit=True), *_QUENCH)
_GROW = (
    Stage(2, threshold=6.0, refit=True, bias=_CAPPED),
    Stage(2, threshold=4.0),
    Stage(4, threshold=4.0, refit=True, bias=_GUIDED),
    Stage(2, threshold=2.0, refit=True, bias=_GUIDED),
    *_SETTLE,
)
_GROW_WITH_BONUS = (  # the bonus adds about 4 nats to a pair, so the first thresholds are that much higher
    Stage(2, threshold=10.0, refit=True, bias=_GUIDED._replace(feature_bonus=True)),
    Stage(2, threshold=8.0),
    *_GROW[2:],
)
_REGROW = (  # among pairs that may well be wrong, only shared edges should count
    Stage(2, threshold=4.0, refit=True, bias=GrowthBias(max_copy_rate=0.05, feature_penalty=True)),
    Stage(2, threshold=2.0),
    Stage(2, threshold=0.0),
)
_RUINED = 0.45
_REPAIR_VISITS = 64  # for two proposals, at most
_WARM = (0.8, 0.85, 0.9, 1.0)  # inverse temperatures that melt what is wrong, and not the rest
_WARM_WORK = 1.5e7  # for the sweeps at each of those,
_WARM_SWEEPS = 16  # which are at most so many

DECOY = Start("decoy", _SETTLE, visits=_REPAIR_VISITS // 2)  # it proposes no answer; see `search.chance`
_EMBEDDING = Start("embedding", _SETTLE, required=True)

# Annealing of whole couplings. Near copies need few steps, since sweeps finish the job more cheaply.
_SHORT = (
    AnnealingSchedule(8, first=2.5, last=7, feature_weight=2, degree_power=0.12),
    AnnealingSchedule(8, first=2.5, last=7, feature_weight=2, degree_power=0.25, weight_power=0.5),
)
_FOR_SYMMETRY = (PLAIN, AnnealingSchedule(20, first=0.5, last=1, feature_weight=1.0, saturation=1.0))
_FOR_CORE = AnnealingSchedule(30, first=1.5, last=5, feature_weight=2, degree_power=0.15)

# Schedules for the distortion. A good matching melts at an inverse temperature of about 0.5, and is frozen at 3.
_DESCENT = Stage(4, 1e3, keep=True)  # no move is uphill
_FREEZE = (Stage(2, 4.0), _DESCENT)
COMPLETION = (Stage(2, 1.0), Stage(1, 4.0), _DESCENT._replace(sweeps=3))
_REHEATS = (0.7, 0.6, 0.6, 0.5, 0.4, 0.2, 0.1, 0.05)  # for a few dozen elements; the last ones shuffle outright


def _cooling(first: float, steps: int, sweeps: int) -> Schedule:
    betas = np.geomspace(first, 3.0, steps).tolist()
    return (Stage(sweeps, betas[0], refit=True), *(Stage(sweeps, beta) for beta in betas[1:]), _DESCENT)


def _warm_sweeps(pair: GraphPair, effort: float) -> int:
    return int(np.clip(_WARM_WORK * min(effort, 1) / pair.sweep_work, 1, _WARM_SWEEPS))


def _budget(problem: TransportProblem, nodes: int) -> float:
    return problem.options.effort * min(_WORK_PER_NODE * nodes, float(np.clip(_WORK_PER_LARGE * nodes, *_USUAL_WORK)))


def _sizes(problem: TransportProblem) -> list[int]:
    return sorted(sum(network.sizes) for network in (problem.distortion.P, problem.distortion.Q))


def _annealing_starts(problem: TransportProblem, count: int, schedule: Schedule) -> list[Start]:
    """Return starts with two annealing runs each, one for each thread.

    Networks without blocks are a linear assignment problem, which is solved exactly instead.
    """
    if not problem.distortion.terms:
        return [Start("assignment", schedule)]
    runs = tuple(annealing_schedules(problem, count))
    return [Start("annealing", schedule, runs[place : place + 2]) for place in range(0, len(runs), 2)]


def affords_orbits(pair: GraphPair) -> bool:
    """Whether orbits are computed. Without them, only the symmetries that sampling finds are seen, such as twins."""
    return max(pair.n, pair.m) <= _ORBITS_UP_TO


def is_pattern(problem: TransportProblem) -> bool:
    n, m = _sizes(problem)
    small_enough = n <= min(_PATTERN_NODES, m / 2) and n * m <= _PATTERN_PAIRS
    return small_enough and bool(problem.distortion.terms) and not problem.tabular


def _is_anchored(pair: GraphPair) -> bool:
    """Whether the known pairs are enough to grow from, and to rule out a mirror image."""
    return int(np.count_nonzero(pair.known[0] >= 0)) >= max(_ANCHORS, _ANCHORED_SHARE * min(pair.n, pair.m))


def _propagation(pair: GraphPair, work: float, schedule: Schedule) -> list[Start]:
    """Return the start by belief propagation, or no start if its messages would be too large."""
    if not 0 < pair.graphs[pair.sparser].edge_count * max(pair.n, pair.m) <= _MOST_MESSAGES:
        return []
    steps = int(np.clip(_PROPAGATION_SHARE * work / propagation_work(pair), *_PROPAGATION_STEPS))
    return [Start("belief propagation", schedule, required=True, steps=steps)]


def _trees(pair: GraphPair) -> list[Start]:
    """Return the start that compares trees, or no start if its messages would be too large.

    The default effort pays for it up to about 1,000 edges.
    """
    if not 0 < math.prod(graph.edge_count for graph in pair.graphs) <= _MOST_TREE_MESSAGES:
        return []
    return [Start("trees", _SETTLE[1:], depth=_TREE_DEPTH, proposals=4, visits=8 * _REPAIR_VISITS, needs_repair=True)]


def _evidence_starts(
    problem: TransportProblem, pair: GraphPair, knowledge: Knowledge, dense: bool, slowly: Schedule
) -> list[Start]:
    """List the starts, with the cheap and dependable ones first. A start that lacks its input proposes nothing."""
    starts = [Start("given", _SETTLE, required=True), Start("sources", _SETTLE, required=True)]
    if knowledge.about_elements or knowledge.edge_attributes:
        starts.append(Start("isomorphism of the edges", _SETTLE, required=True))
    if knowledge.edge_attributes and is_small(problem) and problem.distortion.terms:
        starts.append(_EMBEDDING)
    first, *more = _annealing_starts(problem, 2, _SETTLE)
    if problem.tabular and dense:
        return [*starts, first._replace(required=True), *more]
    landmarks = Start("landmarks", _GROW, proposals=_ORIENTATIONS)
    is_anchored = _is_anchored(pair)
    from_known = Start("known pairs", _GROW, required=dense)
    if dense:
        work = _budget(problem, _sizes(problem)[1])
        short = Start("annealing", _SETTLE, _SHORT, required=not is_anchored)
        propagation = _propagation(pair, work, slowly)
        starts += (
            [from_known, Start("signatures", _GROW), *propagation, short] if is_anchored else [short, *propagation]
        )
        if knowledge.is_comembership:  # annealing lays any large cliques on each other; each try draws other signatures
            starts += [Start("structural signatures", _GROW_WITH_BONUS)] * 2
        return [*starts, first, landmarks, *_trees(pair), *more]
    growing = [
        Start("signatures", _GROW),
        Start("structural signatures", _GROW_WITH_BONUS),
        Start("core", _GROW, (_FOR_CORE,), most_pairs=_CORE_PAIRS),
        landmarks,
    ]
    again = growing * scaled(1, problem.options.effort)
    return [*starts, growing[0]._replace(required=True), from_known, *again[1:]]


def _fitted_to(work: float, pair: GraphPair, start: Start) -> Start:
    """Halve the start's sweeps if they would take the whole budget. Growth still runs until it stalls."""
    if pair.sweep_work * sum(stage.sweeps for stage in start.schedule) <= work:
        return start
    return start._replace(schedule=tuple(stage._replace(sweeps=-(-stage.sweeps // 2)) for stage in start.schedule))


def for_evidence(problem: TransportProblem, pair: GraphPair, knowledge: Knowledge, dense: bool) -> Plan:
    """Return the plan for `align`. ``dense`` says whether matrices over all pairs may be stored."""
    effort = problem.options.effort
    sweeps = _warm_sweeps(pair, effort)
    slowly = (*_SETTLE[:2], *(Stage(sweeps, beta, refit=place % 2 == 0) for place, beta in enumerate(_WARM)), *_QUENCH)
    visits = scaled(_REPAIR_VISITS, max(effort, 1) ** 0.5)
    briskly = (*(Stage(max(sweeps // 4, 1), beta) for beta in _WARM), *_QUENCH)
    repairs = [] if problem.tabular else [Start("repair", (_SETTLE[0], *briskly), proposals=2, visits=visits)]
    work = _budget(problem, _sizes(problem)[1])
    plan = Plan(
        work=work,
        shares=_SHARES._replace(starts=_ANCHORED_STARTS) if _is_anchored(pair) and not dense else _SHARES,
        starts=[_fitted_to(work, pair, start) for start in _evidence_starts(problem, pair, knowledge, dense, slowly)],
        repairs=repairs,
        recreation=Recreation(_RUINED, _REGROW, briskly),
        patience=scaled(1, effort),
        turns=scaled(24, effort),
        tolerance=_TOLERANCE / effort**0.5,
        quench=_QUENCH,
        bootstrap=True,
        seeks_rival=not _is_anchored(pair),
        symmetry=Start("self-symmetry", _SETTLE, _FOR_SYMMETRY) if dense else None,
        convincing=CONVINCING,
        promising=CONVINCING if _is_anchored(pair) else max(CONVINCING, PROMISING * min(pair.n, pair.m)),
        agreement=0.6,  # twins alone can part two right answers by a third
    )
    if not is_pattern(problem):
        return plan
    # The pattern sets the budget, so in a large network no start follows the embedding and the user's own.
    starts = [
        _EMBEDDING,
        *(
            start._replace(required=start.name in ("given", "sources"))
            for start in plan.starts
            if start.name != _EMBEDDING.name
        ),
    ]
    return replace(plan, work=_budget(problem, _sizes(problem)[0]), starts=starts, repairs=[], seeks_rival=False)


def after_comembership(plan: Plan, pair: GraphPair, nats: float) -> Plan:
    """Return the plan for the second pass on hypergraphs, after the first has found ``nats`` of evidence.

    Other starts are worth trying only if the first pass found nothing and no pairs are known.
    """
    seeded = Start("seeds from co-membership", _SETTLE, required=True)
    if nats < plan.promising and pair.known[0].max() < 0:
        return replace(plan, work=plan.work * _AFTER_FAILED_NODES, starts=[seeded, *plan.starts])
    given = [start for start in plan.starts if start.name in ("given", "sources", "known pairs")]
    return replace(
        plan, work=plan.work * _AFTER_NODES, starts=[seeded, *given], repairs=[], seeks_rival=False, symmetry=None
    )


def for_near_copies(plan: Plan, unshared: float, missed: float, unsettled: float) -> Plan:
    """Shorten a plan once the starts have shown that the networks are nearly identical.

    Ruin and recreate can gain at most the ``unshared`` share of the sparser network's edges. Few samples are needed,
    unless many edges are ``missed`` between matched nodes, or many pairs are still ``unsettled``.
    """
    shares = plan.shares._replace(
        recreation=plan.shares.recreation * (unshared / NEAR_COPY) ** 2,
        rivals=0.0,
        sampling=plan.shares.sampling * max((missed / NEAR_COPY) ** 3, unsettled**3, _EASY_SHARE),
    )
    recreation = plan.recreation._replace(settling=(Stage(4), *plan.quench)) if plan.bootstrap else plan.recreation
    return replace(plan, shares=shares, repairs=[], recreation=recreation)


def for_distortion(problem: TransportProblem, dense: bool) -> Plan:
    """Return the plan for `distance` and `solve`. If it is not ``dense``, the caller must supply the start."""
    effort = problem.options.effort
    schedule = (_DESCENT, *_cooling(0.8, steps=12, sweeps=2))
    if is_small(problem):
        reheats = np.resize(_REHEATS, scaled(len(_REHEATS), effort)).tolist()
        schedule = (_DESCENT, *(stage for first in reheats for stage in _cooling(first, steps=3, sweeps=1)))
    first, *more = _annealing_starts(problem, 8, schedule)
    starts = [Start("given", schedule), first._replace(required=True), *more] if dense else [Start("given", _FREEZE)]
    return Plan(
        work=_budget(problem, max(_sizes(problem)[1], 500)),
        shares=_SHARES._replace(starts=0.3, recreation=0.4, sampling=0.35),
        starts=starts,
        repairs=[],
        recreation=Recreation(ruined=0.0, growth=(), settling=_cooling(0.5, steps=12, sweeps=2)),
        patience=scaled(1, effort),
        turns=scaled(16, effort),
        tolerance=_TOLERANCE / effort**0.5,
        quench=_FREEZE,
        bootstrap=False,
        seeks_rival=False,
        symmetry=None,
        convincing=-np.inf,
        promising=-np.inf,
        agreement=0.8,  # no score is convincing by itself here, so two starts must agree more closely
    )
