"""Fuzz our readers and `load`: any input must give a network or a clear error.

pip install --group fuzz && python fuzz/readers.py -max_total_time=60
"""

import contextlib
import gzip
import io
import json
import sys
import tempfile
import zipfile
from pathlib import Path

import atheris
from scipy import sparse
from scipy.io import savemat

with atheris.instrument_imports(
    include=["nx_partnet.io", "nx_partnet.adapters", "nx_partnet.results", "nx_partnet.model.archive"]
):
    from nx_partnet.io import side_tables
    from nx_partnet.io.hints import FORMATS, Hints
    from nx_partnet.io.networks import parse
    from nx_partnet.io.packing import Content
    from nx_partnet.model import memory
    from nx_partnet.results.alignment import load

FIXTURES = sorted((Path(__file__).parents[1] / "tests" / "results" / "fixtures").glob("*.npz"))
HIF = {"nodes": [{"node": 1, "attrs": {}}], "incidences": [{"edge": "e", "node": 1, "weight": 2, "direction": "head"}]}


def matlab_file() -> bytes:
    savemat(out := io.BytesIO(), {"s": {"A": sparse.eye_array(2, format="csc"), "name": "x"}, "E": [[1, 2]]})
    return out.getvalue()


TEXTS = [
    b"source,target,weight\na,b,1.5\nb,c,2\n",
    b'a "b c" {}\n# x\nb a {}\n',
    b"t\nn;x\na;1,5\n",
    json.dumps(HIF | {"network-type": "asc"}).encode(),
    b'"","a","b","c"\n"a",0,1,\n"b",1,0,2\n"c",NA,2,0\n',
    b"% bip positive\n1 2 1 1400000000\n1 2 3 1400000020\n",
    b"id,Source,Target,Type\n0,1.0,2,Directed\n1,2,3,Undirected\nTotal,3,5\n",
    b'*Vertices 3 1\n1 "a"\n*Arcs :1 "r"\n1 2 0.5\n*Edgeslist\n1 2 3\n*Matrix\n1 0\n',
    b"3 2 011 1\n5 2 7\n1 1 7 3 2\n1 2 2\n",
    b"c x\np sp 3 2\na 1 2 4\ne 2 3\n",
    b"LEDA.GRAPH\nstring\nvoid\n-2\n2\n|{a}|\n|{b}|\n1\n1 2 0 |{}|\n",
    b'graph [ node [ id 1 label "a" ] edge [ source 1 target 1 value 2e-05 ] ]',
    b'<graphml><graph edgedefault="undirected"><edge source="a" target="b" directed="true"/></graph></graphml>',
    b'{"elements": {"nodes": [{"data": {"id": "a"}}], "edges": [{"data": {"source": "a", "target": "a"}}]}}',
    b"digraph { a -> b [weight=2] }",
    b"OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n",
    b"v 0.0 0.0 0.0\nv 1.0 0.0 0.0\nv 0.0 1.0 0.0\nf 1/1 2/2 -1\n",
    b"ply\nformat ascii 1.0\nelement vertex 1\n"
    b"property float x\nproperty float y\nproperty float z\nend_header\n0 0 0\n",
    b"2\nwater\nO 0 0 0\nH 0 1 0\n",
    b"dl n=2 nm=1 format=fullmatrix diagonal absent\nlabels:\na,b\ndata:\n1\n2\n",
    b"dl nr=2 nc=2 format=edgelist2\nlabels embedded\ndata:\na x 2\n",
    b"nodedef>name,label VARCHAR\na,'x'\nedgedef>node1,node2,weight DOUBLE,directed\na,b,2,true\n",
    b"1 a\n2 b\n#\n1 2 0.5\n",
    b"@nodes\nlabel\n0\n1\n@arcs\ncost\n0 1 2\n",
    b"t # 0\nv 0 C\nv 1 O\ne 0 1 2\n",
    b"2\n1 1\n1 0\n",
    b"2 2 1\n0 1 1\n",
    b">>sparse6<<:An\n",
    b'@prefix : <x:> .\n:a :p :b, [ :q 1 ], "c" .\n',
    b'<gxl><graph><node id="a"><attr name="x"><int>1</int></attr></node><edge from="a" to="a"/></graph></gxl>',
    b'<graph xmlns="XGMML"><node id="1" label="a"><att name="x" type="real" value="1"/></node></graph>',
    b'<gexf><graph><nodes><node id="a"><attvalues><attvalue for="x" value="1"/></attvalues></node></nodes>'
    b"</graph></gexf>",
    b'[{"nodes": [{"@id": 0, "n": "a"}]}, {"edges": [{"@id": 1, "s": 0, "t": 0}]}]',
    b'{"n": 2, "labels": ["a", "b"], "graph": [[0, 1]]}',
    b'{"a": {"b": 2}, "b": ["a"]}',
    b"name,interaction\nA (pp) B,pp\n",
    matlab_file(),
    gzip.compress(b"a pp b c\nd\n"),
]
NODES = ["a", "b", "c", "1"]
KINDS = (None, *FORMATS)
SIDE_TABLES = (
    lambda table: side_tables.read_pairs(table, [NODES] * 2, False),
    lambda table: side_tables.read_pairs(table, [NODES] * 2, True),
    lambda table: side_tables.read_groups(table, [NODES] * 3),
    lambda table: side_tables.read_attributes(table, NODES),
)
SAVED = len(KINDS) + len(SIDE_TABLES)  # the first byte picks the target, and saved files come last


def with_header(fixture: Path, header: bytes) -> bytes:
    """A sound archive around the fuzzer's header; otherwise checksums would stop every input at the door."""
    out = io.BytesIO()
    with zipfile.ZipFile(fixture) as source, zipfile.ZipFile(out, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, header if name == "header.json" else source.read(name))
    return out.getvalue()


def try_input(data: bytes, scratch: Path) -> None:
    flags, target = divmod(data[0] if data else 0, 64)
    content = Content(data[1:], "file")
    with contextlib.suppress(ValueError, MemoryError):
        if target < len(KINDS):
            hints = Hints(KINDS[target], (None, True, False, None)[flags % 4], edge_attr=["3"] if flags == 3 else None)
            network = parse(content, hints)[1]
            if hasattr(network, "relations"):
                network.relations()
        elif target < SAVED:
            SIDE_TABLES[target - len(KINDS)](side_tables.open_table(content, Hints()))
        else:
            scratch.write_bytes(content.data if target == SAVED else with_header(FIXTURES[target % 2], content.data))
            repr(load(scratch))


def main() -> None:
    memory.available = lambda: 10**8  # so that a file which announces many nodes is refused, and not built
    seeds = [bytes([target]) + text for target in range(SAVED) for text in TEXTS]
    for place, fixture in enumerate(FIXTURES):
        header = zipfile.ZipFile(fixture).read("header.json")
        seeds += [bytes([SAVED]) + fixture.read_bytes(), bytes([SAVED + 1 + place % 2]) + header]
    with tempfile.TemporaryDirectory() as folder:
        (corpus := Path(folder, "corpus")).mkdir()
        for place, seed in enumerate(seeds):
            (corpus / str(place)).write_bytes(seed)
        atheris.Setup([*sys.argv, str(corpus)], lambda data: try_input(data, Path(folder, "file")))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
