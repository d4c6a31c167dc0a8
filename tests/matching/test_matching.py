"""The matching engine's parts, against enumeration and the formulas written out."""

import itertools
from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import datasets
import naive
import nx_partnet as pn
from nx_partnet.exact import symmetry
from nx_partnet.matching.chain import Chain, Stage, fuse
from nx_partnet.problems.distortion import Distortion
from nx_partnet.problems.evidence.model import Evidence
from nx_partnet.problems.graph_pair import Layout
from nx_partnet.problems.knowledge import Attribute, EdgeAttribute, Knowledge
from nx_partnet.problems.least_distortion import LeastDistortion
from nx_partnet.problems.options import Options
from nx_partnet.problems.solution import silent
from nx_partnet.problems.transport import TransportProblem
from partnet_kernels.matching import score
from partnet_kernels.matching.sampler import Climate
from partnet_kernels.runtime.threads import serial

NO_HUBS = 100
any_hubs = pytest.mark.parametrize("reach", [0, 2, NO_HUBS])


def transport(P, Q, costs=None):
    return TransportProblem(Distortion(P, Q, costs), Options(identify=True), silent)


def distortion_model(rng, first, second, reach, density=0.5):
    masses = [1 / min(pair) for pair in zip(first, second)]
    P, Q = (
        pn.PartitionedNetwork([np.full(n, w) for n, w in zip(N.sizes, masses)], N.blocks, labels=N.labels)
        for N in (naive.network(rng, sizes, labels=True, density=density) for sizes in (first, second))
    )
    problem = transport(P, Q, [rng.random(shape) * (rng.random(shape) < 0.6) / 10 for shape in zip(first, second)])
    return LeastDistortion(problem, Layout(problem, reach))


def evidence_terms(rng, n, m, reach):
    """With every kind of term in use, fitted to a random matching."""
    graphs = [nx.gnp_random_graph(size, 0.35, seed=rng, directed=True) for size in (n, m)]
    for G in graphs:
        G.add_edges_from([(0, 1), (1, 0), (1, 2)])
        nx.set_edge_attributes(G, {edge: rng.integers(1, 4) for edge in G.edges}, "weight")
    problem = transport(*map(pn.from_graph, graphs))
    places, ends = [np.arange(1, n), np.arange(m)], [np.array(G.edges).T for G in graphs]
    attributes = [
        Attribute(places, [rng.integers(2, size=at.size).astype(object) for at in places]),
        Attribute(places, [rng.random((at.size, 1)) for at in places]),
    ]
    types = EdgeAttribute(ends, [rng.integers(3, size=both.shape[1]).astype(object) for both in ends])
    model = Evidence(problem, Layout(problem, reach), Knowledge(1, attributes, [types], rng.random((n, m))))
    return model.fit(random_match(rng, n, m))


def random_match(rng, n, m):
    return rng.permutation(np.append(np.arange(m), [-1] * n))[:n].astype(np.int32)


def every_match(n, m):
    return sorted(set(itertools.permutations([*range(m), *[-1] * n], n)))


def written_out(problem, match):
    """The score as `partnet_kernels.pairs` states it. Each edge is listed twice."""
    (own, other), skeletons, total = problem.sides, problem.layout.skeletons, 0.0
    theirs = {edge: f for f, edge in enumerate(zip(skeletons[1].rows, other.neighbours))}
    for a, b in enumerate(match):
        if b >= 0:
            hints = slice(*own.hint_starts[a : a + 2])
            total += own.node_table[own.labels[a], other.labels[b]].sum()
            total += own.tag_scores[a] @ (own.tags[a] == other.tags[b])
            (x, credits), (y, others) = np.split(own.vectors[a], 2), np.split(other.vectors[b], 2)
            total += np.nansum(credits + others - (x - y) ** 2)
            total += own.hint_scores[hints] @ (own.hints[hints] == b)
    for e, (a, c) in enumerate(zip(skeletons[0].rows, own.neighbours)):
        total -= own.costs[e] / 2 * (match[a] >= 0 and match[c] >= 0)
        if (f := theirs.get((match[a], match[c]))) is not None:
            marks = own.edge_table[own.marks[e], other.marks[f]].sum()
            total += (own.gains[e] + other.gains[f] + marks + own.values[e] @ other.values[f]) / 2
    return total - sum(other.costs[f] for (b, d), f in theirs.items() if b in match and d in match) / 2


@given(st.integers(0, 10**6), st.sampled_from([0, 2, NO_HUBS]))
def test_shares_sum_to_the_score(seed, reach):
    rng = np.random.default_rng(seed)
    problem, match = evidence_terms(rng, 7, 9, reach), random_match(rng, 7, 9)
    assert problem.shares(match).sum() == pytest.approx(written_out(problem, match), abs=1e-3)


