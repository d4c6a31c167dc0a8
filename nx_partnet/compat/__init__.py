"""Drop-ins for POT's and SciPy's functions, with the peer's arguments, scale and return shape.

An argument that cannot be honoured is an error. Inputs are NumPy arrays, or anything that converts to one.
"""

from .assignment import quadratic_assignment
from .coot import (
    co_optimal_transport,
    co_optimal_transport2,
    unbalanced_co_optimal_transport,
    unbalanced_co_optimal_transport2,
)
from .gromov import (
    entropic_gromov_wasserstein,
    entropic_gromov_wasserstein2,
    fused_gromov_wasserstein,
    fused_gromov_wasserstein2,
    gromov_wasserstein,
    gromov_wasserstein2,
    partial_gromov_wasserstein,
    partial_gromov_wasserstein2,
)

__all__ = [
    "co_optimal_transport",
    "co_optimal_transport2",
    "entropic_gromov_wasserstein",
    "entropic_gromov_wasserstein2",
    "fused_gromov_wasserstein",
    "fused_gromov_wasserstein2",
    "gromov_wasserstein",
    "gromov_wasserstein2",
    "partial_gromov_wasserstein",
    "partial_gromov_wasserstein2",
    "quadratic_assignment",
    "unbalanced_co_optimal_transport",
    "unbalanced_co_optimal_transport2",
]
