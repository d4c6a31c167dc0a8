"""From each source's own files to the layout that `datasets` reads. A converter returns ``{file name: content}``."""

import gzip
import itertools
import json
import pickle
import zipfile
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

Rows = Sequence[Sequence[Any]]
Files = dict[str, Any]  # rows, or an object for a JSON file

# Nodes of each side, with the isolated ones, and whether edges are directed.
SIZES = {
    "phone-email": (1000, 1003, 0),
    "foursquare-twitter": (5313, 5120, 0),
    "cora": (2708, 2708, 0),
    "douban": (3906, 1118, 0),
    "arxiv": (5465, 3506, 0),
    "dbp15k-zh-en": (19388, 19572, 1),
    "fly-larva": (620, 620, 1),
}


def _rows(content: bytes, separator: str | None = None) -> list[list[str]]:
    return [line.split(separator) for line in content.decode().splitlines() if line.strip() and line[0] not in "#%"]


def _table(path: Path, separator: str | None = None) -> list[list[str]]:
    return _rows(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes(), separator)


def _members(archive: Path, wanted: str) -> Iterable[bytes]:
    """Those whose name ends so, in any folder and any case."""
    with zipfile.ZipFile(archive) as opened:
        yield from (opened.read(name) for name in opened.namelist() if name.lower().endswith(wanted.lower()))


def _member(archive: Path, name: str) -> list[list[str]]:
    for content in _members(archive, name):
        return _rows(content)
    raise ValueError(f"{archive.name} has no {name}")


def _simple(edges: Iterable[Sequence[Any]]) -> list[tuple[int, int]]:
    """Each undirected edge once, and no self-loop."""
    return sorted({(min(u, v), max(u, v)) for u, v in ((int(edge[0]), int(edge[1])) for edge in edges) if u != v})


def _numbers(names: Iterable[Hashable]) -> dict[Any, int]:
    return {name: number for number, name in enumerate(dict.fromkeys(names))}


def _digits(table: np.ndarray, digits: int) -> Rows:
    return [[f"{value:.{digits}g}" for value in row] for row in table]


def versions(names: Sequence[str], *paths: Path) -> Files:
    """Edge lists on the same nodes."""
    return {f"{name}.edges": _simple(_table(path)) for name, path in zip(names, paths)}


def graph_in_archive(name: str, endings: Sequence[str], count: int, archive: Path) -> Files:
    """The archive holds several preparations of some graphs. Ours is the one with ``count`` edges."""
    for content in itertools.chain.from_iterable(_members(archive, ending) for ending in endings):
        if len(edges := _simple(_rows(content))) == count:
            number = _numbers(sorted(itertools.chain.from_iterable(edges)))
            return {f"graphs/{name}.edges": [(number[u], number[v]) for u, v in edges]}
    raise ValueError(f"{archive.name} has no {endings[0]} with {count:,} edges")


def _truth(train: Iterable[Sequence[Any]], test: Iterable[Sequence[Any]]) -> Rows:
    return [("a", "b", "split"), *((*pair, "train") for pair in train), *((*pair, "test") for pair in test)]


def _pair(name: str, sides: Sequence[Rows], truth: Rows, *columns: str) -> Files:
    tables = {f"pairs/{name}/{side}.tsv": [("source", "target", *columns), *rows] for side, rows in zip("ab", sides)}
    sizes = [("pair", "a", "b", "directed"), *((key, *row) for key, row in SIZES.items())]
    return tables | {f"pairs/{name}/truth.tsv": truth, "pairs/sizes.tsv": sizes}


def _split(pairs: Rows, train: int) -> Rows:
    """For sources that have no split of their own."""
    shuffled = np.random.default_rng(0).permutation(pairs).tolist()
    return _truth(shuffled[:train], shuffled[train:])


def acm_dblp(path: Path) -> Files:
    held, folder = np.load(path), "graphs/acm-dblp"
    files = {f"{folder}/{name}.edges": _simple(held[f"edge_index{i}"].T) for i, name in ((1, "acm"), (2, "dblp"))}
    files |= {f"{folder}/{name}_features.tsv": _digits(held[f"x{i}"], 8) for i, name in ((1, "acm"), (2, "dblp"))}
    return files | {f"{folder}/truth.tsv": _truth(*(held[key].astype(int) for key in ("pos_pairs", "test_pairs")))}


def parrot(name: str, variables: Sequence[str], path: Path) -> Files:
    """``gnd`` counts from 1. ``H`` marks the training pairs, with a row for each node of the second graph."""
    held = loadmat(path)
    train = sorted(zip(*(ends.tolist() for ends in held["H"].T.nonzero())))
    test = sorted(set(map(tuple, (held["gnd"].astype(int) - 1).tolist())) - set(train))
    return _pair(name, [_simple(zip(*held[side].nonzero())) for side in variables], _truth(train, test))


def douban(online: Path, offline: Path, train: Path, test: Path, *numberings: Path) -> Files:
    """The edges name nodes by their positions, and the pairs by their ids. The ``numberings`` link the two."""
    a, b = (json.loads(path.read_bytes()) for path in numberings)
    parts = ([(a[u], b[v]) for u, v in _table(path)] for path in (train, test))
    return _pair("douban", [_simple(np.load(side)) for side in (online, offline)], _truth(*parts))


