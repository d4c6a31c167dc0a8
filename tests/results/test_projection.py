"""Carrying values and labels across, and the objects that cells come in."""

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import nx_partnet as pn

COUPLING = np.array([[0.25, 0.125, 0.125], [0.0, 0.125, 0.375]])


@pytest.fixture(params=[np.asarray, sparse.csr_array])
def result(request):
    P = pn.PartitionedNetwork([COUPLING.sum(1)], {}, elements=["ab"])
    Q = pn.PartitionedNetwork([COUPLING.sum(0)], {}, elements=["xyz"])
    solved = pn.solve(P, Q)
    solved.__dict__["_chances"] = [request.param(COUPLING / COUPLING.sum(1, keepdims=True))]
    return solved


def test_numbers_either_way_and_sparse(result):
    values = np.array([[1.0, 0], [2, 0], [4, 8]])
    expected = COUPLING @ values / COUPLING.sum(1, keepdims=True)
    np.testing.assert_allclose(result.project(values), expected)
    carried = result.project(sparse.csr_matrix(values))
    assert sparse.issparse(carried)
    np.testing.assert_allclose(carried.toarray(), expected)
    np.testing.assert_allclose(result.project([1, 5], reverse=True), COUPLING.T @ [1, 5] / COUPLING.sum(0))


def test_a_category_wins_by_the_sum_of_its_weights(result):
    assert result.project(["p", "q", "p"]).tolist() == ["p", "p"]
    assert result.project(["p", "q", None]).tolist() == ["p", "q"]
    assert result.project(np.array(["u", "v"]), reverse=True)[[0, 2]].tolist() == ["u", "v"]


def test_pandas_keeps_its_names_and_kinds(result):
    table = pd.DataFrame({"cluster": pd.Categorical([7, 3, 3]), "size": [4.0, 0.0, 0.0]}, index=list("zxy"))
    carried = result.project(table)
    assert carried.to_dict("index") == {"a": {"cluster": 3, "size": 1.0}, "b": {"cluster": 7, "size": 3.0}}
    assert carried["cluster"].dtype == table["cluster"].dtype
    assert result.project(table["cluster"]).equals(carried["cluster"])


def test_the_wrong_side_is_named(result):
    with pytest.raises(ValueError, match="first network's 2 elements"):
        result.project(["p", "q", "r"], reverse=True)


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_matrix])
def test_anndata_keeps_its_names(kind):
    X = np.random.default_rng(0).random((5, 3))
    obs = pd.DataFrame({"type": list("ppqqq")}, index=list("abcde"))
    data = anndata.AnnData(kind(X), obs=obs, var=pd.DataFrame(index=list("xyz")))
    P = pn.from_points(data[1:], labels="type")
    assert (P.elements[0], P.labels[0].tolist()) == (tuple("bcde"), list("pqqq"))
    np.testing.assert_allclose(P.blocks[0, 0].toarray(), pn.from_points(X[1:]).blocks[0, 0].toarray())
    M = pn.from_matrix(data, normalize=False)
    assert M.elements == (tuple("abcde"), tuple("xyz"))
    np.testing.assert_allclose(M.blocks[0, 1], X)
    with pytest.raises(TypeError, match="from_points"):
        pn.align(data, data)
