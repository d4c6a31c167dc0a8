"""What each command does."""

import io
import json
import os
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from .. import metrics
from ..adapters.graph import to_graph
from ..adapters.hypergraph import memberships
from ..adapters.relations import Relations
from ..api import alignment, changes, distances, many
from ..io import lists
from ..io.networks import naming, read_network
from ..io.tables import as_csv
from ..io.text import Hints, decode, read_bytes
from ..model import archive, checks
from ..result import Alignment, pairs_of
from .summary import in_words

_COLUMNS = ("source", "target", "confidence")
_LARGE = 20_000  # elements; from here on a run takes long enough to show progress


def _read(arguments: Namespace, paths: Sequence[str]) -> list[Relations]:
    hints = Hints(**{field.name: getattr(arguments, field.name) for field in fields(Hints)})
    sides = [read_network(path, hints) for path in paths]
    for path, side in zip(paths, sides):
        if not side.elements[0]:
            raise ValueError(f"{path}: the network is empty: it has no nodes")
    if arguments.progress is None:
        arguments.progress = sum(len(side.elements[0]) for side in sides) > _LARGE
    return sides


def _solver_options(arguments: Namespace) -> dict[str, Any]:
    names = ("method", "epsilon", "step", "unbalanced", "mass", "max_iter", "tol", "sparse", "seed", "progress")
    return {name: getattr(arguments, name) for name in (*names, "effort", "edge_attr")}


def _check_outputs(outputs: Sequence[str | None], inputs: Sequence[str | None], plot: str | None = None) -> None:
    """Fail before the work, not after it."""
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, [*outputs, plot]):
        if os.path.isdir(path) or not Path(path).resolve().parent.is_dir():
            raise ValueError(f"cannot write {path}: it is a folder, or its folder does not exist")
        if os.path.realpath(path) in taken:
            raise ValueError(f"{path} is named twice, and would be overwritten")
        taken.add(os.path.realpath(path))
    if plot:
        checks.choice(Path(plot).suffix.lower(), "kind of picture", (".png", ".pdf", ".svg", ".jpg"))
        checks.extra("matplotlib.figure", "plot")


def _write(text: str, output: str | None, others: dict[str, bytes], save: str | None = None, saved: Any = None) -> None:
    """No file takes its place until all of them are written."""
    with ExitStack() as stack:
        for path, content in (others | ({output: text.encode()} if output else {})).items():
            stack.enter_context(archive.replacing(path)).write(content)
        if save:
            saved.save(save)
    if not output:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        sys.stdout.write(text)


def _picture(path: str | None, G: Any, H: Any, result: Alignment, levels: int = 1) -> dict[str, bytes]:
    if not path:
        return {}
    from matplotlib.figure import Figure

    from ..drawing.matches import draw_alignment, draw_levels

    figure, out = Figure(figsize=(12, 6 if levels == 1 else 5 * levels), layout="constrained"), io.BytesIO()
    (draw_alignment if levels == 1 else draw_levels)(G, H, result, ax=figure.subplots())
    figure.savefig(out, format=Path(path).suffix.lower()[1:], dpi=110)
    return {path: out.getvalue()}


def _side_table(arguments: Namespace, path: str, read: Callable[..., Any], *more: Any) -> Any:
    with naming(path):
        hints = Hints(decimal=arguments.decimal, comment=arguments.comment)
        return read(decode(read_bytes(path), arguments.encoding), hints, *more)


def _attributes(arguments: Namespace, sides: list[Relations]) -> dict[str, Any]:
    """Attach the tables of attributes to ``sides``, and return the options that name them."""
    names, tables = arguments.node_attr, arguments.attributes or ()
    if tables and len(tables) != len(sides):
        raise ValueError(f"--attributes needs a table for each of the {len(sides)} networks, not {len(tables)}")
    for side, path in enumerate(tables):
        records = _side_table(arguments, path, lists.read_attributes, sides[side], side)
        sides[side] = replace(sides[side], records=[records, [{}] * len(sides[side].elements[-1])].__getitem__)
        names = names or [name for name in records[0] if name != arguments.node_type] or None
    return {"node_attr": names, "node_type": arguments.node_type}


def _changes(sides: Sequence[Relations], result: Alignment) -> bytes:
    def cell(value: Any) -> Any:
        if isinstance(value, tuple):
            return json.dumps(value, ensure_ascii=False, default=str)
        return "" if value != value else value

    table = changes.columns(sides[0], sides[1], result, "weight", changes.TRUSTED)
    table["confidence"] = table["confidence"].round(4)
    return as_csv([list(table), *zip(*(map(cell, column.tolist()) for column in table.values()))]).encode()


