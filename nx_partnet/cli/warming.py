"""`nx-partnet compile`: a tiny problem of each kind, so that every kernel is compiled for the types that it meets."""

import warnings

import networkx as nx
import numpy as np

from partnet_kernels.runtime import compiling

from ..adapters.graph import from_graph
from ..api.alignment import align
from ..api.distances import distance
from ..api.solving import solve
from ..matching.budget import Budget
from ..matching.chain import Chain
from ..matching.plan import Stage
from ..problems.distortion import Distortion
from ..problems.evidence.model import Evidence
from ..problems.graph_pair import GraphPair
from ..problems.knowledge import Knowledge
from ..problems.options import Options
from ..problems.solution import silent
from ..problems.transport import TransportProblem


def _as_if_large(G: nx.Graph, H: nx.Graph) -> None:
    """With hubs, and a sweep that several workers share."""
    problem = TransportProblem(Distortion(from_graph(G), from_graph(H)), Options(identify=True), silent)
    pair = GraphPair(problem, cutoff=8)
    terms = Evidence(problem, pair, Knowledge()).prior
    Chain(terms, pair.known[0], np.random.default_rng(0), Budget(0, pair, silent), workers=2).climb([Stage(1)], terms)


def _run_all() -> None:
    G = nx.barabasi_albert_graph(310, 3, seed=0)
    H = nx.restricted_view(G, [], list(G.edges)[::20]).copy()
    path, star = nx.path_graph(6), nx.star_graph(6)
    for options in ({}, {"sparse": True}, {"levels": 2}):
        align(G, H, effort=0.1, **options)  # type: ignore[arg-type]
    align(G, G)
    align(G, H, similarity={(0, 0): 1.0}, effort=0.1)
    align(path, G)
    _as_if_large(G, H)
    nx.graph_edit_distance(path, star, backend="partnet")
    P, Q = from_graph(G), from_graph(H, measure="degree")
    solve(P, Q, method="block", max_iter=3)
    for dtype in ("float32", "float64"):
        distance(path, star, dtype=dtype)
        solve(P, Q, dtype=dtype, effort=0.1, max_iter=2)
        solve(P, from_graph(H), dtype=dtype, sparse=True, unbalanced=1.0, effort=0.1, max_iter=2)
        for method in ("entropic", "proximal", "quadratic"):
            solve(P, Q, method=method, dtype=dtype, max_iter=2)


def compile_all() -> str:
    """Returns the folder that holds them."""
    with warnings.catch_warnings(action="ignore"):  # none is given the iterations to converge
        folder = compiling.cache_folder()
        if folder is not None:
            _run_all()
    if compiling.cache_folder() is None:
        raise OSError("the kernels cannot be kept; set NUMBA_CACHE_DIR to a writable folder with room")
    return str(folder)
