"""Ways to write a weighted graph, as common programs do. Each gives a file's name and content, and the right edges."""

import io
import json
import tarfile
import zipfile

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import scipy.io
from scipy import sparse

WORDS = ["Ada", "Bo Li", "Cyd", "Dov", "Éli", "Fay", "Gus", "Hal", "NA", "Jo", "Kit", "Lev", "Max", "Ned", "Oz", "Pia"]
NAMINGS = {
    "from 0": lambda n, rng: list(range(n)),
    "from 1": lambda n, rng: list(range(1, n + 1)),
    "scattered": lambda n, rng: (1 + rng.permutation(4 * n)[:n]).tolist(),
    "large": lambda n, rng: (1000 + rng.permutation(900)[:n]).tolist(),
    "codes": lambda n, rng: [f"YK{k}C" for k in rng.permutation(9 * n)[:n]],
    "words": lambda n, rng: [WORDS[k % 16] + "x" * (k // 16) for k in rng.permutation(max(n, 16))[:n]],
}


def graph(seed, naming):
    """Connected, and with a cycle or two; small in most cases, since less is to be seen there."""
    rng = np.random.default_rng(seed)
    n = int(rng.choice([5, 6, 7, 8, 40]))
    G = nx.random_labeled_tree(n, seed=seed)
    while G.number_of_edges() < n + 1 + n // 4:
        G.add_edge(*rng.choice(n, 2, replace=False).tolist())
    whole, names, H = rng.random() < 0.5, NAMINGS[naming](n, rng), nx.Graph()
    H.add_nodes_from(names)
    for u, v in sorted(map(sorted, G.edges)) if rng.random() < 0.5 else rng.permutation(list(G.edges)).tolist():
        H.add_edge(names[u], names[v], weight=int(rng.integers(1, 20)) if whole else int(rng.integers(1, 99)) / 100)
    return H


def frame(G):
    return nx.to_pandas_edgelist(G)


def plain(G):
    return nx.Graph([(u, v, {"weight": 1}) for u, v in G.edges])


def counted(G, first):
    return nx.convert_node_labels_to_integers(G, first)


def unspaced(G):
    return nx.relabel_nodes(G, {u: str(u).replace(" ", "_") for u in G})


def saved(write, *more, **options):
    write(*more, out := io.BytesIO(), **options)
    return out.getvalue()


def log(G):
    """Each edge is met one to three times, in a mixed order."""
    rng = np.random.default_rng(len(G))
    H = nx.Graph([(u, v, {"weight": 1 + place % 3}) for place, (u, v) in enumerate(G.edges)])
    rows = [(u, v) for u, v, count in H.edges(data="weight") for _ in range(count)]
    table = pd.DataFrame([rows[row] for row in rng.permutation(len(rows))], columns=["i", "j"])
    return table.assign(t=20 * (1400 + np.cumsum(rng.random(len(rows)) < 0.9))), H


def _contacts(G, columns, unix=0, **options):
    table, H = log(G)
    kinds = {u: ("1A", "1B", "2A")[place % 3] for place, u in enumerate(G)}
    table = table.assign(t=table.t + unix, Ci=table.i.map(kinds), Cj=table.j.map(kinds), w=1)
    table["date"] = pd.to_datetime(1.6e9 + 5000 * (table.t - unix), unit="s")
    return "log.txt", table[columns].to_csv(index=False, **options), H


def _headed(G, *names, **options):
    return "a.csv", frame(G).set_axis(names, axis=1).to_csv(**{"index": False} | options), G


def _typed(G, columns, **options):
    kinds = ["binds", "blocks", "feeds"]
    table = frame(G).assign(kind=lambda t: [kinds[row % 3] for row in t.index], layer=lambda t: 1 + t.index % 2)
    return "a.tsv", table[columns].to_csv(sep="\t", index=False, **options), G if "weight" in columns else plain(G)


def _both_ways(G):
    table = frame(G.to_directed()).set_axis(["protein1", "protein2", "combined_score"], axis=1)
    table.insert(2, "textmining", table.combined_score * 2)
    return "links.txt", table.to_csv(sep="\t", index=False), G


def _r(G, header, sep, corner):
    quoted = [[f'"{cell}"' if isinstance(cell, str) else str(cell) for cell in row] for row in G.edges(data="weight")]
    top = sep.join(['""'] * corner + [f'"{name}"' for name in header])
    return "r.txt", "\n".join([top, *(sep.join([f'"{k}"', *row]) for k, row in enumerate(quoted, 1))]), G


def _matrix(G, **options):
    labelled = options.get("index", True) or options.get("header", True)
    return "m.csv", nx.to_pandas_adjacency(G).to_csv(**options), G if labelled else counted(G, 0)


def _by_igraph(G, kind, folder):
    other = igraph.Graph.TupleList([(str(u), str(v), w) for u, v, w in G.edges(data="weight")], weights=True)
    other.vs["id" if kind == "net" else "name"] = other.vs["name"]
    other.write(str(folder / f"a.{kind}"))
    return f"a.{kind}", (folder / f"a.{kind}").read_bytes(), G


def _metis(G, name):
    H = counted(plain(G), 1)
    return name, "\n".join([f"{len(H)} {H.number_of_edges()}", *(" ".join(map(str, H[u])) for u in H)]) + "\n", H


def _zipped(G):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("net/a.gml", "\n".join(nx.generate_gml(G, str)))
        archive.writestr("net/README.txt", "about")
        archive.writestr("__MACOSX/._a.gml", "x")
    return "a.zip", out.getvalue(), G


def _konect(G):
    H = counted(G, 1)
    content = ("% sym posweighted\n" + frame(H).to_csv(sep=" ", index=False, header=False)).encode()
    with tarfile.open(fileobj=(out := io.BytesIO()), mode="w:bz2") as tar:
        for name in ("a/README.a", "a/meta.a", "a/out.a"):
            (info := tarfile.TarInfo(name)).size = len(content)
            tar.addfile(info, io.BytesIO(content))
    return "a.tar.bz2", out.getvalue(), H


def _excel(table, **options):
    table.to_excel(out := io.BytesIO(), **options)
    return out.getvalue()


def _written(save, A):
    save(out := io.BytesIO(), A)
    return out.getvalue()


LAYOUTS = {
    "pandas": lambda G, _: ("a.csv", frame(G).to_csv(), G),
    "pandas twice": lambda G, _: (
        "a.csv",
        pd.read_csv(io.StringIO(frame(G).to_csv()), keep_default_na=False).to_csv(),
        G,
    ),
    "pandas, default names": lambda G, _: _headed(G, 0, 1, 2, index=True),
    "pandas, filtered": lambda G, _: (
        "a.csv",
        frame(G).set_axis(3 * frame(G).index + 2).set_axis([*"pqr"], axis=1).to_csv(),
        G,
    ),
    "id first": lambda G, _: _headed(G, "customer", "friend", "amount", index=True, index_label="id"),
    "unknown names": lambda G, _: _headed(G, "lahto", "kohde", "paino"),
    "numbered names": lambda G, _: _headed(G, "V1", "V2", "V3"),
    "synapses": lambda G, _: _headed(G, "pre_root_id", "post_root_id", "syn_count"),
    "weight first": lambda G, _: ("a.csv", frame(G)[["weight", "target", "source"]].to_csv(index=False), G),
    "german": lambda G, _: ("a.csv", frame(G).to_csv(index=False, sep=";", decimal=",").encode("cp1252"), G),
    "bare": lambda G, _: ("a.tsv", frame(G).to_csv(index=False, header=False, sep="\t"), G),
    "bare pairs": lambda G, _: ("a.csv", frame(G).iloc[:, :2].to_csv(index=False, header=False), plain(G)),
    "R write.csv": lambda G, _: _r(G, ["V1", "V2", "V3"], ",", True),
    "R write.table": lambda G, _: _r(G, ["from", "to", "weight"], " ", False),
    "R write.table, default names": lambda G, _: _r(G, ["V1", "V2", "V3"], "\t", False),
    "type between": lambda G, _: _typed(G, ["source", "kind", "target"]),
    "triples": lambda G, _: _typed(G, ["source", "kind", "target"], header=False),
    "bare index": lambda G, _: ("a.csv", frame(G).to_csv(header=False), G),
    "type first": lambda G, _: _typed(G, ["kind", "source", "target", "weight"]),
    "type last": lambda G, _: _typed(G, ["source", "target", "kind", "weight"], header=False),
    "both ways": lambda G, _: _both_ways(G),
    "t i j": lambda G, _: _contacts(G, ["t", "i", "j"], sep=" ", header=False),
    "t i j, headed": lambda G, _: _contacts(G, ["t", "i", "j"]),
    "t i j Ci Cj": lambda G, _: _contacts(G, ["t", "i", "j", "Ci", "Cj"], 1_500_000_000, sep="\t", header=False),
    "i j t": lambda G, _: _contacts(G, ["i", "j", "t"], 1_100_000_000, sep=" ", header=False),
    "i j w t": lambda G, _: _contacts(G, ["i", "j", "w", "t"], 1_100_000_000, header=False),
    "date first": lambda G, _: _contacts(G, ["date", "i", "j"], header=False),
    "matrix": lambda G, _: _matrix(G),
    "matrix, named corner": lambda G, _: _matrix(G, index_label="name", sep="\t"),
    "matrix, no corner": lambda G, _: _matrix(G, index_label=False),
    "matrix, header only": lambda G, _: _matrix(G, index=False),
    "matrix, bare": lambda G, _: _matrix(G, index=False, header=False, sep=" ", float_format="%.18e"),
    "matrix, columns turned": lambda G, _: ("m.csv", nx.to_pandas_adjacency(G).iloc[:, ::-1].to_csv(), G),
    "matrix, gaps": lambda G, _: ("m.csv", nx.to_pandas_adjacency(G, nonedge=np.nan).to_csv(), G),
    "savetxt": lambda G, _: ("a.txt", _written(np.savetxt, frame(counted(G, 0)).to_numpy()), counted(G, 0)),
    "npy": lambda G, _: ("a.npy", _written(np.save, nx.to_numpy_array(G)), counted(G, 0)),
    "npy of edges": lambda G, _: ("a.npy", _written(np.save, np.array(counted(G, 0).edges).T), plain(counted(G, 0))),
    "npz": lambda G, _: ("a.npz", _written(sparse.save_npz, nx.to_scipy_sparse_array(G, format="coo")), counted(G, 0)),
    "mtx": lambda G, _: ("a", _written(scipy.io.mmwrite, nx.to_scipy_sparse_array(G)), counted(G, 1)),
    "parquet": lambda G, _: ("a.parquet", frame(G).set_axis(2 * frame(G).index.to_numpy()).to_parquet(), G),
    "parquet matrix": lambda G, _: ("a", nx.to_pandas_adjacency(nx.relabel_nodes(G, str)).to_parquet(), G),
    "excel": lambda G, _: ("a.xlsx", _excel(frame(G), startrow=2, startcol=1), G),
    "excel matrix": lambda G, _: ("a.xlsx", _excel(nx.to_pandas_adjacency(G)), G),
    "edgelist": lambda G, _: ("a", saved(nx.write_edgelist, unspaced(G)), unspaced(G)),
    "edgelist, commas": lambda G, _: ("a", saved(nx.write_edgelist, G, delimiter=","), G),
    "adjlist": lambda G, _: ("a", saved(nx.write_adjlist, unspaced(G)), plain(unspaced(G))),
    "multiline adjlist": lambda G, _: ("a", saved(nx.write_multiline_adjlist, unspaced(G)), unspaced(G)),
    "graphml": lambda G, _: ("a", saved(nx.write_graphml, G), G),
    "gexf": lambda G, _: ("a", saved(nx.write_gexf, G), G),
    "gml": lambda G, _: ("a", saved(nx.write_gml, G), G),
    "pajek": lambda G, _: ("a", saved(nx.write_pajek, G), G),
    "dot": lambda G, _: ("a", nx.nx_pydot.to_pydot(G).to_string(), G),
    "node-link": lambda G, _: ("a", json.dumps(nx.node_link_data(G, edges="edges")), G),
    "cytoscape": lambda G, _: ("a", json.dumps(nx.cytoscape_data(G)), G),
    "igraph graphml": lambda G, folder: _by_igraph(G, "graphml", folder),
    "igraph gml": lambda G, folder: _by_igraph(G, "gml", folder),
    "igraph pajek": lambda G, folder: _by_igraph(G, "net", folder),
    "igraph dot": lambda G, folder: _by_igraph(G, "dot", folder),
    "metis": lambda G, _: _metis(G, "a.graph"),
    "metis, no suffix": lambda G, _: _metis(G, "a"),
    "zip": lambda G, _: _zipped(G),
    "konect": lambda G, _: _konect(G),
}


def weights(G):
    return {frozenset((str(u), str(v))): weight for u, v, weight in G.edges(data="weight", default=1)}


def write(layout, seed, naming, folder):
    """A file's path, and the weights that it holds."""
    name, content, right = LAYOUTS[layout](graph(seed, naming), folder)
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name, weights(right)
