"""No output is lost, cut or misread."""

import csv
import io
import json
import os
import subprocess
import sys

import networkx as nx
import pytest

from nx_partnet.cli import main

posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs a POSIX shell and its devices")
ODD_NAMES = [" a", "a", "a ", "b\r=5+5", "c\nd", "#e", "=f", 'g"h', "i;=1", 2, "2", "source", "target"]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nx.write_edgelist(nx.path_graph(300), "path.txt", data=False)
    links = [{"source": u, "target": v} for u, v in nx.path_graph(ODD_NAMES).edges]
    (tmp_path / "odd.json").write_text(json.dumps({"nodes": [{"id": u} for u in ODD_NAMES], "links": links}))


def shell(line, **environment):
    line = line.replace("SAME", f"'{sys.executable}' -m nx_partnet same path.txt path.txt")
    return subprocess.run(line, shell=True, capture_output=True, text=True, env=os.environ | environment)


def rows_in(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def test_each_name_is_one_cell_of_its_own(capsys):
    assert main(["align", "odd.json", "odd.json", "-o", "-"]) == 0
    names = [row[0] for row in rows_in(capsys.readouterr().out)[1:]]
    assert names == [" a", "a", "a ", "b\r=5+5", "c\nd", "#e", "'=f", 'g"h', "i;=1", "2", '"2"', "source", "target"]
    assert not os.path.exists("-")


@pytest.mark.parametrize("table", ["out.csv", "out.tsv", "out.csv.gz", "out.xlsx"])
def test_known_reads_what_align_writes(table, capsys):
    assert main(["align", "odd.json", "odd.json", "-o", table]) == 0
    assert main(["align", "odd.json", "odd.json", "--known", table]) == 0
    out, err = capsys.readouterr()
    assert f"{table}: {len(ODD_NAMES)} rows" in err
    assert {row[2] for row in rows_in(out)[1:]} == {"1.0"}


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("flag", ["--known", "--similarity"])
@pytest.mark.parametrize("content", ["", "source,target,score\n"])
def test_an_empty_table_gets_a_warning(flag, content, tmp_path, capsys):
    (tmp_path / "empty.csv").write_text(content)
    assert main(["align", "odd.json", "odd.json", flag, "empty.csv"]) == 0
    assert "warning: empty.csv has no rows" in capsys.readouterr().err


def test_a_protected_file_stays(tmp_path, capsys):
    (kept := tmp_path / "kept.csv").write_text("old")
    kept.chmod(0o444)
    assert main(["align", "odd.json", "odd.json", "-o", "kept.csv"]) == 1
    assert "write-protected" in capsys.readouterr().err
    assert kept.read_text() == "old"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it needs a device that is always full")
def test_no_file_is_replaced_if_one_output_fails(tmp_path):
    (tmp_path / "saved.npz").write_text("old")
    assert main(["align", "odd.json", "odd.json", "--save", "saved.npz", "-o", "/dev/full"]) == 1
    assert (tmp_path / "saved.npz").read_text() == "old"


@posix_only
def test_a_log_is_appended_to(tmp_path):
    (tmp_path / "log").write_text("old\n")
    assert shell("SAME -o /dev/stdout >> log").returncode == 0
    assert (tmp_path / "log").read_text().splitlines()[:2] == ["old", "source,target"]


@posix_only
def test_a_cut_output_is_an_error():
    assert shell("SAME").returncode == 0  # so that no kernel has to be written to the cache under the limit
    done = shell("ulimit -f 1; SAME > out.csv", PYTHONUNBUFFERED="1")
    assert (done.returncode, "File too large" in done.stderr, "Traceback" in done.stderr) == (2, True, False)


@posix_only
def test_closed_streams():
    done = shell("SAME >&-")
    assert (done.returncode, done.stderr.count("\n"), "standard output is closed" in done.stderr) == (2, 1, True)
    done = shell("SAME 2>&-")
    assert (done.returncode, len(done.stdout.splitlines())) == (0, 301)


def test_an_interrupt_at_the_start(monkeypatch, capsys):
    def interrupted():
        raise ImportError("as NumPy reports it") from KeyboardInterrupt()

    monkeypatch.setattr("nx_partnet.cli.parser.build_parser", interrupted)
    assert (main(["demo"]), capsys.readouterr().err) == (130, "nx-partnet: interrupted\n")


def test_the_title_of_a_report_shows_no_folders(tmp_path):
    path = str(tmp_path / "odd.json")
    assert main(["align", path, path, "--report", "page.html"]) == 0
    assert "odd.json against odd.json" in (tmp_path / "page.html").read_text()
