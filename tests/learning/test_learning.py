"""Dictionaries, pairwise distances, and parallel work."""

from dataclasses import replace

import joblib
import networkx as nx
import numpy as np
import pytest
from scipy.optimize import minimize
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

import naive
import nx_partnet as pn
from nx_partnet.learning import coding

GRAPHS = [make(n) for n in range(6, 12) for make in (nx.cycle_graph, nx.star_graph)]
CLASSES = [0, 1] * 6


@pytest.mark.parametrize("geodesic", [False, True])
def test_atom_gradients_against_finite_differences(geodesic):
    rng = np.random.default_rng(0)
    networks = [naive.network(rng, rng.integers(3, 6, 2), labels=True) for _ in range(3)]
    space = coding.Space(networks, (4, 3))
    atoms = rng.random((2, space.scales.size)) * space.scales
    codes = [replace(coding.encode(space, atoms, P, geodesic, 0), weights=rng.dirichlet([3, 3])) for P in networks]

    def loss(atoms):
        mixtures = [space.network(code.weights @ coding.turned(space, atoms, code)) for code in codes]
        return sum(naive.objective(mixture, P, code.couplings) for mixture, P, code in zip(mixtures, networks, codes))

    residuals = np.array([coding.residual(space, atoms, code) for code in codes])
    for j in range(2):
        move = 1e-5 * np.outer(np.eye(2)[j], rng.normal(size=atoms.shape[1]))
        expected = (loss(atoms + move) - loss(atoms - move)) / 2
        assert coding.atom_gradient(space, codes, residuals, j) @ move[j] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_weights_against_a_general_optimiser(seed):
    *atoms, target = np.random.default_rng(seed).normal(size=(6, 3))
    total = {"type": "eq", "fun": lambda w: w.sum() - 1}
    best = minimize(
        lambda w: ((w @ atoms - target) ** 2).sum(), np.full(5, 0.2), bounds=[(0, 1)] * 5, constraints=total, tol=1e-12
    )
    assert ((coding.simplex_weights(np.array(atoms), target) @ atoms - target) ** 2).sum() == pytest.approx(
        best.fun, abs=1e-8
    )


@pytest.mark.parametrize("kind", ["linear", "geodesic"])
def test_mixtures_are_unmixed(kind, tmp_path):
    rng = np.random.default_rng(0)
    path, times = (
        pn.geodesic(*(naive.network(rng, (5, 4), uniform=True, labels=True) for _ in range(2))),
        np.linspace(0, 1, 7),
    )
    networks = [naive.permuted(path(t), rng) for t in times]
    model = pn.DictionaryLearning(2, kind=kind, batch_size=4).fit(networks)
    weights = model.transform(networks)
    assert abs(np.corrcoef(weights[:, 0], times)[0, 1]) > 0.99
    assert np.allclose(weights.sum(1), 1)
    assert model.loss_history_[-1] < 1e-4
    assert pn.distance(model.inverse_transform(weights)[3], networks[3]) < 0.01
    for place, atom in enumerate(model.atoms_):
        atom.save(tmp_path / str(place))
    restored = pn.DictionaryLearning(2, kind=kind, init=[pn.load(tmp_path / name) for name in "01"], max_iter=0)
    np.testing.assert_allclose(restored.fit_transform(networks), weights, atol=1e-6)


def test_it_is_a_scikit_learn_transformer():
    model = pn.DictionaryLearning(2, support=6, max_iter=3)
    search = GridSearchCV(make_pipeline(clone(model), SVC()), {"dictionarylearning__n_atoms": [2, 3]}, cv=2)
    assert search.fit(GRAPHS, CLASSES).best_score_ == 1
    with pytest.raises(NotFittedError):
        model.transform(GRAPHS)
    with pytest.raises(ValueError, match=r"X\[0\].*partitions"):
        model.fit(GRAPHS).transform([[{0, 1}]])


def test_molecules_without_a_cycle():
    ringless = pn.from_hypergraph({"ring": []} | {"atoms": range(4)}, weight=None)
    assert pn.DictionaryLearning(2).fit_transform([ringless, [range(5)], [range(3), range(2, 6)]]).shape == (3, 2)


def test_pairwise_distances_are_distances():
    square = pn.pairwise_distances(GRAPHS)
    assert np.array_equal(square, square.T)
    assert square[1, 4] == pn.distance(GRAPHS[1], GRAPHS[4])
    assert np.array_equal(pn.pairwise_distances(GRAPHS[:3], GRAPHS[3:]), square[:3, 3:])
    assert not square.diagonal().any()


def everything(n_jobs):
    return [
        pn.pairwise_distances(GRAPHS, n_jobs=n_jobs),
        naive.block(pn.barycenter(GRAPHS, support=6, n_jobs=n_jobs), 0, 0),
        pn.DictionaryLearning(2, max_iter=2, n_jobs=n_jobs).fit_transform(GRAPHS),
    ]


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_do_not_change_results(backend):
    with joblib.parallel_config(backend=backend):
        assert all(map(np.array_equal, everything(2), everything(1)))


def test_a_dask_cluster_does_the_work():
    from distributed import Client, LocalCluster, get_task_stream

    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster), get_task_stream() as stream, joblib.parallel_config(backend="dask"):
        spread = everything(-1)
    assert all(map(np.array_equal, spread, everything(1)))
    assert len({task["worker"] for task in stream.data}) == 2
