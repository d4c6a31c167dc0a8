"""Triangle meshes."""

from typing import Any

import networkx as nx
import numpy as np

from ..model.checks import Array
from ..model.network import PartitionedNetwork, assemble
from ..model.surface import Surface, SurfaceDistances
from .points import positions


def is_mesh(G: Any) -> bool:
    """Whether this is what `read` gives for a mesh file."""
    return isinstance(G, nx.Graph) and "faces" in G.graph


def _triangles(faces: Any) -> Array:
    """Cut each polygon into a fan of triangles."""
    if isinstance(faces, np.ndarray) and faces.ndim == 2 and faces.shape[1] == 3:
        return faces
    if not all(np.ndim(face) == 1 and len(face) >= 3 for face in faces):
        raise ValueError("faces must have a row of three or more vertices for each face")
    return np.array([(face[0], face[a], face[a + 1]) for face in faces for a in range(1, len(face) - 1)]).reshape(-1, 3)


def _parts(mesh: Any) -> tuple[Any, Any]:
    """Return the vertices and the faces of a mesh object."""
    if is_mesh(mesh):
        if list(mesh) != list(range(len(mesh))):
            raise ValueError("the mesh's nodes were renamed, but its faces still refer to them as 0, 1, 2, ...")
        return positions(mesh), mesh.graph["faces"]
    if isinstance(mesh, tuple) and len(mesh) == 2:
        return mesh
    if hasattr(mesh, "cells_dict") and hasattr(mesh.cells, "append"):  # meshio
        kinds = ("triangle", "quad", "polygon")
        return mesh.points, [face for block in mesh.cells if block.type in kinds for face in block.data]
    for vertices, faces in (("vertices", "faces"), ("vertices", "triangles"), ("points", "regular_faces")):
        if hasattr(mesh, vertices) and hasattr(mesh, faces):  # trimesh, Open3D and PyVista
            return np.asarray(getattr(mesh, vertices)), np.asarray(getattr(mesh, faces))
    raise TypeError(f"expected vertices and faces, or one mesh, but got only a {type(mesh).__name__} without faces")


def from_mesh(vertices: Any, faces: Any = None) -> PartitionedNetwork:
    """Convert a mesh to a partitioned network, whose vertices are related by their distances along the surface.

    Those distances do not change when a body bends, so two poses can be matched. They are interpolated from 200
    landmarks, so the full matrix is never stored. Disconnected parts are joined to the largest part at their nearest
    points.

    Parameters
    ----------
    vertices
        An array with a row of coordinates for each vertex. It may also be a whole mesh: an object of trimesh, meshio or
        Open3D, or what `read` returns for a mesh file.
    faces
        An array with a row of vertex numbers, counted from 0, for each triangle or polygon. `align` tells left from
        right by the orientation of the faces, so that must be the same in both meshes. By convention it is
        anticlockwise as seen from outside.

    Returns
    -------
    PartitionedNetwork
        Its elements are the row numbers of ``vertices``, and their masses are their shares of the area.

    Examples
    --------
    >>> square = from_mesh([[0, 0, 0], [3, 0, 0], [3, 4, 0], [0, 4, 0]], [[0, 1, 2], [0, 2, 3]])
    >>> square.blocks[0, 0].toarray()[1].round(2).tolist()
    [3.0, 0.0, 4.0, 5.0]
    """
    if faces is None:
        vertices, faces = _parts(vertices)
    surface = Surface(vertices, _triangles(faces))
    masses = (surface.shares / np.bincount(surface.places))[surface.places]
    return assemble([masses], {(0, 0): SurfaceDistances(surface, surface.places)})
