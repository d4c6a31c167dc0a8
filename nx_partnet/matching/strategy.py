"""The one place that looks at sizes, and says how ``auto`` spends its time."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TypeVar

import numpy as np

from ..model.checks import Array
from ..problems.knowledge import Knowledge
from ..problems.match import Eagerness
from ..problems.solution import CONVINCING
from ..problems.transport import TransportProblem
from ..transport.annealing import AnnealingSchedule
from ..transport.plan import is_small
from .chain import Stage
from .search import seeds, starts
from .search.embedding import Tolerance
from .search.propagation import Beliefs, propagated
from .search.starts import Start

_Item = TypeVar("_Item")

# Sizes, in pairs of elements.
DENSE_UP_TO = 3000 * 3000  # beyond, annealing a whole coupling takes longer than growing a matching from seeds
_MORE_STARTS_UP_TO = 1600 * 1600  # a dense start takes under half a second
_ALL_STARTS_UP_TO = 450 * 450  # a dense start takes a few hundredths of a second
_SMALL = 40 * 40  # a whole start runs inside one kernel
_ANCHORS_UP_TO = 100 * 100  # a partial problem can try a start from every partner of one element
_TWO_DESCENTS_UP_TO = 500 * 500  # an exact descent is cheap enough to repeat from a second start
_PATTERN, _PATTERN_PAIRS = 100, 5e7  # a pattern has up to 100 elements, and half as many as the other network
_BYTES_PER_PAIR, _BYTES_PER_PAIR_EXACT, _LARGEST_EXACT = 40, 96, 4e9

# Work, in visits to an edge; one takes about 5 ns.
_WORK_PER_NODE, _WORK_PER_CALL = 300, 2e4  # what a sweep spends besides
_WORK_PER_ENTRY = 10  # of a full table, where each row weighs up that many others
_WORK_PER_SWEEP, _WORK_PER_EDGE = 3e7, 8  # hubs are looked through for as long as a sweep stays within either
_SMALL_SWEEP, _LARGE_SWEEP = 6e6, 8e7  # beyond these, two starts are all that is affordable, and then one
_LANES = 2  # it does not follow the threads, so that results do not either
_SLOW_WORK = 6e7  # for annealing a matching
_PLAIN_WORK, _THOROUGH_WORK = 3e7, 1.2e9  # for each chain of draws
_THOROUGH_WORK_PER_NODE = 2e6  # if that is less; nobody expects to wait for small networks
_PLAIN_WORK_PER_PAIR = 25  # if that is more; it is a tenth of what the dense starts have cost already
_MESSAGES = 1e7  # of belief propagation: edges of one network times nodes of the other
_EMBEDDING_WORK = 8e7  # for each tolerance, at most
_EMBEDDING_WORK_PER_EDGE, _EMBEDDING_WORK_PER_CUBE = 200, 600  # of the larger network; of the smaller one's size
_ORBITS_UP_TO = 200_000  # nodes; beyond, finding them would cost seconds, and sampling covers twins anyway

# Dense starts go two to a round, one for each of two threads. They differ in what they fail on.
_ALL_STARTS, _MORE_STARTS = 8, 4
_FIRST_RECIPES = (
    AnnealingSchedule(30, 2.0, 5, 2),
    AnnealingSchedule(30, 1.0, 5, 2, degree_power=0.25, weight_power=0.5),
)
_MORE_RECIPES = (AnnealingSchedule(30, 2.0, 5, 0.7, noise=0.1), AnnealingSchedule(20, 0.5, 1, 1.0, saturation=1.0))
_SLOW_RECIPES = (AnnealingSchedule(80, 1.5, 4, 0.2, noise=1.0), AnnealingSchedule(60, 0.5, 5, 1.0, weight_power=0.0))
_NOISY_RECIPES = (AnnealingSchedule(30, 2.0, 5, 0.0, noise=4.0), AnnealingSchedule(100, 2.0, 4, 0.3, noise=1.0))
_TABLE_RECIPES = (AnnealingSchedule(40, 1.0, 1000, 0.0, noise=0.01), AnnealingSchedule(40, 3.0, 1000, 1.0))
_NOISY_TABLE_RECIPES = tuple(AnnealingSchedule(40, 3.0, 1000, guidance, noise=2.0) for guidance in (0.0, 0.3))
# Near copies need no more, since sweeps finish the job more cheaply. Flattening keeps cliques from freezing.
_GLANCES = (
    AnnealingSchedule(8, 2.5, 7, 2, degree_power=0.12),
    AnnealingSchedule(8, 2.5, 7, 2, degree_power=0.25, weight_power=0.5),
)
_MIRROR_RECIPES = (_FIRST_RECIPES[0], _MORE_RECIPES[1])
_COUPLING_RECIPES = 6  # the rest do not repay the exact descents that they lead to
_REPAIR_RECIPE = AnnealingSchedule(
    15, 0.5, 1, 0.5, saturation=1.0
)  # warm throughout, so that it sees along chains of edges
_REPAIRS = 6  # rounds of them, at most
_REPAIR_SHARES, _REPAIR_DOUBT = (0.5, 0.7), 2.5  # wrong regions are large; the doubt is about one edge's worth
_BELIEFS = Beliefs(steps=25, kept=0.9, guidance=2.5)
_CORE, _CORE_RECIPE = 1000, AnnealingSchedule(30, 1.5, 5, 2, degree_power=0.15)  # a core costs a dense start
_POOL = 5000  # nodes whose signatures are compared, all with all
_ORIENTATIONS = 4  # of the landmarks; a rectangle has as many symmetries
# An exact copy of a pattern gets most of the work. The last tolerance allows anything.
_TOLERANCES = (
    Tolerance(0.1, 2.0, induced=True),
    Tolerance(0.5, 4.0),
    *(Tolerance(faults, 0.5) for faults in (1.5, 2.5, 4.5, 8.5, 16.5, 1e4)),
)

# Stages by evidence. Coldness 1 is the model's own, and a threshold is in nats.
_EAGER = Eagerness(0.7)  # a growing matching misses edges for its own errors, so a miss must not count for much
_GUIDED = _EAGER._replace(guided=True)  # not at first: seeds are chosen for alike surroundings, and would mislead
_QUENCH = (Stage(2, 2.0),)
_SETTLE = (Stage(4, threshold=0.0, refit=True), Stage(4, refit=True), Stage(4, refit=True), *_QUENCH)
_GROW = (
    Stage(2, threshold=6.0, refit=True, eager=_EAGER),
    Stage(2, threshold=4.0),
    Stage(4, threshold=4.0, refit=True, eager=_GUIDED),
    Stage(2, threshold=2.0, refit=True, eager=_GUIDED),
    *_SETTLE,
)
# Bold terms add about 4 nats to a pair. They slow a sweep by half, so they wait for the second round.
_BOLD = _GUIDED._replace(bold=True)
_GROW_BOLDLY = (_GROW[0]._replace(threshold=10.0, eager=_BOLD), Stage(2, threshold=8.0), *_GROW[2:])
_BY_SHARED_EDGES = Eagerness(0.05, guided=True)  # a patch is regrown among pairs that may well be wrong
_REGROW = (Stage(2, threshold=4.0), Stage(2, threshold=2.0), Stage(2, threshold=0.0))
_WARMTHS, _SWEEPS_PER_WARMTH = (0.8, 0.85, 0.9, 1.0), 50  # just warm enough to melt what is wrong, and not the rest

# Stages by distortion. A good matching melts at a coldness of about 0.5, and is frozen at 3.
_MELTING, _WARM, _FROZEN, _COOLING_STEPS, _COOLING_SWEEPS = 0.5, 0.8, 3.0, 12, 48
_REHEATS, _SWEEPS_PER_REHEAT = (0.7, 0.6, 0.6, 0.5, 0.4, 0.2, 0.1, 0.05), 3  # the last ones shuffle outright
_CLOSE_AGREEMENT = 0.8  # no score is convincing by itself here, so two starts must agree more closely
_DESCENT = Stage(4, 1e3, kept=True)  # no move is uphill
_FREEZE = (Stage(2, 4.0), _DESCENT)
COMPLETION = (Stage(4, 1.0), *_FREEZE)


@dataclass(frozen=True)
class Sampling:
    """Chains take turns. In each turn a chain is offered regions of rivals and of a regrown matching, and draws."""

    turns: int  # with 0, only the nodes that the search left unsettled are drawn
    most_turns: int = 0  # a turn that still climbs earns another, up to so many
    progress: float = 0.05  # nats per node, from which a turn counts as climbing
    chains: int = 2  # it does not follow the threads, so that results do not either
    offers: int = 4  # the best rivals; later ones are rarely right anywhere
    loosened: float = 0.3  # the share of pairs that is dropped and grown again
    eager: Eagerness = _BY_SHARED_EDGES
    regrowth: Sequence[Stage] = _REGROW
    resettling: Sequence[Stage] = (Stage(4), *_QUENCH)
    bootstrap: bool = False  # whether each turn draws under new random weights of the edges
    anew: bool = False  # whether to begin again if a chain finds a far better basin, which most draws then missed
    draws: int = 6
    draw: Stage = Stage(2)
    quench: Sequence[Stage] = _QUENCH


_PLAIN = Sampling(turns=8, most_turns=24)
_THOROUGH = Sampling(turns=24, most_turns=56, bootstrap=True, draws=3)
_AROUND_PATTERN = Sampling(turns=6, progress=math.inf, loosened=0.0, regrowth=())
_PLAIN_COOLING = Sampling(turns=2, most_turns=12, loosened=0.0, regrowth=(), draws=3, quench=_FREEZE)
_THOROUGH_COOLING = replace(_PLAIN_COOLING, turns=12, most_turns=32)
_THOROUGH_COOLING_WORK = _THOROUGH_WORK / 10  # a distance is asked for by the thousand


@dataclass(frozen=True)
class Strategy:
    """For the matching engine.

    ``rounds`` of starts are tried in order, until the best two rivals agree and are convincing. The answer is
    *plain* if they agree and the networks are nearly copies. If it is not, ``repairs`` are repeated for as long as
    they climb, and sampling is ``thorough``. ``mirrors`` come last.
    """

    reach: int  # a node with more neighbours is a hub
    rounds: Sequence[Sequence[Start]]
    plain: Sampling
    thorough: Sampling
    repairs: Sequence[Start] = ()
    mirrors: Sequence[Start] = ()
    tolerances: Sequence[Tolerance] = ()  # under which the smaller network is embedded in the other, before all else
    lanes: int = 1  # threads that share each sweep of a lone start; with several, it stops growing once nearly whole
    least_rounds: int = 1
    doubtful_rounds: int = 1  # are tried in any case, unless the answer is plain
    most_repairs: int = 0
    patience: int = 1  # repairs that may fail to climb
    progress: float = 0.01  # nats per node, from which a repair counts as climbing
    agreement: float = 0.6  # the share of pairs in common; twins alone can part two right answers by a third
    same: float = 0.75  # the share from which two rivals are one basin
    shared: float = 0.85  # of the sparser network's edges, in near copies
    allowance: float = 1.0  # nats per pair that the score misses, since it counts one of many equal partners
    convincing: float = CONVINCING
    orbits: bool = True


def is_pattern(problem: TransportProblem) -> bool:
    n, m = sorted(sum(network.sizes) for network in (problem.distortion.P, problem.distortion.Q))
    return n <= min(_PATTERN, m / 2) and n * m <= _PATTERN_PAIRS and not problem.tabular


def _times(effort: float, count: int) -> int:
    return math.ceil(effort * count - 1e-9)


def _repeated(items: Sequence[_Item], count: int) -> list[_Item]:
    return list(itertools.islice(itertools.cycle(items), count))


def _recipes(problem: TransportProblem, most: int = _ALL_STARTS) -> list[AnnealingSchedule]:
    """The most dependable first. Smaller problems can afford more of them, up to ``most`` at the usual effort."""
    entries, effort = problem.distortion.entries, problem.options.effort
    more = _MORE_STARTS if entries < _MORE_STARTS_UP_TO and not problem.tabular else len(_FIRST_RECIPES)
    count = _ALL_STARTS if entries < _ALL_STARTS_UP_TO else more
    listed = itertools.chain(_FIRST_RECIPES, _MORE_RECIPES, _SLOW_RECIPES, itertools.cycle(_NOISY_RECIPES))
    if problem.tabular:
        listed = itertools.chain(_TABLE_RECIPES, itertools.cycle(_NOISY_TABLE_RECIPES))
    wanted = itertools.islice(listed, 2 * _times(effort, min(count, most) // 2))
    return [recipe._replace(steps=_times(min(effort, 1) ** 0.5, recipe.steps)) for recipe in wanted]


def _unconstrained(problem: TransportProblem) -> bool:
    return all(c.balanced for c in problem.constraints) and not problem.options.known


def wants_matching(problem: TransportProblem) -> bool:
    """Whether the least distortion is sought along edges. Small networks and full tables are quicker as a whole."""
    whole = _unconstrained(problem) and (is_small(problem) or problem.tabular)
    return problem.one_to_one and bool(problem.distortion.terms) and not whole


def _degrees(problem: TransportProblem, side: int) -> Array:
    """About how many neighbours each element has."""
    counts = [np.zeros(shape[side]) for shape in problem.distortion.shapes]
    for term in problem.distortion.terms:
        counts[term.i] += np.diff((term.B if side else term.A).csr[0])
    return np.concatenate(counts)


def _sweep(problem: TransportProblem) -> tuple[int, float]:
    """The reach, and the work of a sweep with it."""
    distortion = problem.distortion
    nodes = max(sum(distortion.P.sizes), sum(distortion.Q.sizes))
    besides = _WORK_PER_CALL + _WORK_PER_NODE * nodes
    if problem.tabular:  # every node is a hub
        entries = sum(t.A.shape[0] * t.B.shape[1] * t.weight for t in distortion.terms)
        return 0, _WORK_PER_ENTRY * entries + besides
    degrees = np.sort(np.concatenate([_degrees(problem, side) for side in (0, 1)]))
    work = np.cumsum(degrees**2) / 2
    last = max(int(np.searchsorted(work, max(_WORK_PER_SWEEP, _WORK_PER_EDGE * degrees.sum() / 2))) - 1, 0)
    reach = int(degrees[last]) - int(last + 1 < degrees.size and degrees[last + 1] == degrees[last])
    return 2 * nodes if last + 1 == degrees.size else reach, float(work[last]) + besides


def _afforded(plan: Sampling, budget: float, utmost: float, work: float, effort: float) -> Sampling:
    """With the turns that ``budget`` pays for, but at least one if the ``utmost`` for climbing pays for several."""
    stages = (*plan.regrowth, *plan.resettling, *plan.quench, *[plan.draw] * plan.draws)
    turns, longest = (int(effort * total / work / sum(stage.sweeps for stage in stages)) for total in (budget, utmost))
    turns = min(max(turns, longest > 2), _times(effort, plan.turns))
    return replace(plan, turns=turns, most_turns=min(longest, _times(effort, plan.most_turns)))


def _annealing(
    problem: TransportProblem, recipes: Sequence[AnnealingSchedule], stages: Sequence[Stage]
) -> list[list[Start]]:
    """Rounds of dense starts."""
    if not problem.distortion.terms:
        return [[Start("labels", starts.by_labels, stages)]]
    # Every other start goes by structure alone, in case the attributes are useless.
    listed = [
        Start("annealing", partial(starts.annealed, recipe, place % 2 == 0), stages)
        for place, recipe in enumerate(recipes)
    ]
    return [listed[place : place + 2] for place in range(0, len(listed), 2)]


def _given(problem: TransportProblem, stages: Sequence[Stage]) -> list[Start]:
    return [Start("given", starts.given, stages)] if problem.options.init else []


_KNOWN = Start("known pairs", starts.known, _GROW)
_SIGNATURE = Start("signature", partial(seeds.by_signature, _POOL, True), _GROW)
_LANDMARKS = Start("landmarks", partial(seeds.by_landmarks, _ORIENTATIONS), _GROW)


def _sparse_rounds(known: list[Start], hinted: list[Start], work: float) -> list[list[Start]]:
    bold = Start("bold signature", partial(seeds.by_signature, _POOL, False), _GROW_BOLDLY)
    core = Start("core", partial(seeds.by_core, _CORE, _CORE_RECIPE), _GROW)
    if work > _LARGE_SWEEP:
        return [known or [_SIGNATURE]]
    if work > _SMALL_SWEEP:
        return [[_SIGNATURE, *known]] if known else [[_SIGNATURE], [core]]
    if known:
        return [[_SIGNATURE, *known], [bold, core], [_LANDMARKS]]
    return [[_SIGNATURE, core, *hinted], [bold], [_LANDMARKS]]


def _propagation(problem: TransportProblem, stages: Sequence[Stage]) -> list[Start]:
    distortion = problem.distortion
    edges = min(sum(term.A.nonzeros for term in distortion.terms), sum(term.B.nonzeros for term in distortion.terms))
    affordable = 0 < edges * max(sum(distortion.P.sizes), sum(distortion.Q.sizes)) <= _MESSAGES
    return [Start("propagation", partial(propagated, _BELIEFS), stages)] * affordable


def _tolerances(problem: TransportProblem) -> list[Tolerance]:
    edges = max(sum(block.nonzeros for block in side) for side in zip(*problem.distortion.blocks.values()))
    size = min(sum(problem.distortion.P.sizes), sum(problem.distortion.Q.sizes))
    work = min(_EMBEDDING_WORK_PER_EDGE * edges + _EMBEDDING_WORK_PER_CUBE * size**3, _EMBEDDING_WORK)
    return [tolerance._replace(work=tolerance.work * work * problem.options.effort) for tolerance in _TOLERANCES]


def starting_from(chosen: Strategy, matches: list[Array]) -> Strategy:
    first, *later = chosen.rounds
    return replace(chosen, rounds=[[*first, Start("exact", lambda _: matches, _SETTLE)], *later])


def for_evidence(problem: TransportProblem, as_sparse: bool, knowledge: Knowledge) -> Strategy:
    (reach, work), distortion, effort = _sweep(problem), problem.distortion, problem.options.effort
    known = [_KNOWN] if problem.options.known else []
    hinted = known or [_KNOWN] * knowledge.about_elements  # alike attributes are seeds too
    sweeps = int(np.clip(_SLOW_WORK * min(effort, 1) / work / len(_WARMTHS), 1, _SWEEPS_PER_WARMTH))
    slow = (*_SETTLE[:2], *(Stage(sweeps, coldness, refit=True) for coldness in _WARMTHS), *_QUENCH)
    brisk = (*(Stage(max(sweeps // len(_WARMTHS), 1), coldness) for coldness in _WARMTHS), *_QUENCH)
    nodes, per_pair = (sum(distortion.P.sizes), sum(distortion.Q.sizes)), 0 if as_sparse else _PLAIN_WORK_PER_PAIR
    utmost = min(_THOROUGH_WORK, _THOROUGH_WORK_PER_NODE * max(nodes))
    plain = _afforded(_PLAIN, max(_PLAIN_WORK, per_pair * distortion.entries), utmost, work, effort)
    thorough = _afforded(replace(_THOROUGH, resettling=brisk), utmost, utmost, work, effort)
    chosen = Strategy(reach, [], plain, thorough, orbits=max(nodes) <= _ORBITS_UP_TO)
    if distortion.terms and (is_pattern(problem) or (is_small(problem) and knowledge.edge_attributes)):
        chosen = replace(chosen, tolerances=_tolerances(problem))
        if as_sparse or max(nodes) ** 2 >= _ALL_STARTS_UP_TO:  # a soft start would only lay the pattern on the hubs
            plan = replace(_AROUND_PATTERN, turns=_times(effort, _AROUND_PATTERN.turns))
            return replace(chosen, rounds=[known + _given(problem, _SETTLE)], plain=plan, thorough=plan)
    if as_sparse:
        rounds = _sparse_rounds(known, hinted, work / effort) * _times(effort, 1)
    else:
        rounds = _annealing(problem, _recipes(problem) if problem.tabular else _recipes(problem, 2), _SETTLE)
    rounds[0] = rounds[0] + _given(problem, _SETTLE)
    chosen = replace(chosen, rounds=rounds, doubtful_rounds=_times(effort, 1))
    if as_sparse or problem.tabular:
        dear = as_sparse and work / effort > _SMALL_SWEEP
        return replace(chosen, lanes=_LANES if dear else 1)
    rounds.insert(1, [*hinted, *_propagation(problem, slow), _LANDMARKS])
    repairs = [
        Start("repair", partial(starts.repaired, _REPAIR_RECIPE, share, _REPAIR_DOUBT), slow)
        for share in _REPAIR_SHARES
    ]
    chosen = replace(chosen, repairs=repairs, most_repairs=_times(effort, _REPAIRS), patience=_times(effort, 1))
    if max(nodes) ** 2 >= _ALL_STARTS_UP_TO:
        glance = [*_annealing(problem, _GLANCES, _SETTLE)[0], *_given(problem, _SETTLE)]
        return replace(chosen, rounds=[glance, *rounds], doubtful_rounds=chosen.doubtful_rounds + 1)
    mirrors = [Start("mirror", partial(starts.mirrored, recipe), _SETTLE) for recipe in _MIRROR_RECIPES]
    return replace(chosen, mirrors=mirrors, doubtful_rounds=len(rounds), thorough=replace(thorough, anew=True))


@cache
def _cooling(sweeps: int, warmest: float) -> tuple[Stage, ...]:
    steps = np.geomspace(warmest, _FROZEN, min(sweeps, _COOLING_STEPS)).tolist()
    return *(Stage(sweeps // len(steps), coldness, refit=not place) for place, coldness in enumerate(steps)), _DESCENT


def for_distortion(problem: TransportProblem, found: Array | None = None) -> Strategy:
    """``found`` is a matching to start from, where couplings are sparse."""
    (reach, work), nodes, effort = _sweep(problem), sum(problem.distortion.P.sizes), problem.options.effort
    sweeps = int(np.clip(_PLAIN_WORK / work, _DESCENT.sweeps, _COOLING_SWEEPS))
    warmths = _repeated(_REHEATS, _times(effort, len(_REHEATS)))
    reheats = [stage for warmest in warmths for stage in _cooling(_SWEEPS_PER_REHEAT, warmest)]
    stages = (_DESCENT, *(reheats if is_small(problem) else _cooling(sweeps, _WARM)))
    if found is not None:
        rounds = [[Start("evidence", lambda _: [found], _FREEZE)]]
    else:
        rounds = _annealing(problem, _recipes(problem), stages)
    rounds[0] = rounds[0] + _given(problem, stages)
    plain, thorough = (
        _afforded(replace(plan, resettling=_cooling(sweeps, _MELTING)), budget, _THOROUGH_WORK, work, effort)
        for plan, budget in ((_PLAIN_COOLING, _PLAIN_WORK), (_THOROUGH_COOLING, _THOROUGH_COOLING_WORK))
    )
    orbits = nodes <= _ORBITS_UP_TO
    chosen = Strategy(
        reach, rounds, plain, thorough, agreement=_CLOSE_AGREEMENT, shared=0.0, convincing=-np.inf, orbits=orbits
    )
    return replace(chosen, least_rounds=_times(effort, 1))
