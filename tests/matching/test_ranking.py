"""The ranking of all candidates, partners that are shared, and the nodes to ask about."""

import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import datasets
import nx_partnet as pn
from datasets import hide, noisy
from nx_partnet.matching.posterior import candidates, one_to_one
from nx_partnet.matching.posterior.marginals import Posterior
from nx_partnet.metrics import hits_at_k, node_correctness
from nx_partnet.problems.distortion import Distortion
from nx_partnet.problems.evidence.model import Evidence
from nx_partnet.problems.graph_pair import GraphPair
from nx_partnet.problems.knowledge import Knowledge
from nx_partnet.problems.options import Options
from nx_partnet.problems.solution import silent
from nx_partnet.problems.transport import TransportProblem
from partnet_kernels.matching import ranking


@given(st.integers(0, 10**6), st.sampled_from([2, 100]), st.sampled_from([0, 1e9]))
def test_scores_against_dense_products(seed, cutoff, visits):
    """Hubs are visited or not, and are counted either way."""
    rng = np.random.default_rng(seed)
    networks = [pn.from_graph(nx.gnm_random_graph(9, 14, seed=rng)) for _ in range(2)]
    problem = TransportProblem(Distortion(*networks), Options(identify=True), silent)
    pair = GraphPair(problem, cutoff)
    evidence = Evidence(problem, pair, Knowledge())
    terms = evidence.by_itself(evidence.edge_terms(None))
    context = Posterior(rng.permutation(9).astype(np.int32)[:, None], rng.uniform(0.1, 1, (9, 1)).astype(np.float32))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(candidates, "_VISITS", visits)
        scorer = candidates.Scorer(terms, context, True, rng)
    features = scorer.features(np.arange(9), np.tile(np.arange(9), (9, 1)))

    P = context.table((9, 9)).toarray()
    A, B = (graph.adjacency.toarray() for graph in pair.graphs)
    gains, costs = (
        [graph.matrix(getattr(side, name)).toarray() for graph, side in zip(pair.graphs, terms.sides)]
        for name in ("gains", "costs")
    )
    net = gains[0] @ P @ B + A @ P @ gains[1] - np.add.outer(costs[0] @ P.sum(1), costs[1] @ P.sum(0))
    cosines = A @ P @ B / np.sqrt(np.outer(1 + A.sum(1), 1 + B.sum(1)))
    np.testing.assert_allclose(features[:, :, ranking.FEATURE_OF_THE_MODEL], net, atol=1e-4)
    np.testing.assert_allclose(features[:, :, ranking.FEATURE_OF_THE_COSINE], np.sqrt(cosines), atol=1e-4)

    coefficients = rng.normal(0, 0.3, ranking.FEATURES)
    scored = scorer.best(np.arange(9), np.empty((9, 0), int), candidates.EdgeModel(coefficients), 9)
    weights = np.exp(features @ coefficients)
    odds = Posterior(scored.columns, scored.odds).table((9, 9)).toarray()
    np.testing.assert_allclose(odds, weights / weights.sum(1, keepdims=True), atol=1e-4)


@given(st.integers(0, 10**6))
def test_belief_propagation_is_exact_where_the_candidates_form_a_path(seed):
    columns = np.array([[0, 1], [1, 2], [2, 3], [3, 4]], np.int32)
    odds = np.random.default_rng(seed).lognormal(0, 2, columns.shape).astype(np.float32)
    totals = np.zeros((4, 3))
    for places in itertools.product(range(3), repeat=4):  # the third place is for having no partner
        taken = [(a, place) for a, place in enumerate(places) if place < 2]
        if len({columns[at] for at in taken}) == len(taken):
            totals[range(4), places] += np.prod([odds[at] for at in taken])
    expected = totals[:, :2] / totals.sum(1, keepdims=True)
    np.testing.assert_allclose(one_to_one.chances(columns, odds, np.zeros(4), 5, 10), expected, atol=1e-5)


def with_isolated_nodes(rng):
    G = nx.gnm_random_graph(60, 60, seed=0)
    return G, noisy(G, rng, 0.1), {"known": {0: 0, 1: 1}}


def cloud(rng):
    return *map(pn.from_points, datasets.turned_cloud(200, 3, "normal", 0.001, rng)[:2]), {}


@pytest.mark.parametrize(
    "make",
    [
        with_isolated_nodes,
        cloud,
        lambda rng: (nx.path_graph(30), nx.path_graph(30), {}),
        lambda rng: (nx.star_graph(40), nx.path_graph(7), {}),
        lambda rng: (nx.gnm_random_graph(80, 200, seed=0), nx.gnm_random_graph(80, 200, seed=1), {"sparse": True}),
        lambda rng: (*datasets.thinned_hypergraphs(datasets.uneven_hyperedges(40, rng), 0.1, rng)[:2], {}),
        lambda rng: (rng.random((30, 30)), rng.random((30, 30)), {}),
    ],
)
@pytest.mark.parametrize("many_to_one", [False, True])
def test_every_node_gets_ten_candidates(make, many_to_one):
    G, H, options = make(np.random.default_rng(0))
    result = pn.align(G, H, many_to_one=many_to_one, **options)
    for u, listed in result.top_k(100).items():
        chances = [chance for _, chance in listed]
        assert len(dict(listed)) == len(listed) >= min(10, result.coupling.shape[1])
        assert chances == sorted(chances, reverse=True)
        assert 0 < sum(chances) <= 1 + 1e-5
        assert u not in result.mapping or (result.mapping[u], result.confidence[u]) in listed
    assert len(result.mapping) == (result.coupling.shape[0] if many_to_one else min(result.coupling.shape))


