"""The objective and its gradient, each written once.

``objective = ¼ Σ_ij Σ_abcd (ω_ij[a, c] − ω'_ij[b, d])² π_i[a, b] π_j[c, d] + Σ_i ⟨C_i, π_i⟩``
"""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from partnet_kernels.runtime.threads import side_by_side

from ..model import checks, labels, memory
from ..model.blocks import Block, Factor, Sandwich, count_nonzero, dense, stored_values
from ..model.checks import Array, Matrix
from ..model.couplings import Plan, entries
from ..model.low_rank import squared_gap
from ..model.network import Key, PartitionedNetwork, block_of, check_comparable

_LEAST_EXPONENT = -500  # of the scale, whose square must fit in float64
_BLAS_FROM = 64  # rows; BLAS starts no threads for less


class Term(NamedTuple):
    """One term of the gradient: ``weight · K(A, B, π_j)`` is added to ``∇_i``."""

    i: int
    j: int
    A: Block
    B: Block
    weight: float


class Distortion:
    """Two networks and the user's costs, which is everything that the objective depends on.

    ``tolls`` holds a constant for each partition that is added to all of its costs, so that those can stay sparse.
    """

    def __init__(
        self, P: PartitionedNetwork, Q: PartitionedNetwork, costs: Any = None, tolls: Sequence[float] = ()
    ) -> None:
        check_comparable(P, Q)
        self.P, self.Q = P, Q
        self.shapes = list(zip(P.sizes, Q.sizes))
        self.k = len(self.shapes)
        self.names = list(zip(P.elements, Q.elements))
        self.costs = checks.matrices(costs, "costs", self.shapes, self.names)
        self.tolls = list(tolls) or [0.0] * self.k
        keys = sorted(P.blocks.keys() | Q.blocks.keys())
        self.blocks = {key: (block_of(P, key), block_of(Q, key)) for key in keys}
        self.entries = sum(n * m for n, m in self.shapes)

    @cached_property
    def terms(self) -> list[Term]:
        """The terms of the gradient. A block gives one for each of its partitions, and two equal terms are merged."""
        terms, blocks = list[Term](), [block for pair in self.blocks.values() for block in pair]
        side_by_side([partial(getattr, block, "T") for block in blocks], sum(b.nonzeros * b.is_sparse for b in blocks))
        for (i, j), (A, B) in self.blocks.items():
            if A.nonzeros or B.nonzeros:
                for new in (Term(i, j, A, B, 0.5), Term(j, i, A.T, B.T, 0.5)):
                    for place, old in enumerate(terms):
                        if old[:2] == new[:2] and old.A.equals(new.A) and old.B.equals(new.B):
                            terms[place] = old._replace(weight=1.0)
                            break
                    else:
                        terms.append(new)
        return terms

    @cached_property
    def links(self) -> set[Key]:
        """The pairs ``(i, j)`` for which ``∇_i`` depends on ``π_j``."""
        return {(term.i, term.j) for term in self.terms}

    @cached_property
    def linear(self) -> list[Array | None]:
        """``C_i`` as dense matrices: a quarter of the labels' squared distances, plus the user's costs."""
        result: list[Array | None] = []
        for x, y, cost, toll in zip(self.P.labels, self.Q.labels, self.costs, self.tolls):
            total = None if x is None else labels.squared_distances(x, y) / 4
            if cost is not None:
                total = dense(cost) + (toll if total is None else total + toll)
            result.append(total)
        return result

    @cached_property
    def scale(self) -> float:
        """A power of two near the largest value. Solvers divide by it, which is exact and keeps float32 in range."""
        peak = max((block.peak for pair in self.blocks.values() for block in pair), default=0.0)
        for x, y, cost in zip(self.P.labels, self.Q.labels, self.costs):
            if x is not None:
                peak = max(peak, labels.extent(x, y))
            if cost is not None:
                peak = max(peak, math.sqrt(np.abs(stored_values(cost)).max(initial=0)))
        return 2.0 ** max(round(math.log2(peak)), _LEAST_EXPONENT) if peak else 1.0

    def losses(self, couplings: Sequence[Matrix]) -> dict[str, float]:
        """Return the parts of the objective, by name."""
        thin = all(A.factors and B.factors for A, B in self.blocks.values())  # any sparse coupling is then cheap
        few = [count_nonzero(c) <= 2 * sum(c.shape) or (thin and sparse.issparse(c)) for c in couplings]
        supports = [entries(c) if listed else None for c, listed in zip(couplings, few)]
        result: dict[str, float] = {}
        total: Any
        for (i, j), (A, B) in self.blocks.items():
            first, second = supports[i], supports[j]
            if first and second and A.factors and B.factors:
                taken = A.factors.take(first[0], second[0]), B.factors.take(first[1], second[1])
                total = squared_gap(*taken, first[2], second[2])
            elif first and second:  # term by term, so that equal networks give exactly 0
                total = first[2] @ (self.differences((i, j), first, second) ** 2 @ second[2])
            else:
                total = _expanded(A, B, couplings[i], couplings[j])
            result[f"block {i},{j}"] = float(total) / 4
        for i, (x, y, cost) in enumerate(zip(self.P.labels, self.Q.labels, self.costs)):
            coupling = couplings[i]
            if x is not None:
                if isinstance(coupling, np.ndarray) and supports[i] is None:
                    total = np.vdot(labels.squared_distances(x, y), coupling)
                else:
                    rows, columns, masses = supports[i] or entries(coupling)
                    total = labels.paired_squared_distances(x[rows], y[columns]) @ masses
                result[f"labels {i}"] = float(total) / 4
            if cost is not None:
                result[f"cost {i}"] = float((cost * coupling).sum() + self.tolls[i] * coupling.sum())
        return result

    def value(self, couplings: Sequence[Matrix]) -> float:
        return math.fsum(self.losses(couplings).values())

    def differences(self, key: Key, first: Sequence[Array], second: Sequence[Array]) -> Matrix:
        """Return ``ω[a, c] − ω'[b, d]`` for each pair ``(a, b)`` of one support and ``(c, d)`` of another."""
        A, B = self.blocks[key]
        return A.take(first[0], second[0]) - B.take(first[1], second[1])


