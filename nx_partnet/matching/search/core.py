"""A start for networks that are too large to anneal: it anneals only the elements of highest degree."""

from dataclasses import replace

import numpy as np

from ...model.checks import Array
from ...model.couplings import candidates
from ...model.network import restrict
from ...problems.distortion import Distortion
from ...problems.graph_pair import Both
from ...problems.transport import TransportProblem
from ...transport.annealing import Annealer
from ..budget import annealing_work
from ..plan import Start
from .seeds import busiest
from .state import Search

_SURE = 0.9  # the share of a row's mass that makes a pair a seed


def _restricted(whole: Distortion, cores: list[Both]) -> Distortion:
    networks = []
    for side, network in enumerate((whole.P, whole.Q)):
        measures = [np.full(both[side].size, 1 / min(map(len, both))) for both in cores]
        networks.append(restrict(network, [both[side] for both in cores], measures))
    costs = [None if cost is None else cost[rows][:, columns] for cost, (rows, columns) in zip(whole.costs, cores)]
    return Distortion(networks[0], networks[1], costs)


def anneal_core(search: Search, start: Start) -> list[Array]:
    """Propose seeds from the annealed cores. Their elements keep the features that they have in the full networks."""
    pair = search.pair
    problem = search.model.relaxation(False)
    size = max(int((start.most_pairs / pair.k) ** 0.5), 1)
    cores: list[Both] = [
        [busiest(graph, span, size, search.rng) - span.start for graph, span in zip(pair.graphs, pair.spans(i))]
        for i in range(pair.k)
    ]
    inner = _restricted(problem.distortion, cores)
    if sum(term.A.nonzeros for term in inner.terms) < sum(inner.P.sizes):  # the core has no structure to speak of
        return []
    options = replace(problem.options, known=None, init=None, identify=True)
    features = [[own[nodes] for own, nodes in zip(*both)] for both in zip(search.model.features(False), cores)]
    (schedule,) = start.annealing
    plans = Annealer(TransportProblem(inner, options, problem.tick)).run(schedule, search.rng, features)
    search.budget.spend(annealing_work(pair, [schedule], inner.entries))
    matches = [np.full(n, -1) for n in pair.sizes[0]]
    for match, plan, (rows, columns) in zip(matches, plans, cores):
        best, masses = candidates(plan.values, 1)
        sure = masses[:, 0] > _SURE / min(plan.shape)
        match[rows[sure]] = columns[best[sure, 0]]
    merged = pair.merge(matches)
    return [pair.from_pairs(np.flatnonzero(merged >= 0), merged[merged >= 0])]
