"""A problem with its constraints, in the units that solvers work in: masses and values near 1."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from ..model.blocks import Block, dense, relational, typical
from ..model.checks import SAME_MASS, Array, Matrix
from ..model.couplings import Plan
from ..model.network import revise
from .constraints import Constraint
from .distortion import Distortion, Gradient
from .evidence.tables import sample
from .options import Options
from .solution import Tick

SINGLE_PRECISION_FROM = 256 * 256
_SMALLEST_MASS = 1e-100
_HEAVY_TAILS, _TEMPERED = 0.8, 0.5  # deviations of the logarithm of weights: too wide, and what is left of it
_UNEQUAL_SCALES = 3
_LARGEST_LOG_MASS = 200  # its square must fit in float64
_PROHIBITIVE, _PROHIBITIVE_NATS = 20, 60  # more than any gradient per partition, and than entropy can outweigh


class TransportProblem:
    """A problem in working units: the user's couplings divided by ``total``, and values divided by ``unit``.

    An unbalanced objective is homogeneous of degree 2. So its couplings are normalised to mass 1, and are then called
    *shapes*. `best_mass` computes their best common mass in closed form.
    """

    def __init__(self, problem: Distortion, options: Options, tick: Tick) -> None:
        self.distortion, self.options, self.tick = problem, options, tick
        self.unfinished: list[int] = []  # the steps that max_iter has cut from annealing runs; variants share it
        self.totals = [(float(a.sum()), float(b.sum())) for a, b in zip(problem.P.measures, problem.Q.measures)]
        self.total = 1.0 if options.unbalanced else options.mass or min(self.totals[0])
        self.unit = (problem.scale * self.total) ** 2
        self.constraints = [self._constraint(i) for i in range(problem.k)]
        self.masses = [c.mass / min(c.a.size, c.b.size) for c in self.constraints]  # of one matched pair
        self.one_to_one = all(c.one_to_one for c in self.constraints)

    def _constraint(self, i: int) -> Constraint:
        options, k = self.options, self.distortion.k
        a, b, (first, second) = self.distortion.P.measures[i], self.distortion.Q.measures[i], self.totals[i]
        if options.unbalanced:
            for side, strength in enumerate(options.unbalanced):
                if strength == math.inf and not math.isclose(self.totals[i][side], self.totals[0][side]):
                    raise ValueError(f"an infinite value of unbalanced needs partitions 0 and {i} to have equal mass")
            row, column = (max(2 * k * strength / self.unit, 1e-200) for strength in options.unbalanced)
            return Constraint(a / first, b / second, 1.0, strengths=(row, column))
        mass = min(first, second)
        if options.mass is not None:
            if options.mass > mass * (1 + SAME_MASS):
                raise ValueError(f"mass={options.mass:g} is more than the {mass:g} that partition {i} can move")
            mass = min(mass, options.mass)
        elif not options.identify:
            if not math.isclose(first, second, rel_tol=SAME_MASS):
                raise ValueError(
                    f"the measures of partition {i} sum to {first:g} and {second:g}; "
                    "give them equal sums, or pass mass= or unbalanced="
                )
            return Constraint(a / self.total, b * (first / second / self.total), first / self.total)
        return Constraint.moving(a / self.total, b / self.total, mass / self.total)

    def on(self, distortion: Distortion) -> "TransportProblem":
        """Return the same problem for other networks of the same sizes."""
        other = TransportProblem(distortion, self.options, self.tick)
        other.unfinished = self.unfinished
        return other

    def with_options(self, options: Options) -> "TransportProblem":
        """Return the same problem and constraints, with the options of another method."""
        other = copy.copy(self)
        other.options = options
        return other

    @cached_property
    def init(self) -> list[Matrix] | None:
        """The user's start as working couplings. It is made feasible, so that any start will do."""
        if self.options.init is None:
            return None
        starts = [start * (c.mass / start.sum()) for c, start in zip(self.constraints, self.options.init)]
        return [c.enforce(start) for c, start in zip(self.constraints, starts)]

    @cached_property
    def tabular(self) -> bool:
        """Whether most of what is compared lies in dense matrices, such as distances or measurements."""
        shares = [(A.nonzeros + B.nonzeros, relational(A, B)) for A, B in self.distortion.blocks.values()]
        return sum(-count if listed else count for count, listed in shares) >= 0 and bool(self.distortion.terms)

    def dtype(self, exact: bool) -> np.dtype:
        if self.options.dtype is not None:
            return self.options.dtype
        return np.dtype(np.float64 if exact or self.distortion.entries < SINGLE_PRECISION_FROM else np.float32)

    @cached_property
    def linear(self) -> list[Array | None]:
        return [None if cost is None else cost * (self.total / self.unit) for cost in self.distortion.linear]

    def forbid(self, linear: Sequence[Array | None], price: float) -> list[Array | None]:
        """Add ``price`` to every entry that would break a known pair."""
        result = list(linear)
        for i, (rows, columns) in enumerate(self.options.known or []):
            if rows.size:
                penalty = np.zeros(self.distortion.shapes[i], np.float32)
                penalty[rows], penalty[:, columns] = price, price
                penalty[rows, columns] = 0
                result[i] = penalty if (own := linear[i]) is None else penalty + own
        return result

    def gradient(self, dtype: DTypeLike, temperature: float = 0.0) -> Gradient:
        price = _PROHIBITIVE * self.distortion.k + _PROHIBITIVE_NATS * min(temperature, 1e20)
        return Gradient(self.distortion.terms, self.forbid(self.linear, price), self.distortion.scale, dtype)

    def peaked(self, i: int) -> bool:
        """Whether partition ``i``'s gradient has a few strong entries per row, as sparse blocks give."""
        terms = [term for term in self.distortion.terms if term.i == i]
        return bool(terms) and all(term.A.is_sparse and term.B.is_sparse for term in terms)

    def product(self) -> list[Array]:
        return [np.outer(c.a * (c.mass / c.a.sum()), c.b / c.b.sum()) for c in self.constraints]

    def plans(self, couplings: Sequence[Matrix], dtype: DTypeLike) -> list[Plan]:
        return [Plan(np.array(dense(coupling), dtype, order="C")) for coupling in couplings]

    def best_mass(self, energy: float, epsilon: Sequence[float] = ()) -> float:
        """Return the best mass for shapes whose working ``energy``, with penalties and entropy, is given."""
        strengths = self.constraints[0].strengths
        if not self.options.unbalanced:
            return 1.0
        if math.inf in self.options.unbalanced:
            return self.totals[0][self.options.unbalanced.index(math.inf)]
        weight = sum(strengths) * self.distortion.k + sum(epsilon)
        for totals, entropy in zip(self.totals, epsilon or [0.0] * self.distortion.k):
            energy -= sum((strength + entropy) * math.log(total) for strength, total in zip(strengths, totals))
        return math.exp(min(max(-energy / weight, math.log(_SMALLEST_MASS)), _LARGEST_LOG_MASS))


def tempered(problem: TransportProblem) -> TransportProblem:
    """Return the problem for the search, with heavy-tailed weights compressed and unequal scales evened out.

    Otherwise a few heavy edges would freeze the annealing at once, while the rest were lost in the noise.
    """
    distortion, changed = problem.distortion, [dict(problem.distortion.P.blocks), dict(problem.distortion.Q.blocks)]
    touched = False
    for key, pair in distortion.blocks.items():
        if not (relational(*pair) and all(block.nonzeros for block in pair)):
            continue
        spread = max(float(np.log(np.abs(sample(block.csr[2]))).std()) for block in pair)
        sizes = [typical(block) for block in pair]
        if spread > _HEAVY_TAILS or max(sizes) > _UNEQUAL_SCALES * min(sizes):
            touched = True
            for blocks, block in zip(changed, pair):
                matrix = block.powered(_TEMPERED / max(spread, _TEMPERED))
                blocks[key] = matrix * (math.sqrt(sizes[0]) * math.sqrt(sizes[1]) / typical(Block(matrix)))
    if not touched:
        return problem
    seen = Distortion(
        revise(distortion.P, blocks=changed[0]), revise(distortion.Q, blocks=changed[1]), distortion.costs
    )
    return problem.on(seen)
