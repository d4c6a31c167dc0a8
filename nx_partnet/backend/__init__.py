"""The networkx backend ``partnet``. networkx imports this module at start-up, so it imports nothing."""

from typing import Any

EXACT = ("is_isomorphic", "vf2pp_is_isomorphic", "vf2pp_isomorphism", "vf2pp_all_isomorphisms", "optimal_edit_paths")
BOUNDS = ("graph_edit_distance", "optimize_graph_edit_distance", "optimize_edit_paths")

_ON_EXACT = "The answer is exact. Under a backend priority, tiny graphs are left to networkx."
_ON_BOUNDS = (
    "Runs only when asked for by name. The value is exact for graphs of up to 12 nodes. Beyond that it is\n"
    "the cost of a valid edit path, and so an upper bound; it is found in seconds for thousands of nodes."
)


def get_info() -> dict[str, Any]:
    """Describe the backend for networkx's docstrings."""
    functions: dict[str, Any] = {name: {"additional_docs": _ON_EXACT} for name in EXACT}
    functions |= {name: {"additional_docs": _ON_BOUNDS} for name in BOUNDS}
    functions |= {"partnet_align": {}, "partnet_distance": {}}
    return {
        "backend_name": "partnet",
        "project": "nx-partnet",
        "package": "nx_partnet",
        "short_summary": "Fast isomorphism, edit distance and graph matching.",
        "functions": functions,
    }
