"""The Fréchet mean of networks."""

import warnings
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..adapters.dispatch import Reading
from ..api.parallel import starmap
from ..model import checks
from ..model.checks import Array, Matrix
from ..model.couplings import entries
from ..model.network import PartitionedNetwork, assemble, restrict
from ..results.alignment import ConvergenceWarning
from ..transport.loop import iterate, progress_bar
from . import categories
from .transport import averageable, combine, common_cuts, couple, holder, overlay, pull, resample, shares, support_sizes

_GROWTH = 1.25  # free support stays within this many times the largest input
_CHEAP_SEARCH = 64  # up to this many elements, a second full search is worth its cost
_DIGITS = 9  # to which values agree if they differ by rounding alone


def _split(measure: Array, couplings: Sequence[Matrix], limit: int) -> tuple[Array, list[Matrix]]:
    """Split the mean's elements where the inputs' couplings do, for as many inputs as the limit allows."""
    supports, pieces = [entries(coupling) for coupling in couplings], [measure]
    for _, _, masses in supports:
        if common_cuts([*pieces, masses]).size <= limit:
            pieces.append(masses)
    finer = np.diff(common_cuts(pieces), prepend=0)
    if finer.size == measure.size and measure.all():
        return measure, list(couplings)
    return finer, [overlay(finer, masses, columns, c.shape[1]) for (_, columns, masses), c in zip(supports, couplings)]


def _merge(mean: PartitionedNetwork, origins: Sequence[Array]) -> tuple[PartitionedNetwork, list[Matrix]]:
    """Merge pieces with equal rows, columns and labels. Also return each partition's matrix that sums them."""
    rng, firsts, sums = np.random.default_rng(0), [], []
    for i, (origin, labels) in enumerate(zip(origins, mean.labels)):
        tables = [b if axis == 0 else b.T for key, b in mean.blocks.items() for axis in (0, 1) if key[axis] == i]
        # Rows are compared through random projections, each on its own table's scale.
        prints = [
            t @ rng.standard_normal((t.shape[1], 2)) / (abs(t).max() or 1)
            for t in tables + [labels] * (labels is not None)
        ]
        _, first, group = np.unique(np.column_stack([origin, *prints]).round(_DIGITS) + 0.0, True, True, axis=0)
        firsts.append(np.sort(first))
        group = np.argsort(np.argsort(first))[group.ravel()]
        sums.append(sparse.csr_array((np.ones(origin.size), (group, np.arange(origin.size)))))
    return restrict(mean, firsts, [total @ measure for total, measure in zip(sums, mean.measures)]), sums


def _average(
    mean: PartitionedNetwork,
    networks: Sequence[PartitionedNetwork],
    weights: Array,
    plans: list[list[Matrix]],
    limits: Sequence[int] | None,
) -> tuple[PartitionedNetwork, list[list[Matrix]]]:
    """Return the best mean for these couplings, and the couplings on its support. With ``limits``, that may grow."""
    measures = list(mean.measures)
    if limits:
        split = [_split(measure, couplings, limit) for measure, couplings, limit in zip(measures, zip(*plans), limits)]
        measures, plans = [measure for measure, _ in split], list(map(list, zip(*(c for _, c in split))))
    parts = combine((weight, *pull(Q, couplings)) for weight, Q, couplings in zip(weights, networks, plans))
    if all(new is old for new, old in zip(measures, mean.measures)):
        return assemble(measures, *parts, mean.elements), plans
    # Only pieces of one element rejoin. Twins stay apart, so that the mean of graphs remains a graph of their size.
    origins = [holder(old, new.cumsum()) for new, old in zip(measures, mean.measures)]
    mean, sums = _merge(assemble(measures, *parts), origins)
    return mean, [[total @ coupling for total, coupling in zip(sums, couplings)] for couplings in plans]


