"""The schema of a saved result: its keys, what each holds, and how older versions are brought up to date."""

from collections.abc import Hashable, Sequence
from typing import Any, TypedDict

import numpy as np

from ..model import checks
from ..model.checks import Array, Matrix

Names = Sequence[Hashable]


class Saved(TypedDict):
    """What a result stores. Lists have an entry for each partition. Never rename a key, since files hold them."""

    couplings: list[Matrix]
    objective: float
    losses: dict[str, float]
    converged: bool
    history: list[float]
    gap: float | None
    elements: list[tuple[Names, Names]]
    measures: list[tuple[Array, Array]]
    given_matches: list[Array] | None  # each row's column or -1, if the solver rounded the couplings itself
    given_chances: list[Matrix] | None
    links: list[tuple[Matrix, Matrix] | None]  # the blocks from each partition to the next
    typed: bool  # whether all partitions hold nodes
    evidence: float | None  # this and the next four are new in version 2
    overlap: float | None
    contradicted: list[Hashable] | None
    edge_types: dict[Hashable, dict[Hashable, Hashable]]
    degrees: list[Array] | None  # per network, of the nodes; `changes` knows the networks again by them
    sources: dict[Hashable, float] | None  # this and the rest are new in version 3
    questions: Array | None  # nodes of the first network, numbered through their partitions, the most telling first
    namesakes: int  # nodes whose names are in both networks, and were not used


def restore(content: dict[str, Any], version: int) -> Saved:
    """Upgrade a file's content to the current schema, and check that its parts agree with each other."""
    if version < 2:
        content = content | dict.fromkeys(("evidence", "overlap", "contradicted", "degrees")) | {"edge_types": {}}
    if version < 3:
        content = content | {"sources": None, "questions": None, "namesakes": 0}
    saved: Any = {key: content[key] for key in Saved.__annotations__}
    shapes = [(len(sources), len(targets)) for sources, targets in saved["elements"]]
    checks.couplings(saved["couplings"], "the coupling", shapes)
    checks.matrices(saved["given_chances"], "the confidence", shapes)
    optional = [saved[key] or 0 for key in ("gap", "evidence", "overlap")]
    checks.numbers([saved["objective"], *saved["losses"].values(), *saved["history"], *optional], "the losses")
    if not set(saved["contradicted"] or ()) <= {
        name for names, _ in saved["elements"] if saved["contradicted"] for name in names
    }:
        raise ValueError("a contradicted node is not among its elements")
    if not all(isinstance(table, dict) for table in saved["edge_types"].values()):
        raise ValueError("the edge types are not dicts")
    counts = np.sum(shapes if saved["typed"] else shapes[:1], axis=0)
    checks.count(saved["namesakes"], "the number of namesakes", 0)
    if saved["sources"] is not None:
        checks.numbers(list(saved["sources"].values()), "the sources")
    if (asked := saved["questions"]) is not None and (
        asked.ndim != 1 or asked.dtype.kind != "i" or ((asked < 0) | (asked >= counts[0])).any()
    ):
        raise ValueError("the questions do not fit the nodes")
    if saved["degrees"] is not None:
        lengths = [checks.numbers(side, "the degrees").shape for side in saved["degrees"]]
        if lengths != [(n,) for n in counts]:
            raise ValueError("the degrees do not fit the nodes")
    for i, (n, m) in enumerate(shapes):
        for side, size in enumerate((n, m)):
            checks.names(saved["elements"][i][side], "the elements", size)
            checks.weights(saved["measures"][i][side], "a measure", size)
            if i and (link := saved["links"][i - 1]):
                checks.matrix(link[side], "a level's members", (shapes[i - 1][side], size))
        if saved["given_matches"] is not None:
            match = saved["given_matches"][i]
            if match.shape != (n,) or match.dtype.kind != "i" or not -1 <= match.min() <= match.max() < m:
                raise ValueError(f"the matching of partition {i} does not fit its elements")
    return saved
