"""The Python objects that users hold: pandas, igraph, XGI, SciPy, and graphs from `read`."""

import copy
import io
import pickle
import warnings

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xgi
from scipy import sparse

import nx_partnet as pn
from nx_partnet.adapters.deferred import untouched

G = nx.Graph()
G.add_weighted_edges_from([("a", "b", 2), ("b", "c", 1), ("c", "d", 4), ("b", "d", 3), ("d", "e", 5)])
RING = nx.cycle_graph("abcd")


def table(network):
    P = pn.from_graph(network)
    return pd.DataFrame(sparse.csr_array(P.blocks[0, 0]).toarray(), P.elements[0], P.elements[0]).loc[list(G), list(G)]


def from_file():
    return pn.read(io.StringIO(nx.to_pandas_edgelist(G).to_csv()))


@pytest.mark.parametrize(
    "network",
    [
        nx.to_pandas_edgelist(G),
        nx.to_pandas_edgelist(G)[["weight", "target", "source"]],
        pd.DataFrame(G.edges(data="weight")),
        nx.to_pandas_adjacency(G).iloc[::-1],
        igraph.Graph.from_networkx(G),
        igraph.Graph.TupleList(G.edges(data="weight"), weights=True),
        from_file(),
    ],
    ids=lambda network: type(network).__name__,
)
def test_every_form_of_a_graph_is_the_same(network):
    assert (table(network) == nx.to_pandas_adjacency(G)).all(axis=None)
    assert pn.align(network, G).mapping == {u: u for u in G}


@pytest.mark.parametrize("kind", ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"])
@pytest.mark.parametrize("family", ["array", "matrix"])
def test_every_sparse_format(kind, family):
    A = getattr(sparse, f"{kind}_{family}")(nx.to_numpy_array(G))
    assert pn.distance(A, G) == 0
    assert list(pn.align(A, G).mapping.values()) == list(G)
    assert pn.align(RING, RING, similarity=type(A)(np.eye(4)[::-1])).mapping == dict(zip("abcd", "dcba"))


def test_a_square_frame_that_went_through_csv():
    A = pd.DataFrame([[0, 1, 0], [0, 0, 2], [0, 0, 0]], [7, 8, 9], [7, 8, 9])
    back = pd.read_csv(io.StringIO(A[[9, 7, 8]].to_csv()), index_col=0)
    assert pn.from_graph(back).blocks[0, 0].tolist() == A.to_numpy().tolist()
    with pytest.raises(ValueError, match="row '9'"):
        pn.from_graph(A.rename(columns={9: 10}))


def test_xgi():
    sets = {"e": {1, 2, 3}, "f": {3, 4}}
    H = xgi.Hypergraph(sets)
    H.add_node(9, colour="red")
    P = pn.from_hypergraph(H, node_attr=dict.fromkeys(H.nodes, 0))
    assert (set(P.elements[0]), P.blocks[0, 1].sum()) == ({1, 2, 3, 4, 9}, 5)
    assert pn.align(H, sets).mappings[1] == {"e": "e", "f": "f"}
    directed = pn.from_hypergraph(xgi.DiHypergraph([([1, 2], [3])]))
    assert (directed.blocks[0, 1].sum(), directed.blocks[1, 0].sum()) == (2, 1)


AGES = pd.Series({"d": 40, "b": 20, "a": 10, "c": 30})


def test_pandas_objects_go_by_their_index():
    P = pn.from_graph(RING, measure=AGES, node_attr=AGES)
    assert P.measures[0].tolist() == P.labels[0].ravel().tolist() == [10, 20, 30, 40]
    built = pn.PartitionedNetwork([AGES], {(0, 0): nx.to_pandas_adjacency(RING).iloc[::-1]}, elements=["abcd"])
    assert built.measures[0].tolist() == [10, 20, 30, 40]
    assert (built.blocks[0, 0] == nx.to_numpy_array(RING)).all()
    turned = dict(zip("abcd", "bcda"))
    assert pn.align(RING, RING, node_attr=(AGES, AGES.rename(turned).sort_index())).mapping == turned
    both = pd.DataFrame({"age": AGES, "kind": ["x", "y", "x", "y"], "size": 1 / AGES})
    assert pn.align(RING, RING, node_attr=(both, both.rename(turned).iloc[::-1, ::-1])).mapping == turned
    result = pn.align(RING, RING, known=turned)
    assert (
        result.project(AGES).to_dict()
        == result.project(AGES.to_frame())[0].to_dict()
        == AGES[list("bcda")].set_axis(list("abcd")).to_dict()
    )
    costs = pd.DataFrame(1 - np.eye(4), list("abcd"), list("bcda")).iloc[::-1]
    assert pn.solve(pn.from_graph(RING), pn.from_graph(RING), costs=costs).mapping == turned


@pytest.mark.parametrize(
    "call",
    [
        lambda values: pn.from_graph(RING, measure=values),
        lambda values: pn.align(RING, RING, node_attr=(values, values)),
        lambda values: pn.align(RING, RING).project(values),
    ],
)
def test_an_index_of_other_names_is_refused(call):
    with pytest.raises(ValueError, match="by its index"):
        call(AGES.reset_index(drop=True))
    with pytest.raises(ValueError, match="repeats 'd'"):
        call(pd.concat([AGES, AGES]))


@pytest.mark.parametrize(
    "known",
    [
        pd.Series({"a": "c", "b": "b", "d": None}),
        pd.DataFrame([("a", "c"), ("b", "b")], columns=["left", "right"]),
        pd.DataFrame({"target": ["c", "b"], "source": ["a", "b"], "confidence": 1.0}),
        [("a", "c"), ["b", "b"]],
        np.array([("a", "c"), ("b", "b")]),
    ],
)
def test_every_form_of_known_pairs(known):
    assert pn.align(RING, RING, known=known).mapping == dict(zip("abcd", "cbad"))


def test_known_groups_as_a_frame():
    known = pd.DataFrame({"y": ["c", "b"], "x": ["a", "b"], "z": [None, "d"]})
    assert pn.align_many(dict.fromkeys("xyz", RING), known=known).mapping("x", "y") == dict(zip("abcd", "cbad"))


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ([G, G], "align_many"),
        (G.edges, "the graph itself"),
        (G.edges(data=True), "the graph itself"),
        (list(G.edges(data="weight")), "add_weighted_edges_from"),
        (list(G.edges(data=True)), "add_edges_from"),
        ([(0, 1, 0.5), (1, 2, 2.0)], "add_weighted_edges_from"),
        (list(nx.karate_club_graph().edges(data="weight")), "add_weighted_edges_from"),
    ],
)
def test_what_only_looks_like_a_hypergraph(given, advice):
    for call in (pn.align, pn.distance):
        with pytest.raises(TypeError, match=advice):
            call(given, given)


