"""Files as other programs export them, against their right readings."""

import json
import re
from collections import Counter

import networkx as nx
import pytest

import nx_partnet as pn
from nx_partnet.io import lists


def weights(edges, directed):
    total = Counter()
    for u, v, weight in edges:
        total[(u, v) if directed else frozenset((u, v))] += weight
    return dict(total)


def fault(G, expected):
    if G.is_directed() != expected["directed"]:
        return "direction"
    if "counts" in expected:
        return None if [len(G), G.number_of_edges()] == expected["counts"] and nx.is_bipartite(G) else "counts"
    if set(G) != set(expected["nodes"]):
        return "nodes"
    found = weights(G.edges(data="weight", default=1), G.is_directed())
    if found != pytest.approx(weights(expected["edges"], G.is_directed())):
        return "weights"
    if G.number_of_edges() != len(expected["edges"]):
        return "parallel edges"
    if "types" in expected:
        typed = Counter((frozenset(edge[:2]), kind) for edge, kind in zip(expected["edges"], expected["types"]))
        for name in ("interaction", "layer"):
            if typed == Counter((frozenset((u, v)), kind) for u, v, kind in G.edges(data=name)):
                return None
        return "types"
    return None


@pytest.mark.parametrize("worth_arrow", [0, 10**9])
def test_networks(cases, monkeypatch, worth_arrow):
    monkeypatch.setattr(lists, "WORTH_ARROW", worth_arrow)
    expected = json.loads((cases / "files" / "expected.json").read_text())
    faults = {name: fault(pn.read(cases / "files" / name), right) for name, right in expected.items()}
    assert len(faults) > 50
    assert {name: found for name, found in faults.items() if found} == {}


def test_other_formats(cases):
    folder = cases / "formats"
    for name, right in json.loads((folder / "expected.json").read_text()).items():
        try:
            G = pn.read(folder / name)
        except ValueError as error:
            assert right.get("may_refuse"), error
            G = pn.read(folder / name, format=re.search(r"--format (\w+)", str(error))[1])
        assert fault(G, right) is None, name


def test_tables_of_attributes(cases):
    for name, right in json.loads((cases / "tables" / "expected.json").read_text()).items():
        G = pn.read(cases / "tables" / right["network"], attributes=cases / "tables" / name)
        assert set(G) == set(right["nodes"])
        for column, said in right["columns"].items():
            values = nx.get_node_attributes(G, column)
            assert set(G) - set(values) == set(said["missing"]), (name, column)
            assert {isinstance(value, str) for value in values.values()} == {said["kind"] == "category"}
