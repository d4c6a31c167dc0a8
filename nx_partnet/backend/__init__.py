"""The networkx backend ``partnet``. networkx imports this module at start-up, so it imports nothing."""

from typing import Any

_APPROXIMATE = (
    "Runs only when asked for by name. The value is the cost of a valid edit path, and so an upper\n"
    "bound on the edit distance; it is found in seconds for thousands of nodes."
)


def get_info() -> dict[str, Any]:
    """What networkx lists in its docstrings."""
    edit_functions = ("graph_edit_distance", "optimize_graph_edit_distance", "optimize_edit_paths")
    functions: dict[str, Any] = {name: {"additional_docs": _APPROXIMATE} for name in edit_functions}
    functions |= {"partnet_align": {}, "partnet_distance": {}}
    return {
        "backend_name": "partnet",
        "project": "nx-partnet",
        "package": "nx_partnet",
        "short_summary": "Fast approximate graph matching by optimal transport.",
        "functions": functions,
    }