@pytest.mark.parametrize(
    "sets",
    [[(0, 1, 2), (1, 2, 3), (2, 3, 4)], [(0, 1), (1, 2)], [{0, 1, 0.5}], [("ann", "film", 1), ("bo", "book", 2)]],
)
def test_lists_of_node_sets_stay_hypergraphs(sets):
    assert len(pn.align(sets, sets).mappings) == 2


def test_a_weight_that_no_edge_has():
    for call in (pn.align, pn.distance, lambda *pair, weight: pn.pairwise_distances(pair, weight=weight)):
        with pytest.warns(UserWarning, match="'wieght'.*present are 'weight'") as caught:
            call(G, RING, weight="wieght")
        assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        pn.align(RING, RING)
        pn.distance(RING, nx.Graph([(0, 1, {"w": 2})]), weight="w")


def test_a_graph_from_read_is_an_ordinary_one():
    for use in (
        lambda H: H,
        copy.deepcopy,
        lambda H: pickle.loads(pickle.dumps(H)),
        nx.Graph,
        nx.Graph.copy,
        copy.copy,
    ):
        H = use(from_file())
        assert type(H) is nx.Graph
        assert nx.utils.edges_equal(H.edges(data=True), G.edges(data=True))
        H["a"]["b"]["weight"] = 9
        assert H["b"]["a"]["weight"] == table(H).loc["b", "a"] == 9
    D = pn.read(io.StringIO("a b\nb c\n"), directed=True)
    assert (list(D.reverse(copy=False).edges), D.in_degree("b")) == ([("b", "a"), ("c", "b")], 1)


def test_our_functions_leave_it_as_arrays():
    H, D = from_file(), pn.read(io.StringIO("a b\nb c\n"), directed=True)
    pn.align(H, H)
    assert untouched(H) is not None
    assert pn.from_graph(D.reverse(copy=False)).blocks[0, 0].toarray().tolist() == [[0, 0, 0], [1, 0, 0], [0, 1, 0]]
    assert pn.from_graph(H.subgraph("ab")).sizes == (2,)
    H.add_edge("e", "f")
    assert pn.from_graph(H).sizes == (6,)
