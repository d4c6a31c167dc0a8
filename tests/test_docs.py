"""The manual's examples run, and its reference is complete."""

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
    assert all(getattr(pn, name).__doc__ for name in pn.__all__)
