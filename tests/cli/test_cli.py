"""The command line."""

import csv
import gzip
import io
import json
import os

import networkx as nx
import pytest

import nx_partnet as pn
from nx_partnet.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, content in {
        "a.txt": "a b\nb c\nc d\nb d\nd e\ne =f\n",
        "b.csv": "source,target\n5,6\n4,5\n2,4\n3,4\n2,3\n1,2\n",
        "ring.txt": "a b\nb c\nc d\nd a\n",
        "h.hyperedges": "a b c\nc d\nd\n",
        "known.csv": "source,target\na,c\nb,b\n",
        "scores.csv": "a;d;0,9\nb;a;0,8\n",
        "left.csv": "node,age,kind\na,1,x\nb,2,x\nc,3,y\nd,4,y\n",
        "right.csv": "node,age,kind\nd,1,x\nc,2,x\nb,3,y\na,4,y\n",
    }.items():
        (tmp_path / name).write_text(content)

    def call(command):
        try:
            code = main(command.split())
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return call


def pairs(output):
    return {row["source"]: row["target"] for row in csv.DictReader(output.splitlines())}


def test_align_writes_pairs(run, tmp_path):
    code, out, err = run("align a.txt b.csv")
    assert (code, out.splitlines()[0], pairs(out)) == (
        0,
        "source,target,confidence",
        dict(zip([*"abcde", "'=f"], "123456")),
    )
    assert "6 pairs" in err
    assert run("align a.txt b.csv -o out.csv --plot out.png --save out.npz")[:2] == (0, "")
    assert (tmp_path / "out.csv").read_text() == out
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert pn.load("out.npz").mapping["=f"] == "6"
    assert run("align a.txt b.csv --known out.csv")[1] == out


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--known known.csv", "cbad"),
        ("--similarity scores.csv", "dabc"),
        ("--attributes left.csv right.csv", "dcba"),
        ("--attributes left.csv right.csv --node-type kind --node-attr age", "dcba"),
        ("--min-confidence 0.6", ""),
        ("--names --min-confidence 0.6", "abcd"),
    ],
)
def test_what_the_user_knows(run, flags, expected):
    assert "".join(pairs(run(f"align ring.txt ring.txt {flags}")[1]).values()) == expected


def test_names_that_coincide_are_pointed_out_or_used(run):
    assert "4 names are in both networks, and were not used" in run("align ring.txt ring.txt")[2]
    err = run("align ring.txt ring.txt --names")[2]
    assert "were not used" not in err
    assert "Evidence by source, in nats: names" in err


def test_many_to_one_with_every_output(run, tmp_path):
    (tmp_path / "three.txt").write_text("hub a\nhub b\nhub c\n")
    (tmp_path / "one.txt").write_text("centre leaf\n")
    (tmp_path / "hub.csv").write_text("source,target\nhub,centre\n")
    outputs = "--changes changes.csv --plot out.png --report out.html"
    status, out, _ = run(f"align three.txt one.txt --known hub.csv --many-to-one {outputs}")
    assert (status, pairs(out)) == (0, {"hub": "centre", "a": "leaf", "b": "leaf", "c": "leaf"})
    assert "lost" not in (tmp_path / "changes.csv").read_text()


def test_the_summary_gives_the_verdict_in_words(run, tmp_path):
    G, other = (nx.gnm_random_graph(100, 700, seed=seed) for seed in (0, 1))
    for name, graph in (("whole", G), ("part", G.subgraph(range(80))), ("other", other)):
        nx.write_edgelist(graph, tmp_path / f"{name}.txt", data=False)
    (tmp_path / "known.csv").write_text("source,target\n0,0\n1,1\n2,2\n3,3\n4,4\n5,6\n")
    assert "share about 80 nodes: 80% of the first and 100% of the second" in run("align whole.txt part.txt")[2]
    assert "Nothing was found" in run("align whole.txt other.txt")[2]
    assert (
        "1 known pair looks wrong, and was kept all the same: '5' = '6'"
        in run("align whole.txt part.txt --known known.csv")[2]
    )


def test_alternatives_levels_and_hyperedges(run, tmp_path):
    assert len(run("align ring.txt ring.txt --top-k 3")[1].splitlines()) == 13
    assert run("align a.txt b.csv --levels 2 --plot levels.svg")[0] == 0
    assert pairs(run("align h.hyperedges h.hyperedges --hyperedge-output e.csv --plot h.png")[1])["d"] == "d"
    assert pairs((tmp_path / "e.csv").read_text()) == {"0": "0", "1": "1", "2": "2"}


