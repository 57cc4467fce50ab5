"""Mitsuba's `.serialized` meshes, versions 3 to 5: zlib streams, and a table of their offsets."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._errors import SceneError
from rjmlt._files import limits
from rjmlt._files.meshes.geometry import Geometry
from rjmlt._files.reading import inflate

_MAGIC = b"\x1c\x04"
_NORMALS, _UVS, _COLORS, _FACETED, _DOUBLE = 0x1, 0x2, 0x8, 0x10, 0x2000
_PACKED_FRAMES, _PACKED_UVS = 0x2, 0x4  # In version 5.


def read_serialized(path: Path, index: int = 0) -> Geometry:
    """One of the file's meshes. Only its own bytes are read, as a file may hold thousands."""
    return _read(path, index)[0]


def read_first(path: Path) -> Geometry:
    """The file's first mesh, with a note in its `losses` if there are others."""
    mesh, count = _read(path, 0)
    losses = (f"only the first of its {count} meshes is read",) if count > 1 else ()
    return dataclasses.replace(mesh, losses=mesh.losses + losses)


def _read(path: Path, index: int) -> tuple[Geometry, int]:
    try:
        if path.exists() and not path.is_file():
            raise SceneError(f"{path}: is not a file")
        version, count, packed = _read_packed(path, index)
    except OSError as error:
        raise SceneError(f"{path}: cannot be read: {error.strerror}") from None
    stream = _Stream(path, inflate(path, packed))
    flags = stream.integer("<u4")
    if version == 4:
        stream.take("u1", stream.data.find(b"\0", 4) % len(stream.data) - 3)  # Its name.
    elif version == 5:
        stream.take("u1", stream.integer("<u4"))
    vertices, faces = stream.integer("<u8"), stream.integer("<u8")
    read = _records if version == 5 else _arrays
    positions, triangles, normals, uvs = read(stream, flags, vertices, faces)
    # Versions 3 and 4 define this flag too, but Mitsuba ignores it in them.
    faceted = version == 5 and bool(flags & _FACETED)
    return Geometry(positions, triangles, normals, uvs, faceted=faceted).checked(path), count


def _read_packed(path: Path, index: int) -> tuple[int, int, bytes]:
    """The format's version, the number of meshes, and the compressed bytes of mesh `index`."""
    size = path.stat().st_size
    with path.open("rb") as file:

        def read(start: int, count: int) -> bytes:
            file.seek(max(start, 0))
            return file.read(count)

        def number(start: int, width: int) -> int:
            return int.from_bytes(read(start, width), "little")

        head, version = read(0, 4), number(2, 2)
        if head[:2] != _MAGIC or version not in (3, 4, 5):
            raise SceneError(f"{path}: is not a .serialized mesh of version 3, 4 or 5")
        width, count = 4 if version == 3 else 8, number(size - 4, 4)
        table = size - 4 - count * width
        if not count or table <= 0 or number(table, width):  # The first mesh needs no table.
            if index:
                raise SceneError(
                    f"{path}: lacks the table of meshes that the index {index} needs; is it cut "
                    "short?"
                )
            return version, 1, read(4, size)
        if not 0 <= index < count:
            raise SceneError(f"{path}: has no mesh with the index {index}, only 0 to {count - 1}")
        start = number(table + index * width, width)
        end = number(table + (index + 1) * width, width) if index + 1 < count else table
        if not start + 4 <= end <= size or read(start, 4) != head:
            raise SceneError(f"{path}: its table of meshes is corrupt at the index {index}")
        return version, count, read(start + 4, end - start - 4)


class _Stream:
    def __init__(self, path: Path, data: bytes) -> None:
        self.path, self.data, self.offset = path, data, 0

    def take(self, dtype: str, rows: int, columns: int = 1) -> NDArray[Any]:
        start = self.offset
        self.offset += np.dtype(dtype).itemsize * rows * columns
        if rows > limits.COUNT or self.offset > len(self.data):
            raise SceneError(
                f"{self.path}: the mesh is cut short: {len(self.data)} bytes cannot hold the "
                f"{rows} items that it declares"
            )
        return np.frombuffer(self.data, dtype, rows * columns, start).reshape(rows, columns)

    def integer(self, dtype: str) -> int:
        return int(self.take(dtype, 1).item())


def _arrays(stream: _Stream, flags: int, vertices: int, faces: int) -> list[Any]:
    """Positions, triangles, normals and uvs in versions 3 and 4, which store one array of each."""
    real = "<f8" if flags & _DOUBLE else "<f4"
    positions = stream.take(real, vertices, 3)
    normals, uvs, _ = (
        stream.take(real, vertices, columns).astype(np.float32) if flags & flag else None
        for flag, columns in ((_NORMALS, 3), (_UVS, 2), (_COLORS, 3))
    )
    return [positions, stream.take("<u4", faces, 3), normals, uvs]


def _records(stream: _Stream, flags: int, vertices: int, faces: int) -> list[Any]:
    """The same in version 5, which stores a record of 8 floats for each vertex."""
    stream.take("<u8", 2)  # The sizes of two tables that follow the faces.
    records = stream.take("<f4", vertices, 8)
    normals = records[:, 3:6] if flags & _NORMALS else None
    if normals is not None and flags & _PACKED_FRAMES:
        # The stereographic projection of a quaternion that turns +z into the normal.
        scale = 2 / (1 + (normals**2).sum(axis=1))
        (x, y, z), w = normals.T * scale, scale - 1
        normals = np.stack([2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)], 1)
    uvs = records[:, 6:] if flags & _PACKED_UVS else None
    return [records[:, :3], stream.take("<u4", faces, 4)[:, :3], normals, uvs]
