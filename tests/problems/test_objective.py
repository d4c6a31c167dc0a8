"""The model, the objective and its gradient."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import naive
import nx_partnet as pn


@given(st.integers(0, 10**6), st.integers(1, 3), st.booleans(), st.sampled_from([0.2, 1.0]))
def test_objective_is_the_four_index_sum(seed, k, as_sparse, density):
    rng = np.random.default_rng(seed)
    keys = [[(i, j) for i in range(k) for j in range(k) if rng.random() < 0.7] for _ in range(2)]
    P, Q = (naive.network(rng, rng.integers(1, 7, k), labels=seed % 2, keys=own, as_sparse=as_sparse) for own in keys)
    couplings = [rng.random(shape) * (rng.random(shape) < density) for shape in zip(P.sizes, Q.sizes)]
    costs = [rng.normal(size=c.shape) for c in couplings]
    forms = [sparse.coo_array(c) if seed % 3 == 0 else c for c in couplings]
    assert pn.objective(P, Q, forms, costs=costs) == pytest.approx(naive.objective(P, Q, couplings, costs), abs=1e-10)


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("symmetric", [False, True])
def test_gradient_against_finite_differences(k, symmetric):
    rng = np.random.default_rng(k)
    P, Q = (naive.network(rng, rng.integers(2, 5, k), symmetric=symmetric, labels=True) for _ in range(2))
    couplings = [0.1 + rng.random(shape) for shape in zip(P.sizes, Q.sizes)]
    for i, slope in enumerate(pn.gradient(P, Q, couplings)):
        for place in np.ndindex(slope.shape):
            values = []
            for shift in (1e-4, -1e-4):
                moved = [c.copy() for c in couplings]
                moved[i][place] += shift
                values.append(naive.objective(P, Q, moved))
            assert slope[place] == pytest.approx((values[0] - values[1]) / 2e-4, rel=1e-6)


@pytest.mark.parametrize("densities", [(0.05, 0.05), (0.05, 1), (1, 0.05), (1, 1)])
def test_every_storage_gives_the_formula(densities):
    rng = np.random.default_rng(0)
    P, Q = (naive.network(rng, [n], density=d, as_sparse=True) for n, d in zip((90, 75), densities))
    A, B, X = naive.block(P, 0, 0), naive.block(Q, 0, 0), rng.random((90, 75))

    def K(A, B):
        return (A**2 @ X.sum(1))[:, None] / 2 + B**2 @ X.sum(0) / 2 - A @ X @ B.T

    np.testing.assert_allclose(pn.gradient(P, Q, [X])[0], (K(A, B) + K(A.T, B.T)) / 2)
    for form in (X, sparse.csr_array(X)):
        assert pn.objective(P, Q, [form]) == pytest.approx(np.vdot(K(A, B), X) / 2)


def test_categories_are_at_distance_one():
    P, Q = (pn.PartitionedNetwork([[0.5, 0.5]], {}, labels=[names]) for names in (["C", "N"], ["O", "C"]))
    assert pn.solve(P, Q).objective == 0.125
    assert pn.solve(P, Q).mapping == {0: 1, 1: 0}


def test_a_network_is_a_frozen_copy_that_pickles():
    A, measure = np.eye(2), np.array([0.5, 0.5])
    P = pn.PartitionedNetwork([measure], {(0, 0): A}, elements=[["a", 1]])
    A[0, 0] = measure[0] = 9
    copy = pickle.loads(pickle.dumps(P))
    assert (copy.blocks[0, 0][0, 0], copy.measures[0][0], copy.elements) == (1, 0.5, (("a", 1),))
    with pytest.raises(AttributeError):
        P.measures = ()
    with pytest.raises(TypeError):
        P.blocks[0, 0] = A
    with pytest.raises(ValueError, match="read-only"):
        copy.blocks[0, 0][0, 0] = 2


@pytest.mark.parametrize(
    ("measures", "blocks", "extra", "message"),
    [
        ([], {}, {}, "at least one partition"),
        ([[]], {}, {}, "partition 0 is empty"),
        ([[1], [1, -1]], {}, {}, "partition 1 is negative"),
        ([[0, 0]], {}, {}, "zero everywhere"),
        ([[1, 1, 1]], {(0, 0): np.eye(2)}, {}, "partition 0.*shape"),
        ([[1], [1]], {(0, 1): [[np.nan]]}, {}, r"block \(0, 1\).*NaN"),
        ([[1]], {(0, 0): sparse.csr_array([[np.inf]])}, {}, r"block \(0, 0\).*infinity"),
        ([[1]], {(0, 0): [["1"]]}, {}, "real numbers"),
        ([[1]], {(0, 0): [[1j]]}, {}, "real numbers"),
        ([[1]], {(0, 0): [[1e200]]}, {}, "rescale"),
        ([[1]], {(0, 1): [[1]]}, {}, "keyed"),
        ([[1, 1]], {}, {"labels": [[1]]}, "labels of partition 0 has length 1"),
        ([[1, 1]], {}, {"labels": [["a", None]]}, "None"),
        ([[1, 1]], {}, {"elements": ["aa"]}, "distinct"),
    ],
)
def test_bad_networks_name_the_cause(measures, blocks, extra, message):
    with pytest.raises(ValueError, match=message):
        pn.PartitionedNetwork(measures, blocks, **extra)
