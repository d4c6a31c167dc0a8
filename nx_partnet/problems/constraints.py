"""The constraints on the marginals of a coupling: balanced, partial or unbalanced."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import rel_entr

from ..model.checks import Array, Matrix
from ..model.couplings import repair


@dataclass(frozen=True)
class Constraint:
    """The constraint on the row and column sums of one coupling, given the measures ``a`` and ``b``.

    Each side is fixed, capped by its measure, or pulled towards it by ``strength · KL``. The total is ``mass``. A mass
    of zero leaves the total free, which makes sense only if both sides are capped.
    """

    a: Array
    b: Array
    mass: float
    capped: tuple[bool, bool] = (False, False)
    strengths: tuple[float, float] = (math.inf, math.inf)

    @classmethod
    def moving(cls, a: Array, b: Array, mass: float) -> "Constraint":
        """Return the constraint of moving this ``mass``. It is balanced if that is all of the mass."""
        return cls(a, b, mass, (bool(a.sum() > mass * (1 + 1e-9)), bool(b.sum() > mass * (1 + 1e-9))))

    @property
    def soft(self) -> bool:
        return min(self.strengths) < math.inf

    @property
    def balanced(self) -> bool:
        return not (self.soft or any(self.capped))

    @cached_property
    def one_to_one(self) -> bool:
        """Whether all masses are equal and one side is matched in full, so that the vertices are matchings."""
        if self.soft or all(self.capped):
            return False
        low, high = min(self.a.min(), self.b.min()), max(self.a.max(), self.b.max())
        return bool(high - low <= 1e-12 * high)

    def penalty(self, rows: Array, columns: Array) -> float:
        sides = zip(self.strengths, (rows, columns), (self.a, self.b))
        return sum(s * float(rel_entr(sums, measure).sum()) for s, sums, measure in sides if s < math.inf)

    def enforce(self, coupling: Matrix) -> Matrix:
        """Remove the error that an iterative projection left in the marginals."""
        for axis, measure, strength in zip((1, 0), (self.a, self.b), self.strengths):
            if self.soft and strength == math.inf:  # in proportion, so that the free side's penalty hardly moves
                coupling = coupling * np.expand_dims(measure / np.maximum(coupling.sum(axis), 1e-100), axis)
                coupling = coupling if isinstance(coupling, np.ndarray) else coupling.tocsr()
        free = np.full(max(self.a.size, self.b.size), 2 * self.mass)
        a, b = (m if s == math.inf else free[: m.size] for m, s in zip((self.a, self.b), self.strengths))
        return repair(coupling, a, b, self.mass)
