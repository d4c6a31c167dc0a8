"""Learns from examples of true pairs how informative the features of shared edges are.

The model is the conditional logit of McFadden (1974): a row picks its partner with a probability that is exponential in
the features. Its alternatives are the row's best columns, and a few random ones that represent the rest.
"""

import numpy as np

from partnet_kernels.matching import ranking

from ...model.checks import Array
from ...problems.graph_pair import GraphPair
from .candidates import NO_EDGES, EdgeModel, Scorer
from .examples import Examples

_BEST = 64  # alternatives of each example,
_RANDOM = 64  # and those that are drawn
_FIRST_OUTLIERS = -4.0  # the log-odds of a row whose edges say nothing
_CONTENDERS = 8  # the first alternatives, among which a feature's deviation is taken
_FLAT = 1e-2  # a feature that varies by less holds only rounding errors, as the shared edges of a full table do
_LARGEST_FIRST = 3.0  # nats per deviation; from a larger coefficient, the fit would take all examples for outliers
_LEAST_LOG_CHANCE = -45  # subnormal numbers are slow
_SHARPENING = 1.2  # the context is a noisy estimate, which biases the fitted coefficients towards 0
_PENALTY = 1.0  # on the squared distance from the first coefficients, in units of each feature's deviation

FIRST_MODEL = EdgeModel(np.zeros(ranking.FEATURES))  # about what is learnt on real pairs
FIRST_MODEL.coefficients[ranking.FEATURE_OF_THE_MODEL] = 0.2
FIRST_MODEL.coefficients[ranking.FEATURE_OF_THE_COSINE] = 8.0


def _alternatives(scorer: Scorer, pair: GraphPair, examples: Examples, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return each example's candidate columns, with its own first, and how many columns each one represents."""
    none = np.empty((examples.rows.size, 0), np.int32)
    width = min(_BEST, pair.m)
    best = scorer.best(examples.rows, none, FIRST_MODEL, width, with_sources=False)
    best_columns = np.where(best.odds > 0, best.columns, examples.columns[:, None])
    partitions = pair.graphs[0].partitions[examples.rows, None]
    sizes = pair.sizes[1][partitions]
    drawn = pair.graphs[1].offsets[partitions] + rng.integers(
        sizes, size=(examples.rows.size, _RANDOM if width < pair.m else 0)
    )
    columns = np.column_stack([examples.columns, best_columns, drawn])

    # The example's own column counts as one of the best if it is as good, and else as one more of those drawn.
    multiplicities = np.ones(columns.shape)
    row_keys = np.arange(len(columns))[:, None] * pair.m
    is_best = np.isin(row_keys + columns, (row_keys + best.columns)[best.odds > 0], kind="sort")
    multiplicities[~is_best] = np.broadcast_to(np.maximum(sizes / _RANDOM, 1), columns.shape)[~is_best]
    is_drawn = np.arange(columns.shape[1]) > width
    unavailable = (columns == columns[:, :1]) | (pair.known[1][columns] >= 0) | (is_drawn & is_best)
    unavailable[:, 0] = False
    return columns, np.where(unavailable, 0, multiplicities)


def hits(scorer: Scorer, pair: GraphPair, examples: Examples, rng: np.random.Generator) -> int:
    """Count the examples in which the sampler's own score would pick the right column."""
    columns, multiplicities = _alternatives(scorer, pair, examples, rng)
    scores = scorer.features(examples.rows, columns)[:, :, ranking.FEATURE_OF_THE_MODEL]
    return int(np.count_nonzero(np.where(multiplicities > 0, scores, -np.inf).argmax(1) == 0))


def fit(scorer: Scorer, pair: GraphPair, examples: Examples, trust: float, rng: np.random.Generator) -> EdgeModel:
    """Fit the model, allowing for examples that are random pairs. Without ``trust``, the coefficients start at 0."""
    from scipy.optimize import minimize
    from scipy.special import expit

    if not examples.rows.size:
        return NO_EDGES
    columns, multiplicities = _alternatives(scorer, pair, examples, rng)
    features = scorer.features(examples.rows, columns)
    features -= features[:, :1]
    deviations = features[:, :_CONTENDERS].std(1).mean(0)
    deviations = np.where(deviations > _FLAT, deviations, np.inf)
    features /= deviations
    first = FIRST_MODEL.coefficients * np.where(np.isfinite(deviations), deviations, 0)
    first = np.append(trust * np.minimum(first, _LARGEST_FIRST), _FIRST_OUTLIERS)
    offsets = np.log(multiplicities, out=np.full(columns.shape, -np.inf), where=multiplicities > 0).astype(np.float32)
    flat = features.reshape(-1, ranking.FEATURES)
    at_random = multiplicities[:, 0] / multiplicities.sum(1)

    def loss(parameters: Array) -> tuple[float, Array]:
        scores = (flat @ parameters[:-1].astype(np.float32)).reshape(offsets.shape) + offsets
        chances = np.exp(np.maximum(scores - scores.max(1, keepdims=True), _LEAST_LOG_CHANCE))
        chances /= chances.sum(1, keepdims=True)
        outliers = expit(parameters[-1])
        informative = examples.reliabilities * (1 - outliers)
        likelihoods = informative * chances[:, 0] + (1 - informative) * at_random
        pulls = examples.weights * informative / likelihoods
        by_coefficients = (pulls * chances[:, 0]) @ (chances[:, None, :] @ features)[:, 0]
        by_outliers = outliers * pulls @ (chances[:, 0] - at_random)
        moved = parameters - first
        value = _PENALTY * moved @ moved / 2 - examples.weights @ np.log(likelihoods)
        return value, np.append(by_coefficients, by_outliers) + _PENALTY * moved

    parameters = minimize(loss, first, jac=True, method="L-BFGS-B", options={"ftol": 1e-4}).x
    return EdgeModel(_SHARPENING * parameters[:-1] / deviations, float(expit(parameters[-1])))
