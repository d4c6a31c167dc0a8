"""The matching engine's parts, against enumeration and the formulas written out."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import datasets
import naive
import nx_partnet as pn
from nx_partnet.exact import symmetry
from nx_partnet.matching.budget import Budget
from nx_partnet.matching.chain import Chain
from nx_partnet.matching.plan import Stage
from nx_partnet.matching.search.moves import fuse
from nx_partnet.problems.distortion import Distortion
from nx_partnet.problems.evidence.model import Evidence
from nx_partnet.problems.graph_pair import GraphPair
from nx_partnet.problems.knowledge import Attribute, EdgeAttribute, Knowledge
from nx_partnet.problems.least_distortion import LeastDistortion
from nx_partnet.problems.options import Options
from nx_partnet.problems.solution import silent
from nx_partnet.problems.terms import ListedPairs, ListedScores, Terms
from nx_partnet.problems.transport import TransportProblem
from partnet_kernels.matching import score
from partnet_kernels.runtime.threads import serial

NO_HUBS = 100
BATCHES, BATCH = 50, 400
MOST_ERRORS = 4.5  # standard errors; about 1,000 marginals are compared in all
any_window = pytest.mark.parametrize("window", [0.5, 12.0])  # a narrow one leaves most columns to the random draws
any_hubs = pytest.mark.parametrize("cutoff", [0, 2, NO_HUBS])


def transport(P, Q, costs=None):
    return TransportProblem(Distortion(P, Q, costs), Options(identify=True), silent)


def distortion_model(rng, first, second, cutoff, density=0.5):
    masses = [1 / min(both) for both in zip(first, second)]
    P, Q = (
        pn.PartitionedNetwork([np.full(n, w) for n, w in zip(N.sizes, masses)], N.blocks, labels=N.labels)
        for N in (naive.network(rng, sizes, labels=True, density=density) for sizes in (first, second))
    )
    problem = transport(P, Q, [rng.random(shape) * (rng.random(shape) < 0.6) / 10 for shape in zip(first, second)])
    return LeastDistortion(problem, GraphPair(problem, cutoff))


def evidence_terms(rng, n, m, cutoff):
    """With every kind of term in use, fitted to a random matching."""
    graphs = [nx.gnp_random_graph(size, 0.35, seed=rng, directed=True) for size in (n, m)]
    for G in graphs:
        G.add_edges_from([(0, 1), (1, 0), (1, 2)])
        nx.set_edge_attributes(G, {edge: rng.integers(1, 4) for edge in G.edges}, "weight")
    problem = transport(*map(pn.from_graph, graphs))
    places, ends = [np.arange(1, n), np.arange(m)], [np.array(G.edges).T for G in graphs]
    attributes = [
        Attribute(places, [rng.integers(2, size=at.size).astype(object) for at in places], "category"),
        Attribute(places, [rng.random((at.size, 1)) for at in places], "number"),
    ]
    types = EdgeAttribute(ends, [rng.integers(3, size=both.shape[1]).astype(object) for both in ends], "type")
    model = Evidence(problem, GraphPair(problem, cutoff), Knowledge(1, attributes, [types], rng.random((n, m))))
    return model.fit(random_match(rng, n, m))


def random_match(rng, n, m):
    return rng.permutation(np.append(np.arange(m), [-1] * n))[:n].astype(np.int32)


def every_match(n, m):
    return sorted(set(itertools.permutations([*range(m), *[-1] * n], n)))


def written_out(problem, match):
    """The score as `partnet_kernels.pairs` states it. Each edge is listed twice."""
    (own, other), graphs, total = problem.sides, problem.pair.graphs, 0.0
    theirs = {edge: f for f, edge in enumerate(zip(graphs[1].rows, other.neighbours))}
    for a, b in enumerate(match):
        if b >= 0:
            listed = slice(*own.listed_starts[a : a + 2])
            total += own.class_table[own.classes[a], other.classes[b]].sum()
            total += own.id_scores[a] @ (own.ids[a] == other.ids[b])
            (x, credits), (y, others) = np.split(own.vectors[a], 2), np.split(other.vectors[b], 2)
            by_attribute = np.split(credits + others - (x - y) ** 2, own.vector_ends)
            for terms, share in zip(by_attribute, own.outlier_shares):
                total += np.log(share + (1 - share) * np.exp(np.nansum(terms), dtype=float))
            total += own.listed_scores[listed] @ (own.listed_columns[listed] == b)
    for e, (a, c) in enumerate(zip(graphs[0].rows, own.neighbours)):
        total -= own.costs[e] / 2 * (match[a] >= 0 and match[c] >= 0)
        if (f := theirs.get((match[a], match[c]))) is not None:
            by_category = own.category_table[own.categories[e], other.categories[f]].sum()
            total += (own.gains[e] + other.gains[f] + by_category + own.values[e] @ other.values[f]) / 2
    return total - sum(other.costs[f] for (b, d), f in theirs.items() if b in match and d in match) / 2


@given(st.integers(0, 10**6), st.sampled_from([0, 2, NO_HUBS]))
def test_row_scores_sum_to_the_score(seed, cutoff):
    rng = np.random.default_rng(seed)
    problem, match = evidence_terms(rng, 7, 9, cutoff), random_match(rng, 7, 9)
    assert problem.row_scores(match).sum() == pytest.approx(written_out(problem, match), abs=1e-3)


@given(st.integers(0, 10**6))
def test_fusing_is_no_worse_than_either_matching(seed):
    rng = np.random.default_rng(seed)
    problem, matches = evidence_terms(rng, 9, 8, NO_HUBS), [random_match(rng, 9, 8) for _ in range(2)]
    match = fuse(problem, *matches)
    scores = [written_out(problem, one) + problem.log_fugacity[0] * (one >= 0).sum() for one in (match, *matches)]
    assert scores[0] >= max(scores) - 1e-3
    assert len(set(match[match >= 0])) == (match >= 0).sum()


def errors_in_marginals(problem, matches, log_weights, beta, rng):
    """For each pair, its frequency less its chance under full enumeration, in standard errors of that frequency.

    The errors come from the scatter of the means of batches, which allows for the draws' correlation.
    """
    law = np.exp(beta * (log_weights - log_weights.max()))
    columns = np.arange(-1, problem.pair.m)
    chances = np.tensordot(law / law.sum(), np.array(matches)[:, :, None] == columns, 1)
    start = np.array(matches[log_weights.argmax()], np.int32)
    chain = Chain(problem, start, rng, Budget(0, problem.pair, silent))
    draws = np.array([chain.sample(1, beta) for _ in range(BATCHES * BATCH)])
    means = (draws[:, :, None] == columns).reshape(BATCHES, BATCH, *chances.shape).mean(1)
    if_independent = chances * (1 - chances) / BATCH
    variances = np.maximum(means.var(0, ddof=1), if_independent) / BATCHES + len(draws) ** -2.0
    return np.abs(means.mean(0) - chances) / np.sqrt(variances)


@any_hubs
@any_window
@pytest.mark.parametrize(("n", "m"), [(3, 3), (4, 3), (4, 5)])
def test_partial_matchings_are_drawn_by_their_chances(n, m, cutoff, window, monkeypatch):
    monkeypatch.setattr("nx_partnet.matching.chain._WINDOW", window)
    rng, matches = np.random.default_rng(n + m), every_match(n, m)
    problem = replace(evidence_terms(rng, n, m, cutoff), log_fugacity=np.array([1.0]))
    log_weights = np.array([written_out(problem, match) + sum(b >= 0 for b in match) for match in matches])
    assert errors_in_marginals(problem, matches, log_weights, 0.5, rng).max() < MOST_ERRORS


@any_hubs
@any_window
@pytest.mark.parametrize(("n", "m", "density"), [(4, 4, 0.4), (4, 4, 1.0), (4, 6, 0.3)])
def test_forced_matchings_are_drawn_by_their_chances(n, m, density, cutoff, window, monkeypatch):
    monkeypatch.setattr("nx_partnet.matching.chain._WINDOW", window)
    rng, matches = np.random.default_rng(0), list(itertools.permutations(range(m), n))
    problem = distortion_model(rng, (n,), (m,), cutoff, density).prior
    log_weights = np.array([written_out(problem, match) for match in matches])
    assert errors_in_marginals(problem, matches, log_weights, 1.5 / log_weights.std(), rng).max() < MOST_ERRORS


@pytest.mark.parametrize("scores", [[[0.0, 0.0], [0.0, 2.5]], [[2.0, 0.5], [1.0, -1.5]], [[3.0, -1.0], [2.0, 1.0]]])
def test_two_rows_that_compete_for_two_columns(scores):
    """Here a swap competes with having no partner, so trying it only after a Gibbs step stays put would show."""
    pair = GraphPair(transport(*[pn.from_graph(nx.empty_graph(2))] * 2))
    table, terms, matches = sparse.csr_array(scores), Terms(pair), every_match(2, 2)
    terms.scores.append(ListedScores(table, 1.0))
    problem = terms.problem(np.zeros(1), ListedPairs(pair, [table]))
    log_weights = np.array([sum(scores[a][b] for a, b in enumerate(match) if b >= 0) for match in matches])
    assert errors_in_marginals(problem, matches, log_weights, 1.0, np.random.default_rng(0)).max() < MOST_ERRORS


@any_hubs
@pytest.mark.parametrize("seed", range(4))
def test_sweeps_end_where_no_exchange_lowers_the_objective(seed, cutoff):
    rng = np.random.default_rng(seed)
    model = distortion_model(rng, (4, 6), (6, 4), cutoff)
    pair, distortion = model.pair, model.problem.distortion

    def value(couplings):
        return naive.objective(distortion.P, distortion.Q, couplings, distortion.costs)

    match = Chain(model.prior, np.full(pair.n, -1, np.int32), rng, Budget(0, pair, silent)).climb(
        [Stage(40, 1e4)], model.prior
    )
    found = [(own[:, None] == np.arange(m)) / 4 for own, m in zip(pair.split(match), (6, 4))]
    energy = -model.at(1.0).row_scores(match).sum()
    assert energy * model.unit * model.problem.unit == pytest.approx(value(found), rel=1e-5)
    for x, y in itertools.combinations(range(6), 2):
        order = np.arange(6)
        order[[x, y]] = y, x
        assert min(value([found[0][:, order], found[1]]), value([found[0], found[1][order]])) >= value(found) - 1e-6


def test_soft_overlaps_against_the_dense_product():
    rng = np.random.default_rng(0)
    problem = transport(*(pn.from_graph(nx.gnm_random_graph(20, 70, seed=seed, directed=True)) for seed in (0, 1)))
    terms = LeastDistortion(problem, pair := GraphPair(problem)).prior
    columns, plan = np.array([rng.permutation(20)[:3] for _ in range(20)], np.int32), rng.random((20, 3), np.float32)
    np.put_along_axis(X := np.zeros((20, 20)), columns, plan, 1)
    A, B = (graph.matrix(side.values[:, 0]).toarray() for graph, side in zip(pair.graphs, terms.sides))
    score.soft_overlaps(*terms.sides, columns, plan, out := np.empty_like(plan))
    np.testing.assert_allclose(out, np.take_along_axis(A @ X @ B.T + A.T @ X @ B, columns, 1), rtol=1e-5)


@pytest.mark.parametrize(
    "G",
    [
        nx.random_labeled_tree(16, seed=0),
        nx.grid_2d_graph(3, 4),
        nx.frucht_graph(),  # regular, and without any symmetry
        nx.disjoint_union(nx.cycle_graph(5), nx.cycle_graph(6)),
    ],
)
def test_orbits_against_networkx(G):
    G = nx.convert_node_labels_to_integers(G)
    automorphisms = list(nx.vf2pp_all_isomorphisms(G, G))
    problem = transport(pn.from_graph(G), pn.from_graph(G))
    orbits = symmetry.orbits(problem.distortion, GraphPair(problem), np.random.default_rng(0))[0]
    assert [set(np.flatnonzero(orbits == orbits[u])) for u in G] == [{image[u] for image in automorphisms} for u in G]


def test_workers_find_the_matching_on_any_number_of_threads():
    rng, G = np.random.default_rng(0), nx.barabasi_albert_graph(1500, 5, seed=0)
    G, H, truth = datasets.hide(G, datasets.noisy(G, rng, 0.05), rng)
    shared = pn.align(G, H, sparse=True)
    with serial():
        assert pn.align(G, H, sparse=True).confidence == shared.confidence
    assert pn.metrics.node_correctness(shared, truth) > 0.99
