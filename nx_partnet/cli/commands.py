"""What each command does."""

import io
import itertools
import json
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from .. import metrics
from ..adapters import dispatch
from ..adapters.graph import to_graph
from ..adapters.hypergraph import memberships
from ..api import alignment, distances, exact
from ..drawing.pairs import draw_alignment
from ..io import side_tables, writing
from ..learning import many
from ..model import checks
from ..results.alignment import namesakes_of, pairs_of
from ..results.summary import in_words, stages
from . import outputs
from .comparison import Comparison
from .inputs import Inputs

_COLUMNS = ("source", "target", "confidence")
_MANY_QUERIES = 20


def _solver_options(arguments: Namespace) -> dict[str, Any]:
    names = ("method", "epsilon", "step", "unbalanced", "mass", "max_iter", "tol", "sparse", "seed", "progress")
    return {name: getattr(arguments, name) for name in (*names, "effort", "edge_attr")}


def _comparison_options(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("node_attr", "edge_attr", "alpha", "representation", "effort")}


def _picture(path: str | None, draw: Callable[..., object], levels: int = 1) -> dict[str, bytes]:
    """Render a picture for this path, if there is one. ``draw`` takes the axes as ``ax``."""
    if not path:
        return {}
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 6 if levels == 1 else 5 * levels), layout="constrained")
    draw(ax=figure.subplots())
    out = io.BytesIO()
    figure.savefig(out, format=Path(path).suffix.lower()[1:], dpi=110)
    return {path: out.getvalue()}


def _changes(comparison: Comparison) -> writing.Cells:
    def cell(value: Any) -> Any:
        if isinstance(value, tuple):
            return json.dumps(value, ensure_ascii=False, default=str)
        return "" if value != value else value

    table = comparison.columns | {"confidence": comparison.columns["confidence"].round(4)}
    return [list(table), *zip(*(map(cell, column.tolist()) for column in table.values()))]


def align(arguments: Namespace) -> None:
    paths = [arguments.first, arguments.second]
    tables = [arguments.known, arguments.similarity, *(arguments.attributes or ())]
    written = [arguments.output, arguments.hyperedge_output, arguments.changes, arguments.save]
    outputs.check(written, paths + tables, arguments.plot, arguments.report)
    if arguments.top_k is not None:
        checks.count(arguments.top_k, "--top-k")
    inputs = Inputs(arguments, paths)
    sides = inputs.sides
    if arguments.hyperedge_output and len(sides[0].elements) == 1:
        raise ValueError("--hyperedge-output needs hypergraphs; see --format")
    options = inputs.node_options() | _solver_options(arguments)
    options |= {
        name: getattr(arguments, name) for name in ("names", "cell_attr", "many_to_one", "min_confidence", "levels")
    }
    if arguments.known:
        options["known"] = inputs.table(arguments.known, side_tables.read_pairs, False)
    if arguments.similarity:
        options["similarity"] = dict(inputs.table(arguments.similarity, side_tables.read_pairs, True))
    shapes = inputs.shapes()
    if shapes and (arguments.changes or arguments.report):
        raise ValueError("--changes and --report apply to graphs and hypergraphs, not to shapes; use --plot")
    result = alignment.align(*(shapes or sides), **options)
    if arguments.top_k is None:
        rows = [(u, v, round(result.confidence[u], 4)) for u, v in result.mapping.items()]
    else:
        rows = [(u, v, round(chance, 4)) for u, listed in result.top_k(arguments.top_k).items() for v, chance in listed]
    comparison = Comparison(sides, result)
    draw = partial(draw_alignment, shapes[0], shapes[1], result) if shapes else comparison.draw
    others = _picture(arguments.plot, draw, arguments.levels)
    if arguments.hyperedge_output:
        edges = [(e, f, round(chance, 4)) for e, f, chance in pairs_of(result, 1)]
        others[arguments.hyperedge_output] = writing.as_bytes([_COLUMNS, *edges], arguments.hyperedge_output)
    if arguments.changes:
        others[arguments.changes] = writing.as_bytes(_changes(comparison), arguments.changes)
    if arguments.report:
        from .report import page

        others[arguments.report] = page(paths, inputs.summaries, comparison)
    inputs.tell()
    outputs.write([_COLUMNS, *rows], arguments.output, others, arguments.save, result)
    if arguments.verbose:
        print(*stages(result.trace), sep="\n", file=sys.stderr)
    verdict = in_words(result, [len(side.elements[0]) for side in sides], namesakes_of(result))
    print(result, *verdict, sep="\n", file=sys.stderr)


def align_many(arguments: Namespace) -> None:
    outputs.check([arguments.output], [*arguments.files, arguments.known, *(arguments.attributes or ())])
    inputs = Inputs(arguments, arguments.files)
    options = inputs.node_options()
    options |= {name: getattr(arguments, name) for name in ("edge_attr", "effort", "sparse", "seed", "progress")}
    known = arguments.known and inputs.table(arguments.known, side_tables.read_groups)
    result = many.align_many(inputs.sides, known=known, n_jobs=arguments.jobs, **options)
    rows = [[*map(group.get, result.networks), round(c, 4)] for group, c in zip(result.groups, result.confidence)]
    inputs.tell()
    outputs.write([[*arguments.files, "confidence"], *rows], arguments.output, {})
    print(result, file=sys.stderr)


