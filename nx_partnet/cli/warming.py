"""`nx-partnet compile`: a tiny problem of each kind, so that every kernel is compiled for the types that it meets."""

import warnings

import networkx as nx

from partnet_kernels.runtime import compiling

from ..adapters.graph import from_graph
from ..api.alignment import align
from ..api.distances import distance
from ..api.solving import solve
from ..problems.distortion import Distortion
from ..problems.graph_pair import GraphPair
from ..problems.options import Options
from ..problems.solution import silent
from ..problems.transport import TransportProblem


def _with_hubs(G: nx.Graph, H: nx.Graph) -> None:
    """Compile the code for hubs, by lowering the cutoff so that a small network has some."""
    GraphPair(TransportProblem(Distortion(from_graph(G), from_graph(H)), Options(identify=True), silent), cutoff=8)


def _run_all() -> None:
    G = nx.barabasi_albert_graph(310, 3, seed=0)
    H = nx.restricted_view(G, [], list(G.edges)[::20]).copy()
    path, star = nx.path_graph(6), nx.star_graph(6)
    for options in ({}, {"sparse": True}, {"levels": 2}):
        align(G, H, effort=0.1, **options)  # type: ignore[arg-type]
    align(G, G)
    align(G, H, similarity={(0, 0): 1.0}, effort=0.1)
    align(path, G)
    triangles = nx.disjoint_union(nx.cycle_graph(3), nx.cycle_graph(3))
    list(nx.vf2pp_all_isomorphisms(triangles, triangles, backend="partnet"))
    _with_hubs(G, H)
    unrelated = [nx.random_labeled_tree(60, seed=seed) for seed in (0, 1)]
    align(unrelated[0], unrelated[1], effort=10)  # a search that fails tries everything
    nx.graph_edit_distance(nx.path_graph(40), nx.star_graph(40), backend="partnet")
    P, Q = from_graph(G), from_graph(H, measure="degree")
    solve(P, Q, method="block", max_iter=3)
    distance(path, star)
    for dtype in ("float32", "float64"):
        distance(path, star, dtype=dtype)
        solve(P, Q, dtype=dtype, effort=0.1, max_iter=2)
        solve(P, from_graph(H), dtype=dtype, sparse=True, unbalanced=1.0, effort=0.1, max_iter=2)
        for method in ("entropic", "proximal", "quadratic"):
            solve(P, Q, method=method, dtype=dtype, max_iter=2)


def compile_all() -> str:
    """Compile all kernels, and return the folder that holds them."""
    with warnings.catch_warnings(action="ignore"):  # none is given the iterations to converge
        folder = compiling.cache_folder()
        if folder is not None:
            _run_all()
    if compiling.cache_folder() is None:
        raise OSError("the compiled kernels cannot be stored; set NUMBA_CACHE_DIR to a writable folder with free space")
    return str(folder)
