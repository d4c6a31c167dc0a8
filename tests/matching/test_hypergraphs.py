"""Hypergraphs that were observed separately, and all that a user can say about hypergraphs."""

import io
import json

import hypernetx as hnx
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import datasets
import nx_partnet as pn
from nx_partnet.matching import comembership
from nx_partnet.metrics import node_correctness


def meetings(G, count, rng):
    """Each is a node with a few of its neighbours."""
    hosts = rng.choice([u for u in G if G.degree(u) >= 3], count).tolist()
    return [[u, *rng.choice(list(G[u]), 3, replace=False).tolist()] for u in hosts]


def two_observations(seed):
    rng = np.random.default_rng(seed)
    G = nx.powerlaw_cluster_graph(200, 4, 0.3, seed=seed)
    H, truth = datasets.shuffled(G, rng)
    return meetings(G, 700, rng), meetings(H, 700, rng), truth


def test_the_same_nodes_keep_meeting_in_other_hyperedges():
    first, second, truth = two_observations(0)
    cliques = pn.align(*map(datasets.clique_expansion, (first, second)))
    result = pn.align(first, second)
    assert node_correctness(result, truth) > max(node_correctness(cliques, truth) - 0.02, 0.9)
    assert result.evidence > 100 and result.trace[-1].evidence == result.evidence
    shared = [len({result.mapping[u] for u in first[e]} & set(second[f])) for e, f in result.mappings[1].items()]
    assert np.mean(shared) > 2.3


def test_unrelated_hypergraphs_get_no_confidence():
    result = pn.align(two_observations(0)[0], two_observations(1)[0])
    assert np.mean(list(result.confidence.values())) < 0.1


def test_a_giant_hyperedge_is_no_clique(monkeypatch):
    sizes = []
    meetings_of = comembership._meetings
    monkeypatch.setattr(
        comembership, "_meetings", lambda *given: sizes.append((found := meetings_of(*given)).nnz) or found
    )
    edges = [*datasets.uneven_hyperedges(1500, np.random.default_rng(0)), list(range(1500))]
    first, second, truth = datasets.thinned_hypergraphs(edges, 0.02, np.random.default_rng(0))
    assert node_correctness(pn.align(first, second), truth) > 0.95
    assert 0 < max(sizes) < 50_000


@pytest.mark.parametrize(
    ("name", "least"),
    [("contact-high-school, 10% known", 0.26), ("email-Enron, 10% known", 0.2), ("iYO844–iAF692", 0.7)],
)
def test_real_pairs(data, name, least):
    G, H, truth, known = datasets.SEPARATE_HYPERGRAPHS[name](np.random.default_rng(0))
    assert node_correctness(pn.align(G, H, known=known or None), truth) >= least


RING = {f"e{a}": [a, (a + 1) % 6, (a + 2) % 6] for a in range(6)}
OTHER = {f"f{a}": [f"n{u}" for u in members] for a, members in enumerate(RING.values())}
TURNED = {"e0": "f2", "e1": "f3"}
BY_TWO = {u: f"n{(u + 2) % 6}" for u in range(6)}
SCORES = dict.fromkeys(TURNED.items(), 1.0)


@pytest.mark.parametrize(
    "told",
    [
        {"known": TURNED},
        {"known": {"e0": "f2", 0: "n2"}},
        {"known": [{}, TURNED]},
        {"known": pd.Series(TURNED)},
        {"similarity": SCORES},
        {"similarity": {("e0", "f2"): 900, (0, "n2"): 0.01}},
        {"similarity": pd.Series(SCORES).unstack(fill_value=0)},
        {"similarity": [None, np.roll(np.eye(6), 2, axis=1)]},
    ],
)
def test_what_is_said_of_hyperedges_settles_the_nodes(told):
    result = pn.align(RING, OTHER, **told)
    assert result.mapping == BY_TWO
    assert result.top_k(2, partition=1)["e0"][0][0] == "f2"


def test_a_name_that_is_neither_node_nor_hyperedge():
    for told in ({"known": {"e9": "f0"}}, {"similarity": {("e9", "f0"): 1}}):
        with pytest.raises(ValueError, match="'e9', which is not in the first network"):
            pn.align(RING, OTHER, **told)


def test_a_hyperedge_is_known_only_once():
    with pytest.raises(ValueError, match="'e0' of the first network twice"):
        pn.align(RING, OTHER, known=[("e0", "f2"), ("e0", "f3")])


def test_node_types_never_mix():
    first = hnx.Hypergraph(RING, node_properties={u: {"kind": kind} for u, kind in enumerate("abbbbc")})
    second = hnx.Hypergraph(OTHER, node_properties={f"n{u}": {"kind": kind} for u, kind in enumerate("bdabbb")})
    result = pn.align(first, second, node_type="kind")
    assert result.mapping == {u: v for u, v in BY_TWO.items() if u != 5}
    assert result.mappings[1]["e0"] == "f2"
    assert all(v != "n1" for listed in result.top_k(6).values() for v, _ in listed)


