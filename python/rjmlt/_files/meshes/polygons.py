"""Polygons to triangles."""

from typing import Any

import mapbox_earcut
import numpy as np
from numpy.typing import NDArray

from rjmlt._files.meshes.geometry import ranks, unusable_rows


def triangulate(
    positions: NDArray[Any], corners: NDArray[Any], sizes: NDArray[Any]
) -> NDArray[Any]:
    """n - 2 triangles for each polygon of n corners: a fan, unless that would fold over itself.

    Args:
        corners: Valid indices into `positions`, polygon after polygon.
        sizes: The number of corners of each polygon, at least 3.
    """
    if len(corners) == 3 * len(sizes):
        return corners.reshape(-1, 3)
    starts, counts = np.cumsum(sizes) - sizes, sizes - 2
    hubs = np.repeat(starts, counts)
    spokes = hubs + ranks(counts)
    triangles = np.stack([corners[hubs], corners[spokes + 1], corners[spokes + 2]], axis=1)
    if unusable_rows(positions) is not None:
        return triangles

    a, b, c = (positions.take(column, axis=0) for column in triangles.T)
    facing = np.cross(b - a, c - a).astype(np.float64, copy=False)
    firsts = np.cumsum(counts) - counts
    normals = np.add.reduceat(facing, firsts)
    each = np.repeat(normals, counts, axis=0)
    # The margin lets corners that lie in one line be, whatever their rounding.
    folded = np.einsum("ij,ij->i", facing + 1e-5 * each, each) < 0
    for polygon in np.flatnonzero(np.logical_or.reduceat(folded, firsts)):
        ring = corners[starts[polygon] :][: sizes[polygon]]
        ears = ring[_ears(positions[ring], normals[polygon])][: counts[polygon]]
        rows = triangles[firsts[polygon] :][: counts[polygon]]
        rows[:] = ring[0]  # Any that the ears do not fill have no area.
        rows[: len(ears)] = ears
    return triangles


def _ears(points: NDArray[Any], normal: NDArray[np.float64]) -> NDArray[np.intp]:
    """Triangles that cover a concave polygon, and face along its normal."""
    flat = np.ascontiguousarray(np.delete(points, np.abs(normal).argmax(), axis=1), np.float64)
    ears = mapbox_earcut.triangulate_float64(flat, np.array([len(flat)], np.uint32)).reshape(-1, 3)
    a, b, c = points[ears.T]
    return np.asarray(
        ears if np.cross(b - a, c - a).sum(axis=0) @ normal > 0 else ears[:, ::-1], np.intp
    )
