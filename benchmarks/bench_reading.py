"""Reading files: time beside pandas, memory for each byte, and the command line on a million nodes."""

import json
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import datasets
import nx_partnet as pn
from common import in_new_process, median_time, seconds, table, times

NODES, EDGES = 10**6, 10**7


def edges(count, nodes):
    ends = np.random.default_rng(0).integers(0, nodes, (count, 2))
    ends = ends[np.sort(np.unique(np.sort(ends) @ [nodes, 1], return_index=True)[1])]
    return pd.DataFrame(ends, columns=["source", "target"])


def speed(folder):
    plain = edges(EDGES, NODES)
    names = np.array([f"user{k:x}" for k in range(NODES)], object)
    for title, frame, options in [
        ("Numbered nodes, with spaces", plain, {"sep": " ", "header": None}),
        ("CSV with weights", plain.assign(weight=(plain.source % 999 + 1) / 1000), {}),
        ("CSV with named nodes", pd.DataFrame(names[plain.to_numpy()], columns=plain.columns), {}),
    ]:
        frame.to_csv(path := folder / "edges.txt", index=False, **options)
        peer, own = median_time(3, pd.read_csv, path, **options), median_time(3, pn.read, path)
        yield title, f"{path.stat().st_size / 1e6:.0f} MB", seconds(own), seconds(peer), times(own / peer)


def peak(path, blocked=""):
    """For reading a file and building its matrix, as the command line does."""
    code = f"""
import sys; sys.modules.update(dict.fromkeys({blocked.split()!r}))
import common, openpyxl, nx_partnet.io.networks as networks
{"" if blocked else "import nx_partnet.io.arrow"}
before = common.peak_memory()
network = networks.read_network({str(path)!r}, networks.Hints()).network
network.relations() if hasattr(network, "relations") else network
print(common.peak_memory() - before)"""
    return float(in_new_process(code))


def memory(folder):
    short, G = edges(2 * 10**6, 10**4), nx.from_pandas_edgelist(edges(2 * 10**5, 2 * 10**4))
    lonely = pd.DataFrame(np.arange(2 * 10**6).reshape(-1, 2))
    writers = {
        "short.txt": lambda path: short.to_csv(path, sep=" ", header=False, index=False),
        "lonely.txt": lambda path: lonely.to_csv(path, sep=" ", header=False, index=False),
        "a.hyperedges": lambda path: np.savetxt(path, short.to_numpy().reshape(-1, 2)[: 10**6], "%d"),
        "a.adjlist": lambda path: nx.write_adjlist(G, path),
        "a.net": lambda path: nx.write_pajek(G, path),
        "a.gml": lambda path: nx.write_gml(G, path),
        "a.graphml": lambda path: nx.write_graphml(G, path),
        "a.json": lambda path: path.write_text(json.dumps(nx.node_link_data(G, edges="edges"))),
    }
    for name, write in writers.items():
        write(folder / name)
    for title, name, blocked in [
        ("Edge list, ids of four digits", "short.txt", ""),
        ("The same without pyarrow", "short.txt", "pyarrow"),
        ("Edge list, every name new", "lonely.txt", ""),
        ("The same without pyarrow", "lonely.txt", "pyarrow"),
        ("Hyperedge list", "a.hyperedges", ""),
        ("Adjacency list", "a.adjlist", ""),
        ("Pajek", "a.net", ""),
        ("GML", "a.gml", ""),
        ("GraphML", "a.graphml", ""),
        ("Node-link JSON", "a.json", ""),
    ]:
        yield title, f"{peak(folder / name, blocked) / (folder / name).stat().st_size:.0f}"


def command_line(folder):
    rng = np.random.default_rng(0)
    A, B, truth = datasets.thinned_matrices(datasets.power_law(NODES, rng), rng)
    for name, matrix in (("a", A), ("b", B)):
        listed = np.column_stack(matrix.nonzero())
        listed = np.random.default_rng(0).permutation(listed[listed[:, 0] < listed[:, 1]])
        pd.DataFrame(listed, columns=["source", "target"]).to_csv(folder / f"{name}.csv", index=False)
    command = ["align", *(str(folder / f"{name}.csv") for name in "ab"), "-o", str(folder / "pairs.csv")]
    code = f"""
import time; start = time.perf_counter()
import common, nx_partnet.cli
assert nx_partnet.cli.main({command!r}) == 0
print(time.perf_counter() - start, common.peak_memory())"""
    took, most = map(float, in_new_process(code).split())
    pairs = pd.read_csv(folder / "pairs.csv")
    right = pn.metrics.node_correctness(pairs, truth)
    yield f"{A.nnz // 2:,}", right, seconds(took), f"{most / 1e9:.1f} GB"


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table("Ten million edges", ["File", "Size", "`read`", "`pandas.read_csv`", "Ratio"], speed(folder))
        table("Memory", ["File", "Peak bytes for each byte"], memory(folder))
        table("`nx-partnet align` on a million nodes", ["Edges", "Right", "Time", "Memory"], command_line(folder))
