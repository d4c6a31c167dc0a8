"""The dual of transport with an L² regulariser."""

from ..runtime.compiling import Array
from ..runtime.threads import Parallel, span


@Parallel
def hinge(
    chunk: int, chunks: int, cost: Array, f: Array, g: Array, a: Array, b: Array, rows: Array, sums: Array
) -> None:
    """With ``x = max(f[:, None] + g − cost, 0)``: ``rows = (x b, x² b)``, and this chunk's share of ``a x``."""
    low, high = span(chunk, chunks, cost.shape[0])
    out = sums[chunk]
    for column in range(out.size):
        out[column] = 0
    for row in range(low, high):
        costs, shift, mass, first, second = cost[row], f[row], a[row], 0.0, 0.0
        for column in range(costs.size):
            x = max(shift + g[column] - costs[column], 0.0)
            first += x * b[column]
            second += x * x * b[column]
            out[column] += x * mass
        rows[0, row], rows[1, row] = first, second