def rows(text):
    return list(csv.reader(text.splitlines()))


def test_edge_attributes_and_changes(run, tmp_path):
    (tmp_path / "p.csv").write_text("source,target,bond\nh,a,single\nh,b,double\nh,c,triple\nh,c,single\n")
    (tmp_path / "q.csv").write_text("source,target,bond\n0,1,triple\n0,2,double\n0,3,single\n1,0,single\n")
    assert pairs(run("align p.csv q.csv --edge-attr bond --effort 0.5")[1]) == dict(zip("habc", "0321"))
    assert float(run("distance p.csv q.csv --edge-attr bond")[1]) == 0
    (tmp_path / "all.csv").write_text("source,target\na,a\nb,b\nc,c\nd,d\n")
    assert run("align ring.txt a.txt --known all.csv --changes changes.csv")[0] == 0
    table = list(csv.DictReader((tmp_path / "changes.csv").read_text().splitlines()))
    statuses = {"".join(sorted(row["second_source"] + row["second_target"])): row["status"] for row in table}
    assert [statuses[edge] for edge in ("ab", "ad", "bd", "de")] == ["kept", "lost", "gained", "undecided"]


def test_attributes_with_gaps(run, tmp_path):
    (tmp_path / "gaps.csv").write_text("node,age\nd,1\nc,2\nb,\n")
    out = run("align ring.txt ring.txt --attributes left.csv gaps.csv --node-attr age")[1]
    assert "".join(pairs(out).values()) == "dcba"


def test_align_many(run, tmp_path):
    header, *groups = rows(run("align-many a.txt b.csv a.txt")[1])
    assert header == ["a.txt", "b.csv", "a.txt", "confidence"]
    assert ["d", "4", "d", "1.0"] in groups
    assert len(groups) == 6
    (tmp_path / "groups.csv").write_text("one,two,three\na,b,c\nb,a,\n,c,d\n")
    assert run("align-many ring.txt ring.txt ring.txt --known groups.csv -o out.csv")[:2] == (0, "")
    written = (tmp_path / "out.csv").read_text()
    assert sorted("".join(row[:3]) for row in rows(written)[1:]) == ["abc", "bab", "cda", "dcd"]
    again = run("align-many ring.txt ring.txt ring.txt --known out.csv")[1]
    assert sorted(row[:3] for row in rows(again)) == sorted(row[:3] for row in rows(written))


def test_distance_and_barycenter(run):
    assert float(run("distance a.txt b.csv")[1]) == 0
    expected = pn.distance(nx.read_edgelist("a.txt"), nx.cycle_graph(4), p=1)
    assert float(run("distance a.txt ring.txt -p 1")[1]) == pytest.approx(expected)
    assert run("barycenter a.txt b.csv -o mean.csv --threshold 0.5")[0] == 0
    assert float(run("distance mean.csv b.csv")[1]) == 0
    assert len(json.loads(run("barycenter h.hyperedges h.hyperedges --support 4 3")[1])["incidences"]) == 6


def test_edge_lists_never_become_networkx_graphs(run, monkeypatch):
    monkeypatch.setattr(nx.Graph, "__init__", None)
    assert len(pairs(run("align a.txt b.csv --sparse --progress")[1])) == 6


def test_each_file_gets_a_line_and_its_own_flags(run, tmp_path):
    (tmp_path / "odd.txt").write_text("x:1:2\nx:2:3\n")
    said = run("align a.txt odd.txt --delimiter-b : --columns-b 2,3 --directed --no-directed-a")[2].splitlines()
    assert said[:2] == [
        "a.txt: edge list, 6 nodes, 6 edges, undirected; ends column 1 and column 2, no weight",
        "odd.txt: edge list, 3 nodes, 2 edges, directed; ends column 2 and column 3, no weight",
    ]


def test_standard_input(run, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(b"1 2\n2 3\n3 4\n4 1\n"))))
    code, out, err = run("distance - ring.txt")
    assert (code, float(out), err.split(",")[0]) == (0, 0, "standard input: edge list")
    assert "only once" in run("distance - -")[2]


def test_outputs_go_by_their_suffix(run, tmp_path):
    (tmp_path / "names.txt").write_text("007 SEPT2\nSEPT2 =1+1\n=1+1 1e5\nSEPT2 1e5\n")
    assert run("align names.txt names.txt -o out.tsv --changes changes.xlsx")[0] == 0
    assert (tmp_path / "out.tsv").read_text().splitlines()[:2] == ["source\ttarget\tconfidence", "007\t007\t1.0"]
    sheet = pytest.importorskip("openpyxl").load_workbook(tmp_path / "changes.xlsx").active
    names = [cell for row in sheet.iter_rows(min_row=2, max_col=2) for cell in row]
    assert {(cell.value, cell.data_type) for cell in names} == {(name, "s") for name in ("007", "SEPT2", "=1+1", "1e5")}
    assert run("align names.txt names.txt -o out.xlsx")[0] == run("align names.txt names.txt --known out.xlsx")[0] == 0


