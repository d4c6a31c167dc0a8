"""Match, compare, average and learn from graphs, hypergraphs and multiscale networks.

Names are imported on first use, so that importing the package costs next to nothing.
"""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "api.alignment": ("align",),
    "api.distances": ("distance",),
    "api.changes": ("changes",),
    "api.exact": ("isomorphism", "orbits", "find_pattern", "common_subgraph"),
    "learning.many": ("align_many",),
    "results.grouping": ("Grouping",),
    "api.solving": ("solve",),
    "model.network": ("PartitionedNetwork",),
    "problems.distortion": ("objective", "gradient"),
    "results.alignment": ("Alignment", "ConvergenceWarning", "load"),
    "adapters.graph": ("from_graph", "to_graph"),
    "adapters.hypergraph": ("from_hypergraph", "to_hypergraph"),
    "adapters.matrix": ("from_matrix",),
    "adapters.mesh": ("from_mesh",),
    "adapters.points": ("from_points",),
    "adapters.multiscale": ("multiscale",),
    "io.reading": ("read",),
    "geometry.tangent": ("Tangent", "geodesic", "log_map", "exp_map", "frechet_gradient", "tangent_features"),
    "geometry.barycenter": ("barycenter",),
    "learning.dictionary": ("DictionaryLearning",),
    "learning.neighbours": ("NearestNetworks",),
    "io.collections": ("read_collection",),
    "learning.pairwise": ("pairwise_distances",),
    "drawing.pairs": ("draw_alignment", "draw_levels"),
    "drawing.couplings": ("draw_confidence", "draw_coupling"),
    "drawing.networks": ("draw_atoms", "draw_geodesic"),
}
_MODULES = ("compat", "metrics")

__all__ = [
    "Alignment",
    "ConvergenceWarning",
    "DictionaryLearning",
    "Grouping",
    "NearestNetworks",
    "PartitionedNetwork",
    "Tangent",
    "align",
    "align_many",
    "barycenter",
    "changes",
    "common_subgraph",
    "compat",
    "distance",
    "draw_alignment",
    "draw_atoms",
    "draw_confidence",
    "draw_coupling",
    "draw_geodesic",
    "draw_levels",
    "exp_map",
    "find_pattern",
    "frechet_gradient",
    "from_graph",
    "from_hypergraph",
    "from_matrix",
    "from_mesh",
    "from_points",
    "geodesic",
    "gradient",
    "isomorphism",
    "load",
    "log_map",
    "metrics",
    "multiscale",
    "objective",
    "orbits",
    "pairwise_distances",
    "read",
    "read_collection",
    "solve",
    "tangent_features",
    "to_graph",
    "to_hypergraph",
]

if TYPE_CHECKING:
    from . import compat, metrics
    from .adapters.graph import from_graph, to_graph
    from .adapters.hypergraph import from_hypergraph, to_hypergraph
    from .adapters.matrix import from_matrix
    from .adapters.mesh import from_mesh
    from .adapters.multiscale import multiscale
    from .adapters.points import from_points
    from .api.alignment import align
    from .api.changes import changes
    from .api.distances import distance
    from .api.exact import common_subgraph, find_pattern, isomorphism, orbits
    from .api.solving import solve
    from .drawing.couplings import draw_confidence, draw_coupling
    from .drawing.networks import draw_atoms, draw_geodesic
    from .drawing.pairs import draw_alignment, draw_levels
    from .geometry.barycenter import barycenter
    from .geometry.tangent import Tangent, exp_map, frechet_gradient, geodesic, log_map, tangent_features
    from .io.collections import read_collection
    from .io.reading import read
    from .learning.dictionary import DictionaryLearning
    from .learning.many import align_many
    from .learning.neighbours import NearestNetworks
    from .learning.pairwise import pairwise_distances
    from .model.network import PartitionedNetwork
    from .problems.distortion import gradient, objective
    from .results.alignment import Alignment, ConvergenceWarning, load
    from .results.grouping import Grouping


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f".{name}", __name__)
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f".{module}", __name__), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)


# A pickle names the module of each class, and earlier releases kept the results in these two.
for _name in ("result", "grouping"):
    _former = sys.modules[f"{__name__}.{_name}"] = ModuleType(f"{__name__}.{_name}")
    _former.__dict__["__getattr__"] = __getattr__
