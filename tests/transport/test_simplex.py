"""The network simplex, where it does not end by itself."""

import numpy as np
import ot
import pytest

from nx_partnet.transport import simplex


def test_a_solve_that_passes_its_limit_is_finished_on_rounded_costs(monkeypatch):
    monkeypatch.setattr(simplex, "_most_pivots", lambda *_: 3)
    rng = np.random.default_rng(0)
    a, b, cost = ot.unif(7), ot.unif(40), rng.random((7, 40))
    vertex, potentials = simplex.dense(a, b, cost)
    assert np.vdot(vertex, cost) == pytest.approx(ot.emd2(a, b, cost), rel=1e-10)
    assert a @ (cost - potentials).min(1) + b @ potentials == pytest.approx(np.vdot(vertex, cost), rel=1e-9)
