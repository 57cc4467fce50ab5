"""What the elements of a PLY file mean."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._errors import SceneError
from rjmlt._files.meshes.geometry import Geometry
from rjmlt._files.meshes.polygons import triangulate

_UV_NAMES = (("u", "v"), ("s", "t"), ("texture_u", "texture_v"), ("texture_s", "texture_t"))


@dataclass
class Lists:
    """A list for each row, end to end."""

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
    lists = faces.get("vertex_indices", faces.get("vertex_index"))
    strips = bool(elements.get("tristrips"))
    if not isinstance(lists, Lists):
        hint = "triangle strips are not supported" if strips else "is it only points?"
        raise SceneError(f"{path}: holds no faces with a list 'vertex_indices'; {hint}")
    if strips:
        losses.append("its triangle strips are left out")
    corners, sizes = _corners(path, lists, len(positions)), lists.sizes
    normals = stacked("nx", "ny", "nz")
    uvs = next((found for names in _UV_NAMES if (found := stacked(*names)) is not None), None)

    own = faces.get("texcoord")
    if uvs is None and isinstance(own, Lists) and len(own.items):
        if ((own.sizes == 2 * sizes) | (own.sizes == 0)).all():
            sources, corners, uvs = _split_at_seams(corners, sizes, own)
            positions, normals = positions[sources], None if normals is None else normals[sources]
        else:
            losses.append("its 'texcoord' lists lack two numbers for each corner, and are left out")
    if (sizes < 3).any():  # Points and lines have no area.
        corners, sizes = corners[np.repeat(sizes >= 3, sizes)], sizes[sizes >= 3]
    normals, uvs = (None if a is None else a.astype(np.float32) for a in (normals, uvs))
    triangles = triangulate(positions, corners, sizes)
    return Geometry(positions, triangles, normals, uvs, losses=tuple(losses)).checked(path)


def _corners(path: Path, lists: Lists, count: int) -> NDArray[np.uint32]:
    indices = lists.items
    valid = (indices >= 0) & (indices < count)
    if indices.dtype.kind == "f":
        valid &= indices == np.floor(indices)
    if not valid.all():
        corner = np.argmin(valid)
        face = np.searchsorted(np.cumsum(lists.sizes), corner, side="right")
        raise SceneError(
            f"{path}: face {face}: the index {indices[corner]:.10g} is out of range for {count} "
            "vertices, which count from 0"
        )
    return indices.astype(np.uint32)


def _split_at_seams(
    corners: NDArray[np.uint32], sizes: NDArray[np.int64], own: Lists
) -> tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.float32]]:
    """MeshLab gives each corner a uv. Where those agree a vertex stays one, to shade smoothly.

    Returns:
        The old index of each new vertex, the new corners, and the uv of each new vertex.
    """
    uvs = np.zeros((len(corners), 2), np.float32)
    uvs[np.repeat(own.sizes > 0, sizes)] = own.items.reshape(-1, 2)
    _, kinds = np.unique(uvs.view(np.uint64).ravel(), return_inverse=True)
    keys = corners.astype(np.int64) * len(corners) + kinds
    _, firsts, renumbered = np.unique(keys, return_index=True, return_inverse=True)
    return corners[firsts], renumbered.astype(np.uint32), uvs[firsts]
