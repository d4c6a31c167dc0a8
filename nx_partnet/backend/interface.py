"""The object that networkx loads when the backend is used."""

import importlib
from collections.abc import Callable
from typing import Any

_HOMES = {
    "graph_edit_distance": ("nx_partnet.api.edit_paths", "graph_edit_distance"),
    "optimize_graph_edit_distance": ("nx_partnet.api.edit_paths", "optimize_graph_edit_distance"),
    "optimize_edit_paths": ("nx_partnet.api.edit_paths", "optimize_edit_paths"),
    "partnet_align": ("nx_partnet.api.alignment", "align"),
    "partnet_distance": ("nx_partnet.api.distances", "distance"),
}


class Interface:
    """The backend has no graph class of its own: it reads networkx graphs at each call, so nothing goes stale."""

    @staticmethod
    def convert_from_nx(graph: Any, *args: Any, **kwargs: Any) -> Any:
        return graph

    @staticmethod
    def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
        return result

    @staticmethod
    def should_run(name: str, args: Any, kwargs: Any) -> str:
        """networkx asks only when it is choosing by priority, where an exact answer is expected."""
        return "partnet is approximate, and runs only when asked for with backend='partnet'"

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in _HOMES:
            raise AttributeError(name)

        def call(*args: Any, **kwargs: Any) -> Any:
            for argument in (*args, *kwargs.values()):  # networkx has cached each graph inside itself
                cache = getattr(argument, "__networkx_cache__", None) or {}
                cache.get("backends", {}).pop("partnet", None)
            function = getattr(importlib.import_module(_HOMES[name][0]), _HOMES[name][1])
            return getattr(function, "orig_func", function)(*args, **kwargs)

        return call


interface = Interface()
