"""Surfaces: their distances, and matching two poses."""

import pickle

import numpy as np
import pytest
import trimesh
from scipy.spatial.distance import cdist

import meshes
import nx_partnet as pn
from nx_partnet.cli import main


def test_distances_on_a_sphere_are_arcs():
    ball = trimesh.creation.icosphere(3)
    P = pn.from_mesh(ball)
    arcs = np.arccos(np.clip(ball.vertices @ ball.vertices.T, -1, 1))
    errors = np.abs(P.blocks[0, 0].toarray() - arcs)
    assert errors.mean() < 0.03 and errors.max() < 0.3
    np.testing.assert_allclose(P.measures[0], 1 / len(arcs), rtol=0.3)


def sheet(side):
    x, y = np.indices((side, side)).reshape(2, -1)
    corners = (x * side + y)[(x < side - 1) & (y < side - 1)]
    return np.column_stack([x, y]) / side, corners[:, None] + [0, side, side + 1, 1]


def test_rolling_a_sheet_changes_no_distance():
    flat, quads = sheet(12)
    rolled = np.column_stack([np.sin(4 * flat[:, 0]) / 4, flat[:, 1], np.cos(4 * flat[:, 0]) / 4])
    P, Q = pn.from_mesh(flat, quads), pn.from_mesh(rolled, quads)
    for own in (P, Q):
        np.testing.assert_allclose(own.blocks[0, 0].toarray(), cdist(flat, flat), rtol=0.09, atol=1e-9)
    assert pn.distance(P, Q) < 0.005


def animal(bend):
    """A ball with a nose, a hump and two arms. It is its own mirror image, and its right arm bends."""
    ball = trimesh.creation.icosphere(4)
    bumps = [((1, 0, 0.2), 1.6), ((-0.5, 0, 1), 0.6), ((-0.2, 1, -0.4), 1.1), ((-0.2, -1, -0.4), 1.1)]
    heights = sum(size * np.exp(14 * (ball.vertices @ axis / np.linalg.norm(axis) - 1)) for axis, size in bumps)
    vertices = ball.vertices * (1 + heights[:, None])
    vertices[:, 2] += bend * np.maximum(vertices[:, 1] - 1, 0) ** 2
    return vertices, ball.faces


@pytest.fixture(scope="module")
def poses():
    source, truth = meshes.remeshed(animal(0), 1500, np.random.default_rng(0))
    return source, animal(0.4), truth


def error(result, truth, target):
    return meshes.geodesic_error(result.mapping, truth, target, np.random.default_rng(0))


def test_another_mesh_in_another_pose_and_other_units(poses):
    (vertices, faces), target, truth = poses
    P, Q = pn.from_mesh(25.4 * vertices[:, [1, 2, 0]] + 100, faces), pn.from_mesh(*target)
    result = pn.align(P, Q)
    assert len(result.mapping) == 1500 and error(result, truth, target) < 0.03
    right = np.mean([truth[u] == v for u, v in result.mapping.items()])
    assert abs(np.mean(list(result.confidence.values())) - right) < 0.2
    assert all(listed[0][0] == result.mapping[u] and len(listed) == 10 for u, listed in result.top_k(10).items())
    assert pn.align(P, Q, many_to_one=True).mapping == result.mapping


def test_the_faces_tell_left_from_right_unless_known_pairs_do(poses):
    (vertices, faces), target, truth = poses
    inside_out, Q = pn.from_mesh(vertices, faces[:, ::-1]), pn.from_mesh(*target)
    assert error(pn.align(inside_out, Q), truth, target) > 0.15
    known = {a: truth[a] for a in (vertices[:, 1].argmax(), vertices[:, 1].argmin())}
    result = pn.align(inside_out, Q, known=known)
    assert error(result, truth, target) < 0.03
    assert all(result.mapping[u] == v and result.confidence[u] == 1 for u, v in known.items())


def test_seams_loose_parts_and_flat_faces_do_no_harm(poses):
    (vertices, faces), target, truth = poses
    soup = np.vstack([vertices[faces].reshape(-1, 3), vertices[0] + 0.01 * np.eye(3), [[0, 0, 0]]])
    cut = np.vstack([np.arange(faces.size + 3).reshape(-1, 3), [[0, 0, 1]]])
    result = pn.align(pn.from_mesh(soup, cut), pn.from_mesh(*target))
    assert error(result, np.append(truth[faces.ravel()], [truth[0]] * 4), target) < 0.04


