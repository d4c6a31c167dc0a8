"""`read_collection`, and the command that searches one."""

import csv
import json
import shutil

import networkx as nx
import pytest

import nx_partnet as pn
from nx_partnet.cli import main

TU = {
    "A": "1, 2\n2, 1\n3, 4\n4, 3\n4, 5\n5, 4\n",
    "graph_indicator": "1\n1\n2\n2\n2\n2\n",
    "graph_labels": "-1\n1\n",
    "node_labels": "0\n1\n1\n0\n2\n2\n",
    "node_attributes": "".join(f"{a}, 0.5\n" for a in range(6)),
    "edge_labels": "7\n7\n8\n8\n7\n7\n",
}
GRAPHS = [nx.path_graph(3), nx.cycle_graph(5), nx.star_graph(3)]


def dataset(folder, **changes):
    (folder / "TOY").mkdir()
    (folder / "TOY" / "README.txt").write_text("About.")
    for part, text in (TU | changes).items():
        if text is not None:
            (folder / "TOY" / f"TOY_{part}.txt").write_bytes(text.encode())
    return folder / "TOY"


@pytest.mark.parametrize("form", ["folder", "its parent", "zip", "from Windows"])
def test_a_tudataset(tmp_path, form):
    changes = (
        {part: "\ufeff" + text.replace("\n", "\r\n") for part, text in TU.items()} if form == "from Windows" else {}
    )
    path = dataset(tmp_path, **changes)
    if form == "zip":
        path = shutil.make_archive(tmp_path / "toy", "zip", tmp_path, "TOY")
    first, second = pn.read_collection(tmp_path if form == "its parent" else path)
    assert (first.graph, second.graph) == ({"label": -1}, {"label": 1})
    assert dict(first.nodes(data=True)) == {
        0: {"label": "0", "attributes": (0, 0.5)},
        1: {"label": "1", "attributes": (1, 0.5)},
    }
    assert list(second.edges(data="label")) == [(0, 1, "8"), (1, 2, "7")] and len(second) == 4


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"A": None}, "lacks TOY_A.txt"),
        ({"A": "1, 2\n2, 3\n"}, "line 2 of TOY_A.txt joins nodes of two graphs"),
        ({"A": "0, 1\n"}, "number the nodes from 1"),
        ({"A": "1, x\n"}, "line 1 of TOY_A.txt must hold 2 whole numbers"),
        ({"node_labels": "0\n1\n"}, "has 2 lines, and needs 6"),
        ({"node_attributes": "1\n" * 5 + "1, 2\n"}, "line 6"),
    ],
)
def test_a_broken_tudataset_is_named(tmp_path, changes, words):
    with pytest.raises(ValueError, match=words):
        pn.read_collection(dataset(tmp_path, **changes))


def graphml():
    bodies = ["".join(f'<edge source="{u}" target="{v}"/>' for u, v in G.edges) for G in GRAPHS]
    inner = "".join(f'<graph edgedefault="undirected">{body}</graph>' for body in bodies)
    return f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{inner}</graphml>'


def transactions():
    lines = []
    for place, G in enumerate(GRAPHS):
        lines += [f"t # {place}", *(f"v {u} C" for u in G), *(f"e {u} {v} 1" for u, v in G.edges)]
    return "\n".join([*lines, "t # -1"])


DOCUMENTS = [nx.node_link_data(G, edges="edges") for G in GRAPHS]
FILES = {
    "all.g6": b"".join(nx.to_graph6_bytes(G, header=False) for G in GRAPHS).decode(),
    "all.txt": b"".join(map(nx.to_sparse6_bytes, GRAPHS)).decode(),
    "all.graphml": graphml(),
    "all.data": transactions(),
    "all.json": json.dumps(DOCUMENTS, indent=1),
    "all.jsonl": "\n".join(map(json.dumps, DOCUMENTS)),
}


@pytest.mark.parametrize("name", FILES)
def test_one_file_of_many_graphs(tmp_path, name):
    (tmp_path / name).write_text(FILES[name])
    found = pn.read_collection(tmp_path / name)
    assert len(found) == 3 and all(map(nx.is_isomorphic, found, GRAPHS))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "graphs").mkdir()
    nx.write_edgelist(GRAPHS[0], tmp_path / "graphs" / "g1.txt", data=False)
    nx.write_gml(GRAPHS[1], tmp_path / "graphs" / "g2.gml")
    nx.write_graphml(GRAPHS[2], tmp_path / "graphs" / "g10.graphml")
    (tmp_path / "graphs" / ".DS_Store").write_bytes(b"\0")
    return tmp_path / "graphs"


def test_a_folder_of_files_in_the_order_of_their_numbers(folder, tmp_path):
    found = pn.read_collection(folder)
    assert [G.graph["file"] for G in found] == ["g1.txt", "g2.gml", "g10.graphml"]
    assert all(map(nx.is_isomorphic, found, GRAPHS))
    (folder / "g3.gml").write_text("graph [ node [")
    with pytest.raises(ValueError, match="g3.gml"):
        pn.read_collection(folder)
    (tmp_path / "empty").mkdir()
    with pytest.raises(ValueError, match="holds no graph"):
        pn.read_collection(tmp_path / "empty")


def test_the_search_command(folder, tmp_path, capsys):
    nx.write_edgelist(nx.path_graph(5), tmp_path / "query.txt", data=False)
    assert main(["search", str(tmp_path / "query.txt"), str(folder), "-k", "2", "--metric", "edit"]) == 0
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert [(row["index"], row["file"], float(row["distance"])) for row in rows] == [
        ("1", "g2.gml", 1),
        ("0", "g1.txt", 4),
    ]
    path = str(dataset(tmp_path))
    assert main(["search", path, path, "-k", "1", "--node-attr", "label", "--alpha", "0.5"]) == 0
    assert capsys.readouterr().out.splitlines()[1:] == ["0,1,0,,0.0", "1,1,1,,0.0"]


def test_the_shared_molecules(data):
    graphs = pn.read_collection(data / "mutag")
    assert (len(graphs), sum(map(len, graphs)), sum(G.number_of_edges() for G in graphs)) == (188, 3371, 3721)
    assert sum(G.graph["label"] == 1 for G in graphs) == 125
