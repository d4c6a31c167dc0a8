"""Files as people save them."""

import gzip
import io
import itertools
import json
import pickle
import unicodedata
import zipfile

import networkx as nx
import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import layouts
import nx_partnet as pn
from nx_partnet.io import limits, lists
from nx_partnet.io.hints import FORMATS, Hints
from nx_partnet.io.networks import parse, read_network
from nx_partnet.io.packing import Content
from nx_partnet.io.writing import as_text

CLEAN = "007,1e5,1.5\n1e5,NA,2\nNA,Zoë B,0.25\n007,NA,3\n"
EDGES = {("007", "1e5"): 1.5, ("1e5", "NA"): 2, ("NA", "Zoë B"): 0.25, ("007", "NA"): 3}
SPACED = CLEAN.replace("Zoë B", '"Zoë B"').replace(",", " ")


@pytest.fixture(autouse=True, params=["csv", "pyarrow"])
def _splitter(request, monkeypatch):
    monkeypatch.setattr(lists, "WORTH_ARROW", 0 if request.param == "pyarrow" else 10**9)


def parsed(content, name="file.csv", **hints):
    return parse(Content(content if isinstance(content, bytes) else content.encode(), name), Hints(**hints))[1]


def read(content, **options):
    return pn.read(io.BytesIO(content if isinstance(content, bytes) else content.encode()), **options)


def edges(content, name="file.csv", **hints):
    data = parsed(content, name, **hints).relations()
    names, upper = data.elements[0], sparse.triu(data.blocks[0, 0])
    return {(names[a], names[b]): value for a, b, value in zip(upper.row, upper.col, upper.data)}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        gzip.compress(CLEAN.encode()),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n,,,\n", ",a note\n")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", " , ")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("1.5", '"1,5"').replace("0.25", '"0,25"'),
        "sep=;\n" + CLEAN.replace(",", ";"),
        *(
            top + CLEAN
            for top in (
                "Source,Target,Weight\n",
                "p,q,score\n",
                "My network\n\nfrom,to,weight\n",
                "Links, 2024\nfrom,to,weight\n",
                "# a, b\n% c\n",
            )
        ),
        "id,weight,target,source\n0,1.5,1e5,007\n1,2,NA,1e5\n2,0.25,Zoë B,NA\n3,3,NA,007\n",
        "".join(f",{line}\n" for line in ["source,target,weight", *CLEAN.splitlines()]),
        "source,target,weight\n,,kg\n" + CLEAN,
        SPACED,
        SPACED.replace(".", ","),
        "A list of my own links\n" + SPACED.replace("\n", " # seen\n"),
        CLEAN + "1e5,007,1.5\n",
        CLEAN + "Total,,6.75\n",
        unicodedata.normalize("NFD", CLEAN),
        "from\tto\tlabel\tweight\n" + "".join("{}\t{}\t\t{}\n".format(*row.split(",")) for row in CLEAN.splitlines()),
        "My links\n#node1,node2,score\n" + CLEAN,
    ],
)
def test_variants_read_as_the_clean_file(content):
    assert edges(content) == EDGES


@pytest.mark.parametrize("top", ["source target", "node1 node2", "Protein_A Protein_B", "u v"])
def test_a_header_never_becomes_an_edge(top):
    assert edges(f"{top}\n1 2\n2 3\n") == {("1", "2"): 1, ("2", "3"): 1}


@pytest.mark.parametrize(
    "content", ["a b\n", "a b\nc d\n", "YAL1C YBR2W\nYAL3C YCL4W\n", "node1 node2\nnode2 node3\n", "ann bo\nbo cy\n"]
)
def test_a_first_edge_never_becomes_a_header(content):
    assert len(edges(content)) == content.count("\n")


