"""A partial matching, with the bookkeeping that lets one node change its partner in time linear in its degree."""

from typing import NamedTuple

from ..runtime.compiling import Array, inline, int64, lean
from .score import GraphTerms


class GraphState(NamedTuple):
    """One graph's part of a matching."""

    partners: Array  # per node: its partner, or -1
    loads: Array  # per node: the summed costs of its edges to matched nodes
    order: Array  # each partition's nodes, the free ones first, so that either kind can be drawn at random
    places: Array  # per node: where it is in ``order``
    free: Array  # per partition: how many nodes have no partner
    settled: Array  # per node: whether it was all but sure of its partner when it was last visited
    rests: Array  # per node: for how many more sweeps it is not visited


@lean
def prepare(graph: GraphTerms, state: GraphState) -> None:
    """Derive the rest of a state from its partners."""
    for part in range(state.free.size):
        front = graph.offsets[part]
        back = graph.offsets[part + 1]
        for a in range(graph.offsets[part], graph.offsets[part + 1]):
            if state.partners[a] < 0:
                state.places[a] = front
                front += 1
            else:
                back -= 1
                state.places[a] = back
            state.order[state.places[a]] = a
            load = 0.0
            for e in range(graph.starts[a], graph.starts[a + 1]):
                if state.partners[graph.neighbours[e]] >= 0:
                    load += graph.costs[e]
            state.loads[a] = load
        state.free[part] = front - graph.offsets[part]


@inline
def _set_partner(graph: GraphTerms, state: GraphState, a: int, b: int) -> None:
    was_matched = state.partners[a] >= 0
    state.partners[a] = b
    if was_matched == (b >= 0):
        return
    sign = -1 if was_matched else 1
    for e in range(graph.starts[a], graph.starts[a + 1]):
        state.loads[graph.neighbours[e]] += sign * graph.costs[e]
    # The node crosses the border between the free and the matched, by changing places with the node next to it.
    part = graph.partitions[a]
    border = graph.offsets[part] + state.free[part] - (0 if was_matched else 1)
    displaced = state.order[border]
    state.order[state.places[a]] = displaced
    state.places[displaced] = state.places[a]
    state.order[border] = a
    state.places[a] = border
    state.free[part] -= sign


@inline
def _reassign(own: GraphTerms, other: GraphTerms, ours: GraphState, theirs: GraphState, a: int, v: int) -> None:
    """Give row ``a`` the free column ``v``, or no partner if that is -1."""
    b = int64(ours.partners[a])
    if b >= 0:
        _set_partner(other, theirs, b, int64(-1))
    if v >= 0:
        _set_partner(other, theirs, v, a)
    _set_partner(own, ours, a, v)


@inline
def swap(ours: GraphState, theirs: GraphState, a: int, v: int) -> None:
    """Give the matched row ``a`` the taken column ``v``, whose row gets ``a``'s column in return."""
    b = ours.partners[a]
    c = theirs.partners[v]
    ours.partners[a] = v
    theirs.partners[v] = a
    ours.partners[c] = b
    theirs.partners[b] = c


@inline
def make_move(own: GraphTerms, other: GraphTerms, ours: GraphState, theirs: GraphState, a: int, v: int) -> None:
    """Give row ``a`` the column ``v``, by a swap if that is taken, or no partner if it is -1."""
    if v >= 0 and theirs.partners[v] >= 0:
        swap(ours, theirs, a, v)
    else:
        _reassign(own, other, ours, theirs, a, v)
