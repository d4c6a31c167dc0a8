"""The networkx backend."""

import itertools
import os
import subprocess
import sys
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import nx_partnet as pn
from datasets import REAL, mutag, shuffled
from nx_partnet.adapters.edit_costs import Callbacks, EditCosts
from nx_partnet.api import networkx_isomorphism

MATCHES = {"node_match": lambda x, y: x == y, "edge_match": lambda x, y: x == y}
COSTS = {
    "node_subst_cost": lambda x, y: 1.7 * abs(x["v"] - y["v"]),
    "node_del_cost": lambda x: 0.5 + x["v"],
    "node_ins_cost": lambda y: 0.8,
    "edge_subst_cost": lambda x, y: 1.2 * abs(x["v"] - y["v"]),
    "edge_del_cost": lambda x: 0.6,
    "edge_ins_cost": lambda y: 0.4 + y["v"],
}


def random_graph(rng, kind=nx.Graph):
    G, n = kind(), int(rng.integers(2, 6))
    G.add_nodes_from((node, {"v": int(rng.integers(3))}) for node in range(n))
    G.add_edges_from((*rng.choice(n, 2, replace=False).tolist(), {"v": int(rng.integers(3))}) for _ in range(n + 1))
    return G


@pytest.mark.parametrize("callbacks", [{}, MATCHES])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("roots", [None, (1, 0)])
def test_small_graphs_get_the_exact_distance(callbacks, kind, roots):
    rng = np.random.default_rng(0)
    for _ in range(6):
        G, H = random_graph(rng, kind), random_graph(rng, kind)
        exact = nx.graph_edit_distance(G, H, roots=roots, **callbacks)
        assert nx.graph_edit_distance(G, H, roots=roots, backend="partnet", **callbacks) == pytest.approx(exact)


def dear(price):
    return {f"{what}_subst_cost": lambda x, y: price if x != y else 0 for what in ("node", "edge")}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize(
    "changes", [{}, dear(1000), dear(1e30), dear(np.inf), {"node_del_cost": lambda x: np.inf if x["v"] == 2 else 0.1}]
)
def test_general_costs_against_brute_force(seed, kind, changes):
    """networkx's own search can end above the minimum where substitutions are dear, so it is no reference here."""
    G, H = (random_graph(np.random.default_rng([seed, side]), kind) for side in (0, 1))
    G.add_edge(0, 0, v=1)
    H.add_edge(1, 1, v=seed % 3)
    prices = COSTS | changes

    def cost(what, first, second, partner):
        pairs = [(x, partner(x)) for x in first if partner(x) in second]
        delete, insert, change = (prices[f"{what}_{edit}_cost"] for edit in ("del", "ins", "subst"))
        if what == "edge":
            pairs = [(x, y) for x, y in pairs if change(first[x], second[y]) < delete(first[x]) + insert(second[y])]
        total = sum(change(first[x], second[y]) for x, y in pairs)
        total += sum(delete(first[x]) for x in first if x not in dict(pairs))
        return total + sum(insert(second[y]) for y in second if y not in dict(pairs).values())

    def total(image):
        ends = tuple if G.is_directed() else frozenset
        first, second = ({ends(edge): data for edge, data in N.edges.items()} for N in (G, H))
        edges = cost("edge", first, second, lambda edge: ends(image[end] for end in edge))
        return edges + cost("node", dict(G.nodes), dict(H.nodes), image.__getitem__)

    best = min(map(total, set(itertools.permutations([*H, *[None] * len(G)], len(G)))))
    found = nx.graph_edit_distance(G, H, backend="partnet", **prices)
    assert found is None if best == np.inf else found == pytest.approx(best)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_paths_are_valid_and_cost_what_they_say(kind):
    rng = np.random.default_rng(1)
    G, H = random_graph(rng, kind), random_graph(rng, kind)
    G.add_edge(0, 0, v=1)
    paths = list(nx.optimize_edit_paths(G, H, backend="partnet", **COSTS))
    assert (np.diff([cost for *_, cost in paths]) < 0).all()
    for nodes, edges, cost in paths:
        total, partner = 0, dict(nodes)
        for what, pairs, first, second in (("node", nodes, G.nodes, H.nodes), ("edge", edges, G.edges, H.edges)):
            assert sorted(x for x, _ in pairs if x is not None) == sorted(first)
            assert sorted(y for _, y in pairs if y is not None) == sorted(second)
            for x, y in pairs:
                edit = "ins" if x is None else "del" if y is None else "subst"
                total += COSTS[f"{what}_{edit}_cost"](
                    *(side[z] for side, z in ((first, x), (second, y)) if z is not None)
                )
        ends = tuple if G.is_directed() else set
        assert all(ends(map(partner.get, x[:2])) == ends(y[:2]) for x, y in edges if x and y)
        assert cost == pytest.approx(total)


