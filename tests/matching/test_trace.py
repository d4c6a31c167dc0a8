"""What a run says that it did."""

import time

import networkx as nx
import numpy as np
import pytest

import nx_partnet as pn
from datasets import hide, noisy
from nx_partnet.cli import main


def views(n=150):
    rng, G = np.random.default_rng(0), nx.powerlaw_cluster_graph(n, 3, 0.3, seed=0)
    return hide(G, noisy(G, rng, 0.2, 0.2), rng)[:2]


@pytest.mark.parametrize(("as_sparse", "start"), [(False, "annealing"), (True, "signatures")])
def test_the_stages_account_for_the_time_and_end_at_the_evidence(as_sparse, start):
    G, H = views()
    began = time.perf_counter()
    result = pn.align(G, H, sparse=as_sparse)
    took = time.perf_counter() - began
    stages = [row.stage for row in result.trace]
    places = [stages.index(stage) for stage in ("read", "set up", start, "rival", "sample", "rank", "decode", "report")]
    assert places == sorted(places)
    assert min(row.seconds for row in result.trace) >= 0
    assert sum(row.seconds for row in result.trace) <= took
    assert (result.trace[0].evidence, result.trace[-1].evidence) == (0, result.evidence)


def test_an_exact_copy_takes_the_shortcut():
    G = nx.karate_club_graph()
    stages = [row.stage for row in pn.align(G, G).trace]
    assert "isomorphism" in stages and "sample" not in stages


def test_point_clouds_have_a_trace():
    X = np.random.default_rng(0).random((200, 3))
    result = pn.align(pn.from_points(X), pn.from_points(X[::-1]))
    assert ("register the clouds", result.evidence) in [(row.stage, row.evidence) for row in result.trace]


def test_there_is_none_without_evidence_or_after_loading(tmp_path):
    G = nx.path_graph(5)
    pn.align(G, G).save(tmp_path / "result.npz")
    assert pn.load(tmp_path / "result.npz").trace is None
    assert pn.align(G, G, method="block").trace is None


@pytest.mark.parametrize("flags", [[], ["--verbose"]])
def test_the_command_lists_the_stages_on_request(tmp_path, capsys, flags):
    paths = [str(tmp_path / name) for name in ("a.txt", "b.txt")]
    for G, path in zip(views(60), paths):
        nx.write_edgelist(G, path, data=False)
    assert not main(["align", *paths, *flags])
    out, err = capsys.readouterr()
    stages = {line.split("  ")[0] for line in err.splitlines()}
    assert ({"stage", "annealing", "sample", "decode"} <= stages) == bool(flags)
    assert out.startswith("source,target,confidence") and "annealing" not in out
