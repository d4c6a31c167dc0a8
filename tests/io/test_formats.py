"""The formats and dialects beyond the usual ones, and files that only look like lists of edges."""

import io
import json
import struct
import zlib

import networkx as nx
import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import nx_partnet as pn
from nx_partnet.io import formats, hints, limits


def read(content, name="file", **options):
    content = json.dumps(content) if isinstance(content, dict | list) else content
    stream = io.BytesIO(content if isinstance(content, bytes) else content.encode())
    stream.name = name
    return pn.read(stream, **options)


def shown(G):
    """The edges as words such as a-b, or a>b:2 for an arc of weight 2."""
    ends = ">".join if G.is_directed() else lambda pair: "-".join(sorted(pair))
    edges = G.edges(data="weight", default=1)
    return " ".join(sorted(ends([str(u), str(v)]) + f":{w:g}" * (w != 1) for u, v, w in edges))


def test_the_command_line_offers_the_table_of_formats():
    assert sorted(hints.FORMATS) == sorted(formats.FORMATS)


NUMBERED = '<node id="1" label="a"/><node id="2" label="b"/>'
READINGS = {
    "DL, upper half": ("DL N=3 FORMAT=UPPERHALF DIAGONAL=ABSENT\nLABELS:\na,b,c\nDATA:\n2 0\n1\n", "a-b:2 b-c"),
    "DL, embedded": ("dl n=2\nlabels embedded\ndata:\n  b a\na 3 0\nb 0 0\n", "a>b:3"),
    "DL, lists": ("dl n=3, format=nodelist1\ndata:\n1 2 3\n2 1\n3 1\n", "1-2 1-3"),
    "DL, two modes": ("dl nr=1 nc=2\nrow labels:\nx\ncol labels:\np q\ndata:\n0 4\n", "q-x:4"),
    "DL, two relations": ("dl n=2 nm=2 format=el1\ndata:\n1 2\n!\n1 2 5\n", "1>2 1>2:5"),
    "Pajek, from 0": ("A title\n*vertices 2\n0 a\n1 b\n*edges\n0 1 2\n", "a-b:2"),
    "Pajek, by labels": ('*Vertices 2\n1 "a"\n2 "b"\n*Arcs\nb a\n', "b>a"),
    "GDF": (
        "nodedef>name VARCHAR\n'a,1'\nb\nedgedef>node1 VARCHAR,node2 VARCHAR,weight DOUBLE\n'a,1',b,2\n",
        "a,1-b:2",
    ),
    "TGF": ("1 first one\n2 b\n#\n1 2 0.5\n", "b-first one:0.5"),
    "LEMON": ('@nodes\ncoords label\n(1,2) "a b"\n(3,4) c\n@edges\n-\n"a b" c\n', "a b-c"),
    "gSpan": ("t 2 1\nv 0 C 1\nv 1 O 1\ne 0 1\n", "0-1"),
    "LAD, directed": ("3\n2 1 2\n0\n1 1\n", "0>1 0>2 2>1"),
    "LAD, labelled": ("2\n7 1 1\n8 1 0\n", "0-1"),
    "SMAT": ("3 3 2\n0 1 2.5\n1 2 1\n", "0>1:2.5 1>2"),
    "Matrix Market, no banner": ("% a note\n3 3 2\n2 1\n3 2\n", "1-2 2-3"),
    "Matrix Market, both halves": (
        "%%MatrixMarket matrix coordinate integer symmetric\n2 2 2\n1 2 .5\n2 1 .5",
        "1-2:0.5",
    ),
    "Matrix Market, dense": ("%%MatrixMarket matrix array real general\n2 2\n0\n3\n0\n0\n", "2>1:3"),
    "GraphML, wrong type": (
        '<g:graphml xmlns:g="x:y"><g:key id="w" attr.name="weight" attr.type="int"/><g:graph>'
        '<g:edge source="a" target="b"><g:data key="w">1.5</g:data></g:edge></g:graph></g:graphml>',
        "a-b:1.5",
    ),
    "GEXF, one id twice": (
        f'<gexf><graph><nodes>{NUMBERED}</nodes><edges><edge id="0" source="1" target="2"/>'
        '<edge id="0" source="1" target="2" weight="3"/></edges></graph></gexf>',
        "a-b a-b:3",
    ),
    "GXL": ('<gxl><graph><node id="a"/><node id="b"/><edge from="b" to="a"/></graph></gxl>', "b>a"),
    "XGMML": (f'<graph xmlns="http://www.cs.rpi.edu/XGMML">{NUMBERED}<edge source="1" target="2"/></graph>', "a-b"),
    "Turtle": ('@prefix : <x:> .\n:a :p :b, [ :p :a ]; :name "A" .\n', "_:b0>x:a x:a>_:b0 x:a>x:b"),
    "N-Quads": ("<x:a> <x:p> <x:b> <x:g> .\n", "x:a>x:b"),
    "RDF/XML": (
        '<?xml version="1.0"?><r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:e="http://e/">'
        '<r:Description r:about="x:a"><e:p r:resource="x:b"/></r:Description></r:RDF>',
        "x:a>x:b",
    ),
    "vis.js": ({"nodes": [{"id": 1, "label": "a"}, {"id": 2, "label": "b"}], "edges": [{"from": 1, "to": 2}]}, "a-b"),
    "JSON Graph Format": ({"graph": {"nodes": {"a": {}, "b": {}}, "edges": [{"source": "a", "target": "b"}]}}, "a>b"),
    "JSON pairs": ({"edges": [["a", "b", 2], ["b", "c"]]}, "a-b:2 b-c"),
    "JSON lines": ('{"src": "a", "dst": "b"}\n{"src": "b", "dst": "c"}\n', "a-b b-c"),
    "JSON matrix": ([[0, 2], [2, 0]], "0-1:2"),
    "dict of dicts": ({"a": {"b": {"weight": 2}}, "b": {"a": {"weight": 2}}}, "a-b:2"),
    "dict of lists": ({"0": [1], "1": [2]}, "0>1 1>2"),
    "CX 2": (
        [
            {"CXVersion": "2.0"},
            {"attributeDeclarations": [{"nodes": {"name": {"a": "n"}}, "edges": {"weight": {"v": 4}}}]},
            {"nodes": [{"id": 0, "v": {"n": "a"}}, {"id": 1, "v": {"n": "b"}}]},
            {"edges": [{"id": 0, "s": 0, "t": 1}]},
        ],
        "a-b:4",
    ),
    "short names of triples": ("h\tr\tt\n1\t5\t2\n2\t5\t3\n", "1-2 2-3"),
    "object first": ("object,rel,subject\na,3,b\nb,4,c\n", "a-b b-c"),
    "subjects of mails": ("subject,to,from\nhi,a,b\nre,b,c\n", "a-b b-c"),
    "a layer after each node": ("5 1 6 1 2\n6 1 7 1 3\n5 2 7 2 4\n7 2 8 2 5\n", "5-6:2 5-7:4 6-7:3 7-8:5"),
    "Cytoscape": ("A title\nname,interaction\nA (x) (pp) B,pp\nB (pd) C,pd\n", "A (x)-B B-C"),
    "comments below the header": ("# from to length weight\n# by: me\n# on: May\na b 7 2\nb c 8 3\n", "a-b:2 b-c:3"),
    "line breaks": ('note,source,target\n"one\n# two",a,"b\nc"\n,a,d\n', "a-b\nc a-d"),
    "some columns": (",a,b,c\na,0,1,0\nb,0,0,0\nc,0,0,0\nd,2,0,0\n", "a>b d>a:2"),
    "groups of pandas": (",,G,G,H\n,,a,b,c\nG,a,0,1,0\nG,b,1,0,2\nH,c,0,2,0\n", "a-b b-c:2"),
}


