"""`solve`: the user's options and names go in, and an `Alignment` comes out."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import networkx as nx
import numpy as np

from ..adapters.foreign import is_container
from ..matching import driver
from ..model import checks
from ..model.checks import Array, Matrix
from ..model.couplings import from_entries
from ..model.indexed import is_frame, is_pandas, pairs_in
from ..model.network import PartitionedNetwork
from ..problems import options
from ..problems.canonical import Frame
from ..problems.distortion import Distortion
from ..problems.options import Options
from ..problems.solution import Solution, Tick
from ..results.alignment import Alignment, ConvergenceWarning, from_saved
from ..results.storage import Saved
from ..transport import batches
from ..transport.descent import APART
from ..transport.loop import progress_bar
from ..transport.plan import DENSE_UP_TO

_VANISHED = 1e-3  # of the mass that could be moved

_Function = TypeVar("_Function", bound=Callable[..., object])


def dispatchable(name: str) -> Callable[[_Function], _Function]:
    """Wrap networkx's decorator, which has no types and would hide the signature from type checkers."""
    return nx._dispatchable(name=name, graphs={"G": 0, "H": 1}, preserve_all_attrs=True)


def solve(
    P: PartitionedNetwork,
    Q: PartitionedNetwork,
    *,
    method: str = "auto",
    epsilon: Any = None,
    step: Any = None,
    unbalanced: Any = None,
    mass: float | None = None,
    costs: Any = None,
    init: Any = None,
    max_iter: int | None = None,
    tol: float | None = None,
    dtype: Any = None,
    sparse: bool | None = None,
    effort: float = 1.0,
    seed: checks.Seed = 0,
    progress: bool = False,
) -> Alignment:
    """Find the couplings between two partitioned networks that distort them least.

    A coupling says how much of each element's mass goes to each element of the other network. Use `align` instead if
    you want to know which node is which.

    Parameters
    ----------
    P, Q
        Networks with the same number of partitions. Their measures are used as given, so they need equal
        sums unless ``mass`` or ``unbalanced`` is set.
    method
        ``"auto"``, or one of the paper's: ``"block"``, ``"proximal"``, ``"entropic"``, ``"quadratic"``.
    epsilon
        The weight of the regulariser, or one for each partition. A larger value gives a softer coupling. ``"entropic"``
        and ``"quadratic"`` choose a default from the data. For ``"block"`` and ``"proximal"`` the default is 0.
    step
        For ``"proximal"``, how strongly each iterate is tied to the previous one. Pass a number, a sequence whose last
        value repeats, or a function of the iteration.
    unbalanced
        Allows mass to be dropped, with a penalty of this weight on the marginals. You may give one weight for each
        network, and ``math.inf`` keeps that network's marginals fixed.
    mass
        Move only this much mass in each partition.
    costs
        A list with a matrix or None for each partition. An entry is an extra cost of coupling two elements.
    init
        Where to start. Pass couplings, an earlier result, a dict of pairs, or a dict for each partition. The start is
        adjusted to meet the constraints. ``"auto"`` tries it as well as its own starts.
    max_iter, tol
        The solver stops after ``max_iter`` iterations, or when an iteration moves less than the share ``tol`` of the
        mass. Exact steps stop when the objective falls by less than that share. In ``"auto"``, both apply to each
        descent.
    dtype
        ``"float32"`` or ``"float64"``. By default, float64 is used for exact steps and for fewer than 256 elements on
        each side.
    sparse
        True stores only a few candidates for each element, and False stores dense couplings. By default, the size of
        the networks decides.
    effort
        How long ``"auto"`` searches, relative to the default. Use 0.2 for a quick look, and 10 for a hard case.
    seed
        An integer, a NumPy generator, or None for a fresh seed.
    progress
        Show a progress bar on standard error.

    Returns
    -------
    Alignment
        The couplings, their objective, and the matching that they suggest.

    Examples
    --------
    >>> P = PartitionedNetwork([[0.5, 0.5]], {(0, 0): [[0, 1], [0, 0]]}, elements=["ab"])
    >>> Q = PartitionedNetwork([[0.5, 0.5]], {(0, 0): [[0, 0], [1, 0]]}, elements=["xy"])
    >>> solve(P, Q).mapping
    {'a': 'y', 'b': 'x'}
    """
    problem = Distortion(P, Q, costs)
    chosen = options.parse(
        problem.k,
        method=method,
        epsilon=epsilon,
        step=step,
        unbalanced=unbalanced,
        mass=mass,
        max_iter=max_iter,
        tol=tol,
        dtype=dtype,
        sparse=sparse,
        effort=effort,
        seed=seed,
    )
    if init is not None:
        chosen = replace(chosen, init=starting_couplings(problem, init))
    with progress_bar(progress, "solving") as tick:
        if method == "auto":
            frame = Frame(problem, chosen)
            solution = frame.restore(_by_auto(frame.distortion, frame.options, tick))
        else:  # these break ties in the order given, as their peers do
            solution = driver.run(problem, chosen, tick)
    warn_of(problem, solution)
    return report(problem, solution)


