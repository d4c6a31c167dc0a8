"""Fetch the datasets of the benchmarks and experiments from their public sources."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import pooch

from checksums import EXPECTED, checksum
from nx_partnet.model.files import replacing
from sources import SOURCES, Source


def place(folder: Path, url: str) -> Path:
    """Where a download is kept. A file that is already there is used as it is."""
    address = urlsplit(url)
    return folder / "downloads" / f"{address.netloc}{unquote(address.path)}".replace(":", "")


def _text(name: str, content: Any) -> str:
    if name.endswith(".json"):
        return json.dumps(content)
    return "".join(("\t" if name.endswith(".tsv") else " ").join(map(str, row)) + "\n" for row in content)


def converted(source: Source, folder: Path) -> dict[str, str]:
    paths = [place(folder, url) for url in source.urls]
    for url, path in zip(source.urls, paths):
        pooch.retrieve(url, known_hash=None, fname=path.name, path=path.parent)
    return {name: _text(name, content) for name, content in source.convert(*paths).items()}


def fetch(source: Source, expected: str, folder: Path) -> None:
    """Nothing is written unless the checksum is right, or the source differs by the rows that it is known to."""
    texts = converted(source, folder)
    if (found := checksum(texts)) != expected:
        if sum(text.count("\n") for text in texts.values()) != source.other_rows:
            raise ValueError(f"its checksum is {found}, not {expected}")
        print("The next dataset differs by a few rows from the copy that was measured.", file=sys.stderr)
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with replacing(folder / name) as file:
            file.write(text.encode())


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where they go; set NX_PARTNET_DATA to it afterwards")
    parser.add_argument("names", nargs="*", metavar="name", help=f"only these, of: {', '.join(SOURCES)}")
    arguments, failed = parser.parse_args(argv), []
    if unknown := set(arguments.names) - set(SOURCES):
        parser.error(f"unknown dataset {min(unknown)!r}")
    pooch.get_logger().setLevel("WARNING")
    for name in arguments.names or SOURCES:
        source = SOURCES[name]
        try:
            fetch(source, EXPECTED[name], arguments.folder)
            print(f"{name}: {source.credit}", flush=True)
        except Exception as error:  # a source can fail in any way, and the others are still wanted
            failed.append(name)
            print(f"{name} FAILED: {type(error).__name__}: {error}", file=sys.stderr)
            print(*(f"  {url} -> {place(arguments.folder, url)}" for url in source.urls), sep="\n", file=sys.stderr)
    if failed:
        print(f"Not fetched: {', '.join(failed)}. Delete a bad download, or put a copy in its place.", file=sys.stderr)
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
