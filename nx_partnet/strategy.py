"""The one place that looks at sizes, and says how ``auto`` spends its time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from .matching import seeds, starts
from .matching.chain import Stage
from .matching.propagation import Beliefs, propagated
from .matching.starts import Start
from .model import memory
from .model.checks import Array
from .problems.evidence import CONVINCING
from .problems.transport import TransportProblem
from .transport.annealing import Recipe

# Sizes, in pairs of elements.
DENSE_UP_TO = 3000 * 3000  # beyond, annealing a whole coupling takes longer than growing a matching from seeds
_MORE_STARTS_UP_TO = 1600 * 1600  # a dense start takes under half a second
_ALL_STARTS_UP_TO = 450 * 450  # a dense start takes a few hundredths of a second
_SMALL = 40 * 40  # a whole start runs inside one kernel
_ANCHORS_UP_TO = 100 * 100  # a partial problem can try a start from every partner of one element
_TWO_DESCENTS_UP_TO = 500 * 500  # an exact descent is cheap enough to repeat from a second start
_BYTES_PER_PAIR, _BYTES_PER_PAIR_EXACT, _LARGEST_EXACT = 40, 96, 4e9

# Work, in visits to an edge; one takes about 5 ns.
_WORK_PER_NODE = 300  # what a sweep spends on a node besides
_WORK_PER_SWEEP, _WORK_PER_EDGE = 3e7, 8  # hubs are looked through for as long as a sweep stays within either
_LARGE_SWEEP = 8e7  # beyond, one start is all that is affordable
_PLAIN_WORK, _THOROUGH_WORK = 3e7, 1.2e9  # for each of two chains of draws
_SLOW_WORK = 6e7
_MESSAGES = 1e7  # of belief propagation: edges of one network times nodes of the other
_ORBITS_UP_TO = 200_000  # nodes; beyond, finding them would cost seconds, and sampling covers twins anyway

_FIRST_RECIPES = (Recipe(30, 2.0, 5, 2), Recipe(30, 1.0, 5, 2, flatten=0.25, compress=0.5))
_MORE_RECIPES = (Recipe(30, 2.0, 5, 0.7, noise=0.1), Recipe(20, 0.5, 1, 1.0, saturation=1.0))
_SLOW_RECIPES = (Recipe(80, 1.5, 4, 0.2, noise=1.0), Recipe(60, 0.5, 5, 1.0, compress=0.0))
_NOISY_RECIPES = (Recipe(30, 2.0, 5, 0.0, noise=4.0), Recipe(100, 2.0, 4, 0.3, noise=1.0))
_TABLE_RECIPES = (Recipe(40, 1.0, 1000, 0.0, noise=0.01), Recipe(40, 3.0, 1000, 1.0))
_NOISY_TABLE_RECIPES = tuple(Recipe(40, 3.0, 1000, guidance, noise=2.0) for guidance in (0.0, 0.3) * 3)
_CORE, _CORE_RECIPE, _POOL = 1000, Recipe(30, 1.5, 5, 2, flatten=0.15), 5000
_RECONCILING = Recipe(15, 0.5, 1, 0.5, saturation=1.0)
_BELIEFS = Beliefs(steps=25, kept=0.9, guidance=2.5)

_TURNS = 24
EXP = {"bootstrap": True}
_QUENCH = (Stage(2, 2.0),)
_SETTLE = (Stage(4, threshold=0.0, refit=True), Stage(4, refit=True), Stage(4, refit=True), *_QUENCH)
_GROW = (
    Stage(2, threshold=6.0, refit=True, eager=0.7, held=True),
    Stage(2, threshold=4.0),
    Stage(4, threshold=4.0, refit=True, eager=0.7),
    Stage(2, threshold=2.0, refit=True, eager=0.7),
    *_SETTLE,
)
_REGROW = (Stage(2, threshold=4.0), Stage(2, threshold=2.0), Stage(2, threshold=0.0))
_RESETTLE = (Stage(4), *_QUENCH)
_FREEZE = (Stage(2, 4.0), Stage(4, 1e3))  # no further move is uphill
COMPLETION = (Stage(4, 1.0), *_FREEZE)


@dataclass(frozen=True)
class Sampling:
    """Each of some chains takes turns. In each it is offered rivals and a regrown matching, and then draws."""

    chains: int
    turns: int
    most_turns: int = 0
    progress: float = 0.05
    bootstrap: bool = False
    offers: int = 2
    loosened: float = 0.3
    eager: float = 0.05
    regrowth: Sequence[Stage] = _REGROW
    resettling: Sequence[Stage] = _RESETTLE
    draws: int = 3
    draw: Stage = Stage(2)
    quench: Sequence[Stage] = _QUENCH


@dataclass(frozen=True)
class Strategy:
    """For the matching engine.

    Rounds of starts are tried in order. From ``least_rounds`` on, the search ends once the best two rivals have the
    share ``agreement`` in common. Sampling is ``plain`` if the best also keeps the share ``shared`` of the sparser
    network's edges, and ``thorough`` otherwise.
    """

    reach: int  # a node with more neighbours is a hub
    rounds: Sequence[Sequence[Start]]
    plain: Sampling
    thorough: Sampling
    least_rounds: int = 1
    doubtful_rounds: int = 1
    agreement: float = 0.6
    shared: float = 0.85
    convincing: float = CONVINCING
    orbits: bool = True


@dataclass(frozen=True)
class Descent:
    """For measures that no matching satisfies: soft starts, and how many of the best are descended from."""

    recipes: Sequence[Recipe]  # none if the problem is small
    descents: int
    anchored: bool


def wants_sparse(problem: TransportProblem) -> bool:
    """Whether to use sparse couplings. Dense ones that would not fit are refused here, before any work."""
    options, distortion = problem.options, problem.distortion
    size = distortion.entries * (
        _BYTES_PER_PAIR if options.method == "auto" and problem.one_to_one else _BYTES_PER_PAIR_EXACT
    )
    if options.sparse is not None or options.method != "auto":
        wanted = bool(options.sparse)
    else:
        too_large = problem.one_to_one or size > _LARGEST_EXACT or not memory.fits(size)
        wanted = bool(distortion.terms) and not problem.tabular and distortion.entries > DENSE_UP_TO and too_large
    if not wanted:
        way_out = "method='auto' with sparse=True keeps a few candidates per element instead"
        memory.require(size, f"method={options.method!r} on dense couplings of shapes {distortion.shapes}", way_out)
    return wanted


def is_small(problem: TransportProblem) -> bool:
    distortion = problem.distortion
    return distortion.entries <= _SMALL and sum(distortion.P.sizes) * sum(distortion.Q.sizes) <= 4 * _SMALL


def _recipes(problem: TransportProblem) -> list[Recipe]:
    """The most dependable first. Smaller problems can afford more of them."""
    entries = problem.distortion.entries
    if problem.tabular:
        return [*_TABLE_RECIPES, *_NOISY_TABLE_RECIPES * (entries < _ALL_STARTS_UP_TO)]
    more = [
        *_MORE_RECIPES * (entries < _MORE_STARTS_UP_TO),
        *(_SLOW_RECIPES + _NOISY_RECIPES) * (entries < _ALL_STARTS_UP_TO),
    ]
    return [*_FIRST_RECIPES, *more]


def _compilable(problem: TransportProblem) -> bool:
    return is_small(problem) and all(c.balanced for c in problem.constraints) and not problem.options.known


def for_couplings(problem: TransportProblem) -> Descent:
    entries = problem.distortion.entries
    recipes = [] if _compilable(problem) else _recipes(problem)[:6]
    return Descent(recipes, 2 if entries <= _TWO_DESCENTS_UP_TO else 1, entries <= _ANCHORS_UP_TO)


def _degrees(problem: TransportProblem, side: int) -> Array:
    """About how many neighbours each element has."""
    counts = [np.zeros(shape[side]) for shape in problem.distortion.shapes]
    for term in problem.distortion.terms:
        counts[term.i] += np.diff((term.B if side else term.A).csr[0])
    return np.concatenate(counts)


def _effort(problem: TransportProblem) -> tuple[int, float]:
    """The reach, and the work of a sweep with it."""
    distortion = problem.distortion
    nodes = max(sum(distortion.P.sizes), sum(distortion.Q.sizes))
    if problem.tabular:  # every node is a hub, and weighs up ten others
        return 0, 10 * sum(t.A.shape[0] * t.B.shape[1] * t.weight for t in distortion.terms) + _WORK_PER_NODE * nodes
    degrees = np.sort(np.concatenate([_degrees(problem, side) for side in (0, 1)]))
    work = np.cumsum(degrees**2) / 2
    last = max(int(np.searchsorted(work, max(_WORK_PER_SWEEP, _WORK_PER_EDGE * degrees.sum() / 2))) - 1, 0)
    reach = int(degrees[last]) - int(last + 1 < degrees.size and degrees[last + 1] == degrees[last])
    return 2 * nodes if last + 1 == degrees.size else reach, float(work[last]) + _WORK_PER_NODE * nodes


def _turns(budget: float, work: float, most: int, plan: Sampling) -> Sampling:
    """As many turns as the budget allows, and more for as long as they climb."""
    sweeps = (
        sum(stage.sweeps for stage in (*plan.regrowth, *plan.resettling, *plan.quench)) + plan.draws * plan.draw.sweeps
    )
    turns, longest = (int(total / work / sweeps) for total in (budget, _THOROUGH_WORK))
    return replace(plan, turns=min(max(turns, longest > 2), most), most_turns=min(longest, 2 * most + 8))


def _dense_rounds(problem: TransportProblem, stages: Sequence[Stage], later: Sequence[Stage]) -> list[list[Start]]:
    if not problem.distortion.terms:
        return [[Start("labels", starts.by_labels, stages)]]
    # Every other start goes by structure alone, in case the attributes are useless.
    listed = [
        Start("annealing", partial(starts.annealed, recipe, place % 2 == 0), later if place > 1 else stages)
        for place, recipe in enumerate(_recipes(problem))
    ]
    return [listed[first : first + 2] for first in range(0, len(listed), 2)]


def _given(problem: TransportProblem, stages: Sequence[Stage]) -> list[Start]:
    return [Start("given", starts.given, stages)] if problem.options.init else []


def for_evidence(problem: TransportProblem, as_sparse: bool) -> Strategy:
    (reach, work), distortion = _effort(problem), problem.distortion
    known = [Start("known", starts.known, _GROW)] if problem.options.known else []
    landmarks = [Start("landmarks", partial(seeds.by_landmarks, 4), _GROW)]
    least_rounds = doubtful_rounds = 1
    sweeps = int(np.clip(_SLOW_WORK / work, 4, 200))
    anneal = (*(Stage(max(sweeps // 4, 1), c, refit=True) for c in (0.8, 0.85, 0.9, 1.0)), *_QUENCH)
    slow = (*_SETTLE[:2], *anneal)
    if as_sparse:
        signature, plain_signature = (
            Start("signature", partial(seeds.by_signature, _POOL, g), _GROW) for g in (True, False)
        )
        core = Start("core", partial(seeds.by_core, _CORE, _CORE_RECIPE, False), _GROW)
        wide = Start("wide core", partial(seeds.by_core, 3 * _CORE, _CORE_RECIPE, False), _GROW)
        rounds = [[signature, *(known or [core])]]
        rounds += (
            [[plain_signature, *[core] * len(known)], landmarks, [wide] * (not known)]
            if work < _WORK_PER_SWEEP / 5
            else []
        )
        rounds = [[*known, signature][:1]] if work > _LARGE_SWEEP else rounds
    else:
        rounds = _dense_rounds(problem, _SETTLE, slow)
        if not problem.tabular:
            edges = [sum(block.nonzeros for block in side) for side in zip(*(t[2:4] for t in distortion.terms))]
            messages = min(edges) * max(sum(distortion.P.sizes), sum(distortion.Q.sizes))
            beliefs = [Start("propagation", partial(propagated, _BELIEFS), slow)] * (0 < messages <= _MESSAGES)
            rounds.insert(2, known + beliefs + landmarks)
            rounds += [
                [Start("reconciling", partial(starts.reconciled, _RECONCILING, count, 3.0), slow) for count in (1, 3)]
            ]
            if distortion.entries < _ALL_STARTS_UP_TO:
                mirror = [Start("mirror", partial(starts.mirrored, _FIRST_RECIPES[0]), _SETTLE)]
                rounds = [rounds[0], mirror, *rounds[1:], mirror]
                least_rounds, doubtful_rounds = 2, len(rounds)
    rounds[0] = rounds[0] + _given(problem, _SETTLE)
    sampling = Sampling(chains=2, turns=1)
    plain = _turns(_PLAIN_WORK, work, 8, sampling)
    thorough = _turns(
        _THOROUGH_WORK,
        work,
        _TURNS,
        replace(
            sampling, resettling=tuple(s._replace(sweeps=max(s.sweeps // 4, 1)) for s in anneal[:-1]) + _QUENCH, **EXP
        ),
    )
    nodes = sum(distortion.P.sizes)
    return Strategy(reach, rounds, plain, thorough, least_rounds, doubtful_rounds, orbits=nodes <= _ORBITS_UP_TO)


@cache
def _cooling(sweeps: int, hottest: float, coldest: float) -> tuple[Stage, ...]:
    steps = np.geomspace(hottest, coldest, min(sweeps, 12)).tolist()
    return (*(Stage(sweeps // len(steps), coldness, refit=not place) for place, coldness in enumerate(steps)), *_FREEZE)


def for_distortion(problem: TransportProblem, found: Array | None = None) -> Strategy:
    """``found`` is a matching to start from, where couplings are sparse."""
    (reach, work), nodes = _effort(problem), sum(problem.distortion.P.sizes)
    sweeps = int(np.clip(_PLAIN_WORK / work, 4, 48))
    if found is not None:
        rounds = [[Start("evidence", lambda _: [found], _FREEZE)]]
    elif _compilable(problem) and problem.distortion.terms:
        rounds = [[Start("compiled", starts.compiled, _cooling(36, 0.3, 3.0))]]
    else:
        rounds = _dense_rounds(problem, *[_cooling(sweeps, 0.8, 1.5)] * 2)
    rounds[0] = rounds[0] + _given(problem, _FREEZE)
    sampling = Sampling(2, 1, loosened=0.0, regrowth=(), resettling=_cooling(sweeps, 0.4, 2.0), quench=_FREEZE)
    plain, thorough = _turns(_PLAIN_WORK, work, 2, sampling), _turns(_THOROUGH_WORK / 10, work, 12, sampling)
    if _compilable(problem):
        plain = thorough = replace(sampling, chains=0)
    return Strategy(
        reach,
        rounds,
        plain,
        thorough,
        agreement=0.8,
        shared=0.0,
        convincing=-np.inf,
        orbits=not _compilable(problem) and nodes <= _ORBITS_UP_TO,
    )
