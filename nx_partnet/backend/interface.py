"""The object that networkx loads when the backend is used."""

import importlib
from collections.abc import Callable
from typing import Any

from . import BOUNDS, EXACT

_HOMES = {name: ("edit_paths" if "edit" in name else "networkx_isomorphism", name) for name in EXACT + BOUNDS}
_HOMES |= {"partnet_align": ("alignment", "align"), "partnet_distance": ("distances", "distance")}
# The nodes below which networkx is quicker.
_TINY = 16
_TINY_FOR_EDITS = 4
_LOOPS_DIFFER = "networkx may turn an edge into a self-loop in one step, and partnet does not"
_TESTS_THAT_DIFFER = {
    "test_symmetry_with_custom_matching": _LOOPS_DIFFER,
    "test_graph_edit_distance_roots_and_timeout": "partnet has a path to return after any timeout",
}


class Interface:
    """The backend. It has no graph class of its own, and reads the networkx graphs afresh at each call."""

    @staticmethod
    def convert_from_nx(graph: Any, *args: Any, **kwargs: Any) -> Any:
        # networkx is about to cache the result inside the graph, and would warn if it met the graph again. Taking
        # the cache away here leaves that entry nowhere.
        cache = getattr(graph, "__networkx_cache__", None) or {}
        cache.get("backends", {}).pop("partnet", None)
        return graph

    @staticmethod
    def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
        return result

    @staticmethod
    def should_run(name: str, args: Any, kwargs: Any) -> bool | str:
        """Accept only exact functions. networkx asks this when it chooses a backend by priority."""
        if name not in EXACT:
            return "this may be approximate, and runs only when asked for with backend='partnet'"
        graphs = [*args[:2], *(kwargs[key] for key in ("G1", "G2") if key in kwargs)]
        sizes = list(map(len, graphs))
        if name == "optimal_edit_paths":
            if any(G.has_edge(u, u) for G in graphs for u in G):
                return _LOOPS_DIFFER
            return max(sizes) >= _TINY_FOR_EDITS or "networkx is quicker on tiny graphs"
        if sizes[0] != sizes[1]:
            return "networkx sees at once that the sizes differ"
        return sizes[0] >= _TINY or "networkx is quicker on tiny graphs"

    @staticmethod
    def on_start_tests(items: list[Any]) -> None:
        """Mark the tests of networkx in which our answer is expected to differ."""
        import pytest

        for item in items:
            if item.name in _TESTS_THAT_DIFFER:
                item.add_marker(pytest.mark.xfail(reason=_TESTS_THAT_DIFFER[item.name]))

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in _HOMES:
            raise AttributeError(name)

        def call(*args: Any, **kwargs: Any) -> Any:
            """Import the function and call it. Importing only now keeps a declined call free of cost."""
            module, own_name = _HOMES[name]
            function = getattr(importlib.import_module(f"nx_partnet.api.{module}"), own_name)
            return getattr(function, "orig_func", function)(*args, **kwargs)

        return call


interface = Interface()