@pytest.mark.parametrize(
    ("content", "message", "hints"),
    [
        ("person,friend\nann,bo\nbo,cy\n", "line 1.*--header", {"header": "yes"}),
        ("a;b;1,234\nb;c;2\n", "line 1.*--decimal", {"decimal": ","}),
        ("a b 1\nb a 2\n", "line 2.*--directed", {"directed": True}),
        ("a b 1\nb a 2\n", "--sum-repeats", {"sum_repeats": True}),
        ("a b 1\nb c\n", "line 2 has no weight", {"weight": "none"}),
        ("a b 1\nb c inf\n", "line 2: 'inf'", {"weight": "none"}),
        ("a b 1\nb c nan\n", "line 2 has no weight", {"weight": "none"}),
        ("a b heavy\nb c 1\n", "line 1: 'heavy'", {"weight": "none"}),
        ("a b c\nc d a\n", "--format hyperedges", {"weight": "none"}),
        ("#x #y\nz #x\nz #y\n", "--comment", {"comment": "none"}),
        ("é,b\nb,c\n".encode() + "c,é\n".encode("cp1252"), "line 3.*--encoding", {"encoding": "latin-1"}),
        ("1 0 3 8\n2 0 4 3\n1 1 5 9\n2 2 7 6\n1 3 8 9\n", "--columns 2,3", {"columns": ["2", "3"]}),
        ("0 1 1 0\n1 0 0 1\n0 0 1 1\n1 1 0 0\n0 1 0 1\n", "--format matrix", {"format": "matrix"}),
        ("source,target,weight\na,b,1,5\n", "line 2.*decimal comma", {"weight": "none"}),
    ],
)
def test_ambiguous_files_name_the_line_and_the_flag(content, message, hints):
    with pytest.raises(ValueError, match=message):
        edges(content)
    assert edges(content, **hints)


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        ("", "a", "no edges"),
        ('a b\n""\nc\nb d\n', "a", "line 3"),
        ("a b\nc\nb d\n", "a", "line 2"),
        ('a,b\nb,"c\nc,d\n', "a", "quote"),
        (gzip.compress(b"a b\n" * 99)[:-9], "a", "gzip"),
        (gzip.compress(bytes(10**6)), "a", "not a text file"),
        ('{"nodes": [', "a.json", "line 1"),
        ("[" * 300 + "]" * 300, "a.json", "nested"),
        ("[" * 10**5, "a.json", "nested"),
        ("<graphml", "a", "not valid XML"),
        ("<graphml>" + "<a>" * 300, "a", "nested"),
        ("graph [ " + "a [ " * 300, "a", "nested"),
        ("graph {" + "{" * 30, "a", "nested"),
        ('<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "b">]><gexf>&a;</gexf>', "a", "entity"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"a b")))), "a", "layers of compression"),
        (pickle.dumps([1]), "a", "pickle"),
        (layouts._written(np.save, np.array([[{}, 1], [1, 1]], object)), "a", "pickled"),
        (layouts._written(np.save, np.eye(9))[:200], "a", "too short"),
        ("*Vertices 2\n*Edges\n1 3\n", "a", "line 3: '3'"),
        ("3 2\n2\n1 3\n\n", "a.metis", "both ends"),
        ("p edge 2 1\ne 0 1\n", "a", "counts from 1"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nd,0,1,0\n", "a", "not both a row and a column"),
        ("n,a,b,c,d,note\na,0,1,0,1,x\nb,1,0,1,0,y\nc,0,1,0,1,x\nd,1,0,1,0,y\n", "a", "looks like a matrix"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 999999999999\n", "a", "too short"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_broken_files(content, name, message):
    with pytest.raises(ValueError, match=message):
        edges(content, name)


def zipped(**members):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


@pytest.mark.parametrize(("limit", "value"), [("LARGEST", 1000), ("FREELY_UNPACKED", 1000)])
@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped(a=data)])
def test_packed_files_count_at_their_full_size(monkeypatch, limit, value, pack):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(ValueError, match="limit"):
        parsed(pack(b"a b\n" * 10**5))


def test_sizes_that_a_file_announces_are_not_allocated(monkeypatch):
    monkeypatch.setattr("nx_partnet.model.memory.available", lambda: 10**9)
    for content in ("*Vertices 2000000000", "p edge 2000000000 0", f"{MARKET}\n2000000000 2000000000 0\n"):
        with pytest.raises(MemoryError, match="2,000,000,000"):
            parsed(content)


