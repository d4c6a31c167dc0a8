"""With scores, coordinates or attributes, `align` is never worse than the answer without edges."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.linear_model import RidgeCV

import datasets
import informed
import nx_partnet as pn
from nx_partnet.metrics import foscttm, node_correctness


class Case:
    """Two shuffled adjacency matrices. A share of the edges is ``rewired``; at 1 the graphs are unrelated."""

    def __init__(self, n, rewired, seed):
        self.rng = rng = np.random.default_rng(seed)
        G, H = (nx.powerlaw_cluster_graph(n, 2, 0.3, seed=rng) for _ in range(2))
        H = datasets.noisy(G, rng, rewired, rewired) if rewired < 1 else datasets.shuffled(H, rng)[0]
        self.rows, self.columns = rng.permutation(n), rng.permutation(n)
        self.graphs = nx.to_scipy_sparse_array(G, self.rows), nx.to_scipy_sparse_array(H, self.columns)
        self.is_true = self.rows[:, None] == self.columns
        self.truth = dict(enumerate(self.is_true.argmax(1).tolist()))

    def align(self, **options):
        return pn.align(*self.graphs, effort=0.3, **options)

    def accuracy(self, **options):
        return node_correctness(self.align(**options), self.truth)

    def baseline(self, scores):
        return node_correctness(informed.assignment(scores), self.truth)

    def points(self, dimensions, noise):
        points = self.rng.random((self.rows.size, dimensions))
        return points[self.rows], points[self.columns] + self.rng.normal(0, noise, points.shape)


def all_pairs(case):
    scores = case.rng.normal(size=case.is_true.shape) + 3 * case.is_true
    return {"similarity": scores}, scores


def bit_scores(case):
    """Long sequences score higher with everything, and some true pairs are not listed."""
    rng, n = case.rng, case.rows.size
    lengths = np.sqrt(np.outer(*rng.lognormal(0, 0.5, (2, n))))
    listed = (rng.random((n, n)) < 5 / n) | (case.is_true & (rng.random((n, n)) < 0.9))
    scores = rng.lognormal(4, 0.4, (n, n)) * (1 + 2 * case.is_true) * lengths * listed
    return {"similarity": sparse.csr_array(scores)}, scores


def negated_distances(case):
    """To the five nearest points only, so that a pair which is not listed must rank below those that are."""
    distances = cdist(*case.points(2, 0.2 / case.rows.size**0.5))
    nearest = np.argsort(distances, axis=1)[:, :5].tolist()
    return {"similarity": {(a, b): -distances[a, b] for a, own in enumerate(nearest) for b in own}}, -(distances**2)


def coordinates(case):
    points = case.points(2, 0.2 / case.rows.size**0.5)
    return {"node_attr": points}, -cdist(*points, "sqeuclidean")


def embeddings(case):
    points = case.points(24, 0.25)
    return {"node_attr": points}, -cdist(*points, "sqeuclidean")


SOURCES = [all_pairs, bit_scores, negated_distances, coordinates, embeddings]


@settings(max_examples=15, derandomize=True)
@given(st.sampled_from(SOURCES), st.sampled_from([0.1, 0.3, 0.6, 1]), st.integers(30, 80), st.integers(0, 10**6))
def test_adding_edges_to_a_source_does_not_hurt(source, rewired, n, seed):
    """A single draw can go either way by a few nodes, so each example is the mean of five.

    On unrelated graphs the mean loss is about a node and a half, and the bound lies three standard errors below that.
    """
    gains = []
    for case in (Case(n, rewired, [seed, draw]) for draw in range(5)):
        options, scores = source(case)
        gains.append(case.accuracy(**options) - case.baseline(scores))
    assert np.mean(gains) >= -3.5 / n


@pytest.mark.parametrize("source", SOURCES)
def test_weak_edges_and_a_weak_source_add_up(source):
    case = Case(200, 0.4, 0)
    assert case.accuracy() < 0.3
    assert case.accuracy(**source(case)[0]) > 0.93


def shuffled_ids(case):
    ids = np.array([f"{number:x}" for number in case.rng.integers(2**40, size=case.rows.size)], object)
    return {"node_attr": (ids, case.rng.permutation(ids))}


def shuffled_points(case):
    return {"node_attr": tuple(map(case.rng.permutation, case.points(2, 0.001)))}


def shuffled_scores(case):
    return {"similarity": case.rng.permutation(all_pairs(case)[1] + 10 * case.is_true)}


@pytest.mark.parametrize("as_sparse", [False, True])
@pytest.mark.parametrize("source", [shuffled_ids, shuffled_points, shuffled_scores])
def test_a_shuffled_source_costs_nothing(source, as_sparse):
    """Such a source agrees with itself perfectly. Twins are right by luck, so the loss is a mean."""
    losses = []
    for case in (Case(300, 0.05, seed) for seed in range(3)):
        result = case.align(sparse=as_sparse, **source(case))
        losses.append(case.accuracy(sparse=as_sparse) - node_correctness(result, case.truth))
        assert sum(result.sources.values()) - result.sources["edges"] < 0.01 * result.sources["edges"]
    assert np.mean(losses) <= 0.02


@pytest.mark.parametrize("fields", [1, 2])
def test_edges_correct_the_wrong_part_of_a_source(fields):
    case = Case(300, 0.05, 0)
    records = pd.DataFrame({field: [f"{x:x}" for x in case.rng.integers(2**40, size=300)] for field in "ab"[:fields]})
    wrong = np.append(np.roll(np.arange(45), 1), np.arange(45, 300))
    tables = [records.iloc[order].reset_index(drop=True) for order in (case.rows, wrong[case.columns])]
    assert case.accuracy(node_attr=tuple(tables)) > 0.96


@pytest.mark.parametrize("change", [lambda s: s * 1e-12, lambda s: s * 1e9, lambda s: s + 1000, lambda s: s - 1000])
def test_the_scale_of_scores_does_not_matter(change):
    case = Case(100, 0.6, 0)
    scores = all_pairs(case)[1]
    plain, changed = (case.align(similarity=own).mapping for own in (scores, change(scores)))
    assert node_correctness(changed, plain) > 0.95


def test_scores_between_different_types_do_not_count():
    case = Case(90, 1, 0)
    graphs = [nx.Graph(own) for own in case.graphs]
    for graph, nodes in zip(graphs, (case.rows, case.columns)):
        nx.set_node_attributes(graph, dict(enumerate((nodes % 3).tolist())), "kind")
    scores = -cdist(*case.points(2, 0.005))
    assert node_correctness(pn.align(*graphs, similarity=scores, node_type="kind", effort=0.3), case.truth) > 0.95


@pytest.mark.parametrize("option", [{"names": True}, {"similarity": {}}, {"similarity": np.ones((5, 5))}])
def test_a_source_that_says_nothing(option):
    result = pn.align(nx.path_graph("abcde"), nx.path_graph(5), **option)
    assert list(result.mapping.values()) in ([0, 1, 2, 3, 4], [4, 3, 2, 1, 0])
    assert abs(result.sources[next(iter(option))]) < 1


def test_equal_negative_scores_forbid_their_pairs():
    G = nx.star_graph(2)
    assert pn.align(G, G, similarity={(1, 1): -1, (2, 2): -1}).mapping == {0: 0, 1: 2, 2: 1}
    assert pn.align(G, G, similarity={(1, 2): -1, (2, 1): -1}).mapping == {0: 0, 1: 1, 2: 2}


@pytest.mark.parametrize(
    "change",
    [
        lambda xy: xy + 4e6,
        lambda xy: xy * 3.28,
        lambda xy: xy @ [[0.6, 0.8], [-0.8, 0.6]] * 50 - 7,
        lambda xy: xy[:, ::-1] * [1, 0.01] + [41, -87],
    ],
    ids=["shifted", "rescaled", "turned", "latitude and longitude"],
)
@pytest.mark.parametrize("noise", [1e-8, 1e-3])
def test_coordinates_in_another_frame(change, noise):
    """The graphs are unrelated, so the points alone must find the frame."""
    case = Case(400, 1, 0)
    first, second = (side**2 for side in case.points(2, noise))
    assert case.accuracy(node_attr=(first, change(second))) > 0.95


def test_a_part_of_a_map_is_not_stretched_to_the_whole():
    case = Case(600, 1, 0)
    first, second = case.points(2, 1e-3)
    kept = np.flatnonzero(first[:, 0] < 0.3)
    result = pn.align(case.graphs[0][kept][:, kept], case.graphs[1], node_attr=(first[kept], second), effort=0.3)
    assert node_correctness(result, {place: case.truth[a] for place, a in enumerate(kept.tolist())}) > 0.97


@pytest.mark.parametrize("width", [8, 12])
def test_vectors_from_two_spaces_are_related_through_the_known_pairs(width):
    case = Case(200, 1, 0)
    first, second = case.points(8, 0.1)
    second = second @ case.rng.normal(size=(8, width))
    known = dict(list(case.truth.items())[:50])
    predicted = RidgeCV().fit(first[list(known)], second[list(known.values())]).predict(first)
    assert case.accuracy(node_attr=(first, second), known=known) >= case.baseline(-cdist(predicted, second)) > 0.5


def test_vectors_of_two_lengths_need_known_pairs():
    with pytest.raises(ValueError, match="lengths 2 and 3; relating them takes 3 or more known pairs"):
        pn.align(nx.path_graph(4), nx.path_graph(4), node_attr=(np.eye(4, 2), np.eye(4, 3)))


def test_matching_ids_on_unrelated_graphs_show_as_that():
    case = Case(200, 1, 0)
    ids = np.array([f"{number:x}" for number in case.rng.integers(2**40, size=200)], object)
    result = case.align(node_attr=(pd.Series(ids[case.rows], name="id"), pd.Series(ids[case.columns], name="id")))
    assert result.mapping == case.truth
    assert result.sources["id"] == pytest.approx(200 * np.log(200), rel=0.1)
    assert abs(result.sources["edges"]) < 10
    assert "it rests on 'id'" in result._repr_html_().replace("&#x27;", "'")


def test_sources_add_up_to_the_evidence_and_the_cost_of_naming():
    G = nx.gnm_random_graph(60, 300, seed=0)
    nx.set_node_attributes(G, {node: f"c{node % 4}" for node in G}, "colour")
    nx.set_edge_attributes(G, {(u, v): f"t{(u + v) % 3}" for u, v in G.edges}, "type")
    H = datasets.noisy(G, np.random.default_rng(0), 0.05)
    result = pn.align(G, H, node_attr="colour", edge_attr="type", names=True, similarity={(0, 0): 1})
    assert set(result.sources) == {"edges", "colour", "type", "names", "similarity"}
    assert result.sources["colour"] == pytest.approx(60 * np.log(4), rel=0.1)
    assert result.sources["type"] == pytest.approx(H.number_of_edges() * np.log(3), rel=0.1)
    assert sum(result.sources.values()) - result.evidence == pytest.approx(np.log(np.arange(1, 62)).sum(), abs=5)
    assert pn.align(G, H).sources.keys() == {"edges"}
    assert pn.align(G, H, method="block").sources is None


def test_names_are_evidence_only_if_asked_for():
    G = nx.cycle_graph(["Ana Ruiz", "Jörg Müller", "Chidi Okonkwo", "Mei-Ling Tan", "Piotr Kowalczyk", "Li Wei"])
    spelt = dict(zip(G, ["Ana Ruiz", "MULLER, J.", "Chidi Okonkwo", "TAN, MEI LING", "KOWALCZIK, P.", "Li Wei"]))
    H = nx.relabel_nodes(G, spelt)
    named, plain = pn.align(G, H, names=True), pn.align(G, H)
    assert named.mapping == spelt
    assert max(plain.confidence.values()) == pytest.approx(1 / 6)
    assert "3 names are in both networks, and were not used" in plain._repr_html_()
    assert "were not used" not in named._repr_html_() + pn.align(*[nx.to_numpy_array(G)] * 2)._repr_html_()


def skip_without(folder):
    if not folder.is_dir():
        pytest.skip(f"no {folder}, which benchmarks/fetch.py does not fetch")


@pytest.mark.parametrize(
    ("name", "many_to_one", "floor"),
    [
        ("flickr-myspace", False, 0.61),
        ("yeast-human", False, 0.215),
        ("napa-dmc", False, 0.75),
        ("napa-dmc", True, 0.87),
    ],
)
def test_real_scores(data, name, many_to_one, floor):
    skip_without(data / "scored")
    case = informed.scored(name, np.random.default_rng(0), many_to_one)
    assert case.accuracy(pn.align(case.first, case.second, **case.options).mapping) >= floor


@pytest.mark.parametrize(("jitter", "degrees", "floor"), [(0.3, 0, 0.9), (0.05, 30, 0.98)])
def test_a_real_map(data, jitter, degrees, floor):
    skip_without(data / "roads")
    case = informed.roads(jitter, degrees, np.random.default_rng(0))
    assert case.accuracy(pn.align(case.first, case.second, **case.options).mapping) >= floor


def test_exact_records_are_not_outvoted(data):
    case = informed.metabolites("iJO1366", "iMM904", np.random.default_rng(0))
    assert case.accuracy(pn.align(case.first, case.second, effort=0.3, **case.options).mapping) >= 0.99


def test_two_assays_with_unequal_cell_types(data):
    """Ridge regression on the known pairs gets 0.146 here."""
    cells = informed.snare_seq(50, np.random.default_rng(0))
    result = pn.align(pn.from_points(cells.atac), pn.from_points(cells.rna), known=cells.known, effort=0.2)
    assert foscttm(result.project(cells.rna)[list(cells.truth)], cells.rna[list(cells.truth.values())]) < 0.155
