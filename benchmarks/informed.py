"""Pairs of networks that come with scores, coordinates or exact attributes, and the baselines that use no edges."""

import gzip
import json
import lzma
import math
from collections.abc import Hashable
from functools import cache
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

import datasets

Mapping = dict[Hashable, Hashable]


class Informed(NamedTuple):
    first: Any
    second: Any
    truth: dict[Hashable, set[Hashable]]  # a node may have several true partners
    options: dict[str, Any]  # for `align`
    baseline: Mapping  # the answer without edges

    def accuracy(self, mapping: Mapping) -> float:
        return float(np.mean([mapping.get(u) in partners for u, partners in self.truth.items()]))


def _as_sets(truth: Mapping) -> dict[Hashable, set[Hashable]]:
    return {u: {v} for u, v in truth.items()}


def assignment(scores: Any) -> Mapping:
    rows, columns = linear_sum_assignment(scores.toarray() if sparse.issparse(scores) else scores, maximize=True)
    return dict(zip(rows.tolist(), columns.tolist()))


@cache
def _scored_tables(name: str) -> list[np.ndarray]:
    edges_and_truth = [np.array(datasets.lines(f"scored/{name}/{part}.tsv")[1:], int) for part in ("a", "b", "truth")]
    with lzma.open(datasets.folder() / "scored" / name / "similarity.tsv.xz", "rt") as file:
        return [*edges_and_truth, np.loadtxt(file, skiprows=1)]


def scored(name: str, rng: np.random.Generator, many_to_one: bool = False) -> Informed:
    """A folder of ``scored``. The baseline is an assignment on the scores, or else each node's best score."""
    *edges, truth, scores = _scored_tables(name)
    ends = scores[:, :2].astype(int)
    sizes = [1 + max(edges[side].max(), ends[:, side].max(), truth[:, side].max()) for side in (0, 1)]
    (A, left), (B, right) = (datasets.shuffled_matrix(own, size, rng) for own, size in zip(edges, sizes))
    table = sparse.csr_array((scores[:, 2], (left[ends[:, 0]], right[ends[:, 1]])), sizes)
    partners: dict[Hashable, set[Hashable]] = {}
    for a, b in truth:
        partners.setdefault(int(left[a]), set()).add(int(right[b]))
    if many_to_one:
        best = dict(enumerate(table.argmax(axis=1).tolist()))
        return Informed(A, B, partners, {"similarity": table, "many_to_one": True}, best)
    return Informed(A, B, partners, {"similarity": table}, assignment(table))


@cache
def _chicago() -> nx.Graph:
    G = nx.Graph(map(tuple, datasets.lines("roads/chicago.edges.tsv")[1:]))
    for node, x, y in datasets.lines("roads/chicago.nodes.tsv")[1:]:
        G.add_node(node, pos=np.array([float(x), float(y)]))
    return G


def roads(jitter: float, degrees: float, rng: np.random.Generator) -> Informed:
    """Two views of a map. The second is jittered, in units of the median edge length, and then turned.

    The baseline is the nearest point.
    """
    whole = _chicago()
    positions = dict(whole.nodes(data="pos"))
    unit = np.median([np.linalg.norm(positions[u] - positions[v]) for u, v in whole.edges])
    cosine, sine = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    turn = np.array([[cosine, sine], [-sine, cosine]])
    G, H = (datasets.view(whole, 0.97, 0.95, rng) for _ in range(2))
    nx.set_node_attributes(G, positions, "pos")
    nx.set_node_attributes(H, {u: (positions[u] + rng.normal(0, jitter * unit, 2)) @ turn for u in H}, "pos")
    G, H, truth = datasets.hide(G, H, rng)
    x, y = (np.array([position for _, position in own.nodes(data="pos")]) for own in (G, H))
    nearest = np.array(list(H))[KDTree(y).query(x)[1]]
    return Informed(G, H, _as_sets(truth), {"node_attr": "pos"}, dict(zip(G, nearest.tolist())))


METABOLITE_ATTRIBUTES = ["formula", "name", "compartment"]


def metabolites(first: str, second: str, rng: np.random.Generator) -> Informed:
    """Two metabolisms as hypergraphs. The baseline joins metabolites on all three attributes."""
    import pandas as pd

    hypergraphs, tables, names = [], [], []
    for organism in (first, second):
        (path,) = (datasets.folder() / "metabolic").glob(f"{organism}.json*")
        model = json.loads(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())
        name = dict(zip(model["metabolites"], rng.permutation(len(model["metabolites"])).tolist()))
        reactions = [model["reactions"][key]["metabolites"] for key in rng.permutation(list(model["reactions"]))]
        hypergraphs.append([sorted(name[key] for key in reaction) for reaction in reactions])
        table = pd.DataFrame(model["metabolites"].values(), index=list(name.values()))
        tables.append(table[METABOLITE_ATTRIBUTES].sort_index())
        names.append(name)
    truth = {names[0][key]: node for key, node in names[1].items() if key in names[0]}
    joined = tables[0].reset_index().merge(tables[1].reset_index(), on=METABOLITE_ATTRIBUTES)
    baseline = dict(zip(joined["index_x"].tolist(), joined["index_y"].tolist()))
    return Informed(*hypergraphs, _as_sets(truth), {"node_attr": tuple(tables)}, baseline)


class Cells(NamedTuple):
    atac: np.ndarray
    rna: np.ndarray
    truth: dict[int, int]
    known: dict[int, int]


def snare_seq(known: int, rng: np.random.Generator) -> Cells:
    """Two assays of the same cells, with unit rows. The second lacks half of the cells of type H1."""
    tables = [np.array(datasets.lines(f"snareseq/{assay}.tsv"), float) for assay in ("atac", "rna")]
    atac, rna = (table / np.linalg.norm(table, axis=1, keepdims=True) for table in tables)
    stem_cells = np.flatnonzero([row[1] == "H1" for row in datasets.lines("snareseq/cells.tsv")[1:]])
    dropped = rng.permutation(stem_cells)[: stem_cells.size // 2]
    first = rng.permutation(len(atac))
    second = rng.permutation(np.setdiff1d(first, dropped))
    pairs = list(zip(np.argsort(first)[second].tolist(), range(second.size)))
    return Cells(atac[first], rna[second], dict(pairs[known:]), dict(pairs[:known]))
