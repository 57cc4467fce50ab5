"""Triangulation of polygons and of triangle strips."""

from typing import Any

import mapbox_earcut
import numpy as np
from numpy.typing import NDArray

from rjmlt._files.meshes.geometry import ranks, unusable_rows


def triangulate(
    positions: NDArray[Any], corners: NDArray[Any], sizes: NDArray[Any]
) -> NDArray[Any]:
    """Splits each polygon of n corners into n - 2 triangles, in the order of the polygons.

    A polygon becomes a fan about its first corner. If triangles of that fan would overlap, as in
    some concave polygons, it is split by ear clipping instead.

    Args:
        corners: Valid indices into `positions`, polygon after polygon.
        sizes: The number of corners of each polygon. Those with under 3 give no triangle.
    """
    if (short := sizes < 3).any():
        corners, sizes = corners[np.repeat(~short, sizes)], sizes[~short]
    if len(corners) == 3 * len(sizes):
        return corners.reshape(-1, 3)
    starts, counts = np.cumsum(sizes) - sizes, sizes - 2
    apexes = np.repeat(starts, counts)
    seconds = apexes + ranks(counts) + 1
    triangles = np.stack([corners[apexes], corners[seconds], corners[seconds + 1]], axis=1)
    if unusable_rows(positions) is not None:
        return triangles

    a, b, c = (positions.take(column, axis=0) for column in triangles.T)
    facing = np.cross(b - a, c - a).astype(np.float64, copy=False)
    firsts = np.cumsum(counts) - counts
    normals = np.add.reduceat(facing, firsts)
    each = np.repeat(normals, counts, axis=0)
    # A fan overlaps itself if a triangle faces against its polygon. The margin keeps rounding
    # errors in collinear corners from counting as that.
    folded = np.einsum("ij,ij->i", facing + 1e-5 * each, each) < 0
    for polygon in np.flatnonzero(np.logical_or.reduceat(folded, firsts)):
        ring = corners[starts[polygon] :][: sizes[polygon]]
        ears = ring[_ears(positions[ring], normals[polygon])][: counts[polygon]]
        rows = triangles[firsts[polygon] :][: counts[polygon]]
        rows[:] = ring[0]  # If there are fewer than n - 2 ears, the rest stay degenerate.
        rows[: len(ears)] = ears
    return triangles


def short_face_losses(sizes: NDArray[Any]) -> list[str]:
    """The warning, if any, for the faces that `triangulate` drops."""
    count = np.count_nonzero(sizes < 3)
    return [f"{count} faces with fewer than 3 corners are left out"] if count else []


def strip_triangles(indices: NDArray[np.int64]) -> NDArray[np.int64]:
    """The triangles of strips that are stored end to end, with -1 after each.

    Any three consecutive indices of a strip make a triangle, and every second one is reversed so
    that all face the same way. Those that repeat an index only link two strips, and are dropped.
    """
    offsets = np.arange(len(indices))
    in_strip = offsets - 1 - np.maximum.accumulate(np.where(indices < 0, offsets, -1))
    a, b, c, odd = indices[:-2], indices[1:-1], indices[2:], in_strip[:-2] % 2 == 1
    triangles = np.stack([np.where(odd, b, a), np.where(odd, a, b), c], axis=1)
    return np.asarray(triangles[(triangles >= 0).all(axis=1) & (a != b) & (b != c) & (a != c)])


def _ears(points: NDArray[Any], normal: NDArray[np.float64]) -> NDArray[np.intp]:
    """Triangles that cover a concave polygon, and face along its normal."""
    flat = np.ascontiguousarray(np.delete(points, np.abs(normal).argmax(), axis=1), np.float64)
    ears = mapbox_earcut.triangulate_float64(flat, np.array([len(flat)], np.uint32)).reshape(-1, 3)
    a, b, c = points[ears.T]
    return np.asarray(
        ears if np.cross(b - a, c - a).sum(axis=0) @ normal > 0 else ears[:, ::-1], np.intp
    )
