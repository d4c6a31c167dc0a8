"""Every command that the manual shows runs, on files of the kinds that it names."""

import glob
import gzip
import json
import re
import shlex
import shutil
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
import trimesh

import pages
from nx_partnet.cli import main

COMMANDS = [
    command
    for page in pages.PAGES
    for command in re.findall(r"^\$ nx-partnet (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
]


def write_graphs():
    G = nx.relabel_nodes(nx.karate_club_graph(), "n{}".format)
    nx.set_node_attributes(G, {u: "CNO"[degree % 3] for u, degree in G.degree}, "atom")
    nx.set_edge_attributes(G, {(u, v): "ab"[weight % 2] for u, v, weight in G.edges(data="weight")}, "type")
    edges = nx.to_pandas_edgelist(G)
    for name in ("a", "b", "diary", "day1", "day2", "day3"):
        edges.to_csv(f"{name}.csv", index=False)
    for name in ("a", "b", "badges"):
        nx.write_graphml(G, f"{name}.graphml")
    for name in ("a-nodes", "b-nodes"):
        pd.DataFrame(G.nodes(data="atom"), columns=["node", "atom"]).to_csv(f"{name}.csv", index=False)
    edges.to_excel("b.xlsx", sheet_name="Ties", index=False)
    Path("a.txt.gz").write_bytes(gzip.compress("\n".join(nx.generate_edgelist(G, data=False)).encode()))
    Path("seeds.csv").write_text("source,target\nn0,n0\n")
    Path("pattern.csv").write_text("source,target\nx,y\ny,z\nz,x\n")
    Path("molecules").mkdir()
    for size in range(5, 11):
        nx.write_graphml(G.subgraph(list(G)[:size]), f"molecules/g{size}.graphml")
    shutil.make_archive("molecules", "zip", "molecules")


def write_hypergraphs():
    members = ["abc", "cd", "d"]
    incidences = [{"edge": edge, "node": node} for edge, nodes in enumerate(members) for node in nodes]
    Path("a.hif.json").write_text(json.dumps({"incidences": incidences}))
    Path("b.hyperedges").write_text("\n".join(" ".join(nodes) for nodes in members))


def write_meshes():
    box = trimesh.creation.box([1, 2, 3]).subdivide().subdivide()
    box.export("a.off")
    box.export("b.ply")


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_of_the_manual_succeeds_and_writes_its_output(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_graphs()
    write_hypergraphs()
    write_meshes()
    arguments = [name for word in shlex.split(command) for name in sorted(glob.glob(word)) or [word]]
    assert main(arguments) == 0
    printed = capsys.readouterr().out
    assert Path(arguments[arguments.index("-o") + 1]).read_bytes() if "-o" in arguments else printed