def test_an_input_is_not_overwritten_under_another_name(run, tmp_path):
    os.link(tmp_path / "a.txt", tmp_path / "A.TXT.link")  # as a disk that ignores case would show it
    assert "overwritten" in run("align a.txt b.csv -o A.TXT.link")[2]
    assert "overwritten" in run("align a.txt b.csv -o new.csv --changes ./new.csv")[2]


def test_ids_written_as_floats_are_found(run, tmp_path):
    (tmp_path / "floats.csv").write_text(",left,right\n0,1.0,6.0\n")
    assert pairs(run("align b.csv b.csv --known floats.csv")[1])["1"] == "6"


def test_demo(run):
    assert float(run("demo")[1].split("correctly: ")[1].split("%")[0]) > 95


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("align missing.txt b.csv", "missing.txt: No such file"),
        ("align a.txt h.hyperedges", "a graph has 1"),
        ("align a.txt b.csv --known known.csv", "known.csv: line 2: 'c'"),
        ("align a.txt b.csv --epsilon 1", "epsilon would be ignored"),
        ("align a.txt b.csv --fast", "--fast"),
        ("align a.txt b.csv --plot nowhere/x.png", "nowhere"),
        ("align a.txt b.csv --save a.txt", "overwritten"),
        ("align a.txt b.csv --edge-attr bond", "--edge-attr bond"),
        ("align a.txt b.csv --effort 0", "effort"),
        ("align-many a.txt", "two networks or more"),
        ("align-many a.txt b.csv --attributes left.csv", "a table for each"),
        ("barycenter a.txt b.csv --weights 1", "weights has length 1"),
    ],
)
def test_a_failure_is_one_line_and_spares_the_output(run, tmp_path, command, cause):
    (tmp_path / "out.csv").write_text("old")
    code, out, err = run(f"{command} -o out.csv")
    assert (code != 0, out, err.count("\n"), (tmp_path / "out.csv").read_text()) == (True, "", 1, "old")
    assert cause in err


def test_same_answers_with_its_status(run, tmp_path):
    code, out, err = run("same a.txt b.csv")
    assert (code, pairs(out)) == (0, dict(zip([*"abcde", "'=f"], "123456")))
    assert err.endswith("The networks are isomorphic.\n")
    code, out, err = run("same a.txt ring.txt")
    assert (code, pairs(out)) == (1, {}) and "not isomorphic" in err
    assert run("same h.hyperedges h.hyperedges")[0] == 0
    code, out, _ = run("same ring.txt ring.txt --attributes left.csv right.csv")
    assert (code, pairs(out)) == (0, dict(zip("abcd", "dcba")))
    (tmp_path / "light.txt").write_text("a b 1\nb c 2\n")
    (tmp_path / "heavy.txt").write_text("a b 1\nb c 3\n")
    assert [run(f"same light.txt heavy.txt {flag}")[0] for flag in ("", "--edge-attr weight")] == [0, 1]


@pytest.mark.parametrize("command", ["same", "find"])
@pytest.mark.parametrize("rest", ["a.txt absent.txt", "a.txt h.hyperedges", "a.txt a.txt --timeout -1"])
def test_a_failure_is_not_taken_for_a_no(run, command, rest):
    code, out, err = run(f"{command} {rest}")
    assert (code, out) == (2, "") and err.startswith("nx-partnet: error:")


def test_find_lists_places_under_the_patterns_nodes(run, tmp_path):
    (tmp_path / "triangle.txt").write_text("x y\ny z\nz x\n")
    code, out, _ = run("find triangle.txt a.txt")
    header, *rows = csv.reader(out.splitlines())
    assert (code, header, len(rows)) == (0, ["x", "y", "z"], 6) and all(sorted(row) == list("bcd") for row in rows)
    code, out, err = run("find triangle.txt a.txt --limit 2")
    assert (code, len(out.splitlines())) == (0, 3) and "there may be more" in err
    assert run("find triangle.txt ring.txt")[:2] == (1, "x,y,z\n")
    (tmp_path / "path.txt").write_text("x y\ny z\n")
    assert [run(f"find path.txt triangle.txt {flag}")[0] for flag in ("", "--induced")] == [0, 1]
