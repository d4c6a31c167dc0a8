"""POT's Gromov–Wasserstein problem in our terms, and the two ways in which the drop-ins solve it."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..model import checks
from ..model.blocks import Block, dense
from ..model.checks import Array, Matrix
from ..model.couplings import Plan
from ..model.network import PartitionedNetwork, revise
from ..problems.distortion import Distortion, Gradient, Term
from .shared import POT_SCALE, VALUE_ONLY, network, run, search, transport_log

LOSSES = ("square_loss", "kl_loss")
KL_FLOOR = 1e-18  # POT adds it under each logarithm
_LOGGED_EVERY = 10  # iterations, as POT does


class _Divergence(Distortion):
    """The loss ``a log(a / b) − a + b``, on blocks that hold ``x = a`` and ``y = ½ log b``.

    It equals ``(x − y)²``, plus an excess for each network that depends only on the coupling's marginals.
    """

    @cached_property
    def _excess(self) -> tuple[Array, Array]:
        x, y = (dense(block.matrix) for block in self.blocks[0, 0])
        return x * np.log(x + KL_FLOOR) - x - x**2, np.exp(2 * y) - y**2

    @cached_property
    def terms(self) -> list[Term]:
        """The terms of the gradient. Up to a constant, an excess is the distortion of its square root against zero."""
        roots = [Block(np.sqrt((e + e.T) / 2 - e.min())) for e in self._excess]
        first, second = (Block.zeros(root.shape) for root in roots)
        return [*Distortion(self.P, self.Q).terms, Term(0, 0, roots[0], second, 1.0), Term(0, 0, first, roots[1], 1.0)]

    def losses(self, couplings: Sequence[Matrix]) -> dict[str, float]:
        parts, marginals = super().losses(couplings), (couplings[0].sum(1), couplings[0].sum(0))
        parts["block 0,0"] += float(sum(r @ e @ r for r, e in zip(marginals, self._excess))) / 4
        return parts


class Question:
    """``alpha`` times the distortion of ``C1`` and ``C2``, plus ``1 − alpha`` times the cost ``M``.

    With ``free`` the second marginal is not constrained, and ``q`` is not used.
    """

    def __init__(
        self, C1: Any, C2: Any, p: Any, q: Any, loss_fun: str, M: Any = None, alpha: float = 1, free: bool = False
    ) -> None:
        alpha, logarithms = checks.number(alpha, "alpha", 0, 1, "[]"), None
        P, Q = (network(C, name, (0, 0), [m]) for C, name, m in ((C1, "C1", p), (C2, "C2", q)))
        if checks.choice(loss_fun, "loss_fun", LOSSES) == "kl_loss" and alpha:
            if min(N.blocks[0, 0].min() for N in (P, Q)) < 0:
                raise ValueError("loss_fun='kl_loss' cannot take negative entries in C1 or C2")
            logarithms = {(0, 0): np.log(dense(Q.blocks[0, 0]) + KL_FLOOR) / 2}
        if not alpha:
            P, Q = (PartitionedNetwork(N.measures, {}) for N in (P, Q))
        self.mass = float(P.measures[0].sum()) if free else None
        if self.mass:  # a cap that can never bind
            Q = revise(Q, measures=[np.full(Q.sizes[0], self.mass)])
        self.unit = POT_SCALE * (alpha or 1)  # from our values to POT's
        costs = None if M is None else [checks.matrix(M, "M") * ((1 - alpha) / self.unit)]
        self._squared = Distortion(P, Q, costs)
        self.problem = _Divergence(P, revise(Q, blocks=logarithms), costs) if logarithms else self._squared

    def search(self, G0: Any, verbose: bool = False) -> list[Array]:
        """Search for a coupling. The KL loss also starts from the square loss's answer, since zeros dominate it."""
        found = [search(self.problem, None if G0 is None else [G0], verbose, mass=self.mass)]
        if self.problem is not self._squared:
            start = run(self._squared, None, verbose, mass=self.mass).couplings
            found.append(run(self.problem, start, verbose, method="block", mass=self.mass).couplings)
        return min(found, key=self.problem.value)

    def moving(self, m: float | None) -> "Question":
        whole = min(float(N.measures[0].sum()) for N in (self.problem.P, self.problem.Q))
        self.mass = whole if m is None else checks.number(m, "m")
        return self

    def record(self, coupling: Array, key: str) -> dict[str, Any]:
        parts = self.problem.losses([coupling])
        quadratic, linear = (self.unit * parts.get(name, 0.0) for name in ("block 0,0", "cost 0"))
        return {key: quadratic + linear, "quad_loss": quadratic, "lin_loss": linear}

    def exact(self, G0: Any, log: Any, key: str, max_iter: float, tol_rel: float, tol_abs: float, verbose: bool) -> Any:
        """Run ``auto``, and then Frank–Wolfe steps with POT's stopping rule, as the optimum may not be a matching."""
        problem, found = self.problem, self.search(G0, verbose)
        losses = [self.unit * problem.value(found)]
        if losses[0] != 0:
            tol = max(tol_rel, tol_abs / abs(losses[0]), 1e-16)
            solution = run(problem, found, verbose, max_iter, method="block", tol=tol, mass=self.mass)
            found, offset = solution.couplings, problem.value(solution.couplings) - solution.history[-1]
            losses += [self.unit * (value + offset) for value in solution.history]
        if not log:
            return found[0]
        record = self.record(found[0], key) | {"loss": losses}
        if log is not VALUE_ONLY:
            Gradient(problem.terms, problem.linear, 1.0, np.float64)(0, [Plan(found[0])], slope := found[0].copy())
            record |= transport_log(self.unit * slope, found[0])
        return found[0], record

    def entropic(
        self, epsilon: float, solver: str, G0: Any, log: Any, key: str, max_iter: float, tol: float, verbose: bool
    ) -> Any:
        """Run POT's iteration: projected gradient steps for ``"PGD"``, and proximal ones for ``"PPA"``."""
        weight = checks.number(epsilon, "epsilon") / self.unit
        settings: dict[str, Any] = {"method": "entropic", "epsilon": weight}
        if checks.choice(solver, "solver", ("PGD", "PPA")) == "PPA":
            settings = {"method": "proximal", "step": weight}
        # POT bounds the change in the 2-norm. Ours is in the 1-norm, which is larger by about the root of the support.
        root, start = math.sqrt(min(self.problem.shapes[0])), None if G0 is None else [G0]
        settings |= {"tol": tol * root, "dtype": np.float64, "mass": self.mass}
        solution = run(self.problem, start, verbose, max_iter, **settings)
        coupling = solution.couplings[0]
        if not log:
            return coupling
        return coupling, self.record(coupling, key) | {
            "err": [change / root for change in solution.changes[::_LOGGED_EVERY]]
        }
