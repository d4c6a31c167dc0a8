"""What users know, as it comes: edge attributes, imperfect node attributes, and weighted or directed hyperedges."""

import hypernetx as hnx
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import datasets
import nx_partnet as pn
from datasets import hide, noisy
from nx_partnet.metrics import node_correctness

either_path = pytest.mark.parametrize("as_sparse", [False, True])
RENAMED = {"single": 30, "double": 10, "triple": 20}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def accuracy(G, H, rng, **options):
    first, second, truth = hide(G, H, rng)
    return node_correctness(pn.align(first, second, **options), truth)


def with_bonds(G, rng):
    nx.set_edge_attributes(G, {e: str(rng.choice(list(RENAMED), p=[0.55, 0.3, 0.15])) for e in G.edges}, "bond")
    return G


def recoded(G, name, change):
    H = G.copy()
    for *_, data in H.edges(data=True):
        data[name] = change(data[name])
    return H


@either_path
def test_edge_types_are_learnt_across_vocabularies(rng, as_sparse):
    G = with_bonds(nx.random_regular_graph(8, 200, seed=0), rng)
    first, second, truth = hide(G, recoded(noisy(G, rng, 0.04), "bond", lambda x: f"b{RENAMED[x]}"), rng)
    result = pn.align(first, second, edge_attr="bond", sparse=as_sparse)
    assert node_correctness(result, truth) > 0.97
    assert result.edge_types == {"bond": {name: f"b{code}" for name, code in RENAMED.items()}}


def test_edge_types_alone_tell_nodes_apart(rng):
    G = with_bonds(nx.complete_graph(25), rng)
    assert accuracy(G, recoded(G, "bond", str.upper), rng, edge_attr="bond") == 1


@either_path
def test_numbers_on_edges_in_other_units(rng, as_sparse):
    G = nx.random_regular_graph(8, 200, seed=0)
    nx.set_edge_attributes(G, {edge: rng.normal() for edge in G.edges}, "length")
    H = recoded(noisy(G, rng, 0.04), "length", lambda x: 32 + 1.8 * (x + rng.normal(0, 0.05)))
    assert accuracy(G, H, rng, edge_attr="length", sparse=as_sparse) > 0.97


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
def test_parallel_edges_of_several_types(kind):
    """Each leaf has two edges to the hub, and only their types differ."""
    G = kind((0, leaf, {"layer": layer}) for leaf in ("ab", "ac", "bc", "aa") for layer in leaf)
    result = pn.align(G, nx.relabel_nodes(G, lambda node: str(node).upper()), edge_attr="layer")
    assert all(result.mapping[leaf] == leaf.upper() and result.confidence[leaf] > 0.9 for leaf in G[0])


def test_distance_sees_edge_attributes():
    def ring(bonds):
        return nx.Graph((a, (a + 1) % 6, {"bond": bond}) for a, bond in enumerate(bonds))

    assert pn.distance(ring("sdsdsd"), ring("dsdsds"), edge_attr="bond") == 0
    assert pn.distance(ring("sdsdsd"), ring("sssddd")) == 0
    apart = pn.distance(ring("sdsdsd"), ring("sssddd"), edge_attr="bond")
    assert apart == pn.distance(*(pn.from_graph(ring(bonds), edge_attr="bond") for bonds in ("sdsdsd", "sssddd"))) > 0


@either_path
@pytest.mark.parametrize("gap", [None, np.nan, pd.NA, np.ma.masked, ""], ids=repr)
@pytest.mark.parametrize("kind", [float, "c{}".format])
def test_a_missing_value_is_the_same_as_an_absent_one(rng, kind, gap, as_sparse):
    G = nx.gnm_random_graph(40, 90, seed=0)
    nx.set_node_attributes(G, {node: kind(node % 7) for node in range(25)}, "x")
    H = noisy(G, rng, 0.1)
    absent = pn.align(G, H, node_attr="x", sparse=as_sparse)
    nx.set_node_attributes(H, dict.fromkeys(range(25, 40), gap), "x")
    assert pn.align(G, H, node_attr="x", sparse=as_sparse).confidence == absent.confidence


def test_a_missing_value_is_no_category():
    G, H = nx.star_graph(["hub", "a", "b"]), nx.star_graph(["hub", "x", "y"])
    for graph, leaf in ((G, "a"), (H, "x")):
        nx.set_node_attributes(graph, {"hub": "centre", leaf: None}, "role")
    assert pn.align(G, H, node_attr="role").confidence["a"] == pytest.approx(0.5, abs=0.1)


@either_path
@pytest.mark.parametrize(("factor", "offset"), [(1, 0), (1000, 0), (1, 1990), (1.8, 32)])
def test_numbers_in_other_units(rng, factor, offset, as_sparse):
    G = nx.random_regular_graph(4, 200, seed=0)
    H, x = noisy(G, rng, 0.05), rng.normal(size=200)
    nx.set_node_attributes(G, dict(enumerate(x)), "x")
    nx.set_node_attributes(H, dict(enumerate(factor * (x + rng.normal(0, 0.05, 200)) + offset)), "x")
    assert accuracy(G, H, rng, node_attr="x", sparse=as_sparse) > 0.97


