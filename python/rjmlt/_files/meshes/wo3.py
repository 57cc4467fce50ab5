"""Tungsten's binary meshes: a count and the vertices, then a count and the triangles."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._errors import SceneError
from rjmlt._files.meshes.geometry import Geometry
from rjmlt._files.reading import read_bytes

_COUNT_BYTES = 8
_VERTEX_WORDS = 8  # Position, normal and uv, as float32.
_TRIANGLE_WORDS = 4  # Three uint32 indices and an int32 material.


def read_wo3(path: Path) -> Geometry:
    data = read_bytes(path)
    words, end = _read_block(path, data, 0, _VERTEX_WORDS, "vertices")
    faces, _ = _read_block(path, data, end, _TRIANGLE_WORDS, "triangles")
    vertices = words.view("<f4")
    return Geometry(
        positions=_columns(vertices, 0, 3),
        triangles=_columns(faces, 0, 3),
        normals=_columns(vertices, 3, 6),
        uvs=_columns(vertices, 6, 8),
        materials=faces[:, 3].view("<i4"),
    ).checked(path)


def _read_block(
    path: Path, data: bytes, start: int, words: int, what: str
) -> tuple[NDArray[np.uint32], int]:
    body = start + _COUNT_BYTES
    count = int.from_bytes(data[start:body], "little")
    end = body + 4 * words * count
    if end > len(data):
        wanted = f"the {count} {what} that it declares" if body <= len(data) else f"its {what}"
        raise SceneError(
            f"{path}: is cut short or is not a .wo3 mesh: {len(data)} bytes cannot hold {wanted}"
        )
    return np.frombuffer(data, "<u4", words * count, body).reshape(count, words), end


def _columns(table: NDArray[Any], start: int, stop: int) -> NDArray[Any]:
    """A read-only copy of some columns. Viewing each row as one item speeds up the copy."""
    rows = table[:, start:stop].view(f"V{4 * (stop - start)}")
    return np.frombuffer(rows.tobytes(), table.dtype).reshape(-1, stop - start)