def test_members_and_sheets_are_chosen_by_name():
    with pytest.raises(ValueError, match="'a', 'b'.*--member.*member="):
        read(both := zipped(a="p q", b="x y"))
    assert list(read(both, member="b")) == ["x", "y"]
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Some notes"])
    for title in "PQ":
        sheet = book.create_sheet(title)
        sheet.append(["from", "to"])
        sheet.append([title, 7.0])
    book.save(out := io.BytesIO())
    with pytest.raises(ValueError, match="--sheet"):
        read(out.getvalue())
    assert list(read(out.getvalue(), sheet="Q")) == ["Q", "7"]


@pytest.mark.parametrize("layout", layouts.LAYOUTS)
def test_every_layout_gives_the_graph(layout, tmp_path):
    for seed, naming in enumerate(layouts.NAMINGS, 1):
        path, right = layouts.write(layout, seed, naming, tmp_path)
        G = pn.read(path)
        assert (layouts.weights(G), G.number_of_edges(), G.is_directed()) == (pytest.approx(right), len(right), False)


MARKET = "%%MatrixMarket matrix coordinate real general"
XML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{}</graphml>'


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1 2 5\n2 3 1\n3 4 2\n4 5 3\n", "1-2:5 2-3 3-4:2 4-5:3"),
        ("0 1 5\n0 2 3\n0 3 2\n0 4 1\n", "0-1:5 0-2:3 0-3:2 0-4"),
        ("1,2.0\n2,1e+05\n", "1-2 2-100000"),
        ("1.0 1.1\n1.1 1.10\n", "1.0-1.1 1.1-1.10"),
        ("7 007\n007 8\n", "7-007 007-8"),
        ("5 2\n1 5 2\n1 4 3\n", "1-5:2 1-4:3"),
        ("a b 2\nb c 1\na b 3\nb a 5\n", "a-b:5 b-c"),
        ("a,b,year\nx,y,2001\ny,z,2003\nx,y,2002\n", "x-y:2 y-z"),
        ("start,end,u,v\n10:00,10:05,x,y\n10:05,10:30,y,z\n", "x-y y-z"),
        ("to,from,Type\nb,a,Directed\nc,b,Undirected\n", "a>b b>c c>b"),
        ("# Undirected graph: x\n1 2\n2 1\n", "1-2"),
        ("% asym positive\n1 2 1\n1 2 1\n", "1>2:2"),
        (",a,b,c\na,0,,\nb,2,0,\nc,0,3,0\n", "a-b:2 b-c:3"),
        ('"","X1","a.b"\n"1",0,2\n"a b",2,0\n', "1-a b:2"),
        (",bee,fly\nrose,0,2\niris,1,0\nlily,0,0\n", "rose-fly:2 iris-bee"),
        ("*Vertices 3 1\n*Matrix\n2 0\n", "1-2:2"),
        ('*Vertices 3\n1 "a"\n2 "a"\n*Arcslist\n1 2 3\n', "1>2 1>3"),
        ("digraph { edge [weight=2]; a:n -> { b c }; subgraph s { b -> c [weight=3] } }", "a>b:2 a>c:2 b>c:3"),
        ("strict graph { a -- b; b -- a }", "a-b"),
        ("LEDA.GRAPH\nvoid\nvoid\n2\n|{x}|\n|{x}|\n1\n1 2 0 |{}|\n", "1-2"),
        ('graph [ node [ id 1 label "é" ] node [ id 2 label "b" ] edge [ source 1 target 2 value 1E2 ] ]', "é-b:100"),
        ('{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 0, "target": 1, "value": 4}]}', "a-b:4"),
        (
            '{"elements": [{"data": {"id": "a"}}, {"data": {"id": "b"}}, {"data": {"source": "a", "target": "b"}}]}',
            "a-b",
        ),
        (
            XML.format(
                '<key id="w" for="edge" attr.name="weight" attr.type="int"><default>3</default></key>'
                '<graph edgedefault="undirected"><node id="a"/><node id="b"/><node id="c"/>'
                '<edge source="a" target="b" directed="true"/><edge source="b" target="c"><data key="w">2</data></edge>'
                "</graph>"
            ),
            "a>b:3 b>c:2 c>b:2",
        ),
        (
            '<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph defaultedgetype="directed"><nodes><node id="a"/>'
            '<node id="b"/></nodes><edges><edge source="a" target="b" type="undirected"/></edges></graph></gexf>',
            "a-b",
        ),
    ],
    ids=lambda value: value[:25],
)
def test_right_readings(content, expected):
    G = read(content)
    found = [
        f"{u}{'>' if G.is_directed() else '-'}{v}" + f":{w:g}" * (w != 1)
        for u, v, w in G.edges(data="weight", default=1)
    ]
    assert " ".join(found) == expected


