"""Mitsuba's `.serialized` meshes, versions 3 to 5: zlib streams, and a table of their offsets."""

import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._errors import SceneError
from rjmlt._formats import limits
from rjmlt._formats.files import inflate
from rjmlt._formats.geometry import Geometry

_MAGIC = b"\x1c\x04"
_NORMALS, _UVS, _COLORS, _FACETED, _DOUBLE = 0x1, 0x2, 0x8, 0x10, 0x2000
_PACKED_FRAMES, _PACKED_UVS = 0x2, 0x4  # In version 5.


def read_serialized(path: Path, index: int = 0) -> Geometry:
    """One of the file's meshes. Only its own bytes are read, as a file may hold thousands."""
    try:
        if not path.is_file():
            raise SceneError(f"{path}: is not a file")
        version, packed = _read_packed(path, index)
    except OSError as error:
        raise SceneError(f"{path}: cannot be read: {error.strerror}") from None
    stream = _Stream(path, inflate(path, packed, limits.most_unpacked(len(packed)))[0])
    flags = stream.integer("<u4")
    if version == 4:
        stream.take("u1", stream.data.find(b"\0", 4) % len(stream.data) - 3)  # Its name.
    elif version == 5:
        stream.take("u1", stream.integer("<u4"))
    vertices, faces = stream.integer("<u8"), stream.integer("<u8")
    read = _records if version == 5 else _arrays
    positions, triangles, normals, uvs = read(stream, flags, vertices, faces)
    return Geometry(positions, triangles, normals, uvs, faceted=bool(flags & _FACETED)).checked(
        path
    )


def _read_packed(path: Path, index: int) -> tuple[int, bytes]:
    size = path.stat().st_size
    with path.open("rb") as file:

        def read(start: int, count: int) -> bytes:
            file.seek(max(start, 0))
            return file.read(count)

        head = read(0, 4)
        version = int.from_bytes(head[2:], "little")
        if head[:2] != _MAGIC or version not in (3, 4, 5):
            raise SceneError(f"{path}: is no .serialized mesh of version 3, 4 or 5")
        entry = struct.Struct("<I" if version == 3 else "<Q")
        count = int.from_bytes(read(size - 4, 4), "little")
        table = size - 4 - count * entry.size
        offsets = [0]  # A file of one mesh may lack the table.
        if count and table > 0 and not any(read(table, entry.size)):
            offsets = [offset for (offset,) in entry.iter_unpack(read(table, count * entry.size))]
        if not 0 <= index < len(offsets):
            raise SceneError(f"{path}: holds {len(offsets)} meshes, so none has the index {index}")
        start, end = [*offsets, size][index : index + 2]
        if not start + 4 <= end <= size or read(start, 4) != head:
            raise SceneError(f"{path}: its table of meshes is corrupt at the index {index}")
        return version, read(start + 4, end - start - 4)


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
    real = "<f8" if flags & _DOUBLE else "<f4"
    positions = stream.take(real, vertices, 3)
    normals, uvs, _ = (
        stream.take(real, vertices, columns).astype(np.float32) if flags & flag else None
        for flag, columns in ((_NORMALS, 3), (_UVS, 2), (_COLORS, 3))
    )
    return [positions, stream.take("<u4", faces, 3), normals, uvs]


def _records(stream: _Stream, flags: int, vertices: int, faces: int) -> list[Any]:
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
