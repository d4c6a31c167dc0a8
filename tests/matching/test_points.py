"""Point clouds, and the low-rank block."""

import pickle
import tracemalloc

import numpy as np
import ot
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import datasets
import naive
import nx_partnet as pn
from nx_partnet.transport import cells


def whole(P):
    return pn.PartitionedNetwork(P.measures, {(0, 0): np.asarray(P.blocks[0, 0])}, labels=P.labels)


def share_right(result, truth):
    return np.mean([result.mapping[a] == b for a, b in enumerate(truth)])


@given(st.integers(0, 10**6), st.sampled_from(naive.METHODS), st.sampled_from([None, True]))
def test_factors_give_what_the_whole_matrix_gives(seed, method, sparse):
    rng = np.random.default_rng(seed)
    clouds = [rng.random((rng.integers(1, 8), rng.integers(1, 9))) + 1e3 * (seed % 2) for _ in range(2)]
    measures = [rng.dirichlet(np.full(len(x), 3.0)) if seed % 3 else None for x in clouds]
    labels = [rng.random(len(x)) if seed % 5 == 0 else None for x in clouds]
    P, Q = (pn.from_points(x, measure=m, labels=own) for x, m, own in zip(clouds, measures, labels))
    np.testing.assert_allclose(P.blocks[0, 0].toarray(), cdist(clouds[0], clouds[0]) ** 2)
    with np.errstate(all="raise", under="ignore"), pytest.MonkeyPatch.context() as patch:
        patch.setattr("nx_partnet.model.checks.warn", lambda *_: None)
        result = pn.solve(P, Q, method=method, sparse=sparse if method == "auto" else None)
    naive.assert_marginals(result, P, Q)
    assert result.objective == pytest.approx(naive.objective(P, Q, result.couplings), abs=1e-12)
    expected = pn.gradient(whole(P), whole(Q), result.couplings)[0]
    np.testing.assert_allclose(pn.gradient(P, Q, result.couplings)[0], expected, atol=1e-9)


@pytest.mark.parametrize(("kind", "d"), [("normal", 3), ("cube", 3), ("normal", 30), ("whitened", 5), ("sphere", 3)])
def test_a_turned_noisy_copy_is_found(kind, d):
    X, Y, truth = datasets.turned_cloud(5000, d, kind, 0.005, np.random.default_rng(0))
    result = pn.align(pn.from_points(X), pn.from_points(3.28 * Y))
    assert share_right(result, truth) > 0.97
    assert np.mean(list(result.confidence.values())) == pytest.approx(share_right(result, truth), abs=0.02)
    assert result.evidence > 100
    assert result.overlap == pytest.approx(5000, 0.01)


def test_nothing_of_size_n_squared_is_stored():
    X, Y, truth = datasets.turned_cloud(20_000, 3, "normal", 0.002, np.random.default_rng(0))
    P, Q = pn.from_points(X), pn.from_points(Y)
    pn.solve(pn.from_points(X[:300]), pn.from_points(Y[:300]), sparse=True)  # so that compiling is not counted
    tracemalloc.start()
    result, peak = pn.solve(P, Q, max_iter=1, tol=1.0), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000**2 / 4
    assert share_right(result, truth) > 0.95
    naive.assert_marginals(result, P, Q)


def test_unrelated_clouds_are_said_to_be():
    P, Q = map(pn.from_points, np.random.default_rng(0).standard_normal((2, 3500, 4)))
    result = pn.align(P, Q)
    assert len(set(result.mapping.values())) == 3500
    assert result.evidence < 5
    assert max(result.confidence.values()) < 0.1


@pytest.mark.parametrize("swap", [False, True])
def test_a_part_is_found_with_known_pairs_held(swap):
    X, Y, truth = datasets.turned_cloud(4000, 3, "normal", 0.002, np.random.default_rng(0))
    X = X[:3000]
    known = {a: int(truth[a]) for a in range(20)} | {20: int(truth[21])}
    if swap:
        result = pn.align(pn.from_points(Y), pn.from_points(X), known={b: a for a, b in known.items()})
    else:
        result = pn.align(pn.from_points(X), pn.from_points(Y), known=known)
    mapping = {b: a for a, b in result.mapping.items()} if swap else result.mapping
    assert known.items() <= mapping.items()
    assert np.mean([mapping[a] == truth[a] for a in range(3000)]) > 0.98
    assert result.contradicted == [truth[21] if swap else 20]