def test_further_columns_become_attributes():
    G = read("id,source,target,kind,score,dose\n0,a,b,x,2,0.5\n1,a,b,y,3,NA\n2,b,a,x,2,0.5\n")
    assert [data for *_, data in G.edges(data=True)] == [
        {"kind": "x", "score": 2, "weight": 2, "dose": 0.5},
        {"kind": "y", "score": 3, "weight": 3},
    ]
    assert "2 nodes, 2 edges, undirected; ends 'source' and 'target', weight 'score'" in G.graph["read"]


def test_names_that_look_alike_are_pointed_out():
    assert "'Ana' and 'ANA.' are different nodes" in read("Ana,Bo\nBo,ANA.\n").graph["read"]


def test_databases_may_lack_a_partner_or_a_score():
    rest = "\t".join(["-"] * 7 + ["taxid:1"] * 2 + ["-"] * 3)
    rows = [("u:a", "u:b", "author:hi|intact-miscore:0.4"), ("u:b", "u:a", "score:0.7"), ("u:c", "-", "score:1")]
    G = read("".join(f"{a}\t{b}\t{rest}\t{score}\n" for a, b, score in [*rows, ("u:b", "u:d", "-")]))
    assert list(G.edges(data="weight")) == [("u:a", "u:b", 0.7), ("u:b", "u:d", None)]


@pytest.mark.parametrize(
    "table",
    [
        "name,size,zone\na,1.5,NA\nb,n/a,EU\nstray,2,EU\n",
        ",name,size,zone\n0,a,1.5,NA\n1,b,,EU\n",
        "Sites\n;Measured\nzone;size;name\n;ha;\nNA;1,5;a\nEU;#N/A;b\n",
        '"size" "zone"\n"a" 1.5 "NA"\n"b" NA "EU"\n"c" NA NA\n',
    ],
)
def test_tables_of_attributes(table):
    G = read("a b\nb c\n", attributes=io.StringIO(table))
    assert dict(G.nodes(data=True)) == {"a": {"size": 1.5, "zone": "NA"}, "b": {"zone": "EU"}, "c": {}}


@pytest.mark.parametrize(
    "write",
    [
        nx.write_graphml,
        nx.write_gml,
        nx.write_edgelist,
        lambda G, out: out.write(json.dumps(nx.node_link_data(G, edges="links")).encode()),
    ],
)
def test_what_networkx_writes(write):
    write(nx.Graph([("a", "b", {"weight": 2.5}), ("b", "c")]), out := io.BytesIO())
    assert (
        edges(out.getvalue(), "file")
        == edges(gzip.compress(out.getvalue()), "file.gz")
        == {("a", "b"): 2.5, ("b", "c"): 1}
    )


def test_matrix_market():
    scipy.io.mmwrite(out := io.BytesIO(), sparse.coo_array([[0, 2.5], [2.5, 0]]))
    assert edges(out.getvalue(), "file") == {(1, 2): 2.5}


def test_hyperedge_lists():
    data = parsed("members\n1 2 3\n\n3\n2 4\n", "file.hyperedges")
    assert (data.elements[0], data.blocks[0, 1].toarray().T.tolist()) == (
        tuple("1234"),
        [[1, 1, 1, 0], [0, 0, 1, 0], [0, 1, 0, 1]],
    )


@pytest.fixture
def hif(data):
    if not (data / "hif").is_dir():
        pytest.skip("the examples of the HIF standard are not among the datasets")
    return data / "hif"


