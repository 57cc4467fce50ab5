"""Meshes for the curved surfaces that the core lacks."""

import numpy as np
from numpy.typing import NDArray

from rjmlt._errors import Invalid
from rjmlt._files import limits
from rjmlt._files.meshes.geometry import Geometry
from rjmlt._files.text_numbers import Floats

STEPS = np.linspace(0, 1, 65)
"""The values of v along a curved profile."""
_AROUND = 128


def revolved(radii: Floats, heights: Floats, degrees: float = 360) -> Geometry:
    """The surface of revolution of a profile about z, with u around the axis and v along it.

    It faces outwards where the heights increase.
    """
    u, v = np.meshgrid(np.linspace(0, 1, _AROUND + 1), np.linspace(0, 1, len(radii)))
    angles = np.radians(u * degrees % 360)  # A whole turn closes exactly.

    def swept(outwards: Floats, upwards: Floats) -> Floats:
        x, y = outwards[:, None] * np.cos(angles), outwards[:, None] * np.sin(angles)
        return np.stack(np.broadcast_arrays(x, y, upwards[:, None]), axis=2).reshape(-1, 3)

    normals = swept(np.gradient(heights), -np.gradient(radii))
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    grid = np.arange(u.size, dtype=np.uint32).reshape(u.shape)
    a, b, c, d = grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]
    triangles = np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3)
    uvs = np.stack([u, v], axis=2, dtype=np.float32).reshape(-1, 2)
    return Geometry(swept(radii, heights), triangles, normals.astype(np.float32), uvs)


def loop_subdivided(mesh: Geometry, levels: int) -> Geometry:
    """Loop subdivision with Warren's weights. The last step moves vertices to the limit surface."""
    if levels > 12 or len(mesh.triangles) * 4**levels > limits.SUBDIVIDED:
        raise Invalid(f"{levels} levels make more than the limit of {limits.SUBDIVIDED} triangles")
    points, triangles = mesh.positions.astype(np.float64), mesh.triangles.astype(np.int64)
    for _ in range(levels):
        edges, of_side, boundary = _edges(triangles, len(points))
        opposite = _sums(of_side, points[np.roll(triangles, 1, axis=1).ravel()], len(edges))
        ends = points[edges].sum(axis=1)
        middles = np.where(boundary[:, None], ends / 2, (3 * ends + opposite) / 8)
        (a, b, c), (ab, bc, ca) = triangles.T, len(points) + of_side.reshape(-1, 3).T
        triangles = np.stack([a, ab, ca, ab, b, bc, ca, bc, c, ab, bc, ca], axis=1).reshape(-1, 3)
        points = np.vstack([_smoothed(points, edges, boundary, limit=False), middles])
    edges, _, boundary = _edges(triangles, len(points))
    points = _smoothed(points, edges, boundary, limit=True)
    return Geometry(points, triangles.astype(np.uint32)).with_vertex_normals()


def _edges(
    triangles: NDArray[np.int64], count: int
) -> tuple[NDArray[np.int64], NDArray[np.intp], NDArray[np.bool_]]:
    """Each edge's vertices, the edge of each triangle side, and which edges are boundaries."""
    start, end = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    keys = np.minimum(start, end) * count + np.maximum(start, end)
    keys, of_side, faces = np.unique(keys, return_inverse=True, return_counts=True)
    return np.stack(np.divmod(keys, count), axis=1), of_side, faces != 2


def _smoothed(
    points: Floats, edges: NDArray[np.int64], boundary: NDArray[np.bool_], *, limit: bool
) -> Floats:
    """The existing vertices after one step of Loop's rule, or their limit positions if `limit`."""
    on_boundary = np.bincount(edges[boundary].ravel(), minlength=len(points)) > 0
    own, other = edges.ravel(), edges[:, ::-1].ravel()
    # A boundary vertex is averaged only with its neighbours along the boundary.
    counted = np.repeat(boundary, 2) | ~on_boundary[own]
    own, other = own[counted], other[counted]
    valence = np.maximum(np.bincount(own, minlength=len(points)), 1)
    weight = np.where(valence == 3, 9 / 16, 3 / 8)
    if limit:
        weight = weight / (weight + 3 / 8)
    weight = np.where(on_boundary, 2 / 5 if limit else 1 / 4, weight) / valence
    return points + weight[:, None] * _sums(own, points[other] - points[own], len(points))


def _sums(indices: NDArray[np.intp], vectors: Floats, count: int) -> Floats:
    return np.stack([np.bincount(indices, axis, count) for axis in vectors.T], 1, dtype=np.float64)