def is_plain(chosen: Options, p: float = 2) -> bool:
    """Whether the options ask for the default distance by the default method."""
    are_unset = chosen.init is None and chosen.dtype is None  # to NumPy, float64 equals None
    return p == 2 and are_unset and chosen == Options(effort=chosen.effort, seed=chosen.seed)


def _by_auto(distortion: Distortion, chosen: Options, tick: Tick) -> Solution:
    """Solve by ``auto``. Small networks use the same kernel as in `distance`, so that the two functions agree."""
    P, Q = distortion.P, distortion.Q
    is_small = is_plain(chosen) and batches.is_packable(P) and batches.is_packable(Q)
    has_costs = any(cost is not None for cost in distortion.costs)
    if not is_small or has_costs or not batches.have_same_masses(*np.array([batches.masses_of(N) for N in (P, Q)])):
        return driver.run(distortion, chosen, tick)
    quick, is_open = batches.solution(P, Q, chosen.effort, chosen.seed)
    found = [driver.run(distortion, chosen, tick), quick] if is_open else [quick]
    return min(found, key=lambda solution: distortion.value(solution.couplings))


def troubles(distortion: Distortion, solution: Solution) -> list[tuple[str, type[Warning]]]:
    """Return the warnings that the user should get."""
    found: list[tuple[str, type[Warning]]] = []
    if (solution.gap or 0) > APART * solution.couplings[0].sum():
        advice = "raise epsilon or max_iter, or use method='auto'"
        found.append((f"the solver did not converge: its two couplings end far apart; {advice}", ConvergenceWarning))
    elif not solution.converged:
        found.append(("the solver did not converge; raise max_iter or tol", ConvergenceWarning))
    whole = min(N.measures[0].sum() for N in (distortion.P, distortion.Q))
    if any("penalty" in name for name in solution.penalties) and solution.couplings[0].sum() < _VANISHED * whole:
        found.append(("almost no mass is kept; raise unbalanced, or scale the blocks down", UserWarning))
    return found


def warn_of(distortion: Distortion, solution: Solution) -> None:
    for trouble in troubles(distortion, solution):
        checks.warn(*trouble)


def report(distortion: Distortion, solution: Solution) -> Alignment:
    return from_saved(described(distortion, solution))


