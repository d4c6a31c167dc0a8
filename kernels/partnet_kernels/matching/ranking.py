"""Scoring all candidates of each row against a soft matching of the other rows, and keeping the best.

The soft matching is the *context*. It carries a row's neighbours to the other graph, and a column shares an edge with
the row wherever it lies next to one of them. A pair's *edge score* is a linear function of `FEATURES` such sums. Its
*source score* is what the pair earns without any edge.

A row does not look at every column. It scores those with a shared edge or a listed score, and a few others that stand
for the rest with a multiplicity.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.compiling import Array, inline, inline_once, int64, lean, uint64
from ..runtime.scalars import fast_exp, prefetch, scramble
from ..runtime.threads import Parallel, span
from ..transport.rounding import offer
from .score import GraphTerms, node_score, reward
from .support import add_traits

FEATURES = 9
FEATURE_OF_THE_MODEL = 0  # the score that the sampler would see, on average over the context
FEATURE_OF_THE_COSINE = 2  # the root of the cosine of the two neighbourhoods
FEATURE_OF_THE_COLUMN = 4  # the share of the column's `MATCHED` edges that it has in common with the row

# The columns of a table of traits, which has a row for each node.
LOG_DEGREE = 0  # the logarithm of 1 + degree
INVERSE_ROOT = 1  # 1 / √(1 + degree)
MATCHED = 2  # 1 + the expected number of neighbours that have a partner
LOG_MATCHED = 3
LOAD = 4  # the expected costs of the edges to those
BARRED = 5  # nats against a column that is held for another row
TAKEN = 6  # nats by which a column is less worth listing, since other rows are likely to have it
TRAITS = 7

NEGLIGIBLE = 0.02  # a lower chance in the context is not worth a visit to a column's edges
_PREFETCHED = 40  # candidates; in a large graph there are few, and waiting for their memory is most of the time
_FORCED = 1e4  # nats; this puts a given column at the head of the list
_LOWEST = -60.0  # the logarithm of the least odds, so that each listed column keeps a positive chance


class Question(NamedTuple):
    rows: Array  # those that are ranked
    given: Array  # per ranked row: columns that must be listed, or -1
    context_columns: Array  # per row of the graph: its likely partners,
    context_chances: Array  # and their chances
    is_sure: Array  # per row of the graph: whether a few rivals will do, scored by only some of their edges
    row_traits: Array
    column_traits: Array
    coefficients: Array  # of the features
    outlier_share: float  # of the rows, whose edges say nothing of their partner
    with_sources: bool
    cutoff: int  # the highest degree at which the edges of a hub are still visited
    most_scored: int  # of a row's columns with few shared edges; beyond that, a sample of them is scored
    seed: int


class Answer(NamedTuple):
    """Per ranked row. A column's odds are its chance by the edges alone, times the exponential of its source score."""

    columns: Array  # the best, or -1 where a partition has no more
    log_odds: Array
    log_rest: Array  # of the summed odds of all other columns
    features: Array  # (rows, given columns, `FEATURES`), or empty if they are not wanted


class _Scratch(NamedTuple):
    shared: Array  # per column: the expected number of edges that it shares with the row,
    rewards: Array  # what those earn,
    listed: Array  # its listed score,
    is_queued: Array  # and whether it is in the queue
    carried: Array  # per column: the chance that it is the partner of one of the row's neighbours
    edge_to: Array  # per such column: the row's edge to the likeliest of those neighbours
    reached: Array  # a list of those columns
    supported: Array  # a list of the columns that lie next to them
    queue: Array  # the columns to score,
    multiplicities: Array  # for how many columns each stands,
    scores: Array  # and their scores
    places: Array  # in the queue, of the best columns so far
    priorities: Array


@inline
def _prefetch_context(own: GraphTerms, question: Question, scratch: _Scratch, place: int) -> None:
    """Ask for the memory that the next two rows will need, one step of the chain of look-ups for each."""
    width = question.context_columns.shape[1]
    for step in range(1, min(3, question.rows.size - place) if width else 0):
        a = question.rows[place + step]
        for e in range(own.starts[a], own.starts[a + 1]):
            if step == 2:
                prefetch(question.context_columns, width * own.neighbours[e])
                prefetch(question.context_chances, width * own.neighbours[e])
            else:
                prefetch(scratch.carried, question.context_columns[own.neighbours[e], 0])
                prefetch(scratch.edge_to, question.context_columns[own.neighbours[e], 0])