@given(st.integers(0, 10**6))
def test_fusing_is_no_worse_than_either_matching(seed):
    rng = np.random.default_rng(seed)
    problem, matches = evidence_terms(rng, 9, 8, NO_HUBS), [random_match(rng, 9, 8) for _ in range(2)]
    match = fuse(problem, *matches)
    scores = [written_out(problem, one) + problem.activity[0] * (one >= 0).sum() for one in (match, *matches)]
    assert scores[0] >= max(scores) - 1e-3
    assert len(set(match[match >= 0])) == (match >= 0).sum()


def tolerance(reach):
    """A hub lends only some of its neighbours as candidates, which bends the law a little."""
    return 0.05 if reach == NO_HUBS else 0.09


def distance_from_the_law(problem, matches, scores, coldness, rng):
    """Total variation between a chain's draws and the law that it should have."""
    law = np.exp(coldness * (scores - scores.max()))
    chain, seen = Chain(problem, np.array(matches[scores.argmax()], np.int32), rng, silent), Counter()
    for _ in range(6000):
        chain.sweep(Climate(coldness, problem.activity, 12.0))
        seen[tuple(chain.match)] += 1
    return np.abs(np.array([seen[match] for match in matches]) / 6000 - law / law.sum()).sum() / 2


@any_hubs
@pytest.mark.parametrize("seed", range(2))
def test_partial_matchings_are_drawn_by_their_chances(seed, reach):
    rng, matches = np.random.default_rng(seed), every_match(4, 3)
    problem = replace(evidence_terms(rng, 4, 3, reach), activity=np.array([1.0]))
    scores = np.array([written_out(problem, match) + sum(b >= 0 for b in match) for match in matches])
    assert distance_from_the_law(problem, matches, scores, 0.5, rng) < tolerance(reach)


@any_hubs
@pytest.mark.parametrize("density", [0.4, 1.0])
def test_permutations_are_drawn_by_their_chances(density, reach):
    rng, matches = np.random.default_rng(0), list(itertools.permutations(range(4)))
    problem = distortion_model(rng, (4,), (4,), reach, density).prior
    scores = np.array([written_out(problem, match) for match in matches])
    assert distance_from_the_law(problem, matches, scores, 1.5 / scores.std(), rng) < tolerance(reach)


@any_hubs
@pytest.mark.parametrize("seed", range(4))
def test_sweeps_end_where_no_exchange_lowers_the_objective(seed, reach):
    rng = np.random.default_rng(seed)
    model = distortion_model(rng, (4, 6), (6, 4), reach)
    layout, distortion = model.layout, model.problem.distortion

    def value(couplings):
        return naive.objective(distortion.P, distortion.Q, couplings, distortion.costs)

    match = Chain(model.prior, np.full(layout.n, -1, np.int32), rng, silent).run([Stage(40, 1e4)], model.prior)
    found = [(own[:, None] == np.arange(m)) / 4 for own, m in zip(layout.split(match), (6, 4))]
    energy = -model.at(1.0).shares(match).sum()
    assert energy * model.unit * model.problem.unit == pytest.approx(value(found), rel=1e-5)
    for x, y in itertools.combinations(range(6), 2):
        order = np.arange(6)
        order[[x, y]] = y, x
        assert min(value([found[0][:, order], found[1]]), value([found[0], found[1][order]])) >= value(found) - 1e-6


def test_soft_overlaps_against_the_dense_product():
    rng = np.random.default_rng(0)
    problem = transport(*(pn.from_graph(nx.gnm_random_graph(20, 70, seed=seed, directed=True)) for seed in (0, 1)))
    terms = LeastDistortion(problem, layout := Layout(problem)).prior
    columns, plan = np.array([rng.permutation(20)[:3] for _ in range(20)], np.int32), rng.random((20, 3), np.float32)
    np.put_along_axis(X := np.zeros((20, 20)), columns, plan, 1)
    A, B = (skeleton.matrix(side.values[:, 0]).toarray() for skeleton, side in zip(layout.skeletons, terms.sides))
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
    orbits = symmetry.orbits(problem.distortion, Layout(problem), np.random.default_rng(0))[0]
    assert [set(np.flatnonzero(orbits == orbits[u])) for u in G] == [{image[u] for image in automorphisms} for u in G]


def test_lanes_find_the_matching_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr("nx_partnet.matching.strategy._SMALL_SWEEP", 0)
    rng, G = np.random.default_rng(0), nx.barabasi_albert_graph(1500, 5, seed=0)
    G, H, truth = datasets.hide(G, datasets.noisy(G, rng, 0.05), rng)
    shared = pn.align(G, H, sparse=True)
    with serial():
        assert pn.align(G, H, sparse=True).confidence == shared.confidence
    assert pn.metrics.node_correctness(shared, truth) > 0.99