def test_a_round_shape_is_not_matched_with_confidence():
    P = pn.from_mesh(trimesh.creation.icosphere(2))
    assert max(pn.align(P, P).confidence.values()) < 0.3


def test_a_tetrahedron():
    vertices = np.array([[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 3.5]])
    faces = np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])
    assert pn.align(pn.from_mesh(vertices, faces), pn.from_mesh(vertices[::-1], 3 - faces)).mapping == {
        0: 3,
        1: 2,
        2: 1,
        3: 0,
    }


def test_solve_gives_a_coupling_and_its_objective(poses):
    P, Q = pn.from_mesh(*poses[0]), pn.from_mesh(*poses[1])
    result = pn.solve(P, Q)
    coupling = result.coupling
    np.testing.assert_allclose(coupling.sum(1), P.measures[0], atol=1e-12)
    np.testing.assert_allclose(coupling.sum(0), Q.measures[0], atol=1e-12)
    whole = [pn.PartitionedNetwork(N.measures, {(0, 0): N.blocks[0, 0].toarray()}) for N in (P, Q)]
    assert result.objective == pytest.approx(pn.objective(*whole, [coupling]), rel=1e-6)
    assert result.distance < 0.2 * pn.objective(P, Q, [np.outer(P.measures[0], Q.measures[0])]) ** 0.5


def test_a_surface_is_saved_and_pickled(poses, tmp_path):
    P = pn.from_mesh(*poses[0])
    P.save(tmp_path / "surface.npz")
    assert (tmp_path / "surface.npz").stat().st_size < 200_000
    for copy in (pn.load(tmp_path / "surface.npz"), pickle.loads(pickle.dumps(P))):
        np.testing.assert_allclose(copy.blocks[0, 0].toarray(), P.blocks[0, 0].toarray())


@pytest.mark.parametrize(
    ("vertices", "faces", "words"),
    [
        (np.eye(3), [[1, 2, 3]], "names vertex 3, but the vertices are numbered from 0 to 2"),
        (np.eye(3), [[0, 1]], "three or more"),
        (np.eye(3), [], "no face with an area"),
        (np.ones((3, 3)), [[0, 1, 2]], "no face with an area"),
        (np.eye(4), [[0, 1, 2]], "two or three coordinates"),
        (np.eye(3) * np.nan, [[0, 1, 2]], "NaN"),
    ],
)
def test_a_bad_mesh_is_named(vertices, faces, words):
    with pytest.raises(ValueError, match=words):
        pn.from_mesh(vertices, faces)


def test_the_command_line_aligns_and_draws_two_files(poses, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    source, target, truth = poses
    for name, mesh in (("a.off", source), ("b.ply", target)):
        trimesh.Trimesh(*mesh, process=False).export(name)
    assert main(["align", "a.off", "b.ply", "-o", "pairs.csv", "--plot", "pairs.png"]) == 0
    mapping = dict(np.loadtxt("pairs.csv", int, delimiter=",", skiprows=1, usecols=(0, 1)).tolist())
    assert meshes.geodesic_error(mapping, truth, target, np.random.default_rng(0)) < 0.03
    assert (tmp_path / "pairs.png").stat().st_size > 20_000
    assert main(["align", "a.off", "b.ply", "--report", "report.html"]) == 1
    assert "use --plot" in capsys.readouterr().err
    np.savetxt("a.xyz", source[0])
    np.savetxt("b.xyz", source[0][::-1, [1, 2, 0]])
    assert main(["align", "a.xyz", "b.xyz", "--plot", "points.png"]) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith("0,1499,")
    with pytest.warns(UserWarning, match="from_mesh"):
        pn.align(pn.read("a.off"), pn.read("a.off"))


def test_the_picture_gives_partners_one_colour():
    X = np.random.default_rng(0).random((50, 2)) ** [1, 3]
    P, Q = pn.from_points(X), pn.from_points(X[::-1])
    first, second = pn.draw_alignment(P, Q, pn.align(P, Q)).collections
    colours = [own.get_facecolors()[np.argsort(own.get_offsets()[:, 0])] for own in (first, second)]
    np.testing.assert_allclose(*colours)


def test_the_shared_wolves(data):
    first, second = meshes.poses("wolf")
    source, truth = meshes.remeshed(first, 3000, np.random.default_rng(0))
    assert error(pn.align(pn.from_mesh(*source), pn.from_mesh(*second)), truth, second) < 0.03
