"""The real datasets, and the noise and shuffling that every accuracy run goes through."""

import gzip
import itertools
import json
import os
from collections import Counter
from collections.abc import Callable, Hashable
from functools import cache, partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

import nx_partnet as pn

Pair = tuple[Any, Any, dict[Hashable, Hashable]]


def folder() -> Path:
    path = Path(os.environ.get("NX_PARTNET_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not path.is_dir():
        raise FileNotFoundError(
            f"no datasets at {path}; run benchmarks/fetch.py, and set NX_PARTNET_DATA to its folder"
        )
    return path


def lines(name: str) -> list[list[str]]:
    path = folder() / name
    text = path.read_text() if path.exists() else gzip.decompress(Path(f"{path}.gz").read_bytes()).decode()
    return [line.split() for line in text.splitlines()]


@cache
def graph(name: str) -> nx.Graph:
    return nx.Graph(map(tuple, lines(f"{name}.edges")))


def shuffled(G: nx.Graph, rng: np.random.Generator) -> tuple[nx.Graph, dict[Hashable, Hashable]]:
    """A copy with new names and a new order of nodes and edges, and the map from old names to new."""
    nodes, edges = list(G.nodes(data=True)), list(G.edges(data=True))
    names = dict(zip(G, rng.permutation(len(G)).tolist()))
    H = type(G)()
    H.add_nodes_from((names[nodes[i][0]], nodes[i][1]) for i in rng.permutation(len(nodes)))
    H.add_edges_from((names[edges[i][0]], names[edges[i][1]], edges[i][2]) for i in rng.permutation(len(edges)))
    return H, names


def noisy(G: nx.Graph, rng: np.random.Generator, removed: float, added: float = 0.0) -> nx.Graph:
    """Remove a share of the edges, and add a share between nodes that had none."""
    H, edges, nodes = G.copy(), list(G.edges), list(G)
    H.remove_edges_from(edges[i] for i in rng.permutation(len(edges))[: round(removed * len(edges))])
    new: set[frozenset[Hashable]] = set()
    while len(new) < round(added * len(edges)):
        u, v = (nodes[i] for i in rng.choice(len(nodes), 2, replace=False))
        if not G.has_edge(u, v):
            H.add_edge(u, v)
            new.add(frozenset((u, v)))
    return H


def hide(G: nx.Graph, H: nx.Graph, rng: np.random.Generator) -> Pair:
    """Shuffle both graphs, whose shared names are the truth."""
    (first, left), (second, right) = shuffled(G, rng), shuffled(H, rng)
    return first, second, {left[node]: right[node] for node in G if node in right}


def _weighted(rng: np.random.Generator) -> Pair:
    G = nx.gnm_random_graph(500, 1500, seed=rng)
    nx.set_edge_attributes(G, {edge: 1e3 * rng.lognormal(0, 1.5) for edge in G.edges}, "weight")
    H = noisy(G, rng, 0.2)
    for *_, data in H.edges(data=True):
        data["weight"] *= rng.lognormal(0, 0.2)
    return hide(G, H, rng)


def _files(first: str, second: str) -> Callable[[np.random.Generator], Pair]:
    return lambda rng: hide(graph(first), graph(second), rng)


def _copy(make: Callable[[int], nx.Graph], removed: float, added: float = 0.0) -> Callable[[np.random.Generator], Pair]:
    def build(rng: np.random.Generator) -> Pair:
        G = make(int(rng.integers(2**31)))
        return hide(G, noisy(G, rng, removed, added), rng)

    return build


_BLOCKS = (0.004 + 0.06 * np.eye(5)).tolist()

REAL = {
    **{f"yeast +{p}%": _files("yeast/yeast0", f"yeast/yeast{p}") for p in (5, 10, 15, 20, 25)},
    "highschool 80": _files("graphs/highschool/highschool100", "graphs/highschool/highschool80"),
    "voles 80": _files("graphs/voles/voles100", "graphs/voles/voles80"),
    "arenas, 25% removed": _copy(lambda _: graph("graphs/arenas"), 0.25),
    "netscience, 10% rewired": _copy(lambda _: graph("graphs/ca-netscience"), 0.1, 0.1),
    "euroroad, 10% rewired": _copy(lambda _: graph("graphs/inf-euroroad"), 0.1, 0.1),
}
GENERATED = {
    "random, 10% rewired": _copy(lambda s: nx.gnm_random_graph(500, 2000, seed=s), 0.1, 0.1),
    "small-world, 5% rewired": _copy(lambda s: nx.watts_strogatz_graph(500, 8, 0.2, seed=s), 0.05, 0.05),
    "geometric, 10% removed": _copy(lambda s: nx.Graph(nx.random_geometric_graph(500, 0.08, seed=s).edges), 0.1),
    "block model, 10% rewired": _copy(lambda s: nx.stochastic_block_model([100] * 5, _BLOCKS, seed=s), 0.1, 0.1),
    "directed, 15% rewired": _copy(lambda s: nx.gnm_random_graph(500, 2000, seed=s, directed=True), 0.15, 0.15),
    "weighted, 20% removed": _weighted,
}


def power_law(n: int, rng: np.random.Generator) -> np.ndarray:
    """The edges of ``powerlaw_cluster_graph(n, 5, 0.3)``."""
    G = nx.powerlaw_cluster_graph(n, 5, 0.3, seed=int(rng.integers(2**31)))
    return np.fromiter((node for edge in G.edges for node in edge), np.int32).reshape(-1, 2)


def random_edges(n: int, rng: np.random.Generator) -> np.ndarray:
    """The edges of a uniformly random graph of mean degree 10."""
    edges = np.unique(np.sort(rng.integers(n, size=(5 * n, 2)), axis=1), axis=0)
    return edges[edges[:, 0] != edges[:, 1]]


def edge_array(name: str) -> np.ndarray:
    return np.array(lines(f"{name}.edges"), np.int32)


def shuffled_matrix(edges: np.ndarray, n: int, rng: np.random.Generator) -> tuple[sparse.csr_array, np.ndarray]:
    """A symmetric adjacency matrix in a random order, and where each node went."""
    places = rng.permutation(n).astype(np.int32)
    A = sparse.coo_array((np.ones(len(edges), np.float32), tuple(places[edges].T)), (n, n))
    return (A + A.T).tocsr(), places


def thinned_matrices(edges: np.ndarray, rng: np.random.Generator, removed: float = 0.05) -> Pair:
    n = int(edges.max()) + 1
    A, left = shuffled_matrix(edges, n, rng)
    B, right = shuffled_matrix(rng.permutation(edges)[round(removed * len(edges)) :], n, rng)
    return A, B, dict(zip(left.tolist(), right.tolist()))


def acm_dblp(rng: np.random.Generator) -> tuple[Any, Any, dict[Hashable, Hashable], dict[Hashable, Hashable]]:
    """Both graphs, the test pairs and the train pairs."""
    A, left = shuffled_matrix(edge_array("graphs/acm-dblp/acm"), 9872, rng)
    B, right = shuffled_matrix(edge_array("graphs/acm-dblp/dblp"), 9916, rng)
    rows = lines("graphs/acm-dblp/truth.tsv")[1:]
    test, train = (
        {int(left[int(a)]): int(right[int(b)]) for a, b, s in rows if s == part} for part in ("test", "train")
    )
    return A, B, test, train


def hyperedges(name: str) -> list[list[str]]:
    return lines(f"hypergraphs/{name}.hyperedges")


def uneven_hyperedges(n: int, rng: np.random.Generator) -> list[list[int]]:
    """``1.5 n`` hyperedges of 2 or more nodes, 4 on average, on nodes with heavy-tailed popularity."""
    sizes = 2 + rng.poisson(2, 3 * n // 2)
    popularity = 1 + rng.pareto(2.0, n)
    members = np.concatenate([np.arange(n), rng.choice(n, sizes.sum() - n, p=popularity / popularity.sum())])
    return [sorted(set(edge.tolist())) for edge in np.split(rng.permutation(members), sizes.cumsum()[:-1])]


def thinned_hypergraphs(edges: list[list[Any]], removed: float, rng: np.random.Generator) -> Pair:
    """Two shuffled dicts of hyperedges, one with a share removed, and the true pairs of nodes that both have."""
    nodes = list(dict.fromkeys(node for edge in edges for node in edge))
    sides, names = [], []
    for skip in (0, round(removed * len(edges))):
        name = dict(zip(nodes, rng.permutation(len(nodes)).tolist()))
        kept = [edges[e] for e in rng.permutation(len(edges))[skip:]]
        sides.append({f"e{e}": sorted(name[node] for node in edge) for e, edge in enumerate(kept)})
        names.append({node: name[node] for edge in kept for node in edge})
    return sides[0], sides[1], {names[0][node]: name for node, name in names[1].items()}


def molecules(name: str) -> list[nx.Graph]:
    """A TUDataset, whose labels are renamed ``atom`` and ``bond``."""
    graphs = pn.read_collection(folder() / name)
    for G in graphs:
        for record in G.nodes.values():
            record["atom"] = f"atom {record.pop('label')}"
        for *_, record in G.edges(data=True):
            if "label" in record:
                record["bond"] = f"bond {record.pop('label')}"
    return graphs


def mutag() -> tuple[list[nx.Graph], np.ndarray]:
    """The molecules, and their classes."""
    graphs = molecules("mutag")
    return graphs, np.array([G.graph["label"] for G in graphs])


# Networks that were observed separately. A case is both networks, the pairs to score, and the pairs to pass as known.
Case = tuple[Any, Any, dict[Hashable, Hashable], dict[Hashable, Hashable]]


def observed(name: str, rng: np.random.Generator) -> Case:
    """A folder of ``pairs``, as matrices. Parallel edges count once unless they have a weight."""
    sizes = {row[0]: row[1:] for row in lines("pairs/sizes.tsv")}[name]
    matrices, places = [], []
    for side, n in zip("ab", map(int, sizes)):
        header, *rows = lines(f"pairs/{name}/{side}.tsv")
        table = np.array(rows, float)
        places.append(rng.permutation(n))
        weights = table[:, 2] if "weight" in header else np.ones(len(table))
        A = sparse.csr_array((weights, tuple(places[-1][table[:, :2].astype(int)].T)), (n, n))
        A = A if sizes[2].lower() in ("true", "yes", "1") else A + A.T
        matrices.append(A if "weight" in header else (A > 0).astype(float))
    rows = lines(f"pairs/{name}/truth.tsv")[1:]
    test, train = (
        {int(places[0][int(a)]): int(places[1][int(b)]) for a, b, s in rows if s == part} for part in ("test", "train")
    )
    return matrices[0], matrices[1], test, train


@cache
def worm(number: int) -> nx.MultiDiGraph:
    G = nx.MultiDiGraph()
    for u, v, kind, weight in lines(f"worms/worm{number}.tsv")[1:]:
        G.add_edge(u, v, type=kind, weight=float(weight))
    return G


def worms(first: int, second: int, known: tuple[str, ...], rng: np.random.Generator) -> Case:
    (G, left), (H, right) = shuffled(worm(first), rng), shuffled(worm(second), rng)
    test = {left[cell]: right[cell] for cell in left if cell in right and cell not in known}
    return G, H, test, {left[cell]: right[cell] for cell in known}


def knowledge_graphs(rng: np.random.Generator) -> Case:
    """dbp15k-zh-en. Relations are named apart, since the two files number them in unrelated ways."""
    graphs = []
    for side, n in zip("ab", {row[0]: row[1:] for row in lines("pairs/sizes.tsv")}["dbp15k-zh-en"]):
        G = nx.MultiDiGraph()
        G.add_nodes_from(map(str, range(int(n))))
        G.add_edges_from((u, v, {"type": side + kind}) for u, v, kind in lines(f"pairs/dbp15k-zh-en/{side}.tsv")[1:])
        graphs.append(shuffled(G, rng))
    (G, left), (H, right) = graphs
    rows = lines("pairs/dbp15k-zh-en/truth.tsv")[1:]
    test, train = ({left[a]: right[b] for a, b, s in rows if s == part} for part in ("test", "train"))
    return G, H, test, train


def acm_dblp_with_features(rng: np.random.Generator) -> Case:
    graphs = []
    for name in ("acm", "dblp"):
        G = nx.Graph(edge_array(f"graphs/acm-dblp/{name}").tolist())
        features = np.array(lines(f"graphs/acm-dblp/{name}_features.tsv"), float)
        nx.set_node_attributes(G, dict(enumerate(features)), "features")
        graphs.append(shuffled(G, rng))
    (G, left), (H, right) = graphs
    rows = lines("graphs/acm-dblp/truth.tsv")[1:]
    test, train = ({left[int(a)]: right[int(b)] for a, b, s in rows if s == part} for part in ("test", "train"))
    return G, H, test, train


def metabolisms(
    read: Callable[[float], float], rng: np.random.Generator, organisms: tuple[str, str] = ("iYO844", "iAF692")
) -> Case:
    """By default B. subtilis and M. barkeri, with what ``read`` makes of each coefficient as a cell's weight."""
    sides, names = [], []
    for organism in organisms:
        (path,) = (folder() / "metabolic").glob(f"{organism}.json*")
        model = json.loads(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())
        name = dict(zip(model["metabolites"], rng.permutation(len(model["metabolites"])).tolist()))
        reactions = [model["reactions"][key]["metabolites"] for key in rng.permutation(list(model["reactions"]))]
        sides.append([dict(sorted((name[key], read(x)) for key, x in own.items())) for own in reactions])
        names.append(name)
    return sides[0], sides[1], {names[0][key]: name for key, name in names[1].items() if key in names[0]}, {}


def halves_in_time(name: str, rng: np.random.Generator) -> Case:
    """The hyperedges that were first seen up to the median time, and those that were last seen after it."""
    edges = hyperedges(name)
    times = np.array(lines(f"hypergraphs/{name}.counts.tsv")[1:], float)[:, 1:]
    middle = np.median(times)
    sides, names = [], []
    for is_seen in (times[:, 0] <= middle, times[:, 1] > middle):
        kept = [edges[e] for e in rng.permutation(np.flatnonzero(is_seen))]
        nodes = list(dict.fromkeys(node for edge in kept for node in edge))
        names.append(dict(zip(nodes, rng.permutation(len(nodes)).tolist())))
        sides.append([sorted(names[-1][node] for node in edge) for edge in kept])
    return sides[0], sides[1], {name: names[1][node] for node, name in names[0].items() if node in names[1]}, {}


def with_known(case: Case, share: float, rng: np.random.Generator) -> Case:
    """A share of the true pairs is known, and the rest are scored."""
    G, H, truth, _ = case
    listed = list(truth.items())
    pairs = [listed[a] for a in rng.permutation(len(listed))]
    count = round(share * len(pairs))
    return G, H, dict(pairs[count:]), dict(pairs[:count])


def clique_expansion(edges: list[Any]) -> nx.Graph:
    """Two nodes are joined with the number of hyperedges that hold both as the weight."""
    G = nx.empty_graph(dict.fromkeys(node for edge in edges for node in edge))
    counts = Counter(pair for edge in edges for pair in itertools.combinations(sorted(edge), 2))
    G.add_weighted_edges_from((u, v, count) for (u, v), count in counts.items())
    return G


def _incidence_alone(organisms: tuple[str, str], known: float) -> Callable[[np.random.Generator], Case]:
    return lambda rng: with_known(metabolisms(lambda _: 1, rng, organisms), known, rng)


SEPARATE_HYPERGRAPHS = {
    "contact-high-school, 10% known": lambda rng: with_known(halves_in_time("contact-high-school", rng), 0.1, rng),
    "email-Enron, 10% known": lambda rng: with_known(halves_in_time("email-Enron", rng), 0.1, rng),
    "iJO1366–iMM904": _incidence_alone(("iJO1366", "iMM904"), 0),
    "iJO1366–iMM904, 10% known": _incidence_alone(("iJO1366", "iMM904"), 0.1),
    "iYO844–iAF692": _incidence_alone(("iYO844", "iAF692"), 0),
}


def pattern_in(G: nx.Graph, size: int, changed: int, rng: np.random.Generator) -> tuple[nx.Graph, dict[Any, Any]]:
    """A shuffled, connected, induced subgraph with so many edges removed and as many added, and where it came from."""
    nodes, inside = list(G), dict[Hashable, None]()
    while len(inside) < size:
        inside = {nodes[rng.integers(len(nodes))]: None}
        for _ in range(50 * size):
            near = list(G[list(inside)[rng.integers(len(inside))]])
            inside |= {near[rng.integers(len(near))]: None} if near and len(inside) < size else {}
    pattern = nx.Graph(G.subgraph(inside))
    share = min(changed / pattern.number_of_edges(), nx.density(nx.complement(pattern)))
    pattern, names = shuffled(noisy(pattern, rng, share, share), rng)
    return pattern, {name: node for node, name in names.items()}


def view(G: nx.Graph, nodes: float, edges: float, rng: np.random.Generator) -> nx.Graph:
    """A sample of a graph: a share of its nodes, and of the edges among those."""
    names = list(G)
    part = G.subgraph(names[a] for a in rng.permutation(len(G))[: round(nodes * len(G))])
    ordered = nx.Graph()  # a subgraph's own order follows hashing
    ordered.add_nodes_from(node for node in G if node in part)
    ordered.add_edges_from(edge for edge in G.edges if part.has_edge(*edge))
    return noisy(ordered, rng, 1 - edges)


def two_views(G: nx.Graph, nodes: tuple[float, float], edges: tuple[float, float], rng: np.random.Generator) -> Case:
    first, second = (view(G, *shares, rng) for shares in zip(nodes, edges))
    return *hide(first, second, rng), {}


def _views(name: str, nodes: tuple[float, float], edges: tuple[float, float]) -> Callable[[np.random.Generator], Case]:
    return lambda rng: two_views(graph(name), nodes, edges, rng)


def correlated(degree: float, noise: float, rng: np.random.Generator, n: int = 500) -> Case:
    """A random graph, and a copy in which a share of the edges is lost, and as many are gained on average."""
    p = degree / n
    first = np.triu(rng.random((n, n)) < p, 1)
    second = np.triu(rng.random((n, n)) < np.where(first, 1 - noise, p * noise / (1 - p)), 1)
    return *hide(*(nx.from_numpy_array(A | A.T, edge_attr=None) for A in (first, second)), rng), {}


def swapped_regular(degree: int, noise: float, rng: np.random.Generator, n: int = 500) -> Case:
    """A random regular graph, and a copy that is made by swapping the ends of edges, so that it is regular too.

    This is the noise model of Lelarge (2025). Each edge starts a swap with probability ``noise`` in each direction.
    Its partner is found by going through the original edges in order and accepting each with the same probability, so
    the first nodes lose most of their edges. A noise of 0.05 replaces about 18% of all edges.
    """
    G = nx.random_regular_graph(degree, n, seed=int(rng.integers(2**31)))
    H = G.copy()
    arcs = np.array([*G.edges, *(edge[::-1] for edge in G.edges)])
    for a, b in arcs[rng.random(len(arcs)) < noise].tolist():
        if not H.has_edge(a, b):
            continue
        for c, d in arcs[rng.random(len(arcs)) < noise].tolist():
            if H.has_edge(c, d) and a != d and b != c and not H.has_edge(a, d) and not H.has_edge(b, c):
                H.remove_edges_from([(a, b), (c, d)])
                H.add_edges_from([(a, d), (b, c)])
                break
    return *hide(G, H, rng), {}


def mirrored_views(n: int, rng: np.random.Generator) -> Case:
    """Two views of two equal halves, in which every fourth node is joined to its twin. Either orientation fits."""
    half = nx.barabasi_albert_graph(n // 2, 3, seed=int(rng.integers(2**31)))
    G = nx.disjoint_union(half, half)
    G.add_edges_from((u, u + n // 2) for u in range(0, n // 2, 4))
    return two_views(G, (1, 1), (0.9, 0.9), rng)


def grid_views(side: int, removed: float, rng: np.random.Generator) -> tuple[nx.Graph, nx.Graph, list[dict[Any, Any]]]:
    """Two thinned copies of a square grid, and the truth under each of its eight symmetries."""
    grid, last = nx.grid_2d_graph(side, side), side - 1
    (G, left), (H, right) = (shuffled(noisy(grid, rng, removed), rng) for _ in range(2))
    truths = [
        {left[x, y]: right[(abs(across - x), abs(down - y))[::turn]] for x, y in grid}
        for across, down, turn in itertools.product((0, last), (0, last), (1, -1))
    ]
    return G, H, truths


def calibration_error(chances: np.ndarray, right: np.ndarray) -> float:
    """The gap between confidence and accuracy, averaged over ten equal bins by their sizes."""
    return float(np.abs(np.bincount(np.minimum(10 * chances, 9).astype(int), chances - right)).sum() / chances.size)


FAMILIES: dict[str, Callable[[int], nx.Graph]] = {
    "dense random": lambda seed: nx.gnp_random_graph(100, 0.48, seed=seed),
    "clustered": lambda seed: nx.powerlaw_cluster_graph(300, 4, 0.8, seed=seed),
    "small-world": lambda seed: nx.watts_strogatz_graph(300, 8, 0.1, seed=seed),
    "geometric": lambda seed: nx.Graph(nx.random_geometric_graph(300, 0.1, seed=seed).edges),
}
LANDMARK_CELLS = ("AVAL", "RIAR", "AIBL")
WORM_PAIRS = ((1, 2), (2, 3), (4, 5), (7, 8))
OBSERVED: dict[str, Callable[[np.random.Generator], Case]] = {
    **{name: partial(observed, name) for name in ("phone-email", "foursquare-twitter", "douban", "cora", "arxiv")},
    "acm-dblp": acm_dblp,
    "fly-larva": partial(observed, "fly-larva"),
    **{f"worms {a}–{b}": partial(worms, a, b, LANDMARK_CELLS) for a, b in WORM_PAIRS},
}
UNANCHORED_WORMS = {f"worms {a}–{b}, nothing known": partial(worms, a, b, ()) for a, b in WORM_PAIRS}
TWO_VIEWS = {
    "arenas, 60% of nodes each": _views("graphs/arenas", (0.6, 0.6), (1, 1)),
    "arenas, all and 25% of nodes": _views("graphs/arenas", (1, 0.25), (1, 1)),
    "arenas, all and 30% of edges": _views("graphs/arenas", (1, 1), (1, 0.3)),
    "yeast, 80% of nodes and 90% of edges each": _views("yeast/yeast0", (0.8, 0.8), (0.9, 0.9)),
    "ca-GrQc, 85% of nodes and 90% of edges each": _views("graphs/ca-GrQc", (0.85, 0.85), (0.9, 0.9)),
}


def wolves(n: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Distances among the same ``n`` vertices of a wolf in two poses, in two orders; the first has diameter 1."""
    poses = [np.array([row for row in lines(f"meshes/wolf{pose}.off")[2:] if len(row) == 3], float) for pose in (0, 2)]
    chosen = rng.choice(len(poses[0]), n, replace=False)
    tables = [cdist(x := pose[rng.permutation(chosen)], x) for pose in poses]
    return [table / tables[0].max() for table in tables]


def turned_cloud(n: int, d: int, kind: str, noise: float, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Points; a turned, shifted and shuffled copy, with ``noise`` times their deviation; and each point's copy."""
    X = rng.random((n, d)) if kind == "cube" else rng.standard_normal((n, d))
    if kind == "sphere":
        X /= np.linalg.norm(X, axis=1, keepdims=True)
    elif kind == "whitened":
        X = np.linalg.svd(X - X.mean(0), full_matrices=False)[0]
    order, turn = rng.permutation(n), np.linalg.qr(rng.standard_normal((d, d)))[0]
    return X, X[order] @ turn + 1 + noise * X.std() * rng.standard_normal((n, d)), np.argsort(order)


def qaplib() -> dict[str, tuple[np.ndarray, np.ndarray, float]]:
    """Both matrices of each problem, and the lowest known cost."""
    problems = {}
    for name, best in lines("qaplib/best.tsv")[1:]:
        n, *values = (int(word) for row in lines(f"qaplib/{name}.dat") for word in row)
        A, B = np.reshape(values, (2, n, n))
        problems[name] = A, B, float(best)
    return problems
