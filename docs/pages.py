"""Run the code of the manual's pages. ``python docs/pages.py`` renews their printed output and pictures."""

import contextlib
import io
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

DOCS = Path(__file__).resolve().parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]
_EXAMPLE = re.compile(r"(```python\n(.*?)```\n)(?:\n```text\n.*?```\n)?", re.DOTALL)


def run(page: Path) -> tuple[str, dict[str, Any]]:
    """Run a page's examples in the current folder.

    Returns the page with what each example printed below it, and the names that the examples set.
    """
    names: dict[str, Any] = {}

    def with_output(example: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as out:
            exec(compile(example[2], page.name, "exec"), names)
        return example[1] + (f"\n```text\n{out.getvalue()}```\n" if out.getvalue() else "")

    return _EXAMPLE.sub(with_output, page.read_text(encoding="utf-8")), names


if __name__ == "__main__":
    for page in PAGES:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            page.write_text(run(page)[0], encoding="utf-8")
            for picture in Path().glob("*.png"):
                shutil.copy(picture, DOCS / "images")
