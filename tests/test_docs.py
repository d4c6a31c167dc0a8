"""The manual's examples run, and its reference is complete."""

import inspect
import re
from pathlib import Path

import pytest

import nx_partnet as pn

ROOT = Path(__file__).parents[1]
PAGES = [
    page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))] if "```python" in page.read_text()
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)), page.name, "exec"), {})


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