@pytest.mark.parametrize("name", READINGS)
def test_right_readings(name):
    assert shown(read(READINGS[name][0])) == READINGS[name][1]


@given(st.sampled_from(list(READINGS)), st.data())
def test_a_damaged_file_is_read_or_refused(name, data):
    text = json.dumps(content) if isinstance(content := READINGS[name][0], dict | list) else content
    start = data.draw(st.integers(0, len(text)))
    end = start + data.draw(st.integers(0, 9))
    try:
        read(text[:start] + data.draw(st.sampled_from(["", "0", "\n", "-1", '"', "x"])) + text[end:])
    except ValueError as error:
        assert str(error).startswith("file: ")


def test_attributes_keep_their_types():
    values = '<attvalues><attvalue for="y" value="[1, 2]"/><attvalue for="z" value="0.5"/></attvalues>'
    declared = '<attributes class="node"><attribute id="y" title="years" type="listinteger"/></attributes>'
    G = read(f'<gexf><graph>{declared}<nodes><node id="a" label="a">{values}</node></nodes></graph></gexf>')
    assert G.nodes["a"] == {"label": "a", "years": (1, 2), "z": 0.5}
    G = read('@prefix : <x:> .\n:a :knows :b; :age 7; :name "Al"@en .\n')
    assert (G.nodes["x:a"], G["x:a"]["x:b"]) == ({"x:age": 7, "x:name": "Al"}, {"predicate": "x:knows"})


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("count", [30, 300])
@pytest.mark.parametrize("layout", ["u v w", "u v w w", "u r v", "l u v", "l u v w"])
def test_columns_of_integers_are_told_apart(layout, count, seed):
    """They are the ends, small weights, a relation and a layer."""
    rng, rows, expected = np.random.default_rng(seed), [], []
    for layer in range(1, 4 if "l" in layout else 2):
        for u, v in nx.gnm_random_graph(count, 4 * count, seed=seed + layer).edges:
            cells = {"u": u, "v": v, "l": layer, "w": rng.integers(1, 9), "r": rng.integers(4)}
            rows.append(" ".join(str(cells[kind]) for kind in layout.split()))
            expected.append(sorted(map(str, (u, v))))
    assert sorted(map(sorted, read("\n".join(rows)).edges())) == sorted(expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("source,weight\na,1\nb,2\n", "holds weights"),
        ("a 0.5\nb 1.5\n", "holds weights"),
        ("0 1 2 3\n1 0 2\n2 0 1 3\n3 0 2\n", "--format adjlist"),
        ("id,label\na,x\nb,y\nc,x\nd,y\ne,x\n\nsource,target\na,b\nb,c\n", "header|second table"),
        ("*node data\nid\na\n*tie data\nfrom to\na a\n", "VNA"),
        ("*Edges\n1 2\n", "Pajek without"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n", "Git LFS"),
        ("NAME: t\nNODE_COORD_SECTION\n1 2 3\n", "TSPLIB"),
        ({"@context": "https://example.org/", "@id": "a"}, "JSON-LD"),
        ([[1, 2, 3, 4], [1, 2]], "list of two nodes"),
        (">>graph6<<A_\nBw\n", "read_collection"),
        ("dl n=2\ndata:\n0 1 1\n", "before the matrix is full"),
        ("dl n=2\ndata:\n0 1\n1 0\n1 1\n", "line 5 is beyond"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n", "announces 2 entries, and holds 1"),
        ('a,"b\nc,"d\n', "line 1 has a quote"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        *((f'<!DOCTYPE g [<!ENTITY e SYSTEM "e">]><{tag}>&e;</{tag}>', "entity") for tag in ("gxl", "RDF", "graphml")),
        ('<!DOCTYPE g [<!ENTITY e SYSTEM "e">]><graph xmlns="XGMML">&e;</graph>', "entity"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_no_network_is_refused_by_name(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_announced_sizes_are_not_allocated(monkeypatch):
    monkeypatch.setattr("nx_partnet.model.memory.available", lambda: 10**9)
    for content in ("dl n=2000000000 format=el1 data:\n1 2", {"n": 2 * 10**9, "graph": [[0, 1]]}):
        with pytest.raises(MemoryError, match="2,000,000,000"):
            read(content)


def matlab(compressed=True, **variables):
    scipy.io.savemat(out := io.BytesIO(), variables, do_compression=compressed)
    return out.getvalue()


ARC = np.array([[0.0, 2], [0, 0]])


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab(compressed, tmp_path):
    assert shown(read(matlab(compressed, Problem={"name": "x", "A": sparse.csc_array(ARC)}, n=2))) == "1>2:2"
    assert shown(read(matlab(compressed, E=np.array([[1.0, 2], [2, 3], [3, 4]])))) == "1-2 2-3 3-4"
    (path := tmp_path / "two.mat").write_bytes(matlab(compressed, A1=ARC, A2=sparse.csc_array(ARC.T > 0)))
    with pytest.raises(ValueError, match=r"'A1' \(2 × 2\), 'A2'.*file.mat:name"):
        pn.read(path)
    assert shown(pn.read(f"{path}:A2")) == shown(pn.read(path, member="A2")) == "2>1"


def test_a_matlab_file_with_any_byte_changed_is_read_or_refused():
    """Unchecked, some of these crash SciPy's parser."""
    sound, refused = matlab(False, s={"A": sparse.csc_array(ARC), "B": ARC[:1], "t": "x"}), 0
    for place in range(128, len(sound)):
        for value in (0, 8, 14, 255):
            try:
                read(sound[:place] + bytes([value]) + sound[place + 1 :])
            except (MemoryError, ValueError):
                refused += 1
    assert refused > 100


def test_a_matlab_file_counts_at_its_full_size(monkeypatch):
    monkeypatch.setattr(limits, "FREELY_UNPACKED", 1000)
    packed = zlib.compress(bytes(10**7))
    with pytest.raises(ValueError, match="limit"):
        read(matlab()[:128] + struct.pack("<II", 15, len(packed)) + packed)
