"""The manual's examples run, and its reference is complete."""

import inspect
import re
from pathlib import Path

import pytest

import nx_partnet as pn
import pages

ROOT = Path(__file__).parents[2]
TUTORIALS = [page for page in pages.PAGES if page.parent.name == "tutorials"]
GUIDES = [page for page in pages.PAGES if page not in TUTORIALS and "```python" in page.read_text(encoding="utf-8")]

# What each tutorial's text claims, in the names of its code.
CLAIMS = {
    "files": [
        "all(badge[u] == v for u, v, chance in matches.to_numpy() if chance > 0.9)",
        "{'kept', 'lost', 'gained', 'undecided'} == set(table['status'])",
    ],
    "trust": [
        "unrelated.evidence < 0 and result.evidence > 10 and abs(result.overlap - len(truth)) < 8",
        "sum(result.confidence.values()) < 0.8 * len(truth)",
        "pn.metrics.node_correctness(settled, truth) > 0.95",
    ],
    "many": [
        "share_right(plain.mapping, G, H) < 0.5 and share_right(typed.mapping, G, H) > 0.95",
        "typed.edge_types['kind'] == spanish",
        "share_right(groups.mapping(2021, 2025), surveys[2021], surveys[2025]) > 0.95",
    ],
    "hypernetx": [
        "pn.metrics.node_correctness(women, code) > 0.85",
        "list(changed['status']) == ['lost', 'gained']",
        "repeated < 0.25 and pn.metrics.node_correctness(terms, alias) > 0.9",
    ],
    "surfaces": ["np.mean(same_side) > 0.98", "np.median(gaps) < 0.15"],
    "cells": ["accuracy > 0.9", "expression.shape == (400, 60) and sparse.issparse(expression)"],
    "collection": [
        "len(set(zip(clusters, counts))) == 3",
        "len(set(zip(weights.argmax(1), counts))) == 3",
        "counts[indices].tolist() == [[3, 3, 3]]",
        "0.8 < accuracy['distances'] < accuracy['Weisfeiler–Lehman']",
    ],
    "moving": [
        "(couplings['nx-partnet'].argmax(1) == truth).all()",
        "(couplings['POT'].argmax(1) == truth).mean() < 0.5",
    ],
}


@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pages.run(page)


def test_the_readme_matches_two_networks_that_differ(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = pages.run(ROOT / "README.md")[1]
    G, H, badge, result = (names[name] for name in ("G", "H", "badge", "result"))
    kept = sum(H.has_edge(badge[u], badge[v]) for u, v in G.edges)
    assert kept < min(G.number_of_edges(), H.number_of_edges()) - 10
    assert pn.metrics.node_correctness(result, badge) > 0.7
    assert result.mapping["Valjean"] == badge["Valjean"] and result.confidence["Valjean"] > 0.9


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.name)
def test_a_tutorial_shows_what_it_says_and_ends_in_a_picture(page, tmp_path, monkeypatch, request):
    if "NX_PARTNET_DATA" in page.read_text(encoding="utf-8"):
        monkeypatch.setenv("NX_PARTNET_DATA", str(request.getfixturevalue("data").resolve()))
    monkeypatch.chdir(tmp_path)
    text, names = pages.run(page)
    assert [claim for claim in CLAIMS[page.stem] if not eval(claim, names)] == []
    assert (tmp_path / f"{page.stem}.png").exists() and text.endswith(f"](../images/{page.stem}.png)\n")


def test_every_public_name_exists_and_is_in_the_reference():
    listed = re.findall(r"^::: nx_partnet\.(\w+)", (ROOT / "docs" / "api.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(pn.__all__)


def _public():
    for module in (pn, pn.compat, pn.metrics):
        for name in module.__all__:
            if not inspect.ismodule(found := getattr(module, name)):
                yield name, getattr(found, "orig_func", found)
            for member, method in vars(found).items() if inspect.isclass(found) else ():
                if inspect.isfunction(method) and method.__module__ == found.__module__ and member[0] != "_":
                    yield f"{name}.{member}", method


@pytest.mark.parametrize(("name", "found"), list(_public()), ids=lambda value: value if isinstance(value, str) else "")
def test_docstrings_are_complete(name, found):
    parts = re.split(r"\n\n(\w+)\n-{3,}\n", inspect.getdoc(found))
    sections = dict(zip(parts[1::2], parts[2::2]))
    assert ">>> " in sections["Examples"]
    if name in ("Alignment", "Grouping", "Tangent", "ConvergenceWarning"):  # users are given these, and make none
        return
    signature = inspect.signature(found)
    described = re.findall(r"\w+", " ".join(re.findall(r"^\S.*", sections.get("Parameters", ""), re.MULTILINE)))
    assert sorted(described) == sorted(signature.parameters.keys() - {"self"})
    assert "Returns" in sections or signature.return_annotation is None
