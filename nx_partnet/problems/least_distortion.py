"""The paper's objective as a score on matchings, for networks whose elements have equal masses."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from ..model import labels
from ..model.blocks import typical
from ..model.checks import Array
from .features import structural
from .graph_pair import GraphPair
from .match import FORCED, GrowthBias, MatchProblem
from .terms import ListedPairs, ListedScores, Terms, Vectors
from .transport import TransportProblem, tempered

NATS_PER_EDGE = 2.5  # for a typical edge that is matched to nothing; noisy copies freeze a little below this
_NATS_PER_ROW = 3.0  # in a full table, for the distortion that a row is left with, or has shed if that is less
_COLDEST = 1e4  # nats per unit of energy; float32 resolves no finer differences
_WITHOUT_EDGES = 100  # where there is no edge, one counts as this many times less than a pair's largest cost


def edge_energy(problem: TransportProblem) -> float:
    """Return what one typical edge adds to the working objective if it is matched to a non-edge."""
    masses = problem.masses
    scale = problem.distortion.scale
    energies = []
    counts = []
    for (i, j), both in problem.distortion.blocks.items():
        sizes = [typical(block) / scale for block in both]
        entries = 2 if i == j and all(block.T is block for block in both) else 1
        energies.append(entries * masses[i] * masses[j] / 4 * (sizes[0] * sizes[1] or max(sizes) ** 2))
        counts.append(both[0].nonzeros + both[1].nonzeros)
    return float(np.dot(energies, counts) / sum(counts)) if any(counts) else max(masses) / _WITHOUT_EDGES


def cost_table(problem: TransportProblem, unit: float) -> sparse.csr_array | None:
    """Return the user's costs over all partitions, in multiples of ``unit`` of the working objective."""
    distortion = problem.distortion
    if all(cost is None for cost in distortion.costs):
        return None
    parts = [
        sparse.csr_array(shape if cost is None else cost * (mass * problem.total / problem.unit / unit))
        for cost, mass, shape in zip(distortion.costs, problem.masses, distortion.shapes)
    ]
    return sparse.csr_array(sparse.block_diag(parts, "csr"))


class LeastDistortion:
    """``(x − y)² = x² + y² − 2xy`` gives each edge a cost, and each shared edge a reward.

    A matching's *energy* times ``unit`` is its working objective.
    """

    def __init__(self, problem: TransportProblem, pair: GraphPair) -> None:
        self.problem = problem
        self.pair = pair
        self.unit = edge_energy(problem)
        masses = np.array(problem.masses)
        scale = problem.distortion.scale
        factors = np.sqrt(np.outer(masses, masses).ravel() * ((1 if pair.directed else 2) / 4 / self.unit)) / scale
        self._values = [s.weights * factors[s.blocks][:, None] for s in pair.graphs]
        self._vectors = pair.stack([self._labels(i) for i in range(pair.k)])
        self._costs = cost_table(problem, self.unit)
        self._listed = ListedPairs(pair, [] if self._costs is None else [self._costs])
        self.prior = self.at(NATS_PER_EDGE)

    def _labels(self, i: int) -> list[Array]:
        """Return vectors whose squared distances are the energy of the labels and the self-loops."""
        problem, mass = self.problem, self.problem.masses[i]
        x, y = problem.distortion.P.labels[i], problem.distortion.Q.labels[i]
        loops = [s.loops[span, None] for s, span in zip(self.pair.graphs, self.pair.spans(i))]
        width = int(any(diagonal.any() for diagonal in loops))
        columns = [[d[:, :width] / problem.distortion.scale * (mass / 2 / math.sqrt(self.unit)) for d in loops]]
        if x is not None:
            vectors = labels.as_vectors(x, y)
            factor = math.sqrt(mass * problem.total / self.unit) / math.sqrt(problem.unit) / 2
            columns.append([(v - vectors[0].mean(0)) * factor for v in vectors])
        return [np.hstack(side) for side in zip(*columns)]

    def pair_energies(self, columns: Array) -> Array:
        """Return the energy of labels, self-loops and costs, for some columns in each row."""
        energies = np.column_stack([((self._vectors[0] - self._vectors[1][some]) ** 2).sum(1) for some in columns.T])
        if self._costs is not None:
            energies += self._costs[np.arange(len(columns)).repeat(columns.shape[1]), columns.ravel()].reshape(
                columns.shape
            )
        return energies

    def at(self, nats: float) -> MatchProblem:
        """Return the problem whose score is ``−nats · energy``."""
        terms = Terms(self.pair)
        terms.values.append([values * math.sqrt(2 * nats) for values in self._values])
        terms.costs.append([(values**2).sum(1) * nats for values in self._values])
        terms.vectors.append(Vectors([vectors * math.sqrt(nats) for vectors in self._vectors]))
        if self._costs is not None:
            terms.scores.append(ListedScores(self._costs, -nats))
        return terms.problem(np.full(self.pair.k, FORCED), self._listed)

    def fit(self, match: Array, bias: GrowthBias | None = None) -> MatchProblem:
        if not self.problem.tabular:
            return self.prior
        pair = self.pair
        scores = self.prior.row_scores(match)
        by_chance = self.prior.row_scores(pair.merge([np.roll(own, 1) for own in pair.split(match)]))
        energy = float(min(np.abs(scores).mean(), abs(np.mean(scores - by_chance)))) / NATS_PER_EDGE
        return self.at(_NATS_PER_ROW / max(energy, _NATS_PER_ROW / _COLDEST))

    def score(self, match: Array, fitted: MatchProblem) -> float:
        return float(self.prior.row_scores(match).sum())

    @cached_property
    def _tempered(self) -> TransportProblem:
        return tempered(self.problem)

    @cached_property
    def _features(self) -> list[list[Array]]:
        return structural(self._tempered)

    def features(self, with_sources: bool) -> list[list[Array]]:
        return self._features

    def agrees_with_sources(self, match: Array) -> bool:
        return True  # labels and costs are part of the objective

    def relaxation(self, with_sources: bool) -> TransportProblem:
        return self._tempered
