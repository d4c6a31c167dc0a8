"""`save` and `load`."""

import datetime
import json
import pickle
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import naive
import nx_partnet as pn

FIXTURES = Path(__file__).parent / "fixtures"
NAMES = [
    7,
    "7",
    7.5,
    (1, ("a", None)),
    frozenset({2}),
    b"\xff",
    np.int32(3),
    np.str_("x"),
    10**30,
    datetime.date(2020, 1, 2),
    True,
]


@pytest.mark.parametrize(
    "options", [{"levels": 2}, {"sparse": True}, {"method": "entropic", "epsilon": 1, "unbalanced": 1}]
)
def test_results_come_back_whole(tmp_path, options):
    result = pn.align(nx.path_graph(NAMES), nx.cycle_graph(12), **options)
    result.save(tmp_path / "result")
    back = pn.load(tmp_path / "result")
    for name in ("mappings", "confidence", "objective", "losses", "history", "converged", "gap", "evidence", "overlap"):
        assert getattr(back, name) == getattr(result, name)
    assert list(map(type, back.mapping)) == list(map(type, NAMES))
    assert (back.top_k(3), back.members(len(back.couplings) - 1)) == (
        result.top_k(3),
        result.members(len(back.couplings) - 1),
    )
    assert type(back.coupling) is type(result.coupling)
    assert np.array_equal(naive.dense(back.coupling), naive.dense(result.coupling))


def test_files_of_format_version_1():
    P, result = pn.load(FIXTURES / "network-1.npz"), pn.load(FIXTURES / "alignment-1.npz")
    assert P.elements == (("a", 2, (3, 4.5)), ("e", "f"))
    assert (naive.block(P, 0, 1).tolist(), P.blocks[1, 1].tolist()) == ([[1, 0], [2, 3], [0, 4]], [[0, 1], [1, 0]])
    assert (P.labels[0].tolist(), P.labels[1].tolist()) == (["x", "y", "x"], [[0.5], [1.5]])
    assert result.mappings == [{"a": "a", 2: 2, (3, 4.5): (3, 4.5)}, {"e": "e", "f": "f"}]
    assert (result.distance, result.confidence[2], result.members(1)[0]["e"]) == (0, 1, {"a", 2})


def test_a_file_of_format_version_2():
    result = pn.load(FIXTURES / "alignment-2.npz")
    assert (result.mapping, result.contradicted, result.trace) == ({"a": "z", "b": "y", "c": "x"}, [], None)


def test_earlier_results_lack_sources_and_questions():
    pickled = pickle.loads((FIXTURES / "results-2.pickle").read_bytes())[0]
    for result in (pickled, pn.load(FIXTURES / "alignment-1.npz"), pn.load(FIXTURES / "alignment-2.npz")):
        assert (result.sources, result.questions(1)) == (None, None)
        assert "Alignment" in result._repr_html_()


def test_a_file_of_format_version_3():
    result = pn.load(FIXTURES / "alignment-3.npz")
    assert (result.mapping["b"], list(result.sources), sorted(result.questions(5))) == ("y", ["edges"], ["a", "b", "c"])


def test_results_that_an_earlier_release_pickled():
    result, grouping = pickle.loads((FIXTURES / "results-2.pickle").read_bytes())
    assert (result.mapping["b"], result.confidence["a"], result.trace) == ("y", 0.5, None)
    assert grouping.mapping(0, 1)["b"] == "y"


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    (path := tmp_path / "network").write_text("old")
    with pytest.raises(TypeError, match="type object would need pickle"):
        pn.from_graph(nx.path_graph([object()])).save(path)

    def fail(*_):
        raise OSError("disk full")

    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(OSError, match="disk full"):
        pn.from_graph(nx.path_graph(2)).save(path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("network", "old")]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 4}, "format version 4.*upgrade"),
        ({"kind": "pickle"}, "damaged"),
        ({"content": ["array", 0, "O", 1]}, "unknown"),
        ({"content": ["range", 0, 10**15, 1]}, "oversized"),
        ({"content": json.loads('["list",' * 80 + "0" + "]" * 80)}, "nested"),
    ],
)
def test_strange_headers_are_refused(tmp_path, change, message):
    with zipfile.ZipFile(tmp_path / "file", "w") as archive:
        archive.writestr(
            "header.json",
            json.dumps({"format": "nx-partnet", "version": 1, "kind": "network", "content": None} | change),
        )
    with pytest.raises(ValueError, match=message):
        pn.load(tmp_path / "file")


@given(st.floats(0, 0.999))
def test_truncated_files_are_refused(tmp_path, share):
    data = (FIXTURES / "alignment-1.npz").read_bytes()
    (tmp_path / "file").write_bytes(data[: int(share * len(data))])
    with pytest.raises(ValueError, match="damaged"):
        pn.load(tmp_path / "file")


EXPECTED = json.loads((FIXTURES / "results-1" / "expected.json").read_text())


@pytest.mark.parametrize("kind", EXPECTED)
def test_every_kind_of_result_of_version_1(tmp_path, kind):
    """The files, and what they held, were written by the release that had that format."""
    pn.load(FIXTURES / "results-1" / f"{kind}.npz").save(tmp_path / "again")
    for result in map(pn.load, (FIXTURES / "results-1" / f"{kind}.npz", tmp_path / "again")):
        found = {name: getattr(result, name) for name in ("losses", "objective", "gap", "n_iter", "converged")}
        found["mapping"], found["sizes"] = list(map(list, result.mapping.items())), list(map(len, result.mappings))
        found["confidence"], found["masses"] = list(result.confidence.values()), [c.sum() for c in result.couplings]
        assert found == EXPECTED[kind]
        assert (result.evidence, result.overlap, result.contradicted) == (None, None, None)