def _exact_question(arguments: Namespace) -> tuple[Inputs, dict[str, Any]]:
    paths = [arguments.first, arguments.second]
    outputs.check([arguments.output], [*paths, *(arguments.attributes or ())])
    columns = [name for name in arguments.edge_attr or () if name != "weight"]  # that is whatever was read as weight
    inputs = Inputs(Namespace(**vars(arguments) | {"edge_attr": columns or None}), paths)
    node_attr = inputs.node_options()["node_attr"]
    return inputs, {"node_attr": node_attr, "edge_attr": arguments.edge_attr, "timeout": arguments.timeout}


def same(arguments: Namespace) -> int:
    inputs, options = _exact_question(arguments)
    mapping = exact.isomorphism(*inputs.sides, **options)
    inputs.tell()
    outputs.write([_COLUMNS[:2], *(mapping or {}).items()], arguments.output, {})
    print(f"The networks are {'not ' if mapping is None else ''}isomorphic.", file=sys.stderr)
    return int(mapping is None)


def find(arguments: Namespace) -> int:
    limit = checks.count(arguments.limit, "--limit", 0) or None
    inputs, options = _exact_question(arguments)
    places = exact.find_pattern(*inputs.sides, induced=arguments.induced, **options)
    rows = [list(place.values()) for place in itertools.islice(places, limit)]
    inputs.tell()
    outputs.write([inputs.sides[0].elements[0], *rows], arguments.output, {})
    more = ", and there may be more; raise --limit to see them" if len(rows) == limit else ""
    print(f"Places found: {len(rows):,}{more}.", file=sys.stderr)
    return int(not rows)


def distance(arguments: Namespace) -> None:
    outputs.check([], paths := [arguments.first, arguments.second])
    inputs = Inputs(arguments, paths)
    options = _solver_options(arguments) | _comparison_options(arguments)
    value = distances.distance(*(inputs.shapes() or inputs.sides), p=arguments.p, **options)
    inputs.tell()
    outputs.write(f"{value:.10g}\n", None, {})


def search(arguments: Namespace) -> None:
    from ..io.collections import read_collection
    from ..learning.neighbours import NearestNetworks

    outputs.check([arguments.output], [arguments.query, arguments.collection])
    count = checks.count(arguments.k, "-k")
    queries = read_collection(arguments.query)
    members = read_collection(arguments.collection)
    progress = len(queries) > _MANY_QUERIES if arguments.progress is None else arguments.progress
    options = _comparison_options(arguments) | {"n_jobs": arguments.jobs, "random_state": arguments.seed}
    model = NearestNetworks(min(count, len(members)), metric=arguments.metric, progress=progress, **options)
    found, indices = model.fit(members).kneighbors(queries)
    rows = [
        (
            query,
            rank + 1,
            int(index),
            getattr(members[index], "graph", {}).get("file", ""),
            float(f"{found[query, rank]:.10g}"),
        )
        for (query, rank), index in np.ndenumerate(indices)
    ]
    outputs.write([("query", "rank", "index", "file", "distance"), *rows], arguments.output, {})
    print(f"{arguments.collection}: {len(members):,} networks, numbered from 0", file=sys.stderr)


def barycenter(arguments: Namespace) -> None:
    from ..geometry.barycenter import barycenter as average

    outputs.check([arguments.output, arguments.save], arguments.files)
    threshold = checks.number(arguments.threshold, "--threshold", ends="[)")
    support = [int(word) if word.isdecimal() else word for word in arguments.support]
    inputs = Inputs(arguments, arguments.files)
    mean, losses = average(
        inputs.sides,
        weights=arguments.weights,
        support=support[0] if len(support) == 1 else support,
        seed=arguments.seed,
        n_jobs=arguments.jobs,
        progress=arguments.progress,
        return_history=True,
    )
    inputs.tell()
    text: writing.Cells | str
    if len(mean.sizes) == 1:
        edges = to_graph(mean, threshold=threshold).edges(data="weight")
        text = [("source", "target", "weight"), *((u, v, float(f"{weight:.10g}")) for u, v, weight in edges)]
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
    outputs.write(text, arguments.output, {}, arguments.save, mean)
    print(f"{mean}, at a mean squared distance of {losses[-1]:.4g}", file=sys.stderr)


def demo(arguments: Namespace) -> None:
    outputs.check([], [], arguments.plot)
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
    outputs.write("", None, _picture(arguments.plot, Comparison([dispatch.read(G), dispatch.read(H)], result).draw))


def compile(arguments: Namespace) -> None:
    from .warming import compile_all

    start, folder = time.perf_counter(), compile_all()
    print(f"All kernels are in {folder}, after {time.perf_counter() - start:.0f} s.")
