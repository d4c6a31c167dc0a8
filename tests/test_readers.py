"""Files as people save them."""

import gzip
import io
import json

import networkx as nx
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from nx_partnet.io import text
from nx_partnet.io.networks import parse_network, read_network
from nx_partnet.io.tables import as_csv
from nx_partnet.io.text import Hints

CLEAN = "007,1e5,1.5\n1e5,NA,2\nNA,Zoë B,0.25\n007,NA,3\n"
EDGES = {("007", "1e5"): 1.5, ("1e5", "NA"): 2, ("NA", "Zoë B"): 0.25, ("007", "NA"): 3}
SPACED = CLEAN.replace("Zoë B", '"Zoë B"').replace(",", " ")


def edges(content, name="file.csv", **hints):
    data = parse_network(content if isinstance(content, bytes) else content.encode(), name, Hints(**hints))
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
        ("a b 1\nb c nan\n", "line 2: 'nan'", {"weight": "none"}),
        ("a b heavy\nb c 1\n", "line 1: 'heavy'", {"weight": "none"}),
        ("a b c\nc d a\n", "--format hyperedges", {"weight": "none"}),
        ("#x #y\nz #x\nz #y\n", "--comment", {"comment": "none"}),
        ("é,b\nb,c\n".encode() + "c,é\n".encode("cp1252"), "line 3.*--encoding", {"encoding": "latin-1"}),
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
        ("a b\nc\nb d\n", "a", "line 2"),
        ('a,b\nb,"c\nc,d\n', "a", "quote"),
        (gzip.compress(b"a b\n" * 99)[:-9], "a", "gzip"),
        (gzip.compress(bytes(10**6)), "a", "not a text file"),
        ('{"nodes": [', "a.json", "line 1"),
        ("[" * 300 + "]" * 300, "a.json", "nested"),
        ("[" * 10**5, "a.json", "nested"),
        ("<graphml", "a", "not valid graphml"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 999999999999\n", "a", "too short"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_broken_files(content, name, message):
    with pytest.raises(ValueError, match=message):
        edges(content, name)


def test_compressed_files_count_at_their_full_size(monkeypatch):
    monkeypatch.setattr(text, "LARGEST", 1000)
    with pytest.raises(ValueError, match="limit"):
        text.unpack(gzip.compress(b"a b\n" * 1000))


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
    data = parse_network(b"members\n1 2 3\n\n3\n2 4\n", "file.hyperedges", Hints())
    assert (data.elements[0], data.blocks[0, 1].toarray().T.tolist()) == (
        tuple("1234"),
        [[1, 1, 1, 0], [0, 0, 1, 0], [0, 1, 0, 1]],
    )


def test_valid_hif_reads_whole(data):
    paths = sorted((data / "hif" / "compliant").iterdir())
    assert len(paths) == 15
    for path in [*paths, *(data / "hypergraphs").glob("*.hif.json")]:
        document, read = json.loads(path.read_text()), read_network(path, Hints())
        for names, kind in zip(read.elements, ("node", "edge")):
            assert set(names) == {record[kind] for record in document["incidences"] + document.get(f"{kind}s", [])}
        cells = {
            (c["node"], c["edge"], c.get("direction")): c.get("weight", c.get("attrs", {}).get("weight", 1))
            for c in document["incidences"]
        }
        assert sum(block.sum() for block in read.blocks.values()) == pytest.approx(sum(cells.values()))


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
def test_invalid_hif_names_the_field(data, name, field):
    with pytest.raises(ValueError, match=f"'{field}'"):
        read_network(data / "hif" / "non-compliant" / f"{name}.json", Hints())


def test_formulas_stay_text():
    assert as_csv([("=1+1", "@x", "-5", "a,b", 0.5)]) == "'=1+1,'@x,-5,\"a,b\",0.5\n"


@given(st.text(alphabet='ab12 ,;\t\n"#{}.-', max_size=40), st.sampled_from(["edges", "hyperedges", "json"]))
def test_any_text_is_read_or_refused(content, kind):
    try:
        read = parse_network(content.encode(), "file", Hints(format=kind))
    except ValueError as error:
        assert str(error)
    else:
        assert all("\n" not in name for name in read.elements[0])
