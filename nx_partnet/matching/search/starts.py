"""The table of all ways to propose matchings, by the names that plans and traces use."""

from collections.abc import Callable

from ...exact import symmetry
from ...model.checks import Array
from ...model.couplings import assign
from ...transport.descent import polish
from ..chain import Chain
from ..plan import FOR_HYPEREDGES, Start
from . import annealing, core, patterns, propagation, repair, seeds, trees
from .state import Search


def _given(search: Search, start: Start) -> list[Array]:
    """Propose the user's ``init``, rounded to a matching, and any matchings that the caller supplied."""
    init = search.model.problem.init
    rounded = [search.pair.merge([assign(coupling) for coupling in init])] if init else []
    return search.supplied + rounded


def _sources(search: Search, start: Start) -> list[Array]:
    return [] if search.by_sources is None or search.by_sources.max() < 0 else [search.by_sources]


def _comembership(search: Search, start: Start) -> list[Array]:
    """Propose the likely pairs of nodes, and grow the pairs of hyperedges while those nodes are held fixed."""
    assert search.seeds is not None
    seeds = search.pair.with_known(search.seeds)
    terms = search.fit(seeds, FOR_HYPEREDGES.bias).with_fixed(seeds)
    return [Chain(terms, seeds, search.rng, search.budget).climb([FOR_HYPEREDGES], search.model.prior)]


def _known_pairs(search: Search, start: Start) -> list[Array]:
    return [search.pair.known[0]] if search.pair.known[0].max() >= 0 else []


def _assignment(search: Search, start: Start) -> list[Array]:
    """Propose the solution of the linear assignment problem that networks without blocks pose."""
    couplings = polish(search.model.relaxation(True), None).couplings
    return [search.pair.merge([assign(coupling) for coupling in couplings])]


def _isomorphism(search: Search, start: Start) -> list[Array]:
    """Propose an isomorphism of the edges alone, which may exist although the attributes differ."""
    match = symmetry.isomorphism(search.model.problem.distortion, search.pair, search.rng)
    return [] if match is None else [match]


PROPOSERS: dict[str, Callable[[Search, Start], list[Array]]] = {
    "given": _given,
    "sources": _sources,
    "seeds from co-membership": _comembership,
    "known pairs": _known_pairs,
    "assignment": _assignment,
    "isomorphism of the edges": _isomorphism,
    "embedding": patterns.embeddings,
    "annealing": annealing.anneal,
    "core": core.anneal_core,
    "repair": repair.repair,
    "self-symmetry": annealing.self_symmetries,
    "mirror image": annealing.mirror_images,
    "belief propagation": propagation.propagate,
    "trees": trees.by_trees,
    "signatures": seeds.by_signatures,
    "structural signatures": seeds.by_structural_signatures,
    "landmarks": seeds.by_landmarks,
}
HONOUR_EXCLUSION = {"annealing", "signatures", "structural signatures"}