def test_the_chances_of_all_candidates_hold():
    """One pair has only some forty true partners among the least likely candidates, so three are pooled."""
    candidates = []
    for seed in range(3):
        whole, rng = nx.powerlaw_cluster_graph(800, 2, 0.2, seed=seed), np.random.default_rng(seed)
        G, H, truth, _ = datasets.two_views(whole, (0.9, 0.9), (0.8, 0.8), rng)
        known = dict(list(truth.items())[::5])
        lists = pn.align(G, H, known=known).top_k(10)
        candidates += [(c, v == truth.get(u)) for u in G if u not in known for v, c in lists[u]]
    chances, right = np.array(candidates).T
    for low, high in ((0.01, 0.1), (0.1, 0.4), (0.4, 1)):
        some = (chances > low) & (chances <= high)
        assert right[some].mean() == pytest.approx(chances[some].mean(), rel=0.3)


@pytest.mark.parametrize(("name", "floor"), [("douban", 0.91), ("arxiv", 0.61)])
def test_the_true_partner_is_among_the_first_ten(data, name, floor):
    G, H, truth, known = datasets.OBSERVED[name](np.random.default_rng(0))
    result = pn.align(G, H, known=known)
    assert hits_at_k(result, truth, 10) >= floor
    assert result.overlap == pytest.approx(len(truth) + len(known), rel=0.4)  # the draws have twice as many


@pytest.fixture
def split_records():
    """Twenty nodes of the first graph are split in two, and each half keeps most of the edges."""
    rng = np.random.default_rng(0)
    H = nx.gnm_random_graph(120, 900, seed=0)
    G = H.copy()
    G.add_edges_from((120 + u, v) for u in range(20) for v in H[u] if rng.random() < 0.7)
    (G, left), (H, right) = (datasets.shuffled(own, rng) for own in (G, H))
    return G, H, {left[u]: right[u % 120] for u in left}


@pytest.mark.parametrize("as_sparse", [False, True])
def test_split_records_share_their_partner(split_records, as_sparse, tmp_path):
    G, H, truth = split_records
    assert len(set(pn.align(G, H, sparse=as_sparse).mapping.values())) == 120
    result = pn.align(G, H, many_to_one=True, sparse=as_sparse)
    assert result.mapping == truth
    assert np.mean(list(result.confidence.values())) > 0.85
    assert set(pn.changes(G, H, result, min_confidence=0)["status"]) == {"kept"}
    result.save(tmp_path / "result")
    assert pn.load(tmp_path / "result").mapping == truth


@pytest.mark.parametrize("method", ["auto", "block"])
def test_known_pairs_may_share_a_partner_only_then(method):
    G, H, known = nx.star_graph(5), nx.star_graph(3), {1: 2, 4: 2}
    result = pn.align(G, H, known=known, many_to_one=True, method=method)
    assert known.items() <= result.mapping.items()
    assert (result.confidence[1], result.confidence[4]) == (1, 1)
    with pytest.raises(ValueError, match="known uses 2 of the second network twice"):
        pn.align(G, H, known=known)


def answered(G, H, truth, k):
    questions = pn.align(G, H).questions(k)
    assert len(set(questions)) == k
    return pn.align(G, H, known={u: truth[u] for u in questions})


def test_questions_settle_each_of_two_mirror_images():
    """The larger of the two would take both questions, if they were picked one by one."""
    rng = np.random.default_rng(0)
    parts = []
    for size in (90, 40):
        half = nx.gnm_random_graph(size, 4 * size, seed=size)
        parts.append(nx.disjoint_union(half, half))
        parts[-1].add_edges_from((u, u + size) for u in range(0, size, 4))
    G, H, truth = hide(*[nx.disjoint_union_all(parts)] * 2, rng)
    result = answered(G, H, truth, 2)
    assert node_correctness(result, truth) > 0.98
    assert np.mean(list(result.confidence.values())) > 0.98


@pytest.mark.parametrize("seed", range(2))
def test_questions_place_a_lattice(seed):
    G, H, truths = datasets.grid_views(20, 0.05, np.random.default_rng(seed))
    assert node_correctness(answered(G, H, truths[0], 3), truths[0]) > 0.9


def test_questions_turn_a_mirrored_brain(data):
    G, H, truth, _ = datasets.worms(7, 8, (), np.random.default_rng(0))
    asked = pn.align(G, H).questions(5)
    assert node_correctness(pn.align(G, H, known={u: truth[u] for u in asked if u in truth}), truth) > 0.85


def test_questions_are_about_open_nodes_alone(tmp_path):
    hyperedges = {"e": "abc", "f": "cde"}
    result = pn.align(*[{name: set(nodes) for name, nodes in hyperedges.items()}] * 2, known={"c": "c"})
    assert sorted(result.questions(100)) == list("abde")
    assert result.questions(0) == []
    result.save(tmp_path / "result")
    back = pn.load(tmp_path / "result")
    assert (back.questions(3), back.sources) == (result.questions(3), result.sources)
    assert pn.align(nx.path_graph(3), nx.path_graph(3), method="block").questions(1) is None
    with pytest.raises(ValueError, match="k"):
        result.questions(-1)
