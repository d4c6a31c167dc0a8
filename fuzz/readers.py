"""Fuzz our readers and `load`: any input must give a network or a clear error.

pip install --group fuzz && python fuzz/readers.py -max_total_time=60
"""

import contextlib
import io
import json
import logging
import sys
import tempfile
import zipfile
from pathlib import Path

import atheris

with atheris.instrument_imports(
    include=["nx_partnet.io", "nx_partnet.storage", "nx_partnet.result", "nx_partnet.model.archive"]
):
    from nx_partnet.io import lists
    from nx_partnet.io.networks import parse_network
    from nx_partnet.io.text import Hints, decode
    from nx_partnet.result import load

FIXTURES = sorted((Path(__file__).parents[1] / "tests" / "fixtures").glob("*.npz"))
HIF = {"nodes": [{"node": 1, "attrs": {}}], "incidences": [{"edge": "e", "node": 1, "weight": 2, "direction": "head"}]}
TEXTS = [
    b"source,target,weight\na,b,1.5\nb,c,2\n",
    b'a "b c" {}\n# x\nb a {}\n',
    b"t\nn;x\na;1,5\n",
    json.dumps(HIF).encode(),
]
GRAPH = parse_network(TEXTS[0], "graph", Hints())


def with_header(fixture: Path, header: bytes) -> bytes:
    """A sound archive around the fuzzer's header; otherwise checksums would stop every input at the door."""
    out = io.BytesIO()
    with zipfile.ZipFile(fixture) as source, zipfile.ZipFile(out, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, header if name == "header.json" else source.read(name))
    return out.getvalue()


def try_input(data: bytes, scratch: Path) -> None:
    target, content = data[0] if data else 0, data[1:]
    with contextlib.suppress(ValueError, MemoryError):
        if target % 8 < 3:
            parse_network(
                content,
                "file",
                Hints(format=("edges", "hyperedges", "hif")[target % 8], edge_attr=["3"] if target > 127 else None),
            )
        elif target % 8 == 3:
            lists.read_pairs(decode(content), Hints(), [GRAPH, GRAPH], target > 127)
        elif target % 16 == 12:
            lists.read_groups(decode(content), Hints(), [GRAPH] * 3)
        elif target % 8 == 4:
            lists.read_attributes(decode(content), Hints(), GRAPH, 0)
        else:
            scratch.write_bytes(content if target % 8 == 5 else with_header(FIXTURES[target % 2], content))
            repr(load(scratch))


def main() -> None:
    logging.disable()
    seeds = [bytes([target]) + text for target in (*range(5), 12) for text in TEXTS]
    for place, fixture in enumerate(FIXTURES):
        seeds += [b"\5" + fixture.read_bytes(), bytes([6 + place]) + zipfile.ZipFile(fixture).read("header.json")]
    with tempfile.TemporaryDirectory() as folder:
        (corpus := Path(folder, "corpus")).mkdir()
        for place, seed in enumerate(seeds):
            (corpus / str(place)).write_bytes(seed)
        atheris.Setup([*sys.argv, str(corpus)], lambda data: try_input(data, Path(folder, "file")))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
