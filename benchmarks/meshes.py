"""The shared poses as triangle meshes, new meshes of the same surfaces, and the error of a map between them."""

from collections.abc import Mapping

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

import datasets

Mesh = tuple[np.ndarray, np.ndarray]
"""Vertices and faces."""


def _wolf(pose: int) -> Mesh:
    rows = datasets.lines(f"meshes/wolf{pose}.off")[2:]
    return np.array([row for row in rows if len(row) == 3], float), np.array(
        [row[1:] for row in rows if len(row) == 4], int
    )


def _faces_of(G: nx.Graph) -> np.ndarray:
    """The triangles of a closed mesh's graph, all running the same way round."""
    triangles = {frozenset((u, v, w)) for u, v in G.edges for w in G[u].keys() & G[v].keys()}
    rings = {own for own in triangles if all(len(G[u].keys() & G[v].keys()) > 2 for u in own for v in own if u < v)}
    left = triangles - rings  # a ring of three edges around a thin part is no face
    faces = []
    while left:
        pending = [tuple(sorted(left.pop()))]
        while pending:
            faces.append(face := pending.pop())
            for u, v in zip(face, (*face[1:], face[0])):
                for w in G[u].keys() & G[v].keys():
                    if frozenset((u, v, w)) in left:
                        left.remove(frozenset((u, v, w)))
                        pending.append((v, u, w))
    return np.array(faces)


def poses(name: str) -> list[Mesh]:
    """Two poses of the "wolf" or the "centaur". A vertex has the same number in both."""
    if name == "wolf":
        return [_wolf(pose) for pose in (0, 2)]
    faces = _faces_of(nx.relabel_nodes(datasets.graph("meshes/centaur"), int))
    return [(np.array(datasets.lines(f"meshes/centaur{pose}.xyz"), float), faces) for pose in (0, 1)]


def edge_lengths(mesh: Mesh) -> sparse.csr_array:
    vertices, faces = mesh
    sides = np.sort(np.column_stack([faces.ravel(), np.roll(faces, 1, 1).ravel()]))
    starts, ends = np.unique(sides, axis=0).astype(np.int32).T  # SciPy 1.14's dijkstra takes no other type
    return sparse.csr_array(
        (np.linalg.norm(vertices[starts] - vertices[ends], axis=1), (starts, ends)), (len(vertices),) * 2
    )


def _areas(mesh: Mesh) -> np.ndarray:
    corners = mesh[0][mesh[1]]
    return np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2


def subdivided(mesh: Mesh) -> Mesh:
    """With a vertex in the middle of each edge."""
    vertices, faces = mesh
    sides = np.sort(np.stack([faces, np.roll(faces, -1, 1)], axis=2)).reshape(-1, 2)
    edges, places = np.unique(sides, axis=0, return_inverse=True)
    middles = len(vertices) + places.reshape(-1, 3)
    corners = np.stack([faces, middles, np.roll(middles, 1, 1)], axis=2).reshape(-1, 3)
    return np.vstack([vertices, vertices[edges].mean(1)]), np.vstack([corners, middles])


def remeshed(mesh: Mesh, count: int, rng: np.random.Generator, evenly: bool = False) -> tuple[Mesh, np.ndarray]:
    """Other vertices, in random order, joined where their Voronoi regions meet; and the nearest old vertex of each.

    They are dense where the old ones are, unless they are spread ``evenly`` over the area.
    """
    fine = subdivided(subdivided(mesh))
    areas = np.bincount(fine[1].ravel(), _areas(fine).repeat(3), len(fine[0]))
    chosen = rng.choice(len(fine[0]), count, replace=False, p=areas / areas.sum() if evenly else None)
    sources = dijkstra(edge_lengths(fine), False, chosen, return_predecessors=True, min_only=True)[2]
    numbers = np.zeros(len(fine[0]), int)
    numbers[chosen] = np.arange(count)
    faces = numbers[sources][fine[1]]
    faces = rng.permutation(faces[(faces != np.roll(faces, 1, 1)).all(1)])
    return (fine[0][chosen], faces), KDTree(mesh[0]).query(fine[0][chosen])[1]


def geodesic_error(mapping: Mapping[int, int], truth: np.ndarray, target: Mesh, rng: np.random.Generator) -> float:
    """The mean over 300 vertices of the shortest path between partner and true partner, over the root of the area."""
    rows = rng.choice(list(mapping), min(300, len(mapping)), replace=False)
    distances = dijkstra(edge_lengths(target), False, truth[rows])[np.arange(rows.size), [mapping[a] for a in rows]]
    return float(distances.mean() / _areas(target).sum() ** 0.5)
