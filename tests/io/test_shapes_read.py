"""Meshes and points, as programs write them."""

import gzip
import io

import numpy as np
import pytest
import trimesh

import nx_partnet as pn

VERTICES = [(0.0, 0.0, 0.0), (1.0, 0.0, 0.0), (9.5, 9.5, 9.5), (1.0, 1.0, 0.0), (0.0, 1.0, 0.0), (0.5, -1.0, 0.5)]
ROWS = [" ".join(map(str, vertex)) for vertex in VERTICES]
LISTED = "".join(f"{row}\n" for row in ROWS)
OBJ = "".join(f"v {row}\n" for row in ROWS)
PLY = "ply\nformat ascii 1.0\ncomment x\nelement vertex 6\n" + "".join(f"property float {axis}\n" for axis in "xyz")
FACES = "element face 2\nproperty list uchar int vertex_indices\n"
MESHES = {
    "plain.off": f"OFF\n6 2 0\n{LISTED}4 0 1 3 4\n3 1 0 5\n",
    "comments.off": f"# made by hand\nOFF\n# counts\n6 2 7\n\n{LISTED}4 0 1 3 4 255 0 0\n3 1 0 5 0 255 0\n",
    "joined.off": f"OFF6 2 0\n{LISTED}4 0 1 3 4\n3 1 0 5\n",
    "colours.off": "COFF\n6 2 0\n" + "".join(f"{row} 9 9 9 255\n" for row in ROWS) + "4 0 1 3 4\n3 1 0 5\n",
    "plain.obj": f"{OBJ}f 1 2 4 5\nf 2 1 6\n",
    "textured.obj": f"mtllib absent.mtl\no a\n{OBJ}vt 0 0\nvt 1 1\nvn 0 0 1\nusemtl m\nf 1/1/1 2/1/1 4/2/1 5/2/1\n"
    "g b\nusemtl n\nf 2/2/1 1/2/1 6/1/1\n",
    "relative.obj": "".join(f"v {row} 1 0 0\n" for row in ROWS[:5])
    + f"f -5 -4 -2 -1\nv {ROWS[5]}\nf 2//1 \\\n 1//1 -1//1\n",
    "plain.ply": f"{PLY}{FACES}end_header\n{LISTED}4 0 1 3 4\n3 1 0 5\n",
}


def area(G):
    return trimesh.Trimesh(VERTICES, G.graph["faces"], process=False).area


@pytest.mark.parametrize("name", MESHES)
@pytest.mark.parametrize("saved", ["as it is", "from Windows", "packed", "without a suffix"])
def test_vertices_keep_their_numbers(tmp_path, name, saved):
    data = MESHES[name].encode()
    data = {"from Windows": data.replace(b"\n", b"\r\n"), "packed": gzip.compress(data)}.get(saved, data)
    path = tmp_path / {"packed": f"{name}.gz", "without a suffix": "shape"}.get(saved, name)
    path.write_bytes(data)
    G = pn.read(path)
    assert pn.from_mesh(G).sizes == (6,)
    assert list(G.nodes(data="pos")) == list(enumerate(VERTICES))
    assert G.number_of_edges() == 7 and G.degree(2) == 0
    assert area(G) == pytest.approx(1 + 1.25**0.5 / 2)


def test_binary_ply_and_ply_without_faces():
    ball = trimesh.creation.icosphere(1)
    G = pn.read(io.BytesIO(ball.export(file_type="ply")))
    np.testing.assert_allclose([pos for _, pos in G.nodes(data="pos")], ball.vertices, atol=1e-6)
    assert (G.graph["faces"] == ball.faces).all()
    cloud = pn.read(io.StringIO(f"{PLY}end_header\n{LISTED}"))
    assert "faces" not in cloud.graph and pn.from_points(cloud).sizes == (6,)
    with pytest.raises(TypeError, match="without faces"):
        pn.from_mesh(cloud)


@pytest.mark.parametrize(
    "text",
    [
        LISTED,
        f"# scan\nx,y,z\n{LISTED.replace(' ', ',')}",
        "6\n" + "".join(f"{row} 0 0 1\n" for row in ROWS),
        "6\n\n" + "".join(f"C {row}\n" for row in ROWS),
    ],
)
def test_points(tmp_path, text):
    (tmp_path / "points.xyz").write_text(text)
    G = pn.read(tmp_path / "points.xyz")
    assert list(G.nodes(data="pos")) == list(enumerate(VERTICES)) and not G.edges


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("short.off", f"OFF\n9 2 0\n{LISTED}"),
        ("cut.off", f"OFF\n6 2 0\n{LISTED}3 0 1 3\n"),
        ("stray.off", f"OFF\n6 1 0\n{LISTED}3 0 1 6\n"),
        ("stray.obj", f"{OBJ}f 1 2 9\n"),
        ("zero.obj", f"{OBJ}f 0 1 2\n"),
        ("empty.obj", "# nothing\n"),
        ("cut.ply", f"{PLY}{FACES}end_header\n{LISTED}3 0 1 3\n"),
        ("short.ply", f"{PLY}end_header\n0 0 0\n"),
        ("gap.xyz", "0 0 0\n1 nan 0\n"),
        ("flat.xyz", "0 0\n1 1\n"),
        ("count.xyz", f"9\n{LISTED}"),
    ],
)
def test_a_broken_file_is_refused(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=name):
        pn.read(tmp_path / name)


def test_the_shared_wolf(data):
    G = pn.read(data / "meshes" / "wolf0.off")
    assert (len(G), len(G.graph["faces"])) == (4344, 8684)