def test_copies_bounds_timeouts_and_empty_graphs():
    G = nx.gnm_random_graph(60, 150, seed=0)
    H = shuffled(G, np.random.default_rng(0))[0]
    assert nx.graph_edit_distance(G, H, backend="partnet") == 0
    assert nx.graph_edit_distance(G, H, backend="partnet", timeout=1e-9) > 0
    H.remove_edge(*next(iter(H.edges)))  # a cached conversion would miss this
    assert list(nx.optimize_graph_edit_distance(G, H, upper_bound=1, backend="partnet")) == [1]
    assert nx.graph_edit_distance(G, H, *[None] * 9, 0.5, backend="partnet") is None
    assert nx.graph_edit_distance(nx.Graph(), G, backend="partnet") == 210
    assert nx.graph_edit_distance(nx.Graph(), nx.Graph(), backend="partnet") == 0


def test_a_forbidden_substitution_is_never_made():
    G, H = nx.path_graph(40), nx.path_graph(40)
    assert nx.graph_edit_distance(G, H, node_subst_cost=lambda x, y: np.inf, backend="partnet") == 2 * 79


@pytest.mark.parametrize("n", [60, 1600])
def test_a_dear_substitution_gives_way_to_deleting_and_inserting(n):
    G = nx.path_graph(n)
    nx.set_node_attributes(G, "plain", "v")
    H = G.copy()
    H.nodes[n // 2]["v"] = "odd"
    G.nodes[n // 2]["v"] = "strange"
    assert nx.graph_edit_distance(G, shuffled(H, np.random.default_rng(0))[0], **dear(1000), backend="partnet") == 6


def test_a_timeout_returns_the_best_path_so_far():
    G, H = (nx.gnm_random_graph(40, 80, seed) for seed in (0, 1))
    for N in (G, H):
        nx.set_node_attributes(N, {u: u for u in N}, "v")
    in_order = len(G.edges - H.edges) + len(H.edges - G.edges)
    assert nx.graph_edit_distance(G, H, timeout=1e-9, backend="partnet", **MATCHES) == in_order


def test_molecules_get_the_exact_distance_in_either_order(data):
    rng, small = np.random.default_rng(0), sorted(mutag()[0], key=len)
    for G, H in zip(small[:4], small[4:8]):
        assert nx.graph_edit_distance(G, H, backend="partnet", **MATCHES) == nx.graph_edit_distance(G, H, **MATCHES)
    for G, H in zip(small[100:108], small[-8:]):
        value = nx.graph_edit_distance(G, H, backend="partnet", **MATCHES)
        assert nx.graph_edit_distance(shuffled(H, rng)[0], shuffled(G, rng)[0], backend="partnet", **MATCHES) == value


def test_yeast(data):
    assert 416 <= nx.graph_edit_distance(*REAL["yeast +5%"](np.random.default_rng(0))[:2], backend="partnet") <= 424


@pytest.mark.parametrize(
    "G",
    [nx.watts_strogatz_graph(900, 4, 0.02, seed=0), nx.circular_ladder_graph(450), nx.grid_graph([9, 10, 10])],
    ids=["ring", "ladder", "grid"],
)
def test_ten_edges_removed_from_a_nearly_regular_graph(G):
    rng = np.random.default_rng(0)
    edges = list(G.edges)
    H = G.copy()
    H.remove_edges_from(edges[e] for e in rng.choice(len(edges), 10, replace=False))
    assert nx.graph_edit_distance(shuffled(G, rng)[0], shuffled(H, rng)[0], backend="partnet") == 10


@pytest.mark.parametrize("callbacks", [{}, MATCHES, COSTS])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_optimal_paths_are_all_the_cheapest_matchings(kind, callbacks):
    rng = np.random.default_rng(2)
    nodes, edges = (
        Callbacks(*(callbacks.get(f"{what}_{edit}") for edit in ("match", "subst_cost", "del_cost", "ins_cost")))
        for what in ("node", "edge")
    )
    for _ in range(5):
        G, H = random_graph(rng, kind), random_graph(rng, kind)
        G.add_edge(0, 0, v=1)
        costs = EditCosts(G, H, nodes, edges)
        matches = set(itertools.permutations([*H, *[-1] * len(G)], len(G)))
        everything = [costs.path(np.array(match)) for match in matches]
        least = min(cost for *_, cost in everything)
        paths, cost = nx.optimal_edit_paths(G, H, backend="partnet", **callbacks)
        assert cost == pytest.approx(least) == nx.graph_edit_distance(G, H, backend="partnet", **callbacks)
        expected = [path[0] for path in everything if path[2] == pytest.approx(least)]
        assert sorted(str(path[0]) for path in paths) == sorted(map(str, expected))
        assert nx.optimal_edit_paths(G, H, upper_bound=least - 0.01, backend="partnet", **callbacks) == ([], None)


def test_the_proof_mends_what_the_heuristic_search_misses(monkeypatch):
    pairs = [[nx.gnp_random_graph(n, 0.4, seed=seed + n) for n in (6, 7)] for seed in range(5)]
    expected = [nx.graph_edit_distance(G, H) for G, H in pairs]
    monkeypatch.setattr("nx_partnet.matching.edit_search._BRIEF", 0)
    monkeypatch.setattr(
        "nx_partnet.matching.edit_search._heuristic", lambda problem, tick: [np.arange(problem.first.size)]
    )
    assert [nx.graph_edit_distance(G, H, backend="partnet") for G, H in pairs] == expected


def test_bad_roots_and_one_graph_twice():
    G = nx.path_graph(4)
    with pytest.raises(ValueError, match="unpack"):
        nx.graph_edit_distance(G, G, roots=[2], backend="partnet")
    with warnings.catch_warnings(action="error"):
        assert nx.graph_edit_distance(G, G, backend="partnet") == 0
        assert nx.is_isomorphic(G, G, backend="partnet")


def values(item):
    """Of one node or edge, or of the parallel edges of a multigraph."""
    return [item["v"]] if "v" in item else sorted(data["v"] for data in item.values())


CALLABLES = {
    "equal": lambda x, y: values(x) == values(y),
    "parity": lambda x, y: sum(values(x)) % 2 == sum(values(y)) % 2,
    "near": lambda x, y: abs(sum(values(x)) - sum(values(y))) <= 1,
    "at most": lambda x, y: sum(values(x)) <= sum(values(y)),
    "unequal": lambda x, y: values(x) != values(y),
}


@pytest.mark.parametrize("name", CALLABLES)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_any_match_callables_against_networkx(kind, name):
    rng = np.random.default_rng(0)
    answers = set()
    for trial in range(90):
        G = nx.circulant_graph(5, [1, 2][: 1 + trial % 2], create_using=kind)
        G.add_edges_from([(0, 0), (0, 1)][: trial % 5 % 3])
        H = shuffled(G, rng)[0]
        for own in (G, H):
            for *_, data in (*own.nodes(data=True), *own.edges(data=True)):
                data["v"] = int(
                    rng.choice(3, p=[0.7, 0.15, 0.15] if own is G or name != "unequal" else [0.1, 0.5, 0.4])
                )
        options = dict.fromkeys(
            [["node_match"], ["edge_match"], ["node_match", "edge_match"]][trial % 3], CALLABLES[name]
        )
        answers.add(expected := nx.is_isomorphic(G, H, **options))
        assert nx.is_isomorphic(G, H, backend="partnet", **options) is expected
    assert answers == {False, True}


@pytest.mark.parametrize("label", [None, "v"])
def test_all_isomorphisms_against_networkx(label):
    rng = np.random.default_rng(0)
    for G in [*nx.graph_atlas_g()[:209:3], nx.petersen_graph(), nx.MultiDiGraph([(0, 1), (0, 1), (0, 2), (0, 3)])]:
        nx.set_node_attributes(G, dict.fromkeys(list(G)[:2], 1), "v")
        H = shuffled(G, rng)[0]
        ours, theirs = (nx.vf2pp_all_isomorphisms(G, H, label, 0, backend=name) for name in ("partnet", "networkx"))
        assert sorted(sorted(own.items()) for own in ours) == sorted(sorted(own.items()) for own in theirs)


def test_priority_runs_exact_functions_except_on_tiny_graphs(monkeypatch):
    sizes = []
    real = networkx_isomorphism.is_isomorphic
    monkeypatch.setattr(networkx_isomorphism, "is_isomorphic", lambda G, *more: sizes.append(len(G)) or real(G, *more))
    with nx.config(backend_priority=["partnet"]):
        assert all(nx.is_isomorphic(nx.cycle_graph(n), G2=nx.cycle_graph(n)) for n in (5, 50))
        assert not nx.is_isomorphic(nx.cycle_graph(60), nx.cycle_graph(70))
    assert sizes == [50]


def test_the_tests_of_networkx_pass_through_the_backend(tmp_path):
    modules = [f"networkx.algorithms.isomorphism.tests.test_{name}" for name in ("vf2pp", "isomorphism", "vf2userfunc")]
    modules.append("networkx.algorithms.tests.test_similarity")
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "--noconftest",
        "-p",
        "through_backend",
        "-k",
        "not simrank and not panther",
    ]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent)}
    done = subprocess.run(
        [*command, "--pyargs", *modules], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-5000:]
    served = done.stdout.split("served:")[1].splitlines()[0].split()
    assert {
        "is_isomorphic",
        "vf2pp_isomorphism",
        "vf2pp_is_isomorphic",
        "optimal_edit_paths",
        "graph_edit_distance",
    } <= set(served)


def test_priority_never_makes_an_exact_function_inexact(monkeypatch):
    monkeypatch.setattr("nx_partnet.api.edit_paths.EditCosts", None)
    with nx.config(backend_priority=["partnet"]):
        assert nx.graph_edit_distance(nx.cycle_graph(4), nx.path_graph(4)) == 1
        assert pn.distance(nx.path_graph(3), nx.path_graph(3)) == 0


def test_we_are_listed_and_dispatchable():
    assert "partnet" in nx.graph_edit_distance.__doc__
    assert "upper" in nx.graph_edit_distance.__doc__.split("partnet", 1)[1]
    assert pn.align(nx.path_graph(4), nx.path_graph(4), backend="partnet").distance == 0