def arxiv(path: Path) -> Files:
    """Layers 2 and 6 are physics.data-an and cond-mat.dis-nn."""
    rows = _table(path)
    layers = [_simple(row[1:] for row in rows if row[0] == layer) for layer in "26"]
    a, b = numbers = [_numbers(itertools.chain.from_iterable(edges)) for edges in layers]
    sides = [[(number[u], number[v]) for u, v in edges] for number, edges in zip(numbers, layers)]
    shared = [(a[node], b[node]) for node in a if node in b]
    return _pair("arxiv", sides, _split(shared, len(shared) // 5))


def dbp15k(ids_1: Path, ids_2: Path, triples_1: Path, triples_2: Path, pairs: Path) -> Files:
    a, b = numbers = [_numbers(row[0] for row in _table(path, "\t")) for path in (ids_1, ids_2)]
    sides = [
        [(number[head], number[tail], relation) for head, relation, tail in _table(path)]
        for number, path in zip(numbers, (triples_1, triples_2))
    ]
    shared = [(a[u], b[v]) for u, v in _table(pairs)]
    return _pair("dbp15k-zh-en", sides, _split(shared, 3 * len(shared) // 10), "type")


def fly_larva(nodes: Path, edges: Path) -> Files:
    """Only the edges within a hemisphere. A neuron's number is that of its pair."""
    listed, links = _table(nodes, ",")[1:], _table(edges, ",")
    number = _numbers(pair for _, pair, _ in listed)
    halves = [{node: number[pair] for node, pair, side in listed if side == wanted} for wanted in "LR"]
    sides = [[(half[u], half[v], w) for u, v, w in links if u in half and v in half] for half in halves]
    return _pair("fly-larva", sides, _truth([], [(i, i) for i in number.values()]), "weight")


def worms(*paths: Path) -> Files:
    kinds = {0: "chemical", 2: "electrical"}
    return {
        f"worms/worm{number}.tsv": [
            ("source", "target", "type", "weight"),
            *((x["pre"], x["post"], kinds[x["typ"]], len(x["syn"])) for x in json.loads(path.read_bytes())),
        ]
        for number, path in enumerate(paths, 1)
    }


def qaplib(names: Sequence[str], *paths: Path) -> Files:
    """``paths`` are each problem and its solution, whose second number is the cost."""
    files = {f"qaplib/{name}.dat": _table(path) for name, path in zip(names, paths[::2])}
    costs = [(name, path.read_text().split()[1]) for name, path in zip(names, paths[1::2])]
    return files | {"qaplib/best.tsv": [("name", "best"), *costs]}


def citeseq(adt: Path, rna: Path) -> Files:
    """The source has a row for each feature, and no names."""
    tables = {name: np.loadtxt(path, delimiter=",").T for name, path in (("adt", adt), ("rna", rna))}
    return {f"citeseq/{name}.tsv": [range(X.shape[1]), *_digits(X, 8)] for name, X in tables.items()}


def snareseq(atac: Path, rna: Path) -> Files:
    return {f"snareseq/{name}.tsv": _digits(np.load(path), 10) for name, path in (("atac", atac), ("rna", rna))}


def meshes(archive: Path) -> Files:
    def triangles(name: str) -> np.ndarray:
        return np.array(_member(archive, f"{name}.tri"), float).astype(int) - 1

    files: Files = {}
    for name in ("wolf0", "wolf2"):
        points, faces = _member(archive, f"{name}.vert"), triangles(name)
        files[f"meshes/{name}.off"] = [["OFF"], (len(points), len(faces), 0), *points, *((3, *f) for f in faces)]
    edges = _simple(edge for face in triangles("centaur0") for edge in itertools.combinations(face, 2))
    return files | {"meshes/centaur.edges": edges, "meshes/centaur0.xyz": _member(archive, "centaur0.vert")}


def metabolic(*paths: Path) -> Files:
    files = {}
    for model in (json.loads(path.read_bytes()) for path in paths):
        fields = ("name", "compartment", "formula", "charge")
        files[f"metabolic/{model['id']}.json"] = {
            "metabolites": {x["id"]: {field: x.get(field) for field in fields} for x in model["metabolites"]},
            "reactions": {
                x["id"]: {"metabolites": x["metabolites"], "ec": dict(x.get("annotation", {})).get("ec-code", [])}
                for x in model["reactions"]
            },
        }
    return files


def simplices(name: str, sizes: Path, members: Path) -> Files:
    """Repeats are merged."""
    nodes = (int(row[0]) for row in _table(members))
    edges = {tuple(sorted(set(itertools.islice(nodes, int(size))))) for (size,) in _table(sizes)}
    return {f"hypergraphs/{name}.hyperedges": sorted(edges)}


def _integer(kind: np.dtype, content: bytes) -> int:
    """In place of NumPy's own function for scalars, which could unpickle further objects."""
    if kind.kind not in "iu":
        raise ValueError(f"the pickle holds a scalar of type {kind}, which is no integer")
    return int(np.frombuffer(content, kind)[0])


class _Containers(pickle.Unpickler):
    """A pickle can name any function to call. This reads only plain containers and integers."""

    def find_class(self, module: str, name: str) -> Any:
        if module in ("numpy.core.multiarray", "numpy._core.multiarray") and name == "scalar":
            return _integer
        if f"{module}.{name}" not in ("builtins.set", "builtins.list", "collections.defaultdict", "numpy.dtype"):
            raise ValueError(f"the pickle asks for {module}.{name}, which is no plain container")
        return super().find_class(module, name)


def cocitation(path: Path) -> Files:
    with path.open("rb") as file:
        return {"hypergraphs/cora-cocitation.hyperedges": [sorted(edge) for edge in _Containers(file).load().values()]}


def mutag(archive: Path) -> Files:
    parts = ("A", "edge_labels", "graph_indicator", "graph_labels", "node_labels")
    return {f"mutag/MUTAG_{part}.txt": _member(archive, f"MUTAG_{part}.txt") for part in parts}
