"""Meshes in the PLY format: ASCII or binary in either byte order, and gzipped or not."""

import codecs
import re
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from rjmlt._errors import SceneError, choices
from rjmlt._formats import limits
from rjmlt._formats.files import narrowed, read_unpacked
from rjmlt._formats.geometry import Geometry, ranks
from rjmlt._formats.place import Place
from rjmlt._formats.polygons import triangulate
from rjmlt._native import core

_SIZED = ("int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64")
_NAMED = ("char", "uchar", "short", "ushort", "int", "uint", "float", "double")
_TYPES = dict(zip(_SIZED + _NAMED, "bBhHiIfd" * 2, strict=True))
_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_UV_NAMES = (("u", "v"), ("s", "t"), ("texture_u", "texture_v"), ("texture_s", "texture_t"))
_HEADER_END = re.compile(rb"(?<=[\r\n])[ \t]*end_header[ \t]*")


@dataclass
class _Element:
    """Types are codes of `struct`. A property has its items' type and, if a list, its count's."""

    name: str
    count: int
    properties: dict[str, tuple[str, str]] = field(default_factory=dict)


@dataclass
class _Lists:
    sizes: NDArray[np.int64]
    items: NDArray[Any]


_Columns = dict[str, NDArray[Any] | _Lists]


def read_ply(path: Path) -> Geometry:
    data = read_unpacked(path)
    if data[:3].lower() != b"ply" and not data.startswith(codecs.BOM_UTF8):
        data = narrowed(path, data)
    data = data.removeprefix(codecs.BOM_UTF8)
    end = _HEADER_END.search(data)
    if data[:3].lower() != b"ply" or end is None:
        raise SceneError(f"{path}: is no PLY file: it needs a header from 'ply' to 'end_header'")
    header = data[: end.start()]
    encoding, elements = _read_header(path, header)
    # Binary data may start with a line feed, so the header's own line end decides.
    start = end.end() + (2 if data[end.end() :][:2] == b"\r\n" and b"\r\n" in header else 1)
    body = memoryview(data)[start:]
    if encoding == "ascii":
        body = _as_doubles(path, data, start)
    reader = _Body(path, body, _ORDERS[encoding])
    return _geometry(path, {element.name: reader.read(element) for element in elements})


def _read_header(path: Path, header: bytes) -> tuple[str, list[_Element]]:
    encoding, elements = "", list[_Element]()
    for number, line in enumerate(header.splitlines()[1:], 2):
        place = Place(path, f"line {number}")

        def code(name: str, place: Place = place) -> str:
            if name not in _TYPES:
                place.fail(f"unknown type {name!r}{choices(name, _TYPES)}")
            return "d" if encoding == "ascii" else _TYPES[name]

        match line.decode("latin-1").split():
            case ["format", encoding, _]:
                if encoding not in _ORDERS:
                    place.fail(f"unknown format {encoding!r}{choices(encoding, _ORDERS)}")
            case ["element", name, count] if encoding and re.fullmatch(r"[0-9]{1,30}", count):
                if int(count) > limits.COUNT:
                    place.fail(f"declares {count} of {name!r}, beyond the limit of {limits.COUNT}")
                elements.append(_Element(name, int(count)))
            case ["property", *_, name] if elements and name in elements[-1].properties:
                place.fail(f"the property {name!r} is given twice")
            case ["property", "list", count, item, name] if elements:
                elements[-1].properties[name] = code(item), code(count)
            case ["property", item, name] if elements:
                elements[-1].properties[name] = code(item), ""
            case ["format" | "element" | "property", *_]:
                place.fail(f"{line[:80].decode('latin-1')!r} is malformed or out of order")
            case [word, *_] if word not in ("comment", "obj_info") and elements:
                keywords = ("element", "property", "comment")
                place.fail(f"unknown keyword {word[:40]!r}{choices(word, keywords)}")
    if not encoding:
        raise SceneError(f"{path}: its header has no 'format' line")
    return encoding, elements


def _as_doubles(path: Path, data: bytes, start: int) -> memoryview:
    text = data[start:]
    values, end = core.parse_numbers(text)
    if end < len(text):
        word = text[end : end + 40].split()[0].decode("latin-1")
        line = len(data[: start + end + 1].splitlines())
        raise SceneError(f"{path}: line {line}: {word!r} is not a number")
    return values.view(np.uint8).data