@inline
def _carry_neighbours(own: GraphTerms, question: Question, scratch: _Scratch, a: int) -> int:
    """Fill ``carried``, ``edge_to`` and ``reached``, and return the length of that list."""
    count = int64(0)
    for e in range(own.starts[a], own.starts[a + 1]):
        c = own.neighbours[e]
        for s in range(question.context_columns.shape[1]):
            chance = question.context_chances[c, s]
            if chance < NEGLIGIBLE:
                continue
            d = question.context_columns[c, s]
            if scratch.carried[d] == 0:
                scratch.reached[count] = d
                count += 1
            if chance > scratch.carried[d]:
                scratch.edge_to[d] = e
            scratch.carried[d] += chance
    return count


@inline
def _gather(
    own: GraphTerms, other: GraphTerms, scratch: _Scratch, reached: int, cutoff: int, enough: int
) -> tuple[int, int, np.float32]:
    """Sum the edges of the reached columns, except for hubs above the cutoff, until ``enough`` are supported.

    Returns the number of supported columns, the most telling hub or -1, and the most edges that a column shares.
    """
    count = int64(0)
    hub = int64(-1)
    hub_worth = 0.0
    for s in range(reached):
        if count >= enough:
            break
        d = int64(scratch.reached[s])
        chance = scratch.carried[d]
        degree = other.starts[d + 1] - other.starts[d]
        if other.hubs[d] and degree > cutoff:
            if chance / degree > hub_worth:
                hub = d
                hub_worth = chance / degree
            continue
        e = int64(scratch.edge_to[d])
        gain = own.gains[e]
        first = uint64(other.starts[d])
        last = first + uint64(min(degree, enough - count))
        for f in range(first, last):
            b = np.uint32(other.neighbours[f])
            scratch.supported[uint64(count)] = b
            count += scratch.shared[b] == 0
            scratch.shared[b] += chance
            scratch.rewards[b] += chance * (gain + other.gains[f])
        add_traits(own, other, scratch.rewards, e, first, last, chance)
    most = np.float32(0)
    for s in range(count):
        most = max(most, scratch.shared[np.uint32(scratch.supported[s])])
    return count, hub, most


@inline
def _enqueue(scratch: _Scratch, count: int, b: int, multiplicity: float) -> int:
    scratch.queue[uint64(count)] = b
    scratch.multiplicities[uint64(count)] = multiplicity
    scratch.is_queued[uint64(b)] = True
    return count + 1