def with_roles(edges, roles):
    return {e: {u: {"role": role} for u, role in zip(members, roles(e))} for e, members in edges.items()}


@pytest.mark.parametrize("kind", [dict, hnx.Hypergraph])
def test_roles_on_cells(kind):
    first = kind(with_roles(RING, lambda e: ("from", "to", "cc" if e == "e0" else "to")))
    second = kind(with_roles(OTHER, lambda f: ("from", "to", "cc" if f == "f2" else "to")))
    result = pn.align(first, second, cell_attr="role")
    assert result.mapping == BY_TWO and min(result.confidence.values()) > 0.9
    assert result.edge_types["role"] == {"from": "from", "to": "to", "cc": "cc"}
    plain = kind(with_roles(OTHER, lambda f: ("from", "to", "to")))
    P, Q, R = (pn.from_hypergraph(own, cell_attr="role") for own in (first, second, plain))
    assert pn.distance(P, Q) == 0 < pn.distance(P, R)


@pytest.mark.parametrize(
    ("G", "words"),
    [(RING, "plain sets"), (with_roles(RING, lambda e: "abc"), "no cell"), (nx.path_graph(3), "hypergraphs only")],
)
def test_a_wrong_cell_attr_is_named(G, words):
    with pytest.raises(ValueError, match=words):
        pn.align(G, G, cell_attr="rank")


def tags(count, rng):
    """Two versions of each set, which mostly differ by a member; some are empty."""
    whole = [[f"t{tag}" for tag in rng.choice(150, 4, replace=False)] if a % 10 else [] for a in range(count)]
    return [own[:3] for own in whole], [set(own[1:]) for own in whole]


def test_sets_of_categories_on_nodes_and_hyperedges():
    first, second = tags(60, np.random.default_rng(0))
    G, H = nx.empty_graph(60), nx.empty_graph(range(59, -1, -1))
    for own, values in ((G, first), (H, second)):
        nx.set_node_attributes(own, dict(enumerate(values)), "tags")
    assert np.mean([u == v for u, v in pn.align(G, H, node_attr="tags").mapping.items()]) > 0.8
    sides = [
        hnx.Hypergraph({e: [e, e + 100] for e in order}, edge_properties={e: {"tags": values[e]} for e in order})
        for values, order in ((first, range(60)), (second, range(59, -1, -1)))
    ]
    assert np.mean([e == f for e, f in pn.align(*sides, edge_attr="tags").mappings[1].items()]) > 0.8
    assert pn.distance(*(pn.from_graph(G, node_attr="tags") for _ in range(2))) == 0


def test_sets_of_categories_on_edges():
    G = nx.cycle_graph(8)
    nx.set_edge_attributes(G, {edge: [] for edge in G.edges}, "tags")
    G.add_edges_from([(0, 1, {"tags": ["a", "b"]}), (1, 2, {"tags": "a"})])
    H, truth = datasets.shuffled(G, np.random.default_rng(0))
    H.edges[truth[0], truth[1]]["tags"] = {"b", "a"}
    assert pn.align(G, H, edge_attr="tags").mapping == truth


def test_cell_properties_in_a_plain_dict_read_as_hypernetx_reads_them():
    given = {"e": {"a": {"weight": 2}, "b": {"weight": 3, "direction": "head"}}, "f": {"a": {"weight": 1}}}
    P = pn.from_hypergraph(given)
    assert [block.toarray().tolist() for block in P.blocks.values()] == [[[2, 1], [0, 0]], [[0, 3], [0, 0]]]
    assert pn.distance(given, hnx.Hypergraph(given)) == 0


def reaction(*cells):
    listed = [{"edge": "r", "node": u, "direction": end, "weight": w, "attrs": {"site": 7}} for u, end, w in cells]
    return pn.read(io.StringIO(json.dumps({"network-type": "directed", "incidences": listed})))


def test_a_catalyst_keeps_both_roles(recwarn):
    rest = [("a", "tail", 1), ("b", "head", 1), ("c", "tail", 1)]
    catalysed = reaction(*rest, ("c", "head", 2))
    assert not [warning for warning in recwarn if "HyperNetX" in str(warning.message)]
    P = pn.from_hypergraph(catalysed)
    assert (P.blocks[0, 1].toarray().ravel().tolist(), P.blocks[1, 0].toarray().ravel().tolist()) == (
        [1, 0, 1],
        [0, 1, 2],
    )
    assert pn.distance(catalysed, reaction(*rest)) > 0
    assert catalysed.get_cell_properties("r", "c", "site") == 7


def test_collapsed_hyperedges_weigh_their_number_as_the_manual_says():
    H = hnx.Hypergraph({"e": [1, 2], "f": [1, 2]}).collapse_edges(aggregate_cells_by={"weight": "first"})
    assert pn.from_hypergraph(H).blocks[0, 1].toarray().tolist() == [[2], [2]]
