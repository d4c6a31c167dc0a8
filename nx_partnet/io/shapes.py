"""Meshes in OFF, PLY and OBJ, which trimesh parses, and points in XYZ. A vertex is named by its number, from 0."""

import io
import re
from typing import Any

import numpy as np

from ..adapters.edge_list import EdgeList
from ..model import checks
from .hints import parsing, quoted

_OBJ_GEOMETRY = re.compile(rb"(?m)^[ \t]*([vf][ \t].*)")


def _as_graph(vertices: Any, faces: Any) -> EdgeList:
    """Return the edges of the faces, with ``pos`` on the nodes."""
    vertices = checks.numbers(vertices, "the list of vertices")
    faces = np.asarray(faces, np.int64).reshape(-1, 3)
    if faces.size and not 0 <= faces.min() <= faces.max() < len(vertices):
        raise ValueError(f"a face names a vertex that is not among its {len(vertices):,}")
    sides = np.sort(np.column_stack([faces.ravel(), np.roll(faces, 1, axis=1).ravel()]))
    starts, ends = np.unique(sides[sides[:, 0] != sides[:, 1]], axis=0).astype(np.int32).T
    nodes = [{"pos": tuple(position)} for position in vertices.tolist()]
    return EdgeList(tuple(range(len(nodes))), starts, ends, nodes=nodes, faces=faces if faces.size else None)


def _plain_obj(data: bytes) -> bytes:
    """Keep only the vertices and faces. With textures and normals, trimesh would split and renumber vertices."""
    lines = []
    count = 0
    for line in _OBJ_GEOMETRY.findall(re.sub(rb"\\\r?\n", b" ", data).replace(b"\r", b"\n")):
        kind, *words = line.split(b"#")[0].split()
        if kind == b"v":
            count += 1
            words = words[:3]
        else:  # a negative number counts back from the last vertex so far
            numbers = [int(word.split(b"/")[0]) for word in words]
            if 0 in numbers or min(numbers, default=0) < -count:
                raise ValueError("a face names a vertex before the first, which has the number 1")
            words = [b"%d" % (number + count + 1 if number < 0 else number) for number in numbers]
        lines.append(b" ".join([kind, *words]))
    return b"\n".join(lines) + b"\n"


def _check_length(data: bytes, kind: str) -> None:
    """Refuse a text file that was cut short, which trimesh would read as if it were whole."""
    if kind == "off":
        lines = [line for line in re.sub(rb"#.*", b"", data).split(b"OFF", 1)[-1].splitlines() if line.strip()]
        announced = sum(map(int, lines.pop(0).split()[:2]))
    else:
        header, _, body = data.partition(b"end_header")
        if b"format ascii" not in header:
            return
        lines = [line for line in body.splitlines() if line.strip()]
        announced = sum(map(int, re.findall(rb"(?m)^element\s+\S+\s+(\d+)", header)))
    if len(lines) < announced:
        raise ValueError(f"it announces {announced:,} vertices and faces, and has {len(lines):,} lines for them")


def read_mesh(data: bytes, kind: str) -> EdgeList:
    """Read a mesh, and cut its polygons into triangles. Files of materials are never opened."""
    trimesh = checks.extra("trimesh", "mesh")
    if not data.strip():
        raise ValueError("it is empty")
    with parsing(kind.upper()):
        data = data.removeprefix(b"\xef\xbb\xbf")
        if kind == "obj":
            data = _plain_obj(data)
        else:
            _check_length(data, kind)
        stream = io.BytesIO(data)
        mesh = trimesh.load(stream, kind, process=False, maintain_order=True, skip_materials=True, fix_texture=False)
        if not hasattr(mesh, "vertices"):
            raise ValueError("it has no vertices")
    return _as_graph(mesh.vertices, getattr(mesh, "faces", []))


def read_xyz(text: str) -> EdgeList:
    """Read three coordinates from each line. Chemists put a count and a title first, and name each atom."""
    lines = text.strip().splitlines()
    has_count = bool(lines) and lines[0].strip().isdecimal()
    skipped = 2 if has_count and len(lines) - 2 == int(lines[0]) else int(has_count)
    rows = [re.split(r"\s*[;,]\s*|\s+", line.strip()) for line in lines[skipped:] if re.match(r"\s*[^\s#/]", line)]
    if rows and [word.lower() for word in rows[0][:3]] == ["x", "y", "z"]:
        del rows[0]
    if has_count and len(rows) != int(lines[0]):
        raise ValueError(f"it announces {lines[0].strip()} points, and has {len(rows):,} lines for them")
    first = int(all(row[0][:1].isalpha() for row in rows))
    points = []
    for row in rows:
        try:
            x, y, z = map(float, row[first : first + 3])
        except ValueError:
            raise ValueError(f"the line {quoted(' '.join(row))} does not hold three coordinates") from None
        points.append((x, y, z))
    graph = _as_graph(points, [])
    if first:
        graph.nodes = [{"element": row[0], "pos": point} for row, point in zip(rows, points)]
    return graph