def _expanded(A: Block, B: Block, first: Matrix, second: Matrix) -> float:
    """Compute the distortion by ``(x − y)² = x² + y² − 2xy``, which takes two matrix products."""
    X, Y = A.matrix, B.matrix
    if not (A.is_sparse or B.is_sparse):  # a shared offset would cancel digits, and changes nothing
        X, Y = X - X.mean(), Y - X.mean()
    squares = first.sum(1) @ (X**2 @ second.sum(1)) + first.sum(0) @ (Y**2 @ second.sum(0))
    if sparse.issparse(first) and sparse.issparse(second):
        cross = ((X @ second) * (first @ Y)).sum()
    elif A.is_sparse and B.is_sparse:
        product, (n, m) = np.empty(first.shape), first.shape
        factors = Factor(A, 1.0, np.float64), Factor(B, 1.0, np.float64)
        Sandwich(np.float64)(factors[0], dense(second), factors[1], product, 1, np.zeros(n), np.zeros(m), False)
        cross = Plan(product).inner(dense(first))
    else:
        cross = np.vdot(X @ dense(second), dense(first) @ Y)
    return max(float(squares - 2 * cross), 0.0)


class Gradient:
    """``∇_i = Σ weight · K(A, B, π_j) + C_i``, with ``K = ½ (A² r) 1ᵀ + ½ 1 (B² c)ᵀ − A π_j Bᵀ``.

    Blocks are divided by ``scale``; ``linear`` is used as given. Without ``squares`` the first two parts
    of ``K`` are left out, which changes nothing where the marginals are fixed.
    """

    def __init__(
        self,
        terms: Sequence[Term],
        linear: Sequence[Array | None],
        scale: float,
        dtype: DTypeLike,
        squares: bool = True,
        saturation: float = 0.0,
    ) -> None:
        self._terms = [(t.i, t.j, Factor(t.A, scale, dtype), Factor(t.B, scale, dtype), t.weight) for t in terms]
        self.linear = [None if cost is None else np.ascontiguousarray(cost, dtype) for cost in linear]
        self._sandwich = Sandwich(dtype, saturation)
        self._squares = squares
        self.uses_blas = any(
            not block.is_sparse and min(block.shape) > _BLAS_FROM for t in terms for block in (t.A, t.B)
        )

    def __call__(self, i: int, plans: Sequence[Plan], out: Array, gain: float = 1.0) -> None:
        """Write ``∇_i`` into ``out``, with the blocks' part multiplied by ``gain``."""
        cost = self.linear[i]
        add = cost is not None
        if cost is not None:
            np.copyto(out, cost)
        for target, j, A, B, weight in self._terms:
            if target == i:
                if self._squares:
                    r, c = plans[j].margins()
                    rows, columns = A.squared @ r * (gain * weight / 2), B.squared @ c * (gain * weight / 2)
                else:
                    rows, columns = np.zeros(out.shape[0], out.dtype), np.zeros(out.shape[1], out.dtype)
                self._sandwich(A, plans[j].values, B, out, -gain * weight, rows, columns, add)
                add = True
        if not add:
            out.fill(0)


def objective(P: PartitionedNetwork, Q: PartitionedNetwork, couplings: Any, *, costs: Any = None) -> float:
    """Evaluate the objective that `solve` minimises, for couplings of your own.

    It is a quarter of the squared distortion, plus the terms for labels and costs.

    Parameters
    ----------
    P, Q
        Partitioned networks with the same number of partitions.
    couplings
        One dense or sparse matrix per partition, with any marginals.
    costs
        A list with a matrix or None for each partition. An entry is an extra cost of coupling two elements.

    Returns
    -------
    float
        Without costs, its minimum over all couplings is the squared distance.

    Examples
    --------
    >>> P = PartitionedNetwork([[1.0]], {(0, 0): [[3]]})
    >>> Q = PartitionedNetwork([[1.0]], {(0, 0): [[1]]})
    >>> objective(P, Q, [[[1.0]]])
    1.0
    """
    problem = Distortion(P, Q, costs)
    return problem.value(checks.couplings(couplings, "couplings", problem.shapes, problem.names))


def gradient(P: PartitionedNetwork, Q: PartitionedNetwork, couplings: Any, *, costs: Any = None) -> list[Array]:
    """Compute the derivative of `objective` with respect to each entry of each coupling.

    Parameters
    ----------
    P, Q, couplings, costs
        As for `objective`.

    Returns
    -------
    list of numpy.ndarray
        One dense array per partition.

    Examples
    --------
    >>> P = PartitionedNetwork([[1.0]], {(0, 0): [[3]]})
    >>> Q = PartitionedNetwork([[1.0]], {(0, 0): [[1]]})
    >>> gradient(P, Q, [[[1.0]]])
    [array([[2.]])]
    """
    problem = Distortion(P, Q, costs)
    memory.require(32 * problem.entries, "a dense gradient", "use smaller networks")
    plans = [Plan(dense(c)) for c in checks.couplings(couplings, "couplings", problem.shapes, problem.names)]
    evaluate = Gradient(problem.terms, problem.linear, 1.0, np.float64)
    result = [np.empty(shape) for shape in problem.shapes]
    for i, out in enumerate(result):
        evaluate(i, plans, out)
    return result