def barycenter(
    networks: Iterable[Any],
    *,
    weights: Any = None,
    support: Any = "free",
    init: Any = None,
    weight: Hashable | None = "weight",
    node_attr: Any = None,
    edge_attr: Any = None,
    representation: str | None = None,
    max_iter: int = 50,
    tol: float = 1e-3,
    seed: checks.Seed = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    return_history: bool = False,
) -> Any:
    """Average some networks, by finding the network with the least mean squared distance to them.

    Parameters
    ----------
    networks
        A list of graphs, hypergraphs or partitioned networks. If their labels are categories, each element of the
        result gets the most frequent one.
    weights
        A weight for each network. They are scaled to sum to 1.
    support
        The size of the result. With ``"free"``, it may grow to a quarter more than the largest input. For two networks,
        ``"free"`` gives the exact barycenter, which can be as large as both together. ``"fixed"`` keeps the elements of
        the start. A number, or one for each partition, gives that many elements with equal masses.
    init
        The network to start from. The default is an input with the greatest weight and a typical size.
    weight, node_attr, edge_attr, representation
        As for `from_graph`.
    max_iter, tol
        Stop after this many rounds, or once a round lowers the loss by less than this share.
    seed, n_jobs, progress
        The random seed, joblib's number of workers, and whether to show a progress bar.
    return_history
        Whether to return the losses too, at the start and after each round. They never rise.

    Returns
    -------
    PartitionedNetwork
        Convert it with `to_graph` or `to_hypergraph`. ``to_graph(mean, threshold="density")`` gives a graph with about
        as many edges as the inputs.

    Examples
    --------
    >>> import networkx as nx
    >>> mean = barycenter([nx.path_graph(2), nx.empty_graph(2)], weights=[3, 1])
    >>> float(mean.blocks[0, 0].max())
    0.75
    """
    inputs = averageable(networks, reading=(reading := Reading(weight, node_attr, edge_attr, representation)))
    given, seed, tol = shares(weights, len(inputs)), checks.seed(seed), checks.number(tol, "tol", ends="[)")
    totals = np.array([sum(Q.sizes) for Q in inputs])
    order = [n for n in np.lexsort((np.abs(totals - given @ totals).round(6), -given)) if given[n] > 0]
    inputs, given = [inputs[n] for n in order], given[order]
    mean = inputs[0] if init is None else averageable([init], "init", inputs[0], reading)[0]
    words = categories.vocabulary([mean, *inputs])
    mean, *inputs = (categories.encoded(N, words) for N in (mean, *inputs))
    limits = None
    if not isinstance(support, str):
        sizes = tuple(support_sizes(support, len(mean.sizes)))
        if init is not None and mean.sizes != sizes:
            raise ValueError(f"init has sizes {mean.sizes}, but support asks for {sizes}")
        mean = mean if init is not None else assemble(*resample(mean, sizes))
    elif checks.choice(support, "support", ("free", "fixed")) == "free":
        limits = [
            max(int(_GROWTH * max(own, *sizes)), sum(sizes) if len(inputs) == 2 else 0)
            for own, *sizes in zip(mean.sizes, *(Q.sizes for Q in inputs))
        ]

    def align_all(starts: Sequence[list[Matrix] | None], search: bool) -> tuple[list[list[Matrix]], float]:
        rounded = categories.encoded(categories.decoded(mean, words), words)
        found = starmap(couple, [(rounded, Q, start, seed, search) for Q, start in zip(inputs, starts)], n_jobs)
        return [couplings for couplings, _ in found], float(given @ [value for _, value in found])

    plans, loss = list[list[Matrix]](), 0.0

    def step(t: int) -> tuple[float, float]:
        nonlocal mean, plans, loss
        before = loss
        mean, starts = _average(mean, inputs, given, plans, limits)
        plans, loss = align_all(starts, t == 0 and sum(mean.sizes) <= _CHEAP_SEARCH)
        return loss, (before - loss) / before if before > 1e-20 * first else 0.0

    max_iter = checks.count(max_iter, "max_iter")
    with progress_bar(progress, "averaging") as tick:
        plans, loss = align_all([None] * len(inputs), True)
        first = loss
        history, converged = iterate(step, max_iter, tol, tick)
    if not converged:
        warnings.warn("the barycenter did not converge; raise max_iter or tol", ConvergenceWarning, stacklevel=2)
    mean = categories.decoded(mean, words)
    return (mean, [first, *history]) if return_history else mean
