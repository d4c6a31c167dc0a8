"""The script that fetches the datasets, against a local server and a local folder in place of the public sources."""

import functools
import gzip
import http.server
import json
import pickle
import threading
import zipfile

import numpy as np
import pytest
from scipy import io, sparse

import conversions
import datasets
import fetch
from checksums import EXPECTED, checksum
from sources import SOURCES, Source

TRIANGLE_WITH_TAIL = "0 1\n1 2\n0 2\n2 3\n"


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The dataset "tiny", whose source is a file in the folder that this returns."""
    (site := tmp_path / "site").mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=site)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        urls = [f"http://127.0.0.1:{server.server_port}/tiny.txt"]
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setitem(SOURCES, "tiny", Source("Us 2026", urls, functools.partial(conversions.versions, ["g/t"])))
        monkeypatch.setitem(EXPECTED, "tiny", checksum({"g/t.edges": TRIANGLE_WITH_TAIL}))
        yield site
        server.shutdown()


def test_a_source_is_downloaded_once_converted_and_credited(served, tmp_path, capsys):
    (served / "tiny.txt").write_text("# renamed, with a repeat and a loop\n7 5\n5 7\n5 6\n6 7\n4 4\n4 5\n")
    assert not fetch.main([str(tmp_path / "data"), "tiny"])
    assert (tmp_path / "data/g/t.edges").read_text() == "4 5\n5 6\n5 7\n6 7\n"
    assert "tiny: Us 2026" in capsys.readouterr().out
    (served / "tiny.txt").unlink()
    assert not fetch.main([str(tmp_path / "data"), "tiny"])


@pytest.mark.parametrize(
    ("content", "cause"), [("0 1\n1 2\n2 3\n3 0\n", "checksum"), ("<html>Not here</html>", "ValueError"), (None, "404")]
)
def test_a_bad_source_is_named_and_writes_nothing(served, tmp_path, capsys, content, cause):
    if content:
        (served / "tiny.txt").write_text(content)
    assert fetch.main([str(tmp_path / "data"), "tiny"])
    assert cause in (said := capsys.readouterr().err) and "Not fetched: tiny" in said
    assert not (tmp_path / "data/g").exists()


@pytest.mark.parametrize(("rows", "is_fetched"), [(4, True), (5, False)])
def test_a_source_may_differ_by_the_rows_that_it_is_known_to(served, tmp_path, monkeypatch, rows, is_fetched):
    monkeypatch.setitem(SOURCES, "tiny", SOURCES["tiny"]._replace(other_rows=rows))
    (served / "tiny.txt").write_text("0 1\n1 2\n2 3\n3 0\n")
    assert fetch.main([str(tmp_path / "data"), "tiny"]) != is_fetched == (tmp_path / "data/g/t.edges").exists()


def test_a_pickle_cannot_run_code(tmp_path):
    (path := tmp_path / "hypergraph.pickle").write_bytes(pickle.dumps({0: print}))
    with pytest.raises(ValueError, match="builtins.print"):
        conversions.cocitation(path)


def test_the_checksum_sees_wrong_pairs_but_not_names():
    def of(second, truth):
        rows = "".join(f"{u}\t{v}\ttest\n" for u, v in enumerate(truth))
        return checksum({"a.edges": TRIANGLE_WITH_TAIL, "b.edges": second, "truth.tsv": "a\tb\tsplit\n" + rows})

    assert of(TRIANGLE_WITH_TAIL, "0123") == of("3 2\n2 1\n3 1\n1 0\n", "3210") != of(TRIANGLE_WITH_TAIL, "1230")


def test_every_source_has_a_checksum():
    assert SOURCES.keys() == EXPECTED.keys()


# Stand-ins for the public sources: the real datasets, put back into each source's own format.


def _text(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows).encode()


def _pair(name):
    sides = [np.array(datasets.lines(f"pairs/{name}/{side}.tsv")[1:], int) for side in "ab"]
    rows = datasets.lines(f"pairs/{name}/truth.tsv")[1:]
    return *sides, *(np.array([r[:2] for r in rows if r[2] == part], int).reshape(-1, 2) for part in ("train", "test"))


def _zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def _each(paths, contents):
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)


def parrot(name, path):
    *sides, train, test = _pair(name)
    n, m, _ = conversions.SIZES[name]
    held = {"gnd": np.vstack([train, test]) + 1, "H": sparse.coo_array((np.ones(len(train)), train.T[::-1]), (m, n))}
    for variable, edges, size in zip(SOURCES[name].convert.args[1], sides, (n, m)):
        held[variable] = (A := sparse.coo_array((np.ones(len(edges)), edges.T), (size, size))) + A.T
    io.savemat(path, held)


def douban(name, *paths):
    parts = _pair(name)
    for path, edges in zip(paths, parts[:2]):
        np.save(path, edges)
    ids = [np.random.default_rng(0).permutation(size) for size in conversions.SIZES[name][:2]]
    _each(paths[2:4], (_text((ids[0][u], ids[1][v]) for u, v in pairs) for pairs in parts[2:]))
    for path, own in zip(paths[4:], ids):
        path.write_text(json.dumps({str(name): place for place, name in enumerate(own)}))


def arxiv(name, path):
    a, b, *truth = _pair(name)
    joint = {v: u for u, v in np.vstack(truth)}
    second = [(6, *(joint.get(v, 10_000 + v) for v in edge), 1) for edge in b]
    path.write_bytes(_text([(1, 1, 2, 0.5), *((2, *edge, 0.25) for edge in a), *second]))


def acm_dblp(name, path):
    rows, held = datasets.lines("graphs/acm-dblp/truth.tsv")[1:], {}
    for key, part in (("pos_pairs", "train"), ("test_pairs", "test")):
        held[key] = np.array([row[:2] for row in rows if row[2] == part], float)
    for i, side in ((1, "acm"), (2, "dblp")):
        edges = datasets.edge_array(f"graphs/acm-dblp/{side}")
        held[f"edge_index{i}"] = np.vstack([edges, edges[:, ::-1]]).T
        held[f"x{i}"] = np.array(datasets.lines(f"graphs/acm-dblp/{side}_features.tsv"), float)
    np.savez(path, **held)


def dbp15k(name, *paths):
    (a, b, *truth), (n, m, _) = _pair(name), conversions.SIZES[name]
    ids = [[(i, "a name") for i in own] for own in (range(n), range(n, n + m))]
    tables = [*ids, a[:, [0, 2, 1]], b[:, [0, 2, 1]] + n, np.vstack(truth) + (0, n)]
    _each(paths, (_text(table, "\t") for table in tables))


def fly(name, *paths):
    a, b, _, truth = _pair(name)
    nodes = [(node + 1000 * s, pair, "LR"[s]) for s in (0, 1) for pair, node in enumerate(truth[:, s])]
    edges = [*a, *(b + (1000, 1000, 0)), (0, 1000, 3)]
    _each(paths, [_text([("node_id", "pair", "hemisphere"), *nodes], ","), _text(edges, ",")])


def worms(name, *paths):
    for number, path in enumerate(paths, 1):
        rows = datasets.lines(f"worms/worm{number}.tsv")[1:]
        links = [{"pre": u, "post": v, "typ": 2 * (t == "electrical"), "syn": [1] * int(w)} for u, v, t, w in rows]
        path.write_text(json.dumps(links))


def versions(name, *paths):
    graphs = [datasets.graph(own) for own in SOURCES[name].convert.args[0]]
    number = {node: i for i, node in enumerate(sorted(graphs[0]))}
    _each(paths, (_text((number[u], number[v]) for u, v in G.edges) for G in graphs))


def archived(name, path):
    own = SOURCES[name].convert.args[0]
    _zipped(path, {f"old/{own}.txt": "1 2\n", f"data/{own}.txt": _text(datasets.edge_array(f"graphs/{own}") + 1)})


def simplices(name, *paths):
    edges = datasets.hyperedges(name) * 2
    tables = [[len(edge)] for edge in edges], [[node] for edge in edges for node in edge]
    _each(paths, (gzip.compress(_text(table)) for table in tables))


def cocitation(name, path):
    path.write_bytes(pickle.dumps({i: set(map(np.int64, edge)) for i, edge in enumerate(datasets.hyperedges(name))}, 3))


def citeseq(name, *paths):
    for path, assay in zip(paths, ("adt", "rna")):
        np.savetxt(path, np.array(datasets.lines(f"citeseq/{assay}.tsv")[1:], float).T, delimiter=",")


def snareseq(name, *paths):
    for path, assay in zip(paths, ("atac", "rna")):
        np.save(path, np.array(datasets.lines(f"snareseq/{assay}.tsv"), float))


def meshes(name, path):
    edges = datasets.edge_array("meshes/centaur")  # each becomes a triangle with no area
    members = {
        "centaur0.vert": _text(datasets.lines("meshes/centaur0.xyz")),
        "centaur0.tri": _text(edges[:, [0, 1, 1]] + 1),
    }
    for pose in ("wolf0", "wolf2"):
        rows = datasets.lines(f"meshes/{pose}.off")[2:]
        members[f"{pose}.vert"] = _text(row for row in rows if len(row) == 3)
        members[f"{pose}.tri"] = _text(np.array([row[1:] for row in rows if len(row) == 4], int) + 1)
    _zipped(path, members)


def metabolic(name, *paths):
    for path in paths:
        model = json.loads((datasets.folder() / "metabolic" / path.name).read_bytes())
        listed = {kind: [x | {"id": key} for key, x in model[kind].items()] for kind in ("metabolites", "reactions")}
        for reaction in listed["reactions"]:
            reaction["annotation"] = {"ec-code": reaction.pop("ec")}
        path.write_text(json.dumps(listed | {"id": path.stem}))


def qaplib(name, *paths):
    for (A, B, best), problem, solution in zip(datasets.qaplib().values(), paths[::2], paths[1::2]):
        _each([problem, solution], [_text([[len(A)], *A, *B]), _text([[len(A)], [int(best)], range(len(A))])])


def mutag(name, path):
    _zipped(path, {f"MUTAG/{file.name}": file.read_bytes() for file in (datasets.folder() / "mutag").iterdir()})


STAND_INS = {
    **dict.fromkeys(("phone-email", "foursquare-twitter", "cora"), parrot),
    **dict.fromkeys(("yeast", "highschool", "voles"), versions),
    **dict.fromkeys(("arenas", "netscience", "euroroad", "ca-GrQc", "ca-AstroPh", "facebook"), archived),
    **dict.fromkeys(("email-Enron", "contact-high-school", "NDC-classes"), simplices),
    **{"acm-dblp": acm_dblp, "dbp15k-zh-en": dbp15k, "fly-larva": fly, "cora-cocitation": cocitation},
    **{make.__name__: make for make in (douban, arxiv, worms, citeseq, snareseq, meshes, metabolic, qaplib, mutag)},
}


def _stored(data, name):
    path = data / name
    return path.read_text() if path.exists() else gzip.decompress((data / f"{name}.gz").read_bytes()).decode()


@pytest.mark.parametrize("name", SOURCES)
def test_each_source_becomes_the_dataset_that_was_measured(name, data, tmp_path):
    paths = [fetch.place(tmp_path, url) for url in SOURCES[name].urls]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
    STAND_INS[name](name, *paths)
    assert all(path.exists() for path in paths)  # so that nothing is downloaded
    assert not fetch.main([str(tmp_path), name])
    files = list(fetch.converted(SOURCES[name], tmp_path))
    assert checksum({file: _stored(data, file) for file in files}) == EXPECTED[name]
    assert checksum({file: _stored(tmp_path, file) for file in files}) == EXPECTED[name]