def test_a_symmetric_cloud_shares_its_confidence_until_a_pair_is_known():
    rng = np.random.default_rng(0)
    half = rng.standard_normal((1000, 3)) * [3, 2, 1]
    X = np.vstack([half, half * [1, -1, 1]])
    P, Q = pn.from_points(X), pn.from_points(X + 0.002 * rng.standard_normal(X.shape))
    assert np.mean(list(pn.align(P, Q).confidence.values())) == pytest.approx(0.5, abs=0.02)
    for shift in (0, 1000):
        result = pn.align(P, Q, known={(a := int(half[:, 1].argmax())): a + shift})
        assert share_right(result, np.roll(np.arange(2000), shift)) > 0.99
        assert np.mean(list(result.confidence.values())) > 0.98


def test_exact_copies_are_matched_exactly():
    X = np.random.default_rng(0).random((50, 2))
    assert pn.align(pn.from_points(X), pn.from_points(X[::-1])).mapping == {a: 49 - a for a in range(50)}


def test_labels_part_near_points():
    rng = np.random.default_rng(0)
    X, Y, truth = datasets.turned_cloud(4000, 3, "cube", 0.05, rng)
    kinds = rng.choice(list("abcdefgh"), 4000)
    plain = pn.align(pn.from_points(X), pn.from_points(Y))
    helped = pn.align(pn.from_points(X, labels=kinds), pn.from_points(Y, labels=kinds[np.argsort(truth)]))
    assert 1 - share_right(helped, truth) < (1 - share_right(plain, truth)) / 3


def test_cells_come_near_the_exact_transport():
    rng = np.random.default_rng(0)
    x, y, a, b = rng.random((900, 2)), rng.random((700, 2)) ** 2, rng.dirichlet(np.full(900, 5)), np.ones(700) / 700
    rows, columns, masses = cells.transported(x, y, a, b, rng, lambda: None)
    np.testing.assert_allclose(np.bincount(rows, masses), a)
    np.testing.assert_allclose(np.bincount(columns, masses), b)
    assert ((x[rows] - y[columns]) ** 2).sum(1) @ masses < 1.1 * ot.emd2(a, b, cdist(x, y, "sqeuclidean"))


def test_snare_seq(data):
    atac, rna = (np.loadtxt(data / "snareseq" / f"{name}.tsv") for name in ("atac", "rna"))
    atac, rna = (x / np.linalg.norm(x, axis=1, keepdims=True) for x in (atac, rna))
    order = np.random.default_rng(0).permutation(len(rna))
    result = pn.solve(pn.from_points(atac), pn.from_points(rna[order]))
    assert pn.metrics.foscttm(result.project(rna[order]), rna) <= 0.15


def test_tables_whose_columns_do_not_correspond_get_a_warning(data):
    tables = (np.loadtxt(data / "snareseq" / f"{name}.tsv")[::3] for name in ("atac", "rna"))
    with pytest.warns(UserWarning, match="from_points"):
        pn.align(*map(pn.from_matrix, tables), effort=0.2)


def test_names_files_and_geometry(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).random((5, 2)), index=list("abcde"))
    P = pn.from_points(frame, measure=pd.Series([0.4, 0.3, 0.1, 0.1, 0.1], index=list("edcba")))
    assert (P.elements[0], P.measures[0][-1]) == (tuple("abcde"), 0.4)
    P.save(tmp_path / "cloud.npz")
    for copy in (pn.load(tmp_path / "cloud.npz"), pickle.loads(pickle.dumps(P)), pn.barycenter([P, P])):
        assert pn.distance(P, copy) < 1e-12
    assert pn.log_map(P, pn.from_points(2 * frame)).norm == pytest.approx(pn.distance(P, pn.from_points(2 * frame)))


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        ([1, 2], {}, "row per point"),
        (np.empty((0, 3)), {}, "empty"),
        ([[np.nan]], {}, "NaN"),
        ([[1e100]], {}, "rescale"),
        ([[1], [2]], {"measure": [1]}, "length 1"),
        ([[1], [2]], {"labels": "a"}, "length 1"),
    ],
)
def test_bad_input_is_named(X, options, message):
    with pytest.raises(ValueError, match=message):
        pn.from_points(X, **options)


def test_a_solver_that_needs_all_distances_refuses_at_once():
    P = pn.from_points(np.random.default_rng(0).random((400_000, 2)))
    with pytest.raises(MemoryError, match="GB"):
        pn.solve(P, P, method="entropic")
