"""The HTML report and the notebook's summary: what they say, and that names stay text."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import networkx as nx
import pytest

import nx_partnet as pn
from nx_partnet.api import changes
from nx_partnet.cli import main, report
from nx_partnet.drawing import layouts

HOSTILE = {
    0: "</text></svg><script>document.title='ran'</script>",
    1: "<img src=x onerror=alert(1)>",
    2: "$\\oops$ &amp; 東京",
    14: '</td><a href="//x">',
    15: "<!--",
}


class Page(HTMLParser):
    """Its kinds of tags, the addresses that it would load, its text, and the rows of its tables."""

    def __init__(self, text):
        super().__init__()
        self.tags, self.addresses, self.text, self.tables, self._in_cell = set(), [], "", [], False
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name.endswith(("src", "href"))]
        if tag == "tbody":
            self.tables.append([])
        elif tag == "td":
            self._in_cell = True
            self._row.append("")
        elif tag == "tr":
            self._row = []

    def handle_endtag(self, tag):
        self._in_cell &= tag != "td"
        if tag == "tr" and self._row:
            self.tables[-1].append(self._row)

    def handle_data(self, data):
        self.text += data
        if self._in_cell:
            self._row[-1] += data


def graphs():
    G = nx.Graph(nx.karate_club_graph().edges)
    H = nx.relabel_nodes(G, lambda node: f"n{node}")
    H.remove_edge("n0", "n1")
    H.add_edge("n2", "n33")
    return nx.relabel_nodes(G, lambda node: HOSTILE.get(node, f"m{node}")), H


def written(folder, *flags):
    paths = [folder / "<i>a.csv", folder / "b.csv"]
    for path, G in zip(paths, graphs()):
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([("source", "target"), *G.edges])
    outputs = ["-o", folder / "pairs.csv", "--report", folder / "report.html"]
    assert main(list(map(str, ["align", *paths, *outputs, *flags]))) == 0
    return folder / "report.html"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return written(tmp_path_factory.mktemp("report"))


def check(page):
    assert not page.tags & {"script", "img", "a", "i"} and "svg" in page.tags
    assert page.addresses and all(address.startswith(("data:", "#")) for address in page.addresses)
    assert all(name in page.text for name in HOSTILE.values())
    assert "<i>a.csv: edge list, 34 nodes, 78 edges" in page.text and "The networks share about" in page.text
    doubtful, trusted, lost, gained = page.tables
    assert len(doubtful) + len(trusted) == 34
    assert [sorted(row[1].split(" – ")) for row in lost + gained] == [["n0", "n1"], ["n2", "n33"]]
    (row,) = [row for row in doubtful if row[0] == "<!--"]  # one of five twins
    assert row[2] == "0.20" and len(rivals := re.findall(r"n(\d+) \(0.20\)", row[3])) == 3
    assert {row[1][1:], *rivals} < {"14", "15", "18", "20", "22"} and row[1][1:] not in rivals


def test_the_report_agrees_with_the_pairs_and_loads_nothing(path):
    check(page := Page(text := path.read_text(encoding="utf-8")))
    assert "http:" not in text and "https:" not in text
    with path.with_name("pairs.csv").open(encoding="utf-8") as file:
        pairs = {(u, v) for u, v, _ in list(csv.reader(file))[1:]}
    assert pairs == {(u, v) for table in page.tables[:2] for u, v, *_ in table}


def test_a_browser_sees_the_same(path, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("no chromium on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
    flags = ["--headless", "--disable-gpu", "--disable-quic", *quiet, f"--user-data-dir={tmp_path}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)  # it will not start as root otherwise
    command = [browser, *flags, "--enable-logging=stderr", "--dump-dom", path.as_uri()]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    check(Page(shown.stdout))
    assert "CONSOLE" not in shown.stderr  # where a refused load or a broken picture would be told


def test_several_outputs_share_one_comparison_and_one_layout(tmp_path, monkeypatch):
    calls = []

    def counted(module, name):
        function = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given: calls.append(name) or function(*given))

    for module, name in ((changes, "_graph_rows"), (changes, "columns"), (layouts, "springs")):
        counted(module, name)
    written(tmp_path, "--changes", tmp_path / "changes.csv", "--plot", tmp_path / "plot.png")
    assert sorted(calls) == ["_graph_rows", "columns", "springs"]


def test_long_tables_are_cut_and_a_soft_result_shows_its_coupling(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "_ROWS", 2)
    page = Page(written(tmp_path, "--method", "entropic").read_text(encoding="utf-8"))
    assert max(map(len, page.tables)) == 2 and "These are the first 2 of" in page.text
    assert "only the share of a node" in page.text and "of the mass lies on" in page.text


def test_a_report_on_hypergraphs(tmp_path):
    for name, edges in (("a", ["abc", "cd", "de", "a"]), ("b", ["abc", "cd", "de", "a", "abe"])):
        cells = [{"edge": edge, "node": node} for edge in edges for node in edge]
        (tmp_path / f"{name}.json").write_text(json.dumps({"incidences": cells}))
    (tmp_path / "known.csv").write_text("source,target\n" + "".join(f"{x},{x}\n" for x in "abcde"))
    a, b, known, out = (str(tmp_path / name) for name in ("a.json", "b.json", "known.csv", "r.html"))
    assert main(["align", a, b, "--known", known, "--report", out]) == 0
    page = Page((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert page.tables[-1] == [["a, b, e", "a, b, e", "1", "1.00"]] and "known.csv: 5 rows" in page.text


def test_a_report_is_refused_before_the_work(path, monkeypatch, capsys):
    b = str(path.with_name("b.csv"))
    assert main(["align", b, b, "--report", b]) == 1 and "named twice" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert main(["align", b, "absent.csv", "--report", str(path)]) == 1 and "[plot]" in capsys.readouterr().err


def test_a_notebook_shows_the_verdict_and_the_busiest_doubts():
    G = nx.relabel_nodes(nx.Graph(nx.les_miserables_graph().edges), {"Combeferre": HOSTILE[0]})
    result = pn.align(G, G)
    page = Page(result._repr_html_())
    assert "script" not in page.tags and "The networks share about 77 nodes" in page.text
    stakes = {u: (1 - chance) * (1 + G.degree(u)) for u, chance in result.confidence.items() if chance < 0.75}
    assert [stakes[row[0]] for row in page.tables[0]] == pytest.approx(sorted(stakes.values(), reverse=True)[:5])


def test_a_notebook_shows_every_kind_of_result(tmp_path):
    G = nx.path_graph(5)
    nx.set_node_attributes(G, dict(enumerate("abcba")), "kind")
    pn.solve(*[pn.from_graph(G)] * 2, method="entropic").save(tmp_path / "soft.npz")
    results = [pn.load(tmp_path / "soft.npz"), pn.align(G, G, node_type="kind"), pn.align(G, G, min_confidence=1)]
    assert [len(sum(Page(result._repr_html_()).tables, [])) for result in results] == [4, 4, 0]


@pytest.mark.parametrize(("size", "verdict"), [(3, "are identical, but"), (5, "lies in the other, but")])
def test_a_part_is_not_called_identical(size, verdict):
    assert verdict in pn.align(nx.path_graph(3), nx.path_graph(size))._repr_html_()
