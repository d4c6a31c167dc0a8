"""`changes`, against set arithmetic."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import datasets
import nx_partnet as pn


def listed(table, status, side, kind=frozenset):
    rows = table[table["status"] == status]
    return set(map(kind, zip(rows[f"{side}_source"], rows[f"{side}_target"])))


@given(st.integers(0, 10**6), st.booleans())
def test_statuses_against_sets_of_edges(seed, directed):
    G, H = (nx.gnp_random_graph(7, 0.4, seed=seed + side, directed=directed) for side in (0, 1))
    G.add_edge(0, 0)
    pairs, kind = dict(enumerate(np.random.default_rng(seed).permutation(7).tolist())), tuple if directed else frozenset
    table = pn.changes(G, H, pn.align(G, H, known=pairs))
    images, theirs = {kind((pairs[u], pairs[v])) for u, v in G.edges}, set(map(kind, H.edges))
    expected = {"kept": images & theirs, "lost": images - theirs, "gained": theirs - images}
    assert {status: listed(table, status, "second", kind) for status in expected} == expected
    assert len(table) == len(images | theirs)


@pytest.mark.parametrize("as_sparse", [False, True])
def test_real_changes_are_found_and_none_invented(as_sparse):
    G = nx.powerlaw_cluster_graph(300, 4, 0.3, seed=0)
    G, H, truth = datasets.hide(G, datasets.noisy(G, rng := np.random.default_rng(0), 0.05, 0.05), rng)
    found = listed(pn.changes(G, H, pn.align(G, H, sparse=as_sparse)), "lost", "first")
    real = {frozenset((u, v)) for u, v in G.edges if not H.has_edge(truth[u], truth[v])}
    assert found <= real
    assert len(found) > 0.9 * len(real)


def test_weights_and_undecided_edges():
    G = nx.Graph([("a", "b", {"weight": 2}), ("b", "c", {"weight": 3})])
    H = nx.Graph([(1, 2, {"weight": 5}), (1, 3, {"weight": 7}), (3, 4)])
    table = pn.changes(G, H, pn.align(G, H, known={"a": 1, "b": 2, "c": 3}))
    assert table.drop(columns="confidence").to_numpy(na_value=-1).tolist() == [
        ["a", "b", 1, 2, 2, 5, "kept"],
        ["b", "c", 2, 3, 3, -1, "lost"],
        ["a", "c", 1, 3, -1, 7, "gained"],
        ["c", -1, 3, 4, -1, 1, "undecided"],
    ]


def test_edges_at_doubtful_nodes_are_undecided():
    G = nx.star_graph(4)
    result = pn.align(G, G)
    assert set(pn.changes(G, G, result)["status"]) == {"undecided"}
    assert set(pn.changes(G, G, result, min_confidence=0)["status"]) == {"kept"}


def test_hypergraphs():
    first, second = {"e": [1, 2, 3], "twin": [1, 2, 3], "f": [3, 4]}, {"x": [*"abc"], "y": [*"bcd"]}
    table = pn.changes(first, second, pn.align(first, second, known=dict(zip([1, 2, 3, 4], "abcd"))))
    assert sorted(zip(table["status"], map(sorted, table["first_nodes"]))) == [
        ("gained", [2, 3, 4]),
        ("kept", [1, 2, 3]),
        ("lost", [1, 2, 3]),
        ("lost", [3, 4]),
    ]
    assert table.set_index("status").loc["gained", "second_edge"] == "y"


def test_a_saved_result_serves_as_well(tmp_path):
    G, H = nx.lollipop_graph(4, 3), nx.lollipop_graph(4, 4)
    (result := pn.align(G, H)).save(tmp_path / "result.npz")
    assert pn.changes(G, H, pn.load(tmp_path / "result.npz")).equals(pn.changes(G, H, result))


@pytest.mark.parametrize("other", [nx.path_graph("abcde"), nx.path_graph(6), nx.star_graph(4)])
def test_a_result_for_other_graphs_is_refused(other):
    G = nx.path_graph(5)
    with pytest.raises(ValueError, match="other networks"):
        pn.changes(G, other, pn.align(G, G))