@either_path
def test_names_are_matched_by_spelling(rng, as_sparse):
    names = {
        "Ana Ruiz-Vela": "RUIZ VELA, A.",
        "Jörg Müller": "MULLER, J.",
        "Chidi Okonkwo": "OKONKWO, C.",
        "Mei-Ling Tan": "TAN, MEI LING",
        "Piotr Kowalczyk": "KOWALCZIK, P.",
        "Ana Lindqvist": "LINDQVIST, A.",
    }
    G, H = nx.star_graph(6), nx.star_graph(6)
    for graph, spelt in ((G, names), (H, names.values())):
        nx.set_node_attributes(graph, dict(enumerate(spelt, 1)), "name")
    assert accuracy(G, H, rng, node_attr="name", sparse=as_sparse) == 1


@either_path
def test_an_id_is_believed_on_an_isolated_node(rng, as_sparse):
    G = nx.gnm_random_graph(100, 400, seed=0)
    G.add_nodes_from(range(100, 130))
    nx.set_node_attributes(G, {node: f"{rng.integers(2**40):x}" for node in G}, "id")
    first, second, truth = hide(G, noisy(G, rng, 0.1), rng)
    result = pn.align(first, second, node_attr="id", sparse=as_sparse)
    assert result.mapping == truth
    assert min(result.confidence.values()) > 0.9


@either_path
def test_ids_on_a_few_nodes_place_the_rest(rng, as_sparse):
    G = nx.random_regular_graph(6, 400, seed=0)
    nx.set_node_attributes(G, {node: f"{rng.integers(2**40):x}" for node in range(20)}, "id")
    first, second, truth = hide(noisy(G, rng, 0.15), noisy(G, rng, 0.15), rng)
    mapping = pn.align(first, second, node_attr="id", sparse=as_sparse).mapping
    assert all(mapping[node] == truth[node] for node in nx.get_node_attributes(first, "id"))
    assert np.mean([mapping[node] == truth[node] for node in truth]) > 0.95


@either_path
@pytest.mark.parametrize("name", ["number", "category", "text", "on edges"])
def test_a_useless_attribute_costs_next_to_nothing(rng, name, as_sparse):
    G = nx.powerlaw_cluster_graph(300, 4, 0.3, seed=0)
    H = noisy(G, rng, 0.1, 0.1)
    for graph in (G, H):
        for _, data in graph.nodes(data=True):
            data.update(number=rng.normal(), category=f"c{rng.integers(5)}", text=f"{rng.integers(2**40):x}")
        nx.set_edge_attributes(graph, {edge: f"t{rng.integers(3)}" for edge in graph.edges}, "on edges")
    option = {"edge_attr" if name == "on edges" else "node_attr": name}
    assert accuracy(G, H, rng, sparse=as_sparse, **option) >= accuracy(G, H, rng, sparse=as_sparse) - 0.01


@either_path
def test_a_node_type_on_one_side_only(rng, as_sparse):
    G = nx.gnm_random_graph(90, 500, seed=0)
    nx.set_node_attributes(G, {node: node % 3 for node in G}, "kind")
    first, second, truth = hide(G, nx.Graph(G.subgraph(node for node in G if node % 3)), rng)
    assert pn.align(first, second, node_type="kind", sparse=as_sparse).mapping == truth


@either_path
def test_hyperedge_weights_and_directions_from_hypernetx(as_sparse):
    def ring(order, weights, directions):
        """Hyperedge ``e`` holds the nodes ``e`` and ``e + 1``."""
        cells = [(f"e{e}", order[(e + end) % 6], way) for e in range(6) for end, way in enumerate(directions)]
        return hnx.Hypergraph(
            pd.DataFrame(cells, columns=["edge", "node", "direction"]),
            edge_col="edge",
            node_col="node",
            cell_properties=["direction"],
            edge_properties={f"e{e}": {"weight": weight} for e, weight in enumerate(weights)},
        )

    truth = dict(zip("abcdef", "wzuyvx"))
    for weights, directions in (([1, 2, 3, 4, 5, 6], ["tail"] * 2), ([9, 1, 1, 1, 1, 1], ["tail", "head"])):
        first, second = (ring(list(order), weights, directions) for order in (truth, truth.values()))
        result = pn.align(first, second, sparse=as_sparse)
        assert result.mapping == truth
        assert min(result.confidence.values()) > 0.9
    assert max(pn.align(first, second, weight=None).confidence.values()) == pytest.approx(1 / 6, abs=0.01)


def test_coefficients_help_as_their_signs_do(data):
    """Signs alone reach 0.7 to 0.76, by the shuffle."""
    G, H, truth, _ = datasets.metabolisms(float, np.random.default_rng(0))
    assert node_correctness(pn.align(G, H), truth) >= 0.68


@pytest.mark.parametrize(("option", "kind"), [("node_attr", "node"), ("edge_attr", "edge")])
def test_an_attribute_that_nobody_has_is_named(option, kind):
    G, H = nx.path_graph(4), nx.path_graph(4)
    G.nodes[0]["hue"] = G.edges[0, 1]["hue"] = "red"
    with pytest.raises(ValueError, match=f"no {kind} of the second network has a value for {option} 'hue'"):
        pn.align(G, H, **{option: "hue"})