def align(arguments: Namespace) -> None:
    paths = [arguments.first, arguments.second]
    tables = [arguments.known, arguments.similarity, *(arguments.attributes or ())]
    outputs = [arguments.output, arguments.hyperedge_output, arguments.changes, arguments.save]
    _check_outputs(outputs, paths + tables, arguments.plot)
    if arguments.top_k is not None:
        checks.count(arguments.top_k, "--top-k")
    sides = _read(arguments, paths)
    if arguments.hyperedge_output and len(sides[0].elements) == 1:
        raise ValueError("--hyperedge-output needs hypergraphs; see --format")
    options = _attributes(arguments, sides) | _solver_options(arguments)
    options |= {"min_confidence": arguments.min_confidence, "levels": arguments.levels}
    if arguments.known:
        options["known"] = _side_table(arguments, arguments.known, lists.read_pairs, sides, False)
    if arguments.similarity:
        options["similarity"] = dict(_side_table(arguments, arguments.similarity, lists.read_pairs, sides, True))
    result = alignment.align(*sides, **options)
    if arguments.top_k is None:
        rows = [(u, v, round(result.confidence[u], 4)) for u, v in result.mapping.items()]
    else:
        rows = [(u, v, round(chance, 4)) for u, listed in result.top_k(arguments.top_k).items() for v, chance in listed]
    others = _picture(arguments.plot, sides[0], sides[1], result, arguments.levels)
    if arguments.hyperedge_output:
        edges = [(e, f, round(chance, 4)) for e, f, chance in pairs_of(result, 1)]
        others[arguments.hyperedge_output] = as_csv([_COLUMNS, *edges]).encode()
    if arguments.changes:
        others[arguments.changes] = _changes(sides, result)
    _write(as_csv([_COLUMNS, *rows]), arguments.output, others, arguments.save, result)
    print(result, *in_words(result, sides), sep="\n", file=sys.stderr)


def align_many(arguments: Namespace) -> None:
    _check_outputs([arguments.output], [*arguments.files, arguments.known, *(arguments.attributes or ())])
    sides = _read(arguments, arguments.files)
    options = _attributes(arguments, sides)
    options |= {name: getattr(arguments, name) for name in ("edge_attr", "effort", "sparse", "seed", "progress")}
    known = arguments.known and _side_table(arguments, arguments.known, lists.read_groups, sides)
    result = many.align_many(sides, known=known, n_jobs=arguments.jobs, **options)
    rows = [[*map(group.get, result.networks), round(c, 4)] for group, c in zip(result.groups, result.confidence)]
    _write(as_csv([[*arguments.files, "confidence"], *rows]), arguments.output, {})
    print(result, file=sys.stderr)


def distance(arguments: Namespace) -> None:
    sides = _read(arguments, [arguments.first, arguments.second])
    print(f"{distances.distance(*sides, p=arguments.p, **_solver_options(arguments)):.10g}")


def barycenter(arguments: Namespace) -> None:
    from ..geometry.barycenter import barycenter as average

    _check_outputs([arguments.output, arguments.save], arguments.files)
    threshold = checks.number(arguments.threshold, "--threshold", ends="[)")
    support = [int(word) if word.isdecimal() else word for word in arguments.support]
    mean, losses = average(
        _read(arguments, arguments.files),
        weights=arguments.weights,
        support=support[0] if len(support) == 1 else support,
        seed=arguments.seed,
        n_jobs=arguments.jobs,
        progress=arguments.progress,
        return_history=True,
    )
    if len(mean.sizes) == 1:
        edges = to_graph(mean, threshold=threshold).edges(data="weight")
        text = as_csv([("source", "target", "weight"), *((u, v, float(f"{weight:.10g}")) for u, v, weight in edges)])
    else:
        directed = (1, 0) in mean.blocks
        cells = [
            {"edge": edge, "node": node, "weight": weight} | ({"direction": end} if directed else {})
            for end in ("tail", "head")
            for edge, node, weight in memberships(mean, threshold, end == "head")
        ]
        kind = "directed" if directed else "undirected"
        text = (
            json.dumps(
                {"network-type": kind, "nodes": [{"node": name} for name in mean.elements[0]], "incidences": cells}
            )
            + "\n"
        )
    _write(text, arguments.output, {}, arguments.save, mean)
    print(f"{mean}, at a mean squared distance of {losses[-1]:.4g}", file=sys.stderr)


def demo(arguments: Namespace) -> None:
    _check_outputs([], [], arguments.plot)
    rng = np.random.default_rng(checks.seed(arguments.seed))
    G = nx.powerlaw_cluster_graph(150, 3, 0.3, seed=arguments.seed)
    truth, edges = dict(zip(G, (f"n{place}" for place in rng.permutation(len(G))))), list(G.edges)
    H = nx.Graph()
    H.add_nodes_from(sorted(truth.values()))
    H.add_edges_from((truth[edges[e][0]], truth[edges[e][1]]) for e in rng.permutation(len(edges))[len(edges) // 10 :])
    print(
        f"Aligning a graph of {len(G)} nodes and {len(edges)} edges with a shuffled copy that lacks 10% of them.",
        flush=True,
    )
    start = time.perf_counter()
    result = alignment.align(G, H, seed=arguments.seed)
    print(f"Nodes matched correctly: {metrics.node_correctness(result, truth):.1%}")
    kept, most = (metrics.edge_correctness(G, H, matching) for matching in (result, truth))
    print(f"Edges kept: {kept:.1%}, where the true matching keeps {most:.1%}")
    print(f"Time, with loading the kernels: {time.perf_counter() - start:.1f} s")
    _write("", None, _picture(arguments.plot, G, H, result))