def test_valid_hif_reads_whole(data, hif):
    paths = sorted((hif / "compliant").iterdir())
    assert len(paths) == 15
    for path in [*paths, *(data / "hypergraphs").glob("*.hif.json")]:
        document, read = json.loads(path.read_text()), read_network(path, Hints()).network
        for names, kind in zip(read.elements, ("node", "edge")):
            assert set(names) == {record[kind] for record in document["incidences"] + document.get(f"{kind}s", [])}
        cells = {
            (c["node"], c["edge"], c.get("direction")): c.get("weight", c.get("attrs", {}).get("weight", 1))
            for c in document["incidences"]
        }
        assert sum(block.sum() for block in read.blocks.values()) == pytest.approx(sum(cells.values()))


def test_a_simplicial_complex_holds_all_its_faces():
    cells = [{"edge": e, "node": u} for e, nodes in (("T", "abcd"), ("ab", "ab")) for u in nodes]
    H = read(json.dumps({"network-type": "asc", "incidences": cells}))
    faces = [face for size in (2, 3, 4) for face in itertools.combinations("abcd", size)]
    assert sorted(tuple(sorted(nodes)) for nodes in H.incidence_dict.values()) == sorted(faces)
    with pytest.raises(ValueError, match="up to 40 nodes"):
        read(json.dumps({"network-type": "asc", "incidences": [{"edge": 0, "node": u} for u in range(40)]}))


def test_hypergraphs_come_as_hypernetx_with_all_it_can_hold():
    cells = [{"edge": "r", "node": u, "weight": w, "direction": d} for u, w, d in (("a", 2, "tail"), ("b", 3, "head"))]
    nodes, hyperedges = [{"node": "a", "attrs": {"mass": 7}}, {"node": "alone"}], [{"edge": "r", "weight": 5}]
    with pytest.warns(UserWarning, match="1 isolated nodes"):
        H = read(json.dumps({"incidences": cells, "nodes": nodes, "edges": hyperedges}))
    blocks = pn.from_hypergraph(H).blocks
    assert (blocks[0, 1].toarray().tolist(), blocks[1, 0].toarray().tolist()) == ([[10], [0]], [[0, 15]])
    assert H.nodes["a"].mass == 7


INVALID = {
    "test": "bad_edge_field bad_incidence_field bad_node_field bad_top_level_field",
    "edge": "bad_edge_without_id",
    "network-type": "bad_network_type",
    "node": "bad_node_float bad_node_without_id "
    "missing_required_field_incidence missing_required_fields_with_direction",
    "incidences": "empty",
    "extra_field": "extra_fields_with_direction",
    "direction": "invalid_direction_value single_incidence_with_direction_not_in_enum",
    "metadata": "metadata_as_list",
    "weight": "single_incidence_with_weight_as_string",
}


@pytest.mark.parametrize(
    ("name", "field"), [(name, field) for field, names in INVALID.items() for name in names.split()]
)
def test_invalid_hif_names_the_field(hif, name, field):
    with pytest.raises(ValueError, match=f"'{field}'"):
        read_network(hif / "non-compliant" / f"{name}.json", Hints())


def test_formulas_stay_text():
    assert as_text([("=1+1", "@x", "-5", "a,b", 0.5)]) == "'=1+1,'@x,-5,\"a,b\",0.5\n"


@given(st.text(alphabet='ab012 ,;\t\n"#{}.-*', max_size=40), st.sampled_from([None, *FORMATS]))
def test_any_text_is_read_or_refused(content, kind):
    try:
        network = parsed(content, "file", format=kind)
    except ValueError as error:
        assert str(error)
    else:
        assert content.count('"') > 1 or all("\n" not in str(name) for name in getattr(network, "names", ()))


CELLS = st.sampled_from(["1", "2", "3", "02", "2.0", "0.5", "a", "b", " a", "", "NA", '"a"', '"1,5"', "#a", "-1"])


@given(st.lists(st.tuples(CELLS, CELLS, CELLS), max_size=6), st.sampled_from(",\t "), st.booleans())
def test_pyarrow_splits_as_csv_does(rows, mark, headed):
    content, found = "".join(mark.join(row) + "\n" for row in [("from", "to", "w")] * headed + rows), []
    for worth in (0, 10**9):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(lists, "WORTH_ARROW", worth)
            try:
                found.append(list(read(content).edges(data=True)))
            except ValueError as error:
                found.append(str(error))
    assert found[0] == found[1]
