"""Builds a mesh from the vertex, face and tristrips elements that `ply` has parsed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._errors import SceneError
from rjmlt._files.meshes.geometry import Geometry
from rjmlt._files.meshes.ply_attributes import ply_attributes
from rjmlt._files.meshes.polygons import short_face_losses, strip_triangles, triangulate

_UV_NAMES = (("u", "v"), ("s", "t"), ("texture_u", "texture_v"), ("texture_s", "texture_t"))


@dataclass
class Lists:
    """A list property: the length of each row's list, and the items of all rows concatenated."""

    sizes: NDArray[np.int64]
    items: NDArray[Any]


Columns = dict[str, NDArray[Any] | Lists]


def ply_mesh(path: Path, elements: dict[str, Columns], losses: list[str]) -> Geometry:
    vertices, faces = elements.get("vertex", {}), elements.get("face", {})

    def stacked(*names: str) -> NDArray[Any] | None:
        found = [column for name in names if isinstance(column := vertices.get(name), np.ndarray)]
        return np.stack(found, axis=1) if len(found) == len(names) else None

    positions = stacked("x", "y", "z")
    if positions is None:
        raise SceneError(f"{path}: holds no vertices with the properties x, y and z")
    positions = positions.astype(np.float32 if positions.dtype.char == "f" else np.float64)
    polygons, strips = _index_lists(faces), _index_lists(elements.get("tristrips", {}))
    if polygons is None and strips is None:
        raise SceneError(f"{path}: holds no faces with a list 'vertex_indices'; is it only points?")
    corners, sizes = np.zeros(0, np.uint32), np.zeros(0, np.int64)
    if polygons is not None:
        _check_indices(path, "face", polygons, len(positions))
        corners, sizes = polygons.items.astype(np.uint32), polygons.sizes
    if strips is not None:
        unpacked = _unpack_strips(path, strips, len(positions))
        corners = np.append(corners, unpacked.astype(np.uint32))
        sizes = np.append(sizes, np.full(len(unpacked), 3))
    normals = stacked("nx", "ny", "nz")
    uvs = next((found for names in _UV_NAMES if (found := stacked(*names)) is not None), None)

    attributes = ply_attributes("vertex", vertices)

    texcoord = faces.get("texcoord")
    if uvs is None and isinstance(texcoord, Lists) and len(texcoord.items):
        # The triangles of strips come last, and have none.
        texcoord = Lists(
            np.pad(texcoord.sizes, (0, len(sizes) - len(texcoord.sizes))), texcoord.items
        )
        if ((texcoord.sizes == 2 * sizes) | (texcoord.sizes == 0)).all():
            sources, corners, uvs = _split_at_seams(corners, sizes, texcoord)
            positions, normals = positions[sources], None if normals is None else normals[sources]
            attributes = {name: rows[sources] for name, rows in attributes.items()}
        else:
            losses.append("its 'texcoord' lists lack two numbers for each corner, and are left out")
    losses += short_face_losses(sizes)
    normals, uvs = (None if a is None else a.astype(np.float32) for a in (normals, uvs))
    triangles = triangulate(positions, corners, sizes)
    if polygons is not None and strips is None:
        for name, rows in ply_attributes("face", faces).items():
            attributes[name] = np.repeat(rows, np.maximum(sizes - 2, 0), axis=0)
    mesh = Geometry(positions, triangles, normals, uvs, losses=tuple(losses), attributes=attributes)
    return mesh.checked(path)


def _index_lists(element: Columns) -> Lists | None:
    lists = element.get("vertex_indices", element.get("vertex_index"))
    return lists if isinstance(lists, Lists) else None


def _unpack_strips(path: Path, strips: Lists, count: int) -> NDArray[np.int64]:
    """The triangles of Stanford's tristrips element. A strip ends at -1, or with its list."""
    items = strips.items
    ends = (items == -1) | (items == 2**32 - 1)  # The second is -1 in an unsigned type.
    _check_indices(path, "tristrips", Lists(strips.sizes, np.where(ends, 0, items)), count)
    indices = np.where(ends, -1, items.astype(np.int64))
    return strip_triangles(np.insert(indices, np.cumsum(strips.sizes), -1))


def _check_indices(path: Path, element: str, lists: Lists, count: int) -> None:
    indices = lists.items
    valid = (indices >= 0) & (indices < count)
    if indices.dtype.kind == "f":
        valid &= indices == np.floor(indices)
    if not valid.all():
        corner = np.argmin(valid)
        row = np.searchsorted(np.cumsum(lists.sizes), corner, side="right")
        raise SceneError(
            f"{path}: {element} {row}: the index {indices[corner]:.10g} is out of range for "
            f"{count} vertices, which count from 0"
        )


def _split_at_seams(
    corners: NDArray[np.uint32], sizes: NDArray[np.int64], texcoord: Lists
) -> tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.float32]]:
    """Turns the per-corner uvs that MeshLab writes into per-vertex ones.

    A vertex is duplicated only where its corners have different uvs, so the rest shades smoothly.

    Returns:
        The old index of each new vertex, the new corners, and the uv of each new vertex.
    """
    uvs = np.zeros((len(corners), 2), np.float32)
    uvs[np.repeat(texcoord.sizes > 0, sizes)] = texcoord.items.reshape(-1, 2)
    _, kinds = np.unique(uvs.view(np.uint64).ravel(), return_inverse=True)
    keys = corners.astype(np.int64) * len(corners) + kinds
    _, firsts, renumbered = np.unique(keys, return_index=True, return_inverse=True)
    return corners[firsts], renumbered.astype(np.uint32), uvs[firsts]