def described(
    distortion: Distortion,
    solution: Solution,
    node_types: int = 0,
    degrees: list[Array] | None = None,
    edge_types: dict[Hashable, dict[Hashable, Hashable]] | None = None,
    namesakes: int = 0,
) -> Saved:
    """Evaluate the couplings in float64, and gather the result. The first ``node_types`` partitions hold nodes."""
    P, Q, verdict, nodes = distortion.P, distortion.Q, solution.verdict, range(node_types or 1)
    losses = distortion.losses(solution.couplings)
    value = math.fsum(losses.values())
    keys = [(i, i + 1) for i in range(distortion.k - 1)]
    return Saved(
        couplings=solution.couplings,
        objective=value,
        losses=losses | solution.penalties,
        converged=solution.converged,
        history=[float(entry) for entry in solution.history] or [value],
        gap=solution.gap,
        elements=distortion.names,
        measures=list(zip(P.measures, Q.measures)),
        given_matches=solution.matches,
        given_chances=solution.chances,
        links=[(P.blocks[key], Q.blocks[key]) if key in P.blocks and key in Q.blocks else None for key in keys],
        typed=node_types > 0,
        evidence=verdict.evidence if verdict else None,
        overlap=math.fsum(verdict.overlaps[i] for i in nodes) if verdict else None,
        contradicted=[P.elements[i][a] for i in nodes for a in verdict.contradicted[i].tolist()] if verdict else None,
        edge_types=edge_types or {},
        degrees=degrees,
        sources=verdict.sources if verdict else None,
        questions=verdict.questions if verdict else None,
        namesakes=namesakes,
    )


def locate(
    problem: Distortion, pairs: Any, what: str, partitions: Sequence[int] = (0,), many_to_one: bool = False
) -> list[tuple[Array, Array]]:
    """For each partition, convert pairs of names to row and column numbers.

    ``pairs`` is a dict or a list of pairs, whose names are looked for in ``partitions``. It may also be a list with a
    dict for each partition.
    """
    if isinstance(pairs, list | tuple) and any(isinstance(part, Mapping) for part in pairs):
        parts = checks.per_partition(pairs, what, problem.k)
        return [locate(problem, part or {}, what, [i], many_to_one)[i] for i, part in enumerate(parts)]
    listed = pairs_in(pairs, what)
    places = []
    for side, (which, network) in enumerate((("first", problem.P), ("second", problem.Q))):
        wanted: dict[Hashable, tuple[int, int] | None] = {}
        for pair in listed:
            if pair[side] in wanted and not (side and many_to_one):
                raise ValueError(f"{what} uses {pair[side]!r} of the {which} network twice")
            wanted[pair[side]] = None
        wanted |= {name: (i, a) for i in partitions for a, name in enumerate(network.elements[i]) if name in wanted}
        for name, place in wanted.items():
            if place is None:
                raise ValueError(f"{what} names {name!r}, which is not in the {which} network")
        places.append(np.array([wanted[pair[side]] for pair in listed], np.int64).reshape(-1, 2))
    if (mixed := np.flatnonzero(places[0][:, 0] != places[1][:, 0])).size:
        raise ValueError(f"{what} pairs {tuple(listed[mixed[0]])!r}, whose nodes are of different types")
    return [(places[0][places[0][:, 0] == i, 1], places[1][places[0][:, 0] == i, 1]) for i in range(problem.k)]


def starting_couplings(problem: Distortion, init: Any, partitions: Sequence[int] = (0,)) -> list[Matrix]:
    """Convert ``init`` from any of its forms to a matrix for each partition."""
    if isinstance(init, Alignment):
        init = init.couplings
    if is_pandas(init) and not is_frame(init):
        init = dict(pairs_in(init, "init"))
    if any(isinstance(p, Mapping) and is_container(p) for p in (init if isinstance(init, list | tuple) else [init])):
        located, init = locate(problem, init, "init", partitions), []
        for (rows, columns), a, b in zip(located, problem.P.measures, problem.Q.measures):
            start = from_entries(rows, columns, np.minimum(a[rows], b[columns]), (a.size, b.size), True)
            left = [np.maximum(a - start.sum(1), 0), np.maximum(b - start.sum(0), 0)]
            if a.size * b.size <= DENSE_UP_TO:  # what the mapping leaves open is spread evenly
                start = start + np.outer(*left) / max(left[0].sum(), left[1].sum(), 1e-300)
            elif not rows.size:
                start = from_entries(np.array([a.argmax()]), np.array([b.argmax()]), np.ones(1), start.shape, True)
            init.append(start)
    starts = checks.couplings(init, "init", problem.shapes, problem.names)
    for i, start in enumerate(starts):
        if not start.sum() > 0:
            raise ValueError(f"init is zero everywhere in partition {i}")
    return starts