@inline
def _fill_queue(
    own: GraphTerms, other: GraphTerms, question: Question, scratch: _Scratch, place: int, reached: int
) -> tuple[int, int, bool]:
    """The given columns come first, in their order. Returns the lengths of the queue and of ``supported``.

    Also says whether the row has edges to hubs, which are still to be added.
    """
    a = int64(question.rows[place])
    first = other.offsets[own.partitions[a]]
    size = other.offsets[own.partitions[a] + 1] - first
    is_sure = question.is_sure[a]
    enough = scratch.places.size if is_sure else other.neighbours.size
    supported, hub, most = _gather(own, other, scratch, reached, question.cutoff, enough)
    hub = -1 if is_sure and supported >= enough else hub
    random = scramble(question.seed + a)
    count = int64(0)
    for s in range(question.given.shape[1]):
        b = int64(question.given[place, s])
        if b >= 0:
            count = _enqueue(scratch, count, b, 1.0 - scratch.is_queued[b])
    for s in range(own.listed_starts[a], own.listed_starts[a + 1]):
        b = int64(own.listed_columns[s])
        scratch.listed[b] = own.listed_scores[s]
        if not scratch.is_queued[b]:
            count = _enqueue(scratch, count, b, 1.0)
    stride = 1 if is_sure else 1 + supported // question.most_scored
    skipped = random % stride
    for s in range(supported):
        b = int64(np.uint32(scratch.supported[s]))
        is_strong = scratch.shared[b] > max(most / 2, 1.0)
        is_due = is_strong or skipped == 0
        if not is_strong:
            skipped = skipped - 1 if skipped else stride - 1
        if is_due and first <= b < first + size and not scratch.is_queued[b]:
            count = _enqueue(scratch, count, b, 1.0 if is_strong else 1.0 * stride)
    # Evenly spaced neighbours of the hub stand for all of them, and evenly spaced columns for those without support.
    for among_hub in range(1 if hub >= 0 else 0, -1, -1):
        pool = other.starts[hub + 1] - other.starts[hub] if among_hub else size
        width = scratch.places.size
        draws = min(pool, width if count < width else 0 if is_sure else min(width, question.most_scored // 4))
        for turn in range(draws):
            at = (random + turn * pool // draws) % pool
            b = int64(other.neighbours[other.starts[hub] + at]) if among_hub else first + at
            if scratch.shared[b] == 0 and not scratch.is_queued[b] and first <= b < first + size:
                count = _enqueue(scratch, count, b, pool / draws)
    return count, supported, hub >= 0


@inline
def _describe(
    own: GraphTerms,
    other: GraphTerms,
    question: Question,
    scratch: _Scratch,
    a: int,
    b: int,
    has_hubs: bool,
    afresh: bool,
) -> tuple[np.float32, ...]:
    """The features of a pair, from the sums and the column's edges to hubs, or ``afresh`` from all its edges."""
    shared = np.float32(0) if afresh else scratch.shared[b]
    earned = np.float32(0) if afresh else scratch.rewards[b]
    for f in range(other.starts[b], other.starts[b + 1] if has_hubs or afresh else 0):
        d = other.neighbours[f]
        if not (afresh or other.hubs[d]):
            break
        if scratch.carried[d] > 0 and (afresh or other.starts[d + 1] - other.starts[d] > question.cutoff):
            shared += scratch.carried[d]
            earned += np.float32(scratch.carried[d] * reward(own, other, int64(scratch.edge_to[d]), f))
    rows = question.row_traits
    columns = question.column_traits
    net = earned - rows[a, LOAD] - columns[b, LOAD]
    degree_gap = rows[a, LOG_DEGREE] - columns[b, LOG_DEGREE]
    return (
        net,  # `FEATURE_OF_THE_MODEL`
        net / np.sqrt(rows[a, MATCHED] + columns[b, MATCHED]),
        np.sqrt(shared * rows[a, INVERSE_ROOT] * columns[b, INVERSE_ROOT]),  # `FEATURE_OF_THE_COSINE`
        shared / np.sqrt(rows[a, MATCHED] * columns[b, MATCHED]),
        shared / columns[b, MATCHED],  # `FEATURE_OF_THE_COLUMN`
        columns[b, LOG_MATCHED],
        columns[b, LOG_DEGREE],
        columns[b, LOG_DEGREE] * columns[b, LOG_DEGREE],
        degree_gap * degree_gap,
    )


@inline
def _log_total(scratch: _Scratch, count: int) -> float:
    """The logarithm of the summed exponentials of the scores, each with its multiplicity."""
    peak = -1e30
    for s in range(count):
        score = scratch.scores[s] if scratch.multiplicities[s] > 0 else -1e30
        peak = score if score > peak else peak
    total = np.float32(1e-30)
    for s in range(count):
        total += scratch.multiplicities[s] * fast_exp(np.float32(min(scratch.scores[s] - peak, 0.0)))
    return peak + np.log(np.float64(total))


@inline_once
def _rank_row(
    own: GraphTerms, other: GraphTerms, question: Question, answer: Answer, scratch: _Scratch, place: int
) -> None:
    a = int64(np.uint32(question.rows[place]))
    reached = _carry_neighbours(own, question, scratch, a)
    count, supported, has_hubs = _fill_queue(own, other, question, scratch, place, reached)
    given = 0
    for s in range(question.given.shape[1]):
        given += question.given[place, s] >= 0
    for s in range(scratch.places.size):
        scratch.places[s] = -1
        scratch.priorities[s] = -np.inf
    for s in range(min(count, _PREFETCHED)):
        prefetch(question.column_traits, TRAITS * scratch.queue[s])
        prefetch(other.neighbours, other.starts[scratch.queue[s]])

    for s in range(count):
        b = int64(np.uint32(scratch.queue[s]))
        features = _describe(own, other, question, scratch, a, b, has_hubs, s < given and question.is_sure[a])
        by_edges = -question.column_traits[b, BARRED]
        for j in range(FEATURES):
            by_edges += question.coefficients[j] * features[j]
        if s < given and len(answer.features):
            for j in range(FEATURES):
                answer.features[place, s, j] = features[j]
        scratch.scores[s] = by_edges

    # The edge scores become logarithms of chances, which are at least those of an outlier, and then of odds.
    log_normaliser = _log_total(scratch, count) - np.log1p(-question.outlier_share)
    part = own.partitions[a]
    floor = np.log(question.outlier_share / (other.offsets[part + 1] - other.offsets[part]) + 1e-300)
    least = -np.inf  # of the priorities that are kept
    for s in range(count):
        b = int64(np.uint32(scratch.queue[s]))
        score = max(scratch.scores[s] - log_normaliser, floor - question.column_traits[b, BARRED])
        if question.with_sources:
            score += node_score(own, other, a, b) + scratch.listed[b]
        scratch.scores[s] = score
        if scratch.multiplicities[s] > 0:
            priority = max(score - question.column_traits[b, TAKEN], -_FORCED / 2) + _FORCED * (s < given)
            if priority > least:
                offer(scratch.places, scratch.priorities, s, priority)
                least = scratch.priorities[-1]

    for s in range(scratch.places.size):
        best = scratch.places[s]
        answer.columns[place, s] = scratch.queue[best] if best >= 0 else -1
        answer.log_odds[place, s] = max(scratch.scores[best], _LOWEST) if best >= 0 else -np.inf
        if best >= 0:
            scratch.multiplicities[best] -= 1
    answer.log_rest[place] = max(_log_total(scratch, count), _LOWEST)

    for s in range(reached):
        scratch.carried[scratch.reached[s]] = 0
    for s in range(supported):
        column = np.uint32(scratch.supported[s])
        scratch.shared[column] = scratch.rewards[column] = 0
    for s in range(count):
        column = np.uint32(scratch.queue[s])
        scratch.listed[column] = scratch.is_queued[column] = 0


@Parallel
def rank(chunk: int, chunks: int, own: GraphTerms, other: GraphTerms, question: Question, answer: Answer) -> None:
    """The best columns of each of the question's rows."""
    m = other.partitions.size
    room = m + question.given.shape[1] + 1
    width = answer.columns.shape[1]
    scratch = _Scratch(
        np.zeros(m, np.float32),
        np.zeros(m, np.float32),
        np.zeros(m, np.float32),
        np.zeros(m, np.int32),
        np.zeros(m, np.float32),
        np.empty(m, np.int32),
        np.empty(m, np.int32),
        np.empty(room, np.int32),
        np.empty(room, np.int32),
        np.empty(room, np.float32),
        np.empty(room),
        np.empty(width, np.int32),
        np.empty(width),
    )
    low, high = span(chunk, chunks, question.rows.size)
    for place in range(low, high):
        _prefetch_context(own, question, scratch, place)
        _rank_row(own, other, question, answer, scratch, place)


@lean
def exchange_messages(columns: Array, odds: Array, alone: Array, demands: Array, before: Array, after: Array) -> None:
    """One round of belief propagation on matchings (Williams and Lau, 2014), in which no two rows share a column.

    ``demands[a, s]`` is the odds that row ``a`` would take its column ``s`` if that were free. ``before`` holds their
    sum for each column, and ``after`` receives the new sums. ``alone`` is each row's odds of taking none.
    """
    for a in range(len(columns)):
        total = np.float64(alone[a])
        for s in range(columns.shape[1]):
            demands[a, s] = odds[a, s] / (1 + max(before[columns[a, s]] - demands[a, s], 0.0))
            total += demands[a, s]
        for s in range(columns.shape[1]):
            demands[a, s] = odds[a, s] / max(total - demands[a, s], alone[a])
            after[columns[a, s]] += demands[a, s]