class _Body:
    """The data after the header, read element by element."""

    def __init__(self, path: Path, data: memoryview, order: str) -> None:
        self._path, self._data, self._order = path, data, order
        self._offset = 0

    def read(self, element: _Element) -> _Columns:
        least = sum(struct.calcsize(size or item) for item, size in element.properties.values())
        if self._offset + least * element.count > len(self._data):
            self._refuse_short(element)
        if not element.count or not least:
            return {}
        return self._read_alike(element) or self._read_varied(element)

    def _read_alike(self, element: _Element) -> _Columns | None:
        """In one piece, if every row's lists are as long as those of the first."""
        _, sizes, end = self._walk(element, 1)
        if self._offset + (end - self._offset) * element.count > len(self._data):
            return None
        layout: list[Any] = []
        for (name, (item, size)), count in zip(element.properties.items(), sizes[0], strict=True):
            layout += [(f"{name} size", self._order + size)] if size else []
            layout.append((name, self._order + item, (int(count),) if size else ()))
        rows = np.frombuffer(self._data, layout, element.count, self._offset)
        columns: _Columns = {}
        for (name, (_, size)), count in zip(element.properties.items(), sizes[0], strict=True):
            if size and (rows[f"{name} size"] != count).any():
                return None
            values = rows[name]
            columns[name] = _Lists(np.full(len(rows), count), values.ravel()) if size else values
        self._offset += rows.nbytes
        return columns

    def _read_varied(self, element: _Element) -> _Columns:
        starts, sizes, self._offset = self._walk(element, element.count)
        columns: _Columns = {}
        for index, (name, (item, size)) in enumerate(element.properties.items()):
            width, counts = struct.calcsize(item), sizes[:, index]
            # An item may start at any byte.
            anywhere: NDArray[Any] = np.ndarray(
                max(len(self._data) - width + 1, 0), self._order + item, self._data, strides=(1,)
            )
            values = anywhere[np.repeat(starts[:, index], counts) + width * ranks(counts)]
            columns[name] = _Lists(counts, values) if size else values
        return columns

    def _walk(self, element: _Element, rows: int) -> tuple[NDArray[Any], NDArray[Any], int]:
        """Where each property of each row starts and how many items it has; and the end."""
        steps = [
            (struct.calcsize(item), struct.Struct(self._order + size) if size else None)
            for item, size in element.properties.values()
        ]
        data, offset, found = self._data, self._offset, list[int]()
        try:
            for row in range(rows):
                for width, size in steps:
                    count = 1
                    if size is not None:
                        (written,) = size.unpack_from(data, offset)
                        if not 0 <= written <= limits.COUNT or written % 1:
                            place = Place(self._path, f"{element.name} {row}")
                            place.fail(f"{written:g} is not the length of a list")
                        offset, count = offset + size.size, int(written)
                    found += offset, count
                    offset += width * count
        except struct.error:
            self._refuse_short(element)
        if offset > len(data):
            self._refuse_short(element)
        table = np.array(found, np.int64).reshape(rows, -1, 2)
        return table[..., 0], table[..., 1], offset

    def _refuse_short(self, element: _Element) -> NoReturn:
        raise SceneError(
            f"{self._path}: is cut short: it cannot hold the {element.count} of "
            f"{element.name!r} that its header declares"
        )


def _geometry(path: Path, elements: dict[str, _Columns]) -> Geometry:
    vertices, faces = elements.get("vertex", {}), elements.get("face", {})

    def stacked(*names: str) -> NDArray[Any] | None:
        found = [column for name in names if isinstance(column := vertices.get(name), np.ndarray)]
        return np.stack(found, axis=1) if len(found) == len(names) else None

    positions = stacked("x", "y", "z")
    if positions is None:
        raise SceneError(f"{path}: holds no vertices with the properties x, y and z")
    positions = positions.astype(np.float32 if positions.dtype.char == "f" else np.float64)
    lists = faces.get("vertex_indices", faces.get("vertex_index"))
    if not isinstance(lists, _Lists):
        raise SceneError(f"{path}: holds no faces with a list 'vertex_indices'; is it only points?")
    corners, sizes = _corners(path, lists, len(positions)), lists.sizes
    normals = stacked("nx", "ny", "nz")
    uvs = next((found for names in _UV_NAMES if (found := stacked(*names)) is not None), None)

    # MeshLab gives each corner its own uv.
    own = faces.get("texcoord")
    if uvs is None and isinstance(own, _Lists) and (own.sizes == 2 * sizes).all():
        positions, normals = positions[corners], None if normals is None else normals[corners]
        uvs, corners = own.items.reshape(-1, 2), np.arange(len(corners), dtype=np.uint32)
    if (sizes < 3).any():  # Points and lines have no area.
        corners, sizes = corners[np.repeat(sizes >= 3, sizes)], sizes[sizes >= 3]
    normals, uvs = (None if a is None else a.astype(np.float32) for a in (normals, uvs))
    losses = ("its triangle strips are left out",) if elements.get("tristrips") else ()
    triangles = triangulate(positions, corners, sizes)
    return Geometry(positions, triangles, normals, uvs, losses=losses).checked(path)


def _corners(path: Path, lists: _Lists, count: int) -> NDArray[np.uint32]:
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
