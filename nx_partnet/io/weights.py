"""Which attribute of a file's edges is their weight."""

from dataclasses import replace

import numpy as np

from ..adapters.edge_list import EdgeList
from ..adapters.tabular import headings
from ..adapters.tabular.repeats import merged
from ..model.checks import Array
from . import spelling
from .hints import Hints, remark


def _as_numbers(values: Array) -> Array:
    """Convert the values to numbers if possible, because some formats hold all values as text."""
    if values.dtype != object or not all(value is None or isinstance(value, str | int | float) for value in values):
        return values
    texts = ["" if value is None else str(value).strip() for value in values]
    try:
        return spelling.numbers(texts, None, str) if spelling.are_numbers(texts) else values
    except ValueError:
        return values


def settled(edges: EdgeList, hints: Hints) -> EdgeList:
    """Choose the weights among a graph's attributes, and drop its direction if asked to."""
    held, used = dict(edges.attributes), hints.edge_attr or ()
    numeric = {name: values for name in held if (values := _as_numbers(held[name])).dtype != object}
    if hints.weight is None:
        full = [name for name, values in numeric.items() if name not in used and (values == values).all()]
        called = [name for name in held if headings.plain(name) == "weight"]
        name = headings.weight_among(called or [*full, *(n for n in numeric if headings.plain(n) in headings.WEIGHTS)])
    elif (name := None if hints.weight == "none" else hints.weight) and name not in held:
        raise ValueError(f"no edge has the attribute {name!r} that --weight names; they have {list(held) or 'none'}")
    if name is None:
        held.pop("weight", None)
    elif name not in numeric or np.isinf(numeric[name]).any():
        raise ValueError(f"the edges' {name!r} is not always a finite number; see --weight")
    else:
        held[name] = held["weight"] = numeric[name]
    remark(f"weight {name!r}" if name else "no weight" + " (see --weight)" * bool(numeric and not hints.weight))
    edges = replace(edges, attributes=held)
    if hints.directed is False and edges.directed:
        rule = "sum" if hints.sum_repeats else "once"
        return merged(replace(edges, directed=False), used, rule, lambda row: f"edge {row + 1}")  # type: ignore[arg-type]
    return edges
